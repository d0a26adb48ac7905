"""Where the left controller is in the right hand and the right one in the left, and the same for the feet."""

import numpy as np
from jaxtyping import Bool, Float
from scipy.ndimage import binary_dilation

from egomjx.body import rotations
from egomjx.motion.motion import FPS
from egomjx.recordings.poses import Findings, Poses
from egomjx.recordings.spells import runs, spread, when

_APART = 0.3  # m from side to side. Hands that are further apart say no more about which is which.
_FOLDED = (0.55, 0.6, 0.04)  # m: folded arms keep the hands within this of each other, of the eyes' level, and of rest.

# These are in m·s of crossed hands. No real take in 300 crosses them for more than 0.45 at a time.
_SWAP = 0.7
_SWAP_PER_METRE = 2.0  # Between the two. Controllers change hands close together, or while they are put down.

_HANDOVER = FPS // 6  # Frames at each side of a swap, in which neither is known to be in a hand.

_CROSSED = 0.06  # m, on average. Ankles that are crossed at ease are nearer than this.
_STANDING = 0.8  # Of the wearer's height, from the feet to the eyes. Whoever sits may cross their legs for hours.


def unswapped_hands(
    hands: Float[np.ndarray, "frame 2 7"], head: Poses, findings: Findings
) -> Float[np.ndarray, "frame 2 7"]:
    """Exchanges the hands where they stay crossed for longer than arms do. They have NaN where they were lost."""
    apart = np.nan_to_num(hands[:, 0, :3] - hands[:, 1, :3])
    distance, leftward = np.linalg.norm(apart, axis=1), rotations.rotate(head.world_from_device, rotations.Y)
    side = np.clip(np.einsum("ti,ti->t", apart, leftward), -_APART, _APART)
    low = head.position[:, 2] - hands[..., 2].mean(axis=1) > _FOLDED[1]
    folded = (distance < _FOLDED[0]) & ~low & (spread(distance[:, None], FPS) < _FOLDED[2])
    swapped = _cheapest(np.where(folded & (side < 0), 0, side) / FPS, _SWAP + _SWAP_PER_METRE * distance)
    if not (spells := runs(swapped)):
        return hands
    doubt = ", or else --handedness is wrong" * bool(swapped.all())
    findings.notes.append(
        f"The controllers are swapped {when(spells[0].start, len(spells))}{doubt}: "
        "each was reassigned to the hand that holds it."
    )
    handover = binary_dilation(np.diff(swapped, prepend=swapped[0]), iterations=_HANDOVER)
    return np.where(handover[:, None, None], np.nan, np.where(swapped[:, None, None], hands[:, ::-1], hands))


def unswapped_feet(
    feet: Float[np.ndarray, "frame 2 7"], head: Poses, height: float, findings: Findings
) -> Float[np.ndarray, "frame 2 7"]:
    """Exchanges the feet if the wearer stands with them crossed. Trackers are strapped on, so it holds throughout."""
    standing = head.position[:, 2] - feet[..., 2].mean(axis=1) > _STANDING * height
    leftward = rotations.rotate(head.world_from_device, rotations.Y)
    side = np.einsum("ti,ti->t", feet[:, 0, :3] - feet[:, 1, :3], leftward)[standing]
    if len(side) < FPS or side.mean() > -_CROSSED:
        return feet
    findings.notes.append(
        "The feet's trackers are swapped, or else --handedness is wrong: each was reassigned to the foot that wears it."
    )
    return feet[:, ::-1]


def _cheapest(against: Float[np.ndarray, "frame"], change: Float[np.ndarray, "frame"]) -> Bool[np.ndarray, "frame"]:
    """Viterbi's algorithm for two states. Each frame costs more by `against` if swapped, and a `change` costs too."""
    extra, extras, changes = _SWAP, [], change.tolist()
    for cost, limit in zip(against.tolist(), changes, strict=True):
        extra = min(max(extra, -limit), limit) + cost
        extras.append(extra)
    states = [extra < 0]
    for extra, limit in zip(extras[-2::-1], changes[:0:-1], strict=True):
        states.append(states[-1] if abs(extra) <= limit else extra < 0)
    return np.array(states[::-1])
