"""Flags and steps that several commands have in common."""

import json
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import jax
import tyro

from egomjx.cli import main
from egomjx.control import programs
from egomjx.control.controller import Controller
from egomjx.physics.backends import Backend
from egomjx.scoring.tables import print_report
from egomjx.terminal import say

Flag = Annotated[bool, tyro.conf.FlagCreatePairsOff]


@dataclass(frozen=True, kw_only=True)
class Common:
    backend: Backend = "auto"
    """The simulator. `auto` is native MuJoCo on the CPU, even where there is an accelerator."""

    checkpoint: Path | None = None
    """A checkpoint or a training run's folder, in place of the shipped weights. `paper` is the published policy's."""

    seed: int = 0
    """For random numbers. Estimation and imitation draw them only where they search."""

    json: Flag = False
    """Print the result as one JSON object."""

    def report(self, figures: Mapping[str, object]) -> None:
        if self.json:
            print(json.dumps(figures))
        else:
            print_report(figures)


def controller(path: Path | None) -> Controller | None:
    """The one that `--controller` names. Without it, each method uses its own."""
    return Controller.load(path) if path else None


def note(text: str) -> None:
    say(text, sys.stderr)


def keep_compiled_programs(one_recording_on: Backend | None = None) -> None:
    """Call it before JAX's first use. For one recording, no accelerator is started unless the back end needs it."""
    alone = one_recording_on is not None and main.owns_process
    if alone and one_recording_on in ("auto", "native") and not jax.config.values["jax_platforms"]:
        jax.config.update("jax_platforms", "cpu")
    programs.keep(traced=alone)
