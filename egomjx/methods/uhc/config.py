"""The settings and presets of the controller's training."""

from dataclasses import dataclass, field, replace
from typing import Literal

from egomjx.control.config import ControllerConfig
from egomjx.errors import require_positive, require_within
from egomjx.learn.ppo_config import AFTER_TEACHING, PUBLISHED, PPOConfig
from egomjx.learn.rewards import Overrides, overridden
from egomjx.physics.model import SUBSTEPS

REWARD_WEIGHTS = {
    "balance": {"position": 0.25, "pose": 0.25, "rotation": 0.1, "momentum": 0.15, "velocity": 0.05, "assist": 0.2},
    "paper": {"rotation": 0.3, "position": 0.55, "velocity": 0.1, "assist": 0.05},
    "deepmimic": {"rotation": 0.65, "velocity": 0.1, "end_effectors": 0.15, "centre_of_mass": 0.1},
}


@dataclass(frozen=True)
class UHCConfig:
    """How a controller is trained."""

    controller: ControllerConfig = field(default_factory=ControllerConfig)
    ppo: PPOConfig = field(default_factory=PPOConfig)

    num_envs: int = 256
    """Simulated at once, over all devices."""

    value_hidden: tuple[int, ...] = (256, 128)

    reward: Literal["balance", "paper", "deepmimic"] = "balance"

    reward_weights: Overrides = ()
    """Terms of the reward, each with a weight in place of its own: `pose 0.4 assist 0.1`. The log has every term."""

    starts: Literal["value", "uniform"] = "value"
    """Whether episodes start more often where the value function expects little."""

    start_temperature: float = 4.0
    """A start whose value is lower by this much is chosen e times as often."""

    assist_curriculum: float = 0.6
    """The share of episodes with reduced assist. Each clip's allowance falls as it is mastered."""

    episode: int = 300
    """The most frames in an episode."""

    fall_distance: float = 0.3
    """The mean distance from the reference's joints, in metres, that ends an episode."""

    def __post_init__(self) -> None:
        require_positive(self, "num_envs", "value_hidden", "start_temperature", "fall_distance")
        require_within(self, 0, 1, "assist_curriculum")
        require_within(self, 2, 1_000_000, "episode")
        self.weights()

    def weights(self) -> dict[str, float]:
        return overridden(REWARD_WEIGHTS[self.reward], self.reward_weights)


CPU = UHCConfig()

PAPER = UHCConfig(
    controller=ControllerConfig(
        network="mcp",
        hidden=(512, 256),
        composer_hidden=(300, 200),
        hinges="all",
        observation="paper",
        targets="pose",
        assist="learned",
        substeps=15,
    ),
    ppo=PUBLISHED,
    num_envs=1000,
    value_hidden=(512, 256),
    reward="paper",
    start_temperature=2.0,
    assist_curriculum=0,
    fall_distance=0.5,
)

PRESETS = {
    "cpu": CPU,
    "gpu": replace(
        CPU,
        controller=ControllerConfig(hidden=(1024, 512)),
        ppo=replace(CPU.ppo, minibatches=8),
        num_envs=4096,
        value_hidden=(1024, 512),
    ),
    "paper": PAPER,
    "paper-cpu": replace(
        PAPER,
        controller=replace(PAPER.controller, hidden=(64, 64), composer_hidden=(64, 32), substeps=SUBSTEPS),
        ppo=replace(AFTER_TEACHING, rollout=16, minibatches=2),
        num_envs=512,
        value_hidden=(128, 64),
    ),
    "deepmimic": replace(
        CPU,
        controller=ControllerConfig(network="mlp", hinges="all", observation="all", targets="absolute", assist="none"),
        reward="deepmimic",
        starts="uniform",
        assist_curriculum=0,
    ),
}

BUDGETS = {"cpu": 4_000_000, "gpu": 200_000_000, "paper": 500_000_000, "paper-cpu": 1_500_000, "deepmimic": 4_000_000}
"""Samples, for a run that is given no budget."""
