"""`python -m train.egopose --task forecast`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal

from egomjx.cli.main import plain_errors
from egomjx.control.controller import Controller
from egomjx.errors import InputError, flag
from egomjx.learn.loop import Budget
from egomjx.methods.egopose.estimate.inference import EgoPose
from egomjx.methods.egopose.forecast.config import BUDGETS, PRESETS, ForecastConfig
from egomjx.methods.egopose.forecast.from_video.training import FilmedLibrary, VideoForecastTraining
from egomjx.methods.egopose.forecast.loading import load_policy
from egomjx.methods.egopose.forecast.policy import METHOD, ForecastPolicy
from egomjx.methods.egopose.forecast.training import ForecastTraining
from egomjx.methods.erd.motion import vectors
from egomjx.methods.erd.motion.inference import Forecaster
from egomjx.methods.posereg.dataset import UNSEEN, stretches
from egomjx.methods.posereg.inference import Regressor
from egomjx.motion.library import Library
from egomjx.physics.backends import simulator
from train import common, resuming, teaching, validation, videos


@dataclass(frozen=True, kw_only=True)
class Options(teaching.Options):
    """Trains the policy that forecasts motion in the simulator. Its own presets are `paper` and `paper-cpu`."""

    task: Literal["forecast"] = "forecast"

    planner: Path | None = None
    """The checkpoint or run of the recurrent forecaster that it builds on, in place of the shipped ERD."""

    controller: Path | None = None
    """The checkpoint or run of the controller that it steers, in place of `assets/uhc-0.1`."""

    regressor: Path | None = None
    """With --past video: the run of `python -m train.posereg` whose encoder it uses, in place of the shipped one."""

    estimation: Path | None = None
    """With --past video: a run of `--task estimate` to start from. It gives the regressor, and the later layers."""

    config: ForecastConfig


def main(arguments: Sequence[str] | None = None) -> None:
    with plain_errors():
        options: Options = common.parse(Options, "egopose", PRESETS, arguments, folder=METHOD, stages=teaching.STAGES)
        budget = options.budget(BUDGETS[options.preset])
        config, start = common.start_from(options, load_policy, "policy", brings=["planner", "regressor", "estimation"])
        past = config.policy.past
        options.teaching(possible=past == "video")
        for name in ("planner", "controller") if past == "video" else ("regressor", "estimation"):
            if getattr(options, name):
                raise InputError(flag(name), f"a policy that sees the past {past} has no use for it", "Leave it out.")
        (_from_video if past == "video" else _from_body)(options, config, start, budget)


def _from_body(options: Options, config: ForecastConfig, start: Any, budget: Budget) -> None:
    planner = start.planner if start else _planner(options.planner)
    controller = Controller.steered(options.controller)
    former = ForecastPolicy.load().planner  # The shipped policy steers along release 0.1's ERD.
    if not options.planner and resuming.began_on(options.out, (start, former, controller)):
        planner = former
    simulate = simulator(options.backend, *config.policy.physics(controller))
    motions = options.motions()
    run = common.open_run(options, METHOD, config, motions, (start, planner, controller))
    validate = validation.forecasting(options.held_out(), controller, options.backend)
    method = ForecastTraining(config, simulate, planner, controller, start)
    common.train(options, method, Library.of(motions), run, budget, validate)


def _from_video(options: Options, config: ForecastConfig, start: Any, budget: Budget) -> None:
    estimation = _estimation(options, config)
    regressor = given.regressor if (given := start or estimation) else Regressor.load(options.regressor)
    simulate = simulator(options.backend, config.policy.substeps, config.policy.torques)
    seed = options.seed + UNSEEN
    takes = videos.for_training(
        options, partial(stretches, frames=config.filmed, seed=seed, longest=config.take, walking=config.walking), seed
    )
    run = common.open_run(options, METHOD, config, takes.fingerprint, options.origin((start, estimation, regressor)))
    validate = validation.forecasting(options.held_out(), backend=options.backend)
    data = FilmedLibrary.of(regressor, *takes.pairs(config.mirrored))
    method = partial(
        VideoForecastTraining, config, simulate, regressor, start, estimation.policy if estimation else None
    )
    common.train(options, teaching.taught(options, method, lambda: data, run, validate), data, run, budget, validate)


def _estimation(options: Options, config: ForecastConfig) -> EgoPose | None:
    if options.estimation is None:
        return None
    if options.regressor:
        raise InputError("--regressor", "the weights from --estimation bring their own", "Leave it out.")
    egopose, own = EgoPose.load(options.estimation), vars(config.policy) | {"value_hidden": config.value_hidden}
    for name in ("hidden", "value_hidden", "activation", "actions"):
        if (found := getattr(egopose.policy.config, name)) != own[name]:
            cause = f"it is {own[name]}, but the weights from --estimation have {found}"
            raise InputError(flag(name), cause, "Give both trainings the same, or leave out --estimation.")
    return egopose


def _planner(path: Path | None) -> Forecaster:
    if path is None:
        return Forecaster.shipped("erd")
    planner = Forecaster.load(path)
    planner.require(path, vectors.SKELETON, vectors.SIZE)
    if planner.config.kind != "recurrent":
        raise InputError(path, f"{planner.model} has no LSTM", "Name a run of erd, lstm3lr or aclstm.")
    return planner
