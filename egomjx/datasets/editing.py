"""Choosing and varying clips for training."""

from dataclasses import replace

import numpy as np

from egomjx.body import rotations
from egomjx.motion.motion import Motion


def goes_upside_down(motion: Motion) -> bool:
    return bool(rotations.rotate(motion.qpos[:, 3:7], rotations.Z)[:, 2].min() <= -0.3)


def paced(motion: Motion, pace: float) -> Motion:
    """The same movement, `pace` times as fast."""
    times = np.linspace(0, len(motion) - 1, max(round(len(motion) / pace), 2))
    before = np.minimum(times.astype(int), len(motion) - 2)
    share, (a, b) = (times - before)[:, None], motion.qpos[[before, before + 1]]
    qpos = a + share * (b - a)
    qpos[:, 3:7] = rotations.slerp(a[:, 3:7], b[:, 3:7], share[:, 0])
    return replace(motion, qpos=qpos, scene=motion.scene and motion.scene.at(before))
