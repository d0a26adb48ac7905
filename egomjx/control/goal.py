"""What the controller is asked to do."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from egomjx.body import skeleton
from egomjx.body.arrays import Array, namespace
from egomjx.body.snapshot import Snapshot
from egomjx.motion.library import Library

AHEAD_FRAMES = np.array([3, 7, 13])
AHEAD_BODIES = skeleton.bodies("pelvis", "left_ankle", "right_ankle", "head")


class Goal(NamedTuple):
    """The reference, as far as the controller looks."""

    now: Snapshot
    """Where the body should be."""

    next_qpos: Float[Array, "... 76"]
    """Where it should be one frame later."""

    ahead: Float[Array, "... 3 4 3"]
    """The pelvis, ankles and head 3, 7 and 13 frames later, in the world."""

    next_qvel: Float[Array, "... 75"] | None = None
    """Its velocity one frame later. Without it, the acceleration is taken to stay as it is now."""

    @classmethod
    def at(cls, library: Library, frame: Int[Array, "..."]) -> "Goal":
        later = library.after(namespace(frame).asarray(frame)[..., None], AHEAD_FRAMES)
        ahead = library.frames.joints[later][..., AHEAD_BODIES, :]
        then = library.after(frame, 1)
        return cls(library.at(frame), library.frames.qpos[then], ahead, library.frames.qvel[then])


def joint_distance(joints: Float[Array, "... 24 3"], reference: Float[Array, "... 24 3"]) -> Float[Array, "..."]:
    return namespace(joints, reference).linalg.norm(joints - reference, axis=-1).mean(axis=-1)
