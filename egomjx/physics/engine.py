"""What the back ends have in common."""

from abc import ABC, abstractmethod

import jax
import jax.numpy as jnp

from egomjx.physics import objects
from egomjx.physics.objects import Slots
from egomjx.physics.state import Action, State


class Engine(ABC):
    """A `Step`. A state without objects runs on a smaller model, which has no slots for them."""

    @abstractmethod
    def integrate(self, state: State, action: Action, slots: Slots | None) -> State:
        """One frame. With slots, the state's vectors go on to cover the moving box, as MuJoCo's do."""

    def __call__(self, state: State, action: Action) -> State:
        if state.objects is None:
            return self.integrate(state, action, None)
        slots, mover = jax.vmap(objects.fill)(state.objects, state.qpos[:, :3])
        reached = self.integrate(with_box(state, slots), action, slots)
        qpos, qvel, warm_start = reached[:3]
        moved = jax.vmap(objects.put_back)(state.objects, mover, qpos[:, -7:], qvel[:, -6:])
        return reached._replace(qpos=qpos[:, :-7], qvel=qvel[:, :-6], warm_start=warm_start[:, :-6], objects=moved)


def with_box(state: State, slots: Slots) -> State:
    """The state as MuJoCo has it: the humanoid's vectors, and then the moving box's."""
    box = State(slots.qpos, slots.qvel, jnp.zeros_like(slots.qvel))
    qpos, qvel, warm_start = (jnp.concatenate(parts, axis=-1) for parts in zip(state[:3], box[:3], strict=True))
    return state._replace(qpos=qpos, qvel=qvel, warm_start=warm_start, objects=None)
