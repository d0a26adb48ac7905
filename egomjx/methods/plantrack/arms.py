"""Puts a plan's hands on their trackers, and keeps its forearms out of the trunk."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.kinematics import Pose
from egomjx.estimation.filters import denoise, dilate, rate, smooth
from egomjx.estimation.sensors import JointSensors
from egomjx.methods.plantrack.inverse_kinematics import ARMS, solve, with_rotations, within_ranges

DOUBT = (0.2, 0.4)  # m from the guessed hand, between which a tracker is believed less and then not at all,
DOUBT_FRAMES = 2.0  # and as much further as that hand goes in this many frames: the guess cuts a quick swing short.
GUESS_SMOOTHING, TRACKER_SMOOTHING = 1.2, 0.8  # Frames.
COASTING = 0.7  # The share of the correction to a forecast hand's velocity that lasts into each next frame.

EASY_REACH = 0.5  # m from the shoulder, past which the collar helps the wrist on.
MOST_SHRUG = 0.7  # rad

ROOM = 0.015  # m that is kept between a forearm and the trunk, since the simulated arm is a little off its plan.
SWIVELS = np.radians(np.linspace(-60, 60, 9))  # Of an elbow, about the line from the shoulder to the wrist.
DEPTH_FOR_A_RADIAN = 0.04  # m. An elbow swivels a radian from its guess to come this far out of the trunk.

_SHOULDERS, _ELBOWS, _WRISTS = ARMS
_COLLARS = skeleton.PARENTS[_SHOULDERS]
_TRUNK = skeleton.bodies("pelvis", "spine1", "spine2", "spine3")
_CAPSULES = [skeleton.SHAPES[body] for body in _TRUNK]  # Each lies along its body's Y.
_RADII, _HALF_WIDTHS = np.array([shape.size[:2] for shape in _CAPSULES]).T
_CENTRES = np.array([shape.position for shape in _CAPSULES])
_FOREARM_RADIUS = skeleton.SHAPES[_ELBOWS[0]].size[0]
_ALONG = np.linspace(0.08, 0.92, 4)[:, None]  # The points of a forearm that are kept out, from the elbow.
_FOREARM_TWISTS, _WRIST_TWISTS = 7 + skeleton.BODY_HINGES[ARMS[1:] - 1, 2]

Qpos = Float[Array, "time 76"]
Points = Float[Array, "time hands=2 3"]


def reach(qpos: Qpos, pose: Pose, hands: JointSensors, known: Int[Array, " time"]) -> Qpos:
    """`pose` is that of `qpos`, and `known` is each frame's nearest one that was recorded."""
    wrists, world_from_wrist = _targets(pose, hands, known)
    qpos = _shrugged(qpos, pose, wrists)
    qpos = solve(qpos, kinematics.forward(qpos), ARMS, wrists, world_from_wrist)
    pose, wrists = _out_of_trunk(kinematics.forward(qpos))
    return solve(_pronated(qpos, pose, world_from_wrist), pose, ARMS, wrists, world_from_wrist)


def _targets(pose: Pose, hands: JointSensors, known: Int[Array, " time"]) -> tuple[Points, Array]:
    """Closes the gap between each wrist and its tracker, fading in and out so that nothing jumps."""
    wrists, world_from_wrist = (field[:, _WRISTS] for field in pose)
    gap, fingers = hands.position - wrists, pose.joints[:, skeleton.HANDS] - wrists
    # A tracker that is not known to be on the wrist may be held in the hand. The guess has decided which.
    along = jnp.sum(gap * fingers, axis=-1) / jnp.sum(fingers**2, axis=-1)
    gap -= ((1 - hands.oriented) * jnp.clip(2 * along - 0.7, 0, 1))[..., None] * fingers
    travel = DOUBT_FRAMES * dilate(jnp.linalg.norm(rate(wrists), axis=-1), 3)
    believed = hands.tracked * jnp.clip((DOUBT[1] + travel - jnp.linalg.norm(gap, axis=-1)) / np.ptp(DOUBT), 0, 1)
    weight = (believed * jnp.maximum(2 * smooth(believed[known], 2.5) - 1, 0))[known, :, None]
    turn = weight * (hands.oriented[..., None] * rotations.difference(hands.world_from_joint, world_from_wrist))[known]
    place = wrists + weight * (gap[known] + _coasting(wrists, hands.position, believed, known))
    place = weight * denoise(place, TRACKER_SMOOTHING) + (1 - weight) * denoise(place, GUESS_SMOOTHING)
    return place, rotations.multiply(rotations.from_rotvec(denoise(turn, TRACKER_SMOOTHING)), world_from_wrist)


def _coasting(wrists: Points, trackers: Points, believed: Float[Array, "time hands=2"], known: Array) -> Points:
    """Added to the forecast wrists, it starts them at their trackers' velocity, which is truer than the guess's."""
    last = known[-1]
    before, after = jnp.maximum(last - 1, known[0]), jnp.minimum(last + 1, len(known) - 1)
    measured = (last > before) * jnp.asarray(believed)[before, :, None]
    trackers, wrists = jnp.asarray(trackers), jnp.asarray(wrists)
    lacking = measured * (trackers[last] - trackers[before] - wrists[after] + wrists[last])
    ahead = jnp.maximum(jnp.arange(len(known)) - last, 0)[:, None, None]
    return lacking * (1 - COASTING**ahead) / (1 - COASTING)


def _shrugged(qpos: Qpos, pose: Pose, wrists: Points) -> Qpos:
    """Turns each collar towards a wrist that its arm alone cannot reach."""
    collar, arm = pose.joints[:, _SHOULDERS] - pose.joints[:, _COLLARS], wrists - pose.joints[:, _SHOULDERS]
    lacking = smooth(jnp.maximum(jnp.linalg.norm(arm, axis=-1, keepdims=True) - EASY_REACH, 0), 1)
    angle = MOST_SHRUG * jnp.tanh(lacking / (MOST_SHRUG * np.linalg.norm(skeleton.OFFSETS[_SHOULDERS[0]])))
    turn = rotations.from_rotvec(angle * jnp.cross(rotations.normalize(collar), rotations.normalize(arm)))
    chest, world_from_collar = (pose.world_from_body[:, bodies] for bodies in (skeleton.PARENTS[_COLLARS], _COLLARS))
    local = rotations.multiply(rotations.inverse(chest), rotations.multiply(turn, world_from_collar))
    return with_rotations(qpos, _COLLARS, local)


def _way_out(pose: Pose, elbows: Array, wrists: Points) -> Float[Array, "... time hands=2 along 3"]:
    """For points along each forearm: the shortest move out of the part of the trunk that they are deepest in."""
    points = elbows[..., None, :] + _ALONG * (wrists - elbows)[..., None, :]
    turns = pose.world_from_body[:, None, None, _TRUNK]
    across = rotations.rotate(turns, rotations.Y)
    away = points[..., None, :] - pose.joints[:, None, None, _TRUNK] - rotations.rotate(turns, _CENTRES)
    away -= across * jnp.clip(jnp.sum(away * across, axis=-1), -_HALF_WIDTHS, _HALF_WIDTHS)[..., None]
    distance = jnp.linalg.norm(away, axis=-1, keepdims=True) + 1e-6
    depth = jnp.maximum((_RADII + _FOREARM_RADIUS + ROOM)[:, None] - distance, 0)
    return depth.max(axis=-2) * rotations.normalize(jnp.sum((depth + 1e-6) * away / distance, axis=-2))


def _out_of_trunk(pose: Pose) -> tuple[Pose, Points]:
    """The pose with its upper arms swivelled, and the wrists moved out for whatever no swivel can mend."""
    shoulders, elbows, wrists = (pose.joints[:, joints] for joints in ARMS)
    line = rotations.normalize(wrists - shoulders)

    def swivelled(angle: Array | np.ndarray) -> tuple[Array, Array]:
        turn = rotations.from_rotvec(angle[..., None] * line)
        return turn, shoulders + rotations.rotate(turn, elbows - shoulders)

    tried = SWIVELS[:, None, None]
    depth = jnp.linalg.norm(_way_out(pose, swivelled(tried)[1], wrists), axis=-1).max(axis=-1)
    # Costs are smoothed before the choice too, or an elbow would flick between two ways out.
    cost = smooth(jnp.moveaxis(depth / DEPTH_FOR_A_RADIAN + tried**2, 0, -1), 1)
    turn, elbows = swivelled(smooth(jax.nn.softmax(-cost / 0.06) @ SWIVELS, 1))
    ways = _way_out(pose, elbows, wrists)
    deepest = jnp.take_along_axis(ways, jnp.linalg.norm(ways, axis=-1).argmax(axis=-1)[..., None, None], axis=-2)
    turns = pose.world_from_body.at[:, _SHOULDERS].set(rotations.multiply(turn, pose.world_from_body[:, _SHOULDERS]))
    return pose._replace(world_from_body=turns), wrists + denoise(deepest[..., 0, :], 1)


def _pronated(qpos: Qpos, pose: Pose, world_from_wrist: Array) -> Qpos:
    """Gives the forearm the twist that is more than the wrist has room for."""
    local = rotations.multiply(rotations.inverse(pose.world_from_body[:, _ELBOWS]), world_from_wrist)
    twist = 2 * jnp.arctan(local[..., 2] * jnp.sign(local[..., 0]) / (jnp.abs(local[..., 0]) + 1e-6))
    easy = 0.5 * skeleton.HINGE_RANGES[_WRIST_TWISTS - 7, 1]
    return within_ranges(qpos.at[:, _FOREARM_TWISTS].add(smooth(twist - jnp.clip(twist, -easy, easy), 1)))
