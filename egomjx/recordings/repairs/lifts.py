"""Where a headset goes over the wearer's head: for a moment, or in being taken off or put on.

Frames are 30 a second, in metres with Z up.
"""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Bool, Float
from scipy.ndimage import binary_dilation, binary_opening

from egomjx.body import rotations
from egomjx.motion.motion import FPS
from egomjx.recordings.levels.floor import (
    HUMAN_EYES,
    USUAL_EYES,
    WALKING,
    standing_level,
    upright_levels,
    without_rises,
)
from egomjx.recordings.levels.neck import Neck
from egomjx.recordings.poses import Poses
from egomjx.recordings.spells import runs

UPRIGHT = np.cos(np.radians(35))  # The upward part of the crown's direction.
STEADY = 0.035  # m within which a worn headset keeps its level, without the bob.
SAME_LEVEL = 0.1  # m

_CLEAR = 0.13  # m: more than tiptoe gives.
_AIRBORNE = 3 * FPS // 4  # Frames, which outlast a jump.
_USUAL_LIFT, _USUAL_FRAMES = 0.4, 5 * FPS  # m, frames. Past either, getting up is likelier unless they already stand.
_HIGHEST_LIFT, _MOST_FRAMES = 0.6, 15 * FPS  # m that arms reach, and frames for which they are kept up.
_ON_THE_SPOT = 0.22  # m. Stepping onto something, or getting up from a chair, takes the head further.
_FLANK = FPS // 2  # Frames beside a lift, which show the head's own level.

_OVERHEAD = (FPS // 4, 3 * FPS)  # Frames for which a headset is clear of the head as it is taken off.
_FALLING = 6.0  # m/s². In a jump the neck, smoothed as it is, falls faster than this.
_LOWERED = 0.25  # m under the head, to which a headset is brought down.
_ASKEW = np.cos(np.radians(60))  # Like UPRIGHT.


def lifted(head: Poses, neck: Neck, off: Bool[np.ndarray, "frame"]) -> Bool[np.ndarray, "frame"]:
    """Where the headset goes straight up from the head of someone who stands, and comes back."""
    found = _lifted(head, neck, off, _USUAL_FRAMES)
    return found | _lifted(head, neck, off, _MOST_FRAMES)


def taken_off(
    head: Poses,
    neck: Neck,
    steady: Bool[np.ndarray, "frame"],
    lying: Bool[np.ndarray, "frame"],
    off: Bool[np.ndarray, "frame"],
) -> Bool[np.ndarray, "frame"]:
    """In one tracked stretch, from where the headset goes over the head until it moves like a head again.

    It must go on to where it is already known to be `off`, or be lowered and then hang askew, be `lying` nearly still,
    or stop being tracked. Run backwards, this finds where it is put on.
    """
    crown, found = rotations.rotate(head.world_from_device, rotations.Z)[:, 2], np.zeros_like(off)
    base = without_rises(neck.level, _USUAL_FRAMES)
    rise = neck.level - base
    for spell, clear in _rises(rise):
        level, flank = base[clear.start], slice(max(spell.start - _FLANK, 0), spell.start)
        if (
            spell.start < _FLANK
            or not _OVERHEAD[0] <= clear.stop - clear.start <= _OVERHEAD[1]
            or rise[spell].max() > _USUAL_LIFT
            or np.abs(neck.level[flank] - level).max() > SAME_LEVEL
            or abs(neck.place[clear.start] - neck.place[spell.start]) > _ON_THE_SPOT
            or np.diff(neck.level[spell], 2).min() * FPS**2 < -_FALLING
        ):
            continue
        later = slice(clear.stop, clear.stop + 4 * _MOST_FRAMES)
        there = (crown[later] > UPRIGHT) & (np.abs(neck.level[later] - level) < SAME_LEVEL)
        worn = (steady[later] | binary_opening(there, np.ones(FPS))) & ~lying[later] & ~off[later]
        away = slice(clear.stop, clear.stop + int(np.argmax(np.append(worn, True))))
        soon = slice(away.start, min(away.stop, away.start + 2 * FPS))
        lowered = (neck.level[soon] < level - _LOWERED).any()
        unlike_a_head = np.mean(np.append((crown[away] < _ASKEW) | lying[away], False)) > 0.5
        ends = away.stop == len(off) and away.stop - away.start < _OVERHEAD[1]
        if off[clear.start : away.stop + 1][: 3 * FPS].any() or (lowered and (unlike_a_head or ends)):
            found[spell.start : away.stop] = True
    return found


def _rises(rise: Float[np.ndarray, "frame"]) -> Iterator[tuple[slice, slice]]:
    """Each spell above the head's level, and the longest part of it that is clear of the head."""
    for spell in runs(binary_dilation(rise > STEADY, iterations=FPS // 6)):
        if parts := runs(rise[spell] > _CLEAR):
            part = max(parts, key=lambda part: part.stop - part.start)
            yield spell, slice(spell.start + part.start, spell.start + part.stop)


def _lifted(head: Poses, neck: Neck, off: Bool[np.ndarray, "frame"], longest: int) -> Bool[np.ndarray, "frame"]:
    rise = neck.level - without_rises(neck.level, longest)
    lifts, others = [], ~off
    for spell, clear in _rises(rise):
        flanks = np.r_[max(spell.start - _FLANK, 0) : spell.start, spell.stop : min(spell.stop + _FLANK, len(off))]
        if clear.stop - clear.start < _AIRBORNE or rise[spell].max() > _HIGHEST_LIFT:
            continue
        on_the_spot = np.abs(neck.place[spell] - neck.place[spell.start]).max() < _ON_THE_SPOT
        if on_the_spot and len(flanks) >= _FLANK and not off[flanks].any() and np.ptp(neck.level[flanks]) < SAME_LEVEL:
            lifts.append((spell, flanks))
            others[spell] = False
    found = np.zeros_like(off)
    if not lifts:
        return found
    levels, speed = upright_levels(head)
    eyes = standing_level(levels[others], speed[others] > WALKING)
    walks = np.sum(others & (speed > WALKING) & (levels > eyes - SAME_LEVEL)) > FPS / 2
    low, adult = HUMAN_EYES[0] / 2 < eyes < USUAL_EYES[0], USUAL_EYES[0] <= eyes < USUAL_EYES[1]
    for spell, flanks in lifts:
        usual = longest <= _USUAL_FRAMES and rise[spell].max() < _USUAL_LIFT
        too_tall = adult and head.position[spell, 2].max() > USUAL_EYES[1]
        # From a low level, or at an end of the track, it is likelier that the wearer straightens up.
        inside = spell.start > 0 and spell.stop < len(off)
        if (usual and walks) or (inside and (too_tall or (not low and (usual or walks)))):
            found[spell] = abs(np.median(levels[flanks]) - eyes) < SAME_LEVEL
    return found
