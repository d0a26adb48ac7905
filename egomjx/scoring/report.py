"""The figures that commands report, for one clip and over a set."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Float

from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS, Motion
from egomjx.scoring import metrics

Report = dict[str, Any]

ONLY_SIMULATED = ("success", "resets", "resets_per_minute", "assist_force_n", "assist_torque_nm", "assist_share")
"""The figures that mean nothing for a kinematic motion."""

_NOT_AVERAGED = ("name", "frames", "success", "resets", "reset_frames", "jitter", "true_jitter")
_OVER_ALL_CLIPS = ("assist_force_n", "assist_torque_nm", "assist_share", "searched_share", "simulated_per_frame")


def score(
    motion: Motion,
    assist: Float[np.ndarray, "time 6"],
    reset_frames: Sequence[int],
    reference: Motion | None = None,
    head: HeadTrack | None = None,
) -> Report:
    """A simulated motion's figures, with its errors against whichever of `reference` and `head` is known."""
    report: Report = {"frames": len(motion), "success": not reset_frames, "resets": len(reset_frames)}
    if reference is not None:
        report["mpjpe_mm"] = metrics.mpjpe_mm(motion, reference)
        report["world_mpjpe_mm"] = metrics.world_mpjpe_mm(motion, reference)
        report["root_error"] = metrics.root_error(motion, reference)
        report["acceleration_error_mm"] = metrics.acceleration_error_mm(motion, reference)
        report["true_jitter"] = metrics.jitter(reference)
    if head is not None:
        report["head_error_mm"] = metrics.head_error_mm(motion, head)
        report["hand_error_mm"] = metrics.hand_error_mm(motion, head)
        report["camera_error"] = metrics.camera_error(motion, head)
        if (wrist_error := metrics.wrist_error_deg(motion, head)) is not None:
            report["wrist_error_deg"] = wrist_error
        if (worn := head.trackers) and worn.tracked[:, 1:].any():
            report["tracked_foot_error_mm"] = metrics.tracked_foot_error_mm(motion, worn)
            report["lift"] = metrics.lift(motion, np.where(worn.tracked[..., None], worn.position, np.nan)[:, 1:])
    force, torque = np.linalg.norm(assist.reshape(-1, 2, 3), axis=-1).sum(axis=0) / max(len(assist), 1)
    return report | {
        "jitter": metrics.jitter(motion),
        "foot_slide_mm": metrics.foot_slide_mm(motion),
        "penetration_mm": metrics.penetration_mm(motion),
        "forearm_in_trunk": metrics.forearm_in_trunk(motion),
        "assist_force_n": float(force),
        "assist_torque_nm": float(torque),
        "assist_share": float(assist.any(axis=-1).sum() / max(len(assist), 1)),
        "reset_frames": list(reset_frames),
    }


def summarise(
    clips: Sequence[Report],
    *,
    errors_of_successes: bool,
    motions: Sequence[Motion] = (),
    references: Sequence[Motion] = (),
) -> Report:
    """Means over frames, and the clips, worst first. Assist and search are always averaged over every clip.

    Jitter is a median over all frames, so a set has it only if it is given the motions.
    """
    counted = [clip for clip in clips if clip["success"] or not errors_of_successes]
    frames, resets = (sum(clip[key] for clip in clips) for key in ("frames", "resets"))
    summary: Report = {
        "frames": frames,
        "success": sum(clip["success"] for clip in clips) / len(clips),
        "resets": resets,
        "resets_per_minute": resets * 60 * FPS / frames,
    }
    for key in dict.fromkeys(key for clip in clips for key in clip if key not in _NOT_AVERAGED):
        rows = [row for row in (clips if key in _OVER_ALL_CLIPS else counted) if row.get(key) is not None]
        values, weights = [row[key] for row in rows], [row["frames"] for row in rows]
        summary[key] = float(np.average(values, weights=weights)) if rows else None
    summary |= {key: metrics.jitter(*each) for key, each in (("jitter", motions), ("true_jitter", references)) if each}
    error = next(key for key in ("world_mpjpe_mm", "foot_error_mm", "force_error") if key in summary)
    return summary | {"clips": sorted(clips, key=lambda clip: (-clip["resets"], -clip[error]))}
