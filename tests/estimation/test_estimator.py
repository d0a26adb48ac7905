from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import egomjx
from egomjx import generated
from egomjx.body import legs, rotations, skeleton
from egomjx.estimation.gait import describe
from egomjx.methods.plantrack.inference import CHUNK
from egomjx.motion.head import Hands, HeadTrack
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


@pytest.mark.slow
def test_wearer_who_walks_across_a_spot_and_later_sits_there_does_not_trip(estimator):
    sit = HeadTrack.of(generated.generate_interaction("sit", 0))
    chair, _ = egomjx.infer_scene(sit)
    there_and_back = 1.5 * np.sin(np.linspace(0, np.pi, 300)) ** 2
    crossing = sit.position[0] + np.outer(there_and_back, (chair.centre[0] - sit.position[0]) * [1, 1, 0])
    turns = np.vstack([np.tile(sit.world_from_head[0], (len(crossing), 1)), sit.world_from_head])
    head = HeadTrack(np.vstack([crossing, sit.position]), turns, sit.height)
    result, fixed = (egomjx.estimate(head, estimator, scene=scene, search=False) for scene in (None, chair))
    assert result.report["resets"] == 0 < fixed.report["resets"]
    assert interactions.succeeded("sit", result.motion, result.motion, fell=False)


@pytest.mark.slow
@pytest.mark.parametrize("scene", [None, egomjx.Scene.empty()], ids=["inferred", "without a chair"])
def test_wearer_who_is_said_to_be_seated_rests_on_a_seat_from_the_first_frame(estimator, scene):
    still = HeadTrack(np.tile([0.1, 0, 1.25], (150, 1)), np.tile(rotations.IDENTITY, (150, 1)), seated=True)
    result = egomjx.estimate(still, estimator, scene=scene, assist=False)
    assert interactions.succeeded("sit", result.motion, result.motion, result.report["resets"])
    assert np.ptp(result.motion.qpos[:, :3], axis=0).max() < 0.06


@pytest.mark.parametrize("arms", [0.93, 1.0, 1.05])
def test_hands_land_on_the_trackers_of_a_wearer_with_other_arms(estimator, arms):
    shoulders = DEMO.joints[:, skeleton.bodies("left_shoulder", "right_shoulder")]
    wrists = shoulders + arms * (DEMO.joints[:, skeleton.WRISTS] - shoulders)
    head = replace(HEAD, hands=Hands(wrists, np.ones((len(HEAD), 2), bool)))
    report = egomjx.estimate(head, estimator).report
    assert report["resets"] == 0
    assert report["hand_error_mm"] < 45


def test_hand_is_followed_only_while_it_is_tracked_and_its_loss_makes_no_joint_jump(estimator):
    still = HeadTrack(np.tile([0.1, 0, 1.62], (150, 1)), np.tile(rotations.IDENTITY, (150, 1)))
    tracked = np.stack([np.arange(150) < 75, np.zeros(150, bool)], axis=1)
    raised = np.tile([[0.35, 0.3, 1.5], [0.35, -0.3, 1.5]], (150, 1, 1))
    joints, blanked, head_only = (
        egomjx.estimate(replace(still, hands=hands), estimator).motion.joints
        for hands in (Hands(raised, tracked), Hands(np.where(tracked[..., None], raised, np.nan), tracked), None)
    )
    assert_allclose(joints, blanked, atol=1e-6)  # What a lost tracker goes on reporting moves nothing.
    left, right = joints[40, skeleton.WRISTS]
    assert np.linalg.norm(left - raised[0, 0]) < 0.05
    # People often work with both hands, so the other may rise part of the way, on its own side.
    assert right[1] < -0.1
    assert right[2] < left[2] - 0.1
    assert np.linalg.norm((joints - head_only)[-1, skeleton.WRISTS], axis=-1).max() < 0.08
    assert np.linalg.norm(np.diff(joints, 2, axis=0), axis=-1).max() < 0.03


@pytest.mark.parametrize("assist", [True, False])
def test_body_under_a_still_head_comes_to_rest(estimator, assist):
    still = HeadTrack(np.tile([0.1, 0, 1.62], (900, 1)), np.tile(rotations.IDENTITY, (900, 1)))
    result = egomjx.estimate(still, estimator, assist=assist)
    assert 30 * np.linalg.norm(np.diff(result.motion.joints[300:], axis=0), axis=-1).mean() < 0.003
    assert (result.report["resets"], result.report["assist_share"]) == (0, 0)


def test_mirrored_recording_gives_the_mirrored_plan(estimator):
    short = replace(DEMO, qpos=DEMO.qpos[:90])
    (plan,), (other,) = (estimator.poses(HeadTrack.of(clip, hands=True)) for clip in (short, short.mirrored()))
    assert_allclose(other.joints, plan.mirrored().joints, atol=0.003)


def test_chunks_of_a_long_track_join_without_a_seam(estimator):
    (plan,) = estimator.poses(HeadTrack.of(DEMO, hands=True))
    jerks = np.linalg.norm(np.diff(plan.joints, 3, axis=0), axis=-1).mean(axis=-1)
    assert len(plan) > CHUNK + 30
    assert jerks[CHUNK - 3 : CHUNK].max() <= np.delete(jerks, np.s_[CHUNK - 3 : CHUNK]).max()


def test_plan_under_a_still_head_does_not_stir_where_its_chunks_join(estimator):
    still = HeadTrack(np.tile([0.1, 0, 1.62], (4 * CHUNK, 1)), np.tile(rotations.IDENTITY, (4 * CHUNK, 1)))
    (plan,) = estimator.poses(still)
    assert np.ptp(plan.joints[2 * CHUNK - 30 : 3 * CHUNK + 30], axis=0).mean() < 0.0005


def test_wearer_who_lies_on_their_back_is_planned_so(estimator):
    clip = generated.on_the_floor("test")[0]
    (plan,) = estimator.poses(HeadTrack.of(clip))
    supine = rotations.rotate(clip.qpos[:, 3:7], rotations.X)[:, 2] > 0.95
    assert supine.sum() > 30
    assert np.linalg.norm(plan.joints - clip.joints, axis=-1)[supine].mean() < 0.15


def test_named_controller_performs_in_place_of_the_tracker(estimator):
    own, other = (egomjx.estimate(HEAD, estimator, controller) for controller in (None, egomjx.load("uhc")))
    assert other.report["resets"] == 0
    assert 1 < metrics.world_mpjpe_mm(own.motion, other.motion) < 80
