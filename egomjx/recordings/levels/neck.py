"""The path of the joint that the head turns on, which looking about does not move."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float
from scipy.ndimage import uniform_filter1d

from egomjx.body import kinematics, rotations, skeleton
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS

STANDING = float(kinematics.forward(kinematics.REST_QPOS).joints[skeleton.HEAD, 2])
"""The neck's level, bolt upright."""


class Neck(NamedTuple):
    """At the humanoid's size. Places and directions on the floor are complex numbers."""

    place: Complex[np.ndarray, " time"]
    level: Float[np.ndarray, " time"]
    speed: Float[np.ndarray, " time"]
    facing: Complex[np.ndarray, " time"]
    pitch: Float[np.ndarray, " time"]

    @classmethod
    def of(cls, eyes: Float[np.ndarray, "time 3"], world_from_head: Float[np.ndarray, "time 4"]) -> "Neck":
        joint = eyes - rotations.rotate(world_from_head, skeleton.EYES)
        position = uniform_filter1d(joint, FPS // 4, axis=0)
        speed = FPS * np.linalg.norm(np.diff(position, axis=0, prepend=position[:1]), axis=1)
        pitch = np.arcsin(np.clip(rotations.rotate(world_from_head, rotations.X)[:, 2], -1, 1))
        facing = np.exp(1j * rotations.heading(world_from_head))
        return cls(position[:, 0] + 1j * position[:, 1], position[:, 2], speed, facing, pitch)

    def at(self, frames: slice | np.ndarray) -> "Neck":
        return Neck(*(field[frames] for field in self))


def stretches(head: HeadTrack) -> list[Neck]:
    """One for each of `head.stretches`."""
    return [Neck.of(head.position[frames] / head.scale, head.world_from_head[frames]) for frames in head.stretches]
