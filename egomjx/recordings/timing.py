"""A log's poses in seconds, and the part of a recording that `--start` and `--end` ask for."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.errors import InputError
from egomjx.motion.motion import FPS
from egomjx.recordings.logs.log import PoseLog
from egomjx.recordings.options import HeadOptions
from egomjx.recordings.poses import Findings, Poses, counted
from egomjx.recordings.repairs import clock, jumps

SHORTEST = 1.0  # s
ROUNDING = 1e-3  # s by which a time may fall short of the one that is meant.


class Timed(NamedTuple):
    poses: Poses
    """The usable ones, in order, timed in seconds from the log's first."""

    stamps: Float[np.ndarray, "pose"]
    """Their times in seconds on the log's own clock."""

    def part(self, options: HeadOptions) -> "Timed":
        kept = _within(self.poses.time, options)
        return Timed(self.poses.take(kept), self.stamps[kept])


def in_seconds(log: PoseLog, options: HeadOptions, findings: Findings) -> Timed:
    counts = log.time is None or (options.fps is not None and log.time_unit != "frames")
    time = np.arange(len(log.position), dtype=float) if log.time is None or counts else log.time
    poses = jumps.tracked(Poses(time, log.position, log.rotation, np.arange(len(time))), findings)
    if len(poses.time) < 2:
        raise _too_short(counted(len(poses.time), "usable pose"), findings)
    poses, set_back = clock.in_order(poses, findings)

    unit = "frames" if counts else options.time_unit or log.time_unit
    if unit is None:
        unit, *others = clock.guess_units(poses)
        if unit != "frames":
            either = f", though --time-unit {others[0]} is nearly as likely" if others else " (--time-unit)"
            findings.notes.append(f"Times are taken to be in {unit}{either}.")
    if unit == "frames" and options.fps is None:
        unknown = f"The file has no clock, so its rate cannot be known; {FPS} a second is assumed (--fps)."
        findings.notes.append(
            f"Its rate is {log.rate:g} a second, as its header says (--fps)." if log.rate else unknown
        )
    seconds = 1 / (options.fps or log.rate or FPS) if unit == "frames" else clock.SECONDS[unit]
    poses = clock.without_strays(poses._replace(time=poses.time * seconds), findings)
    findings.facts.update(seconds=round(float(np.ptp(poses.time)), 3), rate_hz=_rate(poses.time), time_unit=unit)
    first, poses = poses.time[0], clock.thinned(poses)
    # A counter of frames that wraps round is no clock that other data could be on.
    return Timed(poses, time[poses.row] * seconds if set_back and unit != "frames" else first + poses.time)


def check_length(poses: Poses, findings: Findings) -> None:
    steps = np.diff(poses.time)
    if np.median(steps) > clock.LONG_GAP:
        cause = f"its poses are {np.median(steps):,.1f} s apart, too sparse to show a body's movement"
        raise findings.error(cause, "Export every frame's pose, or correct the clock with --time-unit or --fps.")
    if not _lasts(poses.time):
        tracked = np.floor(steps[steps <= clock.LONG_GAP].sum() * 100) / 100
        raise _too_short(f"{findings.facts['poses']:,} poses over {tracked:.2f} s", findings)


def check_part(timed: Timed, options: HeadOptions, findings: Findings) -> None:
    """Raises InputError unless `--start` and `--end` leave enough tracking."""
    time, start, first = timed.poses.time, options.start or 0.0, timed.stamps[0]
    if start >= time[-1]:
        remedy = "Give the seconds from its first pose"
        if timed.stamps.min() <= start <= timed.stamps.max():
            remedy += f", which is at {first:.3f} s on its own clock: --start {start - first:.3f}"
        raise findings.error(f"it ends after {time[-1]:,.1f} s, before --start", f"{remedy}.")
    part(time, options, findings)


def part(elapsed: Float[np.ndarray, "frame"], options: HeadOptions, findings: Findings) -> slice:
    """The frames from `--start` up to `--end`, given their seconds from the recording's start."""
    if options.start is None and options.end is None:
        return slice(None)
    taken = np.flatnonzero(_within(elapsed, options))
    if not _lasts(elapsed[taken]):
        cause = f"it has under {SHORTEST:g} second of tracking {span(options)}"
        raise findings.error(cause, f"Give a --start and an --end that take more of its {elapsed[-1]:,.1f} s.")
    return slice(int(taken[0]), int(taken[-1]) + 1)


def span(options: HeadOptions) -> str:
    return f"from {options.start or 0:g} s to {'the end' if options.end is None else f'{options.end:g} s'}"


def _rate(time: Float[np.ndarray, "pose"]) -> float:
    """From the mean of the usual steps. In whole milliseconds, the median step of 90 a second would give 90.91."""
    steps = np.diff(time)
    usual = np.quantile(steps, 0.5, method="lower")
    rate = 1 / max(float(steps[np.abs(steps - usual) < 0.6 * usual].mean()), 1e-12) if usual > 0 else 1e12
    return float(round(rate)) if rate > 1 and abs(rate - round(rate)) < 0.015 else round(rate, 2)


def _within(elapsed: Float[np.ndarray, "n"], options: HeadOptions) -> np.ndarray:
    return (elapsed + ROUNDING >= (options.start or 0)) & (elapsed + ROUNDING < (options.end or np.inf))


def _lasts(time: Float[np.ndarray, "pose"]) -> bool:
    steps = np.diff(time)
    return bool(steps[steps <= clock.LONG_GAP].sum() + 1 / FPS >= SHORTEST - ROUNDING)  # The last frame lasts too.


def _too_short(holds: str, findings: Findings) -> InputError:
    cut = any("cut off" in note for note in findings.notes)
    cause = f"it is {'cut off and ' * cut}too short, with {holds}"
    return findings.error(cause, f"Give {'the whole file, with ' * cut}at least {SHORTEST:g} second of tracking.")
