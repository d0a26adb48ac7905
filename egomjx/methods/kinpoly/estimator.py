"""A trained kinematic policy, run over a whole head track."""

from dataclasses import asdict, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Array, Float

from egomjx.body import rotations
from egomjx.learn.checkpoint import Checkpoint
from egomjx.methods import saved
from egomjx.methods.kinpoly import cues, policy
from egomjx.methods.kinpoly.assemble import assemble
from egomjx.methods.kinpoly.config import EstimatorConfig
from egomjx.methods.kinpoly.cues import Cues
from egomjx.methods.kinpoly.gait import LONGEST_HOLD, Posture, Stance
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion

CHUNK = 120  # Frames in one compiled call, so that tracks of every length share one program.

# A foot switches once the odds of its doing so have added up to about even. Old odds fade, so that the small ones of
# standing still never amount to a step.
URGE_TO_SWITCH = 0.5
URGE_KEPT = 0.9

NECK_TWIST = np.radians(100)  # The pelvis is never let turn further from the gaze than this,
LEG_TWIST = np.radians(70)  # nor a foot further from the pelvis.


@struct.dataclass
class Estimator:
    """Turns a head track into target poses for the controller."""

    config: EstimatorConfig = struct.field(pytree_node=False)
    start: Any
    step: Any

    def poses(self, head: HeadTrack) -> list[Motion]:
        """Kinematic motions: one for each stretch of the track between its breaks."""
        estimator: Estimator = jax.device_put(self)
        stretches = [slice(*ends) for ends in pairwise([0, *head.breaks, len(head)])]
        parts = [replace(head, position=head.position[s], world_from_head=head.world_from_head[s]) for s in stretches]
        return [estimator._walk(part) for part in parts]

    def _walk(self, head: HeadTrack) -> Motion:
        # Single precision would lose the steps of a track whose origin is kilometres away.
        track, origin = Cues.of(head), cues.head_joint(head)[0] * [1, 1, 0]
        track = track._replace(joint=track.joint - origin)
        state, chunks = _first_stance(self, track.windows(np.array(0))), []
        for first in range(0, len(head), CHUNK):
            state, chunk = _run_chunk(self, state, track.windows(np.minimum(first + np.arange(CHUNK), len(head) - 1)))
            chunks.append(chunk)
        stance, posture = jax.tree.map(lambda *parts: np.concatenate(parts, dtype=float)[: len(head)], *chunks)
        return assemble(stance._replace(balls=stance.balls + origin[:2]), posture, head)

    def to_checkpoint(self) -> Checkpoint:
        description = saved.describe("kinpoly", asdict(self.config), policy.LAYOUT)
        return Checkpoint(description, {"start": self.start, "step": self.step})

    @classmethod
    def load(cls, path: str | Path | None = None) -> "Estimator":
        """From a checkpoint or a run's folder. Without one, the shipped weights."""
        checkpoint = saved.read("kinpoly", path)
        config = saved.network_config(checkpoint, EstimatorConfig, policy.LAYOUT)
        saved.check_shapes(checkpoint, "start", policy.start_network(config), policy.START_INPUTS)
        saved.check_shapes(checkpoint, "step", policy.step_network(config), len(policy.STEP_INPUTS))
        return cls(config, checkpoint.weights["start"], checkpoint.weights["step"])


_State = tuple[Stance, Float[Array, " feet=2"]]
"""With each foot's urge to switch."""


@jax.jit
def _first_stance(estimator: Estimator, window: Cues) -> _State:
    stances, logits = policy.guess(estimator.config, estimator.start, window)
    best: Stance = jax.tree.map(lambda values: values[logits.argmax()], stances)
    swinging = (best.swinging > 0.5).astype(jnp.float32)
    return best._replace(swinging=swinging, held=jnp.clip(best.held, 0, LONGEST_HOLD)), jnp.zeros(2)


@jax.jit
def _run_chunk(estimator: Estimator, state: _State, windows: Cues) -> tuple[_State, tuple[Stance, Posture]]:
    def step(state: _State, window: Cues) -> tuple[_State, tuple[Stance, Posture]]:
        stance, urge = _untwisted(state[0], window), state[1]
        intent = policy.intend(estimator.config, estimator.step, stance, window)
        odds = jax.nn.sigmoid(intent.switch_logit)
        urge = URGE_KEPT * urge + odds
        # When either foot might go, the keener one does, and the other's urge is spent with it.
        switches = (urge > URGE_TO_SWITCH) & ((jnp.arange(2) == urge.argmax()) | (odds > URGE_TO_SWITCH))
        urge = jnp.where(switches | (switches.any() & (stance.swinging[0] == stance.swinging[1])), 0, urge)
        swinging = jnp.where(switches, 1 - stance.swinging, stance.swinging)
        return (policy.advance(stance, intent, swinging), urge), (stance, intent.posture)

    return jax.lax.scan(step, state, windows)


def _untwisted(stance: Stance, window: Cues) -> Stance:
    twist = rotations.heading(cues.now(window).world_from_head) - stance.heading
    twist = (twist + np.pi) % (2 * np.pi) - np.pi
    heading = stance.heading + twist - jnp.clip(twist, -NECK_TWIST, NECK_TWIST)
    feet = jnp.clip(stance.foot_heading, heading - LEG_TWIST, heading + LEG_TWIST)
    return stance._replace(heading=heading, foot_heading=feet)
