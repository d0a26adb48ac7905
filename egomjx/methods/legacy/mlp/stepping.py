"""The recurrent policy that turns guessed feet into steps, for one body."""

from typing import Any

import flax.linen as nn
import jax.numpy as jnp
import numpy as np

from egomjx.body.arrays import namespace
from egomjx.control import features
from egomjx.control.features import Feature, turned
from egomjx.estimation import footsteps
from egomjx.estimation.footsteps import Command, Stride, per_foot
from egomjx.estimation.gait import Footing, Posture, Stance, wrapped
from egomjx.learn.networks import SymmetricMLP
from egomjx.methods.legacy.mlp import observation
from egomjx.methods.legacy.mlp.config import EstimatorConfig
from egomjx.methods.legacy.mlp.observation import NOW, Window
from egomjx.methods.legacy.mlp.pose import FORESEEN, Guess

SLACK = 0.1  # m from its guess, within which a planted foot is in no hurry to lift.

_NEAR = slice(NOW - 2, NOW + 7)


def _inputs(stance: Stance, guess: Guess, window: Window) -> list[Feature]:
    xp, heading = namespace(stance.balls), guess.posture.heading
    return [
        *window.features(heading, _NEAR),
        per_foot("guessed_balls", 5 * turned(guess.balls - stance.balls, -heading), 1, -1),
        per_foot("guessed_swinging", 1.5 * xp.tanh(guess.swing_logit / 3), 1),
        per_foot("guessed_foot_heading", 3 * wrapped(guess.foot_heading - stance.foot_heading), -1),
        per_foot("guessed_clearance", 10 * guess.footing.clearance, 1),
        *footsteps.stance_features(stance, window.joint[NOW], heading),
    ]


def _example() -> list[Feature]:
    zeros: Any = np.zeros
    posture = Posture(zeros(()), zeros(2), zeros(45), zeros(()))
    guess = Guess(posture, zeros((len(FORESEEN), 2, 2)), zeros((len(FORESEEN), 2)), zeros(2), footsteps.FLAT)
    return _inputs(footsteps.STILL, guess, observation.EXAMPLE)


INPUTS, LAYOUT = features.joint_mirror(_example()), features.layout(_example())


def network(config: EstimatorConfig) -> nn.Module:
    return SymmetricMLP(config.stepping_hidden, INPUTS, features.joint_mirror(footsteps.OUTPUTS), output_gain=0.1)


def command(config: EstimatorConfig, weights: Any, stance: Stance, seen: tuple[Guess, Window]) -> Command:
    output = jnp.asarray(network(config).apply(weights, features.join(_inputs(stance, *seen))))
    return footsteps.command(features.split(output, footsteps.OUTPUTS), stance, seen[0].posture.heading)


def stride(config: EstimatorConfig, weights: Any, now: Stride, guess: Guess, window: Window) -> tuple[Stride, Footing]:
    """One frame at the policy's own timing. Gives the next frame's stride, and this one's footing."""
    said = command(config, weights, now.stance, (guess, window))
    return footsteps.stride(now, said, guess.balls, SLACK, guess.posture.heading), said.footing
