"""The floor under a wearer who is known to sit. Seats differ too much for the eyes' level to give a height."""

import numpy as np

from egomjx.body import skeleton
from egomjx.recordings.levels.floor import Stance, check_floor
from egomjx.recordings.poses import Findings, Poses

SEATED_EYES = 0.69  # Of the stature, on an ordinary chair: 1.2 m for a wearer of 1.73 m.

_ANY_SEAT = (0.4, 0.87)  # Likewise, from sitting on the floor to a bar stool.


def seated_stance(
    head: Poses, findings: Findings, height: float | None, floor: float | None, stated_floor: float | None
) -> Stance:
    """Takes what `find_stance` does."""
    stature = height or skeleton.STATURE
    deepest, eyes = np.quantile(head.position[:, 2], [0.02, 0.6]).tolist()  # People lean down more than up.
    wearer = f"{stature:.2f} m tall" if height else f"of an assumed {stature:.2f} m (--height)"

    def seats(level: float) -> bool:
        return _ANY_SEAT[0] < (eyes - level) / stature < _ANY_SEAT[1] and level <= deepest

    if floor is None:
        known = (level for level in (stated_floor, 0.0) if level is not None and seats(level))
        floor = next(known, eyes - SEATED_EYES * stature)
    check_floor(head, eyes, floor, findings)
    findings.notes.append(
        f"The wearer, {wearer}, sits (--seated) with the eyes {eyes - floor:.2f} m above a floor at {floor:.2f} m "
        f"(--floor){'' if seats(floor) else ', which no seat would give'}."
    )
    return Stance(floor, stature)
