"""What a scene's objects look like, for everything that draws them."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.body.appearance import BEVEL, Colour, Part
from egomjx.motion.scene import KINDS, NOTHING, Kind, Scene

COLOURS: dict[Kind, Colour] = {
    "chair": (146, 118, 104),
    "step": (150, 160, 172),
    "box": (122, 166, 98),
    "obstacle": (204, 92, 118),
}

TALL = 0.6  # m. A block that is higher could hide more than the body's shins.
TALL_OPACITY = 0.3
LEG_THICKNESS = 0.03  # m

_STILL = 1e-4  # m, or in a quaternion. A simulated box at rest trembles by less.


class Prop(NamedTuple):
    """One object in the person's world. It has poses for the frames over which it moves, or for those of its visit."""

    kind: Kind
    parts: tuple[Part, ...]
    opacity: float

    start: int
    """The frame of the first pose."""

    centre: Float[np.ndarray, "poses 3"]
    world_from_object: Float[np.ndarray, "poses 4"]

    stays: bool
    """Whether it rests before its first pose and after its last. Otherwise it is not there."""


def props(scene: Scene | None, scale: float = 1.0) -> list[Prop]:
    """The objects of a scene over time, enlarged by `scale`. One that comes and goes is a new prop at each visit."""
    if scene is None:
        return []
    scene = Scene(*map(np.asarray, scene))
    return [_prop(scene, index, visit, scale) for index in range(scene.objects) for visit in _visits(scene, index)]


def _visits(scene: Scene, index: int) -> list[slice]:
    changes = np.flatnonzero(np.diff(scene.kind[:, index] != NOTHING, prepend=False, append=False))
    return [slice(*ends) for ends in changes.reshape(-1, 2).tolist()]


def _prop(scene: Scene, index: int, visit: slice, scale: float) -> Prop:
    kind, size = KINDS[int(scene.kind[visit.start, index])], np.asarray(scene.size[visit.start, index], float) * scale
    poses = np.hstack([scene.centre[visit, index], scene.world_from_object[visit, index]], dtype=float)
    stays = len(poses) == len(scene.kind)
    moving = _moving(poses) if stays else slice(0, None)
    centre, world_from_object = poses[moving, :3] * scale, rotations.normalize(poses[moving, 3:])
    parts = [_block(np.zeros(3), size, kind)]
    if kind == "chair":
        parts += _legs(size, centre[0, 2] - size[2] / 2)
    opacity = TALL_OPACITY if size[2] > TALL else 1.0
    return Prop(kind, tuple(parts), opacity, visit.start + moving.start, centre, world_from_object, stays)


def _moving(poses: Float[np.ndarray, "time 7"]) -> slice:
    """From the last frame at the first pose to the first frame at the last."""
    left, arriving = (np.flatnonzero(np.abs(poses - end).max(axis=1) > _STILL) for end in poses[[0, -1]])
    if not len(left) or not len(arriving):
        return slice(0, 1)
    start = int(left[0]) - 1
    return slice(start, max(int(arriving[-1]), start) + 2)


def _block(position: Float[np.ndarray, "3"], size: Float[np.ndarray, "3"], kind: Kind) -> Part:
    bevel = min(BEVEL, float(size.min()) / 4)
    return Part(0, position, rotations.IDENTITY, size / 2 - bevel, bevel, COLOURS[kind])


def _legs(seat: Float[np.ndarray, "3"], length: float) -> list[Part]:
    """They are only drawn: feet pass through them."""
    if length < LEG_THICKNESS:
        return []
    x, y = seat[:2] / 2 - LEG_THICKNESS
    size, z = np.array([LEG_THICKNESS, LEG_THICKNESS, length]), -(seat[2] + length) / 2
    return [_block(np.array([along, across, z]), size, "chair") for along in (-x, x) for across in (-y, y)]
