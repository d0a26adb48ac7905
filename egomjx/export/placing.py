"""Which world and which clock each file gets: the simulation's, or the log's."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from egomjx.errors import InputError
from egomjx.export import axes
from egomjx.export.animation import Animation, elapsed
from egomjx.export.options import OutputOptions
from egomjx.motion.motion import FPS
from egomjx.motion.source import Source
from egomjx.viewer.replay import Replay

LONGEST_GAP = 3600.0  # s. To fill a night's pause with frames would take gigabytes.
MOST_FRAMES = 4_000_000  # Twelve hours at 90 a second.


def without_log(frames: int) -> Source:
    """Our own world, and a clock that starts at the first frame."""
    return Source.timed(np.arange(frames) / FPS)


def continued(source: Source, first: int, frames: int) -> Source:
    """So many frames from `first` on. Past its end, as in a forecast, the clock runs on and the world stays put."""
    wanted = first + np.arange(frames)
    known = np.minimum(wanted, len(source.time) - 1)
    return replace(source[known], time=source.time[known] + (wanted - known) / FPS)


def check(source: Source | None, options: OutputOptions) -> None:
    """Refuses flags that this recording cannot answer. It needs no body, so it can come before the simulation."""
    if options.frame and source is None:
        cause = "there is no log whose world the body could be put in"
        raise InputError("--frame", cause, "Leave it out. In Python, give the `head` that `read_head` returned.")
    if options.output_fps == "source" and not (source and source.rate):
        raise InputError("--output-fps", "the input has no rate of its own", "Give a number.")
    if source and (fps := _rate(source, options)):
        name, seconds = "--output-fps" if options.output_fps else "--frame", elapsed(source.time)
        remedy = "Take a part with --start and --end, or leave it out: a .csv is on the log's clock without it."
        if (gap := np.diff(seconds).max(initial=0)) > LONGEST_GAP:
            raise InputError(name, f"a gap of {gap / 3600:,.1f} hours in the log would be filled with frames", remedy)
        if (frames := seconds[-1] * fps) > MOST_FRAMES:
            raise InputError(name, f"it makes {frames:,.0f} frames, and the limit is {MOST_FRAMES:,}", remedy)


def for_file(replay: Replay, source: Source, suffix: str, options: OutputOptions) -> Animation:
    """The replay's motion as this format's writer takes it. `source` is frame for frame with the motion."""
    assert replay.motion is not None
    head, frames = replay.head, replay.present + np.arange(len(replay.motion))
    reported = cast(Sequence[int], (replay.report or {}).get("reset_frames", ()))
    reset = np.isin(frames - replay.present, [*replay.reset_frames, *reported])
    worn = np.ones(len(frames), bool) if source.tracked is None else source.tracked
    if head is not None:
        reset |= np.isin(frames, head.breaks)
        worn = worn & (head.worn is None or head.worn[np.minimum(frames, len(head) - 1)])
    animation = Animation(replay.motion, replay.dynamics, source.time, reset, worn, cut=reset)
    if options.frame or suffix == ".csv":
        from_log = axes.motion_from_log(source, suffix)
        animation = animation.placed(from_log @ source.log_from_world, source.origin @ from_log.T)
    # A table has a column for the time, so its rows need not be evenly spaced.
    fps = None if suffix == ".csv" and not options.output_fps else _rate(source, options)
    return animation.resampled(fps) if fps else animation


def _rate(source: Source, options: OutputOptions) -> float | None:
    """Frames a second on the log's clock. Without either flag, the simulation's frames are written as they are."""
    if options.output_fps == "source":
        return source.rate
    return options.output_fps or (FPS if options.frame else None)
