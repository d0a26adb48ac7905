"""A trained `--policy mlp`, and the target poses that it gives a whole head track."""

from dataclasses import asdict, replace
from functools import partial
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Float

from egomjx.control import saved
from egomjx.control.controller import Controller
from egomjx.errors import InputError
from egomjx.estimation import footsteps
from egomjx.estimation.estimator import Estimator, Planner
from egomjx.estimation.footsteps import Stride
from egomjx.estimation.gait import Gait
from egomjx.estimation.sensors import Sensors
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.normaliser import Normaliser
from egomjx.methods.legacy.mlp import pose, regulator, stepping
from egomjx.methods.legacy.mlp.assembly import assemble
from egomjx.methods.legacy.mlp.config import EstimatorConfig
from egomjx.methods.legacy.mlp.observation import FUTURE, PAST, Cues, Window
from egomjx.methods.legacy.mlp.pipeline import DELAY, Pipeline
from egomjx.methods.legacy.mlp.pose import Guess
from egomjx.methods.legacy.mlp.regulator import Camera, Regulator
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.motion.scene import Scene

CHUNK = 120  # Frames in one compiled call, so that tracks of every length share one program.

LAYOUT = [*pose.LAYOUT, *stepping.LAYOUT]


@struct.dataclass
class MLPEstimator(Estimator):
    config: EstimatorConfig = struct.field(pytree_node=False)
    pose: Any
    stepping: Any

    regulator: Regulator | None = None
    """What dynamics-regulated training adds."""

    policy: ClassVar[str] = "mlp"
    uses_hands: ClassVar[bool] = False

    @property
    def guide(self) -> Regulator | None:
        return self.regulator

    def controller(self) -> Controller:
        return Controller.steered()

    def cue(self, head: HeadTrack, plan: Motion, frames: slice) -> Camera:
        return Camera.of(head, plan, frames)

    def plan(self, sensors: Sensors, scene: Scene | None, stepped: bool) -> Float[np.ndarray, "time 76"]:
        cues = Cues(sensors.joint, sensors.world_from_head, sensors.ground, sensors.nearest)
        return assemble(jax.device_put(self)._gait(cues, stepped), cues, scene)

    def planner(self, delay: int) -> Planner:
        if delay != DELAY:
            cause = f"these weights are of --policy mlp, which has a fixed delay of {DELAY} frames"
            raise InputError(f"--delay {delay}", cause, "Use the shipped weights.")
        return Pipeline(partial(walk, jax.device_put(self)), unstarted())

    def _gait(self, cues: Cues, stepped: bool) -> Gait:
        length, cues = len(cues.joint), cues.padded()
        stride, chunks = unstarted(), []
        for first in range(0, length, CHUNK):
            frames = np.minimum(first + np.arange(PAST + CHUNK + FUTURE), len(cues.joint) - 1)
            stride, (gait, guessed) = walk(self, stride, cues.at(frames))
            chunks.append(gait if stepped else guessed)
        return jax.tree.map(lambda *parts: np.concatenate(parts, dtype=float)[:length], *chunks)

    def unregulated(self) -> "MLPEstimator":
        return replace(self, regulator=None)

    def to_checkpoint(self) -> Checkpoint:
        description = saved.describe("kinpoly", asdict(self.config), LAYOUT)
        weights = {"pose": self.pose, "stepping": self.stepping}
        if self.regulator is not None:
            description["regulator"] = {"hidden": self.regulator.hidden, "observation": regulator.LAYOUT}
            weights |= {"regulator": self.regulator.policy, "normaliser": asdict(self.regulator.normaliser)}
        return Checkpoint(description, weights)

    @classmethod
    def from_checkpoint(cls, checkpoint: Checkpoint) -> "MLPEstimator":
        config, weights = saved.network_config(checkpoint, EstimatorConfig, LAYOUT), checkpoint.weights
        saved.check_shapes(checkpoint, "pose", pose.network(config), len(pose.INPUTS))
        saved.check_shapes(checkpoint, "stepping", stepping.network(config), len(stepping.INPUTS))
        estimator = cls(config, weights["pose"], weights["stepping"])
        if "regulator" not in weights:
            return estimator
        hidden = saved.layers(checkpoint, "regulator", regulator.LAYOUT)
        saved.check_shapes(checkpoint, "regulator", regulator.network(hidden), len(regulator.INPUTS))
        return replace(
            estimator, regulator=Regulator(hidden, Normaliser(**weights["normaliser"]), weights["regulator"])
        )


def unstarted() -> Stride:
    """What `walk` replaces with the guessed stance."""
    return Stride(footsteps.STILL, np.full(2, np.nan, np.float32))


@jax.jit
def walk(estimator: MLPEstimator, stride: Stride, cues: Cues) -> tuple[Stride, tuple[Gait, Gait]]:
    """Goes through the windows of padded cues. Gives the stepped gait, and the one that was merely guessed."""
    windows = cues.windows()
    guesses = jax.vmap(lambda window: pose.guess(estimator.config, estimator.pose, window))(windows)
    guessed = jax.vmap(Guess.gait)(guesses)
    first = Stride(jax.tree.map(lambda values: values[0], guessed.stance), jnp.zeros(2))
    stride = jax.tree.map(lambda fresh, kept: jnp.where(jnp.isnan(stride.odds[0]), fresh, kept), first, stride)

    def step(now: Stride, given: tuple[Guess, Window]) -> tuple[Stride, Gait]:
        later, footing = stepping.stride(estimator.config, estimator.stepping, now, *given)
        return later, Gait(given[0].posture, now.stance, footing)

    stride, gait = jax.lax.scan(step, stride, (guesses, windows))
    return stride, (gait, guessed)
