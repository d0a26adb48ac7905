"""EgoPose's settings and presets."""

from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal

from egomjx.errors import InputError, require_positive, require_within
from egomjx.learn.ppo_config import AFTER_TEACHING, PPOConfig
from egomjx.learn.rewards import Overrides, overridden
from egomjx.methods.egopose.estimate.config import PAPER_PPO
from egomjx.methods.flow_policy.config import ActorConfig
from egomjx.methods.posereg.config import HOUR
from egomjx.methods.posereg.dataset import SHORTEST
from egomjx.physics.model import SUBSTEPS

REWARD_WEIGHTS = {"pose": 0.3, "end_effectors": 0.5, "root_pose": 0.1, "root_velocity": 0.1}


@dataclass(frozen=True)
class ForecastPolicyConfig(ActorConfig):
    """What a trained policy needs in order to run."""

    RADIANS: ClassVar = 0.1
    METRES: ClassVar = 0.01

    pull: float = 0.05
    """The share of the way by which the plan slides towards the body in a frame, before the policy moves it."""

    past: Literal["body", "video"] = "body"
    """What it sees of the last second: the poses, through ERD's LSTM, or the video, through LSTMs that it trains."""

    memory: int = 128
    """The width of each of those that it trains."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self, "memory")
        if self.past == "video" and self.actions == "steer":
            cause = "a video gives no kinematic forecast to steer the controller along"
            raise InputError("--past video", cause, "Add --actions offset, or use --preset paper.")


@dataclass(frozen=True)
class ForecastConfig:
    """How the forecasting policy is trained. Each rollout is one forecast, so its length is the horizon."""

    policy: ForecastPolicyConfig = field(default_factory=ForecastPolicyConfig)

    ppo: PPOConfig = field(
        default_factory=lambda: PPOConfig(
            rollout=90, minibatches=5, discount=0.95, target_kl=0.012, kl_decay=60, averaging=0.15
        )
    )

    num_envs: int = 96
    """Simulated at once, over all devices."""

    value_hidden: tuple[int, ...] = (128, 64)

    unaided: float = 0.5
    """The share of forecasts in which the controller is allowed no assist."""

    filmed: int = HOUR
    """With --past video: the frames to render and train on."""

    take: int = 1800
    """The most frames in each of those videos."""

    walking: float = 0.0
    """The share of those frames that is kept for clips of walking and running."""

    mirrored: bool = False
    """Train on each video's mirror image too, with its flow disturbed as the regressor's is."""

    reward_weights: Overrides = ()
    """Terms of the reward, each with a weight in place of its own: `pose 0.4 root_pose 0`. The log has every term."""

    def __post_init__(self) -> None:
        require_positive(self, "num_envs", "value_hidden", "filmed")
        require_within(self, 0, 1, "unaided", "walking")
        require_within(self, SHORTEST, 1_000_000, "take")
        self.weights()

    def weights(self) -> dict[str, float]:
        return overridden(REWARD_WEIGHTS, self.reward_weights)


CPU = ForecastConfig()

PAPER = ForecastConfig(
    policy=ForecastPolicyConfig(hidden=(300, 200), activation="relu", actions="offset", substeps=15, past="video"),
    ppo=replace(PAPER_PPO, rollout=90),
    num_envs=560,
    value_hidden=(300, 200),
)

PRESETS = {
    "cpu": CPU,
    "gpu": replace(
        CPU,
        policy=ForecastPolicyConfig(hidden=(512, 256)),
        ppo=replace(CPU.ppo, minibatches=15, kl_decay=800),
        num_envs=2048,
        value_hidden=(512, 256),
    ),
    "paper": PAPER,
    "paper-cpu": replace(
        PAPER,
        policy=replace(PAPER.policy, substeps=SUBSTEPS),
        ppo=replace(AFTER_TEACHING, rollout=90, noise=0.06, target_kl=0.003, hold_value=True),
        num_envs=96,
        value_hidden=(128, 64),
        filmed=100_000,
        take=150,
        walking=0.5,
        mirrored=True,
    ),
}

BUDGETS = {"cpu": 1_200_000, "gpu": 200_000_000, "paper": 150_000_000, "paper-cpu": 400_000}
"""Samples, for a run that is given no budget."""
