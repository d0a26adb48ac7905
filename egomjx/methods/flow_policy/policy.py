"""A policy that controls the humanoid along a video, for one humanoid: EgoPose's, VGAIL's and its experts'.

The body is simulated in its plan's frame, which moves on after every step. So nothing depends on where in the world
it is, as both papers ask, and `BodyState.place` keeps the account.
"""

from dataclasses import asdict
from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Array, Bool, Float

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.control import observation, saved
from egomjx.control.controller import OUTPUT_GAIN, Controller
from egomjx.control.goal import joint_distance
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.networks import MLP
from egomjx.learn.normaliser import Normaliser
from egomjx.methods.flow_policy import action
from egomjx.methods.flow_policy.config import PolicyConfig
from egomjx.methods.flow_policy.networks import conditioned
from egomjx.methods.posereg import states
from egomjx.methods.posereg.config import RegressorConfig
from egomjx.methods.posereg.inference import Regressor
from egomjx.methods.posereg.reader import Reader
from egomjx.methods.posereg.states import Place, Plan
from egomjx.physics.state import Action, State
from egomjx.scoring.metrics import SUCCESS_DISTANCE
from egomjx.vision import flow as flows

FALL = 0.4  # m. A head this far below the plan's is on its way to the floor.

END_EFFECTORS = skeleton.bodies("left_ankle", "right_ankle", "left_wrist", "right_wrist", "head")

PARTIAL_STATE, WHOLE_STATE = 30, 148
_SENSED = {"gaps": len(observation.MIRROR), "state": WHOLE_STATE, "partial": PARTIAL_STATE}


def networks(config: PolicyConfig, size: int) -> tuple[nn.Module, nn.Module]:
    """The policy's and the value function's. `size` is that of a frame of `video_of`."""
    policy = MLP(config.hidden, config.outputs, OUTPUT_GAIN, config.activation)
    value = MLP(config.value_hidden, 1, activation=config.activation)
    return conditioned(config, policy, size), conditioned(config, value, size)


def inputs(config: PolicyConfig, size: int) -> int:
    """What is normalised. A network's own context is not."""
    return _SENSED[config.senses] + (0 if config.own_context else size)


def video_of(config: PolicyConfig, regressor: Regressor, flow: Float[np.ndarray, "time flow"]) -> np.ndarray:
    """What the networks are given of each frame: the regressor's context, its encoder's features, or the flow."""
    if config.context == "cnn-lstm":
        return flow
    return regressor.features(flow) if config.own_context else regressor.context(flow)


def video_size(config: PolicyConfig, regressor: RegressorConfig) -> int:
    sizes = {"regressor": 2 * regressor.memory, "lstm": flows.TWIST + regressor.features, "cnn-lstm": flows.SIZE}
    return sizes[config.context]


class BodyState(NamedTuple):
    """Its fields' names, and those of `TaskState`, are keys in a run's checkpoints."""

    body: Snapshot
    warm_start: Float[Array, "75"]

    place: Place
    """Of the plan's frame, in the world."""

    allowance: Float[Array, ""]
    """The assist scale: the share of the full assist that the controller may use."""

    @property
    def state(self) -> State:
        return State(self.body.qpos, self.body.qvel, self.warm_start)


def partial_state(body: Snapshot) -> Float[Array, " partial"]:
    """VGAIL's, in the root's frame: its velocities, which way is up, the ends of the limbs and the head's axes."""
    root_from_world = rotations.inverse(body.qpos[3:7])
    world_from_head = kinematics.forward(body.qpos).world_from_body[skeleton.HEAD]
    axes = rotations.rotate(world_from_head, np.stack([rotations.X, rotations.Z]))
    vectors = [body.qvel[None, :3], rotations.Z[None], body.joints[END_EFFECTORS] - body.qpos[:3], axes]
    return jnp.append(rotations.rotate(root_from_world, jnp.concatenate(vectors)), body.qvel[3:6])


def whole_state(body: Snapshot) -> Float[Array, " whole"]:
    """EgoPose's, in the heading frame: the root's height and tilt, every angle and every velocity."""
    qpos, qvel = states.seen_from(states.place_of(body.qpos), body.qpos, body.qvel)
    return jnp.concatenate([qpos[2:3], rotations.to_rotvec(qpos[3:7]), qpos[7:], qvel])


def observe(config: PolicyConfig, episode: BodyState, plan: Plan) -> Float[Array, " inputs"]:
    if config.senses == "gaps":
        sensed = observation.observe(episode.body, plan.goal, episode.allowance)
    else:
        sensed = (partial_state if config.senses == "partial" else whole_state)(episode.body)
    return sensed if config.own_context else jnp.concatenate([plan.context, sensed])


def act(config: PolicyConfig, controller: Controller, episode: BodyState, plan: Plan, output: Array) -> Action:
    return action.to_action(config, controller, episode.body, plan.goal, episode.allowance, output)


def follow(config: PolicyConfig, episode: BodyState, plan: Plan, output: Array, reached: State) -> BodyState:
    """Takes in the state a frame later, and moves the plan's frame on. A diverged body keeps its last sane state."""
    qpos, qvel, warm_start, *_ = jax.tree.map(lambda a, b: jnp.where(reached.diverged, a, b), episode.state, reached)
    if config.actions != "steer":
        move = states.place_of(qpos)
    else:
        move = states.place_of(plan.goal.next_qpos)
        move = move.at[:2].add(action.slide(config, qpos[:2] - move[:2], jnp.zeros(()), output))
    body = Snapshot.of(*states.seen_from(move, qpos, qvel))
    return BodyState(body, warm_start, states.composed(episode.place, move), episode.allowance)


def fallen(body: Snapshot, planned: Snapshot) -> Bool[Array, "..."]:
    low = body.joints[..., skeleton.HEAD, 2] < planned.joints[..., skeleton.HEAD, 2] - FALL
    return low | (joint_distance(body.joints, planned.joints) >= SUCCESS_DISTANCE)


@struct.dataclass
class Policy:
    config: PolicyConfig = struct.field(pytree_node=False)

    size: int = struct.field(pytree_node=False)
    """Of a frame of its video."""

    normaliser: Normaliser
    policy: Any
    value: Any

    @property
    def readers(self) -> list[Reader]:
        """The policy's LSTMs and the value function's, if they have their own."""
        pairs = zip(networks(self.config, self.size), (self.policy, self.value), strict=True)
        return [Reader(network, self.config.memory, weights) for network, weights in pairs if self.config.own_context]

    def informed(self, plan: Plan, regressor: Regressor, flow: Float[np.ndarray, "time flow"]) -> Plan:
        """A plan of the regressor's, with the context that `decide` takes."""
        if not self.config.own_context:
            return plan
        video = video_of(self.config, regressor, flow)
        return plan._replace(context=np.hstack([reader.context(video) for reader in self.readers]))

    def decide(self, episode: BodyState, plan: Plan) -> tuple[Float[Array, " outputs"], Float[Array, ""]]:
        """The mean action, and a number in proportion to the state's value."""
        seen, (policy, value) = self.normaliser(observe(self.config, episode, plan)), networks(self.config, self.size)
        contexts = jnp.split(plan.context, 2) if self.config.own_context else []
        output = jnp.asarray(policy.apply(self.policy, seen, *contexts[:1]))
        return output, jnp.asarray(value.apply(self.value, seen, *contexts[1:]))[0]

    def to_checkpoint(self, method: str) -> Checkpoint:
        weights = {"normaliser": asdict(self.normaliser), "policy": {"params": self.policy["params"]}}
        weights |= {"value": self.value} | ({"noise": self.policy["noise"]} if self.config.learned_noise else {})
        return Checkpoint(saved.describe(method, asdict(self.config), observation.LAYOUT), weights)

    @classmethod
    def from_checkpoint(cls, checkpoint: Checkpoint, regressor: Regressor | None) -> "Policy":
        """One that has no regressor sees no video."""
        config, weights = saved.network_config(checkpoint, PolicyConfig, observation.LAYOUT), checkpoint.weights
        size = video_size(config, regressor.config) if regressor else 0
        for name, network in zip(("policy", "value"), networks(config, size), strict=True):
            saved.check_shapes(checkpoint, name, network, inputs(config, size))
        policy = weights["policy"] | ({"noise": weights["noise"]} if "noise" in weights else {})
        return cls(config, size, Normaliser(**weights["normaliser"]), policy, weights["value"])


@struct.dataclass
class NoPolicy:
    """Stands where a steering policy would, and corrects nothing: the controller performs the plan as it is."""

    config: PolicyConfig = struct.field(pytree_node=False, default=PolicyConfig())

    def decide(self, _episode: BodyState, _plan: Plan) -> tuple[Float[Array, " outputs"], Float[Array, ""]]:
        return jnp.zeros(self.config.outputs), jnp.zeros(())
