"""What hands and trackers share: the faults of a device's path, and that path at the head's frames."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from egomjx.body import rotations
from egomjx.motion.motion import FPS
from egomjx.recordings.repairs.jumps import unexpected
from egomjx.recordings.spells import durations, runs, still

FROZEN = 0.2  # s of one value. A slower tracker than the head's repeats itself for less.

_CREEP = 0.005  # m/s. A hand that is held still drifts this fast, so a rounded one repeats itself for longer.
_LEAP, _LEAP_RATE = 0.12, 6.0  # m, m/s: as for the head's jumps, but a swung sabre reverses within a few frames.
_GLITCH = 0.5  # s. A stretch this short between two jumps is wrong in itself.
_BLINK = 0.05  # s. A loss this short is filled in.
_PAUSE = 0.5  # s. Rows further apart say nothing of a device between them.
_REST, _REST_FRAMES = 0.002, 2 * FPS  # m, frames. In real VR play, a hand that rests on a lap moves by 3 mm.
_UNTURNED = 0.1  # m. No limb moves this far without turning at all.


class Limb(NamedTuple):
    """A device on a hand, the hip or a foot. It is NaN where it was lost."""

    position: Float[np.ndarray, "pose 3"]

    turn: Float[np.ndarray, "pose 4"] | None = None
    """None if the log has no rotations for it."""


def repeats(time: np.ndarray, values: np.ndarray) -> tuple[Bool[np.ndarray, "pose"], Bool[np.ndarray, "pose"]]:
    """The rows that repeat the one before, and those of them that do so for too long."""
    steps = np.abs(np.diff(values, axis=0))
    same = np.append(False, (steps < 1e-9).all(axis=1))
    resolution = np.min(steps, where=steps >= 1e-9, initial=np.inf)
    longest = FROZEN + (resolution / _CREEP if resolution < 0.011 else 0)
    return same, same & (durations(time, ~same) > longest)


def jumping(time: np.ndarray, position: np.ndarray, fresh: Bool[np.ndarray, "pose"]) -> Bool[np.ndarray, "pose"]:
    """Brief stretches between jumps, and the rows around each jump, so that no path is drawn across it."""
    rows, wrong = np.flatnonzero(fresh), np.zeros(len(time), bool)
    if len(rows) < 3:
        return wrong
    seconds, steps = np.diff(time[rows]), np.diff(position[rows], axis=0)
    jumps = np.linalg.norm(unexpected(steps, seconds, 5), axis=1) > _LEAP + _LEAP_RATE * seconds
    if jumps.any():
        wrong[rows] = durations(time[rows], np.append(True, jumps)) < _GLITCH
        lasting = jumps & ~wrong[rows[1:]] & ~wrong[rows[:-1]]
        edges = np.zeros(len(time) + 1)
        np.add.at(edges, rows[1:][lasting], 1)
        np.add.at(edges, np.searchsorted(time, time[rows[1:][lasting]] + _BLINK), -1)
        wrong |= np.cumsum(edges)[:-1] > 0
    return wrong


def rests(path: Float[np.ndarray, "frame 3"]) -> list[slice]:
    """Where it lies stiller than a hand can be held."""
    apart = np.where(np.isnan(path), 100.0 + np.arange(len(path))[:, None], path)
    return runs(still(apart / _REST, _REST_FRAMES))


def resampled(
    time: np.ndarray, limb: Limb, fresh: np.ndarray, lost: np.ndarray, at: np.ndarray
) -> Float[np.ndarray, "frame 7"]:
    """The position and then the rotation at other times, from the `fresh` rows."""
    position, turn = _between(time, limb.position, fresh, lost, at), np.full((len(at), 4), np.nan)
    if limb.turn is not None and (turned := np.isfinite(limb.turn[:, 0])).any():
        turns = limb.turn.copy()
        turns[turned] = rotations.continuous(turns[turned])
        for held in runs(repeats(time, turns)[1]):
            if np.any(np.fmax.reduce(limb.position[held]) - np.fmin.reduce(limb.position[held]) > _UNTURNED):
                turned[held.start - 1 : held.stop] = False
        turn = rotations.normalize(_between(time, turns, fresh & turned, lost | ~turned, at))
    return np.hstack([position, turn])


def shares(names: Iterable[str], tracked: Iterable[float], faults: Iterable[Sequence[str]]) -> list[str]:
    """For a note: how much of the time each is tracked, and why not for all of it."""
    remarks: list[str] = []
    for name, share, own in zip(names, tracked, faults, strict=True):
        percent = np.clip(round(100 * share), share > 0, 99 + (share == 1))
        causes = f" (elsewhere it is {', or '.join(own)})" if own and share < 1 else ""
        remarks.append(f"the {name} in {percent:d}%{' of the frames' * (not remarks)}{causes}")
    return remarks


def _between(time: np.ndarray, values: np.ndarray, fresh: np.ndarray, lost: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Straight lines between the `fresh` rows, except across a pause or a loss."""
    if fresh.sum() < 2:
        return np.full((len(at), values.shape[1]), np.nan)
    time, values, losses = time[fresh], values[fresh], np.diff(np.cumsum(lost)[fresh])
    seconds = np.diff(time)
    # A tracker that is slower than the head's leaves blanks between all of its rows.
    blink = max(_BLINK, min(1.5 * np.median(seconds), FROZEN))
    joined = np.concatenate([[False], seconds <= np.where(losses > 0, blink, _PAUSE), [False]])
    seen = joined[np.searchsorted(time, at - 1e-3)] | joined[np.searchsorted(time, at + 1e-3)]
    return np.where(seen[:, None], np.stack([np.interp(at, time, axis) for axis in values.T], axis=1), np.nan)
