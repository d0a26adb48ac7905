"""S_inter: whether a body did with an object what it was meant to. docs/metrics.md has the definitions."""

from typing import Literal

import numpy as np
from jaxtyping import Bool

from egomjx.body import legs, skeleton
from egomjx.motion.motion import Motion
from egomjx.motion.scene import BOX, CHAIR, OBSTACLE, STEP, Scene
from egomjx.scoring import geometry

Action = Literal["sit", "step", "push", "avoid"]

ACTIONS: dict[Action, int] = {"sit": CHAIR, "step": STEP, "push": BOX, "avoid": OBSTACLE}
"""The kind of object that each is done with, in order of priority."""

CONTACT = 0.002  # m. A simulated contact is a slight overlap, but a posed one is never exact.
LEAST_RISE = 0.1  # m. This and the next two are Kin-Poly's.
LEAST_PUSH = 0.1  # m
ARRIVAL = 0.5  # m


def action_of(scene: Scene | None) -> Action | None:
    """What a scene asks of the body."""
    return next((action for action, kind in ACTIONS.items() if scene is not None and np.any(scene.kind == kind)), None)


def succeeded(action: Action, motion: Motion, reference: Motion, fell: bool) -> bool:
    """Judges a motion among its own objects. The reference only says where an avoidance should end."""
    if motion.scene is None:
        raise ValueError(f"cannot judge whether {motion.name or 'a motion'} did {action}: it has no scene")
    if fell:
        return False
    pelvis, objects = motion.qpos[:, :3] * motion.scale, np.any(motion.scene.kind == ACTIONS[action], axis=0)
    if action == "push":
        places = motion.scene.centre[:, objects, :2]
        return bool(np.any(np.linalg.norm(places - places[0], axis=-1) * motion.scale > LEAST_PUSH))
    touching = _touching(motion, objects)
    if action == "sit":
        return bool(touching[:, 0].any() or touching[:, legs.HIPS].all(axis=1).any())
    if action == "step":
        first_ground = motion.scene.at(0).ground(motion.qpos[0, :3]) * motion.scale
        rise = pelvis[:, 2].max() - (pelvis[0, 2] - first_ground)
        return bool(rise >= LEAST_RISE and touching[:, skeleton.FEET].any())
    return bool(not touching.any() and np.linalg.norm(pelvis[-1] - reference.qpos[-1, :3] * reference.scale) < ARRIVAL)


def _touching(motion: Motion, objects: Bool[np.ndarray, " objects"]) -> Bool[np.ndarray, "time 24"]:
    near = geometry.gaps(motion, CONTACT)
    touching = np.zeros((len(motion), len(skeleton.BODIES)), bool)
    touching[near.frame[objects[near.object]], near.body[objects[near.object]]] = True
    return touching
