"""The settings and presets of `--policy mlp`."""

from dataclasses import dataclass, field, replace
from typing import Literal

from egomjx.errors import require_positive, require_within
from egomjx.learn.ppo_config import PUBLISHED, PPOConfig
from egomjx.learn.rewards import Overrides, overridden
from egomjx.methods.kinpoly.config import REWARD_WEIGHTS as PUBLISHED_WEIGHTS

REWARD_WEIGHTS = {
    "balance": {
        "head_position": 0.17,
        "head_rotation": 0.05,
        "true_rotation": 0.05,
        "true_velocity": 0.05,
        "plan_rotation": 0.05,
        "plan_position": 0.43,
        "assist": 0.1,
        "planted": 0.1,
    },
    "paper": PUBLISHED_WEIGHTS,
}


@dataclass(frozen=True)
class EstimatorConfig:
    """What a trained estimator needs in order to run."""

    hidden: tuple[int, ...] = (384, 384, 256)
    """The layers of the network that reads a pose off the head's path."""

    stepping_hidden: tuple[int, ...] = (256, 256)
    """The layers of the network that lifts and plants the feet."""

    def __post_init__(self) -> None:
        require_positive(self, "hidden", "stepping_hidden")


@dataclass(frozen=True)
class SupervisedConfig:
    estimator: EstimatorConfig = field(default_factory=EstimatorConfig)

    sequences: int = 128
    """In a batch, over all devices."""

    horizon: int = 12
    """Frames for which the policy runs on its own output."""

    updates: int = 8
    """Gradient steps in one compiled call."""

    lr: float = 2e-3

    weight_decay: float = 1.0

    input_noise: float = 0.4
    """Added to the pose network's view of the head, whose spread is about 1. Without it, it learns clips by heart."""

    head_noise: float = 1.0
    """Scales the tilt, offset, drift, jitter and wandering gaze that training heads are given."""

    decay: int = 3_000_000
    """Samples over which the learning rate falls, and the budget of a run that is given none."""

    def __post_init__(self) -> None:
        require_positive(self, "sequences", "horizon", "updates", "lr", "decay")
        require_within(self, 0, 10, "weight_decay", "input_noise", "head_noise")


@dataclass(frozen=True)
class RegulatedConfig:
    regulator_hidden: tuple[int, ...] = (256, 128)
    """The layers of the network that corrects the target for what the simulated body has done."""

    ppo: PPOConfig = field(default_factory=lambda: PPOConfig(target_kl=0.02))

    num_envs: int = 256
    """Simulated at once, over all devices."""

    value_hidden: tuple[int, ...] = (256, 128)

    reward: Literal["balance", "paper", "none"] = "balance"
    """With `none` there is no reinforcement learning, only the supervised updates."""

    reward_weights: Overrides = ()
    """Terms of the reward, each with a weight in place of its own: `assist 0.2 planted 0`. The log has every term."""

    supervised_lr: float = 2e-5
    """The learning rate of the supervised update that follows each of PPO's. Without PPO, its rate is used."""

    episode: int = 150
    """The most frames in an episode."""

    fall_distance: float = 0.35
    """The distance of the head from the camera, in metres, that ends an episode."""

    def __post_init__(self) -> None:
        require_positive(self, "regulator_hidden", "num_envs", "value_hidden", "supervised_lr", "fall_distance")
        require_within(self, 2, 1_000_000, "episode")
        self.weights()

    def weights(self) -> dict[str, float]:
        return overridden(REWARD_WEIGHTS["paper" if self.reward == "paper" else "balance"], self.reward_weights)


SUPERVISED_PRESETS = {
    "cpu": SupervisedConfig(),
    "gpu": SupervisedConfig(
        estimator=EstimatorConfig(hidden=(1024, 1024, 1024), stepping_hidden=(512, 512)),
        sequences=2048,
        lr=1e-3,
        decay=400_000_000,
    ),
}

_REGULATED = RegulatedConfig()

REGULATED_PRESETS = {
    "cpu": _REGULATED,
    "gpu": RegulatedConfig(
        regulator_hidden=(1024, 512),
        ppo=replace(_REGULATED.ppo, minibatches=8),
        num_envs=4096,
        value_hidden=(1024, 512),
    ),
    "paper": RegulatedConfig(
        regulator_hidden=(1024, 512, 256),
        ppo=replace(PUBLISHED, policy_lr=5e-4),
        num_envs=200,
        value_hidden=(512, 256),
        reward="paper",
        supervised_lr=5e-4,
        fall_distance=0.5,
    ),
}

REGULATED_BUDGETS = {"cpu": 3_000_000, "gpu": 200_000_000, "paper": 10_000_000}
"""Samples, for a run that is given no budget."""
