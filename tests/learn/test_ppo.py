from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree
from numpy.testing import assert_allclose, assert_array_equal

from egomjx.errors import InputError
from egomjx.learn import devices
from egomjx.learn.networks import MLP
from egomjx.learn.ppo import PPO, advantages
from egomjx.learn.rollout import Outcome, Trajectory
from tests.learn import probes

SIGNS = jnp.array([[1.0, 0], [-1.0, 0]])


def trained(task, steps=150, **settings):
    ppo = replace(probes.Probe.ppo, config=replace(probes.CONFIG, **settings))
    probe, mesh = probes.Probe(task, ppo), devices.all_devices()
    state = devices.scatter(jax.jit(probe.init)((), jax.random.key(0)), mesh)
    first, step = devices.gather(state.shared), devices.distribute(probe.step, mesh)
    for index in range(steps):
        state, metrics = step(state, (), jax.random.key(index))
    return probe.ppo, first, state.shared, metrics


def test_advantages_match_a_case_worked_by_hand():
    # Three environments: one runs on, one terminates at its second step, and one is truncated there.
    second = np.array([[False], [True], [False]])
    outcome = Outcome(np.ones((3, 3)), second & [False, True, False], second & [False, False, True])
    values = np.tile([[1.0], [2.0], [4.0], [2.0]], 3)
    expected = [[1.125, 0.75, 1], [0.5, -1, 0], [-2, -2, -2]]
    assert_allclose(advantages(outcome, values, discount=0.5, gae_lambda=0.5), expected)


def test_value_looks_past_a_truncation():
    ppo, _, learner, _ = trained(probes.endless)
    assert ppo.expected_return(learner, SIGNS[0]) == pytest.approx(1 / (1 - probes.CONFIG.discount), abs=0.1)


def test_action_at_a_truncation_is_neither_credited_nor_blamed():
    ppo, shape = probes.Probe.ppo, (probes.CONFIG.rollout, 4)
    learner, cut = ppo.init(jax.random.key(0), 2), np.arange(np.prod(shape)).reshape(shape) % 3 == 0
    seen, actions = np.ones((*shape, 2), "f4"), np.random.default_rng(0).normal(0, 0.2, (*shape, 1))
    outcome = Outcome(5 + actions[..., 0], jnp.zeros(shape, bool), jnp.array(cut))

    @jax.jit
    def learned(actions):
        trajectory = Trajectory(seen, ppo.mean_action(learner, seen), actions, outcome, seen[0])
        update = jax.vmap(lambda _: ppo.update(learner, trajectory, jax.random.key(1))[0], axis_name=devices.AXIS)
        return ravel_pytree(update(jnp.zeros(1)).policy)[0]

    assert_array_equal(learned(actions + 0.3 * cut[..., None]), learned(actions))
    assert np.abs(learned(actions + 0.3 * ~cut[..., None]) - learned(actions)).max() > 1e-3


def test_policy_finds_the_best_action_and_value_knows_what_noise_costs():
    ppo, _, learner, _ = trained(probes.match)
    assert_allclose(ppo.mean_action(learner, SIGNS)[:, 0], [0.5, -0.5], atol=0.07)
    assert_allclose(ppo.expected_return(learner, SIGNS), -(probes.CONFIG.noise**2), atol=0.03)


@pytest.mark.slow
def test_policy_learns_from_a_reward_that_comes_later():
    ppo, _, learner, _ = trained(probes.delayed)
    assert_allclose(ppo.mean_action(learner, SIGNS)[:, 0], [0.5, -0.5], atol=0.1)


@pytest.mark.slow
def test_no_nan_reaches_the_weights():
    _, first, learner, metrics = trained(lambda state, action, key: (state, Outcome(jnp.nan, False, False)), steps=2)
    assert metrics["skipped_updates"] == 1
    jax.tree.map(assert_array_equal, learner, first)


def alternating(state, action, _key):
    """The sign shown flips at every step of an endless episode, and the best action is half of it."""
    return state.at[0].multiply(-1), Outcome(-((action[0] - state[0] / 2) ** 2), False, False)


@pytest.mark.slow
def test_smoothness_shrinks_a_change_of_action_but_not_across_episodes():
    # With actions ±a the penalty is 4a² × 0.5. The gain, in standard deviations of the advantage, has the slope
    # 2(0.5 - a) / sqrt(4(0.5 - a)² noise² + 2 noise⁴), which equals the penalty's 4a at a = 0.446.
    ppo, _, learner, _ = trained(alternating, smoothness=0.5, discount=0.0)
    assert_allclose(
        ppo.mean_action(learner._replace(policy=learner.average_policy), SIGNS)[:, 0], [0.446, -0.446], atol=0.025
    )
    ppo, _, learner, _ = trained(probes.match, smoothness=0.5, discount=0.0)
    assert_allclose(
        ppo.mean_action(learner._replace(policy=learner.average_policy), SIGNS)[:, 0], [0.5, -0.5], atol=0.025
    )


@pytest.mark.slow
def test_learned_noise_shrinks_where_it_costs_and_grows_where_it_pays():
    def task(state, action, _key):
        return state, Outcome(jnp.abs(action[1]) - jnp.abs(action[0]), True, False)

    ppo = PPO(replace(probes.CONFIG, target_kl=0), MLP((), 2, 0.01), MLP((), 1), learned_noise=2)
    probe, mesh = probes.Probe(task, ppo), devices.all_devices()
    state = devices.scatter(jax.jit(probe.init)((), jax.random.key(0)), mesh)
    assert_allclose(ppo.noise(state.shared), [0.2, 0.2])
    step = devices.distribute(probe.step, mesh)
    for index in range(12):
        state, _ = step(state, (), jax.random.key(index))
    costly, paying = ppo.noise(state.shared)
    assert costly < 0.19 < 0.205 < paying


def test_discount_of_one_needs_episodes_that_end():
    with pytest.raises(InputError, match="no bound"):
        replace(probes.Probe.ppo, config=replace(probes.CONFIG, discount=1.0))


def test_a_held_value_is_anchored_where_an_episode_is_cut_short():
    outcome, values = (
        Outcome(np.ones((1, 2)), np.array([[False, True]]), np.ones((1, 2), bool)),
        np.array([[3.0] * 2, [99] * 2]),
    )
    np.testing.assert_allclose(advantages(outcome, values, 0.8, 0.9), [[0, -2]])
    np.testing.assert_allclose(advantages(outcome, values, 0.8, 0.9, hold=True), [[1 + 0.8 * 3 - 3, -2]], atol=1e-6)
