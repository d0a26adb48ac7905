"""What the tasks that follow a reference share in training: a simulated frame, a rollout, and the log's summary."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from egomjx.body.snapshot import Snapshot
from egomjx.control.controller import Controller
from egomjx.learn import devices
from egomjx.learn.distillation import Distillation
from egomjx.learn.ppo import PPO, Learner
from egomjx.learn.rewards import Terms, logged, weighted
from egomjx.learn.rollout import Outcome, Teacher, Trajectory, collect, endings, select
from egomjx.physics.state import Action, State, Step, counted


class Lessons(NamedTuple):
    """For a method that is to be taught by `egomjx.learn.distillation`, in place of learning by PPO."""

    teacher: Controller

    simulate: Step
    """The teacher's own simulator."""

    samples: int


def learning(ppo: PPO, lessons: Lessons | None, samples_per_update: int) -> PPO:
    return Distillation.of(ppo, -(-lessons.samples // samples_per_update)) if lessons else ppo


class StepInfo(NamedTuple):
    """The `details` of a step's outcome."""

    terms: Terms
    diverged: Bool[Array, " batch"]
    overflow: Int[Array, " batch"]
    assist_force: Float[Array, " batch"]

    errors: dict[str, Float[Array, " batch"]]
    """In metres. The log has each in millimetres."""

    own: Any
    """Whatever else the task's training wants to know."""


class Reached(NamedTuple):
    """A batch of humanoids after a frame."""

    state: State
    body: Snapshot
    assist: Float[Array, "batch 6"]
    diverged: Bool[Array, " batch"]
    overflow: Int[Array, " batch"]

    @classmethod
    def of(cls, simulate: Step, before: State, action: Action) -> "Reached":
        """A diverged humanoid keeps its last sane state, so that no NaN goes further, and its episode ends."""
        after, overflow = counted(simulate, before, action)
        diverged = after.diverged
        state, assist = select(diverged, (before, jnp.zeros_like(action.assist)), (after, action.assist))
        return cls(state, Snapshot.of(state.qpos, state.qvel), assist, diverged, overflow)

    def outcome(
        self, terms: Terms, weights: Mapping[str, float], fell: Array, over: Array, own: Any = None, **errors: Array
    ) -> Outcome:
        force = jnp.linalg.norm(self.assist[:, :3], axis=-1)
        info = StepInfo(terms, self.diverged, self.overflow, force, errors, own)
        return Outcome(jnp.where(self.diverged, 0, weighted(terms, weights)), self.diverged | fell, over, info)


def roll_out(
    ppo: PPO,
    learner: Learner,
    observe: Callable[[Any], Array],
    step: Callable[[Any, Array], tuple[Any, Outcome]],
    reset: Callable[[Array], Any],
    episodes: Any,
    key: Array,
    teacher: Teacher | None = None,
) -> tuple[Any, Trajectory]:
    """`reset` gives a new episode for each of a batch of keys. It takes the place of one that has ended."""

    def advance(episodes: Any, output: Array, keys: Array) -> tuple[Any, Outcome]:
        episodes, outcome = step(episodes, output)
        return select(outcome.terminated | outcome.truncated, reset(keys), episodes), outcome

    policy = partial(ppo.mean_action, learner)
    return collect(policy, ppo.config.noise, observe, advance, episodes, key, ppo.config.rollout, teacher)


def summary(outcome: Outcome) -> devices.Metrics:
    info = outcome.details
    means = {
        "reward": outcome.reward.mean(),
        "assist_force_n": info.assist_force.mean(),
        "overflow": info.overflow.mean(),
    }
    means |= {f"{name}_mm": 1000 * error.mean() for name, error in info.errors.items()}
    return devices.mean(means | logged(info.terms)) | endings(outcome, info.diverged)
