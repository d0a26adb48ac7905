"""The rotations of a log's other devices. They are written as the head's are, so they wait until its are understood."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.recordings.logs.orientations import Cells, Quaternions, Rotation

Convert = Callable[[Cells], Quaternions]

_UNIT = 0.15  # By which the length of a rounded quaternion may differ from 1.


class Turns(NamedTuple):
    """One device's rotations."""

    cells: Float[np.ndarray, "own n"]
    """From its own rows, as the file has them."""

    at: Float[np.ndarray, "pose"]
    """Where each of the head's poses falls among those rows, or NaN. Cells such as angles cannot be interpolated."""

    convert: Convert | None = None
    """How to read them, if not as the head's."""

    on_device: bool = False
    """Whether they are in the frame of the head's device, and not the world's."""

    def quaternions(self, as_the_heads: Convert) -> Float[np.ndarray, "pose 4"]:
        """NaN where they were lost."""
        written = (np.abs(self.cells) < 1e6).all(axis=1)
        turns = np.full((len(self.cells) + 1, 4), np.nan)
        turns[:-1][written] = (self.convert or as_the_heads)(self.cells[written])
        turns[np.abs(np.linalg.norm(turns, axis=1) - 1) > _UNIT] = np.nan
        at = np.nan_to_num(self.at, nan=len(self.cells))
        before, after = turns[np.floor(at + 1e-6).astype(int)], turns[np.ceil(at - 1e-6).astype(int)]
        return rotations.slerp(rotations.normalize(before), rotations.normalize(after), at - np.floor(at + 1e-6))


def ever_change(cells: Cells) -> bool:
    """A logger that knows no rotation writes nothing, zeros or the identity."""
    cells = cells[np.isfinite(cells).all(axis=1) & cells.any(axis=1)]
    return bool((cells != cells[:1]).any())


def is_alike(rotation: Rotation, heads: Rotation) -> bool:
    """Whether it can be read as the head's is. A forward vector alone cannot: a limb, unlike a head, rolls."""
    whole = rotation.kind != "directions" or len(rotation.columns) == 6
    return whole and (rotation.kind, len(rotation.columns), rotation.named) == (
        heads.kind,
        len(heads.columns),
        heads.named,
    )
