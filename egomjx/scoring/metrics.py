"""How near a motion is to its reference, and how physical it is. docs/metrics.md has the definitions.

Every distance is in the person's world, so `Motion.scale` counts.
"""

from collections.abc import Sized

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, legs, rotations, skeleton
from egomjx.body.arrays import Array, namespace
from egomjx.motion.head import HeadTrack, Trackers
from egomjx.motion.motion import FPS, Motion
from egomjx.scoring import geometry

SUCCESS_DISTANCE = 0.5  # m, from UHC: a body this far from its reference has fallen or been left behind.
SLIDE_HEIGHT = 0.033  # m, from Kin-Poly: a foot above this may move freely.
LONGEST_MOUNTING = 0.15  # m from a foot's tracker to the ankle.
LEAST_LIFT = 0.3  # m. A foot that rises further is kicking or jumping, and not just walking.
TRUNK_DEPTH = 0.02  # m. A sleeve and flesh give way by this much.

_MM = 1000.0
PLANTED_TOE_HEIGHT = kinematics.forward(kinematics.REST_QPOS).joints[legs.TOES, 2]


def mpjpe_mm(motion: Motion, reference: Motion) -> float:
    """The mean distance between matching joints, once both pelvises are moved to the origin."""
    errors = _joint_errors(motion, reference)
    return _MM * _mean_length(errors - errors[:, :1])


def world_mpjpe_mm(motion: Motion, reference: Motion) -> float:
    """The mean distance between matching joints, where they are in the world."""
    return _MM * _mean_length(_joint_errors(motion, reference))


def acceleration_error_mm(motion: Motion, reference: Motion) -> float:
    """E_acc: the mean difference between the joints' accelerations in the world, in mm/frame²."""
    return _MM * _mean_length(np.diff(_joint_errors(motion, reference), n=2, axis=0))


def root_error(motion: Motion, reference: Motion) -> float:
    """E_root: how far the transform between the two pelvises is from the identity."""
    _require_same_length(motion, reference)
    return _transform_error(
        motion.qpos[:, :3] * motion.scale,
        motion.qpos[:, 3:7],
        reference.qpos[:, :3] * reference.scale,
        reference.qpos[:, 3:7],
    )


def head_error_mm(motion: Motion, head: HeadTrack) -> float:
    """The mean distance from the point between the body's eyes to the tracked one."""
    _require_same_length(motion, head)
    return _MM * _mean_length(HeadTrack.of(motion).position - head.position)


def camera_error(motion: Motion, head: HeadTrack) -> float:
    """E_cam: as `root_error`, between the body's head and the tracked one."""
    _require_same_length(motion, head)
    own = HeadTrack.of(motion)
    return _transform_error(own.position, own.world_from_head, head.position, head.world_from_head)


def hand_error_mm(motion: Motion, head: HeadTrack) -> float | None:
    """The mean distance from a tracked hand to the nearer of the body's wrist and hand joints. None without any."""
    _require_same_length(motion, head)
    if head.hands is None or not head.hands.tracked.any():
        return None
    gaps = motion.joints[:, [skeleton.WRISTS, skeleton.HANDS]] - head.hands.position[:, None]
    return _MM * float(np.linalg.norm(gaps, axis=-1).min(axis=1)[head.hands.tracked].mean())


def wrist_error_deg(motion: Motion, head: HeadTrack) -> float | None:
    """The mean angle from a wrist to its controller, after the one grip that fits best. None without rotations."""
    _require_same_length(motion, head)
    if head.hands is None or head.hands.world_from_wrist is None:
        return None
    own = kinematics.forward(motion.qpos).world_from_body[:, skeleton.WRISTS]
    grips = rotations.multiply(rotations.inverse(head.hands.world_from_wrist), own)
    known, errors = head.hands.tracked & np.isfinite(grips).all(axis=-1), []
    for side in np.flatnonzero(known.any(axis=0)):
        each = grips[known[:, side], side]
        errors.append(rotations.difference(each, np.linalg.eigh(each.T @ each)[1][:, -1]))
    return float(np.degrees(_mean_length(np.concatenate(errors)))) if errors else None


def tracked_foot_error_mm(motion: Motion, trackers: Trackers) -> float | None:
    """The mean distance from a foot's tracker to the ankle, after the one offset in its frame that fits best.

    A tracker that gives no rotation has the world's frame. None if neither foot is tracked.
    """
    _require_same_length(motion, trackers.position)
    errors = []
    for foot, ankle in enumerate(motion.joints[:, legs.ANKLES].swapaxes(0, 1), start=1):
        gaps, turn, known = (
            ankle - trackers.position[:, foot],
            trackers.world_from_joint[:, foot],
            trackers.tracked[:, foot],
        )
        if (turned := known & np.isfinite(turn).all(axis=-1)).any():
            gaps, known = rotations.rotate(rotations.inverse(turn), gaps), turned
        if known.any():
            offset = gaps[known].mean(axis=0)
            errors.append(gaps[known] - offset * LONGEST_MOUNTING / max(np.linalg.norm(offset), LONGEST_MOUNTING))
    return _MM * _mean_length(np.concatenate(errors)) if errors else None


def lift(motion: Motion, trackers: Float[np.ndarray, "time 2 3"]) -> float | None:
    """An ankle's range of height over its tracker's, for the feet that rise by `LEAST_LIFT`. A lost tracker is NaN."""
    _require_same_length(motion, trackers)
    ratios = []
    for ankle, tracker in zip(motion.joints[:, legs.ANKLES, 2].T, trackers[..., 2].T, strict=True):
        if (known := np.isfinite(tracker)).any() and (rise := np.ptp(tracker[known])) > LEAST_LIFT:
            ratios.append(np.ptp(ankle[known]) / rise)
    return float(np.mean(ratios)) if ratios else None


def forearm_in_trunk(motion: Motion) -> float:
    """The share of the frames in which a forearm is more than `TRUNK_DEPTH` inside the pelvis or the spine."""
    depths = [geometry.forearm_depth(kinematics.forward(piece.qpos)) for piece in geometry.pieces(motion)]
    return float(np.mean(np.concatenate(depths) * motion.scale > TRUNK_DEPTH))


def foot_error_mm(motion: Motion, trackers: Float[np.ndarray, "time 2 3"]) -> float:
    """The mean horizontal distance from a tracker on each foot to that ankle. A lost tracker is NaN, and left out."""
    gaps = (motion.joints[:, legs.ANKLES] - trackers)[..., :2]
    return _MM * _mean_length(gaps[np.isfinite(gaps).all(axis=-1)])


def jitter(*motions: Motion) -> float:
    """The size of a joint's third difference in m/s³, averaged over the joints: its median over all their frames."""
    sizes = np.concatenate([np.linalg.norm(np.diff(each.joints, 3, axis=0), axis=-1).mean(axis=-1) for each in motions])
    return float(np.median(sizes)) * FPS**3 if sizes.size else 0.0


def foot_slide_mm(motion: Motion) -> float:
    """FS: how far a toe joint moves sideways in a frame, weighted from 1 when planted to 0 at `SLIDE_HEIGHT`."""
    toes = np.concatenate([_toes_over_ground(piece) for piece in geometry.pieces(motion)])
    height = (toes[1:, :, 2] + toes[:-1, :, 2]) / 2 - PLANTED_TOE_HEIGHT * motion.scale
    return _MM * _mean_length(np.diff(toes[..., :2], axis=0) * slide_weight(height)[..., None])


def slide_weight(height: Float[Array, "..."]) -> Float[Array, "..."]:
    """For a toe joint this far above where it is when planted."""
    return 2 - 2 ** namespace(height).clip(height / SLIDE_HEIGHT, 0, 1)


def penetration_mm(motion: Motion) -> float:
    """PT: how far the body's deepest point is in the floor or an object, as a mean over all frames."""
    return _MM * motion.scale * float(np.mean(np.concatenate([_depths(piece) for piece in geometry.pieces(motion)])))


def _toes_over_ground(motion: Motion) -> Float[np.ndarray, "time 2 3"]:
    toes = kinematics.forward(motion.qpos).joints[:, legs.TOES]
    if motion.scene is not None:
        toes[..., 2] -= motion.scene.ground(toes.swapaxes(0, 1)).T
    return toes * motion.scale


def _depths(motion: Motion) -> Float[np.ndarray, " time"]:
    pose = kinematics.forward(motion.qpos)
    depths = np.maximum(-kinematics.clearance(pose).min(axis=-1), 0)
    if motion.scene is not None:
        overlaps = geometry.gaps_at(pose, motion.scene, within=0)
        np.maximum.at(depths, overlaps.frame, -overlaps.distance)
    return depths


def _require_same_length(motion: Motion, other: Sized) -> None:
    # Without this, a single frame would broadcast against a whole clip and give a plausible number.
    if len(motion) != len(other):
        raise ValueError(f"cannot compare {len(motion)} frames with {len(other)}")


def _joint_errors(motion: Motion, reference: Motion) -> Float[np.ndarray, "time 24 3"]:
    _require_same_length(motion, reference)
    return motion.joints - reference.joints


def _mean_length(vectors: Float[np.ndarray, "... n"]) -> float:
    """Zero where there are none, as in a clip too short to have a velocity or an acceleration."""
    return float(np.linalg.norm(vectors, axis=-1).mean()) if vectors.size else 0.0


def _transform_error(
    a: Float[np.ndarray, "time 3"],
    world_from_a: Float[np.ndarray, "time 4"],
    b: Float[np.ndarray, "time 3"],
    world_from_b: Float[np.ndarray, "time 4"],
) -> float:
    """The mean Frobenius norm of I − A B⁻¹, where A and B are the 4×4 matrices of the two poses."""
    turn = rotations.multiply(world_from_a, rotations.inverse(world_from_b))
    turn_error = (np.eye(3) - rotations.to_matrix(turn)).reshape(-1, 9)
    return _mean_length(np.concatenate([turn_error, a - rotations.rotate(turn, b)], axis=-1))
