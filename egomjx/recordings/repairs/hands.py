"""Where a hand is really tracked, and its path at the head's frames. Everything is in seconds and metres."""

from collections.abc import Mapping

import numpy as np
from jaxtyping import Bool, Float

from egomjx.recordings.logs.parts import HANDS
from egomjx.recordings.poses import Findings, Poses
from egomjx.recordings.repairs import limbs
from egomjx.recordings.repairs.limbs import Limb
from egomjx.recordings.repairs.swaps import unswapped_hands

REACH = (0.03, 1.3)  # m from the eyes. A tall player's controller reaches 1.15; one at the eyes is a placeholder.

_SWAY = 0.02  # m. A head that moves this far moves the arms.


def follow(
    poses: Poses, logged: Mapping[str, Limb], frames: Poses, worn: Bool[np.ndarray, "frame"] | None, findings: Findings
) -> Float[np.ndarray, "frame 2 7"]:
    """The positions and rotations of the hands that were `logged` beside the head's `poses`, at its `frames`."""
    absent = Limb(np.full_like(poses.position, np.nan))
    paths, faults = zip(*(_hand(poses, logged.get(hand, absent), frames, worn) for hand in HANDS), strict=True)
    hands = unswapped_hands(np.stack(paths, axis=1), frames, findings)
    tracked = np.isfinite(hands[..., 0]).mean(axis=0)
    for side, share in zip(("left", "right"), tracked, strict=True):
        findings.facts[f"{side}_hand_tracked"] = round(float(share), 3)
    verdict = "are tracked" if tracked.any() else "are not used, as they are tracked"
    remarks = " and ".join(limbs.shares(("left", "right"), tracked, faults))
    findings.notes.append(f"The hands {verdict}: {remarks}{' (--no-hands)' * bool(tracked.any())}.")
    return hands


def _hand(poses: Poses, hand: Limb, frames: Poses, worn: np.ndarray | None) -> tuple[np.ndarray, list[str]]:
    """One hand's path with NaN where it is not tracked, and the reasons why."""
    time, reach = poses.time, np.linalg.norm(hand.position - poses.position, axis=1)
    faults = {"lost": np.isnan(reach)}
    repeats, faults["frozen"] = limbs.repeats(time, hand.position)
    faults["out of reach"] = ((reach < REACH[0]) | (reach > REACH[1])) & ~faults["frozen"]
    lost = np.any(list(faults.values()), axis=0)
    faults["jumping"] = limbs.jumping(time, hand.position, ~lost & ~repeats)
    lost |= faults["jumping"]
    # A short hold at the very end has no later sample to lead to.
    repeats[-1] = False
    path = limbs.resampled(time, hand, ~lost & ~repeats, lost, frames.time)
    faults["put down"] = np.zeros(len(path), bool)
    for rest in limbs.rests(path[:, :3]):
        faults["put down"][rest] = np.ptp(frames.position[rest], axis=0).max() > _SWAY
    path[faults["put down"]] = np.nan
    if worn is not None:
        faults["left out while the headset is off"] = ~worn
        path[~worn] = np.nan
    return path, [fault for fault, where in faults.items() if where.any()]
