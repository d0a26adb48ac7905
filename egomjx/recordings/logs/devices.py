"""Logs with a row for each device: the column that tells the devices apart, and their rows side by side."""

import re
import statistics
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

import numpy as np
from jaxtyping import Float, Int

from egomjx.errors import InputError
from egomjx.recordings.logs import parts
from egomjx.recordings.logs.table import Table

MOST_DEVICES = 200  # Two hands of 26 joints and a body of 91, with room to spare.

EYE = re.compile(r"eye|view|cam")
"""In the name of a column whose 0 and 1, or left and right, are the eyes."""

_LABEL = re.compile(r"device|tracker|node|body|object|role|\btag\b|name|child|source|\beye\b|\bid\b|type|joint")
_EYES = {"left": "left", "l": "left", "0": "left", "right": "right", "r": "right", "1": "right"}


def label_columns(table: Table, names: Sequence[str], position: Sequence[int], taken: Collection[int]) -> list[int]:
    """The columns that say whose row it is. Parting the rows by them turns a zigzag into smooth paths."""
    points = table.sample[:, position]
    usable = (np.abs(points) < 1e12).all(axis=1)
    cells = {column: [row[column].strip() for row in table.cells] for column in range(min(len(names), 200))}
    cells = {column: found for column, found in cells.items() if column not in taken}
    few = [column for column, found in cells.items() if 1 < len(set(found)) <= min(MOST_DEVICES, len(found) / 2)]
    is_text = {column: not np.isfinite(table.sample[:, column]).any() for column in cells}
    few = [column for column in few if is_text[column] or all(map(str.isdigit, cells[column]))]

    def roughness(columns: list[int]) -> float:
        keys = np.array(["\t".join(cells[column][row] for column in columns) for row in np.flatnonzero(usable)])
        bends = [np.abs(np.diff(points[usable][keys == key], 2, axis=0)).sum(axis=1) for key in np.unique(keys)]
        return float(np.mean(np.concatenate(bends))) if 3 * sum(map(len, bends)) > len(keys) else np.inf

    chosen: list[int] = []
    while len(chosen) < 2:  # A kind and a side may have a column each.
        scores = {column: roughness([*chosen, column]) for column in few}
        enough = 0.3 * roughness(chosen)
        smooth = [column for column in few if scores[column] < min(enough, 2 * min(scores.values()) + 1e-12)]
        turns = [column for column in smooth if _changes(cells[column]) > 2 * len(set(cells[column]))]
        if not turns:
            break
        chosen.append(max(turns, key=lambda column: (names_parts(cells[column]), is_text[column], -column)))
    if chosen:
        return chosen
    # One device's rows may all come before the next one's, so that the opening shows a single name.
    blocks = [column for column in cells if is_text[column] and _LABEL.search(names[column] or "name")]
    return [column for column in blocks if names_parts(cells[column])][:1]


def commonest(table: Table, labels: Sequence[int]) -> Int[np.ndarray, "row"]:
    """The sample's rows of the device that has the most."""
    keys = [tuple(row[column].strip() for column in labels) for row in table.cells]
    key = statistics.mode(keys)
    return np.flatnonzero([each == key for each in keys])


def parted(
    labels: Float[np.ndarray, "row label"], codes: Mapping[int, Mapping[str, int]], heading: str, table: Table
) -> list[tuple[str, Int[np.ndarray, "own"]]]:
    """Each device's name and rows, from the `codes` that stand for the cells of the labels' columns.

    Their `heading` says whether a bare side is an eye or a hand.
    """
    keys, first, which = np.unique(labels, axis=0, return_index=True, return_inverse=True)
    if not 0 < len(keys) <= MOST_DEVICES:
        raise InputError(table.path, f"its rows name {len(keys):,} devices", "Keep the head's and the hands' only.")
    spellings = [list(column) for column in codes.values()]
    names = [parts.words(" ".join(cells[int(at)] for cells, at in zip(spellings, key, strict=True))) for key in keys]
    if EYE.search(heading):
        names = [f"{_EYES[name]} eye" if name in _EYES else name for name in names]
    return [(names[index], np.flatnonzero(which == index)) for index in np.argsort(first)]


def beside(
    values: Float[np.ndarray, "row n"],
    time: Float[np.ndarray, "row"] | None,
    own: Int[np.ndarray, "own"],
    head: Int[np.ndarray, "pose"],
) -> Float[np.ndarray, "pose n"]:
    """The values in a device's `own` rows at the moment of each of the `head`'s, with NaN where it has none."""
    if not len(own):
        return np.full((len(head), values.shape[1]), np.nan)
    if time is not None and _is_fine(time[own]) and _is_fine(time[head]):
        return interpolated(time[own], values[own], time[head])
    if len(own) == len(head):
        return values[own]
    # With no clock to go by, a device's row belongs to the head's row of the same round.
    if own[0] < head[0]:
        nearest = np.maximum(np.searchsorted(own, head) - 1, 0)
        same_round = (own[nearest] < head) & (own[nearest] > np.append(-1, head[:-1]))
    else:
        nearest = np.minimum(np.searchsorted(own, head), len(own) - 1)
        same_round = (own[nearest] >= head) & (own[nearest] < np.append(head[1:], np.inf))
    return np.where(same_round[:, None], values[own[nearest]], np.nan)


def interpolated(
    time: Float[np.ndarray, "row"], values: Float[np.ndarray, "row n"], at: Float[np.ndarray, "pose"]
) -> Float[np.ndarray, "pose n"]:
    """Straight lines between rows that follow each other at their usual rate, and NaN elsewhere."""
    time, first = np.unique(time, return_index=True)
    if len(time) < 2:
        return np.full((len(at), values.shape[1]), np.nan)
    values, step = values[first], np.median(np.diff(time))
    after = np.clip(np.searchsorted(time, at), 1, len(time) - 1)
    span = time[after] - time[after - 1]
    share = ((at - time[after - 1]) / span)[:, None]
    between = values[after - 1] + share * (values[after] - values[after - 1])
    between[(span > 2.5 * step) | (np.abs(share[:, 0] - 0.5) > 0.5)] = np.nan
    nearest = after - (share[:, 0] < 0.5)
    close = np.isnan(between) & (np.abs(at - time[nearest]) < 0.3 * step)[:, None]
    return np.where(close, values[nearest], between)


def _is_fine(time: Float[np.ndarray, "row"]) -> bool:
    """Whether nearly every row has a time of its own, on a clock that is not set back."""
    back = np.mean(np.diff(time) < 0) if len(time) > 1 else 0
    return len(np.unique(time)) > 0.9 * len(time) > 1 and not 0 < back < 0.01


def _changes(cells: Sequence[str]) -> int:
    return sum(cell != before for before, cell in pairwise(cells))


def names_parts(cells: Sequence[str]) -> bool:
    """Whether a column's cells name a head or a limb."""
    names = set(map(parts.words, set(cells))) - {"left", "right"}  # A bare side is as likely a stimulus's.
    return any(parts.part_of(name) or parts.headness(name) > 2 for name in names)
