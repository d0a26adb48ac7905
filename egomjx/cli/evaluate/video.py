"""`egomjx evaluate video`."""

import json
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from egomjx.api.estimate_flow import KINEMATIC, Simulation
from egomjx.api.estimators import load_estimator
from egomjx.api.flow_methods import FORMER_NAMES, FlowMethod, HeadMethod
from egomjx.cli import data_flags, paired, shared
from egomjx.control.perform import Performance
from egomjx.control.saved import means_paper
from egomjx.datasets import filmed
from egomjx.datasets.paired.layout import is_paired
from egomjx.errors import InputError, require_within
from egomjx.methods.posereg.evaluation import mean_poses, scored, walks_or_runs
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.scoring.report import ONLY_SIMULATED, Report, summarise
from egomjx.scoring.tables import print_rows
from egomjx.terminal import say
from egomjx.vision.flow import Flow

Method = Literal[HeadMethod, FlowMethod]

TRUE_HEAD, MEAN_POSE = ", true head", "mean pose"

HEADINGS = {
    "method": "method",
    "no_reset": "clips with\nno reset",
    "resets": "N_reset",
    "pose_error": "E_pose",
    "velocity_error": "E_vel",
    "acceleration": "A_acc",
    "mpjpe_mm": "MPJPE\nmm",
    "world_mpjpe_mm": "world\nmm",
    "foot_slide_mm": "FS\nmm",
    "assist_force_n": "assist\nN",
    "assist_torque_nm": "assist\nN·m",
}


@dataclass(frozen=True, kw_only=True)
class Options(data_flags.Evaluation):
    """Films each clip of a set in a room of its own, and scores the methods that recover the body from that video.

    If --data is paired data, its own videos are read instead.
    """

    methods: tuple[Method, ...] = tuple(name for name in get_args(Method) if name not in FORMER_NAMES)
    """--checkpoint needs a single one."""

    seed: int = 0
    """For the rooms, the cameras and fine-tuning."""

    finetune: shared.Flag = False
    """Fine-tune VGAIL on all the videos together first."""

    controller: Path | None = None
    """The checkpoint or run of the controller that performs the estimates."""

    no_assist: shared.Flag = False
    """Put no helping force on the pelvis at all."""

    no_fail_safe: shared.Flag = False
    """Reset EgoPose's body only once it has fallen: row (e) of its paper's Table 2."""


def run(options: Options) -> None:
    _check(options)
    shared.keep_compiled_programs()
    controller = shared.controller(options.controller)
    simulation = Simulation(controller, not options.no_assist, options.backend, not options.no_fail_safe)
    by_head = [name for name in options.methods if name in get_args(HeadMethod)]
    estimators = {name: load_estimator(options.checkpoint) for name in by_head}
    performers = {
        name: simulation.performer(name, options.checkpoint, options.finetune and name == "vgail", options.seed)
        for name in options.methods
        if name not in ("plantrack", "kinpoly")
    }
    for name in () if options.checkpoint else filter(FORMER_NAMES.__contains__, options.methods):
        shared.note(f"The rows called {name} are {FORMER_NAMES[name]}, our own estimator, and not Kin-Poly.")
    (motions, recordings), usable, refused = _recordings(options), [], []
    for motion, read in zip(motions, recordings, strict=True):
        if isinstance(read, str):
            shared.note(f"The video of {motion.name} is refused, as {read}. It counts as a failure, and has no errors.")
            refused.append(motion)
        else:
            usable.append((motion, *read))
    if not usable:
        raise InputError(options.data or "--data", "no clip's video can be read", "Give clips of a second or more.")
    truths, heads, flows = zip(*usable, strict=True)

    done: dict[str, list[Performance]] = {name: simulation.follow(each, heads) for name, each in estimators.items()}
    done |= {name: performer(flows) for name, performer in performers.items()}
    for name, estimator in estimators.items():
        done[name + TRUE_HEAD] = simulation.follow(estimator, [HeadTrack.of(truth) for truth in truths])
    done[MEAN_POSE] = mean_poses(truths)
    aligned = {name: not name.endswith((TRUE_HEAD, MEAN_POSE)) for name in done}
    clips = {
        name: [scored(*pair, align=aligned[name]) for pair in zip(each, truths, strict=True)]
        for name, each in done.items()
    }
    gaits = [motion.name for motion in motions if walks_or_runs(motion)]
    _show(options, _rows(clips, [motion.name for motion in motions]), _rows(clips, gaits), len(refused))


def _recordings(options: Options) -> tuple[list[Motion], list[tuple[HeadTrack, Flow] | str]]:
    """The true motions, and what is read from the video of each or why it is refused."""
    if options.data and is_paired(options.data):
        takes = paired.with_video(options.data, "test", options.motion, options.split, trace=True)
        read = [(take.head, take.flow) if take.head and take.flow else take.untraced for take in takes]
        return [take.motion for take in takes], read
    motions = options.motions()
    shared.note("Filming and reading each clip, unless it is in the cache.")
    return motions, filmed.recordings(motions, options.seed)


def _check(options: Options) -> None:
    require_within(options, 0, 2**32, "seed")
    if not options.methods:
        raise InputError("--methods", "it names none", f"Give some of {', '.join(get_args(Method))}.")
    if options.checkpoint and len(options.methods) > 1:
        raise InputError("--checkpoint", "it can be for only one method", "Name that one with --methods.")
    if means_paper(options.checkpoint) and options.methods[0].startswith("plantrack"):
        raise InputError("--checkpoint paper", "plantrack is from no paper", "Use --methods kinpoly, egopose or vgail.")
    if options.finetune and "vgail" not in options.methods:
        raise InputError("--finetune", "it is for VGAIL alone", "Add vgail to --methods, or leave it out.")
    if options.no_fail_safe and "egopose" not in options.methods:
        raise InputError("--no-fail-safe", "only EgoPose has one", "Add egopose to --methods, or leave it out.")


def _rows(clips: dict[str, list[Report]], names: Sequence[str]) -> list[Report]:
    """A row for each method, over the named clips. One that has no report has failed."""
    rows = []
    for method, reports in clips.items():
        if chosen := [report for report in reports if report["name"] in names]:
            whole = sum(report["success"] for report in chosen)
            row = {"method": method} | summarise(chosen, errors_of_successes=False)
            row |= {"success": whole / len(names), "no_reset": f"{whole} of {len(names)}"}
            if method in (*KINEMATIC, MEAN_POSE):
                row |= dict.fromkeys([*ONLY_SIMULATED, "no_reset", *(["world_mpjpe_mm"] * (method == MEAN_POSE))])
            rows.append(row)
    return rows


def _show(options: Options, rows: list[Report], gaits: list[Report], refused: int) -> None:
    """In JSON, the first method's figures are also at the top, where those of any other evaluation are."""
    video = "real" if options.data and is_paired(options.data) else "rendered"
    if options.json:
        tables = {"video": video, "refused": refused, "methods": rows, "walking_and_running": gaits}
        print(json.dumps({"data": str(options.data or "generated")} | rows[0] | tables))
        return
    for title, table in (
        (f"{video.title()} video of {options.data or 'generated motion'}", rows),
        ("Its walks and runs", gaits),
    ):
        if table:
            say(f"{title}: {len(table[0]['clips'])} clips, {table[0]['frames']:,} frames", sys.stdout)
            print_rows(table, HEADINGS)
