"""Hands that a log gives from the head, and not from the world's origin."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.recordings.logs.parts import HANDS

HandsFrame = Literal["world", "head", "offset"]
"""A hand's position is in the world; in the headset's own axes; or from the head, along the world's axes."""

Limbs = Mapping[str, Float[np.ndarray, "pose 3"]]

DESCRIPTIONS = {"head": "in the headset's own frame", "offset": "offsets from the head, along the world's axes"}

_NEARER = 0.6  # Of their distance from the head, within which such hands stay to the origin.
_BELOW = 0.15  # Of their reach, by which hands are below the eyes on the whole.
_STEADIER = 0.5  # The spread at which an offset is preferred to the commoner frame.
_MOST_POSES = 5_000  # That are looked at.


def guess_frame(
    limbs: Limbs, position: Float[np.ndarray, "pose 3"], world_from_device: Float[np.ndarray, "pose 4"]
) -> HandsFrame:
    """In any unit, with Y or Z up. Such hands keep to the origin wherever the head is, and hang below it.

    A rig's own coordinates, beside a head in the world's, keep to the origin too, but lie above it.
    """
    if limbs.keys().isdisjoint(HANDS):
        return "world"
    some = slice(None, None, len(position) // _MOST_POSES + 1)
    hands = np.stack([limbs[hand][some] for hand in HANDS if hand in limbs])
    head, turns = (
        np.broadcast_to(each[some], (*hands.shape[:2], each.shape[1])) for each in (position, world_from_device)
    )
    seen = (np.abs(np.concatenate([hands, head, turns], axis=-1)) < 1e12).all(axis=-1) & turns.any(axis=-1)
    seen &= (hands != np.roll(hands, 1, axis=1)).any(axis=-1)  # A controller that is off may rest anywhere.
    if seen.sum() < 10:
        return "world"
    side, hands, head, turns = np.nonzero(seen)[0], hands[seen], head[seen], rotations.normalize(turns[seen])
    reach = np.linalg.norm(hands, axis=1)
    if np.quantile(reach, 0.75) > _NEARER * np.quantile(np.linalg.norm(hands - head, axis=1), 0.75):
        return "world"

    def spread(points: np.ndarray) -> float:
        return sum(float(points[side == hand].var(axis=0).sum()) for hand in np.unique(side)) ** 0.5

    inverse = rotations.inverse(turns)
    is_offset = spread(rotations.rotate(inverse, hands)) < _STEADIER * spread(hands)
    # A head turns about the vertical more than it tilts, so that is the axis which moves least in its frame.
    up = max((rotations.Y, rotations.Z), key=lambda axis: np.linalg.norm(rotations.rotate(inverse, axis).mean(axis=0)))
    heights = (hands if is_offset else rotations.rotate(turns, hands)) @ up
    if np.median(heights) > -_BELOW * np.median(reach):
        return "world"
    return "offset" if is_offset else "head"


def relative(
    limbs: Limbs, position: Float[np.ndarray, "pose 3"], world_from_device: Float[np.ndarray, "pose 4"]
) -> list[str]:
    """The parts that are given from the head, in a log whose hands are."""
    return [
        part
        for part, at in limbs.items()
        if part in HANDS or guess_frame({HANDS[0]: at}, position, world_from_device) != "world"
    ]


def in_frame(
    limbs: Limbs,
    frame: HandsFrame,
    position: Float[np.ndarray, "pose 3"],
    world_from_device: Float[np.ndarray, "pose 4"],
) -> dict[str, Float[np.ndarray, "pose 3"]]:
    """Every limb in the device's frame if the hands are in the "head"'s, and otherwise in the world's."""
    placed, from_head = dict(limbs), relative(limbs, position, world_from_device)
    for part, at in limbs.items():
        if frame == "offset" and part in from_head:
            placed[part] = at + position
        elif frame == "head" and part not in from_head:
            placed[part] = rotations.rotate(rotations.inverse(rotations.normalize(world_from_device)), at - position)
    return placed
