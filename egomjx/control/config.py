"""The controller's settings."""

from dataclasses import dataclass
from typing import Literal

from egomjx.errors import require_positive, require_within
from egomjx.physics.model import SUBSTEPS


@dataclass(frozen=True)
class ControllerConfig:
    """What a trained controller needs in order to run."""

    network: Literal["symmetric", "mlp", "mcp"] = "symmetric"
    """An MLP that treats left and right alike, a plain one, or the paper's 8 primitives with a composer."""

    hidden: tuple[int, ...] = (384, 256)
    """The policy's layers; for `mcp`, each primitive's."""

    composer_hidden: tuple[int, ...] = (300, 200)

    hinges: Literal["main", "all"] = "main"
    """Which hinges the policy corrects. The rest follow the reference."""

    observation: Literal["main", "all", "paper"] = "main"
    """Ours, which looks 13 frames ahead, with the main hinges or all; or the paper's, with all and one frame ahead."""

    targets: Literal["dynamics", "velocity", "pose", "absolute"] = "velocity"
    """What the policy's output is added to: the reference with its velocity fed forward, its next pose, or nothing.

    `dynamics` is `velocity` with the torques of the trunk and arms fed forward too, so that they keep up with a swing.
    """

    assist: Literal["prior", "learned", "none"] = "prior"
    """A spring to the reference that the policy corrects and turns down, the policy's output alone, or no assist."""

    assist_margin: float = 0.0
    """There is no assist until the capture point is this many metres from the reference's. With 0 it is always on."""

    substeps: int = SUBSTEPS
    """Physics steps in each thirtieth of a second."""

    def __post_init__(self) -> None:
        require_positive(self, "hidden", "composer_hidden", "substeps")
        require_within(self, 0, 1, "assist_margin")
