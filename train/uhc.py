"""`python -m train.uhc`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from egomjx.api.estimators import load_estimator
from egomjx.cli.main import plain_errors
from egomjx.cli.shared import note
from egomjx.control.controller import Controller
from egomjx.datasets.editing import goes_upside_down
from egomjx.estimation.estimator import Estimator
from egomjx.methods.uhc.config import BUDGETS, PRESETS, UHCConfig
from egomjx.methods.uhc.imitate import evaluate
from egomjx.methods.uhc.training import UHCTraining, training_library
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.physics.backends import simulator
from train import common, teaching, validation


@dataclass(frozen=True, kw_only=True)
class Options(teaching.Options):
    """Trains the controller to imitate motion. Its own presets are `paper`, `paper-cpu` and `deepmimic`."""

    plans: Path | None = None
    """The checkpoint or run of an estimator. What it plans from each clip's head is imitated too."""

    config: UHCConfig


def main(arguments: Sequence[str] | None = None) -> None:
    with plain_errors():
        options: Options = common.parse(Options, "uhc", PRESETS, arguments, stages=teaching.STAGES)
        budget = options.budget(BUDGETS[options.preset])
        config, start = common.start_from(options, Controller.load, "controller", adjustable=["assist_margin"])
        method = partial(UHCTraining, config, simulator(options.backend, config.controller.substeps), start)
        motions = options.motions()
        if options.plans:
            motions += _plans(load_estimator(options.plans), motions)
        run = common.open_run(options, "uhc", config, motions, options.origin(start))
        validate = partial(_validate, options, clips) if (clips := options.held_out()) else None
        library = training_library(config, motions)
        common.train(
            options, teaching.taught(options, method, lambda: library, run, validate), library, run, budget, validate
        )


def _plans(estimator: Estimator, motions: Sequence[Motion]) -> list[Motion]:
    upright = [motion for motion in motions if not goes_upside_down(motion)]
    note(f"Planning {len(upright)} clips.")
    return [plan for motion in upright for plan in estimator.poses(HeadTrack.of(motion))]


def _validate(options: Options, clips: Sequence[Motion], folder: Path) -> dict[str, float]:
    """A controller that is learning to do without assist is scored without it too, and the errors are averaged."""
    controller = Controller.load(folder)
    helped = validation.tracking(evaluate(controller, clips, backend=options.backend))
    if not options.config.assist_curriculum:
        return helped
    alone = validation.tracking(evaluate(controller, clips, assist=False, backend=options.backend))
    unassisted = {f"no_assist_{name}": alone[name] for name in ("error", "success")}
    return helped | unassisted | {"error": (helped["error"] + alone["error"]) / 2}


if __name__ == "__main__":
    main()
