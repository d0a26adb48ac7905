"""The kinematic policy: its two networks' weights, and a frame or a sequence of Equation 1."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Array, Bool, Float

from egomjx.body import kinematics, rotations
from egomjx.control.observation import world_from_heading
from egomjx.methods.kinpoly import observation
from egomjx.methods.kinpoly.config import GRUConfig
from egomjx.methods.kinpoly.networks import ANGLE_UNIT, InitialNetwork, StepNetwork
from egomjx.methods.kinpoly.observation import BLANK, Cue
from egomjx.motion.motion import FPS


class Carry(NamedTuple):
    memory: Float[Array, "... memory"]
    qpos: Float[Array, "... 76"]


def integrate(qpos: Float[Array, "76"], action: Float[Array, "75"]) -> Float[Array, "76"]:
    """Equation 1. The action is the root's velocity and spin in the agent's frame, and then the next angles."""
    move, turn = rotations.rotate(world_from_heading(qpos), action[:6].reshape(2, 3)) / FPS
    world_from_root = rotations.normalize(rotations.multiply(rotations.from_rotvec(turn), qpos[3:7]))
    return jnp.concatenate([qpos[:3] + move, world_from_root, action[6:]])


def first_pose(config: GRUConfig, weights: Any, cues: Cue, known: Bool[Array, " time"]) -> Float[Array, "76"]:
    """The initialisation module. It sees the first `config.context` frames, or as many of them as are `known`.

    The pose is hung from the first camera. From flow, which has no height, it stands on the floor under that camera.
    """
    first, known = cues.at(0), known[: config.context]
    heading = rotations.heading(first.world_from_head)
    context = jax.vmap(partial(observation.context, config, heading=heading))(cues.at(slice(config.context)))
    context = jnp.pad(context * known[:, None], [(0, config.context - len(known)), (0, 0)])
    output = jnp.asarray(InitialNetwork(config).apply(weights, context))
    world_from_root = rotations.multiply(rotations.about(rotations.Z, heading), rotations.from_rotvec(output[:3]))
    qpos = jnp.concatenate([jnp.zeros(3), world_from_root, output[3:]])
    root = first.joint - observation.head_pose(qpos)[0]
    if config.inputs == "flow":
        root = root.at[2].set(first.ground - kinematics.clearance(kinematics.forward(qpos)).min())
    return qpos.at[:3].set(root)


def input_shapes(config: GRUConfig) -> tuple[tuple[int, int], int]:
    """Of the initial network, and of the per-step one with its memory."""
    context = observation.context(config, BLANK, np.zeros(()))
    return (config.context, len(context)), observation.size(config) + config.memory


@struct.dataclass
class KinematicPolicy:
    """Its functions are for one humanoid."""

    config: GRUConfig = struct.field(pytree_node=False)
    initial: Any
    step: Any

    @classmethod
    def create(cls, config: GRUConfig, key: Array, angles: Float[Array, "69"]) -> "KinematicPolicy":
        """With random weights, that hold about these angles."""
        weights = []
        networks = (InitialNetwork(config), StepNetwork(config))
        for network, shape, own_key in zip(networks, input_shapes(config), jax.random.split(key), strict=True):
            weights.append(network.init(own_key, jnp.zeros(shape)))
            last = weights[-1]["params"]["decoder"][f"Dense_{len(config.hidden)}"]
            last["bias"] = last["bias"].at[-len(angles) :].set(angles / ANGLE_UNIT)
        return cls(config, *weights)

    def begin(self, cues: Cue, known: Bool[Array, " time"]) -> Carry:
        return Carry(jnp.zeros(self.config.memory), first_pose(self.config, self.initial, cues, known))

    def act(self, memory: Float[Array, "... memory"], seen: Float[Array, "... inputs"]) -> tuple[Array, Array]:
        """The next memory, and the mean action. This alone takes batches too."""
        memory, action = StepNetwork(self.config).apply(self.step, memory, seen, method=StepNetwork.advance)
        return memory, jnp.asarray(action)

    def advance(self, carry: Carry, cue: Cue) -> Carry:
        """From a pose and the next frame's cue to the next target."""
        memory, action = self.act(carry.memory, observation.observe(self.config, carry.qpos, cue))
        return Carry(memory, integrate(carry.qpos, action))
