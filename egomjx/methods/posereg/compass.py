"""Holding the regressed heading to the camera's own turn, which geometry measures far better than a network does."""

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, rotations, skeleton
from egomjx.estimation.gait import orientation
from egomjx.methods.posereg import states
from egomjx.methods.posereg.states import States
from egomjx.motion.motion import FPS

_GAIN = 0.05  # The share of the lag that is made up in a frame. A glance is over before the pelvis has followed it.
_TURN = states.joined(spin=np.array([0, 0, 1.0]))


class Compass:
    """Takes a video's frames in order, in pieces of any length. No frame's correction depends on a later frame."""

    def __init__(self) -> None:
        self._last: States | None = None

        self._lag = 0.0
        """The radians by which the camera has turned further left than the body's head."""

    def corrected(self, said: States, flow: Float[np.ndarray, "time size"]) -> States:
        """The regressor's states, with the turn added that makes their head keep up with the camera."""
        first = self._last is None
        both, self._last = np.concatenate([said[:1] if self._last is None else self._last, said]), said[-1:]
        qpos, following = states.poses(both)
        neck = np.unwrap(rotations.heading(kinematics.forward(qpos).world_from_body[:, skeleton.HEAD]))
        regressed = rotations.heading(following[:-1, 3:7]) + np.diff(neck)
        tilted = orientation(np.zeros(len(said)), states.parts(both[:-1].astype(float))["head_tilt"])
        measured = rotations.heading(rotations.multiply(tilted, rotations.from_rotvec(flow[:, :3].astype(float) / FPS)))
        turns = np.zeros(len(said))
        for frame in range(int(first), len(said)):
            self._lag += measured[frame] - regressed[frame]
            turns[frame] = _GAIN * self._lag
            self._lag -= turns[frame]
        return (said + np.outer(FPS * turns, _TURN)).astype(np.float32)
