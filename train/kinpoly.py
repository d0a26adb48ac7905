"""`python -m train.kinpoly`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from egomjx.cli import training
from egomjx.cli.main import plain_errors
from egomjx.methods.kinpoly.config import PRESETS, Config
from egomjx.methods.kinpoly.estimator import Estimator
from egomjx.methods.kinpoly.examples import Examples
from egomjx.methods.kinpoly.training import Training


@dataclass(frozen=True, kw_only=True)
class Options(training.TrainingOptions):
    """Trains the kinematic policy, which turns a head track into target poses. It needs no simulator."""

    config: Config


def main(arguments: Sequence[str] | None = None) -> None:
    with plain_errors():
        options: Options = training.parse(Options, "kinpoly", PRESETS, arguments)
        config, budget, start = options.config, options.budget(options.config.decay), None
        if options.checkpoint:
            start = Estimator.load(options.checkpoint)
            config = replace(config, estimator=start.config)
        motions = options.motions()
        run = training.open_run(options, "kinpoly", config, motions)
        training.train(options, Training(config, start), Examples.of(motions), run, budget)


if __name__ == "__main__":
    main()
