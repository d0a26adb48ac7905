import jax
import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose

from egomjx.physics.dense import contacts, step
from egomjx.physics.dense.tree import Inertia, Tree, dynamics, place
from egomjx.physics.model import PELVIS, furnished_model, load_model
from egomjx.physics.state import Action, State


def collapse(model):
    """A body that stands, flails and falls, with the answers of MuJoCo's own solver run to the end."""
    model.opt.iterations, model.opt.ls_iterations, model.opt.tolerance = 100, 50, 1e-12
    data, rng, found = mujoco.MjData(model), np.random.default_rng(0), []
    data.qpos[:3] += 30, -20, -0.0005
    data.qpos[-3:] = 2 * model.jnt_range[-3:, 1]  # With both feet flat, that is more rows than there is room for.
    for index in range(400):
        if index % 20 == 19:
            data.ctrl, data.xfrc_applied[PELVIS] = rng.normal(0, 0.5, model.nu), rng.normal(0, 30, 6)
        before = State(data.qpos.copy(), data.qvel.copy(), data.qacc_warmstart.copy(), overflow=0)
        action = Action(data.ctrl.copy(), data.xfrc_applied[PELVIS].copy())
        mujoco.mj_step(model, data)
        legs = (data.contact.dim == 1).sum()
        found.append((before, action, data.qacc.copy(), data.qpos.copy(), data.nefc, data.nl, legs))
    return jax.tree.map(lambda *values: np.array(values).astype(np.float32), *found)


@pytest.fixture(scope="module")
def stepped():
    model = load_model()
    before, action, *expected = collapse(model)
    one = jax.jit(jax.vmap(lambda state, action: step.step(Tree(model), None, state, action, None)))
    return one(before, action), *expected


def test_step_is_mujocos_on_the_floor_at_the_limits_and_between_the_legs(stepped):
    after, qacc, qpos, rows, limits, legs = stepped
    fits = rows <= step.FLAT_ROWS
    assert min(limits[fits].max(), legs[fits].max(), rows[fits].max() - 31) > 0
    error = np.abs(after.warm_start - qacc).max(axis=1) / np.abs(qacc).max(axis=1)
    assert error[fits].max() < 0.01
    assert_allclose(after.qpos[fits], qpos[fits], atol=2e-4)


def test_rows_that_find_no_room_are_counted(stepped):
    after, _, _, rows, *_ = stepped
    assert_allclose(after.overflow, np.maximum(rows - step.FLAT_ROWS, 0))
    assert after.overflow.any()


def test_mass_matrix_and_bias_are_mujocos_with_a_tumbling_box():
    model, rng = furnished_model(), np.random.default_rng(1)
    data, tree = mujoco.MjData(model), Tree(model)
    data.qpos, data.qvel = rng.normal(0, 1, model.nq), rng.normal(0, 3, model.nv)
    mujoco.mj_forward(model, data)
    expected = np.zeros((model.nv, model.nv))
    for column, unit in zip(expected, np.eye(model.nv), strict=True):
        mujoco.mj_mulM(model, data, column, unit)
    inertia = Inertia(model.body_mass[tree.ids], model.body_inertia[tree.ids])
    mass, force = jax.jit(lambda q, v: dynamics(tree, place(tree, q), inertia, v, np.zeros(6)))(data.qpos, data.qvel)
    assert_allclose(mass, np.tril(expected), atol=1e-4)
    assert_allclose(force, -data.qfrc_bias, atol=0.02)


@pytest.mark.parametrize("way", ["tpu", "default"])
def test_least_keeps_the_first_of_equal_keys_in_either_way(way, monkeypatch):
    monkeypatch.setattr(jax.lax, "platform_dependent", lambda *arguments, **ways: ways[way](*arguments))
    keys = jax.numpy.array([3.0, 1.0, 1e30, 1.0, -2.0, 1e30])
    assert contacts.least(keys, jax.numpy.arange(6.0)[:, None], 5)[:, 0].tolist() == [4, 1, 3, 0, 2]
