from dataclasses import replace

import bvhio
import numpy as np
import pytest

from egomjx.body import kinematics, rotations, skeleton
from egomjx.errors import InputError
from egomjx.formats import bvh
from egomjx.motion.motion import Motion
from tests.retarget import rigs

ARM = """HIERARCHY
ROOT upper arm
{
  OFFSET 7 7 7
  CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation
  JOINT lower
  {
    OFFSET 2 0 0
    CHANNELS 1 Yrotation
    End Site
    {
      OFFSET 1 0 0
    }
  }
}
MOTION
Frames: 2
Frame Time: 0.04
0 0 0 0 0 0 0
10 20 30.5 90 90 0 90
"""


def test_channels_apply_in_the_order_listed_and_positions_replace_the_offset():
    capture = bvh.parse(ARM, "arm.bvh")
    assert (capture.names, capture.fps) == (("upper arm", "lower", "lower end"), 25)
    # Y takes the last bone from +X to -Z, X takes that to +Y, and Z takes that to -X.
    np.testing.assert_allclose(capture.pose.joints[1], [[10, 20, 30.5], [10, 22, 30.5], [9, 22, 30.5]], atol=1e-9)


@pytest.mark.parametrize(
    "resave",
    [
        str.upper,
        str.lower,
        lambda text: text.replace(".", ","),
        lambda text: text.replace(" ", "\t").replace("\n", "  \n\n"),
        lambda text: text.replace("\n  {", " {").replace("Frames:", "Frames :"),
        lambda text: "Take 3 of the motion\n# a comment\n" + text + "// the end",
        lambda text: text.replace("30.5 ", "3.05e1\n"),
        lambda text: text.replace("Frames: 2", "Frames: 1"),
    ],
)
def test_other_spellings_give_the_same_joints(resave):
    np.testing.assert_allclose(bvh.parse(resave(ARM), "a").pose.joints, bvh.parse(ARM, "a").pose.joints)


@pytest.mark.parametrize(
    ("written", "fps"),
    [(".0083333", 120), ("0.033", 30), ("0.016", 60), ("0.033367", 29.97), ("0.01", 100), ("0.5", 2)],
)
def test_a_rounded_frame_time_gives_the_rate_that_was_meant(written, fps):
    assert bvh.parse(ARM.replace("0.04", written), "a").fps == pytest.approx(fps, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ARM[:100], "cut short"),
        (ARM[:-8], "announces 2 frames and holds 1"),
        (ARM.replace("30.5", "nan"), "'nan' in row 2"),
        (ARM.replace("30.5", "30.5 1"), "do not have the 7 values"),
        (ARM.replace("0.04", "0"), "--fps"),
        (ARM.replace("1 Yrotation", "2 Yrotation"), "'lower' does not list 2"),
        (ARM.replace("}\nMOTION", "MOTION"), "braces"),
        (ARM.replace("MOTION", "ROOT other { }\nMOTION"), "more than one skeleton"),
        (ARM.replace("Frames: 2", "Frames: 900000000"), "too many"),
        (ARM.replace("JOINT lower", "JOINT a { " * 300), "nests them"),
        ("<html></html>", "not BVH"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_broken_file_says_what_is_wrong(text, message):
    with pytest.raises(InputError, match=message):
        bvh.parse(text, "arm.bvh")


def test_an_independent_library_sees_our_joints_in_centimetres_with_y_up(tmp_path):
    motion = replace(rigs.walk(), scale=0.9)
    (tmp_path / "walk.bvh").write_bytes(bvh.encode(motion))
    root = bvhio.readAsHierarchy(str(tmp_path / "walk.bvh"))
    for frame in (0, 37, 90):
        root.loadPose(frame)
        seen = {joint.Name: list(joint.PositionWorld) for joint, _, _ in root.layout()}
        expected = 100 * motion.joints[frame][:, [1, 2, 0]]
        np.testing.assert_allclose([seen[name] for name in skeleton.BODIES], expected, atol=0.01)


def test_the_rest_pose_is_a_t_that_faces_z():
    capture = bvh.parse(bvh.encode(rigs.walk()).decode(), "a")
    rest = dict(zip(capture.names, capture.rest, strict=True))
    np.testing.assert_allclose(rotations.normalize(rest["left_wrist"] - rest["left_shoulder"]), [1, 0, 0], atol=1e-6)
    np.testing.assert_allclose(rotations.normalize(rest["left_ankle"] - rest["left_hip"]), [0, -1, 0], atol=1e-6)
    assert rest["left_foot"][2] > rest["left_ankle"][2]


def test_written_angles_do_not_jump_in_a_spin_or_a_deep_knee_bend():
    qpos = np.tile(kinematics.REST_QPOS, (100, 1))
    qpos[:, 3:7] = rotations.about(rotations.Z, np.linspace(0, 12, 100))
    qpos[:, 7 + skeleton.HINGES.index("left_knee_y")] = np.linspace(0, 2.5, 100)
    rows = np.loadtxt(bvh.encode(Motion(qpos)).decode().splitlines()[-100:])
    assert np.abs(np.diff(rows, axis=0)).max() < 8
