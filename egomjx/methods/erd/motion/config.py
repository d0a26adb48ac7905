"""The forecasters' settings and presets."""

from dataclasses import dataclass, field, replace
from typing import Literal

from egomjx.errors import InputError, require_positive, require_within

Model = Literal["dct", "erd", "erd-mixture", "lstm3lr", "aclstm", "crbm", "gpdm"]
"""The forecasters that are trained."""

MOST_GPDM_FRAMES = 8192


@dataclass(frozen=True)
class NetworkConfig:
    """What a trained forecaster needs in order to run."""

    kind: Literal["recurrent", "dct", "crbm", "gpdm"] = "recurrent"

    context: int = 12
    """Frames of the past that it is shown."""

    horizon: int = 30
    """Frames after those that it is trained on. With the context, they make a sequence."""

    encoder: tuple[int, ...] = (256, 128)
    """Layers before the LSTMs. The last is linear."""

    hidden: tuple[int, ...] = (128,)
    """The LSTMs; for `dct`, the residual blocks; for `crbm`, the hidden units; for `gpdm`, the latent dimensions."""

    decoder: tuple[int, ...] = (256,)
    """Layers between the LSTMs and the linear output."""

    components: int = 0
    """Gaussians in the output's mixture. With 0 the output is one vector."""

    residual: bool = True
    """Whether a recurrent network sees velocities and gives the change of pose, in place of the pose."""

    sequel: tuple[int, ...] = ()
    """Residual blocks that `dct` adds when it goes on from its own output. Only a rollout trains them."""

    def __post_init__(self) -> None:
        require_positive(self, "encoder", "hidden", "decoder", "sequel")
        if self.sequel and self.kind != "dct":
            raise InputError("--sequel", "only dct forecasts a stretch at a time", "Leave it out.")
        require_within(self, 10 if self.kind == "dct" else 2, 1000, "context", "horizon")
        require_within(self, 0, 100 if self.kind == "recurrent" else 0, "components")
        if not self.hidden:
            raise InputError("--hidden", "it names no layer", "Give at least one width.")
        if self.kind in ("crbm", "gpdm") and len(self.hidden) > 1:
            raise InputError("--hidden", f"{self.kind} has one layer", "Give one width.")


@dataclass(frozen=True)
class Augmentation:
    """How windows are drawn and varied. By default they are as recorded."""

    by_frame: float = 0.0
    """The share that is drawn evenly over all frames. The rest favour short clips."""

    tempo: float = 1.0
    """They are played up to this many times faster or slower."""

    backwards: float = 0.0
    """The share that is played in reverse."""

    style: float = 0.0
    """How much each joint is offset, in standard deviations, and its movement scaled."""

    def __post_init__(self) -> None:
        require_within(self, 0, 1, "by_frame", "backwards", "style")
        require_within(self, 1, 2, "tempo")


@dataclass(frozen=True)
class ERDConfig:
    """How a forecaster is trained."""

    network: NetworkConfig = field(default_factory=NetworkConfig)
    variety: Augmentation = field(default_factory=lambda: Augmentation(tempo=1.3))

    feeding: Literal["own", "alternating", "truth"] = "own"
    """What a recurrent network is fed after the context: its output, five frames of each in turn, or the truth."""

    rollout: int = 0
    """Trains `dct` on forecasts of this many frames, which go on from its own output, in place of one stretch."""

    pace: float = 0.0
    """The weight of a loss on how fast each limb moves late in a rollout. Without it, a forecast slows to a halt."""

    loss: Literal["distance", "euclidean"] = "distance"
    """How far the error moves the joints, or the paper's squared error of the standardised vector."""

    noise: float = 0.15
    """On the inputs, in standard deviations. It grows from nothing to this over the first half of `decay`."""

    sequences: int = 48
    """In a batch, over all devices. `gpdm` has one batch, which it keeps."""

    updates: int = 10
    """In one compiled step."""

    optimiser: Literal["orthogonal", "adam", "momentum"] = "orthogonal"
    lr: float = 3e-3
    weight_decay: float = 0.0

    decay: int = 5_000_000
    """Samples over which the learning rate falls. It is also the budget of a run that is given none."""

    def __post_init__(self) -> None:
        require_positive(self, "sequences", "updates", "lr", "decay")
        require_within(self, 0, 10, "noise", "weight_decay", "pace")
        require_within(self, 0, 1000, "rollout")
        if self.rollout and not self.network.sequel:
            raise InputError(
                "--rollout", "only dct has one, and it trains --sequel", "Use --model dct --preset rollout."
            )
        if self.pace and self.rollout < self.network.horizon:
            raise InputError("--pace", "it needs a --rollout of at least the horizon", "Give one, or --pace 0.")
        if self.network.kind == "gpdm" and (frames := self.sequences * self.frames) > MOST_GPDM_FRAMES:
            cause = f"gpdm would keep {frames} frames, and its cost is cubic in their number"
            raise InputError("--sequences", cause, f"Give at most {MOST_GPDM_FRAMES // self.frames}.")

    @property
    def frames(self) -> int:
        """In a sequence."""
        return self.network.context + (self.rollout or self.network.horizon)


_ERD = ERDConfig()
_LSTM3LR = NetworkConfig(encoder=(), hidden=(96,) * 3, decoder=())  # The ERD paper's recurrent baseline.
_CPU: dict[Model, ERDConfig] = {
    "dct": ERDConfig(
        network=NetworkConfig(kind="dct", context=30, horizon=30, encoder=(), hidden=(256,) * 4, decoder=()),
        variety=Augmentation(by_frame=0.4, tempo=1.35, backwards=0.1, style=0.2),
        noise=0.1,
        sequences=512,
        lr=3e-3,
        weight_decay=0.1,
        decay=16_000_000,
    ),
    "erd": _ERD,
    "erd-mixture": replace(_ERD, network=NetworkConfig(components=5)),
    "lstm3lr": replace(_ERD, network=_LSTM3LR),
    "aclstm": replace(_ERD, network=_LSTM3LR, feeding="alternating", noise=0),
    "crbm": ERDConfig(
        network=NetworkConfig(kind="crbm", context=6, horizon=4, encoder=(), hidden=(200,), decoder=()),
        noise=0.05,
        sequences=64,
        optimiser="adam",
        lr=1e-3,
        decay=4_000_000,
    ),
    "gpdm": ERDConfig(
        network=NetworkConfig(kind="gpdm", context=6, horizon=30, encoder=(), hidden=(3,), decoder=()),
        variety=Augmentation(),
        noise=0,
        sequences=16,
        optimiser="adam",
        lr=0.03,
        decay=120_000,
    ),
}
_ROLLOUT = replace(
    _CPU["dct"],
    network=replace(_CPU["dct"].network, sequel=(256, 256)),
    rollout=45,
    pace=2.0,
    sequences=192,
    lr=5e-4,
    decay=6_000_000,
)

_PAPER_ERD = NetworkConfig(
    context=50, horizon=100, encoder=(500, 500), hidden=(1000, 1000), decoder=(500, 100), residual=False
)
_PAPER_LSTM3LR = replace(_PAPER_ERD, encoder=(), hidden=(1000,) * 3, decoder=())
_PAPER = ERDConfig(
    network=_PAPER_ERD,
    variety=Augmentation(),
    feeding="truth",
    loss="euclidean",
    noise=0.5,
    sequences=96,
    optimiser="momentum",
    lr=1e-3,
    decay=150_000_000,
)
_PAPERS: dict[Model, ERDConfig] = {
    "erd": _PAPER,
    "erd-mixture": replace(_PAPER, network=replace(_PAPER_ERD, components=5)),
    "lstm3lr": replace(_PAPER, network=_PAPER_LSTM3LR),
    "aclstm": replace(_PAPER, network=_PAPER_LSTM3LR, feeding="alternating", noise=0, optimiser="adam", lr=1e-4),
}


def _for_gpu(config: ERDConfig) -> ERDConfig:
    if config.network.kind == "gpdm":
        return replace(config, sequences=4 * config.sequences, decay=20 * config.decay)
    if config.network.kind == "crbm":
        return replace(config, sequences=1024, decay=500_000_000)
    widths = {name: tuple(4 * n for n in getattr(config.network, name)) for name in ("encoder", "hidden", "decoder")}
    network = replace(config.network, **widths)  # type: ignore[arg-type]
    return replace(config, network=network, sequences=1024, optimiser="orthogonal", lr=1e-3, decay=500_000_000)


PRESETS: dict[Model, dict[str, ERDConfig]] = {
    model: {"cpu": config, "gpu": _for_gpu(config)} | ({"paper": _PAPERS[model]} if model in _PAPERS else {})
    for model, config in _CPU.items()
}
PRESETS["dct"]["rollout"] = _ROLLOUT
