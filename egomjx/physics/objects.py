"""Scenes in the simulation. The model has a few slots, and at each frame the nearest objects are put in them."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from egomjx.motion.scene import BOX, NOTHING, Scene

FIXED_SLOTS = 3
"""Enough for two feet on a stair. One more slot holds the box that can move."""

_PARKED = np.array([0, 0, 1000.0])  # Where the moving slot is when there is no box.
_BURIED = np.array([0, 0, -100.0])  # And a fixed one, when there is nothing for it.
_KNEE_DROP = np.array([0, 0, 0.5])  # m below the pelvis: nearness is judged from here.


class Objects(NamedTuple):
    """Each humanoid's own scene."""

    scene: Scene

    velocity: Float[Array, "*batch objects 6"]
    """As a free joint's in MuJoCo."""

    @classmethod
    def at_rest(cls, scene: Scene) -> "Objects":
        scene = Scene(jnp.asarray(scene.kind, jnp.int32), *(jnp.asarray(field, jnp.float32) for field in scene[1:]))
        return cls(scene, jnp.zeros((*scene.kind.shape, 6), jnp.float32))

    def rearranged(self, scene: Scene) -> "Objects":
        """For one humanoid: as this frame's scene has them, but for the boxes, which stay where they were pushed."""
        kept, given = (self.scene.kind == BOX) & (scene.kind == BOX), Objects.at_rest(scene)
        return jax.tree.map(lambda old, new: jnp.where(kept, old.T, new.T).T, self, given)


class Slots(NamedTuple):
    """What MuJoCo's model and data are given. The moving slot is last."""

    half_size: Float[Array, "*batch slots 3"]
    mocap_pos: Float[Array, "*batch fixed 3"]
    mocap_quat: Float[Array, "*batch fixed 4"]
    mass: Float[Array, "*batch"]
    inertia: Float[Array, "*batch 3"]
    qpos: Float[Array, "*batch 7"]
    qvel: Float[Array, "*batch 6"]


def fill(objects: Objects, root: Float[Array, "3"]) -> tuple[Slots, Int[Array, ""]]:
    """For one humanoid. Gives also which object is the moving one, or an index past the end."""
    scene = jax.tree.map(lambda *parts: jnp.concatenate(parts), objects.scene, Scene.empty(FIXED_SLOTS + 1))
    distance = scene.distance(root - _KNEE_DROP)
    mover = jnp.where((scene.kind == BOX).any(), jnp.where(scene.kind == BOX, distance, jnp.inf).argmin(), -1)
    mover %= scene.objects
    fixed, box = scene.at(jnp.argsort(distance.at[mover].set(jnp.inf))[:FIXED_SLOTS]), scene.at(mover)
    squares = box.size**2
    slots = Slots(
        half_size=jnp.concatenate([fixed.size, box.size[None]]) / 2,
        mocap_pos=jnp.where(fixed.kind[:, None] == NOTHING, _BURIED, fixed.centre),
        mocap_quat=fixed.world_from_object,
        mass=box.mass,
        inertia=box.mass * (squares.sum() - squares) / 12,
        qpos=jnp.concatenate([jnp.where(box.kind == NOTHING, _PARKED, box.centre), box.world_from_object]),
        qvel=objects.velocity.at[mover].get(mode="fill", fill_value=0),
    )
    return slots, mover


def put_back(objects: Objects, mover: Int[Array, ""], qpos: Float[Array, "7"], qvel: Float[Array, "6"]) -> Objects:
    """For one humanoid. Every other object has stood still."""
    scene = objects.scene._replace(
        centre=objects.scene.centre.at[mover].set(qpos[:3], mode="drop"),
        world_from_object=objects.scene.world_from_object.at[mover].set(qpos[3:], mode="drop"),
    )
    return Objects(scene, jnp.zeros_like(objects.velocity).at[mover].set(qvel, mode="drop"))
