"""Plants the feet: flat on the floor and still while they bear weight, and never in it."""

import numpy as np
from jaxtyping import Float
from scipy import linalg, ndimage

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.kinematics import Pose
from egomjx.motion.motion import FPS
from egomjx.retarget import legs, stance
from egomjx.retarget.geometry import dot, envelope, length, ramp, rate, smooth, swing, unrotate
from egomjx.retarget.hands import HANDS, WRIST_HEIGHT, WRISTS
from egomjx.retarget.legs import ANKLES, TOES, Pairs

_BOX, _TOE = skeleton.SHAPES[ANKLES[0]], skeleton.SHAPES[TOES[0]]
SOLE = _BOX.position + _BOX.size * np.array([[-1, -1, -1], [-1, 1, -1], [1, -1, -1], [1, 1, -1]])
"""Its corners in the ankle's frame: the heel's two, then the ball's."""
_HEEL_AND_BALL = SOLE.reshape(2, 2, 3).mean(axis=1)

LONGEST_FLIGHT = 1.0  # s. That takes a jump of 1.2 m.
CONTACT_HEIGHTS = (0.06, 0.03)  # m. A foot goes from free to planted between these heights,
CONTACT_SPEEDS = (0.9, 0.35)  # m/s, and between these speeds of its stiller end.
FLAT_PITCH = np.radians([5, 16])  # rad. A planted foot is laid flat below the first, and left alone above the second.
FLAT_ROLL = np.radians([15, 40])
TRAILING = (0.1, 0.25)  # m behind its hip, between which a planted foot becomes free to raise its heel,
MAX_PUSH_OFF = np.radians(20)  # by at most this much more than the performer's did.
PARTING_ROUNDS = 3

Weights = Float[np.ndarray, "time 2"]

Levels = Float[np.ndarray, "time 2"]
"""The height of what is under each foot."""

FLOOR: Levels = np.zeros((1, 2))


def on_foot(ankles: Pairs, world_from_foot: Float[np.ndarray, "time 2 4"], points: np.ndarray) -> np.ndarray:
    """(time, 2, point, 3): where points that are fixed to each foot are in the world."""
    return ankles[:, :, None] + rotations.rotate(world_from_foot[:, :, None], points)


def lowest(pose: Pose) -> Float[np.ndarray, "time 24"]:
    """Each body's clearance, with the toes and hands left out: they give way."""
    heights = kinematics.clearance(pose)
    heights[:, TOES] = heights[:, ANKLES]
    heights[:, WRISTS] = heights[:, HANDS] = pose.joints[:, WRISTS, 2] - WRIST_HEIGHT
    return heights


def ground(pose: Pose) -> Float[np.ndarray, "time"]:
    """The height of whatever carries the body: its lowest point, with anything as brief as a jump cut out."""
    heights = lowest(pose).min(axis=1)
    window = min(round(LONGEST_FLIGHT * FPS), len(heights) - 1) | 1
    # Windows that stick out of the clip do not count, so it may start or end in the air.
    troughs = ndimage.minimum_filter1d(heights, window, mode="constant", cval=heights.min())
    return ndimage.maximum_filter1d(troughs, window, mode="constant", cval=heights.min())


def contacts(pose: Pose, levels: Levels = FLOOR) -> Weights:
    """How surely each foot is planted, from 0 to 1."""
    ends = on_foot(pose.joints[:, ANKLES], pose.world_from_body[:, ANKLES], _HEEL_AND_BALL)
    return (ramp(ends[..., 2] - levels[..., None], *CONTACT_HEIGHTS) * ramp(length(rate(ends)), *CONTACT_SPEEDS)).max(
        axis=-1
    )


def raised(pose: Pose, heights: Float[np.ndarray, "time"]) -> Pose:
    return Pose(pose.joints + heights[:, None, None] * rotations.Z, pose.world_from_body)


def floored(pose: Pose, floor: Float[np.ndarray, "time"], levels: Levels = FLOOR) -> Pose:
    """Moves the body so that `floor` is at 0, then takes out the slow error that the planted feet still show."""
    pose = raised(pose, -floor)
    planted, heights = contacts(pose, levels), lowest(pose)[:, ANKLES] - levels
    error = smooth((planted * heights).sum(axis=1), 0.4) / (smooth(planted.sum(axis=1), 0.4) + 0.02)
    return raised(pose, -error)


def _flattened(world_from_foot: Float[np.ndarray, "time 2 4"], planted: Weights) -> Float[np.ndarray, "time 2 4"]:
    up = unrotate(world_from_foot, rotations.Z)
    pitch, roll = np.arctan2(-up[..., 0], np.hypot(up[..., 1], up[..., 2])), np.arctan2(up[..., 1], up[..., 2])
    weight = envelope(planted, 1) * ramp(up[..., 2], 0.1, 0.4)
    pitch = pitch * (1 - weight * ramp(np.abs(pitch), *FLAT_PITCH[::-1]))
    roll = roll * (1 - weight * ramp(np.abs(roll), *FLAT_ROLL[::-1]))
    wanted = np.stack([-np.sin(pitch), np.cos(pitch) * np.sin(roll), np.cos(pitch) * np.cos(roll)], axis=-1)
    return rotations.multiply(world_from_foot, swing(wanted, up))


def _least_change(hold: np.ndarray, values: np.ndarray, link: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The (time, n) curve x that minimises Σ hold (x - values)² + Σ link (Δx - steps)²."""
    diagonal = hold + np.pad(link, (1, 0)) + np.pad(link, (0, 1))
    pulls = np.pad(link[:, None] * steps, [(1, 1), (0, 0)])
    return linalg.solveh_banded([np.pad(-link, (1, 0)), diagonal], hold[:, None] * values - np.diff(pulls, axis=0))


def _pinned(ankles: Pairs, world_from_foot: Float[np.ndarray, "time 2 4"], planted: Weights, levels: Levels) -> Pairs:
    """Shifts each ankle so that the point of the sole that bears weight stays put on the floor."""
    ends = on_foot(ankles, world_from_foot, _HEEL_AND_BALL)
    on_ball = ramp(ends[:, :, 0, 2] - ends[:, :, 1, 2], -0.01, 0.01)
    moves = np.diff(ends[..., :2], axis=0)
    share = (on_ball[1:] + on_ball[:-1])[..., None] / 2
    slips = (1 - share) * moves[:, :, 0] + share * moves[:, :, 1]
    heights = on_foot(ankles, world_from_foot, SOLE)[..., 2].min(axis=-1) - levels
    shifts, frames = np.zeros_like(ankles), len(ankles)
    for side in range(2):
        # Against a pull of 1 to stay, a link of 4 fades a shift in a few frames, and one of 3,000 holds for seconds.
        grip = 3000 * (planted[1:, side] * planted[:-1, side]) ** 3
        steps = -slips[:, side] * (grip / (grip + 4))[:, None]
        shifts[:, side, :2] = _least_change(np.ones(frames), np.zeros((frames, 2)), grip + 4, steps)
        press = 300 * planted[:, side] ** 3
        values = (-heights[:, side] * press / (press + 1))[:, None]
        shifts[:, side, 2:] = _least_change(press + 1, values, np.full(frames - 1, 4.0), np.zeros((frames - 1, 1)))
    shifts[..., 2] = np.maximum(shifts[..., 2], -heights)
    return ankles + shifts


def _pushing_off(pose: Pose, ankles: Pairs, planted: Weights) -> tuple[Pose, Pairs]:
    """A trailing foot that its leg cannot reach rolls onto its ball, which spares the pelvis a dip."""
    world_from_body, span = pose.world_from_body.copy(), ankles - pose.joints[:, legs.HIPS]
    world_from_foot = world_from_body[:, ANKLES]
    left = rotations.rotate(world_from_foot, rotations.Y)
    trailing = ramp(-dot(span, np.cross(left, rotations.Z)), *TRAILING) * envelope(planted, 1)
    pitch = trailing * np.clip((length(span) - legs.lengths(pose)) / length(_HEEL_AND_BALL[1]), 0, MAX_PUSH_OFF)
    turn = rotations.about(left, smooth(pitch, 0.03))
    to_ball = rotations.rotate(world_from_foot, _HEEL_AND_BALL[1])
    world_from_body[:, ANKLES] = rotations.multiply(turn, world_from_foot)
    return Pose(pose.joints, world_from_body), ankles + to_ball - rotations.rotate(turn, to_ball)


def with_toes(pose: Pose, levels: Levels = FLOOR) -> Pose:
    """Captured toes are mostly noise. Ours stay straight, and bend only to lie on the floor."""
    world_from_body = pose.world_from_body.copy()
    pitch = -np.arcsin(np.clip(rotations.rotate(world_from_body[:, ANKLES], rotations.X)[..., 2], -1, 1))
    room = pose.joints[:, TOES, 2] - _TOE.size[0] - levels
    # Above the floor a longer lever than the toe's own straightens it gradually.
    allowed = np.arcsin(np.clip(room / np.where(room > 0, 0.08, _TOE.position[0]), -1, 1))
    bend = rotations.about(rotations.Y, np.minimum(allowed - pitch, 0))
    world_from_body[:, TOES] = rotations.multiply(world_from_body[:, ANKLES], bend)
    return Pose(pose.joints, world_from_body)


def planted_pose(pose: Pose, levels: Levels = FLOOR) -> Pose:
    """For a body whose floor is at 0."""
    planted = contacts(pose, levels)
    world_from_body = pose.world_from_body.copy()
    world_from_foot = world_from_body[:, ANKLES] = _flattened(world_from_body[:, ANKLES], planted)
    pose, ankles = Pose(pose.joints, world_from_body), pose.joints[:, ANKLES]
    # The foot that is in the air gives way.
    freedom = smooth(1.05 - planted, 0.05)
    shares = (freedom / freedom.sum(axis=1, keepdims=True) * [1, -1])[..., None]

    def standing_on(ankles: Pairs, knee_shifts: Pairs) -> Pose:
        rolled, pinned = _pushing_off(pose, _pinned(ankles, world_from_foot, planted, levels), planted)
        return legs.reach(*stance.over_feet(rolled, pinned, planted), knee_shifts)

    solved = standing_on(ankles, knee_shifts := np.zeros_like(ankles))
    for _ in range(PARTING_ROUNDS):
        at_knees, at_ankles = legs.parting(solved)
        if not at_knees.any() and not at_ankles.any():
            break
        knee_shifts = knee_shifts + at_knees[:, None] * [[0.5], [-0.5]]
        ankles = ankles + at_ankles[:, None] * shares
        solved = standing_on(ankles, knee_shifts)
    return with_toes(solved, levels)
