"""What the kinematic policy is told of the head: a window from 2 s ago to 1 s ahead."""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int

from egomjx.body import rotations
from egomjx.body.arrays import Array, namespace
from egomjx.control.features import POINT, Feature, vector
from egomjx.estimation.sensors import WALKING_HEIGHT
from egomjx.estimation.surroundings import Nearest, blurred_ground
from egomjx.motion.motion import FPS
from egomjx.motion.scene import Scene

OFFSETS = np.array([-60, -45, -33, -24, -17, -12, -8, -5, -2, 0, 2, 4, 6, 9, 12, 16, 20, 25, 30])
NOW = int(np.argmax(OFFSETS == 0))

_SPAN = 2  # Frames on each side of a second difference. A wider one hides a tracker's jitter, and the steps too.
PAST, FUTURE = int(_SPAN - OFFSETS[0]), int(_SPAN + OFFSETS[-1])


class Window(NamedTuple):
    """The cues about one frame, in the world frame."""

    joint: Float[Array, "... offsets 3"]

    acceleration: Float[Array, "... offsets 3"]
    """Its bob tells when a foot lands, and its sway which one."""

    world_from_head: Float[Array, "... offsets 4"]
    ground: Float[Array, "... offsets"]

    unrest: Float[Array, "... 3 2"]
    """The head's mean acceleration and rate of turn in each second of the window."""

    nearest: Nearest

    def features(self, heading: Float[Array, ""], chosen: slice = slice(None)) -> list[Feature]:
        """In a heading's frame, scaled to about 1. `chosen` picks among OFFSETS."""
        xp, here = namespace(self.joint), self.joint[NOW]
        heading_from_world, seconds = rotations.about(rotations.Z, -heading), (np.abs(OFFSETS[chosen, None]) + 3) / FPS
        heading_from_head = rotations.multiply(heading_from_world, self.world_from_head[chosen])
        path = rotations.rotate(heading_from_world, self.joint[chosen] - here) / seconds
        jolts = xp.arcsinh(rotations.rotate(heading_from_world, self.acceleration[chosen]))
        return [
            vector("head_height", 6 * (here[2] - self.ground[NOW] - WALKING_HEIGHT), [1]),
            vector("head_path", path * np.array([1.5, 3, 5]), POINT),
            vector("head_acceleration", jolts, POINT),
            vector("gaze", rotations.rotate(heading_from_head, rotations.X), POINT),
            vector("head_roll", 2 * rotations.rotate(heading_from_head, rotations.Y)[:, 2], [-1]),
            vector("ground", 8 * (self.ground[chosen] - self.ground[NOW]), [1]),
            vector("unrest", xp.log(0.3 + self.unrest), [1]),
            *self.nearest.features(heading),
        ]


class Cues(NamedTuple):
    """A head track and its surroundings at the humanoid's size, in the world frame."""

    joint: Float[Array, "time 3"]
    """The top of the neck. Unlike the eyes, it stays put when the wearer looks about."""

    world_from_head: Float[Array, "time 4"]
    ground: Float[Array, " time"]
    nearest: Nearest

    @classmethod
    def of(cls, joint: Float[np.ndarray, "time 3"], turn: Float[np.ndarray, "time 4"], scene: Scene | None) -> "Cues":
        scene = Scene.empty(1).lasting(len(joint)) if scene is None else scene
        return cls(joint, turn, blurred_ground(scene, joint), Nearest.of(scene, joint))

    def at(self, frames: Array | slice) -> "Cues":
        return jax.tree.map(lambda values: values[frames], self)

    def padded(self, before: int = PAST, after: int = FUTURE) -> "Cues":
        """With frames added at each end, in which the head carries on as it was going."""
        cues = self.at(np.clip(np.arange(-before, len(self.joint) + after), 0, len(self.joint) - 1))
        # Only the first FUTURE frames shape the past, as they are all that a stream has when it starts.
        past = np.pad(self.joint[: FUTURE + 1], ((before, 0), (0, 0)), "reflect", reflect_type="odd")[:before]
        rest = np.pad(self.joint, ((0, after), (0, 0)), "reflect", reflect_type="odd")
        return cues._replace(joint=np.concatenate([past, rest]))

    def windows(self) -> Window:
        """One for each frame that has PAST frames before it and FUTURE after."""
        xp, span = namespace(self.joint), 2 * _SPAN
        acceleration = (self.joint[span:] - 2 * self.joint[_SPAN:-_SPAN] + self.joint[:-span]) * (FPS / _SPAN) ** 2
        spin = rotations.difference(self.world_from_head[span:], self.world_from_head[:-span]) * FPS / span
        so_far = xp.cumsum(xp.linalg.norm(xp.stack([acceleration, spin], axis=1), axis=-1), axis=0)
        frames: Int[np.ndarray, "time 1"] = np.arange(PAST, len(self.joint) - FUTURE)[:, None]
        unrest = xp.diff(so_far[frames - _SPAN + np.arange(OFFSETS[0], OFFSETS[-1] + 1, FPS)], axis=1) / FPS
        taken = frames + OFFSETS
        nearest = Nearest(*(values[frames[:, 0]] for values in self.nearest))
        turns, ground = self.world_from_head[taken], self.ground[taken]
        return Window(self.joint[taken], acceleration[taken - _SPAN], turns, ground, unrest, nearest)


EXAMPLE: Window = jax.tree.map(
    lambda values: values[0], Cues.of(np.zeros((1, 3)), rotations.IDENTITY[None], None).padded().windows()
)
"""A window from which the networks' layouts are read."""
