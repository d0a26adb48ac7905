"""The forces that a simulated motion took."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float


@dataclass(frozen=True, eq=False)
class Dynamics:
    """Frame for frame with a motion, in the person's world and at their size and mass.

    Axes of length 2 are the left foot, then the right.
    """

    force: Float[np.ndarray, "time 2 3"]
    """Of the ground on each foot, in newtons."""

    centre_of_pressure: Float[np.ndarray, "time 2 3"]
    """Where that force acts. It is NaN without `contact`."""

    contact: Bool[np.ndarray, "time 2"]

    torque: Float[np.ndarray, "time 69"]
    """About each hinge, in newton metres."""

    centre_of_mass: Float[np.ndarray, "time 3"]

    assist: Float[np.ndarray, "time 6"]
    """The force and then the torque on the pelvis that no real body has, along the world's axes."""

    other: Float[np.ndarray, "time 3"]
    """The force on all but the feet, as of a seat, or of the floor on hands and knees. It is zero for most motion."""

    mass: float
    """In kilograms."""
