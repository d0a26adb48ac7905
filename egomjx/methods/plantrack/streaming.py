"""One frame of a stream's planning. Each frame revises the last one's plan, and the revision is eased in."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from egomjx.body import kinematics, rotations
from egomjx.body.snapshot import Snapshot
from egomjx.control.features import hinges_named
from egomjx.control.goal import AHEAD_BODIES, AHEAD_FRAMES, Goal
from egomjx.methods.plantrack import planning
from egomjx.methods.plantrack.config import PlannerConfig
from egomjx.methods.plantrack.observation import Window
from egomjx.methods.plantrack.planning import MARGIN
from egomjx.motion.motion import FPS
from egomjx.motion.scene import Scene

FRAMES = np.arange(-1, AHEAD_FRAMES[-1] + 1)
"""Those that a goal is made from, counted from the present."""

KEPT = ((0, 6), (0.55, 0.7))  # At delays of these many frames, this share of a revision is put off for a frame.
ARMS_KEPT = 0.62  # At least. Their forecast follows the hands' last step, which is quick but rough.
AHEAD_KEPT = 0.6  # Of the last goal's look-ahead. It is mostly forecast, and its every jump would shake the body.

_IN_ARMS = np.isin(np.arange(76), 7 + hinges_named("collar", "shoulder", "elbow", "wrist", "hand"))


class Carry(NamedTuple):
    steps: planning.Carry

    promised: Float[Array | np.ndarray, "2 76"]
    """What the last goal had for the frame before this one, and for this one."""

    coming: Float[Array | np.ndarray, "3 4 3"]
    """Its `ahead`, from where those joints then were."""


UNSTARTED = Carry(planning.UNSTARTED, np.zeros((2, 76), np.float32), np.zeros((3, 4, 3), np.float32))


def fading(delay: int) -> Float[np.ndarray, "frames 2 76"]:
    """How much each of FRAMES keeps of the two differences between what was promised and what is planned now.

    They die away as a critically damped spring would, so that neither a pose nor its velocity jumps. A short delay
    has large revisions, and cannot afford to be slow with them.
    """
    kept, frames = np.maximum(np.interp(delay, *KEPT), ARMS_KEPT * _IN_ARMS), FRAMES[:, None]
    return np.stack([-frames * kept ** (frames + 1), (1 + frames) * kept**frames], axis=1).astype(np.float32)


def goal(
    config: PlannerConfig, weights: Any, carry: Carry, window: Window, steps: Scene, fading: Array
) -> tuple[Carry, Goal]:
    stepped, plan = planning.plan(config, weights, carry.steps, window, steps, 1, int(FRAMES[-1]) + 1)
    qpos = plan.qpos[MARGIN + FRAMES]
    sign = jnp.where(jnp.vdot(carry.promised[1, 3:7], qpos[1, 3:7]) < 0, -1, 1)
    revision = jnp.asarray(carry.promised).at[:, 3:7].multiply(sign) - qpos[:2]
    begun = planning.beginning(config, window) < planning.past(config)
    qpos += jnp.sum(fading * jnp.where(begun, revision, 0), axis=1)
    qpos = qpos.at[:, 3:7].set(rotations.normalize(qpos[:, 3:7]))
    between = kinematics.velocity(qpos[:3], qpos[1:4], 1 / FPS)
    qvel, next_qvel = (between[:-1] + between[1:]) / 2
    now = Snapshot.of(qpos[1], qvel)
    coming = kinematics.forward(qpos[1 + AHEAD_FRAMES]).joints[:, AHEAD_BODIES] - now.joints[AHEAD_BODIES]
    coming += begun * AHEAD_KEPT * (carry.coming - coming)
    return Carry(stepped, qpos[1:3], coming), Goal(now, qpos[2], now.joints[AHEAD_BODIES] + coming, next_qvel)
