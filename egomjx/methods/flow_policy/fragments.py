"""Drawing the stretches of video that a network with a context of its own is trained on."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from egomjx.methods.flow_policy.networks import Fragments

MARGIN = 10  # Frames that are read before and after, as in EgoPose, so that the LSTMs are warm at both ends.


class Span(NamedTuple):
    """Frames of one clip."""

    first: Int[Array, "..."]
    last: Int[Array, "..."]


def clips_of(ends: Bool[Array, " frames"]) -> Span:
    """Each frame's whole clip."""
    frames = jnp.arange(len(ends))
    firsts = jax.lax.cummax(jnp.where(jnp.roll(ends, 1), frames, 0))
    return Span(firsts, jax.lax.cummin(jnp.where(ends, frames, frames[-1]), reverse=True))


def draw_spans(ends: Bool[Array, " frames"], steps: int, keys: Array) -> Span:
    """One for each key: `steps` steps anywhere in a clip, or all of a shorter one. A long clip is drawn more."""
    firsts, lasts = clips_of(ends)

    def draw(key: Array) -> Span:
        clip_key, place_key = jax.random.split(key)
        within = jax.random.randint(clip_key, (), 0, len(ends))
        earliest, end = firsts[within], lasts[within]
        first = jax.random.randint(place_key, (), earliest, jnp.maximum(end - steps, earliest) + 1)
        return Span(first, jnp.minimum(first + steps, end))

    return jax.vmap(draw)(keys)


def cut(
    video: Float[Array, "frames size"], ends: Bool[Array, " frames"], steps: int, spans: Span, frames: Array
) -> Fragments:
    """The video around spans of at most so many steps, for a rollout that is at `frames` of the whole."""
    rows = (spans.first + jnp.arange(-MARGIN, steps + 1 + MARGIN)[:, None]) % len(ends)
    return Fragments(video[rows].astype(jnp.float32), ends[rows - 1], row_of(spans, frames))


def row_of(spans: Span, frames: Int[Array, "... batch"]) -> Int[Array, "... batch"]:
    return frames - spans.first + MARGIN
