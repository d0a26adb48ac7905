"""Where the hip and the feet are really tracked, and their paths at the head's frames.

Unlike a hand, a planted foot or a seated hip may be quite still, so stillness alone is no fault.
"""

from collections.abc import Mapping

import numpy as np
from jaxtyping import Float

from egomjx.recordings.logs.parts import LOWER_BODY
from egomjx.recordings.poses import Findings, Poses
from egomjx.recordings.repairs import limbs
from egomjx.recordings.repairs.limbs import Limb
from egomjx.recordings.repairs.swaps import unswapped_feet
from egomjx.recordings.spells import durations, runs
from egomjx.recordings.wearer import Wearer

# From the eyes, in the wearer's heights. At rest the pelvis is 0.38 from them, and an ankle 0.89.
HIP_REACH, FOOT_REACH = (0.05, 0.65), (0.05, 1.15)
_ASTRIDE = 1.02  # A foot that rests further off than this is no longer stood on.

_PLANTED = 0.3  # m. A foot's tracker that is higher has nothing to rest on.
_RESUMED = (0.02, 2.0)  # m, m/s. A limb leaves its rest gently. A tracker that was frozen leaps to where it has got to.
_LEANING = 0.15  # m. A head that moves further moves the hip's tracker, if only by millimetres.
_BENDING = 0.7  # m. A head that moves further has left its seat.


def follow(
    poses: Poses, logged: Mapping[str, Limb], wearer: Wearer, findings: Findings
) -> Float[np.ndarray, "frame 3 7"]:
    """The positions and rotations of the trackers that were `logged` beside the head's `poses`, at its frames."""
    paths, faults = np.full((len(wearer.head.time), 3, 7), np.nan), {}
    for index, part in enumerate(LOWER_BODY):
        if part in logged:
            paths[:, index], faults[part] = _tracker(poses, logged[part], wearer, is_foot=index > 0)
    paths[:, 1:] = unswapped_feet(paths[:, 1:], wearer.head, wearer.height, findings)
    tracked = [np.isfinite(paths[:, LOWER_BODY.index(part), 0]).mean() for part in faults]
    for part, share in zip(faults, tracked, strict=True):
        findings.facts[f"{part.replace(' ', '_')}_tracked"] = round(float(share), 3)
    verdict = "are read" if any(tracked) else "are not used, as they are tracked"
    remarks = ", ".join(limbs.shares(faults, tracked, faults.values()))
    findings.notes.append(f"Trackers on the body {verdict}: {remarks}{' (--no-trackers)' * any(tracked)}.")
    return paths


def _tracker(poses: Poses, tracker: Limb, wearer: Wearer, is_foot: bool) -> tuple[np.ndarray, list[str]]:
    """One tracker's path with NaN where it is not tracked, and the reasons why."""
    time, reach = poses.time, np.linalg.norm(tracker.position - poses.position, axis=1) / wearer.height
    nearest, farthest = FOOT_REACH if is_foot else HIP_REACH
    repeats, held = limbs.repeats(time, tracker.position)
    beyond, frozen = (reach < nearest) | (reach > farthest), np.zeros(len(time), bool)
    for hold in runs(held):
        if is_foot:
            adrift = tracker.position[hold.start, 2] > _PLANTED
        else:
            adrift = np.ptp(poses.position[hold], axis=0).max() > _LEANING
        frozen[hold] = adrift or beyond[hold].any() or _leaps(time, tracker.position, hold.stop)
    faults = {"lost": np.isnan(reach), "frozen": frozen, "out of reach": beyond & ~frozen}
    lost = np.any(list(faults.values()), axis=0)
    repeats &= durations(time, ~repeats) <= limbs.FROZEN  # What is left of the longer ones is rest.
    repeats[-1] = False
    faults["jumping"] = limbs.jumping(time, tracker.position, ~lost & ~repeats)
    lost |= faults["jumping"]

    head = wearer.head
    path = limbs.resampled(time, tracker, ~lost & ~repeats, lost, head.time)
    # With the frames that are out of reach, so that a tracker which the wearer walks away from is dropped throughout.
    whole = limbs.resampled(time, Limb(tracker.position), ~faults["lost"], faults["lost"], head.time)[:, :3]
    faults["taken off"] = np.zeros(len(path), bool)
    for rest in limbs.rests(whole):
        away = np.linalg.norm(whole[rest] - head.position[rest], axis=1) / wearer.height
        left = np.median(away) > _ASTRIDE if is_foot else np.ptp(head.position[rest], axis=0).max() > _BENDING
        faults["taken off"][rest] = (left or away.max() > farthest) & np.isfinite(path[rest, 0])
    path[faults["taken off"]] = np.nan
    if wearer.worn is not None:
        faults["left out while the headset is off"] = ~wearer.worn
        path[~wearer.worn] = np.nan
    return path, [fault for fault, where in faults.items() if where.any()]


def _leaps(time: Float[np.ndarray, "pose"], position: Float[np.ndarray, "pose 3"], row: int) -> bool:
    if row == len(time):
        return False
    step, seconds = np.linalg.norm(position[row] - position[row - 1]), time[row] - time[row - 1]
    return bool(step > _RESUMED[0] + _RESUMED[1] * seconds)
