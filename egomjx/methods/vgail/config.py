"""VGAIL's settings and presets. The experts and the video's policy share their sizes."""

from dataclasses import dataclass, field, replace
from typing import Literal

from egomjx.errors import require_positive, require_within
from egomjx.learn.gail import GAILConfig
from egomjx.learn.ppo_config import AFTER_TEACHING, PUBLISHED
from egomjx.methods.flow_policy.config import PolicyConfig, TaskConfig
from egomjx.physics.model import SUBSTEPS

CLIPS = ("08_01", "08_04", "08_07", "09_01")
"""The paper's, from CMU: three walks and a run."""

DEMONSTRATION = 100  # Frames.


@dataclass(frozen=True)
class VGAILConfig(TaskConfig):
    gail: GAILConfig = field(default_factory=GAILConfig)

    episode: int = DEMONSTRATION
    """The most frames in an episode."""

    alive_bonus: float = 5.0
    """The reward for each frame without a fall: the paper's β."""

    drift: float = 3.0
    """The cost of each unit of distance from the demonstrated pose: the paper's α."""

    cloning: int = 10
    """Updates at the start that copy the experts' actions, in place of PPO's."""

    expert_samples: int = 1_500_000
    """The budget of the first stage, over all experts."""

    expert_rollout: int = 0
    """The first stage's --rollout, with more humanoids to make up the batch. With 0 it is the last stage's."""

    demonstrations: int = 16
    """Videos to render of each expert."""

    estimator_for: Literal["gait", "expert"] = "gait"
    """A state estimator for walking and one for running, or one for each expert."""

    estimator_samples: int = 250_000
    """The budget of the second stage."""

    filmed: int = 0
    """With --distil: frames of the walks and runs in --data to render, and to teach on beside the demonstrations."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self, "alive_bonus", "expert_samples", "demonstrations", "estimator_samples")
        require_within(self, 0, 1_000_000, "drift", "cloning")
        require_within(self, 0, 10**9, "filmed", "expert_rollout")

    def of_experts(self) -> "VGAILConfig":
        """They read no video, so their rollouts need not be as long as one."""
        rollout = self.expert_rollout or self.ppo.rollout
        num_envs = self.num_envs * -(-self.ppo.rollout // rollout)
        ppo = replace(self.ppo, rollout=rollout)
        return replace(self, ppo=ppo, num_envs=num_envs)


CPU = VGAILConfig()

_PAPER_LAYERS = (300, 300, 200, 100)

PAPER = VGAILConfig(
    policy=PolicyConfig(
        hidden=_PAPER_LAYERS,
        value_hidden=_PAPER_LAYERS,
        actions="torque",
        senses="partial",
        context="cnn-lstm",
        learned_noise=True,
        substeps=5,
    ),
    ppo=replace(PUBLISHED, rollout=DEMONSTRATION, discount=1.0, noise=0.1),
    num_envs=512,
    gail=GAILConfig(
        discriminator_hidden=_PAPER_LAYERS, discriminator_lr=1e-5, discriminator_updates=5, gradient_penalty=0.0
    ),
    cloning=100,
    expert_samples=1_200_000_000,
    demonstrations=250,
    estimator_for="expert",
    estimator_samples=10_000_000,
)

PRESETS = {
    "cpu": CPU,
    "gpu": replace(
        CPU,
        policy=PolicyConfig(hidden=(512, 256), value_hidden=(512, 256)),
        ppo=replace(CPU.ppo, minibatches=8, kl_decay=800),
        num_envs=4096,
        gail=GAILConfig(discriminator_hidden=(512, 256), discriminator_lr=3e-4),
        cloning=100,
        expert_samples=100_000_000,
        demonstrations=250,
        estimator_samples=10_000_000,
    ),
    "paper": PAPER,
    "paper-cpu": replace(
        PAPER,
        policy=replace(
            PAPER.policy,
            hidden=(192, 192, 128, 96),
            value_hidden=(96, 96, 64, 32),
            memory=80,
            substeps=SUBSTEPS,
            passive=2.0,
        ),
        ppo=replace(AFTER_TEACHING, rollout=DEMONSTRATION, noise=0.02, target_kl=0.005, hold_value=True),
        num_envs=96,
        gail=GAILConfig(discriminator_hidden=(96, 96, 64, 32), discriminator_updates=1),
        expert_rollout=16,
        expert_samples=3_000_000,
        demonstrations=24,
        estimator_samples=250_000,
        filmed=50_000,
    ),
}

BUDGETS = {"cpu": 1_500_000, "gpu": 100_000_000, "paper": 300_000_000, "paper-cpu": 96_000}
"""Samples of the last stage, for a run that is given no budget."""
