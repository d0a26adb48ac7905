"""MuJoCo's C engine on a thread pool, called from inside compiled code."""

import math
import os
import threading
from pathlib import Path
from typing import Any

import jax
import mujoco
import numpy as np
from jax.experimental.buffer_callback import buffer_callback
from mujoco.batch import Batch

from egomjx.physics.model import PELVIS, load_model
from egomjx.physics.state import Action, State


def thread_count() -> int:
    """The cores that this process may use, which in a container can be far fewer than the machine has."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
    except (OSError, ValueError):  # No control group, or one whose quota is "max".
        return cores
    return min(cores, math.ceil(quota / period))


class NativeSimulator:
    """A `Step`. The batches that it keeps are scratch space: each call overwrites their whole state."""

    def __init__(self, substeps: int) -> None:
        self._substeps = substeps
        self._model = load_model(substeps)
        # Both solvers minimise the same cost. MJX has only Newton's; with so few contacts this one is faster.
        self._model.opt.solver = mujoco.mjtSolver.mjSOL_PGS
        self._model.opt.iterations = 30
        self._model.opt.jacobian = mujoco.mjtJacobian.mjJAC_DENSE
        self._model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_ISLAND
        # Divergence is counted and reported by the caller. MuJoCo would also print it and leave a MUJOCO_LOG.TXT.
        logging = mujoco.MjLogConfig.get()
        logging.logto_console = logging.logto_file = False
        logging.set()
        self._batches: dict[int, Batch] = {}
        self._lock = threading.Lock()  # Each of several CPU devices calls from a thread of its own.

    def __call__(self, state: State, action: Action) -> State:
        shapes = jax.tree.map(lambda array: jax.ShapeDtypeStruct(array.shape, array.dtype), state)
        return buffer_callback(self._fill, shapes, vmap_method="broadcast_all")(state, action)

    def _fill(self, _context: Any, out: State, state: State, action: Action) -> None:
        rows = jax.tree.map(lambda buffer: np.asarray(buffer).reshape(-1, buffer.shape[-1]), (state, action))
        with self._lock:
            for buffer, values in zip(out, self.advance(*rows), strict=True):
                np.asarray(buffer)[...] = values.reshape(buffer.shape)

    def advance(self, state: State, action: Action) -> State:
        """The step itself, on NumPy arrays. The result is valid until the next call."""
        count = len(state.qpos)
        if count not in self._batches:
            self._batches[count] = Batch(self._model, count, min(thread_count(), count))
        batch = self._batches[count]
        batch.qpos, batch.qvel, batch.qacc_warmstart = state
        batch.ctrl = action.target
        batch.xfrc_applied[:, PELVIS] = action.assist
        batch.warning[...] = 0
        batch.step(nstep=self._substeps)
        # MuJoCo answers a bad number with a warning and the rest pose. Show it as MJX does.
        batch.qvel[batch.warning.reshape(count, -1).any(axis=1)] = np.nan
        return State(batch.qpos, batch.qvel, batch.qacc_warmstart)
