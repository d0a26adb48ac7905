"""Imitation as a reinforcement-learning task, for a batch of humanoids."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from egomjx.body.snapshot import Snapshot
from egomjx.control.action import to_action, to_output
from egomjx.control.controller import Controller
from egomjx.control.goal import Goal, joint_distance
from egomjx.control.observers import OBSERVERS
from egomjx.control.training import Reached
from egomjx.learn.rollout import Outcome
from egomjx.methods.uhc.config import UHCConfig
from egomjx.methods.uhc.rewards import REWARDS, pose_distance
from egomjx.motion.library import Library
from egomjx.physics.state import State, Step


class ImitationState(NamedTuple):
    body: Snapshot
    warm_start: Float[Array, "batch 75"]

    frame: Int[Array, " batch"]
    """The library's frame that the body should match now."""

    age: Int[Array, " batch"]

    allowance: Float[Array, " batch"]
    """The share of the full assist that this episode may use."""

    @classmethod
    def begin(
        cls, library: Library, frame: Int[Array, " batch"], allowance: Float[Array, " batch"]
    ) -> "ImitationState":
        body = library.at(frame)
        return cls(body, jnp.zeros_like(body.qvel), frame, jnp.zeros_like(frame), allowance)


@dataclass(frozen=True)
class ImitationTask:
    config: UHCConfig
    simulate: Step

    def observe(self, library: Library, episode: ImitationState) -> Float[Array, "batch inputs"]:
        observer = OBSERVERS[self.config.controller.observation]
        return jax.vmap(observer)(episode.body, Goal.at(library, episode.frame), episode.allowance)

    def advice(self, teacher: Controller, library: Library, episode: ImitationState) -> Float[Array, "batch outputs"]:
        """The outputs that would do what another controller does."""
        config, goal = self.config.controller, Goal.at(library, episode.frame)
        allowance = episode.allowance * (config.assist != "none")
        action = jax.vmap(partial(teacher.act_in, None))(episode.body, goal, allowance)
        whole = action._replace(assist=action.assist / jnp.maximum(allowance, 1e-6)[:, None])
        return jax.vmap(partial(to_output, config))(episode.body, goal, whole)

    def step(
        self, library: Library, episode: ImitationState, output: Float[Array, "batch outputs"]
    ) -> tuple[ImitationState, Outcome]:
        """Applies the policy's output for a frame. Starting again where an episode ends is left to the caller."""
        body, frame = episode.body, episode.frame + 1
        act = jax.vmap(partial(to_action, self.config.controller))
        action = act(body, Goal.at(library, episode.frame), episode.allowance, output)
        before = State(body.qpos, body.qvel, episode.warm_start, gravity=library.gravity(episode.frame))
        reached = Reached.of(self.simulate, before, action)

        body, reference = reached.body, library.at(frame)
        clip, world_error = library.clip[episode.frame], joint_distance(body.joints, reference.joints)
        outcome = reached.outcome(
            jax.vmap(REWARDS[self.config.reward])(body, reference, reached.assist),
            self.config.weights(),
            fell=world_error > self.config.fall_distance,
            over=(frame >= library.last[clip]) | (episode.age + 1 >= self.config.episode),
            own=(clip, episode.allowance),
            mpjpe=jax.vmap(pose_distance)(body, reference),
            world_mpjpe=world_error,
        )
        return ImitationState(body, reached.state.warm_start, frame, episode.age + 1, episode.allowance), outcome
