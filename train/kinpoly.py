"""`python -m train.kinpoly`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from egomjx.cli import training
from egomjx.cli.main import plain_errors
from egomjx.cli.shared import note
from egomjx.errors import InputError
from egomjx.methods.kinpoly.config import PRESETS, Config
from egomjx.methods.kinpoly.estimator import Estimator
from egomjx.methods.kinpoly.examples import Examples, goes_upside_down
from egomjx.methods.kinpoly.training import Training


@dataclass(frozen=True, kw_only=True)
class Options(training.TrainingOptions):
    """Trains the kinematic policy, which turns a head track into target poses. It needs no simulator."""

    config: Config


def main(arguments: Sequence[str] | None = None) -> None:
    with plain_errors():
        options: Options = training.parse(Options, "kinpoly", PRESETS, arguments)
        if options.backend != "auto":
            raise InputError("--backend", "this training simulates nothing", "Leave it out.")
        config, budget, start = options.config, options.budget(options.config.decay), None
        if options.checkpoint:
            start = Estimator.load(options.checkpoint)
            training.check_network(config.estimator, PRESETS[options.preset].estimator, start.config)
            config = replace(config, estimator=start.config)
        motions = options.motions()
        for motion in filter(goes_upside_down, motions):
            note(f"Set aside {motion.name}: it goes upside down, where a heading means nothing")
        if not (upright := [motion for motion in motions if not goes_upside_down(motion)]):
            raise InputError(options.data or "--data", "none of its clips stays upright", "Add clips of walking.")
        run = training.open_run(options, "kinpoly", config, motions, start)
        training.train(options, Training(config, start), Examples.of(upright), run, budget)


if __name__ == "__main__":
    main()
