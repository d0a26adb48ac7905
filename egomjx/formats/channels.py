"""What the readers of motion files share: numbers as they are written, and the ways in which a file is damaged."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from egomjx.errors import InputError
from egomjx.motion.capture import MAX_VALUE

EXPORT_AGAIN = "Export or copy it again."

UNPACKING_ERRORS = (
    OSError, EOFError, ValueError, OverflowError, RuntimeError, zipfile.BadZipFile, tarfile.TarError, zlib.error,
    lzma.LZMAError,
)  # fmt: skip
"""What the standard library raises for a damaged or encrypted archive."""


def numbers(words: Sequence[str], source: str, place: str) -> Float[np.ndarray, "word"]:
    """Finite numbers, with a decimal point or comma. `place` completes a message: "in frame 3"."""
    try:
        values = np.array(words, dtype=float)
    except ValueError:
        values = np.array([_number(word) for word in words])
    if not (good := np.abs(values) <= MAX_VALUE).all():
        raise InputError(source, f"{words[int(np.argmin(good))][:40]!r} {place} is not a usable number", EXPORT_AGAIN)
    return values


def _number(word: str) -> float:
    try:
        return float(word.replace(",", ".").replace("−", "-"))
    except ValueError:
        return np.nan
