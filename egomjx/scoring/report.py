"""The figures that commands report, for one clip and over a set."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jaxtyping import Float

from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.scoring import metrics

Report = dict[str, Any]

ONLY_SIMULATED = ("success", "resets", "assist_force_n", "assist_torque_nm")
"""The figures that mean nothing for a kinematic motion."""

_NOT_AVERAGED = ("name", "frames", "success", "resets", "reset_frames")
_OVER_ALL_CLIPS = ("assist_force_n", "assist_torque_nm")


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
    if head is not None:
        report["head_error_mm"] = metrics.head_error_mm(motion, head)
        report["camera_error"] = metrics.camera_error(motion, head)
    force, torque = np.linalg.norm(assist.reshape(-1, 2, 3), axis=-1).sum(axis=0) / max(len(assist), 1)
    return report | {
        "foot_slide_mm": metrics.foot_slide_mm(motion),
        "penetration_mm": metrics.penetration_mm(motion),
        "assist_force_n": float(force),
        "assist_torque_nm": float(torque),
        "reset_frames": list(reset_frames),
    }


def summarise(clips: Sequence[Report], *, errors_of_successes: bool) -> Report:
    """Means over frames, and the clips, worst first. Assist is always averaged over every clip."""
    counted = [clip for clip in clips if clip["success"] or not errors_of_successes]
    summary: Report = {
        "frames": sum(clip["frames"] for clip in clips),
        "success": sum(clip["success"] for clip in clips) / len(clips),
        "resets": sum(clip["resets"] for clip in clips),
    }
    for key in (key for key in clips[0] if key not in _NOT_AVERAGED):
        rows = clips if key in _OVER_ALL_CLIPS else counted
        values, weights = [row[key] for row in rows], [row["frames"] for row in rows]
        summary[key] = float(np.average(values, weights=weights)) if rows else None
    return summary | {"clips": sorted(clips, key=lambda clip: (-clip["resets"], -clip["world_mpjpe_mm"]))}
