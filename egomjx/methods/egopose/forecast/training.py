"""One step of the forecasting policy's training: a batch of whole forecasts and an update, as one pure function."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from egomjx.control.controller import Controller
from egomjx.learn import devices
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.devices import Metrics, TrainState
from egomjx.learn.networks import MLP
from egomjx.learn.ppo import PPO
from egomjx.learn.rewards import Terms, logged, weighted
from egomjx.learn.rollout import Outcome, collect
from egomjx.learn.sampling import random_frames
from egomjx.methods.egopose import rewards
from egomjx.methods.egopose.forecast import task
from egomjx.methods.egopose.forecast.config import ForecastConfig
from egomjx.methods.egopose.forecast.policy import ForecastPolicy, inputs, policy_network
from egomjx.methods.egopose.forecast.task import Conditioning, ForecastState
from egomjx.methods.erd.motion.inference import Forecaster
from egomjx.motion.library import Library
from egomjx.physics.state import Step, counted


class ForecastInfo(NamedTuple):
    """What the log wants to know about a step."""

    terms: Terms
    fell: Bool[Array, " batch"]
    diverged: Bool[Array, " batch"]
    overflow: Int[Array, " batch"]
    assist_force: Float[Array, " batch"]


@dataclass(frozen=True)
class ForecastTraining:
    """EgoPose's side of `egomjx.learn.loop`. The planner and the controller do not change."""

    config: ForecastConfig
    simulate: Step
    planner: Forecaster
    controller: Controller

    start: ForecastPolicy | None = None
    """Weights to begin from, in place of random ones."""

    @cached_property
    def ppo(self) -> PPO:
        value = MLP(self.config.value_hidden, 1, activation=self.config.policy.activation)
        return PPO(self.config.ppo, policy_network(self.config.policy), value)

    @property
    def samples_per_step(self) -> int:
        return self.config.num_envs * self.config.ppo.rollout

    def init(self, _library: Library, key: Array) -> TrainState:
        learner = self.ppo.init(key, inputs(self.config.policy, self.planner))
        if self.start is not None:
            learner = learner._replace(normaliser=self.start.normaliser, policy=self.start.policy)
        return TrainState(learner, ())

    def step(self, state: TrainState, library: Library, key: Array) -> tuple[TrainState, Metrics]:
        config, learner, horizon = self.config, state.shared, self.config.ppo.rollout
        planner, controller = jax.tree.map(jnp.asarray, (self.planner, self.controller))
        start_key, rollout_key, update_key = jax.random.split(key, 3)
        start_keys = devices.batch_keys(start_key, devices.share(config.num_envs))
        now, (given, episodes) = jax.vmap(partial(self._random_start, planner, library))(start_keys)

        def advance(episodes: ForecastState, output: Array, _keys: Array) -> tuple[ForecastState, Outcome]:
            age = episodes.age
            episodes, action = jax.vmap(partial(task.act, config.policy, controller))(given, episodes, output)
            reached, overflow = counted(self.simulate, episodes.state, action)
            episodes, fell = jax.vmap(partial(task.follow, planner))(given, episodes, reached)
            truth = library.at(library.after(now, age + 1))
            terms = jax.vmap(rewards.imitation)(episodes.body, truth)
            reward = rewards.decay(age, horizon) * weighted(terms, config.weights())
            # Past its clip's end a forecast has nothing to be held to, and teaches nothing.
            beyond = now + age >= library.last[library.clip[now]]
            ended = (fell | (age + 1 == horizon)) & ~beyond
            force = jnp.linalg.norm(action.assist[:, :3], axis=-1)
            details = ForecastInfo(terms, fell, reached.diverged, overflow, force)
            return episodes, Outcome(jnp.where(fell | beyond, 0, reward), ended, beyond, details)

        policy = partial(self.ppo.mean_action, learner)
        observe = partial(jax.vmap(partial(task.observe, config.policy)), given)
        _, trajectory = collect(policy, config.ppo.noise, observe, advance, episodes, rollout_key, horizon)
        learner, metrics = self.ppo.update(learner, trajectory, update_key)
        return TrainState(learner, state.split), metrics | summary(trajectory.outcome)

    def export(self, state: TrainState) -> Checkpoint:
        learner = state.shared
        return ForecastPolicy(
            self.config.policy, self.planner, learner.normaliser, learner.average_policy
        ).to_checkpoint()

    def _random_start(
        self, planner: Forecaster, library: Library, key: Array
    ) -> tuple[Int[Array, ""], tuple[Conditioning, ForecastState]]:
        (clip_key, frame_key, assist_key), horizon = jax.random.split(key, 3), self.config.ppo.rollout
        now, past = random_present(library, horizon, clip_key, frame_key)
        assist_scale = jnp.float32(jax.random.uniform(assist_key) >= self.config.unaided)
        return now, task.begin(planner, library.frames.qpos[past], horizon, assist_scale)


def random_present(library: Library, horizon: int, clip_key: Array, frame_key: Array) -> tuple[Array, Array]:
    """A frame to forecast from, and those of the second that it ends.

    A clip with no room for both a whole past and a whole future is started early, with its past padded.
    """
    clip = library.clip[random_frames(library.first, library.last, clip_key)]
    first, last = library.first[clip], library.last[clip]
    latest = jnp.maximum(last - horizon, first + task.PAST)
    now = jnp.minimum(jax.random.randint(frame_key, (), first + task.PAST // 2, latest + 1), last)
    return now, jnp.maximum(now + jnp.arange(1 - task.PAST, 1), first)


def summary(outcome: Outcome) -> Metrics:
    details, known = outcome.details, ~outcome.truncated
    share = known / jnp.maximum(known.mean(), 1e-9)  # So that the means are over the frames that have a truth.
    means = {
        "reward": jnp.mean(share * outcome.reward),
        "success": 1 - details.fell.any(axis=0).mean(),
        "assist_force_n": details.assist_force.mean(),
        "overflow": details.overflow.mean(),
    }
    means |= logged({name: share * term for name, term in details.terms.items()})
    return devices.mean(means) | {"diverged": devices.total(details.diverged.sum())}
