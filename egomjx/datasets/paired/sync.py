"""Whether two recordings of one head line up in time, judged by how each says that the head turns.

A lag is in frames: `seen[t + lag]` is the moment of `true[t]`. Both are spins in the head's axes, in rad/s.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import signal

from egomjx.body import rotations
from egomjx.motion.motion import FPS

Spin = Float[np.ndarray, "time 3"]

AGREEING = 0.7
"""The least `agreement` that shows two recordings to be of the same movement."""

_STILL = 0.05  # rad/s, about the noise of a spin from flow.
_TOLERANCE = 1.0  # Frames.
_BETTER, _SOLE = 1.25, 2.0  # Times as much left unexplained: by a lag that is doubted, and by the runner-up.
_GAINS = (0.75, 1.33)
_DRIFT_SPAN = 3 * FPS  # The fewest frames at either end in which a lag is measured.
_DRIFT_REACH = 2 * FPS
_ASKEW = {
    **{
        f"its picture needs turning by {degrees}° clockwise": rotations.to_matrix(
            rotations.about(rotations.X, np.radians(degrees))
        )
        for degrees in (90, 180, 270)
    },
    "one of the two is mirrored": np.diag([-1.0, 1, -1]),
}


class Peak(NamedTuple):
    lag: float
    agreement: float

    sole: bool
    """Whether it is a match, and no other lag comes near it, as the next stride of an even walk would."""


def spin_of(world_from_head: Float[np.ndarray, "time 4"]) -> Spin:
    """From the frame before to each, as in a `Flow`."""
    spin = FPS * rotations.to_rotvec(rotations.multiply(rotations.inverse(world_from_head[:-1]), world_from_head[1:]))
    return np.concatenate([spin[:1], spin])


def agreement(seen: Spin, true: Spin) -> float:
    """Their correlation, frame for frame. It is 1 at best."""
    return float(np.sum(seen * true) / np.sqrt(np.sum(seen**2) * np.sum(true**2) + 1e-12))


def best_lag(seen: Spin, true: Spin, share: float = 0.5) -> Peak:
    """To a fraction of a frame, among those at which they overlap for that share of the shorter one."""
    seen, lags = seen.astype(float), signal.correlation_lags(len(seen), len(true))
    products = sum(signal.correlate(seen[:, axis], true[:, axis]) for axis in range(3))
    seen_power = signal.correlate(np.sum(seen**2, axis=1), np.ones(len(true)))
    true_power = signal.correlate(np.ones(len(seen)), np.sum(true**2, axis=1))
    overlap = np.minimum(len(seen) - lags, len(true)) - np.maximum(-lags, 0)
    # The floor under the powers keeps two still stretches from matching by chance.
    scores = products / np.sqrt(np.prod(np.maximum([seen_power, true_power], overlap * _STILL**2), axis=0))
    enough = overlap >= share * min(len(seen), len(true))
    lags, scores = lags[enough], scores[enough]
    if (best := scores.argmax()) in (0, len(scores) - 1):
        return Peak(float(lags[best]), float(scores[best]), False)
    before, top, after = scores[best - 1 : best + 2]
    rival = max((scores[peak] for peak in signal.find_peaks(scores)[0] if peak != best), default=0)
    lag = lags[best] + (before - after) / (2 * (before - 2 * top + after))
    return Peak(float(lag), float(top), bool(top > AGREEING and 1 - rival > _SOLE * (1 - top)))


def askew(seen: Spin, true: Spin, to_beat: float) -> str | None:
    """As a clause, what is wrong with the axes of `seen`, if other axes agree clearly better."""
    scores = {fault: best_lag(seen @ turn.T, true).agreement for fault, turn in _ASKEW.items()}
    fault = max(scores, key=scores.__getitem__)
    return fault if scores[fault] > AGREEING and 1 - to_beat > _SOLE * (1 - scores[fault]) else None


def is_better(peak: Peak, lag: float, agreed: float) -> bool:
    """Whether the peak clearly speaks against a lag at which the agreement is `agreed`."""
    return (
        peak.agreement > AGREEING and abs(peak.lag - lag) > _TOLERANCE and 1 - agreed > _BETTER * (1 - peak.agreement)
    )


def is_still(true: Spin) -> bool:
    return bool(np.sqrt(np.mean(np.sum(true**2, axis=1))) < 2 * _STILL)


def drift(seen: Spin, true: Spin) -> float | None:
    """Of two that are lined up: the share by which the clock of `seen` runs fast, if that comes to over a frame."""
    span, lags = min(len(true) // 3, 10 * FPS), []
    if span < _DRIFT_SPAN:
        return None
    for first in (0, len(true) - span):
        near = slice(max(first - _DRIFT_REACH, 0), first + span + _DRIFT_REACH)
        if not (peak := best_lag(seen[near], true[first : first + span])).sole:
            return None
        lags.append(peak.lag + near.start - first)
    return (lags[1] - lags[0]) / (len(true) - span) if abs(lags[1] - lags[0]) > _TOLERANCE else None


def gain(seen: Spin, true: Spin) -> float | None:
    """Of two that are lined up: how many times as far `seen` looks about, if that is far from 1.

    A wrong focal length leaves rolls as they are. Only a gross one shows, as a step aside can explain the rest.
    """
    ratio = float(np.sum(seen[:, 1:] * true[:, 1:]) / (np.sum(true[:, 1:] ** 2) + 1e-12))
    return None if _GAINS[0] < ratio < _GAINS[1] else ratio
