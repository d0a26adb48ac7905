"""The network that reads a whole pose off the head's path, afresh at each frame."""

from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from egomjx.body import rotations
from egomjx.control import features
from egomjx.control.features import Feature, hinge_mirror, turned, vector
from egomjx.estimation.footsteps import FOOTING, footing, per_foot
from egomjx.estimation.gait import UPPER_HINGES, Footing, Gait, Posture, Stance
from egomjx.learn.networks import SymmetricMLP
from egomjx.methods.legacy.mlp import observation
from egomjx.methods.legacy.mlp.config import EstimatorConfig
from egomjx.methods.legacy.mlp.observation import NOW, OFFSETS, Window
from egomjx.motion.motion import FPS

FORESEEN = np.array([0, 2, 6, 12])
"""The frames from now at which the feet are guessed."""

_FORESEEN_CUES = np.searchsorted(OFFSETS, FORESEEN)


class Guess(NamedTuple):
    """The likeliest pose. Where the head does not show which foot is stepping, its feet are an average."""

    posture: Posture
    balls: Float[Array, "... foreseen feet=2 2"]
    swing_logit: Float[Array, "... foreseen feet=2"]
    foot_heading: Float[Array, "... feet=2"]
    footing: Footing

    def gait(self) -> Gait:
        """Taken as it is, for one frame. This is where an estimate starts."""
        swinging = (self.swing_logit[0] > 0).astype(jnp.float32)
        velocity = swinging[:, None] * (self.balls[1] - self.balls[0]) * FPS / FORESEEN[1]
        # A foot that is about to change has been as it is for longer than one that is not.
        held = 0.1 + 0.25 * jnp.abs(jax.nn.sigmoid(self.swing_logit[2]) - swinging)
        return Gait(self.posture, Stance(self.balls[0], velocity, self.foot_heading, swinging, held), self.footing)


_OUTPUTS = [
    vector("heading", np.zeros(()), [-1]),
    vector("tilt", np.zeros(2), [-1, 1]),
    Feature("upper", np.zeros(len(UPPER_HINGES)), hinge_mirror(UPPER_HINGES)),
    vector("rise", np.zeros(()), [1]),
    per_foot("balls", np.zeros((len(FORESEEN), 2, 2)), 1, -1),
    per_foot("swing_logit", np.zeros((len(FORESEEN), 2)), 1),
    per_foot("foot_heading", np.zeros(2), -1),
    *FOOTING,
]

_example = observation.EXAMPLE.features(np.zeros(()))
INPUTS, LAYOUT = features.joint_mirror(_example), features.layout(_example)

# Noise in the rest would blur where a seat or a step is.
_MOVEMENT = ("head_path", "head_acceleration", "gaze", "head_roll", "unrest")
_NOISY = np.concatenate([np.full(len(feature.mirror), feature.name in _MOVEMENT) for feature in _example])


def network(config: EstimatorConfig) -> nn.Module:
    return SymmetricMLP(config.hidden, INPUTS, features.joint_mirror(_OUTPUTS), output_gain=0.1)


def guess(config: EstimatorConfig, weights: Any, window: Window, noise: Float[Array, " inputs"] | float = 0) -> Guess:
    gaze = rotations.heading(window.world_from_head[NOW])
    inputs = features.join(window.features(gaze)) + noise * _NOISY
    said = features.split(jnp.asarray(network(config).apply(weights, inputs)), _OUTPUTS)
    heading = gaze + 0.5 * said["heading"]
    return Guess(
        Posture(heading, 0.3 * said["tilt"], 0.7 * said["upper"], 0.03 * said["rise"]),
        window.joint[_FORESEEN_CUES, None, :2] + turned(0.25 * said["balls"], heading),
        3 * said["swing_logit"],
        heading + 0.4 * said["foot_heading"],
        footing(said),
    )
