"""Where the feet stand, before anything is known of the ground."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy import ndimage

from egomjx.body.kinematics import Pose
from egomjx.motion.motion import FPS
from egomjx.retarget import feet
from egomjx.retarget.geometry import length, rate
from egomjx.retarget.legs import ANKLES, HIPS

STILL_FOOT = 0.2  # m/s of the stillest corner of a sole.
SHORTEST_HOLD = 0.2  # s
STANDING_LEG = 0.7  # m from ankle up to hip. A foot on the rung of a stool is never so far below it.
SAME_LEVEL = 0.08  # m. Captured soles on one level differ by less, and steps by more.


class Foothold(NamedTuple):
    """A time for which a foot is still, and which the body stands on."""

    foot: int
    frames: slice
    height: float

    sole: Float[np.ndarray, "4 2"]
    """The x and y of the heel's two corners, then the ball's."""


def runs(flags: Bool[np.ndarray, "time"], seconds: float = 0.0) -> list[slice]:
    """The unbroken stretches of true values that last at least so long."""
    found = ndimage.find_objects(ndimage.label(flags)[0])
    return [run for (run,) in found if run.stop - run.start >= seconds * FPS]


def soles(pose: Pose) -> Float[np.ndarray, "time 2 4 3"]:
    return feet.on_foot(pose.joints[:, ANKLES], pose.world_from_body[:, ANKLES], feet.SOLE)


def footholds(pose: Pose) -> list[Foothold]:
    """In order of time."""
    corners = soles(pose)
    still, heights = length(rate(corners)).min(axis=-1) < STILL_FOOT, corners[..., 2].min(axis=-1)
    standing = pose.joints[:, HIPS, 2] - pose.joints[:, ANKLES, 2] > STANDING_LEG
    holds = [
        Foothold(foot, run, float(np.median(heights[run, foot])), np.median(corners[run, foot, :, :2], axis=0))
        for foot in range(2)
        for run in runs(still[:, foot], SHORTEST_HOLD)
        if standing[run, foot].any()
    ]
    return sorted(holds, key=lambda hold: hold.frames.start)


def by_level(holds: list[Foothold]) -> list[list[Foothold]]:
    """From the lowest level up."""
    levels: list[list[Foothold]] = []
    for hold in sorted(holds, key=lambda hold: hold.height):
        if not levels or hold.height - height_of(levels[-1]) > SAME_LEVEL:
            levels.append([])
        levels[-1].append(hold)
    return levels


def height_of(level: list[Foothold]) -> float:
    return float(np.median([hold.height for hold in level]))
