import numpy as np
import pytest
from pythonosc.osc_bundle import OscBundle
from pythonosc.osc_message_builder import build_msg
from scipy.spatial.transform import Rotation

from egomjx.body import kinematics, rotations, skeleton
from egomjx.live import vmc
from egomjx.live.poses import Avatar
from tests.live.headset import SERIALS, bundle, device, losing, matrix_in_unity, packet, walker

HALF = 0.5**0.5


def test_unitys_axes_become_ours():
    # In Unity: 1 m to the right, 1.5 m up and 2 m ahead, after a quarter turn to the right.
    message = build_msg("/VMC/Ext/Hmd/Pos", ["hmd", 1.0, 1.5, 2.0, 0.0, HALF, 0.0, HALF])
    head = vmc.Reader(floor=-0.25).read(message.dgram, 0.0).head
    np.testing.assert_allclose(head.position, [2, -1, 1.75])
    np.testing.assert_allclose(rotations.rotate(head.world_from_device, rotations.X), [0, -1, 0], atol=1e-6)


def test_raw_poses_are_preferred_to_those_scaled_to_an_avatar():
    reader = vmc.Reader()
    scaled = device("/VMC/Ext/Hmd/Pos", "hmd", [0, 0, 1.25])
    raw = device("/VMC/Ext/Hmd/Pos/Local", "hmd", [0, 0, 1.75])
    assert reader.read(bundle(scaled, raw).dgram, 0.0).head.position[2] == 1.75
    assert reader.read(scaled.dgram, 0.1).head is None
    assert reader.read(scaled.dgram, 2.0).head.position[2] == 1.25


def test_unknown_addresses_and_extra_arguments_are_ignored():
    others = [device("/VMC/Ext/Cam", "camera", [0, 0, 1]), build_msg("/VMC/Ext/Blend/Apply")]
    others += [build_msg("/VMC/Ext/OK", [1]), build_msg("/VMC/Ext/Con", [1, "ClickTrigger", 1, 0, 0, 0.0, 0.0, 0.0])]
    head = build_msg("/VMC/Ext/Hmd/Pos", ["ヘッド", 0.0, 1.5, 0.0, 0.0, 0.0, 0.0, 1.0, b"more", True])
    read = vmc.Reader().read(bundle(*others, head).dgram, 0.0)
    assert (read.head.position[2], read.controllers) == (1.5, {})


@pytest.mark.parametrize("sign", ["repeat", "origin", "turning", "status"])
def test_lost_headset_gives_no_pose(sign):
    reader, poses = vmc.Reader(), [device("/VMC/Ext/Hmd/Pos", "hmd", *walker(time)[:2]) for time in range(4)]
    assert all(reader.read(pose.dgram, 0.0).head for pose in poses[:2])
    lost = {
        "repeat": poses[1],
        "origin": device("/VMC/Ext/Hmd/Pos", "hmd", [0, 0, 0]),
        "turning": (turning := device("/VMC/Ext/Hmd/Pos", "hmd", walker(1)[0], walker(2)[1])),
        "status": bundle(turning, build_msg("/VMC/Ext/OK", [1, 3, 0, 0])),
    }
    assert reader.read(lost[sign].dgram, 0.1).head is None
    assert reader.read(bundle(poses[3], build_msg("/VMC/Ext/OK", [1, 3, 0, 1])).dgram, 0.2).head


def test_pose_that_has_never_moved_counts_as_tracked():
    reader = vmc.Reader()
    assert all(reader.read(packet(*walker(0.0)), time).head for time in range(3))


def test_device_that_was_lost_before_the_start_is_told_by_the_status():
    reader = vmc.Reader()
    read = [reader.read(losing("status", time, since=-1), time) for time in (0.0, 0.1, 0.2)]
    assert all(each.head and list(each.controllers) == [SERIALS[0]] for each in read[1:])


@pytest.mark.parametrize("places", [[[0.123456, 0, 1.6]] * 4, [[0.123, 0, 1.6]] + [[0.124, 0, 1.6]] * 3])
def test_head_with_a_fixed_or_rounded_position_is_tracked_as_it_turns(places):
    reader = vmc.Reader()
    for time, place in enumerate(places):
        assert reader.read(device("/VMC/Ext/Hmd/Pos", "hmd", place, walker(time)[1]).dgram, time).head


def test_tracker_is_read_and_one_that_is_malformed_is_lost_alone():
    belt, broken = device("/VMC/Ext/Tra/Pos", "belt", [1, 0, 1], walker(1)[1]), build_msg("/VMC/Ext/Tra/Pos", ["foot"])
    datagram = bundle(broken, belt, device("/VMC/Ext/Hmd/Pos", "hmd", [0, 0, 1.5])).dgram
    read = vmc.Reader().read(datagram, 0.0)
    assert (read.head.position[2], list(read.trackers)) == (1.5, ["belt"])
    np.testing.assert_allclose(read.trackers["belt"].position, [1, 0, 1])
    np.testing.assert_allclose(
        rotations.difference(read.trackers["belt"].world_from_device, walker(1)[1]), 0, atol=1e-6
    )
    assert vmc.Reader(trackers=False).read(datagram, 0.0).trackers == {}


def test_controller_that_is_exactly_unturned_gives_no_rotation():
    (sample, _) = vmc.Reader().read(packet(*walker(0.0)), 0.0).controllers.values()
    assert np.isnan(sample.world_from_device).all()


def test_bones_are_turned_as_the_bodys_joints_are():
    qpos = np.concatenate([[1, 2, 1], walker(1)[1], np.random.default_rng(0).uniform(-2, 2, 69)])
    packets = map(OscBundle, vmc.bones(Avatar(0.0, qpos, 1.0, None)))
    sent = {each.params[0]: each.params[4:] for datagram in packets for each in datagram if "Bone" in each.address}
    for body, name in vmc.BONES.items():
        expected = matrix_in_unity(kinematics.local_rotations(qpos)[skeleton.BODIES.index(body)])
        np.testing.assert_allclose(Rotation.from_quat(sent[name]).as_matrix(), expected, atol=1e-5)


def test_hands_can_be_left_out():
    assert len(vmc.Reader().read(packet(*walker(0.0)), 0.0).controllers) == 2
    assert vmc.Reader(hands=False).read(packet(*walker(0.0)), 0.0).controllers == {}
