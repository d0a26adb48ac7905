"""The training loop that every method shares: budget, devices, logging, checkpoints, resuming and Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Protocol

import jax
import numpy as np
from jaxtyping import Array

from egomjx.errors import InputError
from egomjx.learn import checkpoint as checkpoints
from egomjx.learn import devices
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.devices import Metrics, TrainState
from egomjx.learn.progress import progress_bar
from egomjx.learn.run import Run, newest_checkpoint

SAVE_SECONDS = 60.0
LOG_STEPS = 10

COUNTS = ("diverged", "skipped_updates")
"""Metrics that are added up. The others are averaged."""


class Method(Protocol):
    """The pure functions that a method supplies."""

    @property
    def samples_per_step(self) -> int: ...

    def init(self, data: Any, key: Array, /) -> TrainState: ...

    def step(self, state: TrainState, data: Any, key: Array, /) -> tuple[TrainState, Metrics]:
        """Written for one device's share of the batch: see `egomjx.learn.devices`."""

    def export(self, state: TrainState, /) -> Checkpoint:
        """What inference needs."""


@dataclass(frozen=True)
class Budget:
    """For the whole run, however often it is resumed. Training ends at whichever is reached first."""

    samples: float = math.inf
    minutes: float = math.inf

    def spent(self, samples: int, seconds: float) -> float:
        return max(samples / self.samples, seconds / 60 / self.minutes)


@dataclass(frozen=True)
class Summary:
    samples: int
    seconds: float
    interrupted: bool

    metrics: dict[str, float]
    """The last row of the log, with COUNTS over the whole run."""


def train(method: Method, data: Any, run: Run, budget: Budget, seed: int, command: str = "") -> Summary:
    """Trains until the budget is spent, from the run's newest checkpoint if it has one."""
    mesh, writes = devices.all_devices(), jax.process_index() == 0
    init_key, step_key = jax.random.split(jax.random.key(seed))
    state, (samples, seconds, latest) = _restore(method, data, run, init_key)
    state, data = devices.scatter(state, mesh), devices.replicate(data, mesh)
    step, step_key = devices.distribute(method.step, mesh), np.asarray(jax.random.key_data(step_key))
    devices.any_host(False)  # Every host has read the folder before one of them writes to it.
    if writes:
        run.start(samples)

    pending: list[dict[str, float]] = []
    began = saved_at = time.monotonic()
    began -= seconds
    stop = budget.spent(samples, seconds) >= 1
    with _interruption() as interrupted, progress_bar(budget.spent(samples, seconds), quiet=not writes) as show:
        while not stop:
            index = samples // method.samples_per_step
            state, metrics = step(state, data, jax.random.fold_in(jax.random.wrap_key_data(step_key), index))
            pending.append({name: float(value) for name, value in jax.device_get(metrics).items()})
            samples, seconds = samples + method.samples_per_step, time.monotonic() - began
            stop = devices.any_host(interrupted.is_set() or budget.spent(samples, seconds) >= 1)
            if not stop and (index + 1) % LOG_STEPS:
                continue
            row, pending = _combine(pending), []
            latest = row | {name: latest.get(name, 0) + row[name] for name in COUNTS if name in row}
            show(budget.spent(samples, seconds), samples, latest)
            if writes:
                run.log(samples, {"seconds": seconds} | row)
            if devices.any_host(stop or time.monotonic() - saved_at > SAVE_SECONDS):
                whole, saved_at = devices.gather(state), time.monotonic()
                if writes:
                    record = {"command": command, "samples": samples, "seconds": round(seconds, 1), "metrics": latest}
                    run.save(samples, _checkpoint(method, whole, record | {"settings": run.settings}))
    run.close()
    return Summary(samples, seconds, devices.any_host(interrupted.is_set()), latest)


def _combine(rows: list[dict[str, float]]) -> dict[str, float]:
    """A metric may be NaN in a step that had nothing to measure, such as success when no episode ended."""
    columns = {name: [row[name] for row in rows if math.isfinite(row[name])] for name in rows[0]}
    return {name: sum(values) / (1 if name in COUNTS else len(values)) for name, values in columns.items() if values}


def _names(state: TrainState) -> list[str]:
    paths = [path for path, _ in jax.tree.leaves_with_path(state)]
    return [jax.tree_util.keystr(path, simple=True, separator="-") for path in paths]


def _checkpoint(method: Method, state: TrainState, record: dict[str, Any]) -> Checkpoint:
    exported = method.export(state)
    arrays = dict(zip(_names(state), jax.tree.leaves(state), strict=True))
    return replace(exported, description=exported.description | {"training": record}, training=arrays)


def _restore(method: Method, data: Any, run: Run, key: Array) -> tuple[TrainState, tuple[int, float, dict[str, float]]]:
    """The state to go on from, with the samples, seconds and metrics so far."""
    if (folder := newest_checkpoint(run.folder)) is None:
        return jax.jit(method.init)(data, key), (0, 0.0, {})
    checkpoint, blank = checkpoints.load(folder, training=True), jax.eval_shape(method.init, data, key)
    arrays, record = checkpoint.training or {}, checkpoint.description["training"]
    leaves = [arrays.get(name) for name in _names(blank)]
    if any(a is None or a.shape != b.shape for a, b in zip(leaves, jax.tree.leaves(blank), strict=True)):
        raise InputError(folder, "it does not fit this run's settings", "Delete it, or give --out a new folder.")
    state = jax.tree.unflatten(jax.tree.structure(blank), leaves)
    return state, (record["samples"], record["seconds"], record["metrics"])


@contextmanager
def _interruption() -> Iterator[threading.Event]:
    """Turns Ctrl-C, or a scheduler's SIGTERM, into a request to save and stop. A second one ends the process."""
    requested = threading.Event()

    def request(number: int, _frame: Any) -> None:
        requested.set()
        signal.signal(number, signal.SIG_DFL)

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {number: signal.signal(number, request) for number in numbers}
    try:
        yield requested
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler or signal.SIG_DFL)
