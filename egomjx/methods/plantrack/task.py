"""Performing the planner's own plans, as a reinforcement-learning task for a batch of humanoids."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from egomjx.body import skeleton
from egomjx.body.snapshot import Snapshot
from egomjx.control.action import to_action
from egomjx.control.config import ControllerConfig
from egomjx.control.goal import joint_distance
from egomjx.control.observers import OBSERVERS
from egomjx.control.training import Reached
from egomjx.estimation.sliding import slide
from egomjx.learn.rollout import Outcome
from egomjx.methods.plantrack.config import RegulatedConfig
from egomjx.methods.plantrack.plans import Plans
from egomjx.methods.plantrack.rewards import landing, tracking
from egomjx.physics.objects import Objects
from egomjx.physics.state import Action, State, Step


class PlanEpisode(NamedTuple):
    body: Snapshot
    warm_start: Float[Array, "batch 75"]
    objects: Objects | None
    frame: Int[Array, " batch"]
    age: Int[Array, " batch"]

    assist_scale: Float[Array, " batch"]
    """1 if it has the assist as a last resort, and 0 if it has none."""


@dataclass(frozen=True)
class PlanTask:
    config: RegulatedConfig
    controller: ControllerConfig
    simulate: Step

    def reset(self, plans: Plans, keys: Array) -> PlanEpisode:
        frame_keys, assist_keys = jax.vmap(jax.random.split, out_axes=1)(keys)
        frame = plans.random_frames(frame_keys)
        assisted = jax.vmap(jax.random.uniform)(assist_keys) < self.config.assisted
        body, scene = plans.library.at(frame), plans.scenes
        objects = scene and Objects.at_rest(scene.at(jnp.minimum(frame, len(scene.kind) - 1)))
        return PlanEpisode(body, jnp.zeros_like(body.qvel), objects, frame, 0 * frame, assisted.astype(jnp.float32))

    def observe(self, plans: Plans, episode: PlanEpisode) -> Float[Array, "batch inputs"]:
        goal, scene = plans.goal(episode.frame), episode.objects and episode.objects.scene
        return jax.vmap(OBSERVERS[self.controller.observation])(episode.body, goal, episode.assist_scale, scene)

    def step(
        self, plans: Plans, episode: PlanEpisode, output: Float[Array, "batch outputs"]
    ) -> tuple[PlanEpisode, Outcome]:
        """Applies the policy's output for a frame. Starting again where an episode ends is left to the caller."""
        library, frame = plans.library, episode.frame + 1
        act = jax.vmap(partial(to_action, self.controller))
        action = act(episode.body, plans.goal(episode.frame), episode.assist_scale, output)
        before = State(episode.body.qpos, episode.body.qvel, episode.warm_start, episode.objects)
        before = before._replace(gravity=library.gravity(episode.frame))
        reached = Reached.of(partial(self._simulate, plans.among_objects(len(frame))), before, action)

        state, body, plan = reached.state, reached.body, library.at(frame)
        head_error = jnp.linalg.norm((body.joints - plan.joints)[:, skeleton.HEAD], axis=-1)
        world_error = joint_distance(body.joints, plan.joints)
        slid = jax.vmap(slide)(episode.body, body, state.scene)
        terms = jax.vmap(tracking)(body, plan, reached.assist, slid, state.scene)
        outcome = reached.outcome(
            terms | {"landing": jax.vmap(landing)(episode.body, body, library.at(episode.frame), plan)},
            self.config.weights(),
            fell=jnp.maximum(head_error, world_error) > self.config.fall_distance,
            over=(frame >= library.last[library.clip[episode.frame]]) | (episode.age + 1 >= self.config.episode),
            head_error=head_error,
            world_mpjpe=world_error,
        )
        later = PlanEpisode(body, state.warm_start, state.objects, frame, episode.age + 1, episode.assist_scale)
        return later, outcome

    def _simulate(self, furnished: Bool[np.ndarray, " batch"], state: State, action: Action) -> State:
        if furnished.all() or state.objects is None:
            return self.simulate(state, action)
        among, alone = np.flatnonzero(furnished), np.flatnonzero(~furnished)
        some = self.simulate(*jax.tree.map(lambda x: x[among], (state, action)))
        others = self.simulate(*jax.tree.map(lambda x: x[alone], (state._replace(objects=None), action)))
        others = others._replace(objects=jax.tree.map(lambda x: x[alone], state.objects))
        order = np.argsort(np.concatenate([among, alone]))
        return jax.tree.map(lambda *parts: jnp.concatenate(parts)[order], some, others)
