"""A body in the terms that the kinematic policy uses.

A head says little about which foot is stepping, and a network that regresses the feet hedges: it averages the legs,
and the body glides. So the policy carries a `Stance`, in which each foot is either planted or swinging, and a planted
foot cannot move. The rest of the body, its `Posture`, is read off afresh at each frame.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.ndimage import median_filter

from egomjx.body import kinematics, legs, rotations, skeleton
from egomjx.body.arrays import Array, namespace
from egomjx.control.features import hinges_named
from egomjx.estimation import terrain
from egomjx.motion.motion import FPS, Motion

UPPER_HINGES = np.setdiff1d(np.arange(len(skeleton.HINGES)), hinges_named("hip", "knee", "ankle", "foot"))
TOE_HINGES = hinges_named("foot_y")

SWING_SPEED = 0.22  # m/s. A foot swings when its ball moves faster than this,
SWING_HEIGHT = 0.025  # m, or when all of it is higher than this.
LONGEST_HOLD = 1.0  # s. How long a foot has been as it is stops mattering here.


class Posture(NamedTuple):
    """The body above the legs."""

    heading: Float[Array, "..."]
    """The pelvis's, about Z."""

    tilt: Float[Array, "... 2"]
    """The pelvis's rotation vector once its heading is taken out, which leaves X and Y."""

    upper: Float[Array, "... 45"]
    """The angles of UPPER_HINGES."""

    rise: Float[Array, "..."]
    """How much higher the head is than recorded. The floor's level is often a guess, and legs show that badly."""

    def qpos(self) -> Float[Array, "... 76"]:
        """With straight legs, and the pelvis at the origin."""
        xp, spread = namespace(self.upper), np.eye(len(skeleton.HINGES), dtype=np.float32)[UPPER_HINGES]
        origin = xp.zeros_like(self.upper[..., :3])
        return xp.concatenate([origin, orientation(self.heading, self.tilt), self.upper @ spread], axis=-1)


class Stance(NamedTuple):
    """In the world frame. Axes over the feet are left, then right."""

    balls: Float[Array, "... feet=2 2"]
    """Where on the floor the balls of the feet are, or are above."""

    ball_velocity: Float[Array, "... feet=2 2"]
    foot_heading: Float[Array, "... feet=2"]

    swinging: Float[Array, "... feet=2"]
    """1 if the foot moves between this frame and the next, and 0 if it is planted."""

    held: Float[Array, "... feet=2"]
    """Seconds since it was lifted or planted."""


class Footing(NamedTuple):
    tilt: Float[Array, "... feet=2 2"]
    toe: Float[Array, "... feet=2"]

    clearance: Float[Array, "... feet=2"]
    """Of the foot's lowest point, above its `terrain.support`."""


class Gait(NamedTuple):
    posture: Posture
    stance: Stance
    footing: Footing


def orientation(heading: Float[Array, "..."], tilt: Float[Array, "... 2"]) -> Float[Array, "... 4"]:
    tilted = rotations.from_rotvec(namespace(tilt).concatenate([tilt, 0 * tilt[..., :1]], axis=-1))
    return rotations.multiply(rotations.about(rotations.Z, heading), tilted)


def wrapped(angle: Float[Array, "..."]) -> Float[Array, "..."]:
    return (angle + np.pi) % (2 * np.pi) - np.pi


def heading_and_tilt(world_from_body: Float[Array, "... 4"]) -> tuple[Float[Array, "..."], Float[Array, "... 2"]]:
    """The inverse of `orientation`."""
    heading = rotations.heading(world_from_body)
    tilted = rotations.multiply(rotations.about(rotations.Z, -heading), world_from_body)
    return heading, rotations.to_rotvec(tilted)[..., :2]


def _rate(values: np.ndarray) -> np.ndarray:
    """The change a second that led to each frame. The first frame takes the second's."""
    change = np.diff(values, axis=0) * FPS
    return np.concatenate([change[:1], change])


def foot_clearance(pose: kinematics.Pose) -> Float[Array, "time feet=2"]:
    return kinematics.clearance(pose)[:, [legs.ANKLES, legs.TOES]].min(axis=1)


def describe(motion: Motion) -> Gait:
    """What the policy should have said of each frame of a motion."""
    pose = kinematics.forward(motion.qpos)
    foot_heading, foot_tilt = heading_and_tilt(pose.world_from_body[:, legs.ANKLES])
    balls, height = pose.joints[:, legs.TOES, :2], foot_clearance(pose)

    speed = np.linalg.norm(_rate(balls[::-1])[::-1], axis=-1)
    lifted = height - terrain.level(motion.scene, balls, foot_heading, margin=0.1) > SWING_HEIGHT
    swinging = median_filter(((speed > SWING_SPEED) | lifted).astype(float), (5, 1), mode="nearest")
    frames = np.arange(len(motion))[:, None]
    # Before its first change, a foot is taken to have been as it is for as long as it then stays so.
    changes = np.diff(swinging, axis=0, prepend=swinging[:1]) != 0
    before = -np.where(changes.any(axis=0), changes.argmax(axis=0), len(motion))
    held = np.minimum((frames - np.maximum.accumulate(np.where(changes, frames, before), axis=0)) / FPS, LONGEST_HOLD)

    angles, support = motion.qpos[:, 7:], terrain.support(motion.scene, balls, foot_heading, swinging)
    return Gait(
        Posture(*heading_and_tilt(motion.qpos[:, 3:7]), angles[:, UPPER_HINGES], np.zeros(len(motion))),
        Stance(balls, _rate(balls), foot_heading, swinging, held),
        Footing(foot_tilt, angles[:, TOE_HINGES], np.maximum(height - support, 0)),
    )
