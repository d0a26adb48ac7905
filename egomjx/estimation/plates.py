"""Scoring estimated forces by force plates."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from jaxtyping import Float

from egomjx.control.centre_of_mass import GRAVITY
from egomjx.errors import InputError
from egomjx.estimation.estimate import Estimation, forces_on_wearer
from egomjx.motion.motion import FPS
from egomjx.recordings.plates import Plates
from egomjx.scoring.report import Report, score, summarise

MARGIN = round(0.2 * FPS)  # Frames left out at each end, where a filter has only one side to go by.


def evaluate_plates(method: Estimation, recordings: Sequence[Plates], hands: bool, trackers: bool = False) -> Report:
    """The set's force errors are means over its recordings, as a long stand would otherwise hide a short run."""
    began = time.perf_counter()
    heads = [each.head if trackers else replace(each.head, trackers=None) for each in recordings]
    performances = method.run([head if hands else replace(head, hands=None) for head in heads], loads=True)
    speed = {"frames_per_second": sum(map(len, heads)) / (time.perf_counter() - began)}
    clips: list[Report] = []
    for plates, head, done in zip(recordings, heads, performances, strict=True):
        errors = force_errors(forces_on_wearer(plates.head, done, plates.mass).force, plates)
        figures = score(done.motion, done.assist, done.reset_frames, head=head)
        clips.append({"name": plates.head.name} | errors | figures | done.effort)
    report = summarise(clips, errors_of_successes=False, motions=[done.motion for done in performances])
    means = {key: float(np.mean([clip[key] for clip in clips])) for key in ("force_error", "shear_error")}
    return report | means | {"measured_frames": sum(clip["measured_frames"] for clip in clips)} | speed


def force_errors(force: Float[np.ndarray, "time 2 3"], plates: Plates) -> Report:
    """Each foot's mean vertical and horizontal error, in percent of the weight, while both feet are measured."""
    error = (100 * (force - plates.force) / (plates.mass * GRAVITY))[MARGIN:-MARGIN]
    if not len(error := error[np.isfinite(error).all(axis=(1, 2))]):
        remedy = "Check that its forces are on the log's clock, or leave it out."
        raise InputError(plates.head.name, "no frame has both feet's forces", remedy)
    return {
        "force_error": float(np.abs(error[..., 2]).mean()),
        "shear_error": float(np.linalg.norm(error[..., :2], axis=-1).mean()),
        "measured_frames": len(error),
    }
