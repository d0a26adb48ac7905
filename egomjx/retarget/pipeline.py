"""The steps from a capture to a motion, in order."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.kinematics import Pose
from egomjx.errors import InputError
from egomjx.motion.capture import Capture
from egomjx.motion.motion import FPS, Motion
from egomjx.retarget import feet, hands, hinges, legs, limbs, matching, native, repairs, support, timing, trunk
from egomjx.retarget.geometry import assemble, envelope, length, smooth
from egomjx.retarget.source import AXES, Axis, Source, guess_up, stand_up, world_from_file

MIN_FRAMES = 3  # At 30 a second: the fewest that have an acceleration.
MAX_DRIFT = 0.25  # m. Less change than this in the ground is levelled out, even where it may be a step.
MAX_SPEED = 15.0  # m/s of the pelvis. The fastest sprinters reach 12.


@dataclass(frozen=True, eq=False)
class Retargeted:
    """A motion, and what was found on the way to it."""

    motion: Motion

    unfloored: Float[np.ndarray, "time 76"]
    """The poses before they were put on a flat floor, which would level any step."""

    source: Source
    """The file's own skeleton, frame for frame beside the motion."""

    up: Axis

    dropped: int
    """The file's frames, at either end, that were an inserted pose and no motion."""

    own: bool
    """Whether the file is on the humanoid's own skeleton, and so was taken as it is."""

    unfit: str | None
    """Why a body on a flat floor cannot perform it, as a clause; None if it can."""


def _copied(source: Source) -> Pose:
    """The humanoid with its hips where the source's are, its legs pointing at the source's ankles and bent alike."""
    bodies = trunk.spine(source)
    # A body model was fitted to the whole head. A rig's head is only as level as its markers were.
    bodies |= trunk.head(source, bodies["spine3"], level=not source.capture.stand_in)
    for index, side in enumerate(matching.SIDES):
        thigh, shin, foot = limbs.leg(source, index, bodies["pelvis"])
        upper, forearm, hand = limbs.arm(source, index, bodies["spine3"])
        collar = trunk.collar(source, index, bodies["spine3"])
        parts = ("hip", "knee", "ankle", "foot", "collar", "shoulder", "elbow", "wrist", "hand")
        turns = (thigh, shin, foot, foot, collar, upper, forearm, hand, hand)
        bodies |= {f"{side}_{part}": turn for part, turn in zip(parts, turns, strict=True)}
    hips, _, ankles = (source.joints[:, list(pair)] for pair in zip(*source.match.legs, strict=True))
    pelvis = hips.mean(axis=1) - rotations.rotate(bodies["pelvis"], skeleton.OFFSETS[legs.HIPS].mean(axis=0))
    pose = assemble(pelvis, np.stack([bodies[name] for name in skeleton.BODIES], axis=1))
    # Our hips are not as wide as the source's, so reaching its very ankles would bend or stretch the knees.
    own_hips = pose.joints[:, legs.HIPS]
    return legs.reach(pose, own_hips + rotations.normalize(ankles - own_hips) * legs.lengths(pose)[..., None])


def _unfit(pose: Pose, ground: Float[np.ndarray, "time"]) -> str | None:
    speed = length(np.diff(pose.joints[:, 0], axis=0)) * FPS
    if speed.max() > MAX_SPEED:
        return f"the pelvis jumps at {speed.max():.0f} m/s at {np.argmax(speed) / FPS:.1f} s: the capture is faulty"
    return support.obstacle(pose, ground)


def _grounded(pose: Pose) -> tuple[Float[np.ndarray, "time 76"], str | None]:
    """A pose that is within the hinges' ranges, on the floor and over its feet; and what stands in the way of that."""
    ground = feet.ground(pose)
    unfit = _unfit(pose, ground)
    # Following the ground up a flight of steps would flatten them, so such a clip keeps one floor: its lowest.
    climbs = unfit and np.ptp(ground) > MAX_DRIFT
    pose = feet.floored(pose, np.full(len(ground), np.quantile(ground, 0.1)) if climbs else smooth(ground, 0.3))
    pose = feet.planted_pose(pose if unfit else support.balanced(pose))
    qpos = hinges.limited(hands.above_floor(pose))
    qpos[:, 2] += envelope(np.maximum(-kinematics.clearance(kinematics.forward(qpos)).min(axis=1), 0), 2)
    return qpos, unfit


def _name(capture: Capture) -> str:
    return PurePath(capture.source.removesuffix(".gz")).stem


def _is_pinned(capture: Capture) -> bool:
    """Whether the root stays at one point throughout."""
    return not any(np.ptp(path, axis=0).any() for path in capture.translations.values())


def _check_length(capture: Capture) -> None:
    if timing.frames_at_our_rate(len(capture), capture.fps) < MIN_FRAMES:
        cause = f"it is too short, at {len(capture) / capture.fps:.3f} s"
        raise InputError(capture.source, cause, f"Give at least {MIN_FRAMES / FPS:g} s of motion.")


def _repaired(
    capture: Capture, match: matching.Match, up: Axis | None, likely: Axis | None = None
) -> tuple[Capture, Axis]:
    """And its up axis. Only a body model's poses are taken to come from a camera, and a given axis is believed."""
    capture = repairs.in_one_unit(capture, match)
    if up:
        return capture, up
    up = guess_up(capture, match, likely)
    return repairs.levelled(capture, match, up) if capture.z_up else capture, up


def _taken_as_it_is(capture: Capture, fit: native.Fit, up: Axis | None) -> Retargeted | None:
    """None if another tool has moved it, so that it needs its floor found again."""
    _check_length(capture)
    capture = timing.resampled(capture, cutoff=FPS / 2)
    names = {role: capture.names[fit.joints[skeleton.BODIES.index(role)]] for role in matching.ROLES}
    match = matching.match(capture, names)
    rest_up = rotations.rotate(fit.rest_from_body, rotations.Z)
    likely = "z" if capture.z_up else max(AXES, key=lambda axis: AXES[axis] @ rest_up)
    given, (repaired, up) = up, _repaired(capture, match, up, likely)
    pose = fit.pose(capture, world_from_file(capture, up))
    ground = feet.ground(pose)
    if (repaired is not capture or up not in (given, likely)) and np.abs(ground).max() > support.MAX_RISE:
        return None
    if _is_pinned(capture) and np.median(ground) < -MAX_DRIFT:  # At the origin, with the legs under the floor.
        return None
    motion = Motion(hinges.exact(pose), _name(capture), fit.scale, notes=capture.notes)
    return Retargeted(motion, motion.qpos, stand_up(capture, match, up), up, 0, True, _unfit(pose, ground))


def retarget(capture: Capture, mapping: Mapping[str, str], up: Axis | None = None) -> Retargeted:
    """Puts a capture onto the humanoid, on the floor and at 30 frames a second. See `matching.match` for `mapping`."""
    if not mapping and (fit := native.recognise(capture)) and (own := _taken_as_it_is(capture, fit, up)):
        return own
    trimmed = timing.without_filler(capture)
    _check_length(trimmed)
    clean = timing.resampled(timing.without_flips(trimmed))
    match = matching.match(clean, mapping)
    clean, up = _repaired(clean, match, up)
    source = stand_up(clean, match, up)
    # Limits come first as well as last, or they would lift feet that had been planted.
    unfloored = hinges.limited(_copied(source))
    if _is_pinned(trimmed):  # The legs alone then say how high the body is, as in a crouch.
        unfloored[:, 2] -= smooth(feet.lowest(kinematics.forward(unfloored)).min(axis=1), 0.05)
    qpos, unfit = _grounded(kinematics.forward(unfloored))
    motion = Motion(qpos, _name(capture), notes=clean.notes)
    return Retargeted(motion, unfloored, source, up, len(capture) - len(trimmed), False, unfit)
