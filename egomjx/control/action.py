"""From the policy's output to PD targets and assist."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.arrays import namespace
from egomjx.body.snapshot import Snapshot
from egomjx.control.config import ControllerConfig
from egomjx.control.features import POINT, TURN, hinge_mirror
from egomjx.control.goal import Goal
from egomjx.control.inverse_dynamics import upper_body_torques
from egomjx.control.observation import ALL_HINGES, MAIN_HINGES, world_from_heading
from egomjx.learn.networks import Mirror
from egomjx.motion.motion import FPS
from egomjx.physics.state import Action

ASSIST_LIMIT = 100.0  # N or N·m on each axis of the heading frame, as in the paper's code.

RADIANS = 0.25  # For each unit of the policy's output. Its noise of 0.4 is then the paper's 0.1 rad.
NEWTONS = 60.0  # The same, in N or N·m.

# The prior's spring and damper on the pelvis: for its position (N/m, N·s/m), then its rotation (N·m/rad, N·m·s/rad).
SPRING = np.array([[1000.0], [500.0]])
DAMPER = np.array([[300.0], [10.0]])
THROTTLE_BIAS = 2.0  # A logit: an untrained policy lets nearly all of it through.

PENDULUM_SECONDS = 0.3  # √(height / g) of a standing body: its capture point leads its centre of mass by this long.
ASSIST_RAMP = 0.08  # m past the margin, over which the assist comes in.


def corrected_hinges(config: ControllerConfig) -> np.ndarray:
    return MAIN_HINGES if config.hinges == "main" else ALL_HINGES


def output_mirror(config: ControllerConfig) -> Mirror:
    """The policy's output is its hinges' corrections, then any wrench, then any throttle."""
    assist = {"prior": (*POINT, *TURN, 1), "learned": (*POINT, *TURN), "none": ()}[config.assist]
    return hinge_mirror(corrected_hinges(config)) + Mirror.in_place(*assist)


def to_action(
    config: ControllerConfig, body: Snapshot, goal: Goal, allowance: Float[Array, ""], output: Float[Array, " outputs"]
) -> Action:
    """For one humanoid. `allowance` scales the assist: with 0 there is none at all."""
    hinges = corrected_hinges(config)
    spread = np.eye(len(skeleton.HINGES), dtype=np.float32)[hinges]
    target = _base_target(config, goal) + RADIANS * output[: len(hinges)] @ spread
    return Action(target, allowance * _assist(config, body, goal, output[len(hinges) :]))


def to_output(config: ControllerConfig, body: Snapshot, goal: Goal, action: Action) -> Float[Array, " outputs"]:
    """The output for which `to_action` comes nearest to this action, given the whole assist."""
    hinges = (action.target - _base_target(config, goal))[corrected_hinges(config)] / RADIANS
    if config.assist == "none":
        return hinges
    wrench = action.assist.reshape(2, 3)
    if config.assist == "prior":  # The throttle is left where it starts.
        wrench = wrench / jax.nn.sigmoid(THROTTLE_BIAS) - _spring(body, goal)
    local = rotations.rotate(rotations.inverse(world_from_heading(body.qpos)), wrench) / NEWTONS
    return jnp.concatenate([hinges, local.ravel(), jnp.zeros(int(config.assist == "prior"))])


def _base_target(config: ControllerConfig, goal: Goal) -> Float[Array, "69"]:
    now, then = goal.now.qpos[7:], goal.next_qpos[7:]
    if config.targets in ("pose", "absolute"):
        return then if config.targets == "pose" else jnp.zeros_like(then)
    # The target is held for the whole frame, so aim at its middle, and lead by what the damping will take.
    target = (now + then) / 2 + (then - now) * FPS * skeleton.DAMPING / skeleton.STIFFNESS
    return target + upper_body_torques(goal) / skeleton.STIFFNESS if config.targets == "dynamics" else target


def _assist(config: ControllerConfig, body: Snapshot, goal: Goal, output: Array) -> Float[Array, "6"]:
    if config.assist == "none":
        return jnp.zeros(6)
    heading = world_from_heading(body.qpos)
    wrench, throttle = NEWTONS * output[:6].reshape(2, 3), jnp.ones(())
    if config.assist == "prior":
        wrench += rotations.rotate(rotations.inverse(heading), _spring(body, goal))
        throttle = jax.nn.sigmoid(THROTTLE_BIAS + 3 * output[6])
    if config.assist_margin:
        throttle *= jnp.clip((imbalance(body, goal.now) - config.assist_margin) / ASSIST_RAMP, 0, 1)
    return throttle * rotations.rotate(heading, jnp.clip(wrench, -ASSIST_LIMIT, ASSIST_LIMIT)).ravel()


def imbalance(body: Snapshot, reference: Snapshot) -> Float[Array, "..."]:
    """The distance between the two capture points: where each centre of mass would come to rest."""
    drift = PENDULUM_SECONDS * (body.centre_velocity - reference.centre_velocity)
    return namespace(drift).linalg.norm(body.centre - reference.centre + drift, axis=-1)


def _spring(body: Snapshot, goal: Goal) -> Float[Array, "2 3"]:
    """A force and a torque, in the world, that pull the pelvis along the reference."""
    reference = goal.now.qpos
    wanted = kinematics.velocity(reference, goal.next_qpos, 1 / FPS)
    gap = jnp.stack([reference[:3] - body.qpos[:3], rotations.difference(reference[3:7], body.qpos[3:7])])
    spin_gap = rotations.rotate(reference[3:7], wanted[3:6]) - rotations.rotate(body.qpos[3:7], body.qvel[3:6])
    return SPRING * gap + DAMPER * jnp.stack([goal.now.centre_velocity - body.centre_velocity, spin_gap])
