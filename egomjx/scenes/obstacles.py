"""Puts obstacles close to where a body passes."""

from dataclasses import replace

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import Scene
from egomjx.scenes import surface

CLEARANCE = (0.12, 0.4)  # m between an obstacle and the nearest part of the body.
SIZES = ((0.3, 0.3, 0.4), (0.8, 0.8, 1.8))  # m: the least and greatest depth, width and height.
SHORTEST_WALK = 1.5  # m

_START = 1.2  # m from the path. The largest obstacle there is still clear of the body.
_PLACES = 12  # To try along a walk, which may double back through the first ones.


def beside(motion: Motion, seed: int) -> Motion | None:
    """The motion with an obstacle added beside its path; None if it goes nowhere, or leaves no room for one."""
    path = motion.qpos[:, :2] @ np.array([1, 1j])
    ahead = path[FPS:] - path[:-FPS]
    if np.abs(path - path[0]).max() < SHORTEST_WALK or not ahead.any():
        return None
    random, centres = np.random.default_rng(seed), surface.spheres(kinematics.forward(motion.qpos))
    briskness = np.abs(ahead) ** 2
    for frame in random.choice(len(ahead), _PLACES, p=briskness / briskness.sum()):
        side = random.choice([1j, -1j]) * ahead[frame] / abs(ahead[frame])
        if (obstacle := near(centres, path[frame + FPS // 2], side, random)) is not None:
            scene = obstacle.lasting(len(motion))
            return replace(motion, scene=scene if motion.scene is None else Scene.of(motion.scene, scene))
    return None


def near(
    centres: Float[np.ndarray, "8 24 time 3"], place: complex, side: complex, random: np.random.Generator
) -> Scene | None:
    """An obstacle in the direction `side` from a place on the path, as x + iy; None if the body leaves no room.

    `centres` are from `surface.spheres`.
    """
    size, heading = random.uniform(*SIZES), random.uniform(-np.pi, np.pi)
    wanted, away = random.uniform(CLEARANCE[0] + 0.01, CLEARANCE[1] - 0.01), _START
    pelvis = centres[0, 0, :, :2] @ np.array([1, 1j])
    nearby = centres[:, :, np.abs(pelvis - place) < 2.5 * _START]
    # Moving by the gap that is left cannot overshoot. The few frames that come closest are enough to steer by.
    for _ in range(8):
        position = place + away * side
        obstacle = Scene.single("obstacle", (position.real, position.imag), size, heading)
        gaps = surface.gaps(nearby, obstacle).min(axis=(0, 2))
        if abs(gaps.min() - wanted) < 0.01:
            return obstacle if surface.gaps(centres, obstacle).min() > CLEARANCE[0] else None
        nearby, away = nearby[:, :, gaps < gaps.min() + 0.3], away - (gaps.min() - wanted)
    return None
