"""Choosing a simulator."""

import functools
from importlib.util import find_spec
from typing import Literal, get_args

import jax

from egomjx.errors import InputError
from egomjx.physics.engine import Engine
from egomjx.physics.memory import leave_room_for_warp
from egomjx.physics.model import SUBSTEPS

Backend = Literal["auto", "native", "mjx", "mjx-stock", "warp"]


def resolve(backend: Backend) -> Backend:
    """What `auto` means for training on this machine."""
    if backend not in get_args(Backend):
        raise InputError(
            f"--backend {backend}",
            "there is no such back end",
            "Use auto, native, mjx or warp; or mjx-stock, for MJX's own solver.",
        )
    leave_room_for_warp(backend)
    on_cpu = jax.default_backend() == "cpu"
    if backend == "native" and not on_cpu:
        remedy = "Set JAX_PLATFORMS=cpu, or use --backend mjx."
        raise InputError("--backend native", "it runs on the CPU, and JAX is using an accelerator", remedy)
    return backend if backend != "auto" else "native" if on_cpu else "warp" if _warp_suits() else "mjx"


def simulator(backend: Backend = "auto", substeps: int = SUBSTEPS, torques: float = False) -> Engine:
    """`step(state, action) -> state` for a batch of humanoids, one frame at a time. See `load_model` for `torques`."""
    return _engine(resolve(backend), substeps, torques)


def inference_simulator(backend: Backend, substeps: int, torques: float = False) -> Engine:
    """For a closed loop, where `auto` is the CPU even beside a GPU: a few humanoids finish before MJX has compiled."""
    if backend in ("auto", "native") and _has("cpu"):
        return _engine("native", substeps, torques)
    return simulator(backend, substeps, torques)


@functools.cache
def _engine(backend: Backend, substeps: int, torques: float) -> Engine:
    if backend == "native":
        from egomjx.physics.native import NativeSimulator

        return NativeSimulator(substeps, torques)
    from egomjx.physics.mjx import DenseSimulator, MjxSimulator

    if backend == "mjx":
        return DenseSimulator(substeps, torques)
    return MjxSimulator(substeps, "warp" if backend == "warp" else "jax", torques)


def _warp_suits() -> bool:
    """It needs CUDA, and has not been shown to work with training divided among devices."""
    return _has("cuda") and jax.device_count() == 1 and find_spec("warp") is not None


def _has(platform: str) -> bool:
    try:
        return bool(jax.local_devices(backend=platform))
    except RuntimeError:
        return False
