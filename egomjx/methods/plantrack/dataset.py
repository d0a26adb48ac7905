"""Training sequences for the planner, drawn and augmented inside the compiled step."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from egomjx.body import kinematics, legs, rotations
from egomjx.estimation import gait, surroundings
from egomjx.estimation.augmentation import EXTRA_ROWS, SHARES_HEAD_ERROR, noisy_hands, noisy_head, noisy_trackers
from egomjx.estimation.filters import previous
from egomjx.estimation.gait import Footing, Stance
from egomjx.estimation.sensors import Sensors, head_joint
from egomjx.estimation.surroundings import Nearest
from egomjx.methods.plantrack.observation import HORIZON, MEMORY, Observation, Window, observe
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS, Motion

LENGTH = 128
"""Frames in a sequence. At least the last HORIZON are hidden from the network, which must forecast them."""

PACE = 0.2  # A sequence is played up to e^PACE times as fast or as slowly.
FLOOR_HEIGHT = 0.75  # m. A frame whose head is lower is so rare that it counts this many times more:
FLOOR_EMPHASIS = 20
KICK_HEIGHT = 0.3  # m. So does one with a foot this far off the floor:
KICK_EMPHASIS = 15
OVERHANG = 40  # Frames by which a start may overshoot its range and be moved back, so that a clip's ends are seen.
YOUNG_SHARE = 0.25  # Of sequences, which are a stream that has just begun. It has up to this many frames:
YOUNG_FRAMES = 30


class Example(NamedTuple):
    """A sequence: what the policy sees, and the truth."""

    seen: Observation
    qpos: Float[Array, "time 76"]
    joints: Float[Array, "time 24 3"]
    stance: Stance
    footing: Footing

    real: Bool[Array, " time"]
    """False past the clip's end, and past a young stream's forecast."""


class Labels(NamedTuple):
    """What cannot be worked out from a few poses alone."""

    swinging: Float[Array, "... feet=2"]
    held: Float[Array, "... feet=2"]
    clearance: Float[Array, "... feet=2"]


class Dataset(NamedTuple):
    """Clips laid end to end."""

    qpos: Float[Array, "frames 76"]
    labels: Labels

    head: Float[Array, "frames 7"]
    """Its joint and its orientation, for the frames before a sequence."""

    ground: Float[Array, " frames"]
    nearest: Nearest
    first: Int[Array, " clips"]
    last: Int[Array, " clips"]

    shares: Float[Array, " clips"]
    """How often each is drawn."""

    @classmethod
    def of(cls, motions: Sequence[Motion]) -> "Dataset":
        lengths = np.array([len(motion) for motion in motions], np.int32)
        ends = np.cumsum(lengths, dtype=np.int32)
        qpos, labels, head, *about = jax.tree.map(lambda *parts: np.concatenate(parts), *map(_columns, motions))
        # A clip's share grows more slowly than its length, as long clips repeat themselves.
        low = np.add.reduceat(1.0 * (head[:, 2] < FLOOR_HEIGHT), ends - lengths)
        high = np.add.reduceat(1.0 * (labels.clearance.max(axis=1) > KICK_HEIGHT), ends - lengths)
        shares = (lengths + FLOOR_EMPHASIS * low + KICK_EMPHASIS * high) ** 0.75
        return cls._make([qpos, labels, head, *about, ends - lengths, ends - 1, shares / shares.sum()])

    def draw(self, key: Array, head_noise: float) -> Example:
        clip_key, uniform_key, head_key, hands_key, trackers_key = jax.random.split(key, 5)
        clip = jax.random.choice(clip_key, len(self.shares), p=self.shares)
        first, span = self.first[clip], self.last[clip] - self.first[clip]
        place, pace, noisy, young = jax.random.uniform(uniform_key, (4,))
        pace = jnp.exp(PACE * (2 * pace - 1))
        room = jnp.maximum(span - (LENGTH - HORIZON) * pace, 0)
        start = jnp.clip(place * (room + 2 * OVERHANG) - OVERHANG, 0, room)
        times = start + pace * jnp.arange(-MEMORY, LENGTH)
        real = (times >= 0) & (times <= span)

        def resampled(values: Array, times: Array) -> Array:
            return _catmull_rom(lambda frames: values[first + jnp.clip(frames, 0, span)], times)

        qpos = resampled(self.qpos, times[MEMORY:])
        qpos = qpos.at[:, 3:7].set(rotations.normalize(qpos[:, 3:7]))
        pose, head = kinematics.forward(qpos), resampled(self.head, times)
        rows = first + jnp.clip(jnp.round(times).astype(int), 0, span)
        labels, nearest = jax.tree.map(lambda values: values[rows], (self.labels, self.nearest))

        noise = jax.random.normal(head_key, (len(times) + EXTRA_ROWS, 3))
        joint, turn = noisy_head(head[:, :3], rotations.normalize(head[:, 3:]), noise, head_noise * (noisy < 0.5))
        hands = noisy_hands(pose, jax.random.normal(hands_key, (LENGTH + EXTRA_ROWS, 2, 3)))
        trackers = noisy_trackers(pose, jax.random.normal(trackers_key, (LENGTH + EXTRA_ROWS, 3, 3)))
        error = (joint - head[:, :3])[MEMORY:, None]
        devices = hands.moved(error), trackers.moved(error * SHARES_HEAD_ERROR)
        hands, trackers = jax.tree.map(lambda values: values[np.maximum(np.arange(-MEMORY, LENGTH), 0)], devices)
        frames, newest = np.arange(len(real)), MEMORY + (YOUNG_FRAMES * young / YOUNG_SHARE).astype(int)
        real &= (young > YOUNG_SHARE) | ((frames >= MEMORY) & (frames <= newest + HORIZON))
        last = jnp.minimum(jnp.max(real * frames), jnp.where(young > YOUNG_SHARE, len(real) - HORIZON - 1, newest))
        window = Window(Sensors(joint, turn, hands, trackers, self.ground[rows], nearest), jnp.argmax(real), last)

        swinging, held, clearance = (values[MEMORY:] for values in labels)
        balls = pose.joints[:, legs.TOES, :2]
        foot_heading, tilt = gait.heading_and_tilt(pose.world_from_body[:, legs.ANKLES])
        velocity = (balls - previous(balls)).at[0].set(balls[1] - balls[0]) * FPS
        stance = Stance(balls, velocity, foot_heading, swinging, held)
        footing = Footing(tilt, qpos[:, 7 + gait.TOE_HINGES], clearance)
        return Example(observe(window).at(np.s_[MEMORY:]), qpos, pose.joints, stance, footing, real[MEMORY:])


def _catmull_rom(at: Callable[[Array], Array], times: Float[Array, " time"]) -> Float[Array, "time size"]:
    """A spline through the frames. Straight lines between them would have corners, and teach jitter."""
    frames = jnp.floor(times).astype(int)
    (a, b, c, d), t = (at(frames + offset) for offset in range(-1, 3)), (times - frames)[:, None]
    return b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))


def _columns(motion: Motion) -> tuple[np.ndarray, Labels, np.ndarray, np.ndarray, Nearest]:
    qpos = np.concatenate([motion.qpos[:, :3], rotations.continuous(motion.qpos[:, 3:7]), motion.qpos[:, 7:]], axis=1)
    head, (_, stance, footing) = HeadTrack.of(Motion(qpos)), gait.describe(motion)
    # The boxes are where an estimate would expect them, which is not quite where they were.
    sensors = Sensors.of(head, motion.scene and surroundings.expected(motion.scene.at(0), head_joint(head)))
    labels = Labels(stance.swinging, stance.held, footing.clearance)
    path = np.concatenate([sensors.joint, rotations.continuous(sensors.world_from_head)], axis=1)
    return jax.tree.map(lambda x: x.astype(np.float32), (qpos, labels, path, sensors.ground, sensors.nearest))
