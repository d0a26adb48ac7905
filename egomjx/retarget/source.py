"""A matched capture, stood upright in our world at the humanoid's size."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations, skeleton
from egomjx.motion.capture import WORLD_FROM_Y_UP, Capture
from egomjx.retarget.geometry import dot, frame, length, ramp, rate, squared_up, swing
from egomjx.retarget.matching import Match, limb_length

Axis = Literal["x", "y", "z", "-x", "-y", "-z"]
AXES: dict[Axis, np.ndarray] = dict(zip(get_args(Axis), np.vstack([np.eye(3), -np.eye(3)]), strict=True))

LEG_LENGTH = float(length(skeleton.OFFSETS[skeleton.bodies("left_knee", "left_ankle")]).sum())
TRAVEL_FACTORS = (0.8, 1.25)  # Performers from about 2.15 m down to 1.4 m.


@dataclass(frozen=True, eq=False)
class Source:
    """What retargeting reads. The floor's height is not yet known."""

    capture: Capture
    match: Match

    joints: Float[np.ndarray, "time joint 3"]
    """In metres, scaled so that the legs are as long as the humanoid's."""

    world_from_joint: Float[np.ndarray, "time joint 4"]

    rest_from_body: Float[np.ndarray, "4"] | None
    """Which way the rest pose stands and faces. None if it is no pose at all, as when every bone lies along X."""

    def direction(self, start: int, end: int) -> Float[np.ndarray, "time 3"]:
        return rotations.normalize(self.joints[:, end] - self.joints[:, start])


def guess_up(capture: Capture, match: Match, likely: Axis | None = None) -> Axis:
    """The axis along which the body stands. For one that lies down throughout, the format's usual axis.

    A `likely` axis is overruled only by a body that stands along another: on a floor at 0, or far from its own.
    """
    places = capture.pose.joints / limb_length(capture, match.legs)
    shoulders = places[:, [arm.base for arm in match.arms]].mean(axis=1)
    body = rotations.normalize(shoulders - places[:, [leg.end for leg in match.legs]].mean(axis=1))
    limbs = places[:, np.ravel(match.legs + match.arms)]
    usual: Axis = "z" if capture.z_up else "y"
    best = max(AXES, key=lambda axis: (body @ AXES[axis]).mean())

    def gap_to_origin(axis: Axis) -> float:
        return np.quantile(np.abs((limbs @ AXES[axis]).min(axis=1)), 0.75)

    soles = sole_normals(capture, match)
    # Near the origin both ways have a floor at about 0. But one who stands has the soles flat on it.
    floor = np.quantile((limbs @ AXES[likely or usual]).min(axis=1), [0.1, 0.9])
    flat = soles is not None and np.median((soles @ AXES[best]).min(axis=1)) > 0.9
    if floor[0] > -0.05 and floor[1] < 0.2 and not (flat and abs(np.median((places @ AXES[best]).min(axis=1))) < 0.1):
        return likely or usual
    if likely:
        floored = gap_to_origin(best) < min(0.3, gap_to_origin(likely))
        filmed = soles is not None and gap_to_origin(likely) > 0.5 and np.quantile(soles @ AXES[best], 0.25) > 0.6
        return best if (body @ AXES[best]).mean() > 0.7 and (floored or filmed) else likely
    if np.quantile(body @ AXES[usual], 0.9) > 0.85:
        return usual
    # Lying along an axis looks like standing along it, but for where the floor is.
    return usual if gap_to_origin(usual) < 0.5 < gap_to_origin(best) else best


def world_from_file(capture: Capture, up: Axis) -> Float[np.ndarray, "4"]:
    """Tips `up` onto the format's usual axis by the shortest way, then follows the format's convention."""
    if capture.z_up:
        return swing(AXES[up], rotations.Z)
    return rotations.multiply(WORLD_FROM_Y_UP, swing(AXES[up], rotations.Y))


def rest_from_body(capture: Capture, match: Match) -> Float[np.ndarray, "4"] | None:
    """The axes of a rest pose that stands on straight legs, whatever its arms do; otherwise None."""
    legs, shoulders = capture.rest[np.array(match.legs)], capture.rest[[arm.base for arm in match.arms]]
    up = rotations.normalize(shoulders.mean(axis=0) - legs[:, 2].mean(axis=0))
    left = rotations.normalize(legs[0, 0] - legs[1, 0])
    downward = np.vstack([*np.diff(legs, axis=1), legs[:, 0].mean(axis=0) - shoulders.mean(axis=0)])
    hanging = dot(rotations.normalize(downward), -up).min()
    if hanging < 0.85 or dot(rotations.normalize(shoulders[0] - shoulders[1]), left) < 0.9:
        return None
    return squared_up(frame(up, left), within=np.radians(8))


def sole_normals(capture: Capture, match: Match) -> Float[np.ndarray, "time 2 3"] | None:
    """The way that is up for each foot, in the file's world, if the rest pose stands."""
    if (rest := rest_from_body(capture, match)) is None:
        return None
    file_from_foot = capture.pose.world_from_body[:, [leg.end for leg in match.legs]]
    return rotations.rotate(file_from_foot, rotations.rotate(rest, rotations.Z))


def _travel_factor(
    joints: Float[np.ndarray, "time joint 3"], world_from_feet: Float[np.ndarray, "time 2 4"], match: Match
) -> float:
    """What the root's path must be scaled by for the lower foot to stand still, when the bones are a stand-in."""
    ankles = joints[:, [leg.end for leg in match.legs]]
    root, feet = rate(joints[:, :1]), rate(ankles)
    # An ankle stands still only while its foot is flat, and so does not roll.
    rolling = length(rate(rotations.rotate(world_from_feet, rotations.Z)))
    flat, factor = ramp(ankles[..., 2] - ankles[:, ::-1, 2], 0.0, -0.02) * ramp(rolling, 1.0, 0.2), 1.0
    for _ in range(3):
        weights = flat * ramp(length(feet + (factor - 1) * root), 0.6, 0.2)
        factor = 1 - np.sum(weights * dot(feet, root)) / (np.sum(weights * dot(root, root)) + 0.1)
    return float(np.clip(factor, *TRAVEL_FACTORS))


def stand_up(capture: Capture, match: Match, up: Axis) -> Source:
    turn = world_from_file(capture, up)
    joints = rotations.rotate(turn, capture.pose.joints) * LEG_LENGTH / limb_length(capture, match.legs)
    world_from_joint = rotations.multiply(turn, capture.pose.world_from_body)
    if capture.stand_in:
        factor = _travel_factor(joints, world_from_joint[:, [leg.end for leg in match.legs]], match)
        joints += (factor - 1) * (joints[:, :1] - joints[0, 0])
    return Source(capture, match, joints, world_from_joint, rest_from_body(capture, match))
