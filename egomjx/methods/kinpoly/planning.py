"""Running the policy on its own output, for a whole track or a stream."""

import jax
import numpy as np
from jaxtyping import Array, Float

from egomjx.control.goal import AHEAD_FRAMES, Goal
from egomjx.estimation.sensors import Sensors
from egomjx.methods.kinpoly.lookahead import goal_between
from egomjx.methods.kinpoly.observation import Cue
from egomjx.methods.kinpoly.policy import Carry, KinematicPolicy
from egomjx.motion.library import Library
from egomjx.motion.motion import Motion
from egomjx.motion.scene import Scene

CHUNK = 60  # Frames in one compiled call, so that tracks of every length share one program.

_HORIZON = int(AHEAD_FRAMES[-1])


def plan(policy: KinematicPolicy, cues: Cue) -> Float[np.ndarray, "time 76"]:
    policy, length = jax.device_put(policy), len(cues.joint)
    carry = _started(policy, cues)
    chunks = [carry.qpos[None]]
    for first in range(1, length, CHUNK):
        carry, targets = _unroll(policy, carry, cues.at(np.minimum(first + np.arange(CHUNK), length - 1)))
        chunks.append(targets)
    return np.concatenate(chunks, dtype=float)[:length]


def upcoming(cues: Cue, qpos: Float[np.ndarray, "time 76"]) -> Cue:
    """For each frame of a plan, the next one's cue. Its place is from the plan's root, so that the two move as one."""
    later = cues.at(np.minimum(np.arange(len(qpos)) + 1, len(cues.joint) - 1))
    return later._replace(joint=later.joint - qpos[:, :3])


class CausalPlanner:
    """A `Planner` that takes a step for each frame as it comes, and never revises one."""

    def __init__(self, policy: KinematicPolicy, delay: int) -> None:
        self._policy, self._delay = jax.device_put(policy), delay
        self._carry: Carry | None = None
        self._now = 0  # The row of the next goal. Up to two earlier ones are kept, for the rates.
        self._sensors: list[Sensors] = []
        self._qpos: list[np.ndarray] = []

    def push(self, sensors: Sensors, scene: Scene | None) -> None:
        self._sensors.append(sensors)

    def skip(self) -> None:
        pass

    def goal(self) -> tuple[Goal, Cue]:
        cues = Cue.sensed(jax.tree.map(lambda *rows: np.concatenate(rows), *self._sensors))
        if self._carry is None:
            self._carry = _started(self._policy, cues)
            self._qpos.append(np.asarray(self._carry.qpos, float))
        for row in range(len(self._qpos), len(self._sensors)):
            self._carry, targets = _unroll(self._policy, self._carry, cues.at(slice(row, row + 1)))
            self._qpos.append(np.asarray(targets, float)[0])
        now, qpos = self._now, np.stack(self._qpos[: self._now + _HORIZON + 1])
        if self._delay < _HORIZON:
            goal = goal_between(self._policy.config.lookahead, qpos[now], qpos[min(now + 1, len(qpos) - 1)])
        else:
            goal = Goal.at(Library.of([Motion(qpos)]), np.array(now))
        if now == 2:
            del self._sensors[0], self._qpos[0]
        self._now = min(now + 1, 2)
        return jax.tree.map(lambda values: values[None], (goal, upcoming(cues, qpos).at(now)))


def _started(policy: KinematicPolicy, cues: Cue) -> Carry:
    frames, length = np.arange(policy.config.context), len(cues.joint)
    return _begin(policy, cues.at(np.minimum(frames, length - 1)), frames < length)


_begin = jax.jit(KinematicPolicy.begin)


@jax.jit
def _unroll(policy: KinematicPolicy, carry: Carry, cues: Cue) -> tuple[Carry, Float[Array, "time 76"]]:
    def advance(carry: Carry, cue: Cue) -> tuple[Carry, Array]:
        return (carry := policy.advance(carry, cue)), carry.qpos

    return jax.lax.scan(advance, carry, cues)
