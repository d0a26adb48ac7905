import numpy as np
import pytest

from egomjx.body import kinematics, legs, rotations, skeleton


def hinge(qpos, name):
    return qpos[..., 7 + skeleton.HINGES.index(name)]


def test_feet_reach_their_targets_on_plain_hinged_knees_and_nothing_else_moves():
    random = np.random.default_rng(0)
    qpos = np.tile(kinematics.REST_QPOS, (50, 1))
    qpos[:, :3] += random.normal(size=(50, 3))
    qpos[:, 3:7] = rotations.from_rotvec(random.normal(size=(50, 3)) * [0.2, 0.2, 2])
    qpos[:, 7:] = random.uniform(-0.3, 0.3, (50, 69))
    ankles = legs.hips(qpos) + random.uniform([-0.3, -0.3, -0.65], [0.3, 0.3, -0.4], (50, 2, 3))
    world_from_foot = rotations.multiply(qpos[:, None, 3:7], rotations.from_rotvec(random.normal(0, 0.2, (50, 2, 3))))

    solved = legs.solve(qpos, ankles, world_from_foot)

    pose = kinematics.forward(solved)
    np.testing.assert_allclose(pose.joints[:, legs.ANKLES], ankles, atol=1e-7)
    np.testing.assert_allclose(
        rotations.difference(pose.world_from_body[:, legs.ANKLES], world_from_foot), 0, atol=1e-7
    )
    knees = legs.knees(legs.hips(qpos), ankles, world_from_foot)
    np.testing.assert_allclose(pose.joints[:, legs.KNEES], knees, atol=1e-7)
    for side in ("left", "right"):
        assert np.all(hinge(solved, f"{side}_knee_y") > 0)
        np.testing.assert_allclose([hinge(solved, f"{side}_knee_x"), hinge(solved, f"{side}_knee_z")], 0, atol=1e-7)
    others = [7 + i for i, name in enumerate(skeleton.HINGES) if name.split("_")[1] not in ("hip", "knee", "ankle")]
    np.testing.assert_array_equal(solved[:, [*range(7), *others]], qpos[:, [*range(7), *others]])


def test_a_leg_as_long_as_the_hypotenuse_has_a_right_angle_at_the_knee():
    assert legs.length(np.pi / 2) == pytest.approx(np.hypot(0.395, 0.41))
    ankles = legs.hips(kinematics.REST_QPOS) - [0, 0, np.hypot(0.395, 0.41)]
    solved = legs.solve(kinematics.REST_QPOS, ankles, np.tile(rotations.IDENTITY, (2, 1)))
    assert hinge(solved, "right_knee_y") == pytest.approx(np.pi / 2)


def test_a_leg_points_straight_at_a_target_out_of_reach():
    hips, direction = legs.hips(kinematics.REST_QPOS), np.array([0.6, 0, -0.8])
    solved = legs.solve(kinematics.REST_QPOS, hips + 2 * direction, np.tile(rotations.IDENTITY, (2, 1)))
    np.testing.assert_allclose(kinematics.forward(solved).joints[legs.ANKLES], hips + 0.805 * direction, atol=1e-7)
