from dataclasses import replace

import numpy as np
import pytest

from egomjx.body import legs, skeleton
from egomjx.retarget.pipeline import retarget
from tests.retarget import rigs
from tests.retarget.test_pipeline import posed


def knees(joints):
    """The median bend of each, in degrees."""
    thigh, shin = joints[:, legs.KNEES] - joints[:, legs.HIPS], joints[:, legs.ANKLES] - joints[:, legs.KNEES]
    bend = np.arctan2(np.linalg.norm(np.cross(thigh, shin), axis=-1), np.sum(thigh * shin, axis=-1))
    return np.degrees(np.median(bend, axis=0))


@pytest.mark.parametrize("hip_width", [1.0, 1.8])
def test_someone_who_stands_on_straight_legs_is_not_made_to_crouch(hip_width):
    standing = posed(knee_y=8, hip_y=-4, ankle_y=-4)
    for side, sign in (("left", 1), ("right", -1)):
        standing.qpos[:, 7 + skeleton.HINGES.index(f"{side}_hip_x")] = sign * np.radians(8)
    capture = rigs.foreign(standing)
    offsets = capture.offsets.copy()
    offsets[legs.HIPS, 0] *= hip_width
    result = retarget(replace(capture, offsets=offsets), {}).motion
    assert knees(result.joints) == pytest.approx(knees(standing.joints), abs=3)
