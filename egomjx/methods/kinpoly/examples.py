"""Training sequences for the kinematic policy, with heads as untidy as real ones."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int

from egomjx.body import rotations
from egomjx.learn.sampling import random_frames
from egomjx.methods.kinpoly.cues import FUTURE, PAST, Cues
from egomjx.methods.kinpoly.gait import Posture, Stance, describe
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS, Motion

# Standard deviations of what is done to a training head. People in a capture studio look where they are going.
GAZE_WANDER = np.radians([4, 12, 22])  # Roll, pitch and yaw. It stands for a tilted mount as well.
FLOOR_ERROR = 0.02  # m
TRACKER_JITTER = 0.15  # m/s², in the acceleration.

# And of what is done to the first stance, so that the policy learns to recover from its own mistakes.
BALL_ERROR = 0.035  # m
HEADING_ERROR = 0.15  # rad


class Example(NamedTuple):
    windows: Cues
    stances: Stance
    postures: Posture

    real: Bool[Array, " time"]
    """False past the clip's end."""


class Examples(NamedTuple):
    """Clips laid end to end, each with the padding of its cues."""

    cues: Cues
    stances: Stance
    postures: Posture
    first: Int[Array, " clips"]
    last: Int[Array, " clips"]

    @classmethod
    def of(cls, motions: Sequence[Motion]) -> "Examples":
        """With their mirror images."""
        clips = [_padded(replace(clip, scale=1.0)) for motion in motions for clip in (motion, motion.mirrored())]
        lengths = np.array([len(cues.joint) for cues, *_ in clips], np.int32)
        ends = np.cumsum(lengths, dtype=np.int32)
        cues, stances, postures = jax.tree.map(lambda *parts: np.concatenate(parts), *clips)
        return cls(cues, stances, postures, jnp.asarray(ends - lengths), jnp.asarray(ends - PAST - FUTURE - 1))

    def draw(self, key: Array, length: int) -> Example:
        frame_key, noise_key = jax.random.split(key)
        first = random_frames(self.first, self.last, frame_key)
        last = self.last[jnp.searchsorted(self.last, first)]
        frames = first + jnp.arange(length)
        cues = self.cues.at(jnp.minimum(first + jnp.arange(PAST + length + FUTURE), last + PAST + FUTURE))
        stances, postures = jax.tree.map(lambda x: x[jnp.minimum(frames, last)], (self.stances, self.postures))
        return Example(_untidy(cues, noise_key).windows(np.arange(length)), stances, postures, frames <= last)


def goes_upside_down(motion: Motion) -> bool:
    return bool(rotations.rotate(motion.qpos[:, 3:7], rotations.Z)[:, 2].min() <= -0.3)


def _padded(motion: Motion) -> tuple[Cues, Stance, Posture]:
    def pad(values: np.ndarray) -> np.ndarray:
        return np.pad(values, [(0, PAST + FUTURE)] + [(0, 0)] * (values.ndim - 1))

    clip = (Cues.of(HeadTrack.of(motion)), *jax.tree.map(pad, describe(motion)))
    return jax.tree.map(lambda values: values.astype(np.float32), clip)


def _untidy(cues: Cues, key: Array) -> Cues:
    noise = jax.random.normal(key, (len(cues.joint) + 8, 3))
    jitter, sizes, phases, speeds, (floor, strength, _) = noise[8:], noise[:3], noise[3:6], noise[6], noise[7]
    seconds = np.arange(len(cues.joint))[:, None, None] / FPS
    # For each axis, a slow, a middling and a quick wave.
    waves = sizes * jnp.sin(seconds * np.array([0.3, 1.2, 3.0]) * jnp.exp(0.3 * speeds) + 3 * phases)
    roll, pitch, yaw = (jnp.abs(strength) * GAZE_WANDER * (waves @ np.array([1.0, 0.8, 0.4]))).clip(-1.2, 1.2).T
    nod = rotations.from_rotvec(jnp.stack([roll, pitch, jnp.zeros_like(yaw)], axis=-1))
    world_from_head = rotations.multiply(
        rotations.about(rotations.Z, yaw), rotations.multiply(cues.world_from_head, nod)
    )
    return Cues(
        cues.joint + FLOOR_ERROR * floor * rotations.Z, cues.acceleration + TRACKER_JITTER * jitter, world_from_head
    )


def disturbed(stance: Stance, key: Array) -> Stance:
    noise = jax.random.normal(key, (9,))
    noise = noise[1:] * jnp.abs(noise[0])
    turn = HEADING_ERROR * noise[0]
    return stance._replace(
        heading=stance.heading + turn,
        turn_rate=stance.turn_rate + 0.3 * noise[1],
        foot_heading=stance.foot_heading + turn + HEADING_ERROR * noise[2:4],
        balls=stance.balls + BALL_ERROR * noise[4:].reshape(2, 2),
    )
