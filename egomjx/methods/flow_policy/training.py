"""One step of PPO along videos: a rollout and an update, as one pure function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import jax
from jaxtyping import Array

from egomjx.learn import devices
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.devices import Metrics, TrainState
from egomjx.learn.rewards import Terms, logged, weighted
from egomjx.methods.flow_policy.policy import Policy
from egomjx.methods.flow_policy.task import StepInfo, TrackingDataset, TrackingTask, summary
from egomjx.methods.posereg.inference import Regressor


@dataclass(frozen=True)
class PolicyTraining:
    """For `egomjx.learn.loop`. It trains EgoPose's estimation, and fine-tunes VGAIL."""

    task: TrackingTask

    terms: Callable[[TrackingDataset, StepInfo], Terms]
    """Of a whole rollout's reward, beside the alive bonus."""

    weights: Mapping[str, float]
    to_checkpoint: Callable[[Policy], Checkpoint]

    start: Policy | None = None
    """Weights to begin from, in place of random ones."""

    regressor: Regressor | None = None

    @property
    def samples_per_step(self) -> int:
        return self.task.samples

    def init(self, dataset: TrackingDataset, key: Array) -> TrainState:
        return TrainState(*self.task.init(dataset, key, self.start, self.regressor))

    def step(self, state: TrainState, dataset: TrackingDataset, key: Array) -> tuple[TrainState, Metrics]:
        rollout_key, update_key = jax.random.split(key)
        envs, trajectory, given = self.task.roll_out(state.shared, dataset, state.split, rollout_key)
        outcome = trajectory.outcome
        terms = self.terms(dataset, outcome.details)
        reward = weighted(terms, self.weights)
        trajectory = trajectory._replace(outcome=outcome._replace(reward=outcome.reward + reward))
        learner, metrics = self.task.ppo.update(state.shared, trajectory, update_key, *given)
        metrics |= summary(dataset, outcome) | devices.mean({"reward": reward.mean()} | logged(terms))
        return TrainState(learner, envs), metrics

    def export(self, state: TrainState) -> Checkpoint:
        return self.to_checkpoint(self.task.policy_of(state.shared))
