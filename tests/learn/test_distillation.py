"""Teaching on probes whose teacher, shown a sign, acts half of it."""

from dataclasses import replace

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from egomjx.learn import devices
from egomjx.learn.devices import TrainState
from egomjx.learn.distillation import Distillation, handed_over
from egomjx.learn.networks import MLP
from egomjx.learn.optimisers import ADAM, STACKED_ORTHOGONAL_ADAM
from egomjx.learn.rollout import Outcome, Teacher, collect
from tests.learn import probes
from tests.learn.probes import Probe

SIGNS = np.array([[-1.0, 0], [1, 0]])


def run(method, updates, shared=None):
    mesh, keys = devices.all_devices(), jax.random.split(jax.random.key(0), updates)
    state = jax.jit(method.init)((), keys[0])
    state, step = (
        devices.scatter(state._replace(shared=shared or state.shared), mesh),
        devices.distribute(method.step, mesh),
    )
    for key in keys:
        state, _ = step(state, (), key)
    return devices.gather(state.shared)


def lasting(state, action, key):
    """As `match`, for ever and with a reward of 1 beside it. Acting rightly is worth (1 - noise²) / (1 - discount)."""
    state, outcome = probes.match(state, action, key)
    return state, Outcome(1 + outcome.reward, False, False)


@pytest.fixture(scope="module")
def taught():
    return run(Probe(lasting, Distillation.of(Probe.ppo, 100)), 100)


def test_the_policy_learns_the_advice_and_the_value_function_its_worth(taught):
    np.testing.assert_allclose(Probe.ppo.mean_action(taught, SIGNS)[:, 0], [-0.5, 0.5], atol=0.01)
    np.testing.assert_allclose(Probe.ppo.expected_return(taught, SIGNS), (1 - 0.2**2) / (1 - 0.8), rtol=0.03)


def test_ppo_begins_afresh_from_what_was_taught(taught):
    start = handed_over(taught)
    assert start.updates == 0 and not any(np.any(leaf) for leaf in jax.tree.leaves(start.policy_optimiser))
    learner = run(Probe(lasting), 20, start)
    actions = Probe.ppo.mean_action(learner._replace(policy=learner.average_policy), SIGNS)
    np.testing.assert_allclose(actions[:, 0], [-0.5, 0.5], atol=0.06)


def test_the_teacher_leads_less_and_less_but_always_advises():
    teaching, learner = Distillation.of(Probe.ppo, 80), Probe.ppo.init(jax.random.key(0), 2)
    shares = [teaching.teacher(learner._replace(updates=jnp.array(n)), None).share for n in (0, 10, 20, 79)]
    assert shares == [1, 0.5, 0, 0]

    def step(state, _data, key):
        teacher, stay = Teacher(jnp.ones_like, 0.25), lambda states, *_: (states, ())
        _, trajectory = collect(jnp.zeros_like, 0.0, lambda x: x, stay, state.split, key, 8, teacher)
        return state, {"led": trajectory.action.mean(), "advised": trajectory.advice.mean()}

    _, figures = devices.distribute(step, devices.all_devices())(
        TrainState((), np.zeros((512, 1))), (), jax.random.key(0)
    )
    assert (figures["led"], figures["advised"]) == (pytest.approx(0.25, abs=0.02), 1)


class Recalling(nn.Module):
    """It sees the step before, times what it is given for each environment."""

    @nn.compact
    def __call__(self, inputs, gains=None):
        return MLP((16,), 1)(inputs if gains is None else gains * jnp.roll(inputs, 1, axis=0))


def test_a_network_with_a_memory_is_fitted_to_whole_rollouts_with_what_each_was_given():
    teaching = Distillation.of(replace(Probe.ppo, policy=Recalling(), value=Recalling()), 60)

    class Remembering(Probe):
        def step(self, state, _data, key):
            step = jax.vmap(probes.match)
            split, steps = collect(lambda x: x[:, :1], 0.0, lambda x: x, step, state.split, key, 8)
            gains = jax.random.rademacher(key, (1, len(split), 1), jnp.float32)
            seen = jnp.concatenate([steps.last_observation[None], steps.observation[:-1]])
            learner, metrics = teaching.update(
                state.shared, steps._replace(advice=gains * seen[..., :1] / 2), key, gains
            )
            return TrainState(learner, split), metrics

    learner = run(Remembering(ppo=teaching), 60)
    np.testing.assert_allclose(teaching.mean_action(learner, SIGNS)[:, 0], [-0.5, 0.5], atol=0.05)


def test_each_of_a_stack_of_layers_takes_an_orthogonal_step_and_biases_take_adams():
    uneven = 2 * np.tri(8, dtype=np.float32) - 1  # Its first singular value is 2.85 times its fourth.
    gradient = {"kernel": np.stack([uneven, -uneven, uneven.T]), "bias": np.ones((3, 8), np.float32)}
    step, _ = STACKED_ORTHOGONAL_ADAM.update(gradient, ADAM.init(gradient))
    plain, _ = ADAM.update(gradient, ADAM.init(gradient))
    np.testing.assert_array_equal(step["bias"], plain["bias"])
    largest, own = (np.linalg.svd(each["kernel"], compute_uv=False)[:, [0, 3]] for each in (plain, step))
    assert (largest[:, 0] > 2.2 * largest[:, 1]).all() and (own[:, 0] < 1.5 * own[:, 1]).all()
