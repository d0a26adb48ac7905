"""Gradient steps whose learning rate is part of the state, so that compiled code can change it."""

from typing import Any

import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Float, PyTree

from egomjx.learn import devices

_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)  # Muon's quintic, which drives singular values to about 1.


def _orthogonalise(matrix: Float[Array, "rows columns"]) -> Float[Array, "rows columns"]:
    """The matrix with its singular values evened out, scaled so that its entries are about as large as Adam's."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalise(matrix.T).T
    a, b, c = _NEWTON_SCHULZ
    matrix /= jnp.linalg.norm(matrix) + 1e-12
    for _ in range(4):
        gram = matrix @ matrix.T
        matrix = a * matrix + (b * gram + c * gram @ gram) @ matrix
    return matrix * 0.3 * matrix.shape[1] ** 0.5


ADAM = optax.chain(optax.clip_by_global_norm(1.0), optax.scale_by_adam())

ORTHOGONAL_ADAM = optax.chain(ADAM, optax.stateless_with_tree_map(lambda x, _: _orthogonalise(x) if x.ndim == 2 else x))
"""Adam's step with each weight matrix's orthogonalised, after Muon. For supervised losses: PPO gains nothing by it."""


def _orthogonalised_kernels(gradient: PyTree, state: Any, _parameters: PyTree = None) -> tuple[PyTree, Any]:
    def even(path: tuple[Any, ...], step: Array) -> Array:
        is_matrix = step.ndim > 1 and path[-1].key != "bias"
        return jnp.vectorize(_orthogonalise, signature="(m,n)->(m,n)")(step) if is_matrix else step

    step, state = ADAM.update(gradient, state)
    return jax.tree.map_with_path(even, step), state


STACKED_ORTHOGONAL_ADAM = optax.GradientTransformation(ADAM.init, _orthogonalised_kernels)
"""The same for networks whose layers may be stacked, and with `ADAM`'s state, so that it can stand in for that."""


def unless_broken(updated: PyTree, before: PyTree) -> tuple[PyTree, devices.Metrics]:
    """Drops an update that holds a NaN or an infinity, and counts it."""
    finite = jnp.stack([jnp.isfinite(leaf).all() for leaf in jax.tree.leaves(updated)]).all()
    return jax.tree.map(lambda a, b: jnp.where(finite, a, b), updated, before), {"skipped_updates": 1.0 - finite}


def descend(
    optimiser: optax.GradientTransformation, rate: Array | float, parameters: PyTree, state: Any, gradient: PyTree
) -> tuple[PyTree, Any]:
    """One step along the mean of all devices' gradients."""
    step, state = optimiser.update(devices.mean(gradient), state)
    return jax.tree.map(lambda parameter, change: parameter - rate * change, parameters, step), state
