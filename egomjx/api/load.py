"""Trained networks by their method's name."""

from pathlib import Path
from typing import Literal, overload

from egomjx.api.estimators import load_estimator, load_plantrack
from egomjx.control.controller import Controller
from egomjx.errors import InputError
from egomjx.estimation.estimator import Estimator
from egomjx.methods.egopose.estimate.inference import EgoPose
from egomjx.methods.erd.video.inference import Labeller
from egomjx.methods.posereg.inference import Regressor
from egomjx.methods.vgail.inference import VGAIL

_LOADERS = {
    "uhc": Controller.load,
    "plantrack": load_plantrack,
    "kinpoly": load_estimator,
    "egopose": EgoPose.load,
    "vgail": VGAIL.load,
    "posereg": Regressor.load,
    "label": Labeller.load,
}


@overload
def load(method: Literal["uhc"], checkpoint: str | Path | None = None) -> Controller: ...
@overload
def load(method: Literal["plantrack", "kinpoly"], checkpoint: str | Path | None = None) -> Estimator: ...
@overload
def load(method: Literal["egopose"], checkpoint: str | Path | None = None) -> EgoPose: ...
@overload
def load(method: Literal["vgail"], checkpoint: str | Path | None = None) -> VGAIL: ...
@overload
def load(method: Literal["posereg"], checkpoint: str | Path | None = None) -> Regressor: ...
@overload
def load(method: Literal["label"], checkpoint: str | Path | None = None) -> Labeller: ...
def load(method: str, checkpoint: str | Path | None = None) -> object:
    """A pytree of weights with pure functions: the shipped one, or that in a checkpoint or a run's folder.

    The checkpoint `paper` is the shipped policy of the published kind.
    """
    if method not in _LOADERS:
        raise InputError(method, "there is no such method", f"Use one of {', '.join(_LOADERS)}.")
    return _LOADERS[method](checkpoint)
