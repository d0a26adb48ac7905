"""Fits steps under the feet that stand above the floor."""

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.body.kinematics import Pose
from egomjx.motion.scene import Scene
from egomjx.retarget import feet, legs
from egomjx.retarget.geometry import envelope
from egomjx.scenes import surface
from egomjx.scenes.furniture.footholds import SAME_LEVEL, Foothold, by_level, footholds, height_of, runs, soles

BORDER = 0.3  # m that a step reaches beyond where the feet bear on it, if the body leaves room.
LEAST_BORDER = 0.03  # m, even if it does not.
GRAZE = 0.05  # m below a step's top that a foot may pass, and be lifted over it.
SKEWS = np.radians([0, -5, 5, -10, 10, -20, 20])  # Of the steps from the feet's heading, in the order tried.


def climbs(pose: Pose) -> list[slice]:
    """The stretches from when a foot stands above the floor until both are back on it."""
    raised = np.zeros(len(pose.joints), bool)
    for hold in footholds(pose):
        raised[hold.frames] |= hold.height > SAME_LEVEL
    return [run for run in runs(raised | (soles(pose)[..., 2].min(axis=(1, 2)) > SAME_LEVEL)) if raised[run].any()]


def fit(pose: Pose) -> tuple[Pose, Scene]:
    """One cuboid from the floor up for each level, and the body with its feet planted on them."""
    raised = [hold for hold in footholds(pose) if hold.height > SAME_LEVEL]
    if not raised:
        return pose, Scene.empty()
    levels, centres = by_level(raised), surface.spheres(pose)
    # Feet point across an edge, whether they go up or down, and whichever way they face.
    bearings = np.array([(hold.sole[2:] - hold.sole[:2]).mean(axis=0) @ [1, 1j] for hold in raised])
    heading = np.angle(np.sum(bearings**4)) / 4
    summit = np.mean([hold.sole for hold in levels[-1]], axis=(0, 1))
    flights = [[_block(level, summit, centres, heading + skew) for level in levels] for skew in SKEWS]
    scene = Scene.of(*(block for block, _ in max(flights, key=lambda flight: sum(room for _, room in flight))))

    pose = feet.floored(pose, np.zeros(len(pose.joints)), _under(pose, scene))
    pose = feet.planted_pose(_lifted(pose, scene), _under(pose, scene))
    return _lifted(pose, scene), scene


def _block(
    level: list[Foothold], summit: Float[np.ndarray, "2"], centres: Float[np.ndarray, "8 24 time 3"], heading: float
) -> tuple[Scene, float]:
    """A step under these feet that stops where the body passes below its top; and its narrowest border."""
    top, axes = height_of(level), rotations.to_matrix(rotations.about(rotations.Z, heading))[:2, :2]
    outward = np.hstack([axes, -axes])
    bounds = (np.array([_borne(hold, summit) for hold in level]) @ outward).max(axis=0)
    radii = np.broadcast_to(surface.RADII[:, None], centres.shape[:-1])
    below = centres[..., 2] - radii < top - GRAZE
    beyond = centres[below, :2] @ outward - radii[below, None] - bounds
    # Each point is kept out by the side that costs least area. The nearest go first, and may settle the others.
    borders = np.full(4, BORDER)
    while (inside := beyond[(beyond < borders).all(axis=1)]).size:
        nearest = inside[np.argmin(inside.max(axis=1))]
        lengths = np.tile((bounds + borders).reshape(2, 2).sum(axis=0), 2)
        costs = np.where(nearest >= min(nearest.max(), LEAST_BORDER), (borders - nearest) / lengths, np.inf)
        borders[np.argmin(costs)] = nearest[np.argmin(costs)]
    ahead, behind = np.split(bounds + np.maximum(borders - 0.005, LEAST_BORDER), 2)
    return Scene.single("step", axes @ (ahead - behind) / 2, np.append(ahead + behind, top), heading), float(
        borders.min()
    )


def _borne(hold: Foothold, summit: Float[np.ndarray, "2"]) -> Float[np.ndarray, "2"]:
    """A point of the sole that must be on the step. The end that is further from the top of the stair may overhang."""
    heel, ball = hold.sole.reshape(2, 2, 2).mean(axis=1)
    return min(np.linspace(heel, ball, 7)[1:-1], key=lambda point: np.linalg.norm(point - summit))


def _under(pose: Pose, scene: Scene) -> feet.Levels:
    """The highest level that some of each sole is over, and not far below."""
    corners = soles(pose)
    ground = scene.ground(corners)
    return np.where(corners[..., 2] > ground - 2 * GRAZE, ground, 0).max(axis=-1)


def _lifted(pose: Pose, scene: Scene) -> Pose:
    """With feet that graze a step raised over it."""
    toes_and_soles = np.stack([legs.ANKLES, legs.TOES])
    centres = surface.spheres(pose)[:, toes_and_soles]
    depths = scene.ground(centres, margin=0.005) - centres[..., 2] + surface.RADII[toes_and_soles][..., None]
    lift = envelope(np.where(depths < 2 * GRAZE, np.maximum(depths, 0), 0).max(axis=(0, 1)).T, 2)
    return legs.reach(pose, pose.joints[:, legs.ANKLES] + lift[..., None] * rotations.Z)
