import numpy as np
import pytest

from egomjx import generated
from egomjx.motion.scene import OBSTACLE
from egomjx.scenes.obstacles import beside
from egomjx.scoring import geometry


@pytest.mark.parametrize("seed", range(3))
def test_an_obstacle_stands_close_to_a_walk_but_clear_of_it(seed):
    walk = generated.generate("curve", seed)
    placed = beside(walk, seed)
    np.testing.assert_array_equal(placed.qpos, walk.qpos)
    assert placed.scene.kind.tolist() == [[OBSTACLE]] * len(walk)
    assert 0.11 < geometry.gaps(placed, 0.5).distance.min() < 0.4


def test_the_seed_picks_the_place():
    walk = generated.generate("curve", 0)
    first, again, other = (beside(walk, seed).scene.centre[0].tolist() for seed in (0, 0, 1))
    assert first == again != other


def test_one_who_goes_nowhere_gets_no_obstacle():
    assert beside(generated.generate("stand", 0), 0) is None
