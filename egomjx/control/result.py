"""What running a method gives."""

from dataclasses import dataclass, field

from egomjx.motion.dynamics import Dynamics
from egomjx.motion.motion import Motion
from egomjx.scoring.report import Report


@dataclass(frozen=True, eq=False)
class Result:
    motion: Motion
    """What the simulated humanoid did."""

    report: Report
    """The figures that `--json` prints."""

    dynamics: Dynamics | None = field(default=None, kw_only=True)
    """The forces that the motion took. Only estimation from a head track and imitation give them."""
