"""Walks up onto a platform or a short stair, and mostly down the far side."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from numpy.random import Generator

from egomjx.body import rotations
from egomjx.generated.curves import smooth
from egomjx.generated.feet import BALL, HEEL, Feet
from egomjx.generated.footsteps import Footprint, Plan, Step
from egomjx.generated.objects import approach
from egomjx.generated.script import Action
from egomjx.generated.style import Style
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import Scene

PLATFORM_HEIGHTS, RISERS = (0.12, 0.26), (0.13, 0.19)  # m
STAIRS, STAYS_UP, PAUSES = 0.25, 0.2, 0.35  # Shares of the clips.

# m from an edge to the ankle of the nearest footprint before it and after it. The whole foot is on one level, and
# there is room for the toes to rise or the heel to come down.
UP_MARGINS, DOWN_MARGINS = (0.29, 0.085), (0.21, 0.17)
EDGE_CLEARANCE = 0.03  # m, of a toe or heel that swings over an edge.
CLIMBING_SWING = 0.64  # s
SHORTEST_STANCE = 0.15  # s on both feet.
PELVIS_HEIGHT = 0.945  # m, the most above the level that the body has climbed to.

_TOE_TIP = 0.06  # m ahead of the toe joint.


class _Flight(NamedTuple):
    """Edges across a straight line, by their distances along it."""

    forward: complex
    riser: float

    up: Float[np.ndarray, "steps"]
    down: Float[np.ndarray, "steps"]

    def along(self, place: complex) -> float:
        return (place / self.forward).real

    def onto(self, footprint: Footprint) -> Footprint:
        """The nearest footprint that straddles no edge, at its height."""
        along = self.along(footprint.place)
        for edges, (before, after) in ((self.up, UP_MARGINS), (self.down, DOWN_MARGINS)):
            for edge in edges:
                if edge - before < along < edge + after:
                    along = edge - before if along < edge + (after - before) / 2 else edge + after
        place = footprint.place + (along - self.along(footprint.place)) * self.forward
        climbed = np.count_nonzero(along > self.up) - np.count_nonzero(along > self.down)
        return Footprint(place, footprint.yaw, self.riser * int(climbed))


def attempt(random: Generator, kind: float, ending: float) -> Motion | None:
    """`kind` and `ending`, from 0 to 1, pick a stair or a platform, and what is done on top."""
    count = 1 if kind > STAIRS else 2 if kind > STAIRS / 2 else 3
    riser = random.uniform(*(PLATFORM_HEIGHTS if count == 1 else RISERS))
    stays_up = ending < STAYS_UP
    pauses = stays_up or (ending > 1 - PAUSES and count < 3)
    cadence, stride = random.uniform(1.22, 1.38), random.uniform(0.4, 0.48 if count == 1 else 0.42)
    on = Action(1 / cadence, stride * cadence, look_down=random.uniform(0.2, 0.6), glance=random.uniform(0.1, 0.4))
    actions = [
        approach.walk(random, random.uniform(0.8, 2.2 if count == 1 else 1.2), fastest=1.1),
        on,
        replace(on, seconds=(count + random.uniform(0.3, 1.5 if count < 3 else 0.6)) / cadence),
        Action(random.uniform(1.2, 2.2) * pauses, glance=0.8),
        replace(on, seconds=(count + 0.7) / cadence),
        approach.walk(random, random.uniform(0.5, 1.5)),
    ]
    actions = [*actions[:3], Action(random.uniform(2, 3), glance=0.8)] if stays_up else actions
    if sum(action.seconds for action in actions) > approach.SECONDS[1]:
        return None
    style = replace(Style.draw(random), slowest_cadence=cadence, walk_ratio=max(stride / cadence, 0.33))
    draft = approach.draft(actions, random, style)

    steps = draft.plan.steps
    first = next(index for index, step in enumerate(steps) if step.land > draft.times[2] - 0.2)
    heading = draft.commands.heading[round(draft.times[3] * FPS)] + random.uniform(-0.2, 0.2) / count**2
    forward = np.exp(1j * heading)
    up = _edges(steps[first : first + count], forward, UP_MARGINS)
    if stays_up:
        last = len(steps)
        down = np.full(count, max((step.end.place / forward).real for step in steps[-2:]) + random.uniform(0.35, 0.8))
    else:
        strides = (i for i, step in enumerate(steps) if step.land > draft.times[4] and step.lead(step.end) > 0.33)
        last = next(index for index in strides if index > first + count - 1)
        down = _edges(steps[last : last + count], forward, DOWN_MARGINS)
    flight = _Flight(forward, riser, up, down)
    across = [(step.end.place / forward).imag for step in steps[first : last + count - 1]]
    sides = min(across) - random.uniform(0.2, 0.6), max(across) + random.uniform(0.2, 0.6)

    plan = _climbed(draft.plan, flight, steps[max(first - 3, 0) : last + count + 2])
    if any(abs(step.rise) > 1.5 * riser for step in plan.steps):
        return None
    level = _level(plan, len(draft))
    # One leans into a climb.
    lean = draft.commands.lean + smooth(np.maximum(np.gradient(level), 0) * FPS, 0.25) * random.uniform(0.4, 0.9)
    draft = replace(draft, plan=plan, commands=replace(draft.commands, lean=np.roll(lean, -FPS // 4)))
    qpos = draft.balanced(_over_edges(draft.feet(), plan, flight), random, level + PELVIS_HEIGHT)
    return draft.cut(qpos, _scene(flight, *sides).lasting(len(draft)))


def _edges(steps: list[Step], forward: complex, margins: tuple[float, float]) -> Float[np.ndarray, "steps"]:
    """Evenly spaced edges, one for each of these steps to cross."""
    middles = [((step.support.place + step.end.place) / 2 / forward).real for step in steps]
    tread = max((middles[-1] - middles[0]) / max(len(steps) - 1, 1), sum(margins) + 0.005)
    return np.mean(middles) + (margins[0] - margins[1]) / 2 + tread * (np.arange(len(steps)) - (len(steps) - 1) / 2)


def _scene(flight: _Flight, right: float, left: float) -> Scene:
    """Each step reaches from its edge on the way up to its edge on the way down."""
    blocks = []
    for index, (near, far) in enumerate(zip(flight.up, flight.down[::-1], strict=True), start=1):
        middle = complex(near + far, right + left) / 2 * flight.forward
        size = (far - near, left - right, index * flight.riser)
        blocks.append(Scene.single("step", (middle.real, middle.imag), size, float(np.angle(flight.forward))))
    return Scene.of(*blocks)


def _climbed(plan: Plan, flight: _Flight, near: list[Step]) -> Plan:
    """The plan with the footprints that are `near` put on the flight, and more time for the swings between levels."""
    moved = {step.end: flight.onto(step.end) for step in near}
    steps: list[Step] = []
    for step in plan.steps:
        start, end, support = (moved.get(footprint, footprint) for footprint in (step.start, step.end, step.support))
        step = replace(step, start=start, end=end, support=support)
        if steps and step.start.height != step.end.height:
            step = replace(step, lift=min(max(steps[-1].land + SHORTEST_STANCE, step.land - CLIMBING_SWING), step.lift))
        steps.append(step)
    return Plan(plan.stance, steps)


def _level(plan: Plan, frames: int) -> Float[np.ndarray, "time"]:
    """The height that the body has climbed. It rises after a foot lands on a step, and sinks before one lands below."""
    times = np.arange(frames) / FPS
    changes = [step.rise * (times > step.land + (0.36 if step.rise > 0 else -0.27)) for step in plan.steps]
    return smooth(np.sum(changes, axis=0), 0.2)


def _over_edges(feet: Feet, plan: Plan, flight: _Flight) -> Feet:
    """Each swing arched high enough for the toes to clear the edges going up, and the heel those going down."""
    ankles, forward = feet.ankles.copy(), np.array([flight.forward.real, flight.forward.imag, 0])
    toes = ankles + rotations.rotate(feet.world_from_foot, BALL) + _TOE_TIP * forward + [0, 0, HEEL[2] - BALL[2]]
    heels = ankles + rotations.rotate(feet.world_from_foot, HEEL)
    tops = flight.riser * np.arange(1, len(flight.up) + 1)
    for step in plan.steps:
        if step.start.height == step.end.height:
            continue
        if step.end.height > step.start.height:
            point = toes[:, step.foot]
            inside = (point @ forward)[:, None] - flight.up
        else:
            point = heels[:, step.foot]
            inside = flight.down[::-1] - (point @ forward)[:, None]
        arch = np.sin(np.pi * step.phase(len(ankles))) ** 1.5
        lacking = np.where((inside > -0.04) & (inside < 0.1), tops + EDGE_CLEARANCE - point[:, 2:], 0).max(axis=1)
        ankles[:, step.foot, 2] += arch * np.max(lacking / np.maximum(arch, 0.2), where=arch > 1e-6, initial=0)
    return replace(feet, ankles=ankles)
