"""`--policy mlp` on a stream: each frame is stepped once its window is whole, and assembled once its goal is."""

from collections import deque
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from egomjx.body import rotations, skeleton
from egomjx.control.goal import AHEAD_FRAMES, Goal
from egomjx.estimation.footsteps import Stride
from egomjx.estimation.sensors import Sensors
from egomjx.methods.legacy.mlp.assembly import OVERLAP, assemble
from egomjx.methods.legacy.mlp.observation import FUTURE, PAST, Cues
from egomjx.methods.legacy.mlp.regulator import Camera
from egomjx.motion.library import Library
from egomjx.motion.motion import Motion
from egomjx.motion.scene import Scene

_AHEAD = int(AHEAD_FRAMES[-1])

DELAY = FUTURE + _AHEAD


class Pipeline:
    """A `Planner`. Each row of its queues is a frame, with a leading axis of one."""

    def __init__(self, walk: Callable[[Stride, Cues], Any], stride: Stride) -> None:
        self._walk, self._stride = walk, stride
        self._taken = self._skipped = self._given = 0
        self._window: deque[Cues] = deque(maxlen=PAST + 1 + FUTURE)
        self._unplanned: deque[tuple[Cues, Scene | None]] = deque()
        self._planned: deque[Any] = deque(maxlen=OVERLAP + 1 + _AHEAD)

    def push(self, sensors: Sensors, scene: Scene | None) -> None:
        cues = Cues(sensors.joint, sensors.world_from_head, sensors.ground, sensors.nearest)
        self._unplanned.append((cues, scene))
        self._window.append(cues)
        self._taken += 1
        if self._taken == FUTURE + 1:
            padded = _joined(self._window).padded(PAST, 0)
            self._window.extend(padded.at(slice(frame, frame + 1)) for frame in range(len(padded.joint)))
        if self._taken > FUTURE:
            self._plan(_joined(self._window))

    def skip(self) -> None:
        self._skipped += 1
        if self._unplanned and self._taken + self._skipped > FUTURE:
            padded = _joined(self._window).padded(PAST if self._taken <= FUTURE else 0, FUTURE)
            end = len(padded.joint) - len(self._unplanned) + 1
            self._plan(padded.at(slice(end - PAST - 1 - FUTURE, end)))

    def goal(self) -> tuple[Goal, Camera]:
        gait, cues, scene = _joined(self._planned)
        now = len(self._planned) - (self._taken - len(self._unplanned) - self._given)
        qpos, first, turn = assemble(gait, cues, scene), max(now - 1, 0), cues.world_from_head[[now]]
        self._given += 1
        camera = Camera(cues.joint[now] + rotations.rotate(turn, skeleton.EYES) - qpos[now, :3], turn)
        return Goal.at(Library.of([Motion(qpos[first:])]), np.array([now - first])), camera

    def _plan(self, window: Cues) -> None:
        self._stride, (gait, _) = self._walk(self._stride, window)
        self._planned.append((jax.tree.map(lambda values: np.asarray(values, float), gait), *self._unplanned.popleft()))


def _joined(rows: Any) -> Any:
    return jax.tree.map(lambda *parts: np.concatenate(parts), *rows)
