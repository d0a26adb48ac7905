"""`egomjx imitate`."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import tyro

from egomjx.body.skeleton import STATURE
from egomjx.cli import shared
from egomjx.cli.writing import Outputs, Writing, for_clip, with_avatar
from egomjx.control.controller import Controller
from egomjx.datasets.motions import MotionOptions, read_furnished
from egomjx.errors import require_within
from egomjx.export.options import OutputOptions
from egomjx.export.output import check_outputs, write_replay
from egomjx.methods.uhc.imitate import imitate
from egomjx.recordings.levels.floor import HEIGHTS
from egomjx.viewer.replay import Replay


@dataclass(frozen=True, kw_only=True)
class Options(shared.Common):
    """Has the simulated humanoid perform a motion clip."""

    clip: tyro.conf.Positional[Path]
    """A BVH, AMC or AMASS file. An .npz that egomjx wrote brings its objects."""

    output: Outputs = field(default_factory=list)
    """A .html, .bvh, .npz, .glb, .vrma, .csv, .mp4 or .gif file to write. It may be repeated."""

    writing: Writing = field(default_factory=OutputOptions)

    height: float | None = None
    """The performer's standing height in metres, in place of the file's. The body and its forces are at that size."""

    mass: float | None = None
    """The performer's, in kilograms. It scales the forces, and does not change the motion."""

    no_assist: shared.Flag = False
    """Put no helping force on the pelvis at all."""

    no_search: shared.Flag = False
    """Simulate once from start to end, and never go back to try other actions where the body strays."""

    motion: tyro.conf.OmitArgPrefixes[MotionOptions] = field(default_factory=MotionOptions)


def run(options: Options) -> None:
    if options.height is not None:
        require_within(options, *HEIGHTS, "height")
    writing, mapping = with_avatar(options.writing, options.motion.mapping, reads_clip=True)
    check_outputs(options.output, [options.clip, *filter(None, [options.motion.mapping])], writing)
    writing = for_clip(writing, options.clip, options.motion.fps)
    clip = read_furnished(options.clip, replace(options.motion, mapping=mapping))
    if options.height is not None:
        clip = replace(clip, scale=options.height / STATURE)
    for note in clip.notes:
        shared.note(note)
    shared.keep_compiled_programs(options.backend)
    controller, assist, search = Controller.load(options.checkpoint), not options.no_assist, not options.no_search
    result = imitate(
        clip, controller, assist=assist, backend=options.backend, mass=options.mass, search=search, seed=options.seed
    )
    report = result.report
    for note in report["notes"]:
        shared.note(note)
    replay = Replay(result.motion, clip, None, report, report["reset_frames"], dynamics=result.dynamics)
    write_replay(replay, options.output, writing)
    options.report(report)
