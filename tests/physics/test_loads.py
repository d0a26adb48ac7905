import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

from egomjx.body import kinematics, skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.motion.scene import Scene
from egomjx.physics.backends import simulator
from egomjx.physics.loads import Replay, measure
from egomjx.physics.state import Action, State

MASS = skeleton.MASSES.sum()
WEIGHT = 9.81 * MASS


def standing(offset=(0, 0, 0), assist=(0,) * 6):
    qpos = kinematics.REST_QPOS + np.pad(offset, (0, 73))
    action = Action(np.zeros((1, 69), np.float32), np.array([assist], np.float32))
    return State(qpos[None].astype(np.float32), *np.zeros((2, 1, 75), np.float32)), action


def after(frames, state, action):
    for _ in range(frames):
        state = jax.tree.map(np.float32, simulator("native").advance(state, action))
    return state


def test_standing_body_bears_its_weight_under_its_centre_of_mass():
    state, action = standing(offset=(5, -3, 0))
    state = after(10, state, action)
    loads = measure(Replay(state, action, None), 4)
    assert_allclose(loads.force[0, :, 2], [WEIGHT / 2, WEIGHT / 2, 0], atol=0.01 * WEIGHT)
    left, right = loads.lever[0] / loads.force[0, :2, 2:] + state.qpos[0, :3] * [1, 1, 0]
    assert_allclose(left - right, [0, 0.17, 0], atol=0.01)
    centre = kinematics.centre_of_mass(kinematics.forward(state.qpos[0]))
    assert_allclose((left + right) / 2, centre * [1, 1, 0], atol=0.01)


def test_hinges_hold_up_what_hangs_from_them_and_push_against_the_floor():
    state, action = standing(assist=(20, 0, 0, 0, 0, 0))
    state = after(10, state, action)
    loads, pose = measure(Replay(state, action, None), 4), kinematics.forward(state.qpos[0])
    arm = skeleton.bodies("left_elbow", "left_wrist", "left_hand")
    reach = pose.joints[arm, 1] + skeleton.MASS_CENTRES[arm, 1] - pose.joints[arm[0], 1]
    elbow, ankle = map(skeleton.HINGES.index, ("left_elbow_x", "left_ankle_y"))
    assert loads.torque[0, elbow] == pytest.approx(9.81 * skeleton.MASSES[arm] @ reach, rel=0.03)
    lever = loads.lever[0, 0] / loads.force[0, 0, 2] + state.qpos[0, :3] * [1, 1, 0] - pose.joints[skeleton.FEET[0]]
    against_floor = -np.cross(lever, loads.force[0, 0])[1]
    assert against_floor > 5
    foot = skeleton.bodies("left_ankle", "left_foot")
    ahead = pose.joints[foot, 0] + skeleton.MASS_CENTRES[foot, 0] - pose.joints[foot[0], 0]
    assert loads.torque[0, ankle] == pytest.approx(against_floor - 9.81 * skeleton.MASSES[foot] @ ahead, rel=0.03)


def test_standing_weight_follows_each_humanoids_own_gravity():
    state, action = jax.tree.map(lambda x: np.repeat(x, 2, axis=0), standing())
    state = after(10, state._replace(gravity=np.float32([1.4, 0.85])), action)
    weights = measure(Replay(state, action, None), 4).force[..., 2].sum(axis=1) / WEIGHT
    assert_allclose(weights, [1.4, 0.85], rtol=0.01)


def test_forces_account_for_the_change_of_momentum_in_a_fall():
    state, action = standing(assist=(100, 30, 0, 0, 0, 0))
    states = [state := after(1, state, action) for _ in range(60)]
    states, actions = jax.tree.map(lambda *parts: np.stack(parts), *[(state, action) for state in states])
    force = measure(Replay(states, actions, None), 4).force[:-1, 0]
    velocity = Snapshot.of(states.qpos[:, 0], states.qvel[:, 0]).centre_velocity
    net = force.sum(axis=1) + action.assist[:, :3] - [0, 0, WEIGHT]
    assert force[-1, 2, 2] > WEIGHT / 2
    assert np.abs(net - MASS * 30 * np.diff(velocity, axis=0)).mean() < 0.01 * WEIGHT


def test_step_under_one_foot_counts_as_that_foots_ground():
    state, action = standing(offset=(0, 0, 0.2))
    step = Scene.single("step", (0, 0.2), (0.6, 0.35, 0.201))
    replay = jax.jit(Replay.of)(State.at(state.qpos[0], state.qvel[0], step), jax.tree.map(lambda x: x[0], action))
    loads = measure(jax.tree.map(np.asarray, replay), 4)
    assert loads.force[0, 2] > 0.2 * WEIGHT
    assert_allclose(loads.force[1:], 0, atol=1e-3)
    assert loads.lever[0, 2] / loads.force[0, 2] == pytest.approx(0.2, abs=0.005)


def test_diverged_frame_has_no_loads():
    state, action = standing(offset=(0, 0, -0.001))
    action.target[0, 0] = np.nan
    assert not any(values.any() for values in measure(Replay(state, action, None), 4))
