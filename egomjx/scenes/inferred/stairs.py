"""Steps under a path whose ground is known: a cuboid for each tread, and as few as will cover each landing.

Places on the floor are complex numbers, and lengths are at the humanoid's size.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from jaxtyping import Bool, Complex, Float
from scipy.ndimage import maximum_filter1d

from egomjx.motion.motion import FPS
from egomjx.motion.scene import Scene
from egomjx.recordings.levels.ground import Ground, flat
from egomjx.recordings.spells import runs, when
from egomjx.scenes.inferred.seats import AROUND

BORDER = 0.5  # m that a step reaches beyond the path, if it leaves room for whoever passes lower down.

_ROOM = 0.25  # m beside a path, which the feet and legs need.
_SLACK = 0.2  # m by which two passes over one stair may disagree about an edge.
_AGREEMENT = 0.08  # m, and about a tread's height.
_SEAM = 0.03  # m by which a cuboid may fall short of its neighbour.
_ASKEW = np.radians(45)
_SPAN = 0.25  # m of path on each side of an edge, which give its direction.


def steps(ground: Ground) -> Scene:
    """The first pass over a stair builds it, and later ones add only what they still lack."""
    changes = (np.flatnonzero(np.diff(ground.tread)) + 1).tolist()
    pieces = [slice(*ends) for ends in pairwise([0, *changes, len(ground.tread)]) if ground.tread[ends[0]] > 0]
    path = np.concatenate([[0], np.cumsum(np.abs(np.diff(ground.place)))])
    # Long tracks pass the same spots again and again.
    spots = np.unique(np.column_stack([np.round(flat(ground.place) * 20) / 20, ground.tread]), axis=0)
    scene = Scene.empty()
    # The head keeps nearer to its feet on the way up.
    for piece in sorted(pieces, key=lambda piece: ground.tread[piece.start - 1] > ground.tread[piece.start]):
        top, places = float(ground.tread[piece.start]), ground.place[piece.start : piece.stop + 1]
        if _carried(scene, places, top):
            continue
        beside = [(piece.start, max(piece.start - 1, 0)), (piece.stop - 1, min(piece.stop, len(path) - 1))]
        edges = [frame for frame, neighbour in beside if ground.tread[neighbour] < top] or [piece.start]
        headings = [_heading(ground, path, frame) for frame in (edges[0], edges[-1])]
        lower = spots[spots[:, 2] < top - _AGREEMENT, :2] @ [1, 1j]
        scene = Scene.of(scene, *_blocks(places, top, headings, lower))
    return scene


def presence(scene: Scene, ground: Ground) -> Bool[np.ndarray, "time steps"]:
    """When each step is there. One through which the wearer also walks was moved, and is there only around its use."""
    there, climbing = np.ones((len(ground.tread), scene.objects), bool), maximum_filter1d(ground.tread, FPS + 1)
    each = [scene.at(slice(index, index + 1)) for index in range(scene.objects)]
    amid = _amid(each, ground.place, climbing)
    for index, step in enumerate(each):
        outside = _outside(step, ground.place)
        in_the_way = (outside < _ROOM) & (climbing < step.top - _AGREEMENT)
        if np.any(in_the_way & amid):
            used = (outside < _SLACK) & (ground.tread > step.top - _AGREEMENT)
            through = in_the_way & ((outside < 0) | amid)
            there[:, index] = False
            for spell in runs(maximum_filter1d(used, 2 * AROUND + 1) & ~through):
                there[spell, index] = used[spell].any()
    return there


def _amid(
    each: list[Scene], place: Complex[np.ndarray, " time"], level: Float[np.ndarray, " time"]
) -> Bool[np.ndarray, " time"]:
    """Where there are higher steps on every side. They count together, as a landing is cut where it is crossed."""
    sides = (_SLACK + _SEAM) * np.exp(2j * np.pi * np.arange(8) / 8)
    covered = np.zeros((len(place), len(sides)), bool)
    for step in each:
        near = (_outside(step, place) < 2 * _SLACK) & (level < step.top - _AGREEMENT)
        covered[near] |= _outside(step, (place[near, None] + sides).ravel()).reshape(-1, len(sides)) < _SEAM
    return np.asarray(covered.all(axis=1))


def _outside(step: Scene, places: Complex[np.ndarray, " count"]) -> Float[np.ndarray, " count"]:
    """How far each place is beyond the footprint of one step. It is negative inside."""
    return (np.abs(step.local(flat(places) @ np.eye(2, 3))) - step.size / 2)[:, 0, :2].max(axis=1)


def _heading(ground: Ground, path: Float[np.ndarray, " time"], frame: int) -> float:
    span = np.searchsorted(path, [path[frame] - _SPAN, path[frame] + _SPAN])
    back, ahead = ground.place[np.minimum(span, len(path) - 1)]
    return float(np.angle(ahead - back))


def _carried(scene: Scene, places: Complex[np.ndarray, " time"], top: float) -> bool:
    """Whether there is a step of about this height, or the next, at each place."""
    points = np.unique(np.round(flat(places), 1), axis=0) @ np.eye(2, 3)
    high_enough = scene.at(scene.top > top - _AGREEMENT)
    return bool(np.all(high_enough.ground(points, margin=_SLACK) > 0))


def _blocks(
    places: Complex[np.ndarray, " time"], top: float, headings: list[float], lower: Complex[np.ndarray, " spots"]
) -> Iterator[Scene]:
    """One cuboid under the places, or more where it would stand in the way of a lower part of the path.

    It lies square to the steps down from its first place and from its last, whose headings are given.
    """
    heading, askew = headings[0], abs(np.sin(headings[1] - headings[0])) > np.sin(_ASKEW)
    outwards = np.exp(1j * heading) * np.array([1, 1j, -1, -1j])
    bounds = (places[:, None] / outwards).real.max(axis=0)
    beyond = (lower[:, None] / outwards).real - bounds
    in_the_way = (beyond[:, ::2].max(axis=1) < -_SLACK) & (beyond[:, 1::2].max(axis=1) < _ROOM)
    if (askew or in_the_way.any()) and len(places) > FPS // 2:
        for half, own in zip((places[: len(places) // 2 + 1], places[len(places) // 2 :]), headings, strict=True):
            yield from _blocks(half, top, [own, own], lower)
        return
    ahead, left, behind, right = bounds + _borders(beyond[beyond.max(axis=1) < BORDER + _ROOM])
    middle = outwards[0] * complex(ahead - behind, left - right) / 2
    yield Scene.single("step", (middle.real, middle.imag), (max(ahead + behind, _ROOM), left + right, top), heading)


def _borders(beyond: Float[np.ndarray, "spots 4"]) -> Float[np.ndarray, "4"]:
    """How far each side may go out, given how far beyond each side the lower spots are."""
    borders = np.full(4, BORDER)
    # Spots in line with the step are the way onto it or off it, which passes its very edge.
    in_line = beyond[:, 1::2].max(axis=1) < _ROOM
    nearer = np.argmax(beyond[:, ::2], axis=1) * 2
    for end in (0, 2):
        gaps = beyond[in_line & (nearer == end), end]
        borders[end] = np.clip(np.min(gaps, initial=BORDER), 0, BORDER)
    beside = beyond[~in_line & (beyond[:, ::2] < borders[::2] - _SLACK / 2).all(axis=1)]
    for side in (1, 3):
        gaps = beside[beside[:, side] >= _ROOM, side]
        borders[side] = np.clip(np.min(gaps, initial=np.inf) - _ROOM, _ROOM, BORDER)
    return borders


def sentences(ground: Ground, scale: float) -> list[str]:
    """What is assumed, if the wearer leaves the floor."""
    spells = runs(ground.tread > 0)
    if not spells:
        return []
    summit = int(np.argmax(ground.tread))
    top, place = ground.tread[summit] * scale, ground.place[summit] * scale
    assumed = f"steps up to {top:.2f} m high are assumed, the highest at ({place.real:.2f}, {place.imag:.2f})"
    return [f"The wearer seems to be above the floor {when(spells[0].start, len(spells))}, so {assumed} (--scene)."]
