"""Network shapes that several methods use."""

from dataclasses import dataclass
from typing import Any, Literal

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

Activation = Literal["silu", "relu"]


def dense(width: int, gain: float = 1.0, bias: bool = True) -> nn.Dense:
    return nn.Dense(width, bias, kernel_init=nn.initializers.variance_scaling(gain**2, "fan_in", "normal"))


class MLP(nn.Module):
    hidden: tuple[int, ...]
    outputs: int

    output_gain: float = 1.0
    """The last layer's initial size. A policy that corrects a prior starts near zero."""

    activation: Activation = "silu"

    @nn.compact
    def __call__(self, x: Float[Array, "... inputs"]) -> Float[Array, "... outputs"]:
        for width in self.hidden:
            x = getattr(nn, self.activation)(dense(width)(x))
        return dense(self.outputs, self.output_gain)(x)


class Compositional(nn.Module):
    """The mean of a multiplicative compositional policy (Peng et al., 2019).

    The policy is a product of Gaussian primitives, each raised to a weight from the composer. As their variances are
    equal and fixed, the product's mean is the weighted mean of theirs.
    """

    hidden: tuple[int, ...]
    composer_hidden: tuple[int, ...]
    outputs: int
    primitives: int = 8
    output_gain: float = 1.0

    @nn.compact
    def __call__(self, x: Float[Array, "... inputs"]) -> Float[Array, "... outputs"]:
        weights = nn.softmax(MLP(self.composer_hidden, self.primitives, name="composer")(x))
        stacked = nn.vmap(MLP, {"params": 0}, {"params": True}, in_axes=None, out_axes=-2, axis_size=self.primitives)
        means = stacked(self.hidden, self.outputs, self.output_gain, name="primitives")(x)
        return jnp.sum(weights[..., None] * means, axis=-2)


@dataclass(frozen=True)
class Mirror:
    """How a vector changes when left and right are exchanged: it becomes `vector[order] * signs`."""

    order: tuple[int, ...]
    signs: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.order)

    def __add__(self, other: "Mirror") -> "Mirror":
        """The mirror of the two vectors joined."""
        return Mirror(self.order + tuple(len(self) + index for index in other.order), self.signs + other.signs)

    def __call__(self, vector: Any) -> Any:
        """Over the last axis of a NumPy or a JAX array."""
        return vector[..., np.array(self.order)] * np.array(self.signs, np.float32)

    @classmethod
    def in_place(cls, *signs: int) -> "Mirror":
        return cls(tuple(range(len(signs))), signs)

    def basis(self, parity: int) -> Float[np.ndarray, "size part"]:
        """Orthonormal columns that span the vectors that mirroring keeps (parity 1) or negates (parity -1)."""
        identity = np.eye(len(self), dtype=np.float32)
        columns = (identity + parity * identity[:, self.order] * np.array(self.signs, np.float32))[
            :, np.arange(len(self)) <= self.order
        ]
        lengths = np.linalg.norm(columns, axis=0)
        return columns[:, lengths > 0] / lengths[lengths > 0]

    def part(self, vector: Float[Array, "... size"], parity: int) -> Float[Array, "... part"]:
        """`vector @ basis(parity)`, using that each column has at most two entries."""
        basis = self.basis(parity)
        own = np.argmax(basis != 0, axis=0)
        twin, columns = np.array(self.order)[own], np.arange(len(own))
        return vector[..., own] * basis[own, columns] + vector[..., twin] * (basis[twin, columns] * (twin != own))


def twin_activation(even: Array, odd: Array) -> tuple[Array, Array]:
    """Activates hidden units that are given as their twins' sums and differences."""
    # A TPU's compiler would fuse a copy of this into each matrix product beside it, which takes minutes to compile.
    even, odd = jax.lax.optimization_barrier((even, odd))
    left, right = nn.silu(even + odd), nn.silu(even - odd)
    return jax.lax.optimization_barrier(((left + right) * 0.5**0.5, (left - right) * 0.5**0.5))


class SymmetricMLP(nn.Module):
    """An MLP for which mirrored inputs give mirrored outputs.

    What it learns for one side holds for the other, and it needs half the arithmetic of a plain MLP of its width.
    Hidden units come in twins that mirroring exchanges. The twins' sums are unchanged by mirroring (even) and their
    differences are negated (odd), so a layer is one matrix for the even part and one for the odd.
    """

    hidden: tuple[int, ...]
    inputs: Mirror
    outputs: Mirror
    output_gain: float = 1.0

    @nn.compact
    def __call__(self, x: Float[Array, "... inputs"]) -> Float[Array, "... outputs"]:
        even, odd = self.inputs.part(x, 1), self.inputs.part(x, -1)
        for width in self.hidden:
            even, odd = dense(width // 2, 0.5**0.5)(even), dense(width // 2, 0.5**0.5, bias=False)(odd)
            even, odd = twin_activation(even, odd)
        even_basis, odd_basis = self.outputs.basis(1), self.outputs.basis(-1)
        result = dense(even_basis.shape[1], self.output_gain)(even) @ even_basis.T
        if odd_basis.size:
            result += dense(odd_basis.shape[1], self.output_gain, bias=False)(odd) @ odd_basis.T
        return result
