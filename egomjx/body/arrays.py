"""Lets one function serve NumPy, for clips of any length, and JAX, inside compiled code."""

from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    Array: TypeAlias = Any
else:
    Array = np.ndarray  # jaxtyping wants a class here; a JAX array is as welcome.


def namespace(*arrays: Any) -> ModuleType:
    """`jax.numpy` if any argument is a JAX array, and NumPy otherwise."""
    for array in arrays:
        if not isinstance(array, np.ndarray | np.generic) and hasattr(array, "__array_namespace__"):
            return array.__array_namespace__()
    return np
