"""`egomjx estimate`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import tyro

from egomjx.cli import shared
from egomjx.data.heads import HeadOptions, read_head
from egomjx.data.scenes import read_scene
from egomjx.methods.kinpoly.estimate import estimate
from egomjx.methods.kinpoly.estimator import Estimator
from egomjx.methods.uhc.controller import Controller
from egomjx.motion.head import HeadTrack
from egomjx.motion.scene import Scene
from egomjx.output import check_outputs, write_all


@dataclass(frozen=True, kw_only=True)
class EstimationOptions(shared.Common):
    output: shared.Outputs = field(default_factory=list)
    """A .html, .bvh, .npz, .glb, .mp4 or .gif file to write. It may be repeated."""

    method: Literal["kinpoly"] = "kinpoly"

    controller: Path | None = None
    """The checkpoint or run of the controller that performs the estimate, in place of the shipped one."""

    no_assist: shared.Flag = False
    """Put no helping force on the pelvis at all."""


@dataclass(frozen=True, kw_only=True)
class Options(EstimationOptions):
    """Recovers the wearer's body from a head track."""

    input: tyro.conf.Positional[Path]
    """The head's poses (Aria, HOT3D, TUM, KITTI, EuRoC, ARKit, or a CSV with a header), or a head camera's video."""

    scene: Path | None = None
    """A JSON file of chairs, steps, boxes and obstacles. Without it, seats are inferred from the head's path."""

    head: tyro.conf.OmitArgPrefixes[HeadOptions] = field(default_factory=HeadOptions)


def run(options: Options) -> None:
    check_outputs(options.output, [path for path in (options.input, options.scene) if path])
    scene = read_scene(options.scene) if options.scene else None
    recover(read_head(options.input, options.head), options, scene)


def recover(head: HeadTrack, options: EstimationOptions, scene: Scene | None = None) -> None:
    shared.keep_compiled_programs()
    estimator, controller = Estimator.load(options.checkpoint), Controller.load(options.controller)
    for note in head.notes:
        shared.note(note)
    result = estimate(head, estimator, controller, scene=scene, assist=not options.no_assist, backend=options.backend)
    report = result.report
    for note in report["notes"][len(head.notes) :]:
        shared.note(note)
    write_all(result.motion, options.output, head=head, report=report, reset_frames=report["reset_frames"])
    options.report(report)
    for path in options.output:
        shared.note(f"Wrote {path}")
