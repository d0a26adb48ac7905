"""Places the pelvis so that the body needs no force but the floor's, and fits the legs under it."""

import numpy as np
from jaxtyping import Float
from scipy.linalg import solve_banded
from scipy.ndimage import maximum_filter1d

from egomjx.body import kinematics, legs, skeleton
from egomjx.motion.generated.curves import smooth
from egomjx.motion.generated.feet import Feet
from egomjx.motion.motion import FPS

GRAVITY = 9.81  # m/s².
ROUNDS = 5  # Height and balance depend on each other. Each round cuts the error several times over.

# With the feet fixed, the centre of mass is linear in the pelvis and the knees, as each bone's centre is on its axis.
_THIGH, _SHIN = skeleton.MASSES[[legs.HIPS[0], legs.KNEES[0]]] / skeleton.MASSES.sum()
_DOWN_THIGH, _DOWN_SHIN = -skeleton.MASS_CENTRES[[legs.HIPS[0], legs.KNEES[0]], 2] / [legs.THIGH, legs.SHIN]
_FOOT = skeleton.MASSES[[legs.ANKLES[0], legs.TOES[0]]].sum() / skeleton.MASSES.sum()
_KNEE_SHARE = _THIGH * _DOWN_THIGH + _SHIN * (1 - _DOWN_SHIN)
_PELVIS_SHARE = 1 - 2 * (_THIGH * _DOWN_THIGH + _SHIN + _FOOT)


def pendulum(pressure: Float[np.ndarray, "time 2"], height: Float[np.ndarray, "time"]) -> Float[np.ndarray, "time 2"]:
    """The path of a mass at this height whose zero-moment point is `pressure`: p = x − z ẍ / (g + z̈).

    Stepped forwards in time it would topple. Solved for all frames at once, from rest to rest, it is tridiagonal.
    """
    upward = np.pad(np.diff(height, 2), 1) * FPS**2
    weight = height / np.maximum(GRAVITY + upward, 0.3 * GRAVITY) * FPS**2
    diagonal = 1 + 2 * weight
    diagonal[[0, -1]] -= weight[[0, -1]]
    return solve_banded((1, 1), np.stack([np.roll(-weight, 1), diagonal, np.roll(-weight, -1)]), pressure)


def balance(
    posture: Float[np.ndarray, "time 76"], feet: Feet, squat: Float[np.ndarray, "time"], knee_bend: float
) -> Float[np.ndarray, "time 76"]:
    """The posture on its feet, as tall as the legs allow less `squat`, with its mass on the pendulum's path."""
    hips = legs.hips(posture)
    reach = legs.length(knee_bend)

    def pelvis_over(place: Float[np.ndarray, "time 2"]) -> Float[np.ndarray, "time 3"]:
        span = np.sum((place[:, None] + hips[..., :2] - feet.ankles[..., :2]) ** 2, axis=-1)
        ceilings = feet.ankles[..., 2] + np.sqrt(np.maximum(reach**2 - span, 0.1)) - hips[..., 2]
        return np.column_stack([place, _smooth_under(ceilings.min(axis=-1)) - squat])

    def knees_under(pelvis: Float[np.ndarray, "time 3"]) -> Float[np.ndarray, "time 3"]:
        return legs.knees(pelvis[:, None] + hips, feet.ankles, feet.world_from_foot).sum(axis=1)

    def standing_at(pelvis: Float[np.ndarray, "time 3"]) -> Float[np.ndarray, "time 76"]:
        return legs.solve(np.column_stack([pelvis, posture[:, 3:]]), feet.ankles, feet.world_from_foot)

    pelvis = pelvis_over(pendulum(feet.pressure, skeleton.OFFSETS[0, 2] - squat))
    centre = kinematics.centre_of_mass(kinematics.forward(standing_at(pelvis)))
    fixed = centre - _PELVIS_SHARE * pelvis - _KNEE_SHARE * knees_under(pelvis)
    for _ in range(ROUNDS):
        error = pendulum(feet.pressure, centre[:, 2]) - centre[:, :2]
        pelvis = pelvis_over(pelvis[:, :2] + error / (_PELVIS_SHARE + _KNEE_SHARE))
        centre = fixed + _PELVIS_SHARE * pelvis + _KNEE_SHARE * knees_under(pelvis)
    return standing_at(pelvis)


def _smooth_under(ceiling: Float[np.ndarray, "time"]) -> Float[np.ndarray, "time"]:
    """A smooth curve close under one with cusps, which come where one leg takes over from the other."""
    curve = smooth(ceiling, 0.07)
    for _ in range(4):
        curve -= smooth(maximum_filter1d(np.maximum(curve - ceiling, 0), 3), 0.07)
    return curve
