import jax
import mujoco
import numpy as np
import pytest

import egomjx
from egomjx.body import kinematics, skeleton
from egomjx.control.goal import Goal
from egomjx.control.inverse_dynamics import upper_body_torques
from egomjx.motion.library import Library
from egomjx.physics.model import load_model

ABOVE_PELVIS = slice(skeleton.HINGES.index("spine1_y"), None)
FRAME = 10


def swing(seconds):
    """The trunk and arms swing at 2 Hz, while the pelvis speeds up sideways."""
    qpos = np.tile(kinematics.REST_QPOS, (len(seconds), 1))
    qpos[:, 1] = 2 * seconds**2
    for phase, name in enumerate(["spine1_y", "spine2_x", "left_shoulder_z", "right_shoulder_x", "right_elbow_z"]):
        qpos[:, 7 + skeleton.HINGES.index(name)] = (0.1 if "spine" in name else 0.6) * np.sin(
            4 * np.pi * seconds + phase
        )
    return qpos


def mujocos(time):
    model, step = load_model(), 1e-4
    data, qpos, torques = mujoco.MjData(model), swing(time + step * np.arange(-1, 2)), np.zeros(75)
    before, after = kinematics.velocity(qpos[:-1], qpos[1:], step)
    data.qpos, data.qvel = qpos[1], (before + after) / 2
    mujoco.mj_forward(model, data)
    data.qacc = (after - before) / step
    mujoco.mj_rne(model, data, 1, torques)
    return torques[6:]


@pytest.mark.parametrize(("knows_next_velocity", "tolerance"), [(True, 0.15), (False, 0.3)])
def test_torques_are_near_mujocos(knows_next_velocity, tolerance):
    goal = Goal.at(Library.of([egomjx.Motion(swing(np.arange(20) / 30))]), np.array(FRAME))
    ours = np.asarray(jax.jit(upper_body_torques)(goal if knows_next_velocity else goal._replace(next_qvel=None)))
    theirs = mujocos((FRAME + 0.5) / 30)[ABOVE_PELVIS]
    assert np.linalg.norm(ours[ABOVE_PELVIS] - theirs) < tolerance * np.linalg.norm(theirs)
    assert not ours[: ABOVE_PELVIS.start].any()
