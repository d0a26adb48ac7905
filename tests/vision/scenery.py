"""Corners and edges of a made-up room, projected straight into a camera: footage with no pictures to draw."""

from functools import cache

import numpy as np

from egomjx import generated
from egomjx.body import rotations
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS
from egomjx.vision.lens import HEAD_FROM_CAMERA, Lens
from egomjx.vision.odometry.features import Corners
from egomjx.vision.odometry.footage import View

LENS = Lens.spanning((320, 240), np.radians(100), 0.3)
CAMERA_FROM_HEAD = rotations.to_matrix(HEAD_FROM_CAMERA).T


@cache
def walk():
    """Four seconds along a curve."""
    head = HeadTrack.of(generated.generate("curve", 1))
    return HeadTrack(head.position[:120], head.world_from_head[:120])


def views_along(head, lens=LENS, floor=True, moving=0.0, tilt=(0.0, 0.0, 0.0)):
    """`moving` is the share of corners that drift about on their own."""
    random = np.random.default_rng(0)
    low, high = np.append(head.position[:, :2].min(axis=0) - 3, 0), np.append(head.position[:, :2].max(axis=0) + 3, 3)
    points, side = random.uniform(low, high, (500, 3)), random.integers(6, size=500)
    points[np.arange(500), side % 3] = np.concatenate([low, high])[side]
    points[:, 2] = points[:, 2] if floor else random.uniform(1.4, 3, 500)
    drift = random.normal(0, 0.3, points.shape) * (random.random((len(points), 1)) < moving)
    edges = np.stack([points, points + 0.6 * np.eye(3)[random.integers(3, size=len(points))]], axis=1)
    head_from_camera = rotations.multiply(rotations.from_rotvec(np.array(tilt)), HEAD_FROM_CAMERA)
    ids, views = np.full(len(points), -1), []
    for frame, axes in enumerate(rotations.to_matrix(rotations.multiply(head.world_from_head, head_from_camera))):
        pixels, visible = _sight(lens, (points + drift * frame / FPS - head.position[frame]) @ axes, random)
        ends, whole = _sight(lens, (edges - head.position[frame]) @ axes, random)
        ids = np.where(visible, np.where(ids < 0, frame * len(points) + np.arange(len(points)), ids), -1)
        order = np.argsort(ids)[(~visible).sum() :]
        lines = None if frame % 10 else ends[whole.all(axis=1)]
        views.append(View(frame / FPS, Corners(ids[order], pixels[order]), lines))
    return views


def _sight(lens, points, random):
    pixels = lens.project(points) + random.normal(0, 0.2, points[..., :2].shape)
    return pixels, (points[..., 2] > 0) & ((pixels > 0) & (pixels < lens.size)).all(axis=-1)


def from_the_start(position, world_from_head):
    """Positions from the first, with the first heading along x."""
    return rotations.rotate(
        rotations.about(rotations.Z, -rotations.heading(world_from_head[0])), position - position[0]
    )


def tilt_error(world_from_head, truth):
    """The mean angle between the two's ideas of up, in degrees."""
    ours, theirs = (rotations.rotate(rotations.inverse(q), rotations.Z) for q in (world_from_head, truth))
    return np.degrees(np.linalg.norm(ours - theirs, axis=1).mean())
