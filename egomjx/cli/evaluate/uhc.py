"""`egomjx evaluate uhc`."""

from dataclasses import dataclass

from egomjx.cli import data_flags, shared
from egomjx.control.controller import Controller
from egomjx.methods.uhc.imitate import evaluate


@dataclass(frozen=True, kw_only=True)
class Options(data_flags.Evaluation):
    """Has the controller imitate each clip of a set, and lists them worst first."""

    no_assist: shared.Flag = False
    """Put no helping force on the pelvis at all."""

    no_search: shared.Flag = False
    """Simulate once from start to end, and never go back to try other actions where the body strays."""


def run(options: Options) -> None:
    shared.keep_compiled_programs()
    controller = Controller.load(options.checkpoint)
    assist, search, motions = not options.no_assist, not options.no_search, options.motions()
    options.report(
        evaluate(controller, motions, assist=assist, backend=options.backend, search=search, seed=options.seed)
    )
