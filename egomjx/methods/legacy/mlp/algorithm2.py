"""Dynamics-regulated training of the regulator alone: a rollout, PPO and a supervised update, as one function."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from egomjx.control.controller import Controller
from egomjx.control.training import roll_out, summary
from egomjx.learn import devices
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.devices import Metrics, TrainState
from egomjx.learn.networks import Mirror, SymmetricMLP
from egomjx.learn.optimisers import ADAM, descend, unless_broken
from egomjx.learn.ppo import PPO, Learner
from egomjx.learn.rollout import Trajectory
from egomjx.learn.sampling import random_frames
from egomjx.methods.legacy.mlp import regulator
from egomjx.methods.legacy.mlp.config import RegulatedConfig
from egomjx.methods.legacy.mlp.inference import MLPEstimator
from egomjx.methods.legacy.mlp.regulator import Regulator
from egomjx.methods.legacy.mlp.task import Recordings, RegulationEpisode, RegulationTask
from egomjx.physics.state import Step

Data = tuple[Recordings, Controller]


class RegulatedState(NamedTuple):
    learner: Learner
    supervised_optimiser: Any


@dataclass(frozen=True)
class RegulatedTraining:
    """Algorithm 2's side of `egomjx.learn.loop`."""

    config: RegulatedConfig
    simulate: Step

    estimator: MLPEstimator
    """Its supervised networks made the plans, and do not change. Training begins from its regulator, if it has one."""

    @cached_property
    def ppo(self) -> PPO:
        value = SymmetricMLP(self.config.value_hidden, regulator.INPUTS, Mirror.in_place(1))
        return PPO(self.config.ppo, regulator.network(self.config.regulator_hidden), value, regulator.INPUTS)

    @property
    def samples_per_step(self) -> int:
        return self.config.num_envs * self.config.ppo.rollout

    def init(self, data: Data, key: Array) -> TrainState:
        (recordings, _), (learner_key, start_key) = data, jax.random.split(key)
        learner = self.ppo.init(learner_key, len(regulator.INPUTS))
        if start := self.estimator.regulator:
            learner = learner._replace(normaliser=start.normaliser, policy=start.policy)
        frame = random_frames(recordings.plans.first, recordings.plans.last, start_key, (self.config.num_envs,))
        return TrainState(
            RegulatedState(learner, ADAM.init(learner.policy)), RegulationEpisode.begin(recordings, frame)
        )

    def step(self, state: TrainState, data: Data, key: Array) -> tuple[TrainState, Metrics]:
        (learner, optimiser), (recordings, controller) = state.shared, data
        rollout_key, update_key = jax.random.split(key)

        def reset(keys: Array) -> RegulationEpisode:
            frame = jax.vmap(partial(random_frames, recordings.plans.first, recordings.plans.last))(keys)
            return RegulationEpisode.begin(recordings, frame)

        observe = partial(RegulationEpisode.observe, recordings=recordings)
        step = partial(RegulationTask(self.config, self.simulate).step, recordings, controller)
        episodes, trajectory = roll_out(self.ppo, learner, observe, step, reset, state.split, rollout_key)
        metrics: Metrics = {}
        if self.config.reward == "none":
            learner, rate = self.ppo.keep_up(learner, trajectory.observation), self.config.ppo.policy_lr
        else:
            (learner, metrics), rate = self.ppo.update(learner, trajectory, update_key), self.config.supervised_lr
        progress, loss = self._supervise(RegulatedState(learner, optimiser), trajectory, rate)
        progress, skipped = unless_broken(progress, state.shared)
        skipped["skipped_updates"] += metrics.get("skipped_updates", 0) * (1 - skipped["skipped_updates"])
        metrics |= skipped | summary(trajectory.outcome) | devices.mean({"supervised_loss": loss})
        return TrainState(progress, episodes), metrics

    def _supervise(self, progress: RegulatedState, trajectory: Trajectory, rate: float) -> tuple[RegulatedState, Array]:
        """Draws the targets towards the truth, on the states that the simulation has just visited."""
        learner, ideal = progress.learner, trajectory.outcome.details.own

        def loss(policy: Any) -> Array:
            # The absolute error's best answer is the median, so a plan on the wrong foot does not blend the legs.
            return jnp.abs(self.ppo.mean_action(learner._replace(policy=policy), trajectory.observation) - ideal).mean()

        value, gradient = jax.value_and_grad(loss)(learner.policy)
        policy, optimiser = descend(ADAM, rate, learner.policy, progress.supervised_optimiser, gradient)
        return RegulatedState(learner._replace(policy=policy), optimiser), value

    def export(self, state: TrainState) -> Checkpoint:
        learner, hidden = state.shared.learner, self.config.regulator_hidden
        trained = Regulator(hidden, learner.normaliser, learner.average_policy)
        return replace(self.estimator, regulator=trained).to_checkpoint()
