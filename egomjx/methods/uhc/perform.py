"""Running a controller on whole clips: the one closed loop behind imitation, estimation and evaluation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int
from rich.console import Console
from rich.progress import track

from egomjx.body import kinematics, skeleton
from egomjx.learn.rollout import select
from egomjx.methods.uhc.controller import Controller
from egomjx.methods.uhc.goal import Goal, joint_distance
from egomjx.motion.library import Library
from egomjx.motion.motion import Motion
from egomjx.physics.backends import Backend, simulator
from egomjx.physics.state import Action, State, Step
from egomjx.scoring.metrics import SUCCESS_DISTANCE

LANES = 64  # The most humanoids that perform at once.


@dataclass(frozen=True, eq=False)
class Performance:
    """What the simulated body did."""

    motion: Motion

    assist: Float[np.ndarray, "time-1 6"]
    """The force and torque on the pelvis between each frame and the next."""

    reset_frames: tuple[int, ...]
    """Where the body had fallen, and was put back on its reference."""


def perform(
    controller: Controller,
    references: Sequence[Motion],
    *,
    assist: bool = True,
    backend: Backend = "auto",
    head_limit: float = np.inf,
) -> list[Performance]:
    """Each reference, once from its first frame to its last, with the policy's mean action.

    The body counts as fallen beyond SUCCESS_DISTANCE, or when its head is more than `head_limit` metres out of place.
    """
    # Each is moved to start above the origin. Single precision would lose the steps of one in map coordinates.
    origins = [reference.qpos[0] * (np.arange(76) < 2) for reference in references]
    library = Library.of([Motion(motion.qpos - origin) for motion, origin in zip(references, origins, strict=True)])
    simulate = simulator(backend, controller.config.substeps)
    schedule, count = _schedule(library), len(library.clip)
    # One spare row takes what idle lanes produce.
    qpos, wrench, fell = np.zeros((count + 1, 76)), np.zeros((count + 1, 6)), np.zeros(count + 1, bool)
    state = State.at(library.frames.qpos[schedule[0]], library.frames.qvel[schedule[0]])
    controller, allowance, limit = jax.device_put((controller, np.float32(assist), np.float32(head_limit)))
    console = Console(stderr=True)
    # Deciding and simulating are compiled apart, as JAX does not cache a program that calls the native back end.
    for frames in track(schedule, "Simulating", console=console, transient=True, disable=not console.is_terminal):
        begins = (frames < 0) | (frames == library.first[library.clip[frames]])
        goal = Goal.at(library, np.maximum(frames, 0))
        state, action, fell[frames] = _decide(controller, state, goal, begins, allowance, limit)
        qpos[frames], wrench[frames] = state.qpos, action.assist
        state = _simulate(simulate, state, action)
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
    steps = max(map(len, lanes))
    return np.array([lane + [-1] * (steps - len(lane)) for lane in lanes]).T


@jax.jit
def _decide(
    controller: Controller, state: State, goal: Goal, begins: Array, allowance: Array, head_limit: Array
) -> tuple[State, Action, Bool[Array, " lanes"]]:
    """Puts bodies that begin a clip, or have fallen, on their references. Gives the state, its action and the falls."""
    joints = kinematics.forward(state.qpos).joints
    head_gap = jnp.linalg.norm((joints - goal.now.joints)[:, skeleton.HEAD], axis=-1)
    lost = state.diverged | (joint_distance(joints, goal.now.joints) >= SUCCESS_DISTANCE) | (head_gap > head_limit)
    state = select(begins | lost, State.at(goal.now.qpos, goal.now.qvel), state)
    action = jax.vmap(controller.act, (0, 0, 0, None))(state.qpos, state.qvel, goal, allowance)
    return state, action, lost & ~begins


@partial(jax.jit, static_argnums=0)
def _simulate(simulate: Step, state: State, action: Action) -> State:
    return simulate(state, action)
