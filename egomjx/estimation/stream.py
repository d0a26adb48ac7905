"""Estimation while the head is still moving."""

from collections import deque
from dataclasses import dataclass, field
from numbers import Integral

import jax
import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from egomjx.body import kinematics, rotations, skeleton
from egomjx.control.closed_loop import ClosedLoop
from egomjx.control.controller import Controller
from egomjx.control.tracking import Frame, tracking_loop
from egomjx.errors import InputError
from egomjx.estimation import surroundings
from egomjx.estimation.estimator import HEAD_LIMIT, Estimator
from egomjx.estimation.sensors import Sensors, head_joint
from egomjx.motion.head import Hands, HeadTrack, Trackers
from egomjx.motion.motion import Motion
from egomjx.motion.scene import Scene
from egomjx.physics.backends import Backend
from egomjx.physics.loads import Replay


@dataclass(frozen=True, eq=False)
class Body:
    """The simulated humanoid at one frame of a stream."""

    frame: int

    qpos: Float[np.ndarray, "76"]
    """At the humanoid's own size, as in a `Motion`."""

    joints: Float[np.ndarray, "24 3"]
    """In the wearer's world."""

    assist: Float[np.ndarray, "6"]

    reset: bool
    """It had fallen, and was put back on its target."""

    scene: Scene | None
    """In the wearer's world."""

    replay: Replay | None = field(default=None, repr=False)
    """What `estimate` reads the forces from. A stream gives none, as they are smoothed over later frames too."""


class Stream:
    """Takes 30 poses a second, in the conventions of `HeadTrack`, and gives each one's body `delay` frames later.

    It compiles when it is made, and its memory does not grow. No seat or stair is inferred, as that takes longer than
    the delay to tell.
    """

    DELAY = 45
    """The default and the longest. It gives nearly what `estimate` does."""

    def __init__(
        self,
        height: float = skeleton.STATURE,
        estimator: Estimator | None = None,
        controller: Controller | None = None,
        *,
        delay: int = DELAY,
        scene: Scene | None = None,
        assist: bool = True,
        backend: Backend = "auto",
    ) -> None:
        if not 0.5 < height < 2.8:
            raise InputError(f"height {height}", "no wearer is that tall", "Give it in metres.")
        if not isinstance(delay, Integral) or not 0 <= delay <= self.DELAY:
            raise InputError(f"--delay {delay}", "it is out of range", f"Give whole frames, from 0 to {self.DELAY}.")
        self.delay: int = int(delay)
        self._height: float = height
        self._scale: float = height / skeleton.STATURE
        self._estimator: Estimator = estimator or self.default_estimator()
        self._first_scene: Scene | None = scene.scaled(1 / self._scale) if scene and scene.objects else None
        controller = controller or self._estimator.stream_controller(self.delay, assist)
        self._loop: ClosedLoop = tracking_loop(controller, self._estimator.guide, assist, backend, HEAD_LIMIT)
        self.restart()
        for _ in range(self.delay + 2):
            self.push([0, 0, 0.93 * height], rotations.IDENTITY)
        self.restart()

    @staticmethod
    def default_estimator() -> Estimator:
        """This package knows no method. `egomjx.Stream` supplies the shipped one."""
        raise TypeError("an estimator is required")

    def restart(self) -> None:
        """Forgets the past, as after a jump in tracking. The next pose is frame 0, and no body is owed."""
        self._planner, self._scene = self._estimator.planner(self.delay), self._first_scene
        self._scenes: deque[Scene | None] = deque()
        self._origin = self._joint = np.zeros(3)
        self._taken, self._finished = 0, False

    def push(
        self,
        position: ArrayLike,
        world_from_head: ArrayLike,
        hands: Hands | ArrayLike | None = None,
        trackers: Trackers | None = None,
    ) -> Body | None:
        """Takes the next pose. Gives None for the first `delay`.

        `hands` is the left one's position and the right one's, with NaN for one that is not tracked, or one frame of
        a `Hands`. `trackers` is one frame of a `Trackers`.
        """
        head = self._checked(position, world_from_head, hands, trackers)
        (joint,) = head_joint(head)
        if not self._taken:  # Single precision would lose the steps of a track whose origin is kilometres away.
            self._origin = joint * [1, 1, 0]
        elif self._scene:
            self._scene = surroundings.pushed(self._scene, self._joint, joint)
        self._joint, self._taken, scene = joint, self._taken + 1, self._scene and self._scene.lasting(1)
        self._scenes.append(scene and scene.moved(-self._origin))
        self._planner.push(Sensors.of(head, scene).moved(-self._origin), self._scenes[-1])
        return self._perform() if self._taken > self.delay else None

    def finish(self) -> list[Body]:
        """Ends the stream, and gives the bodies that are still owed."""
        self._finished, bodies, waited = True, [], self._taken
        while self._scenes:
            self._planner.skip()
            if (waited := waited + 1) > self.delay:
                bodies.append(self._perform())
        return bodies

    def _checked(
        self,
        position: ArrayLike,
        world_from_head: ArrayLike,
        hands: Hands | ArrayLike | None,
        trackers: Trackers | None,
    ) -> HeadTrack:
        if self._finished:
            raise InputError("the stream", "it has been finished", "Make a new one.")
        source, eyes, turn = (
            f"pose {self._taken} of the stream",
            *(np.asarray(x, float) for x in (position, world_from_head)),
        )
        if (eyes.shape, turn.shape) != ((3,), (4,)) or not np.isfinite([*eyes, *turn]).all() or not turn.any():
            remedy = "Give three finite coordinates and a wxyz quaternion. The stream is as it was."
            raise InputError(source, "it is not a pose", remedy)
        if hands is not None and not isinstance(hands, Hands):
            hands = Hands(np.asarray(hands, float), np.ones(2, bool))
        if hands is not None and (hands.position.shape, hands.tracked.shape) != ((2, 3), (2,)):
            remedy = "Give two rows of three coordinates, with NaN for a lost hand. The stream is as it was."
            raise InputError(source, "its hands are not one frame's two positions", remedy)
        if trackers is not None and (not isinstance(trackers, Trackers) or trackers.joints.shape != (3, 3)):
            remedy = "Give one frame of a `Trackers`, such as head.trackers.at(0). The stream is as it was."
            raise InputError(source, "its trackers are not one frame's", remedy)
        hands, trackers = hands and hands.at(None), trackers and trackers.at(None)
        return HeadTrack(eyes[None], rotations.normalize(turn)[None], self._height, hands=hands, trackers=trackers)

    def _perform(self) -> Body:
        frame, (goal, cue) = self._taken - len(self._scenes), self._planner.goal()
        placed = not frame or self._taken <= self._estimator.starting + 1
        begins, gravity = np.array([placed]), 1 / np.array([self._scale], np.float32)
        record = self._loop.step(Frame(jax.tree.map(np.asarray, goal), begins, self._scenes.popleft(), cue, gravity))
        done = Motion(record.qpos.astype(float), scene=record.scene).moved(self._origin)
        joints, about = kinematics.forward(done.qpos[0]).joints, done.scene and done.scene.at(0).scaled(self._scale)
        fell = bool(record.fell[0])
        return Body(frame, done.qpos[0], joints * self._scale, record.assist[0], fell, about, record.replay)
