"""Choosing what to film for training."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from egomjx.datasets.editing import goes_upside_down, paced
from egomjx.errors import InputError
from egomjx.motion.motion import Motion

SHORTEST, LONGEST = 20, 150  # Frames.

UNSEEN = 2**30
"""Added to a seed, it gives other stretches and rooms than those that a regressor was fitted to."""


def stretches(motions: Sequence[Motion], frames: int, seed: int, longest: int = LONGEST) -> list[Motion]:
    """About so many frames, from one clip after another, each time from a new place and at a new pace."""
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
