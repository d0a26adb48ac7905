"""Collecting experience from a batch of environments."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, PyTree

from egomjx.learn import devices


class Outcome(NamedTuple):
    """What one step of the environments brought."""

    reward: Float[Array, " batch"]

    terminated: Bool[Array, " batch"]
    """The episode failed or was completed: no reward follows."""

    truncated: Bool[Array, " batch"]
    """The episode was cut short, through no doing of the policy's."""

    details: Any = None
    """Whatever else the method wants to know about the step."""


class Trajectory(NamedTuple):
    observation: Float[Array, "time batch inputs"]
    mean_action: Float[Array, "time batch actions"]
    action: Float[Array, "time batch actions"]
    outcome: Outcome
    last_observation: Float[Array, "batch inputs"]

    advice: Float[Array, "time batch actions"] | None = None
    """What a teacher would have done."""


class Teacher(NamedTuple):
    advise: Callable[[Any], Float[Array, "batch actions"]]
    """From the environments, of which it may see more than the policy does."""

    share: Float[Array, ""]
    """Of the steps, in which its advice is followed in place of the policy's mean."""


def collect(
    policy: Callable[[Array], Array],
    noise: Array | float,
    observe: Callable[[Any], Array],
    step: Callable[[Any, Array, Array], tuple[Any, Outcome]],
    environments: Any,
    key: Array,
    length: int,
    teacher: Teacher | None = None,
) -> tuple[Any, Trajectory]:
    """Runs a Gaussian policy for `length` steps.

    `step(environments, actions, keys)` starts a new episode wherever one ends.
    """

    def advance(environments: Any, key: Array) -> tuple[Any, tuple[Any, ...]]:
        observation = observe(environments)
        mean, advice = policy(observation), None
        if teacher is not None:
            advice, draws = teacher.advise(environments), devices.batch_keys(jax.random.fold_in(key, 2), len(mean))
            mean = select(jax.vmap(jax.random.uniform)(draws) < teacher.share, advice, mean)
        action_keys, step_keys = (devices.batch_keys(part, len(mean)) for part in jax.random.split(key))
        action = mean + noise * jax.vmap(lambda key: jax.random.normal(key, mean.shape[1:]))(action_keys)
        environments, outcome = step(environments, action, step_keys)
        return environments, (observation, mean, action, outcome, advice)

    environments, (observations, means, actions, outcomes, advice) = jax.lax.scan(
        advance, environments, jax.random.split(key, length)
    )
    return environments, Trajectory(observations, means, actions, outcomes, observe(environments), advice)


def endings(outcome: Outcome, diverged: Bool[Array, "time batch"]) -> devices.Metrics:
    """For a log: the share of the episodes that ended without failing, and how many simulations broke down."""
    ended = outcome.terminated | outcome.truncated
    failures, ends, broken = devices.total((outcome.terminated.sum(), ended.sum(), diverged.sum()))
    return {"success": 1 - failures / ends, "diverged": broken}


def select(condition: Bool[Array, "*batch"], chosen: PyTree, otherwise: PyTree) -> PyTree:
    """`jnp.where` for whole members of a batch."""

    def pick(a: Array, b: Array) -> Array:
        return jnp.where(condition.reshape(condition.shape + (1,) * (b.ndim - condition.ndim)), a, b)

    return jax.tree.map(pick, chosen, otherwise)
