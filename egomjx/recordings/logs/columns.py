"""The positions and rotations among a table's columns: by their names, or else by their values."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from egomjx.errors import InputError
from egomjx.recordings.logs import clocks, parts, samples
from egomjx.recordings.logs.headers import headers
from egomjx.recordings.logs.orientations import Rotation
from egomjx.recordings.logs.samples import Pose, Sample
from egomjx.recordings.logs.table import Table

_PLACE = re.compile(r"pos(?!e)|trans(?!f)|loc(?!al|it|k)|\b(p|t|tvec|xyz)\b")
_RATE = re.compile(r"vel|acc|gyr|grav|bias|rate|speed|twist|omega|scale|\bmag|\bstd|cov|error|delta|\b[vabw]\b")
_ANGLES = re.compile(
    r"quat|\bq$|rot|euler|\bang|ori(?!g)|rvec|rodrigues|helical|\b(rad|deg|rpy)\b|expmap|attitude|theta"
)
_FORWARD = re.compile(r"forward|fwd|look|front|facing|dir|heading")
_UP = re.compile(r"\bup|up\b")
_WHAT = re.compile(  # The words that say what a column holds, and not whose it is.
    r"\b(?:raw)?(?:pos|trans|loc(?!al)|rot|ori(?!g)|quat|euler|ang|forward|fwd|look|dir|matri|vec)\w*"
    r"|(?:pos(?:ition)?|rot(?:ation)?|quat(?:ernion)?)$|\b(?:[pqt]|r(?= rad| deg|$)|raw|up|[cm]?m|rad|deg|global)\b"
)
_MEMBERS = (r"[xyzw]\b|\b[xyzw]", r"(?:yaw|pitch|roll)\b", r"item\d+$", r"(?<!item)(?<!\d)\d+(?: \d)?$")


@dataclass(frozen=True)
class Columns:
    """What a row holds."""

    names: tuple[str, ...]
    """Every column's name as lower-case words. They are empty strings where there is no header."""

    poses: Sequence[Pose]

    places: dict[str, tuple[int, ...]] = field(default_factory=dict)
    """Every position, with a rotation or without, by its name."""

    gravity: tuple[int, ...] = ()
    """Gravity in the world frame."""


def find_columns(table: Table, angles: bool = False) -> Columns:
    """Where a row's poses are. Three columns with no names are taken for `angles` only on request."""
    found = list(headers(table))
    for names in found:
        if columns := _by_name(names, table.sample):
            return columns
    names = next((names for names in found if any(map(clocks.TIME.search, names))), ("",) * table.sample.shape[1])
    if poses := samples.poses_by_value(names, table, angles):
        return Columns(names, poses)
    raise InputError(table.path, *_why_not(table))


def _vectors(names: Sequence[str]) -> Iterator[tuple[str, dict[str, int]]]:
    """Columns whose names differ only in an axis, an angle or an index, with what the names share."""
    groups: dict[tuple[str, str], dict[str, int]] = {}
    for column, name in enumerate(names):
        for pattern in _MEMBERS:
            for member in re.finditer(pattern, name):
                shared = " ".join(f"{name[: member.start()]} {name[member.end() :]}".split())
                groups.setdefault((pattern, shared), {}).setdefault(member[0], column)
    return ((shared, members) for (_, shared), members in groups.items() if len(members) >= 3)


def _by_name(names: tuple[str, ...], sample: Sample) -> Columns | None:
    triples: dict[str, tuple[int, ...]] = {}
    turns: list[Rotation] = []
    whole: list[Pose] = []
    for name, members in _vectors(names):
        columns = tuple(members.values())
        if members.keys() >= set("xyz"):
            if len(members) == 3 and _is_of_angles(name):
                members = members | samples.unnamed_w(columns, sample)
            wxyz = tuple(members[axis] for axis in "wxyz" if axis in members)
            if len(wxyz) == 4 and not _PLACE.search(name.split(" ")[-1]) and samples.unit_error(sample[:, wxyz]) < 0.1:
                turns.append(Rotation("quaternion", wxyz, name))
            elif len(wxyz) == 3 or _PLACE.search(name):
                triples[name] = wxyz[-3:]
        elif members.keys() == {"yaw", "pitch", "roll"} and not _RATE.search(name):
            turns.append(Rotation("yaw pitch roll", (members["yaw"], members["pitch"], members["roll"]), name))
        elif len(columns) == 3 and name and all(re.search(r"\d", member) for member in members):
            triples[name] = columns
        elif len(columns) == 4 and samples.unit_error(sample[:, columns], np.inf) < 0.1:
            turns.append(samples.quaternion(columns, names)._replace(name=name))
        elif len(columns) == 9 and samples.is_rotation(sample[:, columns]):
            turns.append(Rotation("matrix", columns, name, named=False))
        elif len(columns) in (7, 12, 16) and (pose := samples.pose_within(columns, names, sample)):
            whole.append(pose._replace(name=_owner(name), rotation=pose.rotation._replace(name=name)))
    gravity = next((found for name, found in triples.items() if re.search(r"gravity.*(world|odometry)", name)), ())
    others = {name: found for name, found in triples.items() if not _RATE.search(name.split(" ")[-1])}
    others = {name: found for name, found in others.items() if _PLACE.search(name) or not _RATE.search(name)}
    turns += _of_triples(others, sample)
    spent = {column for turn in turns for column in turn.columns}
    places = {
        name: found
        for name, found in others.items()
        if found[0] not in spent and (_PLACE.search(name) or not re.search(r"rot|ang|dir|forward|\bq\b", name))
    }
    changes = samples.steps_among(places, sample)
    # A unit vector is a direction, though it be called "right".
    places = {
        name: found
        for name, found in places.items()
        if name not in changes and (_PLACE.search(name) or samples.unit_error(sample[:, found], np.inf) > 0.002)
    }
    gone = set(map(_owner, changes)) - set(map(_owner, places))
    turns = [turn for turn in turns if _owner(turn.name) not in gone]
    # A pose may be given in several ways at once, and the surest is taken.
    turns.sort(key=lambda turn: (turn.kind != "quaternion", -len(turn.columns), turn.kind == "directions"))
    poses = {pose.name: pose for pose in whole}
    for turn in turns if places else ():
        place = _place_of(turn, places)
        if all(pose.position != places[place] for pose in poses.values()) or _owner(place) == _owner(turn.name):
            poses.setdefault(name := _owner(turn.name) or _owner(place), Pose(name, places[place], turn))
    places |= {pose.rotation.name: pose.position for pose in whole}
    return Columns(names, sorted(poses.values(), key=lambda pose: pose.position), places, gravity) if poses else None


def _of_triples(triples: dict[str, tuple[int, ...]], sample: Sample) -> Iterator[Rotation]:
    """The angles and the unit vectors among them."""
    unit = {name: found for name, found in triples.items() if samples.unit_error(sample[:, found], np.inf) < 0.03}
    ups = [name for name in unit if _UP.search(name)]
    for name, found in triples.items():
        up = _up_of(name, ups, unit, sample) if name in unit and name not in ups else None
        if up is not None and (_FORWARD.search(name) or (up and re.search(r"gaze|view", name))):
            yield Rotation("directions", found + up, name)
        elif _is_of_angles(name):
            yield Rotation("angles", found, name)


def _up_of(forward: str, ups: Sequence[str], unit: dict[str, tuple[int, ...]], sample: Sample) -> tuple[int, ...]:
    """The up vector of the same owner, or else one that stays at right angles to it; or no columns."""

    def is_square(up: str) -> bool:
        both = samples.tracked(sample[:, unit[forward] + unit[up]])
        return bool(len(both)) and np.quantile(np.abs(np.sum(both[:, :3] * both[:, 3:], axis=1)), 0.9) < 0.01

    own = (up for up in ups if _owner(up) == _owner(forward))
    return next((unit[up] for up in chain(own, filter(is_square, ups[:8]))), ())


def _is_of_angles(name: str) -> bool:
    """The later word decides, as in "rotor position". The r of `rx` is a rotation's, and that of `HandR` a side."""
    if re.search(r"\br$", name) and not _PLACE.search(name):
        return parts.part_of(name[:-1].strip()) not in ("hand", "other")
    angles, place = (max((found.start() for found in word.finditer(name)), default=-1) for word in (_ANGLES, _PLACE))
    return angles > place


def _owner(name: str) -> str:
    return " ".join(_WHAT.sub("", name).split())


def _place_of(turn: Rotation, places: dict[str, tuple[int, ...]]) -> str:
    """The position that goes with a rotation: of the same owner, or else alike in name and near in the row."""

    def fit(name: str) -> tuple[bool, int, bool, int]:
        own, other = set(_owner(name).split()), set(_owner(turn.name).split())
        likeness = len(own & other) - len(own ^ other)
        return own == other, likeness, bool(_PLACE.search(name)), -abs(places[name][0] - min(turn.columns))

    return max(places, key=fit)


def _why_not(table: Table) -> tuple[str, str]:
    width = table.sample.shape[1]
    names = len(table.dialect.split(table.preamble[-1])) if table.preamble else width
    if (
        table.dialect.separator == ","
        and 7 <= names < width
        and np.all(np.nan_to_num(table.sample, posinf=0, neginf=0) % 1 == 0)
    ):
        return "it uses commas both between cells and as decimal marks", "Export it with decimal points, or semicolons."
    if len(table.sample) == 1:
        return "it is cut off in its first row, or holds no pose", "Export or copy it again."
    cause = f"its {width} columns do not hold both a position and a unit quaternion, rotation matrix or named angles"
    remedy = "Give a head track, with columns such as time, x, y, z, qx, qy, qz, qw"
    return cause, f"{remedy}{'; or --angles, if the last three are angles' * (6 <= width <= 8)}."
