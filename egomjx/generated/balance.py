"""Places the pelvis so that the body needs no force but the floor's, and fits the legs under it."""

import numpy as np
from jaxtyping import Float
from scipy.linalg import solve_banded
from scipy.ndimage import maximum_filter1d

from egomjx.body import kinematics, legs, rotations, skeleton
from egomjx.generated.curves import smooth
from egomjx.generated.feet import Feet
from egomjx.motion.motion import FPS

GRAVITY = 9.81  # m/s².
ROUNDS = 5  # Height and balance depend on each other. Each round cuts the error several times over.
SLACK = 0.009  # m by which a moving leg stays short of straight, where the least change of length snaps the knee.
BRISK_FOOT = 1.0  # m/s, the speed at which a leg has most of its slack.

_THIGH, _SHIN, _FOOT, _TOES = (part[0] for part in (legs.HIPS, legs.KNEES, legs.ANKLES, legs.TOES))
_SHARES = skeleton.MASSES / skeleton.MASSES.sum()
_ABOVE_LEGS = 1 - 2 * _SHARES[[_THIGH, _SHIN, _FOOT, _TOES]].sum()
_FOLLOWS_PELVIS = 0.85  # How far the centre of mass moves with the pelvis while the feet stay put.


def pendulum(
    pressure: Float[np.ndarray, "time 2"],
    height: Float[np.ndarray, "time"],
    ground: Float[np.ndarray, "time"] | float = 0,
) -> Float[np.ndarray, "time 2"]:
    """The path of a mass at this height whose zero-moment point is `pressure`: p = x − z ẍ / (g + z̈).

    Stepped forwards in time it would topple. Solved for all frames at once, from rest to rest, it is tridiagonal.
    On a step, z is measured from the `ground` there.
    """
    upward = np.pad(np.diff(height, 2), 1) * FPS**2
    weight = (height - ground) / np.maximum(GRAVITY + upward, 0.3 * GRAVITY) * FPS**2
    diagonal = 1 + 2 * weight
    diagonal[[0, -1]] -= weight[[0, -1]]
    return solve_banded((1, 1), np.stack([np.roll(-weight, 1), diagonal, np.roll(-weight, -1)]), pressure)


def balance(
    posture: Float[np.ndarray, "time 76"],
    feet: Feet,
    squat: Float[np.ndarray, "time"],
    knee_bend: float,
    highest: Float[np.ndarray, "time"] | float = np.inf,
) -> Float[np.ndarray, "time 76"]:
    """The posture on its feet, as tall as the legs allow less `squat`, with its mass on the pendulum's path.

    The pelvis stays under `highest`, even where the legs could lift it further.
    """
    hips = legs.hips(posture)
    foot_speed = np.linalg.norm(np.gradient(feet.ankles, axis=0), axis=-1) * FPS
    reach = legs.length(knee_bend) - SLACK * np.tanh(smooth(foot_speed, 0.05) / BRISK_FOOT)

    def pelvis_over(place: Float[np.ndarray, "time 2"]) -> Float[np.ndarray, "time 3"]:
        span = np.sum((place[:, None] + hips[..., :2] - feet.ankles[..., :2]) ** 2, axis=-1)
        ceilings = feet.ankles[..., 2] + np.sqrt(np.maximum(reach**2 - span, 0.1)) - hips[..., 2]
        return np.column_stack([place, _smooth_under(np.minimum(ceilings.min(axis=-1), highest)) - squat])

    # Only the legs change shape from here on, so the whole body's kinematics are needed just once.
    pose = kinematics.forward(posture)
    above_legs = kinematics.centre_of_mass(pose) - _legs_part(
        hips, pose.joints[:, legs.KNEES], pose.joints[:, legs.ANKLES], pose.world_from_body[:, legs.ANKLES]
    )
    pelvis = pelvis_over(pendulum(feet.pressure, skeleton.OFFSETS[0, 2] - squat))
    for remaining in reversed(range(ROUNDS)):
        placed_hips = pelvis[:, None] + hips
        knees = legs.knees(placed_hips, feet.ankles, feet.world_from_foot)
        centre = above_legs + _ABOVE_LEGS * pelvis + _legs_part(placed_hips, knees, feet.ankles, feet.world_from_foot)
        pelvis[:, :2] += (pendulum(feet.pressure, centre[:, 2], feet.ground) - centre[:, :2]) / _FOLLOWS_PELVIS
        if remaining:  # The last round must not change the height that it has just balanced.
            pelvis = pelvis_over(pelvis[:, :2])
    return legs.solve(np.column_stack([pelvis, posture[:, 3:]]), feet.ankles, feet.world_from_foot)


def _legs_part(
    hips: Float[np.ndarray, "time 2 3"],
    knees: Float[np.ndarray, "time 2 3"],
    ankles: Float[np.ndarray, "time 2 3"],
    world_from_foot: Float[np.ndarray, "time 2 4"],
) -> Float[np.ndarray, "time 3"]:
    """The legs' terms in the centre of mass. Each bone's own centre is on its axis, and the toes count as straight."""
    centres = skeleton.MASS_CENTRES
    thighs = hips + (hips - knees) * centres[_THIGH, 2] / legs.THIGH
    shins = knees + (knees - ankles) * centres[_SHIN, 2] / legs.SHIN
    about_ankle = _SHARES[_FOOT] * centres[_FOOT] + _SHARES[_TOES] * (skeleton.OFFSETS[_TOES] + centres[_TOES])
    feet = (_SHARES[_FOOT] + _SHARES[_TOES]) * ankles + rotations.rotate(world_from_foot, about_ankle)
    return (_SHARES[_THIGH] * thighs + _SHARES[_SHIN] * shins + feet).sum(axis=1)


def _smooth_under(ceiling: Float[np.ndarray, "time"]) -> Float[np.ndarray, "time"]:
    """A smooth curve close under one with cusps, which come where one leg takes over from the other."""
    curve = smooth(ceiling, 0.07)
    for _ in range(4):
        curve -= smooth(maximum_filter1d(np.maximum(curve - ceiling, 0), 3), 0.07)
    return curve
