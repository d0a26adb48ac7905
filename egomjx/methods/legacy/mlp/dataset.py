"""Training sequences for the supervised networks."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from egomjx.body import kinematics, skeleton
from egomjx.datasets.editing import paced
from egomjx.estimation import surroundings
from egomjx.estimation.augmentation import EXTRA_ROWS, noisy_head
from egomjx.estimation.gait import Gait, describe
from egomjx.learn.sampling import random_frames
from egomjx.methods.legacy.mlp.observation import FUTURE, PAST, Cues, Window
from egomjx.motion.motion import Motion
from egomjx.scenes.obstacles import beside


class Example(NamedTuple):
    windows: Window

    truth: Gait
    """It runs on past the windows, for as long as the feet are foreseen."""

    joints: Float[Array, "time 24 3"]

    real: Bool[Array, " longer"]
    """False past the clip's end."""


class Dataset(NamedTuple):
    """Clips laid end to end, each with the padding of its cues."""

    cues: Cues
    truth: Gait
    joints: Float[Array, "frames 24 3"]
    first: Int[Array, " clips"]
    last: Int[Array, " clips"]

    @classmethod
    def of(cls, motions: Sequence[Motion]) -> "Dataset":
        lengths = np.array([PAST + len(motion) + FUTURE for motion in motions], np.int32)
        ends = np.cumsum(lengths, dtype=np.int32)
        cues, truth, joints = jax.tree.map(lambda *parts: np.concatenate(parts), *map(_padded, motions))
        return cls(cues, truth, joints, jnp.asarray(ends - lengths), jnp.asarray(ends - PAST - FUTURE - 1))

    def draw(self, key: Array, length: int, beyond: int, head_noise: float) -> Example:
        frame_key, noise_key = jax.random.split(key)
        first = random_frames(self.first, self.last, frame_key)
        last = self.last[jnp.searchsorted(self.last, first)]
        cues = self.cues.at(jnp.minimum(first + jnp.arange(PAST + length + FUTURE), last + PAST + FUTURE))
        noise = jax.random.normal(noise_key, (len(cues.joint) + EXTRA_ROWS, 3))
        joint, world_from_head = noisy_head(cues.joint, cues.world_from_head, noise, head_noise)
        frames = first + jnp.arange(length + beyond)
        held = jnp.minimum(frames, last)
        truth = jax.tree.map(lambda values: values[held], self.truth)
        windows = cues._replace(joint=joint, world_from_head=world_from_head).windows()
        return Example(windows, truth, self.joints[held[:length]], frames <= last)


def variations(motions: Sequence[Motion]) -> list[Motion]:
    """Each clip slower, and faster with an obstacle beside it where it goes far enough to pass one."""
    faster = [paced(motion, 1.2) for motion in motions]
    passing = [(motion.scene is None and beside(motion, seed)) or motion for seed, motion in enumerate(faster)]
    return [paced(motion, 0.8) for motion in motions] + passing


def _padded(motion: Motion) -> tuple[Cues, Gait, np.ndarray]:
    def pad(values: np.ndarray) -> np.ndarray:
        return np.pad(values, [(0, PAST + FUTURE)] + [(0, 0)] * (values.ndim - 1))

    pose = kinematics.forward(motion.qpos)
    joint, world_from_head = pose.joints[:, skeleton.HEAD], pose.world_from_body[:, skeleton.HEAD]
    # The boxes are where an estimate would expect them, which is not quite where they were.
    cues = Cues.of(joint, world_from_head, motion.scene and surroundings.expected(motion.scene.at(0), joint))
    clip = (cues.padded(), *jax.tree.map(pad, (describe(motion), pose.joints)))
    return jax.tree.map(lambda values: values.astype(np.float32), clip)
