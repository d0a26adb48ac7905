"""The one closed loop of inference: act, simulate and observe, scanned over a chunk of frames."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import jax
import numpy as np
from jaxtyping import Int, PyTree
from rich.console import Console
from rich.progress import Progress

from egomjx.control.programs import kept
from egomjx.physics.state import Action, State, Step

CHUNK = 15
"""Frames in one compiled call. It is fixed so that one program serves every length, and short as the last is padded."""


class Agent(Protocol):
    """A method's side of the loop: a pytree of weights, with pure functions for one humanoid."""

    def reset(self, start: Any, /) -> Any:
        """The carry, which is all that lasts from one frame to the next."""

    def act(self, carry: Any, frame: Any, /) -> tuple[State, Action, Any]:
        """The state to simulate from, the action to hold, and whatever `observe` needs to know of them."""

    def observe(self, pending: Any, reached: State, /) -> tuple[Any, Any]:
        """The next carry, and this frame's record."""


class ClosedLoop:
    """Runs an agent on a batch of humanoids. Starts, frames and records are pytrees with an axis over the batch.

    Without `starts`, the agent is reset from the first frame.
    """

    def __init__(self, agent: Agent, simulate: Step, starts: PyTree = None) -> None:
        self._agent, self._simulate = jax.device_put(agent, getattr(simulate, "device", None)), simulate
        self._carry = None if starts is None else self.reset(starts)

    def reset(self, starts: PyTree) -> PyTree:
        """A carry for `advance`."""
        return _reset(self._agent, starts)

    def advance(self, carry: PyTree, frames: PyTree, length: int) -> tuple[PyTree, PyTree]:
        """The carry after `length` frames, and their records. It is pure, for a caller that goes back in time."""
        return _scan(self._simulate, length, self._agent, carry, frames)

    def step(self, frame: PyTree) -> PyTree:
        """A chunk of one, for streams. Every call must have the same shapes."""
        return jax.tree.map(lambda rows: rows[0], self._chunk(jax.tree.map(lambda row: row[None], frame), 1))

    def run(
        self,
        length: int,
        frames_at: Callable[[Int[np.ndarray, " time"]], PyTree],
        digest: Callable[[PyTree], PyTree] = lambda records: records,
    ) -> PyTree:
        """The records of `length` frames, with time first. It spends the loop, as the last frame may be repeated.

        What is kept of each chunk's records is their `digest`.
        """
        times = np.minimum(np.arange(0, length, CHUNK)[:, None] + np.arange(CHUNK), length - 1)
        records = []
        with progress(length) as report:
            for time in times:
                records.append(digest(self._chunk(frames_at(time), CHUNK)))
                report(time[-1] + 1)
        return jax.tree.map(lambda *chunks: np.concatenate(chunks)[:length], *records)

    def _chunk(self, frames: PyTree, length: int) -> PyTree:
        if self._carry is None:
            self._carry = self.reset(jax.tree.map(lambda rows: rows[0], frames))
        self._carry, records = self.advance(self._carry, frames, length)
        return jax.tree.map(np.asarray, records)


@contextmanager
def progress(frames: int) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal. What it gives is told how many of the frames are done."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Simulating", total=frames)
        yield lambda done: bar.update(task, completed=done)


@kept(static=0)
def _reset(agent: Agent, starts: PyTree) -> PyTree:
    return jax.vmap(agent.reset)(starts)


@kept(static=2)
def _scan(simulate: Step, length: int, agent: Agent, carry: PyTree, frames: PyTree) -> tuple[PyTree, PyTree]:
    def step(carry: PyTree, frame: PyTree) -> tuple[PyTree, PyTree]:
        state, action, pending = jax.vmap(agent.act)(carry, frame)
        return jax.vmap(agent.observe)(pending, simulate(state, action))

    return jax.lax.scan(step, carry, frames, length)
