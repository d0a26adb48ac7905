"""The names of a table's columns, from the lines above its rows."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from egomjx.recordings.logs import cells, clocks, parts, times
from egomjx.recordings.logs.table import Table

_UNIT = re.compile(r"[mun]?s|[cm]?m|rad|deg")
_TURN = re.compile(r"\b(rot(ation)?|quat(ernion)?|orientation)$")
_VECTOR = re.compile(r"\b(pos(ition)?|loc(ation)?|dir(ection)?|up|forward|euler|angles|vel(ocity)?)$")


def headers(table: Table) -> Iterator[tuple[str, ...]]:
    """Each way to read the lines above the rows as names in lower-case words, the nearest line first."""
    if table.names is not None:
        yield tuple(map(parts.words, table.names))
        return
    rows = [_names(table, line) for line in table.preamble[-20:]]
    for index in reversed(range(len(rows))):
        names = rows[index]
        if len(set(filter(None, names))) < sum(map(bool, names)):  # Then the lines above say whose each column is.
            for above in reversed(rows[:index]):
                if not _is_of_groups(above, rows[index]):
                    break
                groups = _filled(above)
                if "id" not in above[:2] and "type" not in above[:2]:
                    axes = zip(groups, names, rows[index], strict=True)
                    names = [name if _is_clock(own) else f"{group} {name}".strip() for group, name, own in axes]
        units = rows[index + 1] if index + 1 < len(rows) else [""] * len(names)
        yield tuple(
            f"{name} {unit}" if _UNIT.fullmatch(unit) else name for name, unit in zip(names, units, strict=True)
        )


def spelling(table: Table, names: Sequence[str], column: int) -> str:
    """A column's name as the file has it, for a message; or its number, if it has none."""
    if table.names is not None:
        return table.names[column].strip() or str(column + 1)
    above = (cell.strip(" #%") for line in table.preamble[:-4:-1] for cell in table.dialect.split_whole(line[:200_000]))
    name = names[column]
    return next((cell for cell in above if parts.words(cell) == name), name) if name else str(column + 1)


def _filled(names: Sequence[str]) -> list[str]:
    """A blank takes the name before it."""
    return list(accumulate(names, _or_previous))


def _or_previous(previous: str, name: str) -> str:
    return name or previous


def _is_clock(name: str) -> bool:
    return bool(clocks.COUNTER.search(name) or (clocks.TIME.search(name) and not re.search(r"\b[xyzw]\b", name)))


def _is_of_groups(above: Sequence[str], names: Sequence[str]) -> bool:
    """A group's name stands over each of its columns or over its first only, so none begins over a y."""
    groups = _filled(above)
    inner = [column for column in range(1, len(names)) if re.search(r"y\b|\by", names[column])]
    return any(above[1:]) and all(groups[column] == groups[column - 1] for column in inner)


def _names(table: Table, line: str) -> list[str]:
    """A line's cells, one over each of the table's columns."""
    dialect, width = table.dialect, table.sample.shape[1]
    line = re.sub(r"^\W{0,20}(?:#|%|//)\s*(?:\w+:\s)?", "", line[:200_000])
    line = re.sub(r"(?<=\w) (?=[\[(])", "", line)  # "x [m]" is one name, even where blanks separate names.
    whole = dialect.split_whole(line)
    if dialect.widths and len(dialect.widths) - 1 <= len(whole) < width:
        row = _over_tuples(table, whole)
    else:
        splits = [dialect._replace(widths=()).split(line), re.split(r"[,;]", line), line.split()]
        fullest = max(splits, key=lambda split: sum(cell != dialect.separator for cell in split))
        row = next((split for split in splits if len(split) >= width), fullest)
    names = _realigned(table, list(map(parts.words, row[:width])))
    return names + [""] * (width - len(names))


def _over_tuples(table: Table, names: Sequence[str]) -> list[str]:
    row = []
    for name, width, labels in zip(names, table.dialect.widths, table.labels, strict=False):
        ends = cells.members(labels if len(labels) == width else [""] * width)
        row += [name] if width == 1 else [f"{name} {end}" for end in ends]
    return row


def _realigned(table: Table, names: list[str]) -> list[str]:
    """Names that are fewer than the cells: a date or vectors have been parted into cells, or rows are numbered."""
    first = [cell.strip() for cell in table.cells[0]]
    extra = len(first) - (first[-1] == "") - len(names)
    if extra > 0 and (spread := _over_vectors(names, len(names) + extra)):
        return spread
    if extra <= 0 or len(names) < 4:
        return names
    for start in (column for column, name in enumerate(names) if clocks.TIME.search(name)):
        spanned = first[start : start + extra + 1]
        is_time = [":" in cell and not math.isnan(times.seconds(cell)) for cell in spanned]
        if sum(is_time) == 1 and not any(re.fullmatch(r"-?\d+\.\d+", cell) for cell in spanned):
            return [*names[:start], *(names[start] * time for time in is_time), *names[start + 1 :]]
    numbered = extra == 1 and np.all(table.sample[:, 0] == table.sample[0, 0] + np.arange(len(table.sample)))
    return ["index", *names] if numbered and not clocks.COUNTER.search(names[0]) else names


def _over_vectors(names: Sequence[str], width: int) -> list[str]:
    """A name for each cell, if the count comes right with a vector's name over three or a rotation's over four."""
    for turn in (4, 3):
        counts = [turn if _TURN.search(name) else 3 if _VECTOR.search(name) else 1 for name in names]
        if sum(counts) == width:
            pairs = zip(names, counts, strict=True)
            return [f"{name} item{at}" if count > 1 else name for name, count in pairs for at in range(count)]
    return []
