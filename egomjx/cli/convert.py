"""`egomjx convert`."""

import json
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path

import tyro

from egomjx.cli.writing import Writing, for_clip, with_avatar
from egomjx.datasets.motions import MotionOptions, read_furnished
from egomjx.export import output
from egomjx.export.options import OutputOptions
from egomjx.motion.motion import FPS
from egomjx.terminal import say
from egomjx.viewer.replay import Replay


@dataclass(frozen=True)
class Options:
    """Put a motion file on the humanoid and write it in another format. Nothing is simulated."""

    input: tyro.conf.Positional[Path]
    """A .bvh file, an AMASS .npz, or an .amc with its .asf beside it."""

    output: tyro.conf.Positional[Path]
    """Its suffix picks the format: .bvh, .npz, .glb, .vrma, .csv, .html, .mp4 or .gif."""

    writing: Writing = field(default_factory=OutputOptions)

    motion: tyro.conf.OmitArgPrefixes[MotionOptions] = field(default_factory=MotionOptions)

    json: bool = False
    """Print the outcome as one JSON object."""


def run(options: Options) -> None:
    writing, mapping = with_avatar(options.writing, options.motion.mapping, reads_clip=True)
    output.check_outputs([options.output], [options.input, *filter(None, [options.motion.mapping])], writing)
    writing = for_clip(writing, options.input, options.motion.fps)
    motion = read_furnished(options.input, replace(options.motion, mapping=mapping))
    for note in motion.notes:
        say(note, sys.stderr)
    output.write_replay(Replay(motion), [options.output], writing)
    if options.json:
        print(json.dumps({"frames": len(motion), "output": str(options.output)}))
    else:
        say(f"Wrote {options.output}: {len(motion)} frames, {len(motion) / FPS:.1f} s.", sys.stdout)
