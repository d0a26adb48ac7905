"""MuJoCo's C engine on a thread pool, called from inside compiled code."""

import math
import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import mujoco
import numpy as np
from mujoco.batch import Batch

from egomjx.physics.engine import Engine
from egomjx.physics.host_call import host_call, register
from egomjx.physics.model import PELVIS, furnished_model, load_model, slot_fields
from egomjx.physics.objects import Slots
from egomjx.physics.quiet import quiet_log
from egomjx.physics.state import Action, State


def thread_count() -> int:
    """The cores that this process may use, which in a container can be far fewer than the machine has."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
    except (OSError, ValueError):  # No control group, or one whose quota is "max".
        return cores
    return min(cores, math.ceil(quota / period))


class Batches:
    """One for each count of humanoids and each set of fields that differ among them. A use overwrites them all."""

    def __init__(self, model: Callable[[bool], mujoco.MjModel]) -> None:
        """`model` is told whether there are objects."""
        self._model, self._batches = model, dict[tuple[int, bool, bool], Batch]()
        self.lock = threading.Lock()  # Each of several CPU devices calls from a thread of its own.

    def loaded(self, state: State, action: Action, slots: Slots | None) -> Batch:
        """Ready to step."""
        batch = self._batch(len(state.qpos), furnished=slots is not None, own_gravity=state.gravity is not None)
        batch.qpos, batch.qvel, batch.qacc_warmstart = state.qpos, state.qvel, state.warm_start
        batch.ctrl = action.target
        batch.xfrc_applied[:, PELVIS] = action.assist
        if slots is not None:
            batch.mocap_pos, batch.mocap_quat = slots.mocap_pos, slots.mocap_quat
            for name, (rows, values) in slot_fields(slots).items():
                batch.expand(name)[:, rows] = values
        if state.gravity is not None:
            batch.expand("opt.gravity")[:] = np.outer(state.gravity, batch.model.opt.gravity)
        batch.warning[...] = 0
        return batch

    def _batch(self, count: int, furnished: bool, own_gravity: bool) -> Batch:
        if (key := (count, furnished, own_gravity)) not in self._batches:
            model = self._model(furnished)
            # Both solvers minimise the same cost. MJX has only Newton's; with so few contacts this one is faster.
            model.opt.solver = mujoco.mjtSolver.mjSOL_PGS
            model.opt.iterations = 30
            model.opt.jacobian = mujoco.mjtJacobian.mjJAC_DENSE
            model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_ISLAND
            self._batches[key] = Batch(model, count, min(thread_count(), count))
        return self._batches[key]


class NativeSimulator(Engine):
    def __init__(self, substeps: int, torques: float = False) -> None:
        self._substeps = substeps
        self._batches = Batches(lambda furnished: (furnished_model if furnished else load_model)(substeps, torques))
        self._name = f"egomjx_mujoco_callback_{substeps}{f'_torques_{torques:g}' if torques else ''}"
        self._by_name = register(self._name, self._fill)
        self.device = jax.local_devices(backend="cpu")[0]  # Where a closed loop around it must run.

    def __repr__(self) -> str:
        return f"NativeSimulator({self._name}, by_name={self._by_name})"

    def integrate(self, state: State, action: Action, slots: Slots | None) -> State:
        inputs = jax.tree.leaves((state[:3], action, slots, state.gravity))
        qpos, qvel, warm_start = host_call(self._name, self._fill, inputs, like=list(state[:3]))
        return state._replace(qpos=qpos, qvel=qvel, warm_start=warm_start)  # MuJoCo has room for every row.

    def _fill(self, inputs: list[Any], outputs: list[np.ndarray]) -> None:
        batch_axes = inputs[0].ndim - 1
        qpos, qvel, warm_start, target, assist, *slots = (x.reshape(-1, *x.shape[batch_axes:]) for x in inputs)
        gravity = slots.pop() if len(slots) % len(Slots._fields) else None
        state = State(qpos, qvel, warm_start, gravity=gravity)
        with self._batches.lock:
            reached = self.advance(state, Action(target, assist), Slots(*slots) if slots else None)
            for output, values in zip(outputs, reached[:3], strict=True):
                output[...] = values.reshape(output.shape)

    def advance(self, state: State, action: Action, slots: Slots | None = None) -> State:
        """`integrate` itself, on NumPy arrays. The result is valid until the next call."""
        batch = self._batches.loaded(state, action, slots)
        with quiet_log:
            batch.step(nstep=self._substeps)
        # MuJoCo answers a bad number with a warning and the rest pose. Show it as MJX does.
        batch.qvel[batch.warning.reshape(batch.nsim, -1).any(axis=1)] = np.nan
        return State(batch.qpos, batch.qvel, batch.qacc_warmstart, gravity=state.gravity)
