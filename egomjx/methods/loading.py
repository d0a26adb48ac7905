"""Trained networks by their method's name."""

from pathlib import Path
from typing import Literal, overload

from egomjx.errors import InputError
from egomjx.methods.kinpoly.estimator import Estimator
from egomjx.methods.uhc.controller import Controller


@overload
def load(method: Literal["uhc"], checkpoint: str | Path | None = None) -> Controller: ...
@overload
def load(method: Literal["kinpoly"], checkpoint: str | Path | None = None) -> Estimator: ...
def load(method: str, checkpoint: str | Path | None = None) -> Controller | Estimator:
    """A pytree of weights with pure functions: the shipped one, or that in a checkpoint or a run's folder."""
    if method == "uhc":
        return Controller.load(checkpoint)
    if method == "kinpoly":
        return Estimator.load(checkpoint)
    raise InputError(method, "there is no such method", "Use uhc or kinpoly.")
