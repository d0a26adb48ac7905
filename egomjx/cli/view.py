"""`egomjx view`."""

import json
import os
import sys
import tempfile
import webbrowser
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Annotated, get_args

import tyro

from egomjx import files
from egomjx.cli.writing import Writing, for_clip, with_avatar
from egomjx.datasets.motions import MotionOptions, read_furnished
from egomjx.errors import InputError, flag
from egomjx.export import output
from egomjx.export.options import SUFFIXES, OutputOptions
from egomjx.formats.kinds import is_motion
from egomjx.recordings.heads import HeadOptions, read_head
from egomjx.retarget.source import Axis
from egomjx.scenes.scene_files import read_scene
from egomjx.terminal import say
from egomjx.viewer import page
from egomjx.viewer.replay import Replay


@dataclass(frozen=True)
class Options:
    """Look at a motion, a head track or a saved page in the browser. Nothing is simulated."""

    file: tyro.conf.Positional[Path]
    """A motion (.bvh, .npz, .amc), a log of head poses, or an .html page that egomjx wrote."""

    out: Annotated[Path | None, tyro.conf.arg(aliases=["-o"])] = None
    """Keep the page here instead of opening it. A name that ends in .mp4 or .gif gives a video."""

    writing: Writing = field(default_factory=OutputOptions)

    head: tyro.conf.OmitArgPrefixes[HeadOptions] = field(default_factory=HeadOptions)
    """How to read a head track. --fps and --up also apply to a motion."""

    mapping: Path | None = None
    """For a motion or an avatar: a JSON file that says which joint is which."""

    scene: Path | None = None
    """A JSON file of chairs, steps, boxes and obstacles, to see whether they are where the body goes."""

    json: bool = False
    """Print the page's path as one JSON object."""


def run(options: Options) -> None:
    inputs = [options.file, *filter(None, [options.mapping, options.scene, options.head.hands])]
    reads_clip = options.writing.avatar is None or is_motion(options.file)
    writing, mapping = with_avatar(options.writing, options.mapping, reads_clip=reads_clip)
    options = replace(options, writing=writing, mapping=mapping)
    output.check_outputs([options.out] if options.out else [], inputs, options.writing)
    path = _saved_page(options) if options.file.suffix.lower() == ".html" else _new_page(options)
    path = path.absolute()
    say(json.dumps({"output": str(path)}) if options.json else str(path), sys.stdout)
    if not options.out and not _open_in_browser(path):
        print("No browser could be opened here. The page is one file: copy it anywhere and open it.", file=sys.stderr)


def _saved_page(options: Options) -> Path:
    content = files.read_bytes(options.file)
    if page.SIGNATURE not in content[:1024]:
        raise InputError(options.file, "egomjx did not write this page", "Give a motion or a head track.")
    if not content.rstrip().endswith(b"</html>"):
        raise InputError(options.file, "the page is cut off", "Copy or write it again.")
    _refuse_flags(options, "a saved page", allowed=())
    if options.out:
        if options.out.suffix.lower() != ".html":
            raise InputError(options.out, "a page can only be copied", "Give the motion that it was made from.")
        files.write_bytes(options.out, content)
    return options.out or options.file


def _new_page(options: Options) -> Path:
    scene, writing = None if options.scene is None else read_scene(options.scene), options.writing
    if options.file.suffix.lower() in set(SUFFIXES) - {".bvh", ".csv", ".npz"}:
        raise InputError(options.file, "egomjx writes this format but does not read it", "Open it in its own player.")
    if is_motion(options.file):
        writing = for_clip(writing, options.file, options.head.fps)
        motion = read_furnished(options.file, _motion_options(options))
        for note in motion.notes:
            say(note, sys.stderr)
        if scene is not None:
            motion = replace(motion, scene=scene.scaled(1 / motion.scale).lasting(len(motion)))
        replay = Replay(motion)
    else:
        _refuse_flags(options, "a head track", allowed=("scene", *(flag.name for flag in fields(HeadOptions))))
        head = read_head(options.file, options.head)
        for note in head.notes:
            say(note, sys.stderr)
        replay = Replay(head=head, scene=scene)
    # The browser reads the page after this process has ended, so clearing it away is left to the system.
    path = options.out or Path(tempfile.mkdtemp(prefix="egomjx-")) / "view.html"
    output.write_replay(replay, [path], writing)
    return path


def _motion_options(options: Options) -> MotionOptions:
    _refuse_flags(options, "a motion", allowed=("fps", "up", "mapping", "scene"))
    motion = MotionOptions(fps=options.head.fps, mapping=options.mapping)
    for axis in (None, *get_args(Axis)):
        if axis == options.head.up:
            return replace(motion, up=axis)
    raise InputError("--up", f"{options.head.up!r} is no axis", f"Give one of {', '.join(get_args(Axis))}.")


def _refuse_flags(options: Options, kind: str, allowed: tuple[str, ...]) -> None:
    """A flag that is silently ignored makes the picture look like its effect."""
    for name, value in (vars(options.head) | {"mapping": options.mapping, "scene": options.scene}).items():
        if value != getattr(HeadOptions(), name, None) and name not in allowed:
            raise InputError(flag(name), f"it does not apply to {kind}", "Leave it out.")


def _open_in_browser(path: Path) -> bool:
    # With no display, Python would start a text browser, which takes the terminal and cannot show the page.
    has_screen = sys.platform in ("darwin", "win32") or any(map(os.getenv, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    try:
        return has_screen and webbrowser.open(path.as_uri())
    except webbrowser.Error:
        return False
