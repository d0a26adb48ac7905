"""Which shapes touch. On a bare floor that is spheres on a plane and pairs of capsules, each kind all at once."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import mujoco
import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.body.arrays import Array
from egomjx.physics.dense.tree import Placed, Tree

_CORNERS = np.array([[x, y, z] for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)])


class Contacts(NamedTuple):
    """Places at which two shapes may touch."""

    distance: Float[Array, " contacts"]
    """Negative where they do."""

    position: Float[Array, "contacts 3"]
    """From the pelvis."""

    normal: Float[Array, "contacts 3"]
    """From the first shape to the second."""

    tangent: Float[Array, "contacts 3"]

    pair: Float[Array, "contacts pairs"]
    """One-hot, among the model's contact pairs."""


def _in_body(model: mujoco.MjModel, geom: int, points: np.ndarray) -> np.ndarray:
    return model.geom_pos[geom] + rotations.rotate(model.geom_quat[geom], points)


def _in_world(tree: Tree, placed: Placed, geoms: np.ndarray, points: np.ndarray) -> Float[Array, "geoms points 3"]:
    chosen = np.eye(len(tree.ids))[tree.index[tree.model.geom_bodyid[geoms]]]
    poses = chosen @ jnp.concatenate([placed.joints + placed.roots, placed.world_from_body], axis=-1)
    return poses[:, None, :3] + rotations.rotate(poses[:, None, 3:], points)


def geom_poses(tree: Tree, placed: Placed, geoms: np.ndarray) -> tuple[Float[Array, "geoms 3"], Array]:
    """From the pelvis, and as rotation matrices."""
    points = np.stack([_in_body(tree.model, geom, np.eye(4, 3, -1)) for geom in geoms])
    points = _in_world(tree, placed, geoms, points)
    return points[:, 0], (points[:, 1:] - points[:, :1]).swapaxes(1, 2)


def on_floor(tree: Tree, placed: Placed, pelvis_height: Float[Array, ""]) -> Contacts:
    """A capsule touches with the spheres at its ends, and a box with its corners."""
    model, spheres = tree.model, []
    for pair in np.flatnonzero(model.geom_type[model.pair_geom1] == mujoco.mjtGeom.mjGEOM_PLANE):
        size = model.geom_size[geom := model.pair_geom2[pair]]
        box = model.geom_type[geom] == mujoco.mjtGeom.mjGEOM_BOX
        for centre in _CORNERS * size if box else np.outer([1, -1], size[1] * rotations.Z):
            spheres.append((pair, geom, _in_body(model, geom, np.stack([centre, centre + rotations.Z])), box))
    pairs, geoms, points, boxes = map(np.array, zip(*spheres, strict=True))
    centre, along = jnp.unstack(_in_world(tree, placed, geoms, points), axis=1)
    radius = ~boxes * model.geom_size[geoms, 0]
    distance = pelvis_height + centre[:, 2] - radius
    # MuJoCo lays a capsule's friction pyramid along its axis, and a box's along the world's.
    tangent = rotations.normalize((along - centre) * np.outer(~boxes, [1, 1, 0]) + 1e-6 * rotations.Y)
    position = centre - (radius + distance / 2)[:, None] * rotations.Z
    return Contacts(distance, position, np.tile(rotations.Z, (len(pairs), 1)), tangent, np.eye(model.npair)[pairs])


def between_legs(tree: Tree, placed: Placed) -> Contacts:
    """The pairs of capsules, which have no friction."""
    model = tree.model
    pairs = np.flatnonzero(model.pair_dim == 1)
    geoms = np.concatenate([model.pair_geom1[pairs], model.pair_geom2[pairs]])
    ends = np.stack([_in_body(model, g, np.outer([0, 1], model.geom_size[g, 1] * rotations.Z)) for g in geoms])
    ends = _in_world(tree, placed, geoms, ends)
    (a, b), (u, v) = jnp.split(ends[:, 0], 2), jnp.split(ends[:, 1] - ends[:, 0], 2)
    uu, uv, vv, ur, vr = ((x * y).sum(axis=-1) for x, y in ((u, u), (u, v), (v, v), (u, b - a), (v, b - a)))
    # The nearest points a + s u and b + t v: of the lines, and then of each segment to the other's point.
    s = jnp.clip((vv * ur - uv * vr) / (uu * vv - uv * uv + 1e-9), -1, 1)
    t = jnp.clip((s * uv - vr) / vv, -1, 1)
    s = jnp.clip((t * uv + ur) / uu, -1, 1)
    near, (radius, other) = a + s[:, None] * u, np.split(model.geom_size[geoms, 0], 2)
    span = b + t[:, None] * v - near
    distance, normal = jnp.linalg.norm(span, axis=-1) - radius - other, rotations.normalize(span)
    position = near + (radius + distance / 2)[:, None] * normal
    return Contacts(distance, position, normal, np.zeros((len(pairs), 3)), np.eye(model.npair)[pairs])


def least(keys: Float[Array, " n"], values: Float[Array, "n columns"], count: int) -> Float[Array, "count columns"]:
    """The rows of `values` that have the least keys, in order. Keys that agree to four digits may count as equal."""

    def by_comparing(keys: Array, values: Array) -> Array:
        """A TPU sorts and gathers a number at a time, and compares a thousand."""
        bits = jax.lax.bitcast_convert_type(keys, jnp.int32)
        ordered = jnp.where(bits < 0, bits ^ 0x7FFFFFFF, bits)  # These integers sort as their floats do.
        unique = ordered & -(1 << len(keys).bit_length()) | np.arange(len(keys), dtype=np.int32)
        rank = (unique[:, None] < unique).sum(axis=0)
        return (rank == np.arange(count)[:, None]).astype(values.dtype) @ values

    def by_sorting(keys: Array, values: Array) -> Array:
        return values[jax.lax.top_k(-keys, count)[1]]

    return jax.lax.platform_dependent(keys, values, tpu=by_comparing, default=by_sorting)
