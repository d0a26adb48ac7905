import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import egomjx
from egomjx.estimation.estimate import Estimation
from egomjx.estimation.evaluation import Trial
from egomjx.estimation.sensors import Sensors
from egomjx.methods.plantrack import streaming

DELAY = 6


@pytest.mark.parametrize("delay", [0, 3, 45])
def test_revision_leaves_the_promised_frames_and_is_done_by_the_look_ahead(delay):
    for fading in streaming.fading(delay).transpose(2, 0, 1):
        assert_allclose(fading[:2], np.eye(2), atol=1e-6)
        assert np.abs(fading[-1].sum()) < 0.05


@pytest.mark.slow
def test_training_sees_the_goals_of_a_real_stream_and_each_keeps_the_last_ones_promise():
    estimator, head = egomjx.load("plantrack"), egomjx.HeadTrack.of(egomjx.generate("walk", 0)[50:90], hands=True)
    sensors, planner, goals = Sensors.of(head, None), estimator.planner(DELAY), []
    for frame in range(len(head) + DELAY):
        if frame < len(head):
            planner.push(sensors.at(np.s_[frame : frame + 1]), None)
        else:
            planner.skip()
        if frame >= DELAY:
            goals.append(planner.goal()[0])
    live = jax.tree.map(lambda *frames: np.concatenate(frames), *goals)
    assert_allclose(live.now.qpos[1:], live.next_qpos[:-1], atol=1e-4)
    trained_on = estimator.stream_goals([sensors], DELAY)
    assert_allclose(trained_on.now.joints[0], live.now.joints, atol=2e-3)
    assert_allclose(trained_on.ahead[0], live.ahead, atol=2e-3)


def test_stream_has_its_own_tracker_only_with_a_short_delay_and_assist():
    estimator = egomjx.load("plantrack")
    assert estimator.stream_controller(DELAY, assist=True).policy is estimator.stream_tracker.policy
    assert estimator.stream_controller(DELAY, assist=False) is estimator.tracker
    assert estimator.stream_controller(13, assist=True) is estimator.tracker


@pytest.mark.slow
def test_stream_shakes_less_than_with_the_offline_tracker():
    clips = [egomjx.generate(*each)[30:130] for each in (("curve", 900), ("walk", 900), ("walk", 901))]
    estimator, trial = egomjx.load("plantrack"), Trial(clips, hands=True)
    steadied, own = (trial.evaluate(Estimation(estimator, each, delay=DELAY)) for each in (None, estimator.tracker))
    assert steadied["jitter"] < 0.95 * own["jitter"]
    assert steadied["resets"] == 0
