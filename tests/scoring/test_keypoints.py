import numpy as np
import pytest

from egomjx.body import kinematics, rotations, skeleton
from egomjx.formats.openpose import JOINTS
from egomjx.motion.motion import Motion
from egomjx.scoring.keypoints import keypoint_error

QPOS = kinematics.REST_QPOS + 0.6 * np.isin(np.arange(76) - 7, skeleton.HINGES.index("left_knee_y"))
JOINT = kinematics.forward(QPOS).joints[skeleton.bodies(*JOINTS)]
TRUNK = np.linalg.norm((JOINT[JOINTS.index("left_shoulder")] - JOINT[JOINTS.index("left_hip")])[[0, 2]])


def filmed(facing=1):
    """At 200 pixels a metre."""
    return np.column_stack([300 + facing * 200 * JOINT[:, 0], 400 - 200 * JOINT[:, 2], np.ones(12)])[None]


@pytest.mark.parametrize("facing", [1, -1])
def test_a_body_matches_its_own_picture_from_either_side_whichever_way_it_heads(facing):
    turned = np.concatenate([QPOS[:3], rotations.about(rotations.Z, 2.0), QPOS[7:]])
    assert keypoint_error(Motion(turned[None], scale=0.9), filmed(facing)) == pytest.approx(0, abs=1e-9)


def test_one_wrist_a_trunk_too_high_costs_a_half_over_the_joints_that_were_found():
    keypoints = filmed()
    keypoints[0, JOINTS.index("left_wrist"), 1] -= 200 * TRUNK
    keypoints[0, JOINTS.index("right_ankle")] = 0
    assert keypoint_error(Motion(QPOS[None]), keypoints) == pytest.approx(0.5 / 11)
