"""Turns the neck against the sway of the chest, so that the head turns at its planned rate."""

import jax.numpy as jnp
import numpy as np

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.control.goal import Goal
from egomjx.motion.motion import FPS

FORESIGHT = 0.4
"""The share of the chest's coming sway that is met in advance. With all of it, the neck feeds the body's chatter."""

_CHEST, _NECK = skeleton.bodies("spine3", "neck")

# The neck and the head each take half of a small turn.
_SHARES = np.array([[0.5 * (name in (f"neck_{axis}", f"head_{axis}")) for name in skeleton.HINGES] for axis in "xyz"])


def steadied(target: Goal, body: Snapshot, plan: Goal) -> Goal:
    """One humanoid's target, with the neck moving against the chest's departure from the plan.

    A lasting departure is left alone. The regulator leans the chest on purpose, and expects the head to go with it.
    """
    qpos, step = body.qpos, body.qvel / FPS
    turned = rotations.multiply(qpos[3:7], rotations.from_rotvec(step[3:6]))
    coming = jnp.concatenate([qpos[:3], turned, qpos[7:] + step[6:]])
    poses = kinematics.forward(jnp.stack([qpos, coming, plan.now.qpos, plan.next_qpos]))
    own, planned = poses.world_from_body[:2], poses.world_from_body[2:]
    gaps = rotations.difference(planned[:, _CHEST], own[:, _CHEST])
    now, then = rotations.rotate(rotations.inverse(planned[:, _NECK]), gaps) @ _SHARES
    return target._replace(next_qpos=target.next_qpos.at[7:].add(FORESIGHT * (then - now)))
