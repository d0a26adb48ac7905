"""How each recording of a batch went, and the CSV table of that."""

import codecs
import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from egomjx.scoring.report import Report
from egomjx.terminal import printable

_FIRST = ("file", "status", "error")
_LAST = ("outputs", "notes")

OPENING = ",".join(_FIRST) + ","
"""What tells a summary from a log."""

# Where a spreadsheet would begin a formula. In much of Europe it also starts a new cell at each semicolon.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])')


class Outcome(NamedTuple):
    file: Path
    outputs: Sequence[Path] = ()

    report: Report | None = None
    error: str | None = None

    def row(self) -> dict[str, Any]:
        """Every value can be written as JSON."""
        status = {"file": str(self.file), "status": "failed" if self.error else "done", "error": self.error}
        return status | (self.report or {}) | {"outputs": list(map(str, self.outputs))}


def encode(outcomes: Sequence[Outcome]) -> bytes:
    """A row for each recording, with its report's figures under their JSON names."""
    rows = [outcome.row() for outcome in outcomes]
    figures = dict.fromkeys(key for row in rows for key in row if key not in (*_FIRST, *_LAST))
    text = io.StringIO()
    writer = csv.DictWriter(text, [*_FIRST, *figures, *_LAST], lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    content = text.getvalue().encode()
    # Excel takes a file for UTF-8 only if it has the mark, and other readers can trip over it.
    return content if content.isascii() else codecs.BOM_UTF8 + content


def _cell(value: object) -> object:
    if isinstance(value, list):
        value = " | ".join(map(str, value))
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", printable(value))
    return int(value) if isinstance(value, bool) else value
