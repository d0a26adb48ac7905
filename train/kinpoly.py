"""`python -m train.kinpoly`: the paper's policy, and under their released flags our own two estimators."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from egomjx.api.estimators import estimator_in
from egomjx.cli import shared
from egomjx.cli.arguments import given
from egomjx.cli.main import plain_errors
from egomjx.control.controller import Controller
from egomjx.control.saved import means_paper
from egomjx.errors import InputError
from egomjx.files import local
from egomjx.learn.checkpoint import moved
from egomjx.learn.run import CONFIG, stored_settings
from egomjx.methods.kinpoly import algorithm1, algorithm2, config
from egomjx.methods.kinpoly.dataset import Dataset
from egomjx.methods.kinpoly.inference import GRUEstimator
from egomjx.methods.legacy.mlp import algorithm1 as mlp_algorithm1
from egomjx.methods.legacy.mlp import config as mlp_config
from egomjx.methods.legacy.mlp import dataset as mlp_dataset
from egomjx.methods.legacy.mlp.algorithm2 import RegulatedTraining
from egomjx.methods.legacy.mlp.inference import MLPEstimator
from egomjx.methods.legacy.mlp.task import Recordings
from egomjx.methods.plantrack import config as plantrack_config
from egomjx.methods.posereg.dataset import stretches
from egomjx.motion.motion import Motion
from egomjx.physics.backends import simulator
from train import common, estimators, plantrack, validation, videos
from train.estimators import Stage

POLICIES = ("tcn", "mlp", "gru")

NOT_TCN = {"hidden", "horizon", "input_noise", "regulator_hidden", "reward", "supervised_lr"}
"""Unless something chooses gru, these flags imply `--policy mlp`, so that commands of release 0.1 do what they did."""


@dataclass(frozen=True, kw_only=True)
class Options(estimators.Options):
    policy: Literal["tcn", "mlp", "gru"] | None = None
    """gru is Kin-Poly's policy. tcn is our plantrack, and mlp our estimator of release 0.1.

    Without it, that of --preset paper, the run or --checkpoint, or else tcn.
    """


@dataclass(frozen=True, kw_only=True)
class GRUOptions(Options):
    """Trains Kin-Poly's recurrent policy on its own output, by the paper's Algorithm 1. It needs no simulator."""

    config: config.SupervisedConfig

    def stage(self) -> Stage:
        dataset = partial(Dataset.of, margins=self.config.sequence.margins)
        return self.supervised("kinpoly-gru", GRUEstimator, "network", algorithm1.trainer, dataset, ["lookahead"])


@dataclass(frozen=True, kw_only=True)
class RegulatedGRUOptions(Options, estimators.Regulated):
    """Trains the recurrent policy of --checkpoint to steer the controller, by the paper's Algorithm 2."""

    config: config.RegulatedConfig

    def stage(self) -> Stage:
        load = partial(estimators.load, GRUEstimator)
        settings, start = common.start_from(self, load, "network", adjustable=["lookahead"])
        if start is None:
            shared.note("Starting from random weights. A --checkpoint of --algorithm supervised is far quicker.")
        named = shared.controller(self.controller) or (start and start.steered)
        _, controller = self.built_on(lambda shipped: (start, named or Controller.load(shipped.controller)))
        simulate = simulator(self.backend, controller.config.substeps)
        method = algorithm2.RegulatedTraining(settings, simulate, controller, start)
        dataset = partial(Dataset.of, simulated=True, margins=settings.sequence.margins)
        samples = config.REGULATED_BUDGETS[self.preset]
        return Stage("kinpoly-gru-regulated", settings, (start, controller), method, dataset, samples)


def _train_from_flow(options: Options, stage: Stage) -> None:
    """As the video methods learn: on real paired takes, and on renderings of other clips."""
    budget, frames = options.budget(stage.samples), stage.settings.sequence.filmed
    filmed = videos.for_training(options, partial(stretches, frames=frames, seed=options.seed), options.seed)
    run = common.open_run(options, stage.name, stage.settings, filmed.fingerprint, stage.start)
    validate = validation.from_video("kinpoly-flow", videos.held_out(options, filmed), backend=options.backend)
    motions = [replace(motion, scene=None) for motion in filmed.motions]
    dataset = Dataset.of(motions, filmed.flows(), simulated=options.algorithm == "regulated")
    common.train(options, stage.method, dataset, run, budget, validate)


@dataclass(frozen=True, kw_only=True)
class PlannerOptions(plantrack.PlannerOptions, Options):
    """As `python -m train.plantrack`. For Kin-Poly's policy and its flags, add --policy gru."""


@dataclass(frozen=True, kw_only=True)
class TrackerOptions(plantrack.TrackerOptions, Options):
    """As `python -m train.plantrack --algorithm regulated`. For Kin-Poly's policy and its flags, add --policy gru."""


@dataclass(frozen=True, kw_only=True)
class MLPOptions(Options):
    """Trains the windowed MLP, which turns a head track into target poses. It needs no simulator."""

    config: mlp_config.SupervisedConfig

    def motions(self) -> list[Motion]:
        return self.clips(mlp_dataset.variations)

    def stage(self) -> Stage:
        return self.supervised("kinpoly", MLPEstimator, "estimator", mlp_algorithm1.trainer, mlp_dataset.Dataset.of)


@dataclass(frozen=True, kw_only=True)
class RegulatorOptions(Options, estimators.Regulated):
    """Trains the windowed MLP of --checkpoint, or the shipped one, to correct its targets in the simulation."""

    config: mlp_config.RegulatedConfig

    def motions(self) -> list[Motion]:
        return self.clips(mlp_dataset.variations)

    def stage(self) -> Stage:
        estimator, controller = estimators.load(MLPEstimator, self.checkpoint), Controller.steered(self.controller)
        estimator, settings = estimator if self.checkpoint else estimator.unregulated(), self.config
        if estimator.regulator:
            default = mlp_config.REGULATED_PRESETS[self.preset].regulator_hidden
            if settings.regulator_hidden not in (estimator.regulator.hidden, default):
                cause = "the weights from --checkpoint have other layers"
                raise InputError("--regulator-hidden", cause, "Leave it out.")
            settings = replace(settings, regulator_hidden=estimator.regulator.hidden)
        method = RegulatedTraining(settings, simulator(self.backend, controller.config.substeps), estimator)

        def recordings(motions: list[Motion]) -> tuple[Recordings, Controller]:
            shared.note(f"Planning {len(motions)} clips.")
            return Recordings.of(estimator, motions, self.seed), controller

        samples = mlp_config.REGULATED_BUDGETS[self.preset]
        return Stage("kinpoly-regulated", settings, (estimator, controller), method, recordings, samples, controller)


TRAINERS: dict[tuple[str, str], tuple[type[Options], dict[str, Any]]] = {
    ("gru", "supervised"): (GRUOptions, config.SUPERVISED_PRESETS),
    ("gru", "regulated"): (RegulatedGRUOptions, config.REGULATED_PRESETS),
    ("tcn", "supervised"): (PlannerOptions, plantrack_config.SUPERVISED_PRESETS),
    ("tcn", "regulated"): (TrackerOptions, plantrack_config.REGULATED_PRESETS),
    ("mlp", "supervised"): (MLPOptions, mlp_config.SUPERVISED_PRESETS),
    ("mlp", "regulated"): (RegulatorOptions, mlp_config.REGULATED_PRESETS),
}


def _saved_policy(arguments: Sequence[str], folder: str) -> str | None:
    """That of the run that would be resumed, or else of --checkpoint."""
    out, checkpoint = (common.peek(arguments, name, "None") for name in ("out", "checkpoint"))
    if ((run := Path("runs", folder) if out == "None" else local(out)) / CONFIG).is_file():
        method = str(stored_settings(run).get("method"))
        return "tcn" if "plantrack" in method else "gru" if "gru" in method else "mlp"
    exists = means_paper(checkpoint) or moved(local(checkpoint)).is_dir()
    estimator = exists and checkpoint != "None" and estimator_in(checkpoint)
    return estimator.policy if estimator else None


def _implied_policy(arguments: Sequence[str], folder: str) -> str:
    saved, flags = _saved_policy(arguments, folder), given(arguments)
    if (preset := common.peek(arguments, "preset", "")) == "paper-cpu":
        return "gru"
    if preset == "paper":  # In release 0.1 it was a preset of the regulator.
        regulator = flags & {"regulator_hidden", "episode"} or common.peek(arguments, "reward", "") == "balance"
        return "mlp" if regulator or (saved == "mlp" and folder != "kinpoly") else "gru"
    return "mlp" if flags & NOT_TCN and saved != "gru" else saved or "tcn"


def main(arguments: Sequence[str] | None = None) -> None:
    with plain_errors():
        common.prepare_devices(arguments)  # Reading a checkpoint would start JAX.
        arguments = sys.argv[1:] if arguments is None else arguments
        algorithm = estimators.algorithm(arguments)
        folder = "kinpoly" if algorithm == "supervised" else "kinpoly-regulated"
        policy = common.chosen(arguments, "policy", POLICIES, _implied_policy(arguments, folder))
        kind, presets = TRAINERS[policy, algorithm]
        options = common.parse(kind, "kinpoly", presets, arguments, folder=folder)
        if policy == "tcn":
            shared.note("Training plantrack, our own estimator. For Kin-Poly's policy, add --policy gru.")
        stage = options.stage()
        if policy == "gru" and stage.settings.network.inputs == "flow":
            _train_from_flow(options, stage)
        else:
            options.train(stage)


if __name__ == "__main__":
    main()
