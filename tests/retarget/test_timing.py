import numpy as np
import pytest

from egomjx.body import rotations
from egomjx.motion.capture import Capture
from egomjx.retarget import timing


@pytest.mark.parametrize("fps", [12, 24, 25, 30, 120])
def test_steady_walk_is_resampled_without_ripple(fps):
    seconds = np.arange(3 * fps)[:, None] / fps
    still = np.tile(rotations.IDENTITY, (len(seconds), 1, 1))
    capture = Capture("walk", ("hips",), np.array([-1]), np.zeros((1, 3)), still, {0: seconds * [1.3, 0, 0]}, fps)
    path = timing.resampled(capture).translations[0]
    np.testing.assert_allclose(np.diff(path[:, 0]), 1.3 / 30, atol=1e-9)
