"""Makes captured sensors as imperfect as real ones. People in a studio look where they are going, and are never lost.

Each function is pure, and is given standard normal noise: a row for each frame, and EXTRA_ROWS more.
"""

import numpy as np
from jaxtyping import Float

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.arrays import Array, namespace
from egomjx.estimation.sensors import JointSensors
from egomjx.motion.head import TRACKED_JOINTS
from egomjx.motion.motion import FPS

EXTRA_ROWS = 12

# Standard deviations.
GAZE_WANDER = np.radians([3, 9, 16])  # Roll, pitch and yaw.
MOUNT_TILT = np.radians([3, 7, 3])
MOUNT_OFFSET = 0.015  # m
FLOOR_ERROR = 0.015  # m
HEIGHT_ERROR = 0.008  # Of the wearer's height.
DRIFT = 0.01  # m, over several seconds.
JITTER = 0.0003  # m
ARM_LENGTH = 0.05  # Of the humanoid's.
GRIP = np.array([0.04, 0.05, 0.03])  # m, about PALM.
HEADSET_OFFSET = 0.04  # m. Where a headset takes the eyes to be moves both hands against the head.
WRIST_TWIST = 0.08  # rad
GRIP_TWIST = 0.25  # rad, of a grip that was worked out from the recording.
HAND_JUMP = 0.15  # m
# Of the trackers' mountings, which are worked out too: for the hip and then each foot, in the joint's own frame.
MOUNTING_OFFSET = np.array([[0.04, 0.025, 0.025], *[[0.03, 0.015, 0.007]] * 2])  # m
MOUNTING_TURN = np.radians([[3, 7, 8], *[[3, 3, 10]] * 2])

SHARES_HEAD_ERROR = np.array([[1, 1, 1], [1, 1, 0], [1, 1, 0]])
"""For each tracker and axis. A foot's height is found from the floor that it stands on, and the rest from the head."""

PALM = np.array([[0.02, 0.09, -0.02], [0.02, -0.09, -0.02]])  # m. Where a controller is, in each wrist's frame.
FIELD_OF_VIEW = np.radians(75)  # From its axis to its edge, for cameras that look 35° under the gaze.

# A share of recordings, as the value that standard normal noise exceeds so often.
_HALF, _FIVE_IN_NINE, _TWO_IN_FIVE, _A_FIFTH, _A_TENTH = 0.0, -0.14, 0.25, 0.84, 1.28

_SHOULDERS = skeleton.bodies("left_shoulder", "right_shoulder")


def _waves(frames: int, radians_a_second: Array, phases: Array) -> Array:
    seconds = np.arange(frames).reshape(-1, *[1] * phases.ndim) / FPS
    return namespace(phases).sin(seconds * radians_a_second + 3 * phases)


def _spells(frames: int, speeds: Float[Array, "devices 3"], phases: Float[Array, "devices 3"]) -> Array:
    """Three waves, whose sum stays high for anything from a few frames to many seconds."""
    return _waves(frames, np.array([0.4, 2.0, 4.0]) * namespace(speeds).exp(0.5 * speeds), phases).sum(axis=-1)


def noisy_head(
    joint: Float[Array, "time 3"],
    world_from_head: Float[Array, "time 4"],
    noise: Float[Array, "rows 3"],
    amount: Array | float,
) -> tuple[Float[Array, "time 3"], Float[Array, "time 4"]]:
    """The head's joint and its orientation, as a poor recording would give them."""
    xp = namespace(joint, noise)
    sizes, phases, jitter = noise[:3], noise[3:6], noise[EXTRA_ROWS:]
    speeds, tilt, offset, drift, (floor, height, _), strengths = noise[6:EXTRA_ROWS]
    wander, sloppiness, shakiness = amount * xp.abs(strengths)
    # For each axis, a slow, a middling and a quick wave.
    waves = _waves(len(joint), np.array([0.3, 1.2, 3.0]) * xp.exp(0.3 * speeds), phases)
    gaze = xp.clip(wander * GAZE_WANDER * ((sizes * waves) @ np.array([1.0, 0.8, 0.4])), -1.2, 1.2)
    nod = rotations.from_rotvec(gaze * np.array([1, 1, 0]) + sloppiness * MOUNT_TILT * tilt)
    turn = rotations.multiply(rotations.about(rotations.Z, gaze[:, 2]), rotations.multiply(world_from_head, nod))
    raised = (FLOOR_ERROR * floor + HEIGHT_ERROR * height * joint[:, 2:]) * rotations.Z
    moved = raised + rotations.rotate(turn, MOUNT_OFFSET * offset) + DRIFT * drift * waves[..., 0]
    return joint + sloppiness * moved + shakiness * JITTER * jitter, turn


def noisy_hands(pose: kinematics.Pose, noise: Float[Array, "rows hands=2 3"]) -> JointSensors:
    """A moving body's hands as some device gives them: not at all, as wrists or as controllers, and lost at times."""
    xp = namespace(pose.joints, noise)
    (present, held, imprecise), (one_handed, drops_out, by_camera) = noise[0]
    (glitchy, arm_length, side), (in_hand, gripped, _) = noise[1]
    grip, twist, jump, speeds, phases, glitch_phases = noise[2:8]
    oriented, imprecise = held < _HALF, imprecise > xp.where(held < _HALF, _HALF, -_A_FIFTH)

    wrists, world_from_wrist = (field[:, skeleton.WRISTS] for field in pose)
    error = ARM_LENGTH * arm_length * (wrists - pose.joints[:, _SHOULDERS]) + 3 * JITTER * noise[EXTRA_ROWS:]
    world_from_head = pose.world_from_body[:, skeleton.HEAD]
    offset = rotations.rotate(world_from_head, HEADSET_OFFSET * noise[8, 0])[:, None]
    # A controller whose rotation is known has been moved back to the wrist, as well as its grip allows.
    offset = offset + (in_hand > -_A_FIFTH) * rotations.rotate(world_from_wrist, ~oriented * PALM + GRIP * grip)
    gripped = oriented & (gripped > -_A_FIFTH)
    position = wrists + imprecise * (error + (~oriented | gripped) * offset)
    twist = imprecise * xp.where(gripped, GRIP_TWIST, WRIST_TWIST) * twist
    world_from_wrist = rotations.multiply(world_from_wrist, rotations.from_rotvec(twist))

    lost = (drops_out > _A_FIFTH) & (_spells(len(wrists), speeds, phases) > 0.2)
    lost |= (one_handed > _A_TENTH) & (side * np.array([1, -1]) > 0)
    view = rotations.rotate(world_from_head, np.array([0.82, 0, -0.57]))
    bearing = rotations.normalize(position - kinematics.eyes(pose)[:, None])
    lost |= (by_camera > _A_TENTH) & (xp.sum(bearing * view[:, None], axis=-1) < np.cos(FIELD_OF_VIEW))

    # In a glitch, a device goes on reporting a hand that it has lost: where it last was, or somewhere else.
    glitch = (glitchy > _A_TENTH) & (_spells(len(wrists), speeds, glitch_phases) > 1.9)
    last_good = xp.maximum.accumulate(xp.where(glitch, 0, np.arange(len(wrists))[:, None]), axis=0)
    position = position[last_good, np.arange(2)] + (glitch & (jump[:, 0] > 0))[..., None] * HAND_JUMP * jump
    tracked = (present > _FIVE_IN_NINE) & ~lost
    return JointSensors(position, world_from_wrist, 1.0 * tracked, 1.0 * (tracked & oriented))


def noisy_trackers(pose: kinematics.Pose, noise: Float[Array, "rows trackers=3 3"]) -> JointSensors:
    """Trackers on the hip and feet: mostly none, or else all or some, with mountings that are a little wrong."""
    (present, whole, imprecise), (drops_out, unoriented, _), worn = noise[0]
    (offset, turn, speeds, phases), imprecise = noise[1:5], imprecise > -_TWO_IN_FIVE
    joints, world_from_joint = (field[:, TRACKED_JOINTS] for field in pose)
    error = rotations.rotate(world_from_joint, MOUNTING_OFFSET * offset) + JITTER * noise[EXTRA_ROWS:]
    world_from_joint = rotations.multiply(world_from_joint, rotations.from_rotvec(imprecise * MOUNTING_TURN * turn))
    lost = (drops_out > _A_FIFTH) & (_spells(len(joints), speeds, phases) > 0.8)
    tracked = (present > _TWO_IN_FIVE) & ((whole > _HALF) | (worn > -_TWO_IN_FIVE)) & ~lost
    oriented = tracked & (unoriented < _A_TENTH)
    return JointSensors(joints + imprecise * error, world_from_joint, 1.0 * tracked, 1.0 * oriented)
