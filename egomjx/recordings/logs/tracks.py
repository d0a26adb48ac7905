"""The head's poses in a table, and the other parts' beside them, whether in columns or in rows."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from egomjx.errors import InputError
from egomjx.recordings.logs import clocks, devices, groups, headers, parts, table, times, turns
from egomjx.recordings.logs.columns import Columns
from egomjx.recordings.logs.orientations import Rotation
from egomjx.recordings.logs.samples import Pose

_STATES = r"track(ed|ing)|valid|connected|visible|detected"
_SEEN = re.compile(rf"{_STATES}|\bconf(?!ig)|\b(is )?active|present\b")
_UNSEEN = re.compile(
    rf"emulated|\blost|missing|occluded|track\w* ?(fail|los[st])|(\bno |not ?|un|\bin|dis)({_STATES}|active|present\b)"
)
_NO_FLAG = re.compile(r"error|\b(id|index)$")  # A tracking error of 0 is no loss, and nor is being device 0.
_NO = re.compile(r"false|f|no|n|off|none|low|lost|not.*|un\w+|in(valid|active).*|dis\w+|missing")
_YES = re.compile(r"true|t|yes|y|on|ok|high|medium|good|normal|track.*|valid.*|position.*|running ok")
_MOST_TRACKERS = 4  # Of one part, such as a controller's grip and ray, and the bare hand's wrist and palm.


class Tracks(NamedTuple):
    """Row for row. What was not tracked is NaN."""

    pose: Pose
    clock: clocks.Clock | None
    time: Float[np.ndarray, "pose"] | None
    position: Float[np.ndarray, "pose 3"]
    rotation: Float[np.ndarray, "pose n"]
    limbs: dict[str, Float[np.ndarray, "pose 3"]]
    limb_turns: dict[str, turns.Turns]
    bare_hands: bool
    notes: list[str]


class _Track(NamedTuple):
    """One device's share of the table."""

    name: str
    rows: Int[np.ndarray, "own"]
    position: Float[np.ndarray, "row 3"]
    rotation: Rotation | None = None
    by_row: bool = False


def read_tracks(
    found: table.Table, columns: Columns, device: str | None, limbs: Sequence[str], timed: bool, chosen: Collection[int]
) -> Tracks:
    """The head is the named `device`, or the likeliest. A log need not have a readable clock unless it is `timed`.

    Several values in one of the `chosen` columns are what the user asked for.
    """
    names, first = columns.names, max(columns.poses, key=lambda pose: parts.headness(pose.name))
    taken = {column for pose in columns.poses for column in (*pose.position, *pose.rotation.columns)}
    taken |= {column for place in columns.places.values() for column in place}
    labels = _label_columns(found, columns, first, taken, device)
    poses = [first] if labels else _heads(found, columns.poses, device)
    clock = clocks.find_clock(found, names, taken | set(labels), devices.commonest(found, labels), timed)
    ticks = clock.columns if clock else ()

    places = {name: at for name, at in columns.places.items() if all(at != pose.position for pose in poses)}
    wanted = {part: [list(places)[at] for at in parts.limbs_among(list(places), part, poses[0].name)] for part in limbs}
    wanted = {part: some[:_MOST_TRACKERS] for part, some in wanted.items()}
    flags = [column for column, name in enumerate(names) if _is_flag(name) and column not in {*taken, *labels, *ticks}]
    watched = groups.watched(found, names, {*taken, *labels, *ticks, *flags, *chosen})
    codes: dict[int, dict[str, int]] = {column: {} for column in (*labels, *watched)}
    readers: dict[int, Callable[[str], float]] = {column: _coder(codes[column]) for column in codes}
    readers |= dict.fromkeys(flags, cache(lambda cell: _flag(cell, found)))
    readers |= dict.fromkeys(ticks if clock and clock.spelled else (), times.seconds)
    angles = [column for pose in poses for column in pose.rotation.columns]
    needed = [*ticks, *(column for pose in poses for column in pose.position), *([] if labels else angles)]
    turn_of = {pose.position: pose.rotation for pose in columns.poses}
    in_hand = [at for part in limbs if part in parts.HANDS for name in wanted[part] for at in places[name]]
    optional, others = (
        [*(angles if labels else []), *in_hand, *labels],
        [places[name] for name in chain(*wanted.values())],
    )
    spare = [*chain(*others), *(column for at in others if at in turn_of for column in turn_of[at].columns)]
    values, notes = table.read_columns(found, needed, optional, readers, () if labels else ticks, spare)
    time = clock.read(values[ticks]) if clock else None

    def track(name: str, position: Sequence[int], rotation: Rotation | None, by_row: bool = False) -> _Track:
        own = [at for at in flags if (parts.is_worn(names[at]) if by_row else _is_flag_of(names[at], name))]
        at = values[position]
        rows = np.flatnonzero(~np.isnan(at[:, 0]))
        return _Track(name, rows, np.where(_flagged(values, own, names)[:, None], at, np.nan), rotation, by_row)

    trackers = {
        part: [track(name, places[name], turn_of.get(places[name])) for name in some] for part, some in wanted.items()
    }
    if labels:
        whole = track("", first.position, first.rotation, by_row=True)
        parted = devices.parted(values[labels], {at: codes[at] for at in labels}, names[labels[0]], found)
        each = [whole._replace(name=name, rows=rows) for name, rows in parted]
        listed = [one.name for one in each]
        flag = groups.as_flag(headers.spelling(found, names, labels[0]), next(iter(codes[labels[0]])))
        paths, or_else = [one.position[one.rows] for one in each], f" If they are people, choose as with {flag}."
        heads = [each[at] for at in _one_head(found, listed, device, paths, or_else)]
        for part in limbs:
            trackers[part] = [each[at] for at in parts.limbs_among(listed, part, heads[0].name)] or trackers[part]
    else:
        listed = [pose.name for pose in columns.poses]
        heads = [track(pose.name, pose.position, pose.rotation) for pose in poses]
    head, position = heads[0], heads[0].position[heads[0].rows]
    if np.isnan(position).all():  # A flag that is never set says nothing of the head.
        position = values[poses[0].position][head.rows]
    own_time = None if time is None else time[head.rows]
    cells = {column: (values[[column]][head.rows, 0], list(codes[column])) for column in watched}
    notes += groups.check(found, names, cells, own_time, position)

    def aligned(other: _Track, at: Float[np.ndarray, "row n"]) -> Float[np.ndarray, "pose n"]:
        in_the_heads_rows = not other.by_row and (labels or 2 * np.isin(other.rows, head.rows).sum() >= len(other.rows))
        return at[head.rows] if in_the_heads_rows else devices.beside(at, time, other.rows, head.rows)

    def beside(other: _Track) -> Float[np.ndarray, "pose 3"]:
        seen = other.position.any(axis=1) & (np.abs(other.position) < 1e12).all(axis=1)
        return aligned(other, np.where(seen[:, None], other.position, np.nan))

    def turns_of(other: _Track) -> turns.Turns | None:
        rows = other.rows if time is None else other.rows[np.argsort(time[other.rows], kind="stable")]
        if other.rotation is None or not turns.ever_change(own := values[other.rotation.columns][rows]):
            return None
        places = np.full((len(other.position), 1), np.nan)
        places[rows, 0] = np.arange(len(rows))
        if turns.is_alike(other.rotation, poses[0].rotation):
            return turns.Turns(own, aligned(other, places)[:, 0])
        if other.rotation.kind == "quaternion" and other.rotation.named:
            return turns.Turns(own, aligned(other, places)[:, 0], np.asarray)
        notes.append(f"The rotation of {other.name!r} is not used: write it in full, and as the head's is written.")
        return None

    if len(heads) == 2:
        position = (position + beside(heads[1])) / 2
        notes.append("The head is taken to be midway between the two eyes (--device).")
    elif device is None and sum(parts.part_of(name) in (None, "head") for name in listed) > 1:
        notes.append(
            f"Of its {len(listed)} devices, {head.name or 'the unnamed one'!r} is taken for the head (--device)."
        )
    best = {part: max(some, key=lambda one: _liveliness(beside(one))) for part, some in trackers.items() if some}
    turned = {part: own for part, one in best.items() if (own := turns_of(one))}
    in_rows = [name for name in listed if labels and all(name != one.name for one in heads)]
    notes += _unused(found, columns, places, in_rows, best.keys())
    rotation, placed = (
        values[(head.rotation or first.rotation).columns][head.rows],
        {part: beside(one) for part, one in best.items()},
    )
    bare = any("wrist" in best[hand].name for hand in parts.HANDS if hand in best)
    return Tracks(poses[0], clock, own_time, position, rotation, placed, turned, bare, notes)


def _label_columns(
    found: table.Table, columns: Columns, first: Pose, taken: Collection[int], device: str | None
) -> list[int]:
    """The columns that name each row's device. A pose that has a name of its own beside others' needs none."""
    if parts.part_of(first.name) and len(columns.poses) > 1:
        return []
    # People are no devices, and are chosen with --where, unless --device names one.
    people = {at for at, name in enumerate(columns.names) if groups.PERSON.search(name) and device is None}
    people = {at for at in people if not devices.names_parts([row[at] for row in found.cells])}
    labels = devices.label_columns(found, columns.names, first.position, {*taken, *people})
    is_lone = sum(parts.is_worn(pose.name) for pose in columns.poses) <= 1
    return labels if is_lone or (labels and devices.EYE.search(columns.names[labels[0]])) else []


def _unused(
    found: table.Table,
    columns: Columns,
    places: Mapping[str, tuple[int, ...]],
    in_rows: Sequence[str],
    used: Collection[str],
) -> list[str]:
    """A note on what looks like a tracker and is not used: it has a rotation, or it names a part of the body.

    In a log with no hands, any two other positions that move may be the hands.
    """
    likely = {pose.position for pose in columns.poses}
    moving = {at for name, at in places.items() if parts.is_worn(name) and _liveliness(found.sample[:, at])}
    likely |= moving if len(moving) > 1 and set(parts.HANDS).isdisjoint(used) else set()
    spelled = {name: name for name in in_rows}
    for name, at in places.items():
        if at in likely or parts.part_of(name) or re.search("track|left|right", name):
            spelled[name] = headers.spelling(found, columns.names, at[0])
    unused = [name for name in spelled if parts.is_worn(name) and parts.part_of(name) not in (*used, "head")]
    if not unused:
        return []
    note = f"These look like tracked devices, and are not used: {parts.listed(spelled[name] for name in unused)}."
    if not set(parts.HANDS) <= set(used) and any(parts.part_of(name) in (None, "hand") for name in unused):
        note += " Hands are used if their names say which is the left and which the right, as LeftHand does."
    return [note]


def _heads(found: table.Table, poses: Sequence[Pose], device: str | None) -> list[Pose]:
    paths = [found.sample[:, pose.position] for pose in poses]
    return [poses[at] for at in _one_head(found, [pose.name for pose in poses], device, paths)]


def _one_head(
    found: table.Table, names: Sequence[str], device: str | None, paths: Sequence[np.ndarray], or_else: str = ""
) -> list[int]:
    """The head's place among the names, or both eyes'. Of equals, one that never moves is a rig or a base station."""
    best = parts.heads_among(names, device, found.path)
    if len(best) == 2 and {parts.part_of(names[at]) for at in best} == set(parts.EYES):
        return best
    best = [at for at in best if _liveliness(paths[at])] or best
    if (
        len(best) > 1
        and device is None
        and parts.headness(names[best[0]]) < 2
        and not names[best[0]].startswith("pose ")
    ):
        shortest = min(len(paths[at]) for at in best)
        ends = np.nan_to_num(np.clip([paths[at][:shortest] for at in best], -1e12, 1e12))
        if np.ptp(ends, axis=0).mean() > 0.02 * np.abs(ends).mean():  # Otherwise they are estimates of one thing.
            cause = f"any of {parts.listed(names[at] for at in best)} could be the head"
            raise InputError(found.path, cause, f"Name the one that is with --device.{or_else}")
    return best[:1]


def _liveliness(position: Float[np.ndarray, "row 3"]) -> int:
    """In how many rows it moves, to the nearest twentieth of them."""
    moves = np.count_nonzero((position[1:] > position[:-1]).any(axis=1) | (position[1:] < position[:-1]).any(axis=1))
    return math.ceil(20 * moves / max(len(position) - 1, 1))


def _coder(codes: dict[str, int]) -> Callable[[str], float]:
    return lambda cell: codes.setdefault(cell.strip(), len(codes))


def _is_flag(name: str) -> bool:
    return bool(_SEEN.search(name) or _UNSEEN.search(name)) and not (clocks.TIME.search(name) or _NO_FLAG.search(name))


def _is_flag_of(flag: str, owner: str) -> bool:
    """Whether it is of the same part, and not of a controller where that is a bare hand, or the other way round."""
    kinds = {"controller" in name for name in (flag, owner) if re.search(r"hand|controller", name)}
    part = parts.part_of(owner)
    if part in (None, "head"):
        return parts.part_of(flag) == "head" or re.fullmatch(r"(is )?(tracked|valid)", flag) is not None
    return parts.part_of(flag) == part and len(kinds) < 2


def _flag(cell: str, found: table.Table) -> float:
    word = parts.words(cell)
    return 0.0 if _NO.fullmatch(word) else 1.0 if _YES.fullmatch(word) else found.dialect.number(cell)


def _flagged(values: table.Values, flags: Sequence[int], names: Sequence[str]) -> np.ndarray:
    """The rows in which no flag or confidence says that tracking was lost."""
    seen = np.ones(len(values.rows), bool)
    for column in flags:
        flag = values[[column]][:, 0]
        seen &= ~(flag > 0 if _UNSEEN.search(names[column]) else flag <= 0)
    return seen
