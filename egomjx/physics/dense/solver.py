"""MuJoCo's constraint solver, on the few rows that are in play.

Each of MuJoCo's Newton iterations forms and factorises a Hessian over the degrees of freedom. This minimises the same
cost by the same method, but works on the rows' forces, where the Hessian is small and is formed once.

With forces f, the acceleration is `qacc_smooth + M⁻¹ Jᵀ f`, each row's residual is `r = A f + b` for `A = J M⁻¹ Jᵀ`,
and the cost is `½ fᵀ A f + ½ Σ D min(r, 0)²`. That covers limits and pyramidal contacts, which is all that we have.
See https://mujoco.readthedocs.io/en/stable/computation/#constraint-solver
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.linalg import cho_factor, cho_solve, solve_triangular
from jaxtyping import Array, Bool, Float


class Rows(NamedTuple):
    """One humanoid's constraints. The first three are MuJoCo's `efc_J`, `efc_D` and `efc_aref`."""

    jacobian: Float[Array, "rows dofs"]
    stiffness: Float[Array, " rows"]
    reference: Float[Array, " rows"]

    guess: Bool[Array, " rows"]
    """Which are thought to push."""


def acceleration(
    rows: Rows, mass: Float[Array, "dofs dofs"], force: Float[Array, " dofs"], iterations: int
) -> Float[Array, " dofs"]:
    """MuJoCo's `qacc`, from the lower triangle of the mass matrix and all the force that is no row's."""
    factor = jax.lax.linalg.cholesky(mass, symmetrize_input=False)
    whitened = solve_triangular(factor, jnp.vstack([rows.jacobian, force]).T, lower=True)
    products = whitened.T @ whitened  # A, and in the last row what the force alone does to each row.
    pushes = _minimise(products[:-1, :-1], products[-1, :-1] - rows.reference, rows.stiffness, rows.guess, iterations)
    return solve_triangular(factor, whitened @ jnp.append(pushes, 1), lower=True, trans="T")


def _minimise(delassus: Array, bias: Array, stiffness: Array, guess: Bool[Array, " rows"], iterations: int) -> Array:
    """Newton's method. The cost is quadratic while the same rows push, so it ends once a step keeps them the same."""
    softened = delassus + jnp.diag(1 / stiffness)

    def optimum(pushing: Array) -> Array:
        hessian = jnp.where(pushing & pushing[:, None], softened, jnp.eye(len(bias)))
        return cho_solve(cho_factor(hessian, lower=True), jnp.where(pushing, -bias, 0))

    def iterate(now: tuple[Array, ...]) -> tuple[Array, ...]:
        count, force, residual, pushing, _ = now
        step = optimum(pushing) - force
        change = step @ delassus
        settled = ((residual + change < 0) == pushing).all()
        # The first step leaves the warm start, whose forces are unknown, so there is no line to search.
        length = jnp.where(
            settled | (count == 0), 1, _line_search(force @ change, step @ change, residual, change, stiffness)
        )
        residual += length * change
        return count + 1, force + length * step, residual, residual < 0, settled

    start: tuple[Array, ...] = (jnp.array(0), jnp.zeros_like(bias), bias, guess, jnp.array(False))
    return jax.lax.while_loop(lambda now: (now[0] < iterations) & ~now[-1], iterate, start)[1]


def _line_search(slope: Array, curvature: Array, residual: Array, change: Array, stiffness: Array) -> Array:
    """The best step in [0, 1]. The cost's derivative is linear between the steps at which a residual crosses zero."""
    crossings = jnp.clip(-residual / jnp.where(change == 0, 1, change), 0, 1)
    steps = jnp.concatenate([crossings, jnp.array([0.0, 1.0])])
    derivative = slope + steps * curvature + jnp.minimum(residual + steps[:, None] * change, 0) @ (stiffness * change)
    below, above = jnp.where(derivative < 0, steps, -1).argmax(), jnp.where(derivative < 0, 2, steps).argmin()
    between = derivative[below] / (derivative[below] - derivative[above])
    best = steps[below] + between * (steps[above] - steps[below])
    return jnp.where(derivative[-1] <= 0, 1, jnp.where(derivative[-2] >= 0, 0, best))
