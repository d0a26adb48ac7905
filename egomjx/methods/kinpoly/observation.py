"""What the policy sees: the paper's agent-centric transform of the pose, the objects, and the camera or its flow.

The agent's frame is the world turned about Z until the pelvis faces along X. Each feature is scaled to about 1.
"""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.arrays import Array, namespace
from egomjx.control import features
from egomjx.control.features import POINT, TURN, Feature, per_hinge, vector
from egomjx.control.observation import ALL_HINGES
from egomjx.estimation.sensors import Sensors
from egomjx.estimation.surroundings import Nearest
from egomjx.learn.networks import Mirror
from egomjx.methods.kinpoly.config import GRUConfig
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS
from egomjx.vision import flow

LIMIT = 6.0  # On every feature, so that a body that has lost its camera sees only which way it went.
GAP_UNIT = 0.1  # m. The camera's gap from the head comes first, where the per-step network looks for it.

_SPINE = skeleton.bodies("spine1", "spine2", "spine3", "neck", "head")
FLOW_MIRROR = Mirror(tuple(flow.MIRROR_ORDER.tolist()), tuple(flow.MIRROR_SIGNS.tolist()))


class Cue(NamedTuple):
    """A frame of the recording, in the world and at the humanoid's size. Rates are since the frame before."""

    joint: Float[Array, "... 3"]
    """The camera's place, as the top of the neck."""

    world_from_head: Float[Array, "... 4"]
    velocity: Float[Array, "... 3"]
    spin: Float[Array, "... 3"]
    acceleration: Float[Array, "... 3"]
    ground: Float[Array, "..."]
    nearest: Nearest
    flow: Float[Array, "... size"] | None

    @classmethod
    def of(cls, joint: Array, world_from_head: Array, ground: Array, nearest: Nearest, flow: Array = None) -> "Cue":
        """Of frames in a row."""
        now = np.clip(np.arange(len(joint)), 1, len(joint) - 1)
        velocity = FPS * (joint[now] - joint[now - 1])
        spin = FPS * rotations.difference(world_from_head[now], world_from_head[now - 1])
        return cls(joint, world_from_head, velocity, spin, FPS * (velocity - velocity[now - 1]), ground, nearest, flow)

    @classmethod
    def sensed(cls, sensors: Sensors) -> "Cue":
        return cls.of(sensors.joint, sensors.world_from_head, sensors.ground, sensors.nearest)

    @classmethod
    def filmed(cls, values: Float[np.ndarray, "time size"]) -> "Cue":
        """With no camera but one that stays over the origin and looks along X, which is where the body starts."""
        still = HeadTrack(np.tile(skeleton.EYES, (len(values), 1)), np.tile(rotations.IDENTITY, (len(values), 1)))
        return cls.sensed(Sensors.of(still, None))._replace(flow=values.astype(np.float32))

    def at(self, frames: Array | slice | int) -> "Cue":
        return jax.tree.map(lambda values: values[frames], self)

    def objects_from(self, point: Float[Array, "3"]) -> Nearest:
        """With their centres measured from this point, in place of the camera."""
        shift = self.nearest.presence[:, None] * (self.joint - point)[:2]
        return self.nearest._replace(centre=self.nearest.centre + shift)


def head_pose(qpos: Float[Array, "76"]) -> tuple[Float[Array, "3"], Float[Array, "4"]]:
    """The head's joint and its orientation. `kinematics.forward` has them too, with 18 bodies that are not needed."""
    hinges = skeleton.BODY_HINGES[_SPINE - 1]
    turns = rotations.about(skeleton.HINGE_AXES[hinges], qpos[7:][hinges])
    turns = rotations.multiply(rotations.multiply(turns[:, 0], turns[:, 1]), turns[:, 2])
    joint, world_from_body = qpos[:3], qpos[3:7]
    for link, offset in enumerate(skeleton.OFFSETS[_SPINE]):
        joint = joint + rotations.rotate(world_from_body, offset)
        world_from_body = rotations.multiply(world_from_body, turns[link])
    return joint, world_from_body


def _local(heading: Float[Array, ""], vectors: Float[Array, "... 3"]) -> Float[Array, "... 3"]:
    return namespace(heading, vectors).concatenate([features.turned(vectors[..., :2], -heading), vectors[..., 2:]], -1)


def _recording(config: GRUConfig, cue: Cue, heading: Float[Array, ""], root: Float[Array, "3"]) -> list[Feature]:
    """The flow comes last, where the networks look for it."""
    xp, objects = namespace(cue.joint, heading), cue.objects_from(root).features(heading)
    if config.inputs == "flow":
        assert cue.flow is not None
        return [*objects, Feature("flow", xp.arcsinh(3 * cue.flow), FLOW_MIRROR)]
    return [
        *objects,
        vector("camera_height", 4 * (cue.joint[2] - cue.ground - 1.4), [1]),
        vector("camera_axes", 2 * _local(heading, rotations.rotate(cue.world_from_head, np.eye(3)[::2])), POINT),
        vector("camera_velocity", xp.arcsinh(_local(heading, cue.velocity) * np.array([1.5, 4, 5])), POINT),
        vector("camera_spin", xp.arcsinh(2 * _local(heading, cue.spin)), TURN),
        vector("camera_acceleration", xp.arcsinh(0.3 * _local(heading, cue.acceleration)), POINT),
    ]


def _step_features(config: GRUConfig, qpos: Float[Array, "76"], cue: Cue) -> list[Feature]:
    heading = rotations.heading(qpos[3:7])
    own = [
        vector("height", 4 * (qpos[2] - cue.ground - 0.85), [1]),
        vector("up", 3 * (rotations.rotate(rotations.inverse(qpos[3:7]), rotations.Z) - rotations.Z), POINT),
        per_hinge("angles", qpos[7:], ALL_HINGES),
    ]
    if config.inputs == "camera":
        joint, world_from_head = head_pose(qpos)
        turn = rotations.difference(cue.world_from_head, world_from_head)
        gap = vector("camera_gap", _local(heading, cue.joint - joint) / GAP_UNIT, POINT)
        own = [gap, vector("camera_turn_gap", 4 * _local(heading, turn), TURN), *own]
    return [*own, *_recording(config, cue, heading, qpos[:3])]


def observe(config: GRUConfig, qpos: Float[Array, "76"], cue: Cue) -> Float[Array, " inputs"]:
    """Of one humanoid's pose, kinematic or simulated, and the cue of the next frame."""
    return features.join(_step_features(config, qpos, cue)).clip(-LIMIT, LIMIT)


def context(config: GRUConfig, cue: Cue, heading: Float[Array, ""]) -> Float[Array, " inputs"]:
    """A frame as the initialisation module sees it. There is no agent yet, so the heading is the first camera's."""
    return features.join(_recording(config, cue, heading, cue.joint)).clip(-LIMIT, LIMIT)


BLANK = Cue.filmed(np.zeros((1, flow.SIZE))).at(0)


def layout(config: GRUConfig) -> list[dict[str, object]]:
    return features.layout(_step_features(config, kinematics.REST_QPOS, BLANK))


def size(config: GRUConfig) -> int:
    return len(observe(config, kinematics.REST_QPOS, BLANK))
