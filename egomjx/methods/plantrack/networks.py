"""The network that reads a whole pose off the head and hands, for every frame of a window at once."""

from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from egomjx.body import kinematics, legs, rotations, skeleton
from egomjx.control import features
from egomjx.control.features import POINT, Feature, hinge_mirror, per_body, vector
from egomjx.learn.convolution import SymmetricTCN
from egomjx.methods.plantrack import observation
from egomjx.methods.plantrack.config import PlannerConfig
from egomjx.methods.plantrack.observation import HORIZON, Observation


class Guess(NamedTuple):
    """The likeliest pose at each frame. Where the sensors do not show which foot is stepping, its legs are a mean."""

    qpos: Float[Array, "time 76"]
    pose: kinematics.Pose

    swing_logit: Float[Array, "time feet=2"]
    """The log odds that each foot is off the ground or moving."""


_OUTPUTS = [
    vector("pelvis", np.zeros(4), [1, -1, 1, -1]),
    Feature("angles", np.zeros(len(skeleton.HINGES)), hinge_mirror(np.arange(len(skeleton.HINGES)))),
    vector("rise", np.zeros(()), [1]),
    vector("drift", np.zeros(3), POINT),
    per_body("swing_logit", np.zeros(2), legs.TOES, [1]),
]


def network(config: PlannerConfig) -> nn.Module:
    return SymmetricTCN(
        config.width, config.dilations, observation.MIRRORS[config.trackers], features.joint_mirror(_OUTPUTS)
    )


def with_tracker_inputs(weights: Any) -> Any:
    """The same function as these weights', from a network that reads trackers too."""
    layers = dict(weights["params"])
    for name, parity in (("Dense_0", 1), ("Dense_1", -1)):
        kernel, inputs = layers[name]["kernel"], observation.MIRRORS[True].basis(parity).shape[1]
        layers[name] = {**layers[name], "kernel": np.pad(kernel, ((0, inputs - len(kernel)), (0, 0)))}
    return {"params": layers}


def valid(seen: Observation) -> Bool[Array, "... time"]:
    """The frames that are known or forecast. The rest are no part of the sequence."""
    return (seen.age >= 0) & (seen.ahead <= HORIZON)


def guess(config: PlannerConfig, weights: Any, seen: Observation) -> Guess:
    """For a batch of windows."""
    inputs = jax.vmap(lambda window: observation.inputs(window, config.trackers))(seen)
    outputs = network(config).apply(weights, inputs, valid(seen))
    return jax.vmap(_hung)(features.split(jnp.asarray(outputs), _OUTPUTS), seen)


def _hung(said: dict[str, Array], seen: Observation) -> Guess:
    """The body is hung from the head. `rise` corrects a wrong floor, and `drift` the extrapolated head."""
    world_from_heading = rotations.about(rotations.Z, rotations.heading(seen.sensors.world_from_head))
    pelvis = rotations.multiply(world_from_heading, rotations.normalize(rotations.IDENTITY + 0.2 * said["pelvis"]))
    head = 0.02 * said["rise"][:, None] * rotations.Z
    head += 0.01 * seen.ahead[:, None] * rotations.rotate(world_from_heading, said["drift"])
    angles = 0.5 * said["angles"]
    pose = kinematics.forward(jnp.concatenate([jnp.zeros_like(head), pelvis, angles], axis=-1))
    root = seen.sensors.joint + head - pose.joints[:, skeleton.HEAD]
    qpos = jnp.concatenate([root, pelvis, angles], axis=-1)
    return Guess(qpos, pose._replace(joints=pose.joints + root[:, None]), 3 * said["swing_logit"])


def on_the_floor(pose: kinematics.Pose, ground: Float[Array, " time"]) -> Float[Array, " time"]:
    """From 0 for a body on its feet or on a seat, to 1 for one that kneels, crawls, lies or sits on the floor."""
    heights = pose.joints[..., 2] - ground[:, None]
    knees, pelvis = (0.24 - heights[:, legs.KNEES].min(axis=-1)) / 0.1, (0.38 - heights[:, 0]) / 0.1
    return jax.nn.hard_tanh(jnp.maximum(jnp.maximum(knees, pelvis), 0))
