"""The steps from a capture to a motion, in order."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.kinematics import Pose
from egomjx.errors import InputError
from egomjx.motion.capture import Capture
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.retarget import feet, hinges, legs, limbs, matching, support, timing, trunk
from egomjx.motion.retarget.geometry import assemble, envelope, length, smooth
from egomjx.motion.retarget.source import Axis, Source, guess_up, stand_up

MIN_FRAMES = 3  # At 30 a second: the fewest that have an acceleration.
MAX_SPEED = 15.0  # m/s of the pelvis. The fastest sprinters reach 12.


@dataclass(frozen=True, eq=False)
class Retargeted:
    """A motion, and what was found on the way to it."""

    motion: Motion

    source: Source
    """The file's own skeleton, frame for frame beside the motion."""

    up: Axis

    dropped: int
    """The file's frames, at either end, that were an inserted pose and no motion."""

    unfit: str | None
    """Why a body on a flat floor cannot perform it, as a clause; None if it can."""


def _copied(source: Source, level_head: bool) -> Pose:
    """The humanoid with its hips and ankles where the source's are, and its bones turned the same way."""
    bodies = trunk.spine(source)
    bodies |= trunk.head(source, bodies["spine3"], level_head)
    for index, side in enumerate(matching.SIDES):
        thigh, shin, foot = limbs.leg(source, index, bodies["pelvis"])
        upper, forearm, hand = limbs.arm(source, index, bodies["spine3"])
        collar = trunk.collar(source, index, bodies["spine3"])
        parts = ("hip", "knee", "ankle", "foot", "collar", "shoulder", "elbow", "wrist", "hand")
        turns = (thigh, shin, foot, foot, collar, upper, forearm, hand, hand)
        bodies |= {f"{side}_{part}": turn for part, turn in zip(parts, turns, strict=True)}
    hips, _, ankles = (source.joints[:, list(pair)] for pair in zip(*source.match.legs, strict=True))
    pelvis = hips.mean(axis=1) - rotations.rotate(bodies["pelvis"], skeleton.OFFSETS[legs.HIPS].mean(axis=0))
    return legs.reach(assemble(pelvis, np.stack([bodies[name] for name in skeleton.BODIES], axis=1)), ankles)


def _teleport(pose: Pose) -> str | None:
    speed = length(np.diff(pose.joints[:, 0], axis=0)) * FPS
    if speed.max() > MAX_SPEED:
        return f"the pelvis jumps at {speed.max():.0f} m/s at {np.argmax(speed) / FPS:.1f} s: the capture is faulty"
    return None


def retarget(capture: Capture, mapping: Mapping[str, str], up: Axis | None = None) -> Retargeted:
    """Puts a capture onto the humanoid, at its size, on the floor and at 30 frames a second."""
    trimmed = timing.without_filler(capture)
    if (len(trimmed) - 1) / capture.fps * FPS + 1.01 < MIN_FRAMES:
        cause = f"it is too short: {len(trimmed)} frames at {capture.fps:g} a second"
        raise InputError(capture.source, cause, f"Give at least {MIN_FRAMES / FPS:g} seconds of motion.")
    clean = timing.resampled(timing.without_flips(trimmed))
    match = matching.match(clean, mapping)
    up = up or guess_up(clean, match)
    source = stand_up(clean, match, up)
    pose = _copied(source, level_head=True)

    ground = feet.ground(pose)
    unfit = _teleport(pose) or support.obstacle(pose, ground)
    # Following the ground up a flight of steps would flatten them, so such a clip keeps one floor: its lowest.
    floor = np.full(len(ground), np.quantile(ground, 0.1)) if np.ptp(ground) > support.MAX_RISE and unfit else ground
    pose = feet.floored(pose, smooth(floor, 0.3))
    if not unfit:
        pose = support.balanced(pose)
    qpos = hinges.to_hinges(feet.planted_pose(pose))
    qpos[:, 2] += envelope(np.maximum(-kinematics.clearance(kinematics.forward(qpos)).min(axis=1), 0), 2)
    return Retargeted(Motion(qpos, PurePath(capture.source).stem), source, up, len(capture) - len(trimmed), unfit)
