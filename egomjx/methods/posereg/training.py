"""Supervised training of the state regressor on rendered video."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Bool, Float, Int

from egomjx.body import skeleton
from egomjx.control.observation import LEG_HINGES, MAIN_HINGES
from egomjx.learn import devices
from egomjx.learn.supervised import Batch, Loss, Supervised
from egomjx.methods.posereg import states
from egomjx.methods.posereg.config import PoseRegConfig
from egomjx.methods.posereg.inference import FLOW_MIRROR, Regressor
from egomjx.methods.posereg.networks import UNITS, Network
from egomjx.methods.posereg.reader import chunks
from egomjx.motion.motion import Motion
from egomjx.vision import flow as flows

_HINGES = np.arange(len(skeleton.HINGES))
_WEIGHT = 0.3 + 0.7 * np.isin(_HINGES, MAIN_HINGES) + np.isin(_HINGES, LEG_HINGES)
_IMPORTANCE = states.joined(
    lift=2, tilt=3, angles=_WEIGHT, velocity=5, spin=np.array([1, 1, 8]), rates=_WEIGHT / 2, ahead=0.5,
    eye_height=3, head_tilt=2, head_velocity=4,
)  # fmt: skip

_DROPOUT = 0.15
_SIZE_SPREAD = 0.2  # Of the logarithm of a room's size, to which all parallax is inversely proportional.
_TWIST_NOISE = np.array([0.03, 0.03, 0.03, 0.1, 0.1, 0.1])  # rad/s and m/s
_HIDDEN = 0.5  # The most of the fan that is hidden, as bare walls and narrower lenses would.


class FlowDataset(NamedTuple):
    """Videos laid end to end."""

    flow: Float[Array, "frames size"]
    states: Float[Array, "frames state"]
    begins: Bool[Array, " frames"]

    head: Int[Array, " frames"]
    """Which estimator each frame is for."""

    @classmethod
    def of(
        cls, motions: Sequence[Motion], videos: Sequence[np.ndarray], heads: Sequence[int] | None = None
    ) -> "FlowDataset":
        lengths = [len(motion) for motion in motions]
        begins = np.concatenate([np.arange(length) == 0 for length in lengths])
        head = np.repeat(np.array(heads or [0] * len(motions), np.int32), lengths)
        truth = np.concatenate([states.encode(motion.qpos) for motion in motions])
        return cls(*map(jnp.asarray, (np.concatenate(videos), truth, begins, head)))

    def draw(self, key: Array, length: int, augmentation: float) -> "FlowDataset":
        """A fragment, which may run on into other videos, and is mirrored half of the time."""
        frame_key, side_key, flow_key = jax.random.split(key, 3)
        frames = (jax.random.randint(frame_key, (), 0, len(self.begins)) + jnp.arange(length)) % len(self.begins)
        flow, truth, begins, head = (field[frames] for field in self)
        flow, flipped = flow.astype(jnp.float32), jax.random.bernoulli(side_key)
        flow = jnp.where(flipped, FLOW_MIRROR(flow), flow)
        return FlowDataset(
            _augmented(flow, flow_key, augmentation), jnp.where(flipped, states.MIRROR(truth), truth), begins, head
        )


def _augmented(flow: Float[Array, "time size"], key: Array, amount: float) -> Float[Array, "time size"]:
    size_key, noise_key, share_key, mask_key = jax.random.split(key, 4)
    nearness = jnp.exp(amount * _SIZE_SPREAD * jax.random.normal(size_key))
    noise = amount * _TWIST_NOISE * jax.random.normal(noise_key, (len(flow), flows.TWIST))
    shown = jax.random.uniform(mask_key, (*flows.FAN[:2], 1)) >= amount * _HIDDEN * jax.random.uniform(share_key)
    fan = (shown * jnp.array([nearness, nearness, 1])).ravel()
    gains = jnp.concatenate([jnp.ones(3), jnp.full(3, nearness), fan])
    return (flow * gains).at[:, : flows.TWIST].add(noise)


def mirror_images(
    motions: Sequence[Motion], videos: Sequence[np.ndarray], seed: int
) -> tuple[list[Motion], list[np.ndarray]]:
    """With each video's flow augmented once, for a policy that reads the same videos again and again."""
    images, augment = [], jax.jit(_augmented)
    for index, video in enumerate(videos):
        key = jax.random.fold_in(jax.random.key(seed), index)
        flipped = [augment(chunk, key, 1.0) for chunk in chunks(FLOW_MIRROR(video))]
        images.append(np.concatenate(flipped)[: len(video)].astype(video.dtype))
    return [motion.mirrored() for motion in motions], images


def with_heads(regressor: Regressor, heads: int) -> Regressor:
    """Its first estimator, so many times over."""
    weights = jax.tree.map(lambda leaf: leaf, regressor.weights)
    layers, last = weights["params"]["decoder"], f"Dense_{len(regressor.config.hidden)}"
    layers[last] = jax.tree.map(lambda leaf: np.tile(leaf[..., : states.SIZE], heads), layers[last])
    return replace(regressor, heads=heads, weights=weights)


def trainer(config: PoseRegConfig, start: Regressor | None = None) -> Supervised:
    """From `start`, or from random weights."""

    def model(dataset: FlowDataset, key: Array) -> Regressor:
        mean, weights = dataset.states.mean(axis=0), Network(config.regressor).init(key, jnp.zeros(flows.SIZE))
        return start or Regressor(config.regressor, 1, weights, (mean + states.MIRROR(mean)) / 2)

    def loss(regressor: Regressor, dataset: FlowDataset, batch: Batch) -> Loss:
        def draw(key: Array) -> tuple[FlowDataset, Array]:
            key, dropout_key = jax.random.split(key)
            keep = 1 - _DROPOUT * config.augmentation
            kept = jax.random.bernoulli(dropout_key, keep, (1, 2 * regressor.config.memory)) / keep
            return dataset.draw(key, config.fragment, config.augmentation), kept

        drawn, kept = jax.vmap(draw, out_axes=1)(devices.batch_keys(batch.key, batch.size))
        outputs = jnp.asarray(regressor.network.apply(regressor.weights, drawn.flow, drawn.begins, kept))
        chosen = jnp.sum(outputs * jax.nn.one_hot(drawn.head, regressor.heads)[..., None], axis=-2)
        error = regressor.centre + chosen - drawn.states
        sizes = jnp.abs(error / UNITS) if config.loss == "absolute" else (error / UNITS) ** 2
        pose_error = jnp.linalg.norm(states.parts(error)["angles"], axis=-1).mean()
        return Loss(jnp.mean(sizes * _IMPORTANCE) / _IMPORTANCE.mean(), {"pose_error": pose_error})

    updates = max(config.decay // (config.sequences * config.fragment), 1)
    return Supervised(
        model=model,
        loss=loss,
        batch_size=config.sequences,
        frames=config.fragment,
        updates=config.updates,
        schedule=optax.cosine_decay_schedule(config.lr, updates, alpha=0.02),
        weight_decay=config.weight_decay,
    )
