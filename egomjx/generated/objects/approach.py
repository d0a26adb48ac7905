"""What the four actions share: the walk up to an object, and the start of a draft."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from egomjx.generated.draft import Draft
from egomjx.generated.script import Action
from egomjx.generated.style import Style

SECONDS = (5, 9)  # The shortest and the longest clip.


def walk(random: Generator, seconds: float, fastest: float = 1.2) -> Action:
    """Straight as often as not, and otherwise round a bend."""
    speed = random.uniform(0.45, fastest)
    turn = random.uniform(-0.8, 0.8) if random.random() < 0.6 else 0.0
    return Action(seconds, speed, turn=turn, look_down=random.uniform(0, 0.35), glance=random.uniform(0.1, 0.8))


def draft(actions: Sequence[Action], random: Generator, style: Style | None = None) -> Draft:
    """The actions, starting out in any direction."""
    return Draft.of(actions, style or Style.draw(random), random, random.uniform(-np.pi, np.pi))
