from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import egomjx
from egomjx.body import legs, rotations
from egomjx.methods.kinpoly import assemble
from egomjx.methods.kinpoly.cues import Cues, head_joint
from egomjx.methods.kinpoly.gait import describe
from egomjx.motion import generated
from egomjx.motion.head import HeadTrack
from egomjx.scoring import interactions, metrics

DEMO = generated.demo()
HEAD = HeadTrack.of(DEMO)


def steps_taken(motion):
    """How often a foot leaves the floor and comes down at least 10 cm away."""
    swinging, balls = describe(motion).stance.swinging, motion.joints[:, legs.TOES, :2]
    return sum(
        int((np.linalg.norm(np.diff(balls[swinging[:, foot] == 0, foot], axis=0), axis=-1) > 0.1).sum())
        for foot in (0, 1)
    )


@pytest.fixture(scope="module")
def estimator():
    return egomjx.load("kinpoly")


def reassembled(motion):
    head = HeadTrack.of(motion)
    cues = Cues.of(head_joint(head), head.world_from_head, motion.scene)
    return replace(motion, qpos=assemble.assemble(describe(motion), cues, motion.scene))


@pytest.mark.parametrize("action", [None, "sit", "step"])
def test_motion_is_assembled_from_its_own_description(action):
    motion = generated.generate_interaction(action, 0) if action else DEMO
    assert metrics.world_mpjpe_mm(reassembled(motion), motion) < 12


def test_blocks_of_a_long_track_join_without_a_seam(monkeypatch):
    whole = reassembled(DEMO)
    monkeypatch.setattr(assemble, "BLOCK", 100)
    assert_allclose(reassembled(DEMO).joints, whole.joints, atol=1e-4)


def test_estimated_body_steps_and_follows_the_head(estimator):
    result = egomjx.estimate(HEAD, estimator)
    assert result.report["resets"] == 0
    assert result.report["head_error_mm"] < 50
    assert result.report["foot_slide_mm"] < 3
    assert steps_taken(result.motion) == pytest.approx(steps_taken(DEMO), rel=0.35)


def test_still_head_gives_still_feet(estimator):
    still = HeadTrack(np.tile(HEAD.position[0], (300, 1)), np.tile(HEAD.world_from_head[0], (300, 1)))
    (motion,) = estimator.poses(still)
    assert np.ptp(motion.joints[60:, legs.TOES], axis=0).max() < 0.01


def test_poses_follow_the_track_when_it_is_moved_turned_and_scaled(estimator):
    turn, shift, short = rotations.about(rotations.Z, 2.5), [4000, -3000, 0], slice(90)
    head = HeadTrack(HEAD.position[short], HEAD.world_from_head[short])
    position = 1.1 * rotations.rotate(turn, head.position) + shift
    other = HeadTrack(position, rotations.multiply(turn, head.world_from_head), 1.1 * head.height)
    (here,), (there,) = estimator.poses(head), estimator.poses(other)
    assert_allclose(there.joints, 1.1 * rotations.rotate(turn, here.joints) + shift, atol=0.003)


def test_far_origin_costs_the_simulation_nothing(estimator):
    far = replace(HEAD, position=HEAD.position + np.array([400_000, 5_000_000, 0]))
    near, far = (egomjx.estimate(head, estimator).report["head_error_mm"] for head in (HEAD, far))
    assert far == pytest.approx(near, abs=3)


def test_break_in_the_track_is_a_reported_reset(estimator):
    position = HEAD.position + np.where(np.arange(len(HEAD))[:, None] < 100, 0, [5, 0, 0])
    result = egomjx.estimate(replace(HEAD, position=position, breaks=(100,)), estimator)
    assert (result.report["reset_frames"], result.report["success"], len(result.motion)) == ([100], False, len(HEAD))
    assert result.report["head_error_mm"] < 60


@pytest.mark.slow
def test_batch_with_mixed_scenes_gives_what_each_recording_gives_alone(estimator):
    clips = [generated.generate_interaction(action, 1) for action in ("sit", "step", "push", "avoid")]
    heads, scenes = [*map(HeadTrack.of, clips), HEAD], [*(clip.scene.at(0).scaled(clip.scale) for clip in clips), None]
    together = egomjx.estimate_all(heads, estimator, scenes=scenes)
    for clip, result in zip(clips, together, strict=False):
        assert interactions.succeeded(interactions.action_of(clip.scene), result.motion, clip, result.report["resets"])
    assert together[-1].motion.scene is None
    for index in (0, 4):
        alone = egomjx.estimate(heads[index], estimator, scene=scenes[index])
        assert metrics.world_mpjpe_mm(together[index].motion, alone.motion) < 10


@pytest.mark.slow
def test_wearer_who_sits_with_no_scene_is_given_a_seat_and_told(estimator):
    clip = generated.generate_interaction("sit", 0)
    result = egomjx.estimate(HeadTrack.of(clip), estimator)
    assert interactions.succeeded("sit", result.motion, clip, result.report["resets"])
    assert any("seat" in note or "chair" in note for note in result.report["notes"])
