import numpy as np

from egomjx import generated
from egomjx.body import kinematics, rotations, skeleton


def test_clips_go_from_standing_to_the_floor_and_back_and_rest_on_it():
    supine = 0
    for clip in generated.on_the_floor("train") + generated.on_the_floor("test"):
        assert np.abs(kinematics.clearance(kinematics.forward(clip.qpos)).min(axis=-1)).max() < 0.02
        assert clip.joints[[0, -1], skeleton.HEAD, 2].min() > 1.45
        assert clip.qpos[:, 2].min() < 0.2
        assert 30 * np.abs(np.diff(clip.qpos[:, 7:], axis=0)).max() < 6
        supine += rotations.rotate(clip.qpos[:, 3:7], rotations.X)[:, 2].max() > 0.99
    assert 20 <= supine < 35
