"""`egomjx demo`."""

from dataclasses import dataclass, replace
from pathlib import Path

from egomjx import generated
from egomjx.cli.estimate import EstimationOptions, recover
from egomjx.cli.writing import with_avatar
from egomjx.export.output import check_outputs
from egomjx.motion.head import HeadTrack

DEFAULT_OUTPUT = Path("demo.html")


@dataclass(frozen=True, kw_only=True)
class Options(EstimationOptions):
    """Recovers a body from a built-in track of head and hands, and writes demo.html unless -o names another file."""


def run(options: Options) -> None:
    writing, _ = with_avatar(options.writing, options.mapping)
    options = replace(options, output=options.output or [DEFAULT_OUTPUT], writing=writing)
    check_outputs(options.output, options=options.writing)
    head = HeadTrack.of(generated.demo(), hands=True)
    head = replace(head, notes=("The demo's head track is generated, not recorded.",))
    recover(head, options)
