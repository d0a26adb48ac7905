"""From a head camera's video to a HeadTrack, or to its optical flow."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
from jaxtyping import Bool, Float
from rich.console import Console
from rich.progress import Progress

from egomjx.body import rotations, skeleton
from egomjx.errors import InputError
from egomjx.formats.video import Frame, Video, open_video
from egomjx.motion.head import HeadTrack
from egomjx.motion.source import Source
from egomjx.recordings import timing
from egomjx.recordings.conventions.axes import AXES, Mount
from egomjx.recordings.levels.floor import EYE_LEVEL
from egomjx.recordings.levels.seated import SEATED_EYES
from egomjx.recordings.options import HeadOptions
from egomjx.recordings.poses import Findings, Poses, counted
from egomjx.recordings.repairs import clock, undo
from egomjx.recordings.video.head_path import head_path
from egomjx.recordings.wearer import find_wearer, find_worn
from egomjx.vision import framing
from egomjx.vision.flow import Flow, FlowMeter, measure_all
from egomjx.vision.lens import FISHEYE, PINHOLE, Lens
from egomjx.vision.odometry import footage
from egomjx.vision.odometry.calibration import calibrate

SHORTEST = 1.0  # s

_SHORTEST_STRETCH = 0.5  # s. Less shows no parallax.
_SMALLEST = 96  # Pixels on the shorter side.
_GLANCE = 200  # Pixels on the longer side, in looking for a stereo pair.
_SLOWEST = 8.0  # Frames a second.
_LEAST_FOLLOWED = 0.5  # Of the video's length.
_FIXED = 1e-4  # The doubt about what the user has stated.
_LOOSE_LENS, _LOOSE_SCALE = 0.1, 0.2  # Relative errors past which a figure is called a guess.
_USUAL_PITCH = np.radians([-20.0, 10.0])  # Between which the gaze of a walker mostly lies.
_WALKING = 0.6  # m/s


@dataclass(frozen=True, eq=False)
class Recording:
    """A video that can be followed, and whose lens is known."""

    video: Video
    options: HeadOptions
    findings: Findings
    times: Float[np.ndarray, " frame"]
    stretches: list[list[footage.View]]
    lens: Lens

    def head(self) -> HeadTrack:
        """The path of the head that wore the camera."""
        return _to_track(self)

    def flow(self) -> Flow:
        video, meter = self.video, FlowMeter(self.lens, _mount(self.options).device_from_head)
        with _progress("Measuring the flow", video.count) as advance:
            frames = _frames(video, self.options, advance)
            values = measure_all((Frame(time - self.times[0], image) for time, image in frames), meter)
        return Flow(values, self.options.height or skeleton.STATURE, video.path.stem, tuple(self.findings.notes))


def watch(path: Path, options: HeadOptions) -> Recording:
    video, findings = _open(path, options)
    return _watch(video, options, findings)


def describe(path: Path, options: HeadOptions) -> dict[str, object]:
    """What a video shows of the head and the lens. Where `read` would refuse its pictures, `problem` says why."""
    video, findings = _open(path, options)
    problem = None
    try:
        _watch(video, options, findings).head()
    except InputError as error:
        problem = f"{error.cause}. {error.remedy}"
    return {"kind": "video", **findings.facts, "notes": findings.notes, "problem": problem}


def _open(path: Path, options: HeadOptions) -> tuple[Video, Findings]:
    options.check(video=True)
    _mount(options)
    video = open_video(path, options.fps)
    notes = []
    if video.raw and options.fps is None:
        notes.append(f"A raw stream has no timestamps, so {video.fps:g} frames a second are assumed (--fps).")
    stereo = options.stereo or framing.stereo_of([image for _, image in islice(video.frames(_GLANCE), 0, 60, 10)])
    if stereo != "none" and not options.stereo:
        notes.append(f"The picture is taken to be {stereo} stereo, and only its first view is used (--stereo).")
    video = video.framed(stereo, options.turn or 0)
    _check_intrinsics(video, options)
    facts = {"format": video.codec, "size": "{}x{}".format(*video.size), "rate_hz": round(video.fps, 2)}
    return video, Findings(str(path), {**facts}, notes)


def _watch(video: Video, options: HeadOptions, findings: Findings) -> Recording:
    if min(video.size_within(footage.LONGEST_SIDE)) < _SMALLEST:
        raise findings.error("its picture is too small or too narrow to follow", "Give the camera's original file.")
    lit, light = footage.lit_area(video), framing.Highlights()
    with _progress("Reading the video", video.count) as advance:
        seen = footage.watch(light.watching(_frames(video, options, advance)), lit)
    findings.notes += video.notes
    if options.start is not None or options.end is not None:
        findings.notes.append(f"Only the part {timing.span(options)} is taken (--start, --end).")
    stretches = _usable(seen, findings)
    mounted = options.turn is not None or options.device_up
    if not mounted and (turn := framing.likely_turn(stretches, light, max(lit.shape))):
        how = "be upside down, as its light comes from below" if turn == 180 else "lie on its side"
        flags = "--turn 180" if turn == 180 else f"--turn {turn}, or {360 - turn} if its top is at the other side"
        findings.notes.insert(0, f"The picture seems to {how}. If so the path is wrong: give {flags}.")
    with _progress("Finding the lens", None):
        lens = _lens(stretches, video, lit, options, findings)
    return Recording(video, options, findings, seen.times, stretches, lens)


def _to_track(recording: Recording) -> HeadTrack:
    options, findings, stretches = recording.options, recording.findings, recording.stretches
    height, eyes = options.height or skeleton.STATURE, np.array(options.eye_offset or (0.0, 0.0, 0.0))
    lift = -eyes[2] - options.seated * height * (EYE_LEVEL - SEATED_EYES)
    with _progress("Tracing the head", sum(map(len, stretches))) as advance:
        poses, doubt = head_path(stretches, recording.lens, _mount(options).device_from_head, height, lift, advance)
    size = f"{height:.2f} m tall" if options.height else f"of an assumed {height:.2f} m (--height)"
    findings.notes.append(f"Lengths come from the floor and the rate of the steps, for a wearer {size}.")
    if doubt > _LOOSE_SCALE:
        findings.notes.append(f"Little floor or walking is seen, so lengths may be {100 * doubt:.0f}% out or more.")

    poses = _to_the_ends(poses, recording.times, findings)
    stamps, poses = poses.time, clock.shorten_gaps(poses._replace(row=np.arange(len(poses.time))), findings)
    head, breaks = clock.bridged(poses, findings)
    source = Source.timed(undo.times(poses, stamps, head.time), recording.video.fps)
    source = replace(source, tracked=undo.tracked(poses, head.time))
    head = head if options.device_forward or options.device_up else _worn_straight(head, findings)
    position = head.position + rotations.rotate(head.world_from_device, eyes)
    head = head._replace(position=position - position[0] * [1, 1, 0])
    # The floor's notes are about a log's own zero and --floor, and a video has neither.
    worn, unsaid = find_worn(poses, head, findings), Findings(findings.source)
    wearer = find_wearer(head, worn, HeadOptions(height=height, seated=options.seated), None, unsaid)
    position, turn = wearer.head.position, wearer.head.world_from_device
    path = np.linalg.norm(np.diff(position[:, :2], axis=0), axis=1).sum()
    findings.facts.update(frames=len(position), height_m=height, path_m=round(float(path), 2), breaks=list(breaks))
    name, notes = recording.video.path.stem, tuple(findings.notes)
    return HeadTrack(position, turn, height, name, breaks, notes, None, source, wearer.worn, options.seated)


def _usable(seen: footage.Footage, findings: Findings) -> list[list[footage.View]]:
    """The stretches that are long enough to trace, if they make up most of the video."""
    times = seen.times
    step = np.median(np.diff(times)) if len(times) > 1 else 0.0
    findings.facts["seconds"] = round(seconds := float(times[-1] - times[0] + step), 3)
    if seconds < SHORTEST - 1e-3:
        cause = f"it is too short, with {counted(len(times), 'frame')} over {seconds:.2f} s"
        raise findings.error(cause, f"Give at least {SHORTEST:g} second of video.")
    if step > 1 / _SLOWEST + 1e-3:
        cause = f"it has only {1 / step:.1f} frames a second, too few to follow"
        raise findings.error(cause, "Give the original recording, or correct the rate with --fps.")
    if seen.brightest < footage.BLACK:
        raise findings.error("the picture is black throughout", "Check that the lens was uncovered and the room lit.")
    stretches = [
        views for views in seen.stretches if len(views) >= 5 and views[-1].time - views[0].time >= _SHORTEST_STRETCH
    ]
    followed = sum(views[-1].time - views[0].time + step for views in stretches)
    if followed < _LEAST_FOLLOWED * seconds:
        cause = (
            f"it is too featureless, dark or blurred: the scene can be followed for {followed:.1f} of {seconds:.1f} s"
        )
        raise findings.error(cause, "Cut it to a part that shows lit, textured surroundings.")
    lost = [before[-1].time for before in stretches[:-1]]
    if lost:
        findings.notes.append(
            f"Lost sight of the scene {counted(len(lost), 'time')}, first at {lost[0]:.1f} s, where it is featureless, "
            "dark or blurred. How far the head turned meanwhile is a guess."
        )
    return stretches


def _check_intrinsics(video: Video, options: HeadOptions) -> None:
    if options.intrinsics:
        *focal, x, y = np.divide(options.intrinsics, np.tile(video.size, 2))
        if not (0.1 < min(focal) <= max(focal) < 10 and 0.3 < min(x, y) <= max(x, y) < 0.7):
            cause = "they do not fit a picture of {}×{}".format(*video.size)
            raise InputError("--intrinsics", cause, "Give fx, fy, cx and cy in pixels of the video as it is shown.")


def _lens(
    stretches: Sequence[Sequence[footage.View]],
    video: Video,
    lit: Bool[np.ndarray, "height width"],
    options: HeadOptions,
    findings: Findings,
) -> Lens:
    """What the options state, and the rest from the video."""
    size, circular = video.size_within(footage.LONGEST_SIDE), not lit.all()
    flat = options.lens == "pinhole" or options.distortion is not None
    round_ = options.lens == "fisheye" or (circular and not flat)
    # Degrees across the longer side, and bends: a phone's lens and an action camera's, or two fisheyes.
    usual = [(115, 0.5), (160, FISHEYE)] if round_ else [(75, PINHOLE), (115, PINHOLE if flat else 0.5)]
    if options.intrinsics:
        fx, fy, cx, cy = options.intrinsics
        stated = Lens(video.size, (fx, fy), (cx, cy), usual[0][1], options.distortion or (0.0, 0.0))
        guesses = [stated.resized(size)]
    elif options.fov:
        bend = PINHOLE if flat else FISHEYE if options.fov > 130 else usual[options.fov > 100][1]
        guesses = [Lens.spanning(size, np.radians(options.fov), bend)]
    else:
        square = (max(size), max(size))
        focals = [(Lens.spanning(square, np.radians(fov), bend).focal, bend) for fov, bend in usual]
        guesses = [Lens(size, focal, ((size[0] - 1) / 2, (size[1] - 1) / 2), bend) for focal, bend in focals]

    lens, given, doubt = guesses[0], options.intrinsics or options.fov, 0.0
    if not (flat and given):
        focal_doubt = _FIXED if options.intrinsics else 0.1 if options.fov else 0.35
        lens, doubt, _ = calibrate(stretches, guesses, np.array([focal_doubt, _FIXED if flat else 0.3]))
    if options.fov:
        lens = Lens.spanning(size, np.radians(options.fov), max(lens.bend, 0.5 if options.fov > 150 else -1))
    kind = "pinhole" if lens.bend < 0.2 else "fisheye"
    findings.facts.update(lens=kind, fov_degrees=round(float(np.degrees(lens.fov)), 1), bend=round(lens.bend, 2))
    if not given:
        how = "is guessed, as the head turns too little to show it," if doubt > _LOOSE_LENS else "is measured"
        findings.notes.append(
            f"The lens {how} to be a {'circular ' * (circular and kind == 'fisheye')}{kind} "
            f"that sees {np.degrees(lens.fov):.0f}° from side to side (--fov, --intrinsics, --lens)."
        )
    elif not (flat or options.lens):
        findings.notes.append(f"The lens is taken to be a {kind} (--lens).")
    return lens


def _mount(options: HeadOptions) -> Mount:
    """In the camera's axes. Of forward and up, one that is not given is as near its usual place as can be."""
    forward, up = options.direction("device_forward"), options.direction("device_up")
    if forward is None:
        forward = AXES["+z"] if up is None else AXES["+z"] - up[2] * up
    mount = Mount(forward, AXES["-y"] if up is None else up)
    if np.linalg.norm(np.cross(mount.forward, mount.up)) < 0.1:
        given, other = ("--device-forward", "--device-up") if up is None else ("--device-up", "--device-forward")
        raise InputError(given, "it leaves the camera's roll on the head open", f"Give {other} too.")
    return mount


def _to_the_ends(poses: Poses, times: Float[np.ndarray, "frame"], findings: Findings) -> Poses:
    """Held still over a start or an end that could not be followed, so that the track keeps the video's clock."""
    early, late = poses.time[0] - times[0], times[-1] - poses.time[-1]
    for seconds, end in ((early, "first"), (late, "last")):
        if seconds > 0.1:
            findings.notes.append(f"Nothing can be followed in the {end} {seconds:.1f} s, so the head is held still.")
    before, after = times[times < poses.time[0]], times[times > poses.time[-1]]
    held = poses.take(np.pad(np.arange(len(poses.time)), (len(before), len(after)), "edge"))
    return held._replace(time=np.concatenate([before, poses.time, after]))


def _worn_straight(head: Poses, findings: Findings) -> Poses:
    """A walker's ears are level and the gaze is about level, so any lasting tilt is put down to the mount."""
    time, position, world_from_camera, _ = head
    walking = np.linalg.norm(position[30:, :2] - position[:-30, :2], axis=1) > _WALKING * (time[30:] - time[:-30])
    if walking.sum() < 30:
        findings.notes.append("The camera is taken to look where the wearer does (--device-forward, --device-up).")
        return head
    x, y, z = np.median(rotations.rotate(rotations.inverse(world_from_camera[15:-15][walking]), rotations.Z), axis=0)
    roll, pitch = np.arctan2(y, z), np.arctan2(x, np.hypot(y, z))
    aim = pitch - np.clip(pitch, *_USUAL_PITCH)
    findings.notes.append(
        f"The camera is taken to be worn {abs(np.degrees(roll)):.0f}° askew and aimed {abs(np.degrees(aim)):.0f}° "
        f"{'above' if aim > 0 else 'below'} the gaze (--device-forward, --device-up)."
    )
    camera_from_head = rotations.multiply(rotations.about(rotations.X, -roll), rotations.about(rotations.Y, aim))
    return head._replace(world_from_device=rotations.multiply(world_from_camera, camera_from_head))


def _frames(video: Video, options: HeadOptions, advance: Callable[[int], None]) -> Iterator[Frame]:
    """Those from `--start` up to `--end`. What comes before is only decoded, and what follows is not read."""
    start, time, taken = options.start or 0.0, 0.0, False
    for frame in video.frames(footage.LONGEST_SIDE):
        advance(1)
        if (time := frame.time + timing.ROUNDING) >= (options.end or np.inf):
            break
        if time >= start:
            taken = True
            yield frame
    if not taken:
        cause = f"it has no picture {timing.span(options)}" + f", as it ends after {time:,.1f} s" * (time < start)
        raise InputError(video.path, cause, "Give --start and --end in seconds from its first picture.")


@contextmanager
def _progress(label: str, total: int | None) -> Iterator[Callable[[int], None]]:
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=total)
        yield lambda frames: bar.advance(task, frames)
