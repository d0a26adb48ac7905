"""PCK of ERD and its baselines on annotated video."""

from collections.abc import Iterable
from typing import Any, Literal

import jax
import numpy as np
from jaxtyping import Float

from egomjx.datasets.annotated import AnnotatedVideo
from egomjx.formats.penn import JOINTS
from egomjx.methods.erd.video import baselines, heatmaps
from egomjx.methods.erd.video.boxes import boxes_along
from egomjx.methods.erd.video.dataset import later
from egomjx.methods.erd.video.finding import Finder, PersonDetector
from egomjx.methods.erd.video.inference import Labeller
from egomjx.methods.erd.video.tracking import track

TOLERANCES = (0.1, 0.2, 0.3, 0.5)  # Of the distance from the left hip to the right shoulder.
JOINT_TOLERANCE = 0.2
PLACED_AT_ONCE = 64

Boxes = Literal["given", "first", "found"]
Joints = Float[np.ndarray, "time 13 2"]

_TORSO = JOINTS.index("left_hip"), JOINTS.index("right_shoulder")
_KINDS = [name.rpartition("_")[2] for name in JOINTS]


def errors(guess: Joints, truth: Joints) -> Float[np.ndarray, "time 13"]:
    """In torsos, and NaN where the truth is unknown. A frame whose torso is hidden takes the video's median one."""
    torso = np.linalg.norm(truth[:, _TORSO[0]] - truth[:, _TORSO[1]], axis=-1)
    torso = np.where(torso > 0, torso, np.median(torso[torso > 0]) if (torso > 0).any() else np.nan)
    return np.linalg.norm(guess - truth, axis=-1) / torso[:, None]


def pck(errors: Float[np.ndarray, "..."], tolerance: float) -> float | None:
    """The percentage of the known joints that are within the tolerance."""
    known = errors[~np.isnan(errors)]
    return 100 * float(np.mean(known <= tolerance)) if known.size else None


def evaluate(
    labeller: Labeller, videos: Iterable[AnnotatedVideo], boxes: Boxes = "given", detector: PersonDetector | None = None
) -> dict[str, Any]:
    """Over all frames. Every method sees the same crops, and the forecasting baselines start from ERD's labels.

    The `detector` is for boxes that are found. A frame in which nobody has been found counts like any other.
    """
    scored = [_errors_in(labeller, video, boxes, detector) for video in videos]
    report: dict[str, Any] = {"boxes": boxes, "videos": len(scored)}
    report["frames"] = sum(len(video["labelling"]["erd"]) for video in scored)
    for task, methods in scored[0].items():
        report[task] = {name: _figures(np.concatenate([video[task][name] for video in scored])) for name in methods}
    return report


def _figures(errors: Float[np.ndarray, "time 13"]) -> dict[str, float | None]:
    overall = {f"pck_{tolerance}": pck(errors, tolerance) for tolerance in TOLERANCES}
    return overall | {kind: pck(errors[:, np.equal(_KINDS, kind)], JOINT_TOLERANCE) for kind in dict.fromkeys(_KINDS)}


def _errors_in(
    labeller: Labeller, video: AnnotatedVideo, boxes: Boxes, detector: PersonDetector | None
) -> dict[str, dict[str, np.ndarray]]:
    given = boxes_along(video.joints)[: {"given": None, "first": 1, "found": 0}[boxes]]
    labels, times, carried, before = [], [], [], None
    for frame, label in track(labeller, video.frames(), given or Finder(labeller, detector)):
        labels.append(label)
        times.append(frame.time)
        carried.append(label.joints if before is None else baselines.carried_by_flow(before, frame, label))
        before = frame
    maps, joints = np.array([label.detected for label in labels]), np.array([label.joints for label in labels])

    def placed(cells: np.ndarray) -> Joints:
        return np.array([label.box.pixels(places) for label, places in zip(labels, _within(maps, cells), strict=True)])

    peaks = maps.reshape(*maps.shape[:2], -1).argmax(axis=-1)
    now = {"per_frame": placed(peaks), "viterbi": placed(baselines.viterbi(maps)), "erd": joints}
    ahead = {"no_motion": joints, "optical_flow": carried, "erd": [label.ahead for label in labels]}
    future = later(video.joints, np.array(times))
    return {
        "labelling": {name: errors(guess, video.joints) for name, guess in now.items()},
        "forecasting": {name: errors(np.array(guess), future) for name, guess in ahead.items()},
    }


def _within(maps: np.ndarray, cells: np.ndarray) -> Joints:
    """`heatmaps.within_cell` in batches of one size, so that videos of every length share one program."""
    batches = np.resize(np.arange(len(maps)), (-(-len(maps) // PLACED_AT_ONCE), PLACED_AT_ONCE))
    return np.concatenate([jax.jit(heatmaps.within_cell)(maps[at], cells[at]) for at in batches])[: len(maps)]
