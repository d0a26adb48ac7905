"""The humanoid's own skeleton as a capture. A file on it needs no retargeting, and reads back as it was written."""

import numpy as np
from jaxtyping import Float
from scipy.spatial.transform import Rotation

from egomjx.body import kinematics, rotations, skeleton
from egomjx.body.kinematics import Pose
from egomjx.motion.capture import WORLD_FROM_Y_UP, Capture
from egomjx.motion.motion import FPS, Motion
from egomjx.retarget.geometry import length, unrotate

RULER = 0.085
"""Metres from each hand joint to its tip, whatever the person's size. BVH has no unit, so this is what tells it."""

TOLERANCE = 5e-4  # m, at the humanoid's size: how far rounding may have moved an offset.

_TIPS = {"left_foot": [0.06, 0, 0], "right_foot": [0.06, 0, 0], "head": [0, 0, 0.17]}
_HANDS = skeleton.bodies("left_hand", "right_hand")


def rig(
    source: str, root: Float[np.ndarray, "time 3"], turns: Float[np.ndarray, "time 24 4"], scale: float, fps: float
) -> Capture:
    """In metres, with SMPL's axes at rest: X left, Y up, Z forward. The joints are SMPL's, then five tips."""
    tips = [*skeleton.bodies(*_TIPS), *_HANDS]
    names = (*skeleton.BODIES, *(f"{skeleton.BODIES[body]} end" for body in tips))
    sized = scale * np.vstack([np.zeros(3), skeleton.OFFSETS[1:], *_TIPS.values()])
    offsets = unrotate(WORLD_FROM_Y_UP, np.vstack([sized, RULER * rotations.Y, -RULER * rotations.Y]))
    turns = np.concatenate([turns, np.tile(rotations.IDENTITY, (len(turns), len(tips), 1))], axis=1)
    return Capture(source, names, np.array([*skeleton.PARENTS, *tips]), offsets, turns, {0: root}, fps)


def to_capture(motion: Motion) -> Capture:
    """At the person's size, in a Y-up world."""
    qpos = np.asarray(motion.qpos, float)
    turns = rotations.normalize(kinematics.local_rotations(qpos))
    turns[..., 1:] = unrotate(WORLD_FROM_Y_UP, turns[..., 1:])
    return rig(motion.name, unrotate(WORLD_FROM_Y_UP, qpos[:, :3] * motion.scale), turns, motion.scale, FPS)


class Fit:
    """The likeness between a capture's skeleton and the humanoid's, in any unit and axes and under any prefix."""

    def __init__(self, capture: Capture, joints: list[int]) -> None:
        self.joints = joints
        """The capture's joint for each body."""
        bones = capture.rest[joints[1:]] - capture.rest[joints][skeleton.PARENTS[1:]]
        self.size = float(length(bones).sum() / length(skeleton.OFFSETS[1:]).sum())
        """The file's units to a metre of the humanoid."""
        turn = Rotation.from_matrix(_nearest_rotation(bones.T @ skeleton.OFFSETS[1:]))
        self.rest_from_body = turn.as_quat(scalar_first=True)
        self.error = float(length(turn.apply(skeleton.OFFSETS[1:]) - bones / (self.size or 1)).max())
        tips = [tip for hand in _HANDS for tip in capture.children(joints[hand])]
        ruler = length(capture.offsets[tips]).mean() if tips else 0
        self.scale = round(float(self.size * RULER / ruler), 6) if ruler > 1e-3 * self.size else 1.0
        """The person's size over the humanoid's."""

    def pose(self, capture: Capture, world_from_file: Float[np.ndarray, "4"]) -> Pose:
        joints = rotations.rotate(world_from_file, capture.pose.joints[:, self.joints]) / self.size
        file_from_body = rotations.multiply(capture.pose.world_from_body[:, self.joints], self.rest_from_body)
        return Pose(joints, rotations.multiply(world_from_file, file_from_body))


def _nearest_rotation(matrix: Float[np.ndarray, "3 3"]) -> Float[np.ndarray, "3 3"]:
    left, _, right = np.linalg.svd(matrix)
    return left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right


def recognise(capture: Capture) -> Fit | None:
    """None unless the capture has the humanoid's joint names and exactly its proportions."""
    names = [name.lower() for name in capture.names]
    joints = [next((at for at, name in enumerate(names) if name.endswith(body)), -1) for body in skeleton.BODIES]
    if min(joints) < 0:
        return None
    fit = Fit(capture, joints)
    return fit if fit.error < TOLERANCE else None
