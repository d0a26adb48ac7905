"""PPO's settings."""

from dataclasses import dataclass, replace

from egomjx.errors import InputError, require_positive, require_within


@dataclass(frozen=True)
class PPOConfig:
    rollout: int = 16
    """Steps of each environment between updates."""

    epochs: int = 2

    minibatches: int = 4
    """In an epoch. It must divide the rollout: each takes an equal share of every environment's steps."""

    discount: float = 0.97
    gae_lambda: float = 0.8
    clip: float = 0.2

    noise: float = 0.4
    """The standard deviation of each action."""

    policy_lr: float = 3e-4
    value_lr: float = 1e-3

    target_kl: float = 0.03
    """The policy's learning rate adapts so that an update moves it this far. With 0 the rate is fixed."""

    kl_decay: int = 800
    """After this many updates the target has halved, after twice as many it is a third, and so on."""

    averaging: float = 0.06
    """The policy that is kept is an average over about this share of the run, which evens out the updates' noise."""

    smoothness: float = 0.0
    """The weight in the policy's loss of the squared change in its mean action from one step to the next."""

    hold_value: bool = False
    """Where an episode is cut short, take the next state to be worth what the last one was. Without it that step
    teaches nothing, so a value function that can see a video's end coming is free to sink there."""

    def __post_init__(self) -> None:
        require_positive(self, "rollout", "epochs", "minibatches", "noise", "policy_lr", "value_lr", "kl_decay")
        if self.rollout % self.minibatches:
            cause = f"{self.minibatches} does not divide the rollout of {self.rollout}"
            raise InputError("--minibatches", cause, "Change one of the two.")
        require_within(self, 0, 1, "discount", "gae_lambda", "clip", "target_kl", "averaging", "smoothness")
        if self.smoothness and self.rollout == self.minibatches:
            cause = "it compares neighbouring steps, and a minibatch has only one"
            raise InputError("--smoothness", cause, "Use fewer --minibatches, or give it 0.")


PUBLISHED = PPOConfig(
    rollout=50,
    epochs=10,
    minibatches=1,
    discount=0.95,
    gae_lambda=0.95,
    policy_lr=5e-5,
    value_lr=3e-4,
    target_kl=0,
    averaging=0,
)
"""What the papers have in common: whole batches at fixed rates. Each `paper` preset changes what its paper does."""

AFTER_TEACHING = replace(PUBLISHED, epochs=2, policy_lr=1e-5, value_lr=1e-3, target_kl=0.01, averaging=0.3)
"""For the `paper-cpu` presets. Their batches are small and their policies start able, so they take small steps."""
