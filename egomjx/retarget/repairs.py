"""Faults of a file's world that the feet give away: a root in another unit than the bones, and a tilted frame.

Lengths here are in legs.
"""

from dataclasses import replace

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.motion.capture import Capture
from egomjx.retarget.geometry import length, rate, swing
from egomjx.retarget.matching import Match, limb_length
from egomjx.retarget.source import AXES, Axis, sole_normals

_RATIOS = np.array([2.54, 10, 25.4, 1 / 0.0254, 100, 1000])  # Between metres, centimetres, millimetres and inches.
_SLIDING = 0.2  # Legs a second of the stiller foot.
_ABSURD = 12.0  # Legs a second, which nobody keeps up.
_ON_FLOOR = (-0.1, 0.3)  # Of the lower ankle over 0.

_LEAST_TILT = np.radians(10)  # That a body which stays in one place can show.
_MOST_TILT = np.radians(55)  # From the nearest axis: the corner of a cube.
_LEAN = np.radians(20)  # By which a body on level ground may differ from the floor's normal, on average.
_STRIDE = 0.15  # Spread of the footholds along a direction, at which they say as much as the stance.
_STANCE = 0.5  # From the middle of the footholds, within which nobody has walked. Also legs a second.
_UNEVEN = 0.06  # Spread in height of footholds on a level floor.


def in_one_unit(capture: Capture, match: Match) -> Capture:
    """With the root's path at the size at which the feet stand still, or stand on a floor at 0."""
    leg = limb_length(capture, match.legs)
    root = capture.pose.joints[:, capture.fork(*(limb.base for limb in match.legs))] / leg
    feet = capture.pose.joints[:, [limb.end for limb in match.legs]] / leg - root[:, None]
    up = max(AXES.values(), key=lambda axis: -(feet @ axis).mean())
    factors, travel, steps = np.concatenate([[1], _RATIOS, 1 / _RATIOS]), rate(root), rate(feet)
    slides = np.array([np.median(length(factor * travel[:, None] + steps).min(axis=1)) for factor in factors])
    floors = np.median(np.outer(factors, root @ up) + (feet @ up).min(axis=1), axis=1)
    stands = (_ON_FLOOR[0] < floors) & (floors < _ON_FLOOR[1])
    # A clip that walks on the spot has the root at the right height, and one that glides has it at any size.
    likely = stands & (slides < min(0.8 * slides[0], _ABSURD / 2)) & ((factors > 1) | (floors[0] > 1))
    likely |= (slides < min(slides[0] / 3, 2 * _SLIDING)) & np.where(
        factors > 1, slides[0] > _SLIDING, slides[0] > _ABSURD
    )
    if (stands[0] and slides[0] < _ABSURD) or not likely.any():
        return capture
    factor = factors[likely][np.argmin(slides[likely] * np.where(stands[likely], 1, 2))]
    note = f"The root's positions are in another unit than the bones, and are multiplied by {factor:.4g}."
    translations = capture.translations | {0: capture.translations[0] + (factor - 1) * leg * root}
    return replace(capture, translations=translations, notes=(*capture.notes, note))


def levelled(capture: Capture, match: Match, up: Axis) -> Capture:
    """Turned so that the floor is square to `up`, if it and the body are tilted together, as in a camera's frame.

    On a ramp or a stair the body stays upright, and one who leans keeps the soles flat.
    """
    axis, joints = AXES[up], capture.pose.joints / limb_length(capture, match.legs)
    ankles, soles = joints[:, [limb.end for limb in match.legs]], sole_normals(capture, match)
    trunk = joints[:, [limb.base for limb in (*match.legs, *match.arms)]].mean(axis=1) - ankles.mean(axis=1)
    body = rotations.normalize(trunk[length(trunk) >= np.median(length(trunk))].mean(axis=0))
    if soles is None or _angle(body, axis) > _MOST_TILT:
        return capture
    speeds = length(rate(ankles))
    planted = speeds <= np.quantile(speeds, 0.3)
    flat = rotations.normalize(soles[planted].mean(axis=0))
    holds = ankles[planted] - ankles[planted].mean(axis=0)
    normal = _floor(holds, rotations.normalize(body + flat))
    tilt, climb = _angle(normal, axis), np.std(holds @ axis)
    if length(holds).max() > _STANCE:
        shown = climb > max(_UNEVEN, 2 * np.std(holds @ normal))
    else:
        # One who stands on the file's own floor is merely leaning.
        floored = _ON_FLOOR[0] < np.median(ankles[planted] @ axis) < _ON_FLOOR[1]
        shown = tilt > _LEAST_TILT and not floored and np.median(length(rate(joints[:, 0]))) < _STANCE
    if not shown or any(_angle(normal, cue) > min(_angle(axis, cue), _LEAN) for cue in (body, flat)):
        return capture
    turn, turns = swing(normal, axis), capture.parent_from_joint.copy()
    turns[:, 0] = rotations.multiply(turn, turns[:, 0])
    translations = capture.translations | {0: rotations.rotate(turn, capture.translations[0])}
    note = f"Its frame is tilted by {np.degrees(tilt):.0f}°, as a camera's would be, and is levelled (--up)."
    return replace(capture, parent_from_joint=turns, translations=translations, notes=(*capture.notes, note))


def _floor(holds: Float[np.ndarray, "holds 3"], guess: Float[np.ndarray, "3"]) -> Float[np.ndarray, "3"]:
    """The normal of the plane through footholds about the origin, near the guess where they leave it open."""
    heights = holds @ guess
    across = holds - np.outer(heights, guess)
    slope = np.linalg.solve(across.T @ across / len(holds) + _STRIDE**2 * np.eye(3), across.T @ heights / len(holds))
    return rotations.normalize(guess - slope)


def _angle(one: Float[np.ndarray, "3"], other: Float[np.ndarray, "3"]) -> float:
    return float(np.arccos(np.clip(one @ other, -1, 1)))
