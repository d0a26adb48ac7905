import numpy as np
import pytest

from egomjx.errors import InputError
from egomjx.formats import amc, asf

ASF = """# A comment
:units
  angle deg
:root
  order TX TY TZ RX RY RZ
  axis XYZ
  orientation 0 0 0
:bonedata
  begin
    name shin
    direction 0 -1 0
    length 3
    axis 0 0 0 XYZ
  end
  begin
    name thigh
    direction 1 0 0
    length 2
    axis 0 0 90 XYZ
    dof rx
    limits (-180 180)
  end
:hierarchy
  begin
    thigh shin
    root thigh
  end
"""
AMC = """:FULLY-SPECIFIED
:DEGREES
1
root 0 0 0 0 0 0
thigh 90
2
root 1 2 3.5 90 0 90
thigh 0
"""


def joints(skeleton=ASF, motion=AMC):
    return amc.parse(motion, asf.parse(skeleton, "a.asf"), "a.amc").pose.joints


def test_a_bone_turns_about_its_own_axes():
    # The thigh's own X is the file's Y, and a quarter turn about that takes +X to -Z.
    np.testing.assert_allclose(joints()[0], [[0, 0, 0], [0, 0, 0], [0, 0, -2], [0, -3, -2]], atol=1e-9)


def test_angles_apply_to_a_point_in_the_order_listed():
    # X leaves the thigh and takes the shin to -Z; then Z takes the thigh to +Y.
    np.testing.assert_allclose(joints()[1, 2:], [[1, 4, 3.5], [1, 4, 0.5]], atol=1e-9)


@pytest.mark.parametrize(
    "resave", [str.upper, lambda text: text.replace(".", ","), lambda text: text.replace("\n", "\t\n\n").strip()]
)
def test_other_spellings_give_the_same_joints(resave):
    np.testing.assert_allclose(joints(resave(ASF), resave(AMC)), joints())


def test_radians_are_read_as_radians():
    np.testing.assert_allclose(
        joints(motion=AMC.replace("DEGREES", "RADIANS").replace("90", "1.5707963")), joints(), atol=1e-6
    )


def test_the_rate_is_120_unless_it_is_given():
    skeleton = asf.parse(ASF, "a.asf")
    assert (amc.parse(AMC, skeleton, "a").fps, amc.parse(AMC, skeleton, "a", 60).fps) == (120, 60)


@pytest.mark.parametrize(
    ("skeleton", "motion", "message"),
    [
        (ASF, AMC[:-9], "a.amc: it is cut short in frame 2"),
        (ASF, AMC[:20], "a.amc: it holds no frames"),
        (ASF, AMC.replace("thigh", "tail"), "'tail'.*this subject's"),
        (ASF, AMC.replace("3.5", "3.5 1"), "frame 2 does not have"),
        (ASF, AMC.replace("3.5", "inf"), "'inf' for 'root'"),
        (ASF[:200], AMC, "a.asf: it has no :hierarchy"),
        (ASF[:-10], AMC, "a.asf: it is cut short"),
        (ASF.replace("thigh shin", "thigh shin thigh"), AMC, "'thigh' twice"),
        (ASF.replace("length 3", ""), AMC, "'shin' has no length"),
    ],
    ids=lambda value: value[-16:],
)
def test_a_broken_file_says_what_is_wrong(skeleton, motion, message):
    with pytest.raises(InputError, match=message):
        joints(skeleton, motion)
