"""`--distil`: a run beside a method's own, in which a controller teaches it first."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jaxtyping import Array

from egomjx.control.controller import Controller
from egomjx.control.training import Lessons
from egomjx.errors import InputError
from egomjx.learn import loop
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.devices import Metrics, TrainState
from egomjx.learn.distillation import handed_over
from egomjx.learn.run import Run
from egomjx.learn.validation import Validate
from egomjx.physics.backends import simulator
from train import common

STAGES = ("{}", "{}-taught")
"""For `common.parse`."""


@dataclass(frozen=True, kw_only=True)
class Options(common.TrainingOptions):
    distil: int = 0
    """First have a controller teach the policy for this many samples, in the run OUT-taught."""

    teacher: Path | None = None
    """The checkpoint or run of that controller, in place of the shipped one."""

    def teaching(self, possible: bool = True) -> Controller | None:
        """The teacher, if there is to be any teaching."""
        if self.distil < 0:
            raise InputError("--distil", f"it is {self.distil}", "Give a number of samples.")
        if self.teacher and not self.distil:
            raise InputError("--teacher", "it teaches only with --distil", "Add --distil SAMPLES, or leave it out.")
        if self.distil and not possible:
            cause = "it is for the published policies, and these settings are for one that follows a plan of ours"
            raise InputError("--distil", cause, "Add --preset paper-cpu, or leave it out.")
        return Controller.load(self.teacher) if self.distil else None

    def origin(self, weights: Any) -> Any:
        """All that a run builds on. A run that was taught resumes only with the same teaching."""
        return (weights, self.teaching(), self.distil) if self.distil else weights


@dataclass(frozen=True)
class Taught:
    """A method that starts from what it has been taught."""

    method: loop.Method
    shared: Any

    @property
    def samples_per_step(self) -> int:
        return self.method.samples_per_step

    def init(self, data: Any, key: Array) -> TrainState:
        return self.method.init(data, key)._replace(shared=handed_over(self.shared))

    def step(self, state: TrainState, data: Any, key: Array) -> tuple[TrainState, Metrics]:
        return self.method.step(state, data, key)

    def export(self, state: TrainState) -> Checkpoint:
        return self.method.export(state)


def taught(
    options: Options,
    method: Callable[[Lessons | None], loop.Method],
    data: Callable[[], Any],
    run: Run,
    validate: Validate | None = None,
) -> loop.Method:
    """The method for `run`, after any teaching on `data`."""
    if (teacher := options.teaching()) is None:
        return method(None)
    student = method(Lessons(teacher, simulator(options.backend, teacher.config.substeps), options.distil))
    stage, given = run.beside("taught"), data()
    common.train_stage(options, "Teaching", student, given, stage, options.distil, validate)
    return Taught(method(None), loop.newest_state(student, given, stage).shared)
