"""One physics step of one humanoid."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from egomjx.body import rotations
from egomjx.body.arrays import Array
from egomjx.physics.dense import constraints, contacts, solver
from egomjx.physics.dense.contacts import Contacts
from egomjx.physics.dense.tree import DOFS, HINGES, Inertia, Placed, Tree, dynamics, place
from egomjx.physics.objects import Slots
from egomjx.physics.state import Action, State

# The rows that are solved for. Two flat feet make 48, a seat or a box about 24 more.
FLAT_ROWS = 48
FURNISHED_ROWS = 80
ITERATIONS = 8

Collider = Callable[[Placed, Float[Array, "3"], Slots], tuple[Contacts, Int[Array, ""]]]
"""The contacts with friction among objects, given where the pelvis is. With how many more there were."""


def step(tree: Tree, collide: Collider, state: State, action: Action, slots: Slots | None) -> State:
    """As `mj_step`. With slots, the state's vectors go on to cover the moving box."""
    model, (qpos, qvel, warm_start) = tree.model, state[:3]
    placed, inertia = place(tree, qpos), Inertia(model.body_mass[tree.ids], model.body_inertia[tree.ids])
    if slots is None:
        rough, unseen, room = contacts.on_floor(tree, placed, qpos[2]), 0, FLAT_ROWS
    else:
        (rough, unseen), room = collide(placed, qpos[:3], slots), FURNISHED_ROWS
        inertia = Inertia(jnp.append(inertia.mass[:-1], slots.mass), jnp.vstack([inertia.moments[:-1], slots.inertia]))
    mass, force = dynamics(tree, placed, inertia, qvel, action.assist, state.gravity)
    force += jnp.pad(_torques(tree, qpos[7 : 7 + HINGES], qvel[6:DOFS], action.target), (6, model.nv - DOFS))
    smooth = contacts.between_legs(tree, placed)
    rows, dropped = constraints.rows(tree, placed, rough, smooth, qpos, qvel, warm_start, room)
    qacc = solver.acceleration(rows, mass, force, ITERATIONS)

    qvel = qvel + model.opt.timestep * qacc
    move = model.opt.timestep * qvel
    parts = [_moved(qpos[:7], move[:6]), qpos[7 : 7 + HINGES] + move[6:DOFS]]
    parts += [_moved(qpos[-7:], move[-6:])] if tree.has_box else []
    overflow = None if state.overflow is None else jnp.maximum(state.overflow, dropped + 4 * unseen)
    return State(jnp.concatenate(parts), qvel, qacc, overflow=overflow, gravity=state.gravity)


def _torques(tree: Tree, angle: Array, rate: Array, target: Array) -> Float[Array, " hinges"]:
    """Of the motors, and of the hinges' own springs and dampers."""
    model = tree.model
    motor = model.actuator_gainprm[:, 0] * target
    motor += model.actuator_biasprm[:, 1] * angle + model.actuator_biasprm[:, 2] * rate
    passive = model.jnt_stiffness[1 : 1 + HINGES] * angle + model.dof_damping[6:DOFS] * rate
    return jnp.clip(motor, *np.transpose(model.actuator_forcerange)) - passive


def _moved(qpos: Float[Array, "7"], move: Float[Array, "6"]) -> Float[Array, "7"]:
    turned = rotations.multiply(qpos[3:], rotations.from_rotvec(move[3:]))
    return jnp.concatenate([qpos[:3] + move[:3], rotations.normalize(turned)])
