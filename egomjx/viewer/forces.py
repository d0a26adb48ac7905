"""A motion's forces, as the arrows that the page and the video both draw."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from egomjx.body.appearance import Colour
from egomjx.motion.dynamics import Dynamics
from egomjx.viewer import style

GRAVITY = 9.81  # m/s²


class Arrow(NamedTuple):
    """One force over time, frame for frame with the motion."""

    label: str
    """In the legend, where the feet share a switch."""

    name: str
    colour: Colour
    tail: Float[np.ndarray, "time 3"]

    force: Float[np.ndarray, "time 3"]
    """In newtons. It is zero where there is nothing to draw."""

    metres_per_newton: float


def arrows(
    dynamics: Dynamics, pelvis: Float[np.ndarray, "time 3"], scale: float, hidden: Bool[np.ndarray, " time"] | None
) -> list[Arrow]:
    """The ground's force from each foot's centre of pressure, and any assist from the pelvis, all to one scale."""
    if len(dynamics.force) != len(pelvis):
        raise ValueError(f"The dynamics have {len(dynamics.force):,} frames, and the motion has {len(pelvis):,}.")
    length = style.WEIGHT_LENGTH * scale / (dynamics.mass * GRAVITY)

    def arrow(label: str, name: str, colour: Colour, tail: np.ndarray, force: np.ndarray) -> Arrow:
        known = (np.isfinite(tail + force).all(axis=1) & (hidden is None or ~hidden))[:, None]
        return Arrow(label, name, colour, np.where(known, tail, pelvis), np.where(known, force, 0), length)

    pressure, force = dynamics.centre_of_pressure, dynamics.force
    feet = [
        arrow("Ground forces", "Left foot", style.LEFT_FORCE, pressure[:, 0], force[:, 0]),
        arrow("Ground forces", "Right foot", style.RIGHT_FORCE, pressure[:, 1], force[:, 1]),
    ]
    assist = arrow("Assist", "Assist", style.INK, pelvis, dynamics.assist[:, :3])
    return [*feet, assist] if assist.force.any() else feet
