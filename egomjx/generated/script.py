"""What a person means to do: a list of actions, and the smooth curves that it becomes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.generated.curves import smooth
from egomjx.motion.motion import FPS

TRUNK = 0.95  # m: a straight trunk this long would lower the eyes as much as the curved spine and bowed head do.


class Arm(NamedTuple):
    """An arm's departure from hanging, in radians."""

    lift: float = 0.0
    """Of the upper arm, forwards from the vertical."""

    outward: float = 0.0
    """The bearing of that lift, away from the body's middle."""

    elbow: float = 0.0


@dataclass(frozen=True)
class Action:
    """One intention, held for a while. The default is to stand and look about."""

    seconds: float

    forward: float = 0.0
    """m/s."""

    left: float = 0.0
    """m/s."""

    turn: float = 0.0
    """rad/s, to the left."""

    drop: float = 0.0
    """About how far the head is lowered, in metres."""

    stoop: float = 1.0
    """The share of the drop that comes from bending over. The rest comes from the knees."""

    twist: float = 0.0
    """Of the chest and gaze, to the left."""

    look_down: float = 0.0
    """Added to the head's resting pitch."""

    glance: float = 1.0
    """How widely the gaze wanders, from 0 to 1."""

    arms: tuple[Arm, Arm] = (Arm(), Arm())
    """Left and right."""


@dataclass(frozen=True, eq=False)
class Commands:
    """The actions at every frame, each blended into the next."""

    path: Float[np.ndarray, "time"]
    """Where on the floor the person means to be, as complex x + iy."""

    heading: Float[np.ndarray, "time"]
    speed: Float[np.ndarray, "time"]

    pace: Float[np.ndarray, "time"]
    """The forward speed that calls for the same cadence. Steps backwards, sideways and round are shorter."""

    squat: Float[np.ndarray, "time"]
    """How far the pelvis is lowered."""

    lean: Float[np.ndarray, "time"]
    """The trunk's angle from the vertical."""

    twist: Float[np.ndarray, "time"]
    look_down: Float[np.ndarray, "time"]
    glance: Float[np.ndarray, "time"]

    arms: Float[np.ndarray, "time 2 3"]
    """The fields of `Arm`, left and right."""

    def __len__(self) -> int:
        return len(self.path)

    @classmethod
    def of(cls, actions: Sequence[Action]) -> "Commands":
        ends = np.round(np.cumsum([action.seconds for action in actions]) * FPS).astype(int)

        def blend(values: list, seconds: float) -> np.ndarray:
            return smooth(np.repeat(values, np.diff(ends, prepend=0), axis=0).astype(float), seconds)

        # The blur sets the acceleration: reaching a brisk walk takes two or three steps.
        velocity = blend([(action.forward, action.left) for action in actions], 0.4) @ [1, 1j]
        turn = blend([action.turn for action in actions], 0.25)
        heading = np.cumsum(turn) / FPS
        return cls(
            path=np.cumsum(velocity * np.exp(1j * heading)) / FPS,
            heading=heading,
            speed=np.abs(velocity),
            pace=np.linalg.norm([np.maximum(velocity.real, -1.8 * velocity.real), 3.2 * velocity.imag, turn], axis=0),
            squat=blend([action.drop * (1 - action.stoop) for action in actions], 0.32),
            lean=blend([np.arccos(1 - action.drop * action.stoop / TRUNK) for action in actions], 0.32),
            twist=blend([action.twist for action in actions], 0.3),
            look_down=blend([action.look_down for action in actions], 0.2),
            glance=blend([action.glance for action in actions], 0.3),
            arms=blend([action.arms for action in actions], 0.24),
        )
