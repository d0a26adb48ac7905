"""Recovering bodies from optical flow, by any method's name."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import get_args

import numpy as np

from egomjx.api.estimators import estimator_in, load_estimator
from egomjx.api.flow_methods import FlowMethod, require_vgail
from egomjx.control.controller import Controller
from egomjx.control.perform import Performance
from egomjx.control.result import Result
from egomjx.errors import InputError
from egomjx.estimation.estimate import Estimation
from egomjx.estimation.estimator import Estimator
from egomjx.methods.baselines.pathpose import PathPose
from egomjx.methods.egopose.estimate.inference import FAIL_SAFE, EgoPose
from egomjx.methods.flow_policy.inference import run_policy
from egomjx.methods.flow_policy.policy import NoPolicy
from egomjx.methods.kinpoly.inference import GRUEstimator
from egomjx.methods.posereg import head
from egomjx.methods.posereg.inference import Regressor
from egomjx.methods.vgail import finetuning
from egomjx.methods.vgail.inference import VGAIL
from egomjx.motion.head import LEGS_INFERRED, HeadTrack
from egomjx.physics.backends import Backend
from egomjx.scoring.report import ONLY_SIMULATED, score
from egomjx.vision.flow import Flow

KINEMATIC = ("posereg", "pathpose")

Performer = Callable[[Sequence[Flow]], list[Performance]]


@dataclass(frozen=True)
class Simulation:
    """How the methods that simulate do it."""

    given: Controller | None = None
    """In place of each method's own controller."""

    assist: bool = True
    backend: Backend = "auto"

    fail_safe: bool = True
    """EgoPose's."""

    @cached_property
    def controller(self) -> Controller:
        return self.given or Controller.steered()

    def performer(
        self, method: FlowMethod, checkpoint: str | Path | None = None, finetune: bool = False, seed: int = 0
    ) -> Performer:
        """Loads a method.

        The checkpoint of `posereg-controller` is a regressor's. So is that of `plantrack-flow` or `kinpoly-flow`, or
        it is Kin-Poly's policy, trained to read flow.
        """
        if method not in get_args(FlowMethod):
            raise InputError(method, "there is no such method", f"Use one of {', '.join(get_args(FlowMethod))}.")
        require_vgail(method, finetune)
        if method == "egopose":
            egopose, fail_safe = EgoPose.load(checkpoint), FAIL_SAFE * self.fail_safe
            return lambda flows: egopose.perform(flows, self.controller, self.assist, self.backend, fail_safe)
        if method == "posereg-controller":
            return partial(self._unsteered, Regressor.load(checkpoint))
        if method == "vgail":
            return partial(self._vgail, VGAIL.load(checkpoint), finetune, seed)
        if method in ("plantrack-flow", "kinpoly-flow"):
            if checkpoint and isinstance(policy := estimator_in(checkpoint), GRUEstimator):
                return policy.watcher(self.given, self.assist, self.backend)
            return partial(self._by_head, Regressor.load(checkpoint), load_estimator())
        baseline = Regressor.load(checkpoint) if method == "posereg" else PathPose.load(checkpoint)
        return lambda flows: [Performance(baseline.motion(flow), np.zeros((0, 6)), ()) for flow in flows]

    def follow(self, estimator: Estimator, heads: Sequence[HeadTrack]) -> list[Performance]:
        """An estimator on head tracks, with seats inferred as `egomjx estimate` does."""
        return Estimation(estimator, self.given, self.assist, self.backend).run(heads)

    def _by_head(self, regressor: Regressor, estimator: Estimator, flows: Sequence[Flow]) -> list[Performance]:
        return self.follow(
            estimator, [head.track(each, regressor.states(regressor.context(each.values))) for each in flows]
        )

    def _unsteered(self, regressor: Regressor, flows: Sequence[Flow]) -> list[Performance]:
        """The loop of EgoPose and VGAIL with no policy in it, which shows what theirs add."""
        plans = [regressor.plan(flow.values) for flow in flows]
        records = run_policy(NoPolicy(), self.controller, plans, assist=self.assist, backend=self.backend)
        return [record.performance(flow) for record, flow in zip(records, flows, strict=True)]

    def _vgail(self, vgail: VGAIL, finetune: bool, seed: int, flows: Sequence[Flow]) -> list[Performance]:
        how = self.controller, self.assist, self.backend
        starts = [vgail.search(flow, *how) for flow in flows]
        vgail = finetuning.finetune(vgail, starts, *how, seed) if finetune else vgail
        return vgail.perform(flows, starts, *how)


def result_of(method: FlowMethod, performer: Performer, flow: Flow) -> Result:
    began = time.perf_counter()
    (done,) = performer([flow])
    speed = {"frames_per_second": len(flow) / (time.perf_counter() - began)}
    report = score(done.motion, done.assist, done.reset_frames) | speed | {"notes": [*flow.notes, LEGS_INFERRED]}
    if method in KINEMATIC:
        report = {key: value for key, value in report.items() if key not in ONLY_SIMULATED}
    return Result(done.motion, report)


def estimate_flow(
    flow: Flow,
    method: FlowMethod = "egopose",
    checkpoint: str | Path | None = None,
    controller: Controller | None = None,
    *,
    finetune: bool = False,
    assist: bool = True,
    backend: Backend = "auto",
    seed: int = 0,
) -> Result:
    """The wearer's body, from the origin and heading along x. Networks that are not given are the shipped ones."""
    simulation = Simulation(controller, assist, backend)
    return result_of(method, simulation.performer(method, checkpoint, finetune, seed), flow)
