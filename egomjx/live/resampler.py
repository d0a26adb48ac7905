"""From poses that come at any rate, late, twice or not at all, to 30 frames a second."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from operator import attrgetter

import numpy as np

from egomjx.live.hands import HandFinder
from egomjx.live.poses import Frame, Packet, Sample
from egomjx.live.trackers import TrackerFinder
from egomjx.motion.motion import FPS
from egomjx.recordings.mounts import Devices

WAIT = 0.025  # s that a frame waits for stragglers. At 60 a second, the next pose is up to 17 ms away.
GAP = 0.3  # s. A shorter silence is bridged by a straight line, and in a longer one tracking has stopped.
EYE_LEVELS = (0.0, 3.0)  # m. A head outside them is not tracked above this floor.

# No head moves or turns by more than a fixed part, which allows for a packet out of turn, plus a rate times the time.
_LEAP, _LEAP_RATE = 0.15, 4.0  # m, m/s
_TWIST, _TWIST_RATE = 0.45, 10.0  # rad, rad/s
_SNAP, _SNAP_RATE = 0.1, 5.0  # rad, rad/s. A turn beyond these may be a game's.

_INSTANT = 1e-3  # s. Poses closer than this are of one moment.
_HOLD = 0.06  # s that a controller's or a tracker's last pose stands in for the next.
_MOST_SAMPLES, _MOST_DEVICES = 512, 16
_TIME = attrgetter("time")
_LOST = Sample(math.nan, np.full(3, np.nan), np.full(4, np.nan))


class _Path:
    """A device's recent poses, in order of time."""

    def __init__(self, first: Sample) -> None:
        self.samples = [first]

    def index(self, time: float) -> int:
        """Of the first pose that is not before this time."""
        return bisect_left(self.samples, time - _INSTANT, key=_TIME)

    def add(self, sample: Sample) -> None:
        in_turn = sample.time - _INSTANT > self.samples[-1].time
        index = len(self.samples) if in_turn else self.index(sample.time)
        if index == len(self.samples) or self.samples[index].time > sample.time + _INSTANT:
            self.samples.insert(index, sample)
            del self.samples[:-_MOST_SAMPLES]
        elif sample.time >= self.samples[index].time:  # Of a burst with no clock, the last is the nearest to now.
            self.samples[index] = sample._replace(time=self.samples[index].time)

    def around(self, time: float) -> tuple[Sample, Sample, float]:
        """The poses on either side of a time, and how far it is from one to the other. Past an end, that end twice."""
        index = self.index(time)
        before, after = self.samples[max(index - 1, 0)], self.samples[min(index, len(self.samples) - 1)]
        return before, after, 1.0 if before is after else min((time - before.time) / (after.time - before.time), 1.0)

    def pose(self, time: float) -> Sample | None:
        """None where the device is lost."""
        before, after, share = self.around(time)
        if before is not after and after.time - before.time <= GAP:
            return _between(before, after, share)
        if abs(after.time - time) <= _INSTANT:
            return after
        return before if 0 <= time - before.time <= _HOLD else None


class _Paths(dict[str, _Path]):
    """Those of one kind of device, by name."""

    def add(self, samples: Mapping[str, Sample], forget: Callable[[str], None] = lambda name: None) -> None:
        for name, sample in samples.items():
            if name in self:
                self[name].add(sample)
                continue
            if len(self) == _MOST_DEVICES:
                stalest = min(self, key=lambda name: self[name].samples[-1].time)
                del self[stalest]
                forget(stalest)
            self[name] = _Path(sample)

    def poses(self, time: float) -> dict[str, Sample]:
        return {name: pose for name, path in self.items() if (pose := path.pose(time))}


class Resampler:
    """Frames are counted from the first pose, and afresh after each gap or recentring."""

    def __init__(self) -> None:
        self.poses = self.recentrings = 0

        self.stray_level: float | None = None
        """The height of the last head pose, if it was refused for that."""

        self._head: _Path | None = None
        self._controllers, self._trackers, self._logged = _Paths(), _Paths(), _Paths()
        self._hands, self._parts = HandFinder(), TrackerFinder()
        self._leap: Sample | None = None
        self._start, self._given = 0.0, 0

    def is_tracking(self, now: float) -> bool:
        return self._head is not None and now - self._head.samples[-1].time <= GAP + WAIT

    def add(self, packet: Packet) -> None:
        self._controllers.add(packet.controllers, self._hands.forget)
        self._trackers.add(packet.trackers, self._parts.forget)
        self._logged.add(packet.logged)
        if (head := packet.head) and packet.arrival - head.time <= GAP:
            self.stray_level = None if EYE_LEVELS[0] < head.position[2] < EYE_LEVELS[1] else float(head.position[2])
            if self.stray_level is None:
                self.poses += 1
                self._add_head(head)

    def forget(self, tracker: str) -> None:
        self._trackers.pop(tracker, None)
        self._parts.forget(tracker)

    def frames(self, now: float) -> list[Frame]:
        """Those that have become due, and have a head's pose on either side."""
        frames: list[Frame] = []
        if self._head is None:
            return frames
        while (time := self._start + self._given / FPS) <= min(now - WAIT, self._head.samples[-1].time + _INSTANT):
            before, after, share = self._head.around(time)
            if _twist(before, after) > _SNAP + _SNAP_RATE * (after.time - before.time):
                share = round(share)  # No frame lies half-way through a snap turn, or neither half would show as one.
            frames.append(self._frame(time, _between(before, after, share)))
            self._given += 1
        return frames

    def _add_head(self, sample: Sample) -> None:
        if self._head is None or sample.time - self._head.samples[-1].time > GAP:
            self._begin(sample)
        elif sample.time < self._start:
            return
        elif _follows(self._head.around(sample.time)[0], sample):
            self._head.add(sample)
            self._leap = None
        elif (leap := self._leap) and 0 < sample.time - leap.time <= GAP and _follows(leap, sample):
            # One pose far from the rest is a glitch. Two that agree show that the world has moved.
            self.recentrings += 1
            self._begin(leap).add(sample)
        else:
            self._leap = sample

    def _begin(self, sample: Sample) -> _Path:
        self._head, self._leap, self._start, self._given = _Path(sample), None, sample.time, 0
        for path in (*self._controllers.values(), *self._trackers.values(), *self._logged.values()):
            del path.samples[: min(path.index(sample.time), len(path.samples) - 1)]
        return self._head

    def _frame(self, time: float, head: Sample) -> Frame:
        controllers, trackers = self._controllers.poses(head.time), self._trackers.poses(head.time)
        hands = self._hands.hands(_positions(controllers), head.position, head.world_from_device)
        parts = self._parts.parts(_positions(trackers), head.position, head.world_from_device)
        poses = [*map(controllers.get, hands), *map(trackers.get, parts)]
        _, position, turn = zip(*(pose or _LOST for pose in poses), strict=True)
        devices, logged = Devices(np.array(position), np.array(turn)), self._logged.poses(head.time)
        return Frame(time, head.position, head.world_from_device, devices, hands + parts, not self._given, logged)


def _positions(samples: Mapping[str, Sample]) -> dict[str, np.ndarray]:
    return {name: sample.position for name, sample in samples.items()}


def _between(before: Sample, after: Sample, share: float) -> Sample:
    """Between poses this close, a line between the quaternions is as good as a slerp, in a tenth of the time."""
    first, second = before.world_from_device, after.world_from_device
    turn = (1 - share) * first + math.copysign(share, first @ second) * second
    position = before.position + share * (after.position - before.position)
    return Sample(before.time + share * (after.time - before.time), position, turn / math.sqrt(turn @ turn))


def _follows(before: Sample, after: Sample) -> bool:
    """Whether a head could have gone from one pose to the other."""
    seconds = abs(after.time - before.time)
    leap = math.dist(before.position, after.position)
    return leap <= _LEAP + _LEAP_RATE * seconds and _twist(before, after) <= _TWIST + _TWIST_RATE * seconds


def _twist(before: Sample, after: Sample) -> float:
    return 2 * math.acos(min(abs(before.world_from_device @ after.world_from_device), 1))
