"""The ways to write a rotation. Numbers seldom say which way they were written, so each gives its `Reading`s."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from typing import Literal, NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.spatial import transform

from egomjx.body import rotations
from egomjx.errors import InputError

Cells = Float[np.ndarray, "pose n"]
Quaternions = Float[np.ndarray, "pose 4"]


class Convention(NamedTuple):
    """What usually goes with a way of writing. Axes are spelled as in `+y`."""

    up: str | None = None
    forward: str | None = None
    crown: str | None = None
    left_handed: bool | None = None
    length_unit: str | None = None


class Reading(NamedTuple):
    """One meaning that a log's rotation cells may have."""

    convert: Callable[[Cells], Quaternions]
    """To wxyz. Where tracking was lost, the result is far from unit length."""

    flag: str = ""
    """What a user would give to choose it."""

    note: str = ""

    rarity: float = 0.0
    """The log odds against it, before the motion is looked at."""

    convention: Convention = Convention()

    order: str | None = None
    """Of a quaternion's columns, where the header does not settle it."""


class Rotation(NamedTuple):
    """The columns that hold a rotation."""

    kind: Literal["quaternion", "matrix", "angles", "yaw pitch roll", "directions"]

    columns: tuple[int, ...]
    """As w, x, y, z; a matrix by rows; about x, y and z; yaw, pitch, roll; or forward, then up if there is one."""

    name: str = ""

    named: bool = True
    """Whether the header says which column is which. If not, they are in the file's order."""


AGAINST_THE_HEADER = 12.0
"""The rarity of a reading that is tried only when the header's gives no head."""

UNITY = Convention("+y", "+z", "+y", True, "m")
UNREAL = Convention("+z", "+x", "+z", True, "cm")
ROS = Convention("+z", left_handed=False, length_unit="m")

_ENGINES = {"unity": "Unity's", "unreal": "Unreal's", "ros": "ROS's"}
_TURNS = {"unity": "Y,X,Z", "unreal": "Z,-Y,-X", "ros": "Z,Y,X"}  # Yaw, pitch and roll, about the turned axes.
_VECTOR = re.compile(r"rot\w* ?vec|\brvec|rodrigues|axis|helical|expmap")
_OTHER_TRIPLES = {"rotvec": "rotation vectors", "quaternion": "the x, y and z of quaternions whose w is left out"}
_HALF_TURN = 0.06  # A w below this is within 7° of one.
_SEQUENCE = re.compile(r"[xyz]{3}|[XYZ]{3}|-?[xyz](,-?[xyz]){2}|-?[XYZ](,-?[XYZ]){2}")


def check_angles(angles: str) -> None:
    """Refuses a value of --angles that spells no convention."""
    if angles.lower() not in (*_ENGINES, *_OTHER_TRIPLES) and (
        not _SEQUENCE.fullmatch(angles) or re.search(r"(\w)\W*\1", angles)
    ):
        remedy = "Give unity, unreal, ros, rotvec, quaternion, or axes such as ZYX (turned), xyz (fixed) or Z,-Y,-X."
        raise InputError("--angles", f"{angles!r} is not known", remedy)


def of_quaternions(rotation: Rotation, given: str | None, custom: str, rarity: float) -> list[Reading]:
    """In the `given` order; or the header's; or that of the format's `custom`, with the other at some `rarity`."""
    in_file = np.argsort(rotation.columns)

    def ordered(order: str, note: str, rarity: float) -> Reading:
        picks = np.roll(in_file, 1) if order == "xyzw" else in_file
        return Reading(lambda cells: cells[:, picks], f"--quaternion-order {order}", note, rarity, order=order)

    if given:
        return [ordered(given, "", 0.0)]
    if rotation.named:
        stated, other = ("wxyz", "xyzw") if in_file[0] == 0 else ("xyzw", "wxyz")
        note = f"Quaternions are taken to be in {other} order, as the header's gives no head (--quaternion-order)."
        return [Reading(np.asarray, f"--quaternion-order {stated}"), ordered(other, note, AGAINST_THE_HEADER)]
    return [
        ordered(
            order, f"Quaternions are taken to be in {order} order (--quaternion-order).", rarity * (order != custom)
        )
        for order in sorted(("xyzw", "wxyz"), key=lambda order: order != custom)
    ]


def of_matrices(by_columns: float | None) -> list[Reading]:
    """By rows; and by columns at that rarity, where no last row shows which."""
    if by_columns is None:
        return [Reading(from_matrices)]
    note = "Rotation matrices are taken to be stored by columns."
    transposed = Reading(lambda cells: rotations.inverse(from_matrices(cells)), "", note, by_columns)
    return [Reading(from_matrices), transposed]


def of_directions(rotation: Rotation) -> list[Reading]:
    """The device is given the head's own axes."""
    if len(rotation.columns) == 6:
        return [Reading(from_directions, convention=Convention(None, "+x", "+z"))]
    note = "The log gives only the way that the head looks, so it is taken never to roll."
    return [
        Reading(partial(from_directions, up=up), f"--up {axis}", note, 0.0, Convention(f"+{axis}", "+x", "+z"))
        for axis, up in (("y", rotations.Y), ("z", rotations.Z))
    ]


def of_angles(rotation: Rotation, cells: Cells, given: str | None, unit: str | None, hints: str) -> list[Reading]:
    """Euler angles or a rotation vector. `hints` are the words of the header and of the lines above it."""
    finite = cells[np.isfinite(cells).all(axis=1)]
    degrees = unit == "deg" if unit else np.sum(np.abs(finite) > 2 * np.pi + 0.01) > len(finite) / 100
    # Only Unity keeps all three angles from 0 to 360, where a slight tilt one way is near 360.
    wrapped = degrees and finite.min(initial=0) >= 0 and np.sum((finite > 270).any(axis=0)) >= 1
    candidates = _given(given) if given else list(_usual(rotation, degrees, wrapped, hints))
    if not (given or unit) and np.linalg.norm(np.clip(finite, -2, 2), axis=1).max(initial=0) < 1.01:
        if re.search(r"\bq\b|quat", rotation.name):
            candidates = _given("quaternion")
        elif rotation.kind == "angles" and not re.search(rf"euler|\bang|rpy|{_VECTOR.pattern}", rotation.name):
            # Unity's `transform.rotation.x` is often logged in the belief that it is an angle. Its own are degrees.
            candidates += [("quaternion", -2.0, UNITY), ("quaternion", 1.5, Convention())]
    may_be_quaternions = any(name == "quaternion" for name, *_ in candidates)
    readings = []
    for name, rarity, convention in sorted(candidates, key=lambda candidate: candidate[1]):
        what = _OTHER_TRIPLES.get(name, f"{_ENGINES.get(name, name)} Euler angles")
        if name == "quaternion":
            doubt = " Where the head faces backwards its sign is a guess, so check the turns there."
            note = f"Rotations are taken to be {what} (--angles).{doubt * _passes_a_half_turn(finite)}"
            readings.append(Reading(_with_w, "--angles=quaternion", note, rarity, convention))
            continue
        note = f"Rotations are taken to be {what}, in {'degrees' if degrees else 'radians'} (--angles, --angle-unit)."
        note += " If they are quaternions without w, give --angles quaternion." * may_be_quaternions
        convert = partial(_from_angles, rotation=rotation, name=name, scale=np.pi / 180 if degrees else 1.0)
        readings.append(Reading(convert, f"--angles={name}", "" if given and unit else note, rarity, convention))
    return readings


def _given(angles: str) -> list[tuple[str, float, Convention]]:
    name = angles if _SEQUENCE.fullmatch(angles) else angles.lower()
    return [(name, 0.0, {"unity": UNITY, "unreal": UNREAL}.get(name, Convention()))]


def _usual(rotation: Rotation, degrees: bool, wrapped: bool, hints: str) -> Iterator[tuple[str, float, Convention]]:
    """Each convention that angles of this name may follow, with its rarity."""
    if _VECTOR.search(rotation.name):
        yield "rotvec", 0.0, Convention()
        return
    stated = re.search(r"\b(?:order|type|euler|sequence|angles?) ([xyz]{3})\b", hints)
    if stated and len(set(stated[1])) == 3 and rotation.kind == "angles":
        yield from ((stated[1].upper(), 0.0, Convention()), (stated[1], 2.0, Convention()))
        return
    yield ("unity", -1.0, UNITY) if wrapped or re.search(r"\bunity", hints) else ("YXZ", 0.0, Convention("+y"))
    yield "ros", 0.0, ROS
    yield "unreal", (0.0 if rotation.kind == "yaw pitch roll" else 1.0) + 3 * (not degrees), UNREAL
    if rotation.kind == "yaw pitch roll":  # With the nose's rise as pitch, or a compass's bearing as yaw.
        yield from ((turns, 3.0, Convention(up)) for turns, up in (("Z,X,Y", "+z"), ("Z,-Y,X", "+z"), ("Y,Z,X", "+y")))
        yield from ((turns, 4.0, Convention(up)) for turns, up in (("-Z,-Y,X", "+z"), ("-Y,X,-Z", "+y")))
        return
    yield from ((turns, 2.5, Convention()) for turns in ("XYZ", "XZY", "YZX", "ZXY", "ZYX", "YXZ"))
    like_rx = re.search(r"\br( rad)?$", rotation.name)  # As Vicon, OpenCV and robots name a rotation vector.
    yield "rotvec", 4.0 if degrees or "euler" in rotation.name else -1.5 if like_rx else 1.5, Convention()


def _from_angles(cells: Cells, rotation: Rotation, name: str, scale: float) -> Quaternions:
    usable = (np.abs(cells) < 1e6).all(axis=1, keepdims=True)
    angles = np.where(usable, cells, 0) * scale
    if name == "rotvec":
        return usable * rotations.from_rotvec(angles)
    turns = re.findall(r"(-?)(\w)", _TURNS.get(name, name))
    axes, fixed = ["xyz".index(letter.lower()) for _, letter in turns], turns[0][1].islower()
    if rotation.kind == "yaw pitch roll":  # The yaw is the outermost turn.
        angles = angles[:, ::-1] if fixed else angles
    elif len(set(axes)) == 3 and (rotation.named or name in _ENGINES):
        angles = angles[:, axes]
    steps = [
        rotations.about(np.eye(3)[axis], -angle if sign else angle)
        for (sign, _), axis, angle in zip(turns, axes, angles.T, strict=True)
    ]
    return usable * rotations.continuous(reduce(rotations.multiply, steps[::-1] if fixed else steps))


def _with_w(cells: Cells) -> Quaternions:
    """From x, y and z. The w begins positive, and changes sign where it runs through 0 while the others go on.

    Where a log keeps w positive, it is the others that change sign there.
    """
    usable = (np.abs(cells) < 1.01).all(axis=1)
    vector = cells[usable]
    size = np.sqrt(np.maximum(1 - np.sum(vector**2, axis=1), 0))
    signs = np.ones(len(size))
    if not np.any(np.sum(vector[1:] * vector[:-1], axis=1) < -0.9):
        edges = np.flatnonzero(np.diff(size < _HALF_TURN, prepend=False, append=False))
        for start, end in edges.reshape(-1, 2):
            at = start + int(np.argmin(size[start:end]))
            around = size[max(at - 1, 0) : at + 2]
            # It passes 0 between two rows, on the side of the nearer, and comes within one step of it.
            if 0 < at < len(size) - 1 and 2 * size[at] <= around.max():
                signs[at + int(around[2] < around[0])] *= -1
    quaternions = np.zeros((len(cells), 4))
    quaternions[usable] = np.column_stack([size * np.cumprod(signs), vector])
    return quaternions


def _passes_a_half_turn(vectors: Cells) -> bool:
    return bool(np.any(_with_w(vectors)[:, 0] < 0))


def from_directions(cells: Cells, up: Sequence[float] | np.ndarray | None = None) -> Quaternions:
    """From forward and up vectors, for a device that looks along its +x with its +z up."""
    cells = np.clip(np.nan_to_num(cells), -1e6, 1e6)
    forward = rotations.normalize(cells[:, :3])
    left = rotations.normalize(np.cross(cells[:, 3:] if up is None else up, forward))
    return from_matrices(np.stack([forward, left, np.cross(forward, left)], axis=-1))


def from_matrices(cells: Cells) -> Quaternions:
    """Zeros where a matrix is no rotation."""
    matrices = np.clip(np.nan_to_num(cells), -2, 2).reshape(-1, 3, 3)
    proper = handedness(matrices) > 0
    quaternions = np.zeros((len(matrices), 4))
    if proper.any():
        found = transform.Rotation.from_matrix(matrices[proper])
        quaternions[proper] = rotations.continuous(found.as_quat(scalar_first=True))
    return quaternions


def handedness(cells: Cells) -> Float[np.ndarray, "pose"]:
    """1 for a rotation matrix, -1 for a reflection and 0 for anything else."""
    matrices = np.clip(np.nan_to_num(cells), -2, 2).reshape(-1, 3, 3)
    return np.sign(np.linalg.det(matrices)) * (np.abs(matrices @ matrices.mT - np.eye(3)).max(axis=(1, 2)) < 0.1)
