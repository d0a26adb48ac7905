"""E_key, which holds a body to 2-D keypoints from a second camera that films the wearer from the side."""

import numpy as np
from jaxtyping import Bool, Float

from egomjx.body import rotations, skeleton
from egomjx.formats.openpose import JOINTS
from egomjx.motion.motion import Motion

TRUNK = 0.5
"""The distance from the hips to the shoulders, to which both figures are scaled."""

_SURE = 0.1  # The confidence under which a keypoint is left out.
_HIPS, _SHOULDERS = ([JOINTS.index(f"{side}_{part}") for side in ("left", "right")] for part in ("hip", "shoulder"))


def usable(keypoints: Float[np.ndarray, "time joints=12 3"]) -> Bool[np.ndarray, " time"]:
    """The frames that show a whole trunk, from which the origin and the scale come."""
    found = (keypoints[:, _HIPS + _SHOULDERS, 2] > _SURE).all(axis=1)
    return found & (np.linalg.norm(_trunk(keypoints[..., :2]), axis=-1) > 0)


def keypoint_error(motion: Motion, keypoints: Float[np.ndarray, "time joints=12 3"]) -> float:
    """The mean distance from the keypoints, with the body seen from its left throughout or its right: the nearer."""
    if len(motion) != len(keypoints):
        raise ValueError(f"cannot compare {len(motion)} frames with {len(keypoints)}")
    frames = usable(keypoints)
    heading_from_world = rotations.about(rotations.Z, -rotations.heading(motion.qpos[frames, 3:7]))
    joints = rotations.rotate(heading_from_world[:, None], motion.joints[frames][:, skeleton.bodies(*JOINTS)])
    truth, found = _standardised(keypoints[frames, :, :2]), keypoints[frames, :, 2] > _SURE
    views = (_standardised(joints[..., [0, 2]] * [facing, -1]) for facing in (1, -1))
    return min(float(np.linalg.norm(view - truth, axis=-1)[found].mean()) for view in views)


def _trunk(points: Float[np.ndarray, "time joints=12 2"]) -> Float[np.ndarray, "time 2"]:
    return points[:, _SHOULDERS].mean(axis=1) - points[:, _HIPS].mean(axis=1)


def _standardised(points: Float[np.ndarray, "time joints=12 2"]) -> Float[np.ndarray, "time joints=12 2"]:
    centred = points - points[:, _HIPS].mean(axis=1, keepdims=True)
    return TRUNK * centred / np.linalg.norm(_trunk(points), axis=-1)[:, None, None]
