"""A trained planner with its tracker, and the plans that it gives a whole track or a stream."""

import os
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Array, Float

from egomjx.control import saved
from egomjx.control.controller import Controller
from egomjx.control.goal import AHEAD_FRAMES, Goal
from egomjx.control.programs import kept
from egomjx.estimation.estimator import Estimator, Planner
from egomjx.estimation.sensors import Sensors
from egomjx.learn.checkpoint import Checkpoint
from egomjx.methods.plantrack import networks, observation, planning, stepping, streaming
from egomjx.methods.plantrack.config import PlannerConfig
from egomjx.methods.plantrack.observation import HORIZON, Window
from egomjx.methods.plantrack.planning import MARGIN, Carry, Plan
from egomjx.methods.plantrack.steadying import steadied
from egomjx.motion.scene import Scene

CHUNK = 180  # Frames in one compiled call, so that tracks of every length share one program.
FUTURE = 56  # Frames after a chunk that its window has.
LONG_AGO = -300  # Frames before a window. The network cannot tell a start that is earlier from this one.

LAYOUTS = {trackers: [*layout, *stepping.LAYOUT] for trackers, layout in observation.LAYOUTS.items()}

_TRACKERS = ("tracker", "stream_tracker")

# Planning is hundreds of tiny kernels. With these it compiles in under half the time on a CPU, and runs no slower.
_QUICK: dict[str, Any] = {"xla_backend_optimization_level": 1, "xla_cpu_use_fusion_emitters": False}
_QUICK["xla_cpu_parallel_codegen_split_count"] = 1  # One object file loads from the cache sooner than 32.
if jax.__version_info__ >= (0, 10, 2):  # A call to that library costs more than any of a stream's small sums.
    _QUICK["xla_cpu_experimental_ynn_fusion_type"] = ""
_QUICK = {name: value for name, value in _QUICK.items() if name not in os.environ.get("XLA_FLAGS", "")}
_compiled = kept(static=1, compiler_options=_QUICK if jax.__version_info__ < (0, 11) else None)


@struct.dataclass
class PlanTrack(Estimator):
    config: PlannerConfig = struct.field(pytree_node=False)
    pose: Any
    stepping: Any

    tracker: Controller | None = None
    """A controller that has learned to perform these plans."""

    stream_tracker: Controller | None = None
    """One that has gone on to learn from streams with short delays, in which it has assist."""

    policy: ClassVar[str] = "tcn"
    uses_hands: ClassVar[bool] = True
    starting: ClassVar[int] = planning.STARTING

    @classmethod
    def create(cls, config: PlannerConfig, key: Array) -> "PlanTrack":
        pose_key, stepping_key = jax.random.split(key)
        body = networks.network(config).init(pose_key, jnp.zeros((1, len(observation.MIRRORS[config.trackers]))))
        feet = stepping.network(config).init(stepping_key, jnp.zeros(len(stepping.MIRROR)))
        return cls(config, body, feet)

    @property
    def uses_trackers(self) -> bool:
        return self.config.trackers

    def with_trackers(self) -> "PlanTrack":
        """One that is ready to learn to read trackers, if it does not yet."""
        return replace(self, config=replace(self.config, trackers=True), pose=networks.with_tracker_inputs(self.pose))

    def controller(self) -> Controller:
        return self.tracker or super().controller()

    def stream_controller(self, delay: int, assist: bool) -> Controller:
        tracker = self.stream_tracker or self.tracker
        return steadied(tracker, delay) if tracker and assist and delay < AHEAD_FRAMES[-1] else self.controller()

    def unregulated(self) -> "PlanTrack":
        return replace(self, tracker=None, stream_tracker=None)

    def plan(self, sensors: Sensors, scene: Scene | None, stepped: bool) -> Float[np.ndarray, "time 76"]:
        length, past = len(sensors.joint), planning.past(self.config)
        weights = jax.device_put((self.pose, self.stepping))
        steps, carry, chunks = planning.near_steps(scene, sensors.joint), planning.UNSTARTED, []
        for now in range(0, length, CHUNK):
            rows = np.clip(np.arange(now - past, now + CHUNK + FUTURE), 0, length - 1)
            first, last = np.clip([past - now, past - now + length - 1], LONG_AGO, len(rows) - 1).astype(np.int32)
            window = Window(sensors.at(rows), first, last)
            carry, plan = _chunk(self.config, weights, carry, window, steps.at(rows))
            chunks.append(np.asarray(plan.qpos if stepped else plan.guess, float)[MARGIN:][:CHUNK])
        return np.concatenate(chunks)[:length]

    def stream_goals(self, tracks: Sequence[Sensors], delay: int) -> Goal:
        """What a stream would give for each of several tracks of one length, on an empty floor. Tracks come first."""
        sensors, now = jax.tree.map(lambda *parts: np.stack(parts), *tracks), planning.past(self.config)
        length, around = sensors.joint.shape[1], np.arange(-now, delay + 1 + HORIZON)
        weights = jax.device_put((self.pose, self.stepping))
        steps = planning.near_steps(None, np.zeros((len(around), 3)))
        carry, goals = jax.tree.map(lambda values: np.stack([values] * len(tracks)), streaming.UNSTARTED), []
        for frame in range(length):
            rows = np.clip(frame + around, 0, min(frame + delay, length - 1))
            first, last = np.array([max(now - frame, LONG_AGO), now + min(delay, length - 1 - frame)], np.int32)
            window = Window(sensors.at(np.s_[:, rows]), first, last)
            carry, goal = _goals(self.config, weights, carry, window, steps, streaming.fading(delay))
            goals.append(goal)
        return jax.tree.map(lambda *frames: np.stack(frames, axis=1), *goals)

    def planner(self, delay: int) -> Planner:
        return _RecedingHorizon(self, delay)

    def to_checkpoint(self) -> Checkpoint:
        description = saved.describe("plantrack", asdict(self.config), LAYOUTS[self.config.trackers])
        checkpoint = Checkpoint(description, {"pose": self.pose, "stepping": self.stepping})
        for name in _TRACKERS:
            if tracker := getattr(self, name):
                checkpoint = tracker.saved_in(checkpoint, name)
        return checkpoint

    @classmethod
    def from_checkpoint(cls, checkpoint: Checkpoint) -> "PlanTrack":
        trackers, weights = saved.setting(checkpoint, "trackers") is True, checkpoint.weights
        config = saved.network_config(checkpoint, PlannerConfig, LAYOUTS[trackers])
        saved.check_shapes(checkpoint, "pose", networks.network(config), (1, len(observation.MIRRORS[trackers])))
        saved.check_shapes(checkpoint, "stepping", stepping.network(config), len(stepping.MIRROR))
        performers = (Controller.found_in(checkpoint, name) for name in _TRACKERS)
        return cls(config, weights["pose"], weights["stepping"], *performers)


class _RecedingHorizon:
    """A `Planner` that plans afresh at every frame, through the frames that are known and on into its forecast."""

    def __init__(self, estimator: PlanTrack, delay: int) -> None:
        self._config, self._weights = estimator.config, jax.device_put((estimator.pose, estimator.stepping))
        self._now, self._delay, self._carry = planning.past(estimator.config), delay, streaming.UNSTARTED
        self._rows: tuple[Sensors, Scene] | None = None
        self._first = self._last = self._now + delay + 1
        self._fading = streaming.fading(delay)

    def push(self, sensors: Sensors, scene: Scene | None) -> None:
        row, newest = (sensors, planning.near_steps(scene, sensors.joint)), self._now + self._delay
        if self._rows is None:
            narrowed = jax.tree.map(lambda x: x.astype(jax.dtypes.canonicalize_dtype(x.dtype)), row)
            self._rows = jax.tree.map(lambda values: np.repeat(values, newest + 1 + HORIZON, axis=0), narrowed)
        self.skip()
        for column, values in zip(jax.tree.leaves(self._rows), jax.tree.leaves(row), strict=True):
            column[newest] = values[0]
        self._last = newest

    def skip(self) -> None:
        self._rows = jax.tree.map(lambda column: np.concatenate([column[1:], column[-1:]]), self._rows)
        self._first, self._last = max(self._first - 1, LONG_AGO), self._last - 1

    def goal(self) -> tuple[Goal, None]:
        assert self._rows is not None
        window = Window(self._rows[0], np.int32(self._first), np.int32(self._last))
        self._carry, goal = _goal(self._config, self._weights, self._carry, window, self._rows[1], self._fading)
        return jax.tree.map(lambda values: np.asarray(values)[None], goal), None


@_compiled
def _chunk(config: PlannerConfig, weights: Any, carry: Carry, window: Window, steps: Scene) -> tuple[Carry, Plan]:
    return planning.plan(config, weights, carry, window, steps, CHUNK, CHUNK)


_goal = _compiled(streaming.goal)


@_compiled
def _goals(config: PlannerConfig, weights: Any, carry: Any, window: Window, steps: Scene, fading: Array) -> Any:
    each = jax.vmap(partial(streaming.goal, config, weights), (0, Window._make([0, None, None]), None, None))
    return each(carry, window, steps, fading)
