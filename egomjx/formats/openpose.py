"""OpenPose's keypoints: a folder with a JSON file for each frame, as its `--write_json` makes."""

import json
import re
from pathlib import Path

import numpy as np
from jaxtyping import Float

from egomjx.errors import InputError
from egomjx.files import read_bytes

JOINTS = tuple(
    f"{side}_{joint}"
    for limb in (("shoulder", "elbow", "wrist"), ("hip", "knee", "ankle"))
    for side in ("right", "left")
    for joint in limb
)
"""The twelve that are read."""

_ROWS = {25: np.r_[2:8, 9:15], 18: np.r_[2:14]}  # Where they are in the BODY_25 and COCO models.
_AGAIN = "Give the folder that OpenPose's --write_json filled, with its BODY_25 or COCO model."


def read_keypoints(folder: Path) -> Float[np.ndarray, "time joints=12 3"]:
    """x to the right, y down, and a confidence that is 0 for a joint not found. Of several people, the clearest."""
    paths = sorted(folder.glob("*.json"), key=lambda path: [int(digits) for digits in re.findall(r"\d+", path.name)])
    if not paths:
        raise InputError(folder, "it is not a folder with JSON files in it", _AGAIN)
    return np.array([_frame(path) for path in paths])


def _frame(path: Path) -> Float[np.ndarray, "joints=12 3"]:
    try:
        people = [np.array(each["pose_keypoints_2d"], float) for each in json.loads(read_bytes(path))["people"]]
        found = [person.reshape(-1, 3)[_ROWS[person.size // 3]] for person in people]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(path, "it does not hold OpenPose's keypoints", _AGAIN) from None
    if not np.isfinite(found).all():
        raise InputError(path, "its keypoints are not all finite", _AGAIN)
    return max(found, key=lambda person: person[:, 2].sum(), default=np.zeros((len(JOINTS), 3)))
