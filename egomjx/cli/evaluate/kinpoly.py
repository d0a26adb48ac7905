"""`egomjx evaluate kinpoly`."""

from egomjx.cli import shared
from egomjx.cli.evaluate import plantrack
from egomjx.cli.evaluate.plantrack import Options

__all__ = ["Options", "run"]


def run(options: Options) -> None:
    if options.checkpoint is None:
        shared.note("Scoring plantrack, our own estimator. For Kin-Poly, add --checkpoint paper.")
    plantrack.score(options)
