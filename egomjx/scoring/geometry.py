"""Exact signed distances between the body's shapes and a scene's cuboids, and between its forearms and its trunk."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from egomjx.body import kinematics, rotations, skeleton
from egomjx.motion.motion import Motion
from egomjx.motion.scene import Scene

PIECE = 512  # Frames worked on at once, which bounds the memory.

# Every shape is a core grown by a radius. A capsule's core is a box with no depth or width.
_IS_BOX = np.array([shape.kind == "box" for shape in skeleton.SHAPES])
_SIZES = np.array([shape.size for shape in skeleton.SHAPES])
_CORES = np.where(_IS_BOX[:, None], _SIZES, _SIZES[:, 1:2] * rotations.Z)
_RADII = np.where(_IS_BOX, 0, _SIZES[:, 0])
_BOUNDS = np.linalg.norm(_CORES, axis=1) + _RADII
_POSITIONS = np.array([shape.position for shape in skeleton.SHAPES])
_BODY_FROM_SHAPE = np.array([shape.body_from_shape for shape in skeleton.SHAPES])

_FOREARMS = skeleton.bodies("left_elbow", "right_elbow")
_TRUNK = skeleton.bodies("pelvis", "spine1", "spine2", "spine3")

_CORNERS = np.array(list(itertools.product([-1, 1], repeat=3)))
_EDGES = np.array([(a, b) for a, b in itertools.combinations(_CORNERS, 2) if np.sum(a != b) == 1])
_AXIS = np.array([[-rotations.Z, rotations.Z]])


class Gaps(NamedTuple):
    """Pairs of a body and an object that are near each other at a frame."""

    frame: Int[np.ndarray, " pairs"]
    body: Int[np.ndarray, " pairs"]
    object: Int[np.ndarray, " pairs"]

    distance: Float[np.ndarray, " pairs"]
    """Metres in the person's world. Where they overlap, it is minus the shortest move that would part them."""


def pieces(motion: Motion) -> Iterator[Motion]:
    """The motion, cut every `PIECE` frames."""
    for start in range(0, len(motion), PIECE):
        frames = slice(start, start + PIECE)
        scene = None if motion.scene is None else Scene(*(np.asarray(field[frames]) for field in motion.scene))
        yield replace(motion, qpos=np.asarray(motion.qpos[frames]), scene=scene)


def gaps(motion: Motion, within: float) -> Gaps:
    """All pairs that are no more than `within` metres apart."""
    none = np.zeros(0, int)
    found = [Gaps(none, none, none, np.zeros(0))]
    for index, piece in enumerate(pieces(motion)):
        if piece.scene is not None:
            near = gaps_at(kinematics.forward(piece.qpos), piece.scene, within / motion.scale)
            found.append(near._replace(frame=near.frame + index * PIECE, distance=near.distance * motion.scale))
    return Gaps(*map(np.concatenate, zip(*found, strict=True)))


def gaps_at(pose: kinematics.Pose, scene: Scene, within: float) -> Gaps:
    """As `gaps`, for a few frames at the humanoid's size. A ball about the body, then about each shape, culls."""
    centres = pose.joints + rotations.rotate(pose.world_from_body, _POSITIONS)
    reach = np.max(np.linalg.norm(centres - centres[:, :1], axis=-1) + _BOUNDS, axis=1, keepdims=True)
    frame, index = np.nonzero(scene.distance(centres[:, 0]) <= reach + within)
    near = Scene(*(field[frame, index, None, None] for field in scene))
    pair, body = np.nonzero(near.distance(centres[frame])[..., 0] <= _BOUNDS + within)
    frame, index = frame[pair], index[pair]

    object_from_world = rotations.inverse(scene.world_from_object[frame, index])
    world_from_shape = rotations.multiply(pose.world_from_body[frame, body], _BODY_FROM_SHAPE[body])
    axes = rotations.to_matrix(rotations.multiply(object_from_world, world_from_shape)).swapaxes(1, 2)
    centre = rotations.rotate(object_from_world, centres[frame, body] - scene.centre[frame, index])
    half, core, radius = scene.size[frame, index] / 2, _CORES[body], _RADII[body]

    distance = _separation(centre, axes, core, half)
    # Between cores that do not meet, the separation is only a lower bound.
    unsure = (distance > 0) & (distance <= within + radius)
    for apart, edges in ((unsure & _IS_BOX[body], _EDGES), (unsure & ~_IS_BOX[body], _AXIS)):
        distance[apart] = _distance_apart(centre[apart], axes[apart], core[apart], half[apart], edges)
    kept = distance - radius <= within
    return Gaps(frame[kept], body[kept], index[kept], (distance - radius)[kept])


def forearm_depth(pose: kinematics.Pose) -> Float[np.ndarray, " time"]:
    """How far the deeper forearm is inside the trunk, at the humanoid's size. It is negative where both are clear."""
    centres = pose.joints + rotations.rotate(pose.world_from_body, _POSITIONS)
    axes = rotations.rotate(pose.world_from_body, rotations.rotate(_BODY_FROM_SHAPE, rotations.Z))
    arms, trunk = _FOREARMS[:, None], _TRUNK[None]
    apart, arm, spine = centres[:, arms] - centres[:, trunk], axes[:, arms], axes[:, trunk]
    cosine, along_arm, along_spine = (np.sum(a * b, axis=-1) for a, b in ((arm, spine), (apart, arm), (apart, spine)))
    # The nearest points of two segments, as in Ericson's Real-Time Collision Detection.
    arm_half, spine_half = _CORES[arms, 2], _CORES[trunk, 2]
    s = np.clip((cosine * along_spine - along_arm) / np.maximum(1 - cosine**2, 1e-12), -arm_half, arm_half)
    t = np.clip(along_spine + s * cosine, -spine_half, spine_half)
    s = np.clip(t * cosine - along_arm, -arm_half, arm_half)
    distance = np.linalg.norm(apart + s[..., None] * arm - t[..., None] * spine, axis=-1)
    return np.max(_RADII[arms] + _RADII[trunk] - distance, axis=(1, 2))


def _separation(
    centre: Float[np.ndarray, "n 3"],
    axes: Float[np.ndarray, "n 3 3"],
    core: Float[np.ndarray, "n 3"],
    half: Float[np.ndarray, "n 3"],
) -> Float[np.ndarray, " n"]:
    """The widest gap along the 15 axes that can separate two boxes. The second is at the origin, and not turned."""
    faces = np.broadcast_to(np.eye(3), axes.shape)
    directions = np.concatenate([faces, axes, np.cross(faces[:, :, None], axes[:, None]).reshape(-1, 9, 3)], axis=1)
    spans = np.abs(directions) @ half[..., None] + np.abs(directions @ axes.swapaxes(1, 2)) @ core[..., None]
    gap, length = (np.abs(directions @ centre[..., None]) - spans)[..., 0], np.linalg.norm(directions, axis=-1)
    # Parallel edges give no direction of their own.
    return np.divide(gap, length, out=np.full(gap.shape, -np.inf), where=length > 1e-6).max(axis=1)


def _distance_apart(
    centre: Float[np.ndarray, "n 3"],
    axes: Float[np.ndarray, "n 3 3"],
    core: Float[np.ndarray, "n 3"],
    half: Float[np.ndarray, "n 3"],
    edges: Float[np.ndarray, "edges 2 3"],
) -> Float[np.ndarray, " n"]:
    """Two boxes that do not meet are nearest at an edge of the first or at a corner of the second."""
    start, end = (centre[:, None] + (edges[:, side] * core[:, None]) @ axes for side in (0, 1))
    corners = (_CORNERS * half[:, None] - centre[:, None]) @ axes.swapaxes(1, 2)
    offsets = np.hstack([_nearest_offset(start, end - start, half[:, None]), _outside(corners, core[:, None])])
    return np.linalg.norm(offsets, axis=-1).min(axis=1)


def _outside(point: Float[np.ndarray, "... 3"], half: Float[np.ndarray, "... 3"]) -> Float[np.ndarray, "... 3"]:
    """To a point, from the nearest one of a box."""
    return point - np.clip(point, -half, half)


def _nearest_offset(
    start: Float[np.ndarray, "... 3"], step: Float[np.ndarray, "... 3"], half: Float[np.ndarray, "... 3"]
) -> Float[np.ndarray, "... 3"]:
    """From a box to a segment. The squared distance's slope rises along it, linearly between the planes of faces."""
    start, step, half = start[..., None, :], step[..., None, :], half[..., None, :]
    crossings = (np.array([[-1], [1]]) * half - start) / np.where(np.abs(step) < 1e-12, 1e-12, step)
    ends = np.broadcast_to([[0.0], [1.0]], (*crossings.shape[:-1], 1))
    knots = np.concatenate([np.clip(crossings, 0, 1), ends], axis=-1).reshape(*crossings.shape[:-2], 8, 1)
    knots = np.sort(knots, axis=-2)
    slopes = np.sum(_outside(start + knots * step, half) * step, axis=-1, keepdims=True)
    # Of each stretch between knots, this share is downhill.
    share = np.clip(-slopes[..., :-1, :] / np.maximum(np.diff(slopes, axis=-2), 1e-18), 0, 1)
    lowest = np.sum(share * np.diff(knots, axis=-2), axis=-2, keepdims=True)
    return _outside(start + lowest * step, half)[..., 0, :]
