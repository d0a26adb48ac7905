"""From orientations to hinge angles that are continuous and within their ranges."""

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.kinematics import Pose
from egomjx.motion.motion import FPS
from egomjx.retarget import timing

MAX_STEP = np.radians(75)  # rad a frame. Past it a hinge has gone round through gimbal lock or from stop to stop.

_LOW, _HIGH = skeleton.HINGE_RANGES.T
_DEPTHS = np.zeros(len(skeleton.BODIES), int)
for _body, _parent in enumerate(skeleton.PARENTS[1:], start=1):
    _DEPTHS[_body] = _DEPTHS[_parent] + 1


def _angles(pose: Pose, world_from_parent: Float[np.ndarray, "time 24 4"]) -> Float[np.ndarray, "time 76"]:
    local = rotations.multiply(rotations.inverse(world_from_parent), pose.world_from_body)
    local[:, 0] = pose.world_from_body[:, 0]
    qpos = kinematics.to_qpos(pose.joints[:, 0], local)
    centre = (_LOW + _HIGH) / 2
    qpos[:, 7:] = (qpos[:, 7:] - centre + np.pi) % (2 * np.pi) - np.pi + centre
    return qpos


def exact(pose: Pose) -> Float[np.ndarray, "time 76"]:
    """The pose as it is, within the hinges' ranges or not."""
    qpos = _angles(pose, pose.world_from_body[:, skeleton.PARENTS])
    qpos[:, 3:7] = rotations.continuous(rotations.normalize(qpos[:, 3:7]))
    return qpos


def limited(pose: Pose) -> Float[np.ndarray, "time 76"]:
    """Where a hinge meets its stop, the joints after it make up the difference as far as they can."""
    qpos = exact(pose)
    for depth in range(1, _DEPTHS.max() + 1):
        hinges = skeleton.BODY_HINGES[_DEPTHS[1:] == depth].ravel()
        wanted = qpos[:, 7 + hinges]
        held = np.clip(wanted, _LOW[hinges], _HIGH[hinges])
        for body in np.split(np.arange(len(hinges)), len(hinges) // 3):
            jumps = np.abs(np.diff(held[:, body], axis=0)).max(axis=1) > MAX_STEP
            if jumps.any():
                held[:, body] = timing.bridged(held[:, body], timing.glitches(jumps, FPS, seconds=0.2))
        qpos[:, 7 + hinges] = held
        changed = np.flatnonzero((np.abs(held - wanted) > 1e-9).any(axis=1))
        if len(changed):
            later = 7 + skeleton.BODY_HINGES[_DEPTHS[1:] == depth + 1].ravel()
            world_from_parent = kinematics.forward(qpos[changed]).world_from_body[:, skeleton.PARENTS]
            again = _angles(Pose(pose.joints[changed], pose.world_from_body[changed]), world_from_parent)
            qpos[np.ix_(changed, later)] = again[:, later]
    return qpos
