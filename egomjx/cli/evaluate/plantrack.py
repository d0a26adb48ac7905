"""`egomjx evaluate plantrack`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from egomjx.api.estimators import load_estimator
from egomjx.cli import data_flags, paired, shared
from egomjx.control.saved import means_paper
from egomjx.datasets.motions import MOTION_SUFFIXES
from egomjx.datasets.paired.layout import is_paired
from egomjx.errors import InputError, flag, require_within
from egomjx.estimation.estimate import Estimation
from egomjx.estimation.evaluation import Trial, evaluate_trackers, row
from egomjx.estimation.plates import evaluate_plates
from egomjx.motion.motion import Motion
from egomjx.recordings.heads import HeadOptions
from egomjx.recordings.plates import read_plates, with_plates
from egomjx.recordings.trackers import read_trackers
from egomjx.scenes.obstacles import beside
from egomjx.scoring.report import Report

OBSTACLES_A_WALK = 2
LOG_SUFFIXES = (".csv", ".json", ".jsonl")

Scored = Callable[[bool, bool], Report]
"""A set's report, by whether the method is given the hands, and the trackers."""


@dataclass(frozen=True, kw_only=True)
class Options(data_flags.Evaluation):
    """Recovers each clip of a set from its head alone, with its hands, and with its hip and feet too, worst first.

    --data may also be a folder of real logs with trackers on the hip and feet, or with force plates beside them,
    which the estimate is scored by.
    """

    no_hands: shared.Flag = False
    """Score the head alone."""

    no_trackers: shared.Flag = False
    """Leave out the row in which the method is given the hip and feet too."""

    hand_dropout: float = 0.0
    """Hide each hand for this share of the time, in random stretches of about a second."""

    delay: int | None = None
    """Score what a stream would give that is this many frames behind."""

    scenes: shared.Flag = False
    """Score sitting, stepping, pushing and avoiding: on the clips that have objects, and on walks given obstacles."""

    ablations: shared.Flag = False
    """Add a table of the method's parts, and of the mean pose hung under the head."""

    without_rl: Path | None = None
    """Adds a row to --ablations: a run of `train.kinpoly --algorithm regulated --reward none`, of mlp or gru."""

    tilt: float = 0.0
    """Pitch the camera down by this many degrees, without telling the method."""

    floor_error: float = 0.0
    """Raise the head and hands by this many metres, as a wrong floor would."""

    head_noise: float = 0.0
    """Give the head the tilt, drift, jitter and wandering gaze of a poor recording. Training has about 1."""

    controller: Path | None = None
    """The checkpoint or run of the controller that performs the estimates, in place of the estimator's own."""

    no_assist: shared.Flag = False
    """Put no helping force on the pelvis at all."""

    no_search: shared.Flag = False
    """Simulate once from start to end, and never go back to try other actions where the body strays."""

    def motions(self) -> list[Motion]:
        motions = data_flags.motions(self.data, "test", self.motion, furnished=self.scenes, only=self.split)
        if not self.scenes:
            return motions
        walks = [motion for motion in motions if self.data and not motion.scene]
        passing = [beside(walk, seed) for walk in walks for seed in range(OBSTACLES_A_WALK)]
        if not (furnished := [motion for motion in [*motions, *passing] if motion and motion.scene]):
            raise InputError(self.data or "--data", "no clip in it sits, steps or walks", "Leave out --scenes.")
        return furnished


def run(options: Options) -> None:
    if means_paper(options.checkpoint):
        raise InputError("--checkpoint paper", "plantrack is from no paper", "Use `egomjx evaluate kinpoly`.")
    score(options)


def score(options: Options) -> None:
    require_within(options, -90, 90, "tilt")
    require_within(options, -1, 1, "floor_error")
    require_within(options, 0, 1, "hand_dropout")
    require_within(options, 0, 10, "head_noise")
    if options.head_noise:
        require_within(options, 0, 2**32, "seed")
    shared.keep_compiled_programs()
    estimator, controller = load_estimator(options.checkpoint), shared.controller(options.controller)
    assist, search = not options.no_assist, not options.no_search
    method = Estimation(estimator, controller, assist, options.backend, options.delay, search, options.seed)
    scored, has_trackers = (
        _by_logs(options, method, logs) if (logs := _logs(options.data)) else _by_truth(options, method)
    )
    report = {"given": "head alone"} | scored(False, False)
    if estimator.uses_hands and not options.no_hands:
        report["with_hands"] = {"given": "head and hands"} | scored(True, False)
        if has_trackers and estimator.uses_trackers and not options.no_trackers:
            report["with_trackers"] = {"given": "head, hands, hip and feet"} | scored(True, True)
    options.report(report)


def _logs(data: Path | None) -> list[Path]:
    """The logs that --data names, unless it has motion files."""
    paths = [] if data is None or is_paired(data) else sorted(data.rglob("*")) if data.is_dir() else [data]
    if any(path.suffix.lower() in MOTION_SUFFIXES for path in paths):
        return []
    return [path for path in paths if path.suffix.lower() in LOG_SUFFIXES and not path.name.startswith(".")]


def _by_logs(options: Options, method: Estimation, logs: list[Path]) -> tuple[Scored, bool]:
    for name in ("scenes", "ablations", "tilt", "floor_error", "hand_dropout", "head_noise"):
        if getattr(options, name):
            raise InputError(flag(name), "it needs captured motion, and --data has logs", "Leave it out.")
    if measured := with_plates(logs):
        shared.note(f"Using {len(measured)} logs with force plates from {options.data}.")
        plates = [read_plates(path, HeadOptions(fps=options.motion.fps)) for path in measured]
        return partial(evaluate_plates, method, plates), all(each.head.trackers for each in plates)
    recordings = [read_trackers(path, HeadOptions(fps=options.motion.fps)) for path in logs]
    shared.note(f"Using {len(recordings)} logs from {options.data}. Of the first:")
    for note in recordings[0].head.notes:
        shared.note(note)
    return partial(evaluate_trackers, method, recordings), True


def _by_truth(options: Options, method: Estimation) -> tuple[Scored, bool]:
    if options.data and is_paired(options.data):
        motions, recorded = paired.with_heads(options.data, options.motion, options.split, options.scenes)
    else:
        motions, recorded = options.motions(), {}
    without_rl = load_estimator(options.without_rl) if options.without_rl else None

    def scored(hands: bool, trackers: bool) -> Report:
        tilt = math.radians(options.tilt)
        trial = Trial(motions, hands, options.hand_dropout, tilt, options.floor_error, options.seed, recorded, trackers)
        trial = replace(trial, head_noise=options.head_noise)
        report = trial.evaluate(method)
        if options.ablations:
            report["ablations"] = [*trial.ablations(method, without_rl), row("whole method", report)]
        return report

    return scored, all(head.trackers for head in recorded.values())
