"""Fitting feet to steps. A foot is given by its ball and its heading; scenes have a leading axis over time."""

import numpy as np
from jaxtyping import Float
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from egomjx.body import rotations
from egomjx.motion.scene import STEP, Scene

HEEL, MIDDLE, TOE = -0.19, -0.05, 0.06  # m ahead of the ball.
ROOM = 0.05  # m between a planted foot's centre line and the side of a step.
SWING_ROOM = 0.2  # m from the middle of a swinging foot, within which it must be above a step.

Balls = Float[np.ndarray, "time feet=2 2"]
PerFoot = Float[np.ndarray, "time feet=2"]


def _along(balls: Balls, heading: PerFoot, distance: float) -> Float[np.ndarray, "time feet=2 3"]:
    return balls @ np.eye(2, 3) + distance * rotations.rotate(rotations.about(rotations.Z, heading), rotations.X)


def _for_each_foot(scene: Scene) -> Scene:
    return Scene(*(field[:, None] for field in scene))


def level(scene: Scene | None, balls: Balls, heading: PerFoot, margin: float = 0.0) -> PerFoot:
    """The height of what is under the middle of each foot."""
    if scene is None:
        return np.zeros_like(heading)
    return _for_each_foot(scene).ground(_along(balls, heading, MIDDLE), margin)


def support(scene: Scene | None, balls: Balls, heading: PerFoot, swinging: PerFoot) -> PerFoot:
    """The level of a planted foot. A swinging one rises before a step, and stays up until it is past."""
    under = level(scene, balls, heading)
    airborne = swinging * np.concatenate([swinging[:1], swinging[:-1]])
    cleared = maximum_filter1d(level(scene, balls, heading, SWING_ROOM), 3, axis=0)
    eased = gaussian_filter1d(np.where(airborne, cleared, under), 1.2, axis=0, mode="nearest")
    return np.where(airborne, eased, under)


def clear_of_steps(scene: Scene | None, balls: Balls, heading: PerFoot, swinging: PerFoot) -> Balls:
    """Moves a foot that would be planted with its toe or heel in a step. A swing makes up the difference."""
    if scene is None:
        return balls
    steps, shift = _for_each_foot(scene), np.zeros_like(balls)
    higher = (steps.kind == STEP) & (steps.top > level(scene, balls, heading)[..., None] + 0.01)
    middle = steps.local(_along(balls, heading, MIDDLE))[..., :2]
    side = np.eye(2)[np.argmax(np.abs(middle) - steps.size[..., :2] / 2, axis=-1)] * np.sign(middle)
    outwards = rotations.rotate(steps.world_from_object, side @ np.eye(2, 3))[..., :2]
    for end in (HEEL, TOE):
        point, reach = steps.local(_along(balls + shift, heading, end))[..., :2], steps.size[..., :2] / 2 + ROOM
        depth = np.sum(np.abs(side) * reach - side * point, axis=-1) * (higher & (np.abs(point) < reach).all(axis=-1))
        deepest = depth.argmax(axis=-1)[..., None, None]
        shift += np.take_along_axis(depth[..., None] * outwards, deepest, axis=-2)[..., 0, :]
    planted = (1 - swinging * np.concatenate([swinging[:1], swinging[:-1]]))[..., None]
    eased = gaussian_filter1d(maximum_filter1d(planted, 5, axis=0) * shift, 2, axis=0, mode="nearest")
    return balls + np.where(planted, shift, eased)
