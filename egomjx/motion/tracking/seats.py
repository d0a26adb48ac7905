"""Where the wearer sits, from the head's path alone. docs/scenes.md has the rules and their figures.

In a crouch the weight stays over the feet, so the head ends level with them or ahead. Only a seat lets it rest behind.
Places on the floor are complex numbers, and lengths are at the humanoid's size until the chairs are made.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float
from scipy.ndimage import find_objects, label, uniform_filter1d

from egomjx.body import kinematics, rotations, skeleton
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS
from egomjx.motion.scene import Scene

SEAT_HEIGHTS = (0.25, 0.65)  # m. Lower is a deep squat's level, and higher a bent-kneed stance's.
DEPTH, WIDTH = 0.45, 0.5  # m

_STANDING = float(kinematics.forward(kinematics.REST_QPOS).joints[skeleton.HEAD, 2])
_LOW = _STANDING - 0.16  # m. A visit to a seat is one spell of the neck under this.
_ON_FEET = _STANDING - 0.13  # m
_ABOVE_SEAT = 0.73  # m from the seat up to the neck, sitting at ease.
_BEHIND_STANDING = 0.41  # m from the standing neck back to the seated pelvis, unless the wearer steps back.
_SETBACKS = (0.06, 0.25)  # m from the seated neck back to the pelvis: from upright to leaning on the knees.
_PERCH = ((0.42, 0.58), (0.19, 0.08))  # m. Thighs slope from a higher seat, so the pelvis is nearer its edge.

_RESTING = 0.25  # m/s
_HURRIED = 1.5  # m/s. A lunge is faster, and getting in or out of a chair seldom is.
_BOWED = np.radians(50)  # Of the gaze under the horizon. Reading in a chair takes less.
_ASIDE = np.radians(65)  # Of the mean gaze from the way that the seat faces.
_WITHIN = 0.5  # m. A seated head stays this near its place.
_LEAD = FPS // 3  # Frames from standing to being low.
_PASSAGE = 2 * FPS  # Frames within which sitting down or getting up is done.
_LEAST_BOW = 0.16  # m ahead of its place, which the head passes as the feet take the weight.
_LEAST_RETREAT = 0.03  # m ahead of its place, where the head is in standing.
_STOOL = 0.6  # m. Dancers hold the level of a higher seat, so one way in or out is no proof of it.
_GAZE_WEIGHT = 0.15  # m of bow that the gaze is worth, in telling which way the seat faces.
_FURTHEST = 0.9  # m. From further off, the wearer came in a crouch.

_LEAST_STAY = {2: 0.7, 1: 1.0, 0: 5.0}
"""Seconds at the seat's level, by how many of sitting down and getting up are seen."""

_SAME_SEAT = 0.45  # m


class _Neck(NamedTuple):
    """The joint that the head turns on, which looking about does not move."""

    place: Complex[np.ndarray, " time"]
    level: Float[np.ndarray, " time"]
    speed: Float[np.ndarray, " time"]
    facing: Complex[np.ndarray, " time"]
    pitch: Float[np.ndarray, " time"]

    def at(self, frames: slice | np.ndarray) -> "_Neck":
        return _Neck(*(field[frames] for field in self))


class _Sit(NamedTuple):
    start: int
    frames: int
    pelvis: complex
    facing: complex
    height: float


def infer_seats(head: HeadTrack) -> tuple[Scene, list[str]]:
    """A chair wherever the wearer sits, in their metres and with no axis over time; and a sentence about each."""
    seats: list[list[_Sit]] = []
    for sit in _sits(head):
        if same := next((seat for seat in seats if abs(seat[0].pelvis - sit.pelvis) < _SAME_SEAT), None):
            same.append(sit)
        else:
            seats.append([sit])
    chairs = [_chair(sits).scaled(head.scale) for sits in seats]
    return Scene.of(*chairs), [_sentence(chair, sits) for chair, sits in zip(chairs, seats, strict=True)]


def _sits(head: HeadTrack) -> Iterator[_Sit]:
    for start, stop in pairwise(sorted({0, *head.breaks, len(head)})):
        neck = _neck(head.position[start:stop] / head.scale, head.world_from_head[start:stop])
        for (spell,) in find_objects(label(neck.level < _LOW)[0]):
            if sit := _sit(neck, spell):
                yield sit._replace(start=start + sit.start)


def _neck(eyes: Float[np.ndarray, "time 3"], world_from_head: Float[np.ndarray, "time 4"]) -> _Neck:
    position = uniform_filter1d(eyes - rotations.rotate(world_from_head, skeleton.EYES), FPS // 4, axis=0)
    speed = FPS * np.linalg.norm(np.diff(position, axis=0, prepend=position[:1]), axis=1)
    pitch = np.arcsin(np.clip(rotations.rotate(world_from_head, rotations.X)[:, 2], -1, 1))
    facing = np.exp(1j * rotations.heading(world_from_head))
    return _Neck(position[:, 0] + 1j * position[:, 1], position[:, 2], speed, facing, pitch)


def _sit(neck: _Neck, spell: slice) -> _Sit | None:
    """The sit that explains a spell of the head being low, if one does."""
    low = neck.at(spell)
    resting = low.at(low.speed < _RESTING)
    if len(resting.level) < 3:
        return None
    # Leaning only lowers the head, so the highest of its rests show the trunk upright.
    upright = resting.at(resting.level >= np.quantile(resting.level, 0.6))
    level, place = np.median(upright.level), complex(np.median(upright.place.real), np.median(upright.place.imag))
    height, gaze = float(level - _ABOVE_SEAT), np.exp(1j * np.angle(low.facing.sum()))
    if not SEAT_HEIGHTS[0] <= height <= SEAT_HEIGHTS[1] or np.median(upright.pitch) < -_BOWED:
        return None
    if np.mean(np.abs(low.place - place) < _WITHIN) < 0.7:
        return None

    passages = _passages(neck, spell)
    if any(((passage.place[0] - place) / gaze).real < -_LEAST_RETREAT for passage in passages):
        return None
    bows = [bow for passage in passages if (bow := _bow(passage, place, gaze))]
    hurried = any(passage.speed.max() > _HURRIED for passage in passages)
    proofs = 0 if hurried or (height > _STOOL and len(bows) < 2) else len(bows)
    if np.sum(low.level < level + 0.04) < _LEAST_STAY[proofs] * FPS or (passages and not bows):
        return None
    # The eyes wander, but the trunk bows straight ahead.
    facing = np.exp(1j * np.angle(sum(bows) + _GAZE_WEIGHT * gaze))
    retreat = min((((passage.place[0] - place) / facing).real for passage in passages), default=np.inf)
    setback = np.clip(_BEHIND_STANDING - retreat, *_SETBACKS)
    return _Sit(spell.start, len(low.level), place - setback * facing, facing, height)


def _passages(neck: _Neck, spell: slice) -> list[_Neck]:
    """The way into a spell, and the way out of it backwards, where the track has them. Each starts from standing."""
    passages = [neck.at(slice(max(spell.start - _LEAD, 0), spell.stop))] if spell.start else []
    if spell.stop < len(neck.level):
        passages.append(neck.at(slice(spell.start, spell.stop + _LEAD)).at(np.s_[::-1]))
    return [passage.at(slice(_PASSAGE)) for passage in passages]


def _bow(descent: _Neck, place: complex, gaze: complex) -> complex | None:
    """From the head's place to its foremost point on the way down, if it came down as it does onto a seat."""
    away = descent.place - place
    bow = away[_LEAD + np.argmax((away[_LEAD:] / gaze).real)] if len(away) > _LEAD else 0j
    if not _LEAST_BOW < abs(bow) < _FURTHEST or abs(np.angle(bow / gaze)) > _ASIDE or descent.level[0] < _ON_FEET:
        return None
    return bow if (away[0] / bow).real * abs(bow) > _LEAST_RETREAT else None


def _chair(sits: list[_Sit]) -> Scene:
    longest = max(sits, key=lambda sit: sit.frames)
    height = float(np.average([sit.height for sit in sits], weights=[sit.frames for sit in sits]))
    middle = longest.pelvis + longest.facing * (np.interp(height, *_PERCH) - DEPTH / 2)
    return Scene.single("chair", (middle.real, middle.imag), (DEPTH, WIDTH, height), float(np.angle(longest.facing)))


def _sentence(chair: Scene, sits: list[_Sit]) -> str:
    (x, y, _), first = chair.centre[0], f"{sits[0].start / FPS:.1f} s"
    when = f"from {first}" if len(sits) == 1 else f"{len(sits)} times, first at {first}"
    seat = f"a seat {chair.top[0]:.2f} m high is assumed at ({x:.2f}, {y:.2f})"
    return f"The wearer seems to sit {when}, so {seat} (--scene)."
