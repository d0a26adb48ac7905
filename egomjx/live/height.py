"""The wearer's height, from the level of the eyes as the frames come."""

import numpy as np

from egomjx.body import rotations, skeleton
from egomjx.live.poses import Frame
from egomjx.motion.motion import FPS
from egomjx.recordings.levels.floor import EYE_LEVEL, HEIGHTS

_FRAMES = 2 * FPS
_SLOUCH = 0.01  # m below bolt upright, standing at ease.
_SHORTEST = 1.4  # m. Whoever seems shorter is taken for an adult who sits, or a headset on a desk.
_STEADY = 0.06  # m, within which the eyes stay in standing or walking.
_WORN = 0.002  # m. In two seconds, anyone who stands sways by more.
_TALLER = 0.1  # m. Tiptoe raises the eyes by less.


class HeightGauge:
    """Judges by the first two seconds, and again if the wearer turns out not to have been standing in them."""

    def __init__(self) -> None:
        self.height: float | None = None

        self.measured = False
        """False while the height is a guess, as the wearer has not been seen to stand."""

        self._frames: list[Frame] = []

    def add(self, frame: Frame) -> None:
        self._frames.append(frame)
        if len(self._frames) < _FRAMES:
            return
        position = np.array([each.position for each in self._frames])
        turn = np.array([each.world_from_head for each in self._frames])
        self._frames.clear()
        levels = position[:, 2] - rotations.rotate(turn, skeleton.EYES)[:, 2] + skeleton.EYES[2] + _SLOUCH
        low, high = np.quantile(levels, [0.1, 0.9])
        height = float(high / EYE_LEVEL)
        plausible = _SHORTEST < height < HEIGHTS[1]
        stands = plausible and high - low < _STEADY and np.ptp(position, axis=0).max() > _WORN
        if stands and (self.height is None or not self.measured or height > self.height + _TALLER):
            self.height, self.measured = height, True
        elif self.height is None:
            self.height = height if plausible else skeleton.STATURE
