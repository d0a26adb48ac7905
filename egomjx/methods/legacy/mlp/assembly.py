"""From a gait back to the humanoid's joint angles."""

import jax
import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, legs, rotations, skeleton
from egomjx.estimation import terrain
from egomjx.estimation.filters import smooth
from egomjx.estimation.gait import TOE_HINGES, Footing, Gait, Posture, Stance, foot_clearance, orientation
from egomjx.methods.legacy.mlp.observation import Cues
from egomjx.motion.scene import Scene

LEAST_LIFT = 0.025  # m. A swinging foot that skims the floor trips the simulated body.
REACH = legs.length(np.radians(6))
MOST_DROP = 0.06  # m. For a foot further off than this lets it reach, the leg points at it instead.
SPINE_TOP, NECK = skeleton.bodies("spine3", "neck")

BLOCK = 2000  # Frames that are assembled at once, to bound the memory.
OVERLAP = 24  # Frames beyond which the smoothing has no effect to speak of.

Qpos = Float[np.ndarray, "time 76"]


def _within_ranges(qpos: Qpos) -> Qpos:
    return np.concatenate([qpos[:, :7], np.clip(qpos[:, 7:], *skeleton.HINGE_RANGES.T)], axis=1)


def assemble(gait: Gait, cues: Cues, scene: Scene | None) -> Qpos:
    """Poses whose feet are where the stances say, and whose head follows the cues."""
    blocks = []
    for first in range(0, len(cues.joint), BLOCK):
        frames = slice(max(first - OVERLAP, 0), first + BLOCK + OVERLAP)
        (posture, stance, footing), head, about = jax.tree.map(lambda x, at=frames: x[at], (gait, cues, scene))
        qpos = _stand(_trunk(posture, head), stance, footing, about)
        blocks.append(_within_ranges(qpos)[first - frames.start :][:BLOCK])
    return np.concatenate(blocks)


def _trunk(posture: Posture, cues: Cues) -> Qpos:
    posture = Posture(*map(smooth, posture._replace(heading=np.unwrap(posture.heading)), (2, 2, 2, 3)))
    qpos = _look(_within_ranges(posture.qpos()), cues.world_from_head)
    qpos[:, :3] = cues.joint - smooth(kinematics.forward(qpos).joints[:, skeleton.HEAD], 1)
    qpos[:, 2] += posture.rise
    return qpos


def _look(qpos: Qpos, world_from_head: Float[np.ndarray, "time 4"]) -> Qpos:
    """Turns the head as it was recorded, sharing the change with the neck."""
    world_from_chest = kinematics.forward(qpos).world_from_body[:, SPINE_TOP]
    wanted = rotations.multiply(rotations.inverse(world_from_chest), world_from_head)
    local = kinematics.local_rotations(qpos)
    change = rotations.difference(wanted, rotations.multiply(local[:, NECK], local[:, skeleton.HEAD]))
    local[:, NECK] = rotations.multiply(rotations.from_rotvec(0.4 * change), local[:, NECK])
    local[:, skeleton.HEAD] = rotations.multiply(rotations.inverse(local[:, NECK]), wanted)
    return _within_ranges(kinematics.to_qpos(qpos[:, :3], local))


def _stand(qpos: Qpos, stance: Stance, footing: Footing, scene: Scene | None) -> Qpos:
    """Solves the legs, lowering the pelvis where a planted foot would be out of reach."""
    heading = smooth(np.unwrap(stance.foot_heading, axis=0), 0.7)
    world_from_foot = orientation(heading, smooth(footing.tilt, 1))
    qpos[:, 7 + TOE_HINGES] = smooth(footing.toe, 1)
    balls = terrain.clear_of_steps(scene, stance.balls, heading, stance.swinging)
    ankles = -rotations.rotate(world_from_foot, skeleton.OFFSETS[legs.TOES])
    ankles[..., :2] += smooth(balls, 0.6)
    # How far each ankle is above its foot's lowest point depends only on the foot's tilt and its toes.
    trial = kinematics.forward(legs.solve(_within_ranges(qpos), ankles, world_from_foot))
    support = terrain.support(scene, balls, heading, stance.swinging)
    lift = terrain.airborne(stance.swinging) * np.maximum(footing.clearance, LEAST_LIFT) + support
    ankles[..., 2] = trial.joints[:, legs.ANKLES, 2] - foot_clearance(trial) + smooth(lift, 0.7)
    qpos[:, 2] -= terrain.pelvis_drop(legs.hips(qpos) - ankles, stance.swinging, REACH, MOST_DROP)
    return legs.solve(qpos, ankles, world_from_foot)
