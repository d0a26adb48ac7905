"""Unbroken stretches of a track."""

import numpy as np
from jaxtyping import Bool, Float
from scipy.ndimage import find_objects, label, maximum_filter1d, minimum_filter1d, uniform_filter1d

from egomjx.motion.motion import FPS

_JITTER = 11  # Frames, whose mean has under a third of a tracker's noise.


def runs(flags: Bool[np.ndarray, " time"]) -> list[slice]:
    return [run for (run,) in find_objects(label(flags)[0])]


def durations(time: Float[np.ndarray, "pose"], starts: Bool[np.ndarray, "pose"]) -> Float[np.ndarray, "pose"]:
    """For each row, how long the stretch that holds it lasts."""
    first = np.flatnonzero(starts)
    return (time[np.append(first[1:] - 1, -1)] - time[first])[np.cumsum(starts) - 1]


def spread(values: Float[np.ndarray, "time n"], frames: int) -> Float[np.ndarray, " time"]:
    """The widest range of any column within so many frames about each."""
    return (maximum_filter1d(values, frames, axis=0) - minimum_filter1d(values, frames, axis=0)).max(axis=1)


def still(values: Float[np.ndarray, "time n"], frames: int) -> Bool[np.ndarray, " time"]:
    """The stretches of at least so many frames in which, but for their noise, the values keep within 1."""
    frames |= 1
    middles = spread(uniform_filter1d(values, _JITTER, axis=0), frames - _JITTER + 1) < 1
    middles[: frames // 2] = middles[-(frames // 2) :] = False
    return maximum_filter1d(middles, frames)


def when(first: int, count: int) -> str:
    """For a note on so many spells, of which the first starts at this frame."""
    return f"from {first / FPS:.1f} s" if count == 1 else f"{count} times, first at {first / FPS:.1f} s"
