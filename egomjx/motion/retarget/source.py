"""A matched capture, stood upright in our world at the humanoid's size."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations, skeleton
from egomjx.motion.capture import WORLD_FROM_Y_UP, Capture
from egomjx.motion.retarget.geometry import dot, frame, length, squared_up, swing
from egomjx.motion.retarget.matching import Match, limb_length

Axis = Literal["x", "y", "z", "-x", "-y", "-z"]
AXES: dict[Axis, np.ndarray] = dict(zip(Axis.__args__, np.vstack([np.eye(3), -np.eye(3)]), strict=True))  # type: ignore[attr-defined]

LEG_LENGTH = float(length(skeleton.OFFSETS[skeleton.bodies("left_knee", "left_ankle")]).sum())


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


def guess_up(capture: Capture, match: Match) -> Axis:
    """The axis along which the body stands. For one that lies down throughout, the format's usual axis."""
    places = capture.pose.joints / limb_length(capture, match.legs)
    shoulders = places[:, [arm.base for arm in match.arms]].mean(axis=1)
    body = rotations.normalize(shoulders - places[:, [leg.end for leg in match.legs]].mean(axis=1))
    limbs = places[:, np.ravel(match.legs + match.arms)]
    usual: Axis = "z" if capture.z_up else "y"
    best = max(AXES, key=lambda axis: (body @ AXES[axis]).mean())
    if np.quantile(body @ AXES[usual], 0.9) > 0.85:
        return usual

    def gap_to_origin(axis: Axis) -> float:
        return np.quantile(np.abs((limbs @ AXES[axis]).min(axis=1)), 0.75)

    # Lying along an axis looks like standing along it, but for where the floor is.
    return usual if gap_to_origin(usual) < 0.5 and gap_to_origin(best) > 0.5 else best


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


def stand_up(capture: Capture, match: Match, up: Axis) -> Source:
    turn = world_from_file(capture, up)
    joints = rotations.rotate(turn, capture.pose.joints) * LEG_LENGTH / limb_length(capture, match.legs)
    world_from_joint = rotations.multiply(turn, capture.pose.world_from_body)
    return Source(capture, match, joints, world_from_joint, rest_from_body(capture, match))
