"""The settings and presets of `--policy gru`."""

from dataclasses import dataclass, field, replace
from typing import Literal

from egomjx.errors import InputError, require_positive, require_within
from egomjx.learn.networks import Activation
from egomjx.learn.ppo_config import PUBLISHED, PPOConfig
from egomjx.learn.rewards import Overrides, overridden

Lookahead = Literal["fading", "velocity", "still"]
LossKind = Literal["distance", "paper"]

LOSS_WEIGHTS = {
    # Equation 2 has no weights. These are from the authors' configuration.
    "paper": {
        "root_rotation": 50.0,
        "root_position": 50.0,
        "object_rotation": 10.0,
        "object_position": 1.0,
        "joint_rotation": 1.0,
        "joint_position": 10.0,
    },
    "distance": {
        "root_rotation": 0.1,
        "root_position": 0.1,
        "object_rotation": 0.02,
        "object_position": 0.02,
        "joint_rotation": 0.1,
        "joint_position": 1.0,
        "joint_velocity": 2.5,
        "joint_acceleration": 2.0,
    },
}

REWARD_WEIGHTS = {
    "head_position": 0.15,
    "head_rotation": 0.15,
    "true_rotation": 0.2,
    "true_velocity": 0.1,
    "target_rotation": 0.2,
    "target_position": 0.2,
}
"""The paper's Table 3."""


@dataclass(frozen=True)
class GRUConfig:
    """What a trained policy needs in order to run."""

    inputs: Literal["camera", "flow"] = "camera"
    """The camera's poses, or in their place image features of its optical flow."""

    root: Literal["camera", "free"] = "camera"
    """The root's velocity is added to that which would bring the head to the camera, or as in the paper to none."""

    memory: int = 192
    """The units of the per-step GRU."""

    initial_memory: int = 48
    """The units of the GRU that estimates the first pose."""

    hidden: tuple[int, ...] = (256, 256)
    """The layers after each GRU."""

    activation: Activation = "silu"

    image_features: int = 32
    """How many a frame's flow is encoded as."""

    context: int = 24
    """The frames that the first pose is estimated from."""

    lookahead: Lookahead = "fading"
    """How one target is extrapolated for a controller that looks further: see docs/estimation.md."""

    def __post_init__(self) -> None:
        require_positive(self, "memory", "initial_memory", "hidden", "image_features", "context")


@dataclass(frozen=True)
class SequenceConfig:
    """What is drawn from the clips."""

    horizon: int = 48
    """Frames for which the policy runs from its first pose."""

    head_noise: float = 0.8
    """Scales the tilt, offset, drift, jitter and wandering gaze that half of the training heads are given."""

    pace: float = 0.2
    """A sequence is played up to e to this power times as fast or as slowly, unless it is filmed."""

    margins: bool = False
    """Train towards poses whose feet clear a step by more, and whose pelvis presses into a seat."""

    filmed: int = 45_000
    """With --inputs flow: the frames that are rendered, from clips that have no video of their own."""

    def __post_init__(self) -> None:
        require_positive(self, "horizon", "filmed")
        require_within(self, 0, 10, "head_noise")
        require_within(self, 0, 1, "pace")


@dataclass(frozen=True)
class SupervisedConfig:
    network: GRUConfig = field(default_factory=GRUConfig)
    sequence: SequenceConfig = field(default_factory=SequenceConfig)

    loss: LossKind = "distance"
    """Equation 2 with lengths in place of squares and two more terms for smoothness, or as it is in the paper."""

    sequences: int = 32
    """In a batch, over all devices."""

    updates: int = 4
    """Gradient steps in one compiled call."""

    optimiser: Literal["orthogonal", "adam"] = "orthogonal"
    """Adam with each matrix's step orthogonalised, or the paper's plain Adam."""

    lr: float = 2e-3

    weight_decay: float = 0.3

    pose_noise: float = 1.0
    """Scales how far the pose that the policy goes on from is moved off its last target, as a simulated one will be."""

    decay: int = 5_000_000
    """Samples over which the learning rate falls, and the budget of a run that is given none."""

    def __post_init__(self) -> None:
        require_positive(self, "sequences", "updates", "lr", "decay")
        require_within(self, 0, 10, "weight_decay", "pose_noise")


@dataclass(frozen=True)
class RegulatedConfig:
    network: GRUConfig = field(default_factory=GRUConfig)
    sequence: SequenceConfig = field(default_factory=lambda: SequenceConfig(horizon=100))

    ppo: PPOConfig = field(
        default_factory=lambda: PPOConfig(
            rollout=32,
            minibatches=1,
            discount=0.95,
            gae_lambda=0.95,
            noise=0.02,
            policy_lr=1e-5,
            target_kl=0,
            averaging=0.2,
        )
    )

    num_envs: int = 128
    """Humanoids simulated at once, over all devices."""

    value_hidden: tuple[int, ...] = (128, 64)

    reward: Literal["paper", "none"] = "paper"
    """With `none` there is no reinforcement learning, only the supervised updates."""

    reward_weights: Overrides = ()
    """Terms of the reward, each with a weight in place of its own: `head_position 0.3`. The log has every term."""

    loss: LossKind = "distance"
    """Of the supervised updates: as in --algorithm supervised."""

    supervised_epochs: int = 1
    """Passes over each rollout. With 0 there is reinforcement learning alone."""

    supervised_minibatches: int = 2
    """In a pass. It must divide the rollout: each is a stretch of every humanoid's steps."""

    supervised_lr: float = 1e-4

    fall_distance: float = 0.5
    """The distance of the head from the camera, in metres, that ends an episode."""

    def __post_init__(self) -> None:
        require_positive(self, "num_envs", "value_hidden", "supervised_minibatches", "supervised_lr", "fall_distance")
        require_within(self, int(self.reward == "none"), 1000, "supervised_epochs")
        if self.ppo.rollout % self.supervised_minibatches:
            cause = f"{self.supervised_minibatches} does not divide the rollout of {self.ppo.rollout}"
            raise InputError("--supervised-minibatches", cause, "Change one of the two.")
        self.weights()

    def weights(self) -> dict[str, float]:
        return overridden(REWARD_WEIGHTS, self.reward_weights)


_LARGE = GRUConfig(memory=512, initial_memory=128, hidden=(1024, 512), image_features=128)
_PAPER = GRUConfig(
    root="free",
    memory=1024,
    initial_memory=1024,
    hidden=(1024, 512, 256),
    activation="relu",
    image_features=512,
    context=100,
)
_NARROW = GRUConfig(root="free", hidden=(256, 192, 128), activation="relu")
_AS_CAPTURED = SequenceConfig(horizon=100, head_noise=0, pace=0)

SUPERVISED_PRESETS = {
    "cpu": SupervisedConfig(),
    "gpu": SupervisedConfig(_LARGE, SequenceConfig(horizon=100), sequences=512, lr=1e-3, decay=1_000_000_000),
    "paper": SupervisedConfig(
        network=_PAPER,
        sequence=_AS_CAPTURED,
        loss="paper",
        sequences=256,
        updates=1,
        optimiser="adam",
        lr=5e-4,
        weight_decay=0,
        pose_noise=0,
        decay=200_000_000,
    ),
    "paper-cpu": SupervisedConfig(_NARROW, SequenceConfig(margins=True), decay=14_000_000),
}

_REGULATED = RegulatedConfig()

REGULATED_PRESETS = {
    "cpu": _REGULATED,
    "gpu": replace(_REGULATED, network=_LARGE, num_envs=2048, value_hidden=(512, 256)),
    "paper": RegulatedConfig(
        network=_PAPER,
        sequence=_AS_CAPTURED,
        loss="paper",
        ppo=replace(PUBLISHED, noise=0.04, policy_lr=1e-5),
        num_envs=200,
        value_hidden=(512, 256),
        supervised_epochs=10,
        supervised_minibatches=1,
        supervised_lr=5e-4,
    ),
    "paper-cpu": replace(
        _REGULATED,
        network=_NARROW,
        sequence=replace(_REGULATED.sequence, margins=True),
        ppo=replace(_REGULATED.ppo, target_kl=0.03, kl_decay=1000),
        num_envs=256,
        supervised_lr=5e-5,
    ),
}

REGULATED_BUDGETS = {"cpu": 1_000_000, "gpu": 100_000_000, "paper": 10_000_000, "paper-cpu": 10_000_000}
"""Samples, for a run that is given no budget."""
