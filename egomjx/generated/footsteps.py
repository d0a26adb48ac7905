"""When and where the feet land. Places on the floor are complex numbers, x + iy, so a turn is a product."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.generated.script import Commands
from egomjx.generated.style import Style
from egomjx.motion.motion import FPS

SIDES = np.array([1, -1])
"""The sign of y on the left and on the right."""

NARROWEST = 0.135  # m between the ankles, across the heading. Any less and the thighs brush.
SPLAY = (-0.25, 1.2)  # rad between the feet, from toes together to toes apart.
LONGEST_SWING = 0.46  # s. Slow walkers spend their extra time on both feet.
LONGEST_STEP = 0.68  # m. Past it, these legs would make the body bounce.
SWING_SHARE = 0.82  # Of a step's time, at ordinary speeds.
TOLERANCE = 0.07  # m: a foot this near where it should be is not worth moving.
TURN_RADIUS = 0.3  # m/rad, to weigh a foot's wrong heading against its wrong place.


class Footprint(NamedTuple):
    """A foot set down flat."""

    place: complex
    """Under the ankle."""

    yaw: float

    height: float = 0.0
    """Of the step that it is on."""


@dataclass(frozen=True)
class Step:
    """One foot's swing from one footprint to the next, while the other bears the weight."""

    foot: int
    """0 for the left and 1 for the right."""

    lift: float
    """When it leaves the floor, in seconds."""

    land: float
    start: Footprint
    end: Footprint

    support: Footprint
    """The other foot."""

    @property
    def rise(self) -> float:
        """How far above the supporting foot it lands."""
        return self.end.height - self.support.height

    def phase(self, frames: int) -> Float[np.ndarray, "time"]:
        """0 until it lifts, and 1 from when it lands."""
        return np.clip((np.arange(frames) / FPS - self.lift) / (self.land - self.lift), 0, 1)

    def lead(self, footprint: Footprint) -> float:
        """How far a footprint is ahead of the supporting foot."""
        return ((footprint.place - self.support.place) * np.exp(-0.5j * (footprint.yaw + self.support.yaw))).real


class Plan(NamedTuple):
    stance: tuple[Footprint, Footprint]
    """Left and right, before the first step."""

    steps: list[Step]


def plan(commands: Commands, style: Style, random: np.random.Generator) -> Plan:
    """Steps that keep the feet under the commanded path, and none while it is still."""
    times = np.arange(len(commands)) / FPS
    width = style.walking_width + (style.standing_width - style.walking_width) * np.exp(-3 * commands.speed)
    places = commands.path + 0.5j * SIDES[:, None] * width * np.exp(1j * commands.heading)
    yaws = commands.heading + SIDES[:, None] * style.toe_out

    def wanted(time: float) -> list[Footprint]:
        return [Footprint(np.interp(time, times, places[i]), np.interp(time, times, yaws[i])) for i in range(2)]

    def roughly(footprint: Footprint, pace: float) -> Footprint:
        """The brisker the walk, the more regular."""
        x, y, yaw = random.uniform(-1, 1, 3) * [0.025, 0.012, 0.06] / (1 + pace**2)
        return Footprint(footprint.place + complex(x, y) * np.exp(1j * footprint.yaw), footprint.yaw + yaw)

    feet = [roughly(footprint, 0) for footprint in wanted(0)]
    stance, steps = (feet[0], feet[1]), []
    time, foot, standing = 0.2, int(random.integers(2)), True
    while time < times[-1]:
        pace = np.interp([time, time + LONGEST_SWING], times, commands.pace).max()
        cadence = max(style.slowest_cadence, np.sqrt(pace / style.walk_ratio), pace / LONGEST_STEP)
        period = random.uniform(0.98, 1.02) / cadence
        swing = min(SWING_SHARE * period, LONGEST_SWING)
        # A foot is put where the body will be halfway through its time on the floor.
        midstance = time + swing / 2 + period
        targets = wanted(midstance)
        error = max(
            abs(a.place - b.place) + TURN_RADIUS * abs(a.yaw - b.yaw) for a, b in zip(targets, feet, strict=True)
        )
        # One who sets off briskly waits until the first step can be a long one.
        if error < TOLERANCE + standing * 0.3 * np.interp(midstance, times, commands.speed):
            time, standing = time + 0.1, True
            continue
        if standing:
            foot = _leading_foot(feet, targets, foot)
        end = _beside(roughly(targets[foot], pace), feet[1 - foot], SIDES[foot])
        steps.append(Step(foot, time, time + swing, feet[foot], end, feet[1 - foot]))
        feet[foot] = end
        time, foot, standing = time + period, 1 - foot, False
    return Plan(stance, steps)


def _leading_foot(feet: list[Footprint], targets: list[Footprint], otherwise: int) -> int:
    """A side step or a turn starts with the foot on that side."""
    leftward = sum(
        ((target.place - foot.place) * np.exp(-1j * (foot.yaw + feet[1 - index].yaw) / 2)).imag
        + TURN_RADIUS * (target.yaw - foot.yaw)
        for index, (foot, target) in enumerate(zip(feet, targets, strict=True))
    )
    return otherwise if abs(leftward) < TOLERANCE else int(leftward < 0)


def _beside(target: Footprint, support: Footprint, side: int) -> Footprint:
    """The nearest footprint to the target that neither crosses the other foot nor twists the hips too far."""
    splay = min(max(side * (target.yaw - support.yaw), SPLAY[0]), SPLAY[1])
    outward = side * 1j * np.exp(1j * (support.yaw + side * splay / 2))
    # Feet at an angle bring their heels or their toes together.
    narrowest = NARROWEST + max(0.04 * (splay - 0.3), -0.17 * splay, 0)
    shortfall = narrowest - ((target.place - support.place) / outward).real
    return Footprint(target.place + max(shortfall, 0) * outward, support.yaw + side * splay)
