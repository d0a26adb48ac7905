"""What the numbers in a table's first rows show, whatever they are called: poses, rotations and steps."""

import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.errors import InputError
from egomjx.recordings.logs import clocks
from egomjx.recordings.logs.orientations import Rotation
from egomjx.recordings.logs.table import Table

Sample = Float[np.ndarray, "row column"]

_SAME_STEP = 0.3  # Of its size, by which a logged step may differ from that between rounded positions.

# Where a matrix's nine rotation entries, row by row, and its three of translation fall among consecutive columns.
_MATRICES = (
    ((0, 1, 2, 4, 5, 6, 8, 9, 10), (3, 7, 11)),  # 3×4 or 4×4, row by row.
    ((0, 4, 8, 1, 5, 9, 2, 6, 10), (12, 13, 14)),  # 4×4, column by column.
    (tuple(range(3, 12)), (0, 1, 2)),
    (tuple(range(9)), (9, 10, 11)),
)


class Pose(NamedTuple):
    """Indices into a table's rows."""

    name: str
    """Whose it is, as far as the header says."""

    position: tuple[int, ...]
    rotation: Rotation


def quaternion(columns: tuple[int, ...], names: Sequence[str]) -> Rotation:
    """With its w first, if the names show which that is."""
    scalar = [column for column in columns if re.search(r"w\b|\bq ?[04]\b", names[column])]
    if len(scalar) != 1:
        return Rotation("quaternion", columns, names[columns[0]], named=False)
    return Rotation("quaternion", (*scalar, *(column for column in columns if column not in scalar)))


def pose_within(columns: Sequence[int], names: Sequence[str], sample: Sample) -> Pose | None:
    """The pose that these columns begin with, as a matrix or, if they are seven, with a quaternion."""
    for entries, translation in _MATRICES:
        if max(entries + translation) < len(columns):
            rotation, position = (tuple(columns[index] for index in part) for part in (entries, translation))
            # A 4×4 by columns has zeros where one by rows has its translation.
            is_last_row = translation[0] == 3 and len(columns) >= 16 and not np.nan_to_num(sample[:, position]).any()
            if is_rotation(sample[:, rotation]) and not is_last_row:
                return Pose("", position, Rotation("matrix", rotation, named=translation[0] in (3, 12)))
    if len(columns) == 7:
        splits = [(tuple(columns[:3]), tuple(columns[3:])), (tuple(columns[4:]), tuple(columns[:4]))]
        position, rotation = min(splits, key=lambda split: unit_error(sample[:, split[1]], np.inf))
        if unit_error(sample[:, rotation], np.inf) < 0.02:
            return Pose("", position, quaternion(rotation, names))
    return None


def poses_by_value(names: tuple[str, ...], table: Table, angles: bool) -> list[Pose]:
    """Three columns with no names are taken for `angles` only on request."""
    sample, width = table.sample, table.sample.shape[1]
    for start in range(min(width - 11, 8)):
        if pose := pose_within(range(start, width), names, sample):
            return [pose]
    # TUM and EuRoC put the quaternion fifth. Elsewhere, one that never changes is more likely a run of flags.
    starts = [start for start in range(min(width - 3, 64)) if _is_quaternion(sample[:, start : start + 4])]
    starts = [start for start in starts if start >= 3 or start + 7 <= width]
    if not starts:
        numeric = [column for column in range(width) if np.isfinite(sample[:, column]).any()]
        last = Pose("", tuple(numeric[-6:-3]), Rotation("angles", tuple(numeric[-3:]), named=False))
        return [last] if angles and 6 <= len(numeric) <= 8 else []
    start = max(starts, key=lambda at: (at == 4 and width != 7, len(np.unique(sample[:, at : at + 4]))))
    if len(run := [at for at in starts if (at - start) % 7 == 0 and at >= 3]) > 1:
        return [
            Pose(f"pose {index + 1}", (at - 3, at - 2, at - 1), quaternion(tuple(range(at, at + 4)), names))
            for index, at in enumerate(run)
        ]
    rotation = tuple(range(start, start + 4))
    return [Pose("", _position_beside(rotation, names, table), quaternion(rotation, names))]


def _position_beside(rotation: tuple[int, ...], names: Sequence[str], table: Table) -> tuple[int, ...]:
    """The three columns before a quaternion, or else those before or after them, if they move as a position may."""
    sample, start = np.clip(table.sample, -1e30, 1e30), rotation[0]
    turns = np.diff(rotations.continuous(np.nan_to_num(sample[:, rotation])), axis=0)

    @cache
    def is_clock(column: int) -> bool:
        steps = np.diff(sample[:, column])
        if clocks.TIME.search(names[column]) or not (len(steps) > 8 and np.mean(steps > 0) > 0.97):
            return bool(clocks.TIME.search(names[column])) and not re.search(r"[xyz]\b", names[column])
        if sample[0, column] > 1e8:
            return True
        # A simulated head may move as evenly as a clock runs. It then comes after the clock, and not a mere count.
        even = np.median(np.abs(np.diff(steps))) < 0.002 * np.median(steps)
        return bool(even) and not any(is_clock(at) and np.median(np.diff(sample[:, at])) != 1 for at in range(column))

    def is_angles(columns: Sequence[int]) -> bool:
        ratios = np.linalg.norm(np.diff(sample[:, columns], axis=0), axis=1) / (
            2 * np.linalg.norm(turns, axis=1) + 1e-12
        )
        return any(np.mean(np.abs(ratios / unit - 1) < 0.2) > 0.7 for unit in (1, 180 / np.pi) if len(ratios))

    def is_position(columns: Sequence[int]) -> bool:
        if not 0 <= columns[0] < sample.shape[1] - 2 or not np.isfinite(sample[:, columns]).any(axis=0).all():
            return False
        return not (any(map(is_clock, columns)) or is_angles(columns))

    near, far, after = (tuple(range(at, at + 3)) for at in (start - 3, start - 6, start + 4))
    if is_position(near) and is_position(far) and np.all(np.ptp(sample[:, far], axis=0) > 0):
        cause = f"it is unclear whether the position is in columns {far[0] + 1} to {far[2] + 1} or in the next three"
        raise InputError(table.path, cause, "Add a header that names them, such as x, y and z.")
    if (found := next(filter(is_position, (near, far, after)), None)) is None:
        cause = "a position column is missing: beside the clock and the quaternion there are not three"
        raise InputError(table.path, cause, "Export it again with x, y and z.")
    return found


def tracked(values: Float[np.ndarray, "row n"]) -> Float[np.ndarray, "kept n"]:
    """Trackers write zeros or nothing until they have found themselves."""
    return np.clip(values[np.isfinite(values).all(axis=1) & values.any(axis=1)], -1e6, 1e6)


def unit_error(values: Float[np.ndarray, "row n"], if_untracked: float = 0.0) -> float:
    """How far from 1 the length of most rows is."""
    lengths = np.linalg.norm(tracked(values), axis=1)
    return float(np.quantile(np.abs(lengths - 1), 0.75)) if len(lengths) else if_untracked


def _is_quaternion(values: Float[np.ndarray, "row 4"]) -> bool:
    """One that is rounded to tenths is let through, so that it can be refused for that.

    A direction beside a small number is nearly of unit length too, but is more nearly so alone.
    """
    rows, error = tracked(values), unit_error(values, np.inf)
    if error >= (0.1 if np.allclose(rows, rows.round(1)) else 0.02):
        return False
    turning = (three for three in (rows[:, :3], rows[:, 1:]) if np.sum(np.ptp(three, axis=0) > 0.02) > 1)
    return not (error > 1e-4 and any(unit_error(three) < error / 20 for three in turning))


def is_rotation(values: Float[np.ndarray, "row 9"]) -> bool:
    matrices = tracked(values).reshape(-1, 3, 3)
    errors = np.abs(matrices @ matrices.mT - np.eye(3)).max(axis=(1, 2))
    return len(errors) > 0 and bool(np.quantile(errors, 0.75) < 0.03)


def unnamed_w(columns: tuple[int, ...], sample: Sample) -> dict[str, int]:
    """The column beside three that makes a unit quaternion of them, whatever it is called."""
    for column in (max(columns) + 1, min(columns) - 1):
        four = tracked(sample[:, [column, *columns]]) if 0 <= column < sample.shape[1] else np.zeros((0, 4))
        if len(four) and np.ptp(four[:, 0]) > 0 and unit_error(four) < min(0.01, unit_error(four[:, 1:]) / 10):
            return {"w": column}
    return {}


def steps_among(places: dict[str, tuple[int, ...]], sample: Sample) -> set[str]:
    """Those that are no positions, but another's step from the row before or to the next."""
    if len(places) < 2 or len(sample) < 10:
        return set()
    paths = np.clip(np.nan_to_num(np.stack([sample[:, found] for found in places.values()])), -1e9, 1e9)
    own, steps = paths[:, 1:-1].reshape(len(paths), -1), np.diff(paths, axis=1)
    steps = np.concatenate([steps[:, :-1], steps[:, 1:]]).reshape(2 * len(paths), -1)
    sizes = np.sum(steps**2, axis=1)
    is_step = (np.sum(own**2, axis=1)[:, None] - 2 * own @ steps.T + sizes < _SAME_STEP**2 * sizes).any(axis=1)
    return {name for name, found in zip(places, is_step, strict=True) if found}
