"""The orientation of arms and legs. Bones point where the source's do, and knees and elbows bend as hinges."""

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.retarget.geometry import across, angle_about, dot, frame, length, ramp, rate, smooth, unrotate
from egomjx.retarget.matching import Limb
from egomjx.retarget.source import Source
from egomjx.retarget.trunk import Turns

Vectors = Float[np.ndarray, "time 3"]

CLEAR_BEND = np.sin(np.radians([8, 30]))  # Between these, a limb's own plane takes over from the rig's twist.
MAX_SOLE_OFFSET = np.radians([18, 30])  # rad. Further from the rest pose than this, a still foot is not on its sole.


def _hinge_axis(source: Source, limb: Limb, expected: Vectors) -> Vectors:
    """What the limb bends about. `expected` settles it for a limb that stays straight throughout."""
    upper, lower = source.direction(limb.base, limb.middle), source.direction(limb.middle, limb.end)
    world_from_joint = source.world_from_joint[:, limb.base]
    normal = np.cross(upper, lower)
    usual = unrotate(world_from_joint, normal * length(normal)[:, None] ** 2 + 2e-3 * expected).mean(axis=0)
    axis = rotations.normalize(across(rotations.rotate(world_from_joint, usual), upper))
    twist = angle_about(upper, axis, normal)
    bend = np.where(dot(upper, lower) > 0, length(normal), 1)
    # A limb that bends the other way is overstretched, not twisted by half a turn.
    trust = ramp(bend, *CLEAR_BEND) * ramp(np.abs(twist), np.radians(150), np.radians(90))
    return rotations.rotate(rotations.about(upper, twist * trust), axis)


def _bones(source: Source, limb: Limb, expected: Vectors, body_from_bone: np.ndarray) -> tuple[Turns, Turns]:
    """Both bones. `body_from_bone` takes -Z to the direction of our bone, and Y to its hinge."""
    axis = _hinge_axis(source, limb, expected)
    upper, lower = (frame(-source.direction(*ends), axis) for ends in (limb[:2], limb[1:]))
    bone_from_body = rotations.inverse(body_from_bone)
    return rotations.multiply(upper, bone_from_body), rotations.multiply(lower, bone_from_body)


def arm(source: Source, side: int, world_from_chest: Turns) -> tuple[Turns, Turns, Turns]:
    """The upper arm, the forearm and the hand."""
    limb, outward = source.match.arms[side], rotations.Y * (1 - 2 * side)
    body_from_bone = frame(-outward, np.cross(outward, rotations.X))
    expected = np.cross(source.direction(limb.base, limb.middle), rotations.rotate(world_from_chest, rotations.X))
    upper, forearm = _bones(source, limb, expected, body_from_bone)
    # At rest the wrist is straight, and in a standing rest pose the thumb points forward.
    bone = source.capture.rest[limb.end] - source.capture.rest[limb.middle]
    hinge = rotations.rotate(forearm, np.cross(outward, rotations.X))
    axis = unrotate(source.world_from_joint[:, limb.middle], hinge).mean(axis=0)
    if source.rest_from_body is not None:
        axis = 0.05 * axis + np.cross(rotations.normalize(bone), rotations.rotate(source.rest_from_body, rotations.X))
    joint_from_body = rotations.multiply(frame(-bone, axis), rotations.inverse(body_from_bone))
    hand = rotations.multiply(source.world_from_joint[:, limb.end], joint_from_body)
    # The forearm does most of the turning of a palm. It lets go of a half turn, whose sign is unknown.
    local = rotations.multiply(rotations.inverse(forearm), hand)
    twist = 2 * np.arctan(local[:, 2] / np.where(np.abs(local[:, 0]) < 1e-9, 1e-9, local[:, 0]))
    twist *= ramp(np.abs(twist), np.pi, 0.75 * np.pi)
    return upper, rotations.multiply(forearm, rotations.about(rotations.Y, 0.75 * twist)), hand


def leg(source: Source, side: int, world_from_pelvis: Turns) -> tuple[Turns, Turns, Turns]:
    """The thigh, the shin and the foot."""
    limb = source.match.legs[side]
    thigh, shin = _bones(source, limb, rotations.rotate(world_from_pelvis, rotations.Y), rotations.IDENTITY)
    return thigh, shin, _foot(source, limb, shin)


def _foot(source: Source, limb: Limb, world_from_shin: Turns) -> Turns:
    """Rigs and subjects differ in where the sole is, so it is taken to be what faces the floor in stance."""
    capture, world_from_joint = source.capture, source.world_from_joint[:, limb.end]
    if source.rest_from_body is None:
        expected = unrotate(world_from_joint, rotations.rotate(world_from_shin, rotations.Z)).mean(axis=0)
    else:
        expected = capture.rest[limb.middle] - capture.rest[limb.end]
    expected = rotations.normalize(expected)

    ankle, up = source.joints[:, limb.end], unrotate(world_from_joint, rotations.Z)
    stance = ramp(length(rate(ankle)), 0.8, 0.1) / (1 + smooth(length(rate(up)), 0.03) / 0.5) ** 2
    stance *= ramp(np.arccos(np.clip(up @ expected, -1, 1)), *MAX_SOLE_OFFSET[::-1])
    stance *= ramp(ankle[:, 2] - source.joints[:, np.ravel(source.match.legs), 2].min(axis=1), 0.08, 0.03)
    if stance.sum() > 0:
        # On tiptoe a foot is still too, but its ankle is higher.
        lowest = np.quantile(ankle[:, 2], 0.1, weights=stance, method="inverted_cdf")
        stance *= ramp(ankle[:, 2] - lowest, 0.035, 0.01)
    sole_normal = rotations.normalize(stance @ up + 0.01 * expected)

    forward = unrotate(world_from_joint, rotations.rotate(world_from_shin, rotations.X)).mean(axis=0)
    toes = capture.rest[capture.children(limb.end)] - capture.rest[limb.end]
    for toe in rotations.normalize(toes):
        if dot(across(toe, sole_normal), rotations.normalize(forward)) > 0.3:
            forward = toe
            break
    return rotations.multiply(world_from_joint, frame(sole_normal, np.cross(sole_normal, forward)))
