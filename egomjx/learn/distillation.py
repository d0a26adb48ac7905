"""Teaching a policy before it learns for itself: it is fitted to what a teacher would do in the states that it visits.

This is DAgger (Ross, Gordon and Bagnell, 2011) on each rollout alone, with no buffer of earlier ones. It takes the
place of PPO's update, so a method is taught in its own task, and whatever else it trains learns meanwhile.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Float, Int

from egomjx.learn import devices
from egomjx.learn.optimisers import ADAM, STACKED_ORTHOGONAL_ADAM, descend, unless_broken
from egomjx.learn.ppo import PPO, Learner, advantages
from egomjx.learn.rollout import Teacher, Trajectory

RATE = 1.5e-3  # At its peak. It falls as a cosine.
EPOCHS = 2

# As shares of the teaching.
LED = 0.25  # Over which the teacher's share of the actions falls from all to none.
VALUED = 0.3  # At its end, in which the value function learns too. PPO on a random one would undo the teaching.

GROUPS = 8  # Of whole environments, each a minibatch for networks that have a memory.

Loss = Callable[[Array, Callable[[Array], Array]], Array]
"""Of a network's outputs for a minibatch, and of what picks that minibatch from an array over the rollout."""


@dataclass(frozen=True)
class Distillation(PPO):
    updates: int = 1
    """How many the teaching lasts for."""

    @classmethod
    def of(cls, ppo: PPO, updates: int) -> "Distillation":
        """For the same networks."""
        return cls(**{field.name: getattr(ppo, field.name) for field in fields(ppo)}, updates=updates)

    def teacher(self, learner: Learner, advise: Callable[[Any], Array]) -> Teacher:
        return Teacher(advise, jnp.maximum(1 - learner.updates / (LED * self.updates), 0))

    def update(
        self, learner: Learner, trajectory: Trajectory, key: Array, *given: Any
    ) -> tuple[Learner, devices.Metrics]:
        """The rollout must have had a `teacher`."""
        advice, progress = trajectory.advice, (learner.updates + 0.5) / self.updates
        assert advice is not None
        updated = self.keep_up(learner, trajectory.observation)
        inputs = updated.normaliser(jnp.concatenate([trajectory.observation, trajectory.last_observation[None]]))

        def fit(network: nn.Module, optimiser: Any, rate: Array | float, state: Any, loss: Loss) -> tuple[Any, Array]:
            def learn(state: Any, minibatch: Array) -> tuple[Any, Array]:
                def objective(weights: Any) -> Array:
                    return loss(*_applied(network, weights, inputs, given, minibatch))

                error, gradient = jax.value_and_grad(objective)(state[0])
                return descend(optimiser, rate, state[0], state[1], gradient), error

            state, errors = jax.lax.scan(learn, state, _minibatches(key, len(advice), advice.shape[1], bool(given)))
            return state, errors[: len(errors) // EPOCHS].mean()

        def action_loss(mean: Array, pick: Callable[[Array], Array]) -> Array:
            return optax.huber_loss((mean - pick(advice)) / self.config.noise).mean()

        def fit_value(state: Any) -> tuple[Any, Array]:
            values = self._value(self.value.apply(learner.value, inputs, *given))
            rules = self.config.discount, self.config.gae_lambda, self.config.hold_value
            returns = values[:-1] + advantages(trajectory.outcome, values, *rules)

            def value_loss(outputs: Array, pick: Callable[[Array], Array]) -> Array:
                return optax.squared_error(self._value(outputs), pick(returns)).mean()

            return fit(self.value, ADAM, self.config.value_lr, state, value_loss)

        rate = RATE * jnp.minimum(50 * progress, 0.01 + 0.99 * jnp.cos(jnp.pi / 2 * jnp.minimum(progress, 1)) ** 2)
        start = learner.policy, learner.policy_optimiser
        (policy, policy_state), loss = fit(self.policy, STACKED_ORTHOGONAL_ADAM, rate, start, action_loss)
        (value, value_state), value_error = jax.lax.cond(
            progress > 1 - VALUED, fit_value, lambda state: (state, jnp.nan), (learner.value, learner.value_optimiser)
        )
        updated = updated._replace(
            policy=policy,
            average_policy=policy,
            policy_optimiser=policy_state,
            value=value,
            value_optimiser=value_state,
        )
        updated, skipped = unless_broken(updated, learner)
        metrics = devices.mean({"distillation_loss": loss, "value_error": value_error}) | skipped
        return updated, metrics | {"value_error": metrics["value_error"] ** 0.5}


def handed_over(state: Any) -> Any:
    """What was taught, with each learner in it ready for PPO's first update."""

    def ready(node: Any) -> Any:
        if not isinstance(node, Learner):
            return node
        optimiser, updates = jax.tree.map(jnp.zeros_like, (node.policy_optimiser, node.updates))
        return node._replace(policy_optimiser=optimiser, updates=updates)

    return jax.tree.map(ready, state, is_leaf=lambda node: isinstance(node, Learner))


def _minibatches(key: Array, steps: int, members: int, whole: bool) -> Int[Array, "minibatches count"]:
    """For each, the environments that it takes `whole`, or else the one step that it takes from every environment."""
    if whole:
        return jnp.tile(jnp.arange(members).reshape(-1, math.gcd(members, GROUPS)).T, (EPOCHS, 1))
    orders = jnp.tile(jnp.arange(steps), (EPOCHS, 1))
    shuffled = jax.vmap(lambda key: jax.random.permutation(key, orders, axis=1, independent=True), out_axes=-1)
    return shuffled(devices.batch_keys(key, members)).reshape(-1, members)


def _applied(
    network: nn.Module, weights: Any, inputs: Float[Array, "time+1 batch inputs"], given: Any, minibatch: Array
) -> tuple[Array, Callable[[Array], Array]]:
    """What a `Loss` takes."""

    def pick(rows: Array) -> Array:
        return rows[:, minibatch] if given else rows[minibatch, jnp.arange(len(minibatch))]

    outputs = jnp.asarray(network.apply(weights, pick(inputs), *jax.tree.map(pick, given)))
    return outputs[:-1] if given else outputs, pick
