"""What every trained estimator offers."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Protocol

import numpy as np
from jaxtyping import Float

from egomjx.control.controller import Controller
from egomjx.control.goal import Goal
from egomjx.control.tracking import Guide
from egomjx.estimation import surroundings
from egomjx.estimation.sensors import Sensors, head_joint
from egomjx.learn.checkpoint import Checkpoint
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.motion.scene import Scene

HEAD_LIMIT = 0.5  # m. A body that keels over from a crouch stays near its target on average, but its head does not.


class Planner(Protocol):
    """A kinematic policy on a stream. What it takes and gives has a leading axis of one frame."""

    def push(self, sensors: Sensors, scene: Scene | None) -> None: ...

    def skip(self) -> None:
        """Lets a frame's time pass after the last one."""

    def goal(self) -> tuple[Goal, Any]:
        """For the frame that the delay has just let through, with its cue for the estimator's guide."""


class Estimator(ABC):
    """A pytree of weights that turns a head track into a plan: target poses for a controller."""

    policy: ClassVar[str]
    """As `train.kinpoly --policy` names it."""

    uses_hands: ClassVar[bool]

    starting: ClassVar[int] = 0
    """A stream's body is placed on its plan, and not simulated, until more poses than this have followed the first."""

    @property
    def uses_trackers(self) -> bool:
        """Whether it reads those on the hip and feet."""
        return False

    def poses(self, head: HeadTrack, scene: Scene | None = None, *, stepped: bool = True) -> list[Motion]:
        """Kinematic motions: one for each stretch of the track between its breaks.

        The scene is in the wearer's world, with or without an axis over the track's frames. Without `stepped`, the
        feet are left where they are guessed to be.
        """
        about = None
        if scene and scene.objects:
            about = surroundings.expected(scene.scaled(1 / head.scale), head_joint(head))
        sensors, motions = Sensors.of(head, about), []
        for frames in head.stretches:
            # Single precision would lose the steps of a track whose origin is kilometres away.
            origin, own_scene = sensors.joint[frames.start] * [1, 1, 0], about and about.at(frames)
            qpos = self.plan(sensors.at(frames).moved(-origin), own_scene and own_scene.moved(-origin), stepped)
            qpos[:, :3] += origin
            motions.append(Motion(qpos, head.name, head.scale, own_scene))
        return motions

    def controller(self) -> Controller:
        """What performs its plans, unless the user names another."""
        return Controller.load()

    def stream_controller(self, delay: int, assist: bool) -> Controller:
        """The same, for a stream."""
        return self.controller()

    @property
    def guide(self) -> Guide | None:
        """What corrects its plans for what the simulated body has done."""
        return None

    def cue(self, head: HeadTrack, plan: Motion, frames: slice) -> Any:
        """What its guide is told at each frame of a stretch."""
        return None

    @abstractmethod
    def plan(self, sensors: Sensors, scene: Scene | None, stepped: bool) -> Float[np.ndarray, "time 76"]:
        """For one unbroken stretch."""

    @abstractmethod
    def planner(self, delay: int) -> Planner: ...

    @abstractmethod
    def unregulated(self) -> "Estimator":
        """Without what dynamics-regulated training added."""

    @abstractmethod
    def to_checkpoint(self) -> Checkpoint: ...
