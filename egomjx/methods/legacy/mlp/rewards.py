"""What dynamics-regulated training rewards, for one humanoid. Each term is from 0 to 1."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from egomjx.body import kinematics, rotations
from egomjx.body.snapshot import Snapshot
from egomjx.control.action import ASSIST_LIMIT
from egomjx.control.goal import joint_distance
from egomjx.control.observation import MAIN_HINGES
from egomjx.learn.rewards import Terms


class RewardInputs(NamedTuple):
    """What a frame is judged on."""

    body: Snapshot

    camera_gaps: Float[Array, "2 3"]
    """Of the body's head: the move, then the turn."""

    true_qpos: Float[Array, "76"]
    true_qvel: Float[Array, "75"]
    plan: Snapshot

    target: Float[Array, "76"]
    """The plan with its correction."""

    assist: Float[Array, "6"]

    slide: Float[Array, ""]
    """How far the feet have slid since the frame before, from `slide`."""


def _turns(a: Float[Array, "76"], b: Float[Array, "76"]) -> Float[Array, ""]:
    return jnp.sum(rotations.difference(kinematics.local_rotations(a), kinematics.local_rotations(b)) ** 2)


def paper(seen: RewardInputs) -> Terms:
    """Equation 3 of the Kin-Poly paper."""
    body, (head_position, head_rotation) = seen.body, jnp.exp(-45 * jnp.sum(seen.camera_gaps**2, axis=-1))
    return {
        "head_position": head_position,
        "head_rotation": head_rotation,
        "true_rotation": jnp.exp(-50 * _turns(body.qpos, seen.true_qpos)),
        "true_velocity": jnp.exp(-0.005 * jnp.sum((body.qvel - seen.true_qvel)[3:] ** 2)),
        "target_rotation": jnp.exp(-50 * _turns(body.qpos, seen.target)),
        "target_position": jnp.exp(-50 * jnp.sum((body.joints - kinematics.forward(seen.target).joints) ** 2)),
    }


def balance(seen: RewardInputs) -> Terms:
    """Ours: the same six, blunt enough to pay on a body that is still far off, and two for little assist and sliding.

    The last two of the six hold the body to the plan before its correction, or the policy would earn them by moving
    the target to wherever the body is.
    """
    body, plan = seen.body, seen.plan
    head_position, head_rotation = jnp.exp(-jnp.linalg.norm(seen.camera_gaps, axis=-1) / jnp.array([0.06, 0.25]))
    return {
        "head_position": head_position,
        "head_rotation": head_rotation,
        "true_rotation": jnp.exp(-10 * jnp.mean((body.qpos - seen.true_qpos)[7:][MAIN_HINGES] ** 2)),
        "true_velocity": jnp.exp(-0.3 * jnp.mean((body.qvel - seen.true_qvel)[6:][MAIN_HINGES] ** 2)),
        "plan_rotation": jnp.exp(-20 * jnp.mean((body.qpos - plan.qpos)[7:][MAIN_HINGES] ** 2)),
        "plan_position": jnp.exp(-joint_distance(body.joints, plan.joints) / 0.07),
        "assist": jnp.exp(-jnp.linalg.norm(seen.assist) / ASSIST_LIMIT),
        "planted": jnp.exp(-seen.slide / 0.01),
    }


REWARDS = {"balance": balance, "paper": paper, "none": balance}
"""Without reinforcement learning, the reward is only logged."""
