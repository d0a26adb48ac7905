"""A tracker's log of poses, in the file's own units and axes: a table, JSON, arrays or a replay, packed or not."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.errors import InputError
from egomjx.formats import text
from egomjx.formats.kinds import kind_of
from egomjx.recordings.logs import binary, blocks, clocks, groups, offsets, orientations, parts, records, table, tracks
from egomjx.recordings.logs.columns import Columns, find_columns
from egomjx.recordings.logs.orientations import Convention, Reading
from egomjx.recordings.logs.samples import Pose
from egomjx.recordings.logs.turns import Turns

LARGEST_FILE = 10 * 2**30  # Bytes. An hour of Aria's closed-loop trajectory is 1.1 GiB.

_LENGTH_UNITS = {
    "mm": r"mm|millimet\w+",
    "cm": r"cm|centimet\w+",
    "m": r"m(?! ?\d)|met(?:er|re)s?",
    "in": r"inch(?:es)?|in$",
    "ft": r"ft|feet",
}
_FLOOR = re.compile(
    r"\b(?:floor|ground)(?:[ _](?:is|at|height|level))*[ _]?(?:[xyz]\s?[=:]|[=:])\s?([-+−]?\d+(?:[.,]\d+)?)"
)
# The "in" of "units in metres" is no inch, and the "m" of "units: m/s" is no length.
_STATED_LENGTH = re.compile(r"\b(length |position )?units?[^\w\n]{1,4}(?:(?:are )?in +(?=\w))?+(\w+)\b(?!/)")
_INVERSE = re.compile(r"\bw2c\b|world ?(to|2) ?cam|cam\w* from world|view matrix")
_STUDIOS = {"Motive": r"format version .*", "Vicon": r"objects|segments"}  # By their first lines.
_CONVENTIONS = {
    "COLMAP": Convention(None, "+z", "-y"),
    "nerfstudio": Convention(None, "-z", "+y"),
    "EuRoC": Convention("+z"),
    binary.REPLAY: orientations.UNITY,
}
_LEFT_HANDED = re.compile(r"\bleft[- ]handed\b|\bunity|\bunreal")
_RIGHT_HANDED = re.compile(r"right[- ]handed")
_UP = re.compile(r"(?<![\w-])(-?[xyz])[- ]up\b")


@dataclass(frozen=True, eq=False)
class PoseLog:
    """The rows as they stand, and whatever the file says about them."""

    format: str

    time: Float[np.ndarray, "pose"] | None
    position: Float[np.ndarray, "pose 3"]

    rotation_cells: Float[np.ndarray, "pose n"]

    readings: Sequence[Reading]
    """What those cells may mean, the likeliest first."""

    inverse: bool = False
    """Whether the format's poses map the world to the device."""

    rate: float | None = None
    """The rows a second that the header gives."""

    time_unit: str | None = None
    """Also "frames", for a counter."""

    length_unit: str | None = None

    gravity: Float[np.ndarray, "3"] | None = None
    """In the world frame."""

    limbs: dict[str, Float[np.ndarray, "pose 3"]] = field(default_factory=dict)
    """The other tracked parts' positions at each pose, by the names in `parts`, with NaN where they were lost."""

    limbs_on_device: bool = False
    """Whether those are in the device's frame, and not the world's."""

    up: str | None = None
    """The up axis that a comment names."""

    floor: float | None = None
    """The floor's level that a comment gives."""

    left_handed: bool = False
    """Whether a comment says so, or names an engine that is."""

    notes: tuple[str, ...] = ()

    limb_turns: dict[str, Turns] = field(default_factory=dict)
    """The rotations of those `limbs` that have any."""

    bare_hands: bool = False
    """Whether its hands are the wrists themselves, and not controllers."""

    @property
    def has_hands(self) -> bool:
        return not self.limbs.keys().isdisjoint(parts.HANDS)

    @property
    def rotation(self) -> Float[np.ndarray, "pose 4"]:
        """By the likeliest reading, in wxyz order. Where tracking was lost they may be far from unit length."""
        return self.readings[0].convert(self.rotation_cells)


class Stated(NamedTuple):
    """What the user says of a log, which wins over its header. The fields are `HeadOptions`'."""

    device: str | None = None
    quaternion_order: str | None = None
    angles: str | None = None
    angle_unit: str | None = None
    fps: float | None = None
    where: tuple[str, ...] = ()
    hands_frame: offsets.HandsFrame | None = None


_NOTHING = Stated()


def read_poses(path: Path, stated: Stated = _NOTHING, limbs: Sequence[str] = parts.HANDS) -> PoseLog:
    """Reads the head's poses, and those of the `limbs` that the log has."""
    found, columns = _open(path, stated)
    if wanted := groups.conditions(stated.where, found, columns.names):
        cells = groups.spellings(found, columns.names, wanted)
        found = groups.chosen(_open(path, stated)[0], columns.names, cells)
        columns = find_columns(found, stated.angles is not None)
    track = tracks.read_tracks(found, columns, stated.device, limbs, stated.fps is None, wanted)
    time, notes, kind = track.time, track.notes, _format(columns, track.pose, found, track.clock is not None)
    notes += found.notes
    if time is None and (time := _times_beside(path, len(track.position))) is not None:
        notes.append("The times are from times.txt, beside the file.")
    if kind in ("COLMAP", "nerfstudio"):
        notes.append("Structure from motion knows no scale or gravity, unless it was aligned (--scale, --up).")

    comments = "\n".join(line[:2000] for line in found.preamble).lower().replace("\xa0", " ")
    floor, up = _FLOOR.search(comments), _UP.search(comments)
    place = columns.names[track.pose.position[0]]
    log = PoseLog(
        kind,
        time,
        track.position,
        track.rotation,
        _readings(track, kind, columns, found, stated, comments),
        inverse=kind == "COLMAP" or bool(_INVERSE.search(track.pose.rotation.name)),
        rate=clocks.stated_rate(found.preamble),
        time_unit=track.clock.unit if track.clock else None,
        length_unit="m" if kind == "Aria MPS" else _length_unit(place) or _stated_length(comments),
        gravity=_gravity(found.sample[:, columns.gravity]) if columns.gravity else None,
        limbs=track.limbs,
        limb_turns=track.limb_turns,
        bare_hands=track.bare_hands,
        up=up[1] if up and not re.search(r"\b[xyz][- ]forward", comments) else None,
        floor=float(floor[1].replace(",", ".").replace("−", "-")) if floor else None,
        left_handed=bool(_LEFT_HANDED.search(comments)) and not _RIGHT_HANDED.search(comments),
        notes=tuple(notes),
    )
    return _with_hands_placed(log, stated.hands_frame) if log.has_hands else log


def _with_hands_placed(log: PoseLog, given: offsets.HandsFrame | None) -> PoseLog:
    rotation = np.clip(np.nan_to_num(log.rotation), -2, 2)
    if (frame := given or offsets.guess_frame(log.limbs, log.position, rotation)) == "world":
        return log
    note = f"The hands' positions are taken to be {offsets.DESCRIPTIONS[frame]} (--hands-frame)."
    limbs = offsets.in_frame(log.limbs, frame, log.position, rotation)
    on_device = offsets.relative(log.limbs, log.position, rotation) if frame == "head" else []
    turns = {part: own._replace(on_device=part in on_device) for part, own in log.limb_turns.items()}
    notes = log.notes if given else (*log.notes, note)
    return replace(log, limbs=limbs, limb_turns=turns, limbs_on_device=frame == "head", notes=notes)


def pose_format(path: Path) -> str | None:
    """The format's name, or None if the file holds no poses. Of a table, only the opening is read."""
    try:
        found, columns = _open(path, _NOTHING)
    except InputError:
        return None
    pose = max(columns.poses, key=lambda pose: parts.headness(pose.name))
    return _format(columns, pose, found, min(*pose.position, *pose.rotation.columns) > 0)


def _open(path: Path, stated: Stated) -> tuple[table.Table, Columns]:
    if path.is_file() and path.stat().st_size > LARGEST_FILE:
        raise InputError(path, f"it is larger than {LARGEST_FILE >> 30} GiB", "Split it into shorter recordings.")
    kind, angles = kind_of(path), stated.angles is not None
    if kind not in ("json", "arrays"):
        found = binary.of_replay(path) if kind == "replay" else _table(path)
        return found, find_columns(found, angles)
    for found in records.tables(path) if kind == "json" else binary.of_arrays(path):
        with suppress(InputError):
            return found, find_columns(found, angles)
    if kind == "arrays":
        raise binary.why_no_arrays(path)
    remedy = "Give a log with a position and a rotation for each frame; for Aria, closed_loop_trajectory.csv."
    raise InputError(path, "this is JSON with no series of poses, such as a calibration", remedy)


def _table(path: Path) -> table.Table:
    lines = enumerate(text.read_lines(path), start=1)
    opening = list(islice(lines, 100))
    every = chain(opening, lines)
    return blocks.of_blocks(path, [line for _, line in opening], every) or table.table_of(path, every)


def _format(columns: Columns, pose: Pose, found: table.Table, timed: bool) -> str:
    name, width = columns.names[pose.position[0]], found.sample.shape[1]
    if re.fullmatch(r"tx (world|odometry) device", name):
        return "Aria MPS"
    if found.layout:
        of_images = pose.rotation.name == "transform matrix" and clocks.IMAGE_FRAME in columns.names
        return "nerfstudio" if of_images else found.layout
    opening = parts.words("".join(found.preamble[:1]))
    if maker := next((maker for maker, first in _STUDIOS.items() if re.fullmatch(first, opening)), None):
        return maker
    if name.startswith("t wo x"):
        return "HOT3D"
    if pose.rotation.kind == "matrix":
        return "timed matrices" if timed else "KITTI"
    if name.startswith("p rs r x") or (not pose.rotation.named and width == 17):
        return "EuRoC"
    return "TUM" if width == 8 and found.dialect.separator is None else "CSV"


def _readings(
    track: tracks.Tracks, kind: str, columns: Columns, found: table.Table, stated: Stated, comments: str
) -> list[Reading]:
    rotation, cells = track.pose.rotation, track.rotation
    hints = " ".join(re.findall(r"[^\W_]+", f"{comments} {rotation.name}"))
    for flag, given, applies in (
        ("--quaternion-order", stated.quaternion_order, rotation.kind == "quaternion"),
        (
            "--angles and --angle-unit",
            stated.angles or stated.angle_unit,
            rotation.kind in ("angles", "yaw pitch roll"),
        ),
    ):
        if given and not applies:
            track.notes.append(f"Ignored {flag}, as the file's rotations are of another kind.")
    if rotation.kind == "quaternion":
        # EuRoC's layout, which VINS-Mono's results begin like, has velocities after a wxyz quaternion.
        like_euroc = rotation.columns[0] == 4 and np.isfinite(found.sample).any(axis=0).sum() in (11, 17)
        said = re.search(r"\b(xyzw|wxyz)\b", hints)
        custom = said[1] if said else "wxyz" if like_euroc else "xyzw"
        readings = orientations.of_quaternions(rotation, stated.quaternion_order, custom, 6.0 if said else 4.0)
    elif rotation.kind == "matrix":
        if 2 * np.sum((sides := orientations.handedness(cells)) > 0) < np.count_nonzero(sides):
            cause = "its matrices are reflections: the world's axes and the device's differ in handedness"
            raise InputError(found.path, cause, "Negate one of the matrix's first three columns and export it again.")
        readings = orientations.of_matrices(None if rotation.named else 3.0)
    elif rotation.kind == "directions":
        readings = orientations.of_directions(rotation)
    else:
        named = re.search(r"\b(deg|rad)(?:rees?|ians?)?\b", columns.names[rotation.columns[0]])
        unit = stated.angle_unit or (named[1] if named else None)
        readings = orientations.of_angles(rotation, cells, stated.angles, unit, hints)
    return (
        [reading._replace(convention=_CONVENTIONS[kind]) for reading in readings] if kind in _CONVENTIONS else readings
    )


def _length_unit(name: str) -> str | None:
    return next((unit for unit, pattern in _LENGTH_UNITS.items() if re.search(rf"\b(?:{pattern})\b", name)), None)


def _stated_length(comments: str) -> str | None:
    """Of several units, one that is said to be of lengths or positions comes first."""
    stated = sorted(_STATED_LENGTH.findall(comments), key=lambda found: not found[0])
    return next((unit for _, word in stated if (unit := _length_unit(word))), None)


def _times_beside(path: Path, count: int) -> Float[np.ndarray, "pose"] | None:
    """KITTI keeps its clock in a file of its own."""
    try:
        times = np.array(text.read_text(path.with_name("times.txt")).split(), dtype=float)
    except (InputError, ValueError):
        return None
    return times if len(times) == count and np.isfinite(times).all() else None


def _gravity(rows: Float[np.ndarray, "row 3"]) -> Float[np.ndarray, "3"] | None:
    rows = rows[(np.abs(rows) < 1e6).all(axis=1) & (np.abs(rows) > 0.1).any(axis=1)]
    return rows[0] if len(rows) else None
