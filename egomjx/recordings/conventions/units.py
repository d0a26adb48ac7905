"""The unit of length, from how fast a head moves and how far it moves as it turns."""

import numpy as np
from jaxtyping import Float
from scipy.ndimage import uniform_filter1d

from egomjx.body import rotations
from egomjx.motion.motion import FPS
from egomjx.recordings.levels.floor import HUMAN_EYES
from egomjx.recordings.poses import Poses

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
"""In each unit."""

FASTEST = 11.0  # m/s, a sprinter.

_SLOWEST, _ROOM = 0.25, 2.5  # m/s, m
_STEP, _BOB = 0.7, 0.003  # m. A step's length, and less than any walker's head strays from its mean level.
_COAST = 3.0  # s. No walker's speed is more than this times the head's acceleration.
_RARITY = {"m": 0.0, "cm": 1.0, "mm": 1.0, "in": 4.0, "ft": 4.5}  # Like every cost here, in units of log odds.
_LEVER = 0.45  # m/rad: a head's linear acceleration over its angular, typically.
_SPAN = 3  # Frames. Differences over a tenth of a second pass over a tracker's jitter.


def speed(frames: Poses) -> float:
    """What the device exceeds a tenth of the time, in its own unit a second."""
    span = min(_SPAN, len(frames.time) - 1)
    steps = np.linalg.norm(frames.position[span:] - frames.position[: len(frames.time) - span], axis=1)
    return float(np.quantile(steps, 0.9)) * FPS / max(span, 1)


def creeping_pace(position: Float[np.ndarray, "frame 3"]) -> float | None:
    """The top speed of a head that crosses a room without ever nearing a walk's pace, which no wearer does."""
    ways = np.linalg.norm(position[FPS:] - position[:-FPS], axis=1)
    pace = float(np.quantile(ways, 0.99)) if len(ways) else np.inf
    if pace >= _SLOWEST or np.linalg.norm(np.ptp(position[:, :2], axis=0)) <= _ROOM:
        return None
    # Whatever the clock says, a walker bobs with each step's length. A head that does not is on a slow ride.
    way = np.append(0, np.cumsum(np.linalg.norm(np.diff(position[:: FPS // 3, :2], axis=0), axis=1)))
    height = np.interp(np.arange(0, way[-1], _STEP / 15), way, position[:: FPS // 3, 2])
    return pace if np.median(np.abs(height - uniform_filter1d(height, 15))) > _BOB else None


def guess_unit(frames: Poses) -> str:
    """The likeliest unit of a path at 30 frames a second."""
    if len(frames.time) <= 2 * _SPAN:
        return "m"
    moves = frames.position[_SPAN:] - frames.position[:-_SPAN]
    turns = rotations.difference(frames.world_from_device[_SPAN:], frames.world_from_device[:-_SPAN])
    linear, angular = (np.quantile(np.linalg.norm(x[_SPAN:] - x[:-_SPAN], axis=1), 0.75) for x in (moves, turns))
    fast = min(speed(frames), _COAST * linear * (FPS / _SPAN) ** 2)  # A ride's speed says nothing of the unit.
    low, high = np.quantile(frames.position, [0.05, 0.9], axis=0)

    def cost(unit: str) -> float:
        metres = METRES[unit]
        total = _RARITY[unit] + surprise(fast * metres, 0.9, 1.2) + 20 * (fast * metres > FASTEST)
        if angular > 1e-4:
            total += surprise(linear * metres / angular, _LEVER, 0.6)
        # Most worlds have their floor at 0, and then one coordinate stays at the height of a person's eyes.
        eyes = (high * metres > 1.3) & (high * metres < HUMAN_EYES[1] - 0.2) & (low > 0.4 * high)
        return total - 3.5 * eyes.any()

    return min(METRES, key=cost)


def surprise(value: float, typical: float, spread: float) -> float:
    """The negative log density of a value whose logarithm has Student's distribution, with 5 degrees of freedom."""
    return 3 * float(np.log1p((np.log(max(value, 1e-12) / typical) / spread) ** 2 / 5))
