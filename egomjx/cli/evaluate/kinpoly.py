"""`egomjx evaluate kinpoly`."""

from dataclasses import dataclass
from pathlib import Path

from egomjx.cli import shared
from egomjx.methods.kinpoly.estimate import evaluate
from egomjx.methods.kinpoly.estimator import Estimator
from egomjx.methods.uhc.controller import Controller


@dataclass(frozen=True, kw_only=True)
class Options(shared.Evaluation):
    """Recovers each clip of a set from its head's path alone, and lists them worst first."""

    controller: Path | None = None
    """The checkpoint or run of the controller that performs the estimates."""

    no_assist: shared.Flag = False
    """Put no helping force on the pelvis at all."""


def run(options: Options) -> None:
    shared.keep_compiled_programs()
    estimator, controller = Estimator.load(options.checkpoint), Controller.load(options.controller)
    motions = options.motions()
    options.report(evaluate(estimator, controller, motions, assist=not options.no_assist, backend=options.backend))
