"""A log's timestamps: their unit, their order and their gaps."""

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.motion.motion import FPS
from egomjx.recordings.conventions.units import surprise
from egomjx.recordings.poses import Findings, Poses, counted

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ticks": 1e-7}
"""In each unit. Ticks are those of .NET and Windows, which Unity and HoloLens logs use."""

LONG_GAP = 1.0  # s: two steps, about which a straight line says nothing.
LONGEST_BRIDGE = 10.0  # s. A longer gap is shortened to this, so that a night's pause does not become frames.
LONGEST_TRACK = 8 * 3600.0  # s

_BRIDGE_SPEED = 1.4  # m/s, a walk.
_THINNED_RATE = 240  # Hz. More poses than this add memory and no accuracy.
_SHORTEST_STEP = 4e-4  # s. Trackers run at 2.5 to 2,500 Hz, which spans one factor of 1,000 and so fixes the unit.
_DATES = (  # This century, counted from 1970, from the year 1 as .NET does, or from 1601 as Windows does.
    ("s", 1e9, 2.5e9), ("us", 1e15, 2.5e15), ("ns", 1e18, 2.5e18),
    ("ticks", 6.3e17, 6.5e17), ("ticks", 1.26e17, 1.45e17),
)  # fmt: skip
_USUAL_RATES = np.array(
    [1, 2, 5, 10, 15, 20, 24, 25, 30, 45, 50, 60, 72, 75, 80, 90, 100, 120, 144, 200, 250, 500, 1000]
)


def in_order(poses: Poses, findings: Findings) -> tuple[Poses, bool]:
    """The poses with strictly rising times, still in the file's unit, and whether its clock was set back."""
    time, steps, set_back = poses.time, np.diff(poses.time), False
    if (
        time.min() > 0
        and 0.25 < np.mean(steps < 0) < 0.75
        and np.median(time) < 3 * np.quantile(time, 0.1)
        and _is_path(poses)
    ):
        findings.notes.append("The time column holds each frame's duration, so it was summed.")
        return poses._replace(time=np.cumsum(time)), set_back
    if (backward := steps < 0).any():
        ordered = poses.take(np.argsort(time, kind="stable"))
        set_back = bool(np.mean(backward) < 0.01 and _length(ordered) > 3 * _length(poses))
        if set_back:  # Sorting interleaves two stretches.
            steps = np.where(backward, np.median(steps), steps)
            poses = poses._replace(time=time[0] + np.concatenate([[0], np.cumsum(steps)]))
            findings.notes.append(f"The clock is set back {counted(backward.sum(), 'time')}; the rows' order was kept.")
        else:
            poses = ordered
            findings.notes.append(
                f"Sorted the rows by time, which ran backwards at {counted(backward.sum(), 'place')}."
            )
    repeated = np.diff(poses.time) == 0
    if repeated.all():
        cause = "every row has the same time, as when a spreadsheet has rounded long timestamps"
        raise findings.error(cause, "Export it again, or give the rows' rate with --fps.")
    if np.mean(repeated & np.diff(poses.position, axis=0).any(axis=1)) > 0.3:
        findings.notes.append("The clock is coarser than the rows, so rows that share a time were spread evenly.")
        return poses._replace(time=_spread(poses.time)), set_back
    if repeated.any():
        findings.notes.append(f"Left out {counted(repeated.sum(), 'pose')} with a repeated timestamp.")
        return poses.take(np.append(~repeated, True)), set_back
    return poses, set_back


def guess_units(poses: Poses) -> list[str]:
    """The unit that gives a tracker's rate, or "frames" for a count of the rows; then any that is nearly as likely."""
    step, middle = np.median(np.diff(poses.time)), np.median(poses.time)
    for unit, earliest, latest in _DATES:
        if earliest < middle < latest and _SHORTEST_STEP < step * SECONDS[unit] < (5 if unit == "s" else 0.5):
            return [unit]
    starts = np.arange(0, len(poses.time) - 1, len(poses.time) // 2000 + 1)
    turns = rotations.difference(poses.world_from_device[starts + 1], poses.world_from_device[starts])
    turn = np.degrees(np.median(np.linalg.norm(turns, axis=1)))
    # Rates 1,000 times apart are told by the turn between rows: in a millisecond a head turns by well under 0.1°.
    if step == 1 and turn > 0.1:
        return ["frames"]
    shortest = _SHORTEST_STEP if turn < 1 else 10 * _SHORTEST_STEP
    unit = next((unit for unit in ("ns", "us", "ms") if step * SECONDS[unit] >= shortest), "s")
    if unit not in ("ns", "us"):
        return [unit]

    def cost(unit: str) -> float:
        """The log odds against it, by the rate and by how fast the head would turn."""
        rate = 1 / (step * SECONDS[unit])
        odd = np.abs(rate / _USUAL_RATES - 1).min() > 0.03
        return 2.5 * (unit == "ticks") + 1.5 * odd + surprise(rate, 60, 1.2) + surprise(turn * rate, 15, 1.0)

    likeliest, other = sorted((unit, "ticks"), key=cost)
    return [likeliest, other] if cost(other) < cost(likeliest) + 3 else [likeliest]


def without_strays(poses: Poses, findings: Findings) -> Poses:
    """Drops a first or last pose that is far in time from all the rest, as one stamped 0 is. Times are in seconds."""
    steps = np.diff(poses.time)
    close = np.flatnonzero(steps <= max(LONG_GAP, 30 * np.median(steps)))
    if strays := close[0] + len(steps) - 1 - close[-1]:
        findings.notes.append(f"Left out {counted(strays, 'pose')} stamped long before or after all the others.")
        return poses.take(np.arange(close[0], close[-1] + 2))
    return poses


def thinned(poses: Poses) -> Poses:
    """At most 240 poses a second, with the first and the last, and the first of them at time 0."""
    time = poses.time - poses.time[0]
    keep = np.diff(np.floor(time * _THINNED_RATE + 0.01), prepend=-1) > 0
    keep[-1] = True
    return poses._replace(time=time).take(keep)


def shorten_gaps(poses: Poses, findings: Findings) -> Poses:
    """Cuts every pause to the longest bridge."""
    steps = np.diff(poses.time, prepend=poses.time[0])
    excess = np.maximum(steps - LONGEST_BRIDGE, 0)
    if excess.any():
        findings.notes.append(
            f"Shortened {counted(np.count_nonzero(excess), 'pause')} to {LONGEST_BRIDGE:g} s, "
            f"so the last frames are {excess.sum():,.1f} s earlier than in the file."
        )
        poses = poses._replace(time=poses.time[0] + np.cumsum(np.minimum(steps, LONGEST_BRIDGE)))
    if (seconds := np.ptp(poses.time)) > LONGEST_TRACK:
        cause = f"it lasts {seconds / 3600:,.1f} hours, and the limit is {LONGEST_TRACK / 3600:g}"
        raise findings.error(cause, "Take a part with --start and --end, or check --time-unit and --fps.")
    return poses


def without_gaps(poses: Poses) -> Poses:
    """Thirty frames a second of what was really tracked, to judge the motion by."""
    frames = poses.resampled()
    gaps = np.append(np.diff(poses.time) > LONG_GAP, False)
    tracked = ~gaps[np.searchsorted(poses.time, frames.time, side="right") - 1]
    return frames.take(tracked) if tracked.sum() > 1 else frames


def bridged(poses: Poses, findings: Findings) -> tuple[Poses, tuple[int, ...]]:
    """Thirty frames a second, and the frames at which tracking resumes after a long gap."""
    steps, frames = np.diff(poses.time), poses.resampled()
    short = (steps > max(2.5 * np.median(steps), 2.5 / FPS)) & (steps <= LONG_GAP)
    if short.any():
        findings.notes.append(f"Filled {counted(short.sum(), 'short gap')} of up to {steps[short].max():.2f} s.")
    breaks = []
    for gap in np.flatnonzero(steps > LONG_GAP):
        start, end = np.searchsorted(frames.time, poses.time[gap : gap + 2] - 1e-6)
        way = poses.position[gap + 1] - poses.position[gap]
        # Where the far side cannot be reached at a walk, the reset covers the rest.
        velocity = way / max(steps[gap], np.linalg.norm(way) / _BRIDGE_SPEED)
        frames.position[start:end] = poses.position[gap] + (frames.time[start:end, None] - poses.time[gap]) * velocity
        if end < len(frames.time):
            breaks.append(int(end))
    if breaks:
        findings.notes.append(
            f"Bridged {counted(len(breaks), 'long gap')} of up to {steps.max():.1f} s with a straight line; "
            f"the body is reset after each, first at {breaks[0] / FPS:.1f} s."
        )
    return frames, tuple(breaks)


def _length(poses: Poses) -> float:
    return float(np.abs(np.diff(poses.position, axis=0)).sum())


def _is_path(poses: Poses) -> bool:
    """Whether the rows are in the order in which they happened, and their times are not."""
    return 3 * _length(poses) < _length(poses.take(np.argsort(poses.time, kind="stable")))


def _spread(time: Float[np.ndarray, "pose"]) -> Float[np.ndarray, "pose"]:
    """Times that rise with every row, and agree with the clock wherever it ticks."""
    ticks = np.flatnonzero(np.diff(time)) + 1
    step = np.median(np.diff(time[ticks]) / np.diff(ticks)) if len(ticks) > 1 else np.ptp(time) / ticks[0]
    rows = np.arange(len(time))
    inside = np.clip(rows, ticks[0], ticks[-1])
    return np.interp(inside, ticks, time[ticks]) + (rows - inside) * step
