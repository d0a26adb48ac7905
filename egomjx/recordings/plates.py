"""Recordings made on force plates, which estimated forces can be scored by.

Beside a log NAME.csv lies forces/NAME.csv, on the same clock and in the same axes. The people's masses and heights are
in people.tsv, in the log's folder or the one above.
"""

import csv
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.errors import InputError
from egomjx.motion.head import HeadTrack
from egomjx.recordings.heads import HeadOptions, read_head

FORCES, PEOPLE = "forces", "people.tsv"

_COLUMNS = ("time", *(f"{side}_{axis}" for side in ("left", "right") for axis in "xyz"))
_AUTOMATIC = HeadOptions()


class Plates(NamedTuple):
    head: HeadTrack

    force: Float[np.ndarray, "time 2 3"]
    """Of the floor on the left foot and the right, at each frame, in newtons along our axes. NaN if not measured."""

    mass: float
    """In kilograms."""


def with_plates(paths: Sequence[Path]) -> list[Path]:
    """Those of the logs that have a file of forces."""
    return [path for path in paths if _forces_of(path).is_file()]


def read_plates(path: Path, options: HeadOptions = _AUTOMATIC) -> Plates:
    mass, height = _person(path)
    head, rows = read_head(path, replace(options, height=height)), _rows(_forces_of(path), _COLUMNS)
    try:
        table = np.array([[row[name] or "nan" for name in _COLUMNS] for row in rows], float).reshape(-1, len(_COLUMNS))
    except ValueError as error:
        raise InputError(
            _forces_of(path), "a cell is not a number", "Write nan where a foot is off a plate."
        ) from error
    time, *columns = table.T
    if len(time) < 2 or not (np.diff(time) > 0).all():
        raise InputError(_forces_of(path), "its times do not rise from row to row", "Give seconds on the log's clock.")
    assert head.source is not None
    force = np.stack([np.interp(head.source.time, time, column, np.nan, np.nan) for column in columns], axis=-1)
    return Plates(head, force.reshape(-1, 2, 3) @ head.source.log_from_world, mass)


def _forces_of(log: Path) -> Path:
    return log.parent / FORCES / f"{log.stem}.csv"


def _person(log: Path) -> tuple[float, float]:
    """Their mass and height."""
    remedy = "Give each log a row with its name, mass_kg and height_m, between tabs."
    if not (found := [folder / PEOPLE for folder in log.absolute().parents[:2] if (folder / PEOPLE).is_file()]):
        raise InputError(log, f"there is no {PEOPLE} in its folder or the one above", remedy)
    people = {row["name"]: row for row in _rows(found[0], ("name", "mass_kg", "height_m"), "\t")}
    try:
        mass, height = (float(people[log.stem][name]) for name in ("mass_kg", "height_m"))
    except (KeyError, TypeError, ValueError):
        mass = height = math.nan
    if not (0 < mass < math.inf and 0 < height < math.inf):
        raise InputError(found[0], f"it has no mass and height for {log.stem}", remedy)
    return mass, height


def _rows(path: Path, columns: Sequence[str], delimiter: str = ",") -> list[dict[str, str]]:
    reader = csv.DictReader(path.read_text("utf-8-sig", "replace").splitlines(), delimiter=delimiter)
    if missing := [name for name in columns if name not in (reader.fieldnames or ())]:
        raise InputError(path, f"it has no column {missing[0]}", f"Give it the header {', '.join(columns)}.")
    return list(reader)
