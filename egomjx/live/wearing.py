"""Whether the headset is on a head, as far as the past can tell."""

import math
from collections import deque

import numpy as np

from egomjx.body import rotations
from egomjx.live.poses import Frame
from egomjx.motion.motion import FPS
from egomjx.recordings.poses import Poses
from egomjx.recordings.repairs import unworn

MEMORY = 20 * FPS  # Frames, which outlast the longest taking off.

_EVERY, _RECENT = FPS // 2, 2 * FPS  # Frames between looks, and those in which a rest must show.
_QUIET = 0.02  # m. A headset that has moved further within a second is not looked at.
_SHIFT, _TURN = 0.03, math.radians(3)  # m and rad, by which one that is picked up moves, and a knocked one does not.


class Wearing:
    """A headset is off from when it has lain still until it is moved. Its taking off shows only in hindsight."""

    def __init__(self) -> None:
        self.off_since: float | None = None
        """When it was last seen on a head, while it lies still."""

        self._frames: deque[Frame] = deque(maxlen=MEMORY)
        self._rest: Frame | None = None
        self._count = 0

    def add(self, frame: Frame) -> None:
        if frame.fresh:
            self._frames.clear()
        self._frames.append(frame)
        self._count += 1
        if rest := self._rest:
            turn = np.linalg.norm(rotations.difference(frame.world_from_head, rest.world_from_head))
            if math.dist(frame.position, rest.position) > _SHIFT or turn > _TURN:
                self._rest = self.off_since = None
        elif not self._count % _EVERY and len(self._frames) > FPS and (since := self._taken_off()) is not None:
            self._rest, self.off_since = frame, since

    def _taken_off(self) -> float | None:
        frames = list(self._frames)
        if math.dist(frames[-1].position, frames[-FPS].position) > _QUIET or not unworn.at_rest(
            _poses(frames[-_RECENT:])
        ):
            return None
        head, hands = _poses(frames), np.stack([frame.hands for frame in frames], axis=1)
        if np.ptp(head.position, axis=0).max() < 1e-9:  # No real headset: a fixed pose, sent to try things out.
            return None
        off = unworn.find(head, np.ones(len(frames), bool), list(hands))
        return float(head.time[max(np.flatnonzero(~off), default=0)]) if off[-1] else None


def _poses(frames: list[Frame]) -> Poses:
    return Poses(
        *map(np.array, zip(*((each.time, each.position, each.world_from_head) for each in frames), strict=True))
    )
