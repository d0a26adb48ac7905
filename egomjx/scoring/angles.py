"""EgoPose's metrics, which compare angles and velocities and so do not count drift. See docs/metrics.md."""

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, rotations
from egomjx.motion.motion import FPS, Motion


def pose_error(motion: Motion, reference: Motion) -> float:
    """E_pose: the mean Euclidean distance between the 69 hinge angles, in radians."""
    return _mean_distance(motion.qpos[:, 7:], reference.qpos[:, 7:])


def velocity_error(motion: Motion, reference: Motion) -> float:
    """E_vel: the same for all 75 velocities. The root's linear one is seen from its own heading."""
    return _mean_distance(_velocities(motion), _velocities(reference))


def average_acceleration(motion: Motion) -> float:
    """A_acc: the mean size of a hinge's acceleration, in rad/s²."""
    return float(np.abs(np.diff(motion.qpos[:, 7:], n=2, axis=0)).mean() * FPS**2)


def _velocities(motion: Motion) -> Float[np.ndarray, "time-1 75"]:
    qvel = kinematics.velocity(motion.qpos[:-1], motion.qpos[1:], 1 / FPS)
    heading_from_world = rotations.about(rotations.Z, -rotations.heading(motion.qpos[:-1, 3:7]))
    return np.concatenate([rotations.rotate(heading_from_world, qvel[:, :3]) * motion.scale, qvel[:, 3:]], axis=-1)


def _mean_distance(a: Float[np.ndarray, "time n"], b: Float[np.ndarray, "time n"]) -> float:
    if len(a) != len(b):
        raise ValueError(f"cannot compare {len(a)} frames with {len(b)}")
    return float(np.linalg.norm(a - b, axis=-1).mean())
