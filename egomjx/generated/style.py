"""How one person's way of moving differs from another's."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Style:
    """Habits that hold for a whole clip, in metres, seconds and radians."""

    walk_ratio: float
    """Step length over steps a second, which people keep nearly constant across speeds."""

    slowest_cadence: float
    """Steps a second. Below it, only the steps shorten."""

    walking_width: float
    """Between the ankles."""

    standing_width: float

    toe_out: float
    """Of each foot from the heading."""

    clearance: float
    """How high a foot is lifted."""

    knee_bend: float
    """The least that a knee is ever bent."""

    hip_swing: float
    """The pelvis's turn for each metre that one foot is ahead of the other."""

    hip_drop: float
    """The pelvis's roll when one leg bears all the weight."""

    shoulder_roll: float
    """The chest's roll towards the leading foot, for each metre of its lead."""

    steadying: float
    """The trunk's tilt for each metre that the centre of mass strays from its smoothed path."""

    slouch: float
    """The upper back's forward curve."""

    arm_swing: float
    """A shoulder's swing for each metre that one foot is ahead of the other."""

    arm_spread: float
    """Of a hanging arm from the vertical."""

    elbow_bend: float
    """Of a hanging arm."""

    look_down: float
    """The head's resting pitch."""

    fixation: float
    """The mean time for which the head rests between glances."""

    @classmethod
    def draw(cls, random: np.random.Generator) -> "Style":
        between = random.uniform
        return cls(
            walk_ratio=between(0.31, 0.37),
            slowest_cadence=between(1.35, 1.7),
            walking_width=between(0.135, 0.18),
            standing_width=between(0.18, 0.28),
            toe_out=between(0.03, 0.18),
            clearance=between(0.04, 0.06),
            knee_bend=between(0.1, 0.18),
            hip_swing=between(0.08, 0.2),
            hip_drop=between(0.025, 0.06),
            shoulder_roll=between(0.03, 0.09),
            steadying=between(1.4, 2.6),
            slouch=between(-0.04, 0.16),
            arm_swing=between(0.12, 0.5),
            arm_spread=between(0.12, 0.22),
            elbow_bend=between(0.25, 0.65),
            look_down=between(-0.03, 0.25),
            fixation=between(0.5, 1.8),
        )
