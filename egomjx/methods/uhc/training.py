"""One step of the controller's training: a rollout and an update, as one pure function."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from egomjx.control.config import ControllerConfig
from egomjx.control.controller import Controller, policy_network
from egomjx.control.observers import OBSERVERS
from egomjx.control.training import Lessons, learning, roll_out, summary
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.devices import Metrics, TrainState
from egomjx.learn.networks import MLP, Mirror, SymmetricMLP
from egomjx.learn.ppo import PPO, Learner
from egomjx.learn.ppo_config import PPOConfig
from egomjx.learn.sampling import random_frames
from egomjx.methods.uhc import curriculum
from egomjx.methods.uhc.config import UHCConfig
from egomjx.methods.uhc.task import ImitationState, ImitationTask
from egomjx.motion.library import Library
from egomjx.motion.motion import Motion
from egomjx.physics.state import Step


class UHCState(NamedTuple):
    learner: Learner

    allowances: Float[Array, " clips"]
    """How much assist each clip is still given."""


def training_library(config: UHCConfig, motions: Sequence[Motion]) -> Library:
    """The clips with their mirror images, unless the network is symmetric and would learn nothing from those."""
    mirrored = [] if config.controller.network == "symmetric" else [motion.mirrored() for motion in motions]
    return Library.of([*motions, *mirrored])


def controller_ppo(config: PPOConfig, controller: ControllerConfig, value_hidden: tuple[int, ...]) -> PPO:
    policy, mirror = policy_network(controller), OBSERVERS[controller.observation].mirror
    if controller.network != "symmetric":
        return PPO(config, policy, MLP(value_hidden, 1))
    return PPO(config, policy, SymmetricMLP(value_hidden, mirror, Mirror.in_place(1)), mirror)


@dataclass(frozen=True)
class UHCTraining:
    """The controller's side of `egomjx.learn.loop`."""

    config: UHCConfig
    simulate: Step

    start: Controller | None = None
    """Weights to begin from, in place of random ones."""

    lessons: Lessons | None = None

    @cached_property
    def ppo(self) -> PPO:
        ppo = controller_ppo(self.config.ppo, self.config.controller, self.config.value_hidden)
        return learning(ppo, self.lessons, self.samples_per_step)

    @property
    def samples_per_step(self) -> int:
        return self.config.num_envs * self.config.ppo.rollout

    def init(self, library: Library, key: Array) -> TrainState:
        learner_key, start_key = jax.random.split(key)
        allowances = jnp.full(len(library.first), curriculum.FIRST_ALLOWANCE, jnp.float32)
        learner = self.ppo.init(learner_key, len(OBSERVERS[self.config.controller.observation].mirror))
        if self.start is not None:
            learner = learner._replace(normaliser=self.start.normaliser, policy=self.start.policy)
        return TrainState(UHCState(learner, allowances), self._random_starts(library, allowances, start_key))

    def step(self, state: TrainState, library: Library, key: Array) -> tuple[TrainState, Metrics]:
        (learner, allowances), task = state.shared, ImitationTask(self.config, self.simulate)
        start_key, rollout_key, update_key = jax.random.split(key, 3)
        starts = self._random_starts(library, allowances, start_key)
        probabilities = None
        if self.config.starts == "value":
            values = self.ppo.expected_return(learner, task.observe(library, starts))
            probabilities = curriculum.start_probabilities(values, self.config.start_temperature)

        def reset(keys: Array) -> ImitationState:
            chosen = jax.vmap(lambda key: jax.random.choice(key, len(starts.frame), p=probabilities))(keys)
            return ImitationState.begin(library, starts.frame[chosen], starts.allowance[chosen])

        observe, step = partial(task.observe, library), partial(task.step, library)
        teacher = self.lessons and self.ppo.teacher(learner, partial(task.advice, self.lessons.teacher, library))
        episodes, trajectory = roll_out(self.ppo, learner, observe, step, reset, state.split, rollout_key, teacher)
        learner, metrics = self.ppo.update(learner, trajectory, update_key)
        allowances = curriculum.next_allowances(allowances, trajectory.outcome)
        metrics |= summary(trajectory.outcome) | {"allowance": jnp.maximum(allowances, 0).mean()}
        return TrainState(UHCState(learner, allowances), episodes), metrics

    def export(self, state: TrainState) -> Checkpoint:
        learner = state.shared.learner
        return Controller(self.config.controller, learner.normaliser, learner.average_policy).to_checkpoint()

    def _random_starts(self, library: Library, allowances: Array, key: Array) -> ImitationState:
        frame_key, allowance_key = jax.random.split(key)
        frame = random_frames(library.first, library.last, frame_key, (self.config.num_envs,))
        allowance = curriculum.random_allowances(
            allowances[library.clip[frame]], self.config.assist_curriculum, allowance_key
        )
        return ImitationState.begin(library, frame, allowance)
