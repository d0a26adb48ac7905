"""Which tracker is on the hip and which on each foot. VMC gives only serial numbers, and SteamVR may give no role."""

import math
import re
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from egomjx.body import skeleton
from egomjx.live.poses import Packet
from egomjx.motion.motion import FPS
from egomjx.recordings.logs.parts import LOWER_BODY

# Heights are shares of the eyes' height. On 101 takes of people who stand, hips are at 0.57 to 0.71 and feet are below
# 0.16. A chest is at 0.8, a knee at 0.3, and an elbow is as high as a hip but further to the side.
_HIP_LEVEL, _HIP_SPREAD = 0.62, (0.3, 0.17, 0.13)  # m ahead, m to the side, and a share.
_FOOT_LEVEL, _FOOT_SPREAD = 0.21, 0.6  # A share, and m along the floor.
_HELD = 0.75  # Times the misfit of a tracker that has the part already, so that two do not take turns.

_UPRIGHT, _NOD = 0.92, 0.6  # Of the eyes' recent height, and the cosine of the head's tilt. Only then are places noted.
_SINK, _RISE = 0.002 / FPS, 0.05 / FPS  # By which the highest eyes and a tracker's lowest share are forgotten.
_MEMORY = 5 * FPS  # Frames over which a place is averaged.
_EVERY = 5  # Frames between two choices, unless a tracker has appeared, first moved or been left behind.
_NECK = float(skeleton.EYES[0])  # m behind the eyes.

_REST, _LEFT_BEHIND = 0.01, 1.2  # m. No foot stays within the first while the head travels the second.
_REACH = (1.2, 2.3, 2.3)  # m from the eyes to a hip and to each foot.

# No abbreviations. A log's short names would be found in serial numbers: LHR is a left hand's rotation there.
_NAMES = {
    "hip": re.compile("hip|waist|pelvis"),
    "left foot": re.compile("left.?(foot|ankle)|(foot|ankle).?left"),
    "right foot": re.compile("right.?(foot|ankle)|(foot|ankle).?right"),
    "other": re.compile("head|neck|chest|spine|shoulder|elbow|arm|wrist|hand|thigh|leg|knee|toe|camera|keyboard"),
}

_ECHO, _ECHOES = 1e-4, 3  # m, and how often a pose is the same to within that before it is no chance.


@dataclass(eq=False)
class _Tracker:
    named: str | None
    """The part of `LOWER_BODY` that its name says, or "other"."""

    rest: list[float]
    head: list[float]
    """Where it and the head were when it last moved."""

    moved: bool = False
    left_behind: bool = False

    frames: int = 0
    ahead: float = 0.0
    leftward: float = 0.0
    level: float = 0.0
    """Its mean place about the neck, over those frames."""

    lowest: float = math.inf

    def follow(self, position: list[float], head: list[float]) -> None:
        if math.dist(position, self.rest) > _REST:
            self.rest, self.head, self.moved, self.left_behind = position, head, True, False
        elif math.dist(head[:2], self.head[:2]) > _LEFT_BEHIND:
            self.left_behind, self.frames, self.lowest = True, 0, math.inf

    def note(self, offset: complex, level: float) -> None:
        self.frames = min(self.frames + 1, _MEMORY)
        self.ahead += (offset.real - self.ahead) / self.frames
        self.leftward += (offset.imag - self.leftward) / self.frames
        self.level += (level - self.level) / self.frames
        self.lowest = min(self.lowest + _RISE, level)

    def misfit(self, part: int) -> float:
        """How far it keeps from the place of a part of `LOWER_BODY`. Below 1 it could be on that."""
        if not self.frames:
            return math.inf
        if part:
            return max(self.lowest / _FOOT_LEVEL, math.hypot(self.ahead, self.leftward) / _FOOT_SPREAD)
        place = self.ahead, self.leftward, self.level - _HIP_LEVEL
        return math.hypot(*(each / spread for each, spread in zip(place, _HIP_SPREAD, strict=True)))


class TrackerFinder:
    """Goes by a name that says a part, and otherwise by the place below the head that a tracker keeps to."""

    def __init__(self) -> None:
        self._known: dict[str, _Tracker] = {}
        self._parts = ["", "", ""]
        self._highest, self._frames = 0.0, 0
        self._states: list[tuple[str, bool, bool]] = []

    def forget(self, name: str) -> None:
        self._known.pop(name, None)

    def parts(
        self, trackers: Mapping[str, Float[np.ndarray, "3"]], head: np.ndarray, world_from_head: np.ndarray
    ) -> list[str]:
        """Takes each frame in turn, and names the trackers on its hip, left foot and right foot, with "" for none."""
        eyes, (w, x, y, z) = head.tolist(), world_from_head.tolist()
        self._highest = max(self._highest - _SINK, eyes[2])
        upright = eyes[2] > _UPRIGHT * self._highest and 1 - 2 * (x * x + y * y) > _NOD
        facing = complex(w, z) ** 2 / (w * w + z * z + 1e-12)
        places = {name: position.tolist() for name, position in trackers.items()}
        for name, place in places.items():
            if name not in self._known:
                self._known[name] = _Tracker(_named(name), place, eyes)
            (tracker := self._known[name]).follow(place, eyes)
            if upright and not tracker.left_behind:
                offset = complex(place[0] - eyes[0], place[1] - eyes[1]) * facing.conjugate() + _NECK
                tracker.note(offset, place[2] / eyes[2])
        self._frames += 1
        states = [(name, tracker.moved, tracker.left_behind) for name, tracker in self._known.items()]
        if states != self._states or not self._frames % _EVERY:
            self._states = states
            self._assign()
        return [
            name if name in places and math.dist(places[name], eyes) < reach else ""
            for name, reach in zip(self._parts, _REACH, strict=True)
        ]

    def _assign(self) -> None:
        """A lost tracker keeps its part, so that no other takes it."""
        worn = {name: tracker for name, tracker in self._known.items() if not tracker.left_behind}
        parts = ["", "", ""]
        for name, tracker in worn.items():
            if tracker.named in LOWER_BODY:
                part = LOWER_BODY.index(tracker.named)
                parts[part] = parts[part] or name * (tracker.moved or tracker.misfit(part) < 1)

        nameless = {name: tracker for name, tracker in worn.items() if tracker.named is None}
        parts[0] = parts[0] or next(iter(_likeliest(nameless, 0, self._parts[:1])), "")
        nameless.pop(parts[0], None)
        free = [part for part in (1, 2) if not parts[part]]
        feet = sorted(_likeliest(nameless, 1, self._parts[1:])[: len(free)], key=lambda name: -worn[name].leftward)
        if len(feet) == 1 and len(free) == 2 and worn[feet[0]].leftward < 0:
            free = [2]
        for part, name in zip(free, feet, strict=False):
            parts[part] = name
        self._parts = parts


def _named(name: str) -> str | None:
    return next((part for part, pattern in _NAMES.items() if pattern.search(name.lower())), None)


def _likeliest(trackers: Mapping[str, _Tracker], part: int, holders: Sequence[str]) -> list[str]:
    """Those that could be on a part, the best first. Until one of them has moved, they may be spares that lie about."""
    misfits = {name: tracker.misfit(part) * (_HELD if name in holders else 1) for name, tracker in trackers.items()}
    ranked = sorted((not trackers[name].moved, misfit, name) for name, misfit in misfits.items() if misfit < 1)
    return [] if not ranked or ranked[0][0] else [name for _, _, name in ranked]


class Echoes:
    """Tells our own output, which a relay may hand back as trackers. Following it would lock the legs."""

    def __init__(self) -> None:
        self._sent: deque[tuple[int, ...]] = deque(maxlen=3 * FPS)
        self._recent: set[tuple[int, ...]] = set()  # The same, to look up.
        self._counts: dict[str, int] = {}
        self._last: dict[str, tuple[int, ...]] = {}

    def sent(self, joints: Float[np.ndarray, "3 3"]) -> None:
        self._sent.extend(map(_rounded, joints.tolist()))
        self._recent = set(self._sent)

    def without(self, packet: Packet) -> Packet:
        """The packet, less the trackers that have been at the very places of a pelvis or ankle that we sent."""
        for name, sample in packet.trackers.items():
            if (place := _rounded(sample.position.tolist())) in self._recent and place != self._last.get(name):
                self._counts[name], self._last[name] = self._counts.get(name, 0) + 1, place
        if not (names := self.names):
            return packet
        return packet._replace(trackers={name: each for name, each in packet.trackers.items() if name not in names})

    @property
    def names(self) -> list[str]:
        return [name for name, count in self._counts.items() if count >= _ECHOES]


def _rounded(position: list[float]) -> tuple[int, ...]:
    return round(position[0] / _ECHO), round(position[1] / _ECHO), round(position[2] / _ECHO)
