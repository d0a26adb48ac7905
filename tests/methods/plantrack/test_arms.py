"""A body stands with its forearms level before it, and its trackers ask for something else."""

import jax
import numpy as np
import pytest

import egomjx
from egomjx.body import kinematics, rotations, skeleton
from egomjx.estimation.sensors import JointSensors
from egomjx.methods.plantrack import arms
from egomjx.scoring import metrics

pytestmark = pytest.mark.slow

FRAMES = 12
GUESS = np.tile(kinematics.REST_QPOS, (FRAMES, 1))
for side in ("left", "right"):
    GUESS[:, 7 + skeleton.BODY_HINGES[skeleton.BODIES.index(f"{side}_elbow") - 1, 0]] = -np.pi / 2
_local = kinematics.local_rotations(GUESS)
_local[:, skeleton.bodies("left_shoulder", "right_shoulder")] = rotations.about(rotations.X, np.array([-1.4, 1.4]))
GUESS = kinematics.to_qpos(GUESS[:, :3], _local)
POSE = kinematics.forward(GUESS)
WRISTS, TURNS = (field[:, skeleton.WRISTS] for field in POSE)

_reach = jax.jit(lambda qpos, hands, known: arms.reach(qpos, kinematics.forward(qpos), hands, known))


def reached(position=WRISTS, turns=TURNS, guess=GUESS):
    hands = JointSensors.of(position, turns, np.ones((FRAMES, 2), bool))
    return np.asarray(_reach(guess, hands, np.arange(FRAMES)), float)


def off(qpos, position):
    return np.linalg.norm(kinematics.forward(qpos).joints[:, skeleton.WRISTS] - position, axis=-1).max()


def test_arms_that_are_clear_and_on_their_trackers_stay():
    assert np.abs(kinematics.forward(reached()).joints - POSE.joints).max() < 0.015


@pytest.mark.parametrize("degrees", [-120, 120])
def test_forearm_twists_further_than_the_wrist_alone_can(degrees):
    turns = rotations.multiply(TURNS, rotations.about(rotations.Y, np.radians(degrees)))
    got = kinematics.forward(reached(turns=turns)).world_from_body[:, skeleton.WRISTS]
    assert np.degrees(np.linalg.norm(rotations.difference(got, turns), axis=-1)).max() < 5


def test_collar_helps_towards_a_hand_that_the_arm_cannot_reach():
    shoulders = POSE.joints[:, skeleton.bodies("left_shoulder", "right_shoulder")]
    stretched = reached(WRISTS + np.array([0.14, 0, 0.12]))
    position = shoulders + 0.57 * rotations.normalize(np.array([1, 0, -0.25]))  # The arm is 0.52 m long.
    assert off(reached(position, guess=stretched), position) < 0.025


def test_forearm_that_would_cut_through_the_belly_goes_round_it():
    position = WRISTS.copy()
    position[:, 0] = [0.17, 0.08, 1.15]
    guess = reached(position)
    position[:, 0] = [0.16, -0.08, 1.15]
    assert metrics.forearm_in_trunk(egomjx.Motion(qpos := reached(position, guess=guess))) == 0
    assert off(qpos, position) < 0.05
    naive = arms.solve(jax.numpy.asarray(GUESS), jax.tree.map(jax.numpy.asarray, POSE), arms.ARMS, position, TURNS)
    assert metrics.forearm_in_trunk(egomjx.Motion(np.asarray(naive, float))) == 1


@pytest.mark.parametrize("found_at", [0, 7])
def test_forecast_hand_goes_on_at_its_trackers_velocity_unless_it_has_just_been_found(found_at):
    frames, last, step = np.arange(FRAMES), 7, 0.01
    known, tracked = np.minimum(frames, last), np.tile(frames[:, None] >= found_at, 2)
    rising = np.where(tracked[..., None], WRISTS + step * (known - last)[:, None, None] * rotations.Z, 0)
    qpos = _reach(GUESS, JointSensors.of(rising, TURNS, tracked), known)
    heights = kinematics.forward(np.asarray(qpos, float)).joints[:, skeleton.WRISTS, 2]
    assert heights[last + 1] - heights[last] == pytest.approx([step * (found_at < last)] * 2, abs=0.002)
