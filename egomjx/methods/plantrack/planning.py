"""Planning over a window of frames. A whole track is planned a long window at a time, and a stream a short one."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from egomjx.body import kinematics, rotations
from egomjx.estimation import footsteps
from egomjx.estimation.footsteps import Stride
from egomjx.estimation.gait import Footing, Stance
from egomjx.estimation.sensors import JointSensors
from egomjx.methods.plantrack import networks, stepping
from egomjx.methods.plantrack.assembly import Guessed, assemble
from egomjx.methods.plantrack.config import PlannerConfig
from egomjx.methods.plantrack.observation import HORIZON, MEMORY, Window, observe
from egomjx.motion.scene import STEP, Scene

MARGIN = 14
"""Frames that are assembled before and after those that are wanted, beyond which smoothing has next to no effect."""

STARTING = 4
"""A stream's plan begins afresh until it has more poses than this after its first. One pose shows no speed."""

NEAR_STEPS = 6
"""How many steps about the body its feet are fitted to. It is fixed, so that one program serves every scene."""

_NO_STEPS = Scene.empty(NEAR_STEPS)


class Carry(NamedTuple):
    """The steps that have been taken, which no later window may change."""

    stride: Stride

    history: tuple[Stance, Footing]
    """Of the last MARGIN frames."""


class Plan(NamedTuple):
    """From MARGIN frames before a window's present."""

    qpos: Float[Array, "time 76"]

    guess: Float[Array, "time 76"]
    """What the pose network alone gave."""


_history = jax.tree.map(lambda values: np.stack([values] * MARGIN), (footsteps.STILL, footsteps.FLAT))

UNSTARTED = Carry(Stride(footsteps.STILL, np.zeros(2, np.float32)), _history)
"""Only its shapes matter: a window that has no past starts from its guess."""


def past(config: PlannerConfig) -> int:
    """How many frames a window has before its present."""
    return MEMORY + max(sum(config.dilations) + 4, MARGIN)


def beginning(config: PlannerConfig, window: Window) -> Int[Array, ""]:
    """The window's frame at which the plan began, or begins."""
    delay = window.last - past(config)
    return jnp.clip(window.first + STARTING - delay, window.first, past(config))


def near_steps(scene: Scene | None, joint: Float[np.ndarray, "time 3"]) -> Scene:
    """At each frame, the NEAR_STEPS steps that are nearest to where the feet will be."""
    if scene is None:
        return _NO_STEPS.lasting(len(joint))
    scene = scene.padded(NEAR_STEPS)
    distance = np.where(scene.kind == STEP, scene.distance(joint - 1.3 * rotations.Z), np.inf)
    return scene.chosen(np.argsort(distance, axis=-1)[:, :NEAR_STEPS])


def plan(
    config: PlannerConfig, weights: tuple[Any, Any], carry: Carry, window: Window, steps: Scene, taken: int, wanted: int
) -> tuple[Carry, Plan]:
    """Plans `wanted` frames from the window's present, and carries on from the first `taken` of them."""
    if not config.trackers:
        absent = JointSensors.absent(len(window.sensors.joint), 3)
        window = window._replace(sensors=window.sensors._replace(trackers=jax.tree.map(jnp.asarray, absent)))
    now, seen = past(config) - MEMORY, observe(window).at(np.s_[MEMORY:])
    end = min(now + wanted + MARGIN, len(seen.age))
    guess = jax.tree.map(lambda values: values[0], networks.guess(config, weights[0], seen.at(None)))
    previews = jax.tree.map(
        lambda values: values[now:end], stepping.Preview.of(stepping.on_trackers(guess, seen), seen)
    )

    def step(stride: Stride, preview: stepping.Preview) -> tuple[Stride, Any]:
        later, footing = stepping.stride(config, weights[1], stride, preview)
        return later, (stride, footing)

    fresh = Stride(jax.tree.map(lambda values: values[0], previews).stance(), jnp.zeros(2))
    stride = jax.tree.map(partial(jnp.where, beginning(config, window) == past(config)), fresh, carry.stride)
    _, (strides, footings) = jax.lax.scan(step, stride, previews)
    feet = jax.tree.map(lambda *parts: jnp.concatenate(parts), carry.history, (strides.stance, footings))
    carry = Carry(jax.tree.map(lambda x: x[taken], strides), jax.tree.map(lambda x: x[taken : taken + MARGIN], feet))

    start = now - MARGIN
    frames = jnp.arange(end - start)
    first, last = (bound - MEMORY - start for bound in (beginning(config, window), window.last))
    known = jnp.clip(frames, first, last)

    def continued(values: Array) -> Array:
        """Before the track's start the motion is reflected, so that smoothing leaves its first velocity as it is."""
        early = (frames < first).reshape(-1, *[1] * (values.ndim - 1))
        values = values[jnp.minimum(first + jnp.abs(frames - first), jnp.minimum(last + HORIZON, frames[-1]))]
        return jnp.where(early, 2 * values[known] - values, values)

    guessed = guess.qpos.at[:, 3:7].set(rotations.continuous(guess.qpos[:, 3:7]))[start:end]
    posed = jax.tree.map(lambda values: values[start:end], guess.pose)
    body = Guessed(guessed, posed.joints, kinematics.centre_of_mass(posed))
    body, (stance, footing) = jax.tree.map(continued, (body, feet))
    stance = stance._replace(swinging=feet[0].swinging[jnp.maximum(frames, first)])
    sensors, about = seen.sensors.at(np.s_[start:end]), steps.at(MEMORY + start + known)
    return carry, Plan(assemble(body, stance, footing, sensors, about, known, seen.age[start:end]), guessed)
