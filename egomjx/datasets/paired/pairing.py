"""A take's motion on the frames of its video or its head track, and the doubts that the two raise about each other."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from egomjx.datasets.paired import sync
from egomjx.datasets.paired.body import Body
from egomjx.datasets.paired.layout import Offset
from egomjx.datasets.paired.sync import Peak, Spin
from egomjx.errors import InputError
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS, Motion

_SLACK = 0.05  # Frames by which a rounded offset or rate may miss the motion's ends.


@dataclass(frozen=True, eq=False)
class Pairing:
    motion: Motion

    frames: slice
    """Those of the other recording that the motion has a pose for."""

    offset: float
    """In seconds: the one that was used."""

    measured: float | None
    """The offset by the head's turning alone, where that settles it."""

    agreement: float
    warnings: tuple[str, ...]


def pair(body: Body, seen: Spin, offset: Offset, other: Path) -> Pairing:
    """`seen` is how the head turns according to the file `other`, whose time is the motion file's plus `offset`."""
    true = _spin(body.motion)
    peak = sync.best_lag(seen, true)
    fault, best = sync.askew(seen, true, peak.agreement), peak.lag / FPS - body.start
    measured = best if peak.sole and not fault else None
    if offset == "auto":
        if measured is None:
            why = fault or ("several fit" if peak.agreement > sync.AGREEING else "the two do not turn alike at any")
            raise InputError(other, f"its offset cannot be measured, as {why}", "State it in take.json.")
        offset = measured
    lag = (body.start + offset) * FPS
    first, end = max(np.ceil(lag - _SLACK), 0), min(np.floor(lag + len(true) - 1 + _SLACK) + 1, len(seen))
    if not end - first >= FPS:
        spans = f"the motion is at {lag / FPS:.2f} to {(lag + len(true)) / FPS:.2f} s of its {len(seen) / FPS:.2f} s"
        hint = "" if measured is None else f" The head's turning puts it at {measured:.3f} s."
        remedy = f"The offset is this file's time at the motion's first frame.{hint}"
        raise InputError(other, f"at an offset of {offset:g} s, {spans}: they share under a second", remedy)
    frames = slice(int(first), int(end))
    motion = body.at(np.arange(first, end) - lag)
    seen, true = seen[frames], _spin(motion)
    if fault:
        warnings = [f"{other.name} turns about other axes than the head does: it seems that {fault}."]
    else:
        warnings = _doubts(seen, true, peak, offset, best, other.name)
    return Pairing(motion, frames, offset, measured, sync.agreement(seen, true), tuple(warnings))


def _spin(motion: Motion) -> Spin:
    return sync.spin_of(HeadTrack.of(motion).world_from_head)


def _doubts(seen: Spin, true: Spin, peak: Peak, offset: float, best: float, other: str) -> list[str]:
    """The spins are lined up by `offset`, and the peak is at `best`."""
    agreed, doubts = sync.agreement(seen, true), []
    if (drift := sync.drift(seen, true)) is not None:
        doubts.append(
            f"The clock of {other} runs {100 * abs(drift):.2g}% {'fast' if drift > 0 else 'slow'} against the "
            f"motion's, or {abs(drift) * len(true) / FPS:.2f} s over the take: check both frame rates."
        )
    if sync.is_better(peak, peak.lag + (offset - best) * FPS, agreed):
        sign = " Its sign may be reversed." if abs(offset + best) < 2 / FPS < abs(offset) else ""
        doubts.append(
            f"The offset of {other} seems wrong: it agrees with the head's turning by {agreed:.2f} at {offset:.3f} s, "
            f"and by {peak.agreement:.2f} at {best:.3f} s.{sign}"
        )
    elif sync.is_still(true) and agreed < sync.AGREEING:
        doubts.append(f"The head turns too little for the offset of {other} to be checked.")
    elif agreed < sync.AGREEING:
        doubts.append(
            f"{other} agrees with the head's turning by only {agreed:.2f}: check that the two belong together, their "
            "frame rates, how the device was worn, and that no stabilisation was on."
        )
    elif (gain := sync.gain(seen, true)) is not None:
        doubts.append(f"{other} turns {gain:.2f} times as far as the head does: check the lens's field of view.")
    return doubts
