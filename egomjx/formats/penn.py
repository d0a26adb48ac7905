"""Penn Action's annotations: a MATLAB file with 13 joints for each frame of a video."""

import io
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.errors import InputError

JOINTS = (
    "head", "right_shoulder", "left_shoulder", "right_elbow", "left_elbow", "right_wrist", "left_wrist",
    "right_hip", "left_hip", "right_knee", "left_knee", "right_ankle", "left_ankle",
)  # fmt: skip
"""The files' columns, by the person's own sides. The data set's README names the sides the other way round."""

_TABLES = ("x", "y", "visibility")


class Annotation(NamedTuple):
    joints: Float[np.ndarray, "time 13 2"]
    """Pixels right of and below the picture's top left corner. Hidden joints are NaN: the files' are not reliable."""

    for_training: bool


def decode(content: bytes, source: str | Path) -> Annotation:
    from scipy.io import loadmat

    remedy = "Give a file from Penn Action's `labels` folder, or one like it."
    try:
        fields = loadmat(io.BytesIO(content), variable_names=[*_TABLES, "train"])
    except Exception:  # What SciPy raises depends on where the file is hurt.
        raise InputError(source, "it is damaged, or is not a MATLAB file of version 7.2 or lower", remedy) from None
    for name in (*_TABLES, "train"):
        if not isinstance(values := fields.get(name), np.ndarray) or values.dtype.kind not in "biuf" or not values.size:
            raise InputError(source, f"it has no numbers called `{name}`", remedy)
    x, y, visibility = (fields[name] for name in _TABLES)
    if not x.shape == y.shape == visibility.shape == (len(x), len(JOINTS)):
        shapes = ", ".join(f"`{name}` is {fields[name].shape}" for name in _TABLES)
        raise InputError(source, f"it needs {len(JOINTS)} joints for each frame, but {shapes}", remedy)
    joints = np.stack([x, y], axis=-1).astype(float) - 0.5  # MATLAB puts the first pixel's centre at 1.
    joints[(visibility == 0) | ~np.isfinite(joints).all(axis=-1)] = np.nan
    if np.isnan(joints).all():
        raise InputError(source, "none of its joints is visible", "Remove it, or annotate its video.")
    return Annotation(joints, bool(fields["train"].flat[0] > 0))
