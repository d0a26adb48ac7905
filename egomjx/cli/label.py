"""`egomjx label`."""

import os
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import tyro

from egomjx import files
from egomjx.cli import shared
from egomjx.cli.writing import Outputs
from egomjx.errors import InputError
from egomjx.formats.video import open_video
from egomjx.methods.erd.video.inference import Labeller
from egomjx.methods.erd.video.labels import label
from egomjx.methods.erd.video.overlay import write_overlay

SUFFIXES = (".json", ".mp4")


@dataclass(frozen=True, kw_only=True)
class Options(shared.Common):
    """Marks 13 joints of one person in each frame of a video, and forecasts them 400 ms ahead."""

    input: tyro.conf.Positional[Path]
    """A video that shows the whole person."""

    output: Outputs = field(default_factory=list)
    """A .json file of the joints or an .mp4 overlay. It may be repeated. Without it, NAME.labels.json and .mp4."""

    box: tuple[float, float, float, float] | None = None
    """The person's left, top, right and bottom in the first frame, in pixels. Without it, a detector finds them."""

    fps: float | None = None
    """The true frame rate, if the file's is wrong."""

    backend: tyro.conf.Suppress[shared.Backend] = "auto"
    seed: tyro.conf.Suppress[int] = 0


def run(options: Options) -> None:
    video = open_video(options.input, options.fps)
    outputs = list(dict.fromkeys(options.output)) or [Path(f"{options.input.stem}.labels{end}") for end in SUFFIXES]
    for path in outputs:
        _check_output(path, options.input)
    shared.keep_compiled_programs()
    labeller = Labeller.load(options.checkpoint)
    with ExitStack() as unfinished:
        scratches = []
        for path in outputs:
            scratches.append(unfinished.enter_context(files.atomic(path)))
            scratches[-1].touch()  # A place that cannot be written is refused before the slow work.
        labels = label(video, labeller, options.box)
        for scratch in scratches:
            if scratch.suffix.lower() == ".json":
                scratch.write_text(labels.to_json(), encoding="utf-8")
            else:
                write_overlay(video, labels, scratch)
    for note in labels.notes:
        shared.note(note)
    options.report({"frames": len(labels.times), "confidence": float(labels.confidence.mean()), "notes": labels.notes})
    for path in outputs:
        shared.note(f"Wrote {path}")


def _check_output(path: Path, video: Path) -> None:
    place = os.path.realpath(path)
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(path, "labels are not written in this format", f"End it in {' or '.join(SUFFIXES)}.")
    if not os.access(place, os.F_OK):
        return
    if video.samefile(place):
        raise InputError(path, "this is also the input, which would be lost", "Choose another name.")
    if not (Path(place).is_file() and os.access(place, os.W_OK)):
        raise InputError(path, "it is read-only or no ordinary file", "Choose another name.")
