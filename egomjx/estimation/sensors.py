"""What a kinematic policy is given: the tracked parts of the body and what is about them, at the humanoid's size."""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from egomjx.body import rotations, skeleton
from egomjx.body.arrays import Array
from egomjx.estimation.surroundings import Nearest, blurred_ground
from egomjx.motion.head import Hands, HeadTrack, Trackers
from egomjx.motion.scene import Scene

WALKING_HEIGHT = 1.5  # m, of the head's joint.

_NOTHING = Nearest.of(Scene.empty(1), np.zeros(3))


class JointSensors(NamedTuple):
    """The two wrists, or the pelvis and the two ankles."""

    position: Float[Array, "... joints 3"]
    world_from_joint: Float[Array, "... joints 4"]

    tracked: Float[Array, "... joints"]
    """1 or 0."""

    oriented: Float[Array, "... joints"]
    """1 where the orientation is known. A hand that has none may be a controller in the palm, and not the wrist."""

    @classmethod
    def of(cls, position: np.ndarray, world_from_joint: np.ndarray | None, tracked: np.ndarray) -> "JointSensors":
        tracked = tracked & np.isfinite(position).all(axis=-1)
        turns = np.full((*tracked.shape, 4), np.nan) if world_from_joint is None else world_from_joint
        oriented = tracked & np.isfinite(turns).all(axis=-1)
        turns = np.where(oriented[..., None], turns, rotations.IDENTITY)
        return cls(np.where(tracked[..., None], position, 0), turns, 1.0 * tracked, 1.0 * oriented)

    @classmethod
    def absent(cls, frames: int, joints: int) -> "JointSensors":
        return cls.of(np.zeros((frames, joints, 3)), None, np.zeros((frames, joints), bool))

    @classmethod
    def of_hands(cls, hands: Hands, scale: float) -> "JointSensors":
        sensors = cls.of(hands.position / scale, hands.world_from_wrist, hands.tracked)
        if not hands.gripped:
            return sensors
        palm = rotations.rotate(sensors.world_from_joint, skeleton.OFFSETS[skeleton.HANDS])
        return sensors._replace(position=sensors.position - sensors.oriented[..., None] * palm)

    @classmethod
    def of_trackers(cls, trackers: Trackers, scale: float) -> "JointSensors":
        return cls.of(trackers.joints / scale, trackers.world_from_joint, trackers.tracked)

    def moved(self, offset: Float[Array, "... 3"]) -> "JointSensors":
        return self._replace(position=self.position + offset * self.tracked[..., None])


class Sensors(NamedTuple):
    """In the world frame."""

    joint: Float[Array, "... 3"]
    """The top of the neck. Unlike the eyes, it stays put when the wearer looks about."""

    world_from_head: Float[Array, "... 4"]
    hands: JointSensors
    trackers: JointSensors
    ground: Float[Array, "..."]
    nearest: Nearest

    @classmethod
    def of(cls, head: HeadTrack, scene: Scene | None) -> "Sensors":
        """The scene is at the humanoid's size, with a leading axis over the track's frames."""
        joint, frames, scale = head_joint(head), len(head), head.scale
        hands = JointSensors.of_hands(head.hands, scale) if head.hands else JointSensors.absent(frames, 2)
        trackers = JointSensors.of_trackers(head.trackers, scale) if head.trackers else JointSensors.absent(frames, 3)
        if scene is None:
            nothing = Nearest(*(np.zeros((frames, *values.shape)) for values in _NOTHING))
            return cls(joint, head.world_from_head, hands, trackers, np.zeros(frames), nothing)
        return cls(joint, head.world_from_head, hands, trackers, blurred_ground(scene, joint), Nearest.of(scene, joint))

    def at(self, frames: Array | slice) -> "Sensors":
        return jax.tree.map(lambda values: values[frames], self)

    def moved(self, offset: Float[Array, "3"]) -> "Sensors":
        hands, trackers = self.hands.moved(offset), self.trackers.moved(offset)
        return self._replace(joint=self.joint + offset, hands=hands, trackers=trackers)


def head_joint(head: HeadTrack) -> Float[np.ndarray, "time 3"]:
    return head.position / head.scale - rotations.rotate(head.world_from_head, skeleton.EYES)
