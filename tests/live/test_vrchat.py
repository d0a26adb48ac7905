import numpy as np
from pythonosc.osc_message import OscMessage

from egomjx.body import kinematics, rotations, skeleton
from egomjx.live import vrchat
from egomjx.live.poses import Avatar, Frame
from tests.live.headset import in_unity, matrix_in_unity


def sent(avatar, **options):
    decoded = map(OscMessage, vrchat.trackers(avatar, **options))
    return {each.address.removeprefix("/tracking/trackers/"): np.array(each.params) for each in decoded}


def unity_euler(degrees):
    """Unity's Quaternion.Euler: about z, then x, then y."""
    (cx, cy, cz), (sx, sy, sz) = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    about_x, about_y = [[1, 0, 0], [0, cx, -sx], [0, sx, cx]], [[cy, 0, sy], [0, 1, 0], [-sy, 0, cy]]
    return np.array(about_y) @ about_x @ [[cz, -sz, 0], [sz, cz, 0], [0, 0, 1]]


def test_body_turned_to_its_left_by_hand():
    qpos = kinematics.REST_QPOS.copy()
    qpos[3:7] = rotations.about(rotations.Z, np.pi / 2)
    values = sent(Avatar(0.0, qpos, 1.0, None))
    assert list(values) == [f"{number}/{what}" for number in "123" for what in ("position", "rotation")]
    # It faces Unity's -x, so its left foot is towards -z.
    expected = [[0, 0.96, 0], [0, -90, 0], [0, 0.075, -0.085], [0, -90, 0], [0, 0.075, 0.085], [0, -90, 0]]
    np.testing.assert_allclose(list(values.values()), expected, atol=1e-4)


def test_trackers_are_the_hip_and_feet_of_any_pose():
    random = np.random.default_rng(0)
    poses = random.uniform(-1, 1, (20, 76))
    poses[0, 3:7] = rotations.about(rotations.Y, np.pi / 2)  # Face down, where Euler angles lock.
    for qpos in poses:
        qpos[3:7] = rotations.normalize(qpos[3:7])
        values, pose = sent(Avatar(0.0, qpos, 1.1, None)), kinematics.forward(qpos)
        for number, body in enumerate(skeleton.bodies("pelvis", "left_ankle", "right_ankle"), start=1):
            np.testing.assert_allclose(values[f"{number}/position"], 1.1 * in_unity(pose.joints[body]), atol=1e-5)
            turn = matrix_in_unity(pose.world_from_body[body])
            np.testing.assert_allclose(unity_euler(values[f"{number}/rotation"]), turn, atol=1e-5)


def test_head_is_the_root_of_the_wearers_own_and_only_while_tracked():
    wearer = Frame(0.0, np.array([3.0, 0, 1.6]), rotations.IDENTITY, None, (), False)
    avatar = Avatar(0.0, kinematics.REST_QPOS, 1.0, wearer)
    np.testing.assert_allclose(sent(avatar, head=True)["head/position"], [0, 1.54, 2.91], atol=1e-6)
    assert "head/position" not in sent(avatar) | sent(avatar._replace(wearer=None), head=True)
