"""Spreading a training step over devices and hosts.

A step is written for one device's share of the batch. It combines results with `mean` and `total`, and draws random
numbers from `batch_keys`, so that the number of devices changes nothing but rounding.
"""

import hashlib
import os
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jaxtyping import Array, PyTree

from egomjx.errors import InputError

AXIS = "batch"


class TrainState(NamedTuple):
    """Everything that a run's future depends on."""

    shared: Any
    """The same on every device: weights, optimiser, curriculum."""

    split: Any
    """Divided among the devices along its first axis: the environments."""


Metrics = dict[str, Array]
TrainStep = Callable[[TrainState, Any, Array], tuple[TrainState, Metrics]]
"""From the state, the data and a random key to the next state. The key and the metrics are the same on all devices."""

_LAYOUT = TrainState(PartitionSpec(), PartitionSpec(AXIS))


def join_hosts() -> None:
    """Joins the other processes of a run, if the environment names any. Call it before anything else uses JAX."""
    address = os.environ.get("EGOMJX_COORDINATOR")
    if not address or jax.distributed.is_initialized():
        return
    try:
        if address == "auto":
            jax.distributed.initialize()
        else:
            count, index = int(os.environ["EGOMJX_PROCESSES"]), int(os.environ["EGOMJX_PROCESS"])
            jax.config.update("jax_cpu_collectives_implementation", "gloo")
            jax.distributed.initialize(address, count, index, coordinator_bind_address=address)
    except (LookupError, ValueError):
        remedy = "Set it to HOST:PORT, EGOMJX_PROCESSES to their number, and EGOMJX_PROCESS to this one's, from 0."
        raise InputError(
            "EGOMJX_COORDINATOR", "the environment does not describe the run's processes", remedy
        ) from None
    wait_for_hosts()  # Gloo's first exchange waits only 30 s, and hosts may differ by more after loading their data.


def all_devices() -> Mesh:
    return Mesh(np.array(jax.devices()), (AXIS,))


def mean(tree: PyTree) -> PyTree:
    return jax.lax.pmean(tree, AXIS)


def total(tree: PyTree) -> PyTree:
    return jax.lax.psum(tree, AXIS)


def share(batch: int) -> int:
    """How many of a batch's members are this device's."""
    return _divided(batch, jax.lax.axis_size(AXIS))


def _divided(batch: int, devices: int) -> int:
    if batch % devices:
        cause = f"a batch of {batch} does not divide among {devices} devices"
        raise InputError("the batch size", cause, f"Use a multiple of {devices}.")
    return batch // devices


def batch_keys(key: Array, count: int) -> Array:
    """A key for each of this device's `count` members of the batch, which depends only on its place in the whole."""
    places = jax.lax.axis_index(AXIS) * count + jnp.arange(count)
    return jax.vmap(jax.random.fold_in, (None, 0))(key, places)


def distribute(step: TrainStep, mesh: Mesh) -> Any:
    """The step as one compiled program for all devices, which reuses its state's buffers."""
    everywhere = PartitionSpec()
    sharded = jax.shard_map(
        step, mesh=mesh, in_specs=(_LAYOUT, everywhere, everywhere), out_specs=(_LAYOUT, everywhere), check_vma=False
    )
    return jax.jit(sharded, donate_argnums=0)


def _place(tree: PyTree, mesh: Mesh, spec: PartitionSpec) -> PyTree:
    def place(leaf: Any) -> Array:
        leaf = np.asarray(leaf)  # Also drops weak types, which would make the second step compile again.
        return jax.make_array_from_callback(leaf.shape, NamedSharding(mesh, spec), lambda part: leaf[part].copy())

    return jax.tree.map(place, tree)


def replicate(tree: PyTree, mesh: Mesh) -> PyTree:
    return _place(tree, mesh, PartitionSpec())


def scatter(state: TrainState, mesh: Mesh) -> TrainState:
    """Puts a state, of which every host has the whole, on the devices."""
    for leaf in jax.tree.leaves(state.split):
        _divided(len(leaf), mesh.size)
    return TrainState(replicate(state.shared, mesh), _place(state.split, mesh, _LAYOUT.split))


def _from_all_hosts(tree: PyTree, tiled: bool = False) -> PyTree:
    from jax.experimental import multihost_utils  # JAX may move it, and one host has no need of it.

    return multihost_utils.process_allgather(tree, tiled=tiled)


def gather(tree: PyTree) -> PyTree:
    """NumPy copies of whole arrays. Every host must call it."""
    if jax.process_count() > 1:
        return _from_all_hosts(tree, tiled=True)
    return jax.tree.map(np.array, tree)


def any_host(flag: bool) -> bool:
    """Whether the flag is set on any host, so that all of them stop or save at the same step."""
    return bool(_from_all_hosts(np.array(flag)).any()) if jax.process_count() > 1 else flag


def wait_for_hosts() -> None:
    any_host(False)


def hosts_agree(text: str) -> bool:
    """Whether every host has the same text. None goes on until all have asked."""
    digest = np.frombuffer(hashlib.sha256(text.encode()).digest(), np.uint8)
    return jax.process_count() == 1 or bool((_from_all_hosts(digest) == digest).all())
