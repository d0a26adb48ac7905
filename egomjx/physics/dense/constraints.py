"""From contacts and joint limits to the solver's rows. They are chosen first, and only those get a Jacobian."""

from typing import NamedTuple

import jax.numpy as jnp
import mujoco
import numpy as np
from jaxtyping import Float, Int

from egomjx.body.arrays import Array
from egomjx.physics.dense.contacts import Contacts, least
from egomjx.physics.dense.solver import Rows
from egomjx.physics.dense.tree import HINGES, Placed, Tree, cross

_APART = 1e30  # Sorts after every row that touches.


class _Candidates(NamedTuple):
    """Rows with no Jacobian yet: what one would be made of."""

    wrench: Float[Array, "rows 6"]
    """Of a unit force, about the pelvis."""

    where: Float[Array, "rows 3"]
    """The two bodies of a contact, with -1 for the world; and a limit's degree of freedom, with its push's sign."""

    distance: Float[Array, " rows"]

    rates: Float[Array, "rows 2"]
    """How fast it parts, and how fast that would grow under the last step's acceleration."""

    softness: Float[Array, "rows 6"]
    """See `_softness`."""


def _softness(model: mujoco.MjModel, solref: np.ndarray, solimp: np.ndarray, inverse_weight: np.ndarray) -> np.ndarray:
    """MuJoCo's stiffness and damping; its least and greatest impedance, and the depth between them; and the weight."""
    if (solref <= 0).any() or (solimp[:, 3:] != (0.5, 2)).any():
        raise ValueError("Only a time constant in solref, and solimp's default midpoint and power, are implemented.")
    time_constant, greatest = np.maximum(solref[:, 0], 2 * model.opt.timestep), solimp[:, 1]
    spring = [1 / (greatest * time_constant * solref[:, 1]) ** 2, 2 / (greatest * time_constant)]
    return np.column_stack([*spring, solimp[:, :3], inverse_weight])


def _of_contacts(tree: Tree, contacts: Contacts, rates: Float[Array, "bodies 12"], friction: bool) -> _Candidates:
    """With friction, each has a row for each of its pyramid's four edges."""
    model = tree.model
    bodies = model.geom_bodyid[np.column_stack([model.pair_geom1, model.pair_geom2])]
    weight, slope = model.body_invweight0[bodies, 0].sum(axis=1), model.pair_friction[:, 0]
    weight = weight * (2 * slope**2 * (1 + slope**2) / model.opt.impratio if friction else 1)
    softness = contacts.pair @ _softness(model, model.pair_solref, model.pair_solimp, weight)
    first, second = tree.index[bodies.T, None] == np.arange(len(tree.ids))
    parting = (contacts.pair @ (1.0 * second - first)) @ rates
    where = contacts.pair @ np.pad(tree.index[bodies], ((0, 0), (0, 1))).astype(float)
    directions = [contacts.normal]
    if friction:
        sideways = (contacts.tangent, cross(contacts.normal, contacts.tangent))
        slope = (contacts.pair @ slope)[:, None]
        directions = [contacts.normal + sign * slope * side for side in sideways for sign in (1, -1)]
    position, parting, where, distance, softness = (
        jnp.concatenate([each] * len(directions))
        for each in (contacts.position, parting, where, contacts.distance, softness)
    )
    force = jnp.concatenate(directions)
    wrench = jnp.concatenate([cross(position, force), force], axis=-1)
    return _Candidates(wrench, where, distance, (parting.reshape(-1, 2, 6) * wrench[:, None]).sum(axis=-1), softness)


def _of_limits(tree: Tree, qpos: Array, rates: Float[Array, "dofs 2"]) -> _Candidates:
    model, joints, dofs = tree.model, slice(1, 1 + HINGES), np.arange(6, 6 + HINGES)
    above, below = qpos[7 : 7 + HINGES] - model.jnt_range[joints, 0], model.jnt_range[joints, 1] - qpos[7 : 7 + HINGES]
    sign = jnp.where(above < below, 1.0, -1.0)[:, None]
    softness = _softness(model, model.jnt_solref[joints], model.jnt_solimp[joints], model.dof_invweight0[dofs])
    where = sign * np.outer(dofs, [0, 0, 1]) - np.array([1, 1, 0])
    return _Candidates(np.zeros((HINGES, 6)), where, jnp.minimum(above, below), sign * rates[6 : 6 + HINGES], softness)


def rows(
    tree: Tree,
    placed: Placed,
    rough: Contacts,
    smooth: Contacts,
    qpos: Float[Array, " positions"],
    qvel: Float[Array, " dofs"],
    warm_start: Float[Array, " dofs"],
    room: int,
) -> tuple[Rows, Int[Array, ""]]:
    """For contacts with friction and without, and the hinges' limits. With how many touch and found no room.

    Those are left out that `warm_start` satisfies with most to spare.
    """
    motions = placed.motions
    if tree.has_box:  # A contact joins two trees, so all must be about one point.
        motions += jnp.pad(cross(placed.roots[tree.dof_body], motions[:, :3]), ((0, 0), (3, 0)))
    rates: Array = tree.moved_by @ jnp.concatenate([motions * qvel[:, None], motions * warm_start[:, None]], axis=-1)
    kinds = (
        _of_contacts(tree, rough, rates, friction=True),
        _of_contacts(tree, smooth, rates, friction=False),
        _of_limits(tree, qpos, jnp.stack([qvel, warm_start], axis=-1)),
    )
    wrench, where, distance, rates, softness = (jnp.concatenate(field) for field in zip(*kinds, strict=True))
    spring, damping, low, high, width, inverse_weight = jnp.unstack(softness, axis=-1)
    depth = jnp.clip(-distance / width, 0, 1)
    impedance = low + (high - low) * jnp.where(depth < 0.5, 2 * depth**2, 1 - 2 * (1 - depth) ** 2)
    stiffness = impedance / ((1 - impedance) * inverse_weight)
    reference = -damping * rates[:, 0] - spring * impedance * distance
    spare = jnp.where(distance < 0, rates[:, 1] - reference, _APART)

    kept = least(spare, jnp.column_stack([wrench, where, stiffness, reference, spare]), room)
    first, second, limit, stiffness, reference, spare = jnp.unstack(kept[:, 6:, None], axis=1)

    def moves(body: Array) -> Array:
        """MuJoCo numbers the bodies depth first, so those that a joint moves are a range."""
        return 1.0 * ((tree.dof_body <= body) & (body <= tree.last_moved))

    jacobian = (moves(second) - moves(first)) * (kept[:, :6] @ motions.T)
    jacobian += jnp.sign(limit) * (jnp.abs(limit) == np.arange(len(qvel)))
    touching = spare < _APART  # The other rows are left with nothing that could make them push.
    chosen = Rows(touching * jacobian, stiffness[:, 0], jnp.where(touching, reference, -1)[:, 0], spare[:, 0] < 0)
    return chosen, jnp.maximum((distance < 0).sum() - room, 0)
