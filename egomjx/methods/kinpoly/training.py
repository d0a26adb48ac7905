"""Supervised training of the kinematic policy, run on its own output as in the paper's Algorithm 1."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Float, Int

from egomjx.learn import devices
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.devices import Metrics, TrainState
from egomjx.learn.optimisers import ORTHOGONAL_ADAM, descend, unless_broken
from egomjx.methods.features import hinges_named
from egomjx.methods.kinpoly import policy
from egomjx.methods.kinpoly.config import Config
from egomjx.methods.kinpoly.cues import Cues
from egomjx.methods.kinpoly.estimator import Estimator
from egomjx.methods.kinpoly.examples import Example, Examples, disturbed
from egomjx.methods.kinpoly.gait import UPPER_HINGES, Posture, Stance

# A radian at a hinge counts roughly by how far it moves the joints beyond it.
_LEVERS = 0.2 + np.isin(UPPER_HINGES, hinges_named("shoulder", "elbow_z", "collar"))
_LEVERS += 2 * np.isin(UPPER_HINGES, hinges_named("spine"))


class Progress(NamedTuple):
    estimator: Estimator
    optimiser: Any
    updates: Int[Array, ""]


def _distance(a: Array, b: Array) -> Array:
    """Over the last axis. Unlike its square, it does not reward splitting the difference between two answers."""
    return jnp.sqrt(jnp.sum((a - b) ** 2, axis=-1) + 1e-5)


def _angle(a: Array, b: Array) -> Array:
    return jnp.abs((a - b + np.pi) % (2 * np.pi) - np.pi)


def _stance_loss(stance: Stance, truth: Stance) -> Float[Array, "..."]:
    feet = 5 * _distance(stance.balls, truth.balls) + 0.25 * _distance(stance.ball_velocity, truth.ball_velocity)
    feet += 0.5 * _angle(stance.foot_heading, truth.foot_heading)
    return feet.sum(axis=-1) + 2 * _angle(stance.heading, truth.heading) + 0.1 * abs(stance.turn_rate - truth.turn_rate)


def _posture_loss(posture: Posture, truth: Posture) -> Float[Array, "..."]:
    feet = _distance(posture.foot_tilt, truth.foot_tilt) + 0.3 * jnp.abs(posture.toe - truth.toe)
    feet += 6 * jnp.abs(posture.clearance - truth.clearance)
    trunk = 8 * _distance(posture.root, truth.root) + _distance(posture.tilt, truth.tilt)
    return feet.sum(axis=-1) + trunk + 0.15 * jnp.abs(posture.upper - truth.upper) @ _LEVERS


def _start_loss(estimator: Estimator, example: Example) -> Float[Array, ""]:
    """Only the best guess is corrected, so that the guesses spread over the possibilities."""
    window, truth = jax.tree.map(lambda values: values[0], (example.windows, example.stances))
    stances, logits = policy.guess(estimator.config, estimator.start, window)
    timing = jnp.abs(stances.swinging - truth.swinging) + jnp.abs(stances.held - truth.held)
    losses = _stance_loss(stances, truth) + timing.sum(axis=-1)
    return losses.min() + 0.02 * losses.mean() - 0.5 * jax.nn.log_softmax(logits)[losses.argmin()]


def _sequence_loss(estimator: Estimator, example: Example, key: Array) -> tuple[Float[Array, ""], Metrics]:
    """The feet lift and land when the real ones did. That keeps the run in step with the truth that it is held to."""
    before: Example = jax.tree.map(lambda values: values[:-1], example)
    after: Example = jax.tree.map(lambda values: values[1:], example)

    def step(stance: Stance, given: tuple[Cues, Array]) -> tuple[Stance, Any]:
        intent = policy.intend(estimator.config, estimator.step, stance, given[0])
        stance = policy.advance(stance, intent, given[1])
        return stance, (stance, intent)

    first: Stance = disturbed(jax.tree.map(lambda values: values[0], example.stances), key)
    _, (stances, intents) = jax.lax.scan(step, first, (before.windows, after.stances.swinging))
    switched = before.stances.swinging != after.stances.swinging
    timing = optax.sigmoid_binary_cross_entropy(intents.switch_logit, switched).sum(axis=-1)
    losses = _stance_loss(stances, after.stances) + _posture_loss(intents.posture, before.postures) + 3 * timing
    loss = jnp.mean(losses * after.real) + 0.3 * _start_loss(estimator, example)
    foot_error = _distance(stances.balls, after.stances.balls).mean(axis=-1).mean(where=after.real)
    return loss, {"loss": loss, "timing_loss": timing.mean(where=after.real), "foot_error_mm": 1000 * foot_error}


@dataclass(frozen=True)
class Training:
    """The kinematic policy's side of `egomjx.learn.loop`."""

    config: Config

    start: Estimator | None = None
    """Weights to begin from, in place of random ones."""

    @property
    def samples_per_step(self) -> int:
        return self.config.updates * self.config.sequences * self.config.horizon

    def init(self, _examples: Examples, key: Array) -> TrainState:
        config, (start_key, step_key) = self.config.estimator, jax.random.split(key)
        estimator = self.start or Estimator(
            config,
            policy.start_network(config).init(start_key, jnp.zeros(policy.START_INPUTS)),
            policy.step_network(config).init(step_key, jnp.zeros(len(policy.STEP_INPUTS))),
        )
        # Nothing lasts from batch to batch, but the loop divides this among the devices, which sets their shares.
        places = jnp.arange(self.config.sequences)
        return TrainState(Progress(estimator, ORTHOGONAL_ADAM.init(estimator), jnp.zeros((), jnp.int32)), places)

    def step(self, state: TrainState, examples: Examples, key: Array) -> tuple[TrainState, Metrics]:
        config = self.config
        updates = max(config.decay // (config.sequences * config.horizon), 1)
        schedule = optax.cosine_decay_schedule(config.rate, updates, alpha=0.02)

        def loss(estimator: Estimator, key: Array) -> tuple[Array, Metrics]:
            draw_keys, noise_keys = (devices.batch_keys(part, len(state.split)) for part in jax.random.split(key))
            batch = jax.vmap(lambda key: examples.draw(key, config.horizon + 1))(draw_keys)
            return jax.tree.map(jnp.mean, jax.vmap(_sequence_loss, (None, 0, 0))(estimator, batch, noise_keys))

        def update(progress: Progress, key: Array) -> tuple[Progress, Metrics]:
            gradient, metrics = jax.grad(loss, has_aux=True)(progress.estimator, key)
            rate = jnp.asarray(schedule(progress.updates))
            estimator, optimiser = descend(ORTHOGONAL_ADAM, rate, progress.estimator, progress.optimiser, gradient)
            return Progress(estimator, optimiser, progress.updates + 1), metrics

        progress, metrics = jax.lax.scan(update, state.shared, jax.random.split(key, config.updates))
        progress, skipped = unless_broken(progress, state.shared)
        return TrainState(progress, state.split), devices.mean(jax.tree.map(jnp.mean, metrics)) | skipped

    def export(self, state: TrainState) -> Checkpoint:
        return state.shared.estimator.to_checkpoint()
