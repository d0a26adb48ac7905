"""The estimator of release 0.1, with the weights that it shipped."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import egomjx
from egomjx import generated
from egomjx.api.estimators import SHIPPED
from egomjx.estimation.gait import describe
from egomjx.estimation.sensors import head_joint
from egomjx.methods.legacy.mlp import assembly
from egomjx.methods.legacy.mlp.observation import Cues
from egomjx.motion.head import LEGS_INFERRED, HeadTrack
from egomjx.scoring import metrics
from tests.estimation.test_stream import streamed

DEMO = generated.demo()


@pytest.fixture(scope="module")
def estimator():
    return egomjx.load("kinpoly", SHIPPED["mlp"])


def reassembled(motion):
    head = HeadTrack.of(motion)
    cues = Cues.of(head_joint(head), head.world_from_head, motion.scene)
    return replace(motion, qpos=assembly.assemble(describe(motion), cues, motion.scene))


@pytest.mark.parametrize("action", [None, "sit", "step"])
def test_motion_is_assembled_from_its_own_description(action):
    motion = generated.generate_interaction(action, 0) if action else DEMO
    assert metrics.world_mpjpe_mm(reassembled(motion), motion) < 12


def test_blocks_of_a_long_track_join_without_a_seam(monkeypatch):
    whole = reassembled(DEMO)
    monkeypatch.setattr(assembly, "BLOCK", 100)
    assert_allclose(reassembled(DEMO).joints, whole.joints, atol=1e-4)


@pytest.mark.slow
def test_it_follows_the_head_and_says_that_it_ignores_hands(estimator):
    alone, given = (egomjx.estimate(HeadTrack.of(DEMO, hands=hands), estimator) for hands in (False, True))
    assert (alone.report["resets"], alone.report["notes"]) == (0, [LEGS_INFERRED])
    assert alone.report["head_error_mm"] < 50
    assert_allclose(given.motion.qpos, alone.motion.qpos)
    assert "hands are ignored" in given.report["notes"][0]


@pytest.mark.slow
@pytest.mark.parametrize("frames", [10, 44, 46, 120])
def test_its_stream_gives_its_offline_estimate(estimator, frames):
    head = HeadTrack.of(DEMO).until(frames)
    early, late = streamed(head, estimator=estimator)
    joints = [body.joints for body in [*filter(None, early), *late]]
    whole = egomjx.estimate(head, estimator, search=False)
    assert np.linalg.norm(joints - whole.motion.joints, axis=-1).mean() < 0.015


def test_it_has_no_other_delay(estimator):
    with pytest.raises(egomjx.InputError, match="fixed delay of 45"):
        egomjx.Stream(estimator=estimator, delay=6)
