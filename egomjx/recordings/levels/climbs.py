"""Where a head goes up or down from one level to another, before anything is known of the floor."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float
from scipy.ndimage import binary_dilation, binary_opening, gaussian_filter1d

from egomjx.motion.motion import FPS
from egomjx.recordings.levels.neck import STANDING, Neck
from egomjx.recordings.spells import runs

LEAST_RISE = 0.1  # m. Heels and tiptoe raise the head by less.
LEAST_STEP = 0.13  # m. And a floor or a height that is a little wrong adds to them.

_FALLING = 6.0  # m/s² downwards, which only a body in the air keeps up.
_AIRBORNE = 4  # Frames
_BOB = 0.17 * FPS  # Frames of smoothing that hide the bob of a walk.
_SWAY = 0.3 * FPS  # And its sway.
_SLOUCH, _STRIDE_DIP = 0.02, 0.03  # m below bolt upright at ease, and more for each m/s.
_BRISK = 1.5  # m/s
_LEVEL = 0.06  # m/s up or down, under which the head keeps its level.
_PAUSE, _LONG_PAUSE = FPS // 2, 2 * FPS  # Frames for which it may do so on a tread: in passing, and on both feet.
_LANDING = 0.6  # m, which is deeper than any tread.
_BOBBING = 0.08  # m
_SURGE = 0.06  # m/s by which the climb quickens at each step.

_SHORT_FLIGHT, _LONG_FLIGHT = 0.17, 0.9  # m. Nobody walks on bent legs as far down as the second.
_SLOPES, _HILL = (0.13, 1.0), 0.25  # Rise over run: of steps, and the least of a long flight.
_LEAST_RUNS = (0.3, 0.55)  # m, of a step and of a flight. Getting up from a chair or a crouch takes less than that.
_AHEAD = 0.3  # Of the way must be where the head looks. Sitting and lying down go backwards.
_UNEVEN = 0.27  # Of its rise, by which the head may stray from a flight's slope.
_TALLEST_RISER = 0.27  # m
_FASTEST_CLIMB = 0.7  # m/s
_STEADY = 0.045  # m, within which straight legs keep the level. Bent ones do not.
_JOGGING = 1.8  # m/s
_BOWED = np.radians(35)  # Of the gaze from the horizon.


class Profile(NamedTuple):
    """A neck's path without the bob and sway of walking, and without jumps."""

    place: Complex[np.ndarray, " time"]

    level: Float[np.ndarray, " time"]
    """Of the soles, if the wearer is upright."""

    climb: Float[np.ndarray, " time"]
    """In m/s, with the bob left in, as it shows each step."""

    @classmethod
    def of(cls, neck: Neck) -> "Profile":
        place = gaussian_filter1d(neck.place, _SWAY, mode="nearest")
        speed, level = np.abs(_rate(place)), neck.level - STANDING
        airborne = binary_opening(_rate(_rate(level)) < -_FALLING, np.ones(_AIRBORNE))
        frames, grounded = np.arange(len(level)), ~binary_dilation(airborne, iterations=_AIRBORNE)
        if grounded.any():
            level = np.interp(frames, frames[grounded], level[grounded])
        dip = _SLOUCH + _STRIDE_DIP * np.minimum(speed, _BRISK)
        return cls(place, gaussian_filter1d(level, _BOB, mode="nearest") + dip, _rate(level))

    def moves(self) -> list[slice]:
        """The spells in which the level changes one way, in order. At least a frame lies before and after each."""
        rate = _rate(self.level)[1:-1]
        changing = runs(rate > _LEVEL) + runs(rate < -_LEVEL)
        spells = sorted((slice(run.start + 1, run.stop + 1) for run in changing), key=lambda spell: spell.start)
        spells = [spell for spell in self._joined(spells, _PAUSE) if abs(self.rise(spell)) > _BOBBING]
        return self._joined(spells, _LONG_PAUSE)

    def _joined(self, spells: list[slice], pause: int) -> list[slice]:
        """Neighbours that go the same way are one, unless a landing lies between them."""
        joined = spells[:1]
        for spell in spells[1:]:
            last = joined[-1]
            near = spell.start - last.stop < pause and abs(self.place[spell.start] - self.place[last.stop]) < _LANDING
            if near and self.rise(last) * self.rise(spell) > 0:
                spell = slice(joined.pop().start, spell.stop)
            joined.append(spell)
        return joined

    def rise(self, move: slice) -> float:
        return float(self.level[move.stop] - self.level[move.start - 1])

    def surges(self, move: slice) -> int:
        """How many times the head is lifted or let down in a move."""
        from scipy.signal import find_peaks  # It takes half a second to import, and most tracks have no climb.

        climb = np.sign(self.rise(move)) * self.climb[move]
        return len(find_peaks(np.pad(climb, 1), height=2 * _SURGE, prominence=_SURGE, distance=FPS // 4)[0])


class Flight(NamedTuple):
    frames: slice

    rise: float
    """It is negative on the way down."""

    foot: slice
    """The two seconds that are spent at its lower end, as far as the track has them."""

    certain: bool
    """Whether only stairs explain it. One step is never certain, as straightening up in a walk looks the same."""


def flights(neck: Neck) -> list[Flight]:
    """The moves in which the wearer goes ahead from one level to another."""
    profile = Profile.of(neck)
    return [flight for move in profile.moves() if (flight := _flight(neck, profile, move))]


def _flight(neck: Neck, profile: Profile, move: slice) -> Flight | None:
    up, strides = profile.rise(move) > 0, np.diff(profile.place[move.start - 1 : move.stop])
    foot = slice(max(move.start - 2 * FPS, 0), move.start) if up else slice(move.stop, move.stop + 2 * FPS)
    level, below, path = profile.level[move], profile.level[foot], np.cumsum(np.abs(strides))
    height, run, seconds = float(level.max() - np.median(below)), path[-1], len(level) / FPS
    ahead = (strides / neck.facing[move]).real.sum() > _AHEAD * run
    if height < LEAST_STEP or run < _LEAST_RUNS[0] or height > _SLOPES[1] * run or not ahead:
        return None
    calm, upright = np.abs(profile.climb[move]).max() < _FASTEST_CLIMB, abs(np.median(neck.pitch[foot])) < _BOWED
    if height > _LONG_FLIGHT:
        stepped = calm or profile.surges(move) > height / _TALLEST_RISER
        certain = height > _HILL * run and (height > 2 * _LONG_FLIGHT or (stepped and upright))
    elif np.ptp(np.quantile(below, [0.25, 0.75])) > _STEADY or neck.speed[foot].mean() > _JOGGING or not upright:
        return None
    else:
        even = np.abs(level - np.interp(path, [0, run], level[[0, -1]])).max() < _UNEVEN * np.ptp(level)
        steady = np.ptp(below) < _STEADY and len(below) >= FPS // 2
        long = abs(strides.sum()) > _LEAST_RUNS[1] and seconds > 1 and height > max(_SHORT_FLIGHT, _SLOPES[0] * run)
        certain = calm and even and steady and long
    return Flight(move, height if up else -height, foot, bool(certain))


def _rate(values: np.ndarray) -> np.ndarray:
    return np.gradient(values) * FPS if len(values) > 1 else np.zeros_like(values)
