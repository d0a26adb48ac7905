"""From any file of head poses, or a head camera's video, to a HeadTrack; and from a video to its flow."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from egomjx.body import rotations
from egomjx.errors import InputError
from egomjx.formats import packed
from egomjx.formats.kinds import is_video, kind_of
from egomjx.motion.head import HeadTrack
from egomjx.motion.source import Source
from egomjx.recordings import timing
from egomjx.recordings.conventions import head_frames, units
from egomjx.recordings.limbs import with_limbs
from egomjx.recordings.logs.aria_hands import with_aria_hands
from egomjx.recordings.logs.log import PoseLog, Stated, read_poses
from egomjx.recordings.logs.parts import HANDS, LOWER_BODY
from egomjx.recordings.options import HeadOptions
from egomjx.recordings.poses import Findings, Poses
from egomjx.recordings.repairs import carried, clock, jumps, undo
from egomjx.recordings.repairs.limbs import Limb, resampled
from egomjx.recordings.wearer import find_wearer, find_worn

if TYPE_CHECKING:
    from egomjx.vision.flow import Flow

__all__ = ["HeadOptions", "describe_head", "read_flow", "read_head", "read_log"]

_AUTOMATIC = HeadOptions()
_SPARSE = 8.0  # Hz. Below four poses a step, the bob of a walk is lost.
_NOT_A_TRACK = {
    "motion": ("whole-body motion", "Give it to `egomjx imitate` or `egomjx convert`."),
    "skeleton": ("the skeleton of an AMC motion", "Give the .amc file beside it to `egomjx imitate`."),
    "image": ("an image", "Give the camera's video, or its trajectory from the device's tracking or from SLAM."),
    "recording": ("a raw sensor recording", "Export its poses as CSV; for Aria, MPS's closed_loop_trajectory.csv."),
    "workbook": ("a spreadsheet workbook", "Save its sheet as CSV."),
    "result": ("a table that egomjx wrote", "Give the log that it was made from."),
    "archive": ("an archive", "Unpack it and give the trajectory inside."),
}


class _Whole(NamedTuple):
    head: HeadTrack

    elapsed: np.ndarray
    """Each frame's seconds from the log's first pose, with pauses at their full length."""


def read_head(path: str | Path, options: HeadOptions = _AUTOMATIC) -> HeadTrack:
    """Reads a tracker's log or a head camera's video. The track's `notes` say what was assumed and repaired."""
    if is_video(Path(path)):
        return _videos().watch(Path(path), options).head()
    return read_log(Path(path), options)[0]


def read_log(path: Path, options: HeadOptions, others: Sequence[str] = ()) -> tuple[HeadTrack, dict[str, np.ndarray]]:
    """A tracker's log, and the path of each of the `others` of `LOWER_BODY` that it holds, with NaN where lost."""
    log, findings = _open(path, options)
    head = _read(log, options, findings)
    paths = np.full((len(head), 3, 3), np.nan)
    if head.trackers:
        paths[head.trackers.tracked] = head.trackers.position[head.trackers.tracked]
    return head, {part: paths[:, LOWER_BODY.index(part)] for part in others if part in log.limbs}


def read_flow(path: str | Path, options: HeadOptions = _AUTOMATIC) -> "Flow":
    """Reads a head camera's video for the methods that learn from optical flow."""
    if Path(path).is_file() and not is_video(Path(path)):
        raise InputError(
            path, "this is not a video, so it has no optical flow", "Give a video, or use --method plantrack."
        )
    if options.seated:
        raise InputError("--seated", "the methods that learn from optical flow know no seat", "Use --method plantrack.")
    return _videos().watch(Path(path), options).flow()


def describe_head(path: str | Path, options: HeadOptions = _AUTOMATIC) -> dict[str, object]:
    """What a log holds and what would be assumed. Where `read_head` would refuse its poses, `problem` says why."""
    if is_video(Path(path)):
        return _videos().describe(Path(path), options)
    log, findings = _open(Path(path), options)
    problem = None
    try:
        _read(log, options, findings, describe=True)
    except InputError as error:
        problem = f"{error.cause}. {error.remedy}"
    return {"kind": "head track", **findings.facts, "notes": findings.notes, "problem": problem}


def _open(path: Path, options: HeadOptions) -> tuple[PoseLog, Findings]:
    options.check()
    if (kind := kind_of(path)) in _NOT_A_TRACK:
        what, remedy = _NOT_A_TRACK[kind]
        raise InputError(path, f"this is {what}, not a head track", remedy)
    log = read_poses(path, Stated(*(getattr(options, name) for name in Stated._fields)), (*HANDS, *LOWER_BODY))
    if options.hands:
        log = with_aria_hands(log, Path(options.hands))
    return log, Findings(str(path), {"format": log.format, "poses": len(log.position)}, list(log.notes))


def _read(log: PoseLog, options: HeadOptions, findings: Findings, describe: bool = False) -> HeadTrack:
    """A head that creeps along at a tenth of a walk's pace shows that the clock was misread, so ticks are tried."""
    notes = list(findings.notes)
    for unit in (options.time_unit, "ticks"):
        findings.notes[:] = notes
        timed = timing.in_seconds(log, replace(options, time_unit=unit), findings)
        try:
            timing.check_length(timed.poses, findings)
        except InputError:
            if describe:  # A short track still shows its units and axes.
                with suppress(InputError):
                    _part(_to_track(timed, log, options, findings), _AUTOMATIC, findings)
            raise
        if unit != options.time_unit:
            findings.notes.append("Times are taken to be in ticks, as in us the head only creeps (--time-unit).")
        whole = _to_whole(timed, log, options, findings)
        worn = whole.head.position if whole.head.worn is None else whole.head.position[whole.head.worn]
        if (pace := units.creeping_pace(worn)) is None:
            return _part(whole, options, findings)
        cause = f"the head crosses a room at no more than {pace:.2f} m/s, far below a walk's pace"
        if options.time_unit or options.fps or options.scale:
            findings.notes.append(f"Check the clock and the scale: {cause}.")
            return _part(whole, options, findings)
        if findings.facts["time_unit"] != "us":
            break
    raise findings.error(cause, "Give the rows' rate with --fps or the clock's unit with --time-unit.")


def _part(whole: _Whole, options: HeadOptions, findings: Findings) -> HeadTrack:
    frames = timing.part(whole.elapsed, options, findings)
    head = replace(whole.head[frames], notes=tuple(findings.notes))
    path = np.linalg.norm(np.diff(head.position[:, :2], axis=0), axis=1).sum()
    findings.facts.update(frames=len(head), path_m=round(float(path), 2), breaks=list(head.breaks))
    return head


def _to_whole(timed: timing.Timed, log: PoseLog, options: HeadOptions, findings: Findings) -> _Whole:
    """The whole log says most about the axes and the wearer, so a part is read alone only if the whole cannot be."""
    if options.start is None and options.end is None:
        return _to_track(timed, log, options, findings)
    timing.check_part(timed, options, findings)
    taken, notes = f"Only the part {timing.span(options)} is taken (--start, --end)", list(findings.notes)
    try:
        findings.notes.append(f"{taken}; the other notes are about the whole log.")
        return _to_track(timed, log, options, findings)
    except InputError as error:
        findings.notes[:] = [*notes, f"{taken}, and is read alone. As for the whole log, {error.cause}."]
        return _to_track(timed.part(options), log, options, findings)


def _to_track(timed: timing.Timed, log: PoseLog, options: HeadOptions, findings: Findings) -> _Whole:
    if not timed.poses.position.any():
        raise findings.error(
            "every position is zero, so it tracks rotation only", "Record with positional tracking on."
        )
    poses = clock.shorten_gaps(timed.poses, findings)
    logged, limbs, metres, log_from_level = head_frames.to_head(poses, log, options, findings)
    poses = jumps.without_jumps(logged, findings)
    poses = poses if options.on_foot else carried.without_glides(poses, findings)
    if (rate := 1 / np.median(np.diff(poses.time))) < _SPARSE:
        findings.notes.append(f"With only {rate:.1f} poses a second, the steps of a walk cannot be seen.")
    head, breaks = clock.bridged(poses, findings)
    if (speed := units.speed(head)) > units.FASTEST:
        cause = f"it moves at {speed:,.0f} m/s, which is faster than anyone runs"
        raise findings.error(cause, "If it is a head, give --length-unit or --scale, and --time-unit or --fps.")
    # The limbs hang from the head, so whatever moved its poses moves them too.
    limbs = {part: _in_world(limb, poses) for part, limb in limbs.items()}
    in_hand = [_path(poses.time, limb.position, head.time) for part, limb in limbs.items() if part in HANDS]
    stated_floor = None if log.floor is None else log.floor * metres
    wearer = find_wearer(head, find_worn(poses, head, findings, in_hand), options, stated_floor, findings)
    head, under = wearer.head, np.outer(np.interp(poses.time, head.time, wearer.floor), rotations.Z)
    poses = poses._replace(position=poses.position - under)
    limbs = {part: limb._replace(position=limb.position - under) for part, limb in limbs.items()}
    findings.facts.update(floor_m=round(float(np.median(wearer.floor)), 4), height_m=round(wearer.height, 3))
    turn, shift = undo.transforms(logged, poses, head.time)
    time, rate = undo.times(poses, timed.stamps, head.time), cast(float, findings.facts["rate_hz"])
    source = Source(time, log_from_level @ turn, shift @ log_from_level.T, metres, rate, undo.tracked(poses, head.time))
    name = packed.name(Path(findings.source)).stem
    track = HeadTrack(head.position, head.world_from_device, wearer.height, name, breaks, source=source)
    track = replace(track, worn=wearer.worn, seated=options.seated)
    track = with_limbs(track, poses, limbs, log.bare_hands, wearer, options, findings)
    return _Whole(track, undo.times(poses, timed.poses.time, head.time))


def _in_world(limb: Limb, head: Poses) -> Limb:
    position = head.position + rotations.rotate(head.world_from_device, limb.position[head.row])
    return Limb(
        position, None if limb.turn is None else rotations.multiply(head.world_from_device, limb.turn[head.row])
    )


def _path(time: np.ndarray, position: np.ndarray, at: np.ndarray) -> np.ndarray:
    seen = np.isfinite(position).all(axis=1)
    return resampled(time, Limb(position), seen, ~seen, at)[:, :3]


def _videos() -> ModuleType:
    """PyAV and OpenCV are slow to import, and a log needs neither."""
    from egomjx.recordings.video import videos

    return videos
