"""A body's movement, on the project's humanoid."""

from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics
from egomjx.motion.scene import Scene

FPS = 30
"""Frames a second, for every motion and head track."""


def frames_of(frames: slice, length: int) -> range:
    """Those that a slice takes from a motion or a head track."""
    if not isinstance(frames, slice):
        raise TypeError(f"Frames are taken by a slice, as in [30:90], and not by {type(frames).__name__}.")
    if (taken := range(length)[frames]).step != 1:
        raise ValueError(f"A slice of frames has no step, as they are always {FPS} a second.")
    return taken


@dataclass(frozen=True, eq=False)
class Motion:
    """The humanoid's pose, 30 times a second. Z is up and the floor is at z = 0."""

    qpos: Float[np.ndarray, "time 76"]
    """The root's position and wxyz quaternion, then the hinge angles, at the humanoid's own size."""

    name: str = ""

    scale: float = 1.0
    """The person's size over the humanoid's. Positions in the person's world are the humanoid's times this."""

    scene: Scene | None = None
    """The objects about it, with a leading axis over its frames. Like `qpos`, they are at the humanoid's own size."""

    notes: tuple[str, ...] = ()
    """What was repaired in reading its file, a sentence each."""

    def __len__(self) -> int:
        return len(self.qpos)

    def __getitem__(self, frames: slice) -> "Motion":
        """Some of the frames, with their scene."""
        frames_of(frames, len(self))
        return replace(self, qpos=self.qpos[frames], scene=self.scene and self.scene.at(frames))

    @property
    def joints(self) -> Float[np.ndarray, "time 24 3"]:
        """Positions in the person's world, in SMPL's order."""
        return kinematics.forward(self.qpos).joints * self.scale

    def moved(self, offset: Float[np.ndarray, "3"]) -> "Motion":
        """With its scene. The offset is at the humanoid's size."""
        qpos = self.qpos + np.pad(offset, (0, self.qpos.shape[1] - 3))
        return replace(self, qpos=qpos, scene=self.scene and self.scene.moved(offset))

    def mirrored(self) -> "Motion":
        """The same movement with left and right exchanged."""
        scene = None if self.scene is None else self.scene.mirrored()
        return replace(self, qpos=kinematics.mirror(self.qpos), name=f"{self.name} mirrored", scene=scene)
