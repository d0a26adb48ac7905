"""The shipped weights: on generated motion, which every checkout has, and on real recordings."""

import math
from dataclasses import replace

import numpy as np
import pytest

import egomjx
from egomjx import generated
from egomjx.control.features import hinges_named
from egomjx.datasets import filmed
from egomjx.estimation.estimate import Estimation
from egomjx.estimation.evaluation import Trial, evaluate_trackers
from egomjx.files import ASSETS
from egomjx.methods.flow_policy.inference import run_policy
from egomjx.methods.uhc.imitate import evaluate
from egomjx.methods.vgail.config import CLIPS
from egomjx.methods.vgail.cycles import Cycle
from egomjx.methods.vgail.experts import load_experts
from egomjx.motion.head import HeadTrack
from egomjx.recordings.heads import HeadOptions
from egomjx.recordings.trackers import read_trackers
from egomjx.scoring import metrics
from egomjx.vision.flow import Flow
from tests.estimation.test_estimator import steps_taken

pytestmark = pytest.mark.slow

PLAIN_WALKS = {"02_01", "02_02", "10_04", *(f"07_{take:02d}" for take in range(1, 13))}


@pytest.fixture(scope="module")
def unseen():
    """Five seconds of four generated test clips. Each limit on them is about 25% above what the weights give."""
    return [generated.generate(kind, 900)[:150] for kind in ("walk", "curve", "crouch", "reach")]


def test_controller_imitates_generated_motion_with_no_assist(unseen):
    report = evaluate(egomjx.load("uhc"), unseen, assist=False)
    assert report["resets"] == 0
    assert report["mpjpe_mm"] <= 13
    assert report["world_mpjpe_mm"] <= 19


@pytest.mark.parametrize(("hands", "limit", "hand_limit"), [(False, 64, 140), (True, 35, 23)])
def test_estimator_recovers_generated_motion_with_no_assist(unseen, hands, limit, hand_limit):
    report = Trial(unseen, hands).evaluate(Estimation(egomjx.load("plantrack"), assist=False))
    assert report["resets"] == 0
    assert report["world_mpjpe_mm"] <= limit
    assert report["hand_error_mm"] <= hand_limit
    assert report["head_error_mm"] <= 16


@pytest.mark.parametrize(
    ("name", "limit"), [("dct", 18), ("erd", 18), ("erd-mixture", 18), ("lstm3lr", 18), ("aclstm", 15), ("crbm", 51)]
)
def test_forecaster_foresees_half_a_second_of_generated_motion(unseen, name, limit):
    """Going on at a constant velocity is 80 mm off."""
    forecaster = egomjx.load_forecaster(name)
    futures = [(egomjx.forecast(clip[30:90], forecaster, seconds=0.5).motion, clip[90:105]) for clip in unseen]
    assert np.mean([metrics.world_mpjpe_mm(*pair) for pair in futures]) <= limit


@pytest.fixture(scope="module")
def test_set(samples):
    motions = egomjx.load_clips(samples / "cmu/test").motions
    assert len(motions) == 31
    return motions


def test_controller_imitates_the_test_set(test_set):
    report = evaluate(egomjx.load("uhc"), test_set)
    assert sum(clip["success"] for clip in report["clips"]) == 31
    assert report["mpjpe_mm"] <= 20
    assert report["world_mpjpe_mm"] <= 35
    assert report["assist_force_n"] <= 40


def test_controller_needs_no_assist_for_walks_and_most_else(test_set):
    report = evaluate(egomjx.load("uhc"), test_set, assist=False)
    done = {clip["name"] for clip in report["clips"] if clip["success"]}
    assert len(done & PLAIN_WALKS) >= 14
    assert len(done) >= 26
    assert report["assist_force_n"] == report["assist_torque_nm"] == 0


def test_controller_imitates_other_exporters_files(samples):
    motions = [egomjx.read_motion(path) for path in sorted((samples / "motion-formats").iterdir())]
    assert len(motions) == 14
    assert sum(clip["success"] for clip in evaluate(egomjx.load("uhc"), motions)["clips"]) >= 11


@pytest.mark.parametrize(
    ("name", "steps"), [("aria/closed_loop_trajectory.csv", 10), ("coffee-machine.tum", 4), ("basketball.tum", 4)]
)
def test_real_recording_gives_a_body_that_steps_and_stays_up(samples, name, steps):
    result = egomjx.estimate(egomjx.read_head(samples / "head" / name), assist=name == "basketball.tum")
    assert result.report["resets"] == 0
    assert result.report["head_error_mm"] <= 40
    assert result.report["assist_force_n"] < 20
    assert steps_taken(result.motion) >= steps


@pytest.mark.parametrize(("hands", "dropout", "limit"), [(False, 0, 112), (True, 0.5, 90), (True, 0, 65)])
def test_estimator_recovers_the_test_set_smoothly_and_with_little_assist(test_set, hands, dropout, limit):
    report = Trial(test_set, hands, dropout).evaluate(Estimation(egomjx.load("kinpoly")))
    assert report["resets"] <= 1
    assert report["world_mpjpe_mm"] <= limit
    assert report["head_error_mm"] <= 30
    assert report["jitter"] <= 85
    assert report["assist_force_n"] <= 10


def test_estimator_puts_hands_and_feet_near_a_real_headsets_trackers_with_no_assist(samples):
    recordings = [read_trackers(path, HeadOptions(fps=90)) for path in sorted((samples / "vive/test").glob("*.csv"))]
    report = evaluate_trackers(Estimation(egomjx.load("kinpoly"), assist=False), recordings, hands=True)
    assert len(recordings) == 11
    assert report["resets"] <= 1
    assert report["hand_error_mm"] <= 80
    assert report["foot_error_mm"] <= 115


def test_estimator_bears_a_tilted_camera_and_a_wrong_floor(test_set):
    trial = Trial(test_set, tilt=math.radians(15), floor_error=0.05)
    assert sum(clip["success"] for clip in trial.evaluate(Estimation(egomjx.load("kinpoly")))["clips"]) >= 28


def test_estimator_sits_steps_pushes_and_avoids_in_unseen_scenes():
    report = Trial(generated.interactions("test")).evaluate(Estimation(egomjx.load("kinpoly")))
    assert len(report["interactions"]) == 4
    assert all(tried >= 25 and done >= 0.8 * tried for done, tried in report["interactions"].values())


def test_estimator_follows_trackers_on_generated_motion_with_no_assist(unseen):
    report = Trial(unseen, hands=True, trackers=True).evaluate(Estimation(egomjx.load("plantrack"), assist=False))
    assert report["resets"] == 0
    assert report["world_mpjpe_mm"] <= 25
    assert report["tracked_foot_error_mm"] <= 20


def test_estimator_follows_real_kicks_only_when_it_is_shown_the_trackers(samples):
    method, kicks = Estimation(egomjx.load("plantrack")), [read_trackers(samples / "trackers/val/high_kicks_1.csv")]
    shown, hidden = (evaluate_trackers(method, kicks, True, trackers) for trackers in (True, False))
    assert shown["lift"] > 0.8 > hidden["lift"]
    assert hidden["wrist_error_deg"] <= 12


def test_arms_keep_up_with_beat_saber_and_stay_out_of_the_trunk(samples):
    report = egomjx.estimate(egomjx.read_head(samples / "head/vr-beat-saber.csv")).report
    assert report["hand_error_mm"] <= 60
    assert report["forearm_in_trunk"] <= 0.01


def test_someone_who_stands_still_has_straight_knees(samples):
    motion = egomjx.estimate(egomjx.read_head(samples / "plates/val/stand-a.csv")).motion
    assert np.degrees(np.median(motion.qpos[:, 7 + hinges_named("knee_y")])) <= 12


def test_earlier_planner_is_unchanged_by_its_new_inputs_and_ignores_trackers(unseen):
    earlier, head = egomjx.load("plantrack", ASSETS / "plantrack-0.2"), egomjx.HeadTrack.of(unseen[0], trackers=True)
    (ignored,), (widened,) = earlier.poses(head), earlier.with_trackers().poses(replace(head, trackers=None))
    np.testing.assert_allclose(ignored.joints, widened.joints, atol=1e-3)


def test_published_controller_and_kin_poly_perform_generated_motion(unseen):
    imitated = evaluate(egomjx.load("uhc", "paper"), unseen)
    estimated = Trial(unseen).evaluate(Estimation(egomjx.load("kinpoly", "paper")))
    assert (imitated["resets"], estimated["resets"]) == (0, 0)
    assert imitated["mpjpe_mm"] <= 12
    assert estimated["world_mpjpe_mm"] <= 72


@pytest.mark.parametrize("method", ["egopose", "vgail"])
def test_published_policy_walks_along_a_rendered_video_with_no_assist(method):
    walk = generated.generate("walk", 900)[45:135]
    (values,) = filmed.takes([walk], seed=900)
    result = egomjx.estimate_flow(Flow(values.astype(np.float32), HeadTrack.of(walk).height), method, "paper")
    travelled, true = (np.linalg.norm((each.qpos[-1] - each.qpos[0])[:2]) for each in (result.motion, walk))
    assert (result.report["resets"], result.report["assist_force_n"]) == (0, 0)
    assert travelled == pytest.approx(true, rel=0.4)


def test_published_forecast_walks_on_for_three_seconds_with_no_assist():
    walk = generated.generate("walk", 900)[45:135]
    flow = Flow(filmed.takes([walk], seed=900)[0].astype(np.float32), HeadTrack.of(walk).height)
    result = egomjx.forecast(walk, egomjx.load_forecaster("egopose", "paper"), flow=flow)
    assert (result.report["resets"], result.report["assist_force_n"]) == (0, 0)
    assert np.linalg.norm((result.motion.qpos[-1] - walk.qpos[-1])[:2]) > 1.5


@pytest.mark.parametrize("name", CLIPS)
def test_published_expert_goes_on_for_ten_seconds_at_its_clips_speed(samples, name):
    cycle = Cycle.of(egomjx.read_motion(next((samples / "cmu/train").rglob(f"{name}.*"))))
    (record,) = run_policy(load_experts("paper")[name], egomjx.load("uhc"), [cycle.plan(301)], assist=False)
    metres = np.linalg.norm(np.diff(record.qpos[::10, :2], axis=0), axis=1).sum()
    assert not record.reset.any()
    assert metres / 10 == pytest.approx(cycle.speed, rel=0.15)
