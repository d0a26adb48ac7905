from dataclasses import replace

import numpy as np
import pytest

from egomjx.viewer import camera
from egomjx.viewer.replay import body_actor
from tests.viewer.walk import walk


def moved(offset, start=40):
    motion = walk(80)
    qpos = motion.qpos.copy()
    qpos[start:, :3] += offset
    return replace(motion, qpos=qpos)


CASES = {
    "one frame": walk(1),
    "sprint": walk(80, speed=9),
    "giant": walk(80, scale=1.6),
    "teleport": moved([50, -20, 0]),
    "upstairs": moved([0, 0, 6]),
    "under the floor": moved([0, 0, -3]),
}


@pytest.mark.parametrize("size", [(320, 180), (180, 320)])
@pytest.mark.parametrize("motion", CASES.values(), ids=CASES)
def test_whole_body_stays_in_the_picture_and_large(motion, size):
    shot = camera.follow(body_actor(motion, "Body"))
    for frame, joints in enumerate(motion.joints):
        view = camera.Camera.at(shot, frame, size)
        pixels = view.pixels(view.from_world(joints))
        assert np.all((pixels > 10) & (pixels < np.array(size) - 10))
        assert np.ptp(pixels[:, 1]) > 0.4 * min(size)


def test_camera_does_not_bob_with_the_steps():
    motion = walk(150)
    shot = camera.follow(body_actor(motion, "Body"))
    assert np.ptp(shot.target[30:-30, 2]) < 0.05 * np.ptp(motion.qpos[:, 2])
