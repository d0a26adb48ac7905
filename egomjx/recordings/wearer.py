"""When a device is worn, and by whom: the last step for logs and videos alike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from egomjx.body import rotations
from egomjx.motion.motion import FPS
from egomjx.recordings.levels.floor import find_stance
from egomjx.recordings.levels.seated import seated_stance
from egomjx.recordings.options import HeadOptions
from egomjx.recordings.poses import Findings, Poses
from egomjx.recordings.repairs import undo, unworn
from egomjx.recordings.spells import runs, when


class Wearer(NamedTuple):
    head: Poses
    """Over a floor at 0, and held where the device is not worn."""

    floor: Float[np.ndarray, "frame"]
    """Where the floor was."""

    height: float

    worn: Bool[np.ndarray, "frame"] | None
    """None if it is worn throughout."""


def find_worn(
    poses: Poses, head: Poses, findings: Findings, hands: Sequence[Float[np.ndarray, "frame 3"]] = ()
) -> Bool[np.ndarray, "frame"]:
    """`head` is the `poses` at 30 frames a second, with Z up. `hands` have NaN where they were lost."""
    off = unworn.find(head, undo.tracked(poses, head.time), hands)
    findings.facts["worn"] = round(float(np.mean(~off)), 3)
    if np.sum(~off) < FPS // 2:
        findings.notes.append(
            "The device lies motionless: it was put down, lost tracking or is not on a head, "
            "and the body will mean little."
        )
        return np.zeros_like(off)
    if spells := runs(off):
        findings.notes.append(
            f"The headset is taken off {when(spells[0].start, len(spells))}, or is frozen, for "
            f"{off.sum() / FPS:,.1f} s in all. The body is held still meanwhile, and those frames are marked not worn."
        )
    return ~off


def find_wearer(
    head: Poses, worn: Bool[np.ndarray, "frame"], options: HeadOptions, stated_floor: float | None, findings: Findings
) -> Wearer:
    """Only the `worn` frames say how tall the wearer is and where the floor lies, if there are any."""
    shown = head
    if worn.any() and not worn.all():
        # The way from where it was taken off to where it is put on would pass for a sprint.
        steps = np.diff(head.position, axis=0, prepend=head.position[:1]) * [1, 1, 0]
        skipped = np.cumsum(steps * ~(worn & np.append(True, worn[:-1]))[:, None], axis=0)
        shown = head._replace(position=head.position - skipped).take(worn)
    find = seated_stance if options.seated else find_stance
    stance = find(shown, findings, options.height, options.floor, stated_floor)
    floor = np.interp(head.time, shown.time, np.broadcast_to(stance.floor, shown.time.shape))
    head = head._replace(position=head.position - np.outer(floor, rotations.Z))
    if worn.all():
        return Wearer(head, floor, stance.height, None)
    return Wearer(unworn.held(head, ~worn) if worn.any() else head, floor, stance.height, worn)
