"""The kinematic policy's settings and presets."""

from dataclasses import dataclass, field

from egomjx.errors import require_positive


@dataclass(frozen=True)
class EstimatorConfig:
    """What a trained estimator needs in order to run."""

    hidden: tuple[int, ...] = (512, 384, 384)
    """The per-step policy's layers."""

    start_hidden: tuple[int, ...] = (256, 256)
    """The layers of the network that guesses the first stance."""

    guesses: int = 6
    """How many first stances it chooses among. A single guess would average left foot forward with right."""

    def __post_init__(self) -> None:
        require_positive(self, "hidden", "start_hidden", "guesses")


@dataclass(frozen=True)
class Config:
    """How an estimator is trained."""

    estimator: EstimatorConfig = field(default_factory=EstimatorConfig)

    sequences: int = 128
    """In a batch, over all devices."""

    horizon: int = 16
    """Frames for which the policy runs on its own output."""

    updates: int = 8
    """Gradient steps in one compiled call."""

    rate: float = 2e-3

    decay: int = 4_000_000
    """Samples over which the learning rate falls, and the budget of a run that is given none."""

    def __post_init__(self) -> None:
        require_positive(self, "sequences", "horizon", "updates", "rate", "decay")


PRESETS = {
    "cpu": Config(),
    "gpu": Config(EstimatorConfig(hidden=(1024, 1024, 1024)), sequences=2048, rate=1e-3, decay=400_000_000),
}
