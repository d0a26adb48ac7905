"""The settings and presets of the planner and the tracker."""

from dataclasses import dataclass, field, replace

from egomjx.errors import require_positive, require_within
from egomjx.learn.ppo_config import PPOConfig
from egomjx.learn.rewards import Overrides, overridden

REWARD_WEIGHTS = {
    "head": 0.3,
    "hands": 0.08,
    "joints": 0.2,
    "rotation": 0.05,
    "momentum": 0.1,
    "planted": 0.04,
    "landing": 0.03,
    "seated": 0.35,
    "assist": 0.08,
    "alive": 0.15,
}


@dataclass(frozen=True)
class PlannerConfig:
    """What a trained planner needs in order to run."""

    width: int = 256
    """Of the temporal convolutional network, which reads a pose off the head and hands."""

    dilations: tuple[int, ...] = (1, 2, 4, 8, 16, 1)
    """Of its residual blocks, each a convolution of three taps. It sees as many frames each way as they add up to."""

    stepping_hidden: tuple[int, ...] = (256, 192)
    """The layers of the network that lifts and plants the feet."""

    trackers: bool = False
    """Whether it reads trackers on the hip and feet. Weights from --checkpoint that do not can learn to."""

    def __post_init__(self) -> None:
        require_positive(self, "width", "dilations", "stepping_hidden")


@dataclass(frozen=True)
class SupervisedConfig:
    planner: PlannerConfig = field(default_factory=PlannerConfig)

    sequences: int = 16
    """In a batch, over all devices. Each has 128 frames."""

    updates: int = 4
    """Gradient steps in one compiled call."""

    lr: float = 2.5e-3

    weight_decay: float = 0.3

    head_noise: float = 0.8
    """Scales the tilt, offset, drift, jitter and wandering gaze that half of the training heads are given."""

    decay: int = 6_000_000
    """Samples over which the learning rate falls, and the budget of a run that is given none."""

    def __post_init__(self) -> None:
        require_positive(self, "sequences", "updates", "lr", "decay")
        require_within(self, 0, 10, "weight_decay", "head_noise")


@dataclass(frozen=True)
class RegulatedConfig:
    ppo: PPOConfig = field(
        default_factory=lambda: PPOConfig(discount=0.975, noise=0.25, target_kl=0.025, kl_decay=1500, smoothness=0.05)
    )

    num_envs: int = 256
    """Humanoids simulated at once, over all devices."""

    value_hidden: tuple[int, ...] = (256, 128)

    reward_weights: Overrides = ()
    """Terms of the reward, each with a weight in place of its own: `head 0.4 alive 0`. The log has every term."""

    assisted: float = 0.25
    """The share of episodes that have the assist as a last resort. The others have none."""

    assist_margin: float = 0.08
    """There is no assist until the capture point is this many metres from the plan's."""

    head_noise: float = 0.8
    """Scales the tilt, offset, drift, jitter and wandering gaze that half of the training heads are given."""

    feed_forward: bool = False
    """Whether to feed forward the torques of the trunk and arms, if the controller that it starts from does not."""

    streamed: float = 0.0
    """The share of the episodes on an empty floor that perform a stream's plans, at delays from 0 to 6 frames."""

    resized: float = 0.0
    """The share of clips that are performed as by a wearer of another height, from a child's up."""

    vigorous: float = 0.0
    """How many times more, beyond once, an episode starts just before a jump, a kick or a fast swing of an arm."""

    episode: int = 300
    """The most frames in an episode."""

    fall_distance: float = 0.4
    """The distance of the head from its plan, in metres, that ends an episode."""

    for_streams: bool = False
    """Keep the result for streams with short delays, and leave the checkpoint's own tracker for everything else."""

    def __post_init__(self) -> None:
        require_positive(self, "num_envs", "value_hidden", "fall_distance")
        require_within(self, 0, 1, "assisted", "assist_margin", "streamed", "resized")
        require_within(self, 0, 10, "head_noise", "vigorous")
        require_within(self, 2, 1_000_000, "episode")
        self.weights()

    def weights(self) -> dict[str, float]:
        return overridden(REWARD_WEIGHTS, self.reward_weights)


SUPERVISED_PRESETS = {
    "cpu": SupervisedConfig(planner=PlannerConfig(trackers=True)),
    "gpu": SupervisedConfig(
        planner=PlannerConfig(
            width=768, dilations=(1, 2, 4, 8, 16, 1, 2, 4), stepping_hidden=(512, 512), trackers=True
        ),
        sequences=256,
        lr=1e-3,
        decay=1_000_000_000,
    ),
}

# A stream's plans are jumpy, and the full penalty on changes of action would have the tracker heed them less.
_REGULATED = RegulatedConfig(
    replace(RegulatedConfig().ppo, smoothness=0.008), feed_forward=True, streamed=0.35, resized=0.15, vigorous=1.5
)

REGULATED_PRESETS = {
    "cpu": _REGULATED,
    "gpu": replace(_REGULATED, ppo=replace(_REGULATED.ppo, minibatches=8), num_envs=4096, value_hidden=(1024, 512)),
}

REGULATED_BUDGETS = {"cpu": 4_000_000, "gpu": 200_000_000}
"""Samples, for a run that is given no budget."""
