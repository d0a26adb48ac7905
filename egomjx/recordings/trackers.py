"""Recordings with trackers on the hip and feet too, which an estimate from the head and hands can be scored by."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.errors import InputError
from egomjx.motion.head import HeadTrack
from egomjx.recordings.heads import HeadOptions, read_log
from egomjx.recordings.logs.parts import LOWER_BODY

_AUTOMATIC = HeadOptions()


class TrackedLog(NamedTuple):
    """Frame for frame, in one world. A tracker's position is NaN where it was lost."""

    head: HeadTrack
    """As `read_head` gives it, so with the trackers. An estimate that is scored by them must not be shown them."""

    hip: Float[np.ndarray, "time 3"]

    feet: Float[np.ndarray, "time 2 3"]
    """Left, then right."""


def read_trackers(path: str | Path, options: HeadOptions = _AUTOMATIC) -> TrackedLog:
    """Reads a log that tracks the hip and both feet beside the head."""
    head, others = read_log(Path(path), replace(options, no_trackers=False), LOWER_BODY)
    if missing := [part for part in LOWER_BODY if part not in others]:
        cause = f"it has no tracker on the {' or the '.join(missing)}"
        raise InputError(path, cause, "Give a log whose devices have names such as hip, lFoot and rFoot.")
    hip, *feet = (others[part] for part in LOWER_BODY)
    if np.isnan(feet).all():  # Its foot error would be a perfect 0.
        raise InputError(path, "the trackers on its feet are lost throughout", "Leave this recording out.")
    return TrackedLog(head, hip, np.stack(feet, axis=1))
