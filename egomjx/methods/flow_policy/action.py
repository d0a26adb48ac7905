"""From a policy's output to an action, for one humanoid. Every policy of EgoPose and VGAIL acts through these."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from egomjx.body import skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.control.controller import Controller
from egomjx.control.features import turned
from egomjx.control.goal import Goal
from egomjx.control.observation import MAIN_HINGES
from egomjx.methods.flow_policy.config import ActorConfig
from egomjx.physics.state import Action

_SPREAD = np.eye(len(skeleton.HINGES), dtype=np.float32)[MAIN_HINGES]

_BENT = {"shoulder_x": -80, "elbow_z": -45, "knee_y": 45}  # Degrees, as in the configs of EgoPose's code.

CROUCH = np.radians([_BENT.get(name.partition("_")[2], 0) for name in skeleton.HINGES]).astype(np.float32)
"""What `offset` actions are added to. With all angles at 0 the arms stick out, and the reward has no slope."""


def _origin_and_unit(config: ActorConfig) -> tuple[np.ndarray | float, np.ndarray | float]:
    return CROUCH if config.actions == "offset" else 0.0, skeleton.TORQUE_LIMITS if config.actions == "torque" else 1.0


def direct(config: ActorConfig, output: Float[Array, "69"]) -> Action:
    """Of a policy that does not steer."""
    origin, unit = _origin_and_unit(config)
    return Action(origin + unit * output, jnp.zeros(6))


def undirected(config: ActorConfig, target: Float[Array, "... 69"]) -> Float[Array, "... 69"]:
    """The inverse of `direct`."""
    origin, unit = _origin_and_unit(config)
    return (target - origin) / unit


def to_action(
    config: ActorConfig, controller: Controller, body: Snapshot, goal: Goal, assist_scale: Array, output: Array
) -> Action:
    if config.actions != "steer":
        return direct(config, output)
    action = controller.act_in(None, body, goal, assist_scale)
    return action._replace(target=action.target + config.RADIANS * output[2:] @ _SPREAD)


def to_output(
    config: ActorConfig, controller: Controller, body: Snapshot, goal: Goal, assist_scale: Array, target: Array
) -> Float[Array, " outputs"]:
    """The output for which `to_action` comes nearest to these PD targets, or torques."""
    if config.actions != "steer":
        return undirected(config, target)
    unsteered = controller.act_in(None, body, goal, assist_scale).target
    return jnp.append(jnp.zeros(2), (target - unsteered)[MAIN_HINGES] / config.RADIANS)


def slide(config: ActorConfig, gap: Float[Array, "2"], heading: Array, output: Array) -> Float[Array, "2"]:
    """How far the plan moves along the floor: a share of the gap to the body, and forward and left as steered."""
    return config.pull * gap + turned(config.METRES * output[:2], heading)
