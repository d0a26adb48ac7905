"""The kinematic policy, for one body: a guess at the first stance, and a step from each stance to the next."""

from typing import Any, NamedTuple

import flax.linen as nn
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from egomjx.body import arrays, legs, rotations
from egomjx.learn.networks import MLP, SymmetricMLP
from egomjx.methods import features
from egomjx.methods.features import Feature, hinge_mirror, per_body, vector
from egomjx.methods.kinpoly import cues
from egomjx.methods.kinpoly.config import EstimatorConfig
from egomjx.methods.kinpoly.cues import Cues
from egomjx.methods.kinpoly.gait import LONGEST_HOLD, UPPER_HINGES, Posture, Stance
from egomjx.motion.motion import FPS

TORSO = 0.6  # m from the pelvis up to the head's joint, when upright.


class Intent(NamedTuple):
    """What the policy says at one frame."""

    posture: Posture
    turn_rate: Float[Array, ""]

    ball_velocity: Float[Array, "feet=2 2"]
    """In the heading frame, for a foot that swings."""

    foot_turn_rate: Float[Array, " feet=2"]

    switch_logit: Float[Array, " feet=2"]
    """The log odds that a planted foot lifts, or a swinging one lands, by the next frame."""


def turned(vectors: Float[Array, "... 2"], angle: Float[Array, "..."]) -> Float[Array, "... 2"]:
    xp = arrays.namespace(vectors, angle)
    x, y, cos, sin = vectors[..., 0], vectors[..., 1], xp.cos(angle), xp.sin(angle)
    return xp.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


def _per_foot(name: str, values: Any, *signs: int) -> Feature:
    return per_body(name, values, legs.TOES, signs)


def _inputs(stance: Stance, window: Cues) -> list[Feature]:
    xp = arrays.namespace(stance.balls)
    recency = xp.exp(-stance.held[:, None] / np.array([0.12, 0.4]))
    return [
        *cues.features(window, stance.heading),
        vector("turn_rate", 0.7 * stance.turn_rate, [-1]),
        _per_foot("balls", 8 * turned(stance.balls - cues.now(window).joint[:2], -stance.heading), 1, -1),
        _per_foot("ball_velocity", turned(stance.ball_velocity, -stance.heading), 1, -1),
        _per_foot("foot_heading", 3 * (stance.foot_heading - stance.heading), -1),
        _per_foot("swinging", 2 * stance.swinging, 1),
        _per_foot("since_lifted", 4 * recency * stance.swinging[:, None], 1, 1),
        _per_foot("since_planted", 4 * recency * (1 - stance.swinging[:, None]), 1, 1),
    ]


_OUTPUTS = [
    vector("root", np.zeros(3), features.POINT),
    vector("tilt", np.zeros(2), [-1, 1]),
    Feature("upper", np.zeros(len(UPPER_HINGES)), hinge_mirror(UPPER_HINGES)),
    _per_foot("foot_tilt", np.zeros((2, 2)), -1, 1),
    _per_foot("toe", np.zeros(2), 1),
    _per_foot("clearance", np.zeros(2), 1),
    vector("turn_rate", np.zeros(()), [-1]),
    _per_foot("ball_velocity", np.zeros((2, 2)), 1, -1),
    _per_foot("foot_turn_rate", np.zeros(2), -1),
    _per_foot("lift", np.zeros(2), 1),
    _per_foot("land", np.zeros(2), 1),
]

_STANCE = Stance(*(np.zeros(shape) for shape in ((), (), (2, 2), (2, 2), 2, 2, 2)))
_WINDOW = Cues(*(np.ones((len(cues.OFFSETS), size)) for size in (3, 3, 4)))
_GUESS = [Feature(name, values, features.Mirror((), ())) for name, values in _STANCE._asdict().items()]
_GUESS_SIZE = len(features.join(_GUESS))

STEP_INPUTS = features.joint_mirror(_inputs(_STANCE, _WINDOW))
START_INPUTS = len(features.join(cues.features(_WINDOW, _STANCE.heading, past=False)))
LAYOUT = features.layout(_inputs(_STANCE, _WINDOW))


def step_network(config: EstimatorConfig) -> nn.Module:
    return SymmetricMLP(config.hidden, STEP_INPUTS, features.joint_mirror(_OUTPUTS), output_gain=0.1)


def start_network(config: EstimatorConfig) -> nn.Module:
    return MLP(config.start_hidden, config.guesses * (_GUESS_SIZE + 1))


def intend(config: EstimatorConfig, weights: Any, stance: Stance, window: Cues) -> Intent:
    output = jnp.asarray(step_network(config).apply(weights, features.join(_inputs(stance, window))))
    said = features.split(output, _OUTPUTS)
    root = 0.1 * said["root"] + jnp.array([0, 0, 1]) * (cues.now(window).joint[2] - TORSO)
    posture = Posture(
        root, 0.3 * said["tilt"], said["upper"], 0.5 * said["foot_tilt"], 0.3 * said["toe"], 0.1 * said["clearance"]
    )
    switch_logit = 4 * jnp.where(stance.swinging > 0, said["land"], said["lift"]) - 2
    return Intent(posture, said["turn_rate"], 2 * said["ball_velocity"], 2 * said["foot_turn_rate"], switch_logit)


def advance(stance: Stance, intent: Intent, swinging: Float[Array, " feet=2"]) -> Stance:
    """The next frame's stance, given which feet will be swinging then."""
    velocity = stance.swinging[:, None] * turned(intent.ball_velocity, stance.heading)
    return Stance(
        heading=stance.heading + intent.turn_rate / FPS,
        turn_rate=intent.turn_rate,
        balls=stance.balls + velocity / FPS,
        ball_velocity=velocity,
        foot_heading=stance.foot_heading + stance.swinging * intent.foot_turn_rate / FPS,
        swinging=swinging,
        held=jnp.where(swinging == stance.swinging, jnp.minimum(stance.held + 1 / FPS, LONGEST_HOLD), 0),
    )


def guess(config: EstimatorConfig, weights: Any, window: Cues) -> tuple[Stance, Float[Array, " guesses"]]:
    """Several stances that the body may have now, from the head's future alone, and their log odds."""
    here = cues.now(window)
    gaze = rotations.heading(here.world_from_head)
    output = jnp.asarray(start_network(config).apply(weights, features.join(cues.features(window, gaze, past=False))))
    output = output.reshape(config.guesses, -1)
    said = Stance(**features.split(output[:, 1:], _GUESS))
    heading = gaze + 0.5 * said.heading
    stances = said._replace(
        heading=heading,
        balls=here.joint[:2] + turned(0.2 * said.balls, heading[:, None]),
        ball_velocity=turned(said.ball_velocity, heading[:, None]),
        foot_heading=heading[:, None] + 0.3 * said.foot_heading,
    )
    return stances, output[:, 0]
