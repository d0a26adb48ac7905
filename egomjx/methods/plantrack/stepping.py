"""The recurrent policy that turns the guessed feet, which glide, into steps."""

from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, legs, rotations, skeleton
from egomjx.body.arrays import Array, namespace
from egomjx.control import features
from egomjx.control.features import POINT, Feature, turned, vector
from egomjx.estimation import footsteps, gait
from egomjx.estimation.footsteps import Command, Stride, per_foot
from egomjx.estimation.gait import Footing, Stance, wrapped
from egomjx.estimation.sensors import WALKING_HEIGHT
from egomjx.learn.networks import SymmetricMLP
from egomjx.methods.plantrack import networks
from egomjx.methods.plantrack.config import PlannerConfig
from egomjx.methods.plantrack.networks import Guess
from egomjx.methods.plantrack.observation import Observation
from egomjx.motion.motion import FPS

FORESEEN = np.array([0, 1, 3, 5, 8, 12])
"""The frames from now at which the policy sees the guess."""

SLACK = 0.06  # m from its guess, within which a planted foot is in no hurry to lift.
LAG_KEPT = 0.7  # Of a tracked foot's distance from its tracker, from one frame to the next.


class Preview(NamedTuple):
    """What the guess says of one frame and those just after it, in the world frame."""

    heading: Float[Array, "..."]
    head: Float[Array, "... foreseen 3"]
    head_acceleration: Float[Array, "... foreseen 3"]
    pelvis: Float[Array, "... foreseen 2"]
    ground: Float[Array, "... foreseen"]
    balls: Float[Array, "... foreseen feet=2 2"]
    foot_heading: Float[Array, "... foreseen feet=2"]
    swing_logit: Float[Array, "... foreseen feet=2"]
    footing: Footing
    on_the_floor: Float[Array, "..."]

    tracked: Float[Array, "... feet=2"]
    """1 for a foot that is to go where its tracker does."""

    @classmethod
    def of(cls, guess: Guess, seen: Observation) -> "Preview":
        """For every frame of a window."""
        frames, joints, ground = np.arange(len(guess.qpos)), guess.pose.joints, seen.sensors.ground
        later = jnp.minimum(frames[:, None] + FORESEEN, jnp.max(frames * networks.valid(seen)))
        foot_heading, tilt = gait.heading_and_tilt(guess.pose.world_from_body[:, legs.ANKLES])
        clearance = jnp.maximum(gait.foot_clearance(guess.pose) - ground[:, None], 0)
        return cls(
            heading=rotations.heading(guess.qpos[:, 3:7]),
            head=joints[later, skeleton.HEAD],
            head_acceleration=seen.acceleration[later],
            pelvis=joints[later, 0, :2],
            ground=ground[later],
            balls=joints[:, legs.TOES, :2][later],
            foot_heading=foot_heading[later],
            swing_logit=guess.swing_logit[later],
            footing=Footing(tilt, guess.qpos[:, 7 + gait.TOE_HINGES], clearance),
            on_the_floor=networks.on_the_floor(guess.pose, ground),
            tracked=seen.sensors.trackers.tracked[:, 1:],
        )

    def stance(self) -> Stance:
        """One frame's guess taken as it is. This is where an estimate starts."""
        # A body with no foot down would start by dropping.
        swinging = 1.0 * (self.swing_logit[0] > 0) * (self.swing_logit[0] >= jnp.minimum(self.swing_logit[0].max(), 2))
        velocity = swinging[:, None] * (self.balls[1] - self.balls[0]) * FPS
        # A foot that is about to change has been as it is for longer than one that is not.
        held = 0.1 + 0.25 * jnp.abs(jax.nn.sigmoid(self.swing_logit[3]) - swinging)
        return Stance(self.balls[0], velocity, self.foot_heading[0], swinging, held)


def _features(stance: Stance, preview: Preview) -> list[Feature]:
    xp, heading, head = namespace(stance.balls), preview.heading, preview.head[0]
    heading_from_world, footing = rotations.about(rotations.Z, -heading), preview.footing
    path = rotations.rotate(heading_from_world, preview.head[1:] - head) * FPS / FORESEEN[1:, None]
    return [
        vector("head_height", 4 * (head[2] - preview.ground[0] - WALKING_HEIGHT), [1]),
        vector("head_path", xp.arcsinh(path * np.array([2, 4, 5])), POINT),
        vector("head_acceleration", xp.arcsinh(rotations.rotate(heading_from_world, preview.head_acceleration)), POINT),
        vector("pelvis", 8 * turned(preview.pelvis[::2] - stance.balls.mean(axis=0), -heading), [1, -1]),
        vector("ground", 10 * (preview.ground[2:] - preview.ground[0]), [1]),
        per_foot("guessed_balls", 2 * xp.arcsinh(4 * turned(preview.balls - stance.balls, -heading)), 1, -1),
        per_foot("guessed_velocity", FPS * turned(preview.balls[1] - preview.balls[0], -heading), 1, -1),
        per_foot("guessed_swinging", 2 * xp.tanh(preview.swing_logit / 4), 1),
        per_foot("guessed_foot_heading", 3 * wrapped(preview.foot_heading[::2] - stance.foot_heading), -1),
        per_foot("guessed_tilt", 3 * footing.tilt, -1, 1),
        per_foot("guessed_clearance", xp.arcsinh(30 * footing.clearance), 1),
        *footsteps.stance_features(stance, head, heading),
    ]


_shapes = ((len(FORESEEN), *shape) for shape in ((3,), (3,), (2,), (), (2, 2), (2,), (2,)))
_preview = Preview._make([np.zeros(()), *map(np.zeros, _shapes), footsteps.FLAT, np.zeros(()), np.zeros(2)])
_example = _features(footsteps.STILL, _preview)
MIRROR, LAYOUT = features.joint_mirror(_example), features.layout(_example)


def network(config: PlannerConfig) -> nn.Module:
    return SymmetricMLP(config.stepping_hidden, MIRROR, features.joint_mirror(footsteps.OUTPUTS), output_gain=0.1)


def command(config: PlannerConfig, weights: Any, stance: Stance, preview: Preview) -> Command:
    """The network corrects the guess, so a kick that the guess has seen needs no learning twice."""
    outputs = jnp.asarray(network(config).apply(weights, features.join(_features(stance, preview))))
    said = footsteps.command(features.split(0.5 * outputs, footsteps.OUTPUTS), stance, preview.heading)
    return said._replace(
        footing=jax.tree.map(jnp.add, said.footing, preview.footing),
        ball_velocity=said.ball_velocity + FPS * (preview.balls[1] - preview.balls[0]),
        foot_turn_rate=said.foot_turn_rate + FPS * wrapped(preview.foot_heading[1] - preview.foot_heading[0]),
    )


def stride(config: PlannerConfig, weights: Any, now: Stride, preview: Preview) -> tuple[Stride, Footing]:
    """One frame at the policy's own timing. Gives the next frame's stride, and this one's footing."""
    said = command(config, weights, now.stance, preview)
    stance, odds = footsteps.stride(now, said, preview.balls, SLACK, preview.heading)
    # The feet of a body on the floor bear no weight, and go where they are guessed to be.
    pull = 0.3 * preview.on_the_floor
    balls = stance.balls + pull * (preview.balls[1] - stance.balls)
    foot_heading = stance.foot_heading + pull * wrapped(preview.foot_heading[1] - stance.foot_heading)
    stepped = Stride(stance._replace(balls=balls, foot_heading=foot_heading), odds), said.footing
    followed = Stride(_followed(now.stance, preview), jnp.zeros(2)), preview.footing
    return jax.tree.map(lambda own, other: jnp.where(preview.tracked > 0, other.T, own.T).T, stepped, followed)


def _followed(stance: Stance, preview: Preview) -> Stance:
    """The next stance of feet that are tracked. One whose tracker has just come back is eased over to it."""
    balls = preview.balls[1] + LAG_KEPT * (stance.balls - preview.balls[0])
    turn = wrapped(preview.foot_heading[1] - preview.foot_heading[0])
    turn += (1 - LAG_KEPT) * wrapped(preview.foot_heading[0] - stance.foot_heading)
    swinging = 1.0 * (preview.swing_logit[1] > 0)
    held = footsteps.held(stance, swinging)
    return Stance(balls, (balls - stance.balls) * FPS, stance.foot_heading + turn, swinging, held)


def on_trackers(guess: Guess, seen: Observation) -> Guess:
    """The guess with its feet alone moved onto their trackers. A forecast foot keeps the last known correction."""
    frames, (joints, turns) = jnp.arange(len(seen.age)), guess.pose
    known = frames - seen.ahead.astype(int)
    position, world_from_foot, tracked, oriented = (field[:, 1:] for field in seen.sensors.trackers)
    gap = tracked[..., None] * (position - joints[:, legs.ANKLES])
    turn = rotations.from_rotvec(oriented[..., None] * rotations.difference(world_from_foot, turns[:, legs.ANKLES]))
    ankles, feet = joints[:, legs.ANKLES] + gap[known], np.stack([legs.ANKLES, legs.TOES])
    turns = turns.at[:, feet].set(rotations.multiply(turn[known, None], turns[:, feet]))
    toes = ankles + rotations.rotate(turns[:, legs.ANKLES], skeleton.OFFSETS[legs.TOES])
    return guess._replace(pose=kinematics.Pose(joints.at[:, feet].set(jnp.stack([ankles, toes], axis=1)), turns))
