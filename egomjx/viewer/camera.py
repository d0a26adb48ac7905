"""A camera that follows the subject smoothly and never loses it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.viewer import style
from egomjx.viewer.replay import Actor, Replay

FIELD_OF_VIEW = np.radians(30)  # Across the picture's shorter side.
ELEVATION = np.radians(16)  # Low enough to see a foot leave the floor.
BEARING = np.radians(-55)  # From where the subject mostly faces: it is seen from its right, heading rightwards.

SMOOTHING = 20  # Frames each way: longer than a step, so that the picture does not bob.
LEASH = 0.3  # m. The aim strays no further from the subject, even when that jumps at a reset.
MARGIN = 0.3  # m around the joints, for the crown of the head and some air.
LEAST_REACH = 1.1  # m. The camera does not close in on a crouch.
WIDEST_REACH = 3.0  # m. It draws back no further for a future that wanders off.
DROP_LIMIT = 2.2  # m. The floor is kept in view under anything lower.


@dataclass(frozen=True, eq=False)
class Shot:
    """Where to point the camera at every frame."""

    target: Float[np.ndarray, "time 3"]

    reach: Float[np.ndarray, " time"]
    """The radius of a ball about the target that holds the subject. It is fitted to the picture."""

    azimuth: float
    """The direction from the target to the camera, about Z from +X."""

    @property
    def sun(self) -> Float[np.ndarray, "3"]:
        """The direction to the light."""
        return direction(self.azimuth + style.SUN_AZIMUTH, style.SUN_ELEVATION)


def direction(azimuth: float, elevation: float) -> Float[np.ndarray, "3"]:
    return np.array([np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])


def _windows(values: Float[np.ndarray, "time ..."]) -> Float[np.ndarray, "time ... window"]:
    padded = values[np.clip(np.arange(-SMOOTHING, len(values) + SMOOTHING), 0, len(values) - 1)]
    return np.lib.stride_tricks.sliding_window_view(padded, 2 * SMOOTHING + 1, axis=0)


def _smooth(values: Float[np.ndarray, "time ..."]) -> Float[np.ndarray, "time ..."]:
    weights = np.hanning(2 * SMOOTHING + 3)[1:-1]
    return _windows(values) @ (weights / weights.sum())


def plan(replay: Replay) -> Shot:
    return follow(replay.lead, [*replay.future_actors, *replay.device_actors])


def follow(actor: Actor, companions: Sequence[Actor] = ()) -> Shot:
    joints = actor.pose.joints
    top = joints[..., 2].max(axis=1) + MARGIN / 2
    bottom = np.minimum(np.maximum(top - DROP_LIMIT, 0), joints[..., 2].min(axis=1))
    centre = np.column_stack([joints[:, 0, :2], (top + bottom) / 2])
    lag = _smooth(centre) - centre
    target = centre + lag * LEASH / np.maximum(np.linalg.norm(lag, axis=1, keepdims=True), LEASH)
    needed = np.max([np.linalg.norm(joint - target, axis=-1) for joint in joints.swapaxes(0, 1)], axis=0) + MARGIN
    needed = np.maximum(needed, np.maximum(target[:, 2] - bottom + MARGIN / 2, LEAST_REACH))
    for companion in companions:
        shared = slice(companion.start, companion.start + len(companion))
        apart = np.linalg.norm(companion.pose.joints[: len(target[shared])] - target[shared, None], axis=-1)
        needed[shared] = np.maximum(needed[shared], np.minimum(apart.max(axis=1), WIDEST_REACH))
    # Smoothing the running maximum over the same window cannot go below what any frame needs.
    reach = _smooth(_windows(needed).max(axis=-1))
    facing = np.angle(np.exp(1j * rotations.heading(actor.pose.world_from_body[:, 0])).sum())
    return Shot(target, reach, float(facing + BEARING))


@dataclass(frozen=True, eq=False)
class Camera:
    """A pinhole. Its frame has x to the right, y down and z ahead."""

    position: Float[np.ndarray, "3"]
    camera_from_world: Float[np.ndarray, "3 3"]

    size: tuple[int, int]
    """Width and height, in pixels."""

    @classmethod
    def at(cls, shot: Shot, frame: int, size: tuple[int, int]) -> "Camera":
        back, right = direction(shot.azimuth, ELEVATION), direction(shot.azimuth + np.pi / 2, 0)
        position = shot.target[frame] + back * shot.reach[frame] / np.sin(FIELD_OF_VIEW / 2)
        return cls(position, np.stack([right, np.cross(right, back), -back]), size)

    @property
    def focal(self) -> float:
        """In pixels."""
        return float(min(self.size) / 2 / np.tan(FIELD_OF_VIEW / 2))

    @property
    def centre(self) -> Float[np.ndarray, "2"]:
        return (np.array(self.size) - 1) / 2

    def from_world(self, points: Float[np.ndarray, "... 3"]) -> Float[np.ndarray, "... 3"]:
        return (points - self.position) @ self.camera_from_world.T

    def pixels(self, points: Float[np.ndarray, "... 3"]) -> Float[np.ndarray, "... 2"]:
        """The column and row of points ahead of the camera, given in its frame."""
        return points[..., :2] / points[..., 2:] * self.focal + self.centre
