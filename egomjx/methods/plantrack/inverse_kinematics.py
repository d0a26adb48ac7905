"""Moves the ends of two limbs to targets, in closed form and with the least change: an elbow stays on its side."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from egomjx.body import kinematics, legs, rotations, skeleton

Limbs = Int[np.ndarray, "joints=3 sides=2"]

LEGS: Limbs = np.stack([legs.HIPS, legs.KNEES, legs.ANKLES])
ARMS: Limbs = np.stack([skeleton.bodies(f"left_{name}", f"right_{name}") for name in ("shoulder", "elbow", "wrist")])

# m. A limb straightens ever more slowly over this much of its reach, or it would snap straight.
LEG_SOFTNESS, ARM_SOFTNESS = 0.003, 0.01


def within_ranges(qpos: Float[Array, "time 76"]) -> Float[Array, "time 76"]:
    return qpos.at[:, 7:].set(jnp.clip(qpos[:, 7:], *skeleton.HINGE_RANGES.T))


def with_rotations(qpos: Float[Array, "time 76"], bodies: np.ndarray, parent_from_body: Array) -> Array:
    """`qpos` with the hinges of some bodies set to give these rotations, as far as their ranges allow."""
    local = (
        jnp.broadcast_to(rotations.IDENTITY, (len(qpos), len(skeleton.BODIES), 4)).at[:, bodies].set(parent_from_body)
    )
    columns = 7 + skeleton.BODY_HINGES[bodies - 1].ravel()
    return within_ranges(qpos.at[:, columns].set(kinematics.to_qpos(qpos[:, :3], local)[:, columns]))


def _shortest_arc(before: Float[Array, "... 3"], after: Float[Array, "... 3"]) -> Float[Array, "... 4"]:
    a, b = rotations.normalize(before), rotations.normalize(after)
    return rotations.normalize(jnp.concatenate([1.0001 + jnp.sum(a * b, axis=-1, keepdims=True), jnp.cross(a, b)], -1))


def solve(
    qpos: Float[Array, "time 76"],
    pose: kinematics.Pose,
    limbs: Limbs,
    target: Float[Array, "time sides=2 3"],
    world_from_end: Float[Array, "time sides=2 4"],
) -> Float[Array, "time 76"]:
    """`pose` gives each limb's root, and the turn of its upper bone to start from. Out of reach, a limb points."""
    upper, middle, end = limbs
    hinges = skeleton.BODY_HINGES[middle - 1]
    angles, line = qpos[:, 7 + hinges], target - pose.joints[:, upper]
    a, b = np.linalg.norm(skeleton.OFFSETS[limbs[1:]], axis=-1)

    # The law of cosines, for a joint whose first hinge flexes, whose second leans and whose third only twists.
    product = 2 * a * b * jnp.cos(angles[..., 1])
    reach = jnp.sqrt(a**2 + b**2 + product)
    softness = ARM_SOFTNESS if limbs is ARMS else LEG_SOFTNESS
    distance = reach - softness * jax.nn.softplus((reach - jnp.linalg.norm(line, axis=-1)) / softness)
    flexion = jnp.arccos(jnp.clip((distance**2 - a**2 - b**2) / product, -0.9, 1))
    angles = angles.at[..., 0].set(flexion * np.sign(skeleton.HINGE_RANGES[hinges[:, 0]].sum(axis=-1)))
    flex, lean, twist = jnp.unstack(rotations.about(skeleton.HINGE_AXES[hinges], angles), axis=-2)
    upper_from_middle = rotations.multiply(rotations.multiply(flex, lean), twist)

    span = skeleton.OFFSETS[middle] + rotations.rotate(upper_from_middle, skeleton.OFFSETS[end])
    world_from_upper = pose.world_from_body[:, upper]
    world_from_upper = rotations.multiply(
        _shortest_arc(rotations.rotate(world_from_upper, span), line), world_from_upper
    )
    parents = [
        pose.world_from_body[:, skeleton.PARENTS[upper]],
        rotations.multiply(world_from_upper, upper_from_middle),
    ]
    children = jnp.concatenate([world_from_upper, world_from_end], axis=1)
    local = rotations.multiply(rotations.inverse(jnp.concatenate(parents, axis=1)), children)
    return with_rotations(qpos.at[:, 7 + hinges].set(angles), np.concatenate([upper, end]), local)
