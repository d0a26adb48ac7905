"""A walker's speed from the rate of the head's bob, which needs no unit of length."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

SPAN = 2.4
"""Seconds of path to judge by: about four steps."""

# These are read off the CMU training subjects, walking and running, at the humanoid's size.
_STEP_PER_RATE = 0.35  # m·s. People lengthen their steps as they quicken them, in nearly fixed proportion.
_SLOWEST = 1.25  # Steps a second. What rises and falls more slowly is seldom a walk.
_STEEPEST = 0.06  # The bob's amplitude over a step's length. More is a hop, a dance or a jog on the spot.
_PUREST = 0.5  # The least share of the head's rise and fall that is at the rate of its steps.

_FEWEST = 2.9  # Steps. Fewer could be one dip of the head.
_RATES = np.arange(1.0, 3.6, 0.025)


class Pace(NamedTuple):
    seen: float
    """The speed in the path's own unit."""

    likely: float
    """In m/s, of someone the humanoid's size who steps at this rate."""


def pace_of(time: Float[np.ndarray, "frame"], position: Float[np.ndarray, "frame 3"]) -> Pace | None:
    """From the sine that best fits the height of a Z-up path. None if that is not the bob of a walk or a run."""
    if np.ptp(time) < SPAN / 2 or len(time) < 12:
        return None
    slow, _ = np.linalg.qr(np.vander(time - time.mean(), 4))
    phase = 2 * np.pi * _RATES[:, None] * time
    waves, height = np.stack([np.sin(phase), np.cos(phase)], axis=1), position[:, 2]
    waves, height = waves - waves @ slow @ slow.T, height - height @ slow @ slow.T
    overlap = waves @ height
    amplitudes = np.linalg.solve(waves @ waves.swapaxes(1, 2) + 1e-6 * np.eye(2), overlap[..., None])[..., 0]
    explained = np.sum(amplitudes * overlap, axis=1)
    best = explained.argmax()
    waypoints = np.linspace(0, len(time) - 1, 4).astype(int)  # Few, so that the sway adds nothing.
    speed = np.linalg.norm(np.diff(position[waypoints, :2], axis=0), axis=1).sum() / np.ptp(time)
    rate, amplitude = _RATES[best], np.linalg.norm(amplitudes[best])
    steps = rate >= max(_SLOWEST, _FEWEST / np.ptp(time)) and amplitude * rate < _STEEPEST * speed
    if not steps or explained[best] <= _PUREST * (height @ height):
        return None
    return Pace(float(speed), float(_STEP_PER_RATE * rate**2))
