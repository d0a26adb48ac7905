"""Filters along a leading axis over time, on NumPy or JAX arrays. Beyond each end, the end's value is repeated."""

import numpy as np
from jaxtyping import Float

from egomjx.body.arrays import Array


def neighbours(values: Float[Array, "time ..."], offsets: np.ndarray) -> Float[Array, "time offsets ..."]:
    frames = np.arange(len(values))
    return values[np.clip(frames[:, None] + offsets, 0, frames[-1])]


def smooth(values: Float[Array, "time ..."], sigma: float) -> Float[Array, "time ..."]:
    """A Gaussian filter, with `sigma` in frames."""
    radius = int(4 * sigma + 0.5)
    offsets = np.arange(-radius, radius + 1)
    taps = np.exp(-0.5 * (offsets / sigma) ** 2).reshape(-1, *[1] * (values.ndim - 1))
    # Summing changes and not values keeps the digits of a position that is far from the origin.
    return values + ((neighbours(values, offsets) - values[:, None]) * (taps / taps.sum())).sum(axis=1)


def denoise(values: Float[Array, "time ..."], sigma: float) -> Float[Array, "time ..."]:
    """Smooths, and puts back the smooth part of what that took, so that a swing keeps its size."""
    once = smooth(values, sigma)
    return once + smooth(values - once, sigma)


def dilate(values: Float[Array, "time ..."], radius: int) -> Float[Array, "time ..."]:
    """The greatest value within `radius` frames."""
    return neighbours(values, np.arange(-radius, radius + 1)).max(axis=1)


def previous(values: Float[Array, "time ..."]) -> Float[Array, "time ..."]:
    return neighbours(values, np.array([-1]))[:, 0]


def rate(values: Float[Array, "time ..."]) -> Float[Array, "time ..."]:
    """The change in a frame, by central differences."""
    around = neighbours(values, np.array([-1, 1]))
    return (around[:, 1] - around[:, 0]) / 2
