"""Target poses that leave room for error among objects.

A policy that is unsure of a step's timing averages the foot's arc, which then clips the edge. And one whose target only
just reaches a seat hovers over it.
"""

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, legs
from egomjx.body.snapshot import ANKLES
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import CHAIR, STEP

LIFT = 0.1  # m, of a foot that swings up onto a step.
SINK = 0.03  # m, of a pelvis on a seat.

_SWINGING = 0.8  # m/s: a foot that moves this fast gets the whole lift.
_STRIDE = FPS // 2  # Frames each way in which the ground under a foot is compared.
_SEATED = 0.17  # m: the height of a pelvis over the seat that it is on.
_APPROACH = 0.08  # m: the last of its way down, over which it sinks.
_REACH = 0.45  # m from a seat's centre.


def with_margins(motion: Motion) -> Float[np.ndarray, "time 76"]:
    """The motion's poses, with its feet higher on their way up a step, and its pelvis lower on a seat."""
    scene = motion.scene and motion.scene.at(0)
    if scene is None or len(motion) < 2 or not np.isin(scene.kind, (CHAIR, STEP)).any():
        return motion.qpos
    qpos, pose, frames = motion.qpos.copy(), kinematics.forward(motion.qpos), np.arange(len(motion))
    ankles = pose.joints[:, ANKLES]

    ground = scene.ground(ankles)
    before, after = (ground[np.clip(frames + shift, 0, frames[-1])] for shift in (-_STRIDE, _STRIDE))
    speed = FPS * np.linalg.norm(np.gradient(ankles, axis=0), axis=-1)
    lift = LIFT * (after > before + 0.05) * np.minimum(speed / _SWINGING, 1)

    near = np.linalg.norm(qpos[:, None, :2] - scene.centre[:, :2], axis=-1) < _REACH
    down = np.clip(1 + (scene.top + _SEATED - qpos[:, None, 2]) / _APPROACH, 0, 1)
    sink = SINK * np.max(down * near * (scene.kind == CHAIR), axis=-1)

    qpos[:, 2] -= sink
    solved = legs.solve(qpos, ankles + lift[..., None] * [0, 0, 1], pose.world_from_body[:, ANKLES])
    # Solving alone changes a leg's angles a little, and that is taken out again.
    return solved - legs.solve(motion.qpos, ankles, pose.world_from_body[:, ANKLES]) + motion.qpos
