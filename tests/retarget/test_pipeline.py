from dataclasses import replace
from functools import cache

import mujoco
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from egomjx.body import kinematics, rotations, skeleton
from egomjx.errors import InputError
from egomjx.formats import bvh
from egomjx.motion.motion import FPS, Motion
from egomjx.retarget import feet, legs, native
from egomjx.retarget.pipeline import retarget
from tests.retarget import rigs

Z_FROM_Y_UP = rotations.about(rotations.X, np.pi / 2)
WORLDS = [rotations.IDENTITY, Z_FROM_Y_UP, rotations.inverse(Z_FROM_Y_UP), rotations.about(rotations.Z, np.pi / 2)]


def run(capture):
    return retarget(capture, {})


@cache
def plain():
    return run(rigs.foreign()).motion


def posed(frames=60, **degrees):
    qpos = np.tile(kinematics.REST_QPOS, (frames, 1))
    for hinge, angle in degrees.items():
        qpos[:, [7 + index for index, name in enumerate(skeleton.HINGES) if name.endswith(hinge)]] = np.radians(angle)
    return Motion(qpos)


def with_root(capture, shift):
    return replace(capture, translations={0: capture.translations[0] + shift})


def with_turn(capture, name, turn, frames=slice(None)):
    turns, joint = capture.parent_from_joint.copy(), capture.names.index(name)
    turns[frames, joint] = rotations.multiply(turns[frames, joint], turn)
    return replace(capture, parent_from_joint=turns)


def slide(motion):
    """Millimetres a frame that the stiller end of each foot moves while the original walk has it planted."""
    pose, original = kinematics.forward(motion.qpos), kinematics.forward(rigs.walk().qpos)
    soles = feet.on_foot(pose.joints[:, legs.ANKLES], pose.world_from_body[:, legs.ANKLES], feet.SOLE)
    planted = feet.contacts(original) > 0.99
    return 1000 * np.linalg.norm(np.diff(soles, axis=0), axis=-1).min(axis=-1)[planted[1:] & planted[:-1]].mean()


def test_a_walk_on_another_skeleton_comes_back_as_that_walk():
    result = run(rigs.foreign())
    assert (len(result.motion), result.motion.scale, result.unfit, result.own) == (91, 1, None, False)
    assert rigs.distance(result.motion, rigs.walk()) < 10


@settings(max_examples=20)
@given(
    unit=st.sampled_from([1, 39.37, 100, 1000]),
    world=st.sampled_from(WORLDS),
    rest_too=st.booleans(),
    order=st.permutations("XYZ").map("".join),
    prefix=st.sampled_from(["", "mixamorig:", "Character1_", "Bip01 ", "Älva|"]),
    fps=st.sampled_from([24, 30, 59.94, 100, 120]),
    six_channels=st.booleans(),
    own=st.booleans(),
)
def test_units_axes_orders_prefixes_and_rates_do_not_matter(
    unit, world, rest_too, order, prefix, fps, six_channels, own
):
    capture, expected = (native.to_capture(rigs.walk()), rigs.walk()) if own else (rigs.foreign(), plain())
    capture = rigs.turned(rigs.scaled(rigs.retimed(capture, fps), unit), world, rest_too)
    text = rigs.to_bvh(rigs.renamed(capture, lambda name: prefix + name), order, six_channels)
    assert rigs.distance(run(bvh.parse(text, "walk.bvh")).motion, expected) < 3


def test_a_rest_pose_that_is_no_pose_gives_the_same_motion():
    result = run(rigs.along_x(rigs.foreign()))
    assert result.source.rest_from_body is None
    assert rigs.distance(result.motion, plain()) < 10


def test_a_floor_that_is_offset_and_drifts_is_put_at_zero():
    drift = np.linspace(-0.8, -0.72, 91)[:, None] * rotations.Y
    result = run(with_root(rigs.foreign(), drift))
    lowest = kinematics.clearance(kinematics.forward(result.motion.qpos)).min(axis=1)
    assert result.unfit is None
    assert lowest.min() > -1e-6
    assert np.median(lowest) < 0.002
    assert rigs.distance(result.motion, plain()) < 6


def test_feet_that_skate_are_planted():
    creep = np.arange(91)[:, None] * 0.004 * rotations.X
    assert slide(run(with_root(rigs.foreign(), creep)).motion) < 1


def test_an_ankle_that_is_always_tilted_is_calibrated_away():
    tilted = with_turn(rigs.foreign(), "LeftFoot", rotations.from_rotvec(np.radians([12.0, 0, 8])))
    poses = (kinematics.forward(motion.qpos) for motion in (run(tilted).motion, plain()))
    found, expected = (rotations.rotate(pose.world_from_body[:, 7], rotations.Z) for pose in poses)
    assert np.degrees(np.linalg.norm(found - expected, axis=-1)).mean() < 2


def test_a_head_that_is_always_tilted_is_levelled():
    motion = run(with_turn(rigs.foreign(), "Head", rotations.about(rotations.X, np.radians(-20)))).motion
    gaze = rotations.rotate(kinematics.forward(motion.qpos).world_from_body[:, skeleton.HEAD], rotations.X)
    assert abs(np.degrees(np.arcsin(gaze[:, 2])).mean()) < 3


def test_a_jump_keeps_its_flight():
    seconds = np.arange(60) / FPS - 1
    height = np.maximum(0.4 - 9.81 / 2 * seconds**2, 0)
    result = run(with_root(rigs.foreign(posed()), height[:, None] * rotations.Y))
    assert result.unfit is None
    lowest = kinematics.clearance(kinematics.forward(result.motion.qpos)).min(axis=1)
    np.testing.assert_allclose(lowest, height, atol=0.015)


def test_a_brief_flip_is_bridged():
    capture = rigs.retimed(rigs.foreign(), 120)
    flipped = with_turn(capture, "LeftArm", rotations.about(rotations.Z, 2.5), slice(150, 165))
    assert np.abs(run(flipped).motion.joints - run(capture).motion.joints).max() < 0.03


@pytest.mark.parametrize("copies", [1, 4])
def test_a_leading_rest_pose_is_dropped(copies):
    capture = rigs.foreign()
    turns = np.vstack([np.tile(rotations.IDENTITY, (copies, len(capture.names), 1)), capture.parent_from_joint])
    root = np.vstack([np.zeros((copies, 3)), capture.translations[0]])
    result = run(replace(capture, parent_from_joint=turns, translations={0: root}))
    assert result.dropped == copies
    assert rigs.distance(result.motion, plain()) < 1


def test_noise_above_the_new_rate_does_not_alias():
    capture = rigs.retimed(rigs.foreign(), 120)
    hum = 0.02 * np.sin(2 * np.pi * 29 * np.arange(len(capture)) / 120)[:, None] * rotations.X
    assert rigs.distance(run(with_root(capture, hum)).motion, run(capture).motion) < 0.5


def test_legs_that_overlap_are_parted_as_mujoco_sees_them():
    model = mujoco.MjModel.from_xml_path(str(skeleton.MJCF))

    def deepest_contact(motion):
        state = mujoco.MjData(model)
        state.qpos = motion.qpos[30]
        mujoco.mj_forward(model, state)
        return -state.contact.dist.min(initial=0)

    knock_kneed = posed(hip_x=-5, ankle_x=5)
    assert deepest_contact(knock_kneed) > 0.03
    assert deepest_contact(run(rigs.foreign(knock_kneed)).motion) < 0.003


def test_a_body_that_stands_still_has_its_weight_over_its_feet():
    leaning = posed(ankle_y=4)
    leaning.qpos[:, 3:7] = rotations.about(rotations.Y, np.radians(-4))

    def ahead_of_heel(motion):
        pose = kinematics.forward(motion.qpos)
        return (kinematics.centre_of_mass(pose) - pose.joints[:, 7])[:, 0].mean() - feet.SOLE[0, 0]

    assert ahead_of_heel(leaning) < 0.005
    assert ahead_of_heel(run(rigs.foreign(leaning)).motion) > 0.025


def test_hands_that_reach_into_the_floor_give_way_and_the_feet_stay_down():
    bent = posed(hip_y=-135, knee_y=85, ankle_y=-45, spine1_y=10, shoulder_z=-90)
    bent.qpos[:, 3:7] = rotations.about(rotations.Y, np.radians(95))
    before = kinematics.clearance(kinematics.forward(bent.qpos))[30]
    assert before[-1] < before[7] - 0.05
    after = kinematics.clearance(kinematics.forward(run(rigs.foreign(bent)).motion.qpos))[30]
    assert after.min() > -1e-6
    assert after[7] < 0.01


def test_a_limb_that_spins_stays_within_the_ranges_and_never_winds():
    spin = rotations.about(rotations.X, np.linspace(0, 4 * np.pi, 91))
    angles = run(with_turn(rigs.foreign(), "LeftArm", spin)).motion.qpos[:, 7:]
    assert (angles >= skeleton.HINGE_RANGES[:, 0] - 1e-9).all()
    assert (angles <= skeleton.HINGE_RANGES[:, 1] + 1e-9).all()
    assert np.degrees(np.abs(np.diff(angles, axis=0))).max() < 80


def test_sitting_needs_a_seat():
    assert "needs a seat" in run(rigs.foreign(posed(hip_y=-90, knee_y=90))).unfit


def test_climbing_needs_steps_and_keeps_its_height():
    result = run(with_root(rigs.foreign(), np.linspace(0, 0.8, 91)[:, None] * rotations.Y))
    assert "needs steps" in result.unfit
    assert result.motion.qpos[-1, 2] - result.motion.qpos[0, 2] > 0.6


def test_a_body_that_is_moved_across_the_room_is_a_capture_fault():
    assert "capture is faulty" in run(with_root(rigs.foreign(), (np.arange(91) > 40)[:, None] * [8, 0, 0])).unfit


def test_a_body_that_lies_throughout_is_not_stood_on_end():
    lying = posed()
    lying.qpos[:, :7] = [2, 0, 0.1, *rotations.about(rotations.Y, -np.pi / 2)]
    result = run(rigs.foreign(lying))
    assert result.up == "y"
    assert result.motion.joints[..., 2].max() < 0.3


def test_two_frames_are_too_short():
    with pytest.raises(InputError, match="too short"):
        run(rigs.foreign(posed(frames=2)))
