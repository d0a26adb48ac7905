"""Controllers and trackers on generated motion, mounted at random with SciPy's rotations."""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from egomjx import generated
from egomjx.motion.head import HeadTrack
from egomjx.recordings.mounts import Devices

# From each joint to its device, in the joint's frame: in the palms, on the belt's buckle and on the insteps.
WORN_AT = np.array([[0, 0.08, 0], [0, -0.08, 0], [0.13, 0, 0.06], [0.06, 0, 0.02], [0.06, 0, 0.02]])


@cache
def wearer():
    return HeadTrack.of(generated.demo(), hands=True, trackers=True)


def turned(quaternions):
    return Rotation.from_quat(quaternions, scalar_first=True)


def degrees(found, true):
    """The mean angle between two series of rotations, for each device."""
    return np.degrees(
        [
            (turned(a) * turned(b).inv()).magnitude().mean()
            for a, b in zip(*np.swapaxes([found, true], 1, 2), strict=True)
        ]
    )


def mounted(track, seed=0, worn_at=WORN_AT):
    joints = np.hstack([track.hands.position, track.trackers.joints])
    world_from_joint = np.hstack([track.hands.world_from_wrist, track.trackers.world_from_joint])
    turns = [turned(each) for each in world_from_joint.swapaxes(0, 1)]
    offsets = [turn.apply(at * track.scale) for turn, at in zip(turns, worn_at, strict=True)]
    turns = [turn * Rotation.random(rng=5 * seed + index) for index, turn in enumerate(turns)]
    return Devices(joints + np.stack(offsets, 1), np.stack([turn.as_quat(scalar_first=True) for turn in turns], 1))
