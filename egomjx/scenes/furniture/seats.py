"""Fits a seat under a pelvis that rests where the feet cannot be holding it."""

from itertools import product

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.kinematics import Pose
from egomjx.motion.scene import Scene
from egomjx.retarget import feet, legs, support
from egomjx.retarget.geometry import envelope, length, ramp, rate, smooth
from egomjx.scenes import surface
from egomjx.scenes.furniture.checks import intrusion
from egomjx.scenes.furniture.footholds import SAME_LEVEL, runs, soles

HEIGHTS = (0.25, 0.75)  # m, from a footstool to a bar stool.
STILL_PELVIS = 0.1  # m/s
SHORTEST_SITTING = 1.0  # s
LEAST_OVERHANG = 0.05  # m by which the weight must be outside the feet, for most of a sitting.
SHIFTING = 0.15  # m that one may move between two rests and still be on the same seat.
HOVER = 0.03  # m. A seat that the thighs keep the pelvis further above than this is a worse fit.
SETTLING = (0.05, 0.025)  # m above the seat, between which the pelvis is drawn down onto it.

# In m, and from the most wanted to the least: how far the edge is ahead of the pelvis, and the seat's depth and width.
PERCHES, SIDES = (0.18, 0.14, 0.1, 0.07, 0.05), (0.42, 0.3)

_PELVIS = skeleton.SHAPES[0]


def sittings(pose: Pose) -> list[slice]:
    """The stretches for which the body is on a seat."""
    pelvis, height = pose.joints[:, 0], kinematics.clearance(pose)[:, 0]
    corners = soles(pose).reshape(len(pelvis), -1, 3).swapaxes(0, 1)
    on_floor = np.repeat(corners[..., 2].reshape(2, 4, -1).min(axis=1) < SAME_LEVEL, 4, axis=0)
    unsupported = support.outside(pose, corners, on_floor) > LEAST_OVERHANG
    upright = rotations.rotate(pose.world_from_body[:, 0], rotations.Z)[:, 2] > 0.5
    resting = (
        upright & (length(rate(smooth(pelvis, 0.1))) < STILL_PELVIS) & (HEIGHTS[0] < height) & (height < HEIGHTS[1])
    )
    rests = runs(resting, SHORTEST_SITTING)
    # One who perches with the feet underneath might be standing, unless there is known to be a seat just there.
    known = [pelvis[run].mean(axis=0) for run in rests if unsupported[run].mean() > 0.5]
    found: list[slice] = []
    for run in rests:
        if found and length(pelvis[found[-1].stop - 1 : run.stop] - pelvis[run.start]).max() < SHIFTING:
            found[-1] = slice(found[-1].start, run.stop)
        elif any(length(pelvis[run].mean(axis=0) - seat) < SHIFTING for seat in known):
            found.append(run)
    return found


def fit(pose: Pose, seated: slice) -> tuple[Pose, Scene]:
    """The roomiest seat that the body keeps out of, and the body resting on it with its feet planted."""
    pose = feet.floored(pose, np.zeros(len(pose.joints)))
    heights = kinematics.clearance(pose)[:, 0]
    top = float(np.median(heights[seated]))
    places = (pose.joints[:, 0] + rotations.rotate(pose.world_from_body[:, 0], _PELVIS.position))[:, :2] @ [1, 1j]
    forward = np.exp(1j * rotations.heading(pose.world_from_body[seated, 0])).mean()
    forward /= abs(forward)
    spots = places[seated] / forward
    spot = complex(np.quantile(spots.real, 0.9), np.median(spots.imag)) * forward

    over = ramp(np.abs(places - spot), 2 * SHIFTING, SHIFTING)
    pose = _raised(pose, smooth(over * ramp(heights - top, *SETTLING), 0.05) * (top - heights))
    pose = feet.planted_pose(pose)
    # Reaching for the floor may have drawn the pelvis down again.
    pose = _raised(pose, envelope(over * np.maximum(top - kinematics.clearance(pose)[:, 0], 0), 2))

    centres = surface.spheres(pose)
    chairs = [
        _under_thighs(_chair(spot, forward, top, *size), centres[:, :, seated]) for size in product(PERCHES, SIDES)
    ]
    spoilt = (intrusion(centres, Scene.of(*chairs)) > 0).mean(axis=0)
    chair = chairs[np.argmin(spoilt + [max(top - chair.top[0] - HOVER, 0) / HOVER for chair in chairs])]
    for _ in range(2):
        depths = -surface.gaps(surface.spheres(pose), chair)[legs.HIPS].min(axis=(0, 2))
        pose = _raised(pose, envelope(over * np.clip(depths, 0, HOVER), 2))
    return pose, chair


def _chair(spot: complex, forward: complex, top: float, perch: float, side: float) -> Scene:
    middle = spot + (perch - side / 2) * forward
    return Scene.single("chair", (middle.real, middle.imag), (side, side, top), float(np.angle(forward)))


def _under_thighs(chair: Scene, seated: Float[np.ndarray, "8 24 time 3"]) -> Scene:
    """Lowered until the thighs rest on it. They are rigid, where those on a high stool give way."""
    for _ in range(3):
        depth = -np.median(surface.gaps(seated[:, :, ::5], chair)[legs.HIPS].min(axis=0))
        chair = chair.moved(-max(depth, 0) * rotations.Z)
    return chair


def _raised(pose: Pose, heights: Float[np.ndarray, "time"]) -> Pose:
    """The feet stay where they are, as far as the legs allow."""
    return legs.reach(feet.raised(pose, heights), pose.joints[:, legs.ANKLES])
