import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

from egomjx.control.action import PENDULUM_SECONDS
from egomjx.estimation import terrain
from egomjx.estimation.gait import Stance
from egomjx.methods.plantrack.balance import MOST_SHIFT, SLACK, weight_shift
from egomjx.motion.motion import FPS

FRAMES = 60
LEFT, RIGHT = MIDDLES = np.array([[0, 0.1], [0, -0.1]])
"""Of the feet, which point along +x."""


def shift(centre, swinging=(0, 0), heading=0.0):
    """The whole arrangement is turned by `heading`, and the answer turned back."""
    turn = np.array([[np.cos(heading), np.sin(heading)], [-np.sin(heading), np.cos(heading)]])
    balls, feet = np.tile((MIDDLES - [terrain.MIDDLE, 0]) @ turn, (FRAMES, 1, 1)), np.zeros((FRAMES, 2))
    stance = Stance(balls, 0 * balls, feet + heading, feet + swinging, feet)
    return np.asarray(jax.jit(weight_shift)((feet + centre) @ turn, stance)) @ turn.T


@pytest.mark.parametrize("centre", [(0, 0), LEFT, (0.04, -0.05)])
def test_weight_between_two_planted_feet_is_left_alone(centre):
    assert_allclose(shift(centre), 0, atol=1e-4)


@pytest.mark.parametrize(("swinging", "side"), [((0, 1), 1), ((1, 0), -1)])
def test_weight_moves_over_the_one_planted_foot(swinging, side):
    missing = 0.01
    found = shift((0, side * (LEFT[1] - SLACK[1] - missing)), swinging)
    assert_allclose(found, np.tile([0, side * missing], (FRAMES, 1)), atol=3e-4)


def test_body_that_leans_far_is_moved_back_by_no_more_than_the_limit():
    found = shift((1.0, 0))
    assert np.all((found[:, 0] > -MOST_SHIFT) & (found[:, 0] < -0.99 * MOST_SHIFT))


def test_body_in_flight_is_left_alone():
    assert_allclose(shift((0.3, 0.3), swinging=(1, 1)), 0, atol=1e-6)


def test_pendulum_that_falls_freely_from_the_planted_foot_is_left_alone():
    """Its centre of mass ends far from the foot, but its zero-moment point is on it all along."""
    seconds = (np.arange(FRAMES) - FRAMES / 2) / FPS
    falling = LEFT - np.outer(0.04 * np.cosh(seconds / PENDULUM_SECONDS), [0, 1])
    middle = FRAMES // 2
    assert abs(shift(falling, (0, 1))[middle, 1]) < 0.002
    assert shift(falling[middle], (0, 1))[middle, 1] > 0.02


def test_weight_begins_to_move_before_the_foot_lifts():
    found = shift((0, 0), np.outer(np.arange(FRAMES) >= 30, [0, 1]))[:, 1]
    assert found[10] == pytest.approx(0, abs=1e-5)
    assert 0.005 < found[27] < found[45]


def test_shift_turns_with_the_body():
    assert_allclose(shift((0.08, 0.02), (0, 1), heading=2.0), shift((0.08, 0.02), (0, 1)), atol=1e-5)
