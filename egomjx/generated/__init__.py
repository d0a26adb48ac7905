"""Seeded everyday motion, so that training needs no download. docs/generated-motion.md describes it.

Every clip on its feet is made the same way: actions → smooth commands → footsteps → feet → posture → balance.
"""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from egomjx.generated.draft import Draft
from egomjx.generated.kinds import DEMO, PHRASES
from egomjx.generated.lying import lie_down
from egomjx.generated.objects import ACTIONS, generate_interaction
from egomjx.generated.script import Action
from egomjx.generated.style import Style
from egomjx.motion.motion import Motion

__all__ = ["ACTIONS", "KINDS", "clips", "demo", "generate", "generate_interaction", "interactions", "on_the_floor"]

KINDS = tuple(PHRASES)

_SPLITS = {"train": (0, 6), "test": (900, 1)}  # The first seed, and the size in sets of 40 clips.
_SECONDS = (6, 10)
_INTERACTIONS = {"train": 40, "test": 25}  # Clips of each action.


def clips(split: Literal["train", "test"]) -> list[Motion]:
    """The 240 training clips or the 40 test clips, which share no seed."""
    first, sets = _split(split)
    return [generate(kind, first + index) for kind, (_, share) in PHRASES.items() for index in range(sets * share)]


def interactions(split: Literal["train", "test"]) -> list[Motion]:
    """For each of `ACTIONS`, 40 training clips or 25 test clips with their scenes. The splits share no seed."""
    first, _ = _split(split)
    return [generate_interaction(action, first + index) for action in ACTIONS for index in range(_INTERACTIONS[split])]


def on_the_floor(split: Literal["train", "test"]) -> list[Motion]:
    """30 training clips or 5 test clips that sit or lie on the floor and get up. They are not balanced."""
    first, sets = _split(split)
    return [lie_down(first + index) for index in range(5 * sets)]


def _split(name: str) -> tuple[int, int]:
    if name not in _SPLITS:
        raise ValueError(f"no split is called {name!r}: choose from {', '.join(_SPLITS)}")
    return _SPLITS[name]


def generate(kind: str, seed: int) -> Motion:
    """One clip of 6 to 10 seconds, of one of `KINDS`."""
    if kind not in KINDS:
        raise ValueError(f"no kind of motion is called {kind!r}: choose from {', '.join(KINDS)}")
    random = np.random.default_rng([zlib.crc32(kind.encode()), seed])
    phrase, _ = PHRASES[kind]
    remaining = random.uniform(*_SECONDS)
    actions = []
    while remaining > 0:
        for action in phrase(random):
            if remaining > 0:
                actions.append(replace(action, seconds=min(action.seconds, remaining)))
                remaining -= action.seconds
    return perform(actions, random, f"{kind}_{seed:03d}")


def demo() -> Motion:
    """Twelve seconds in neither split: stands, walks a curve while looking about, crouches, and walks on."""
    return perform(DEMO, np.random.default_rng(0), "demo")


def perform(actions: Sequence[Action], random: np.random.Generator, name: str = "") -> Motion:
    """The actions in turn, by a person whose style is drawn from `random`. The first is already under way."""
    draft = Draft.of(actions, Style.draw(random), random)
    feet = draft.feet()
    return draft.cut(draft.balanced(feet, random), name=name)
