"""Shifts a plan's weight onto its planted feet, by the linear inverted pendulum (Kajita et al., 2003)."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from egomjx.control.action import PENDULUM_SECONDS
from egomjx.control.features import turned
from egomjx.estimation import terrain
from egomjx.estimation.filters import neighbours, smooth
from egomjx.estimation.gait import Stance
from egomjx.motion.motion import FPS

SLACK = np.array([0.045, 0.015])  # m along and across a foot, from its middle, within which it bears weight with ease.
MOST_SHIFT = 0.06  # m
FRAMES = np.arange(-14, 15)

_LAG = PENDULUM_SECONDS * FPS


def weight_shift(centre: Float[Array, "time 2"], stance: Stance) -> Float[Array, "time 2"]:
    """The move of the centre of mass that brings its zero-moment point to the planted feet."""
    # A window may begin in mid-stride, which is no acceleration.
    acceleration = jnp.pad(jnp.diff(centre, 2, axis=0), ((1, 1), (0, 0)))
    point, planted = smooth(centre - _LAG**2 * acceleration, 2), 1 - terrain.airborne(stance.swinging)
    middles = stance.balls + turned(np.array([terrain.MIDDLE, 0]), stance.foot_heading)
    left, right = jnp.unstack(jnp.where(planted[..., None], middles, middles[:, ::-1]), axis=1)
    along = jnp.sum((point - left) * (right - left), axis=-1) / (jnp.sum((right - left) ** 2, axis=-1) + 1e-6)
    headings = jnp.where(planted, stance.foot_heading, stance.foot_heading[:, ::-1])
    heading = jnp.where(along < 0.5, headings[:, 0], headings[:, 1])
    gap = turned(left + jnp.clip(along, 0, 1)[:, None] * (right - left) - point, -heading)
    excess = planted.max(axis=1, keepdims=True) * turned(gap - jnp.clip(gap, -SLACK, SLACK), heading)
    # The pendulum's response to a moment's excess fades with its own time, both before and after.
    response = np.exp(-np.abs(FRAMES) / _LAG) * np.cos(np.pi / 2 * FRAMES / (FRAMES[-1] + 1))
    shift = jnp.sum(neighbours(excess, FRAMES) * (response / response.sum())[:, None], axis=1)
    return shift / jnp.sqrt(1 + jnp.sum(shift**2, axis=-1, keepdims=True) / MOST_SHIFT**2)
