"""Writes a motion in the format that a file's suffix names."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from egomjx import files
from egomjx.errors import InputError
from egomjx.export import axes, placing, table
from egomjx.export.options import DEFAULTS, MOTION_SUFFIXES, PICTURE_SUFFIXES, SUFFIXES, Frame, OutputOptions, Rate
from egomjx.formats.smpl import BodyModel
from egomjx.motion.dynamics import Dynamics
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.motion.source import Source
from egomjx.viewer import page
from egomjx.viewer.replay import Replay


def write(
    motion: Motion,
    path: str | Path,
    *,
    reference: Motion | None = None,
    head: HeadTrack | None = None,
    report: Mapping[str, object] | None = None,
    reset_frames: Sequence[int] = (),
    past: Motion | None = None,
    futures: Sequence[Motion] = (),
    body_model: BodyModel = "smpl",
    dynamics: Dynamics | None = None,
    frame: Frame | None = None,
    output_fps: Rate | None = None,
    avatar: str | Path | None = None,
    mapping: str | Path | Mapping[str, str | int] | None = None,
) -> None:
    """Writes a .bvh, .npz, .glb, .vrma, .csv, .html, .mp4 or .gif file. The last three also show the keywords.

    With `past`, they play that first and then the motion as its forecast, beside any other `futures`.
    `head` brings the log's clock and world, for a .csv and wherever `frame` or `output_fps` is "source".
    `dynamics` go into a .csv or an .npz. `body_model` is whose poses an .npz holds.
    With `avatar`, a .glb is that glTF or VRM character. `mapping`, or its JSON file, says which node is which joint.
    """
    replay = Replay(motion, reference, head, report, reset_frames, past, futures, dynamics=dynamics)
    options = OutputOptions(
        body_model=body_model,
        frame=frame,
        output_fps=output_fps,
        avatar=None if avatar is None else files.local(avatar),
        mapping=files.local(mapping) if isinstance(mapping, str) else mapping,
    )
    if avatar is not None:
        options.check_used([Path(path)])
    write_replay(replay, [path], options)


def write_replay(
    replay: Replay, paths: Sequence[str | Path], options: OutputOptions = DEFAULTS, source: Source | None = None
) -> None:
    """As `write`, for several files. None is put in place until all have been made. A head track will do for a picture.

    `source` is frame for frame with the motion, and takes the place of the head track's.
    """
    targets = list(dict.fromkeys(map(Path, paths)))
    check_outputs(targets, options.inputs)
    options.check()
    for path in targets:
        _check_content(replay, path)
    if source is None and replay.head is not None and replay.head.source is not None:
        source = placing.continued(replay.head.source, replay.present, len(replay.subject))
    placing.check(source, options)
    with ExitStack() as unfinished:
        for path in targets:
            scratch = unfinished.enter_context(files.atomic(path))
            if path.suffix.lower() in MOTION_SUFFIXES:
                _write_motion(replay, source or placing.without_log(len(replay.subject)), scratch, options)
            else:
                _write_picture(replay, scratch)


def check_outputs(paths: Sequence[Path], inputs: Sequence[Path] = (), options: OutputOptions = DEFAULTS) -> None:
    """Refuses what could not or must not be written, so that no slow work is done in vain. It leaves no trace."""
    options.check()
    if models := [path for path in paths if path.suffix.lower() == ".vrm"]:
        remedy = "Write a .vrma to play on it there, or a .glb with --avatar."
        raise InputError(models[0], "programs for VRM play no animation that is inside the character's file", remedy)
    options.check_used(paths)
    read = {_identity(source) for source in (*inputs, *options.inputs) if os.access(source, os.F_OK)}
    for path in paths:
        try:
            # Writing makes missing folders, after which "missing/../clip.bvh" is the clip too.
            place = Path(os.path.realpath(path))
            with suppress(FileNotFoundError):
                place.stat()  # From Python 3.14, `is_dir` and `exists` hide every error, such as too long a name.
            if place.is_dir():
                raise InputError(path, "this is a folder", f"Name a file, such as {path / 'body.html'}.")
            if place.exists() and _identity(place) in read:
                raise InputError(path, "this is also an input, which would be lost", "Choose another name.")
            if path.suffix.lower() not in SUFFIXES:
                cause = f"{path.suffix} is not an output format" if path.suffix else "the name has no suffix"
                raise InputError(path, cause, f"End it in one of {', '.join(SUFFIXES)}.")
            if place.exists() and not (place.is_file() and os.access(place, os.W_OK)):
                raise InputError(path, "it is read-only or no ordinary file", "Choose another name.")
            # Permission bits do not tell of read-only disks or access lists. Trying does.
            tempfile.TemporaryFile(dir=next(folder for folder in path.absolute().parents if folder.exists())).close()
        except OSError as error:
            cause = f"it cannot be written ({error.strerror})"
            raise InputError(path, cause, "Choose another place, or check its permissions.") from None


def _identity(path: Path) -> tuple[int, int]:
    """The same by any link, and in any letter case where the disk ignores that."""
    status = path.stat()
    return status.st_dev, status.st_ino


def _check_content(replay: Replay, path: Path) -> None:
    if replay.motion is None and path.suffix.lower() not in PICTURE_SUFFIXES:
        remedy = f"Choose one of {', '.join(PICTURE_SUFFIXES)}, or get a body from `egomjx estimate`."
        raise InputError(path, "this format holds a body, and there is only a head track", remedy)
    if not len(replay.subject):
        raise InputError(path, "there are no frames to write", "Give at least one.")
    if replay.dynamics is not None and len(replay.dynamics.force) != len(replay.subject):
        cause = f"the forces have {len(replay.dynamics.force):,} frames, and the motion has {len(replay.subject):,}"
        raise InputError(path, cause, "Give the `dynamics` of the same result.")
    motions = [each for each in (replay.motion, replay.reference, replay.past, *replay.futures) if each is not None]
    scenes = [motion.scene for motion in motions if motion.scene is not None]
    arrays = [motion.qpos for motion in motions]
    arrays += [field.sum(axis=1) for scene in scenes for field in (scene.centre, scene.world_from_object, scene.size)]
    arrays += [] if replay.head is None else [replay.head.position, replay.head.world_from_head]
    for values in arrays:
        if len(broken := np.flatnonzero(~np.isfinite(values).all(axis=1))):
            raise InputError(path, f"frame {broken[0]} holds a number that is not finite", "Repair or cut that frame.")


def _write_motion(replay: Replay, source: Source, path: Path, options: OutputOptions) -> None:
    """Loads only the format that is asked for: SciPy, PyAV and OpenCV take longer to import than a page to write."""
    suffix = path.suffix.lower()
    animation = placing.for_file(replay, source, suffix, options)
    motion, fps = animation.motion, animation.fps
    if suffix == ".csv":
        with path.open("w", encoding="ascii", newline="") as stream:
            stream.writelines(table.lines(animation, axes.mirror(source)))
    elif suffix == ".bvh":
        from egomjx.formats import bvh

        path.write_bytes(bvh.encode(motion, fps, 1 / source.unit if options.frame else bvh.CENTIMETRES))
    elif suffix == ".npz":
        from egomjx.formats import amass

        further = animation.arrays() if replay.dynamics or options.frame or options.output_fps else {}
        further |= {"log_from_file": axes.mirror(source)} if options.frame else {}
        path.write_bytes(amass.encode(motion, options.body_model, fps, further))
    elif options.character and (suffix == ".glb" or options.character.vrm_bones):
        from egomjx.export.avatar import character

        encode = character.encode if suffix == ".glb" else character.encode_vrma
        path.write_bytes(encode(options.character, motion, fps, animation.anchor))
    else:
        from egomjx.export import glb, vrma

        path.write_bytes((glb if suffix == ".glb" else vrma).encode(motion, fps))


def _write_picture(replay: Replay, path: Path) -> None:
    if (suffix := path.suffix.lower()) == ".html":
        path.write_bytes(page.encode(replay))
    else:
        from egomjx.viewer import video

        (video.write_gif if suffix == ".gif" else video.write_mp4)(replay, path)
