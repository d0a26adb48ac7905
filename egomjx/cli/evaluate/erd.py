"""`egomjx evaluate erd`."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from fnmatch import fnmatchcase
from pathlib import Path
from typing import get_args

from egomjx.api.forecast import Method, Name, Simulation, futures, load_forecaster
from egomjx.cli import data_flags, shared
from egomjx.control.controller import Controller
from egomjx.datasets import h36m as layout
from egomjx.datasets.motions import MotionOptions
from egomjx.errors import InputError, flag, require_positive
from egomjx.learn.checkpoint import DESCRIPTION
from egomjx.learn.run import newest_checkpoint
from egomjx.methods.egopose.forecast.policy import METHOD
from egomjx.methods.erd.motion import evaluation, h36m
from egomjx.methods.erd.motion.config import Model
from egomjx.methods.erd.motion.inference import Forecaster
from egomjx.scoring.report import Report
from egomjx.scoring.tables import print_rows

RUNS = Path("runs")
_HUMAN36M_FLAGS = ("data", "checkpoint", "methods", "actions", "json", "seed")

PHYSICS_COLUMNS = {
    "walks_on": "walks\non",
    "foot_slide_mm": "FS\nmm",
    "penetration_mm": "PT\nmm",
    "success": "stays\nup",
    "assist_force_n": "assist\nN",
    "assist_torque_nm": "assist\nN·m",
}
COLUMNS = (
    {"method": "method"}
    | {f"mpjpe_{ms}ms_mm": f"{ms}\nms" for ms in evaluation.HORIZONS_MS}
    | {"world_mpjpe_3000ms_mm": "world\n3 s"}
    | PHYSICS_COLUMNS
)
CLIP_COLUMNS = {
    "name": "clip",
    "starts": "starts",
    "pose_error": "E_pose",
    "pose_error_3s": "E_pose\n3 s",
    "velocity_error": "E_vel",
    "average_acceleration": "A_acc",
    "mpjpe_400ms_mm": "MPJPE\n400 ms",
} | PHYSICS_COLUMNS
ANGLE_COLUMNS = {"action": "action", "method": "method"} | {f"angle_error_{ms}ms": f"{ms}" for ms in h36m.HORIZONS_MS}


@dataclass(frozen=True, kw_only=True)
class Options(data_flags.Evaluation):
    """Scores every forecaster in one table. A folder in Human3.6M's layout gets the ERD paper's protocol."""

    checkpoint: Path | None = None
    """A run, or a folder of runs named by model, in place of those shipped. For Human3.6M it is by default runs/."""

    methods: tuple[Name, ...] = ()
    """Score only these."""

    only: tuple[str, ...] = ()
    """Score only the clips with these names, in which * stands for anything."""

    stride: int = evaluation.STRIDE
    """Frames from one start to the next."""

    controller: Path | None = None
    """The checkpoint or run of the controller, in place of the shipped one."""

    no_assist: shared.Flag = False
    """Put no helping force on the pelvis at all."""

    by_clip: shared.Flag = False
    """List each method clip by clip, with the EgoPose paper's metrics."""

    perform: shared.Flag = False
    """Have the controller perform the kinematic forecasts."""

    neighbours: Path | None = None
    """The clips that 6gram searches, in place of the generated training clips."""

    actions: tuple[str, ...] = ()
    """Human3.6M's actions to score, or `all`. By default the paper's: walking, eating and smoking."""

    def starts(self) -> list[evaluation.Start]:
        require_positive(self, "stride")
        motions = self.motions()
        for pattern in self.only:
            if not any(fnmatchcase(motion.name, pattern) for motion in motions):
                raise InputError(f"--only {pattern}", "no clip has such a name", f"Give one like {motions[0].name}.")
        chosen = [m for m in motions if any(fnmatchcase(m.name, pattern) for pattern in self.only or "*")]
        if not (starts := evaluation.starts(chosen, self.stride)):
            raise InputError(self.data or "--only", "no clip lasts the 1.4 s that a start needs", "Give longer ones.")
        return starts

    def scored(
        self, methods: Mapping[str, Method], starts: Sequence[evaluation.Start], performed: bool
    ) -> list[Report]:
        simulation = Simulation(
            performed, Controller.load(self.controller) if self.controller else None, not self.no_assist, self.backend
        )
        pasts = [start.past for start in starts]
        return [
            {"method": name} | evaluation.summarise(starts, futures(method, pasts, evaluation.FUTURE, simulation))
            for name, method in methods.items()
        ]

    def table(self, figures: Report, rows: Sequence[Report], headings: Mapping[str, str], caption: str) -> None:
        """Prints `figures` as JSON, or else the rows."""
        if self.json:
            print(json.dumps({"data": str(self.data or "generated")} | figures))
            return
        keys = [key for key in headings if any(key in row for row in rows)]
        print_rows([{key: row.get(key) for key in keys} for row in rows], headings)
        print(caption)


def run(options: Options) -> None:
    shared.keep_compiled_programs()
    if folder := layout.find(options.data):
        _human36m(options, folder)
        return
    if options.actions:
        raise InputError("--actions", "--data is not in Human3.6M's layout", "Choose clips with --only.")
    own: dict[str, Method] = {}
    for path in _runs(options.checkpoint, *get_args(Model), METHOD) if options.checkpoint else ():
        method = load_forecaster(None, path)
        model = method.model if isinstance(method, Forecaster) else "egopose"
        own[model] = method
        shared.note(f"{model} is from {path}.")
    starts = options.starts()
    neighbours = data_flags.motions(options.neighbours, "train", MotionOptions()) if options.neighbours else ()
    methods: dict[str, Method] = {
        name: own[name] if name in own else load_forecaster(name, neighbours=neighbours)
        for name in options.methods or get_args(Name)
    }
    rows = options.scored(methods, starts, options.perform)
    if options.by_clip and not options.json:
        for row in rows:
            caption = f"{row['method']}: E_pose, E_vel and A_acc are over the first second."
            options.table(row, [*row["clips"], row | {"name": "all"}], CLIP_COLUMNS, caption)
        return
    caption = "MPJPE in mm, from {starts} starts. {starts_with_3s} have 3 s to go, and {starts_in_walks} are in walks."
    options.table({"methods": rows}, rows, COLUMNS, caption.format_map(rows[0]))


def _runs(path: Path, *names: str) -> list[Path]:
    """The runs and checkpoints of these names in a folder, or else the folder itself."""
    inside = [path / name for name in names]
    return [folder for folder in inside if newest_checkpoint(folder) or (folder / DESCRIPTION).is_file()] or [path]


def _human36m(options: Options, folder: Path) -> None:
    for name in (each.name for each in fields(Options)):
        if name not in _HUMAN36M_FLAGS and getattr(options, name) != getattr(Options(), name):
            given = "--fps, --up or --mapping" if name == "motion" else flag(name)
            raise InputError(given, "it does not apply to Human3.6M's layout", "Leave it out.")
    held_out = layout.read(folder, options.actions, held_out=True)
    size = held_out[0].vectors.shape[1]
    predictors = h36m.baselines(layout.read(folder, options.actions, held_out=False, size=size))
    found = options.checkpoint or any(newest_checkpoint(RUNS / model) for model in get_args(Model))
    for path in _runs(options.checkpoint or RUNS, *get_args(Model)) if found else ():
        forecaster = Forecaster.load(path)
        if options.checkpoint or forecaster.skeleton == h36m.SKELETON:  # runs/ may hold the humanoid's too.
            forecaster.require(path, h36m.SKELETON, size)
            predictors[forecaster.model] = forecaster
            shared.note(f"{forecaster.model} is from {path}.")
    for name in options.methods or ("erd", "lstm3lr", "crbm", "gpdm"):
        if name not in predictors:
            remedy = f"Train it with `python -m train.erd --data {options.data} --model {name}`."
            if options.methods:
                cause = f"there is no {name} for Human3.6M's layout"
                raise InputError("--methods", cause, "Leave it out." if name == "egopose" else remedy)
            shared.note(f"The paper's table also has {name}. {remedy}")
    rows = h36m.evaluate({name: predictors[name] for name in options.methods or predictors}, held_out)
    caption = f"Angle error in radians after so many ms, over {h36m.PREFIXES} prefixes of S{layout.TEST_SUBJECT}."
    options.table({"methods": rows}, rows, ANGLE_COLUMNS, caption)
