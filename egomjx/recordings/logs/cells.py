"""One row of a text table: its cells, and the numbers in them, however a program or a spreadsheet spelled them."""

import csv
import math
import re
import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from egomjx.recordings.logs import times

_SEPARATORS = (",", ";", "\t", None, "|")  # None is any run of blanks. The earlier wins a tie.
_LONGEST_CELL = 64  # Characters. No number is longer, and the patterns below are spared the rest.
_LONGEST_TUPLE = 1000

_DECIMAL_COMMA = re.compile(r"(?<![\d.,])(?:0,\d|\d+,(?:\d{1,2}|\d{4,})(?![\d.,]))|\.\d{3},\d")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?")
_UNIT = re.compile(r"(?<=\d) ?(?:[mµμun]?s|[cm]?m)$")
_BRACKET = re.compile(r'([()\[\]{}"])')
_TYPE = re.compile(r"\b[A-Za-z_][\w<>.]{0,40}\(")  # As in Vector3(…).
_ENTRY = re.compile(
    r"(?<![\w.+-])(?:'?([A-Za-z]+)'? ?[=:] ?)?([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:nan))f?(?![\w.])"
)
_HIDE, _SHOW = str.maketrans(",;\t |", "\1\2\3\4\5"), str.maketrans("\1\2\3\4\5", ",;\t |")
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "．": ".", "－": "-"})
_ROTATOR = {"p": "pitch", "y": "yaw", "r": "roll"}  # As Unreal prints one.
_SWAP_MARKS = str.maketrans(",.", ".,")


class Dialect(NamedTuple):
    """How a table's rows are spelled."""

    separator: str | None
    decimal_comma: bool = False

    widths: tuple[int, ...] = ()
    """Where some cells are tuples or matrices: how many numbers each of a row's cells holds."""

    def split(self, line: str) -> list[str]:
        """A row's cells, with a cell for each number of a tuple."""
        if not self.widths:
            return self._split(line)
        whole, cells = self.split_whole(line), []
        for cell, width in zip(whole, self.widths, strict=False):
            numbers = [cell] if width == 1 else [number for _, number in unpack(cell)]
            if width > 1 and self.decimal_comma:
                numbers = [number.replace(".", ",") for number in numbers]
            cells += numbers if len(numbers) == width else [cell] * width
        return cells + whole[len(self.widths) :]

    def split_whole(self, line: str) -> list[str]:
        """A row's cells, with whatever stands in brackets or quotes kept together."""
        pieces, depth, quoted = _BRACKET.split(line), 0, False
        for index, piece in enumerate(pieces):
            quoted ^= piece == '"'
            depth = max(depth + (piece in ("(", "[", "{")) - (piece in (")", "]", "}")), 0)
            if depth or quoted:
                pieces[index] = piece.translate(_HIDE)
        return [cell.translate(_SHOW).strip().strip('"') for cell in "".join(pieces).split(self.separator)]

    def _split(self, line: str) -> list[str]:
        if '"' in line:
            if self.separator is None:
                return line.replace('"', " ").split()
            try:
                return next(csv.reader([line.rstrip("\n")], delimiter=self.separator, skipinitialspace=True))
            except csv.Error:
                return [line]
        return line.split(self.separator)

    def number(self, cell: str) -> float:
        """The cell's value, or NaN. A date or a time of day is in seconds."""
        if not self.decimal_comma:
            try:
                return float(cell)
            except ValueError:
                pass
        cell = cell.strip().translate(_TYPOGRAPHY)
        if len(cell) > _LONGEST_CELL:
            return math.nan
        if ":" in cell:
            return times.seconds(cell)
        if cell[:1] + cell[-1:] == "()":  # An accountant's minus. A lone bracket opens or closes a printed vector.
            cell = "-" + cell[1:-1]
        elif cell.endswith("-"):
            cell = "-" + cell[:-1]
        cell = _UNIT.sub("", cell.strip("()[]'"))
        if self.decimal_comma and ("," in cell or _GROUPED.fullmatch(cell.translate(_SWAP_MARKS))):
            cell = cell.translate(_SWAP_MARKS)
        try:
            return float(re.sub("[, '’]", "", cell) if _GROUPED.fullmatch(cell) else cell)
        except ValueError:
            return times.seconds(cell) if cell[:1].isdigit() else math.nan

    def count_numbers(self, line: str) -> int:
        return sum(not math.isnan(self.number(cell)) for cell in self.split(line))


def sniff(lines: Sequence[str]) -> Dialect:
    """The dialect under which the lines hold the most numbers."""

    def with_mark(separator: str | None, cells: Sequence[str]) -> Dialect:
        cells = [cell for cell in cells if len(cell) <= _LONGEST_CELL]
        commas = sum(bool(_DECIMAL_COMMA.search(cell)) for cell in cells)
        return Dialect(separator, commas > sum("." in cell and "," not in cell for cell in cells))

    def dialects(separator: str | None) -> Iterator[Dialect]:
        rows = [Dialect(separator).split_whole(line) for line in lines]
        rows = [row for row in rows if len(row) == statistics.mode(map(len, rows))]
        widths = tuple(max(len(unpack(cell)) or 1 for cell in column) for column in zip(*rows, strict=True))
        # A number with a blank between its thousands may look like two cells, of which the second is a tuple.
        parted = separator is None and not any(mark in line for line in lines for mark in '([{"')
        if sum(widths) > len(widths) and not parted and (len(widths) > 1 or '"' in lines[-1]):
            plain = [cell for row in rows for cell, width in zip(row, widths, strict=True) if width == 1]
            yield with_mark(separator, plain)._replace(widths=widths)
        yield with_mark(separator, [cell for line in lines for cell in Dialect(separator).split(line)])

    def merit(dialect: Dialect) -> tuple[bool, int, bool]:
        count = sum(map(dialect.count_numbers, lines))
        bracketed = count > 3 * len(lines) and any(mark in lines[-1] for mark in "([{")
        return bool(dialect.widths) and bracketed, count, bool(dialect.widths)

    return max((dialect for separator in _SEPARATORS for dialect in dialects(separator)), key=merit)


def unpack(cell: str) -> list[tuple[str, str]]:
    """The numbers of a tuple, a list or a matrix in one cell, each with its label if it has one; or nothing."""
    if len(cell) > _LONGEST_TUPLE or _GROUPED.fullmatch(cell.strip()):
        return []
    cell = _TYPE.sub("(", cell.translate(_TYPOGRAPHY).strip())
    cell = cell.replace('"', "") if cell.startswith("{") else cell
    enclosed = cell[:1] + cell[-1:] in ("()", "[]", "{}", "<>")
    if "." not in cell and re.search(r"\d,\d", cell) and re.search(r"\d(, |;| )", cell):
        cell = re.sub(r"(?<=\d),(?=\d)", ".", cell)
    if not enclosed and len(set(_ENTRY.sub("", cell)) - {" "}) > 1:
        return []
    entries = _ENTRY.findall(cell)
    return entries if len(entries) >= 3 and not _ENTRY.sub("", cell).strip("()[]{}<>,;| \t\n") else []


def members(labels: Sequence[str]) -> list[str]:
    """A name for each number of a tuple: by its label, as in `X=1.5`, or else by its place."""
    labels = [label.lower() for label in labels]
    labels = [_ROTATOR[label] for label in labels] if set(labels) == set(_ROTATOR) else labels
    return labels if len(set(labels)) == len(labels) else [f"item{index}" for index in range(len(labels))]
