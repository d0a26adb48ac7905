"""The first stage: a GAIL expert for each clip. They learn side by side, and share no weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from egomjx.control import saved
from egomjx.control.controller import Controller
from egomjx.control.training import Lessons
from egomjx.errors import InputError
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.devices import Metrics, TrainState
from egomjx.learn.gail import GAIL, GAILState, discriminator_network
from egomjx.learn.loop import COUNTS
from egomjx.methods.flow_policy.policy import PARTIAL_STATE, Policy, partial_state
from egomjx.methods.flow_policy.task import TaskState, TrackingDataset, TrackingTask, at, summary
from egomjx.methods.vgail.config import VGAILConfig
from egomjx.methods.vgail.cycles import Cycle
from egomjx.physics.state import Step

SHARPEST_TURN = 0.3  # rad/s

_ALIVE_BONUS = 1.0  # About what the discriminator gives for a state that it cannot place.


def save_experts(experts: dict[str, Policy]) -> Checkpoint:
    each = [expert.to_checkpoint("gail") for expert in experts.values()]
    weights = {f"expert{index}": own.weights for index, own in enumerate(each)}
    return Checkpoint(each[0].description | {"clips": list(experts)}, weights)


def load_experts(path: str | Path | None = None) -> dict[str, Policy]:
    """By their clips' names, from a checkpoint or a run's folder. Without one, the shipped weights."""
    checkpoint = saved.read("gail", path)
    names = checkpoint.description.get("clips")
    if not isinstance(names, list) or len(names) != len(checkpoint.weights):
        raise InputError(checkpoint.folder, "it does not name its experts' clips", "Copy the checkpoint again.")
    each = [replace(checkpoint, weights=checkpoint.weights[f"expert{index}"]) for index in range(len(names))]
    return {str(name): Policy.from_checkpoint(own, None) for name, own in zip(names, each, strict=True)}


def datasets_of(cycles: Sequence[Cycle]) -> TrackingDataset:
    """With a leading axis over the experts: each one's stride, going straight and turning either way."""
    turns = (-SHARPEST_TURN, 0.0, SHARPEST_TURN)
    each = [
        TrackingDataset.joined([TrackingDataset.of(cycle.plan(300, turn=turn)) for turn in turns]) for cycle in cycles
    ]
    return jax.tree.map(lambda *leaves: np.stack(leaves), *each)


@dataclass(frozen=True)
class ExpertTraining:
    """The experts' side of `egomjx.learn.loop`. They share out the environments."""

    config: VGAILConfig
    simulate: Step
    controller: Controller
    names: tuple[str, ...]
    lessons: Lessons | None = None

    @cached_property
    def task(self) -> TrackingTask:
        blind = replace(self.config.policy, context="regressor")  # That of their plans, which is empty.
        num_envs = max(self.config.num_envs // len(self.names), 1)
        own = replace(self.config, policy=blind, num_envs=num_envs, alive_bonus=_ALIVE_BONUS)
        lessons = self.lessons and self.lessons._replace(samples=-(-self.lessons.samples // len(self.names)))
        return TrackingTask(own, self.simulate, self.controller, 0, lessons)

    @property
    def gail(self) -> GAIL:
        network = discriminator_network(self.config.gail.discriminator_hidden)
        return GAIL(self.config.gail, self.task.ppo, network, reward_scale=1 / (2 * _ALIVE_BONUS))

    @property
    def samples_per_step(self) -> int:
        return len(self.names) * self.task.samples

    def init(self, datasets: TrackingDataset, key: Array) -> TrainState:
        def one(dataset: TrackingDataset, key: Array) -> tuple[GAILState, TaskState | None]:
            learner, envs = self.task.init(dataset, key)
            return self.gail.init(learner, key, PARTIAL_STATE), envs

        return TrainState(*jax.vmap(one, out_axes=(0, 1))(datasets, jax.random.split(key, len(self.names))))

    def step(self, state: TrainState, datasets: TrackingDataset, key: Array) -> tuple[TrainState, Metrics]:
        def one(
            state: GAILState, envs: TaskState, dataset: TrackingDataset, key: Array
        ) -> tuple[GAILState, TaskState | None, Metrics]:
            rollout_key, update_key = jax.random.split(key)
            after, trajectory, _ = self.task.roll_out(state.learner, dataset, envs, rollout_key)
            details = trajectory.outcome.details
            own, captured = map(
                jax.vmap(jax.vmap(partial_state)), (details.episode.body, at(dataset.truth, details.frame))
            )
            state, metrics = self.gail.update(state, trajectory, own, captured, update_key)
            return state, after, metrics | summary(dataset, trajectory.outcome)

        keys = jax.random.split(key, len(self.names))
        updated, envs, metrics = jax.vmap(one, (0, 1, 0, 0), (0, 1, 0))(*state, datasets, keys)
        combined = {name: (jnp.sum if name in COUNTS else jnp.nanmean)(each) for name, each in metrics.items()}
        return TrainState(updated, envs), combined

    def export(self, state: TrainState) -> Checkpoint:
        policies = self.task.policy_of(state.shared.learner)
        return save_experts({name: at(policies, index) for index, name in enumerate(self.names)})
