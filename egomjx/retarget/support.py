"""Whether a flat floor can carry a motion, judged from where the body's weight is."""

import numpy as np
from jaxtyping import Bool, Float
from scipy import ndimage

from egomjx.body import kinematics
from egomjx.body.kinematics import Pose
from egomjx.motion.motion import FPS
from egomjx.retarget import feet
from egomjx.retarget.geometry import length, ramp, rate, smooth
from egomjx.retarget.legs import ANKLES, KNEES, TOES

MAX_RISE = 0.12  # m. A stair is 0.17 high; a capture volume's floor is true to a few centimetres.
MAX_OVERHANG = 0.08  # m that a resting body's centre of mass may seem to be outside its support.
RESTING_SECONDS = 0.7  # Unsupported for so long, a body would be well on its way to the floor.
TOUCHING = 0.1  # m. Loose, since the source's hands and knees are not the size of ours.
FLESH = 0.08  # m that a body reaches beyond its joint.
MARGIN = 0.035  # m inside the edge of its soles that a standing body keeps its weight.
MAX_SHIFT = 0.06  # m that the body is moved to put it there.

_BEARINGS = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_DIRECTIONS = np.stack([np.cos(_BEARINGS), np.sin(_BEARINGS)])


def overhang(pose: Pose) -> Float[np.ndarray, "time direction"]:
    """How far the centre of mass is beyond all that touches the floor, in each of 24 directions."""
    heights = feet.lowest(pose)
    heights[:, KNEES] = pose.joints[:, KNEES, 2] - FLESH  # A shin's lower end is always near the floor.
    touching = heights < heights.min(axis=1, keepdims=True) + TOUCHING
    soles = feet.on_foot(pose.joints[:, ANKLES], pose.world_from_body[:, ANKLES], feet.SOLE)
    extents = pose.joints[..., :2] @ _DIRECTIONS + FLESH
    extents[:, ANKLES] = extents[:, TOES] = (soles[..., :2] @ _DIRECTIONS).max(axis=2)
    support = np.where(touching[..., None], extents, -np.inf).max(axis=1)
    return kinematics.centre_of_mass(pose)[:, :2] @ _DIRECTIONS - support


def outside(
    pose: Pose, points: Float[np.ndarray, "points time 3"], touching: Bool[np.ndarray, "points time"]
) -> Float[np.ndarray, "time"]:
    """How far the centre of mass is beyond the points that touch something. It is infinite if none does."""
    extents = np.where(touching[..., None], points[..., :2] @ _DIRECTIONS, -np.inf).max(axis=0)
    return (kinematics.centre_of_mass(pose)[:, :2] @ _DIRECTIONS - extents).max(axis=1)


def lasting(pose: Pose, beyond: Float[np.ndarray, "time"]) -> Float[np.ndarray, "time"]:
    """The part of an overhang that a body keeps up while it rests."""
    resting = np.where(_speed(pose) < 0.3, beyond, 0)
    return ndimage.minimum_filter1d(resting, round(RESTING_SECONDS * FPS), mode="constant")


def _speed(pose: Pose) -> Float[np.ndarray, "time"]:
    return length(rate(smooth(kinematics.centre_of_mass(pose), 0.1)))


def balanced(pose: Pose) -> Pose:
    """Shifts a body that stands still over its feet, which stay. Its mass is not spread as the source's was."""
    beyond = overhang(pose)
    still = ramp(ndimage.maximum_filter1d(_speed(pose), FPS // 2), 0.25, 0.1) * feet.contacts(pose).max(axis=1)
    excess = np.maximum(beyond + MARGIN, 0)
    way = excess @ _DIRECTIONS.T / (excess.sum(axis=1, keepdims=True) + 1e-9)
    # The shoulders and hips move together, so the mass follows by about four fifths.
    shift = smooth(-way * (still * np.minimum(excess.max(axis=1) / 0.8, MAX_SHIFT))[:, None], 0.25)
    joints = pose.joints.copy()
    joints[:, np.setdiff1d(np.arange(joints.shape[1]), [ANKLES, TOES]), :2] += shift[:, None]
    return Pose(joints, pose.world_from_body)


def obstacle(pose: Pose, ground: Float[np.ndarray, "time"]) -> str | None:
    """Why the motion needs more than a flat floor, as a clause; None if it does not."""
    level = ndimage.median_filter(ground, FPS // 2, mode="nearest")
    if (rise := np.ptp(level)) > MAX_RISE:
        return (
            f"what carries the body is {rise:.2f} m higher at {np.argmax(level) / FPS:.1f} s than at "
            f"{np.argmin(level) / FPS:.1f} s: it needs steps or a hold, or the capture drifts"
        )
    beyond = lasting(pose, overhang(pose).max(axis=1))
    if beyond.max() > MAX_OVERHANG:
        return (
            f"at {np.argmax(beyond) / FPS:.1f} s the body rests with its weight {beyond.max():.2f} m outside "
            "its support: it needs a seat or something to lean on"
        )
    return None
