"""What the tracker is rewarded for. Each term is from 0 to 1, and `config.REWARD_WEIGHTS` weighs them.

The plan's head and hands are where they were recorded. Nothing asks for the plan's feet as such, so the tracker is
free to step where balance needs it.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from egomjx.body import legs, skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.control.action import ASSIST_LIMIT
from egomjx.control.goal import joint_distance
from egomjx.control.observation import MAIN_HINGES
from egomjx.learn.rewards import Terms
from egomjx.motion.scene import CHAIR, Scene

THIGH_RADIUS = 0.058  # m
_ALONG_THIGH = np.linspace(0.15, 0.9, 8)[:, None, None]


def _above_seat(body: Snapshot, scene: Scene) -> Float[Array, ""]:
    """The gap between a chair and the thigh that is further from it."""
    hips, knees = body.joints[legs.HIPS], body.joints[legs.KNEES]
    gaps = jnp.where(scene.kind == CHAIR, scene.distance(hips + _ALONG_THIGH * (knees - hips)), 1.0)
    return gaps.min(axis=(0, 2)).max() - THIGH_RADIUS


def _seated(body: Snapshot, plan: Snapshot, scene: Scene | None) -> Float[Array, ""]:
    """Where the plan sits, so must the body. Its legs never tire, and would as soon hold it just above the seat."""
    if scene is None:
        return jnp.ones(())
    return jnp.where(_above_seat(plan, scene) < 0.015, jnp.exp(-jnp.maximum(_above_seat(body, scene), 0) / 0.008), 1)


def landing(before: Snapshot, body: Snapshot, plan_before: Snapshot, plan: Snapshot) -> Float[Array, ""]:
    """Falls as the ground pushes the body up harder than its plan needs. One weight more for a frame is 0.33 m/s."""
    pushed = (body.centre_velocity - before.centre_velocity)[2]
    needed = jnp.maximum((plan.centre_velocity - plan_before.centre_velocity)[2], 0)
    return jnp.exp(-jnp.maximum(pushed - needed, 0) / 0.15)


def tracking(
    body: Snapshot, plan: Snapshot, assist: Float[Array, "6"], slide: Float[Array, ""], scene: Scene | None
) -> Terms:
    """For one humanoid. Distances count linearly, so the last centimetre and the last newton still pay."""
    gaps = jnp.linalg.norm(body.joints - plan.joints, axis=-1)
    return {
        "head": jnp.exp(-gaps[skeleton.HEAD] / 0.08),
        "hands": jnp.exp(-gaps[skeleton.WRISTS].mean() / 0.1),
        "joints": jnp.exp(-joint_distance(body.joints, plan.joints) / 0.1),
        "rotation": jnp.exp(-20 * jnp.mean((body.qpos - plan.qpos)[7:][MAIN_HINGES] ** 2)),
        "momentum": jnp.exp(-jnp.linalg.norm(body.centre_velocity - plan.centre_velocity) / 0.3),
        "planted": jnp.exp(-slide / 0.01),
        "seated": _seated(body, plan, scene),
        "assist": jnp.exp(-jnp.linalg.norm(assist) / ASSIST_LIMIT),
        "alive": jnp.ones(()),
    }
