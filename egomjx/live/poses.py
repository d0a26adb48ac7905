"""What passes from a source of poses, through the resampler and the stream, to an avatar."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.recordings.mounts import HANDS, Devices

HIP, FEET = 2, slice(3, 5)
"""Their places among the `Devices`."""


class Sample(NamedTuple):
    """One device's pose, in our axes."""

    time: float
    """When it was measured, in seconds on this machine's clock."""

    position: Float[np.ndarray, "3"]

    world_from_device: Float[np.ndarray, "4"]
    """NaN for a controller or a tracker that gives no rotation."""


class Packet(NamedTuple):
    """The poses that came together."""

    arrival: float
    head: Sample | None

    controllers: Mapping[str, Sample]
    """By their serial numbers, or by their roles."""

    trackers: Mapping[str, Sample] = {}
    """The same."""

    logged: Mapping[str, Sample] = {}
    """Poses that are only recorded, by their names in the log."""


class Frame(NamedTuple):
    """The wearer at one of 30 moments a second, with each device on its part."""

    time: float
    position: Float[np.ndarray, "3"]
    world_from_head: Float[np.ndarray, "4"]

    devices: Devices

    names: Sequence[str]
    """Of the five devices, with "" for one that is not tracked."""

    fresh: bool
    """It does not continue the frame before: tracking has begun, returned or been recentred."""

    logged: Mapping[str, Sample] = {}
    """As a packet's."""

    @property
    def hands(self) -> Float[np.ndarray, "2 3"]:
        """Left, then right, with NaN for one that is not tracked."""
        return self.devices.position[HANDS]


class Bones(NamedTuple):
    """Each in its parent's frame, and the first, the pelvis, in the world's."""

    bodies: Sequence[str]
    position: Float[np.ndarray, "bone 3"]
    parent_from_bone: Float[np.ndarray, "bone 4"]


class Avatar(NamedTuple):
    """What a receiver is to show."""

    seconds: float
    """Since the start."""

    qpos: Float[np.ndarray, "76"]

    scale: float
    """The wearer's size over the humanoid's."""

    wearer: Frame | None
    """The newest frame, which the body is behind; or None while the body is held."""
