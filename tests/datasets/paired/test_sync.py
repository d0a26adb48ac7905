import re
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from egomjx import InputError, generated
from egomjx.datasets.paired import sync
from egomjx.datasets.paired.body import Body
from egomjx.datasets.paired.pairing import pair
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from tests.datasets.paired.studio import part
from tests.recordings.head_logs import truth

VIDEO = Path("video.mp4")


def spin(late=0.0, pace=1.0):
    """As a noisy camera would see the demo, if it started so many frames late."""
    true = sync.spin_of(truth().world_from_head)
    seen = CubicSpline(np.arange(len(true)), true)(np.arange(late, len(true) - 1, pace)) * pace
    return seen + np.random.default_rng(0).normal(0, 0.03, seen.shape)


def warnings(seen, offset, body=None):
    return " ".join(pair(body or Body(generated.demo(), 0, None), seen, offset, VIDEO).warnings)


def test_spin_is_in_the_heads_own_axes_from_the_frame_before():
    turns = Rotation.from_euler("x", 1.0) * Rotation.from_rotvec([[0, 0, 0], [0, 0, 0.1], [0, 0, 0.3]])
    assert sync.spin_of(turns.as_quat(scalar_first=True)) == pytest.approx(np.outer([3, 3, 6], [0, 0, 1]), abs=1e-6)


@pytest.mark.parametrize("late", [0, 10.4, 75.75])
def test_offset_is_measured_to_a_fraction_of_a_frame(late):
    pairing = pair(Body(generated.demo(), 0, None), spin(late), "auto", VIDEO)
    assert pairing.offset * 30 == pytest.approx(-late, abs=0.15)
    assert not pairing.warnings


def test_wrong_offset_is_doubted_with_the_right_one():
    assert not warnings(spin(30), -1)
    assert "seems wrong" in warnings(spin(30), -1.1)
    assert "Its sign may be reversed." in warnings(spin(30), 1)


def test_offset_that_leaves_no_overlap_is_refused_with_the_right_one():
    with pytest.raises(InputError, match=r"share under a second.*puts it at -(1\.00|0\.99)"):
        warnings(spin(30), -1000)


def test_clock_that_drifts_is_doubted():
    assert re.search(r"runs (0\.9\d*|1|1\.1)% slow", warnings(spin(pace=1.01), 0))
    assert "agrees with the head's turning by only" in warnings(spin(pace=2), 0)


def test_another_takes_video_is_doubted_and_gives_no_offset():
    other = sync.spin_of(HeadTrack.of(generated.generate("walk", 3)).world_from_head)
    assert "belong together" in warnings(other, 0)
    with pytest.raises(InputError, match="cannot be measured"):
        warnings(other, "auto")


def test_movement_that_repeats_exactly_gives_no_offset():
    true = np.outer(np.sin(np.arange(300) / 5), [0, 0, 1])
    peak = sync.best_lag(true + np.random.default_rng(0).normal(0, 0.05, true.shape), true)
    assert peak.agreement > 0.95
    assert not peak.sole


def test_still_head_is_said_to_allow_no_check():
    still = Body(Motion(part(0, 1).qpos.repeat(90, axis=0)), 0, None)
    assert "too little" in warnings(np.random.default_rng(0).normal(0, 0.03, (90, 3)), 0, still)
