"""The losses that the kinematic forecasters are trained on."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Float, Int

from egomjx.learn import devices
from egomjx.learn.devices import Metrics
from egomjx.learn.optimisers import ADAM, ORTHOGONAL_ADAM
from egomjx.learn.supervised import Batch, Loss, Supervised
from egomjx.methods.baselines import crbm, dct, gpdm
from egomjx.methods.erd.motion import networks
from egomjx.methods.erd.motion.config import ERDConfig, Model
from egomjx.methods.erd.motion.dataset import MotionDataset
from egomjx.methods.erd.motion.inference import Forecaster, random_weights

OPTIMISERS = {
    "orthogonal": ORTHOGONAL_ADAM,
    "adam": ADAM,
    "momentum": optax.chain(optax.clip_by_global_norm(25.0), optax.trace(0.9)),
}

WARM_UP = 20  # Updates over which the learning rate rises.
PACE_FRAMES = 5  # A pace is measured over so many. From one frame to the next, a shiver would pass for a stride.

# Shares of the `distance` loss, whose unit is about a metre of joint error.
ANGLES_SHARE = 0.03  # For a standard deviation of every angle. A head or a hand can be far askew and move no joint.
NLL_SHARE = 0.01  # For a nat of each number's negative log-likelihood.

CONDITION_LENGTH = 5  # Frames for which acLSTM (Li et al., 2018) is fed its own output, and then the truth.


def leads(config: ERDConfig) -> Int[np.ndarray, " predictions"]:
    """For each frame that is predicted in a window, how far it is beyond the last true frame that was fed."""
    network, later = config.network, np.arange(config.rollout or config.network.horizon)
    if network.kind == "dct":
        return later + 1
    if network.kind == "crbm":
        return np.ones_like(later)
    phase = later % (2 * CONDITION_LENGTH)
    alternating = np.where(phase <= CONDITION_LENGTH, phase + 1, 1)
    after = {"own": later + 1, "alternating": alternating, "truth": np.ones_like(later)}[config.feeding]
    return np.concatenate([np.ones(network.context - 1, int), after])


def noise_level(config: ERDConfig, samples: Array | float) -> Float[Array, ""]:
    """The curriculum: clean inputs first."""
    return config.noise * jnp.minimum(2 * samples / config.decay, 1)


def _distance(dataset: MotionDataset, errors: Float[Array, "time size"], lead: np.ndarray) -> Float[Array, " time"]:
    """Unlike its square, a distance does not reward splitting the difference between two futures."""
    ago = np.arange(len(lead))[:, None] - np.arange(len(lead))
    since_truth = ((ago >= 0) & (ago < lead[:, None])).astype(np.float32)
    errors = jnp.where(dataset.relative, dct.over_time(since_truth, errors), errors)
    return jnp.sqrt(jnp.sum(jnp.tensordot(errors, dataset.jacobian, 1) ** 2, axis=-1) + 1e-8).sum(axis=-1)


def pace_error(
    dataset: MotionDataset, predicted: Float[Array, "time size"], truth: Float[Array, "time size"], real: Array
) -> Float[Array, ""]:
    """How far each part's mean speed is from the true one. Unlike a distance, it does not ask for the right phase."""

    def speeds(frames: Array) -> Array:
        before, after = frames[:-PACE_FRAMES], frames[PACE_FRAMES:]
        moves = jnp.where(dataset.relative, after, (after - before) / PACE_FRAMES)
        lengths = jnp.sqrt(jnp.sum(jnp.tensordot(moves, dataset.jacobian, 1) ** 2, axis=-1) + 1e-10)
        return jnp.mean(lengths * real[PACE_FRAMES:, None], axis=0)

    return jnp.abs(speeds(predicted) - speeds(truth)).sum()


def _dct(config: ERDConfig, forecaster: Forecaster, past: Array, level: Array, key: Array) -> Array:
    network, shape = dct.Network(config.network.hidden, config.network.horizon), dct.noise_shape(past.shape[1])
    weights, step = forecaster.weights, forecaster.scales.step
    if not config.rollout:
        return jnp.asarray(network.apply(weights, past, step, level * jax.random.normal(key, shape)))
    noise = level * jax.random.normal(key, (dct.stretches(network.horizon, config.rollout), *shape))
    return dct.predict(network.clone(sequel=config.network.sequel), weights, step, past, config.rollout, noise)


def window_loss(config: ERDConfig, forecaster: Forecaster, dataset: MotionDataset, level: Array, key: Array) -> Metrics:
    network, scales, lead = config.network, forecaster.scales, leads(config)
    draw_key, noise_key = jax.random.split(key)
    window, real = dataset.draw(draw_key, network.context, config.frames - network.context, config.variety)
    window, real = scales.standardise(window), real[-len(lead) :]
    truth, size = window[-len(lead) :], window.shape[1]
    if network.kind == "crbm":
        predicted, divergence = crbm.teach(forecaster.weights, window, network.context, level, noise_key)
    elif network.kind == "dct":
        predicted = _dct(config, forecaster, window[: network.context], level, noise_key)
    else:
        noise = level * jax.random.normal(noise_key, (len(lead), size))
        predicted, nll = networks.unroll(network, forecaster.weights, scales.step, window, lead > 1, noise)

    errors = (predicted - truth) * (scales.spread > 0)
    distance = _distance(dataset, errors * scales.spread, lead)
    if network.kind == "crbm":
        losses = divergence
    elif config.loss == "euclidean":
        losses = nll if network.components else jnp.sum(errors**2, axis=-1)
    else:
        # Errors grow with the lead. Unweighted, the far frames would drown the near ones.
        losses = (distance + ANGLES_SHARE * jnp.abs(errors).mean(axis=-1)) * (10 / lead) ** 0.5
        if network.components:
            losses += NLL_SHARE * nll / size * (lead == 1)
    loss = jnp.mean(losses * real)
    if config.pace:
        # The first stretch's end is held. It would otherwise be dragged back, to make the next seem faster.
        kept = network.horizon // 2
        held = jnp.concatenate([jax.lax.stop_gradient(predicted[:kept]), predicted[kept:]])
        late = slice(kept - PACE_FRAMES, None)
        loss += config.pace * pace_error(dataset, scales.restore(held[late]), scales.restore(truth[late]), real[late])
    return {"loss": loss, "distance": jnp.mean(distance * real)}


def trainer(config: ERDConfig, model: Model, skeleton: str, start: Forecaster | None = None) -> Supervised:
    """From `start`, which gains the config's sequel if it has none, or from random weights."""
    network, samples_per_update = config.network, float(config.sequences * config.frames)

    def first(dataset: MotionDataset, key: Array) -> Forecaster:
        if network.kind == "gpdm":
            frames = dataset.scales.standardise(dataset.evenly(config.sequences, config.frames))
            weights = gpdm.init(frames, network.hidden[0])
        else:
            weights = random_weights(network, key, dataset.frames.shape[1])
        if start is None:
            return Forecaster(model, skeleton, network, dataset.scales, weights)
        if start.config.sequel == network.sequel:
            return start
        return replace(start, config=network, weights={"params": weights["params"] | start.weights["params"]})

    def loss(forecaster: Forecaster, dataset: MotionDataset, batch: Batch) -> Loss:
        if network.kind == "gpdm":
            return Loss(gpdm.negative_log_posterior(forecaster.weights), {})
        level, keys = noise_level(config, batch.update * samples_per_update), devices.batch_keys(batch.key, batch.size)
        losses = jax.vmap(lambda key: window_loss(config, forecaster, dataset, level, key))(keys)
        return Loss(losses["loss"].mean(), {"distance": losses["distance"].mean(), "noise": level})

    def schedule(updates: Array) -> Array:
        warmed = jnp.minimum((updates + 1) / WARM_UP, 1)
        return config.lr * warmed * jnp.maximum(1 - updates * samples_per_update / config.decay, 0.02)

    return Supervised(
        model=first,
        loss=loss,
        batch_size=config.sequences,
        frames=config.frames,
        updates=config.updates,
        schedule=schedule,
        optimiser=OPTIMISERS[config.optimiser],
        weight_decay=config.weight_decay,
        decay_kernels_only=True,
    )
