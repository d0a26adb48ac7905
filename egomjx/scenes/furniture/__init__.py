"""Seats and steps for captured motion that a flat floor cannot carry, from its geometry alone.

A clip is cut between its sittings and climbs. Each piece gets its own furniture, and what that explains is kept.
"""

from itertools import pairwise

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics
from egomjx.body.kinematics import Pose
from egomjx.motion.motion import FPS, Motion
from egomjx.retarget import feet, hinges
from egomjx.scenes.furniture import checks, seats, steps
from egomjx.scenes.furniture.footholds import by_level, footholds, height_of, runs

SHORTEST_STRETCH = 2.0  # s
SHORTEST_USE = 1.0  # s of a stretch that are on the furniture.
MARGIN = 5.0  # s that are kept, at most, before and after a sitting or a climb.


def furnish(qpos: Float[np.ndarray, "time 76"], scale: float = 1.0) -> list[Motion] | str:
    """The stretches that a seat or steps explain, each with its scene; or else, as a clause, why there is none.

    The poses need not be on the floor: the lowest level that the feet stand on is taken for it.
    """
    pose = kinematics.forward(qpos)
    if not (holds := footholds(pose)):
        return "the body never stands, so its floor is unknown"
    pose = feet.raised(pose, np.full(len(qpos), -height_of(by_level(holds)[0])))
    sittings = seats.sittings(pose)
    # One who sits with both feet on a rung has not climbed.
    climbs = [climb for climb in steps.climbs(pose) if not any(_shared(climb, sitting) > 0 for sitting in sittings)]
    uses = sorted([*sittings, *climbs], key=lambda use: use.start)
    cuts = [0, *((before.stop + after.start) // 2 for before, after in pairwise(uses)), len(qpos)]

    stretches, reason = [], "the body neither sits nor stands on a step for long enough"
    for use, (start, stop) in zip(uses, pairwise(cuts), strict=False):
        start, stop = max(start, use.start - round(MARGIN * FPS)), min(stop, use.stop + round(MARGIN * FPS))
        if stop - start < SHORTEST_STRETCH * FPS:
            continue
        piece, in_use = Pose(*(field[start:stop] for field in pose)), slice(use.start - start, use.stop - start)
        piece, scene = seats.fit(piece, in_use) if use in sittings else steps.fit(piece)
        if not scene.objects:
            continue
        fitted = hinges.limited(piece)
        faults = checks.faults(kinematics.forward(fitted), scene)
        wrong = np.any(list(faults.values()), axis=0)
        for run in runs(~wrong, SHORTEST_STRETCH):
            # Furniture that explains only the lesser part of its use, as steps do of a ladder's, is the wrong kind.
            if _shared(run, in_use) >= max(SHORTEST_USE * FPS, (use.stop - use.start) / 2):
                stretches.append(Motion(fitted[run], scale=scale, scene=scene.lasting(run.stop - run.start)))
        if wrong.any():
            reason = max(faults, key=lambda fault: faults[fault].sum())
    return stretches or reason


def _shared(one: slice, other: slice) -> int:
    """How many frames are in both, if it is positive."""
    return min(one.stop, other.stop) - max(one.start, other.start)
