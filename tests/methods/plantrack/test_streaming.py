import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import egomjx
from egomjx.estimation.sensors import Sensors
from egomjx.methods.plantrack import streaming

DELAY = 6


@pytest.mark.parametrize("delay", [0, 3, 45])
def test_revision_leaves_the_promised_frames_and_is_done_by_the_look_ahead(delay):
    fading = streaming.fading(delay)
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
