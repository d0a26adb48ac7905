"""Fitting feet to steps. A foot is given by its ball and its heading; scenes have a leading axis over time."""

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.body.arrays import Array, namespace
from egomjx.estimation.filters import dilate, previous, smooth
from egomjx.motion.scene import STEP, Scene

HEEL, MIDDLE, TOE = -0.19, -0.05, 0.06  # m ahead of the ball.
ROOM = 0.05  # m between a planted foot's centre line and the side of a step.
SWING_ROOM = 0.2  # m from the middle of a swinging foot, within which it must be above a step.

Balls = Float[Array, "time feet=2 2"]
PerFoot = Float[Array, "time feet=2"]


def _along(balls: Balls, heading: PerFoot, distance: float) -> Float[Array, "time feet=2 3"]:
    xp = namespace(balls, heading)
    ahead = balls + distance * xp.stack([xp.cos(heading), xp.sin(heading)], axis=-1)
    return xp.concatenate([ahead, xp.zeros_like(ahead[..., :1])], axis=-1)


def _for_each_foot(scene: Scene) -> Scene:
    return Scene(*(field[:, None] for field in scene))


def airborne(swinging: PerFoot) -> PerFoot:
    """A foot is still on the ground at the frame in which its swing begins."""
    return swinging * previous(swinging)


def level(scene: Scene | None, balls: Balls, heading: PerFoot, margin: float = 0.0) -> PerFoot:
    """The height of what is under the middle of each foot."""
    if scene is None:
        return namespace(heading).zeros_like(heading)
    return _for_each_foot(scene).ground(_along(balls, heading, MIDDLE), margin)


def support(scene: Scene | None, balls: Balls, heading: PerFoot, swinging: PerFoot) -> PerFoot:
    """The level of a planted foot. A swinging one rises before a step, and stays up until it is past."""
    xp, under, aloft = namespace(balls), level(scene, balls, heading), airborne(swinging)
    cleared = dilate(level(scene, balls, heading, SWING_ROOM), 1)
    return xp.where(aloft, smooth(xp.where(aloft, cleared, under), 1.2), under)


def pelvis_drop(
    leg: Float[Array, "time feet=2 3"], swinging: PerFoot, reach: float, most: float
) -> Float[Array, " time"]:
    """How far to lower the pelvis for a planted foot that is out of `reach`. Each `leg` is from ankle to hip."""
    xp = namespace(leg)
    excess = leg[..., 2] - xp.sqrt(xp.maximum(reach**2 - xp.sum(leg[..., :2] ** 2, axis=-1), 0))
    return smooth(dilate(xp.clip(excess * (1 - airborne(swinging)), 0, most).max(axis=1), 2), 2)


def clear_of_steps(scene: Scene | None, balls: Balls, heading: PerFoot, swinging: PerFoot) -> Balls:
    """Moves a foot that would be planted with its toe or heel in a step. A swing makes up the difference."""
    if scene is None:
        return balls
    xp, steps = namespace(balls), _for_each_foot(scene)
    higher = (steps.kind == STEP) & (steps.top > level(scene, balls, heading)[..., None] + 0.01)
    middle, half = steps.local(_along(balls, heading, MIDDLE)), steps.size / 2
    side = (xp.argmax((xp.abs(middle) - half)[..., :2], axis=-1)[..., None] == np.arange(3)) * xp.sign(middle)
    outwards, shift = rotations.rotate(steps.world_from_object, side)[..., :2], xp.zeros_like(balls)
    for end in (HEEL, TOE):
        point = steps.local(_along(balls + shift, heading, end))
        inside = higher & (xp.abs(point) < half + ROOM)[..., :2].all(axis=-1)
        depth = xp.sum(xp.abs(side) * (half + ROOM) - side * point, axis=-1) * inside
        deepest = depth.argmax(axis=-1)[..., None, None]
        shift += xp.take_along_axis(depth[..., None] * outwards, deepest, axis=-2)[..., 0, :]
    planted = (1 - airborne(swinging))[..., None]
    return balls + xp.where(planted, shift, smooth(dilate(planted, 2) * shift, 2))
