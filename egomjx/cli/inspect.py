"""`egomjx inspect`."""

import json
import sys
import textwrap
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import cast, get_args

import tyro

from egomjx.datasets.clips import load_clips
from egomjx.datasets.motions import Axis, MotionOptions, describe_motion
from egomjx.datasets.paired import layout
from egomjx.datasets.paired.description import describe_takes
from egomjx.errors import InputError
from egomjx.formats.kinds import has_log_suffix, is_motion, kind_of
from egomjx.motion.motion import FPS
from egomjx.recordings.heads import HeadOptions, describe_head
from egomjx.recordings.logs.log import pose_format
from egomjx.terminal import printable


@dataclass(frozen=True)
class Options:
    """Say what a head track, a motion file or a folder of motions holds, and what would be assumed in reading it."""

    path: tyro.conf.Positional[Path]
    """A head track, a motion file, a folder or archive of motions, or paired data."""

    head: tyro.conf.OmitArgPrefixes[HeadOptions] = field(default_factory=HeadOptions)
    """For head tracks. --fps and --up apply to motion files too."""

    mapping: Path | None = None
    """For motion files: a JSON file that says which joint is which."""

    json: bool = False
    """Print one JSON object."""


def run(options: Options) -> None:
    path = options.path
    if layout.is_paired(path):
        if replace(options.head, fps=None, up=None) != HeadOptions():
            cause = "it is paired data, whose videos and head tracks take no flags"
            raise InputError(path, cause, f"Put them in each {layout.MANIFEST}, where training finds them too.")
        facts = describe_takes(path, _motion_options(options))
    elif path.is_dir() or kind_of(path) == "archive":
        facts = _describe_folder(path, _motion_options(options))
    elif is_motion(path):
        facts = describe_motion(path, _motion_options(options))
    else:
        facts = describe_head(path, options.head)
    facts = {"file": str(path), **facts}
    if options.json:
        print(json.dumps(facts))
    else:
        print(_as_text(facts))


def _motion_options(options: Options) -> MotionOptions:
    up = options.head.up and options.head.up.lower().removeprefix("+")
    if up not in (None, *get_args(Axis)):
        raise InputError("--up", f"{up!r} is not an axis", f"For a motion, give one of {', '.join(get_args(Axis))}.")
    return MotionOptions(fps=options.head.fps, up=cast(Axis | None, up), mapping=options.mapping)


def _describe_folder(path: Path, options: MotionOptions) -> dict[str, object]:
    tables = (file for file in sorted(path.rglob("*")) if has_log_suffix(file) and file.is_file())
    heads = {file.relative_to(path).as_posix(): kind for file in tables if (kind := pose_format(file))}
    try:
        clips = load_clips(path, options)
    except InputError as error:
        if not heads or error.source != str(path):
            raise
        return {"kind": "folder", "clips": 0, "head_tracks": heads}
    unread = layout.unread_video(clip.name for clip in clips.set_aside)
    return {
        "kind": "folder",
        "clips": len(clips.motions),
        "seconds": round(sum(map(len, clips.motions)) / FPS, 1),
        "seconds_by_clip": {motion.name: round(len(motion) / FPS, 1) for motion in clips.motions},
        "set_aside": {clip.name: clip.reason for clip in clips.set_aside if clip.name not in heads},
        "seconds_by_furnished_clip": {motion.name: round(len(motion) / FPS, 1) for motion in clips.furnished},
        "unfurnished": {clip.name: clip.reason for clip in clips.unfurnished},
        "head_tracks": heads,
    } | ({"warnings": [unread]} if unread else {})


def _as_text(facts: dict[str, object]) -> str:
    """A fact a line, with tables and sentences below their heading."""
    lines = []
    width = max(map(len, facts)) + 2
    for key, value in facts.items():
        label = key.replace("_", " ")
        if value in (None, [], {}):
            continue
        if isinstance(value, dict):
            inner = max(map(len, value)) + 2
            lines += [
                label,
                *(_shown(f"  {name:<{inner}}{entry}") for name, entry in value.items() if entry is not None),
            ]
        elif key == "takes":
            lines += [f"\n{_as_text(take)}\n" for take in cast(list[dict[str, object]], value)]
        elif key in ("notes", "warnings", "problem"):
            sentences = value if isinstance(value, list) else [value]
            lines += [label, *(_wrapped(_shown(str(sentence))) for sentence in sentences)]
        else:
            lines.append(_shown(f"{label:<{width}}{round(value, 4) if isinstance(value, float) else value}"))
    return "\n".join(lines)


def _shown(text: str) -> str:
    return printable(text, sys.stdout)


def _wrapped(sentence: str) -> str:
    return textwrap.fill(sentence, 100, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
