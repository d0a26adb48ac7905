"""Seeded everyday motion, so that training needs no download. docs/generated-motion.md describes it.

Every clip is made the same way: actions → smooth commands → footsteps → feet → posture → balance.
"""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from egomjx.motion.generated import footsteps
from egomjx.motion.generated.balance import balance
from egomjx.motion.generated.curves import fixations, smooth
from egomjx.motion.generated.feet import Feet
from egomjx.motion.generated.kinds import DEMO, PHRASES
from egomjx.motion.generated.posture import posture
from egomjx.motion.generated.script import Action, Commands
from egomjx.motion.generated.style import Style
from egomjx.motion.motion import FPS, Motion

__all__ = ["KINDS", "clips", "demo", "generate"]

KINDS = tuple(PHRASES)

_SPLITS = {"train": (0, 6), "test": (900, 1)}  # The first seed, and the size in sets of 40 clips.
_SECONDS = (6, 10)
# The pendulum starts and ends at rest. These margins, in seconds, are cut off so that a clip need not.
_AT_REST, _RUN_UP, _RUN_OUT = 1.0, 1.5, 1.5


def clips(split: Literal["train", "test"]) -> list[Motion]:
    """The 240 training clips or the 40 test clips, which share no seed."""
    if split not in _SPLITS:
        raise ValueError(f"no split is called {split!r}: choose from {', '.join(_SPLITS)}")
    first, sets = _SPLITS[split]
    return [generate(kind, first + index) for kind, (_, share) in PHRASES.items() for index in range(sets * share)]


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
    style = Style.draw(random)
    run_up, run_out = replace(actions[0], seconds=_RUN_UP), replace(actions[-1], seconds=_RUN_OUT)
    commands = Commands.of([Action(_AT_REST), run_up, *actions, run_out])
    # People shift their weight from leg to leg as they stand, but not while they are bent over.
    sway = 0.7 * smooth(fixations(random, len(commands), 2.0, 1)[0], 0.2) / (1 + 3 * commands.lean)
    feet = Feet.of(footsteps.plan(commands, style, random), style, sway)
    qpos = balance(posture(commands, feet, style, random), feet, commands.squat, style.knee_bend)
    qpos = qpos[round((_AT_REST + _RUN_UP) * FPS) : -round(_RUN_OUT * FPS)]
    qpos[:, :2] -= qpos[0, :2]
    return Motion(qpos, name)
