from dataclasses import replace

import jax
import numpy as np
import pytest

import egomjx
from egomjx.body import kinematics
from egomjx.body.snapshot import Snapshot
from egomjx.control.goal import Goal
from egomjx.methods.plantrack import plans, rewards
from egomjx.methods.plantrack.config import RegulatedConfig
from egomjx.motion.library import Library

STILL = egomjx.Motion(np.tile(kinematics.REST_QPOS, (200, 1)))


class Standing:
    """In place of a planner. Its streams stand a metre along x."""

    def __init__(self, plan=STILL):
        self.plan = plan

    def poses(self, head, scene):
        return [self.plan]

    def stream_goals(self, tracks, delay):
        frames = np.tile(np.arange(plans.STREAM_FRAMES), (len(tracks), 1))
        goal = Goal.at(Library.of([STILL.moved(np.array([1.0, 0, 0]))]), frames)
        return goal._replace(next_qpos=goal.next_qpos + np.eye(76)[0])


def starts(found):
    return np.asarray(found.random_frames(jax.random.split(jax.random.key(0), 4000)))


def test_streams_get_their_share_of_episodes_with_their_own_goals():
    found = plans.Plans.of(Standing(), [STILL], RegulatedConfig(streamed=0.3), seed=0)
    frames = starts(found)
    goal, streamed = found.goal(frames), frames >= len(STILL)
    assert streamed.mean() == pytest.approx(0.3, abs=0.03)
    assert np.array_equal(goal.now.qpos[:, 0], streamed)
    assert np.array_equal(goal.next_qpos[:, 0], 2 * streamed)
    assert not np.isin(frames, found.library.last).any()


def test_episodes_start_more_often_before_a_jump():
    qpos = STILL.qpos.copy()
    qpos[100:110, 2] += 0.2
    frames = starts(plans.Plans.of(Standing(egomjx.Motion(qpos)), [STILL], RegulatedConfig(vigorous=3), seed=0))
    assert np.sum((frames >= 80) & (frames < 100)) / np.sum(frames < 20) == pytest.approx(4, rel=0.2)


def test_resized_clip_has_the_same_accelerations_in_its_wearers_world():
    qpos = STILL.qpos.copy()
    qpos[:, 2] -= 9.81 / 2 * (np.arange(len(qpos)) / 30) ** 2
    child = plans.resized(replace(STILL, qpos=qpos), 1.2)
    assert child.scale == pytest.approx(1.2 / 1.73)
    assert 2 * np.polyfit(np.arange(len(child)) / 30, child.joints[:, 0, 2], 2)[0] == pytest.approx(-9.81, rel=0.01)


def test_recordings_have_every_subset_of_trackers():
    random = np.random.default_rng(0)
    subsets = {tuple(plans.recorded(STILL[:4], 1, random).trackers.tracked[0]) for _ in range(300)}
    assert len(subsets) == 8


def test_only_a_landing_that_is_harder_than_the_plans_costs_reward():
    falling, easing, stopped = (Snapshot.of(kinematics.REST_QPOS, -speed * np.eye(75)[2]) for speed in (1, 0.7, 0))
    assert rewards.landing(falling, stopped, falling, easing) < 0.02
    assert rewards.landing(falling, easing, falling, stopped) == 1
