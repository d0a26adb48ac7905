"""Where the bodies are, their mass matrix, and the forces that act with no contact.

A spatial vector has its angular part first, is along the world's axes, and is about the root of its own tree.
"""

from typing import NamedTuple

import jax.numpy as jnp
import mujoco
import numpy as np
from jaxtyping import Float

from egomjx.body import rotations, skeleton
from egomjx.body.arrays import Array

BODIES, HINGES = len(skeleton.BODIES), len(skeleton.HINGES)
DOFS = 6 + HINGES


class Tree:
    """The constants of a model whose moving bodies are the humanoid's, and perhaps a free box after them."""

    def __init__(self, model: mujoco.MjModel) -> None:
        self.model, self.ids = model, np.unique(model.dof_bodyid)
        self.has_box = len(self.ids) > BODIES
        self.index = np.full(model.nbody, -1)  # Of each of MuJoCo's bodies here. Those that cannot move have -1.
        self.index[self.ids] = np.arange(len(self.ids))
        parents, self.dof_body = self.index[model.body_parentid[self.ids]], self.index[model.dof_bodyid]
        self.parent = (parents[:, None] == np.arange(len(parents))).astype(float)
        self.ancestors = np.linalg.inv(np.eye(len(parents)) - self.parent).round()  # With the body itself.
        self.moved_by = self.ancestors[:, self.dof_body]
        self.chain = np.tril(self.moved_by[self.dof_body])  # The degrees of freedom from the root down to each.
        self.last_moved = np.array([column.nonzero()[0].max() for column in self.moved_by.T])
        # What carries an axis along: all that is above it, except that a free joint's turns do not carry each other.
        free_turn = np.isin(np.arange(model.nv), [3, 4, 5, DOFS + 3, DOFS + 4, DOFS + 5])
        self.carried_by = self.chain * ~np.outer(free_turn, free_turn)
        self.axes = model.jnt_axis[1 : 1 + HINGES].reshape(-1, 3, 3)


class Inertia(NamedTuple):
    """Of the moving bodies, in their principal frames."""

    mass: Float[Array, " bodies"]
    moments: Float[Array, "bodies 3"]


class Placed(NamedTuple):
    joints: Float[Array, "bodies 3"]
    """From the root of each one's own tree."""

    roots: Float[Array, "bodies 3"]
    """Where that root is, from the pelvis."""

    world_from_body: Float[Array, "bodies 4"]

    motions: Float[Array, "dofs 6"]
    """The spatial velocity that each degree of freedom gives: MuJoCo's `cdof`."""


def cross(a: Array, b: Array) -> Array:
    (ax, ay, az), (bx, by, bz) = jnp.unstack(a, axis=-1), jnp.unstack(b, axis=-1)
    return jnp.stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx], axis=-1)


def place(tree: Tree, qpos: Float[Array, " positions"]) -> Placed:
    first, second, third = jnp.unstack(rotations.about(tree.axes, qpos[7 : 7 + HINGES].reshape(-1, 3)), axis=1)
    later = rotations.multiply(second, third)
    free = [qpos[None, 3:7], qpos[None, -4:]]
    local = jnp.concatenate([free[0], rotations.multiply(first, later), *free[1:] * tree.has_box])
    turns = local = rotations.normalize(local)
    jump = tree.parent
    while jump.any():  # Each round doubles the length of chain that is composed, so four reach the fingers.
        above = jump @ turns + np.outer(1 - jump.sum(axis=1), rotations.IDENTITY)
        turns, jump = rotations.multiply(above, turns), jump @ jump
    bones = rotations.rotate(tree.parent @ turns, tree.model.body_pos[tree.ids]) * tree.parent.sum(axis=1)[:, None]
    joints = tree.ancestors @ bones

    # A hinge's axis in its body's frame is turned back by the hinges after it. A free joint turns about the body's own.
    back = [rotations.rotate(rotations.inverse(q), tree.axes[:, index]) for index, q in enumerate((later, third))]
    own = jnp.stack([*back, tree.axes[:, 2]], axis=1)
    axes = rotations.rotate(turns[:, None], jnp.concatenate([np.eye(3)[None], own, *[np.eye(3)[None]] * tree.has_box]))
    turning = jnp.concatenate([axes, cross(joints[:, None], axes)], axis=-1).reshape(-1, 6)
    sliding: Array = np.eye(6)[3:]
    motions = jnp.concatenate([sliding, turning[: DOFS - 3], *[sliding, turning[DOFS - 3 :]] * tree.has_box])
    roots = (np.arange(len(tree.ids)) >= BODIES)[:, None] * (qpos[-7:-4] - qpos[:3] if tree.has_box else np.zeros(3))
    return Placed(joints, roots, turns, motions)


def _momentum(inertia: Float[Array, "n 10"], velocity: Float[Array, "n 6"]) -> Float[Array, "n 6"]:
    """An inertia is a mass, its first moment, and the xx, yy, zz, yz, zx and xy of its tensor. So inertias add."""
    mass, moment, (xx, yy, zz, yz, zx, xy) = inertia[:, :1], inertia[:, 1:4], jnp.unstack(inertia[:, 4:], axis=-1)
    spin, linear, (x, y, z) = velocity[:, :3], velocity[:, 3:], jnp.unstack(velocity[:, :3], axis=-1)
    angular = jnp.stack([xx * x + xy * y + zx * z, xy * x + yy * y + yz * z, zx * x + yz * y + zz * z], axis=-1)
    return jnp.concatenate([angular + cross(moment, linear), mass * linear - cross(moment, spin)], axis=-1)


def _about_root(tree: Tree, placed: Placed, inertia: Inertia) -> tuple[Float[Array, "bodies 10"], Array]:
    """With the centres of mass."""
    model, mass = tree.model, inertia.mass[:, None]
    centre = placed.joints + rotations.rotate(placed.world_from_body, model.body_ipos[tree.ids])
    principal = rotations.rotate(model.body_iquat[tree.ids, None], np.eye(3))
    x, y, z = jnp.unstack(rotations.rotate(placed.world_from_body[:, None], principal), axis=-1)
    own = [(inertia.moments * a * b).sum(axis=1) for a, b in ((x, x), (y, y), (z, z), (y, z), (z, x), (x, y))]
    x, y, z = jnp.unstack(centre, axis=-1)
    shifted = jnp.stack([y * y + z * z, z * z + x * x, x * x + y * y, -y * z, -z * x, -x * y], axis=-1)
    return jnp.concatenate([mass, mass * centre, jnp.stack(own, axis=-1) + mass * shifted], axis=-1), centre


def dynamics(
    tree: Tree,
    placed: Placed,
    inertia: Inertia,
    qvel: Float[Array, " dofs"],
    assist: Float[Array, "6"],
    gravity: Float[Array, ""] | None = None,
) -> tuple[Float[Array, "dofs dofs"], Float[Array, " dofs"]]:
    """The lower triangle of the mass matrix, and the force of gravity, of the bodies' motion and of the assist.

    These are the composite rigid body and the recursive Newton-Euler algorithms, with each recursion as a product.
    """
    (bodies, centre), motions = _about_root(tree, placed, inertia), placed.motions
    momenta = _momentum(tree.moved_by.T @ bodies, motions)
    mass = tree.chain * (momenta @ motions.T) + np.diag(tree.model.dof_armature)

    rates = motions * qvel[:, None]
    velocity, carrier = tree.moved_by @ rates, tree.carried_by @ rates
    spin, linear = carrier[:, :3], carrier[:, 3:]
    turned = [cross(spin, rates[:, :3]), cross(spin, rates[:, 3:]) + cross(linear, rates[:, :3])]
    falling = np.pad(tree.model.opt.gravity, (3, 0)) * (1 if gravity is None else gravity)
    acceleration = tree.moved_by @ jnp.concatenate(turned, axis=-1) - falling
    momentum, spin, linear = _momentum(bodies, velocity), velocity[:, :3], velocity[:, 3:]
    turned = [cross(spin, momentum[:, :3]) + cross(linear, momentum[:, 3:]), cross(spin, momentum[:, 3:])]
    needed = _momentum(bodies, acceleration) + jnp.concatenate(turned, axis=-1)
    helping = jnp.concatenate([assist[3:] + cross(centre[0], assist[:3]), assist[:3]])
    spare = np.eye(len(tree.ids))[:, :1] * helping - needed
    return mass, ((tree.moved_by.T @ spare) * motions).sum(axis=-1)
