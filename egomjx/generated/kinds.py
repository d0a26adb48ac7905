"""The kinds of clip. Each is a function that draws a few more actions, and is called until the clip is full."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from egomjx.generated.script import Action, Arm

SPEEDS = (0.15, 1.8)  # m/s, from a shuffle to a hurry.
SIDEWAYS_ACCELERATION = 0.9  # m/s², the most that a curve calls for.
DEEPEST_DROP = 0.55  # m. Looking down adds a little.

Phrase = Callable[[Generator], list[Action]]


def stand(random: Generator) -> list[Action]:
    return [Action(random.uniform(1, 3), glance=random.uniform(0.3, 1), arms=_idle_arms(random))]


def walk(random: Generator) -> list[Action]:
    steady = _walking(random, random.uniform(5, 10), random.uniform(*SPEEDS))
    return [replace(steady, turn=random.normal(0, 0.06))]


def backward(random: Generator) -> list[Action]:
    away = Action(random.uniform(2, 6), forward=-random.uniform(0.15, 0.7), turn=random.normal(0, 0.15), glance=0.6)
    return [away, _pause(random)]


def curve(random: Generator) -> list[Action]:
    speed = random.uniform(0.3, 1.5)
    sharpest = min(SIDEWAYS_ACCELERATION / speed, 1.2)
    bends = [_walking(random, random.uniform(1.2, 3), speed) for _ in range(3)]
    return [replace(bend, turn=_either_way(random, 0.2, sharpest)) for bend in bends]


def turn(random: Generator) -> list[Action]:
    rate = _either_way(random, 0.6, 1.4)
    return [Action(random.uniform(0.6, np.pi) / abs(rate), turn=rate, glance=0.3), _pause(random)]


def sidestep(random: Generator) -> list[Action]:
    aside = Action(random.uniform(0.8, 3), random.normal(0, 0.08), _either_way(random, 0.15, 0.4), glance=0.5)
    return [aside, _pause(random)]


def stop(random: Generator) -> list[Action]:
    return [_walking(random, random.uniform(1.5, 3.5), random.uniform(0.4, 1.5)), Action(random.uniform(1.5, 2.5))]


def crouch(random: Generator) -> list[Action]:
    down = Action(
        random.uniform(1.2, 3),
        drop=random.uniform(0.15, DEEPEST_DROP),
        stoop=random.uniform(0.2, 0.9),
        look_down=random.uniform(0, 0.4),
        glance=0.4,
        arms=_reaching_arms(random, highest=0.9) if random.random() < 0.5 else (Arm(), Arm()),
    )
    return [Action(random.uniform(0.6, 1), glance=0.5), down, Action(random.uniform(0.8, 1.4), glance=0.5)]


def reach(random: Generator) -> list[Action]:
    arms = _reaching_arms(random, highest=2.3)
    lift = max(arm.lift for arm in arms)
    out = Action(
        random.uniform(1, 2.2),
        drop=random.uniform(0, 0.12) * (lift < 1.5),
        stoop=0.9,
        twist=random.uniform(-0.6, 0.6),
        look_down=0.5 * (1.4 - lift),
        glance=0.15,
        arms=arms,
    )
    return [out, _pause(random)]


def potter(random: Generator) -> list[Action]:
    """Goes somewhere near, then does something there."""
    go = (_few_steps, _few_steps, _turn_and_go, _turn_and_go, _shuffle, turn, sidestep)
    do = (_work, _work, _work, reach, crouch, stand)
    return [*go[random.integers(len(go))](random), *do[random.integers(len(do))](random)]


def _few_steps(random: Generator) -> list[Action]:
    steps = _walking(random, random.uniform(1, 3), random.uniform(0.3, 1.1))
    return [replace(steps, turn=random.uniform(-0.7, 0.7), left=random.normal(0, 0.08))]


def _turn_and_go(random: Generator) -> list[Action]:
    away = Action(random.uniform(0.7, 1.8), random.uniform(-0.2, 0.3), turn=_either_way(random, 0.8, 1.4), glance=0.3)
    return [away, *_few_steps(random)]


def _shuffle(random: Generator) -> list[Action]:
    forward, left, rate = random.uniform(-1, 1, 3) * [0.35, 0.25, 0.6]
    return [replace(_work(random)[0], drop=0, forward=forward, left=left, turn=rate)]


def _work(random: Generator) -> list[Action]:
    """Looks down at a counter, with the hands over it."""
    left, right = (Arm(*random.uniform([0, -0.3, 0.6], [0.6, 0.2, 1.3])) for _ in range(2))
    at_counter = Action(
        random.uniform(1.2, 3),
        drop=random.triangular(0, 0, 0.12),
        stoop=0.9,
        twist=random.normal(0, 0.2),
        look_down=random.uniform(0.25, 0.7),
        glance=random.uniform(0.15, 0.5),
        arms=(left, right),
    )
    return [at_counter]


def _walking(random: Generator, seconds: float, speed: float) -> Action:
    look_down = random.triangular(-0.1, 0, 0.45)
    return Action(seconds, speed, look_down=look_down, glance=random.uniform(0.05, 1), arms=_idle_arms(random))


def _pause(random: Generator) -> Action:
    return Action(random.uniform(0.6, 1.6), glance=0.7)


def _either_way(random: Generator, least: float, most: float) -> float:
    return random.uniform(least, most) * (1 if random.random() < 0.5 else -1)


def _idle_arms(random: Generator) -> tuple[Arm, Arm]:
    """Mostly hanging, and sometimes carrying something."""
    left, right = (Arm(0.1, -0.1, random.uniform(0.7, 1.3)) if random.random() < 0.15 else Arm() for _ in range(2))
    return left, right


def _reaching_arms(random: Generator, highest: float) -> tuple[Arm, Arm]:
    arm = Arm(*random.uniform([0.4, -0.25, 0], [highest, 0.8, 0.5]))
    return ((arm, Arm()), (Arm(), arm), (arm, arm))[random.integers(3)]


PHRASES: dict[str, tuple[Phrase, int]] = {
    "stand": (stand, 2),
    "walk": (walk, 8),
    "backward": (backward, 2),
    "curve": (curve, 4),
    "turn": (turn, 3),
    "sidestep": (sidestep, 2),
    "stop": (stop, 3),
    "crouch": (crouch, 4),
    "reach": (reach, 2),
    "potter": (potter, 10),
}
"""Each kind's function, and how many of every 40 clips are of that kind."""

DEMO = (
    Action(1.7, glance=0.5),
    Action(1.4, forward=1.1, turn=0.2, twist=-0.7, glance=0.2),
    Action(2.3, forward=1.1, turn=0.6, twist=0.3, glance=0.4),
    Action(1.1, look_down=0.4, glance=0.2),
    Action(1.8, drop=0.5, stoop=0.35, look_down=0.3, glance=0.2, arms=(Arm(), Arm(0.7, 0.1, 0.1))),
    Action(1.2, glance=0.5),
    Action(2.5, forward=1.15, turn=-0.4, glance=0.5),
)
