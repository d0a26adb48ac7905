"""The path of a head."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, skeleton
from egomjx.motion.motion import Motion


@dataclass(frozen=True, eq=False)
class HeadTrack:
    """Where the wearer's head was, 30 times a second. Z is up and the floor is at z = 0."""

    position: Float[np.ndarray, "time 3"]
    """Between the eyes, in metres in the wearer's world."""

    world_from_head: Float[np.ndarray, "time 4"]
    """Unit wxyz quaternions. The head looks along its +x, with +z up."""

    height: float = skeleton.STATURE
    """The wearer's, standing, in metres."""

    name: str = ""

    breaks: tuple[int, ...] = ()
    """The frames at which tracking resumes after a long gap. An estimate starts afresh at each and counts a reset."""

    notes: tuple[str, ...] = ()
    """What was assumed or repaired in reading it, a sentence each."""

    def __len__(self) -> int:
        return len(self.position)

    @property
    def scale(self) -> float:
        """The wearer's size over the humanoid's."""
        return self.height / skeleton.STATURE

    @classmethod
    def of(cls, motion: Motion) -> "HeadTrack":
        """What a perfect tracker between the eyes would have recorded."""
        pose = kinematics.forward(motion.qpos)
        position = kinematics.eyes(pose) * motion.scale
        return cls(position, pose.world_from_body[:, skeleton.HEAD], skeleton.STATURE * motion.scale, motion.name)
