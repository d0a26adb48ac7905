"""`python -m train.egopose --task estimate`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

from egomjx.cli.main import plain_errors
from egomjx.control.controller import Controller
from egomjx.methods.egopose.estimate.config import BUDGETS, PRESETS, EgoPoseConfig
from egomjx.methods.egopose.estimate.inference import EgoPose
from egomjx.methods.egopose.estimate.training import trainer
from egomjx.methods.flow_policy.task import TrackingDataset
from egomjx.methods.posereg.dataset import UNSEEN, stretches
from egomjx.methods.posereg.inference import RELEASED_REGRESSOR, Regressor
from egomjx.physics.backends import simulator
from train import common, resuming, teaching, validation, videos


@dataclass(frozen=True, kw_only=True)
class Options(teaching.Options):
    """Trains the policy that estimates motion from video, on real or rendered video. Its own presets are `paper` and
    `paper-cpu`."""

    task: Literal["estimate"] = "estimate"
    """`--task forecast --help` lists the options of the other task."""

    regressor: Path | None = None
    """The run of `python -m train.posereg` that it builds on, in place of the shipped one."""

    controller: Path | None = None
    """The checkpoint or run of the controller that it steers, in place of `assets/uhc-0.1`."""

    config: EgoPoseConfig


def main(arguments: Sequence[str] | None = None) -> None:
    with plain_errors():
        options: Options = common.parse(Options, "egopose", PRESETS, arguments, stages=teaching.STAGES)
        budget = options.budget(BUDGETS[options.preset])
        config, start = common.start_from(
            options, EgoPose.load, "policy", lambda start: start.policy.config, brings=["regressor"]
        )
        options.teaching(possible=config.policy.actions != "steer")
        regressor = start.regressor if start else Regressor.load(options.regressor)
        controller = Controller.steered(options.controller)
        former = Regressor.load(RELEASED_REGRESSOR)
        if not options.regressor and resuming.began_on(options.out, (start, former, controller)):
            regressor = former
        simulate = simulator(options.backend, *config.policy.physics(controller))
        seed = options.seed + UNSEEN * config.unseen
        takes = videos.for_training(
            options,
            partial(stretches, frames=config.filmed, seed=seed, longest=config.take, walking=config.walking),
            seed,
        )
        weights = options.origin((start, regressor, controller))
        run = common.open_run(options, "egopose", config, takes.fingerprint, weights, in_data=["filmed"])
        validate = validation.from_video("egopose", videos.held_out(options, takes), controller, options.backend)
        dataset = TrackingDataset.filmed(config.policy, regressor, *takes.pairs(config.mirrored))
        method = partial(trainer, config, simulate, controller, regressor, start.policy if start else None)
        common.train(
            options, teaching.taught(options, method, lambda: dataset, run, validate), dataset, run, budget, validate
        )
