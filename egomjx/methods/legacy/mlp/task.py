"""Following recorded heads in the simulation, as a reinforcement-learning task for a batch of humanoids."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.control.controller import Controller
from egomjx.control.goal import Goal
from egomjx.control.training import Reached
from egomjx.estimation.augmentation import EXTRA_ROWS, noisy_head
from egomjx.estimation.sliding import slide
from egomjx.learn.rollout import Outcome
from egomjx.methods.legacy.mlp import regulator
from egomjx.methods.legacy.mlp.config import RegulatedConfig
from egomjx.methods.legacy.mlp.inference import MLPEstimator
from egomjx.methods.legacy.mlp.regulator import Camera
from egomjx.methods.legacy.mlp.rewards import REWARDS, RewardInputs
from egomjx.motion.head import HeadTrack
from egomjx.motion.library import Library, qvel_of, scenes
from egomjx.motion.motion import Motion
from egomjx.motion.scene import Scene
from egomjx.physics.objects import Objects
from egomjx.physics.state import State, Step


class Recordings(NamedTuple):
    """Noisy heads, what the supervised networks made of them, and the truth: a row for each frame of `plans`."""

    plans: Library
    cameras: Camera
    scenes: Scene | None
    true_qpos: Float[Array, "frames 76"]
    true_qvel: Float[Array, "frames 75"]

    @classmethod
    def of(cls, estimator: MLPEstimator, motions: Sequence[Motion], seed: int) -> "Recordings":
        random, plans, rows = np.random.default_rng(seed), [], []
        for motion in motions:
            head = _recorded(motion, random)
            (plan,) = estimator.poses(head, motion.scene and motion.scene.at(0))
            plans.append(plan)
            rows.append((Camera.of(head, plan), motion.qpos, qvel_of(motion.qpos)))
        cameras, qpos, qvel = jax.tree.map(lambda *parts: np.concatenate(parts, dtype=np.float32), *rows)
        return cls(Library.of(plans), cameras, scenes(plans), qpos, qvel)

    def camera(self, frame: Int[Array, " batch"]) -> Camera:
        return Camera(*(field[frame] for field in self.cameras))


def _recorded(motion: Motion, random: np.random.Generator) -> HeadTrack:
    joints, turns = (field[:, skeleton.HEAD] for field in kinematics.forward(motion.qpos))
    joint, turn = noisy_head(joints, turns, random.normal(size=(len(motion) + EXTRA_ROWS, 3)), amount=1.0)
    return HeadTrack(joint + rotations.rotate(turn, skeleton.EYES), turn)


class RegulationEpisode(NamedTuple):
    body: Snapshot
    warm_start: Float[Array, "batch 75"]
    objects: Objects | None
    correction: Float[Array, "batch outputs"]
    frame: Int[Array, " batch"]
    age: Int[Array, " batch"]

    @classmethod
    def begin(cls, recordings: Recordings, frame: Int[Array, " batch"]) -> "RegulationEpisode":
        body, objects = recordings.plans.at(frame), recordings.scenes and Objects.at_rest(recordings.scenes.at(frame))
        correction = jnp.zeros((len(frame), len(regulator.OUTPUTS)))
        return cls(body, jnp.zeros_like(body.qvel), objects, correction, frame, jnp.zeros_like(frame))

    def observe(self, recordings: Recordings) -> Float[Array, "batch inputs"]:
        plan, scene = Goal.at(recordings.plans, self.frame), self.objects and self.objects.scene
        return jax.vmap(regulator.observe)(self.body, plan, recordings.camera(self.frame), scene, self.correction)


@dataclass(frozen=True)
class RegulationTask:
    config: RegulatedConfig
    simulate: Step

    def step(
        self,
        recordings: Recordings,
        controller: Controller,
        episode: RegulationEpisode,
        output: Float[Array, "batch outputs"],
    ) -> tuple[RegulationEpisode, Outcome]:
        """The controller performs the corrected target for a frame. Starting again is left to the caller.

        The outcome's own detail is the output that would have made the target the true pose.
        """
        plans, frame = recordings.plans, episode.frame + 1
        correction = regulator.integrate(episode.correction, output)
        target = jax.vmap(regulator.corrected)(Goal.at(plans, episode.frame), correction)
        before = State(episode.body.qpos, episode.body.qvel, episode.warm_start, episode.objects)
        action = jax.vmap(controller.act_in, (0, 0, 0, None))(before.scene, episode.body, target, 1.0)
        reached = Reached.of(self.simulate, before, action)

        (state, body, assist, *_), plan = reached, plans.at(frame)
        gaps = jax.vmap(Camera.gaps)(recordings.camera(frame), body, plan)
        true_qpos, head_error = recordings.true_qpos[frame], jnp.linalg.norm(gaps[:, 0], axis=-1)
        slid = jax.vmap(slide)(episode.body, body, state.scene)
        seen = RewardInputs(body, gaps, true_qpos, recordings.true_qvel[frame], plan, target.next_qpos, assist, slid)
        outcome = reached.outcome(
            jax.vmap(REWARDS[self.config.reward])(seen),
            self.config.weights(),
            fell=head_error > self.config.fall_distance,
            over=(frame >= plans.last[plans.clip[frame]]) | (episode.age + 1 >= self.config.episode),
            own=jax.vmap(regulator.correction_to)(true_qpos, plan.qpos),
            head_error=head_error,
        )
        return RegulationEpisode(body, state.warm_start, state.objects, correction, frame, episode.age + 1), outcome
