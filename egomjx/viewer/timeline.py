"""The stretches of a replay that its timeline marks."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool

from egomjx.body.appearance import Colour
from egomjx.viewer import style
from egomjx.viewer.replay import Replay, untracked, unworn


class Span(NamedTuple):
    label: str
    colour: Colour
    start: int

    stop: int
    """The first frame after it."""

    announced: bool
    """Whether the picture says so while it lasts. An object speaks for itself."""


def spans(replay: Replay) -> list[Span]:
    """The forecast, the stays of each kind of object that comes and goes, and where nothing was recorded."""
    frames, found = np.arange(len(replay)), []
    if replay.past is not None:
        found += _runs("Forecast", style.FORECAST, frames >= replay.present, announced=True)
    visitors = [prop for prop in replay.prop_actors if not prop.stays]
    for label, colour in {prop.label: prop.colour for prop in visitors}.items():
        there = np.zeros(len(frames), bool)
        for prop in (prop for prop in visitors if prop.label == label):
            there[prop.start : prop.start + len(prop)] = True
        found += _runs(label, colour, there, announced=False)
    if replay.head is not None:
        off, lost = unworn(replay.head)[: len(frames)], untracked(replay.head)[: len(frames)]
        found += _runs("Headset off", style.UNRECORDED, off, announced=True)
        found += _runs("No tracking", style.UNRECORDED, lost & ~off, announced=True)
    return found


def _runs(label: str, colour: Colour, during: Bool[np.ndarray, " time"], *, announced: bool) -> list[Span]:
    ends = np.flatnonzero(np.diff(during, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [Span(label, colour, start, stop, announced) for start, stop in ends]
