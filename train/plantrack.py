"""`python -m train.plantrack`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from egomjx.cli import shared
from egomjx.cli.main import plain_errors
from egomjx.control.controller import Controller
from egomjx.errors import InputError
from egomjx.methods.plantrack import config
from egomjx.methods.plantrack.dataset import Dataset
from egomjx.methods.plantrack.inference import PlanTrack
from egomjx.methods.plantrack.plans import Plans
from egomjx.methods.plantrack.training import TrackerTraining, planner_training
from egomjx.motion.motion import Motion
from egomjx.physics.backends import simulator
from train import common, estimators
from train.estimators import Stage


@dataclass(frozen=True, kw_only=True)
class PlannerOptions(estimators.Options):
    """Trains plantrack's planner, which turns head and hands into target poses. It needs no simulator."""

    config: config.SupervisedConfig

    def motions(self) -> list[Motion]:
        return self.clips(lying=1)

    def stage(self) -> Stage:
        stage = self.supervised("plantrack", PlanTrack, "planner", planner_training, Dataset.of, ["trackers"])
        if stage.start and stage.start.uses_trackers and not stage.settings.planner.trackers:
            raise InputError("--no-trackers", "the weights from --checkpoint read trackers", "Leave it out.")
        return stage


@dataclass(frozen=True, kw_only=True)
class TrackerOptions(estimators.Regulated):
    """Trains plantrack's tracker: a controller that performs the plans of --checkpoint, or of the shipped planner."""

    config: config.RegulatedConfig

    def motions(self) -> list[Motion]:
        return self.clips(lying=3)  # Getting up is rare and hard. Each copy is recorded with other noise.

    def stage(self) -> Stage:
        def weights(shipped: estimators.Shipped) -> tuple[PlanTrack, Controller]:
            estimator = estimators.load(PlanTrack, self.checkpoint or shipped.plantrack)
            estimator = estimator if self.checkpoint or self.config.for_streams else estimator.unregulated()
            own = (self.config.for_streams and estimator.stream_tracker) or estimator.tracker
            return estimator, shared.controller(self.controller) or own or Controller.load(shipped.controller)

        if self.config.for_streams and self.validation:
            raise InputError(
                "--validation", "it scores whole tracks, which --for-streams leaves alone", "Leave it out."
            )
        estimator, start = self.built_on(weights)
        method = TrackerTraining(self.config, simulator(self.backend, start.config.substeps), estimator, start)

        def plans(motions: list[Motion]) -> Plans:
            shared.note(f"Planning {len(motions)} clips.")
            return Plans.of(estimator, motions, self.config, self.seed)

        samples = config.REGULATED_BUDGETS[self.preset]
        return Stage("plantrack-tracker", self.config, (estimator, start), method, plans, samples)


TRAINERS: dict[str, tuple[type[estimators.Options], dict[str, Any], str]] = {
    "supervised": (PlannerOptions, config.SUPERVISED_PRESETS, "plantrack"),
    "regulated": (TrackerOptions, config.REGULATED_PRESETS, "plantrack-tracker"),
}


def main(arguments: Sequence[str] | None = None) -> None:
    with plain_errors():
        kind, presets, folder = TRAINERS[estimators.algorithm(arguments)]
        options = common.parse(kind, "plantrack", presets, arguments, folder=folder)
        options.train(options.stage())


if __name__ == "__main__":
    main()
