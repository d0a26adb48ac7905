"""The training loop that every method shares: budget, devices, logs, checkpoints, validation, resuming and Ctrl-C."""

import math
import os
import re
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import Any, Protocol

import jax
from jaxtyping import Array

from egomjx.errors import InputError, out_of_memory
from egomjx.learn import checkpoint as checkpoints
from egomjx.learn import devices
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.devices import Metrics, TrainState
from egomjx.learn.progress import announce_compiling, progress_bar
from egomjx.learn.run import Run, newest_checkpoint
from egomjx.learn.validation import Validate, Validation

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
    """Without compiling and validation."""

    def spent(self, samples: int, seconds: float) -> float:
        return max(samples / self.samples, seconds / 60 / self.minutes)


@dataclass(frozen=True)
class Summary:
    samples: int
    seconds: float
    interrupted: bool

    metrics: dict[str, float]
    """The last row of the log, with COUNTS over the whole run, and validation's figures."""


def train(
    method: Method, data: Any, run: Run, budget: Budget, seed: int, command: str = "", validate: Validate | None = None
) -> Summary:
    """Trains until the budget is spent, from the run's newest checkpoint if it has one."""
    writes = jax.process_index() == 0
    init_key, step_key = jax.random.split(jax.random.key(seed))
    with _within_memory():
        state, (samples, seconds, latest) = _restore(method, data, run, init_key)
    if not devices.hosts_agree(f"{samples} {run.settings}"):
        remedy = "Give every host the same command and data, and an --out that they share."
        raise InputError(run.folder, "the hosts differ in their settings or their checkpoints", remedy)
    with _within_memory():
        stepper = _Stepper(method, state, data, step_key)

    validation, scores = Validation(validate, run) if validate else None, dict[str, float]()

    pending: list[dict[str, float]] = []
    resumed_at, saved_at, stop = seconds, seconds, budget.spent(samples, seconds) >= 1
    began: float | None = None
    with (
        run.started(samples) if writes else nullcontext(),
        _interruption() as interrupted,
        progress_bar(budget.spent(samples, seconds), quiet=not writes) as show,
    ):
        if writes and not stop:
            announce_compiling(jax.default_backend())
        while not stop:
            index = samples // method.samples_per_step
            pending.append(stepper.step(index))
            if began is None:  # The clock starts after the first step, which compiles.
                began = time.monotonic() - seconds
            samples, seconds = samples + method.samples_per_step, time.monotonic() - began
            stop = devices.any_host(interrupted.is_set() or budget.spent(samples, seconds) >= 1)
            saves = stop or devices.any_host(seconds - saved_at >= SAVE_SECONDS)
            if saves or (index + 1) % LOG_STEPS == 0:
                row, pending = _combine(pending), []
                latest = row | {name: latest.get(name, 0) + row[name] for name in COUNTS if name in row}
                if writes:
                    run.log(samples, {"seconds": seconds} | row)
            show(budget.spent(samples, seconds), samples, (latest or pending[-1]) | scores)
            if saves:
                state = devices.gather(stepper.state)
                if writes:
                    record = {"command": command, "samples": samples, "seconds": round(seconds, 1), "metrics": latest}
                    run.save(samples, _checkpoint(method, state, record | {"settings": run.settings}))
                saved_at = time.monotonic() - began
                if validation and not stop and validation.due(seconds - resumed_at):
                    paused, scores = time.monotonic(), validation.score_newest()
                    began += time.monotonic() - paused
        cut_short = devices.any_host(interrupted.is_set())
        if validation and not cut_short:
            scores = validation.score_newest()
    return Summary(samples, seconds, cut_short, latest | scores)


class _Stepper:
    """A method's state on the devices, with its compiled step."""

    def __init__(self, method: Method, state: TrainState, data: Any, key: Array) -> None:
        mesh = devices.all_devices()
        self.state, self._data = devices.scatter(state, mesh), devices.replicate(data, mesh)
        self._step, self._key = devices.distribute(method.step, mesh), key

    def step(self, index: int) -> dict[str, float]:
        """Its random numbers depend on the index alone, so a resumed run draws what an unbroken one does."""
        with _within_memory():
            self.state, metrics = self._step(self.state, self._data, jax.random.fold_in(self._key, index))
            return {name: float(value) for name, value in jax.device_get(metrics).items()}


@contextmanager
def _within_memory() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not out_of_memory(error):
            raise
        remedy = "Use a smaller batch, as with --num-envs, or less data."
        raise InputError("the training step", "it does not fit in the device's memory", remedy) from None


def _combine(rows: list[dict[str, float]]) -> dict[str, float]:
    """A metric may be NaN in a step that had nothing to measure, such as success when no episode ended."""
    columns = {name: [row[name] for row in rows if math.isfinite(row[name])] for name in rows[0]}
    return {name: sum(values) / (1 if name in COUNTS else len(values)) for name, values in columns.items() if values}


def _names(state: TrainState) -> list[str]:
    paths = [path for path, _ in jax.tree.leaves_with_path(state)]
    return [jax.tree_util.keystr(path, simple=True, separator="-") for path in paths]


def _present_name(stored: str) -> str:
    """In run folders of release b559701, each supervised method has its own names for `SupervisedState`'s fields."""
    stored = re.sub(r"^shared-(estimator|regressor|forecaster|labeller)-", "shared-model-", stored)
    return stored.replace("shared-optimisers-", "shared-optimiser-")


def _checkpoint(method: Method, state: TrainState, record: dict[str, Any]) -> Checkpoint:
    exported = method.export(state)
    arrays = dict(zip(_names(state), jax.tree.leaves(state), strict=True))
    return replace(exported, description=exported.description | {"training": record}, training=arrays)


def newest_state(method: Method, data: Any, run: Run) -> TrainState:
    """That of a run's newest checkpoint."""
    return _restore(method, data, run, jax.random.key(0))[0]


def _restore(method: Method, data: Any, run: Run, key: Array) -> tuple[TrainState, tuple[int, float, dict[str, float]]]:
    """The state to go on from, with the samples, seconds and metrics so far."""
    if (folder := newest_checkpoint(run.folder)) is None:
        return jax.jit(method.init)(data, key), (0, 0.0, {})
    checkpoint, blank = checkpoints.load(folder, training=True), jax.eval_shape(method.init, data, key)
    arrays, record = checkpoint.training or {}, checkpoint.description["training"]
    arrays = {_present_name(name): array for name, array in arrays.items()} | arrays
    leaves = [arrays.get(name) for name in _names(blank)]
    if any(a is None or a.shape != b.shape for a, b in zip(leaves, jax.tree.leaves(blank), strict=True)):
        remedy = "Give --out a new folder. Naming this one with --checkpoint keeps its weights."
        raise InputError(folder, "it does not fit this run's settings and clips", remedy)
    state = jax.tree.unflatten(jax.tree.structure(blank), leaves)
    return state, (record["samples"], record["seconds"], record["metrics"])


@contextmanager
def _interruption() -> Iterator[threading.Event]:
    """Turns Ctrl-C, or a scheduler's SIGTERM, into a request to save and stop. A second one ends the process."""
    requested = threading.Event()

    def request(number: int, _frame: Any) -> None:
        requested.set()
        os.write(2, b"\nSaving after this update. A second interrupt would lose what is unsaved.\n")
        signal.signal(number, signal.SIG_DFL)

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {number: signal.signal(number, request) for number in numbers}
    try:
        yield requested
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler or signal.SIG_DFL)
