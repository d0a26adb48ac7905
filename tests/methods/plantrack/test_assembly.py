"""A generated walk stands in for the networks' guess, so that what is wrong with the guess is known."""

from dataclasses import replace

import jax
import numpy as np
import pytest

import egomjx
from egomjx.body import kinematics, legs, rotations, skeleton
from egomjx.estimation import gait
from egomjx.estimation.sensors import Sensors
from egomjx.methods.plantrack.arms import DOUBT
from egomjx.methods.plantrack.assembly import LEAST_LIFT, Guessed, assemble
from egomjx.methods.plantrack.planning import near_steps

pytestmark = pytest.mark.slow

WALK = egomjx.Motion(egomjx.generate("walk", 0).qpos[60:110])
HEAD = egomjx.HeadTrack.of(WALK, hands=True)
TRUE = kinematics.forward(WALK.qpos)
_, STANCE, FOOTING = gait.describe(WALK)
INNER = np.s_[8:-8]  # Smoothing pulls the ends of a window in.


def assembled(guess=WALK.qpos, head=HEAD, footing=FOOTING):
    pose, sensors = kinematics.forward(guess), Sensors.of(head, None)
    body = Guessed(guess, pose.joints, kinematics.centre_of_mass(pose))
    frames = np.arange(len(WALK))
    qpos = jax.jit(assemble)(body, STANCE, footing, sensors, near_steps(None, sensors.joint), frames, frames)
    return kinematics.forward(np.asarray(qpos)[INNER])


def distance(a, b):
    return np.linalg.norm(a - b, axis=-1)


def with_hands(offset=0.0, tracked=True):
    hands = replace(HEAD.hands, position=HEAD.hands.position + offset, tracked=HEAD.hands.tracked & tracked)
    return replace(HEAD, hands=hands)


def test_right_guess_is_kept():
    assert distance(assembled().joints, TRUE.joints[INNER]).mean() < 0.02


def test_legs_go_to_the_stepped_feet_whatever_was_guessed_of_them():
    guess = WALK.qpos.copy()
    hinges = 7 + np.setdiff1d(np.arange(len(skeleton.HINGES)), gait.UPPER_HINGES)
    guess[:, hinges] = guess[:, hinges].mean(axis=0)  # As a network hedges.
    pose, planted = assembled(guess), STANCE.swinging[INNER] == 0
    assert distance(kinematics.forward(guess).joints[:, legs.TOES, :2], STANCE.balls).mean() > 0.1
    assert distance(pose.joints[:, legs.TOES, :2], STANCE.balls[INNER]).mean() < 0.01
    assert np.median(np.abs(gait.foot_clearance(pose)[planted])) < 0.005


def test_foot_that_would_skim_the_floor_is_lifted():
    clearance = gait.foot_clearance(assembled(footing=FOOTING._replace(clearance=0 * FOOTING.clearance)))
    assert np.all(clearance.max(axis=0) > 0.9 * LEAST_LIFT)


def test_head_is_turned_as_it_was_recorded_and_stays_where_it_was():
    recorded = rotations.multiply(rotations.about(rotations.Z, 0.5), HEAD.world_from_head)
    pose = assembled(head=replace(HEAD, world_from_head=recorded))
    assert distance(rotations.difference(pose.world_from_body[:, skeleton.HEAD], recorded[INNER]), 0).max() < 0.03
    assert distance(pose.joints[:, skeleton.HEAD], TRUE.joints[INNER, skeleton.HEAD]).max() < 0.03


def test_wrists_go_to_trackers_that_are_near():
    head = with_hands(0.1 * rotations.Z)
    assert distance(assembled(head=head).joints[:, skeleton.WRISTS], head.hands.position[INNER]).max() < 0.01


@pytest.mark.parametrize("head", [with_hands(1.2 * DOUBT[1] * rotations.Z), with_hands(0.1, tracked=False)])
def test_tracker_that_is_far_off_or_lost_is_ignored(head):
    unaided = assembled(head=replace(HEAD, hands=None))
    assert distance(assembled(head=head).joints, unaided.joints).max() < 1e-3


def test_hand_that_is_found_again_is_taken_up_gradually():
    head = with_hands(0.15 * rotations.Z, tracked=(np.arange(len(WALK)) >= 25)[:, None])
    raised = (assembled(head=head).joints - TRUE.joints[INNER])[:, skeleton.WRISTS, 2]
    assert np.all(raised[-1] - raised[0] > 0.13)
    assert np.abs(np.diff(raised, axis=0)).max() < 0.05
