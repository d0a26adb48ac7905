"""The path of a head, and of the hands, hip and feet if they were tracked too."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from jaxtyping import Bool, Float

from egomjx.body import kinematics, skeleton
from egomjx.motion.motion import FPS, Motion, frames_of
from egomjx.motion.source import Source

TRACKED_JOINTS = skeleton.bodies("pelvis", "left_ankle", "right_ankle")
"""Those that `Trackers` are worn on, in its order."""

LEGS_INFERRED = "The legs are inferred, as no tracker on a foot was used."
"""A note of every estimate that it is true of."""


@dataclass(frozen=True, eq=False)
class Hands:
    """Where the wearer's hands were, frame for frame with the head. Axes of length 2 are left, then right."""

    position: Float[np.ndarray, "time 2 3"]
    """In the wearer's world: the wrist, or a controller held in the hand. It is ignored where not `tracked`."""

    tracked: Bool[np.ndarray, "time 2"]

    world_from_wrist: Float[np.ndarray, "time 2 4"] | None = None
    """Where it is known, and NaN elsewhere. Unless the hands are `gripped`, `position` is then the wrist itself.

    The identity is a T-pose that faces +x: palms down, thumbs forward, and the left hand's fingers along +y.
    """

    gripped: bool = False
    """`position` is a controller in the palm, and `world_from_wrist` was worked out from the way that it turns."""

    def at(self, frames: int | slice | np.ndarray | None) -> "Hands":
        turns = None if self.world_from_wrist is None else self.world_from_wrist[frames]
        return Hands(self.position[frames], self.tracked[frames], turns, self.gripped)


@dataclass(frozen=True, eq=False)
class Trackers:
    """Trackers on the body, frame for frame with the head. Axes of length 3 are the hip, left foot and right foot."""

    position: Float[np.ndarray, "time 3 3"]
    """Of the devices themselves, in the wearer's world. Like the rest, it is ignored where not `tracked`."""

    tracked: Bool[np.ndarray, "time 3"]
    """False throughout for one that is not worn."""

    joints: Float[np.ndarray, "time 3 3"]
    """The pelvis and the ankles, where each device's mounting puts them."""

    world_from_joint: Float[np.ndarray, "time 3 4"]
    """The identity is the rest pose: upright or flat, and facing +x. NaN for a device that gives no rotation."""

    def at(self, frames: int | slice | np.ndarray | None) -> "Trackers":
        return Trackers(self.position[frames], self.tracked[frames], self.joints[frames], self.world_from_joint[frames])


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

    hands: Hands | None = None

    source: Source | None = None
    """The way back to the log's own clock and world, if it was read from one."""

    worn: Bool[np.ndarray, "time"] | None = None
    """False while the headset is off the head, where the track holds still. None if it is worn throughout."""

    seated: bool = False
    """The wearer is known to sit throughout."""

    trackers: Trackers | None = None

    def __len__(self) -> int:
        return len(self.position)

    def __getitem__(self, frames: slice) -> "HeadTrack":
        """Some of the frames, with all that goes with them."""
        taken = frames_of(frames, len(self))
        return replace(
            self,
            position=self.position[frames],
            world_from_head=self.world_from_head[frames],
            breaks=tuple(frame - taken.start for frame in self.breaks if frame in taken[1:]),
            hands=self.hands and self.hands.at(frames),
            trackers=self.trackers and self.trackers.at(frames),
            source=self.source and self.source[frames],
            worn=None if self.worn is None else self.worn[frames],
        )

    @property
    def time(self) -> Float[np.ndarray, "time"]:
        """Each frame's seconds on the recording's own clock, or from 0 if it was not read from one."""
        return np.arange(len(self)) / FPS if self.source is None else self.source.time

    @property
    def scale(self) -> float:
        """The wearer's size over the humanoid's."""
        return self.height / skeleton.STATURE

    @property
    def stretches(self) -> list[slice]:
        """The frames from each break to the next, and before the first."""
        return [slice(*ends) for ends in pairwise(sorted({0, *self.breaks, len(self)}))]

    def until(self, end: int) -> "HeadTrack":
        """The frames before this one."""
        return self[:end]

    @classmethod
    def of(cls, motion: Motion, *, hands: bool = False, trackers: bool = False) -> "HeadTrack":
        """What a perfect tracker between the eyes would have recorded.

        With `hands` there is one on each wrist too, and with `trackers` one on the pelvis and on each ankle.
        """
        pose = kinematics.forward(motion.qpos)
        position, turn = kinematics.eyes(pose) * motion.scale, pose.world_from_body[:, skeleton.HEAD]
        wrists, world_from_wrist = (field[:, skeleton.WRISTS] for field in pose)
        held = Hands(wrists * motion.scale, np.ones((len(motion), 2), bool), world_from_wrist) if hands else None
        joints, everywhere = pose.joints[:, TRACKED_JOINTS] * motion.scale, np.ones((len(motion), 3), bool)
        worn = Trackers(joints, everywhere, joints, pose.world_from_body[:, TRACKED_JOINTS]) if trackers else None
        return cls(position, turn, skeleton.STATURE * motion.scale, motion.name, hands=held, trackers=worn)
