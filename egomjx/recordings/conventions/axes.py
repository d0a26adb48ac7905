"""The candidates for which way is up in the world and how the device is worn, and how rare each is."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation

from egomjx.body import rotations
from egomjx.motion.motion import FPS
from egomjx.recordings.conventions.cues import steady_path
from egomjx.recordings.poses import Poses

Direction = Float[np.ndarray, "3"]

AXES = {
    sign + letter: factor * np.eye(3)["xyz".index(letter)] + 0.0
    for sign, factor in (("+", 1), ("-", -1))
    for letter in "zyx"
}


class Up(NamedTuple):
    """A candidate for the world's up."""

    direction: Direction

    rarity: float = 0.0
    """The log odds against it, before the motion is looked at."""


class Mount(NamedTuple):
    """A candidate for how the device is worn. Directions are in the device's frame."""

    forward: Direction
    up: Direction
    rarity: float = 0.0

    eyes: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """From the device to between the eyes, in metres forward, left and up."""

    device: str = ""
    """What it is, if it is one make's."""

    @property
    def axes(self) -> tuple[str, str]:
        return name(self.forward), name(self.up)

    @property
    def quaternion(self) -> Float[np.ndarray, "4"]:
        return Rotation.from_matrix(self.device_from_head).as_quat(scalar_first=True)

    @property
    def device_from_head(self) -> Float[np.ndarray, "3 3"]:
        left = rotations.normalize(np.cross(self.up, self.forward))
        forward = rotations.normalize(self.forward)
        return np.stack([forward, left, np.cross(forward, left)], axis=1)


# The left SLAM camera against the central pupil frame, from the design values for large frames in projectaria_tools.
ARIA = Mount(
    np.array([-0.0415, -0.6088, 0.7923]), np.array([-0.9986, 0.0, -0.0523]), 2.0, (-0.0085, -0.0714, -0.0024),
    "the left SLAM camera of first-generation Aria glasses",
)  # fmt: skip
ARIA_GEN2 = Mount(
    np.array([0.3383, -0.3842, 0.8590]), np.array([0.0, -0.9129, -0.4082]), 3.0, (-0.0116, -0.0711, -0.0057),
    "the front left SLAM camera of second-generation Aria glasses (Gen 2)",
)  # fmt: skip
ARIAS = (ARIA, ARIA_GEN2)
# HOT3D's sample calibration has the front cameras 2.5 cm ahead of this frame and 13 cm below. The eyes are a guess.
HOT3D_QUEST = Mount(AXES["+x"], AXES["+y"], 0.0, (-0.04, 0.0, -0.12), "HOT3D's Quest 3, tracked above the visor")

_UP_RARITY = {"+z": 0.0, "+y": 0.0, "-y": 2.5, "+x": 3.0, "-z": 3.0, "-x": 3.5}
UPS = tuple(Up(AXES[name], rarity) for name, rarity in _UP_RARITY.items())

_COMMON_MOUNTS = {
    ("+x", "+z"): 0.0,  # ROS, Unreal
    ("-z", "+y"): 0.0,  # OpenGL, OpenXR, ARKit
    ("+z", "+y"): 0.0,  # Unity, Aria's central pupil frame, SMPL
    ("+z", "-y"): 0.0,  # OpenCV
    ("-z", "-x"): 1.5,  # ARKit on an upright phone
    ("+z", "+x"): 1.5,  # EuRoC's IMU
    ("+y", "+z"): 1.5,  # Vicon, Blender
}
RARE = 3.0
SQUARE = tuple(
    Mount(AXES[forward], AXES[up], _COMMON_MOUNTS.get((forward, up), RARE))
    for forward in AXES
    for up in AXES
    if forward[1] != up[1]
)
MOUNTS = (*SQUARE, *ARIAS)
OF_FORMAT = {"Aria MPS": ARIAS, "HOT3D": (ARIA, HOT3D_QUEST)}
"""The only devices that write these."""

_WALKING, _ROOM = 0.4, 3.0  # m/s, m

# Each is the world's up, the device's forward and its up.
_OPENXR = ("+y", "-z", "+y")
_LEFT_HANDED = (("+y", "+z", "+y"), ("+z", "+x", "+z"))  # Unity and Unreal
_FOR_OPENXR, _FOR_OPENXR_ON_A_FLOOR, _OTHER_LEFT_HANDED = 0.3, 2.0, 3.0


def rarities(
    ups: Sequence[Up], mounts: Sequence[Mount], left: np.ndarray | bool, over_floor: np.ndarray
) -> Float[np.ndarray, "up mount"]:
    """The log odds against each pairing, by whether its mount would be `left`-handed and its floor at 0."""
    devices = [mount.axes for mount in mounts]
    pairs = [[(name(up.direction), *device) for device in devices] for up in ups]
    openxr = np.array([[pair == _OPENXR for pair in row] for row in pairs])
    engine = np.array([[pair in _LEFT_HANDED for pair in row] for row in pairs])
    favour = np.where(over_floor, _FOR_OPENXR_ON_A_FLOOR, _FOR_OPENXR)
    paired = np.where(left, _OTHER_LEFT_HANDED * ~engine, -favour * openxr)
    return np.add.outer([up.rarity for up in ups], [mount.rarity for mount in mounts]) + paired


def stacked(
    ups: Sequence[Up], mounts: Sequence[Mount]
) -> tuple[Float[np.ndarray, "up 3"], Float[np.ndarray, "mount 3 3"]]:
    return np.array([up.direction for up in ups]), np.array([mount.device_from_head for mount in mounts])


def free_up(frames: Poses, up: Up, mount: Mount) -> tuple[Direction, bool]:
    """Up as the motion alone shows it, off any axis, and whether the device turns far enough around to be sure."""
    world_from_device, near = rotations.to_matrix(frames.world_from_device), up.direction
    mean = world_from_device.mean(axis=0)
    # Each matrix is a quadratic form: the cost of a direction's being up.
    turning = np.eye(3) - mean @ mean.T  # Up varies least as the device sees it.
    least, *others = np.linalg.eigvalsh(turning)
    sure = bool(least < 0.1 and sum(others) > 1.2)
    left = world_from_device @ mount.device_from_head[:, 1]
    level = turning if sure else left.T @ left / len(left) + 0.03 * turning
    level = level + 0.003 * (np.eye(3) - np.outer(near, near))  # Where the motion says nothing, the axis stands.
    moves = uniform_filter1d(np.diff(steady_path(frames.position), axis=0), FPS // 2, axis=0)
    direction = near
    for _ in range(5):  # Travel is level too, apart from crouches, which each round discounts further.
        slopes = rotations.normalize(moves) @ direction
        weighted = moves / (1 + (slopes[:, None] / 0.2) ** 2)
        direction = np.linalg.eigh(level + weighted.T @ moves / (np.sum(moves**2) + 1e-12))[1][:, 0]
    return direction * np.copysign(1, direction @ near), sure


def goes_sideways(frames: Poses, up: Up, mount: Mount) -> bool:
    """Whether the head crosses a room, and nearly all the way to the same side of where it looks."""
    moves = uniform_filter1d(np.diff(steady_path(frames.position), axis=0), FPS, axis=0)
    moves -= np.outer(moves @ up.direction, up.direction)
    left = rotations.rotate(frames.world_from_device[1:], mount.device_from_head[:, 1])
    way = np.linalg.norm(moves, axis=1)
    walking = way > _WALKING / FPS
    return bool(abs(np.sum((moves * left)[walking])) > max(_ROOM, 0.8 * way[walking].sum()))


def levelling(up: Direction) -> Float[np.ndarray, "4"]:
    """The shortest turn that takes `up` to +Z; about X, if that is a half turn."""
    halfway = np.array([1 + up[2], up[1], -up[0], 0.0])
    return rotations.normalize(halfway) if halfway[0] > 1e-9 else np.array([0.0, 1.0, 0.0, 0.0])


def name(direction: Direction) -> str:
    """As a flag takes it: `+z`, or three numbers."""
    along = (label for label, axis in AXES.items() if direction @ axis > 1 - 1e-6)
    return next(along, None) or ",".join(f"{round(value, 2) + 0.0:g}" for value in direction)
