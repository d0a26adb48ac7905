"""What the trainers of plantrack and Kin-Poly share: their clips, their validation and a stage's run."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

from egomjx import generated
from egomjx.api.estimators import SHIPPED, load_estimator
from egomjx.cli import data_flags, shared
from egomjx.control.controller import Controller
from egomjx.datasets.editing import goes_upside_down
from egomjx.errors import InputError, require_within
from egomjx.estimation.estimate import Estimation
from egomjx.estimation.estimator import Estimator
from egomjx.estimation.evaluation import Trial
from egomjx.files import ASSETS
from egomjx.learn import loop
from egomjx.learn.validation import Validate
from egomjx.motion.motion import Motion
from train import common, resuming, validation

Kind = TypeVar("Kind", bound=Estimator)
Weights = TypeVar("Weights")


class Shipped(NamedTuple):
    plantrack: Path
    controller: Path


PRESENT, RELEASED = (Shipped(ASSETS / f"plantrack{suffix}", ASSETS / f"uhc{suffix}") for suffix in ("", "-0.2"))


class Stage(NamedTuple):
    name: str
    """As the run records it."""

    settings: Any

    start: Any
    """All the weights that it builds on."""

    method: loop.Method
    dataset: Callable[[list[Motion]], Any]

    samples: int
    """The budget of a run that is given none."""

    controller: Controller | None = None
    """What performs the plans in validation, if not the estimator's own."""


@dataclass(frozen=True, kw_only=True)
class Options(common.TrainingOptions):
    algorithm: Literal["supervised", "regulated"] = "supervised"
    """The first learns target poses from clips. The second then learns to perform them in the simulation."""

    interactions: int = 1
    """With --add-generated: how many times over to add the clips that sit, step, push and avoid."""

    def stage(self) -> Stage:
        raise NotImplementedError

    def motions(self) -> list[Motion]:
        return self.clips()

    def train(self, stage: Stage) -> None:
        budget, motions = self.budget(stage.samples), self.motions()
        run = common.open_run(self, stage.name, stage.settings, motions, stage.start)
        data = stage.dataset(motions)
        motions.clear()  # The dataset is as large again.
        common.train(self, stage.method, data, run, budget, self.validate(stage.controller))

    def supervised(
        self,
        name: str,
        kind: type[Kind],
        part: str,
        method: Callable[[Any, Kind | None], loop.Method],
        dataset: Callable[[list[Motion]], Any],
        adjustable: Collection[str] = (),
    ) -> Stage:
        """A stage that simulates nothing. `part` of its settings comes with the weights of --checkpoint."""
        self.refuse_backend()
        settings, start = common.start_from(self, partial(load, kind), part, adjustable=adjustable)
        return Stage(name, settings, start, method(settings, start), dataset, self.config.decay)

    def clips(self, varied: Callable[[list[Motion]], list[Motion]] = lambda _: [], lying: int = 0) -> list[Motion]:
        """With those that sit, step, push and avoid, and with `varied` copies of the user's own.

        Wherever generated clips are used, those on the floor are added `lying` times.
        """
        require_within(self, 0, 100, "interactions")
        if self.interactions != 1 and not (self.data and self.add_generated):
            raise InputError("--interactions", "it counts clips that are added to --data", "Give --add-generated too.")
        motions = data_flags.motions(self.data, "train", self.motion, furnished=True, only=self.split)
        for motion in filter(goes_upside_down, motions):
            shared.note(f"Set aside {motion.name}: it goes upside down, where a heading means nothing")
        if not (upright := [motion for motion in motions if not goes_upside_down(motion)]):
            raise InputError("--data", "none of its clips stays upright", "Add clips of walking.")
        if lying and (self.data is None or self.add_generated):
            upright += generated.on_the_floor("train") * lying
        if self.data is None:
            return upright
        motions = upright + varied(upright)
        if self.add_generated:
            motions += generated.clips("train") + generated.interactions("train") * self.interactions
        return motions

    def validate(self, controller: Controller | None = None) -> Validate | None:
        """From the head alone and with hands, in the mean. The supervised stage is scored with no physics."""
        if not (clips := self.held_out()):
            return None

        def scored(estimator: Estimator, hands: bool) -> dict[str, float]:
            if self.algorithm == "supervised":
                return validation.tracking(Trial(clips, hands).kinematic(estimator))
            # The tracker is meant to do without assist, and the policies that steer a controller never have.
            method = Estimation(estimator, controller, estimator.policy != "tcn", self.backend)
            return validation.tracking(Trial(clips, hands).evaluate(method))

        def validate(folder: Path) -> dict[str, float]:
            alone = scored(estimator := load_estimator(folder), hands=False)
            if not estimator.uses_hands:
                return alone
            both = scored(estimator, hands=True)
            error = (alone["error"] + both["error"]) / 2
            return alone | {f"with_hands/{name}": value for name, value in both.items()} | {"error": error}

        return validate


@dataclass(frozen=True, kw_only=True)
class Regulated(Options):
    controller: Path | None = None
    """The checkpoint or run of a controller, in place of the shipped one. A tracker starts from it."""

    def built_on(self, weights: Callable[[Shipped], Weights]) -> Weights:
        """With today's shipped weights for those that no flag names, or with release 0.2's if the run began on them."""
        former = weights(RELEASED)
        return former if resuming.began_on(self.out, former) else weights(PRESENT)


def load(kind: type[Kind], path: Path | None) -> Kind:
    """The weights of --checkpoint, or else the shipped ones."""
    if not isinstance(estimator := load_estimator(path or SHIPPED[kind.policy]), kind):
        cause = f"this training is of {kind.policy}, but these weights are of {estimator.policy}"
        remedy = f"Leave it out, or use `python -m train.kinpoly --policy {estimator.policy}`."
        raise InputError("--checkpoint", cause, remedy)
    return estimator


def algorithm(arguments: Sequence[str] | None) -> str:
    return common.chosen(arguments, "algorithm", ("supervised", "regulated"), "supervised")
