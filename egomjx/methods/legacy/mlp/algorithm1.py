"""Supervised training of the kinematic policy, run on its own output as in the paper's Algorithm 1."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Float

from egomjx.body import kinematics, legs, skeleton
from egomjx.estimation.footsteps import distance, footing_loss, rollout_loss
from egomjx.estimation.gait import Gait, wrapped
from egomjx.learn import devices
from egomjx.learn.supervised import Batch, Loss, Supervised
from egomjx.methods.legacy.mlp import pose, stepping
from egomjx.methods.legacy.mlp.config import SupervisedConfig
from egomjx.methods.legacy.mlp.dataset import Dataset, Example
from egomjx.methods.legacy.mlp.inference import MLPEstimator
from egomjx.methods.legacy.mlp.observation import NOW
from egomjx.methods.legacy.mlp.pose import FORESEEN, Guess

# The legs come later, from the feet. Until then each hip stands in for its knee as well.
_JOINT_WEIGHTS = np.ones(len(skeleton.BODIES))
_JOINT_WEIGHTS[[legs.KNEES, legs.ANKLES, legs.TOES]], _JOINT_WEIGHTS[legs.HIPS] = 0, 2


def _guess_loss(guesses: Guess, example: Example) -> tuple[Float[Array, " time"], Float[Array, " time"]]:
    """With the mean error of the joints above the legs."""
    frames, posture = np.arange(len(example.joints)), guesses.posture
    truth: Gait = jax.tree.map(lambda values: values[frames], example.truth)
    joints = kinematics.forward(posture.qpos()).joints
    head = example.windows.joint[:, NOW] + posture.rise[:, None] * np.array([0, 0, 1])
    error = distance(joints + (head - joints[:, skeleton.HEAD])[:, None], example.joints) @ _JOINT_WEIGHTS
    angles = jnp.abs(wrapped(posture.heading - truth.posture.heading)) + distance(posture.tilt, truth.posture.tilt)
    angles += 0.15 * jnp.abs(posture.upper - truth.posture.upper).sum(axis=-1)

    later, coming = frames[:, None] + FORESEEN, example.truth.stance
    feet = 3 * distance(guesses.balls, coming.balls[later])
    feet += 0.5 * optax.sigmoid_binary_cross_entropy(guesses.swing_logit, coming.swinging[later])
    feet = jnp.mean(feet.sum(axis=-1) * example.real[later], axis=-1)
    feet += 0.3 * jnp.abs(wrapped(guesses.foot_heading - truth.stance.foot_heading)).sum(axis=-1)
    loss = error + 0.3 * angles + feet + 0.3 * footing_loss(guesses.footing, truth.footing)
    return loss, error / _JOINT_WEIGHTS.sum()


def _stepping_loss(estimator: MLPEstimator, guesses: Guess, example: Example, key: Array) -> tuple[Array, Array]:
    length, policy = len(example.joints), partial(stepping.command, estimator.config, estimator.stepping)
    stances = jax.tree.map(lambda values: values[: length + 1], example.truth.stance)
    footings = jax.tree.map(lambda values: values[:length], example.truth.footing)
    return rollout_loss(policy, (guesses, example.windows), stances, footings, key)


def _sequence_loss(estimator: MLPEstimator, example: Example, key: Array, input_noise: float) -> Loss:
    key, noise_key = jax.random.split(key)
    noise = input_noise * jax.random.normal(noise_key, (len(pose.INPUTS),))  # The same throughout, as a habit would be.
    guesses = jax.vmap(lambda window: pose.guess(estimator.config, estimator.pose, window, noise))(example.windows)
    guess_loss, trunk_error = _guess_loss(guesses, example)
    stepping_loss, foot_error = _stepping_loss(estimator, jax.lax.stop_gradient(guesses), example, key)
    real = example.real[1 : len(example.joints) + 1]
    loss = jnp.mean((guess_loss + stepping_loss) * real)
    errors = {"trunk_error_mm": trunk_error, "foot_error_mm": foot_error}
    return Loss(loss, {name: 1000 * error.mean(where=real) for name, error in errors.items()})


def trainer(config: SupervisedConfig, start: MLPEstimator | None = None) -> Supervised:
    """Algorithm 1, from `start` or from random weights."""

    def model(_examples: Dataset, key: Array) -> MLPEstimator:
        pose_key, stepping_key = jax.random.split(key)
        estimator = start or MLPEstimator(
            config.estimator,
            pose.network(config.estimator).init(pose_key, jnp.zeros(len(pose.INPUTS))),
            stepping.network(config.estimator).init(stepping_key, jnp.zeros(len(stepping.INPUTS))),
        )
        return estimator.unregulated()  # A regulator was fitted to targets that are about to change.

    def loss(estimator: MLPEstimator, examples: Dataset, batch: Batch) -> Loss:
        draw_keys, noise_keys = (devices.batch_keys(key, batch.size) for key in jax.random.split(batch.key))
        drawn = jax.vmap(lambda key: examples.draw(key, config.horizon, FORESEEN[-1], config.head_noise))(draw_keys)
        losses = jax.vmap(_sequence_loss, (None, 0, 0, None))(estimator, drawn, noise_keys, config.input_noise)
        return jax.tree.map(jnp.mean, losses)

    updates = max(config.decay // (config.sequences * config.horizon), 1)
    return Supervised(
        model=model,
        loss=loss,
        batch_size=config.sequences,
        frames=config.horizon,
        updates=config.updates,
        schedule=optax.cosine_decay_schedule(config.lr, updates, alpha=0.02),
        weight_decay=config.weight_decay,
        parts=("pose", "stepping"),
    )
