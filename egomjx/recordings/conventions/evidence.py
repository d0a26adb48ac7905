"""The one place where a log's conventions are weighed: its rotations' meaning, its unit, its axes and handedness.

The user's word is final. Otherwise each candidate costs the log odds against it: by the file's header, by what
devices usually do, and by how unlike a head the result moves. A result that no head could give is a last resort.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from egomjx.body import rotations
from egomjx.recordings.conventions import axes, cues, units
from egomjx.recordings.logs.log import PoseLog
from egomjx.recordings.logs.orientations import AGAINST_THE_HEADER, Reading
from egomjx.recordings.logs.parts import HANDS
from egomjx.recordings.options import HeadOptions
from egomjx.recordings.poses import Findings, Poses
from egomjx.recordings.repairs import carried, clock, unworn
from egomjx.recordings.repairs.hands import REACH

# Each of these is in log odds.
_STATED_UP = 3.0  # For an axis that a comment names. Comments outlive conversions, so motion can overrule it.
_UNTURNED = 3.0  # For a reading by which a track that starts at the origin also starts unturned.
_OFF_CONVENTION = {"up": 3.0, "mount": 3.0, "handedness": 5.0, "unit": 2.0}
_RARE_WITH_HANDS = 4.0  # Hands come with a headset, and headsets have the common axes.
_FAULT = 30.0
_UNLIKE = 0.0  # A head that is read rightly nearly always costs less.
_CLOSE = 1.0  # A lead of less leaves two readings.
# The leads at which a quarter turn of every rotation is worth a note, and is made. Real sidesteps give up to 0.1.
_ASKEW, _TURNED = 0.5, 2.0
_INVERTED = 4.0  # The lead at which the inverse poses are worth a note.

_ALIKE = np.radians(10)  # Readings whose heads turn within this of each other need no choosing between.


class Candidate(NamedTuple):
    """A reading of the rotations, with the conventions that suit it best."""

    reading: Reading

    poses: Poses
    """The device's, in metres."""

    frames: Poses
    """Thirty a second of those."""

    metres: float
    length_unit: str | None

    up: axes.Up
    mount: axes.Mount
    left_handed: bool

    handed_by: str | None
    """What showed the handedness, if the user did not give it."""

    cost: float

    margin: float
    """How much more the next best axes cost. Under about 1.5, the motion does not decide."""

    fault: str | None
    """What is impossible about the head, even so."""


def weigh(poses: Poses, log: PoseLog, options: HeadOptions, findings: Findings) -> Candidate:
    """The likeliest conventions of a log whose `poses` are in seconds. Where two remain, it names the flag."""
    inverse = log.inverse or options.inverse_poses
    found: list[Candidate] = []
    for reading in log.readings:
        if reading.rarity < AGAINST_THE_HEADER or all(candidate.cost > _UNLIKE for candidate in found):
            found.append(_candidate(reading, poses, log, options, inverse))
    best, *others = sorted(found, key=lambda candidate: candidate.cost)
    customary = best.reading.order is not None and best.reading is log.readings[0]
    for other in [] if customary else others:
        if other.cost < best.cost + _CLOSE and other.reading.flag != best.reading.flag and _differ(best, other):
            either = " or ".join(filter(None, (best.reading.flag, other.reading.flag)))
            raise findings.error("its rotations give a head in two ways, which differ", f"Give {either}.")
    best = best if inverse else _facing_its_way(best, poses, log, options, findings)
    if best.fault and not (options.device_forward and options.device_up):
        remedy = "Check --floor and --up." if "floor" in best.fault else "Give --up, --device-forward and --device-up."
        raise findings.error(f"however it is read, the head is {best.fault}", remedy)
    if best.fault:
        findings.notes.append(f"The head is {best.fault}, so check --up, --device-up and --quaternion-order.")
    if not inverse and not log.has_hands and log.format not in axes.OF_FORMAT:
        inverted = _candidate(best.reading, poses, log, options, True)
        if inverted.cost + _INVERTED < best.cost:
            findings.notes.append(
                "It is far more like a head if its rows map the world to the device (--inverse-poses)."
            )
    return best


def limbs_in_world(poses: Poses, log: PoseLog, metres: float) -> dict[str, Float[np.ndarray, "pose 3"]]:
    """In the file's axes, in metres as the device's `poses` are."""
    limbs = {part: position[poses.row] * metres for part, position in log.limbs.items()}
    if log.limbs_on_device:
        return {part: poses.position + rotations.rotate(poses.world_from_device, at) for part, at in limbs.items()}
    return limbs


def starts_at_first_camera(poses: Poses, within: float = 1e-3) -> bool:
    """Whether the first pose is at the origin and unturned, as visual SLAM's is."""
    at_origin = np.abs(poses.position[0]).max() < 1e-3 * np.ptp(poses.position, axis=0).max()
    return bool(at_origin and np.abs(poses.world_from_device[0, 1:]).max() < within)


def _facing_its_way(best: Candidate, poses: Poses, log: PoseLog, options: HeadOptions, findings: Findings) -> Candidate:
    """A logger may take positions from the world and rotations from a rig that stands turned in it."""
    if not axes.goes_sideways(best.frames, best.up, best.mount):
        return best

    def turned(angle: float) -> Candidate:
        turn = rotations.about(best.up.direction, angle)
        reading = best.reading._replace(convert=lambda cells: rotations.multiply(turn, best.reading.convert(cells)))
        return _candidate(reading, poses, log, options, False)

    other = min(turned(np.pi / 2), turned(-np.pi / 2), key=lambda candidate: candidate.cost)
    slip = "Gaze and travel differ by a steady 90°, as when positions are the world's and rotations a turned rig's"
    if log.has_hands and other.cost + _TURNED < best.cost:
        findings.notes.append(f"{slip}. The hands agree, so the rotations were turned to match.")
        return other
    if other.cost + _ASKEW < best.cost:
        findings.notes.append(f"{slip}. Unless the wearer steps sideways, log both in one frame.")
    return best


def _candidate(reading: Reading, poses: Poses, log: PoseLog, options: HeadOptions, inverse: bool) -> Candidate:
    turns = rotations.normalize(reading.convert(log.rotation_cells[poses.row]))
    poses = poses._replace(world_from_device=turns)
    if inverse:
        turns = rotations.inverse(turns)
        poses = poses._replace(position=-rotations.rotate(turns, poses.position), world_from_device=turns)
    frames = unworn.without_rests(clock.without_gaps(poses))
    unit = None if options.scale else options.length_unit or log.length_unit or units.guess_unit(frames)
    metres = options.scale or units.METRES[unit or "m"]
    poses, frames = (each._replace(position=each.position * metres) for each in (poses, frames))

    ups, mounts, hands = _ups(poses, log, options), _mounts(log, options), _hands(poses, frames, log, metres)

    def judged(frames: Poses) -> Candidate:
        trial = cues.Trial.of(frames, *axes.stacked(ups, mounts))
        left, handed_by = _handedness(trial, None if log.format == "Aria MPS" else hands, reading, log, options)
        faults = _faults(trial, options.floor)
        costs = cues.unlikeness(trial, hands) + _FAULT * np.any(list(faults.values()), axis=0)
        costs += axes.rarities(ups, mounts, left, trial.floor_at_zero(hands is not None))
        costs += _off_convention(reading, ups, mounts, left, unit)
        costs += [_RARE_WITH_HANDS * (hands is not None and mount.rarity >= axes.RARE) for mount in mounts]
        costs += reading.rarity - _UNTURNED * starts_at_first_camera(poses, within=0.15)

        cost, second = np.append(np.sort(costs, axis=None), np.inf)[:2]
        up, mount = divmod(int(np.argmin(costs)), len(mounts))
        fault = next((name for name, where in faults.items() if where[up, mount]), None)
        chosen = (ups[up], mounts[mount], bool(left[mount]), handed_by[mount])
        return Candidate(reading, poses, frames, metres, unit, *chosen, float(cost), float(second - cost), fault)

    # A ride says nothing of where the wearer looks. It is level, though, so the first try finds an up to tell it by.
    first = judged(frames)
    level_from_world = rotations.to_matrix(axes.levelling(first.up.direction))
    ride = carried.find_ride(cues.steady_path(frames.position) @ level_from_world.T, carried.seen_moves(poses, frames))
    if not ride.carried.any():
        return first
    return judged(frames._replace(position=frames.position - ride.shift @ level_from_world))


def _ups(poses: Poses, log: PoseLog, options: HeadOptions) -> list[axes.Up]:
    if (given := options.direction("up")) is not None:
        return [axes.Up(given)]
    if log.gravity is not None:
        return [axes.Up(-rotations.normalize(log.gravity) + 0.0)]
    likely = {"-y": -1.0} if starts_at_first_camera(poses) else {}  # A camera's y points down.
    likely |= {log.up: -_STATED_UP} if log.up else {}
    return [up._replace(rarity=likely.get(axes.name(up.direction).lstrip("+"), up.rarity)) for up in axes.UPS]


def _mounts(log: PoseLog, options: HeadOptions) -> list[axes.Mount]:
    forward, up = options.direction("device_forward"), options.direction("device_up")
    if forward is not None and up is not None:
        return [axes.Mount(forward, up)]
    if forward is not None:
        return [mount._replace(forward=forward) for mount in axes.SQUARE if _is_nearest(mount.forward, forward)]
    if up is not None:
        near = [mount for mount in axes.SQUARE if _is_nearest(mount.up, up)]
        return [axes.Mount(rotations.normalize(m.forward - (m.forward @ up) * up), up, m.rarity) for m in near]
    return [mount._replace(rarity=0.0) for mount in axes.OF_FORMAT.get(log.format, ())] or list(axes.MOUNTS)


def _is_nearest(axis: axes.Direction, direction: axes.Direction) -> bool:
    return bool(axis @ direction >= np.abs(direction).max() - 1e-9)


def _hands(poses: Poses, frames: Poses, log: PoseLog, metres: float) -> Float[np.ndarray, "frame 2 3"] | None:
    """From the device, with NaN where they are not within reach or do not move."""
    limbs, absent = limbs_in_world(poses, log, metres), np.full_like(poses.position, np.nan)
    rows = np.minimum(np.searchsorted(poses.time, frames.time), len(poses.time) - 1)
    places = np.stack([limbs.get(hand, absent)[rows] for hand in HANDS], axis=1)
    hands = places - poses.position[rows, None]
    frozen = (places == np.roll(places, 10, axis=0)).all(axis=-1) & (hands != np.roll(hands, 10, axis=0)).any(axis=-1)
    hands[frozen | (np.linalg.norm(hands, axis=-1) > REACH[1])] = np.nan
    return None if np.isnan(hands).all() else hands


def _handedness(
    trial: cues.Trial, hands: np.ndarray | None, reading: Reading, log: PoseLog, options: HeadOptions
) -> tuple[Bool[np.ndarray, "mount"], list[str | None]]:
    """A head's path cannot tell: its mirror image is as likely. Hands can, as the left one is mostly on the left."""
    count = len(trial.device_from_head)
    if options.handedness:
        return np.full(count, options.handedness == "left"), [None] * count
    written = "from the file's header" if log.left_handed else "from its angles" * bool(reading.convention.left_handed)
    sides = np.zeros(count) if hands is None else cues.hand_side(trial, hands)
    shown = np.abs(sides) > 0.6
    return np.where(shown, sides < 0, bool(written)), ["by the hands" if sure else written for sure in shown]


def _off_convention(
    reading: Reading, ups: list[axes.Up], mounts: list[axes.Mount], left: np.ndarray, unit: str | None
) -> Float[np.ndarray, "up mount"]:
    usual = reading.convention
    departs = {
        "up": np.array([[usual.up is not None and axes.name(up.direction) != usual.up] for up in ups]),
        "mount": np.array([usual.forward is not None and mount.axes != usual[1:3] for mount in mounts]),
        "handedness": (usual.left_handed is not None) & (left != bool(usual.left_handed)),
        "unit": np.array(usual.length_unit not in (None, unit)),
    }
    return np.asarray(sum(_OFF_CONVENTION[name] * where for name, where in departs.items()))


def _faults(trial: cues.Trial, floor: float | None) -> dict[str, Bool[np.ndarray, "up mount"]]:
    """The last check: what no head does throughout, unless it lies on the floor."""
    _, aside, above = trial.tilt
    under = np.quantile(trial.height, 0.02, axis=1, keepdims=True) < (-np.inf if floor is None else floor)
    return {
        "upside down": np.mean((above < -0.3) & trial.upright, axis=-1) > 0.9,
        "rolled onto its side throughout": np.mean((np.abs(aside) > 0.8) & trial.upright, axis=-1) > 0.9,
        "under the floor": np.broadcast_to(under, above.shape[:2]),
    }


def _differ(one: Candidate, other: Candidate) -> bool:
    """Whether the heads turn differently, whichever way each world is laid out."""
    turns = []
    for candidate in (one, other):
        head = rotations.multiply(candidate.frames.world_from_device, candidate.mount.quaternion)
        turns.append(rotations.multiply(rotations.inverse(head[:1]), head))
    return bool(np.quantile(np.linalg.norm(rotations.difference(*turns), axis=1), 0.98) > _ALIKE)
