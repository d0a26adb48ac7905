"""Feet that are planted or swinging, moved from frame to frame by a policy's commands. For one body."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from egomjx.body import legs
from egomjx.body.arrays import namespace
from egomjx.control.features import Feature, per_body, turned
from egomjx.estimation.gait import LONGEST_HOLD, Footing, Stance, wrapped
from egomjx.motion.motion import FPS

# A foot switches once the odds of its doing so have added up to about even. Old odds fade, so that the small ones of
# standing still never amount to a step.
ODDS_TO_SWITCH = 0.5
ODDS_KEPT = 0.9

STRAY = 0.5  # m. A planted foot that is left this far beyond its slack gains odds of 1 in a frame.

LEG_TWIST = np.radians(70)  # A foot is never let turn further than this from the pelvis.

# Standard deviations of what training does to a first stance, so that a policy learns to recover from its mistakes.
BALL_NOISE = 0.04  # m
HEADING_NOISE = 0.2  # rad

STILL = Stance(*(np.zeros(shape, np.float32) for shape in ((2, 2), (2, 2), 2, 2, 2)))
FLAT = Footing(*(np.zeros(shape, np.float32) for shape in ((2, 2), 2, 2)))


class Command(NamedTuple):
    """What a policy says at one frame."""

    footing: Footing

    ball_velocity: Float[Array, "feet=2 2"]
    """For a foot that swings."""

    foot_turn_rate: Float[Array, " feet=2"]

    switch_logit: Float[Array, " feet=2"]
    """The log odds that a planted foot lifts, or a swinging one lands, by the next frame."""


class Stride(NamedTuple):
    """What lasts from frame to frame when the policy chooses its own timing."""

    stance: Stance
    odds: Float[Array | np.ndarray, " feet=2"]


def per_foot(name: str, values: Any, *signs: int) -> Feature:
    return per_body(name, values, legs.TOES, signs)


FOOTING = [per_foot("foot_tilt", np.zeros((2, 2)), -1, 1), *(per_foot(n, np.zeros(2), 1) for n in ("toe", "clearance"))]

OUTPUTS = [
    *FOOTING,
    per_foot("ball_velocity", np.zeros((2, 2)), 1, -1),
    per_foot("foot_turn_rate", np.zeros(2), -1),
    per_foot("lift", np.zeros(2), 1),
    per_foot("land", np.zeros(2), 1),
]


def footing(said: dict[str, Array]) -> Footing:
    return Footing(0.5 * said["foot_tilt"], 0.3 * said["toe"], 0.1 * said["clearance"])


def command(said: dict[str, Array], stance: Stance, heading: Float[Array, ""]) -> Command:
    """From a network's OUTPUTS, which are in the pelvis's heading."""
    switch_logit = 4 * jnp.where(stance.swinging > 0, said["land"], said["lift"]) - 2
    return Command(footing(said), turned(2 * said["ball_velocity"], heading), 2 * said["foot_turn_rate"], switch_logit)


def stance_features(stance: Stance, head: Float[Array, "3"], heading: Float[Array, ""]) -> list[Feature]:
    recency = namespace(stance.balls).exp(-stance.held[:, None] / np.array([0.12, 0.4]))
    return [
        per_foot("balls", 8 * turned(stance.balls - head[:2], -heading), 1, -1),
        per_foot("ball_velocity", turned(stance.ball_velocity, -heading), 1, -1),
        per_foot("foot_heading", 3 * wrapped(stance.foot_heading - heading), -1),
        per_foot("swinging", 2 * stance.swinging, 1),
        per_foot("since_lifted", 4 * recency * stance.swinging[:, None], 1, 1),
        per_foot("since_planted", 4 * recency * (1 - stance.swinging[:, None]), 1, 1),
    ]


def advance(stance: Stance, said: Command, swinging: Float[Array, " feet=2"]) -> Stance:
    """The next frame's stance, given which feet will be swinging then."""
    velocity = stance.swinging[:, None] * said.ball_velocity
    return Stance(
        balls=stance.balls + velocity / FPS,
        ball_velocity=velocity,
        foot_heading=stance.foot_heading + stance.swinging * said.foot_turn_rate / FPS,
        swinging=swinging,
        held=held(stance, swinging),
    )


def held(stance: Stance, swinging: Float[Array, " feet=2"]) -> Float[Array, " feet=2"]:
    """The next frame's `Stance.held`."""
    return jnp.where(swinging == stance.swinging, jnp.minimum(stance.held + 1 / FPS, LONGEST_HOLD), 0)


def stride(
    now: Stride, said: Command, guessed: Float[Array, "foreseen feet=2 2"], slack: float, heading: Float[Array, ""]
) -> Stride:
    """One frame at the policy's own timing. Of two planted feet, one that strays from its guess is likelier to lift."""
    stance, odds = now.stance, jax.nn.sigmoid(said.switch_logit)
    # A foot must be away from its guess both now and soon, or it is only waiting for its turn.
    astray = jnp.maximum(jnp.linalg.norm(guessed - stance.balls, axis=-1).min(axis=0) - slack, 0) / STRAY
    total = ODDS_KEPT * now.odds + odds + (1 - stance.swinging.max()) * astray
    # When either foot might go, the likelier one does, and the other's odds are spent with it.
    switches = (total > ODDS_TO_SWITCH) & ((jnp.arange(2) == total.argmax()) | (odds > ODDS_TO_SWITCH / 2))
    total = jnp.where(switches | (switches.any() & (stance.swinging[0] == stance.swinging[1])), 0, total)
    stance = advance(stance, said, jnp.where(switches, 1 - stance.swinging, stance.swinging))
    twist = wrapped(stance.foot_heading - heading)
    foot_heading = stance.foot_heading - twist + jnp.clip(twist, -LEG_TWIST, LEG_TWIST)
    return Stride(stance._replace(foot_heading=foot_heading), total)


def distance(a: Array, b: Array) -> Array:
    """Over the last axis. Unlike its square, it does not reward splitting the difference between two answers."""
    return jnp.sqrt(jnp.sum((a - b) ** 2, axis=-1) + 1e-5)


def footing_loss(said: Footing, truth: Footing) -> Float[Array, "..."]:
    loss = distance(said.tilt, truth.tilt) + 0.3 * jnp.abs(said.toe - truth.toe)
    return jnp.sum(loss + 6 * jnp.abs(said.clearance - truth.clearance), axis=-1)


def rollout_loss(
    policy: Callable[[Stance, Any], Command], observations: Any, stances: Stance, footings: Footing, key: Array
) -> tuple[Float[Array, " time"], Float[Array, " time"]]:
    """Runs a policy on its own output. Gives each frame's loss, and the error of its feet.

    The feet lift and land when the real ones did, which keeps the run in step with the truth that it is held to.
    The true `stances` have one frame more than the rest.
    """
    first, before, after = (jax.tree.map(lambda x, at=at: x[at], stances) for at in (0, np.s_[:-1], np.s_[1:]))
    noise = jax.random.normal(key, (7,))
    noise = noise[1:] * jnp.abs(noise[0])
    first = first._replace(
        foot_heading=first.foot_heading + HEADING_NOISE * noise[:2],
        balls=first.balls + BALL_NOISE * noise[2:].reshape(2, 2),
    )

    def step(stance: Stance, given: tuple[Any, Array]) -> tuple[Stance, Any]:
        said = policy(stance, given[0])
        stance = advance(stance, said, given[1])
        return stance, (stance, said)

    _, (reached, said) = jax.lax.scan(step, first, (observations, after.swinging))
    error = distance(reached.balls, after.balls)
    feet = 5 * error + 0.25 * distance(reached.ball_velocity, after.ball_velocity)
    feet += 0.5 * jnp.abs(wrapped(reached.foot_heading - after.foot_heading))
    feet += 3 * jax.nn.softplus(jnp.where(before.swinging != after.swinging, -said.switch_logit, said.switch_logit))
    return feet.sum(axis=-1) + footing_loss(said.footing, footings), error.mean(axis=-1)
