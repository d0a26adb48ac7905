"""What the temporal convolutional network sees of each frame, in the heading of that frame's head.

A window's frames are known from `first` to `last`. For HORIZON frames after that, the head is taken to carry on as it
was going and the network is told so. It learns to forecast the body there, so one network serves every delay.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.arrays import Array, namespace
from egomjx.control import features
from egomjx.control.features import POINT, TURN, Feature, per_body, turned, vector
from egomjx.estimation.filters import neighbours, rate
from egomjx.estimation.sensors import WALKING_HEIGHT, JointSensors, Sensors
from egomjx.motion.head import TRACKED_JOINTS, HeadTrack
from egomjx.motion.motion import FPS
from egomjx.motion.scene import OBSTACLE

HORIZON = 16
"""The controller's look-ahead, and a little more for smoothing."""

SPANS = np.array([-64, -24, -8, 8, 20])
"""The head is averaged over this many frames before and after. A body that stands follows its head's mean."""

MEMORY = int(-SPANS[0])

COASTING = np.array([30.0, 30.0, 3.0])  # Frames in which an extrapolated head loses its velocity, on each axis.

_AT_REST = kinematics.forward(kinematics.REST_QPOS).joints[TRACKED_JOINTS] * rotations.Z


class Window(NamedTuple):
    sensors: Sensors
    """With a leading axis over time. Outside the known frames they may hold anything."""

    first: Int[Array, ""]
    """Negative if the track began before the window."""

    last: Int[Array, ""]


class Observation(NamedTuple):
    """Each frame of a window, in the world frame."""

    sensors: Sensors
    velocity: Float[Array, "... 3"]

    acceleration: Float[Array, "... 3"]
    """Its bob tells when a foot lands, and its sway which one."""

    spin: Float[Array, "... 3"]
    hand_velocity: Float[Array, "... hands=2 3"]
    tracker_velocity: Float[Array, "... trackers=3 3"]
    mean_offset: Float[Array, "... spans 3"]
    mean_facing: Float[Array, "... spans 2"]
    slope: Float[Array, "..."]

    age: Float[Array, "..."]
    """Frames since the first known one."""

    ahead: Float[Array, "..."]
    """Frames since the last known one, or 0."""

    def at(self, frames: Array | slice) -> "Observation":
        return jax.tree.map(lambda values: values[frames], self)


def _extrapolated(window: Window) -> Sensors:
    sensors, first, last = window
    frames = jnp.arange(len(sensors.joint))
    held = sensors.at(nearest := jnp.clip(frames, first, last))
    beyond, inner = (frames - nearest)[:, None], jnp.clip(nearest + jnp.where(frames < first, 2, -2), first, last)
    velocity = (held.joint - sensors.joint[inner]) / jnp.maximum(jnp.abs(nearest - inner), 1)[:, None]
    shift = velocity * COASTING * -jnp.expm1(-jnp.abs(beyond) / COASTING)
    hands = held.hands._replace(position=held.hands.position + shift[:, None])
    trackers = held.trackers.moved(shift[:, None] * np.array([[1], [0], [0]]))  # The feet may well be planted.
    return held._replace(joint=held.joint + shift, hands=hands, trackers=trackers)


def _velocity(sensors: JointSensors, origin: Array | float) -> Float[Array, "time joints 3"]:
    steadily_tracked = neighbours(sensors.tracked, np.array([-1, 0, 1])).min(axis=1)
    return rate(sensors.position - origin) * FPS * steadily_tracked[..., None]


def _means(values: Float[Array, "time size"]) -> Float[Array, "time spans size"]:
    totals = jnp.cumsum(values - values[0], axis=0)
    frames = np.arange(len(values))[:, None]
    ends = np.clip(frames + SPANS, 0, len(values) - 1)
    return values[0] + (totals[ends] - totals[:, None]) / np.where(ends == frames, 1, ends - frames)[..., None]


def observe(window: Window) -> Observation:
    """The first MEMORY frames are there only to be averaged over."""
    sensors, frames = _extrapolated(window), jnp.arange(len(window.sensors.joint))
    joint = sensors.joint
    around, turns = neighbours(joint, np.array([-2, 2])), neighbours(sensors.world_from_head, np.array([-1, 1]))
    heading = rotations.heading(sensors.world_from_head)
    return Observation(
        sensors=sensors,
        velocity=rate(joint) * FPS,
        acceleration=(around - joint[:, None]).sum(axis=1) * (FPS / 2) ** 2,
        spin=rotations.difference(turns[:, 1], turns[:, 0]) * FPS / 2,
        hand_velocity=_velocity(sensors.hands, joint[:, None]),
        tracker_velocity=_velocity(sensors.trackers, 0),
        mean_offset=_means(joint) - joint[:, None],
        mean_facing=_means(jnp.stack([jnp.cos(heading), jnp.sin(heading)], axis=-1)),
        slope=rate(sensors.ground) * FPS,
        age=1.0 * (frames - window.first),
        ahead=1.0 * jnp.maximum(frames - window.last, 0),
    )


def _features(seen: Observation, trackers: bool) -> list[Feature]:
    """For one frame, scaled to about 1."""
    xp, (joint, world_from_head, hands, _, ground, nearest) = namespace(seen.velocity), seen.sensors
    heading = rotations.heading(world_from_head)
    heading_from_world = rotations.about(rotations.Z, -heading)

    def local(vectors: Array) -> Array:
        return rotations.rotate(heading_from_world, vectors)

    def per_hand(name: str, values: Array, signs: tuple[int, ...], mask: Array = hands.tracked) -> Feature:
        return per_body(name, values * mask[:, None], skeleton.WRISTS, signs)

    def wrist_axis(axis: np.ndarray) -> Array:
        return local(rotations.rotate(hands.world_from_joint, axis))

    # An obstacle is passed by the head's own path, and no captured clip has one.
    heeded = 1.0 * (np.arange(len(nearest.presence)) != OBSTACLE)
    nearest = nearest._replace(presence=nearest.presence * heeded, top=nearest.top * heeded)
    nearest = nearest._replace(edge=nearest.edge * heeded[:, None], centre=nearest.centre * heeded[:, None])
    height, facing = joint[2] - ground - WALKING_HEIGHT, turned(seen.mean_facing, -heading) - np.array([1, 0])
    return [
        vector("head_height", xp.stack([3 * height, xp.tanh(12 * height)]), [1]),
        vector("head_up", 2 * (rotations.rotate(rotations.inverse(world_from_head), rotations.Z) - rotations.Z), POINT),
        vector("head_velocity", xp.arcsinh(local(seen.velocity) * np.array([2.5, 4, 6])), POINT),
        vector("head_acceleration", xp.arcsinh(local(seen.acceleration)), POINT),
        vector("head_spin", xp.arcsinh(1.5 * local(seen.spin)), TURN),
        vector("mean_offset", xp.arcsinh(local(seen.mean_offset) * np.array([6, 8, 15])), POINT),
        vector("mean_facing", 2.5 * facing, [1, -1]),
        per_hand("hand_tracked", np.ones((2, 1)), (1,)),
        per_hand("hand_position", 4 * (local(hands.position - joint) + 0.5 * rotations.Z), POINT),
        per_hand("hand_velocity", xp.arcsinh(2 * local(seen.hand_velocity)), POINT),
        per_hand("hand_oriented", np.ones((2, 1)), (1,), hands.oriented),
        per_hand("wrist_x", wrist_axis(rotations.X), POINT, hands.oriented),
        per_hand("wrist_y", wrist_axis(rotations.Y), TURN, hands.oriented),
        vector("slope", 3 * seen.slope, [1]),
        *nearest.features(heading),
        vector("youth", 2 * xp.exp(-xp.maximum(seen.age, 0) / np.array([3, 15])), [1]),
        vector("ahead", xp.stack([2 * xp.minimum(seen.ahead, 1), seen.ahead / 6]), [1]),
        *(_tracker_features(seen, heading_from_world) if trackers else []),
    ]


def _tracker_features(seen: Observation, heading_from_world: Float[Array, "4"]) -> list[Feature]:
    """All are 0 for a tracker that is absent. They come last, so that weights without them are a part of these."""
    xp, (position, world_from_joint, tracked, oriented) = namespace(seen.velocity), seen.sensors.trackers
    heading_from_joint = rotations.multiply(heading_from_world, world_from_joint)
    under_head = xp.append(seen.sensors.joint[:2], seen.sensors.ground)
    place, velocity = rotations.rotate(heading_from_world, xp.stack([position - under_head, seen.tracker_velocity]))

    def per_tracker(name: str, values: Array, signs: tuple[int, ...], mask: Array = tracked) -> Feature:
        return per_body(f"tracker_{name}", values * mask[:, None], TRACKED_JOINTS, signs)

    return [
        per_tracker("tracked", np.ones((3, 1)), (1,)),
        per_tracker("position", 5 * (place - _AT_REST), POINT),
        per_tracker("lift", xp.tanh(20 * (place - _AT_REST)[:, 2:]), (1,)),
        per_tracker("velocity", xp.arcsinh(3 * velocity), POINT),
        per_tracker("speed", xp.tanh(3 * xp.linalg.norm(velocity, axis=-1, keepdims=True)), (1,)),
        per_tracker("oriented", np.ones((3, 1)), (1,), oriented),
        per_tracker("x", 2 * (rotations.rotate(heading_from_joint, rotations.X) - rotations.X), POINT, oriented),
        per_tracker("y", 2 * (rotations.rotate(heading_from_joint, rotations.Y) - rotations.Y), TURN, oriented),
    ]


def inputs(seen: Observation, trackers: bool) -> Float[Array, "time inputs"]:
    return jax.vmap(lambda frame: features.join(_features(frame, trackers)))(seen)


_still = Sensors.of(HeadTrack(np.zeros((1, 3)), rotations.IDENTITY[None]), None).at(0)
_shapes = ((3,), (3,), (3,), (2, 3), (3, 3), (len(SPANS), 3), (len(SPANS), 2), (), (), ())
_examples = {each: _features(Observation(_still, *map(np.zeros, _shapes)), each) for each in (False, True)}

MIRRORS = {trackers: features.joint_mirror(example) for trackers, example in _examples.items()}
LAYOUTS = {trackers: features.layout(example) for trackers, example in _examples.items()}
"""Each without the trackers and with them."""
