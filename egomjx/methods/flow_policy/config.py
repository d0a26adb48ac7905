"""The settings that EgoPose's and VGAIL's policies share."""

from dataclasses import dataclass, field
from typing import ClassVar, Literal

from egomjx.body import skeleton
from egomjx.control.controller import Controller
from egomjx.control.observation import MAIN_HINGES
from egomjx.errors import require_positive, require_within
from egomjx.learn.networks import Activation
from egomjx.learn.ppo_config import PPOConfig
from egomjx.physics.model import SUBSTEPS


@dataclass(frozen=True)
class ActorConfig:
    """A policy's size and its action space."""

    # For each unit of a steering policy's output.
    RADIANS: ClassVar = 0.12
    METRES: ClassVar = 0.015

    hidden: tuple[int, ...] = (128, 64)
    activation: Activation = "silu"

    actions: Literal["steer", "absolute", "offset", "torque"] = "steer"
    """Corrections to how the controller performs a kinematic plan. Or, with no controller or assist: PD targets, the
    same as offsets from a crouch, or torques as shares of each hinge's limit."""

    pull: float = 0.1
    """The share of the way by which the plan slides towards the body in a frame, before the policy moves it."""

    substeps: int = SUBSTEPS
    """Physics steps in each thirtieth of a second. A policy that steers takes its controller's."""

    passive: float = 1.0
    """With torques: multiplies the spring and the damper that each hinge has of its own."""

    def __post_init__(self) -> None:
        require_positive(self, "hidden", "substeps", "passive")
        require_within(self, 0, 1, "pull")

    @property
    def outputs(self) -> int:
        """To steer is to move the plan, and to correct the main hinges' targets."""
        return 2 + len(MAIN_HINGES) if self.actions == "steer" else len(skeleton.HINGES)

    @property
    def torques(self) -> float:
        """As a simulator takes it."""
        return self.passive * (self.actions == "torque")

    def physics(self, controller: Controller) -> tuple[int, float]:
        """What a simulator needs to know: its steps in a frame, and `torques`."""
        return controller.config.substeps if self.actions == "steer" else self.substeps, self.torques


@dataclass(frozen=True)
class PolicyConfig(ActorConfig):
    """What a trained policy needs in order to run."""

    value_hidden: tuple[int, ...] = (128, 64)

    senses: Literal["gaps", "state", "partial"] = "gaps"
    """Beside the video's context: the controller's observation, EgoPose's whole state, or VGAIL's partial one."""

    context: Literal["regressor", "lstm", "cnn-lstm"] = "regressor"
    """The regressor's, which stays fixed. Or each network trains its own: a bidirectional LSTM on the features of the
    regressor's encoder, as in EgoPose, or on convolutions of its own, as in VGAIL."""

    memory: int = 64
    """The width of such an LSTM in each direction."""

    learned_noise: bool = False
    """Learn each action's standard deviation, starting from --noise."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self, "value_hidden", "memory")

    @property
    def own_context(self) -> bool:
        return self.context != "regressor"

    @property
    def reads_plan(self) -> bool:
        """Whether it sees or steers anything of the regressed states, beyond starting in one."""
        return self.actions == "steer" or self.senses == "gaps"


@dataclass(frozen=True)
class TaskConfig:
    policy: PolicyConfig = field(default_factory=PolicyConfig)
    ppo: PPOConfig = field(
        default_factory=lambda: PPOConfig(discount=0.95, target_kl=0.012, kl_decay=150, averaging=0.1)
    )

    num_envs: int = 512
    """Simulated at once, over all devices. The policy begins able, and a small batch is mostly noise."""

    episode: int = 200
    """The most frames in an episode."""

    unaided: float = 0.5
    """The share of episodes in which the controller is allowed no assist."""

    alive_bonus: float = 0.5
    """The reward for each frame without a fall."""

    def __post_init__(self) -> None:
        require_positive(self, "num_envs", "episode")
        require_within(self, 0, 1, "unaided")
        require_within(self, 0, 100, "alive_bonus")
