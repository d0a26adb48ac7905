"""Whether a fitted scene explains a motion, frame by frame."""

import numpy as np
from jaxtyping import Bool, Float
from scipy import ndimage

from egomjx.body import kinematics
from egomjx.body.kinematics import Pose
from egomjx.motion.motion import FPS
from egomjx.motion.scene import Scene
from egomjx.retarget import support
from egomjx.retarget.geometry import length, rate
from egomjx.retarget.hands import HANDS
from egomjx.retarget.pipeline import MAX_SPEED
from egomjx.scenes import surface

OVERLAP = 0.02  # m by which a body may be inside an object or the floor.
TOUCHING = 0.03  # m
LONGEST_FLIGHT = 0.4  # s


def intrusion(centres: Float[np.ndarray, "8 24 time 3"], scene: Scene) -> Float[np.ndarray, "time objects"]:
    """How much further the body is inside each object than it may be. Fingers give way."""
    depths = -surface.gaps(centres, scene) - OVERLAP
    return np.delete(depths, HANDS, axis=0).max(axis=0)


def faults(pose: Pose, scene: Scene) -> dict[str, Bool[np.ndarray, "time"]]:
    """The frames at which each thing is wrong, under a clause that says what."""
    centres = surface.spheres(pose)
    gaps = np.minimum(scene.distance(centres).min(axis=-1), centres[..., 2]) - surface.RADII[:, None]
    touching = (gaps < TOUCHING).reshape(-1, len(pose.joints))
    beyond = support.outside(pose, centres.reshape(*touching.shape, 3), touching)
    leaning = support.lasting(pose, beyond) > support.MAX_OVERHANG
    return {
        "the body would pass through what carries it, as it does on a ladder": intrusion(centres, scene).max(axis=1)
        > 0,
        "the body sinks into the floor": kinematics.clearance(pose).min(axis=1) < -OVERLAP,
        "the body needs a rail or something to lean on": (
            ndimage.maximum_filter1d(leaning, round(support.RESTING_SECONDS * FPS))
        ),
        "nothing carries the body": ndimage.binary_opening(~touching.any(axis=0), np.ones(round(LONGEST_FLIGHT * FPS))),
        "the capture jumps": length(rate(pose.joints[:, 0])) > MAX_SPEED / 2,
    }
