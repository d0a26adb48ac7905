"""Smooth functions of time, sampled at every frame. Time is the first axis."""

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from egomjx.motion.motion import FPS


def smooth(values: Float[np.ndarray, "time ..."], seconds: float) -> Float[np.ndarray, "time ..."]:
    """A Gaussian blur with this standard deviation. A jump becomes a movement about four times as long."""
    return gaussian_filter1d(values, seconds * FPS, axis=0, mode="nearest")


def ease(share: Float[np.ndarray, "..."]) -> Float[np.ndarray, "..."]:
    """From rest at 0 to rest at 1."""
    share = np.clip(share, 0, 1)
    return share**2 * (3 - 2 * share)


def through(frames: int, times: ArrayLike, values: ArrayLike, *, eased: bool = True) -> Float[np.ndarray, "time ..."]:
    """A curve through keys at rising times, held beyond them. If `eased`, it comes to rest at each key."""
    keys = np.asarray(values, dtype=float)
    place = np.interp(np.arange(frames) / FPS, np.asarray(times, dtype=float), np.arange(len(keys)))
    before = place.astype(int)
    share = (place - before).reshape(-1, *[1] * (keys.ndim - 1))
    if eased:
        share = ease(share)
    return keys[before] + share * (keys[np.minimum(before + 1, len(keys) - 1)] - keys[before])


def wander(random: np.random.Generator, frames: int, seconds: float, count: int) -> Float[np.ndarray, "count time"]:
    """Independent noises of unit variance, each smooth over `seconds`."""
    width = seconds * FPS
    noise = gaussian_filter1d(random.standard_normal((count, frames)), width, mode="wrap")
    return noise * np.sqrt(2 * np.sqrt(np.pi) * width)


def fixations(random: np.random.Generator, frames: int, hold: float, count: int) -> Float[np.ndarray, "count time"]:
    """Values from -1 to 1, more often near 0, that rest for about `hold` seconds and then move together."""
    moves_and_rests = random.uniform([0.5, 0.2 * hold], [1.0, 1.8 * hold], (2 * frames // FPS + 1, 2))
    values = random.triangular(-1, 0, 1, (len(moves_and_rests), count))
    return through(frames, np.cumsum(moves_and_rests), np.repeat(values, 2, axis=0)).T
