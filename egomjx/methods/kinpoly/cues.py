"""What the kinematic policy is told of the head: a window from 0.4 s ago to 1 s ahead."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations, skeleton
from egomjx.body.arrays import Array, namespace
from egomjx.methods.features import POINT, Feature, vector
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS

OFFSETS = np.array([-12, -8, -5, -2, 0, 2, 4, 6, 9, 12, 16, 20, 25, 30])
PAST, FUTURE = -OFFSETS[0], OFFSETS[-1]

WALKING_HEIGHT = 1.5  # m, of the head's joint.
_SPAN = 2  # Frames on each side of a second difference. A wider one hides a tracker's jitter, and the steps too.


class Cues(NamedTuple):
    """A head track at the humanoid's size, in the world frame."""

    joint: Float[Array, "... 3"]
    """The top of the neck. Unlike the eyes, it stays put when the wearer looks about."""

    acceleration: Float[Array, "... 3"]
    """Of that joint. Its bob tells when a foot lands, and its sway which one."""

    world_from_head: Float[Array, "... 4"]

    @classmethod
    def of(cls, head: HeadTrack) -> "Cues":
        """With PAST frames added before the track and FUTURE after it, in which the head carries on as it was going."""
        joint = head_joint(head)
        joint = np.pad(joint, ((PAST + _SPAN, FUTURE + _SPAN), (0, 0)), "reflect", reflect_type="odd")
        middle = joint[_SPAN:-_SPAN]
        acceleration = (joint[2 * _SPAN :] - 2 * middle + joint[: -2 * _SPAN]) * (FPS / _SPAN) ** 2
        return cls(middle, acceleration, np.pad(head.world_from_head, ((PAST, FUTURE), (0, 0)), "edge"))

    def at(self, frames: Array) -> "Cues":
        return Cues(*(field[frames] for field in self))

    def windows(self, frames: Array) -> "Cues":
        """The window about each of these frames, counted from the track's own first."""
        return self.at(frames[..., None] + PAST + OFFSETS)


def head_joint(head: HeadTrack) -> Float[np.ndarray, "time 3"]:
    return head.position / head.scale - rotations.rotate(head.world_from_head, skeleton.EYES)


def now(window: Cues) -> Cues:
    return window.at(np.argmax(OFFSETS == 0))


def features(window: Cues, heading: Float[Array, ""], past: bool = True) -> list[Feature]:
    """One window in a heading's frame, scaled to about 1."""
    heading_from_world, here = rotations.about(rotations.Z, -heading), now(window).joint
    chosen = np.flatnonzero(past | (OFFSETS >= 0))
    window, seconds = window.at(chosen), (np.abs(OFFSETS[chosen, None]) + 3) / FPS
    heading_from_head = rotations.multiply(heading_from_world, window.world_from_head)
    path = rotations.rotate(heading_from_world, window.joint - here) / seconds
    jolts = namespace(here).arcsinh(rotations.rotate(heading_from_world, window.acceleration))
    return [
        vector("head_height", 6 * (here[2] - WALKING_HEIGHT), [1]),
        vector("head_path", path * np.array([1.5, 3, 5]), POINT),
        vector("head_acceleration", jolts, POINT),
        vector("gaze", rotations.rotate(heading_from_head, rotations.X), POINT),
        vector("head_roll", 2 * rotations.rotate(heading_from_head, rotations.Y)[:, 2], [-1]),
    ]
