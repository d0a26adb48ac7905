import jax
import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose

from egomjx.body import kinematics, rotations, skeleton

MODEL = mujoco.MjModel.from_xml_path(str(skeleton.MJCF))


def random_qpos(seed):
    rng = np.random.default_rng(seed)
    angles = rng.uniform(*skeleton.HINGE_RANGES.T)
    return np.concatenate([rng.normal(size=3), rotations.normalize(rng.normal(size=4)), angles])


def posed(qpos):
    data = mujoco.MjData(MODEL)
    data.qpos = qpos
    mujoco.mj_forward(MODEL, data)
    return data


def test_body_has_smpl_tree_and_human_size():
    smpl_parents = [-1, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 9, 9, 12, 13, 14, 16, 17, 18, 19, 20, 21]
    assert skeleton.PARENTS.tolist() == smpl_parents
    assert (MODEL.nq, MODEL.nv) == (76, 75)
    assert [MODEL.actuator(index).name for index in range(69)] == list(skeleton.HINGES)
    assert 65 < skeleton.MASSES.sum() < 75
    assert_allclose(kinematics.clearance(kinematics.forward(kinematics.REST_QPOS))[skeleton.FEET], 0, atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_kinematics_match_mujoco(seed):
    qpos = random_qpos(seed)
    data, pose = posed(qpos), kinematics.forward(qpos)
    assert_allclose(pose.joints, [data.body(name).xpos for name in skeleton.BODIES], atol=1e-9)
    matrices = [data.body(name).xmat.reshape(3, 3) for name in skeleton.BODIES]
    assert_allclose(rotations.to_matrix(pose.world_from_body), matrices, atol=1e-9)
    assert_allclose(kinematics.eyes(pose), data.site("eyes").xpos, atol=1e-9)
    assert_allclose(kinematics.centre_of_mass(pose), data.body("pelvis").subtree_com, atol=1e-9)


def test_compiled_kinematics_match_numpy():
    qpos = np.stack([random_qpos(seed) for seed in range(4)])
    assert_allclose(jax.jit(kinematics.forward)(qpos).joints, kinematics.forward(qpos).joints, atol=1e-5)


def test_clearance_matches_mujoco():
    qpos = random_qpos(4)
    qpos[2] = 2
    data, floor = posed(qpos), MODEL.geom("floor").id
    expected = [mujoco.mj_geomDistance(MODEL, data, floor, MODEL.geom(name).id, 9, None) for name in skeleton.BODIES]
    assert_allclose(kinematics.clearance(kinematics.forward(qpos)), expected, atol=1e-9)


def test_velocity_matches_mujoco():
    before, after, expected = random_qpos(5), random_qpos(6), np.zeros(75)
    mujoco.mj_differentiatePos(MODEL, expected, 0.1, before, after)
    assert_allclose(kinematics.velocity(before, after, 0.1), expected, atol=1e-7)


def test_every_pose_in_range_comes_back_from_its_rotations():
    qpos = np.stack([random_qpos(seed) for seed in range(200)])
    assert_allclose(kinematics.to_qpos(qpos[:, :3], kinematics.local_rotations(qpos)), qpos, atol=1e-6)


def test_mirrored_pose_has_mirrored_joints():
    qpos = random_qpos(7)
    expected = kinematics.forward(qpos).joints[skeleton.MIRROR_BODIES] * [1, -1, 1]
    assert_allclose(kinematics.forward(kinematics.mirror(qpos)).joints, expected, atol=1e-9)
