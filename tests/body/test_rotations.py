import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation, Slerp

from egomjx.body import rotations

A, B = Rotation.random(50, rng=0), Rotation.random(50, rng=1)
a, b = A.as_quat(scalar_first=True), B.as_quat(scalar_first=True)


@pytest.mark.parametrize("array", [np.asarray, jnp.asarray])
def test_products_and_conversions_match_scipy(array):
    product = rotations.multiply(array(a), rotations.inverse(b))
    assert_allclose(rotations.to_matrix(product), (A * B.inv()).as_matrix(), atol=1e-5)
    assert_allclose(rotations.to_rotvec(array(a)), A.as_rotvec(), atol=1e-5)
    assert_allclose(rotations.to_matrix(rotations.from_rotvec(array(A.as_rotvec()))), A.as_matrix(), atol=1e-5)


def test_slerp_matches_scipy():
    expected = Slerp([0, 1], Rotation.concatenate([A[0], B[0]]))(0.3)
    assert_allclose(rotations.to_matrix(rotations.slerp(a[0], -b[0], 0.3)), expected.as_matrix(), atol=1e-7)


def test_heading_survives_bending_past_the_horizontal():
    bent = rotations.multiply(rotations.about(rotations.Z, 0.7), rotations.about(rotations.Y, 2.0))
    assert rotations.heading(bent) == pytest.approx(0.7)
    assert rotations.heading(-bent) == pytest.approx(0.7)


def test_gradient_is_right_at_no_rotation():
    jacobian = jax.jacobian(lambda vector: rotations.to_rotvec(rotations.from_rotvec(vector)))(jnp.zeros(3))
    assert_allclose(jacobian, np.eye(3), atol=1e-5)


def test_continuous_removes_sign_flips():
    turn = rotations.about(rotations.Z, np.linspace(0, 12, 40))
    assert_allclose(rotations.continuous(turn * np.where(np.arange(40) % 3 == 1, -1, 1)[:, None]), turn)
