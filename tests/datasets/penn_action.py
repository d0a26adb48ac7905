"""Small data sets in Penn Action's layout."""

import cv2
import numpy as np
from scipy.io import savemat

from egomjx.formats.penn import JOINTS


def annotate(path, joints, train=1, **changes):
    """`joints` are in this project's pixels, with NaN for hidden ones."""
    x, y = np.moveaxis(np.nan_to_num(joints + 0.5, nan=1), -1, 0)
    fields = {"x": x, "y": y, "visibility": np.isfinite(joints[..., 0]), "train": train, "action": "bowl"} | changes
    savemat(path, {name: value for name, value in fields.items() if value is not None})
    return path


def add_video(folder, name, images, joints, train=1):
    (folder / "labels").mkdir(parents=True, exist_ok=True)
    (folder / "frames" / name).mkdir(parents=True)
    annotate(folder / "labels" / f"{name}.mat", joints, train)
    for number, image in enumerate(images, start=1):
        cv2.imwrite(str(folder / "frames" / name / f"{number:06d}.jpg"), image[..., ::-1])


def some_joints(frames):
    return np.random.default_rng(0).uniform(2, 30, (frames, len(JOINTS), 2))
