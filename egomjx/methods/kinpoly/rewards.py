"""The paper's Equation 3, for one humanoid. Each term is from 0 to 1, and `config.REWARD_WEIGHTS` weighs them.

Its norms are read as the authors' code has them: a mean over the joints, with half of the angle between two rotations.
Summed over 24 joints, the terms that compare poses would be zero for any body that was not already exact.
"""

import jax.numpy as jnp
from jaxtyping import Array, Float

from egomjx.body import kinematics, rotations
from egomjx.body.snapshot import Snapshot
from egomjx.control.goal import joint_distance
from egomjx.learn.rewards import Terms
from egomjx.methods.kinpoly.observation import Cue, head_pose


def _turn(a: Float[Array, "... 4"], b: Float[Array, "... 4"]) -> Float[Array, ""]:
    return jnp.linalg.norm(rotations.difference(a, b), axis=-1).mean() / 2


def reward_terms(
    body: Snapshot, cue: Cue, target: Float[Array, "76"], true_qpos: Float[Array, "76"], true_qvel: Float[Array, "75"]
) -> Terms:
    """Four for imitating the camera and the capture. The last two are the paper's dynamics self-supervision."""
    (joint, world_from_head), turns = head_pose(body.qpos), kinematics.local_rotations(body.qpos)
    return {
        "head_position": jnp.exp(-45 * jnp.sum((joint - cue.joint) ** 2)),
        "head_rotation": jnp.exp(-45 * _turn(world_from_head, cue.world_from_head) ** 2),
        "true_rotation": jnp.exp(-50 * _turn(turns, kinematics.local_rotations(true_qpos)) ** 2),
        "true_velocity": jnp.exp(-0.005 * jnp.sum((body.qvel - true_qvel)[3:] ** 2)),
        "target_rotation": jnp.exp(-50 * _turn(turns, kinematics.local_rotations(target)) ** 2),
        "target_position": jnp.exp(-50 * joint_distance(body.joints, kinematics.forward(target).joints) ** 2),
    }
