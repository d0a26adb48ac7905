"""Logs that spread a pose over several lines: COLMAP's images.txt, and a matrix with a line for each of its rows."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from egomjx.recordings.logs import cells, clocks, orientations, table, times

Lines = Iterator[tuple[int, str]]

_NUMBER = r"[-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?"
_IMAGE = re.compile(rf"\s*\d+\s+((?:{_NUMBER}\s+){{7}})\d+\s+(\S.*\.[A-Za-z]\w*)\s*")
_LONGEST = 1000  # Characters in a line of either.


def of_blocks(path: Path, opening: Sequence[str], lines: Lines) -> table.Table | None:
    """A row for each pose, if the file's `opening` is in one of these layouts. Only then are its `lines` read."""
    content = [line for line in opening if not table.is_aside(line)]
    images = [found[2] for line in content if len(line) < _LONGEST and (found := _IMAGE.fullmatch(line))]
    if images and (
        len(images) < len(content) or "IMAGE_ID" in "".join(opening[:4]) or len(content) < 0.6 * len(opening)
    ):
        names = [clock_name(images[0]), "qw", "qx", "qy", "qz", "tx", "ty", "tz"]
        return table.table_of_rows(path, "COLMAP", names, _images(lines))
    content = [line for line in content[:60] if len(line) < _LONGEST]
    dialect = cells.sniff(content)._replace(widths=())
    rows = [_numbers(line, dialect) for line in content]
    for start in range(min(len(rows) - 3, 12)):
        block = rows[start : start + 4]
        if all(len(row) == 4 for row in block[:3]) and orientations.handedness(np.array(block[:3])[:, :3])[0]:
            square = len(block[3]) == 4 and block[3][3] == 1
            lead = re.findall(_NUMBER, content[start - 1]) if start and start + 4 + square < len(rows) else []
            repeats = bool(lead) and any(len(row) != 4 for row in rows[start + 3 : start + 5])
            clock = ["frame" if len(lead) == 3 or "frame" in content[start - 1].lower() else "time"] * repeats
            names = clock + [f"matrix item{index}" for index in range(16 if square else 12)]
            above = [line for line in opening[:20] if table.is_aside(line)]
            return table.table_of_rows(
                path, "matrices over lines", names, _matrices(lines, dialect, 3 + square, repeats), above
            )
    return None


def clock_name(image: str) -> str:
    """What the number in an image's name is."""
    number = times.frame_number(image)
    return clocks.IMAGE_FRAME if "." not in number and len(number) < 9 else "timestamp"


def _images(lines: Lines) -> Iterator[tuple[int, list[str]]]:
    """COLMAP numbers its images as it pleases, so their order is their names'."""
    for number, line in lines:
        if len(line) < _LONGEST and (found := _IMAGE.fullmatch(line)):
            yield number, [times.frame_number(found[2]), *found[1].replace(",", ".").split()]


def _matrices(lines: Lines, dialect: cells.Dialect, height: int, led: bool) -> Iterator[tuple[int, list[str]]]:
    lead, block = "", list[list[float]]()
    for number, line in lines:
        if table.is_aside(line):
            continue
        if len(row := _numbers(line, dialect)) != 4:
            found = re.search(_NUMBER, line[:_LONGEST])
            lead, block = repr(row[0]) if row else found[0] if found else "", []
            continue
        block = [*block[1 - height :], row]
        if len(block) == height and (height == 3 or row[3] == 1):
            yield number, [lead] * led + [repr(value) for values in block for value in values]
            lead, block = "", []


def _numbers(line: str, dialect: cells.Dialect) -> list[float]:
    spelled = dialect.split(line[:_LONGEST].replace("[", " ").replace("]", " "))
    return [value for value in map(dialect.number, spelled) if not math.isnan(value)]
