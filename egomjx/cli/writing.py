"""The flags of the commands that write a motion. Unlike `shared`, it does not import JAX."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import tyro

from egomjx.errors import InputError
from egomjx.export.options import OutputOptions
from egomjx.terminal import say

Outputs = Annotated[list[Path], tyro.conf.UseAppendAction, tyro.conf.arg(aliases=["-o"], metavar="FILE")]
Writing = tyro.conf.OmitArgPrefixes[OutputOptions]


def with_avatar(
    options: OutputOptions, mapping: Path | None, *, reads_clip: bool = False
) -> tuple[OutputOptions, Path | None]:
    """Reads the avatar, and tells what was guessed. Returns the options, and the mapping if it is a motion file's.

    A mapping describes the avatar, unless a motion file is read and most of its names are not the avatar's.
    """
    for_motion = reads_clip
    if reads_clip and mapping and options.avatar:
        from egomjx.export.avatar import character

        for_motion = not character.is_named_in(mapping, options.avatar)
    options = options if for_motion else replace(options, mapping=mapping)
    options.check()
    for note in options.character.notes if options.character else ():
        say(note, sys.stderr)
    return options, mapping if for_motion else None


def for_clip(options: OutputOptions, path: Path, fps: float | None) -> OutputOptions:
    """What `source` means where the input is a motion file, read at `fps` if that is given."""
    if options.frame:
        cause = "a motion file's performer is replaced by the humanoid, which does not fit the file's world"
        raise InputError("--frame", cause, "Leave it out: it is for logs of head poses.")
    if options.output_fps == "source":
        from egomjx.datasets import motions  # Retargeting is slow to import, and an estimate needs none.

        return replace(options, output_fps=motions.parse(*motions.read_documents(path), fps).fps)
    return options
