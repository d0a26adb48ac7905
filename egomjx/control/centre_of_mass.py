"""The path of a person's centre of mass, and with it the sum of the forces on them.

The simulated body has the right posture, but it lands early and hard. What was measured has the right rhythm, but is a
head and not a centre of mass. So the path takes its slow part from one and its quick part from the other, by least
squares: a complementary filter.
"""

import numpy as np
from jaxtyping import Bool, Float
from scipy.linalg import solveh_banded
from scipy.ndimage import convolve1d

from egomjx.motion.motion import FPS

GRAVITY = 9.81  # m/s², in the person's world. The humanoid's is this over their scale.

TOUCH = 0.025
"""Of the weight. A smaller force counts as none: it is about the 20 N that force plates are read with."""

CROSSOVER = 1.0  # Hz. Squats and bows, where the head overshoots the centre of mass, are below it, and steps above.
CUTOFF = 7.0  # Hz. Above it, a tracker's second difference is mostly noise.

_FIRM = 1e4  # The weight of an acceleration that must hold, against 1 for one that is only wanted.
_ROUNDS = 10  # Of finding further frames of flight. Two or three nearly always find them all.
_MEDIAN_SIXTH_DIFFERENCE = 0.6745 * 924**0.5  # Of unit Gaussian noise: the squares of 1, 6, 15, 20... sum to 924.

_OFFSETS = np.arange(-7, 8)
_LOW_PASS = np.sinc(2 * CUTOFF / FPS * _OFFSETS) * np.cos(np.pi * _OFFSETS / 16) ** 2  # In a Hann window.

Series = Float[np.ndarray, " time"]


def vertical(
    simulated: Series, measured: Series, assist: Series, airborne: Bool[np.ndarray, " time"]
) -> tuple[Series, Series]:
    """The heights, and the support that they need, from the two paths' heights. Forces are in weights.

    The ground never pulls, so wherever it would have to, as well as where the body is `airborne`, the path is a flight.
    """
    wanted = 1 + _acceleration(measured) / GRAVITY - assist
    for _ in range(_ROUNDS):
        path, net = _nearest(simulated, np.where(airborne, 0, wanted) + assist - 1, np.where(airborne, _FIRM, 1))
        support = net + 1 - assist
        airborne, before = airborne | (support < TOUCH), airborne
        if (airborne == before).all():
            break
    return path, np.where(airborne, 0, support)


def horizontal(simulated: Series, wanted: Series, assist: Series, support: Series) -> tuple[Series, Series]:
    """The path along one level axis, and the friction that it needs, from the friction that is `wanted`.

    That is changed least where there is least support to grip with.
    """
    path, net = _nearest(simulated, wanted + assist, 1 / (support**2 + 1 / _FIRM))
    return path, net - assist


def noise(path: Series) -> float:
    """The deviation of its white noise. A body's own motion has next to no sixth difference in most frames."""
    return float(np.median(np.abs(np.diff(path, 6)))) / _MEDIAN_SIXTH_DIFFERENCE if len(path) >= FPS else 0.0


def _acceleration(path: Series) -> Series:
    """Low-passed. Each end repeats its neighbour's."""
    if len(path) < 3:
        return np.zeros(len(path))
    return convolve1d(np.pad(np.diff(path, 2), 1, "edge") * FPS**2, _LOW_PASS / _LOW_PASS.sum(), mode="nearest")


def _nearest(path: Series, net: Series, weight: Series) -> tuple[Series, Series]:
    """The x that minimises Σ weight (x'' - g net)² + ω⁴ (x - path)², with ω the crossover; and its x'' / g."""
    if len(path) < 3:
        return path, net
    weight, step = weight[1:-1], GRAVITY / FPS**2
    bands = np.zeros((3, len(path)))  # Of the normal equations, from the diagonal down.
    bands[0] = np.convolve(weight, [1, 4, 1]) + (2 * np.pi * CROSSOVER / FPS) ** 4
    bands[1, :-1], bands[2, :-2] = np.convolve(weight, [-2, -2]), weight
    lacking = weight * (step * net[1:-1] - np.diff(path, 2))
    path = path + solveh_banded(bands, np.convolve(lacking, [1, -2, 1]), lower=True)
    return path, np.concatenate([net[:1], np.diff(path, 2) / step, net[-1:]])
