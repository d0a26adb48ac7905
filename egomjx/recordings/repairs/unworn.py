"""Where the headset is off the head: being taken off, lying somewhere, being put on, or lifted for a moment.

A headset that lies still is easy to tell. It counts as off from the last moment before that at which it moved like a
head, until the first one after. One that never lies still is told by its going over the head.
Frames are 30 a second, in metres with Z up, except in `without_rests`. Hands have NaN where they were lost.
"""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Bool, Float
from scipy.ndimage import binary_dilation, uniform_filter1d

from egomjx.body import rotations
from egomjx.motion.motion import FPS
from egomjx.recordings.levels.floor import standing_level
from egomjx.recordings.levels.neck import Neck
from egomjx.recordings.poses import Poses
from egomjx.recordings.repairs.lifts import SAME_LEVEL, STEADY, UPRIGHT, lifted, taken_off
from egomjx.recordings.spells import runs, spread, still

_REST_SHIFT, _REST_TURN = 0.003, np.radians(0.2)  # m, rad. The stillest real head, lying down, turns by 0.3°.
_RESTS = {7 * FPS // 4: 1.0, FPS: 0.3}  # For so many frames, a rest keeps within this share of those.
_LOOSELY = 3.0  # Times those, for a poorly tracked headset that was seen to be taken off.
_HANDLING, _LONGEST_HANDLING = 2 * FPS, 15 * FPS  # Frames to take a headset off and lay it down: usually, and at most.
_NUDGE = 0.1  # m that a headset is pushed about on a desk.
_STEADY_FRAMES = 21  # For which a worn headset keeps its level.
_NEARBY = 60 * FPS  # Frames around a rest that show the level at which the wearer sits or stands.
_GESTURE = 0.05  # m. A hand that moves this far is not lying beside the headset.
_LYING = 2 * FPS  # Frames for which someone who lies down stirs there. A headset is let go at once.

_EASE = 0.25 * FPS  # Frames in which the held head loses most of its speed and its tilt.
_STROLL, _TURNING = 0.5, 1.0  # m/s and rad/s at which it goes to where the headset is put on again.


def find(
    head: Poses, tracked: Bool[np.ndarray, "frame"], hands: Sequence[Float[np.ndarray, "frame 3"]] = ()
) -> Bool[np.ndarray, "frame"]:
    """The frames at which the headset is not worn. The line across a gap, where it is not `tracked`, shows nothing."""
    resting = np.zeros_like(tracked)
    for stretch in runs(tracked):
        resting[stretch] = _resting(head.take(np.r_[stretch]), _REST_SHIFT)
    if resting[tracked].all():
        return np.full_like(resting, not any(map(_gestures, hands)))
    neck = Neck.of(head.position, head.world_from_device)
    upright = rotations.rotate(head.world_from_device, rotations.Z)[:, 2] > UPRIGHT
    level = uniform_filter1d(neck.level, FPS // 2, mode="nearest")
    steady = tracked & upright & (spread(level[:, None], _STEADY_FRAMES) < STEADY)
    off = (
        _put_down(head, hands, resting, np.flatnonzero(tracked & ~resting), level, steady) if resting.any() else resting
    )
    handled, lying = off.copy(), _resting(head, _REST_SHIFT, _LOOSELY)
    for stretch in runs(tracked):
        for frames in (np.r_[stretch], np.r_[stretch][::-1]):
            handled[frames] |= taken_off(head.take(frames), neck.at(frames), steady[frames], lying[frames], off[frames])
    for gap in runs(~tracked):  # A headset goes to sleep soon after it is taken off.
        handled[gap] = handled[max(gap.start - 1, 0) : gap.stop + 1].any()
    return handled | lifted(head, neck, handled)


def at_rest(head: Poses) -> bool:
    """Whether it ends lying stiller than a head is held."""
    return bool(_resting(head, _REST_SHIFT)[-1])


def without_rests(frames: Poses) -> Poses:
    """What is left to judge a log's axes and unit by, while neither is known."""
    resting = _resting(frames, 0.01 * np.ptp(frames.position, axis=0).max())
    moving = ~binary_dilation(resting, iterations=_HANDLING)
    return frames.take(moving) if moving.sum() >= FPS else frames


def held(head: Poses, off: Bool[np.ndarray, "frame"]) -> Poses:
    """Through each spell the head comes to rest upright, and at its end goes to where the headset is worn again."""
    position, turn = head.position.copy(), head.world_from_device.copy()
    for spell in runs(off):
        frames = np.arange(spell.start, spell.stop)
        ends = [(spell.start - 1, -1)] * (spell.start > 0) + [(spell.stop, 1)] * (spell.stop < len(off))
        paths = [_settling(head, end, outward, np.abs(frames - end)) for end, outward in ends]
        (here, facing), (there, faces) = paths[0], paths[-1]
        angle = np.linalg.norm(rotations.difference(faces[0], facing[-1]))
        seconds = max(np.linalg.norm(there[0] - here[-1]) / _STROLL, angle / _TURNING, 1)
        share = np.clip(1 - (spell.stop - frames) / min(FPS * seconds, len(frames) + 1), 0, 1)
        share = share**2 * (3 - 2 * share)
        position[spell] = here + share[:, None] * (there - here)
        # Each end's own settling is kept apart from the turn between them, which so goes one way round throughout.
        between = rotations.slerp(facing[-1], faces[0], share)
        leaving = rotations.difference(facing, facing[-1]) * (1 - share[:, None])
        arriving = rotations.difference(faces, faces[0]) * share[:, None]
        turn[spell] = rotations.multiply(rotations.from_rotvec(leaving + arriving), between)
    return head._replace(position=position, world_from_device=rotations.continuous(turn))


def _settling(head: Poses, end: int, outward: int, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A head so many frames from the worn one at `end`, as it loses its speed and its tilt."""
    settled = 1 - np.exp(-frames / _EASE)
    further = np.clip(end + 3 * outward, 0, len(head.time) - 1)
    velocity = (head.position[end] - head.position[further]) / 3 * [1, 1, 0]
    level = rotations.about(rotations.Z, rotations.heading(head.world_from_device[end]))
    turn = rotations.slerp(head.world_from_device[end], level, settled)
    return head.position[end] + np.outer(_EASE * settled, velocity), turn


def _resting(frames: Poses, shift: float, slack: float = 1.0) -> Bool[np.ndarray, "frame"]:
    halves = rotations.continuous(frames.world_from_device)  # A quaternion changes by half the angle.
    values = np.hstack([frames.position / max(shift, 1e-9), 2 * halves / _REST_TURN])
    return np.any([still(values / (slack * share), length) for length, share in _RESTS.items()], axis=0)


def _put_down(
    head: Poses,
    hands: Sequence[np.ndarray],
    resting: np.ndarray,
    moving: np.ndarray,
    level: np.ndarray,
    steady: np.ndarray,
) -> Bool[np.ndarray, "frame"]:
    """The rests, with the handling before and after each."""
    off = np.zeros_like(resting)
    tilted = rotations.rotate(head.world_from_device, rotations.Z)[:, 2] < UPRIGHT
    top = standing_level(level[moving], np.zeros(len(moving), bool))
    for rest in _joined(runs(resting), head.position):
        middle, index = (rest.start + rest.stop) // 2, np.searchsorted(moving, rest.start)
        usual = np.median(level[moving[max(index - _NEARBY, 0) : index + _NEARBY]])
        around = slice(max(rest.start - _LONGEST_HANDLING, 0), rest.stop + _LONGEST_HANDLING)
        stirs = moving[slice(*np.searchsorted(moving, [around.start, around.stop]))]
        there = np.linalg.norm(head.position[stirs] - head.position[middle], axis=1) < _NUDGE
        if tilted[middle] and np.sum(there & tilted[stirs]) > _LYING:
            continue
        as_worn = steady[around] & (np.abs(level[around, None] - [top, usual]).min(axis=1) < SAME_LEVEL)
        if as_worn[middle - around.start] and any(_gestures(hand[rest]) for hand in hands):
            continue
        worn = around.start + np.flatnonzero(as_worn & ~resting[around])
        before, after = worn[worn < rest.start], worn[worn >= rest.stop]
        start = before[-1] + 1 if len(before) else (rest.start - _HANDLING) * (around.start > 0)
        stop = after[0] if len(after) else rest.stop + _HANDLING if around.stop < len(off) else len(off)
        off[start:stop] = True
    return off


def _joined(rests: list[slice], position: Float[np.ndarray, "frame 3"]) -> list[slice]:
    """Rests are one if the headset was only knocked between them."""
    joined = rests[:1]
    for rest in rests[1:]:
        between = position[joined[-1].stop - 1 : rest.start + 1]
        knocked = len(between) < 2 * _HANDLING and np.ptp(between, axis=0).max() < _NUDGE
        joined.append(slice(joined.pop().start, rest.stop) if knocked else rest)
    return joined


def _gestures(hand: Float[np.ndarray, "frame 3"]) -> bool:
    seen = hand[np.isfinite(hand[:, 0])]
    return len(seen) > 0 and bool(np.ptp(np.quantile(seen, [0.1, 0.9], axis=0), axis=0).max() > _GESTURE)
