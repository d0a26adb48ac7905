"""How far the humanoid's solids are from a scene's."""

from itertools import product

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, rotations, skeleton
from egomjx.motion.scene import Scene


def _spheres(shape: skeleton.Shape) -> Float[np.ndarray, "8 3"]:
    """A box's corners, or points along a capsule's axis, in the body's frame."""
    corners = np.array(list(product((-1, 1), repeat=3))) * shape.size
    points = corners if shape.kind == "box" else np.linspace(-1, 1, 8)[:, None] * [0, 0, shape.size[1]]
    return shape.position + rotations.rotate(shape.body_from_shape, points)


_POINTS = np.array([_spheres(shape) for shape in skeleton.SHAPES])

RADII = np.array([0 if shape.kind == "box" else shape.size[0] for shape in skeleton.SHAPES])
"""Of each body's spheres."""


def spheres(pose: kinematics.Pose) -> Float[np.ndarray, "8 24 time 3"]:
    """The centres of spheres that stand for each body. Time comes last, so that they broadcast against a scene."""
    turned = rotations.to_matrix(pose.world_from_body) @ _POINTS.swapaxes(1, 2)
    return (pose.joints[..., None] + turned).transpose(3, 1, 0, 2)


def gaps(centres: Float[np.ndarray, "8 24 time 3"], scene: Scene) -> Float[np.ndarray, "24 time objects"]:
    """From each body to each object, and negative inside. The scene may or may not have an axis over time."""
    return scene.distance(centres).min(axis=0) - RADII[:, None, None]
