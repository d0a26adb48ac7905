"""Supervised training of the kinematic policy, run on its own output as in the paper's Algorithm 1."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Float, Int

from egomjx.body import kinematics, legs, skeleton
from egomjx.learn import devices
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.devices import Metrics, TrainState
from egomjx.learn.optimisers import ORTHOGONAL_ADAM, descend, unless_broken
from egomjx.methods.kinpoly import pose, stepping
from egomjx.methods.kinpoly.config import SupervisedConfig
from egomjx.methods.kinpoly.cues import NOW, Window
from egomjx.methods.kinpoly.estimator import Estimator
from egomjx.methods.kinpoly.examples import Example, Examples, disturbed
from egomjx.methods.kinpoly.gait import Footing, Gait, Stance, wrapped
from egomjx.methods.kinpoly.pose import FORESEEN, Guess

# The legs come later, from the feet. Until then each hip stands in for its knee as well.
_JOINT_WEIGHTS = np.ones(len(skeleton.BODIES))
_JOINT_WEIGHTS[[legs.KNEES, legs.ANKLES, legs.TOES]], _JOINT_WEIGHTS[legs.HIPS] = 0, 2


class Progress(NamedTuple):
    estimator: Estimator
    optimiser: Any
    updates: Int[Array, ""]


def _distance(a: Array, b: Array) -> Array:
    """Over the last axis. Unlike its square, it does not reward splitting the difference between two answers."""
    return jnp.sqrt(jnp.sum((a - b) ** 2, axis=-1) + 1e-5)


def _footing_loss(footing: Footing, truth: Footing) -> Float[Array, "..."]:
    loss = _distance(footing.tilt, truth.tilt) + 0.3 * jnp.abs(footing.toe - truth.toe)
    return jnp.sum(loss + 6 * jnp.abs(footing.clearance - truth.clearance), axis=-1)


def _guess_loss(guesses: Guess, example: Example) -> tuple[Float[Array, " time"], Float[Array, " time"]]:
    """With the mean error of the joints above the legs."""
    frames, posture = np.arange(len(example.joints)), guesses.posture
    truth: Gait = jax.tree.map(lambda values: values[frames], example.truth)
    joints = kinematics.forward(posture.qpos()).joints
    head = example.windows.joint[:, NOW] + posture.rise[:, None] * np.array([0, 0, 1])
    error = _distance(joints + (head - joints[:, skeleton.HEAD])[:, None], example.joints) @ _JOINT_WEIGHTS
    angles = jnp.abs(wrapped(posture.heading - truth.posture.heading)) + _distance(posture.tilt, truth.posture.tilt)
    angles += 0.15 * jnp.abs(posture.upper - truth.posture.upper).sum(axis=-1)

    later, coming = frames[:, None] + FORESEEN, example.truth.stance
    feet = 3 * _distance(guesses.balls, coming.balls[later])
    feet += 0.5 * optax.sigmoid_binary_cross_entropy(guesses.swing_logit, coming.swinging[later])
    feet = jnp.mean(feet.sum(axis=-1) * example.real[later], axis=-1)
    feet += 0.3 * jnp.abs(wrapped(guesses.foot_heading - truth.stance.foot_heading)).sum(axis=-1)
    loss = error + 0.3 * angles + feet + 0.3 * _footing_loss(guesses.footing, truth.footing)
    return loss, error / _JOINT_WEIGHTS.sum()


def _stepping_loss(estimator: Estimator, guesses: Guess, example: Example, key: Array) -> tuple[Array, Array]:
    """The feet lift and land when the real ones did. That keeps the run in step with the truth that it is held to."""
    length = len(example.joints)
    before: Gait = jax.tree.map(lambda values: values[:length], example.truth)
    after: Stance = jax.tree.map(lambda values: values[1 : length + 1], example.truth.stance)

    def step(stance: Stance, given: tuple[Guess, Window, Array]) -> tuple[Stance, Any]:
        intent = stepping.intend(estimator.config, estimator.stepping, stance, *given[:2])
        stance = stepping.advance(stance, intent, given[2])
        return stance, (stance, intent)

    first = disturbed(jax.tree.map(lambda values: values[0], before.stance), key)
    _, (stances, intents) = jax.lax.scan(step, first, (guesses, example.windows, after.swinging))
    error = _distance(stances.balls, after.balls)
    feet = 5 * error + 0.25 * _distance(stances.ball_velocity, after.ball_velocity)
    feet += 0.5 * jnp.abs(wrapped(stances.foot_heading - after.foot_heading))
    feet += 3 * optax.sigmoid_binary_cross_entropy(intents.switch_logit, before.stance.swinging != after.swinging)
    return feet.sum(axis=-1) + _footing_loss(intents.footing, before.footing), error.mean(axis=-1)


def _sequence_loss(estimator: Estimator, example: Example, key: Array, input_noise: float) -> tuple[Array, Metrics]:
    key, noise_key = jax.random.split(key)
    noise = input_noise * jax.random.normal(noise_key, (len(pose.INPUTS),))  # The same throughout, as a habit would be.
    guesses = jax.vmap(lambda window: pose.guess(estimator.config, estimator.pose, window, noise))(example.windows)
    guess_loss, trunk_error = _guess_loss(guesses, example)
    stepping_loss, foot_error = _stepping_loss(estimator, jax.lax.stop_gradient(guesses), example, key)
    real = example.real[1 : len(example.joints) + 1]
    loss = jnp.mean((guess_loss + stepping_loss) * real)
    errors = {"trunk_error_mm": trunk_error, "foot_error_mm": foot_error}
    return loss, {"loss": loss} | {name: 1000 * error.mean(where=real) for name, error in errors.items()}


@dataclass(frozen=True)
class SupervisedTraining:
    """Algorithm 1's side of `egomjx.learn.loop`."""

    config: SupervisedConfig

    start: Estimator | None = None
    """Weights to begin from, in place of random ones."""

    @property
    def samples_per_step(self) -> int:
        return self.config.updates * self.config.sequences * self.config.horizon

    def init(self, _examples: Examples, key: Array) -> TrainState:
        config, (pose_key, stepping_key) = self.config.estimator, jax.random.split(key)
        estimator = self.start or Estimator(
            config,
            pose.network(config).init(pose_key, jnp.zeros(len(pose.INPUTS))),
            stepping.network(config).init(stepping_key, jnp.zeros(len(stepping.INPUTS))),
        )
        estimator = estimator.unregulated()  # A regulator was fitted to targets that are about to change.
        # Nothing lasts from batch to batch, but the loop divides this among the devices, which sets their shares.
        places = jnp.arange(self.config.sequences)
        return TrainState(Progress(estimator, ORTHOGONAL_ADAM.init(estimator), jnp.zeros((), jnp.int32)), places)

    def step(self, state: TrainState, examples: Examples, key: Array) -> tuple[TrainState, Metrics]:
        config = self.config
        updates = max(config.decay // (config.sequences * config.horizon), 1)
        schedule = optax.cosine_decay_schedule(config.rate, updates, alpha=0.02)

        def loss(estimator: Estimator, key: Array) -> tuple[Array, Metrics]:
            draw_keys, noise_keys = (devices.batch_keys(part, len(state.split)) for part in jax.random.split(key))
            batch = jax.vmap(lambda key: examples.draw(key, config.horizon, FORESEEN[-1], config.untidiness))(draw_keys)
            losses = jax.vmap(_sequence_loss, (None, 0, 0, None))(estimator, batch, noise_keys, config.input_noise)
            return jax.tree.map(jnp.mean, losses)

        def update(progress: Progress, key: Array) -> tuple[Progress, Metrics]:
            gradient, metrics = jax.grad(loss, has_aux=True)(progress.estimator, key)
            rate = jnp.asarray(schedule(progress.updates))
            shrunk = jax.tree.map(lambda weight: weight * (1 - rate * config.weight_decay), progress.estimator)
            estimator, optimiser = descend(ORTHOGONAL_ADAM, rate, shrunk, progress.optimiser, gradient)
            return Progress(estimator, optimiser, progress.updates + 1), metrics

        progress, metrics = jax.lax.scan(update, state.shared, jax.random.split(key, config.updates))
        progress, skipped = unless_broken(progress, state.shared)
        return TrainState(progress, state.split), devices.mean(jax.tree.map(jnp.mean, metrics)) | skipped

    def export(self, state: TrainState) -> Checkpoint:
        return state.shared.estimator.to_checkpoint()
