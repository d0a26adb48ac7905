"""Finding a method's checkpoint, and checking that it fits this code and this body."""

from pathlib import Path
from typing import Any, TypeVar

import flax.linen as nn
import jax
import numpy as np

from egomjx.body import skeleton
from egomjx.errors import InputError
from egomjx.files import ASSETS
from egomjx.learn import checkpoint as checkpoints
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.run import newest_checkpoint
from egomjx.motion.motion import FPS

Config = TypeVar("Config")

BODY = {
    "name": "egomjx humanoid",
    "frames_per_second": FPS,
    "bodies": list(skeleton.BODIES),
    "hinges": list(skeleton.HINGES),
}

PAPER = "paper"
"""In place of a path, it names the shipped weights of a method as it was published."""

PUBLISHED = ("uhc", "kinpoly", "egopose", "egopose-forecast", "gail", "vgail")

# Of the weights that have no trainer of their own name.
_SOURCES = {
    "gail": "the folder OUT-experts, which `python -m train.vgail` writes beside its --out",
    "egopose-forecast": "a run of `python -m train.egopose --task forecast`",
}


def describe(method: str, network: dict[str, Any], observation: list[dict[str, object]]) -> dict[str, Any]:
    return {"method": method, "network": network, "observation": observation, "body": BODY}


def read(method: str, path: str | Path | None = None) -> Checkpoint:
    """The checkpoint in a folder, the newest of a run, or without a path the shipped one."""
    require(checkpoint := checkpoints.load(ASSETS / method if path is None else find(method, path)), method)
    return checkpoint


def find(method: str, path: str | Path) -> Path:
    """The checkpoint that a path names: itself, the newest of a run, or for PAPER the method's published policy."""
    if not means_paper(path):
        return newest_checkpoint(Path(path)) or Path(path)
    if method not in PUBLISHED:
        cause = f"no weights of that name ship for {method}"
        raise InputError(PAPER, cause, "Leave it out, or choose the method uhc, kinpoly, egopose or vgail.")
    return ASSETS / f"{method}-{PAPER}"


def means_paper(path: str | Path | None) -> bool:
    """A checkpoint or a run of the user's that has that name comes first, but not any other folder."""
    own = Path(PAPER)
    return str(path) == PAPER and not (newest_checkpoint(own) or (own / checkpoints.DESCRIPTION).exists())


def require(checkpoint: Checkpoint, method: str) -> None:
    if (found := checkpoint.description.get("method")) != method:
        source = _SOURCES.get(method, f"a run of `python -m train.{method}`")
        raise InputError(checkpoint.folder, f"it holds weights for {found}, not {method}", f"Use {source}.")
    if checkpoint.description.get("body") != BODY:
        raise InputError(checkpoint.folder, "it was trained for another body", "Train it again with this humanoid.")


def network_config(checkpoint: Checkpoint, kind: type[Config], observation: list[dict[str, object]]) -> Config:
    _check_observation(checkpoint, checkpoint.description.get("observation"), observation)
    try:
        settings = checkpoint.description["network"].items()
        return kind(**{name: tuple(value) if isinstance(value, list) else value for name, value in settings})
    except (KeyError, TypeError, AttributeError):
        raise _mismatch(checkpoint) from None


def setting(checkpoint: Checkpoint, name: str) -> object:
    """One of the network's, if it is recorded: for those that decide which observation `network_config` expects."""
    network = checkpoint.description.get("network")
    return network.get(name) if isinstance(network, dict) else None


def layers(checkpoint: Checkpoint, name: str, observation: list[dict[str, object]]) -> tuple[int, ...]:
    """The hidden layers of a network that has a description of its own."""
    try:
        _check_observation(checkpoint, checkpoint.description[name]["observation"], observation)
        return tuple(map(int, checkpoint.description[name]["hidden"]))
    except (KeyError, TypeError, ValueError):
        raise _mismatch(checkpoint) from None


def _check_observation(checkpoint: Checkpoint, found: object, expected: list[dict[str, object]]) -> None:
    if found != expected:
        remedy = "Use the egomjx that wrote it, or train it again."
        raise InputError(checkpoint.folder, "its network takes another observation than this code builds", remedy)


def check_shapes(checkpoint: Checkpoint, name: str, network: nn.Module, inputs: int | tuple[int, ...]) -> None:
    if checkpoint.folder.parent == ASSETS:  # The tests run these, and tracing them would slow every command's start.
        return
    expected = jax.eval_shape(lambda: network.init(jax.random.key(0), np.zeros(inputs, np.float32)))
    if jax.tree.map(lambda leaf: leaf.shape, expected) != jax.tree.map(np.shape, checkpoint.weights.get(name)):
        raise _mismatch(checkpoint)


def _mismatch(checkpoint: Checkpoint) -> InputError:
    path = checkpoint.folder / checkpoints.DESCRIPTION
    return InputError(path, "it does not describe the weights beside it", "Copy the checkpoint again.")
