"""Reading an estimator of any kind."""

from pathlib import Path

from egomjx.control import saved
from egomjx.errors import InputError
from egomjx.estimation.estimator import Estimator
from egomjx.files import ASSETS
from egomjx.learn.checkpoint import read_description

SHIPPED = {"tcn": ASSETS / "plantrack", "mlp": ASSETS / "kinpoly-mlp"}


def _method(path: str | Path) -> object:
    return read_description(saved.find("kinpoly", path)).get("method")


def estimator_in(path: str | Path) -> Estimator | None:
    """None if the checkpoint or run is another method's."""
    return load_estimator(path) if _method(path) in ("plantrack", "kinpoly") else None


def load_plantrack(path: str | Path | None = None) -> Estimator:
    from egomjx.methods.plantrack.inference import PlanTrack

    return PlanTrack.from_checkpoint(saved.read("plantrack", path))


def load_estimator(path: str | Path | None = None) -> Estimator:
    """From a checkpoint or a run's folder. Without one, the shipped weights of plantrack."""
    if path is None or _method(path) != "kinpoly":
        return load_plantrack(path)
    checkpoint = saved.read("kinpoly", path)
    policy = checkpoint.description.get("policy", "mlp")  # Release 0.1 had one, and did not name it.
    if policy == "mlp":
        from egomjx.methods.legacy.mlp.inference import MLPEstimator

        return MLPEstimator.from_checkpoint(checkpoint)
    if policy == "gru":
        from egomjx.methods.kinpoly.inference import GRUEstimator

        return GRUEstimator.from_checkpoint(checkpoint)
    raise InputError(checkpoint.folder, f"its policy, {policy}, is unknown here", "Use the egomjx that wrote it.")
