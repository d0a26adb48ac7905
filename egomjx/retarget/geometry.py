"""Small pieces of vector and signal arithmetic that the steps share."""

import numpy as np
from jaxtyping import Float
from scipy import ndimage
from scipy.spatial.transform import Rotation

from egomjx.body import rotations, skeleton
from egomjx.body.kinematics import Pose
from egomjx.motion.motion import FPS

STRETCH = 0.998  # Of a limb's full length. It leaves a bend of 7°: nearer to straight, the joint would snap.


def dot(a: Float[np.ndarray, "... n"], b: Float[np.ndarray, "... n"]) -> Float[np.ndarray, "..."]:
    return np.einsum("...i,...i->...", a, b)


def length(vector: Float[np.ndarray, "... n"]) -> Float[np.ndarray, "..."]:
    return np.sqrt(dot(vector, vector))


def across(vector: Float[np.ndarray, "... 3"], axis: Float[np.ndarray, "... 3"]) -> Float[np.ndarray, "... 3"]:
    """The part of a vector that is at right angles to a unit axis."""
    return vector - dot(vector, axis)[..., None] * axis


def swing(start: Float[np.ndarray, "... 3"], end: Float[np.ndarray, "... 3"]) -> Float[np.ndarray, "... 4"]:
    """The least rotation that turns one direction into another. Opposites get a half turn, about X if that serves."""
    start, end = np.broadcast_arrays(rotations.normalize(start), rotations.normalize(end))
    cosine = dot(start, end)[..., None]
    spare = across(np.where(np.abs(start[..., :1]) < 0.9, rotations.X, rotations.Y), start)
    axis = np.where(cosine > 1e-9 - 1, np.cross(start, end), spare)
    return rotations.normalize(np.concatenate([1 + cosine, axis], axis=-1))


def angle_about(
    axis: Float[np.ndarray, "... 3"], start: Float[np.ndarray, "... 3"], end: Float[np.ndarray, "... 3"]
) -> Float[np.ndarray, "..."]:
    """The signed turn about a unit axis that brings `start` nearest to `end`."""
    return np.arctan2(dot(np.cross(start, end), axis), dot(across(start, axis), end))


def frame(up: Float[np.ndarray, "... 3"], left: Float[np.ndarray, "... 3"]) -> Float[np.ndarray, "... 4"]:
    """The rotation that takes Z to `up`, and Y as near to `left` as that allows."""
    up = rotations.normalize(up)
    tilt = swing(rotations.Z, up)
    return rotations.multiply(rotations.about(up, angle_about(up, rotations.rotate(tilt, rotations.Y), left)), tilt)


def two_bones(
    span: Float[np.ndarray, "... 3"], outward: Float[np.ndarray, "... 3"], upper: float, lower: float
) -> tuple[Float[np.ndarray, "... 3"], Float[np.ndarray, "... 3"]]:
    """Two bones that cover the span, or as much as they can. Their joint sticks out along a unit normal to it."""
    line = rotations.normalize(span)
    distance = np.clip(length(span), 0.1, STRETCH * (upper + lower))[..., None]
    along = (upper**2 - lower**2 + distance**2) / (2 * distance)
    first = along * line + np.sqrt(np.maximum(upper**2 - along**2, 0)) * outward
    return first, distance * line - first


def unrotate(q: Float[np.ndarray, "... 4"], vector: Float[np.ndarray, "... 3"]) -> Float[np.ndarray, "... 3"]:
    return rotations.rotate(rotations.inverse(q), vector)


def squared_up(q: Float[np.ndarray, "4"], within: float) -> Float[np.ndarray, "4"]:
    """The nearest rotation that takes axes to axes, if it is `within` so many radians; otherwise `q`."""
    square = Rotation.create_group("O").as_quat(scalar_first=True)
    nearest = square[np.argmax(np.abs(square @ q))]
    return nearest if length(rotations.difference(nearest, q)) < within else q


def ramp(value: Float[np.ndarray, "..."], zero: float, one: float) -> Float[np.ndarray, "..."]:
    """Eases from 0 to 1 as the value goes from `zero` to `one`. Soft decisions keep the result continuous."""
    fraction = np.clip((value - zero) / (one - zero), 0, 1)
    return fraction * fraction * (3 - 2 * fraction)


def smooth(signal: Float[np.ndarray, "time ..."], seconds: float) -> Float[np.ndarray, "time ..."]:
    """A Gaussian blur in time, with that standard deviation."""
    return ndimage.gaussian_filter1d(signal, seconds * FPS, axis=0, mode="nearest")


def envelope(signal: Float[np.ndarray, "time ..."], frames: int) -> Float[np.ndarray, "time ..."]:
    """A smooth curve that is nowhere below the signal, and spreads each peak over twice `frames` on either side."""
    peaks = ndimage.maximum_filter1d(signal, 2 * frames + 1, axis=0, mode="nearest")
    return ndimage.gaussian_filter1d(peaks, frames / 2, axis=0, mode="nearest", radius=frames)


def rate(signal: Float[np.ndarray, "time ..."]) -> Float[np.ndarray, "time ..."]:
    """Change a second."""
    return np.gradient(signal, axis=0) * FPS


def assemble(pelvis: Float[np.ndarray, "time 3"], world_from_body: Float[np.ndarray, "time 24 4"]) -> Pose:
    """The humanoid with its bodies turned so."""
    bones = rotations.rotate(world_from_body[:, skeleton.PARENTS], skeleton.OFFSETS)
    joints = [pelvis]
    for body, parent in enumerate(skeleton.PARENTS[1:], start=1):
        joints.append(joints[parent] + bones[:, body])
    return Pose(np.stack(joints, axis=1), world_from_body)
