"""From the guessed body and the stepped feet to the plan, whose head and hands are where they were recorded."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from egomjx.body import kinematics, legs, rotations, skeleton
from egomjx.estimation import gait, terrain
from egomjx.estimation.filters import denoise, dilate, smooth
from egomjx.estimation.gait import TOE_HINGES, Footing, Stance
from egomjx.estimation.sensors import Sensors
from egomjx.methods.plantrack import arms
from egomjx.methods.plantrack.balance import weight_shift
from egomjx.methods.plantrack.inverse_kinematics import LEGS, solve, with_rotations, within_ranges
from egomjx.methods.plantrack.networks import on_the_floor
from egomjx.motion.scene import CHAIR, Scene

LEAST_LIFT = 0.035  # m. A swinging foot that skims the floor trips the simulated body.
REACH = legs.length(0)
MOST_DROP = 0.04  # m. For a foot further off than this lets it reach, the leg points at it instead.
MOST_RISE = 0.015  # m, of the pelvis of a body that stands.
HEDGE = 0.004  # m by which the network shortens a straight leg, as it allows for bent ones.
MOST_LIFT = 0.15  # m, by which a body that lies in the floor is raised out of it.
SINK = 0.04  # m, by which a seated plan is lowered into its seat. Level with it, the body would bear its own weight.
SETTLING = 15  # Frames over which a track that starts seated sinks. A body that starts in its seat is thrown out.

SMOOTHING = 1.2  # Frames, for the body and for the path of the pelvis.
MASS_MOVED = 0.6  # How far the centre of mass goes when the pelvis swings a metre under the head,
MASS_MOVED_BY_FOOT = 0.07  # and when a foot does.

_CHEST, _NECK = skeleton.bodies("spine3", "neck")
_BEARING = np.concatenate([skeleton.bodies("pelvis", "spine3", "head"), legs.KNEES, skeleton.FEET])

Qpos = Float[Array, "time 76"]


class Guessed(NamedTuple):
    qpos: Qpos
    joints: Float[Array, "time 24 3"]

    centre: Float[Array, "time 3"]
    """Of mass."""


def assemble(
    guess: Guessed,
    stance: Stance,
    footing: Footing,
    sensors: Sensors,
    steps: Scene,
    known: Int[Array, " time"],
    age: Float[Array, " time"],
) -> Qpos:
    """`known` is each frame's nearest one that was recorded, and `age` counts the frames since the first."""
    sink = SINK * smooth(_seated(guess, sensors), 3) * jnp.clip(age / SETTLING, 0, 1)
    head = guess.joints[:, skeleton.HEAD] - sink[:, None] * rotations.Z
    qpos, pose = _hang(_balanced(guess, stance, sensors.ground), head, sensors.world_from_head)
    low = smooth(on_the_floor(pose, sensors.ground), 3)[:, None]
    qpos += (1 - low) * (_stand(qpos, pose, stance, footing, steps) - qpos)
    pose = kinematics.forward(qpos)
    sunk = jnp.clip(-kinematics.clearance(pose)[:, _BEARING].min(axis=-1), 0, MOST_LIFT)
    lift = low * smooth(dilate(sunk, 2), 2)[:, None] * rotations.Z
    pose = pose._replace(joints=pose.joints + lift[:, None])
    return arms.reach(qpos.at[:, :3].add(lift), pose, sensors.hands, known)


def _seated(guess: Guessed, sensors: Sensors) -> Float[Array, " time"]:
    """From 0 to 1, as the pelvis comes over a chair and down to it."""
    nearest, pelvis = sensors.nearest, guess.joints[:, 0]
    apart = jnp.linalg.norm(sensors.joint[:, :2] + nearest.centre[:, CHAIR] - pelvis[:, :2], axis=-1)
    above = pelvis[:, 2] - nearest.top[:, CHAIR]
    return nearest.presence[:, CHAIR] * jnp.clip((0.5 - apart) / 0.1, 0, 1) * jnp.clip((0.27 - above) / 0.06, 0, 1)


def _balanced(guess: Guessed, stance: Stance, ground: Float[Array, " time"]) -> Qpos:
    """Swings the pelvis under the head, until the weight is on the feet. A body that sits or crouches is left."""
    moved = (stance.balls - guess.joints[:, legs.TOES, :2]).sum(axis=1)
    centre = guess.centre[:, :2] + MASS_MOVED_BY_FOOT * moved
    upright = jnp.clip((guess.qpos[:, 2] - ground - 0.6) / 0.15, 0, 1)[:, None]
    shift = upright * jnp.pad(weight_shift(centre, stance), ((0, 0), (0, 1)))
    hanging = guess.joints[:, 0] - guess.joints[:, skeleton.HEAD]
    swing = jnp.cross(hanging, shift / MASS_MOVED) / jnp.sum(hanging**2, axis=-1, keepdims=True)
    pelvis = rotations.multiply(rotations.from_rotvec(swing), guess.qpos[:, 3:7])
    return guess.qpos.at[:, 3:7].set(pelvis)


def _hang(guess: Qpos, head: Array, world_from_head: Float[Array, "time 4"]) -> tuple[Qpos, kinematics.Pose]:
    """Turns the head as it was recorded, sharing the change with the neck, and hangs the body from it."""
    qpos = smooth(guess.at[:, :3].set(0), SMOOTHING)
    qpos = within_ranges(qpos.at[:, 3:7].set(rotations.normalize(qpos[:, 3:7])))
    turns = kinematics.forward(qpos).world_from_body
    wanted = rotations.normalize(smooth(rotations.continuous(world_from_head), 1))
    share = rotations.from_rotvec(0.4 * rotations.difference(wanted, turns[:, skeleton.HEAD]))
    chain = jnp.stack([turns[:, _CHEST], rotations.multiply(share, turns[:, _NECK]), wanted], axis=1)
    local = rotations.multiply(rotations.inverse(chain[:, :-1]), chain[:, 1:])
    pose = kinematics.forward(qpos := with_rotations(qpos, np.array([_NECK, skeleton.HEAD]), local))
    root = denoise(head - pose.joints[:, skeleton.HEAD], SMOOTHING)
    return qpos.at[:, :3].set(root), pose._replace(joints=pose.joints + root[:, None])


def _ankle_heights(world_from_foot: Float[Array, "time feet=2 4"], toe: Float[Array, "time feet=2"]) -> Array:
    """How far each ankle is above its foot's lowest point."""
    world_from_toe = rotations.multiply(world_from_foot, rotations.about(skeleton.HINGE_AXES[TOE_HINGES], toe))
    joints, turns = (jnp.zeros((len(toe), len(skeleton.BODIES), size)) for size in (3, 4))
    joints = joints.at[:, legs.TOES].set(rotations.rotate(world_from_foot, skeleton.OFFSETS[legs.TOES]))
    turns = turns.at[:, skeleton.FEET].set(jnp.concatenate([world_from_foot, world_from_toe], axis=1))
    return -gait.foot_clearance(kinematics.Pose(joints, turns))


def _standing_tall(guess: kinematics.Pose, leg: Float[Array, "time feet=2 3"], stance: Stance) -> Float[Array, " time"]:
    """How far to raise a pelvis over two planted feet, for the knees to be as straight as they were guessed.

    Near straight, a centimetre of height is 18° of knee. So the angle is matched, and the height left to follow.
    """
    guessed = REACH - jnp.linalg.norm(guess.joints[:, legs.HIPS] - guess.joints[:, legs.ANKLES], axis=-1).max(axis=1)
    spare = REACH - jnp.linalg.norm(leg, axis=-1).max(axis=1)
    standing = (1 - stance.swinging.max(axis=1)) * jnp.clip(2 - guessed / MOST_RISE, 0, 1)
    return smooth(standing * jnp.clip(spare - jnp.maximum(guessed - HEDGE, 0), 0, MOST_RISE), 3)


def _stand(qpos: Qpos, pose: kinematics.Pose, stance: Stance, footing: Footing, steps: Scene) -> Qpos:
    """Solves the legs, lowering the pelvis where a planted foot would be out of reach."""
    heading, toe = smooth(stance.foot_heading, 0.7), smooth(footing.toe, 1)
    world_from_foot = gait.orientation(heading, smooth(footing.tilt, 1))
    balls = terrain.clear_of_steps(steps, stance.balls, heading, stance.swinging)
    support = terrain.support(steps, balls, heading, stance.swinging)
    lift = terrain.airborne(stance.swinging) * jnp.maximum(footing.clearance, LEAST_LIFT) + support
    height = _ankle_heights(world_from_foot, toe) + smooth(lift, 0.8)
    place = smooth(balls, 0.7) - rotations.rotate(world_from_foot, skeleton.OFFSETS[legs.TOES])[..., :2]
    ankles = jnp.concatenate([place, height[..., None]], axis=-1)

    leg = pose.joints[:, legs.HIPS] - ankles
    drop = terrain.pelvis_drop(leg, stance.swinging, REACH, MOST_DROP) - _standing_tall(pose, leg, stance)
    drop = drop[:, None] * rotations.Z

    # A knee turns with its foot.
    swivel = rotations.about(
        rotations.Z, 0.7 * jnp.sin(heading - rotations.heading(pose.world_from_body[:, legs.ANKLES]))
    )
    thighs = rotations.multiply(swivel, pose.world_from_body[:, legs.HIPS])
    pose = kinematics.Pose(pose.joints - drop[:, None], pose.world_from_body.at[:, legs.HIPS].set(thighs))
    return solve(qpos.at[:, :3].add(-drop).at[:, 7 + TOE_HINGES].set(toe), pose, LEGS, ankles, world_from_foot)
