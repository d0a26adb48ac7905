"""A trained `--policy gru`.

After Algorithm 1 it plans on its own output, and a controller then performs that plan. After Algorithm 2 it steers the
controller from the simulated pose, and its plan is only what the body starts on and is put back on after a fall.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Float

from egomjx.body import skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.control import saved
from egomjx.control.controller import Controller
from egomjx.control.goal import Goal
from egomjx.control.perform import Performance, perform
from egomjx.errors import InputError
from egomjx.estimation.estimator import HEAD_LIMIT, Estimator, Planner
from egomjx.estimation.sensors import Sensors
from egomjx.learn.checkpoint import Checkpoint
from egomjx.methods.kinpoly import observation, planning
from egomjx.methods.kinpoly.config import GRUConfig
from egomjx.methods.kinpoly.lookahead import goal_between
from egomjx.methods.kinpoly.networks import InitialNetwork, StepNetwork
from egomjx.methods.kinpoly.observation import Cue
from egomjx.methods.kinpoly.policy import Carry, KinematicPolicy, input_shapes
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.motion.scene import Scene
from egomjx.physics.backends import Backend
from egomjx.vision.flow import Flow


class Steering(NamedTuple):
    """A `Guide` for `egomjx.control.perform`. Its memory is the GRU's and its last target, which starts as zeros."""

    policy: KinematicPolicy

    @property
    def drifts(self) -> bool:
        return self.policy.config.inputs == "flow"

    def fresh(self) -> Carry:
        return Carry(jnp.zeros(self.policy.config.memory), jnp.zeros(76))

    def steer(self, last: Carry, body: Snapshot, plan: Goal, cue: Cue, _scene: Scene | None) -> tuple[Carry, Goal]:
        cue = cue._replace(joint=cue.joint + plan.now.qpos[:3])
        carry = self.policy.advance(Carry(last.memory, body.qpos), cue)
        before = jnp.where(last.qpos.any(), last.qpos, body.qpos)
        return carry, goal_between(self.policy.config.lookahead, before, carry.qpos)


@struct.dataclass
class GRUEstimator(Estimator):
    weights: KinematicPolicy

    steered: Controller | None = None
    """The controller that Algorithm 2 fitted the policy to."""

    policy: ClassVar[str] = "gru"
    uses_hands: ClassVar[bool] = False

    @property
    def config(self) -> GRUConfig:
        return self.weights.config

    @property
    def guide(self) -> Steering | None:
        return Steering(self.weights) if self.steered else None

    def controller(self) -> Controller:
        return self.steered or super().controller()

    def unregulated(self) -> "GRUEstimator":
        """The same weights, on their own output."""
        return replace(self, steered=None)

    def cue(self, head: HeadTrack, plan: Motion, frames: slice) -> Cue:
        stretch = HeadTrack(head.position[frames], head.world_from_head[frames], head.height)
        return planning.upcoming(Cue.sensed(Sensors.of(stretch, plan.scene)), plan.qpos)

    def plan(self, sensors: Sensors, scene: Scene | None, stepped: bool) -> Float[np.ndarray, "time 76"]:
        self._require("camera")
        return planning.plan(self.weights, Cue.sensed(sensors))

    def planner(self, delay: int) -> Planner:
        self._require("camera")
        if delay < 1:
            cause = "these weights are of --policy gru, which reads the next frame's camera"
            raise InputError(f"--delay {delay}", cause, "Give at least 1.")
        return planning.CausalPlanner(self.weights, delay)

    def watcher(
        self, controller: Controller | None, assist: bool, backend: Backend
    ) -> Callable[[Sequence[Flow]], list[Performance]]:
        """What recovers bodies from videos' flow. Each starts over the origin, and looks along X."""
        self._require("flow")
        return partial(self._watch, controller or self.controller(), assist, backend)

    def _watch(
        self, controller: Controller, assist: bool, backend: Backend, flows: Sequence[Flow]
    ) -> list[Performance]:
        plans, cues = [], []
        for flow in flows:
            qpos = planning.plan(self.weights, filmed := Cue.filmed(flow.values))
            plans.append(Motion(qpos, flow.name, flow.height / skeleton.STATURE))
            cues.append(planning.upcoming(filmed, qpos))
        guide = self.guide
        return perform(controller, plans, assist=assist, backend=backend, head_limit=HEAD_LIMIT, guide=guide, cues=cues)

    def _require(self, inputs: str) -> None:
        if self.config.inputs != inputs:
            method = "kinpoly-flow, on a video" if self.config.inputs == "flow" else "kinpoly"
            cause = f"these weights were trained with --inputs {self.config.inputs}"
            raise InputError("--checkpoint", cause, f"Use them with the method {method}.")

    def to_checkpoint(self) -> Checkpoint:
        description = saved.describe("kinpoly", asdict(self.config), observation.layout(self.config))
        weights = {"initial": self.weights.initial, "step": self.weights.step}
        checkpoint = Checkpoint(description | {"policy": self.policy}, weights)
        return self.steered.saved_in(checkpoint, "controller") if self.steered else checkpoint

    @classmethod
    def from_checkpoint(cls, checkpoint: Checkpoint) -> "GRUEstimator":
        kind = GRUConfig("flow" if saved.setting(checkpoint, "inputs") == "flow" else "camera")
        config, weights = saved.network_config(checkpoint, GRUConfig, observation.layout(kind)), checkpoint.weights
        context, inputs = input_shapes(config)
        saved.check_shapes(checkpoint, "initial", InitialNetwork(config), context)
        saved.check_shapes(checkpoint, "step", StepNetwork(config), inputs)
        policy = KinematicPolicy(config, weights["initial"], weights["step"])
        return cls(policy, Controller.found_in(checkpoint, "controller"))
