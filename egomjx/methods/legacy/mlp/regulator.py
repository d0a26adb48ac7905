"""The part of the kinematic policy that sees the simulated body, and corrects the target for what it has done."""

from typing import Any, ClassVar, NamedTuple

import flax.linen as nn
import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Float

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.arrays import Array, namespace
from egomjx.body.snapshot import Snapshot
from egomjx.control import features, observation
from egomjx.control.features import POINT, TURN, Feature, hinge_mirror, hinges_named, vector
from egomjx.control.goal import Goal
from egomjx.control.observation import LEG_HINGES, world_from_heading
from egomjx.estimation.surroundings import Nearest
from egomjx.learn.networks import Mirror, SymmetricMLP
from egomjx.learn.normaliser import Normaliser
from egomjx.methods.legacy.mlp.gaze import steadied
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.motion.scene import Scene

HINGES = np.union1d(LEG_HINGES, hinges_named("spine1", "spine2"))

OUTPUTS = Mirror.in_place(*POINT, *TURN) + hinge_mirror(HINGES)
"""A correction moves and turns the pelvis, in the heading frame, and then bends HINGES."""

UNITS = np.concatenate([np.full(3, 0.08), np.full(3, 0.15), np.full(len(HINGES), 0.2)])  # m, rad and rad.

KEPT = 0.4
"""The share of a correction that lasts to the next frame. The policy's output makes up the rest."""

Correction = Float[Array, " outputs"]


class Camera(NamedTuple):
    """A head as it was recorded, at the humanoid's size."""

    offset: Float[Array, "... 3"]
    """From the planned pelvis to the eyes, so that it holds wherever the plan is moved."""

    world_from_head: Float[Array, "... 4"]

    @classmethod
    def of(cls, head: HeadTrack, plan: Motion, frames: slice = slice(None)) -> "Camera":
        """Over the frames of a track that a plan is for."""
        return cls(head.position[frames] / head.scale - plan.qpos[:, :3], head.world_from_head[frames])

    def gaps(self, body: Snapshot, planned: Snapshot) -> Float[Array, "2 3"]:
        """The move and the turn that would bring one body's head onto it, in the world."""
        pose = kinematics.forward(body.qpos)
        turn = rotations.difference(self.world_from_head, pose.world_from_body[skeleton.HEAD])
        return namespace(turn).stack([planned.qpos[:3] + self.offset - kinematics.eyes(pose), turn])


def _inputs(body: Snapshot, plan: Goal, camera: Camera, scene: Scene, correction: Correction) -> list[Feature]:
    heading = rotations.heading(body.qpos[3:7])
    place, turn = rotations.rotate(rotations.about(rotations.Z, -heading), camera.gaps(body, plan.now))
    return [
        *observation.body_and_goal(body, plan, scene),
        vector("camera_gap", place, POINT),
        vector("camera_turn_gap", turn, TURN),
        *Nearest.of(scene, body.qpos[:3]).features(heading),
        Feature("correction", correction, OUTPUTS),
    ]


def observe(body: Snapshot, plan: Goal, camera: Camera, scene: Scene | None, correction: Correction) -> Array:
    """For one humanoid."""
    return features.join(_inputs(body, plan, camera, scene or Scene.empty(1), correction))


_standing, _camera = observation.STANDING, Camera(np.zeros(3), rotations.IDENTITY)
_example = _inputs(_standing.now, _standing, _camera, Scene.empty(1), np.zeros(len(OUTPUTS)))
INPUTS, LAYOUT = features.joint_mirror(_example), features.layout(_example)


def network(hidden: tuple[int, ...]) -> nn.Module:
    return SymmetricMLP(hidden, INPUTS, OUTPUTS, output_gain=0.01)  # Untrained, it leaves the plan alone.


def integrate(correction: Correction, output: Correction) -> Correction:
    return KEPT * correction + (1 - KEPT) * jnp.clip(output, -3, 3)


def corrected(plan: Goal, correction: Correction) -> Goal:
    """The target that the controller is given."""
    change = UNITS * correction
    shift, turn = rotations.rotate(world_from_heading(plan.now.qpos), change[:6].reshape(2, 3))
    bend = change[6:] @ np.eye(len(skeleton.HINGES), dtype=np.float32)[HINGES]

    def moved(qpos: Float[Array, "76"]) -> Float[Array, "76"]:
        turned = rotations.multiply(rotations.from_rotvec(turn), qpos[3:7])
        return jnp.concatenate([qpos[:3] + shift, turned, qpos[7:] + bend])

    return Goal(Snapshot.of(moved(plan.now.qpos), plan.now.qvel), moved(plan.next_qpos), plan.ahead + shift)


def correction_to(qpos: Float[Array, "76"], planned: Float[Array, "76"]) -> Correction:
    """What would make the planned pose into this one, as far as a correction reaches."""
    root = jnp.stack([qpos[:3] - planned[:3], rotations.difference(qpos[3:7], planned[3:7])])
    root = rotations.rotate(rotations.inverse(world_from_heading(planned)), root)
    return jnp.concatenate([root.ravel(), (qpos - planned)[7:][HINGES]]) / UNITS


@struct.dataclass
class Regulator:
    """A `Guide` for `egomjx.control.perform`, whose cue is the `Camera`."""

    hidden: tuple[int, ...] = struct.field(pytree_node=False)
    normaliser: Normaliser
    policy: Any

    drifts: ClassVar[bool] = False

    def fresh(self) -> Correction:
        return np.zeros(len(OUTPUTS), np.float32)

    def steer(
        self, memory: Correction, body: Snapshot, plan: Goal, cue: Camera, scene: Scene | None
    ) -> tuple[Correction, Goal]:
        inputs = self.normaliser(observe(body, plan, cue, scene, memory))
        correction = integrate(memory, network(self.hidden).apply(self.policy, inputs))
        return correction, steadied(corrected(plan, correction), body, plan)
