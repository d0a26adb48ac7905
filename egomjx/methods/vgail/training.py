"""The last stage, the paper's Algorithm 1: a rollout and both networks' updates, as one pure function."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, Float

from egomjx.body import rotations
from egomjx.control.controller import Controller
from egomjx.control.training import Lessons
from egomjx.learn import devices
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.devices import Metrics, TrainState
from egomjx.learn.gail import GAIL, discriminator_network
from egomjx.learn.optimisers import ADAM, descend
from egomjx.learn.ppo import Learner
from egomjx.methods.flow_policy import action, fragments
from egomjx.methods.flow_policy.config import PolicyConfig
from egomjx.methods.flow_policy.fragments import Span
from egomjx.methods.flow_policy.networks import Fragments, conditioned
from egomjx.methods.flow_policy.policy import PARTIAL_STATE, Policy, video_size
from egomjx.methods.flow_policy.task import StepInfo, TaskState, TrackingDataset, TrackingTask, at, plan_for, summary
from egomjx.methods.posereg import states
from egomjx.methods.posereg.inference import Regressor
from egomjx.methods.vgail.config import VGAILConfig
from egomjx.methods.vgail.demonstrations import Demonstration
from egomjx.methods.vgail.inference import VGAIL, shown, shown_size
from egomjx.physics.state import Step

_CLONING_RATE = 1e-3


class ExpertDataset(NamedTuple):
    dataset: TrackingDataset

    target: Float[Array, "frames 69"]
    """The expert's action at each frame."""

    @classmethod
    def of(
        cls, config: PolicyConfig, estimators: Regressor, given: Sequence[Demonstration], flows: Sequence[np.ndarray]
    ) -> "ExpertDataset":
        def clip(each: Demonstration, flow: np.ndarray) -> TrackingDataset:
            qpos, qvel = each.record[:2]
            planned = TrackingDataset.along(plan_for(config, estimators, qpos, flow, each.head), qpos, qvel)
            return planned.seen_by(config, estimators, flow)

        dataset = TrackingDataset.joined([clip(*pair) for pair in zip(given, flows, strict=True)])
        return cls(dataset, jnp.asarray(np.concatenate([each.record.target for each in given])))

    def beside(self, others: TrackingDataset) -> "ExpertDataset":
        """With clips that no expert performed, for teaching. They have no actions to clone."""
        target = np.pad(self.target, [(0, len(others.ends)), (0, 0)])
        return ExpertDataset(TrackingDataset.joined([self.dataset, others]), jnp.asarray(target))


def drift(dataset: TrackingDataset, details: StepInfo) -> Float[Array, "..."]:
    """‖p − p̂‖ of equation 3, over the root's position and rotation in the world and every angle."""
    own = states.placed(details.episode.body.qpos, details.episode.place)
    true = states.placed(dataset.truth.qpos[details.frame], dataset.place[details.frame])
    gaps = [(own - true)[..., :3], rotations.difference(own[..., 3:7], true[..., 3:7]), (own - true)[..., 7:]]
    return jnp.linalg.norm(jnp.concatenate(gaps, axis=-1), axis=-1)


def _decoys(dataset: TrackingDataset, expert: Float[Array, "time batch shown"], key: Array) -> Array:
    """The expert's state beside another moment's video. Without these, a run would pass for any walk's match."""
    draw = partial(jax.random.randint, shape=(len(expert),), minval=0, maxval=len(dataset.ends))
    others = jax.vmap(draw, out_axes=1)(devices.batch_keys(key, expert.shape[1]))
    return expert.at[..., :-PARTIAL_STATE].set(dataset.plan.context[others])


@dataclass(frozen=True)
class VGAILTraining:
    """VGAIL's side of `egomjx.learn.loop`. The estimators and the controller do not change."""

    config: VGAILConfig
    simulate: Step
    controller: Controller
    estimators: Regressor

    start: Policy | None = None
    """Weights to begin from, in place of random ones. They are not cloned over."""

    lessons: Lessons | None = None

    @cached_property
    def task(self) -> TrackingTask:
        size = video_size(self.config.policy, self.estimators.config)
        return TrackingTask(self.config, self.simulate, self.controller, size, self.lessons)

    @property
    def gail(self) -> GAIL:
        config = self.config
        network = conditioned(config.policy, discriminator_network(config.gail.discriminator_hidden), self.task.size)
        return GAIL(config.gail, self.task.ppo, network, reward_scale=1 / config.alive_bonus)

    @property
    def samples_per_step(self) -> int:
        return self.task.samples

    def init(self, data: ExpertDataset, key: Array) -> TrainState:
        learner, envs = self.task.init(data.dataset, key, self.start, self.estimators)
        return TrainState(self.gail.init(learner, key, shown_size(self.config.policy, self.task.size)), envs)

    def step(self, state: TrainState, data: ExpertDataset, key: Array) -> tuple[TrainState, Metrics]:
        before, dataset = state.shared.learner, data.dataset
        rollout_key, decoy_key, update_key, cloning_key = jax.random.split(key, 4)
        envs, trajectory, given = self.task.roll_out(before, dataset, state.split, rollout_key)
        outcome, details = trajectory.outcome, trajectory.outcome.details
        context, drifted = dataset.plan.context[details.frame], drift(dataset, details)
        own, expert = shown(context, details.episode.body), shown(context, at(dataset.truth, details.frame))
        decoys = None if given else _decoys(dataset, expert, decoy_key)
        # The discriminator judges the state that a step led to, which is a frame further into the video.
        reached = tuple(each._replace(row=each.row[:-1] + 1) for each in given)

        trajectory = trajectory._replace(outcome=outcome._replace(reward=outcome.reward - self.config.drift * drifted))
        updated, metrics = self.gail.update(state.shared, trajectory, own, expert, update_key, decoys, given, reached)
        # While the policy is being cloned, the value function and the discriminator already learn from what it does.
        learner, clone = updated.learner, partial(self._cloned, before, data=data, key=cloning_key)
        if self.config.cloning and not self.start:
            learner = jax.lax.cond(before.updates < self.config.cloning, clone, lambda learner: learner, learner)
        reward = trajectory.outcome.reward.mean() + self.config.gail.style_weight * metrics["style"]
        figures = {"reward": reward, "drift": drifted.mean(), "reward/drift": -drifted.mean()}
        figures["noise"] = self.task.ppo.noise(before).mean()
        metrics |= summary(dataset, outcome) | devices.mean(figures)
        return TrainState(updated._replace(learner=learner), envs), metrics

    def export(self, state: TrainState) -> Checkpoint:
        learner, discriminator, _ = state.shared
        hidden = self.config.gail.discriminator_hidden
        return VGAIL(self.estimators, self.task.policy_of(learner), hidden, discriminator).to_checkpoint()

    def _cloned(self, before: Learner, after: Learner, data: ExpertDataset, key: Array) -> Learner:
        """`after`, with PPO's change to the policy replaced by steps towards the experts' actions."""
        config, task, controller = self.config, self.task, jax.tree.map(jnp.asarray, self.controller)
        to_output = jax.vmap(jax.vmap(partial(action.to_output, config.policy, controller)))

        def learn(state: tuple[Any, Any], key: Array) -> tuple[tuple[Any, Any], None]:
            starts, given = self._expert_states(data.dataset, key)
            episode, goal = starts.episode, at(data.dataset.plan.goal, starts.frame)
            wanted = to_output(episode.body, goal, episode.allowance, data.target[starts.frame])
            inputs = after.normaliser(jax.vmap(partial(task.observe, data.dataset))(starts))

            def loss(weights: Any) -> Array:
                return optax.huber_loss(task.ppo.policy.apply(weights, inputs, *given), wanted).mean()

            return descend(ADAM, _CLONING_RATE, *state, jax.grad(loss)(state[0])), None

        keys = jax.random.split(key, config.ppo.epochs if config.policy.own_context else config.ppo.rollout)
        (weights, _), _ = jax.lax.scan(learn, (before.policy, ADAM.init(before.policy)), keys)
        return after._replace(
            policy=weights,
            average_policy=weights,
            policy_optimiser=before.policy_optimiser,
            policy_rate=before.policy_rate,
        )

    def _expert_states(self, dataset: TrackingDataset, key: Array) -> tuple[TaskState, tuple[Fragments, ...]]:
        """Time first: one frame for each humanoid, or a whole fragment if the policy reads it."""
        keys, steps = devices.batch_keys(key, devices.share(self.config.num_envs)), self.config.episode
        begin = jax.vmap(partial(self.task.begin, dataset))
        if dataset.video is None:
            return jax.vmap(begin)(keys[None]), ()
        spans = fragments.draw_spans(dataset.ends, steps, keys)
        frames = spans.first + jnp.arange(steps)[:, None] % (spans.last - spans.first)
        starts = jax.vmap(begin, (None, 0))(keys, Span(frames, frames + 1))
        return starts, (fragments.cut(dataset.video, dataset.ends, steps, spans, frames),)
