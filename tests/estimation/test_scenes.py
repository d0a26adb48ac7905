import numpy as np
import pytest
from numpy.testing import assert_allclose

from egomjx import Scene
from egomjx.estimation import surroundings, terrain
from egomjx.motion.scene import CHAIR

STEP = Scene.single("step", (1.5, 0), (1, 1, 0.2))  # Its near edge is at x = 1.


def test_object_fades_from_the_policys_view_with_distance():
    chair, points = Scene.single("chair", (0, 0), (0.4, 0.4, 0.45)), np.array([[x, 0, 1.5] for x in (0.5, 1.25, 3)])
    nearest = surroundings.Nearest.of(chair.lasting(3), points)
    assert_allclose(nearest.presence[:, CHAIR], [1, 0.5, 0])
    assert_allclose(nearest.edge[0, CHAIR], [-0.3, 0])
    assert not np.delete(nearest.presence, CHAIR, axis=1).any()


def test_blurred_ground_climbs_each_tread_of_a_stair():
    stair = Scene.of(Scene.single("step", (2, 0), (2, 2, 0.2)), Scene.single("step", (2.5, 0), (1, 2, 0.4)))
    points = np.array([[x, 0, 1.5] for x in (0, 1, 1.5, 2, 2.5)])
    assert_allclose(surroundings.blurred_ground(stair.lasting(5), points), [0, 0.1, 0.2, 0.3, 0.4])


@pytest.mark.parametrize(("aside", "moved"), [(0, 1.0), (0.45, 0)])
def test_box_is_expected_to_give_way_only_to_a_head_that_walks_into_it(aside, moved):
    box = Scene.single("box", (1, 0), (0.6, 0.6, 1))
    path = np.linspace([0, aside, 1.5], [1.7 - surroundings.ARMS_REACH, aside, 1.5], 60)
    assert surroundings.expected(box, path).centre[-1, 0, 0] == pytest.approx(1 + moved, abs=0.07)


def test_planted_foot_is_moved_out_of_a_steps_riser():
    balls, still = np.tile([[0.99, 0.1], [0.5, -0.1]], (10, 1, 1)), np.zeros((10, 2))
    cleared = terrain.clear_of_steps(STEP.lasting(10), balls, still, still)
    assert_allclose(cleared[0], [[1 - terrain.TOE - terrain.ROOM, 0.1], [0.5, -0.1]])


def test_swinging_foot_rises_before_it_reaches_a_step():
    balls = np.linspace([[0.2, 0.1], [0.5, -0.1]], [[1.4, 0.1], [0.5, -0.1]], 25)
    support = terrain.support(STEP.lasting(25), balls, np.zeros((25, 2)), np.tile([1, 0], (25, 1)))
    assert support[balls[:, 0, 0] + terrain.TOE >= 1, 0].min() > 0.18
    assert not support[:, 1].any()
    assert support[0, 0] == 0
