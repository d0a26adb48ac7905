"""Poses at uneven times, and the record of what was found out about them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from egomjx.body import rotations
from egomjx.errors import InputError
from egomjx.motion.motion import FPS

_DENSE = 1 / 25  # s. Straight lines between poses this close stay within 2 mm of a head in free fall.


class Poses(NamedTuple):
    """A device's path."""

    time: Float[np.ndarray, "pose"]
    position: Float[np.ndarray, "pose 3"]
    world_from_device: Float[np.ndarray, "pose 4"]

    row: Int[np.ndarray, "pose"] | None = None
    """Each pose's place in its log, by which whatever was logged beside it is found after the repairs."""

    def take(self, which: np.ndarray) -> "Poses":
        """Some of the poses, by a mask or by indices."""
        row = None if self.row is None else self.row[which]
        return Poses(self.time[which], self.position[which], self.world_from_device[which], row)

    def resampled(self) -> "Poses":
        """Thirty a second from the first pose on. The times must be in seconds and rising."""
        frames = int((self.time[-1] - self.time[0]) * FPS + 0.05) + 1  # A rounded last time still gets its frame.
        time = np.minimum(self.time[0] + np.arange(frames) / FPS, self.time[-1])
        values = np.hstack([self.position, rotations.continuous(self.world_from_device)])
        if np.median(np.diff(self.time)) > _DENSE:
            from scipy.interpolate import PchipInterpolator  # Slow to import, and seldom needed.

            values = PchipInterpolator(self.time, values)(time)
        else:
            values = np.stack([np.interp(time, self.time, column) for column in values.T], axis=1)
        return Poses(time, values[:, :3], rotations.normalize(values[:, 3:]))


@dataclass(eq=False)
class Findings:
    """What has been read, assumed and repaired so far."""

    source: str

    facts: dict[str, object] = field(default_factory=dict)
    """For programs."""

    notes: list[str] = field(default_factory=list)
    """For people, a sentence each."""

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(self.source, cause, remedy)


def counted(count: int | np.integer, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
