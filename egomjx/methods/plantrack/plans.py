"""What the tracker trains on: the planner's plans for imperfect recordings, as they are run offline and live."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from egomjx.body import kinematics, rotations, skeleton
from egomjx.control.goal import Goal
from egomjx.datasets.editing import paced
from egomjx.estimation.augmentation import EXTRA_ROWS, SHARES_HEAD_ERROR, noisy_hands, noisy_head, noisy_trackers
from egomjx.estimation.sensors import Sensors
from egomjx.methods.plantrack.config import RegulatedConfig
from egomjx.methods.plantrack.inference import PlanTrack
from egomjx.methods.plantrack.planning import STARTING
from egomjx.motion.head import Hands, HeadTrack, Trackers
from egomjx.motion.library import Library, scenes
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import Scene

AMONG_OBJECTS = 8
"""One humanoid in this many performs the clips that have objects. The others run on the cheaper, empty floor."""

HEIGHTS = (1.15, 2.05)  # m, of the wearers that clips are resized to.

DELAYS = (0, 0, 2, 6)  # Of the streams, in equal shares. The tracker copes with those between.
STREAM_FRAMES = 100  # In each stream.
STREAMS_AT_ONCE = 32
STREAMED_FRAMES = ((0.35, 1), (0.06, 0.8))
"""At these values of `streamed`, so many for each frame of the clips. Each costs thirty times as much to plan."""

# A frame is vigorous with both feet this far up, or one this far, in metres; or with a wrist this fast, in m/s.
JUMP, KICK, SWING = 0.08, 0.3, 3.0
RUN_UP = 20  # Frames before a vigorous one in which an episode is likelier to start.


def recorded(motion: Motion, head_noise: float, random: np.random.Generator) -> HeadTrack:
    """What some devices would have made of a motion, at the humanoid's size."""
    pose, noise = kinematics.forward(motion.qpos), random.normal(size=(len(motion) + EXTRA_ROWS, 6, 3))
    joint, turn = (field[:, skeleton.HEAD] for field in pose)
    moved, turn = noisy_head(joint, turn, noise[:, 0], head_noise * (random.random() < 0.5))
    position, world_from_wrist, tracked, oriented = noisy_hands(pose, noise[:, 1:3]).moved((moved - joint)[:, None])
    hands = Hands(position, tracked > 0, world_from_wrist if oriented.any() else None)
    worn = noisy_trackers(pose, noise[:, 3:]).moved((moved - joint)[:, None] * SHARES_HEAD_ERROR)
    turns = np.where(worn.oriented[..., None], worn.world_from_joint, np.nan)
    trackers = Trackers(worn.position, worn.tracked > 0, worn.position, turns)
    return HeadTrack(moved + rotations.rotate(turn, skeleton.EYES), turn, hands=hands, trackers=trackers)


def resized(motion: Motion, height: float) -> Motion:
    """As someone of another height would move under the same gravity: time goes as the root of length."""
    scale = height / skeleton.STATURE
    return replace(paced(motion, (motion.scale / scale) ** 0.5), scale=scale)


class Plans(NamedTuple):
    """Those with objects come first, and the streams last."""

    library: Library

    goals: Goal
    """For each frame, but for its `now`, which is the library's. A stream's are not what later frames turn out as."""

    scenes: Scene | None
    """For each frame of those with objects, and then one that is empty."""

    furnished: Float[Array, " some"]
    """The cumulative chance that an episode with objects starts at each of their frames."""

    plain: Float[Array, " others"]
    """The same for the remaining frames."""

    @classmethod
    def of(cls, estimator: PlanTrack, motions: Sequence[Motion], config: RegulatedConfig, seed: int) -> "Plans":
        random, plans = np.random.default_rng(seed), list[Motion]()
        for motion in sorted(motions, key=lambda motion: motion.scene is None):
            if motion.scene is None and random.random() < config.resized:
                motion = resized(motion, random.uniform(*HEIGHTS))
            (plan,) = estimator.poses(recorded(motion, config.head_noise, random), motion.scene and motion.scene.at(0))
            plans.append(Motion(plan.qpos.astype(np.float32), scale=motion.scale, scene=plan.scene))
        furnished, offline = [plan for plan in plans if plan.scene is not None], sum(map(len, plans))
        streams, promised = _streams(estimator, motions, config, random)
        library = Library.of(plans + streams)
        goals = Goal.at(library, np.arange(len(library.clip)))
        if promised is not None:
            whole = goals._replace(now=library.frames)
            for own, streamed in zip(jax.tree.leaves(whole), jax.tree.leaves(promised), strict=True):
                own[offline:] = streamed

        chances, count = _start_weights(library, config.vigorous), sum(map(len, furnished))
        if streams:
            chances[count:offline] *= (1 - config.streamed) / chances[count:offline].sum()
            chances[offline:] *= config.streamed / chances[offline:].sum()
        totals = [(np.cumsum(part) / part.sum()).astype(np.float32) for part in np.split(chances, [count])]
        about = scenes([*furnished, Motion(kinematics.REST_QPOS[None])])
        return cls._make([library, Goal._make([None, *goals[1:]]), about, *totals])

    def goal(self, frame: Int[Array, " batch"]) -> Goal:
        return jax.tree.map(lambda values: values[frame], self.goals._replace(now=self.library.frames))

    def among_objects(self, count: int) -> Bool[np.ndarray, " count"]:
        """Which members of a batch are."""
        return (np.arange(count) % AMONG_OBJECTS == 0) & bool(len(self.furnished)) | (not len(self.plain))

    def random_frames(self, keys: Array) -> Int[Array, " batch"]:
        chance = 1 - jax.vmap(jax.random.uniform)(keys)
        groups = (0, self.furnished), (len(self.furnished), self.plain)
        frames = [first + jnp.searchsorted(totals, chance) for first, totals in groups if len(totals)]
        return jnp.where(self.among_objects(len(keys)), frames[0], frames[-1])


def _streams(
    estimator: PlanTrack, motions: Sequence[Motion], config: RegulatedConfig, random: np.random.Generator
) -> tuple[list[Motion], Goal | None]:
    """Stretches of the clips on an empty floor as streams plan them, and their goals laid end to end."""
    clips = [motion for motion in motions if motion.scene is None and len(motion) >= STREAM_FRAMES]
    if not config.streamed or not clips:
        return [], None
    lengths, streams, goals = np.array([len(clip) for clip in clips]), [], []
    frames = int(np.interp(config.streamed, *STREAMED_FRAMES) * lengths.sum())
    wanted = -(-frames // (STREAM_FRAMES * len(DELAYS)))
    size = min(wanted, STREAMS_AT_ONCE)
    for delay in DELAYS * round(wanted / size):
        chosen = [clips[index] for index in random.choice(len(clips), size, p=lengths**0.5 / np.sum(lengths**0.5))]
        chosen = [clip[random.integers(len(clip) - STREAM_FRAMES + 1) :][:STREAM_FRAMES] for clip in chosen]
        tracks = [Sensors.of(recorded(clip, config.head_noise, random), None) for clip in chosen]
        goals.append(goal := jax.tree.map(lambda x: x[:, STARTING:], estimator.stream_goals(tracks, delay)))
        streams += [
            Motion(np.asarray(qpos), scale=clip.scale) for qpos, clip in zip(goal.now.qpos, chosen, strict=True)
        ]
    return streams, jax.tree.map(lambda *parts: np.concatenate(parts).reshape(-1, *parts[0].shape[2:]), *goals)


def _start_weights(library: Library, vigorous: float) -> Float[np.ndarray, " frames"]:
    """A clip's sum grows with the root of its length, so that short ones are seen. Its last frame has none."""
    frames, every = library.frames, np.arange(len(library.clip))
    feet = np.minimum(*np.split(np.asarray(frames.foot_clearance), 2, axis=-1))
    wrists = frames.joints[:, skeleton.WRISTS] - frames.joints[:, :1]
    speed = FPS * np.linalg.norm(wrists[library.after(every, 1)] - wrists, axis=-1).max(axis=-1)
    count = np.cumsum((feet.min(axis=-1) > JUMP) | (np.ptp(feet, axis=-1) > KICK) | (speed > SWING))
    soon, last = count[library.after(every, RUN_UP)] > count, library.last[library.clip]
    return (every < last) * (1 + vigorous * soon) / np.sqrt(1.0 + last - library.first[library.clip])
