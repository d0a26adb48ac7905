"""`egomjx forecast`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple, cast, get_args

import tyro

from egomjx.api import forecast as forecasting
from egomjx.api.estimate import estimate
from egomjx.api.estimate_flow import estimate_flow
from egomjx.api.forecast import Forecast, Method, Name
from egomjx.cli import data_flags, shared
from egomjx.cli.writing import Outputs, Writing, for_clip, with_avatar
from egomjx.control.saved import PAPER, means_paper
from egomjx.datasets.motions import Axis, MotionOptions, read_motion
from egomjx.errors import InputError, flag
from egomjx.export import placing
from egomjx.export.options import PICTURE_SUFFIXES, OutputOptions
from egomjx.export.output import check_outputs, write_replay
from egomjx.formats.kinds import is_motion, is_video
from egomjx.methods.egopose.forecast.from_video.inference import VideoForecastPolicy
from egomjx.methods.egopose.forecast.loading import AnyForecastPolicy
from egomjx.methods.erd.motion.inference import PAST
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.source import Source
from egomjx.recordings.heads import HeadOptions, read_flow, read_head
from egomjx.scoring.report import Report
from egomjx.scoring.tables import COLUMNS, print_rows
from egomjx.viewer.replay import Replay
from egomjx.vision.flow import Flow

SHOWN_PAST = 3 * FPS  # Frames that a page or a video plays before the forecast.


@dataclass(frozen=True, kw_only=True)
class Options(shared.Common):
    """Continues a motion clip, a head track or a head-camera video. Motion files get the future frames only."""

    input: tyro.conf.Positional[Path]
    """A BVH, AMC or AMASS file, or anything that `egomjx estimate` takes."""

    output: Outputs = field(default_factory=list)
    """A .html, .bvh, .npz, .glb, .vrma, .csv, .mp4 or .gif file to write. It may be repeated."""

    writing: Writing = field(default_factory=OutputOptions)

    seconds: float = 3.0
    """How far ahead."""

    at: float | None = None
    """Forecast from this many seconds into the input, in place of its end."""

    method: Name | None = None
    """By default dct, erd-mixture with --samples, egopose with --stream, or whichever --checkpoint holds."""

    samples: int | None = None
    """Draw this many futures. A page or video shows them all; further motion files are numbered from NAME-2."""

    seed: int = 0
    """For --samples."""

    stream: shared.Flag = False
    """Forecast every 0.3 s along the input. Each file is named after its last past frame: NAME-00029."""

    perform: shared.Flag = False
    """Have the controller perform a kinematic forecast in the simulator."""

    controller: Path | None = None
    """The checkpoint or run of the controller, in place of the shipped one."""

    no_assist: shared.Flag = False
    """Put no helping force on the pelvis at all."""

    neighbours: Path | None = None
    """The clips that 6gram searches, in place of the generated ones."""

    head: tyro.conf.OmitArgPrefixes[HeadOptions] = field(default_factory=HeadOptions)
    """How to read a head track. --fps and --up also apply to a motion."""

    mapping: Path | None = None
    """For a motion or an avatar: a JSON file that says which joint is which."""


class Past(NamedTuple):
    motion: Motion

    source: Source
    """Frame for frame with it, the input's clock and world, which the forecast goes on in."""

    report: Report
    """What simulating it took."""


def run(options: Options) -> None:
    inputs = [
        options.input,
        *filter(None, [options.mapping, options.neighbours, options.head.hands, options.writing.avatar]),
    ]
    reads_clip = options.writing.avatar is None or is_motion(options.input)
    writing, mapping = with_avatar(options.writing, options.mapping, reads_clip=reads_clip)
    options = replace(options, writing=writing, mapping=mapping)
    check_outputs(options.output, inputs, options.writing)
    forecasting.check_request(options.seconds, options.samples)
    shared.keep_compiled_programs(options.backend)
    method, is_clip = _method(options), is_motion(options.input)
    simulated = options.perform or isinstance(method, AnyForecastPolicy)
    if is_clip and not simulated and (options.no_assist or options.controller or options.backend != "auto"):
        cause = "nothing is simulated, so --no-assist, --controller and --backend do not apply"
        raise InputError(options.input, cause, "Add --perform, or use --method egopose.")
    controller = shared.controller(options.controller)
    physics: dict[str, Any] = {"controller": controller, "assist": not options.no_assist, "backend": options.backend}
    flow = _past_flow(options) if isinstance(method, VideoForecastPolicy) else None
    writing = for_clip(options.writing, options.input, options.head.fps) if is_clip else options.writing
    past, source, about_past = _read_clip(options) if is_clip else _estimate(options, physics, flow)
    if len(past) < PAST:
        shared.note(f"The past is only {len(past) / FPS:.2f} s long. Forecasts are better with a second of it.")
    if past.scene is not None and past.scene.objects:
        shared.note("The past has objects in it, but a forecast is made on an empty floor.")
    request = physics | {name: getattr(options, name) for name in ("seconds", "samples", "seed", "perform")}
    request["flow"] = flow

    if not options.stream:
        result = forecasting.forecast(past, method, **request)
        _write([(past, result, options.output)], source, inputs, writing, about_past)
        _print(options, result.report | about_past, "samples")
        return
    stream = list(forecasting.forecast_stream(past.qpos, method, scale=past.scale, **request))
    _write(
        [(past[: frame + 1], result, [_tagged(p, f"{frame:05d}") for p in options.output]) for frame, result in stream],
        source,
        inputs,
        writing,
        about_past,
    )
    _print(options, {"forecasts": [{"frame": frame} | r.report for frame, r in stream]} | about_past, "forecasts")


def _method(options: Options) -> Method:
    name = options.method
    if name is None and options.checkpoint is None:
        name = forecasting.SAMPLER if options.samples else "egopose" if options.stream else forecasting.DEFAULT
    if options.neighbours and name != "6gram":
        raise InputError("--neighbours", "only 6gram searches clips", "Leave it out, or use --method 6gram.")
    neighbours = data_flags.motions(options.neighbours, "train", MotionOptions()) if options.neighbours else ()
    return forecasting.load_forecaster(name, options.checkpoint, neighbours)


def _read_clip(options: Options) -> Past:
    for name in (each.name for each in fields(HeadOptions) if each.name not in ("fps", "up")):
        if getattr(options.head, name) != getattr(HeadOptions(), name):
            raise InputError(flag(name), "it does not apply to a motion", "Leave it out.")
    if (up := options.head.up) not in (None, *get_args(Axis)):
        raise InputError("--up", f"{up!r} is no axis", f"Give one of {', '.join(get_args(Axis))}.")
    clip = read_motion(options.input, MotionOptions(options.head.fps, cast(Axis | None, up), options.mapping))
    for note in clip.notes:
        shared.note(note)
    frames = _present(len(clip), options)
    return Past(clip[:frames], placing.without_log(frames), {})


def _past_flow(options: Options) -> Flow | None:
    if not (options.input.is_file() and is_video(options.input)):
        shared.note("This policy forecasts from video, so the past is filmed in a virtual room.")
        return None
    flow = read_flow(options.input, options.head)
    return replace(flow, values=flow.values[: _present(len(flow), options)])


def _estimate(options: Options, physics: dict[str, Any], flow: Flow | None) -> Past:
    """The wearer's body so far."""
    if options.mapping:
        raise InputError("--mapping", "it does not apply to a head track", "Leave it out.")
    seen = flow or read_head(options.input, options.head)
    for note in seen.notes:
        shared.note(note)
    # The estimator looks ahead, so what comes after the present is cut off before it can see it.
    end = _present(len(seen), options) if flow is None else len(flow)
    log = None if isinstance(seen, Flow) else seen.source
    placing.check(log and log[end - 1 : end], options.writing)
    if isinstance(seen, Flow):
        result = estimate_flow(seen, "egopose", PAPER if means_paper(options.checkpoint) else None, **physics)
    else:
        result = estimate(seen.until(end), search=False, **physics)
    # A reset is a jump, which a forecaster would take for speed.
    first = 0 if options.stream else max(result.report["reset_frames"], default=0)
    if end - first < 2:
        raise InputError(options.input, "the estimate is reset at its last frame", "Give an earlier time with --at.")
    keys = ("resets", "reset_frames", "assist_force_n", "assist_torque_nm")
    report, frames = {f"past_{key}": result.report[key] for key in keys}, slice(first, end)
    motion = replace(result.motion[frames], notes=tuple(result.report["notes"]))
    return Past(motion, (log or placing.without_log(end))[frames], report)


def _present(length: int, options: Options) -> int:
    """How many of the input's frames are the past."""
    last = (length - 1) / FPS
    if options.at is not None and not 0.033 <= options.at < last + 0.5 / FPS:
        cause = f"it is {options.at}, and {options.input} lasts {last:.2f} s"
        raise InputError("--at", cause, "Give a time after its first frame and not after its last.")
    frames = length if options.at is None else round(options.at * FPS) + 1
    if frames < (least := PAST if options.stream else 2):
        raise InputError(options.input, f"the past needs {least} frames, and has {frames}", "Give more of it.")
    return frames


def _tagged(path: Path, tag: object) -> Path:
    return path.with_stem(f"{path.stem}-{tag}")


def _write(
    forecasts: Sequence[tuple[Motion, Forecast, Sequence[Path]]],
    source: Source,
    inputs: Sequence[Path],
    writing: OutputOptions,
    about_past: Report,
) -> None:
    """Each forecast, after its past, to its files. Every name is checked before any file is written."""
    jobs: list[tuple[Replay, Sequence[Path], Source]] = []
    for past, result, paths in forecasts:
        # A stream's forecast knows nothing of a later teleport either.
        ahead = placing.continued(source[: len(past)], len(past), len(result.motion))
        shown, others, report = past[-SHOWN_PAST:], result.futures[1:], result.report | about_past
        resets = report.get("reset_frames", ())
        replay = Replay(result.motion, None, None, report, resets, shown, others, dynamics=result.dynamics)
        jobs.append((replace(replay, inferred=bool(about_past)), paths, ahead))
        plain = [path for path in paths if path.suffix.lower() not in PICTURE_SUFFIXES]
        for number, future in enumerate(others, start=2):
            resets = report["samples"][number - 1].get("reset_frames", ())
            jobs.append((Replay(future, reset_frames=resets), [_tagged(path, number) for path in plain], ahead))
    written = [path for _, paths, _ in jobs for path in paths]
    check_outputs(written, inputs)
    for replay, paths, ahead in jobs:
        write_replay(replay, paths, writing, ahead)
    for path in written:
        shared.note(f"Wrote {path}")


def _print(options: Options, report: Report, listed: str) -> None:
    """In a terminal, the rows under `listed` become a table."""
    if not options.json and listed in report:
        print_rows(report.pop(listed), {"frame": "from\nframe"} | COLUMNS)
    if report:
        options.report(report)
