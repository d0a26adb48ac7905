"""A head track as a source of poses, at its true speed."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Bool

from egomjx.live.poses import Frame, Packet, Sample
from egomjx.motion.head import Hands, HeadTrack, Trackers
from egomjx.motion.motion import FPS
from egomjx.recordings.logs.parts import HANDS, LOWER_BODY

_UNTURNED = np.full((2, 4), np.nan)


class Playback:
    """It starts when it is first asked for poses."""

    malformed, fault = 0, ""

    def __init__(self, head: HeadTrack) -> None:
        self._head, self._tracked = head, _tracked(head)
        self._start: float | None = None
        self._played = 0

    @property
    def finished(self) -> bool:
        return self._played == len(self._head)

    def take(self, now: float) -> list[Packet]:
        self._start = now if self._start is None else self._start
        due = range(self._played, min(int((now - self._start) * FPS) + 1, len(self._head)))
        self._played = due.stop
        return [self._packet(frame, self._start + frame / FPS) for frame in due if self._tracked[frame]]

    def limbs(self, frame: Frame, height: float) -> tuple[Hands | None, Trackers | None]:
        """In place of a `Calibration`: the log's mountings were worked out as it was read, with hindsight."""
        head, at = self._head, round((frame.time - (self._start or 0.0)) * FPS)
        return head.hands and head.hands.at(at), head.trackers and head.trackers.at(at)

    def learn(self) -> None:
        pass

    def _packet(self, frame: int, time: float) -> Packet:
        """A joint's rotation stands for its device's. A wrist that holds no controller gives its position alone."""
        head, hands, worn = self._head, self._head.hands, self._head.trackers
        controllers, trackers = {}, {}
        if hands is not None:
            turns = hands.world_from_wrist[frame] if hands.gripped and hands.world_from_wrist is not None else _UNTURNED
            controllers = _samples(time, HANDS, hands.position[frame], turns, hands.tracked[frame])
        if worn is not None:
            poses = worn.position[frame], worn.world_from_joint[frame]
            trackers = _samples(time, LOWER_BODY, *poses, worn.tracked[frame])
        return Packet(time, Sample(time, head.position[frame], head.world_from_head[frame]), controllers, trackers)


def _samples(
    time: float, names: Sequence[str], position: np.ndarray, turn: np.ndarray, tracked: np.ndarray
) -> dict[str, Sample]:
    return {name: Sample(time, position[at], turn[at]) for at, name in enumerate(names) if tracked[at]}


def _tracked(head: HeadTrack) -> Bool[np.ndarray, "time"]:
    """False on the straight line that leads up to each break, which stands for a gap in the log."""
    tracked = np.ones(len(head), bool)
    for end in head.breaks:
        bends = np.flatnonzero(np.abs(np.diff(head.position[:end, :2], 2, axis=0)).max(axis=1) > 1e-9)
        tracked[bends[-1] + 2 if len(bends) else 0 : end] = False
    return tracked
