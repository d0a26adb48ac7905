"""A trained controller: a pytree of weights with pure functions."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import flax.linen as nn
import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Float

from egomjx.body.skeleton import ASSETS
from egomjx.body.snapshot import Snapshot
from egomjx.control import saved
from egomjx.control.action import corrected_hinges, output_mirror, to_action
from egomjx.control.config import ControllerConfig
from egomjx.control.goal import Goal
from egomjx.control.observers import OBSERVERS
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.networks import MLP, Compositional, SymmetricMLP
from egomjx.learn.normaliser import Normaliser
from egomjx.motion.scene import Scene
from egomjx.physics.state import Action

OUTPUT_GAIN = 0.01  # An untrained policy leaves the prior, which half works, alone.


def policy_network(config: ControllerConfig) -> nn.Module:
    outputs = output_mirror(config)
    if config.network == "symmetric":
        return SymmetricMLP(config.hidden, OBSERVERS[config.observation].mirror, outputs, OUTPUT_GAIN)
    if config.network == "mcp":
        return Compositional(config.hidden, config.composer_hidden, len(outputs), output_gain=OUTPUT_GAIN)
    return MLP(config.hidden, len(outputs), OUTPUT_GAIN)


class Gains(NamedTuple):
    """Factors on a policy's normalised inputs and on its outputs."""

    inputs: Float[Any, "..."] = 1.0
    outputs: Float[Any, "..."] = 1.0


@struct.dataclass
class Controller:
    """Makes the simulated humanoid follow a reference."""

    config: ControllerConfig = struct.field(pytree_node=False)
    normaliser: Normaliser
    policy: Any

    gains: Gains | None = None
    """For the task in hand. They are no part of a checkpoint."""

    def act(
        self, qpos: Float[Array, "76"], qvel: Float[Array, "75"], goal: Goal, allowance: Float[Array, ""] | float = 1.0
    ) -> Action:
        """What one humanoid does for the next frame. `allowance` scales the assist: with 0 there is none at all."""
        return self.act_in(None, Snapshot.of(jnp.asarray(qpos), jnp.asarray(qvel)), goal, allowance)

    def act_in(self, scene: Scene | None, body: Snapshot, goal: Goal, allowance: Float[Array, ""] | float) -> Action:
        """The same, where there may be steps."""
        allowance = jnp.asarray(allowance, jnp.float32)
        # If the allowance is an input, it is the first. A policy that has only seen it at 1 still does.
        seen = jnp.where(self.normaliser.variance[0] > 1e-8, allowance, 1.0)
        inputs = self.normaliser(OBSERVERS[self.config.observation](body, goal, seen, scene))
        gains = self.gains or Gains()
        output = gains.outputs * jnp.asarray(policy_network(self.config).apply(self.policy, gains.inputs * inputs))
        return to_action(self.config, body, goal, allowance, output)

    @property
    def needs_assist(self) -> bool:
        """It was trained with the whole assist alone, so it has never balanced without."""
        varied = self.config.observation != "paper" and self.normaliser.variance[0] > 1e-8
        return self.config.assist != "none" and not varied

    def to_checkpoint(self) -> Checkpoint:
        description = saved.describe("uhc", asdict(self.config), OBSERVERS[self.config.observation].layout)
        description["corrected_hinges"] = corrected_hinges(self.config).tolist()
        return Checkpoint(description, {"normaliser": asdict(self.normaliser), "policy": self.policy})

    def saved_in(self, checkpoint: Checkpoint, name: str) -> Checkpoint:
        """Another method's checkpoint, with this controller as a part of it."""
        own = self.to_checkpoint()
        description = {key: value for key, value in own.description.items() if key != "body"}
        return Checkpoint(checkpoint.description | {name: description}, checkpoint.weights | {name: own.weights})

    @classmethod
    def found_in(cls, checkpoint: Checkpoint, name: str) -> "Controller | None":
        """The inverse of `saved_in`."""
        if name not in checkpoint.weights:
            return None
        description, weights = checkpoint.description.get(name, {}), checkpoint.weights[name]
        return cls.from_checkpoint(replace(checkpoint, description=description, weights=weights))

    @classmethod
    def load(cls, path: str | Path | None = None) -> "Controller":
        """From a checkpoint or a run's folder. Without one, the shipped weights."""
        return cls.from_checkpoint(saved.read("uhc", path))

    @classmethod
    def steered(cls, path: str | Path | None = None) -> "Controller":
        """For a policy that steers it. Such a policy fits one controller, so by default this stays release 0.1's."""
        return cls.load(path or ASSETS / "uhc-0.1")

    @classmethod
    def from_checkpoint(cls, checkpoint: Checkpoint) -> "Controller":
        observer = OBSERVERS.get(str(saved.setting(checkpoint, "observation")), OBSERVERS["main"])
        config = saved.network_config(checkpoint, ControllerConfig, observer.layout)
        saved.check_shapes(checkpoint, "policy", policy_network(config), len(observer.mirror))
        return cls(config, Normaliser(**checkpoint.weights["normaliser"]), checkpoint.weights["policy"])
