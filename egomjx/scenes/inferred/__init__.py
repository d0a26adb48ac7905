"""The scene that a head's path implies. docs/scenes.md has the rules and their figures."""

import numpy as np

from egomjx.motion.head import HeadTrack
from egomjx.motion.scene import Scene
from egomjx.recordings.levels.ground import Ground
from egomjx.recordings.levels.neck import stretches
from egomjx.scenes.inferred import stairs
from egomjx.scenes.inferred.seats import infer_seats, seat_over_time


def infer_scene(head: HeadTrack, *, over_time: bool = False) -> tuple[Scene, list[str]]:
    """What carries the wearer, in their metres; and sentences that say so.

    With `over_time` it has a leading axis over the track's frames, and its objects come and go, as in an estimate.
    """
    seats_of = seat_over_time if over_time else infer_seats
    if head.seated:
        return seats_of(head)
    ground = Ground(*map(np.concatenate, zip(*map(Ground.of, stretches(head)), strict=True)))
    seats, notes = seats_of(head, ground.level)
    if ground.has_storeys():
        return seats, [*notes, "The wearer seems to pass over their own path, on a storey that steps cannot carry."]
    still = stairs.steps(ground)
    steps = still.scaled(head.scale)
    if over_time:
        steps = steps.lasting(len(head)).only(stairs.presence(still, ground))
    return Scene.of(seats, steps), [*notes, *stairs.sentences(ground, head.scale)]
