"""The names of the methods of estimation, which a command needs without the time that importing them takes."""

from typing import Literal

from egomjx.errors import InputError

HeadMethod = Literal["plantrack", "kinpoly"]
"""Both run whichever estimator a checkpoint holds, and plantrack without one."""

FlowMethod = Literal["plantrack-flow", "kinpoly-flow", "egopose", "vgail", "posereg-controller", "posereg", "pathpose"]

FORMER_NAMES = {"kinpoly": "plantrack", "kinpoly-flow": "plantrack-flow"}
"""What each means unless a checkpoint of Kin-Poly's own policy is given."""


def require_vgail(method: str, finetune: bool) -> None:
    if finetune and method != "vgail":
        raise InputError("--finetune", f"{method} has no discriminator to learn from", "Add --method vgail.")
