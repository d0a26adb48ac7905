"""Drawing frames from clips that lie end to end."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int


def random_frames(
    first: Int[Array, " clips"], last: Int[Array, " clips"], key: Array, shape: tuple[int, ...] = ()
) -> Int[Array, "*shape"]:
    """Frames that have a next one. A clip's share grows with the root of its length, so that short ones are seen."""
    clip_key, frame_key = jax.random.split(key)
    choices = last - first
    clip = jax.random.choice(clip_key, len(choices), shape, p=jnp.sqrt(choices) / jnp.sqrt(choices).sum())
    return first[clip] + jax.random.randint(frame_key, shape, 0, choices[clip])
