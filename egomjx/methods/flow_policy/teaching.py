"""What a controller advises a policy that has neither a reference nor assist."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from egomjx.body import skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.control.features import turned
from egomjx.control.goal import Goal
from egomjx.control.observation import LEG_HINGES
from egomjx.control.training import Lessons
from egomjx.methods.flow_policy import action
from egomjx.methods.flow_policy.config import ActorConfig
from egomjx.methods.posereg import states
from egomjx.methods.posereg.inference import Regressor
from egomjx.motion.motion import FPS
from egomjx.physics.model import PASSIVE_DAMPING, PASSIVE_STIFFNESS
from egomjx.physics.state import State
from egomjx.vision.flow import TWIST

NEAR = np.arange(-FPS * 2 // 3, FPS * 2 // 3)
"""Frames from the present, for `in_step`. They span a slow stride."""

HURRY = 2  # Frames by which a teacher leads or holds back a body that is out of step with its video.

_LOYALTY = 3e-4  # The cost of each squared frame from the middle one, which settles ties for a body at rest.
_SWING = 0.1  # s: a hinge's velocity counts as the angle that it covers in this time.


def advice(config: ActorConfig, lessons: Lessons, body: Snapshot, goal: Goal) -> Float[Array, "batch 69"]:
    """The policy's outputs for a batch of humanoids.

    Each must be over its goal and face its way. The policy cannot see how far it has drifted, so the teacher must not.
    """
    held = jax.vmap(partial(lessons.teacher.act_in, None, allowance=0.0))(body, goal)
    if config.actions != "torque":
        return action.undirected(config, held.target)
    reached = lessons.simulate(State.at(body.qpos, body.qvel), held)
    substeps = lessons.teacher.config.substeps, config.substeps
    torque = _mean_torque(body, reached, held.target, *substeps, config.passive)
    return action.undirected(config, jnp.where(reached.diverged[:, None], 0, torque))


def in_step(reference: Snapshot, frames: Int[Array, "batch near"], body: Snapshot) -> Int[Array, " batch"]:
    """Of the frames of the reference that are NEAR each humanoid's present, that whose legs are most like its own.

    The policy sees no clock. A teacher that held it to one would advise lurches that it has no way to foresee.
    """

    def legs(qpos: Array, qvel: Array) -> Array:
        return jnp.concatenate([qpos[..., 7 + LEG_HINGES], _SWING * qvel[..., 6 + LEG_HINGES]], axis=-1)

    gaps = legs(reference.qpos[frames], reference.qvel[frames]) - legs(body.qpos, body.qvel)[:, None]
    return frames[jnp.arange(len(frames)), (jnp.sum(gaps**2, axis=-1) + _LOYALTY * NEAR**2).argmin(axis=-1)]


def onto(reference: Snapshot, body: Snapshot) -> Snapshot:
    """The body, moved along the floor and turned until it is over the reference and faces its way."""
    qpos, qvel = states.seen_from(states.place_of(body.qpos), body.qpos, body.qvel)
    place = states.place_of(reference.qpos)
    return Snapshot.of(states.placed(qpos, place), qvel.at[:, :2].set(turned(qvel[:, :2], place[:, 2])))


def _mean_torque(
    body: Snapshot, reached: State, target: Array, substeps: int, own_substeps: int, passive: float
) -> Float[Array, "batch 69"]:
    """That of the PD controllers over a frame, plus what the springs and dampers of a body driven by torque take."""
    rate, speeding = FPS * (reached.qpos - body.qpos)[:, 7:], (reached.qvel - body.qvel)[:, 6:]
    middle = (reached.qpos + body.qpos)[:, 7:] / 2 - speeding / (12 * FPS)  # The mean of the cubic through both ends.

    def resistance(stiffness: float, damping: float, steps: int) -> Array:
        angle = middle - rate / (2 * FPS * steps)  # A substep's spring pulls from where the substep starts.
        return stiffness * skeleton.STIFFNESS * angle + damping * skeleton.DAMPING * rate

    limits = skeleton.TORQUE_LIMITS
    driven = jnp.clip(skeleton.STIFFNESS * target - resistance(1, 1, substeps), -limits, limits)
    taken = resistance(passive * PASSIVE_STIFFNESS, passive * PASSIVE_DAMPING, own_substeps)
    return jnp.clip(driven + taken, -limits, limits)


def primed(weights: Any, regressor: Regressor, **own_names: str) -> Any:
    """A network's weights, with LSTMs that start as the regressor's if they are as wide.

    The keywords say which of the regressor's each is. Behind another encoder, they keep their weights for its features.
    """
    layers = dict(weights["params"])
    for name, theirs in own_names.items():
        own, given = layers.get(name), regressor.weights["params"][theirs]
        if own and own["recurrent"].shape == given["recurrent"].shape:
            kernel, known = own["Dense_0"]["kernel"], given["Dense_0"]["kernel"]
            rows = TWIST if "encoder" in layers else len(known)
            layers[name] = given | {"Dense_0": given["Dense_0"] | {"kernel": kernel.at[:rows].set(known[:rows])}}
    return weights | {"params": layers}
