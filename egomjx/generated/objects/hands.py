"""Inverse kinematics of the arms, to put both palms on an upright face. Axes of length 2 are left, then right."""

import numpy as np
from jaxtyping import Float
from scipy.spatial.transform import Rotation

from egomjx.body import kinematics, rotations, skeleton
from egomjx.generated.footsteps import SIDES

WRIST_RISE = np.radians(46)  # From the horizontal. The knuckles bend through the rest, so that the hand is upright.
ELBOW_OUT = 0.45  # How far the elbows point outwards, for each unit that they point down and back.

_COLLARS, _SHOULDERS, _ELBOWS, _WRISTS, _HANDS = (
    skeleton.bodies(f"left_{part}", f"right_{part}") for part in ("collar", "shoulder", "elbow", "wrist", "hand")
)
_UPPER_ARM, _FOREARM = skeleton.OFFSETS[[_ELBOWS[0], _WRISTS[0]], 1]
_PALM = skeleton.SHAPES[_WRISTS[0]]


def pressed(
    qpos: Float[np.ndarray, "time 76"], pose: kinematics.Pose, spots: Float[np.ndarray, "time 2 3"], heading: float
) -> Float[np.ndarray, "time 76"]:
    """`qpos` with each wrist's capsule touching its spot, on a face that is met along `heading`.

    An arm that cannot reach stops just short of straight.
    """
    forward = np.array([np.cos(heading), np.sin(heading), 0])
    outward = SIDES[:, None] * np.cross(rotations.Z, forward)
    palm = np.cos(WRIST_RISE) * forward + np.sin(WRIST_RISE) * rotations.Z
    wrists = spots - _PALM.size[0] * forward - (_PALM.position[1] + _PALM.size[1]) * palm

    reach = wrists - pose.joints[:, _SHOULDERS]
    line = rotations.normalize(reach)
    distance = np.minimum(np.linalg.norm(reach, axis=-1, keepdims=True), 0.995 * (_UPPER_ARM + _FOREARM))
    along = (_UPPER_ARM**2 - _FOREARM**2 + distance**2) / (2 * distance)
    bulge = _across(ELBOW_OUT * outward - (rotations.Z + forward) / np.sqrt(2), line)
    upper_arm = along * line + np.sqrt(_UPPER_ARM**2 - along**2) * bulge
    forearm = distance * line - upper_arm

    chain = [
        pose.world_from_body[:, _COLLARS],
        _frame(upper_arm, forearm),
        *(_frame(np.broadcast_to(bone, forearm.shape), -outward) for bone in (forearm, palm, rotations.Z)),
    ]
    local = kinematics.local_rotations(qpos)
    for bodies, parent, child in zip((_SHOULDERS, _ELBOWS, _WRISTS, _HANDS), chain, chain[1:], strict=False):
        local[:, bodies] = rotations.multiply(rotations.inverse(parent), child)
    return kinematics.to_qpos(qpos[:, :3], local)


def _across(vector: Float[np.ndarray, "... 3"], unit: Float[np.ndarray, "... 3"]) -> Float[np.ndarray, "... 3"]:
    """The nearest unit vector that is square to `unit`."""
    return rotations.normalize(vector - np.sum(vector * unit, axis=-1, keepdims=True) * unit)


def _frame(bone: Float[np.ndarray, "time 2 3"], front: Float[np.ndarray, "... 2 3"]) -> Float[np.ndarray, "time 2 4"]:
    """The rotation of a part of the arm that lies along `bone`, with the side that is in front at rest to `front`."""
    y = SIDES[:, None] * rotations.normalize(bone)
    x = _across(front, y)
    turns = Rotation.from_matrix(np.stack([x, y, np.cross(x, y)], axis=-1).reshape(-1, 3, 3))
    return turns.as_quat(scalar_first=True).reshape(-1, 2, 4)
