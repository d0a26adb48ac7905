"""What a simulator takes and gives."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from egomjx.motion.scene import Scene
from egomjx.physics.objects import Objects

SPEED_LIMIT = 500.0  # m/s or rad/s. Ten times a pitcher's wrist: only a broken simulation gets there.


class State(NamedTuple):
    """Everything that the next step depends on."""

    qpos: Float[Array, "*batch 76"]
    qvel: Float[Array, "*batch 75"]

    warm_start: Float[Array, "*batch 75"]
    """The last acceleration, which is the contact solver's first guess."""

    objects: Objects | None = None
    """Without them, the floor is empty."""

    overflow: Int[Array, "*batch"] | None = None
    """The most constraint rows that a substep had no room for. A step counts them only if it is given zeros here."""

    gravity: Float[Array, "*batch"] | None = None
    """As a multiple of the Earth's, which it is without one.

    A person's lengths are divided by their `scale` onto the humanoid while time is kept, so theirs is 1 / scale.
    """

    @classmethod
    def at(
        cls,
        qpos: Float[Array, "*batch 76"],
        qvel: Float[Array, "*batch 75"],
        scene: Scene | None = None,
        gravity: Float[Array, "*batch"] | None = None,
    ) -> "State":
        qpos, qvel = jnp.asarray(qpos, jnp.float32), jnp.asarray(qvel, jnp.float32)
        gravity = None if gravity is None else jnp.asarray(gravity, jnp.float32)
        return cls(qpos, qvel, jnp.zeros_like(qvel), scene and Objects.at_rest(scene), gravity=gravity)

    @property
    def scene(self) -> Scene | None:
        return self.objects and self.objects.scene

    @property
    def diverged(self) -> Bool[Array, "*batch"]:
        sane = jnp.all(jnp.abs(self.qvel) < SPEED_LIMIT, axis=-1)  # NaN compares false.
        return ~(sane & jnp.isfinite(self.qpos).all(axis=-1) & jnp.isfinite(self.warm_start).all(axis=-1))


class Action(NamedTuple):
    """What is held for one frame."""

    target: Float[Array, "*batch 69"]
    """The PD controllers' angles, or the torques of a model that takes those: MuJoCo's `ctrl`."""

    assist: Float[Array, "*batch 6"]
    """A force and a torque on the pelvis, in the world frame: its row of MuJoCo's `xfrc_applied`."""


Step = Callable[[State, Action], State]
"""Advances a batch of humanoids by one frame. It is pure, and can be traced."""


def counted(simulate: Step, state: State, action: Action) -> tuple[State, Int[Array, " batch"]]:
    """The next state, and apart from it its `overflow`."""
    reached = simulate(state._replace(overflow=jnp.zeros(len(state.qpos), jnp.int32)), action)
    assert reached.overflow is not None
    return reached._replace(overflow=None), reached.overflow
