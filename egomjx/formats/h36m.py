"""Human3.6M as the forecasting literature keeps it: a line of comma-separated numbers for each frame.

The first three move the root and the next three turn it. Each three after those are a joint's exponential map.
Human3.6M has 99 in all, but another skeleton may have any multiple of three.
"""

from pathlib import Path

import numpy as np
from jaxtyping import Float

from egomjx.errors import InputError

FPS = 50
ROOT_NUMBERS = 6

_REMEDY = "Give Human3.6M's exponential maps: 99 numbers a line, with commas between them."
_LARGEST = 1e6  # Even a root in millimetres stays far below this.


def parse(text: str, source: str | Path) -> Float[np.ndarray, "time size"]:
    rows: list[np.ndarray] = []
    for number, line in enumerate(text.splitlines(), start=1):
        if not line.strip():
            continue
        try:
            row = np.array(line.strip().removesuffix(",").split(","), float)
        except ValueError:
            raise InputError(source, f"line {number} holds something that is not a number", _REMEDY) from None
        if rows and len(row) != len(rows[0]):
            cause = f"line {number} has {len(row)} numbers, and the first has {len(rows[0])}"
            raise InputError(source, cause, "Copy the file again: it may have been cut short.")
        if len(row) % 3 or len(row) <= ROOT_NUMBERS:
            raise InputError(source, f"line {number} has {len(row)} numbers", _REMEDY)
        if not (np.abs(row) < _LARGEST).all():
            raise InputError(source, f"line {number} holds a number that is huge or not finite", "Repair or cut it.")
        rows.append(row)
    if not rows:
        raise InputError(source, "it holds no frame", _REMEDY)
    return np.array(rows, np.float32)
