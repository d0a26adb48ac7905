"""What every `python -m train.METHOD` does."""

import argparse
import math
import shlex
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import jax
import tyro

from egomjx.cli import shared
from egomjx.cli.main import attach_negative_axes
from egomjx.data.motions import MotionOptions
from egomjx.errors import InputError, flag
from egomjx.learn import devices, loop
from egomjx.learn.checkpoint import checksum
from egomjx.learn.run import Run
from egomjx.motion import generated
from egomjx.motion.library import fingerprint
from egomjx.motion.motion import Motion


@dataclass(frozen=True, kw_only=True)
class TrainingOptions(shared.Common):
    data: Path | None = None
    """A motion file, or a folder or archive of them. Without it, the project's generated motion."""

    add_generated: shared.Flag = False
    """Train on the generated motion as well as on --data."""

    preset: str = ""
    """The defaults of the settings: cpu, gpu or one of the method's own. Without it, whichever suits the machine."""

    steps: int | None = None
    """Stop at this many samples: frames, summed over the batch."""

    minutes: float | None = None
    """Stop when the run has trained for this long."""

    out: Path | None = None
    """The run's folder, by default runs/METHOD. Running the same command again resumes it."""

    checkpoint: Path | None = None
    """Start from these weights, in place of random ones."""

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

    def motions(self) -> list[Motion]:
        motions = shared.motions(self.data, "train", self.motion)
        return motions + generated.clips("train") if self.add_generated and self.data else motions


def parse(kind: type, method: str, presets: Mapping[str, Any], arguments: Sequence[str] | None) -> Any:
    """The options of a method, whose `config` field takes its defaults from the preset."""
    devices.join_hosts()
    shared.keep_compiled_programs()
    arguments = attach_negative_axes(sys.argv[1:] if arguments is None else arguments)
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--preset", default="cpu" if jax.default_backend() == "cpu" else "gpu")
    preset = parser.parse_known_args(arguments)[0].preset
    if preset not in presets:
        raise InputError(f"--preset {preset}", "there is no such preset", f"Use one of {', '.join(presets)}.")
    program = f"python -m train.{method}"
    default = kind(preset=preset, config=presets[preset], command=f"{program} {shlex.join(arguments)}".strip())
    return tyro.cli(kind, default=default, args=arguments, prog=program, config=(tyro.conf.OmitArgPrefixes,))


def check_network(asked: Any, preset: Any, saved: Any) -> None:
    """Weights from --checkpoint bring their own network, so a flag that asks for another one cannot be honoured."""
    for name, value in asdict(asked).items():
        if value not in (getattr(preset, name), getattr(saved, name)):
            cause = f"it is {value}, but the weights from --checkpoint have {getattr(saved, name)}"
            raise InputError(flag(name), cause, "Leave out one of the two flags.")


def open_run(options: TrainingOptions, method: str, config: Any, motions: Sequence[Motion], start: Any) -> Run:
    origin = "random" if start is None else checksum(start)[:12]
    settings = {"method": method, "data": fingerprint(motions), "seed": options.seed, "start": origin} | asdict(config)
    return Run(options.out or Path("runs") / method, settings)


def train(options: TrainingOptions, method: loop.Method, data: Any, run: Run, budget: loop.Budget) -> None:
    shared.note(f"Training in {run.folder} on {jax.device_count()} × {jax.devices()[0].device_kind}.")
    summary = loop.train(method, data, run, budget, options.seed, options.command)
    if jax.process_index() == 0:
        options.report(
            {"run": str(run.folder), "samples": summary.samples, "seconds": summary.seconds} | summary.metrics
        )
    if summary.interrupted:
        shared.note("Stopped and saved. The same command resumes the run.")
        raise SystemExit(130)
