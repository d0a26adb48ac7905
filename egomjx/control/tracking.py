"""The closed loop's agent for imitation and estimation: the controller tracks a reference, and is reset if it falls."""

from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.control.closed_loop import ClosedLoop
from egomjx.control.controller import Controller
from egomjx.control.goal import Goal, joint_distance
from egomjx.learn.rollout import select
from egomjx.motion.scene import Scene
from egomjx.physics.backends import Backend, inference_simulator
from egomjx.physics.loads import Replay
from egomjx.physics.state import Action, State
from egomjx.scoring.metrics import SUCCESS_DISTANCE


class Guide(Protocol):
    """A pytree that may change one humanoid's goal, having seen the body and a cue of its own."""

    @property
    def drifts(self) -> bool:
        """It makes its own goals and cannot tell where it is, so leaving the reference's path is no fall."""

    def fresh(self) -> Any:
        """Its memory at a start or a reset."""

    def steer(self, memory: Any, body: Snapshot, goal: Goal, cue: Any, scene: Scene | None, /) -> tuple[Any, Goal]: ...


class Frame(NamedTuple):
    """What the loop is given."""

    goal: Goal

    begins: Bool[np.ndarray, "..."]

    scene: Scene | None
    """Where the objects are. A box is put there only at a start or a reset."""

    cue: Any = None

    gravity: Float[Any, "..."] | None = None
    """As in `State`. It is read at a start or a reset."""

    allowance: Float[Any, "..."] | None = None
    """In place of the agent's `assist_scale`."""

    noise: Float[Any, "... 69"] | None = None
    """Added to the PD targets."""


class Record(NamedTuple):
    qpos: Float[np.ndarray, "... 76"]

    assist: Float[np.ndarray, "... 6"]
    """Between this frame and the next."""

    fell: Bool[np.ndarray, "..."]
    """The body had fallen, and was put back on its goal."""

    scene: Scene | None

    replay: Replay | None
    """Of the step from this frame to the next."""


class TrackingAgent(NamedTuple):
    """An `Agent` whose carry is the simulator's state and the guide's memory."""

    controller: Controller
    guide: Guide | None
    assist_scale: Float[Any, ""]
    head_limit: Float[Any, ""]

    def reset(self, frame: Frame) -> tuple[State, Any]:
        state = State.at(frame.goal.now.qpos, frame.goal.now.qvel, frame.scene, frame.gravity)
        return state, self.guide and self.guide.fresh()

    def act(self, carry: tuple[State, Any], frame: Frame) -> tuple[State, Action, tuple[Any, Record]]:
        if self.guide is not None and self.guide.drifts:
            now = select(frame.begins | carry[0].diverged, frame.goal.now, _brought(frame.goal.now, carry[0].qpos))
            frame = frame._replace(goal=frame.goal._replace(now=now))
        goal, joints = frame.goal, kinematics.forward(carry[0].qpos).joints
        strayed = joint_distance(joints, goal.now.joints) >= SUCCESS_DISTANCE
        head_gap = jnp.linalg.norm((joints - goal.now.joints)[skeleton.HEAD])
        lost = carry[0].diverged | strayed | (head_gap > self.head_limit)
        state, memory = select(frame.begins | lost, self.reset(frame), carry)
        if state.objects is not None and frame.scene is not None:
            state = state._replace(objects=state.objects.rearranged(frame.scene))
        body = Snapshot.of(state.qpos, state.qvel)
        if self.guide is not None:
            memory, goal = self.guide.steer(memory, body, goal, frame.cue, state.scene)
        allowance = self.assist_scale if frame.allowance is None else frame.allowance
        action = self.controller.act_in(state.scene, body, goal, allowance)
        if frame.noise is not None:
            action = action._replace(target=action.target + frame.noise)
        record = Record._make([state.qpos, action.assist, lost & ~frame.begins, state.scene, Replay.of(state, action)])
        return state, action, (memory, record)

    def observe(self, pending: tuple[Any, Record], reached: State) -> tuple[tuple[State, Any], Record]:
        memory, record = pending
        return (reached, memory), record


def _brought(reference: Snapshot, body: Float[Any, "76"]) -> Snapshot:
    """Moved along the floor and turned, until it is where the body is and faces its way."""
    qpos, qvel = reference.qpos, reference.qvel
    turn = rotations.about(rotations.Z, rotations.heading(body[3:7]) - rotations.heading(qpos[3:7]))
    qpos = jnp.concatenate([body[:2], qpos[2:3], rotations.multiply(turn, qpos[3:7]), qpos[7:]])
    return Snapshot.of(qpos, jnp.concatenate([rotations.rotate(turn, qvel[:3]), qvel[3:]]))


def tracking_loop(
    controller: Controller, guide: Guide | None, assist: bool, backend: Backend, head_limit: float
) -> ClosedLoop:
    """A body counts as fallen beyond SUCCESS_DISTANCE, or when its head is over `head_limit` metres out of place."""
    tracker = TrackingAgent(controller, guide, np.float32(assist), np.float32(head_limit))
    return ClosedLoop(tracker, inference_simulator(backend, controller.config.substeps))
