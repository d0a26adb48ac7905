"""The torques that the reference's trunk and arms need, to be fed forward to their PD controllers.

A PD controller makes torque only from error. Without this, two arms that swing hard wring the spine by several degrees,
which puts the hands a hand's length off. The legs' torques depend on the floor, and are left to the policy.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from egomjx.body import kinematics, rotations, skeleton
from egomjx.control.centre_of_mass import GRAVITY
from egomjx.control.features import hinges_named
from egomjx.control.goal import Goal
from egomjx.motion.motion import FPS

_ABOVE_PELVIS = ~np.isin(np.arange(len(skeleton.HINGES)), hinges_named("hip", "knee", "ankle", "foot"))


def upper_body_torques(goal: Goal) -> Float[Array, "69"]:
    """In the middle of the coming frame, with each body's mass at its centre."""
    now, then = jnp.asarray(goal.now.qpos), jnp.asarray(goal.next_qpos)
    velocity = kinematics.velocity(now, then, 1 / FPS)
    change = 2 * (velocity - goal.now.qvel) if goal.next_qvel is None else goal.next_qvel - goal.now.qvel
    half = (velocity / 2 - change / 8) / FPS
    pelvis = rotations.multiply(now[3:7], rotations.from_rotvec(half[3:6]))
    middle, transposed = jax.vjp(lambda angles: _centres(pelvis, angles), now[7:] + half[6:])
    ends = _centres(jnp.stack([now[3:7], then[3:7]]), jnp.stack([now[7:], then[7:]]))
    acceleration = (ends.sum(axis=0) - 2 * middle) * (2 * FPS) ** 2 + change[:3] * FPS
    (torques,) = transposed(skeleton.MASSES[:, None] * (acceleration + GRAVITY * rotations.Z))
    return torques * _ABOVE_PELVIS


def _centres(world_from_pelvis: Float[Array, "... 4"], angles: Float[Array, "... 69"]) -> Float[Array, "... 24 3"]:
    """Of each body's mass, from the pelvis."""
    pose = kinematics.forward(jnp.concatenate([jnp.zeros_like(angles[..., :3]), world_from_pelvis, angles], axis=-1))
    return pose.joints + rotations.rotate(pose.world_from_body, skeleton.MASS_CENTRES)
