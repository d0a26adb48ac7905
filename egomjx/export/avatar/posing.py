"""The humanoid's motion on a rig: each bone turned as its body is, and then the legs bent to keep the feet planted."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.linalg import solve_banded

from egomjx.body import kinematics, rotations, skeleton
from egomjx.export.avatar import soles
from egomjx.export.avatar.rig import Rig
from egomjx.motion.motion import Motion
from egomjx.retarget.geometry import across, dot, length, ramp, swing
from egomjx.retarget.matching import LEG, SIDES

PLANTED_SPEEDS = (0.5, 0.1)  # m/s at the humanoid's size, from a foot that swings to one that stands.
HOLD_SECONDS = 5.0  # Over which a planted foot that is held back gives way to the leg's own pose.
DRIFT_SECONDS = 2.0  # Over which the body, carried on by feet of another shape, returns to the scaled path.
RELEASE_SECONDS = 0.06  # The same in the air, and the time in which weight passes from one foot to the other.
HIPS_APART = 2 * skeleton.OFFSETS[skeleton.BODIES.index("left_hip"), 1]
MOST_STEADYING = np.radians(12)  # Of the pelvis. Beyond that it does not sway, but leans or lies.
MOST_LEVELLING = np.radians(55)  # Of a foot. More would bend the ankle too far in kneeling or lying.
SPARE_LIFT = 0.02  # Of a foot's length: a slight tilt is left as it is.
NEAR = 0.01  # m. A point of the sole that is so much higher than another has 1/e of its weight.


class Pose(NamedTuple):
    """Where each link is, in our axes and the character's unit of length."""

    places: Float[np.ndarray, "time link 3"]
    world_from_link: Float[np.ndarray, "time link 4"]


def pose(rig: Rig, motion: Motion, fps: float, anchor: Float[np.ndarray, "time 3"] | None = None) -> Pose:
    """Travel is scaled by the legs' length, about a point of the floor: `anchor` in metres, or where it starts."""
    if anchor is None:
        anchor = motion.qpos[:1, :3] * [1, 1, 0] * motion.scale
    human = kinematics.forward(np.asarray(motion.qpos, float))
    joints = human.joints - anchor[:, None] / motion.scale
    turns = np.empty((len(motion), len(rig.links), 4))
    for at, link in enumerate(rig.links):
        first, second = (human.world_from_body[:, body] for body in link.bodies)
        turns[:, at] = rotations.slerp(first, second, np.array(link.blend)) if link.blend else first

    legs = np.array([[rig.index[f"{side}_{part}"] for part in LEG] for side in SIDES])
    bones = length(np.array([link.offset for link in rig.links])[legs[:, 1:]])
    size = bones.sum() / 2 / soles.LEG_LENGTH
    _steady(turns, np.subtract(*(rig.links[hip].offset for hip in legs[:, 0])) / size)
    toes = [rig.index.get(f"{side}_foot", ankle) for side, ankle in zip(SIDES, legs[:, 2], strict=True)]
    feet = _owners(legs[:, 2], np.array(toes))
    wanted = _soles(joints, human.world_from_body, _owners(skeleton.FEET[:2], skeleton.FEET[2:]), soles.HUMANOID)
    lifts = joints[:, skeleton.FEET[:2], 2] - wanted[..., 2].min(axis=2) + soles.HUMANOID[0, 2]
    _level(rig, turns, feet, size * lifts)

    places = _places(rig, turns)
    hips = joints[:, skeleton.bodies("left_hip", "right_hip")].mean(axis=1)
    places += (size * hips - places[:, legs[:, 0]].mean(axis=1))[:, None]
    own = _soles(places, turns, feet, rig.soles)
    shifts, support = _planting(own / size, wanted, fps)
    targets = places[:, legs[:, 2]] + size * shifts
    shift = size * (support[..., None] * shifts).sum(axis=1)
    # The hips come down as far as a foot that bears weight needs them to.
    spans = targets - places[:, legs[:, 0]] - shift[:, None]
    shift[:, 2] -= (np.maximum(length(spans) - bones.sum(axis=1), 0) * ramp(support, 0, 0.3)).max(axis=1)
    places += shift[:, None]
    for leg, target in zip(legs, targets.swapaxes(0, 1), strict=True):
        _reach(places, turns, leg, target)
    return Pose(_places(rig, turns) + (places[:, 0] + anchor)[:, None], turns)


def _places(rig: Rig, turns: np.ndarray) -> np.ndarray:
    """Forward kinematics, with the pelvis at the origin."""
    places = np.zeros((*turns.shape[:2], 3))
    for at, link in enumerate(rig.links[1:], start=1):
        places[:, at] = places[:, link.parent] + rotations.rotate(turns[:, link.parent], link.offset)
    return places


def _owners(ankles: np.ndarray, toes: np.ndarray) -> np.ndarray:
    """For each foot, the joint that carries each point of its sole."""
    return np.where(soles.ON_TOES, toes[:, None], ankles[:, None])


def _soles(places: np.ndarray, turns: np.ndarray, owners: np.ndarray, points: np.ndarray) -> np.ndarray:
    return places[:, owners] + rotations.rotate(turns[:, owners], points)


def _steady(turns: np.ndarray, hips_apart: Float[np.ndarray, "3"]) -> None:
    """Sways wide hips less, so that one is no further above the other than the humanoid's."""
    left = rotations.rotate(turns[:, 0], rotations.Y)
    excess = left[:, 2] * max(1 - HIPS_APART / length(hips_apart), 0)
    roll = MOST_STEADYING * np.tanh(excess / MOST_STEADYING)
    turns[:, 0] = rotations.multiply(rotations.from_rotvec(roll[:, None] * np.cross(rotations.Z, left)), turns[:, 0])


def _level(rig: Rig, turns: np.ndarray, feet: np.ndarray, lifts: Float[np.ndarray, "time 2"]) -> None:
    """Tilts a large foot less, so that it raises its ankle only by `lifts`. Otherwise the knee would have to fold."""
    for foot, points, lift in zip(feet, rig.soles, np.maximum(lifts.T, 0), strict=True):
        tilted = turns[:, foot]
        upright = rotations.to_rotvec(swing(rotations.rotate(tilted, rotations.Z), rotations.Z))
        toes = rig.links[foot[1]].offset * (foot[1] != foot[0])
        allowed, kept = lift + SPARE_LIFT * length(np.ptp(points, axis=0) + toes), np.ones(len(turns))
        least = 1 - MOST_LEVELLING / np.maximum(length(upright).max(axis=1), MOST_LEVELLING)
        for _ in range(3):
            sole = rotations.rotate(turns[:, foot], points)
            sole[:, soles.ON_TOES] += rotations.rotate(turns[:, foot[:1]], toes)
            raised = points[0, 2] - sole[..., 2].min(axis=1)
            kept = np.maximum(kept * (allowed + 1e-12) / (np.maximum(raised, allowed) + 1e-12), least)
            turns[:, foot] = rotations.multiply(rotations.from_rotvec((1 - kept)[:, None, None] * upright), tilted)


def _planting(
    own: Float[np.ndarray, "time 2 6 3"], wanted: Float[np.ndarray, "time 2 6 3"], fps: float
) -> tuple[Float[np.ndarray, "time 2 3"], Float[np.ndarray, "time 2"]]:
    """How far to move each foot, and its share of the body's weight.

    A foot is as high as the humanoid's. Along the floor it keeps its own stance, which may be wider, and is moved
    only so that the point on which it stands slides no more than the humanoid's does.
    """
    heights = wanted[..., 2].min(axis=2)
    contact = _lowest(wanted[1:, ..., 2] + wanted[:-1, ..., 2], 2 * NEAR)[..., None]
    own_steps, steps = ((contact * np.diff(points, axis=0)).sum(axis=2) for points in (own, wanted))
    planted = ramp(length(steps) * fps, *PLANTED_SPEEDS)
    hold, release = (planted**2 * HOLD_SECONDS * fps) ** 2, (RELEASE_SECONDS * fps) ** 2
    support = _smoothest(_lowest(heights, 2 * NEAR), np.full(len(own) - 1, release / 4), np.zeros((len(own) - 1, 2)))
    slip, drift = (steps - own_steps)[..., :2], (DRIFT_SECONDS * fps) ** 2
    shared = ((support[1:] * planted)[..., None] * slip).sum(axis=1)
    body = _smoothest(np.zeros((len(own), 2)), np.full(len(own) - 1, drift), drift * shared)
    shifts = np.empty((len(own), 2, 3))
    for foot in range(2):
        pull = hold[:, foot, None] * slip[:, foot] + release * np.diff(body, axis=0)
        shifts[:, foot, :2] = _smoothest(body, hold[:, foot] + release, pull)
    shifts[..., 2] = heights - own[..., 2].min(axis=2)
    return shifts, support


def _lowest(heights: np.ndarray, scale: float) -> np.ndarray:
    """Weights along the last axis that add up to 1. A hard choice would make the body jump."""
    weights = np.exp((heights.min(axis=-1, keepdims=True) - heights) / scale)
    return weights / weights.sum(axis=-1, keepdims=True)


def _smoothest(near: np.ndarray, stiffness: np.ndarray, pull: np.ndarray) -> np.ndarray:
    """The x over time that minimises |x - near|² + stiffness |Δx - pull / stiffness|²."""
    before, after = np.append(0, stiffness), np.append(stiffness, 0)
    forces = near - np.diff(np.pad(pull, ((1, 1), (0, 0))), axis=0)
    return solve_banded((1, 1), np.array([-before, 1 + before + after, -after]), forces)


def _reach(places: np.ndarray, turns: np.ndarray, leg: np.ndarray, target: np.ndarray) -> None:
    """Turns the thigh and shin so that the ankle is at the target, or as near as it gets. The knee stays a hinge."""
    hip, knee, ankle = places[:, leg].swapaxes(0, 1)
    thigh, shin, span = knee - hip, ankle - knee, target - hip
    upper, lower, axis = length(thigh), length(shin), rotations.rotate(turns[:, leg[0]], rotations.Y)
    # About the hinge, thigh · shin is a constant plus a cosine of the bend. The span's length fixes it.
    flat_thigh, flat_shin = across(thigh, axis), across(shin, axis)
    needed = (dot(span, span) - upper**2 - lower**2) / 2 - dot(thigh, axis) * dot(shin, axis)
    bend = np.arccos(np.clip(needed / (length(flat_thigh) * length(flat_shin) + 1e-30), -1, 1))
    present = np.arctan2(dot(np.cross(flat_thigh, flat_shin), axis), dot(flat_thigh, flat_shin))
    flex = rotations.about(axis, bend - present)
    aim = swing((thigh + rotations.rotate(flex, shin)) / upper[:, None], span / upper[:, None])
    turns[:, leg[0]] = rotations.multiply(aim, turns[:, leg[0]])
    turns[:, leg[1]] = rotations.multiply(rotations.multiply(aim, flex), turns[:, leg[1]])
