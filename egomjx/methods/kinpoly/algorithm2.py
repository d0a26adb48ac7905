"""The paper's Algorithm 2, dynamics-regulated training: a rollout, PPO and supervised updates, as one function.

The policy acts on the simulated pose, and the controller does not change.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int

from egomjx.control.controller import Controller
from egomjx.control.training import roll_out, summary
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.devices import Metrics, TrainState
from egomjx.learn.optimisers import ADAM
from egomjx.learn.ppo import PPO, Learner
from egomjx.learn.rollout import Outcome, Trajectory
from egomjx.learn.supervised import Batch, Loss, Supervised, SupervisedState
from egomjx.methods.kinpoly.algorithm1 import untrained
from egomjx.methods.kinpoly.config import RegulatedConfig
from egomjx.methods.kinpoly.dataset import Dataset, Example
from egomjx.methods.kinpoly.inference import GRUEstimator
from egomjx.methods.kinpoly.loss import frame_losses
from egomjx.methods.kinpoly.networks import StepNetwork, ValueNetwork
from egomjx.methods.kinpoly.policy import KinematicPolicy, input_shapes, integrate
from egomjx.methods.kinpoly.task import KinPolyEpisode, KinPolyTask
from egomjx.physics.state import Step

ENVS_A_START = 4  # Each step draws a sequence for so many humanoids, and those whose episodes end choose among them.


class KinPolyState(NamedTuple):
    learner: Learner
    """Its policy is the per-step network."""

    initial: Any
    supervised_optimiser: Any
    supervised_updates: Int[Array, ""]


@dataclass(frozen=True)
class RegulatedTraining:
    """A method for `egomjx.learn.loop`."""

    config: RegulatedConfig
    simulate: Step
    controller: Controller

    start: GRUEstimator | None = None
    """What Algorithm 1 gave, which is line 2. Without it, the weights are random."""

    @cached_property
    def ppo(self) -> PPO:
        config = self.config
        return PPO(config.ppo, StepNetwork(config.network), ValueNetwork(config.value_hidden, config.network))

    @cached_property
    def supervised(self) -> Supervised:
        """Its data is a rollout, with the sequences that were drawn for it."""
        return Supervised(
            model=lambda policy, _key: policy,
            loss=self._supervised_loss,
            batch_size=self.config.num_envs,
            frames=self.config.ppo.rollout // self.config.supervised_minibatches,
            updates=self.config.supervised_epochs * self.config.supervised_minibatches,
            schedule=lambda _: self.config.supervised_lr,
            optimiser=ADAM,
            parts=("initial", "step"),
        )

    @property
    def samples_per_step(self) -> int:
        return self.config.num_envs * self.config.ppo.rollout

    def init(self, dataset: Dataset, key: Array) -> TrainState:
        network, (policy_key, learner_key, start_key) = self.config.network, jax.random.split(key, 3)
        policy = self.start.weights if self.start else untrained(network, dataset, policy_key)
        learner = self.ppo.init(learner_key, input_shapes(network)[1])
        learner = learner._replace(policy=policy.step, average_policy=policy.step)
        _, optimiser, updates = self.supervised.init(policy, key).shared
        _, episodes = self._starts(policy, dataset, start_key, self.config.num_envs)
        return TrainState(KinPolyState(learner, policy.initial, optimiser, updates), episodes)

    def step(self, state: TrainState, dataset: Dataset, key: Array) -> tuple[TrainState, Metrics]:
        (before, initial, optimiser, updates), config = state.shared, self.config
        policy, task = KinematicPolicy(config.network, initial, before.policy), KinPolyTask(config, self.simulate)
        start_key, rollout_key, update_key = jax.random.split(key, 3)
        examples, starts = self._starts(policy, dataset, start_key, -(-config.num_envs // ENVS_A_START))

        def reset(keys: Array) -> KinPolyEpisode:
            chosen = jax.vmap(lambda key: jax.random.choice(key, len(starts.age)))(keys)
            return jax.tree.map(lambda values: values[chosen], starts)

        step = partial(task.step, policy, self.controller)
        episodes, trajectory = roll_out(self.ppo, before, task.observe, step, reset, state.split, rollout_key)

        learner, metrics = before, {"skipped_updates": jnp.zeros(())}
        if config.reward != "none":  # Line 18.
            ended = jnp.pad(_ended(trajectory.outcome), [(0, 1), (0, 0)])  # PPO adds the last observation.
            learner, metrics = self.ppo.update(before, trajectory, update_key, ended)
        policy = replace(policy, step=learner.policy)
        if config.supervised_epochs:  # Line 19.
            progress = TrainState(SupervisedState(policy, optimiser, updates), ())
            progress, losses = self.supervised.step(progress, (trajectory, examples), update_key)
            skipped = jnp.maximum(metrics["skipped_updates"], losses["skipped_updates"])
            (policy, optimiser, updates), metrics = progress.shared, metrics | losses | {"skipped_updates": skipped}

        # The average is of the policy after both updates. The observation has fixed scales, so its statistics stay.
        learner = learner._replace(policy=policy.step, average_policy=before.average_policy, updates=before.updates)
        learner = self.ppo.keep_up(learner, trajectory.observation)._replace(normaliser=before.normaliser)
        shared = KinPolyState(learner, policy.initial, optimiser, updates)
        return TrainState(shared, episodes), metrics | summary(trajectory.outcome)

    def export(self, state: TrainState) -> Checkpoint:
        policy = KinematicPolicy(self.config.network, state.shared.initial, state.shared.learner.average_policy)
        return GRUEstimator(policy, self.controller).to_checkpoint()

    def _starts(
        self, policy: KinematicPolicy, dataset: Dataset, key: Array, count: int
    ) -> tuple[Example, KinPolyEpisode]:
        examples = jax.vmap(partial(dataset.draw, self.config.sequence))(jax.random.split(key, count))
        return examples, jax.vmap(partial(KinPolyEpisode.begin, policy))(examples)

    def _supervised_loss(self, policy: KinematicPolicy, data: tuple[Trajectory, Example], batch: Batch) -> Loss:
        """Equation 2 over one stretch of the rollout, for the targets from its simulated poses, and the first poses."""
        (trajectory, examples), frames = data, self.supervised.frames
        times = batch.update % self.config.supervised_minibatches * frames + jnp.arange(frames)
        inputs, outcome = jax.tree.map(lambda values: values[times], (trajectory.observation, trajectory.outcome))
        actions, info = jnp.asarray(self.ppo.policy.apply(policy.step, inputs, _ended(outcome))), outcome.details.own
        targets = jax.vmap(jax.vmap(integrate))(info.qpos, actions)
        losses, follows = partial(frame_losses, self.config.loss), jnp.pad(~_ended(outcome)[:-1], [(1, 0), (0, 0)])
        steps = jax.vmap(losses, 1)(targets, info.true_qpos, info.true_joints, info.cue, follows)

        poses = jax.vmap(policy.begin)(examples.cues, examples.real).qpos
        cues = jax.tree.map(lambda values: values[:, 0], examples.cues)
        first = losses(poses, examples.qpos[:, 0], examples.joints[:, 0], cues, jnp.zeros(len(poses), bool)).value
        return Loss(steps.value.mean() + first.mean() / self.config.sequence.horizon, steps.metrics)


def _ended(outcome: Outcome) -> Array:
    return outcome.terminated | outcome.truncated
