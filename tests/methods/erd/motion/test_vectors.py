import numpy as np
from scipy.spatial.transform import Rotation

from egomjx import generated
from egomjx.body import kinematics, rotations
from egomjx.methods.erd.motion import vectors

CURVE = generated.generate("curve", 0)


def elsewhere(qpos, angle=3.0):
    turn = rotations.about(rotations.Z, angle)
    root = rotations.rotate(turn, qpos[:, :3]) + np.array([5e5, -4e6, 0])
    return np.concatenate([root, rotations.multiply(turn, qpos[:, 3:7]), qpos[:, 7:]], axis=1)


def test_decoding_undoes_encoding_far_away_and_across_half_a_turn():
    qpos = elsewhere(CURVE.qpos, np.pi - rotations.heading(CURVE.qpos[100, 3:7]))
    np.testing.assert_allclose(vectors.decode(vectors.encode(qpos)[1:], qpos[0]), qpos[1:], rtol=0, atol=1e-6)


def test_vectors_do_not_depend_on_place_or_heading():
    np.testing.assert_allclose(vectors.encode(elsewhere(CURVE.qpos)), vectors.encode(CURVE.qpos), atol=1e-6)


def test_joints_are_exponential_maps():
    turns = Rotation.from_quat(kinematics.local_rotations(CURVE.qpos[50])[1:], scalar_first=True)
    np.testing.assert_allclose(vectors.encode(CURVE.qpos)[50, 6:], turns.as_rotvec().ravel(), atol=1e-7)


def test_jacobian_gives_about_the_joints_error():
    jacobian, errors = vectors.dataset([CURVE]).jacobian, np.random.default_rng(0).normal(0, 0.03, (len(CURVE), 75))
    errors[:, :4] = 0
    true = vectors.encode(CURVE.qpos)
    joints = [kinematics.forward(vectors.decode(each, CURVE.qpos[0])).joints for each in (true, true + errors)]
    linearised = np.linalg.norm(np.tensordot(errors, jacobian, 1), axis=-1).sum(axis=-1).mean()
    assert 0.9 < linearised / np.linalg.norm(joints[0] - joints[1], axis=-1).mean() < 1.4
