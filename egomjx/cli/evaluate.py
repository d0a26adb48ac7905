"""`egomjx evaluate`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import tyro

from egomjx.cli import shared
from egomjx.data.motions import MotionOptions
from egomjx.errors import InputError
from egomjx.methods.kinpoly import estimate
from egomjx.methods.kinpoly.estimator import Estimator
from egomjx.methods.uhc import imitate
from egomjx.methods.uhc.controller import Controller


@dataclass(frozen=True, kw_only=True)
class Options(shared.Common):
    """Scores a method on a set of clips, and lists them worst first."""

    method: tyro.conf.Positional[Literal["uhc", "kinpoly"]]
    """`uhc` imitates each clip. `kinpoly` recovers it from its head's path alone."""

    data: Path | None = None
    """A motion file, or a folder or archive of them. Without it, the test split of the generated motion."""

    controller: Path | None = None
    """For `kinpoly`: the checkpoint or run of the controller that performs the estimates."""

    no_assist: shared.Flag = False
    """Put no helping force on the pelvis at all."""

    motion: tyro.conf.OmitArgPrefixes[MotionOptions] = field(default_factory=MotionOptions)


def run(options: Options) -> None:
    shared.keep_compiled_programs()
    assist, backend = not options.no_assist, options.backend
    if options.method == "uhc":
        if options.controller:
            raise InputError("--controller", "it is for `evaluate kinpoly`", "Name the controller with --checkpoint.")
        controller = Controller.load(options.checkpoint)
        motions = shared.motions(options.data, "test", options.motion)
        report = imitate.evaluate(controller, motions, assist=assist, backend=backend)
    else:
        estimator, controller = Estimator.load(options.checkpoint), Controller.load(options.controller)
        motions = shared.motions(options.data, "test", options.motion)
        report = estimate.evaluate(estimator, controller, motions, assist=assist, backend=backend)
    options.report({"data": str(options.data or "generated")} | report)
