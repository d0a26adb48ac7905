"""Proximal policy optimisation (Schulman et al., 2017) for a Gaussian policy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Bool, Float, Int

from egomjx.errors import InputError
from egomjx.learn import devices
from egomjx.learn.networks import Mirror
from egomjx.learn.normaliser import Normaliser
from egomjx.learn.optimisers import ADAM, descend, unless_broken
from egomjx.learn.ppo_config import PPOConfig
from egomjx.learn.rollout import Outcome, Teacher, Trajectory


class Learner(NamedTuple):
    """What PPO changes."""

    normaliser: Normaliser
    policy: Any
    value: Any
    policy_optimiser: Any
    value_optimiser: Any
    policy_rate: Float[Array, ""]
    average_policy: Any
    updates: Int[Array, ""]


class Batch(NamedTuple):
    inputs: Float[Array, "... inputs"]
    mean_action: Float[Array, "... actions"]
    action: Float[Array, "... actions"]
    advantage: Float[Array, "..."]
    value_target: Float[Array, "..."]

    continues: Bool[Array, "..."]
    """Whether the next step is of the same episode."""


def advantages(
    outcome: Outcome, values: Float[Array, "time+1 batch"], discount: float, gae_lambda: float, hold: bool = False
) -> Float[Array, "time batch"]:
    """Generalised advantage estimates. A truncated step has none, since the state that it led to is gone.

    With `hold`, its own value stands in for that state's.
    """

    def back(later: Array, step: tuple[Array, ...]) -> tuple[Array, Array]:
        reward, terminated, truncated, value, next_value = step
        future = jnp.where(terminated, 0, discount * (next_value + gae_lambda * later))
        advantage = jnp.where(
            truncated & ~terminated, hold * (reward + (discount - 1) * value), reward + future - value
        )
        return advantage, advantage

    steps = (outcome.reward, outcome.terminated, outcome.truncated, values[:-1], values[1:])
    return jax.lax.scan(back, jnp.zeros_like(values[0]), steps, reverse=True)[1]


def standardise(advantage: Float[Array, "time batch"], known: Bool[Array, "time batch"]) -> Float[Array, "time batch"]:
    """Those that are not known stay at 0, or centring would credit their actions with the others' mean."""
    share = jnp.maximum(devices.mean(known.mean()), 1e-12)
    centred = jnp.where(known, advantage - devices.mean(advantage.mean()) / share, 0)
    return centred / jnp.sqrt(devices.mean(jnp.mean(centred**2)) / share + 1e-12)


@dataclass(frozen=True)
class PPO:
    config: PPOConfig
    policy: nn.Module
    value: nn.Module

    mirror: Mirror | None = None
    """For symmetric networks: the observation's mirror, under which its statistics are then kept symmetric too."""

    learned_noise: int = 0
    """The number of actions, if the noise of each is learned. Its weights are then the policy's collection `noise`."""

    horizon: int | None = None
    """The most steps before an episode terminates, if there is such a bound. A discount of 1 needs one."""

    def __post_init__(self) -> None:
        if self.config.discount > 0.9999 and self.horizon is None:
            cause = f"it is {self.config.discount}, and this method's returns would then have no bound"
            raise InputError("--discount", cause, "Give at most 0.9999.")

    def init(self, key: Array, inputs: int) -> Learner:
        policy_key, value_key = jax.random.split(key)
        policy, value = self.policy.init(policy_key, jnp.zeros(inputs)), self.value.init(value_key, jnp.zeros(inputs))
        if self.learned_noise:
            policy = {**policy, "noise": {"log_scale": jnp.zeros(self.learned_noise)}}
        rate = jnp.float32(self.config.policy_lr)
        normaliser, updates = Normaliser.create(inputs), jnp.zeros((), jnp.int32)
        return Learner(normaliser, policy, value, ADAM.init(policy), ADAM.init(value), rate, policy, updates)

    def mean_action(self, learner: Learner, observation: Array) -> Array:
        return jnp.asarray(self.policy.apply(learner.policy, learner.normaliser(observation)))

    def noise(self, learner: Learner) -> Float[Array, "..."]:
        """The standard deviation of each action, or of all."""
        return self.config.noise * jnp.exp(_log_scale(learner.policy))

    def teacher(self, learner: Learner, advise: Callable[[Any], Array]) -> Teacher | None:
        """For a rollout. PPO has no use for one, but `egomjx.learn.distillation` has."""
        return None

    def expected_return(self, learner: Learner, observation: Array) -> Array:
        return self._value(self.value.apply(learner.value, learner.normaliser(observation)))

    def _value(self, outputs: Any) -> Array:
        # Returns grow with the horizon. This leaves the network's own output at a few units.
        discount = self.config.discount
        return outputs[..., 0] * max(1, 0.2 / (1 - discount) if discount < 1 else 0.2 * (self.horizon or 1))

    def update(
        self, learner: Learner, trajectory: Trajectory, key: Array, *given: Any
    ) -> tuple[Learner, devices.Metrics]:
        """Learns from one rollout. If that would bring a NaN into the learner, it learns nothing and says so.

        Networks that have a memory take what is `given` after their inputs, which are then always the whole rollout's
        and its last observation's, time first.
        """
        config = self.config
        inputs = learner.normaliser(jnp.concatenate([trajectory.observation, trajectory.last_observation[None]]))
        values = self._value(self.value.apply(learner.value, inputs, *given))
        advantage = advantages(trajectory.outcome, values, config.discount, config.gae_lambda, config.hold_value)
        standardised = standardise(advantage, trajectory.outcome.terminated | ~trajectory.outcome.truncated)
        continues, returns = ~(trajectory.outcome.terminated | trajectory.outcome.truncated), values[:-1] + advantage
        batch = Batch(inputs[:-1], trajectory.mean_action, trajectory.action, standardised, returns, continues)
        sampled_at = _log_scale(learner.policy)

        def learn(learner: Learner, times: Array) -> tuple[Learner, devices.Metrics]:
            members = jnp.arange(times.shape[1])
            chosen = jax.tree.map(lambda x: _flat(x[times, members]), batch)

            def apply(network: nn.Module, parameters: Any) -> Array:
                outputs = jnp.asarray(network.apply(parameters, *((inputs, *given) if given else (chosen.inputs,))))
                return _flat(outputs[times, members]) if given else outputs

            return self._descend(learner, chosen, len(members), apply, sampled_at)

        updated, history = jax.lax.scan(learn, learner, self._minibatch_times(key, advantage.shape[1]))
        metrics = devices.mean({"kl": history["kl"][-1], "value_error": history["value_error"][0] ** 0.5})
        updated = updated._replace(policy_rate=self._adapt(learner, metrics["kl"]))
        updated, skipped = unless_broken(self.keep_up(updated, trajectory.observation), learner)
        return updated, metrics | skipped | {"policy_rate": learner.policy_rate}

    def keep_up(self, learner: Learner, observations: Float[Array, "time batch inputs"]) -> Learner:
        """Takes a rollout into the observations' statistics, and the policy into its running average."""
        newest_share = 1 / (1 + self.config.averaging * learner.updates)
        return learner._replace(
            normaliser=learner.normaliser.merge(self._statistics(observations)),
            average_policy=optax.incremental_update(learner.policy, learner.average_policy, newest_share),
            updates=learner.updates + 1,
        )

    def _minibatch_times(self, key: Array, members: int) -> Array:
        """For each minibatch of each epoch, the steps that it takes from each environment.

        For `smoothness` they are consecutive, so that the penalty needs no second pass through the policy.
        """
        config = self.config
        run = (config.rollout // config.minibatches,) if config.smoothness else ()
        steps = jnp.stack([jnp.arange(config.rollout).reshape(-1, *run)] * config.epochs)
        shuffled = jax.vmap(lambda key: jax.random.permutation(key, steps, axis=1, independent=not run), out_axes=-1)
        return shuffled(devices.batch_keys(key, members)).reshape(config.epochs * config.minibatches, -1, members)

    def _descend(
        self, learner: Learner, batch: Batch, members: int, apply: Callable[[nn.Module, Any], Array], sampled_at: Array
    ) -> tuple[Learner, devices.Metrics]:
        """`sampled_at` is the logarithm of the noise's scale in the rollout."""
        config = self.config

        def squared(difference: Array, log_scale: Array) -> Array:
            return jnp.sum((difference * jnp.exp(-log_scale)) ** 2, axis=-1) / (2 * config.noise**2)

        def policy_loss(parameters: Any) -> tuple[Array, Array]:
            mean, log_scale = apply(self.policy, parameters), _log_scale(parameters)
            before, now = squared(batch.action - batch.mean_action, sampled_at), squared(batch.action - mean, log_scale)
            widening = log_scale - sampled_at
            ratio = jnp.exp(before - now - widening.sum())
            clipped = jnp.clip(ratio, 1 - config.clip, 1 + config.clip)
            gain = jnp.minimum(ratio * batch.advantage, clipped * batch.advantage)
            loss = -gain.mean()
            if config.smoothness:
                change = jnp.sum((mean[members:] - mean[:-members]) ** 2, axis=-1)
                loss += config.smoothness * jnp.mean(change * batch.continues[:-members])
            of_noise = jnp.sum(widening + jnp.expm1(-2 * widening) / 2)
            return loss, squared(mean - batch.mean_action, log_scale).mean() + of_noise

        def value_loss(parameters: Any) -> Array:
            return optax.squared_error(self._value(apply(self.value, parameters)), batch.value_target).mean()

        policy_gradient, kl = jax.grad(policy_loss, has_aux=True)(learner.policy)
        value_error, value_gradient = jax.value_and_grad(value_loss)(learner.value)
        policy, policy_state = descend(
            ADAM, learner.policy_rate, learner.policy, learner.policy_optimiser, policy_gradient
        )
        value, value_state = descend(ADAM, config.value_lr, learner.value, learner.value_optimiser, value_gradient)
        learner = learner._replace(
            policy=policy, value=value, policy_optimiser=policy_state, value_optimiser=value_state
        )
        return learner, {"kl": kl, "value_error": value_error}

    def _statistics(self, observations: Array) -> Normaliser:
        seen = Normaliser.of(_flat(observations))
        if self.mirror is None:
            return seen
        return seen.merge(Normaliser(self.mirror(seen.mean), jnp.abs(self.mirror(seen.variance)), seen.count))

    def _adapt(self, learner: Learner, kl: Array) -> Array:
        if not self.config.target_kl:
            return learner.policy_rate
        target = self.config.target_kl / (1 + learner.updates / self.config.kl_decay)
        return jnp.clip(learner.policy_rate * jnp.clip((target / kl) ** 0.2, 0.7, 1.2), 1e-6, 1e-2)


def _log_scale(policy: Any) -> Array:
    """Of the noise, as a multiple of the configured one."""
    return policy["noise"]["log_scale"] if "noise" in policy else jnp.zeros(())


def _flat(array: Array) -> Array:
    return array.reshape(-1, *array.shape[2:])
