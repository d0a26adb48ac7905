"""Which way is up in the world, and which way the device faces on the head.

Every pairing of an up axis with a way to wear the device is scored by how much the result behaves like a head: it
stays level, keeps its height, bobs as it walks, travels where it looks, and pivots below and behind the eyes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.ndimage import uniform_filter1d

from egomjx.body import rotations
from egomjx.motion.motion import FPS
from egomjx.motion.tracking.floor import HUMAN_EYES
from egomjx.motion.tracking.poses import Poses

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

    @property
    def device_from_head(self) -> Float[np.ndarray, "3 3"]:
        left = rotations.normalize(np.cross(self.up, self.forward))
        forward = rotations.normalize(self.forward)
        return np.stack([forward, left, np.cross(forward, left)], axis=1)


ARIA = Mount(np.array([-0.0415, -0.6088, 0.7923]), np.array([-0.9986, 0.0, -0.0523]), 2.0, (-0.0085, -0.0714, -0.0024))
"""Project Aria's left SLAM camera against its central pupil frame, from the design values in projectaria_tools."""

_UP_RARITY = {"+z": 0.0, "+y": 0.0, "-y": 1.5, "+x": 1.5, "-z": 2.5, "-x": 3.0}
UPS = tuple(Up(AXES[name], rarity) for name, rarity in _UP_RARITY.items())

_COMMON_MOUNTS = {
    ("+x", "+z"): 0.0,  # ROS, Unreal
    ("-z", "+y"): 0.0,  # OpenGL, OpenXR, ARKit
    ("+z", "+y"): 0.0,  # Unity, Aria's central pupil frame, SMPL
    ("+z", "-y"): 0.0,  # OpenCV
    ("-z", "-x"): 1.5,  # ARKit on an upright phone
}
MOUNTS = (
    *(
        Mount(AXES[forward], AXES[up], _COMMON_MOUNTS.get((forward, up), 3.0))
        for forward in AXES
        for up in AXES
        if forward[1] != up[1]
    ),
    ARIA,
)

# The log odds that each cue is worth: a logistic regression on cmu/train and generated motion, rounded. Travel and
# climb count for more than it gave, as people walk backwards and leap far less outside a capture studio.
_WEIGHTS = {
    "roll": 3.5, "pitch": 2.5, "climb": 1.0, "bob": 2.5, "vault": 2.0,
    "travel": 4.0, "ahead": 2.0, "above": 2.0, "eyes": 3.0,
}  # fmt: skip
_MOST_FRAMES = 4000  # A longer track is sampled evenly.


class Fit(NamedTuple):
    """The best pairing."""

    up: Up
    mount: Mount
    cost: float

    margin: float
    """How much more the next best costs. Under about 1.5, the motion does not decide."""


def fit_axes(frames: Poses, ups: Sequence[Up], mounts: Sequence[Mount]) -> Fit:
    """The likeliest of the candidates, for a path in metres at 30 frames a second."""
    costs = np.add.outer([up.rarity for up in ups], [mount.rarity for mount in mounts])
    costs = costs + sum(_WEIGHTS[name] * cue for name, cue in cues(frames, ups, mounts).items())
    best, second = np.append(np.sort(costs, axis=None), np.inf)[:2]
    up, mount = divmod(int(np.argmin(costs)), len(mounts))
    return Fit(ups[up], mounts[mount], float(best), float(second - best))


def cues(frames: Poses, ups: Sequence[Up], mounts: Sequence[Mount]) -> dict[str, Float[np.ndarray, "#up #mount"]]:
    """How unlike a head each pairing is, by each measure."""
    some = slice(None, None, len(frames.time) // _MOST_FRAMES + 1)
    world_from_device = rotations.to_matrix(frames.world_from_device)
    up = np.array([candidate.direction for candidate in ups])
    device_from_head = np.array([mount.device_from_head for mount in mounts])
    path = _steady_path(frames.position)
    steps = np.gradient(path, axis=0) if len(path) > 1 else path
    velocity = FPS * uniform_filter1d(steps, FPS // 2, axis=0)[some]
    speed = np.linalg.norm(velocity, axis=1, keepdims=True)
    sway, wobble = _quick_part(path)[some], _quick_part(world_from_device)[some]
    world_from_device = world_from_device[some]

    ahead, aside, above = np.einsum("ui,tij,mjk->kumt", up, world_from_device, device_from_head, optimize=True)
    pitch = np.arctan2(ahead, above) + 0.1  # People look a little down, and far down more often than far up.
    travel = np.einsum("ti,tij->j", velocity / np.maximum(speed, 0.8), world_from_device) / len(speed)
    rise, surge = sway @ up.T, np.sum(_quick_part(steps)[some] * velocity, axis=1, keepdims=True)
    walking = (speed > 0.4) & (speed < 2.0)
    # A walker vaults over a straight leg, and so is slowest at the top.
    vault = np.sum(rise * surge * walking, axis=0) / np.sqrt(np.sum(sway**2) * np.sum(surge**2) + 1e-18)
    # A walker also nods against the bob to hold the gaze, which hides the pivot, so standing counts for more.
    lever = np.tanh(_lever(sway, wobble, 1 / (1 + (speed[:, 0] / 0.4) ** 4)) @ device_from_head / 0.1)
    low, high = np.quantile(frames.position[some] @ up.T, [0.03, 0.97], axis=0)
    return {
        "roll": np.log1p((aside / 0.15) ** 2).mean(axis=-1),
        "pitch": np.log1p((pitch / np.where(pitch < 0, 0.6, 0.3)) ** 2).mean(axis=-1),
        "climb": np.log1p((velocity @ up.T / 0.15) ** 2).mean(axis=0)[:, None],
        "bob": -(np.sum(rise**2 * (speed > 0.6), axis=0) / (np.sum(sway**2) + 1e-9))[:, None],
        "vault": vault[:, None],
        "travel": -(travel @ device_from_head)[None, :, 0],
        "ahead": -lever[None, :, 0],
        "above": -lever[None, :, 2],
        "eyes": -1.0 * ((high > HUMAN_EYES[0]) & (high < HUMAN_EYES[1]) & (low > 0.3 * high))[:, None],
    }


def _lever(
    sway: Float[np.ndarray, "frame 3"], wobble: Float[np.ndarray, "frame 3 3"], weights: Float[np.ndarray, "frame"]
) -> Float[np.ndarray, "3"]:
    """The device's offset from the point that it turns about, by ridge regression of quick moves on quick turns."""
    weighted = wobble * weights[:, None, None]
    ridge = (0.05 * np.sum(wobble**2) + 1e-6) * np.eye(3)
    return np.linalg.solve(np.einsum("tij,tik->jk", weighted, wobble) + ridge, np.einsum("tij,ti->j", weighted, sway))


def free_up(frames: Poses, fit: Fit) -> tuple[Direction, bool]:
    """Up as the motion alone shows it, off any axis, and whether the device turns far enough around to be sure."""
    world_from_device, near = rotations.to_matrix(frames.world_from_device), fit.up.direction
    mean = world_from_device.mean(axis=0)
    # Each matrix is a quadratic form: the cost of a direction's being up.
    turning = np.eye(3) - mean @ mean.T  # Up varies least as the device sees it.
    least, *others = np.linalg.eigvalsh(turning)
    sure = bool(least < 0.1 and sum(others) > 1.2)
    left = world_from_device @ fit.mount.device_from_head[:, 1]
    level = turning if sure else left.T @ left / len(left) + 0.03 * turning
    level = level + 0.003 * (np.eye(3) - np.outer(near, near))  # Where the motion says nothing, the axis stands.
    moves = uniform_filter1d(np.diff(_steady_path(frames.position), axis=0), FPS // 2, axis=0)
    direction = near
    for _ in range(5):  # Travel is level too, apart from crouches, which each round discounts further.
        slopes = rotations.normalize(moves) @ direction
        weighted = moves / (1 + (slopes[:, None] / 0.2) ** 2)
        direction = np.linalg.eigh(level + weighted.T @ moves / (np.sum(moves**2) + 1e-12))[1][:, 0]
    return direction * np.copysign(1, direction @ near), sure


def name(direction: Direction) -> str:
    """As a flag takes it: `+z`, or three numbers."""
    along = (label for label, axis in AXES.items() if np.allclose(direction, axis, atol=1e-3))
    return next(along, ",".join(f"{round(value, 2) + 0.0:g}" for value in direction))


def _steady_path(position: Float[np.ndarray, "frame 3"]) -> Float[np.ndarray, "frame 3"]:
    """The path without its tracking jumps, which are not repaired until up is known."""
    steps = np.diff(position, axis=0, prepend=position[:1])
    lengths = np.linalg.norm(steps, axis=1, keepdims=True)
    return np.cumsum(np.where(lengths > 0.04 + 2 * np.quantile(lengths, 0.9), 0, steps), axis=0)


def _quick_part(values: np.ndarray) -> np.ndarray:
    """What is left of a signal after its running mean over half a second. It is zero where that is not known."""
    quick = values - uniform_filter1d(values, FPS // 2, axis=0)
    quick[: FPS // 4] = quick[-(FPS // 4) :] = 0
    return quick
