"""From a frame's controllers and trackers to the wrists, the pelvis and the ankles that a stream takes."""

import numpy as np

from egomjx.body import skeleton
from egomjx.live.poses import Frame
from egomjx.motion.head import Hands, HeadTrack, Trackers
from egomjx.recordings.mounts import TRACKERS, Devices, Mounts

_MEMORY = 60.0  # s, in which a change of grip or a strap that slips is followed.
_BATCH = 5  # Frames that are learned from at once, which takes little longer than one does.
_MOST_WAITING = 30  # Frames, on a machine that has no time to spare.


class Calibration:
    """The mountings are learned as the wearer moves, and afresh when a device takes the place of another."""

    def __init__(self) -> None:
        self._mounts, self._names = Mounts(_MEMORY), [""] * 5
        self._waiting: list[Frame] = []
        self._height = skeleton.STATURE

    def limbs(self, frame: Frame, height: float) -> tuple[Hands, Trackers | None]:
        """Takes each frame in turn."""
        pairs = list(zip(frame.names, self._names, strict=True))
        if any(new and old and new != old for new, old in pairs):
            self._mounts, self._waiting = Mounts(_MEMORY), []
        known, self._names = self._names, [new or old for new, old in pairs]
        self._waiting.append(frame)
        self._height = height
        if self._names != known or len(self._waiting) == _MOST_WAITING:
            self._observe()
        trackers = self._mounts.trackers(frame.devices) if any(frame.names[TRACKERS]) else None
        return self._mounts.hands(frame.devices), trackers

    def learn(self) -> None:
        """For when there is time to spare, so that no pose waits for it."""
        if len(self._waiting) >= _BATCH:
            self._observe()

    def _observe(self) -> None:
        poses = ((each.position, each.world_from_head, *each.devices) for each in self._waiting)
        position, turn, *devices = map(np.array, zip(*poses, strict=True))
        self._mounts.observe(HeadTrack(position, turn, self._height), Devices(*devices))
        self._mounts.hands(self._waiting[-1].devices)  # The mountings are solved for when they are first used.
        self._waiting.clear()
