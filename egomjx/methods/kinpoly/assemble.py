"""From stances and postures back to the humanoid's joint angles."""

import numpy as np
from jaxtyping import Float
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from egomjx.body import kinematics, legs, rotations, skeleton
from egomjx.methods.kinpoly.cues import head_joint
from egomjx.methods.kinpoly.gait import TOE_HINGES, UPPER_HINGES, Posture, Stance, foot_clearance
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion

LEAST_LIFT = 0.025  # m. A swinging foot that skims the floor trips the simulated body.
REACH = legs.length(np.radians(6))
MOST_DROP = 0.08  # m. For a foot further off than this lets it reach, the leg points at it instead.
SPINE_TOP, NECK = skeleton.bodies("spine3", "neck")


def _smooth(values: np.ndarray, frames: float) -> np.ndarray:
    return gaussian_filter1d(values, frames, axis=0, mode="nearest")


def _orientation(heading: np.ndarray, tilt: Float[np.ndarray, "... 2"]) -> Float[np.ndarray, "... 4"]:
    tilted = rotations.from_rotvec(np.concatenate([tilt, np.zeros_like(tilt[..., :1])], axis=-1))
    return rotations.multiply(rotations.about(rotations.Z, heading), tilted)


def _within_ranges(qpos: Float[np.ndarray, "time 76"]) -> Float[np.ndarray, "time 76"]:
    return np.concatenate([qpos[:, :7], np.clip(qpos[:, 7:], *skeleton.HINGE_RANGES.T)], axis=1)


def assemble(stance: Stance, posture: Posture, head: HeadTrack) -> Motion:
    """A motion whose feet are where the stances say, and whose head follows the track."""
    joint = head_joint(head)
    qpos = np.tile(kinematics.REST_QPOS, (len(head), 1))
    root = rotations.rotate(rotations.about(rotations.Z, stance.heading), posture.root)
    qpos[:, :3] = joint + _smooth(root - joint * [0, 0, 1], 1.5)
    qpos[:, 3:7] = _orientation(_smooth(stance.heading, 1), _smooth(posture.tilt, 1.5))
    qpos[:, 7 + UPPER_HINGES] = _smooth(posture.upper, 2)
    qpos[:, 7 + TOE_HINGES] = _smooth(posture.toe, 1)
    qpos = _look(_within_ranges(qpos), head)
    # The height is left as predicted. The floor's level is often a guess, and legs show a wrong one badly.
    qpos[:, :2] += _smooth(joint - kinematics.forward(qpos).joints[:, skeleton.HEAD], 2)[:, :2]
    return Motion(_within_ranges(_stand(qpos, stance, posture)), head.name, head.scale)


def _look(qpos: Float[np.ndarray, "time 76"], head: HeadTrack) -> Float[np.ndarray, "time 76"]:
    """Turns the head as it was recorded, sharing the change with the neck."""
    world_from_chest = kinematics.forward(qpos).world_from_body[:, SPINE_TOP]
    wanted = rotations.multiply(rotations.inverse(world_from_chest), head.world_from_head)
    local = kinematics.local_rotations(qpos)
    change = rotations.difference(wanted, rotations.multiply(local[:, NECK], local[:, skeleton.HEAD]))
    local[:, NECK] = rotations.multiply(rotations.from_rotvec(0.4 * change), local[:, NECK])
    local[:, skeleton.HEAD] = rotations.multiply(rotations.inverse(local[:, NECK]), wanted)
    return _within_ranges(kinematics.to_qpos(qpos[:, :3], local))


def _stand(qpos: Float[np.ndarray, "time 76"], stance: Stance, posture: Posture) -> Float[np.ndarray, "time 76"]:
    """Solves the legs, lowering the pelvis where a planted foot would be out of reach."""
    world_from_foot = _orientation(_smooth(stance.foot_heading, 0.7), _smooth(posture.foot_tilt, 1))
    ankles = -rotations.rotate(world_from_foot, skeleton.OFFSETS[legs.TOES])
    ankles[..., :2] += _smooth(stance.balls, 0.6)
    # How far each ankle is above its foot's lowest point depends only on the foot's tilt and its toes.
    trial = kinematics.forward(legs.solve(qpos, ankles, world_from_foot))
    airborne = stance.swinging * np.concatenate([stance.swinging[:1], stance.swinging[:-1]])
    lift = _smooth(airborne * np.maximum(posture.clearance, LEAST_LIFT), 0.7)
    ankles[..., 2] = trial.joints[:, legs.ANKLES, 2] - foot_clearance(trial) + lift

    leg = legs.hips(qpos) - ankles
    excess = leg[..., 2] - np.sqrt(np.maximum(REACH**2 - np.sum(leg[..., :2] ** 2, axis=-1), 0))
    drop = np.clip(excess * (1 - airborne), 0, MOST_DROP).max(axis=1)
    qpos[:, 2] -= _smooth(maximum_filter1d(drop, 5), 2)
    return legs.solve(qpos, ankles, world_from_foot)
