from dataclasses import dataclass

import jax
import numpy as np
import pytest

import egomjx
from egomjx.body import kinematics, rotations
from egomjx.control.observation import STANDING
from egomjx.control.perform import perform


@jax.tree_util.register_static
@dataclass(frozen=True)
class Standing:
    """A guide that stays where it is, whatever the reference does."""

    drifts: bool

    def fresh(self):
        return None

    def steer(self, memory, _body, _goal, _cue, _scene):
        return memory, STANDING


@pytest.mark.slow
def test_guide_that_drifts_is_reset_for_a_wrong_pose_where_it_is_and_not_for_a_wrong_place():
    qpos = np.tile(kinematics.REST_QPOS, (12, 1))
    qpos[4:, 0], qpos[4:, 3:7] = 3, rotations.about(rotations.Z, np.array(np.pi))
    qpos[11, 2] += 1
    (done,) = perform(egomjx.load("uhc"), [egomjx.Motion(qpos)], guide=Standing(drifts=True), cues=[None])
    assert done.reset_frames == (11,)
    assert np.abs(done.motion.qpos[:, :2]).max() < 0.1
    assert abs(rotations.heading(done.motion.qpos[11, 3:7])) < 0.1
