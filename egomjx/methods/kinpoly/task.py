"""The episodes of Algorithm 2, its lines 6 to 15, as a reinforcement-learning task for a batch of humanoids."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from egomjx.body import kinematics, skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.control.controller import Controller
from egomjx.control.goal import joint_distance
from egomjx.control.training import Reached
from egomjx.learn.rollout import Outcome
from egomjx.methods.kinpoly import observation
from egomjx.methods.kinpoly.config import RegulatedConfig
from egomjx.methods.kinpoly.dataset import Example
from egomjx.methods.kinpoly.lookahead import goal_between
from egomjx.methods.kinpoly.observation import Cue
from egomjx.methods.kinpoly.policy import KinematicPolicy, integrate
from egomjx.methods.kinpoly.rewards import reward_terms
from egomjx.motion.motion import FPS
from egomjx.physics.state import State, Step


class KinPolyEpisode(NamedTuple):
    state: State
    memory: Float[Array, "batch memory"]

    target: Float[Array, "batch 76"]
    """The last that the policy gave."""

    age: Int[Array, " batch"]

    cues: Cue
    """This and the next two are of the whole sequence."""

    truth: Float[Array, "batch time 76"]
    real: Bool[Array, "batch time"]

    @classmethod
    def begin(cls, policy: KinematicPolicy, example: Example) -> "KinPolyEpisode":
        """For one humanoid. As at inference, it starts in its estimated pose, moving towards its first target."""
        memory, qpos = start = policy.begin(example.cues, example.real)
        qvel = kinematics.velocity(qpos, policy.advance(start, example.cues.at(1)).qpos, 1 / FPS)
        state, age = State.at(qpos, qvel, example.scene), jnp.zeros((), jnp.int32)
        return cls(state, memory, qpos, age, example.cues, example.qpos, example.real)

    def after(self, frames: int, columns: Any) -> Any:
        """Each humanoid's row, so many frames from now."""
        return jax.tree.map(lambda column: column[jnp.arange(len(self.age)), self.age + frames], columns)


class Labelled(NamedTuple):
    """What the supervised update wants to know about a step: the simulated pose before it, and the frame after."""

    qpos: Float[Array, "batch 76"]
    true_qpos: Float[Array, "batch 76"]
    true_joints: Float[Array, "batch 24 3"]
    cue: Cue


@dataclass(frozen=True)
class KinPolyTask:
    config: RegulatedConfig
    simulate: Step

    def observe(self, episode: KinPolyEpisode) -> Float[Array, "batch inputs+memory"]:
        return jnp.concatenate([self._seen(episode), episode.memory], axis=-1)

    def _seen(self, episode: KinPolyEpisode) -> Float[Array, "batch inputs"]:
        observe = jax.vmap(partial(observation.observe, self.config.network))
        return observe(episode.state.qpos, episode.after(1, episode.cues))

    def step(
        self, policy: KinematicPolicy, controller: Controller, episode: KinPolyEpisode, action: Float[Array, "batch 75"]
    ) -> tuple[KinPolyEpisode, Outcome]:
        """The controller performs the action's target for a frame. Starting again is left to the caller."""
        before, (memory, _) = episode.state, policy.act(episode.memory, self._seen(episode))
        target = jax.vmap(integrate)(before.qpos, action)
        goal = jax.vmap(partial(goal_between, self.config.network.lookahead))(episode.target, target)
        body = Snapshot.of(before.qpos, before.qvel)
        control = jax.vmap(controller.act_in, (0, 0, 0, None))(before.scene, body, goal, 1.0)
        reached = Reached.of(self.simulate, before, control)

        body, (cue, truth) = reached.body, episode.after(1, (episode.cues, episode.truth))
        true_qvel = kinematics.velocity(episode.after(0, episode.truth), truth, 1 / FPS)
        true_joints = kinematics.forward(truth).joints
        head_error = jnp.linalg.norm(body.joints[:, skeleton.HEAD] - cue.joint, axis=-1)
        outcome = reached.outcome(
            jax.vmap(reward_terms)(body, cue, target, truth, true_qvel),
            self.config.weights(),
            fell=head_error > self.config.fall_distance,
            over=episode.age + 2 >= episode.real.sum(axis=-1),
            own=Labelled(before.qpos, truth, true_joints, cue._replace(flow=None)),
            head_error=head_error,
            world_mpjpe=joint_distance(body.joints, true_joints),
        )
        return episode._replace(state=reached.state, memory=memory, target=target, age=episode.age + 1), outcome
