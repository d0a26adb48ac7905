"""A trained policy that forecasts from video, and running it."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Array, Float

from egomjx.body import kinematics, skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.control import saved
from egomjx.control.perform import Performance
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.normaliser import Normaliser
from egomjx.learn.recurrent import Memory
from egomjx.learn.rollout import select
from egomjx.methods.egopose.forecast.config import ForecastPolicyConfig
from egomjx.methods.egopose.forecast.from_video.networks import policy_network
from egomjx.methods.egopose.forecast.inference import last_second, run_forecasts
from egomjx.methods.egopose.forecast.policy import METHOD
from egomjx.methods.flow_policy import action
from egomjx.methods.flow_policy.policy import WHOLE_STATE, whole_state
from egomjx.methods.posereg.inference import Regressor
from egomjx.motion.motion import FPS, Motion
from egomjx.physics.backends import Backend, inference_simulator
from egomjx.physics.state import Action, State

LAYOUT: list[dict[str, object]] = [{"name": "whole_state", "size": WHOLE_STATE}]

FALLEN = 0.3  # m: the height of a head that has fallen, as in the authors' code. A forecast has no plan to be held to.


class _Carry(NamedTuple):
    body: Snapshot
    warm_start: Float[Array, "75"]
    memory: Memory
    context: Float[Array, " width"]
    start: Snapshot


@struct.dataclass
class VideoForecastPolicy:
    """It is also the closed loop's agent. A body that falls starts its forecast again, from where it lies."""

    config: ForecastPolicyConfig = struct.field(pytree_node=False)

    regressor: Regressor
    """Its encoder gives each frame's features."""

    normaliser: Normaliser
    policy: Any

    def futures(
        self, pasts: Sequence[Motion], flows: Sequence[np.ndarray], frames: int, backend: Backend = "auto"
    ) -> list[Performance]:
        """Each flow ends where its past does. Of the past itself, only the last state is used."""
        videos = np.stack([self.regressor.features(last_second(flow)) for flow in flows])
        simulate = inference_simulator(backend, self.config.substeps, self.config.torques)
        return run_forecasts(self, simulate, pasts, frames, videos)

    def reset(self, past: tuple[Float[Array, "30 76"], Float[Array, "30 size"]]) -> _Carry:
        qpos, video = past
        body = Snapshot.of(qpos[-1], kinematics.velocity(qpos[-2], qpos[-1], 1 / FPS))
        return _Carry(body, jnp.zeros(75), jnp.zeros((2, self.config.memory)), self._apply("context", video), body)

    def act(self, carry: _Carry, _frame: None) -> tuple[State, Action, _Carry]:
        body = carry.body
        memory = self._apply("remember", carry.memory, self.normaliser(whole_state(body)), jnp.zeros((), bool))
        held = action.direct(self.config, self._apply("decide", carry.context, memory[1]))
        return State(body.qpos, body.qvel, carry.warm_start), held, carry._replace(memory=memory)

    def observe(self, carry: _Carry, reached: State) -> tuple[_Carry, tuple]:
        start, body = carry.start, Snapshot.of(reached.qpos, reached.qvel)
        lowest = jnp.minimum(FALLEN, start.joints[skeleton.HEAD, 2] / 2)  # The wearer may have been lying down.
        fell = reached.diverged | (body.joints[skeleton.HEAD, 2] < lowest)
        again = Snapshot.of(start.qpos.at[:2].set(carry.body.qpos[:2]), start.qvel)
        restarted = carry._replace(body=again, warm_start=jnp.zeros(75), memory=jnp.zeros_like(carry.memory))
        carry = select(fell, restarted, carry._replace(body=body, warm_start=reached.warm_start))
        return carry, (carry.body.qpos, jnp.zeros(6), fell)

    def _apply(self, method: str, *inputs: Array) -> Array:
        network = policy_network(self.config, self.regressor.config)
        return jnp.asarray(network.apply(self.policy, *inputs, method=method))

    def to_checkpoint(self) -> Checkpoint:
        weights = {"normaliser": asdict(self.normaliser), "policy": self.policy}
        return self.regressor.added_to(Checkpoint(saved.describe(METHOD, asdict(self.config), LAYOUT), weights))

    @classmethod
    def from_checkpoint(cls, checkpoint: Checkpoint) -> "VideoForecastPolicy":
        config, regressor = saved.network_config(checkpoint, ForecastPolicyConfig, LAYOUT), Regressor.within(checkpoint)
        saved.check_shapes(checkpoint, "policy", policy_network(config, regressor.config), WHOLE_STATE)
        return cls(config, regressor, Normaliser(**checkpoint.weights["normaliser"]), checkpoint.weights["policy"])
