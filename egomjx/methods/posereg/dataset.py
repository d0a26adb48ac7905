"""Choosing what to film for training."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from egomjx.datasets.editing import goes_upside_down, paced
from egomjx.errors import InputError
from egomjx.methods.posereg import states
from egomjx.motion.motion import Motion

SHORTEST, LONGEST = 20, 150  # Frames.

UNSEEN = 2**30
"""Added to a seed, it gives other stretches and rooms than those that a regressor was fitted to."""

_UNDER_WAY = 0.5  # m/s
_MOSTLY = 0.6  # Of a clip's frames, which leaves room for its starts, stops and turns.


def under_way(motion: Motion) -> float:
    """The share of its frames in which the body walks or runs forwards."""
    return float(np.mean(states.parts(states.encode(motion.qpos))["velocity"][:, 0] > _UNDER_WAY))


def stretches(
    motions: Sequence[Motion], frames: int, seed: int, longest: int = LONGEST, walking: float = 0.0
) -> list[Motion]:
    """About so many frames, from one clip after another, each time from a new place and at a new pace.

    The share `walking` of them comes first, from the clips that mostly walk or run.
    """
    if on_foot := round(walking * frames):
        walks = [motion for motion in motions if len(motion) >= 1.2 * SHORTEST and under_way(motion) > _MOSTLY]
        if not walks:
            raise InputError("--data", "none of its clips walks or runs", "Add some, or give --walking 0.")
        others = stretches(motions, frames - on_foot, seed, longest) if frames > on_foot else []
        return stretches(walks, on_foot, seed, longest) + others
    usable = [motion for motion in motions if len(motion) >= 1.2 * SHORTEST and not goes_upside_down(motion)]
    if not usable:
        raise InputError("--data", "none of its clips stays upright for a second", "Add longer clips.")
    random, chosen = np.random.default_rng(seed), []
    for index in cycle(random.permutation(len(usable))):
        motion = paced(usable[index], random.uniform(0.85, 1.15))
        first = random.integers(max(len(motion) - longest, 0) + 1)
        chosen.append(replace(motion, qpos=motion.qpos[first : first + longest], scene=None))
        if (frames := frames - len(chosen[-1])) <= 0:
            break
    return chosen
