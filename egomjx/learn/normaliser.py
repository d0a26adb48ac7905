"""Running statistics that bring a network's inputs to unit scale."""

import jax.numpy as jnp
from flax import struct
from jaxtyping import Array, Float

from egomjx.learn import devices

LEAST_VARIANCE = 1e-5  # An input that has hardly moved yet must not be magnified without bound.
LIMIT = 8.0  # Standard deviations.


@struct.dataclass
class Normaliser:
    mean: Float[Array, " size"]
    variance: Float[Array, " size"]
    count: Float[Array, ""]

    @classmethod
    def create(cls, size: int) -> "Normaliser":
        return cls(jnp.zeros(size), jnp.ones(size), jnp.zeros(()))

    def __call__(self, inputs: Float[Array, "... size"]) -> Float[Array, "... size"]:
        return jnp.clip((inputs - self.mean) / jnp.sqrt(self.variance + LEAST_VARIANCE), -LIMIT, LIMIT)

    def merge(self, other: "Normaliser") -> "Normaliser":
        """The statistics of both sets of inputs together."""
        count = self.count + other.count
        share, shift = other.count / count, other.mean - self.mean
        variance = (1 - share) * (self.variance + share * shift**2) + share * other.variance
        return Normaliser(self.mean + share * shift, variance, count)

    @classmethod
    def of(cls, inputs: Float[Array, "batch size"]) -> "Normaliser":
        """The statistics of a batch that is spread over the devices."""
        mean = devices.mean(inputs.mean(axis=0))
        variance = devices.mean(((inputs - mean) ** 2).mean(axis=0))
        return cls(mean, variance, devices.total(jnp.float32(len(inputs))))
