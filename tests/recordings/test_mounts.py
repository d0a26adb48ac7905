from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from egomjx import generated
from egomjx.body import kinematics, rotations, skeleton
from egomjx.motion.head import HeadTrack
from egomjx.recordings.mounts import Devices, Mounts
from tests.recordings.devices import WORN_AT, degrees, mounted, turned, wearer


def fitted(head, devices, controllers=True):
    mounts = Mounts(controllers=controllers)
    mounts.observe(head, devices)
    return mounts.hands(devices), mounts.trackers(devices)


def missed(found, true):
    return np.linalg.norm(found.joints - true.joints, axis=-1).mean(axis=0)


@pytest.mark.parametrize(("kind", "scale"), [("walk", 1.0), ("crouch", 0.75), ("sidestep", 1.1), ("reach", 1.0)])
def test_random_mountings_are_found_with_no_t_pose(kind, scale):
    head = HeadTrack.of(replace(generated.generate(kind, 0), scale=scale), hands=True, trackers=True)
    hands, trackers = fitted(head, mounted(head))
    assert hands.gripped
    # A forearm that is held twisted throughout cannot be told from a grip. A random one would be 126° off.
    assert degrees(hands.world_from_wrist, head.hands.world_from_wrist).mean() < 30
    # Nor can a gaze that is held aside be told from a mounting, by feet that never step.
    limit = 25 if kind == "reach" else 15
    assert degrees(trackers.world_from_joint, head.trackers.world_from_joint).max() < limit
    assert np.all(missed(trackers, head.trackers) < [0.06, *[WORN_AT[3, 0] * np.radians(limit)] * 2])


def test_the_devices_own_axes_do_not_matter():
    (hands, trackers), (other_hands, others) = (fitted(wearer(), mounted(wearer(), seed), False) for seed in (1, 2))
    assert degrees(hands.world_from_wrist, other_hands.world_from_wrist).max() < 1e-4
    assert degrees(trackers.world_from_joint, others.world_from_joint).max() < 1e-4
    assert missed(trackers, others).max() < 1e-6


def test_a_controllers_usual_axes_show_a_forearm_that_is_held_twisted():
    head, devices = wearer(), mounted(wearer())
    twisted = rotations.multiply(head.hands.world_from_wrist, rotations.about(rotations.Y, np.radians(45)))
    for side, sign in enumerate((1, -1)):  # The controller looks 50° above the fingers, towards the thumb.
        grip = Rotation.from_euler("y", 50, degrees=True) * Rotation.from_matrix(
            [[0, sign, 0], [0, 0, sign], [1, 0, 0]]
        )
        devices.world_from_device[:, side] = (turned(twisted[:, side]) * grip.inv()).as_quat(scalar_first=True)
    held, bare = (degrees(fitted(head, devices, known)[0].world_from_wrist, twisted) for known in (True, False))
    assert held.max() < 12 < 30 < bare.min()


def test_a_tracker_on_the_shin_leaves_a_planted_foot_flat():
    motion = generated.generate("crouch", 0)
    head, shins = HeadTrack.of(motion, hands=True, trackers=True), skeleton.bodies("left_knee", "right_knee")
    devices, turns = mounted(head), kinematics.forward(motion.qpos).world_from_body[:, shins]
    devices.position[:, 3:] = head.trackers.joints[:, 1:] + rotations.rotate(turns, 0.14 * rotations.Z)
    devices.world_from_device[:, 3:] = turns
    trackers = fitted(head, devices)[1]
    assert degrees(turns, head.trackers.world_from_joint[:, 1:]).min() > 15
    assert degrees(trackers.world_from_joint, head.trackers.world_from_joint)[1:].max() < 10
    assert missed(trackers, head.trackers)[1:].max() < 0.04


def test_the_plane_in_which_a_foot_steps_shows_its_yaw_though_the_wearer_looks_aside():
    head = wearer()
    aside = replace(head, world_from_head=rotations.multiply(rotations.about(rotations.Z, 0.5), head.world_from_head))
    assert degrees(fitted(aside, mounted(head))[1].world_from_joint, head.trackers.world_from_joint)[1:].max() < 5


@pytest.mark.parametrize("belt", [(-0.14, 0, 0.05), (0, 0.17, 0), (0.12, 0, 0.2)])
def test_the_hip_may_be_worn_behind_at_the_side_or_high(belt):
    worn_at = WORN_AT.copy()
    worn_at[2] = belt
    assert missed(fitted(wearer(), mounted(wearer(), worn_at=worn_at))[1], wearer().trackers)[0] < 0.05


@pytest.mark.parametrize("memory", [np.inf, 3.0])
def test_a_frame_at_a_time_ends_where_all_at_once_does(memory):
    head, devices, stream, whole = wearer(), mounted(wearer()), Mounts(memory), Mounts(memory)
    whole.observe(head, devices)
    for frame in range(len(head)):
        last = Devices(*(field[frame] for field in devices))
        stream.observe(head[frame : frame + 1], last)
    assert stream.trackers(last).joints == pytest.approx(whole.trackers(devices).joints[-1])
    assert degrees(stream.hands(devices).world_from_wrist, whole.hands(devices).world_from_wrist).max() < 1e-4


def test_a_short_memory_follows_a_change_of_grip():
    head, regripped, mounts = wearer(), mounted(wearer(), 2), Mounts(memory=2.0)
    mounts.observe(head, mounted(head, 1))
    mounts.observe(head, regripped)
    assert degrees(mounts.hands(regripped).world_from_wrist, head.hands.world_from_wrist).max() < 35


@pytest.mark.parametrize("worn", [[0], [1], [1, 2], [0, 2]])
def test_any_of_the_trackers_serve_without_the_others(worn):
    devices, absent = mounted(wearer()), ~np.isin(np.arange(5) - 2, worn)
    devices.position[:, absent] = devices.position[100:130] = np.nan
    hands, trackers = fitted(wearer(), devices)
    assert not hands.tracked.any()
    assert trackers.tracked.sum(axis=0).tolist() == [(len(wearer()) - 30) * (part in worn) for part in range(3)]
    assert np.isfinite(trackers.joints).all()
    assert missed(trackers.at(slice(100)), wearer().trackers.at(slice(100)))[worn].max() < 0.05


def test_a_tracker_with_no_rotation_gives_its_joints_height():
    devices = mounted(wearer())
    devices.world_from_device[:] = np.nan
    hands, trackers = fitted(wearer(), devices)
    assert np.isnan(hands.world_from_wrist).all()
    assert np.isnan(trackers.world_from_joint).all()
    assert trackers.joints[..., :2] == pytest.approx(trackers.position[..., :2])
    assert np.abs(trackers.joints - wearer().trackers.joints)[..., 2].mean(axis=0).max() < 0.03
