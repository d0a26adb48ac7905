"""Rolling a policy out along videos whose true states are known. Each method adds its own reward afterwards."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from egomjx.body.snapshot import Snapshot
from egomjx.control.controller import Controller
from egomjx.control.training import Lessons, learning
from egomjx.learn import devices
from egomjx.learn.devices import Metrics
from egomjx.learn.ppo import PPO, Learner
from egomjx.learn.rollout import Outcome, Trajectory, collect, select
from egomjx.methods.flow_policy import fragments, policy, teaching
from egomjx.methods.flow_policy.config import PolicyConfig, TaskConfig
from egomjx.methods.flow_policy.fragments import Span
from egomjx.methods.flow_policy.networks import Fragments
from egomjx.methods.flow_policy.policy import BodyState, Policy
from egomjx.methods.posereg import states
from egomjx.methods.posereg.inference import Regressor
from egomjx.methods.posereg.states import Place, Plan
from egomjx.motion.library import qvel_of
from egomjx.motion.motion import Motion
from egomjx.physics.state import Step, counted


def at(rows: Any, frame: Any) -> Any:
    return jax.tree.map(lambda values: values[frame], rows)


class TrackingDataset(NamedTuple):
    """Clips laid end to end."""

    plan: Plan

    truth: Snapshot
    """Over the origin and heading along x, as the plan is."""

    place: Place
    """Where the truth is in the world."""

    ends: Bool[Array, " frames"]

    video: Float[Array, "frames size"] | None = None
    """For networks that train a context of their own. The plan then has none."""

    def seen_by(self, config: PolicyConfig, regressor: Regressor, flow: np.ndarray) -> "TrackingDataset":
        """Of one clip, whose plan is the regressor's from this flow."""
        if not config.own_context:
            return self
        plan = self.plan._replace(context=self.plan.context[:, :0])
        return self._replace(plan=plan, video=jnp.asarray(policy.video_of(config, regressor, flow)))

    @classmethod
    def along(
        cls, plan: Plan, qpos: Float[np.ndarray, "time 76"], qvel: Float[np.ndarray, "time 75"]
    ) -> "TrackingDataset":
        place = states.place_of(qpos)
        truth = Snapshot(*(field.astype(np.float32) for field in Snapshot.of(*states.seen_from(place, qpos, qvel))))
        return cls(plan, truth, place.astype(np.float32), jnp.asarray(np.arange(len(qpos)) == len(qpos) - 1))

    @classmethod
    def of(cls, plan: Plan) -> "TrackingDataset":
        """Where the plan is all that is known."""
        return cls.along(plan, plan.goal.now.qpos, plan.goal.now.qvel)

    @classmethod
    def filmed(
        cls, config: PolicyConfig, regressor: Regressor, motions: Sequence[Motion], flows: Sequence[np.ndarray]
    ) -> "TrackingDataset":
        """The regressor does not change, so what it says is worked out once."""

        def clip(qpos: np.ndarray, flow: np.ndarray) -> TrackingDataset:
            planned = cls.along(plan_for(config, regressor, qpos, flow), qpos, qvel_of(qpos))
            return planned.seen_by(config, regressor, flow)

        return cls.joined([clip(motion.qpos, flow) for motion, flow in zip(motions, flows, strict=True)])

    @classmethod
    def joined(cls, clips: Sequence["TrackingDataset"]) -> "TrackingDataset":
        return jax.tree.map(lambda *parts: np.concatenate(parts), *clips)


def plan_for(config: PolicyConfig, regressor: Regressor, truth: np.ndarray, flow: np.ndarray, head: int = 0) -> Plan:
    """The regressor's. For a policy that reads none, it is the true motion, which a teacher can then follow."""
    if config.reads_plan:
        return regressor.plan(flow, head)
    return states.plan(states.encode(truth), flow[:, :0] if config.own_context else regressor.context(flow))


class TaskState(NamedTuple):
    episode: BodyState
    frame: Int[Array, ""]
    age: Int[Array, ""]


class StepInfo(NamedTuple):
    """What a step led to."""

    episode: BodyState
    frame: Int[Array, " batch"]
    fell: Bool[Array, " batch"]
    diverged: Bool[Array, " batch"]
    overflow: Int[Array, " batch"]
    assist_force: Float[Array, " batch"]


class Rollout(NamedTuple):
    envs: TaskState | None
    """None if each rollout draws its own."""

    trajectory: Trajectory

    given: tuple[Fragments, ...]
    """What the networks take after the observations: the video, if they train a context of their own."""


@dataclass(frozen=True)
class TrackingTask:
    config: TaskConfig
    simulate: Step
    controller: Controller

    size: int
    """Of a frame of the policy's video."""

    lessons: Lessons | None = None

    @cached_property
    def ppo(self) -> PPO:
        own = self.config.policy
        learned_noise, horizon = own.outputs * own.learned_noise, self.config.episode
        ppo = PPO(self.config.ppo, *policy.networks(own, self.size), learned_noise=learned_noise, horizon=horizon)
        return learning(ppo, self.lessons, self.samples)

    @property
    def samples(self) -> int:
        return self.config.num_envs * self.config.ppo.rollout

    def init(
        self, dataset: TrackingDataset, key: Array, start: Policy | None = None, regressor: Regressor | None = None
    ) -> tuple[Learner, TaskState | None]:
        """Networks that are to be taught start their own LSTMs from the regressor's."""
        learner_key, start_key = jax.random.split(key)
        learner = self.ppo.init(learner_key, policy.inputs(self.config.policy, self.size))
        if start is not None:
            learner = learner._replace(normaliser=start.normaliser, policy=start.policy, value=start.value)
        elif self.lessons and regressor:
            prime = partial(teaching.primed, regressor=regressor, forward="forward", backward="backward")
            learner = learner._replace(policy=prime(learner.policy), value=prime(learner.value))
        if dataset.video is not None:
            return learner, None
        envs = jax.vmap(partial(self.begin, dataset))(jax.random.split(start_key, self.config.num_envs))
        # Episodes that all ended together would make the updates see only their starts, and then only their ends.
        return learner, envs._replace(age=jax.random.randint(key, envs.age.shape, 0, self.config.episode))

    def policy_of(self, learner: Learner) -> Policy:
        return Policy(self.config.policy, self.size, learner.normaliser, learner.average_policy, learner.value)

    def begin(self, dataset: TrackingDataset, key: Array, span: Span | None = None) -> TaskState:
        """In the true state at a random frame that has a next one: of the span, if there is one."""
        frame_key, assist_key = jax.random.split(key)
        first, end = span or (0, len(dataset.ends))
        frame = jax.random.randint(frame_key, (), first, end)
        frame -= dataset.ends[frame]
        assist_scale = jnp.float32(jax.random.uniform(assist_key) >= self.config.unaided)
        episode = BodyState(at(dataset.truth, frame), jnp.zeros(75), dataset.place[frame], assist_scale)
        return TaskState(episode, frame, jnp.zeros_like(frame))

    def observe(self, dataset: TrackingDataset, envs: TaskState) -> Float[Array, "batch inputs"]:
        return jax.vmap(partial(policy.observe, self.config.policy))(envs.episode, at(dataset.plan, envs.frame))

    def roll_out(self, learner: Learner, dataset: TrackingDataset, envs: TaskState, key: Array) -> Rollout:
        """The trajectory's reward is the alive bonus alone."""
        if dataset.video is not None:
            return self._roll_out_in_fragments(learner, dataset, dataset.video, key)
        mean_action, observe = partial(self.ppo.mean_action, learner), partial(self.observe, dataset)
        return Rollout(*self._collect(learner, dataset, mean_action, observe, None, envs, key), ())

    def _collect(
        self,
        learner: Learner,
        dataset: TrackingDataset,
        mean_action: Callable[[Any], Array],
        observe: Callable[[TaskState], Any],
        spans: Span | None,
        envs: TaskState,
        key: Array,
    ) -> tuple[TaskState, Trajectory]:
        clips = fragments.clips_of(dataset.ends)

        def advise(lessons: Lessons, envs: TaskState) -> Array:
            body, now = envs.episode.body, envs.frame
            near = jnp.clip(now[:, None] + teaching.NEAR, *(end[now, None] for end in clips))
            frame = teaching.in_step(dataset.truth, near, body)
            frame += jnp.clip(now - frame, -teaching.HURRY, teaching.HURRY) * bool(
                self.size
            )  # Only a video is a clock.
            return teaching.advice(self.config.policy, lessons, body, at(dataset.plan.goal, frame))

        teacher = self.lessons and self.ppo.teacher(learner, partial(advise, self.lessons))
        advance, length = partial(self._advance, dataset, spans), self.config.ppo.rollout
        return collect(mean_action, self.ppo.noise(learner), observe, advance, envs, key, length, teacher)

    def _roll_out_in_fragments(self, learner: Learner, dataset: TrackingDataset, video: Array, key: Array) -> Rollout:
        """Each humanoid starts at the head of a new fragment, and after a fall anywhere in it. So it is read once."""
        config, network, count = self.config, self.ppo.policy, devices.share(self.config.num_envs)
        span_key, start_key, key = jax.random.split(key, 3)
        spans = fragments.draw_spans(dataset.ends, config.episode, devices.batch_keys(span_key, count))
        heads = Span(spans.first, spans.first + 1)
        envs = jax.vmap(partial(self.begin, dataset))(devices.batch_keys(start_key, count), heads)
        stretches = fragments.cut(video, dataset.ends, config.episode, spans, envs.frame)
        context = jnp.asarray(network.apply(learner.policy, stretches.video, stretches.begins, method="read"))

        def observe(envs: TaskState) -> Any:
            return self.observe(dataset, envs), fragments.row_of(spans, envs.frame)

        def mean_action(seen: Any) -> Array:
            sensed, row = seen
            own = context[row, jnp.arange(count)]
            return jnp.asarray(network.apply(learner.policy, learner.normaliser(sensed), own))

        _, steps = self._collect(learner, dataset, mean_action, observe, spans, envs, key)
        (sensed, rows), (last_sensed, last_row) = steps.observation, steps.last_observation
        trajectory = steps._replace(observation=sensed, last_observation=last_sensed)
        return Rollout(None, trajectory, (stretches._replace(row=jnp.vstack([rows, last_row])),))

    def _advance(
        self, dataset: TrackingDataset, spans: Span | None, envs: TaskState, output: Array, keys: Array
    ) -> tuple[TaskState, Outcome]:
        config, controller = self.config, jax.tree.map(jnp.asarray, self.controller)
        episodes, plan, frame = envs.episode, at(dataset.plan, envs.frame), envs.frame + 1
        action = jax.vmap(partial(policy.act, config.policy, controller))(episodes, plan, output)
        reached, overflow = counted(self.simulate, episodes.state, action)
        episodes = jax.vmap(partial(policy.follow, config.policy))(episodes, plan, output, reached)
        followed = dataset.plan.goal.now if config.policy.actions == "steer" else dataset.truth
        fell = reached.diverged | policy.fallen(episodes.body, at(followed, frame))
        over = frame == spans.last if spans else dataset.ends[frame] | (envs.age + 1 >= config.episode)
        force = jnp.linalg.norm(action.assist[:, :3], axis=-1)
        details = StepInfo(episodes, frame, fell, reached.diverged, overflow, force)
        fresh = jax.vmap(partial(self.begin, dataset))(keys, spans)
        envs = select(fell | over, fresh, TaskState(episodes, frame, envs.age + 1))
        # Undiscounted, a return is finite only if nothing is expected beyond the episode's end.
        terminated = fell | over if config.ppo.discount == 1 else fell
        return envs, Outcome(config.alive_bonus * ~fell, terminated, over, details)


def summary(dataset: TrackingDataset, outcome: Outcome) -> Metrics:
    details, truth = outcome.details, dataset.truth.qpos[outcome.details.frame]
    falls, ends = devices.total((details.fell.sum(), (details.fell | outcome.truncated).sum()))
    means = {
        "pose_error": jnp.linalg.norm((details.episode.body.qpos - truth)[..., 7:], axis=-1).mean(),
        "assist_force_n": details.assist_force.mean(),
        "overflow": details.overflow.mean(),
        "reward/alive": 1 - details.fell.mean(),
    }
    counts = {"frames_per_fall": frames_per_fall(details.fell), "diverged": devices.total(details.diverged.sum())}
    return devices.mean(means) | {"success": 1 - falls / ends} | counts


def frames_per_fall(fell: Bool[Array, "time batch"]) -> Float[Array, ""]:
    """It moves long before `success` does, while a policy that has no controller still falls in every episode."""
    return devices.total(fell.size) / jnp.maximum(devices.total(fell.sum()), 1)
