"""Whether the wearer is being carried, as far as the past can tell.

The cues are those of `recordings.repairs.glides`: a sudden switch, and travel with no bob. That module judges whole
trips, and takes milliseconds to. Vectors along the floor are complex numbers here, which Python is quick with.
"""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

from egomjx.motion.motion import FPS
from egomjx.recordings.repairs.glides import LEAST_BOB

_MOVING = 0.4  # m/s
_STOPPED = 0.25  # m/s
_REST = 0.4  # Of a trip's speed. Whoever moved faster before it has turned, and not started.

# Frames to gain a speed in, frames to keep it, and that speed in m/s. Legs take longer, or drop the head as they push.
_SWITCHES = ((2, 1, 1.4), (4, 3, 0.85), (8, 1, 1.7))
_DIP, _WAVER = 0.15, 0.08  # Of the speed gained: the range of the vertical speed, and the change in what is kept.

# Frames, the least speed in m/s, and the bob over the speed that any walker has in that time, or any runner.
_CRUISES = ((24, _MOVING, LEAST_BOB), (18, 0.8, 1.3 * LEAST_BOB), (12, 2.2, LEAST_BOB))

_RAMP = 8  # Frames. Most games reach their full speed within a quarter of a second.
_RECENT, _SMOOTH = 12, 3 * LEAST_BOB  # Frames, and the bob over the speed below which a rider takes no steps in them.
_CHANGE = 0.5  # Of a ride's speed. A wearer who bobs and departs from it by more has got off.
_FADE = 0.75  # A frame's share of the last one's speed, as a body that has set off is brought to a stand.


class Glides:
    """It takes each frame's velocities in turn, in m/s."""

    def __init__(self) -> None:
        self._along: deque[complex] = deque(maxlen=FPS)
        self._up: deque[float] = deque(maxlen=FPS)
        self._frames = 0  # Of the ride so far.
        self._cruise = 0.0
        self._ride = self._own = 0j

    @property
    def carried(self) -> bool:
        return self._frames > 0

    def add(self, along: complex, up: float, neck: complex, feet: Sequence[complex]) -> complex:
        """The ride's velocity, from that of the eyes along the floor and up, of the neck, and of each tracked foot."""
        self._along.append(along)
        self._up.append(up)
        standing = any(abs(foot) < _STOPPED for foot in feet) and abs(along) > _MOVING
        goes_on = self.carried and not standing and self._goes_on()
        if not (goes_on or (not standing and (self._is_switched() or self._is_cruising()))):
            self._frames, self._own, self._ride = 0, neck, 0j
            return 0j
        self._frames = self._frames + 1 if goes_on else 1
        if self._frames <= _RAMP or self._bob(_RECENT) < _SMOOTH * self._cruise:
            self._cruise = abs(along)
        # Feet show the ride itself, so the wearer's own leans are kept. Of two, one may be in a step.
        expected = self._ride if goes_on else neck
        self._own *= _FADE
        self._ride = min(feet, key=lambda foot: abs(foot - expected)) if feet else neck - self._own
        return self._ride

    def _goes_on(self) -> bool:
        speed = max(abs(self._along[-back]) for back in (1, 2))  # A game may miss a frame.
        steady = self._frames <= _RAMP or abs(speed - self._cruise) < _CHANGE * self._cruise
        return speed > _STOPPED and (steady or self._bob(_RECENT) < _SMOOTH * self._cruise)

    def _is_switched(self) -> bool:
        along, speed = self._along, abs(self._along[-1])
        for ramp, kept, least in _SWITCHES:
            if len(along) < ramp + kept or abs(before := along[-ramp - kept]) > _REST * speed:
                continue
            if (gain := abs(along[-1] - before)) > least:
                up = list(self._up)[-ramp - kept :]
                if max(up) - min(up) < _DIP * gain and abs(along[-1] - along[-kept]) < _WAVER * gain:
                    return True
        return False

    def _is_cruising(self) -> bool:
        if abs(self._along[-1]) < _MOVING:
            return False
        for frames, slowest, least_bob in _CRUISES:
            along = list(self._along)[-frames:]
            under_way = len(along) == frames and min(map(abs, along)) > slowest
            if under_way and self._bob(frames) < least_bob * abs(sum(along)) / frames:
                return True
        return False

    def _bob(self, frames: int) -> float:
        """The spread of the vertical speed. Pairs of frames halve a tracker's noise, and keep the steps."""
        up = [(first + second) / 2 for first, second in pairwise(list(self._up)[-frames:])]
        mean = sum(up) / len(up)
        return math.sqrt(sum((each - mean) ** 2 for each in up) / len(up))
