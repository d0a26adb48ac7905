"""The figures that judge a body by controllers and trackers, and its forearms by its trunk."""

from dataclasses import replace

import mujoco
import numpy as np
import pytest

from egomjx import generated
from egomjx.body import kinematics, rotations, skeleton
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.scoring import geometry, metrics
from egomjx.scoring.report import score, summarise

MOTION = replace(generated.demo(), scale=0.9)
HEAD = HeadTrack.of(MOTION, hands=True, trackers=True)
SIGNS = (-1.0) ** np.arange(len(MOTION))


def test_wrist_error_forgives_one_grip_for_each_hand_and_no_more():
    grips = rotations.from_rotvec(np.array([[1.0, 2.0, 0.0], [0.0, -1.0, 1.0]]))
    turns = rotations.multiply(HEAD.hands.world_from_wrist, grips)

    def error(turns):
        return metrics.wrist_error_deg(MOTION, replace(HEAD, hands=replace(HEAD.hands, world_from_wrist=turns)))

    assert error(turns * SIGNS[:, None, None]) == pytest.approx(0, abs=1e-3)
    wobbly = rotations.multiply(turns, rotations.about(rotations.X, np.radians(10) * SIGNS[:, None]))
    wobbly[:100, 0] = np.nan
    assert error(wobbly) == pytest.approx(10)
    assert error(None) is error(turns * np.nan) is None


@pytest.mark.parametrize(("ahead", "error"), [(0.14, 0), (0.2, 50)])
def test_tracked_foot_error_forgives_15_cm_in_the_trackers_frame(ahead, error):
    position = HEAD.trackers.joints + rotations.rotate(HEAD.trackers.world_from_joint, ahead * rotations.X)
    position[:50, 1], tracked = 9.0, HEAD.trackers.tracked.copy()
    tracked[:50, 1] = False
    trackers = replace(HEAD.trackers, position=position, tracked=tracked)
    assert metrics.tracked_foot_error_mm(MOTION, trackers) == pytest.approx(error, abs=1e-3)


def test_a_tracker_with_no_rotation_has_its_offset_in_the_world():
    position = HEAD.trackers.joints + (0.05 + 0.02 * SIGNS[:, None, None]) * rotations.Z
    trackers = replace(HEAD.trackers, position=position, world_from_joint=HEAD.trackers.world_from_joint * np.nan)
    assert metrics.tracked_foot_error_mm(MOTION, trackers) == pytest.approx(20)


def test_lift_counts_only_the_feet_that_rise_far():
    qpos = np.tile(kinematics.REST_QPOS, (3, 1))
    qpos[1, 2] += 0.2
    feet = np.zeros((3, 2, 3))
    feet[1, :, 2], feet[2, 0] = (0.8, 0.25), np.nan
    assert metrics.lift(Motion(qpos), feet) == pytest.approx(0.25)
    assert metrics.lift(Motion(qpos), feet / 4) is None


def test_forearm_depth_is_mujocos():
    qpos = np.tile(kinematics.REST_QPOS, (300, 1))
    qpos[:, 7:] = np.random.default_rng(0).uniform(*skeleton.HINGE_RANGES.T, (300, 69))
    model = mujoco.MjModel.from_xml_path(str(skeleton.MJCF))
    data, depths = mujoco.MjData(model), []
    arms, trunk = (
        [model.geom(name).id for name in names.split()]
        for names in ("left_elbow right_elbow", "pelvis spine1 spine2 spine3")
    )
    for data.qpos in qpos:
        mujoco.mj_kinematics(model, data)
        depths.append(max(-mujoco.mj_geomDistance(model, data, a, b, 5.0, None) for a in arms for b in trunk))
    assert geometry.forearm_depth(kinematics.forward(qpos)) == pytest.approx(depths, abs=1e-5)
    assert metrics.forearm_in_trunk(Motion(qpos, scale=0.5)) == np.mean(np.array(depths) > 0.04) > 0


def test_a_set_averages_each_figure_over_the_clips_that_have_it():
    heads = (replace(HEAD, hands=None, trackers=None), HEAD)
    bare, full = (score(MOTION, np.zeros((0, 6)), (), MOTION, head) for head in heads)
    assert full.keys() - bare.keys() == {"wrist_error_deg", "tracked_foot_error_mm", "lift"}
    summary = summarise([bare, full | {"wrist_error_deg": 7.0}], errors_of_successes=False)
    assert (summary["wrist_error_deg"], summary["lift"]) == (7.0, None)
