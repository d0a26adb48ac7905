"""MJX, in its JAX or its Warp implementation."""

import contextlib
import io
from typing import Literal

import jax
import mujoco

from egomjx.errors import InputError
from egomjx.physics.model import PELVIS, load_model
from egomjx.physics.state import Action, State

with contextlib.redirect_stdout(io.StringIO()):  # Without Warp, importing MJX prints to standard output.
    from mujoco import mjx
    from mujoco.mjx import warp as mjx_warp

CONTACTS = 48  # Warp's room for each humanoid. The model's pairs can make 39 contacts.
CONSTRAINTS = 208  # Four rows for each of 32 floor contacts, 7 for the legs and 69 for the joint limits.


def _warp_model(host_model: mujoco.MjModel, device: jax.Device) -> mjx.Model:
    """Warp prints to standard output, where `--json` must be alone, so all but its real warnings are turned off."""
    if not mjx_warp.WARP_INSTALLED:
        raise InputError("--backend warp", "Warp is not installed", "Install egomjx with its `warp` extra.")
    import warp
    from mujoco.mjx.third_party.mujoco_warp import OverflowType

    warp.config.log_level = warp.LOG_WARNING
    model = mjx.put_model(host_model, device, impl="warp")
    # The solver's iterations are few on purpose.
    warnings = OverflowType.ALL & ~(OverflowType.ITERATIONS | OverflowType.LS_ITERATIONS)
    return model.tree_replace({"opt._impl.warn_overflow": int(warnings)})


class MjxSimulator:
    """A `Step` that compiles into the caller's program."""

    def __init__(self, substeps: int, implementation: Literal["jax", "warp"]) -> None:
        self._substeps = substeps
        self._implementation = implementation
        self._host_model = load_model(substeps)
        self._device = jax.local_devices()[0]  # MJX's own choice is the first host's, which the others cannot read.
        with jax.ensure_compile_time_eval():
            put = _warp_model if implementation == "warp" else mjx.put_model
            self._model = put(self._host_model, self._device)

    def __call__(self, state: State, action: Action) -> State:
        room = {"naconmax": CONTACTS * len(state.qpos), "njmax": CONSTRAINTS} if self._implementation == "warp" else {}
        blank = mjx.make_data(self._host_model, self._device, impl=self._implementation, **room)

        def substep(state: State, action: Action) -> State:
            data = blank.replace(
                qpos=state.qpos,
                qvel=state.qvel,
                qacc_warmstart=state.warm_start,
                ctrl=action.target,
                xfrc_applied=blank.xfrc_applied.at[PELVIS].set(action.assist),
            )
            data = mjx.step(self._model, data)
            return State(data.qpos, data.qvel, data.qacc_warmstart)

        # A GPU's TF32 and a TPU's bfloat16 keep two or three digits, too few to factorise the mass matrix.
        with jax.default_matmul_precision("highest"):
            return jax.lax.fori_loop(0, self._substeps, lambda _, state: jax.vmap(substep)(state, action), state)
