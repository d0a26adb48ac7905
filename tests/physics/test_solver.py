import jax
import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose

from egomjx.physics.dense import solver
from egomjx.physics.model import load_model

ITERATIONS = 8


@pytest.fixture(scope="module")
def problems():
    """From a body that stands, flails and collapses, each with the answer of MuJoCo's own solver run to the end."""
    model, rng, found = load_model(), np.random.default_rng(0), []
    model.opt.iterations, model.opt.ls_iterations, model.opt.tolerance = 100, 50, 1e-12
    model.opt.jacobian = mujoco.mjtJacobian.mjJAC_DENSE
    data = mujoco.MjData(model)
    for step in range(300):
        if step % 20 == 19:
            data.ctrl = rng.normal(0, 0.5, model.nu)
        warm_start = data.qacc_warmstart.copy()
        mujoco.mj_step(model, data)
        if step % 6 == 0:
            mass = np.zeros((model.nv, model.nv))
            for column, unit in zip(mass, np.eye(model.nv), strict=True):
                mujoco.mj_mulM(model, data, column, unit)
            apart = (0, 80 - data.nefc)
            rows = solver.Rows(
                np.pad(data.efc_J.reshape(data.nefc, model.nv), (apart, (0, 0))),
                np.pad(data.efc_D, apart, constant_values=1),
                np.pad(data.efc_aref, apart, constant_values=-1),
                np.pad(data.efc_J.reshape(data.nefc, model.nv) @ warm_start < data.efc_aref, apart),
            )
            found.append((rows, np.tril(mass), data.qfrc_smooth.copy(), data.qacc_smooth.copy(), data.qacc.copy()))
    return jax.tree.map(lambda *values: jax.numpy.asarray(np.array(values)), *found)


def solved(rows, mass, force, iterations=ITERATIONS):
    return jax.jit(jax.vmap(lambda *problem: solver.acceleration(*problem, iterations)))(rows, mass, force)


def test_acceleration_is_mujocos(problems):
    rows, mass, force, smooth, expected = problems
    assert rows.jacobian.any(axis=2).sum(axis=1).max() >= 32
    assert np.median(np.abs(expected - smooth).max(axis=1)) > 20
    assert_allclose(solved(rows, mass, force), expected, atol=0.1, rtol=1e-3)


def test_answer_does_not_depend_on_the_guess(problems):
    rows, mass, force, _, expected = problems
    wild = rows._replace(guess=np.random.default_rng(0).random(rows.guess.shape) < 0.5)
    assert_allclose(solved(wild, mass, force, iterations=30), expected, atol=0.1, rtol=1e-3)
