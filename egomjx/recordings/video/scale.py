"""Metres for a path that has no unit: from the floor under the wearer, the rate of the steps and the size of rooms.

No cue is always there, and each can mislead, as a table does that passes for the floor. So each gives a likelihood
over all scales, twice a second, and the odometry's slowly drifting scale ties those together as a hidden Markov chain.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.ndimage import gaussian_filter1d

from egomjx.body import skeleton
from egomjx.recordings.levels.floor import EYE_LEVEL
from egomjx.recordings.video import cadence
from egomjx.vision.odometry.bundle import Cameras
from egomjx.vision.odometry.odometry import Survey

_CELL = 0.02
_LOG_DEPTHS = np.arange(np.log(0.4), np.log(40), _CELL)  # The chain's state: the scene's depth in metres.
_USUAL_DEPTH, _DEPTH_SPREAD = 3.5, 0.6  # m, and in its logarithm.
_PACE_SPREAD = 0.2  # Of the logarithm of a walker's speed at a given rate of steps.
_FLOOR_SPREAD = 0.06  # Of the logarithm of a floor corner's drop below the eyes.
_DRIFT, _SLACK_DRIFT = 0.02, 0.25  # Of the scale's logarithm between surveys, at the least and with all slack.
_UPRIGHT_SPAN = 4.0  # s to either side, within which the wearer is taken to stand up at some time.


class Scale(NamedTuple):
    metres: Float[np.ndarray, "frame"]
    """In one unit of the path, at each frame."""

    doubt: Float[np.ndarray, "frame"]
    """The standard error of its logarithm."""


def find_scale(cameras: Cameras, surveys: Sequence[Survey], height: float, lift: float) -> Scale:
    """`cameras` have Z up. `height` is the wearer's and `lift` is the camera's above the eyes, in metres."""
    time, position, world_from_camera = cameras
    log_units = np.log([survey.depth for survey in surveys])
    evidence = []
    for survey, log_unit in zip(surveys, log_units, strict=True):
        now, log_scales = time[survey.frame], _LOG_DEPTHS - log_unit
        near = slice(*np.searchsorted(time, [now - _UPRIGHT_SPAN, now + _UPRIGHT_SPAN]))
        offsets = survey.offsets @ world_from_camera[survey.frame].T
        stoop = np.quantile(position[near, 2], 0.7) - position[survey.frame, 2]
        steps = slice(*np.searchsorted(time, [now - cadence.SPAN / 2, now + cadence.SPAN / 2]))
        pace = cadence.pace_of(time[steps], position[steps])
        evidence.append(
            _by_room()
            + _by_floor(log_scales, offsets, stoop if pace is None else 0.0, max(height * EYE_LEVEL + lift, 0.1))
            + _by_pace(log_scales, pace, height / skeleton.STATURE)
        )
    drift = np.hypot(_DRIFT, _SLACK_DRIFT * np.array([survey.slack for survey in surveys]))
    belief = _smoothed(np.exp(np.array(evidence)), np.diff(log_units), drift[:-1])
    mean = belief @ _LOG_DEPTHS
    doubt = np.sqrt(np.maximum(belief @ _LOG_DEPTHS**2 - mean**2, 0))
    log_scale = gaussian_filter1d(mean - log_units, 1.0, mode="nearest")
    surveyed = time[[survey.frame for survey in surveys]]
    return Scale(np.exp(np.interp(time, surveyed, log_scale)), np.interp(time, surveyed, doubt))


def _by_room() -> Float[np.ndarray, "scale"]:
    """It counts for little, as one room is seen in many surveys."""
    return -0.05 * ((_LOG_DEPTHS - np.log(_USUAL_DEPTH)) / _DEPTH_SPREAD) ** 2


def _by_pace(log_scales: Float[np.ndarray, "scale"], pace: cadence.Pace | None, size: float) -> np.ndarray:
    if pace is None:
        return np.zeros_like(log_scales)
    # A pendulum that is `size` times as long swings 1/√size times as often, and covers `size` times the ground.
    miss = (log_scales - np.log(pace.likely * size**2 / pace.seen)) / _PACE_SPREAD
    return -np.log1p(miss**2 / 3)


def _by_floor(
    log_scales: Float[np.ndarray, "scale"], offsets: Float[np.ndarray, "point 3"], stoop: float, eye_level: float
) -> Float[np.ndarray, "scale"]:
    """A floor has many corners on it and none under it, but for reflections and stairwells."""
    below = -offsets[:, 2] > 0.15 * np.linalg.norm(
        offsets, axis=1
    )  # Nearer the horizon, a slight tilt spoils the drop.
    drops = np.maximum(stoop - offsets[below, 2], 1e-12)
    miss = (log_scales[:, None] + np.log(drops / eye_level)) / _FLOOR_SPREAD
    on, under = np.exp(-(miss**2) / 2).sum(axis=1), np.clip(miss / 2 - 1, 0, 1).sum(axis=1)
    return 0.8 * np.log1p(on**2 / (4 + on + 4 * under)) - 0.4 * np.log1p(under / 2)


def _smoothed(
    likelihood: Float[np.ndarray, "survey scale"],
    shifts: Float[np.ndarray, "survey-1"],
    drift: Float[np.ndarray, "survey-1"],
) -> Float[np.ndarray, "survey scale"]:
    """The forward-backward algorithm."""

    def messages(likelihood: np.ndarray, shifts: np.ndarray, drift: np.ndarray) -> np.ndarray:
        passed = [np.ones(len(_LOG_DEPTHS))]
        for seen, shift, spread in zip(likelihood[:-1], shifts, drift, strict=True):
            moved = np.interp(_LOG_DEPTHS - shift, _LOG_DEPTHS, passed[-1] * seen)
            # Once in a long while the odometry loses its scale outright.
            blurred = gaussian_filter1d(moved, spread / _CELL) + 0.1 * spread * gaussian_filter1d(moved, 0.5 / _CELL)
            passed.append(blurred / blurred.max() + 1e-12)
        return np.array(passed)

    belief = (
        likelihood * messages(likelihood, shifts, drift) * messages(likelihood[::-1], -shifts[::-1], drift[::-1])[::-1]
    )
    return belief / belief.sum(axis=1, keepdims=True)
