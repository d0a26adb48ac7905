"""A long table of numbers in a text file, read in one pass that keeps only the columns asked for."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

import numpy as np
from jaxtyping import Float

from egomjx.errors import InputError
from egomjx.formats import text
from egomjx.recordings.logs import cells

MOST_ROWS = 30_000_000  # Eight hours at 1 kHz.
MOST_COLUMNS = 5_000

OPENING_LINES = 400  # The header and the first rows must be among these.
_FEWEST_NUMBERS = 3  # In a row of data. A title with a date and a version has fewer.
_MOST_NUMERIC_HEADERS = 3
_AXIS = re.compile(r"(?i)[xyz]\W*$")
_COMMENT = ("#", "%", "//", "```")
_FILLER = re.compile(r'[\s,;|"\0]*')


@dataclass(frozen=True, eq=False)
class Table:
    """A table whose opening has been read. `read_columns` goes through the rest, once."""

    path: Path
    dialect: cells.Dialect

    preamble: tuple[str, ...]
    """The lines above the first row: titles, comments and the header."""

    cells: Sequence[Sequence[str]]
    """The first rows."""

    sample: Float[np.ndarray, "row column"]
    """The same, with NaN where a cell is no number."""

    lines: Iterator[tuple[int, str]]
    """Every line from the first row on, with its number."""

    layout: str | None = None
    """The name of the layout that it was made from, if it is not a plain table."""

    names: tuple[str, ...] | None = None
    """Its columns', where that layout gives them."""

    labels: Sequence[Sequence[str]] = ()
    """For each cell of a row that has tuples, what stands before each of its numbers, as X does in `X=1.5`."""

    array: Float[np.ndarray, "row column"] | None = None
    """Every row, in place of the `lines`, if the file is binary."""

    notes: tuple[str, ...] = ()
    """What was repaired or left out in making it."""


@dataclass(frozen=True, eq=False)
class Values:
    """Some columns of every row. Index it with a sequence of the table's column numbers."""

    columns: Sequence[int]
    rows: Float[np.ndarray, "row n"]

    def __getitem__(self, columns: Sequence[int]) -> Float[np.ndarray, "row chosen"]:
        return self.rows[:, [self.columns.index(column) for column in columns]]


def open_table(path: Path) -> Table:
    """Finds the separator, the decimal mark and the first row."""
    return table_of(path, enumerate(text.read_lines(path), start=1))


def table_of(path: Path, lines: Iterator[tuple[int, str]]) -> Table:
    """The table in a file's numbered lines."""
    opening = list(islice(lines, OPENING_LINES))
    content = [(index, line) for index, (_, line) in enumerate(opening) if not is_aside(line)]
    dialect = cells.sniff([line[: 10 * MOST_COLUMNS] for _, line in content[-8:]])
    if dialect.widths:
        dialect = _with_late_tuples(dialect, [line for _, line in content[-8:]])
    rows, spelled = {}, {}
    for index, line in content:
        spelled[index] = row = dialect.split(line)
        if len(row) > MOST_COLUMNS:
            raise InputError(path, f"line {index + 1} has over {MOST_COLUMNS:,} columns", "Export one pose a row.")
        values = [dialect.number(cell) for cell in row]
        if sum(map(math.isfinite, values)) >= _FEWEST_NUMBERS:
            rows[index] = values
        elif len(rows) <= _MOST_NUMERIC_HEADERS and sum(bool(_AXIS.search(cell[-40:])) for cell in row) >= 3:
            rows.clear()  # Those were settings or IDs, above the names of the columns.
    if not rows:
        cause = "it has no rows of numbers: it is cut off at its header, or is not a table"
        raise InputError(
            path, cause, "Give the whole of a file that has a time, a position and a rotation in each row."
        )
    widths = Counter(map(len, rows.values()))
    width = max(widths, key=lambda count: (widths[count], count))
    kept = [index for index, values in rows.items() if len(values) == width]
    preamble = tuple(line.rstrip("\n") for _, line in opening[: kept[0]] if not _FILLER.fullmatch(line))
    sample = np.array([rows[index] for index in kept])
    tuples = dialect.split_whole(opening[kept[-1]][1]) if dialect.widths else []
    labels = [[label for label, _ in cells.unpack(cell)] for cell in tuples]
    rest = chain(opening[kept[0] :], lines)
    return Table(path, dialect, preamble, [spelled[index] for index in kept], sample, rest, labels=labels)


def table_of_rows(
    path: Path, layout: str, names: Sequence[str], rows: Iterator[tuple[int, Sequence[str]]], above: Sequence[str] = ()
) -> Table:
    """The table of numbered rows that another layout has been turned into."""
    dialect, opening = cells.Dialect("\t"), list(islice(rows, OPENING_LINES))
    sample = np.array([[dialect.number(cell) for cell in row] for _, row in opening]).reshape(-1, len(names))
    lines = ((number, "\t".join(row) + "\n") for number, row in chain(opening, rows))
    return Table(path, dialect, tuple(above), [row for _, row in opening], sample, lines, layout, tuple(names))


def table_of_array(
    path: Path, layout: str, names: Sequence[str], rows: np.ndarray, above: Sequence[str], notes: Sequence[str]
) -> Table:
    """The table of a binary file's numbers."""
    found = table_of_rows(path, layout, names, enumerate(map(_spelled, rows[:OPENING_LINES])), above)
    return replace(found, array=rows, notes=tuple(notes))


def _spelled(numbers: Float[np.ndarray, "n"]) -> list[str]:
    return [repr(number).removesuffix(".0") for number in numbers.tolist()]


def cells_of(table: Table, columns: Sequence[int]) -> Iterator[tuple[int, str]]:
    """Every cell that those columns hold, at least once, with its column. It uses up the table's lines."""
    if table.array is not None:
        return ((column, cell) for column in columns for cell in _spelled(np.unique(table.array[:, column])))
    rows = (table.dialect.split(line) for _, line in table.lines if not is_aside(line))
    return ((column, row[column].strip()) for row in rows for column in columns if column < len(row))


def where(table: Table, column: int, wanted: Collection[str]) -> Table | None:
    """The rows whose cell in that column is wanted, as a table with an opening of its own; None if there are none."""
    if table.array is not None:
        rows = table.array[_each(wanted.__contains__, table.array[:, column]) > 0]
        names, layout = table.names or (), table.layout or ""
        return table_of_array(table.path, layout, names, rows, table.preamble, table.notes) if len(rows) else None
    split, width = table.dialect.split, table.sample.shape[1]
    lines = (each for each in table.lines if len(row := split(each[1])) > column and row[column].strip() in wanted)
    opening = list(islice(lines, OPENING_LINES))
    if not (whole := [row for _, line in opening if len(row := split(line)) == width and not is_aside(line)]):
        return None
    sample = np.array([list(map(table.dialect.number, row)) for row in whole])
    return replace(table, cells=whole, sample=sample, lines=chain(opening, lines))


def _each(read: Callable[[str], float], numbers: Float[np.ndarray, "row"]) -> Float[np.ndarray, "row"]:
    """What a reader of cells makes of numbers."""
    distinct, which = np.unique(numbers, return_inverse=True)
    return np.array(list(map(read, _spelled(distinct))), float)[which]


def _with_late_tuples(dialect: cells.Dialect, lines: Sequence[str]) -> cells.Dialect:
    """A column that opens blank may be the position of a hand that is not yet tracked."""
    rows = [row for row in map(dialect.split_whole, lines) if len(row) == len(dialect.widths)]
    blank = [not any(row[column].strip() for row in rows) for column in range(len(dialect.widths))]
    return dialect._replace(
        widths=tuple(3 if empty else width for empty, width in zip(blank, dialect.widths, strict=True))
    )


def read_columns(
    table: Table,
    needed: Sequence[int],
    optional: Sequence[int] = (),
    readers: Mapping[int, Callable[[str], float]] | None = None,
    shared: Sequence[int] = (),
    spare: Sequence[int] = (),
) -> tuple[Values, list[str]]:
    """The chosen columns, and notes on what was left out: rows that lack a number in a `needed` column.

    A column's cells are numbers, unless it has one of the `readers`. Some rows may be another device's: those
    are kept if they are blank in the needed columns other than the `shared`, and hold an optional number.
    The `spare` columns are optional too, and a row may end before them.
    """
    shortest, optional = max([*needed, *optional]) + 1, [*optional, *spare]
    dialect, width, readers = table.dialect, table.sample.shape[1], readers or {}
    plain = [column for column in dict.fromkeys([*needed, *optional]) if column not in readers]
    columns = [*plain, *readers]
    if table.array is not None:
        return _of_array(table.array, columns, needed, readers)
    # Each getter repeats a column, so that it gives a tuple even of one.
    pick, vital = itemgetter(*plain, plain[0]), itemgetter(*map(columns.index, [*needed, needed[0]]))
    checked = {column: readers.get(column, dialect.number) for column in needed}
    own = [column for column in needed if column not in shared]
    common, extra = ([columns.index(column) for column in some] for some in (shared, optional))

    def is_anothers(row: Sequence[str], numbers: Sequence[float]) -> bool:
        if not shared or any(row[column].strip() for column in own):
            return False
        return math.isfinite(sum(numbers[at] for at in common)) and any(math.isfinite(numbers[at]) for at in extra)

    values, notes = array("d"), []
    skipped, fault, before = 0, "", ["", "", ""]
    for number, line in table.lines:
        if number > MOST_ROWS:
            raise InputError(table.path, f"it has more than {MOST_ROWS:,} rows", "Split it into shorter recordings.")
        row = dialect.split(line)
        if not line.endswith("\n") and not is_aside(line) and _is_cut(row, width, before):
            notes.append(f"The last line, {number}, is cut off and was left out.")
            continue
        # With blanks between cells, a missing cell would move the later ones into the wrong columns.
        if len(row) == width or (dialect.separator and len(row) >= shortest and not "".join(row[width:]).strip()):
            numbers = _numbers(pick(row + [""] * (width - len(row))), dialect)
            numbers[-1:] = [read(row[column] if column < len(row) else "") for column, read in readers.items()]
            if (math.isfinite(sum(vital(numbers))) or is_anothers(row, numbers)) and not line.startswith(_COMMENT):
                values.extend(numbers)
                before = [*before[1:], row[-1]]
                continue
        if not is_aside(line):
            skipped += 1
            fault = fault or f"{'record' if table.layout == 'JSON' else 'line'} {number} {_fault(row, width, checked)}"
    kept = len(values) // len(columns)
    if skipped > 4 * kept:
        cause = f"{skipped:,} of its {skipped + kept:,} rows cannot be read: {fault}"
        raise InputError(table.path, cause, "Export it again with a plain number in every cell.")
    if skipped:
        notes.append(f"Left out {skipped:,} of {skipped + kept:,} rows as unreadable; {fault}.")
    return Values(columns, np.frombuffer(values).reshape(-1, len(columns))), notes


def _of_array(
    array: np.ndarray, columns: Sequence[int], needed: Sequence[int], readers: Mapping[int, Callable[[str], float]]
) -> tuple[Values, list[str]]:
    usable = np.isfinite(array[:, needed]).all(axis=1)
    rows = array[np.ix_(usable, columns)]
    for column, read in readers.items():
        rows[:, columns.index(column)] = _each(read, array[usable, column])
    note = f"Left out {np.sum(~usable):,} of {len(array):,} rows, whose time or pose is not a number."
    return Values(columns, rows), [] if usable.all() else [note]


def _numbers(row: Sequence[str], dialect: cells.Dialect) -> list[float]:
    if not dialect.decimal_comma:
        try:
            return list(map(float, row))  # Nearly every row, and several times faster.
        except ValueError:
            pass
    return list(map(dialect.number, row))


def is_aside(line: str) -> bool:
    return line.lstrip(' \t"').startswith(_COMMENT) or bool(_FILLER.fullmatch(line))


def _is_cut(row: list[str], width: int, last_cells_before: list[str]) -> bool:
    """Whether a line with no line end lacks cells, or digits that each of the rows before it has."""
    *usual, own = (len(re.sub(r"^[^.,]*", "", cell.strip())) for cell in (*last_cells_before, row[-1]))
    return len(row) < width or (len(set(usual)) == 1 and own < usual[0])


def _fault(row: list[str], width: int, readers: Mapping[int, Callable[[str], float]]) -> str:
    if len(row) == width:
        for column, read in readers.items():
            if not math.isfinite(read(row[column])):
                return f"has {row[column].strip()[:30]!r} in column {column + 1}"
        return "has numbers too large to use"
    return f"has {len(row)} cells, not {width}"
