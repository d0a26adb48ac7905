"""One step of training the policy that forecasts from video: a rollout and an update, as one pure function."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from egomjx.body import skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.control.goal import Goal
from egomjx.control.training import Lessons, learning
from egomjx.learn import devices
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.devices import Metrics, TrainState
from egomjx.learn.ppo import PPO, Learner
from egomjx.learn.recurrent import Memory
from egomjx.learn.rewards import weighted
from egomjx.learn.rollout import Outcome, Trajectory, collect, select
from egomjx.methods.egopose import rewards
from egomjx.methods.egopose.forecast.config import ForecastConfig
from egomjx.methods.egopose.forecast.from_video.inference import VideoForecastPolicy
from egomjx.methods.egopose.forecast.from_video.networks import Pasts, policy_network, value_network
from egomjx.methods.egopose.forecast.training import ForecastInfo, random_present, summary
from egomjx.methods.flow_policy import action, teaching
from egomjx.methods.flow_policy.policy import FALL, WHOLE_STATE, Policy, whole_state
from egomjx.methods.flow_policy.task import frames_per_fall
from egomjx.methods.posereg.inference import Regressor
from egomjx.motion.library import Library
from egomjx.motion.motion import Motion
from egomjx.physics.state import State, Step, counted


class FilmedLibrary(NamedTuple):
    library: Library

    video: Float[Array, "frames size"]
    """What the regressor's encoder makes of each frame."""

    @classmethod
    def of(cls, regressor: Regressor, motions: Sequence[Motion], flows: Sequence[np.ndarray]) -> "FilmedLibrary":
        return cls(Library.of(motions), jnp.asarray(np.concatenate([regressor.features(flow) for flow in flows])))


class _Episode(NamedTuple):
    body: Snapshot
    warm_start: Float[Array, "batch 75"]
    age: Int[Array, " batch"]

    memory: Memory
    """The policy's, of every state up to this one. The batch is its second axis."""


@dataclass(frozen=True)
class VideoForecastTraining:
    """For `egomjx.learn.loop`. Each humanoid has one past in a rollout, and tries its future again after a fall."""

    config: ForecastConfig
    simulate: Step
    regressor: Regressor

    start: VideoForecastPolicy | None = None
    """Weights to begin from, in place of random ones."""

    estimation: Policy | None = None
    """One whose MLPs give all but their first layers to begin from, as in the authors' code."""

    lessons: Lessons | None = None

    @cached_property
    def ppo(self) -> PPO:
        sizes = self.config.policy, self.regressor.config
        ppo = PPO(self.config.ppo, policy_network(*sizes), value_network(*sizes, self.config.value_hidden))
        return learning(ppo, self.lessons, self.samples_per_step)

    @property
    def samples_per_step(self) -> int:
        return self.config.num_envs * self.config.ppo.rollout

    def init(self, _data: FilmedLibrary, key: Array) -> TrainState:
        learner = self.ppo.init(key, WHOLE_STATE)
        if self.start is not None:
            learner = learner._replace(normaliser=self.start.normaliser, policy=self.start.policy)
        elif self.lessons:
            learner = learner._replace(policy=teaching.primed(learner.policy, self.regressor, video="forward"))
        if (given := self.estimation) is not None:
            policy, value = _inherited(learner.policy, given.policy), _inherited(learner.value, given.value)
            learner = learner._replace(policy=policy, value=value)
        return TrainState(learner, ())

    def step(self, state: TrainState, data: FilmedLibrary, key: Array) -> tuple[TrainState, Metrics]:
        rollout_key, update_key = jax.random.split(key)
        trajectory, pasts = self.roll_out(state.shared, data, rollout_key)
        learner, metrics = self.ppo.update(state.shared, trajectory, update_key, pasts)
        metrics |= summary(trajectory.outcome) | {"frames_per_fall": frames_per_fall(trajectory.outcome.details.fell)}
        return TrainState(learner, state.split), metrics

    def export(self, state: TrainState) -> Checkpoint:
        normaliser, policy = state.shared.normaliser, state.shared.average_policy
        return VideoForecastPolicy(self.config.policy, self.regressor, normaliser, policy).to_checkpoint()

    def roll_out(self, learner: Learner, data: FilmedLibrary, key: Array) -> tuple[Trajectory, Pasts]:
        config, library, horizon = self.config, data.library, self.config.ppo.rollout
        *keys, rollout_key = jax.random.split(key, 3)
        count, network = devices.share(config.num_envs), partial(self.ppo.policy.apply, learner.policy)
        now, past = jax.vmap(partial(random_present, library, horizon))(*(devices.batch_keys(k, count) for k in keys))
        video = data.video[past.T]
        context = network(video, method="context")
        fresh = library.at(now), jnp.zeros((count, 75)), jnp.zeros_like(now)

        def arrived(body: Snapshot, warm_start: Array, age: Array, memory: Memory) -> _Episode:
            seen = learner.normaliser(jax.vmap(whole_state)(body))
            return _Episode(body, warm_start, age, jnp.asarray(network(memory, seen, age == 0, method="remember")))

        def observe(episode: _Episode) -> Any:
            return jax.vmap(whole_state)(episode.body), episode.age == 0, episode.memory[1]

        def mean_action(seen: Any) -> Array:
            return jnp.asarray(network(context, seen[2], method="decide"))

        def advance(episode: _Episode, output: Array, _keys: Array) -> tuple[_Episode, Outcome]:
            before, age = State(episode.body.qpos, episode.body.qvel, episode.warm_start), episode.age
            reached, overflow = counted(self.simulate, before, jax.vmap(partial(action.direct, config.policy))(output))
            qpos, qvel, warm_start, *_ = select(reached.diverged, before, reached)
            body, truth = Snapshot.of(qpos, qvel), library.at(library.after(now, age + 1))
            fell = reached.diverged | (body.joints[:, skeleton.HEAD, 2] < truth.joints[:, skeleton.HEAD, 2] - FALL)
            terms = jax.vmap(rewards.imitation)(body, truth)
            reward = rewards.decay(age, horizon) * weighted(terms, config.weights())
            ended, clip_ends = fell | (age + 1 == horizon), now + age + 1 >= library.last[library.clip[now]]
            body, warm_start, age = select(ended | clip_ends, fresh, (body, warm_start, age + 1))
            details = ForecastInfo(terms, fell, reached.diverged, overflow, jnp.zeros(count))
            return arrived(body, warm_start, age, episode.memory), Outcome(reward, ended, clip_ends & ~ended, details)

        def advise(lessons: Lessons, episode: _Episode) -> Array:
            ages = jnp.clip(episode.age[:, None] + teaching.NEAR, episode.age[:, None] // 2, 2 * episode.age[:, None])
            goal = Goal.at(library, teaching.in_step(library.frames, library.after(now[:, None], ages), episode.body))
            return teaching.advice(config.policy, lessons, teaching.onto(goal.now, episode.body), goal)

        teacher = self.lessons and self.ppo.teacher(learner, partial(advise, self.lessons))
        first = arrived(*fresh, jnp.zeros((2, count, config.policy.memory)))
        _, steps = collect(mean_action, config.ppo.noise, observe, advance, first, rollout_key, horizon, teacher)
        (states, begins, _), (last_state, last_begins, _) = steps.observation, steps.last_observation
        trajectory = steps._replace(observation=states, last_observation=last_state)
        return trajectory, Pasts(video, jnp.vstack([begins, last_begins]))


def _inherited(weights: Any, estimation: Any) -> Any:
    """The first layers take other inputs, and stay as they are."""
    own, given = weights["params"], estimation["params"].get("mlp", estimation["params"])
    return {"params": own | {"mlp": given | {"Dense_0": own["mlp"]["Dense_0"]}}}
