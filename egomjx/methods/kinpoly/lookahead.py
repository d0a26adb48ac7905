"""From the policy's targets to a controller's goal.

The policy gives one pose, a frame ahead, which is all that the paper's controller takes. Ours also wants the
reference's velocity, and where it will be up to 13 frames on. Both come from the last two targets.
"""

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics
from egomjx.body.arrays import Array
from egomjx.body.snapshot import Snapshot
from egomjx.control.goal import AHEAD_BODIES, AHEAD_FRAMES, Goal
from egomjx.methods.kinpoly.config import Lookahead
from egomjx.motion.motion import FPS

FADING_FRAMES = 4  # About half of a foot's swing.

_FRAMES = AHEAD_FRAMES[:, None, None]
_FADED = FADING_FRAMES * (1 - np.exp(-_FRAMES / FADING_FRAMES))


def goal_between(lookahead: Lookahead, before: Float[Array, "76"], target: Float[Array, "76"]) -> Goal:
    """`before` is the target of the frame before, and so where the body should be now."""
    now = Snapshot.of(before, kinematics.velocity(before, target, 1 / FPS))
    places = now.joints[AHEAD_BODIES]
    moves = kinematics.forward(target).joints[AHEAD_BODIES] - places
    travel = (target - before)[:3] * np.array([1, 1, 0])
    ahead = {
        "fading": _FRAMES * travel + _FADED * (moves - travel),
        "velocity": _FRAMES * moves,
        "still": 0 * _FRAMES * moves,
    }
    return Goal(now, target, places + ahead[lookahead])
