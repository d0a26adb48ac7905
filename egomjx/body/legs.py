"""Inverse kinematics of the legs, in closed form. Axes of length 2 are left, then right."""

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, rotations, skeleton

HIPS = skeleton.bodies("left_hip", "right_hip")
KNEES = skeleton.bodies("left_knee", "right_knee")
ANKLES = skeleton.bodies("left_ankle", "right_ankle")
TOES = skeleton.bodies("left_foot", "right_foot")

THIGH, SHIN = -skeleton.OFFSETS[[KNEES[0], ANKLES[0]], 2]  # m. At rest both point straight down.


def length(knee_angle: float) -> float:
    """The distance from hip to ankle."""
    return float(np.sqrt(THIGH**2 + SHIN**2 + 2 * THIGH * SHIN * np.cos(knee_angle)))


def hips(qpos: Float[np.ndarray, "... 76"]) -> Float[np.ndarray, "... 2 3"]:
    return qpos[..., None, :3] + rotations.rotate(qpos[..., None, 3:7], skeleton.OFFSETS[HIPS])


def knees(
    hips: Float[np.ndarray, "... 3"], ankles: Float[np.ndarray, "... 3"], world_from_foot: Float[np.ndarray, "... 4"]
) -> Float[np.ndarray, "... 3"]:
    """Where a knee is when it points the way its foot does. It is straight if the ankle is out of reach."""
    distance = np.linalg.norm(ankles - hips, axis=-1, keepdims=True)
    down = (ankles - hips) / distance
    ahead = rotations.normalize(np.cross(down, rotations.rotate(world_from_foot, rotations.Y)))
    along = np.clip((THIGH**2 - SHIN**2 + distance**2) / (2 * distance), -THIGH, THIGH)
    return hips + along * down + np.sqrt(THIGH**2 - along**2) * ahead


def solve(
    qpos: Float[np.ndarray, "... 76"],
    ankles: Float[np.ndarray, "... 2 3"],
    world_from_foot: Float[np.ndarray, "... 2 4"],
) -> Float[np.ndarray, "... 76"]:
    """`qpos` with its hips, knees and ankles turned to put the feet in these poses. The rest is left as it is.

    A leg that cannot reach points straight at its target. Angles are not held to the hinges' ranges.
    """
    hip = hips(qpos)
    knee = knees(hip, ankles, world_from_foot)
    foot_from_world = rotations.inverse(world_from_foot)
    thigh, shin = (rotations.rotate(foot_from_world, bone) for bone in (hip - knee, knee - ankles))

    # A frame with Z from ankle to hip and Y along the knee's axis: in it, each bone is one turn about Y.
    leg = rotations.normalize(thigh + shin)
    pitch = np.arctan2(leg[..., 0], leg[..., 2])
    foot_from_leg = rotations.multiply(
        rotations.about(rotations.Y, pitch), rotations.about(rotations.X, -np.arcsin(leg[..., 1]))
    )
    in_plane = rotations.rotate(rotations.inverse(foot_from_leg), np.stack([thigh, shin]))
    bends = rotations.about(rotations.Y, np.arctan2(in_plane[..., 0], in_plane[..., 2]))
    world_from_thigh, world_from_shin = rotations.multiply(rotations.multiply(world_from_foot, foot_from_leg), bends)

    local = np.tile(rotations.IDENTITY, (*qpos.shape[:-1], len(skeleton.BODIES), 1))
    chain = [qpos[..., None, 3:7], world_from_thigh, world_from_shin, world_from_foot]
    for bodies, parent, child in zip((HIPS, KNEES, ANKLES), chain, chain[1:], strict=False):
        local[..., bodies, :] = rotations.multiply(rotations.inverse(parent), child)
    columns = 7 + skeleton.BODY_HINGES[np.concatenate([HIPS, KNEES, ANKLES]) - 1].ravel()
    solved = qpos.copy()
    solved[..., columns] = kinematics.to_qpos(qpos[..., :3], local)[..., columns]
    return solved
