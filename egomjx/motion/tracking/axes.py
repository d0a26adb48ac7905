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

UPS = tuple(Up(AXES[name], rarity) for name, rarity in {"+z": 0, "+y": 0, "-y": 2, "-z": 3, "+x": 3, "-x": 4}.items())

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

# The log odds that each cue is worth.
_WEIGHTS = {"roll": 3.0, "pitch": 3.0, "climb": 3.0, "bob": 3.0, "travel": 6.0, "ahead": 2.0, "above": 2.0, "eyes": 3.0}
_MOST_FRAMES = 4000  # A longer track is sampled evenly.


class Fit(NamedTuple):
    """The best pairing."""

    up: Up
    mount: Mount
    cost: float

    margin: float
    """How much more the next best costs. Under about 1, the motion does not decide."""


def fit_axes(frames: Poses, ups: Sequence[Up], mounts: Sequence[Mount]) -> Fit:
    """The likeliest of the candidates, for a path in metres at 30 frames a second."""
    costs = np.add.outer([up.rarity for up in ups], [mount.rarity for mount in mounts])
    costs = costs + sum(_WEIGHTS[name] * cue for name, cue in cues(frames, ups, mounts).items())
    best, second = np.append(np.sort(costs, axis=None), np.inf)[:2]
    up, mount = np.unravel_index(np.argmin(costs), costs.shape)
    return Fit(ups[up], mounts[mount], float(best), float(second - best))


def cues(frames: Poses, ups: Sequence[Up], mounts: Sequence[Mount]) -> dict[str, Float[np.ndarray, "#up #mount"]]:
    """How unlike a head each pairing is, by each measure."""
    some = slice(None, None, len(frames.time) // _MOST_FRAMES + 1)
    world_from_device = rotations.to_matrix(frames.world_from_device)
    up = np.array([candidate.direction for candidate in ups])
    device_from_head = np.array([mount.device_from_head for mount in mounts])
    path = _steady_path(frames.position)
    velocity = FPS * uniform_filter1d(np.diff(path, axis=0, append=path[-1:]), FPS // 2, axis=0)[some]
    speed = np.linalg.norm(velocity, axis=1, keepdims=True)
    sway, wobble = _quick_part(path)[some], _quick_part(world_from_device)[some]
    world_from_device = world_from_device[some]

    ahead, aside, above = np.einsum("ui,tij,mjk->kumt", up, world_from_device, device_from_head, optimize=True)
    pitch = np.arctan2(ahead, above) + 0.1  # People look a little down, and far down more often than far up.
    travel = np.einsum("ti,tij->j", velocity / np.maximum(speed, 0.8), world_from_device) / len(speed)
    bounce = np.sum((sway @ up.T) ** 2 * (speed > 0.6), axis=0) / (np.sum(sway**2) + 1e-9)
    # The device's offset from the point that it turns about, by ridge regression of quick moves on quick turns.
    spread = np.einsum("tij,tik->jk", wobble, wobble)
    lever = np.linalg.solve(spread + (0.1 * np.trace(spread) + 1e-6) * np.eye(3), np.einsum("tij,ti->j", wobble, sway))
    lever = np.tanh(lever @ device_from_head / 0.1)
    low, high = np.quantile(frames.position[some] @ up.T, [0.05, 0.9], axis=0)
    return {
        "roll": np.log1p((aside / 0.15) ** 2).mean(axis=-1),
        "pitch": np.log1p((pitch / np.where(pitch < 0, 0.6, 0.3)) ** 2).mean(axis=-1),
        "climb": np.log1p((velocity @ up.T / 0.15) ** 2).mean(axis=0)[:, None],
        "bob": -bounce[:, None],
        "travel": -(travel @ device_from_head)[None, :, 0],
        "ahead": -lever[None, :, 0],
        "above": -lever[None, :, 2],
        "eyes": -1.0 * ((high > HUMAN_EYES[0]) & (high < HUMAN_EYES[1]) & (low > 0.4 * high))[:, None],
    }


def free_up(frames: Poses, near: Direction) -> tuple[Direction, bool]:
    """The direction that the device turns about and travels across, and whether it turns enough to be sure of it."""
    mean = rotations.to_matrix(frames.world_from_device).mean(axis=0)
    turning = np.eye(3) - mean @ mean.T  # Along a direction: how much that direction varies, seen from the device.
    path = _steady_path(frames.position)
    path = path - path.mean(axis=0)
    travel = path.T @ path / (np.sum(path**2) + len(path) * 0.5**2)
    # The last term keeps the answer at `near` in whatever direction the motion says nothing about.
    direction = np.linalg.eigh(turning + travel + 0.03 * (np.eye(3) - np.outer(near, near)))[1][:, 0]
    sure = direction @ turning @ direction < 0.1 and np.trace(turning) > 1.2
    return direction * np.copysign(1, direction @ near), bool(sure)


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
