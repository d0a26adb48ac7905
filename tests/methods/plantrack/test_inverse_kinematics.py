import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from egomjx import generated
from egomjx.body import kinematics, rotations
from egomjx.methods.plantrack import inverse_kinematics as ik

QPOS = jnp.asarray(generated.generate("walk", 0).qpos[60:90:3])
POSE = kinematics.forward(np.asarray(QPOS))

solve = jax.jit(
    lambda target: tuple(_solved(limbs, each) for limbs, each in zip((ik.ARMS, ik.LEGS), target, strict=True))
)


def _solved(limbs, target):
    return ik.solve(QPOS, POSE, limbs, target, POSE.world_from_body[:, limbs[2]])


def reached(stretch):
    """Each limb's joints before and after its end is sent to this multiple of its span."""
    joints = [POSE.joints[:, limbs] for limbs in (ik.ARMS, ik.LEGS)]
    targets = [each[:, 0] + stretch * (each[:, 2] - each[:, 0]) for each in joints]
    for limbs, before, target, qpos in zip((ik.ARMS, ik.LEGS), joints, targets, solve(targets), strict=True):
        yield before, kinematics.forward(np.asarray(qpos)).joints[:, limbs], target


def test_limb_reaches_a_nearer_target_and_bends_to_the_side_that_it_did():
    for before, after, target in reached(0.9):
        assert_allclose(after[:, 2], target, atol=1e-3)
        planes = [np.cross(each[:, 1] - each[:, 0], each[:, 2] - each[:, 0]) for each in (before, after)]
        assert np.sum(np.prod([rotations.normalize(plane) for plane in planes], axis=0), axis=-1).min() > 0.9


def test_limb_points_at_a_target_that_is_out_of_reach():
    for before, after, target in reached(3):
        assert_allclose(*(rotations.normalize(end - before[:, 0]) for end in (after[:, 2], target)), atol=5e-3)
        length = np.linalg.norm(np.diff(before, axis=1), axis=-1).sum(axis=1)
        assert np.linalg.norm(after[:, 2] - after[:, 0], axis=-1) == pytest.approx(length, rel=0.01)
