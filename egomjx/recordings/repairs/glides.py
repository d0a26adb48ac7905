"""Where a head travels as no legs could take it: without the bob of steps, or from one sudden switch to another.

Paths are in metres with Z up, at 30 frames a second.
"""

from functools import partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from egomjx.motion.motion import FPS
from egomjx.recordings.spells import runs, spread

LEAST_BOB = 0.018
"""Over the speed. The smoothest walkers in the training motion bob by 0.02 to 0.03."""

_LEAST_RHYTHMIC_BOB = 0.003  # A filter may have all but smoothed the steps away, and then only their rhythm shows.
_PROOF = 0.5  # m of travel, each weighed by the logarithm of how far its bob falls short.
_MOVING, _STROLL = 0.3, 0.8  # m/s
_BOB_FRAMES, _RHYTHM_FRAMES = 45, 75  # Three steps, and five.
_LAGS = range(8, 25)  # Frames that a step lasts, from a sprinter's to a stroller's.
_RUNNING_LAG, _LONGEST_STEP = 15, 1.3  # Frames, m. Only a runner's steps are longer.
_BRISK, _STEADY = 1.5, 0.25  # m/s, and the share of its speed by which a cruise varies.
_CRUISE = 4.5  # m, gained on a brisk walker at a steady pace with no rhythm. Hurdles and turns gain up to 3.5.

_RAMP = 4  # Frames to either side of a switch. Most games reach their full speed within a quarter of a second.
_SPANS = (6 * FPS, 3 * FPS // 2)  # Frames beside a switch that give a trip's velocity, on a straight and in a bend.
_ALONE, _SHORTEST_ALONE = 2.0, 3 * FPS  # With one switch only, how much closer it must fit, and the least frames.
_REST = 0.4  # Of a trip's speed. Whoever moves faster beside it has turned back, and not stopped.
_SLOWEST_STICK, _SHORTEST_DASH = 0.9, 0.8  # m/s, m. A boxer's head starts and stops as suddenly, but within less.


class Gait(NamedTuple):
    """What a path shows of steps, about each of its moves from one frame to the next."""

    velocity: Float[np.ndarray, "move 3"]
    seen: Bool[np.ndarray, "move"]

    speed: Float[np.ndarray, "move"]
    """Over the floor, without the sway of a stride."""

    bounce: Float[np.ndarray, "move"]
    """The vertical speed, at the rates of steps."""

    bob: Float[np.ndarray, "move"]
    """Its root mean square."""

    @classmethod
    def of(cls, position: Float[np.ndarray, "frame 3"], seen: Bool[np.ndarray, "move"]) -> "Gait":
        """Moves that are not `seen` were filled in by a line, so they prove nothing and get their neighbours' pace."""
        velocity = FPS * np.diff(position, axis=0)
        for axis in velocity.T[:2]:
            axis[~seen] = np.interp(np.flatnonzero(~seen), np.flatnonzero(seen), axis[seen])
        speed = np.linalg.norm(gaussian_filter1d(velocity[:, :2], FPS / 3, axis=0), axis=1)
        clean, steady, steadier = (gaussian_filter1d(velocity[:, 2], frames) for frames in (1, 4, 15))
        quick, slow = (uniform_filter1d((clean - trend) ** 2, _BOB_FRAMES) for trend in (steady, steadier))
        # A stroll has slow steps, and so has any walk in a log whose rate is taken too low.
        power = np.where(speed < _STROLL, slow, quick)
        return cls(velocity, seen, speed, clean - steady, np.sqrt(np.maximum(power, 1e-12)))

    def rhythm(self) -> Float[np.ndarray, "move"]:
        """How like the bounce is to itself one step later, up to 1, for steps that could give the speed."""
        bounce, rhythm = self.bounce - gaussian_filter1d(self.bounce, 3), np.zeros(len(self.speed))
        for lag in _LAGS:
            before, after = np.pad(bounce, (lag, 0)), np.pad(bounce, (0, lag))
            products = [2 * before * after, (before**2 + after**2) * (before * after != 0)]
            alike, size = uniform_filter1d(products, _RHYTHM_FRAMES)[:, lag // 2 :][:, : len(rhythm)]
            possible = (lag <= _RUNNING_LAG) | (self.speed * lag / FPS < _LONGEST_STEP)
            rhythm = np.maximum(rhythm, possible * alike / np.maximum(size, 1e-12))
        return rhythm


def find_glides(gait: Gait) -> Bool[np.ndarray, "move"]:
    """Each trip is judged whole, so that a wearer who ducks or sways for a moment is still carried."""
    gliding, rhythm = _switched(gait), gait.rhythm()
    least = np.exp(np.interp(rhythm, [0.5, 0.8], np.log([LEAST_BOB, _LEAST_RHYTHMIC_BOB])))
    proof = gait.seen * gait.speed / FPS * np.log(np.maximum(least * gait.speed / gait.bob, 1))
    stepping = (rhythm > 0.6) & (gait.bob > LEAST_BOB * gait.speed)
    steady = spread(gait.speed[:, None], _BOB_FRAMES) < _STEADY * gait.speed
    cruise = gait.seen * steady * (rhythm < 0.55) * np.maximum(gait.speed - _BRISK, 0) / FPS
    for trip in runs((gait.speed > _MOVING) & ~stepping):
        # One smooth moment in a long scramble over rough ground does not make all of it a glide.
        gliding[trip] |= proof[trip].sum() > max(_PROOF, 0.05 * gait.speed[trip].sum() / FPS)
        gliding[trip] |= cruise[trip].sum() > _CRUISE
    for trip in runs(gait.speed > _MOVING):
        gliding[trip] = _continued(gliding[trip], gait.speed[trip])
    return gliding


def _continued(gliding: Bool[np.ndarray, "move"], speed: Float[np.ndarray, "move"]) -> Bool[np.ndarray, "move"]:
    """A rider who starts to bounce is still carried: nobody gets off and walks on at the very same speed."""
    if gliding.mean() < 0.2:
        return gliding
    gliding, alike = gliding.copy(), np.abs(speed / np.median(speed[gliding]) - 1) < _STEADY
    for stretch in runs(alike):
        gliding[stretch] |= gliding[stretch].mean() > 0.2
    return gliding


def _switched(gait: Gait) -> Bool[np.ndarray, "move"]:
    """Trips that gain their whole speed at once and lose it at once, which shows even under a dancing wearer."""
    velocity = gait.velocity[:, :2]
    path, padded = np.cumsum(velocity, axis=0) / FPS, np.pad(velocity, ((_RAMP, _RAMP), (0, 0)), mode="edge")
    change = uniform_filter1d(padded[2 * _RAMP :] - padded[: -2 * _RAMP], 3, axis=0)
    size = np.linalg.norm(uniform_filter1d(change, _RAMP + 1, axis=0), axis=1)
    sudden = (size == maximum_filter1d(size, 2 * _RAMP + 1)) & (size > _SLOWEST_STICK / 2)
    switches: list[int] = np.flatnonzero(sudden & ~maximum_filter1d(~gait.seen, 2 * _RAMP + 1)).tolist()
    rests = np.cumsum(np.linalg.norm(uniform_filter1d(velocity, 2 * FPS, axis=0), axis=1) < _MOVING)

    def fits(step: np.ndarray, start: int, end: int, beside: slice, strictness: float) -> bool:
        """Whether a switch leads from rest to these moves' velocity. The more they bob, the closer it must be."""
        seconds = (end - start) / FPS
        cruise = (path[end] - path[start]) / seconds
        if (speed := np.linalg.norm(cruise)) < max(_SLOWEST_STICK, _SHORTEST_DASH / seconds):
            return False
        if len(velocity[beside]) == 0 or np.linalg.norm(velocity[beside].mean(axis=0)) > _REST * speed:
            return False
        during, anyway = (np.mean(gait.bounce[moves] ** 2) for moves in (slice(start, end), beside))
        bob = np.sqrt(max(during - anyway, during / 10)) / speed + 1e-6
        # The leaps, lunges and sidesteps of the training motion fall just outside this.
        return bool(strictness * np.linalg.norm(step - cruise) / speed < min(0.2 * np.log(0.13 * seconds / bob), 0.55))

    switched, last = np.zeros(len(velocity), bool), len(velocity) - 1

    def starts(on: int, off: int, strictness: float = 1.0) -> bool:
        before = slice(max(on - 2 * FPS, 0), max(on - _RAMP, 0))
        return any(fits(change[on], on, min(on + span, off), before, strictness) for span in _SPANS)

    def stops(on: int, off: int, strictness: float = 1.0) -> bool:
        after = slice(off + _RAMP, off + 2 * FPS)
        return any(fits(-change[off], max(off - span, on), off, after, strictness) for span in _SPANS)

    def unbroken(on: int, off: int) -> bool:
        return bool(off - on <= 2 * FPS or rests[off - FPS] == rests[on + FPS])

    for index, on in enumerate(switches):
        for off in takewhile(partial(unbroken, on), switches[index + 1 : index + 40]):
            if starts(on, off) and stops(on, off):
                switched[max(on - _RAMP, 0) : off + _RAMP] = True
                break
        # The log may start or end in the middle of a ride, and then one switch must show it.
        if last - on > _SHORTEST_ALONE and unbroken(on, last) and starts(on, last, _ALONE):
            switched[max(on - _RAMP, 0) :] = True
        if on > _SHORTEST_ALONE and unbroken(0, on) and stops(0, on, _ALONE):
            switched[: on + _RAMP] = True
    return switched
