"""`egomjx estimate`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, get_args

import numpy as np
import tyro

from egomjx.api.estimate import estimate
from egomjx.api.estimators import load_estimator
from egomjx.api.flow_methods import FlowMethod, HeadMethod, require_vgail
from egomjx.cli import main, shared
from egomjx.cli.batch import finding, running
from egomjx.cli.writing import Outputs, Writing, with_avatar
from egomjx.control.controller import Controller
from egomjx.control.result import Result
from egomjx.errors import InputError
from egomjx.estimation.estimator import Estimator
from egomjx.export import placing
from egomjx.export.options import OutputOptions
from egomjx.export.output import check_outputs, write_replay
from egomjx.formats import packed
from egomjx.formats.kinds import is_video
from egomjx.formats.openpose import read_keypoints
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import Scene
from egomjx.recordings.heads import HeadOptions, read_flow, read_head
from egomjx.scenes.scene_files import read_scene
from egomjx.scoring import keypoints
from egomjx.scoring.report import Report
from egomjx.viewer.replay import Replay

Networks = tuple[Estimator, Controller | None]


@dataclass(frozen=True, kw_only=True)
class EstimationOptions(shared.Common):
    output: Outputs = field(default_factory=list)
    """A .html, .bvh, .npz, .glb, .vrma, .csv, .mp4 or .gif file to write. It may be repeated."""

    writing: Writing = field(default_factory=OutputOptions)

    mapping: Path | None = None
    """For an avatar: a JSON file that says which joint is which, such as {"left_knee": "Bone.012"}."""

    controller: Path | None = None
    """The checkpoint or run of the controller that performs the estimate, in place of the estimator's own."""

    mass: float | None = None
    """The wearer's, in kilograms. It scales the forces, and does not change the motion."""

    no_assist: shared.Flag = False
    """Put no helping force on the pelvis at all."""

    no_search: shared.Flag = False
    """Simulate once from start to end, and never go back to try other actions where the body strays."""

    delay: int | None = None
    """Give what a stream would that is this many frames behind, from 0 to 45. Without it, the whole track is seen."""


@dataclass(frozen=True, kw_only=True)
class Options(EstimationOptions):
    """Recovers the wearer's body from a head track, or from a head camera's video."""

    input: tyro.conf.Positional[Annotated[list[Path], tyro.conf.arg(metavar="FILE|FOLDER")]]
    """The head's poses (Aria, HOT3D, TUM, KITTI, EuRoC, ARKit, or a CSV with a header), or a head camera's video.

    With several, or a folder of them, name the outputs as in -o 'out/{name}.bvh'.
    """

    method: Literal[HeadMethod, FlowMethod] = "plantrack"
    """plantrack follows the head's path, and is the most accurate. From plantrack-flow on they read a video's flow.

    Without a --checkpoint of Kin-Poly's policy, kinpoly and kinpoly-flow are former names of the two plantracks.
    """

    finetune: shared.Flag = False
    """For vgail: first adapt its policy to this video."""

    keypoints: Path | None = None
    """A folder of OpenPose's JSON files, one a frame, from a camera beside the wearer. It adds E_key to the report."""

    scene: Path | None = None
    """A JSON file of chairs, steps, boxes and obstacles. Without it, seats and stairs are inferred."""

    head: tyro.conf.OmitArgPrefixes[HeadOptions] = field(default_factory=HeadOptions)

    batch: tyro.conf.OmitArgPrefixes[running.BatchOptions] = field(default_factory=running.BatchOptions)

    @property
    def follows_head(self) -> bool:
        return self.method in get_args(HeadMethod)


def run(options: Options) -> None:
    require_vgail(options.method, options.finetune)
    if not options.input:
        raise InputError("estimate", "no recording is given", "Name a log, a video, several of them or a folder.")
    options = replace(options, writing=with_avatar(options.writing, options.mapping)[0])
    first, *more = options.input
    others = [*filter(None, [options.scene, options.head.hands]), *options.writing.inputs]
    if more or finding.is_folder(first) or options.batch.summary:
        _run_batch(options, others)
        return
    outputs = running.named(options.output, packed.name(first).stem)
    check_outputs(outputs, [first, *others], options.writing)
    _tell(_Recovery(options)(first, outputs), outputs, options)


def recover(head: HeadTrack, options: EstimationOptions) -> None:
    result = _from_head(head, options, _networks(options), None)
    _write(result, head, options.output, options.writing)
    _tell(result.report, options.output, options)


def _run_batch(options: Options, others: Sequence[Path]) -> None:
    found = finding.find(options.input, videos=not options.follows_head)
    for name, path in (("--hands", options.head.hands), ("--keypoints", options.keypoints)):
        if path and len(found.recordings) > 1:
            raise InputError(name, "it belongs to one recording, and there are several", "Estimate each by itself.")
    outputs = running.plan(found, options.output, others, options.batch, options.writing)
    # A mistake that is no recording's own is told once, and not for each.
    options.head.check(video=all(map(is_video, outputs)))
    if options.scene:
        read_scene(options.scene)
    if options.follows_head and (options.checkpoint or options.controller):
        _networks(options)
    running.note_left_out(found)
    # An accelerator is not shared, and a new process would run a caller's own script again.
    parallel = main.owns_process and options.follows_head and options.backend in ("auto", "native")
    # Each process reads the avatar for itself. To be sent its megabytes, they would have to start one after another.
    options = replace(options, writing=replace(options.writing))
    running.run(_Recovery(options), outputs, options.batch, parallel=parallel, as_json=options.json)


@dataclass
class _Recovery:
    """From a recording to its files. The networks are read once, when the first recording has been."""

    options: Options

    @cached_property
    def networks(self) -> Networks:
        return _networks(self.options)

    def __call__(self, path: Path, outputs: Sequence[Path]) -> Report:
        options = self.options
        seen = read_keypoints(options.keypoints) if options.keypoints else None
        if options.method in ("plantrack", "kinpoly"):
            scene, head = read_scene(options.scene) if options.scene else None, read_head(path, options.head)
            result = _from_head(head, options, self.networks, scene)
        else:
            head, result = None, _from_flow(path, options.method, options)
        if seen is not None:
            result.report["keypoint_error"] = _keypoint_error(result.motion, seen, str(options.keypoints))
        _write(result, head, outputs, options.writing)
        return result.report


def _networks(options: EstimationOptions) -> Networks:
    shared.keep_compiled_programs(options.backend)
    return load_estimator(options.checkpoint), shared.controller(options.controller)


def _from_head(head: HeadTrack, options: EstimationOptions, networks: Networks, scene: Scene | None) -> Result:
    placing.check(head.source, options.writing)
    for note in head.notes:
        shared.note(note)
    assist, backend, delay, mass = not options.no_assist, options.backend, options.delay, options.mass
    result = estimate(
        head,
        *networks,
        scene=scene,
        assist=assist,
        backend=backend,
        delay=delay,
        mass=mass,
        search=not options.no_search,
        seed=options.seed,
    )
    for note in result.report["notes"][len(head.notes) :]:
        shared.note(note)
    return result


def _from_flow(path: Path, method: FlowMethod, options: Options) -> Result:
    from egomjx.api.estimate_flow import Simulation, result_of

    if options.scene:
        raise InputError("--scene", f"{method} knows nothing of objects", "Leave it out, or use --method plantrack.")
    if options.delay is not None:
        raise InputError("--delay", f"{method} has no delay to choose", "Leave it out, or use --method plantrack.")
    if options.mass is not None:
        raise InputError("--mass", f"{method} gives no forces", "Leave it out, or use --method plantrack.")
    placing.check(None, options.writing)
    shared.keep_compiled_programs(options.backend)
    simulation = Simulation(shared.controller(options.controller), not options.no_assist, options.backend)
    performer = simulation.performer(method, options.checkpoint, options.finetune, options.seed)
    flow = read_flow(path, options.head)
    for note in flow.notes:
        shared.note(note)
    return result_of(method, performer, flow)


def _keypoint_error(motion: Motion, seen: np.ndarray, folder: str) -> float:
    """Two cameras seldom stop on the same frame, so up to a second more of either is left out."""
    if abs(len(seen) - len(motion)) > FPS:
        cause = f"it has {len(seen):,} frames, and the body has {len(motion):,}"
        raise InputError(folder, cause, f"Cut the second video to the same time, at {FPS} frames a second.")
    if not keypoints.usable(seen := seen[: len(motion)]).any():
        raise InputError(folder, "no frame shows both hips and both shoulders", "Film the whole wearer.")
    return keypoints.keypoint_error(replace(motion, qpos=motion.qpos[: len(seen)], scene=None), seen)


def _write(result: Result, head: HeadTrack | None, outputs: Sequence[Path], writing: OutputOptions) -> None:
    report = result.report
    replay = Replay(result.motion, None, head, report, report["reset_frames"], dynamics=result.dynamics, inferred=True)
    write_replay(replay, outputs, writing)


def _tell(report: Report, outputs: Sequence[Path], options: EstimationOptions) -> None:
    options.report(report)
    for path in outputs:
        shared.note(f"Wrote {path}")
