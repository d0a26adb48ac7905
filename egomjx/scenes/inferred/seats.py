"""Chairs under the wearer's sits. A room changes in an evening, so a chair is known to be there only around its sit.

Places on the floor are complex numbers, and lengths are at the humanoid's size until the chairs are handed over.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from jaxtyping import Bool, Complex, Float
from scipy.ndimage import gaussian_filter1d, median_filter

from egomjx.body import rotations
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS
from egomjx.motion.scene import Scene
from egomjx.recordings.levels.neck import Neck, stretches
from egomjx.recordings.spells import when
from egomjx.scenes.inferred.sits import ABOVE_SEAT, ON_FEET, STOOL, Sit, sits

DEPTH, WIDTH = 0.45, 0.5  # m

AROUND = 2 * FPS
"""Frames before and after a sit for which its chair is there, unless the wearer is in its way."""

_PERCH = ((0.42, 0.58), (0.19, 0.08))  # m. Thighs slope from a higher seat, so the pelvis is nearer its edge.
_GIVE = 0.015  # m that a seat sinks. At its full height it catches the rigid body before that has sat back.
_LEGROOM = 0.1  # m from under the neck, within which a seat is in the way of the legs.
_SAME_PLACE = 0.45  # m
_UNMOVED = (0.12, np.radians(25), 0.04)  # Of place, facing and height, within which two sits are on one chair.
_MOST_SENTENCES = 3

_UPRIGHT = 0.07  # m from its seated level, within which the neck is over the pelvis.
_PASSING = 2 * FPS  # Frames
_GLANCE = 2 * FPS + 1  # Frames. A turn or a lean that lasts under half of this leaves the chair alone.
_SWIVELS = np.radians([45, 80])  # Of the gaze from the way that the chair faced: it starts to turn, and keeps up.
_ROLLS = (0.15, 0.3)  # m. The same for the pelvis.
_EASING = 0.3 * FPS  # Frames


def infer_seats(head: HeadTrack, ground: Float[np.ndarray, " time"] | None = None) -> tuple[Scene, list[str]]:
    """A chair wherever the wearer sits, in their metres and with no axis over time; and a sentence about each.

    `ground` is the level that they have climbed to at each frame, at the humanoid's size.
    """
    places = _by_place(_sits(head, _neck(head, ground), ground))
    return Scene.of(*(_chair(_typical(sits)) for sits in places)).scaled(head.scale), _sentences(head, places)


def seat_over_time(head: HeadTrack, ground: Float[np.ndarray, " time"] | None = None) -> tuple[Scene, list[str]]:
    """As `infer_seats`, at each frame. However many sits there are, one chair is brought to each and taken away."""
    neck = _neck(head, ground)
    if not (found := _sits(head, neck, ground)):
        return Scene.empty().lasting(len(head)), []
    seat, there = Scene(*map(np.array, _chair(found[0]).lasting(len(head)))), np.zeros(len(head), bool)
    # Each sit has the frames up to half-way to its neighbours. The chair is away while it is moved.
    turns = [0, *((before.frames.stop + after.frames.start + 1) // 2 for before, after in pairwise(found)), len(head)]
    last = found[0]
    for sit, (start, stop) in zip(found, pairwise(turns), strict=True):
        moved = not _unmoved(last, sit)
        last = sit = sit if moved else last._replace(frames=sit.frames)
        chair = _chair(sit)
        seat.centre[start:stop], seat.world_from_object[start:stop] = chair.centre, chair.world_from_object
        for field, followed in zip((seat.centre, seat.world_from_object), _followed(sit, neck), strict=True):
            field[sit.frames, 0], field[sit.frames.stop : stop, 0] = followed, followed[-1]
        first, end = max(start, sit.frames.start - AROUND), min(stop, sit.frames.stop + AROUND)
        blocked = first + np.flatnonzero(_in_the_way(seat.at(slice(first, end)), neck.at(slice(first, end))))
        first = max([first, *blocked[blocked < sit.frames.start] + 1])
        there[first : min([end, *blocked[blocked >= sit.frames.stop]])] = True
        if start and not np.array_equal(seat.centre[start - 1], seat.centre[start]):
            there[start - 1 : start + 1] = False
    return seat.only(there[:, None]).moved(-_GIVE * rotations.Z).scaled(head.scale), _sentences(head, _by_place(found))


def _neck(head: HeadTrack, ground: Float[np.ndarray, " time"] | None) -> Neck:
    """Over the whole track, with its level taken from the ground."""
    neck = Neck(*map(np.concatenate, zip(*stretches(head), strict=True)))
    return neck if ground is None else neck._replace(level=neck.level - ground)


def _sits(head: HeadTrack, neck: Neck, ground: Float[np.ndarray, " time"] | None) -> list[Sit]:
    """Without the stools on whose place the wearer stands at another time: bent knees are the likelier."""
    ground = np.zeros(len(head)) if ground is None else ground
    standing = neck.level > ON_FEET + _UPRIGHT
    spots = np.unique(np.round(np.column_stack([neck.place.real, neck.place.imag, ground])[standing], 2), axis=0)

    def refuted(sit: Sit) -> bool:
        within = np.abs(_chair(sit).local(spots)[:, 0, :2]) < np.array([DEPTH, WIDTH]) / 2 - _LEGROOM
        return bool(np.any(within.all(axis=1) & (np.abs(spots[:, 2] - sit.ground) < _UPRIGHT)))

    return [sit for sit in sits(head, ground) if head.seated or sit.height <= STOOL or not refuted(sit)]


def _in_the_way(seat: Scene, neck: Neck) -> Bool[np.ndarray, " time"]:
    return seat.distance(np.column_stack([neck.place.real, neck.place.imag, seat.centre[:, 0, 2]]))[:, 0] < _LEGROOM


def _unmoved(first: Sit, second: Sit) -> bool:
    rise = second.ground + second.height - first.ground - first.height
    return bool(np.all(np.abs([second.pelvis - first.pelvis, np.angle(second.facing / first.facing), rise]) < _UNMOVED))


def _followed(sit: Sit, neck: Neck) -> tuple[Float[np.ndarray, "time 3"], Float[np.ndarray, "time 4"]]:
    """The chair's centre and turn through a sit. It swivels and rolls after a wearer who turns or moves for good."""
    low, chair = neck.at(sit.frames), _chair(sit)
    frames, upright = np.arange(len(low.level)), np.abs(low.level - sit.height - ABOVE_SEAT) < _UPRIGHT
    # On the way down and up the head passes through its seated level, far ahead of the seat.
    upright &= (frames >= _PASSING) | (sit.frames.start == 0)
    upright &= (frames[::-1] >= _PASSING) | (sit.frames.stop == len(neck.level))
    if upright.sum() < _GLANCE:
        return chair.centre, chair.world_from_object

    def lasting(values: Float[np.ndarray, " time"]) -> Float[np.ndarray, " time"]:
        return np.interp(frames, frames[upright], median_filter(values[upright], _GLANCE, mode="reflect"))

    def beyond(change: np.ndarray, slack: Sequence[float] | np.ndarray) -> np.ndarray:
        return change * np.interp(np.abs(change), slack, [0, 1])

    aside = np.angle(np.exp(1j * lasting(np.unwrap(np.angle(low.facing / sit.facing)))))
    swivel = _eased(np.unwrap(beyond(aside, _SWIVELS)))
    place = lasting(low.place.real) + 1j * lasting(low.place.imag)
    roll = _eased(beyond(place + (sit.pelvis - sit.neck) * np.exp(1j * swivel) - sit.pelvis, _ROLLS))
    shift = roll + (complex(*chair.centre[0, :2]) - sit.pelvis) * np.expm1(1j * swivel)
    centre = chair.centre + np.column_stack([shift.real, shift.imag, np.zeros(len(shift))])
    return centre, rotations.multiply(rotations.about(rotations.Z, swivel), chair.world_from_object)


def _eased(values: Complex[np.ndarray, " time"]) -> Complex[np.ndarray, " time"]:
    return gaussian_filter1d(values, _EASING, mode="nearest")


def _by_place(found: list[Sit]) -> list[list[Sit]]:
    places: list[list[Sit]] = []
    for sit in found:
        if same := next((place for place in places if abs(place[0].pelvis - sit.pelvis) < _SAME_PLACE), None):
            same.append(sit)
        else:
            places.append([sit])
    return places


def _typical(found: list[Sit]) -> Sit:
    lengths = [sit.frames.stop - sit.frames.start for sit in found]
    height = float(np.average([sit.height for sit in found], weights=lengths))
    return found[int(np.argmax(lengths))]._replace(height=height)


def _chair(sit: Sit) -> Scene:
    middle = sit.pelvis + sit.facing * (np.interp(sit.height, *_PERCH) - DEPTH / 2)
    chair = Scene.single("chair", (middle.real, middle.imag), (DEPTH, WIDTH, sit.height), float(np.angle(sit.facing)))
    return chair.moved(sit.ground * rotations.Z)


def _sentences(head: HeadTrack, places: list[list[Sit]]) -> list[str]:
    sentences = []
    for found in places[:_MOST_SENTENCES]:
        chair, kind = _chair(_typical(found)).scaled(head.scale), "stool" if found[0].height > STOOL else "seat"
        sitting = "is seated" if head.seated else f"seems to sit {when(found[0].frames.start, len(found))}"
        seat = f"a {kind} {chair.top[0]:.2f} m high is assumed at ({chair.centre[0, 0]:.2f}, {chair.centre[0, 1]:.2f})"
        sentences.append(f"The wearer {sitting}, so {seat} (--scene).")
    if others := places[_MOST_SENTENCES:]:
        sitting = when(others[0][0].frames.start, sum(map(len, others)))
        sentences.append(f"The wearer seems to sit elsewhere too, {sitting}, and is given a seat there as well.")
    return sentences
