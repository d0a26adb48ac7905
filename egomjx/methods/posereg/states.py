"""A body's state at one frame as a vector, with no place and no heading: what is regressed from a video."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.arrays import Array, namespace
from egomjx.body.snapshot import Snapshot
from egomjx.control import features
from egomjx.control.features import POINT, TURN, per_body, per_hinge, turned, vector
from egomjx.control.goal import AHEAD_BODIES, AHEAD_FRAMES, Goal
from egomjx.estimation.gait import orientation
from egomjx.motion.motion import FPS

_ALL = np.arange(len(skeleton.HINGES))

# Velocities lead to the next frame. They, and how far the controller's bodies go, are in the heading frame.
_PARTS = [
    vector("lift", np.zeros(1), [1]),  # Of the lowest point. From a root's height, a wrong knee would sink a foot.
    vector("tilt", np.zeros(2), [-1, 1]),
    per_hinge("angles", np.zeros(len(_ALL)), _ALL),
    vector("velocity", np.zeros(3), POINT),
    vector("spin", np.zeros(3), TURN),
    per_hinge("rates", np.zeros(len(_ALL)), _ALL),
    per_body("ahead", np.zeros((len(AHEAD_FRAMES), len(AHEAD_BODIES), 3)), AHEAD_BODIES, POINT),
    vector("eye_height", np.zeros(1), [1]),
    vector("head_tilt", np.zeros(2), [-1, 1]),
    vector("head_velocity", np.zeros(3), POINT),  # In the head's own heading frame.
]

MIRROR, LAYOUT = features.joint_mirror(_PARTS), features.layout(_PARTS)
SIZE = len(MIRROR)

States = Float[np.ndarray, "time size"]

Place = Float[Array, "... 3"]
"""A frame on the floor: its x, its y and its heading."""


class Plan(NamedTuple):
    """What a policy is given at each frame."""

    goal: Goal
    """With the pelvis over the origin, heading along x."""

    context: Float[Array, "... width"]
    """The video's summary."""


def parts(states: Float[Array, "... size"]) -> dict[str, Array]:
    return features.split(states, _PARTS)


def joined(**named: Float[np.ndarray, "..."] | float) -> Float[np.ndarray, " size"]:
    """One vector from a value for each part, which is broadcast to its shape. A part that is not named is 0."""
    return np.concatenate([np.broadcast_to(named.get(part.name, 0), part.values.shape).ravel() for part in _PARTS])


def place_of(qpos: Float[Array, "... 76"]) -> Place:
    return namespace(qpos).concatenate([qpos[..., :2], rotations.heading(qpos[..., 3:7])[..., None]], axis=-1)


def composed(place: Place, move: Place) -> Place:
    """Where a move, which is in a place's own frame, leads."""
    return place + namespace(place, move).concatenate([turned(move[..., :2], place[..., 2]), move[..., 2:]], axis=-1)


def placed(qpos: Float[Array, "... 76"], place: Place) -> Float[Array, "... 76"]:
    """A pose that is in a place's frame, in the world's."""
    turn = rotations.multiply(rotations.about(rotations.Z, place[..., 2]), qpos[..., 3:7])
    floor = place[..., :2] + turned(qpos[..., :2], place[..., 2])
    return namespace(qpos, place).concatenate([floor, qpos[..., 2:3], turn, qpos[..., 7:]], axis=-1)


def seen_from(place: Place, qpos: Float[Array, "... 76"], qvel: Float[Array, "... 75"]) -> tuple[Array, Array]:
    """A state that is in the world's frame, in a place's."""
    xp, back = namespace(place, qpos), -place[..., 2]
    origin = xp.concatenate([turned(-place[..., :2], back), back[..., None]], axis=-1)
    return placed(qpos, origin), xp.concatenate([turned(qvel[..., :2], back), qvel[..., 2:]], axis=-1)


def encode(qpos: Float[np.ndarray, "time 76"]) -> States:
    """Of two frames or more. Past the last, the body is taken to go on as it was."""
    pose, frames = kinematics.forward(qpos), np.arange(len(qpos))
    before = np.minimum(frames, len(qpos) - 2)
    heading_from_world, tilt = _unheaded(qpos[:, 3:7])
    qvel = kinematics.velocity(qpos[:-1], qpos[1:], 1 / FPS)
    spin = rotations.difference(qpos[1:, 3:7], qpos[:-1, 3:7]) * FPS
    velocity, spin = (rotations.rotate(heading_from_world[:-1], each)[before] for each in (qvel[:, :3], spin))

    joints, later = pose.joints[:, AHEAD_BODIES], frames[:, None] + AHEAD_FRAMES
    overrun = np.maximum(later - frames[-1], 0)[..., None, None] * (qpos[-1, :3] - qpos[-2, :3]) * [1, 1, 0]
    ahead = joints[np.minimum(later, frames[-1])] + overrun - joints[:, None]
    eyes, (gaze_from_world, head_tilt) = kinematics.eyes(pose), _unheaded(pose.world_from_body[:, skeleton.HEAD])
    columns = [
        kinematics.clearance(pose).min(axis=1),
        tilt,
        qpos[:, 7:],
        velocity,
        spin,
        qvel[before, 6:],
        rotations.rotate(heading_from_world[:, None, None], ahead),
        eyes[:, 2],
        head_tilt,
        rotations.rotate(gaze_from_world[:-1], np.diff(eyes, axis=0) * FPS)[before],
    ]
    return np.concatenate([column.reshape(len(qpos), -1) for column in columns], axis=1).astype(np.float32)


def _unheaded(world_from_body: Float[np.ndarray, "time 4"]) -> tuple[np.ndarray, Float[np.ndarray, "time 2"]]:
    heading_from_world = rotations.about(rotations.Z, -rotations.heading(world_from_body))
    return heading_from_world, rotations.to_rotvec(rotations.multiply(heading_from_world, world_from_body))[:, :2]


def poses(states: States) -> tuple[Float[np.ndarray, "time 76"], Float[np.ndarray, "time 76"]]:
    """Each frame's pose over the origin, and the pose that its velocities lead to."""
    said = parts(states.astype(float))
    turn, angles = orientation(np.zeros(len(states)), said["tilt"]), np.clip(said["angles"], *skeleton.HINGE_RANGES.T)
    qpos = np.concatenate([np.zeros((len(states), 3)), turn, angles], axis=1)
    qpos[:, 2] = np.maximum(said["lift"][:, 0], 0) - kinematics.clearance(kinematics.forward(qpos)).min(axis=1)
    later = rotations.multiply(rotations.from_rotvec(said["spin"] / FPS), turn)
    return qpos, np.concatenate([qpos[:, :3] + said["velocity"] / FPS, later, angles + said["rates"] / FPS], axis=1)


def decode(states: States) -> Float[np.ndarray, "time 76"]:
    """From the origin, heading along x, with the root's velocities integrated."""
    qpos, following = poses(states)
    moves = place_of(following)
    heading = np.cumsum(moves[:, 2]) - moves[:, 2]
    steps = turned(moves[:, :2], heading)
    return placed(qpos, np.column_stack([np.cumsum(steps, axis=0) - steps, heading]))


def plan(states: States, context: Float[np.ndarray, "time width"]) -> Plan:
    """No frame's plan depends on a later frame's state."""
    qpos, following = poses(states)
    leaving = kinematics.velocity(qpos, following, 1 / FPS)
    _, arriving = seen_from(place_of(following), following, leaving)
    now = Snapshot.of(qpos, (leaving + np.concatenate([leaving[:1], arriving[:-1]])) / 2)
    ahead = now.joints[:, None, AHEAD_BODIES] + parts(states)["ahead"]
    now = Snapshot(*(field.astype(np.float32) for field in now))
    return Plan(Goal(now, following.astype(np.float32), ahead.astype(np.float32)), context)
