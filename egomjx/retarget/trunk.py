"""The orientation of the pelvis, spine, collars, neck and head, from a source with any number of such joints."""

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.retarget.geometry import dot, frame, length, ramp, rate, squared_up, swing, unrotate
from egomjx.retarget.source import Source

SPINE_PLACES = {"spine1": 0.43, "spine2": 0.62}  # The middle of each, as a share of the way from hips to shoulders.
MAX_HEAD_OFFSET = np.radians(40)  # rad. More than this is a posture, not a badly placed headband.

Turns = Float[np.ndarray, "time 4"]


def _midpoint(source: Source, joints: list[int]) -> Float[np.ndarray, "time 3"]:
    return source.joints[:, joints].mean(axis=1)


def _calibrated(source: Source, joint: int, left: Float[np.ndarray, "time 3"]) -> Turns:
    """A trunk joint's orientation, with our axes in place of the rig's."""
    world_from_joint = source.world_from_joint[:, joint]
    joint_from_body = source.rest_from_body
    if joint_from_body is None:
        hips, shoulders = ([limb.base for limb in limbs] for limbs in (source.match.legs, source.match.arms))
        up = _midpoint(source, shoulders) - _midpoint(source, hips)
        usual = frame(*(unrotate(world_from_joint, axis).mean(axis=0) for axis in (up, left)))
        # Such rigs lay an axis along each bone, so what is left over is the clip's posture.
        joint_from_body = squared_up(usual, within=np.radians(35))
    return rotations.multiply(world_from_joint, joint_from_body)


def spine(source: Source) -> dict[str, Turns]:
    """The pelvis and three spine bodies, each turned as the source is at the same height."""
    capture = source.capture
    hips, shoulders = ([limb.base for limb in limbs] for limbs in (source.match.legs, source.match.arms))
    pelvis, chest = capture.fork(*hips), capture.fork(*shoulders)
    chain = [pelvis, *(joint for joint in capture.lineage(chest) if joint not in capture.lineage(pelvis))]
    turns = [_calibrated(source, pelvis, source.direction(*hips[::-1]))]
    turns += [_calibrated(source, joint, source.direction(*shoulders[::-1])) for joint in chain[1:]]
    base = _midpoint(source, hips)
    axis = _midpoint(source, shoulders) - base
    starts = np.mean(dot(source.joints[:, chain] - base[:, None], axis[:, None]), axis=0) / (
        dot(axis, axis).mean() + 1e-9
    )
    starts = np.maximum.accumulate(np.clip([0, *starts[1:], 1], 0, 1))
    middles = (starts[1:] + starts[:-1]) / 2
    bodies = {"pelvis": turns[0], "spine3": turns[-1]}
    for name, place in SPINE_PLACES.items():
        index, fraction = divmod(np.interp(place, middles, np.arange(len(chain))), 1)
        bodies[name] = rotations.slerp(turns[int(index)], turns[min(int(index) + 1, len(chain) - 1)], fraction)
    return bodies


def head(source: Source, world_from_chest: Turns, level: bool) -> dict[str, Turns]:
    """The head, and a neck that takes half of its turn."""
    if source.match.head is None:
        return {"neck": world_from_chest, "head": world_from_chest}
    world_from_head = _calibrated(source, source.match.head, rotations.rotate(world_from_chest, rotations.Y))
    if level:
        world_from_head = _levelled(world_from_head, world_from_chest, _midpoint(source, [source.match.head]))
    return {"neck": rotations.slerp(world_from_chest, world_from_head, 0.5), "head": world_from_head}


def _levelled(world_from_head: Turns, world_from_chest: Turns, path: Float[np.ndarray, "time 3"]) -> Turns:
    """Takes out the tilt that the head has while the body is upright, above all while it walks."""
    upright = ramp(rotations.rotate(world_from_chest, rotations.Z)[:, 2], np.cos(0.6), np.cos(0.3))
    weights = upright * (0.1 + ramp(length(rate(path)[:, :2]), 0.3, 0.8))
    up_in_head = weights @ unrotate(world_from_head, rotations.Z) + 0.1 * rotations.Z
    offset = rotations.to_rotvec(swing(rotations.Z, up_in_head))
    offset *= min(1, MAX_HEAD_OFFSET / (length(offset) + 1e-9))
    return rotations.multiply(world_from_head, rotations.from_rotvec(offset))


def collar(source: Source, side: int, world_from_chest: Turns) -> Turns:
    """Follows the shoulder as it shrugs or reaches from its place at rest."""
    capture, shoulder = source.capture, source.match.arms[side].base
    chest = capture.fork(*(arm.base for arm in source.match.arms))
    above = capture.lineage(shoulder)[len(capture.lineage(chest)) :]
    pivots = [joint for joint in above if length(source.joints[0, shoulder] - source.joints[0, joint]) > 0.03]
    if not pivots:
        return world_from_chest
    bone = unrotate(world_from_chest, source.joints[:, shoulder] - source.joints[:, pivots[-1]])
    if source.rest_from_body is None:
        neutral = bone.mean(axis=0)
    else:
        neutral = unrotate(source.rest_from_body, capture.rest[shoulder] - capture.rest[pivots[-1]])
    return rotations.multiply(world_from_chest, swing(neutral, bone))
