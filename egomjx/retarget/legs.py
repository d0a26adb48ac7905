"""Two-bone inverse kinematics for the legs, and what it takes to keep them out of each other."""

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations, skeleton
from egomjx.body.kinematics import Pose
from egomjx.retarget.geometry import STRETCH, across, assemble, dot, envelope, frame, length, two_bones

HIPS, KNEES, ANKLES, TOES = (
    skeleton.bodies(f"left_{part}", f"right_{part}") for part in ("hip", "knee", "ankle", "foot")
)
THIGH, SHIN = length(skeleton.OFFSETS[[KNEES[0], ANKLES[0]]])
REACH = STRETCH * (THIGH + SHIN)
KNEE_LEVER = 0.15  # m. A knee that is shifted sideways by this much turns its leg by 45°.

# Thigh, shin and foot as the capsules that collide in the MJCF. The foot's fits inside its box.
_SHAPES = [skeleton.SHAPES[body] for body in (HIPS[0], KNEES[0], ANKLES[0])]
_RADII = np.array([_SHAPES[0].size[0], _SHAPES[1].size[0], _SHAPES[2].size[1]])
_HALVES = np.array([[0, 0, _SHAPES[0].size[1]], [0, 0, _SHAPES[1].size[1]], [_SHAPES[2].size[0] - 0.01, 0, 0]])
_CENTRES = np.array([shape.position for shape in _SHAPES]) + np.outer([0, 0, 1], [0.02, 0, 0.01])
_LEFT, _RIGHT = np.array([(0, 0), (0, 1), (1, 0), (1, 1), (1, 2), (2, 1), (2, 2)]).T

Pairs = Float[np.ndarray, "time 2 3"]


def lengths(pose: Pose) -> Float[np.ndarray, "time 2"]:
    """From hip to ankle, as the thigh and shin are turned."""
    thigh, shin = (rotations.rotate(pose.world_from_body[:, bodies], rotations.Z) for bodies in (HIPS, KNEES))
    return np.minimum(length(THIGH * thigh + SHIN * shin), REACH)


def reach(pose: Pose, ankles: Pairs, knee_shifts: Pairs | float = 0.0) -> Pose:
    """Bends the legs so that the ankles get there, or as near as they can.

    Knees point as before, or as near to their shifts as they can.
    """
    world_from_body, pelvis = pose.world_from_body.copy(), pose.joints[:, 0]
    span = ankles - pose.joints[:, HIPS]
    line = rotations.normalize(span)
    ahead = rotations.normalize(np.cross(line, rotations.rotate(world_from_body[:, HIPS], rotations.Y)))
    ahead = rotations.normalize(KNEE_LEVER * ahead + across(knee_shifts + np.zeros_like(line), line))
    for bodies, bone in zip((HIPS, KNEES), two_bones(span, ahead, THIGH, SHIN), strict=True):
        world_from_body[:, bodies] = frame(-bone, np.cross(ahead, line))
    return assemble(pelvis, world_from_body)


def overlaps(pose: Pose) -> Float[np.ndarray, "time pair 3"]:
    """For each colliding pair, the shortest move of the left leg's part that would free it."""
    bodies = np.stack([HIPS, KNEES, ANKLES], axis=1)
    centres = pose.joints[:, bodies] + rotations.rotate(pose.world_from_body[:, bodies], _CENTRES)
    halves = rotations.rotate(pose.world_from_body[:, bodies], _HALVES)
    between, left, right = centres[:, 0, _LEFT] - centres[:, 1, _RIGHT], halves[:, 0, _LEFT], halves[:, 1, _RIGHT]
    a, b, c, d, e = dot(left, left), dot(left, right), dot(right, right), dot(left, between), dot(right, between)
    on_left = np.clip((b * e - c * d) / (a * c - b * b + 1e-12), -1, 1)
    on_right = np.clip((b * on_left + e) / c, -1, 1)
    on_left = np.clip((b * on_right - d) / a, -1, 1)
    gap = between + on_left[..., None] * left - on_right[..., None] * right
    return rotations.normalize(gap) * np.maximum(_RADII[_LEFT] + _RADII[_RIGHT] - length(gap), 0)[..., None]


def parting(pose: Pose) -> tuple[Float[np.ndarray, "time 3"], Float[np.ndarray, "time 3"]]:
    """Smooth moves of the left knee and ankle, relative to the right, that take the legs out of each other."""
    moves = overlaps(pose)

    def widest(moves: np.ndarray) -> np.ndarray:
        return envelope(np.maximum(moves, 0).max(axis=1), 2) - envelope(np.maximum(-moves, 0).max(axis=1), 2)

    return widest(moves[:, :4]), widest(moves) * [1, 1, 0]
