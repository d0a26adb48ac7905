"""Sitting down on the floor, lying back and getting up, from key poses. No training capture lies on its back."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, legs, rotations, skeleton
from egomjx.body.rotations import X, Y, Z
from egomjx.generated.curves import fixations, smooth, through, wander
from egomjx.generated.posture import AS_LEFT, NECK, SPINE, turns
from egomjx.motion.motion import FPS, Motion

ARM = 0.62  # m from the shoulder to the fingers.

_SHOULDERS = skeleton.bodies("left_shoulder", "right_shoulder")
_ELBOWS = skeleton.bodies("left_elbow", "right_elbow")
_BEARING = np.setdiff1d(np.arange(len(skeleton.BODIES)), [*_SHOULDERS, *_ELBOWS, *skeleton.WRISTS, *skeleton.HANDS])

Angle = float | Float[np.ndarray, "..."]


class _Key(NamedTuple):
    """In degrees. Each is one number, or one for each side."""

    pitch: Angle
    """Of the pelvis, forwards."""

    spine: Angle
    nod: Angle

    thigh: Angle
    """Forwards from straight down, in the world, and so is the shin's."""

    shin: Angle
    splay: Angle

    bearing: Angle
    """Of the arm, backwards from straight out to the side. It hangs as far as the floor lets it."""

    palm: Angle
    elbow: Angle

    seated: Angle
    """1 if the pelvis keeps its place on the floor, and 0 if the feet do."""


def _keys(random: np.random.Generator) -> list[_Key]:
    def one(low: float, high: float) -> float:
        return random.uniform(low, high)

    def each(low: float, high: float) -> np.ndarray:
        return random.uniform(low, high, 1 if random.random() < 0.5 else 2)

    def resting(pitch: float, spine: float, nod: float, bearing: np.ndarray, palm: float, elbow: Angle) -> _Key:
        knees = np.maximum(each(-40, 55), 3)  # The thighs' slope. The heels stay on the floor.
        return _Key(pitch, spine, nod, 90 + knees, 90 - knees, each(0, 25), bearing, palm, elbow, 1)

    def way_down() -> list[_Key]:
        splay = one(3, 10)
        return [
            _Key(2, 3, one(0, 30), 5, -3, splay, 0, 0, each(10, 30), 0),
            _Key(one(35, 50), one(15, 35), one(-20, 10), 60, -28, splay, 0, 0, each(20, 60), 0),
            _Key(one(15, 25), one(35, 65), one(-30, 10), 112, -33, splay, each(-40, 50), 0, each(10, 40), 0),
            _Key(one(-30, -20), one(25, 55), one(-10, 30), 152, 25, splay, each(20, 65), 0, each(5, 20), 0),
        ]

    def sitting() -> _Key:
        return resting(one(-45, -15), one(15, 45), one(-10, 35), each(-20, 65), 0, each(5, 30))

    def reclining() -> _Key:
        return resting(one(-78, -60), one(20, 45), one(10, 50), each(-50, 0), -40, each(10, 50))

    def lying() -> _Key:
        return resting(-90, one(0, 4), one(-12, 25), each(-78, -45), -90, np.maximum(each(-60, 100), 5))

    middle = [reclining(), lying(), lying(), lying(), reclining()] if random.random() < 0.75 else [sitting()] * 2
    return [*way_down(), sitting(), *middle, sitting(), *way_down()[::-1]]


def _posed(key: _Key, random: np.random.Generator) -> Float[np.ndarray, "time 76"]:
    """With the arms still held out. The key is in radians, with axes for time and side."""
    pitch, spine, nod, thigh, shin, splay, *_, seated = map(np.asarray, key)
    frames = len(pitch)
    (across, down, tilt), (twist, lean) = fixations(random, frames, 1.2, 3), 0.15 * wander(random, frames, 0.7, 2)
    upright = np.cos(pitch[:, 0]) ** 2
    local = np.tile(rotations.IDENTITY, (frames, len(skeleton.BODIES), 1))
    local[:, 0] = rotations.about(Y, pitch[:, 0])
    local[:, SPINE] = turns((Y, spine[:, 0] / 3), (Z, upright * twist / 1.5), (X, lean / 3))[:, None]
    local[:, NECK] = turns((Y, (nod[:, 0] + 0.3 * upright * down) / 2), (Z, 0.5 * across), (X, 0.2 * tilt))[:, None]
    local[:, legs.HIPS] = AS_LEFT * turns((Y, -thigh - pitch), (X, splay * np.sin(thigh / 2)), (Z, seated * splay))
    local[:, legs.KNEES] = rotations.about(Y, thigh - shin)
    local[:, legs.ANKLES] = rotations.about(Y, np.minimum(shin, 0.55))
    return kinematics.to_qpos(np.zeros((frames, 3)), local)


def _with_arms(qpos: Float[np.ndarray, "time 76"], key: _Key) -> Float[np.ndarray, "time 76"]:
    pose = kinematics.forward(qpos)
    dip = np.arcsin(np.clip((pose.joints[:, _SHOULDERS, 2] - 0.06) / ARM, 0, 0.97))
    dip = smooth(np.minimum(dip, smooth(dip, 0.15)), 0.05)
    world_from_arm = AS_LEFT * turns((Z, np.cos(dip) * np.asarray(key.bearing)), (X, -dip), (Y, np.asarray(key.palm)))
    local = np.tile(rotations.IDENTITY, (len(qpos), len(skeleton.BODIES), 1))
    collars = pose.world_from_body[:, skeleton.PARENTS[_SHOULDERS]]
    local[:, _SHOULDERS] = rotations.multiply(rotations.inverse(collars), world_from_arm)
    local[:, _ELBOWS] = AS_LEFT * rotations.about(Z, -np.asarray(key.elbow))
    columns = 7 + skeleton.BODY_HINGES[np.concatenate([_SHOULDERS, _ELBOWS]) - 1].ravel()
    posed = qpos.copy()
    posed[:, columns] = kinematics.to_qpos(qpos[:, :3], local)[:, columns]
    return posed


def lie_down(seed: int) -> Motion:
    """From standing to standing. One in four only sits."""
    random = np.random.default_rng(seed)
    keys = np.array([[np.broadcast_to(angle, 2) for angle in key] for key in _keys(random)], float)
    seated = keys[:, -1, 0]
    times = np.cumsum(random.uniform(0.5, 1.0, len(keys)) * (1 + 0.5 * seated))
    curves = smooth(through(round((times[-1] + 0.7) * FPS), times, keys, eased=False), 0.17)
    key = _Key._make([*np.moveaxis(np.radians(curves[:, :-1]), 1, 0), np.minimum(8 * curves[:, -1], 1)])

    qpos = _posed(key, random)
    pose = kinematics.forward(qpos)
    qpos[:, 2] = smooth(-kinematics.clearance(pose)[:, _BEARING].min(axis=-1), 0.04)
    feet = pose.joints[:, legs.ANKLES, :2].mean(axis=1)
    qpos[:, :2] = -np.cumsum((1 - np.asarray(key.seated)) * np.diff(feet, axis=0, prepend=feet[:1]), axis=0)
    qpos = _with_arms(qpos, key)
    qpos[:, 7:] = np.clip(qpos[:, 7:], *skeleton.HINGE_RANGES.T)
    return Motion(qpos, f"lie_{seed:03d}")
