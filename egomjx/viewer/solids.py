"""Ray-casts an actor's parts with NumPy, each within its own patch of the picture."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, UInt8

from egomjx.body import rotations
from egomjx.body.appearance import Part
from egomjx.viewer import style
from egomjx.viewer.camera import Camera
from egomjx.viewer.replay import Actor

NEAR = 0.2  # m. Nothing closer to the camera is drawn.
CORNERS = np.array(np.meshgrid([-1, 1], [-1, 1], [-1, 1])).reshape(3, 8).T


class Hits(NamedTuple):
    """Where unit rays meet a part. Those that narrowly miss get the values of its outline, to smooth the edge."""

    distance: Float[np.ndarray, " rays"]
    normal: Float[np.ndarray, "3 rays"]

    inset: Float[np.ndarray, " rays"]
    """How far inside the outline each ray passes, in metres: negative for a miss."""


def placed(actor: Actor, frame: int) -> Iterator[tuple[Part, Float[np.ndarray, "3"], Float[np.ndarray, "3 3"]]]:
    """Each part with its centre in the world and its `world_from_part`."""
    bodies = [part.body for part in actor.parts]
    world_from_body = actor.pose.world_from_body[frame, bodies]
    offsets = rotations.rotate(world_from_body, np.array([part.position for part in actor.parts]))
    world_from_part = rotations.multiply(world_from_body, np.array([part.body_from_part for part in actor.parts]))
    centres = actor.pose.joints[frame, bodies] + offsets
    return zip(actor.parts, centres, rotations.to_matrix(world_from_part), strict=True)


def hit_capsule(part: Part, eye: Float[np.ndarray, "3"], rays: Float[np.ndarray, "3 rays"]) -> Hits:
    """All in the part's frame."""
    half, (x, y, z) = float(part.core[2]), rays
    flat = np.maximum(x * x + y * y, 1e-9)
    outward, sideways = eye[0] * x + eye[1] * y, (eye[0] * y - eye[1] * x) ** 2
    closest = -outward / flat

    def ball(at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For the ball on the axis nearest to the rays at distance `at`: the eye's height over it, and their miss²."""
        above = eye[2] - np.minimum(np.maximum(eye[2] + at * z, -half), half)
        return above, sideways + (eye[1] * z - above * y) ** 2 + (above * x - eye[0] * z) ** 2

    # A ray enters the capsule through the ball that is level with its entry into the endless cylinder.
    above, miss = ball(closest - np.sqrt(np.maximum(part.radius**2 - sideways / flat, 0) / flat))
    distance = -outward - above * z - np.sqrt(np.maximum(part.radius**2 - miss, 0))
    normal = np.array([eye[0] + distance * x, eye[1] + distance * y, above + distance * z])
    return Hits(distance, normal / np.sqrt(np.maximum(miss, part.radius**2)), part.radius - np.sqrt(ball(closest)[1]))


def hit_box(part: Part, eye: Float[np.ndarray, "3"], rays: Float[np.ndarray, "3 rays"]) -> Hits:
    """All in the part's frame. Its bevel is left out."""
    half = (part.core + part.radius).astype(np.float32)[:, None]
    facing = np.copysign(1, rays)
    slopes = facing / np.maximum(np.abs(rays), 1e-9)
    enter, leave = (-facing * half - eye[:, None]) * slopes, (facing * half - eye[:, None]) * slopes
    distance = enter.max(axis=0)
    normal = -facing * (enter.argmax(axis=0) == np.arange(3)[:, None])
    return Hits(distance, normal, (leave.min(axis=0) - distance) / 3)  # A chord near an edge is about thrice its inset.


def _shade(
    part: Part, normal: Float[np.ndarray, "3 rays"], rays: Float[np.ndarray, "3 rays"], lights: Float[np.ndarray, "2 3"]
) -> Float[np.ndarray, "rays 3"]:
    """Matt, under the sun and the sky, with a lamp at the eye and a soft highlight."""
    sun, sky = lights @ normal
    front = np.maximum(-np.sum(normal * rays, axis=0), 0)
    light = 0.38 + 0.1 * sky + 0.26 * front + 0.46 * np.maximum(sun, 0)
    gloss = np.maximum(2 * sun * front + lights[0] @ rays, 0) ** 8
    return np.minimum(np.sqrt(light)[:, None] * np.array(part.colour, np.float32) + 22 * gloss[:, None], 255)


def draw(
    image: UInt8[np.ndarray, "height width 3"],
    depth: Float[np.ndarray, "height width"],
    camera: Camera,
    sun: Float[np.ndarray, "3"],
    actor: Actor,
    frame: int,
) -> None:
    """Paints what is above the floor and nearer than `depth`. That is then updated."""
    opaque = actor.opacity == 1
    # A ghost is painted solid on a copy and then mixed in, so that its parts do not show through each other.
    canvas, nearest = (image, depth) if opaque else (image.copy(), depth - np.float32(style.GHOST_SETBACK))
    low, high = np.array(camera.size), np.zeros(2, int)
    for part, centre, world_from_part in sorted(placed(actor, frame), key=lambda at: -camera.from_world(at[1])[2]):
        corners = camera.from_world(centre + (CORNERS * (part.core + part.radius)) @ world_from_part.T)
        if corners[:, 2].max() < NEAR:
            continue
        # A wall that runs past the camera may be anywhere in the picture.
        outline = camera.pixels(corners) if corners[:, 2].min() > NEAR else np.array([(0, 0), camera.size])
        start, stop = np.clip([outline.min(axis=0) - 1, outline.max(axis=0) + 2], 0, camera.size).astype(int)
        if np.any(start >= stop):
            continue
        low, high = np.minimum(low, start), np.maximum(high, stop)
        rows, columns = np.mgrid[start[1] : stop[1], start[0] : stop[0]].reshape(2, -1)
        rays = np.array([columns - camera.centre[0], rows - camera.centre[1], np.full(len(rows), camera.focal)], "f4")
        rays /= np.sqrt(np.sum(rays * rays, axis=0))
        rays = (camera.camera_from_world @ world_from_part).T.astype(np.float32) @ rays
        eye = ((camera.position - centre) @ world_from_part).astype(np.float32)
        lights = (np.stack([sun, rotations.Z]) @ world_from_part).astype(np.float32)
        distance, normal, inset = (hit_box if part.core[0] else hit_capsule)(part, eye, rays)

        pixel = np.maximum(distance, NEAR) / camera.focal
        above_floor = float(camera.position[2]) + distance * (lights[1] @ rays)
        in_front = nearest[start[1] : stop[1], start[0] : stop[0]].ravel() - distance
        cover = np.minimum(np.minimum(inset, np.minimum(above_floor, in_front)) / pixel + 0.5, 1)
        seen = np.flatnonzero((cover > 0) & (distance > NEAR))
        at, cover = (rows[seen], columns[seen]), cover[seen, None]
        canvas[at] = cover * _shade(part, normal[:, seen], rays[:, seen], lights) + (1 - cover) * canvas[at] + 0.5
        nearest[at] = np.where(cover[:, 0] > 0.5, distance[seen], nearest[at])
    if not opaque:
        patch = np.s_[low[1] : high[1], low[0] : high[0]]
        image[patch] = np.float32(actor.opacity) * canvas[patch] + np.float32(1 - actor.opacity) * image[patch] + 0.5
        depth[patch] = nearest[patch] + np.float32(style.GHOST_SETBACK)
