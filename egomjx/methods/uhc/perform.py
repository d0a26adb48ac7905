"""Running a controller on whole clips: the one closed loop behind imitation, estimation and evaluation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from egomjx.body import kinematics, skeleton
from egomjx.learn.rollout import select
from egomjx.methods.uhc.controller import Controller
from egomjx.methods.uhc.goal import Goal, joint_distance
from egomjx.motion.library import Library
from egomjx.motion.motion import Motion
from egomjx.physics.backends import Backend, simulator
from egomjx.physics.state import State, Step

FALL_DISTANCE = 0.5  # m from the reference, as a mean over the joints: the papers' test of success.

CHUNK = 30  # Frames in one compiled call, so that clips of every length share one program.
LANES = 64  # The most humanoids that perform at once.


@dataclass(frozen=True, eq=False)
class Performance:
    """What the simulated body did."""

    motion: Motion

    assist: Float[np.ndarray, "time-1 6"]
    """The force and torque on the pelvis between each frame and the next."""

    reset_frames: tuple[int, ...]
    """Where the body had fallen, and was put back on its reference."""


class _Record(NamedTuple):
    qpos: Float[Array, "... 76"]
    assist: Float[Array, "... 6"]
    fell: Bool[Array, "..."]


def perform(
    controller: Controller,
    references: Sequence[Motion],
    *,
    assist: bool = True,
    backend: Backend = "auto",
    head_limit: float = np.inf,
) -> list[Performance]:
    """Each reference, once from its first frame to its last, with the policy's mean action.

    The body counts as fallen beyond FALL_DISTANCE, or when its head is more than `head_limit` metres out of place.
    """
    # Each is moved to start above the origin. Single precision would lose the steps of one in map coordinates.
    origins = [reference.qpos[0] * (np.arange(76) < 2) for reference in references]
    library = Library.of(
        [Motion(reference.qpos - origin) for reference, origin in zip(references, origins, strict=True)]
    )
    simulate = simulator(backend, controller.config.substeps)
    schedule, count = _schedule(library), len(library.clip)
    # One spare row takes what idle lanes produce.
    qpos, wrench, fell = np.zeros((count + 1, 76)), np.zeros((count + 1, 6)), np.zeros(count + 1, bool)
    state = State.at(library.frames.qpos[schedule[0]], library.frames.qvel[schedule[0]])
    controller, allowance = jax.device_put(controller), np.float32(assist)
    for frames in schedule.reshape(-1, CHUNK, schedule.shape[1]):
        begins = (frames < 0) | (frames == library.first[library.clip[frames]])
        goals = Goal.at(library, np.maximum(frames, 0))
        state, record = _run_chunk(simulate, controller, state, goals, begins, allowance, np.float32(head_limit))
        qpos[frames], wrench[frames], fell[frames] = record
    return [
        Performance(
            replace(reference, qpos=qpos[first : last + 1] + origin),
            wrench[first:last],
            tuple(np.flatnonzero(fell[first : last + 1]).tolist()),
        )
        for reference, origin, first, last in zip(references, origins, library.first, library.last, strict=True)
    ]


def _schedule(library: Library) -> Int[np.ndarray, "time lanes"]:
    """The frame that each lane performs at each step, or -1. Short clips queue up beside long ones."""
    lengths = library.last - library.first + 1
    lanes: list[list[int]] = [[] for _ in range(min(LANES, -(-lengths.sum() // lengths.max())))]
    for clip in np.argsort(-lengths, kind="stable"):
        min(lanes, key=len).extend(range(library.first[clip], library.last[clip] + 1))
    steps = CHUNK * -(-max(map(len, lanes)) // CHUNK)
    return np.array([lane + [-1] * (steps - len(lane)) for lane in lanes]).T


@partial(jax.jit, static_argnums=0)
def _run_chunk(
    simulate: Step,
    controller: Controller,
    state: State,
    goals: Goal,
    begins: Array,
    allowance: Array,
    head_limit: Array,
) -> tuple[State, _Record]:
    def advance(state: State, step: tuple[Goal, Array]) -> tuple[State, _Record]:
        goal, begin = step
        joints = kinematics.forward(state.qpos).joints
        head_gap = jnp.linalg.norm((joints - goal.now.joints)[:, skeleton.HEAD], axis=-1)
        lost = state.diverged | (joint_distance(joints, goal.now.joints) >= FALL_DISTANCE) | (head_gap > head_limit)
        state = select(begin | lost, State.at(goal.now.qpos, goal.now.qvel), state)
        action = jax.vmap(controller.act, (0, 0, 0, None))(state.qpos, state.qvel, goal, allowance)
        return simulate(state, action), _Record(state.qpos, action.assist, lost & ~begin)

    return jax.lax.scan(advance, state, (goals, begins))
