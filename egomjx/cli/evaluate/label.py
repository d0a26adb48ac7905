"""`egomjx evaluate label`."""

from dataclasses import dataclass
from pathlib import Path

import tyro
from rich import progress
from rich.console import Console

from egomjx.cli import data_flags, shared
from egomjx.datasets.annotated import is_annotated, read_annotated
from egomjx.methods.erd.video.evaluation import JOINT_TOLERANCE, Boxes, evaluate
from egomjx.methods.erd.video.finding import person_detector
from egomjx.methods.erd.video.inference import Labeller
from egomjx.methods.erd.video.shots import rendered_videos
from egomjx.scoring.tables import print_rows

TASKS = ("labelling", "forecasting")


@dataclass(frozen=True, kw_only=True)
class Options(data_flags.Evaluation):
    """Gives the PCK of ERD and its baselines, for the joints now and 400 ms ahead."""

    data: Path | None = None
    """Motion files to render, a folder in Penn Action's layout, or a video with its .mat file beside it."""

    boxes: Boxes = "given"
    """The person's box comes from the annotation in every frame as in the paper, in the first alone, or in none."""

    seed: int = 0
    """For the rendered looks and cameras."""

    backend: tyro.conf.Suppress[shared.Backend] = "auto"


def run(options: Options) -> None:
    shared.keep_compiled_programs()
    labeller, console = Labeller.load(options.checkpoint), Console(stderr=True)
    if options.data and not options.split and is_annotated(options.data):
        videos = read_annotated(options.data, "test", options.motion.fps)
    else:
        videos = rendered_videos(options.motions(), options.seed)
    detector, unavailable = person_detector() if options.boxes == "found" else (None, [])
    for note in (*labeller.notes, *unavailable):
        shared.note(note)
    counted = progress.track(videos, "Scoring", console=console, transient=True, disable=not console.is_terminal)
    report = evaluate(labeller, counted, options.boxes, detector)
    report["encoder"] = labeller.config.encoder
    if not options.json:
        for task in TASKS:
            rows = [{task: name} | figures for name, figures in report.pop(task).items()]
            print_rows(rows, {key: key.replace("pck_", "PCK ") for key in rows[0]})
        print(f"In percent. Single joints are at PCK {JOINT_TOLERANCE}.")
    options.report(report)
