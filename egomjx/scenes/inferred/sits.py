"""When and where the wearer sits, from the head's path. docs/scenes.md has the rules and their figures.

In a crouch the weight stays over the feet, so the head ends level with them or ahead. Only a seat lets it rest behind.
Places on the floor are complex numbers, and lengths are at the humanoid's size.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS
from egomjx.recordings.levels.neck import STANDING, Neck, stretches
from egomjx.recordings.spells import runs

SEAT_HEIGHTS = (0.25, 0.65)  # m. Lower is a deep squat's level, and higher a bent-kneed stance's.
STOOL_HEIGHTS = (0.6, 0.715)  # m. On a higher one the head is as high as in standing at ease.
STOOL = 0.6  # m. Dancers hold the level of a higher seat, so one way in or out is no proof of it.
ABOVE_SEAT = 0.73  # m from the seat up to the neck, sitting at ease.
ON_FEET = STANDING - 0.13  # m, of the neck.

_LOW = STANDING - 0.16  # m. A visit to a seat is one spell of the neck under this.
_LOWISH = STANDING - 0.1  # m. The same for a stool.
_BEHIND_STANDING = 0.41  # m from the standing neck back to the seated pelvis, unless the wearer steps back.
_SETBACKS = (0.06, 0.25)  # m from the seated neck back to the pelvis: from upright to leaning on the knees.

_RESTING = 0.25  # m/s
_HURRIED = 1.5  # m/s. A lunge is faster, and getting in or out of a chair seldom is.
_BOWED = np.radians(50)  # Of the gaze under the horizon. Reading in a chair takes less.
_CRANED = np.radians(40)  # Of the gaze over the horizon, as in a back bend.
_ASIDE = np.radians(65)  # Of the mean gaze from the way that the seat faces.
_WITHIN = 0.5  # m. A seated head stays this near its place.
_LEAD = FPS // 3  # Frames from standing to being low.
_PASSAGE = 2 * FPS  # Frames within which sitting down or getting up is done.
_LEAST_BOW = 0.16  # m ahead of its place, which the head passes as the feet take the weight.
_LOW_BOW = (0.12, 0.07)  # m ahead that the head is while it is this near its seated level. From a lunge it just rises.
_LEAST_RETREAT = 0.03  # m ahead of its place, where the head is in standing.
_GAZE_WEIGHT = 0.15  # m of bow that the gaze is worth, in telling which way the seat faces.
_FURTHEST = 0.9  # m. From further off, the wearer came in a crouch.

_LEAST_STAY = {2: 0.7, 1: 1.0, 0: 5.0}
"""Seconds at the seat's level, by how many of sitting down and getting up are seen."""

_STOOL_STAY = 2.5  # s
_STOOL_DIP = 0.1  # m under its level, on the way onto a stool or off it. Stepping back into a lunge sinks deeper.
_BOW_SLOPE = 1 / 3  # Of that dip to how far ahead the head then is. Captured sits have 0.15 to 0.3.
_LUNGE_STAY = 15.0  # s. Some bow as deep onto a stool, but few can keep one level in a lunge for longer.
_STOOL_SWAY = 0.025  # m, up and down.
_STOOPED = np.radians(15)  # Of the gaze under the horizon. Bending over a table or a mop gives a stool's level too.

_SPREAD, _OVERHEAD = 1.1, 0.15  # m between the hands, and of one over the neck. Nobody holds either all through a sit.
_SETTLING = 10 * FPS  # Frames at each end of a long sit, in which the wearer has not yet swivelled or rolled away.
_RISEN = 0.2  # m above its seated level, where even a wearer who is said to be seated has got up.


class Sit(NamedTuple):
    frames: slice
    """While the head is low."""

    neck: complex
    """Where it rests."""

    pelvis: complex
    facing: complex
    height: float
    ground: float = 0.0


def sits(head: HeadTrack, ground: Float[np.ndarray, " time"]) -> Iterator[Sit]:
    """In order. `ground` is the level that the wearer has climbed to at each frame."""
    worn, posing = np.ones(len(head), bool) if head.worn is None else head.worn, _posing(head)
    for frames, neck in zip(head.stretches, stretches(head), strict=True):
        under = ground[frames]
        neck = neck._replace(level=neck.level - under)
        for sit in _declared(neck, worn[frames]) if head.seated else _seen(neck, worn[frames], posing[frames]):
            start, stop = sit.frames.start, sit.frames.stop
            own = slice(frames.start + start, frames.start + stop)
            yield sit._replace(frames=own, ground=float(under[(start + stop) // 2]))


def _posing(head: HeadTrack) -> Bool[np.ndarray, " time"]:
    """Where the arms are spread or raised, as in yoga."""
    if head.hands is None:
        return np.zeros(len(head), bool)
    neck = np.concatenate([each.level for each in stretches(head)])
    hands = np.where(head.hands.tracked[..., None], head.hands.position / head.scale, np.nan)
    spread = np.linalg.norm(hands[:, 0] - hands[:, 1], axis=-1) > _SPREAD
    return spread | (hands[..., 2] > neck[:, None] + _OVERHEAD).any(axis=1)


def _declared(neck: Neck, worn: Bool[np.ndarray, " time"]) -> Iterator[Sit]:
    """The sits of a wearer who is said to be seated: one, unless they stand up all the same."""
    levels = neck.level[worn] if worn.any() else neck.level
    # One who is on their feet for most of the time would otherwise be given a stool that follows them about.
    sitting = levels[levels < _LOW]
    level = np.median(sitting if len(sitting) >= FPS else levels)
    for spell in runs(neck.level < level + _RISEN):
        low = neck.at(spell).at(worn[spell] | ~worn[spell].any())
        rest, place, _ = _upright(low) or _highest(low)
        height, facing = float(np.clip(rest - ABOVE_SEAT, SEAT_HEIGHTS[0], STOOL_HEIGHTS[1])), _gaze(low)
        yield Sit(spell, place, _pelvis(place, facing, []), facing, height)


def _seen(neck: Neck, worn: Bool[np.ndarray, " time"], posing: Bool[np.ndarray, " time"]) -> list[Sit]:
    """A head that is held while the headset is off is no evidence of a seat, but keeps the one that it was on."""
    found: list[Sit] = []
    taken = np.zeros(len(worn), bool)
    for limit, judge in ((_LOW, _on_seat), (_LOWISH, _on_stool)):
        for spell in runs(neck.level < limit):
            if taken[spell].any():
                continue
            for around, part in _evidence(spell, worn):
                sit = judge(neck.at(around), slice(part.start - around.start, part.stop - around.start))
                if sit and not _is_pose(neck.level[part], posing[part], sit):
                    found.append(sit._replace(frames=spell))
                    taken[spell] = True
                    break
    return sorted(found, key=lambda sit: sit.frames.start)


def _evidence(spell: slice, worn: Bool[np.ndarray, " time"]) -> Iterator[tuple[slice, slice]]:
    """The parts of a low spell that may each show a sit, each after the frames that hold it and its passages."""
    first = max(spell.start - _LEAD, 0)
    for run in runs(worn[first : spell.stop + _LEAD]):
        around = slice(first + run.start, first + run.stop)
        start, stop = max(spell.start, around.start), min(spell.stop, around.stop)
        if start < stop:
            yield around, slice(start, stop)
        if stop - start > 2 * _SETTLING:
            if around.start < start:
                yield slice(around.start, start + _SETTLING), slice(start, start + _SETTLING)
            if stop < around.stop:
                yield slice(stop - _SETTLING, around.stop), slice(stop - _SETTLING, stop)


def _is_pose(level: Float[np.ndarray, " time"], posing: Bool[np.ndarray, " time"], sit: Sit) -> bool:
    held = np.abs(level - sit.height - ABOVE_SEAT) < _STOOL_SWAY
    return bool(posing[held].sum() > held.sum() / 2)


def _gaze(low: Neck) -> complex:
    return complex(np.exp(1j * np.angle(low.facing.sum())))


def _upright(low: Neck) -> tuple[float, complex, float] | None:
    """The level, place and pitch at which a low head rests, if it does."""
    resting = low.at(low.speed < _RESTING)
    return _highest(resting) if len(resting.level) >= 3 else None


def _highest(low: Neck) -> tuple[float, complex, float]:
    """Leaning only lowers the head, so its highest frames count."""
    upright = low.at(low.level >= np.quantile(low.level, 0.6))
    place = complex(np.median(upright.place.real), np.median(upright.place.imag))
    return float(np.median(upright.level)), place, float(np.median(upright.pitch))


def _on_seat(neck: Neck, spell: slice) -> Sit | None:
    """The sit that explains a spell of the head being low, if one does."""
    low = neck.at(spell)
    if not (rest := _upright(low)):
        return None
    level, place, pitch = rest
    height, gaze = level - ABOVE_SEAT, _gaze(low)
    if not SEAT_HEIGHTS[0] <= height <= SEAT_HEIGHTS[1] or not -_BOWED <= pitch <= _CRANED:
        return None
    if np.mean(np.abs(low.place - place)[low.speed < _RESTING] < _WITHIN) < 0.7:
        return None

    passages = _passages(neck, spell)
    if any(((passage.place[0] - place) / gaze).real < -_LEAST_RETREAT for passage in passages):
        return None
    bows = [bow for passage in passages if (bow := _bow(passage, place, gaze))]
    leant = (((way.place - place) / gaze).real[way.level < level + _LOW_BOW[1]] > _LOW_BOW[0] for way in passages)
    lunged = not any(map(np.any, leant)) or any(passage.speed.max() > _HURRIED for passage in passages)
    proofs = 0 if lunged or (height > STOOL and len(bows) < 2) else len(bows)
    if np.sum(low.level < level + 0.04) < _LEAST_STAY[proofs] * FPS or (passages and not bows):
        return None
    # The eyes wander, but the trunk bows straight ahead.
    facing = np.exp(1j * np.angle(sum(bows) + _GAZE_WEIGHT * gaze))
    return Sit(spell, place, _pelvis(place, facing, passages), facing, height)


def _on_stool(neck: Neck, spell: slice) -> Sit | None:
    """A stool lowers the head no more than bent knees do, and takes little bow.

    But the head backs onto it, looks up, and then keeps one level as it cannot on bent knees.
    """
    low = neck.at(spell)
    if not (rest := _upright(low)) or not (passages := _passages(neck, spell)):
        return None
    level, place, pitch = rest
    height, gaze = level - ABOVE_SEAT, _gaze(low)
    held = (np.abs(low.level - level) < _STOOL_SWAY) & (np.abs(low.place - place) < _WITHIN)
    if not STOOL_HEIGHTS[0] <= height <= STOOL_HEIGHTS[1] or not -_STOOPED <= pitch <= _CRANED:
        return None
    if held.sum() < max(_STOOL_STAY * FPS, 0.6 * len(held)) or any(way.speed.max() > _HURRIED for way in passages):
        return None
    away = np.array([passage.place[0] - place for passage in passages])
    ahead = (away / gaze).real
    if ahead.min() < _LEAST_RETREAT or ahead.max() < _LEAST_BOW or np.abs(away).max() > _FURTHEST:
        return None
    lunged = held.sum() < _LUNGE_STAY * FPS and any(_sinks(way, level, place, gaze) for way in passages)
    if lunged or any(way.level[0] < ON_FEET for way in passages):
        return None
    facing = np.exp(1j * np.angle(away.sum() + 4 * _GAZE_WEIGHT * gaze))
    return Sit(spell, place, _pelvis(place, facing, passages), facing, height)


def _sinks(way: Neck, level: float, place: complex, gaze: complex) -> bool:
    """Whether the head dips further under its level than a bow of the trunk explains."""
    deepest = way.at(np.argmin(way.level, keepdims=True))
    return bool(level - deepest.level[0] > max(_STOOL_DIP, _BOW_SLOPE * ((deepest.place[0] - place) / gaze).real))


def _pelvis(place: complex, facing: complex, passages: list[Neck]) -> complex:
    retreat = min((((passage.place[0] - place) / facing).real for passage in passages), default=np.inf)
    return place - np.clip(_BEHIND_STANDING - retreat, *_SETBACKS) * facing


def _passages(neck: Neck, spell: slice) -> list[Neck]:
    """The way into a spell, and the way out of it backwards, where the track has them. Each starts from standing."""
    passages = [neck.at(slice(max(spell.start - _LEAD, 0), spell.stop))] if spell.start else []
    if spell.stop < len(neck.level):
        passages.append(neck.at(slice(spell.start, spell.stop + _LEAD)).at(np.s_[::-1]))
    return [passage.at(slice(_PASSAGE)) for passage in passages]


def _bow(descent: Neck, place: complex, gaze: complex) -> complex | None:
    """From the head's place to its foremost point on the way down, if it came down as it does onto a seat."""
    away = descent.place - place
    bow = away[_LEAD + np.argmax((away[_LEAD:] / gaze).real)] if len(away) > _LEAD else 0j
    if not _LEAST_BOW < abs(bow) < _FURTHEST or abs(np.angle(bow / gaze)) > _ASIDE or descent.level[0] < ON_FEET:
        return None
    return bow if (away[0] / bow).real * abs(bow) > _LEAST_RETREAT else None
