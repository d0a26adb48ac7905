"""What the kinematic policy is told of a scene."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.body.arrays import Array, namespace
from egomjx.control.features import Feature, turned, vector
from egomjx.motion.scene import BOX, CHAIR, KINDS, STEP, Scene

NOTICED, IGNORED = 0.6, 1.5  # m from an object's footprint, between which it fades from the policy's input.
EDGE = 0.4  # m over which a step's edge is blurred, so that a few samples of the ground show where it is.

ARMS_REACH = 0.25  # m from the head's joint to a box that is being pushed.


class Nearest(NamedTuple):
    """The nearest object of each kind, from a point and in the world's axes. Everything is scaled by its presence."""

    presence: Float[Array, "... kinds"]
    edge: Float[Array, "... kinds 2"]
    centre: Float[Array, "... kinds 2"]
    top: Float[Array, "... kinds"]
    chair_facing: Float[Array, "... 2"]

    @classmethod
    def of(cls, scene: Scene, point: Float[Array, "... 3"]) -> "Nearest":
        """The scene must have an object, if only padding."""
        xp, edge = namespace(point, scene.centre), _to_footprint(scene, point)
        gaps = xp.linalg.norm(edge, axis=-1)[..., None, :]
        gaps = xp.where(scene.kind[..., None, :] == np.arange(len(KINDS))[:, None], gaps, IGNORED)
        presence = xp.clip((IGNORED - gaps.min(axis=-1)) / (IGNORED - NOTICED), 0, 1)
        weights = presence[..., None] * (gaps.argmin(axis=-1)[..., None] == np.arange(scene.objects))

        def pick(values: Array) -> Array:
            return xp.sum(weights[..., None] * values[..., None, :, :], axis=-2)

        facing = pick(rotations.rotate(scene.world_from_object, rotations.X)[..., :2])[..., CHAIR, :]
        centre = (scene.centre - point[..., None, :])[..., :2]
        return cls(presence, pick(edge), pick(centre), pick(scene.top[..., None])[..., 0], facing)

    def features(self, heading: Float[Array, ""]) -> list[Feature]:
        return [
            vector("object_kind", 2 * self.presence, [1]),
            vector("object_edge", 3 * turned(self.edge, -heading), [1, -1]),
            vector("object_centre", 2 * turned(self.centre, -heading), [1, -1]),
            vector("object_top", 2 * self.top, [1]),
            vector("chair_facing", 2 * turned(self.chair_facing, -heading), [1, -1]),
        ]


def _to_footprint(scene: Scene, point: Float[Array, "... 3"]) -> Float[Array, "... objects 2"]:
    local = scene.local(point) * np.array([1, 1, 0])
    nearest = namespace(local).clip(local, -scene.size / 2, scene.size / 2)
    return rotations.rotate(scene.world_from_object, nearest - local)[..., :2]


def blurred_ground(scene: Scene, point: Float[np.ndarray, "... 3"]) -> Float[np.ndarray, "..."]:
    """Like `Scene.ground`, with a ramp at each edge."""
    inside = (scene.size / 2 - np.abs(scene.local(point)))[..., :2].min(axis=-1)
    order = np.argsort(-scene.top, axis=-1)
    shares, tops = (np.take_along_axis(x, order, -1) for x in (inside / EDGE + 0.5, scene.top * (scene.kind == STEP)))
    covered = np.maximum.accumulate(np.clip(shares, 0, 1) * (tops > 0), axis=-1)
    return np.sum(np.diff(covered, axis=-1, prepend=0) * tops, axis=-1)


def pushed(scene: Scene, before: Float[np.ndarray, "3"], after: Float[np.ndarray, "3"]) -> Scene:
    """Where the boxes are expected to be after the head's joint has moved: one that it walks into gives way."""
    edge, move = _to_footprint(scene, after), (after - before)[:2]
    gap = np.linalg.norm(edge, axis=-1)
    way = edge / np.maximum(gap, 1e-9)[:, None]
    shove = np.clip(way @ move, 0, np.maximum(ARMS_REACH - gap, 0))
    shove *= (scene.kind == BOX) & (way @ move > 0.5 * np.linalg.norm(move))
    return scene._replace(centre=scene.centre + shove[:, None] * way @ np.eye(2, 3))


def expected(scene: Scene, joint: Float[np.ndarray, "time 3"]) -> Scene:
    """The scene at each frame of a head's path. It may have that axis already, which then counts for all but boxes."""
    over_time = scene if scene.kind.ndim > 1 else scene.lasting(len(joint))
    if not (is_box := over_time.kind[0] == BOX).any():
        return over_time
    centres, boxes = over_time.centre.copy(), over_time.at(0).at(is_box)
    for frame in range(1, len(joint)):
        boxes = pushed(boxes, joint[frame - 1], joint[frame])
        centres[frame, is_box] = boxes.centre
    return over_time._replace(centre=centres)
