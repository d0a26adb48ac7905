"""What every `python -m train.METHOD` does: parse, start from a checkpoint, open the run, train."""

import argparse
import math
import shlex
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import product
from operator import attrgetter
from pathlib import Path
from typing import Any, Literal, TypeVar

import jax
import tyro

from egomjx import generated
from egomjx.cli import arguments as command_line
from egomjx.cli import data_flags, shared
from egomjx.datasets.motions import MotionOptions
from egomjx.datasets.splits import Split
from egomjx.errors import InputError, flag
from egomjx.files import local
from egomjx.learn import devices, loop
from egomjx.learn.run import Run
from egomjx.learn.settings import field_defaults
from egomjx.learn.validation import Validate
from egomjx.motion.library import fingerprint
from egomjx.motion.motion import Motion
from egomjx.physics.memory import leave_room_for_warp
from train import resuming

Weights = TypeVar("Weights")
Choice = TypeVar("Choice", bound=str)


@dataclass(frozen=True, kw_only=True)
class TrainingOptions(shared.Common):
    data: tuple[Path, ...] | None = None
    """Motion files, folders or archives of them, or paired data. Without it, the project's generated motion."""

    validation: tuple[Path, ...] | None = None
    """Held-out clips to score checkpoints on as the run goes. The best is kept in OUT/best."""

    split: Literal["train"] | None = None
    """Use only the clips on the project's lists: its training list for --data, its validation list for --validation."""

    add_generated: shared.Flag = False
    """Train on the generated motion as well as on --data."""

    preset: str = ""
    """The defaults of the settings: cpu, gpu or one of the method's own. Without it, whichever suits the machine."""

    steps: int | None = None
    """Stop at this many samples: frames, summed over the batch."""

    minutes: float | None = None
    """Stop when the run has trained for this long. Compiling and validation do not count."""

    out: Path = Path("runs")
    """The run's folder. Running the same command again resumes it."""

    checkpoint: Path | None = None
    """Start from these weights, in place of random ones."""

    config: Any

    motion: MotionOptions = field(default_factory=MotionOptions)

    command: tyro.conf.Suppress[str] = ""
    """As it was typed, for the checkpoints' record."""

    def budget(self, default_samples: int) -> loop.Budget:
        for name, value in (("--steps", self.steps), ("--minutes", self.minutes)):
            if value is not None and not value > 0:
                raise InputError(f"{name} {value}", "a budget must be positive", "Give a larger number.")
        if self.steps is None and self.minutes is None:
            return loop.Budget(default_samples)
        return loop.Budget(self.steps or math.inf, self.minutes or math.inf)

    def refuse_backend(self) -> None:
        if self.backend != "auto":
            raise InputError("--backend", "this training simulates nothing", "Leave it out.")

    def motions(self) -> list[Motion]:
        motions = data_flags.motions(self.data, "train", self.motion, only=self.split)
        return motions + generated.clips("train") if self.add_generated and self.data else motions

    def held_out(self, furnished: bool = False) -> list[Motion]:
        """The clips of --validation, if it is given."""
        only: Split | None = "validation" if self.split else None
        return data_flags.motions(self.validation, "test", self.motion, furnished, only) if self.validation else []

    def check_paths(self) -> None:
        for name in ("data", "validation"):
            if getattr(self, name) == ():
                raise InputError(flag(name), "it names nothing", "Give a path after it.")
        for trained, held in () if self.split else product(self.data or (), self.validation or ()):
            if held.resolve().is_relative_to(trained.resolve()) or trained.resolve().is_relative_to(held.resolve()):
                cause = f"it shares its clips with --data {trained}, so they are not held out"
                raise InputError(f"--validation {held}", cause, "Keep them in separate folders, or add --split train.")

    def sole_data(self, special: Callable[[Path], object], what: str) -> Path | None:
        """The path in --data that is in a `special` layout, which mixes with nothing else."""
        found = next(filter(special, self.data or ()), None)
        if found and (self.data != (found,) or self.split):
            raise InputError(found, f"it is in {what}", "Give it as the only path of --data, and with no --split.")
        return found


def peek(arguments: Sequence[str] | None, name: str, default: str) -> str:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument(flag(name), dest="value", default=default)
    return parser.parse_known_args(arguments)[0].value


def _gathered(arguments: Sequence[str], name: str) -> list[str]:
    """`--data a --data b` as `--data a b`, since the parser would keep only the last."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument(name, dest="paths", nargs="*", action="extend")
    found, rest = parser.parse_known_args(arguments)
    return rest if found.paths is None else [*rest, name, *found.paths]


def chosen(arguments: Sequence[str] | None, name: str, choices: Collection[Choice], default: str) -> Choice:
    """The value of a flag that decides what the other flags are, or what their defaults are."""
    value = peek(arguments, name, default)
    for choice in choices:
        if choice == value:
            return choice
    raise InputError(f"{flag(name)} {value}", f"there is no such {name}", f"Use one of {', '.join(choices)}.")


def prepare_devices(arguments: Sequence[str] | None) -> None:
    """What must come before JAX's first use."""
    leave_room_for_warp(peek(arguments, "backend", "auto"))
    devices.join_hosts()


def parse(
    kind: type,
    method: str,
    presets: Mapping[str, Any],
    arguments: Sequence[str] | None,
    *,
    folder: str = "",
    stages: Sequence[str] = ("{}",),
) -> Any:
    """The options of `python -m train.METHOD`. Their `config` has the defaults of the preset, or of a resumed run.

    --out is by default runs/FOLDER, or runs/METHOD. `stages` are the runs that hold this config, with {} for --out.
    """
    prepare_devices(arguments)
    shared.keep_compiled_programs()
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    preset = chosen(arguments, "preset", presets, "cpu" if jax.default_backend() == "cpu" else "gpu")
    out = Path("runs", folder or method)
    out = out if (named := peek(arguments, "out", "None")) == "None" else local(named)
    program = f"python -m train.{method}"
    command = f"{program} {shlex.join(arguments)}".strip()
    config = resuming.defaults(presets[preset], [Path(stage.format(out)) for stage in stages], command)
    default = kind(preset=preset, config=config, out=out, command=command)
    options = command_line.parse(
        kind,
        _gathered(_gathered(arguments, "--data"), "--validation"),
        program,
        default=default,
        config=(tyro.conf.OmitArgPrefixes,),
    )
    options.check_paths()
    return replace(options, out=out)


def start_from(
    options: TrainingOptions,
    load: Callable[[Path], Weights],
    part: str,
    saved: Callable[[Weights], Any] = attrgetter("config"),
    *,
    adjustable: Collection[str] = (),
    brings: Collection[str] = (),
) -> tuple[Any, Weights | None]:
    """The config to train with, and the weights from --checkpoint if it is given.

    The config's `part` becomes that which is `saved` with the weights. A flag may differ from it only if `adjustable`.
    `brings` are options that name other weights, which a checkpoint holds itself.
    """
    if options.checkpoint is None:
        return options.config, None
    for name in brings:
        if getattr(options, name):
            raise InputError(flag(name), "the weights from --checkpoint bring their own", "Leave it out.")
    start, given = load(options.checkpoint), command_line.given(shlex.split(options.command))
    asked = {name: value for name, value in vars(getattr(options.config, part)).items() if name in given}
    for name, value in asked.items():
        if name not in adjustable and value != (own := getattr(saved(start), name)):
            cause = f"it is {value}, but the weights from --checkpoint have {own}"
            raise InputError(flag(name), cause, "Leave out one of the two flags.")
    return replace(options.config, **{part: replace(saved(start), **asked)}), start


def open_run(
    options: TrainingOptions,
    method: str,
    config: Any,
    data: Sequence[Motion] | str,
    start: Any,
    in_data: Collection[str] = (),
    **more: str,
) -> Run:
    """The run in --out. `start` is all the weights that it builds on, and `data` its clips or their fingerprint.

    `in_data` are settings that an older run had as flags and did not record. Its data's fingerprint holds it to them.
    """
    origin = resuming.origin(start)
    data = resuming.data_of(options.out, data if isinstance(data, str) else fingerprint(data), options.command)
    settings = {"method": method, **more, "data": data, "seed": options.seed, "start": origin} | asdict(config)
    unrecorded = {name: value for name, value in field_defaults(config).items() if name not in in_data}
    return Run(options.out, settings, unrecorded)


def train(
    options: TrainingOptions,
    method: loop.Method,
    data: Any,
    run: Run,
    budget: loop.Budget,
    validate: Validate | None = None,
) -> None:
    if options.validation and validate is None:
        raise InputError("--validation", "this training has no score for held-out clips", "Leave it out.")
    shared.note(f"Training in {run.folder} on {jax.device_count()} × {jax.devices()[0].device_kind}.")
    summary = loop.train(method, data, run, budget, options.seed, options.command, validate)
    if jax.process_index() == 0:
        options.report(
            {"run": str(run.folder), "samples": summary.samples, "seconds": summary.seconds} | summary.metrics
        )
    _exit_if_interrupted(summary)


def train_stage(
    options: TrainingOptions,
    doing: str,
    method: loop.Method,
    data: Any,
    run: Run,
    samples: int,
    validate: Validate | None = None,
) -> Path:
    """A run that comes before the one in --out. A finished one trains no more."""
    shared.note(f"{doing} in {run.folder}.")
    _exit_if_interrupted(loop.train(method, data, run, loop.Budget(samples), options.seed, options.command, validate))
    return run.folder


def _exit_if_interrupted(summary: loop.Summary) -> None:
    if summary.interrupted:
        shared.note("Stopped and saved. The same command resumes the run.")
        raise SystemExit(130)
