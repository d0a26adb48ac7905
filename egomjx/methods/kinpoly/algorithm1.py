"""The paper's Algorithm 1: the policy runs on its own output, and Equation 2 is differentiated through all of it."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Float

from egomjx.body import rotations, skeleton
from egomjx.learn import devices
from egomjx.learn.optimisers import ADAM, ORTHOGONAL_ADAM
from egomjx.learn.supervised import Batch, Loss, Supervised
from egomjx.methods.kinpoly.config import GRUConfig, SupervisedConfig
from egomjx.methods.kinpoly.dataset import Dataset, Example
from egomjx.methods.kinpoly.inference import GRUEstimator
from egomjx.methods.kinpoly.loss import frame_losses
from egomjx.methods.kinpoly.observation import Cue
from egomjx.methods.kinpoly.policy import Carry, KinematicPolicy

# About how far a simulated body is from its target: m for the root's place, and rad for its turn and for each hinge.
POSE_NOISE = np.repeat([0.03, 0.015, 0.05, 0.08], [2, 1, 3, len(skeleton.HINGES)])
NOISE_FRAMES = 8  # Between independent values of that noise.
YOUNG_SHARE = 0.2  # Of sequences, whose first pose is estimated from fewer frames, as a stream's is.


def _pose_noise(key: Array, frames: int) -> Float[Array, "time 75"]:
    """It wanders from zero, and each sequence has its own amount."""
    knots, amount_key = np.arange(1, frames // NOISE_FRAMES + 2), jax.random.fold_in(key, 1)
    shares = np.maximum(1 - np.abs(np.arange(1, frames + 1)[:, None] / NOISE_FRAMES - knots), 0)
    amount = jnp.maximum(jax.random.uniform(amount_key, minval=-0.5, maxval=1.5), 0)
    return amount * POSE_NOISE * (shares @ jax.random.normal(key, (len(knots), len(POSE_NOISE))))


def _displaced(qpos: Float[Array, "76"], noise: Float[Array, "75"]) -> Float[Array, "76"]:
    turned = rotations.multiply(rotations.from_rotvec(noise[3:6]), qpos[3:7])
    return jnp.concatenate([qpos[:3] + noise[:3], turned, qpos[7:] + noise[6:]])


def sequence_loss(config: SupervisedConfig, policy: KinematicPolicy, example: Example, key: Array) -> Loss:
    def advance(carry: Carry, given: tuple[Cue, Array]) -> tuple[Carry, Array]:
        memory, target = policy.advance(carry, given[0])
        return Carry(memory, _displaced(target, given[1])), target

    (noise_key, known_key), frames = jax.random.split(key), len(example.real)
    known = np.arange(frames) <= 1 + jax.random.uniform(known_key) * policy.config.context / YOUNG_SHARE
    start = policy.begin(example.cues, example.real & known)
    later = example.cues.at(slice(1, None)), config.pose_noise * _pose_noise(noise_key, frames - 1)
    qpos = jnp.concatenate([start.qpos[None], jax.lax.scan(advance, start, later)[1]])
    losses = frame_losses(config.loss, qpos, example.qpos, example.joints, example.cues, jnp.arange(frames) > 0)
    return jax.tree.map(lambda values: values.mean(where=example.real), losses)


def untrained(config: GRUConfig, dataset: Dataset, key: Array) -> KinematicPolicy:
    """It holds the clips' mean pose."""
    return KinematicPolicy.create(config, key, dataset.qpos[:, 7:].mean(axis=0))


def trainer(config: SupervisedConfig, start: GRUEstimator | None = None) -> Supervised:
    """From `start` or from random weights. What it gives runs on its own output, whatever `start` did."""

    def model(dataset: Dataset, key: Array) -> GRUEstimator:
        return GRUEstimator(start.weights if start else untrained(config.network, dataset, key))

    def loss(estimator: GRUEstimator, dataset: Dataset, batch: Batch) -> Loss:
        draw_keys, noise_keys = (devices.batch_keys(key, batch.size) for key in jax.random.split(batch.key))
        examples = jax.vmap(partial(dataset.draw, config.sequence))(draw_keys)
        losses = jax.vmap(partial(sequence_loss, config, estimator.weights))(examples, noise_keys)
        return jax.tree.map(jnp.mean, losses)

    updates = max(config.decay // (config.sequences * config.sequence.horizon), 2)
    warm_up = min(updates // 50, 30) + 1
    return Supervised(
        model=model,
        loss=loss,
        batch_size=config.sequences,
        frames=config.sequence.horizon,
        updates=config.updates,
        schedule=optax.warmup_cosine_decay_schedule(config.lr / 10, config.lr, warm_up, updates, config.lr / 100),
        optimiser=ADAM if config.optimiser == "adam" else ORTHOGONAL_ADAM,
        weight_decay=config.weight_decay,
        decay_kernels_only=True,
    )
