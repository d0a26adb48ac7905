"""The sequences of both algorithms, drawn and augmented inside the compiled step."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from egomjx.body import kinematics, rotations, skeleton
from egomjx.estimation import surroundings
from egomjx.estimation.augmentation import EXTRA_ROWS, noisy_head
from egomjx.estimation.sensors import Sensors, head_joint
from egomjx.estimation.surroundings import Nearest
from egomjx.learn.rollout import select
from egomjx.learn.sampling import random_frames
from egomjx.methods.kinpoly.config import SequenceConfig
from egomjx.methods.kinpoly.margins import with_margins
from egomjx.methods.kinpoly.observation import FLOW_MIRROR, Cue
from egomjx.motion import library
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.motion.scene import Scene


class Example(NamedTuple):
    """A sequence of a first frame and `horizon` more: the recording, and the truth."""

    cues: Cue
    qpos: Float[Array, "time 76"]
    joints: Float[Array, "time 24 3"]

    real: Bool[Array, " time"]
    """False past the clip's end."""

    scene: Scene | None
    """At the first frame."""


class Dataset(NamedTuple):
    """Clips laid end to end."""

    qpos: Float[Array, "frames 76"]
    ground: Float[Array, " frames"]
    nearest: Nearest
    flow: Float[Array, "frames size"] | None
    scenes: Scene | None
    first: Int[Array, " clips"]
    last: Int[Array, " clips"]

    margins: Float[Array, "frames 76"] | None = None
    """From the captured poses, which carry the camera, to those that the policy is to give."""

    @classmethod
    def of(
        cls, motions: Sequence[Motion], takes: Sequence[np.ndarray] = (), simulated: bool = False, margins: bool = False
    ) -> "Dataset":
        """`takes` are the clips' flow, for a policy that reads it. Only if `simulated` are their scenes kept."""
        lengths = np.array([len(motion) for motion in motions], np.int32)
        ends = np.cumsum(lengths, dtype=np.int32)
        qpos, ground, nearest = jax.tree.map(lambda *parts: np.concatenate(parts), *map(_columns, motions))
        flow, scenes = np.concatenate(takes) if takes else None, library.scenes(motions) if simulated else None
        changes = [(with_margins(motion) - motion.qpos).astype(np.float32) for motion in motions if margins]
        room = np.concatenate(changes) if margins else None
        return cls._make([qpos, ground, nearest, flow, scenes, ends - lengths, ends - 1, room])

    def draw(self, config: SequenceConfig, key: Array) -> Example:
        """Half of the sequences are mirrored."""
        frame_key, pace_key, choice_key, noise_key = jax.random.split(key, 4)
        pace = jnp.exp(config.pace * (self.flow is None) * jax.random.uniform(pace_key, minval=-1))
        frame = random_frames(self.first, self.last, frame_key)
        first, last = (ends[jnp.searchsorted(self.last, frame)] for ends in (self.first, self.last))
        # The start is as far through the room that the clip leaves as the frame is through the clip.
        room = jnp.maximum(last - first - pace * config.horizon, 0)
        times = jnp.round(room * (frame - first) / (last - first)) + pace * jnp.arange(config.horizon + 1)
        before, after = (jnp.minimum(first + times.astype(int) + later, last) for later in (0, 1))

        def between(rows: Array) -> Array:
            return rows[before] + (times % 1)[:, None] * (rows[after] - rows[before])

        qpos = between(self.qpos)
        qpos = qpos.at[:, 3:7].set(rotations.normalize(qpos[:, 3:7]))
        both = qpos[None] if self.margins is None else jnp.stack([qpos, qpos + between(self.margins)])

        nearest, flow = jax.tree.map(lambda values: values[before], (self.nearest, self.flow))
        drawn = both, nearest, flow, self.scenes and self.scenes.at(before[0])
        mirrored, noisy = jax.random.bernoulli(choice_key, shape=(2,))
        both, nearest, flow, scene = select(mirrored, _mirrored(*drawn), drawn)

        pose, noise = kinematics.forward(both), jax.random.normal(noise_key, (len(qpos) + EXTRA_ROWS, 3))
        amount, head = config.head_noise * noisy * (self.flow is None), np.s_[0, :, skeleton.HEAD]
        camera = noisy_head(pose.joints[head], pose.world_from_body[head], noise, amount)
        cues = Cue.of(*camera, self.ground[before], nearest, flow)
        return Example(cues, both[-1], pose.joints[-1], times <= last - first, scene)


def _columns(motion: Motion) -> tuple[np.ndarray, np.ndarray, Nearest]:
    head = HeadTrack.of(motion)
    # The boxes are where an estimate would expect them, which is not quite where they were.
    sensors = Sensors.of(head, motion.scene and surroundings.expected(motion.scene.at(0), head_joint(head)))
    qpos = np.concatenate([motion.qpos[:, :3], rotations.continuous(motion.qpos[:, 3:7]), motion.qpos[:, 7:]], axis=1)
    return jax.tree.map(lambda values: values.astype(np.float32), (qpos, sensors.ground, sensors.nearest))


def _mirrored(
    qpos: Array, nearest: Nearest, flow: Array | None, scene: Scene | None
) -> tuple[Array, Nearest, Array | None, Scene | None]:
    flipped = {name: getattr(nearest, name) * np.array([1, -1]) for name in ("edge", "centre", "chair_facing")}
    flow = None if flow is None else FLOW_MIRROR(flow)
    return kinematics.mirror(qpos), nearest._replace(**flipped), flow, scene and scene.mirrored()
