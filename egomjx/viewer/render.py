"""Draws a replay's frames on the CPU, with no display and no OpenGL."""

from collections.abc import Iterable, Iterator

import cv2
import numpy as np
from jaxtyping import Float, Int, UInt8

from egomjx.body import appearance
from egomjx.viewer import camera as cameras
from egomjx.viewer import solids, style
from egomjx.viewer.camera import Camera
from egomjx.viewer.forces import Arrow
from egomjx.viewer.replay import Actor, Replay

SHIFT = 4  # OpenCV takes sub-pixel places as integers with this many fractional bits.

# The floor is painted as one channel of tones, then coloured: 0 is ink and 255 the floor under the body.
BACKDROP_TONE = 230
_COLOURS = np.array([style.INK, style.BACKDROP, style.FLOOR]).T
_PALETTE = np.stack([np.interp(range(256), [0, BACKDROP_TONE, 255], c) for c in _COLOURS], -1).round().astype("u1")

_ACROSS = np.linspace(-1, 1, 129)
_POOL = (255 * np.cos(np.minimum(np.hypot(_ACROSS, _ACROSS[:, None]), 1) * np.pi / 2) ** 2).astype(np.uint8)
_CORNERS, _NORMALS, _ = appearance.rounded_box(3)


def frames(
    replay: Replay, size: tuple[int, int], indices: Iterable[int] | None = None
) -> Iterator[UInt8[np.ndarray, "height width 3"]]:
    """RGB pictures, `size` pixels wide and high, of the chosen frames or of all."""
    shot = cameras.plan(replay)
    for frame in range(len(replay)) if indices is None else indices:
        camera = Camera.at(shot, frame, size)
        actors = [(actor.as_at(own), own) for actor in replay.actors if (own := actor.own_frame(frame)) is not None]
        # What is translucent is painted over what is solid, and a trail needs the depth of all that is solid.
        actors.sort(key=lambda drawn: (-drawn[0].opacity, drawn[0].trail))
        tones = _floor(camera, shot.target[frame])
        for actor, own in actors:
            if actor.opacity == 1:
                _cast_shadow(tones, camera, shot.sun, actor, own)
        image = cv2.applyColorMap(tones, _PALETTE[:, None])
        depth = np.full(tones.shape, np.inf, np.float32)
        for actor, own in actors:
            solids.draw(image, depth, camera, shot.sun, actor, own)
            if actor.trail:
                _draw_trail(image, depth, camera, actor, own)
        for arrow in replay.arrows if frame >= replay.present else ():
            _draw_arrow(image, camera, arrow, frame - replay.present)
        yield image


def _fixed(pixels: Float[np.ndarray, "... 2"]) -> Int[np.ndarray, "... 2"]:
    return np.round(pixels * 2**SHIFT).astype(np.int32)


def _floor(camera: Camera, target: Float[np.ndarray, "3"]) -> UInt8[np.ndarray, "height width"]:
    """A pool of light under the target, with the grid in it."""
    step = 2 * style.FLOOR_RADIUS / (len(_POOL) - 1)
    corner = camera.from_world(np.append(target[:2] - style.FLOOR_RADIUS, 0))
    camera_from_pool = np.column_stack([camera.camera_from_world[:, :2] * step, corner])
    lens = np.column_stack([np.eye(3)[:, :2] * camera.focal, [*camera.centre, 1]])
    pool = cv2.warpPerspective(_POOL, lens @ camera_from_pool, camera.size)
    # Above the horizon, the warp shows the floor that is behind the camera.
    pool[: max(int(camera.centre[1] - camera.focal * np.tan(cameras.ELEVATION)) + 1, 0)] = 0

    count = round(style.FLOOR_RADIUS / style.TILE)
    x, y = (np.round(target[:2, None] / style.TILE) + np.arange(-count, count + 1)) * style.TILE
    knots = camera.from_world(np.stack(np.broadcast_arrays(x[:, None], y, 0), axis=-1))
    grid = np.zeros_like(pool)
    for line in (*knots, *knots.swapaxes(0, 1)):
        if len(ahead := line[line[:, 2] > solids.NEAR]) > 1:
            cv2.polylines(grid, [_fixed(camera.pixels(ahead[[0, -1]]))], False, 255, 1, cv2.LINE_AA, SHIFT)
    lit = cv2.convertScaleAbs(pool, alpha=1 - BACKDROP_TONE / 255, beta=BACKDROP_TONE)
    return cv2.subtract(lit, cv2.multiply(grid, pool, scale=0.17 / 255))


def _cast_shadow(
    tones: UInt8[np.ndarray, "height width"], camera: Camera, sun: Float[np.ndarray, "3"], actor: Actor, frame: int
) -> None:
    """The sun's shadow, and a darker patch right under whatever is at the floor."""
    cast, contact = [], []
    for part, centre, world_from_part in solids.placed(actor, frame):
        points = centre + (_CORNERS * part.core + _NORMALS * part.radius) @ world_from_part.T
        cast.append((points - np.maximum(points[:, 2:], 0) * sun / sun[2], 0.22))
        if len(low := points[points[:, 2] < style.CONTACT_HEIGHT]):
            contact.append((low, 0.5 * min(1 - low[:, 2].min() / style.CONTACT_HEIGHT, 1)))
    shade = np.zeros_like(tones)
    for points, darkness in sorted(cast + contact, key=lambda patch: patch[1]):
        seen = camera.from_world(points * [1, 1, 0])
        if seen[:, 2].min() > solids.NEAR:
            hull = cv2.convexHull(_fixed(camera.pixels(seen)))
            cv2.fillConvexPoly(shade, hull, 255 * darkness, cv2.LINE_AA, SHIFT)
    blur = max(min(camera.size) // 120, 1)
    left, top, width, height = cv2.boundingRect(shade)
    patch = np.s_[max(top - 2 * blur, 0) : top + height + 2 * blur, max(left - 2 * blur, 0) : left + width + 2 * blur]
    soft = cv2.GaussianBlur(shade[patch], (2 * blur + 1, 2 * blur + 1), blur / 2)
    tones[patch] = cv2.multiply(tones[patch], 255 - soft, scale=1 / 255)


def _draw_trail(
    image: UInt8[np.ndarray, "height width 3"],
    depth: Float[np.ndarray, "height width"],
    camera: Camera,
    actor: Actor,
    frame: int,
) -> None:
    """The path of the actor's first body, fading away before and after the present."""
    times = np.arange(max(frame - actor.trail, 0), min(frame + actor.trail + 1, len(actor)))
    points = camera.from_world(actor.pose.joints[times, 0])
    ahead = points[:, 2] > solids.NEAR
    pixels = camera.pixels(np.where(ahead[:, None], points, 1))
    # A step is short, so it is shown or hidden whole, as its middle is.
    columns, rows = np.clip((pixels[:-1] + pixels[1:]) / 2, 0, np.array(camera.size) - 1).round().astype(int).T
    seen = np.linalg.norm(points[:-1] + points[1:], axis=1) / 2 < depth[rows, columns]
    seen &= True if actor.shown is None else actor.shown[times[1:]]
    steps = np.flatnonzero(seen & ahead[:-1] & ahead[1:] & ~np.isin(times[1:], actor.cuts))
    strength = 1 - (np.abs(times - frame) / actor.trail) ** 2
    mask, ends = np.zeros(depth.shape, np.uint8), _fixed(pixels).tolist()
    width = max(round(min(camera.size) / 400), 1)
    for step in sorted(steps, key=lambda step: strength[step]):
        cv2.line(mask, ends[step], ends[step + 1], 230 * strength[step], width, cv2.LINE_AA, SHIFT)
    tint(image, mask, actor.colour)


def _draw_arrow(image: UInt8[np.ndarray, "height width 3"], camera: Camera, arrow: Arrow, frame: int) -> None:
    """Over everything, since a foot's force runs up inside its leg."""
    reach = arrow.force[frame] * arrow.metres_per_newton
    if (length := float(np.linalg.norm(reach))) < style.SHORTEST_ARROW:
        return
    tip = min(style.ARROW_TIP, length)
    points = camera.from_world(arrow.tail[frame] + np.outer([0, 1 - tip / length, 1], reach))
    if points[:, 2].min() < solids.NEAR:
        return
    (tail, neck, end), pixels_per_metre = camera.pixels(points), camera.focal / points[1, 2]
    across = (end - tail)[::-1] * [1, -1] / max(np.linalg.norm(end - tail), 1e-6) * pixels_per_metre
    half_shaft, half_tip = across * style.ARROW_RADIUS, across * tip / 3.5
    left = np.array([tail + half_shaft, neck + half_shaft, neck + half_tip])
    right = np.array([neck - half_tip, neck - half_shaft, tail - half_shaft])
    cv2.fillPoly(image, [_fixed(np.vstack([left, end, right]))], arrow.colour, cv2.LINE_AA, SHIFT)


def tint(
    image: UInt8[np.ndarray, "height width 3"], mask: UInt8[np.ndarray, "height width"], colour: appearance.Colour
) -> None:
    """Paints a colour through a mask that is mostly empty."""
    at = np.divmod(np.flatnonzero(mask > 0), mask.shape[1])
    cover = mask[at][:, None] / 255
    image[at] = cover * colour + (1 - cover) * image[at] + 0.5
