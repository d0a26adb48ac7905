"""The paper's networks. The policy's two are each a GRU and then an MLP, and give physical units."""

import flax.linen as nn
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from egomjx.body import skeleton
from egomjx.learn.networks import MLP, dense
from egomjx.methods.kinpoly.config import GRUConfig
from egomjx.methods.kinpoly.observation import GAP_UNIT
from egomjx.motion.motion import FPS
from egomjx.vision import flow

ANGLE_UNIT = 0.4  # rad for each unit of a last layer's output.
OUTPUT_GAIN = 0.1

_ACTION_UNITS = np.repeat([2.0, 3.0, ANGLE_UNIT], [3, 3, len(skeleton.HINGES)])  # m/s, rad/s and rad.


class Encoder(nn.Module):
    """Puts image features in place of the fan of flow, if the inputs end in one."""

    config: GRUConfig

    @nn.compact
    def __call__(self, inputs: Float[Array, "... inputs"]) -> Float[Array, "... features"]:
        if self.config.inputs == "camera":
            return inputs
        rest, fan = inputs[..., : flow.TWIST - flow.SIZE], inputs[..., flow.TWIST - flow.SIZE :]
        return jnp.concatenate([rest, nn.silu(dense(self.config.image_features)(fan))], axis=-1)


class InitialNetwork(nn.Module):
    """From a sequence's first frames to its first pose: the pelvis's rotation vector, then the angles."""

    config: GRUConfig

    @nn.compact
    def __call__(self, context: Float[Array, "time inputs"]) -> Float[Array, "72"]:
        config = self.config
        # It reads backwards, so that the frame whose pose is wanted is the freshest in its memory.
        memories = nn.RNN(nn.GRUCell(config.initial_memory))(Encoder(config)(context)[::-1])
        decoder = MLP(config.hidden, 3 + len(skeleton.HINGES), OUTPUT_GAIN, config.activation, name="decoder")
        return ANGLE_UNIT * decoder(jnp.asarray(memories)[-1])


class StepNetwork(nn.Module):
    """From an observation to an action: the root's velocity and spin in the agent's frame, then the next angles."""

    config: GRUConfig

    def setup(self) -> None:
        self.encoder, self.cell = Encoder(self.config), nn.GRUCell(self.config.memory)
        self.decoder = MLP(self.config.hidden, len(_ACTION_UNITS), OUTPUT_GAIN, self.config.activation)

    def advance(
        self, memory: Float[Array, "... memory"], observation: Float[Array, "... inputs"]
    ) -> tuple[Float[Array, "... memory"], Float[Array, "... 75"]]:
        memory, _ = self.cell(memory, encoded := self.encoder(observation))
        return memory, self._action(encoded, memory)

    def __call__(
        self, inputs: Float[Array, "... inputs+memory"], ended: Bool[Array, "time batch"] | None = None
    ) -> Float[Array, "... 75"]:
        """For Algorithm 2, whose observations end in the memory.

        With `ended`, which marks the last step of each episode, it replays a rollout from its first memory alone.
        """
        observation, memory = inputs[..., : -self.config.memory], inputs[..., -self.config.memory :]
        if ended is None:
            return self.advance(memory, observation)[1]
        replay = nn.scan(_remember, variable_broadcast="params", split_rngs={"params": False})
        _, memories = replay(self.cell, memory[0], (encoded := self.encoder(observation), ended))
        return self._action(encoded, memories)

    def _action(self, encoded: Array, memory: Array) -> Array:
        action = self.decoder(jnp.concatenate([encoded, memory], axis=-1)) * _ACTION_UNITS
        if self.config.root == "free" or self.config.inputs == "flow":
            return action
        return jnp.concatenate([action[..., :3] + FPS * GAP_UNIT * encoded[..., :3], action[..., 3:]], axis=-1)


def _remember(cell: nn.GRUCell, memory: Array, given: tuple[Array, Array]) -> tuple[Array, Array]:
    memory, _ = cell(memory, given[0])
    return memory * ~given[1][:, None], memory


class ValueNetwork(nn.Module):
    """It takes what `StepNetwork` does, and reads the memory that the policy had in the rollout."""

    hidden: tuple[int, ...]
    config: GRUConfig

    @nn.compact
    def __call__(self, inputs: Float[Array, "... inputs+memory"], _ended: Array | None = None) -> Float[Array, "... 1"]:
        return MLP(self.hidden, 1, activation=self.config.activation)(inputs)
