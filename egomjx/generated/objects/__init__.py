"""Clips in which the body meets an object. Each action plans a walk first, and then fits the object to it."""

import zlib
from dataclasses import replace

import numpy as np

from egomjx.body import kinematics, skeleton
from egomjx.generated.objects import avoid, push, sit, step
from egomjx.generated.objects.approach import SECONDS
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import CHAIR
from egomjx.scenes import surface

_ATTEMPTS = {"sit": sit.attempt, "step": step.attempt, "push": push.attempt, "avoid": avoid.attempt}

ACTIONS = tuple(_ATTEMPTS)

FASTEST_HINGE = 11.0  # rad/s
OVERLAP = 0.002  # m by which a body may be inside an object.

_TRIES = 200


def generate_interaction(action: str, seed: int) -> Motion:
    """One clip of 5 to 9 seconds with its scene, of one of `ACTIONS`."""
    if action not in ACTIONS:
        raise ValueError(f"no action is called {action!r}: choose from {', '.join(ACTIONS)}")
    # What matters most about a clip is drawn only once, so that a variant which often fails is no rarer for it.
    variant = np.random.default_rng([zlib.crc32(action.encode()), seed]).random(2)
    for attempt in range(_TRIES):
        motion = _ATTEMPTS[action](np.random.default_rng([zlib.crc32(action.encode()), seed, attempt + 1]), *variant)
        if motion is not None and _is_possible(motion):
            return replace(motion, name=f"{action}_{seed:03d}")
    raise RuntimeError(f"none of {_TRIES} attempts at {action} with seed {seed} fitted its scene")


def _is_possible(motion: Motion) -> bool:
    assert motion.scene is not None
    angles, (least, most) = motion.qpos[:, 7:], skeleton.HINGE_RANGES.T
    if not SECONDS[0] <= len(motion) / FPS <= SECONDS[1] or np.any((angles <= least) | (angles >= most)):
        return False
    if np.abs(np.diff(angles, axis=0)).max() * FPS > FASTEST_HINGE:
        return False
    pose = kinematics.forward(motion.qpos)
    gaps = surface.gaps(surface.spheres(pose), motion.scene)
    if motion.scene.kind[0, 0] == CHAIR and not sit.sits_well(gaps[..., 0]):
        return False
    return bool(min(gaps.min(), kinematics.clearance(pose).min()) > -OVERLAP)
