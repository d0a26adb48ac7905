"""`python -m train.label`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, filterfalse
from pathlib import Path
from typing import Literal

import jax
import numpy as np

from egomjx import generated
from egomjx.cli.main import plain_errors
from egomjx.cli.shared import note
from egomjx.datasets.annotated import AnnotatedVideo, is_annotated, read_annotated
from egomjx.errors import InputError
from egomjx.learn.checkpoint import checksum
from egomjx.methods.erd.video import dataset
from egomjx.methods.erd.video.config import PRESETS, LabellerConfig, LabelTrainingConfig
from egomjx.methods.erd.video.evaluation import evaluate
from egomjx.methods.erd.video.inference import Labeller, published_resnet
from egomjx.methods.erd.video.shots import rendered_videos
from egomjx.methods.erd.video.training import detector_stage, recurrent_stage
from egomjx.motion.motion import Motion
from train import common, validation

MOST_HELD_OUT = 16  # Videos.


@dataclass(frozen=True, kw_only=True)
class Options(common.TrainingOptions):
    """Trains the labeller of joints in video: its detector in OUT/detector, then its LSTM in OUT/recurrent."""

    data: tuple[Path, ...] | None = None
    """Motion files to render, or a folder in Penn Action's layout. Without it, the project's generated motion."""

    stage: Literal["both", "detector", "recurrent"] = "both"
    """Which to run. Each has the whole of --steps and --minutes."""

    config: LabelTrainingConfig


def main(arguments: Sequence[str] | None = None) -> None:
    with plain_errors():
        options: Options = common.parse(Options, "label", PRESETS, arguments, stages=("{}/recurrent", "{}/detector"))
        options.refuse_backend()
        if options.stage == "recurrent" and not options.checkpoint:
            raise InputError("--stage recurrent", "it needs a trained detector", "Give one with --checkpoint.")
        options.budget(1)  # A wrong one is refused before anything is rendered.
        config, labeller = common.start_from(options, Labeller.load, "labeller")
        options = replace(options, config=config)
        if labeller is None:
            labeller = _untrained(config.labeller, options.seed)
        videos, motions = _sources(options)
        labeller = replace(labeller, saw_real_video=labeller.saw_real_video or bool(videos))
        if options.stage == "both":
            # --json prints one object, which is the last stage's.
            first = _train(_Unreported(**vars(options)), "detector", labeller, videos, motions)
            _train(options, "recurrent", Labeller.load(first), videos, motions)
        else:
            _train(options, options.stage, labeller, videos, motions)


def _untrained(config: LabellerConfig, seed: int) -> Labeller:
    resnet = published_resnet(config)
    # The random ResNet is dropped inside the compiled function, which then never draws it.
    draw = jax.jit(lambda key: replace(Labeller.untrained(config, key), resnet=None))
    return replace(draw(jax.random.key(seed)), resnet=resnet)


class _Unreported(Options):
    def report(self, figures: object) -> None:
        pass


def _sources(options: Options) -> tuple[list[AnnotatedVideo], list[Motion]]:
    if (path := options.sole_data(is_annotated, "Penn Action's layout")) is None:
        return [], options.motions()
    videos = read_annotated(path, "train", options.motion.fps)
    note(f"Using {len(videos)} videos from {path}.")
    return videos, generated.clips("train") if options.add_generated else []


def _held_out(options: Options) -> list[AnnotatedVideo]:
    """Of annotated videos, those that are not marked for training."""
    paths = options.validation or ()
    videos = [
        video for path in filter(is_annotated, paths) for video in read_annotated(path, "test", options.motion.fps)
    ]
    videos += rendered_videos(replace(options, validation=tuple(filterfalse(is_annotated, paths))).held_out())
    return videos[:: -(-len(videos) // MOST_HELD_OUT)] if videos else []


def _validate(videos: list[AnnotatedVideo], row: str, folder: Path) -> dict[str, float]:
    """The error is the percentage of joints that PCK 0.2 counts as wrong."""
    figures = validation.numbers(evaluate(Labeller.load(folder), videos)["labelling"][row])
    return {"error": 100 - figures.get("pck_0.2", math.nan)} | figures


def _train(options: Options, name: str, start: Labeller, videos: list[AnnotatedVideo], motions: list[Motion]) -> Path:
    config, stills = options.config, name == "detector"
    annotated = f"{len(videos)} videos, {checksum([np.nan_to_num(video.joints) for video in videos])[:12]}"
    origin = start if options.checkpoint or not stills else None
    run = common.open_run(replace(options, out=options.out / name), "label", config, motions, origin, videos=annotated)
    validate = partial(_validate, held, "per_frame" if stills else "erd") if (held := _held_out(options)) else None

    note(f"Preparing the {name} stage's crops.")
    size, count = config.labeller.crop, config.stills if stills else config.shots
    cut = dataset.from_videos(videos, size, options.seed, stills=stills)
    drawn = dataset.rendered(motions, count, size, options.seed, stills=stills) if motions else ()
    parts = chain(cut, drawn)
    data = dataset.CropDataset.joined(parts if stills or config.encoder_lr else dataset.encoded(parts, start))
    stage = (detector_stage if stills else recurrent_stage)(config, start)
    budget = options.budget(config.detector_decay if stills else config.recurrent_decay)
    common.train(options, stage, data, run, budget, validate)
    return run.folder


if __name__ == "__main__":
    main()
