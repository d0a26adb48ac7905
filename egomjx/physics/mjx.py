"""The simulators that compile into the caller's program: our dense step, and MJX's own in JAX or in Warp."""

import contextlib
import functools
import io
from collections.abc import Callable
from typing import Any, Literal

import jax
import jax.numpy as jnp
import mujoco
import numpy as np
from jaxtyping import Array, Float, Int

from egomjx.body import rotations
from egomjx.errors import InputError
from egomjx.physics.dense import contacts, step
from egomjx.physics.dense.contacts import Contacts
from egomjx.physics.dense.tree import Placed, Tree
from egomjx.physics.engine import Engine
from egomjx.physics.model import PELVIS, furnished_model, load_model, slot_fields
from egomjx.physics.objects import Slots
from egomjx.physics.state import Action, State

with contextlib.redirect_stdout(io.StringIO()):  # Without Warp, importing MJX prints to standard output.
    from mujoco import mjx
    from mujoco.mjx import warp as mjx_warp

# Warp's room for each humanoid's contacts and constraints. On a flat floor the pairs can make 39 contacts, and there
# are four rows for each of the floor's 32, 7 for the legs and 69 for the joint limits.
FLAT_ROOM = (48, 208)
FURNISHED_ROOM = (96, 336)

FURNISHED_CONTACTS = 32  # With friction, that the dense step keeps of those which MJX finds among objects.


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


def _on_no_device(tree: Any) -> Any:
    """MJX commits its arrays to one device, and a program that runs on several cannot close over those."""
    return jax.tree.map(lambda leaf: jnp.asarray(np.asarray(leaf)), tree)


def _with_slots(model: mjx.Model, slots: Slots | None) -> mjx.Model:
    for name, (rows, values) in ({} if slots is None else slot_fields(slots)).items():
        model = model.replace(**{name: getattr(model, name).at[rows].set(values)})
    return model


def _repeated(substep: Callable[..., Any], count: int, start: Any, *held: Any) -> Any:
    # A GPU's TF32 and a TPU's bfloat16 keep two or three digits, too few to factorise the mass matrix.
    with jax.default_matmul_precision("highest"):
        return jax.lax.fori_loop(0, count, lambda _, now: jax.vmap(substep)(now, *held), start)


class DenseSimulator(Engine):
    """It needs MJX only to collide shapes with objects."""

    def __init__(self, substeps: int, torques: float = False) -> None:
        self._substeps, self._torques = substeps, torques
        self._tree = functools.cache(lambda full: Tree((furnished_model if full else load_model)(substeps, torques)))

    def integrate(self, state: State, action: Action, slots: Slots | None) -> State:
        substep = functools.partial(step.step, self._tree(slots is not None), self._collide)
        return _repeated(substep, self._substeps, state, action, slots)

    @functools.cached_property
    def _furnished(self) -> tuple[mjx.Model, mjx.Data]:
        host_model, device = furnished_model(self._substeps, self._torques), jax.local_devices()[0]
        host_model.numeric("max_contact_points").data[0] = -1  # MJX would drop the rest without counting them.
        with jax.ensure_compile_time_eval():
            return _on_no_device(tuple(make(host_model, device, impl="jax") for make in (mjx.put_model, mjx.make_data)))

    def _collide(self, placed: Placed, pelvis: Float[Array, "3"], slots: Slots) -> tuple[Contacts, Int[Array, ""]]:
        (model, data), tree = self._furnished, self._tree(True)
        moving = np.flatnonzero(tree.index[tree.model.geom_bodyid] >= 0)
        centres, axes = contacts.geom_poses(tree, placed, moving)
        # The floor is first, and the fixed slots are between the humanoid's shapes and the moving box.
        centres = jnp.vstack([-pelvis, centres[:-1], slots.mocap_pos - pelvis, centres[-1]])
        axes = jnp.concatenate([np.eye(3)[None], axes[:-1], rotations.to_matrix(slots.mocap_quat), axes[-1:]])
        found = mjx.collision(_with_slots(model, slots), data.replace(geom_xpos=centres, geom_xmat=axes))._impl.contact
        rough = np.flatnonzero(found.dim == 3)
        values = jnp.column_stack([found.dist, found.pos, found.frame[:, 0], found.frame[:, 1], found.geom])[rough]
        kept = contacts.least(values[:, 0], values, FURNISHED_CONTACTS)
        distance, position, normal, tangent, geoms = jnp.split(kept, [1, 4, 7, 10], axis=1)
        pairs = np.column_stack([tree.model.pair_geom1, tree.model.pair_geom2])
        # MJX puts a pair's shapes in order of their types, and points the normal accordingly.
        same, swapped = ((geoms[:, None] == order).all(axis=-1) for order in (pairs, pairs[:, ::-1]))
        normal = jnp.where(same.any(axis=1, keepdims=True), normal, -normal)
        unseen = jnp.maximum((values[:, 0] < 0).sum() - FURNISHED_CONTACTS, 0)
        return Contacts(distance[:, 0], position, normal, tangent, 1.0 * (same | swapped)), unseen


class MjxSimulator(Engine):
    """`mjx.step`, as it comes."""

    def __init__(self, substeps: int, implementation: Literal["jax", "warp"], torques: float = False) -> None:
        self._substeps, self._torques = substeps, torques
        self._warp = implementation == "warp"
        self._device = jax.local_devices()[0]  # MJX's own choice is the first host's, which the others cannot read.
        self._models = functools.cache(self._load)
        self._models(False)  # So that a missing Warp is reported now.

    def _load(self, furnished: bool) -> tuple[mujoco.MjModel, mjx.Model]:
        host_model = (furnished_model if furnished else load_model)(self._substeps, self._torques)
        with jax.ensure_compile_time_eval():
            if self._warp:
                return host_model, _on_no_device(_warp_model(host_model, self._device))
            host_model.opt.jacobian = mujoco.mjtJacobian.mjJAC_DENSE
            return host_model, _on_no_device(mjx.put_model(host_model, self._device, impl="jax"))

    def integrate(self, state: State, action: Action, slots: Slots | None) -> State:
        host_model, model = self._models(slots is not None)
        room, rows = FLAT_ROOM if slots is None else FURNISHED_ROOM
        options = {"impl": "warp", "naconmax": room * len(state.qpos), "njmax": rows} if self._warp else {"impl": "jax"}
        with jax.ensure_compile_time_eval():
            blank = _on_no_device(mjx.make_data(host_model, self._device, **options))

        def loaded(state: State, action: Action, slots: Slots | None) -> mjx.Data:
            data = blank if slots is None else blank.replace(mocap_pos=slots.mocap_pos, mocap_quat=slots.mocap_quat)
            return data.replace(
                qpos=state.qpos,
                qvel=state.qvel,
                qacc_warmstart=state.warm_start,
                ctrl=action.target,
                xfrc_applied=blank.xfrc_applied.at[PELVIS].set(action.assist),
            )

        def substep(data: mjx.Data, slots: Slots | None, gravity: Float[Array, ""] | None) -> mjx.Data:
            own = model if gravity is None else model.tree_replace({"opt.gravity": gravity * model.opt.gravity})
            return mjx.step(_with_slots(own, slots), data)

        # The whole `Data` goes through the loop. Warp writes into it, so a new one at each substep would be a copy.
        data = _repeated(substep, self._substeps, jax.vmap(loaded)(state, action, slots), slots, state.gravity)
        return state._replace(qpos=data.qpos, qvel=data.qvel, warm_start=data.qacc_warmstart)
