"""Foot sliding between two frames, for rewards."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from egomjx.body import legs
from egomjx.body.snapshot import Snapshot
from egomjx.motion.scene import Scene
from egomjx.scoring.metrics import PLANTED_TOE_HEIGHT, slide_weight


def slide(before: Snapshot, body: Snapshot, scene: Scene | None) -> Float[Array, ""]:
    """The mean sideways move of the toes that are near the ground, weighted as in the metric."""
    toes = jnp.stack([before.joints[legs.TOES], body.joints[legs.TOES]])
    height = toes[..., 2].mean(axis=0) - PLANTED_TOE_HEIGHT - (0 if scene is None else scene.ground(toes[1]))
    return jnp.mean(slide_weight(height) * jnp.linalg.norm((toes[1] - toes[0])[:, :2], axis=-1))
