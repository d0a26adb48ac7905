"""Keeps hands out of the floor. Our arms may be longer than the performer's, and a capture's fingers do not bend."""

import numpy as np

from egomjx.body import rotations, skeleton
from egomjx.body.kinematics import Pose
from egomjx.retarget.geometry import assemble, envelope, length, swing, two_bones

SHOULDERS, ELBOWS, WRISTS, HANDS = (
    skeleton.bodies(f"left_{part}", f"right_{part}") for part in ("shoulder", "elbow", "wrist", "hand")
)
WRIST_HEIGHT = skeleton.SHAPES[ELBOWS[0]].size[0] + 0.005  # m, with the palm on the floor.
MAX_LIFT = 0.15  # m. A wrist that is deeper than this says that the whole body is too low.

_UPPER, _FOREARM, _PALM = length(skeleton.OFFSETS[[ELBOWS[0], WRISTS[0], HANDS[0]]])
_OUTWARD = rotations.normalize(skeleton.OFFSETS[ELBOWS])


def above_floor(pose: Pose) -> Pose:
    """Bends the elbows until the wrists are clear, then the wrists until the fingers are."""
    world_from_body = pose.world_from_body.copy()
    lift = envelope(np.clip(WRIST_HEIGHT - pose.joints[:, WRISTS, 2], 0, MAX_LIFT), 2)
    wrists = pose.joints[:, WRISTS] + lift[..., None] * rotations.Z
    hinge = rotations.rotate(world_from_body[:, SHOULDERS], np.cross(_OUTWARD, rotations.X))
    span = wrists - pose.joints[:, SHOULDERS]
    bones = two_bones(span, rotations.normalize(np.cross(span, hinge)), _UPPER, _FOREARM)
    for bodies, bone in zip((SHOULDERS, ELBOWS), bones, strict=True):
        turns = world_from_body[:, bodies]
        bent = rotations.multiply(swing(rotations.rotate(turns, _OUTWARD), bone), turns)
        world_from_body[:, bodies] = np.where(lift[..., None] > 0, bent, turns)

    fingers = rotations.rotate(world_from_body[:, WRISTS], _OUTWARD)
    rise = np.maximum(fingers[..., 2:], np.clip((WRIST_HEIGHT - wrists[..., 2:]) / (2 * _PALM), -1, 0))
    # Fingers that point straight down have no bearing of their own: they give way towards the back of the hand.
    back = rotations.rotate(world_from_body[:, WRISTS], rotations.Z)
    bearing = rotations.normalize((fingers + 3 * (rise - fingers[..., 2:]) * back)[..., :2])
    wanted = np.concatenate([bearing * np.sqrt(np.maximum(1 - rise**2, 0)), rise], axis=-1)
    for bodies in (WRISTS, HANDS):
        world_from_body[:, bodies] = rotations.multiply(swing(fingers, wanted), world_from_body[:, bodies])
    return assemble(pose.joints[:, 0], world_from_body)
