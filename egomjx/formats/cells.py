"""One row of a text table: its cells, and the numbers in them, however a program or a spreadsheet spelled them."""

import csv
import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

_SEPARATORS = (",", ";", "\t", None, "|")  # None is any run of blanks. The earlier wins a tie.
_LONGEST_CELL = 64  # Characters. No number is longer, and the patterns below are spared the rest.

_DECIMAL_COMMA = re.compile(r"(?<![\d.,])(?:0,\d|\d+,(?:\d{1,2}|\d{4,})(?![\d.,]))|\.\d{3},\d")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?")
_UNIT = re.compile(r"(?<=\d) ?(?:[mµμun]?s|[cm]?m)$")
_TIME_OF_DAY = re.compile(r"(?:(\d+):)?(\d\d?):(\d\d(?:\.\d+)?)")
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "．": ".", "－": "-"})
_SWAP_MARKS = str.maketrans(",.", ".,")


class Dialect(NamedTuple):
    """How a table's rows are spelled."""

    separator: str | None
    decimal_comma: bool = False

    def split(self, line: str) -> list[str]:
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
            return _seconds(cell.replace(",", "."))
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
            return math.nan

    def count_numbers(self, line: str) -> int:
        return sum(not math.isnan(self.number(cell)) for cell in self.split(line))


def sniff(lines: Sequence[str]) -> Dialect:
    """The dialect under which the lines hold the most numbers."""

    def with_mark(separator: str | None) -> Dialect:
        cells = [cell for line in lines for cell in Dialect(separator).split(line) if len(cell) <= _LONGEST_CELL]
        commas = sum(bool(_DECIMAL_COMMA.search(cell)) for cell in cells)
        return Dialect(separator, commas > sum("." in cell and "," not in cell for cell in cells))

    return max(map(with_mark, _SEPARATORS), key=lambda dialect: sum(map(dialect.count_numbers, lines)))


def _seconds(cell: str) -> float:
    if match := _TIME_OF_DAY.fullmatch(cell):
        return 3600 * float(match[1] or 0) + 60 * float(match[2]) + float(match[3])
    try:
        moment = datetime.fromisoformat(cell.replace("/", "-"))
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return math.nan
