"""The estimation policy's settings and presets."""

from dataclasses import dataclass, replace
from typing import Literal

from egomjx.errors import require_positive, require_within
from egomjx.learn.ppo_config import AFTER_TEACHING, PUBLISHED
from egomjx.learn.rewards import Overrides, overridden
from egomjx.methods.flow_policy.config import PolicyConfig, TaskConfig
from egomjx.methods.posereg.config import HOUR
from egomjx.methods.posereg.dataset import SHORTEST
from egomjx.methods.uhc import config as uhc
from egomjx.physics.model import SUBSTEPS

Reward = Literal["paper", "pose+end_effectors", "pose", "deepmimic"]

REWARD_WEIGHTS: dict[Reward, dict[str, float]] = {
    "paper": {"pose": 0.5, "end_effectors": 0.3, "root_pose": 0.1, "root_velocity": 0.1},
    # The authors' code divides by the sum of the weights.
    "pose+end_effectors": {"pose": 0.625, "end_effectors": 0.375, "root_pose": 0.0, "root_velocity": 0.0},
    "pose": {"pose": 1.0, "end_effectors": 0.0, "root_pose": 0.0, "root_velocity": 0.0},
    "deepmimic": uhc.REWARD_WEIGHTS["deepmimic"],
}


@dataclass(frozen=True)
class EgoPoseConfig(TaskConfig):
    filmed: int = 45_000
    """Frames of video to render and train on."""

    take: int = 150
    """The most frames in each of those videos."""

    walking: float = 0.0
    """The share of those frames that is kept for clips of walking and running."""

    mirrored: bool = False
    """Train on each video's mirror image too, with its flow disturbed as the regressor's is."""

    unseen: bool = False
    """Film other stretches, in other rooms, than `train.posereg` does with this seed. The regressor fits its own."""

    reward: Reward = "paper"
    """Rows (a) to (d) of the paper's Table 2."""

    reward_weights: Overrides = ()
    """Terms of the reward, each with a weight in place of its own: `pose 0.4 root_pose 0`. The log has every term."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self, "filmed")
        require_within(self, SHORTEST, 1_000_000, "take")
        require_within(self, 0, 1, "walking")
        self.weights()

    def weights(self) -> dict[str, float]:
        return overridden(REWARD_WEIGHTS[self.reward], self.reward_weights)


CPU = EgoPoseConfig(take=400, unseen=True)

# The paper gives the noise as a variance. In the authors' code it is the standard deviation.
PAPER_PPO = replace(PUBLISHED, rollout=200, noise=0.1)

PAPER = EgoPoseConfig(
    policy=PolicyConfig(
        hidden=(300, 200),
        value_hidden=(300, 200),
        activation="relu",
        actions="offset",
        senses="state",
        context="lstm",
        substeps=15,
    ),
    ppo=PAPER_PPO,
    num_envs=256,
    alive_bonus=0.0,
    filmed=HOUR,
    take=1800,
    unseen=True,
)

PRESETS = {
    "cpu": CPU,
    "gpu": replace(
        CPU,
        policy=PolicyConfig(hidden=(512, 256), value_hidden=(512, 256)),
        ppo=replace(CPU.ppo, minibatches=8, kl_decay=800),
        num_envs=4096,
        filmed=500_000,
    ),
    "paper": PAPER,
    "paper-cpu": replace(
        PAPER,
        policy=replace(PAPER.policy, value_hidden=(128, 64), memory=80, substeps=SUBSTEPS),
        ppo=replace(AFTER_TEACHING, rollout=100, noise=0.06),
        num_envs=96,
        episode=100,
        mirrored=True,
        filmed=100_000,
        take=150,
        walking=0.5,
    ),
}

BUDGETS = {"cpu": 2_500_000, "gpu": 200_000_000, "paper": 150_000_000, "paper-cpu": 1_000_000}
"""Samples, for a run that is given no budget."""
