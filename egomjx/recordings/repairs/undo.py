"""What the repairs took out of a track, found by comparing its poses before and after them.

So a repair need only keep each pose's `row`, and turn the world about nothing but the vertical.
"""

import numpy as np
from jaxtyping import Bool, Float

from egomjx.body import rotations
from egomjx.motion.motion import FPS
from egomjx.recordings.poses import Poses
from egomjx.recordings.repairs.clock import LONG_GAP

# A step of the correction is sudden when it differs by this much from the steps at both sides of it.
_LEAP, _TWIST = 0.05, 0.1  # m, rad


def times(poses: Poses, stamps: Float[np.ndarray, "row"], at: Float[np.ndarray, "frame"]) -> Float[np.ndarray, "frame"]:
    """The frames' times on the clock of `stamps`. What was cut from a pause is passed over where tracking resumes."""
    before = _before(poses, at)
    return stamps[poses.row][before] + (at - poses.time[before])


def tracked(poses: Poses, at: Float[np.ndarray, "frame"]) -> Bool[np.ndarray, "frame"]:
    """Whether each frame is outside the long gaps."""
    before = _before(poses, at)
    return (np.diff(poses.time, append=poses.time[-1])[before] <= LONG_GAP) | (at - poses.time[before] < 0.5 / FPS)


def transforms(
    logged: Poses, repaired: Poses, at: Float[np.ndarray, "frame"]
) -> tuple[Float[np.ndarray, "frame 3 3"], Float[np.ndarray, "frame 3"]]:
    """For frames at these times, the turn and then the shift that take the repaired world to the logged one.

    They change smoothly between poses, as on a ride, but no frame lies half-way through a teleport or a snap turn.
    """
    turn = rotations.multiply(logged.world_from_device[repaired.row], rotations.inverse(repaired.world_from_device))
    # It is the head's shift that is interpolated: the origin's is large wherever the head turns far from it.
    shift = logged.position[repaired.row] - repaired.position
    yaw, seconds = np.unwrap(rotations.heading(turn)), np.diff(repaired.time)
    before = _before(repaired, at)
    step, after = np.minimum(before, len(seconds) - 1), np.minimum(before + 1, len(seconds))
    share = (at - repaired.time[before]) / seconds[step]
    sudden = _sudden(shift, seconds, _LEAP) | _sudden(yaw[:, None], seconds, _TWIST)
    share = np.where(sudden[step], np.round(share), share) * (seconds[step] <= LONG_GAP)

    def between(values: np.ndarray) -> np.ndarray:
        return values[before] + (share * (values[after] - values[before]).T).T

    turn, pivot = rotations.about(rotations.Z, between(yaw)), between(repaired.position)
    return rotations.to_matrix(turn), pivot + between(shift) - rotations.rotate(turn, pivot)


def _before(poses: Poses, at: Float[np.ndarray, "frame"]) -> np.ndarray:
    return np.searchsorted(poses.time, at + 1e-6, side="right") - 1


def _sudden(values: Float[np.ndarray, "pose n"], seconds: Float[np.ndarray, "step"], least: float) -> np.ndarray:
    rates = np.diff(values, axis=0) / seconds[:, None]
    changes = np.linalg.norm(np.diff(rates, axis=0, prepend=0, append=0), axis=1)
    return np.minimum(changes[:-1], changes[1:]) * seconds > least
