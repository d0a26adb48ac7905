"""The level of what the wearer stands on, at each frame, once the floor and their height are known.

A head that is higher than standing must be carried. One that is lower may be anything, so it goes by where it is.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Complex, Float
from scipy.spatial import KDTree

from egomjx.motion.motion import FPS
from egomjx.recordings.levels.climbs import LEAST_RISE, LEAST_STEP, Profile
from egomjx.recordings.levels.neck import Neck
from egomjx.recordings.spells import runs

RISERS = (0.11, 0.2)  # m: the range of a flight's risers, where the head does not show each step.
HIGHEST_STEP = 0.4  # m, where it does.

_SAME_LEVEL = 0.07  # m
_LEAST_STAY = 0.6  # s off the floor.
_RUNNING = 2.0  # m/s
_REACH = 0.55  # m from where it stood, within which a head crouches, bends or sits.
_STEP_OFF = 0.25  # m
_LEADS = (0.17, 0.02)  # m past an edge that the head is when half-way up that step, and short of it when half-way down.
_STOREY = 1.0  # m. Two levels that are this far apart cannot share a stair or a platform.
_ABREAST = 0.4  # m


class Ground(NamedTuple):
    """At the humanoid's size."""

    place: Complex[np.ndarray, " time"]

    tread: Float[np.ndarray, " time"]
    """The height of the step under the head, which changes at its edge."""

    level: Float[np.ndarray, " time"]
    """How far the body has been lifted, which changes smoothly."""

    @classmethod
    def of(cls, neck: Neck) -> "Ground":
        profile = Profile.of(neck)
        moves = profile.moves()
        ends = [0, *(end for move in moves for end in (move.start, move.stop)), len(neck.level)]
        rests = [slice(min(start, stop - 1), stop) for start, stop in zip(ends[::2], ends[1::2], strict=True)]
        heights = np.array([np.quantile(profile.level[rest], 0.75) for rest in rests])
        floors = _snapped(
            np.maximum(_stood(profile, rests, heights), _stood(profile, rests[::-1], heights[::-1])[::-1])
        )
        floors = _proven(profile, rests, heights, floors)
        level = np.full(len(neck.level), floors[0])
        path = np.concatenate([[0], np.cumsum(np.abs(np.diff(profile.place)))])
        edges, treads = [0], [floors[0]]
        for move, rest, before, after in zip(moves, rests[1:], floors[:-1], floors[1:], strict=True):
            onwards = np.maximum if after > before else np.minimum
            level[move] = onwards.accumulate(np.clip(profile.level[move], *sorted((before, after))))
            level[rest] = after
            for edge, height in _risers(profile, path, move, level[move], before, after):
                edges.append(max(edge, edges[-1] + 1))
                treads.append(height)
        tread = np.array(treads)[np.searchsorted(edges, np.arange(len(level)), side="right") - 1]
        return cls(profile.place, tread, level)

    def has_storeys(self) -> bool:
        """Whether the path passes over itself, which steps that stand on the floor cannot carry."""
        if np.ptp(self.level) < _STOREY:
            return False
        spots = np.unique(np.round(np.column_stack([flat(self.place), self.level]), 1), axis=0)
        pairs = KDTree(spots[:, :2]).query_pairs(_ABREAST, output_type="ndarray")
        return bool(np.any(np.abs(np.diff(spots[pairs, 2])) > _STOREY))


def flat(places: Complex[np.ndarray, " count"]) -> Float[np.ndarray, "count 2"]:
    return np.column_stack([places.real, places.imag])


def _stood(profile: Profile, rests: list[slice], heights: Float[np.ndarray, " rests"]) -> Float[np.ndarray, " rests"]:
    """The level under each rest, where a head that sinks without going anywhere is still on the one before."""
    floors, index = np.maximum(heights, 0), 0
    while index < len(rests) - 1:
        here, later = rests[index], index + 1
        edge = profile.place[here.stop - 1 if here.start <= rests[later].start else here.start]
        while later < len(rests) and floors[index] > LEAST_RISE and heights[later] < floors[index] - _SAME_LEVEL:
            drop, on_floor = floors[index] - floors[later], abs(heights[later]) < _SAME_LEVEL
            if np.abs(profile.place[rests[later]] - edge).max() > (_STEP_OFF if on_floor else max(_REACH, 1.2 * drop)):
                later = index + 1
                break
            later += 1
        floors[index + 1 : later] = floors[index]
        index = later
    return floors


def _snapped(floors: Float[np.ndarray, " rests"]) -> Float[np.ndarray, " rests"]:
    """Levels that differ as little as postures do are one: the highest, as slouching only lowers the head."""
    snapped, top = np.zeros_like(floors), np.inf
    for index in np.argsort(-floors):
        top = floors[index] if floors[index] < top - _SAME_LEVEL else top
        snapped[index] = top if floors[index] > LEAST_RISE else 0
    return snapped


def _proven(
    profile: Profile, rests: list[slice], heights: Float[np.ndarray, " rests"], floors: Float[np.ndarray, " rests"]
) -> Float[np.ndarray, " rests"]:
    """Without the spells off the floor that tiptoe, a leap or a wrong height explain as well as a step does."""
    floors, upright = floors.copy(), np.zeros(len(profile.level), bool)
    for rest, height, floor in zip(rests, heights, floors, strict=True):
        upright[rest] = floor == 0 and height > -LEAST_RISE
    on_floor = KDTree(flat(profile.place[upright][::3]))
    for spell in runs(floors > 0):
        summit = spell.start + int(np.argmax(floors[spell]))
        frames = slice(rests[max(spell.start - 1, 0)].stop - 1, rests[min(spell.stop, len(rests) - 1)].start + 1)
        frames = slice(frames.start if spell.start else 0, frames.stop if spell.stop < len(rests) else None)
        aloft: Bool[np.ndarray, " time"] = profile.level[frames] > LEAST_RISE
        apart = on_floor.query(flat(profile.place[rests[summit]]))[0].max() > _STEP_OFF
        climbed = upright.any() or floors[summit] - max(heights.min(), 0) > 2 * LEAST_RISE
        leap = floors[summit] < HIGHEST_STEP and np.abs(np.diff(profile.place[frames])).mean() * FPS > _RUNNING
        if floors[summit] < LEAST_STEP or aloft.sum() < _LEAST_STAY * FPS or leap or not apart or not climbed:
            floors[spell] = 0
    return floors


def _risers(
    profile: Profile, path: Float[np.ndarray, " time"], move: slice, level: np.ndarray, before: float, after: float
) -> list[tuple[int, float]]:
    """The frame at which the head is over each edge of a move, and the height of the tread beyond."""
    if not (rise := abs(after - before)):
        return []
    count = max(profile.surges(move), 1)
    if not (count == 1 and rise < HIGHEST_STEP and path[move.stop] - path[move.start] < _REACH):
        count = int(np.clip(count, np.ceil(rise / RISERS[1] - 0.1), max(rise // RISERS[0], 1)))
    treads = np.linspace(before, after, count + 1)
    halfway = move.start + np.searchsorted(np.abs(level - before), (np.arange(count) + 0.5) * rise / count)
    edges = np.searchsorted(path, path[halfway] + (-_LEADS[0] if after > before else _LEADS[1]))
    return list(zip(np.clip(edges, move.start - FPS // 2, move.stop).tolist(), treads[1:].tolist(), strict=True))
