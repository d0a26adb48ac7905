"""The way back from our frames to a recording's own clock and world."""

from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Bool, Float


@dataclass(frozen=True, eq=False)
class Source:
    """For each frame of a head track: when it is in the log, and how our world lies in the log's.

    Whatever a repair takes out of the track is put in here: a shortened gap, a teleport, a snap turn or a ride.
    """

    time: Float[np.ndarray, "time"]
    """Seconds on the log's own clock. It leaps where a pause was shortened, and where the clock was set back."""

    log_from_world: Float[np.ndarray, "time 3 3"]
    """Takes our directions to the log's axes. Its determinant is -1 for a left-handed log."""

    origin: Float[np.ndarray, "time 3"]
    """Where our origin is, in the log's axes and in metres."""

    unit: float = 1.0
    """The metres in one of the log's units of length."""

    rate: float | None = None
    """The log's usual poses a second."""

    tracked: Bool[np.ndarray, "time"] | None = None
    """False for the frames that bridge a long gap, of which the log says nothing. None if that is not known."""

    @classmethod
    def timed(cls, time: Float[np.ndarray, "time"], rate: float | None = None) -> "Source":
        """For a recording that has a clock and no world of its own, as a video has."""
        return cls(time, np.tile(np.eye(3), (len(time), 1, 1)), np.zeros((len(time), 3)), rate=rate)

    def __getitem__(self, frames: slice | np.ndarray) -> "Source":
        time, tracked = self.time[frames], None if self.tracked is None else self.tracked[frames]
        log_from_world, origin = self.log_from_world[frames], self.origin[frames]
        return replace(self, time=time, log_from_world=log_from_world, origin=origin, tracked=tracked)

    def directions(self, vectors: Float[np.ndarray, "time ... 3"]) -> Float[np.ndarray, "time ... 3"]:
        """Each frame's vectors, such as forces, in the log's axes."""
        return np.einsum("tij,t...j->t...i", self.log_from_world, vectors)

    def points(self, positions: Float[np.ndarray, "time ... 3"]) -> Float[np.ndarray, "time ... 3"]:
        """Each frame's positions in the wearer's world, in the log's axes and about its origin. They stay in metres."""
        return self.directions(positions) + np.expand_dims(self.origin, tuple(range(1, positions.ndim - 1)))
