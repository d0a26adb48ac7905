"""Makes a captured head as untidy as a real recording. People in a studio look where they are going."""

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.body.arrays import Array, namespace
from egomjx.motion.motion import FPS

# Standard deviations.
GAZE_WANDER = np.radians([3, 9, 16])  # Roll, pitch and yaw.
MOUNT_TILT = np.radians([3, 7, 3])
MOUNT_OFFSET = 0.015  # m
FLOOR_ERROR = 0.015  # m
HEIGHT_ERROR = 0.008  # Of the wearer's height.
DRIFT = 0.01  # m, over several seconds.
JITTER = 0.0003  # m

EXTRA_ROWS = 12
"""`untidy` takes a row of standard normal noise for each frame, and this many more."""


def untidy(
    joint: Float[Array, "time 3"], world_from_head: Float[Array, "time 4"], noise: Float[Array, "rows 3"], amount: float
) -> tuple[Float[Array, "time 3"], Float[Array, "time 4"]]:
    """The head's joint and its orientation, as a poor recording would give them."""
    xp = namespace(joint, noise)
    sizes, phases, jitter = noise[:3], noise[3:6], noise[EXTRA_ROWS:]
    speeds, tilt, offset, drift, (floor, height, _), strengths = noise[6:EXTRA_ROWS]
    wander, sloppiness, shakiness = amount * xp.abs(strengths)
    seconds = np.arange(len(joint))[:, None, None] / FPS
    # For each axis, a slow, a middling and a quick wave.
    waves = xp.sin(seconds * np.array([0.3, 1.2, 3.0]) * xp.exp(0.3 * speeds) + 3 * phases)
    gaze = xp.clip(wander * GAZE_WANDER * ((sizes * waves) @ np.array([1.0, 0.8, 0.4])), -1.2, 1.2)
    nod = rotations.from_rotvec(gaze * np.array([1, 1, 0]) + sloppiness * MOUNT_TILT * tilt)
    turn = rotations.multiply(rotations.about(rotations.Z, gaze[:, 2]), rotations.multiply(world_from_head, nod))
    raised = (FLOOR_ERROR * floor + HEIGHT_ERROR * height * joint[:, 2:]) * rotations.Z
    moved = raised + rotations.rotate(turn, MOUNT_OFFSET * offset) + DRIFT * drift * waves[..., 0]
    return joint + sloppiness * moved + shakiness * JITTER * jitter, turn
