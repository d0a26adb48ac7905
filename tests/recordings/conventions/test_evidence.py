"""Which way a device faces, where the motion or the logger misleads."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from egomjx.recordings.conventions import axes
from egomjx.recordings.heads import describe_head, read_head
from tests.recordings.head_logs import assert_same, poses, says, spelled, write
from tests.recordings.rides import gaze, in_unity, log, read, wearer

OPENXR = {"length_unit": "m", "up": "+y", "device_forward": "-z", "device_up": "+y", "handedness": "right"}


@pytest.mark.parametrize(
    "take",
    [
        "trackers/val/beat_saber_2",
        "trackers/val/sitting_standing_1",
        "trackers/val/simple_25",
        "vive/val/hip_flexion2",
    ],
)
def test_a_plain_vr_log_is_read_rightly_with_no_flag_not_even_its_rate(samples, take):
    facts = describe_head(samples / f"{take}.csv")
    assert {key: facts[key] for key in OPENXR} == OPENXR


@pytest.mark.parametrize(("layout", "side"), [(np.copy, "right"), (in_unity, "left")])
@pytest.mark.parametrize("slower", [1, 3])
def test_a_few_jolts_against_the_neck_do_not_turn_the_wearer_round(tmp_path, layout, side, slower):
    """In a kick the head looks up as it sinks, and by far more than in any nod."""
    values = log(wearer("stand"))
    jolt = sum(0.4 * np.exp(-(((values[:, 0] - at) / 0.08) ** 2)) for at in (2, 5))
    values[:, 4:8] = (Rotation.from_quat(values[:, 4:8]) * Rotation.from_rotvec(np.outer(jolt, [1, 0, 0]))).as_quat()
    values[:, 2] -= 0.15 * jolt
    values[:, 0] *= slower
    assert says(read(tmp_path, layout(values)), f"{side}-handed, by the hands")


def with_turned_rig(degrees):
    values = log(wearer("walk"))
    values[:, 4:8] = (Rotation.from_euler("y", degrees, degrees=True) * Rotation.from_quat(values[:, 4:8])).as_quat()
    return in_unity(values)


@pytest.mark.parametrize("degrees", [90, -90])
def test_rotations_from_a_turned_rig_are_turned_back_if_the_hands_agree(tmp_path, degrees):
    track = read(tmp_path, with_turned_rig(degrees))
    assert says(track, "differ by a steady 90°")
    assert np.abs(gaze(track) - gaze(wearer("walk"))).max() < 0.01


def test_rotations_from_a_turned_rig_get_a_note_if_there_are_no_hands(tmp_path):
    assert says(read(tmp_path, with_turned_rig(90)[:, :8], handedness="left"), "log both in one frame")


@pytest.mark.parametrize(("mount", "up", "make"), [(axes.ARIA, "+z", "Aria"), (axes.HOT3D_QUEST, "+y", "Quest 3")])
def test_hot3d_is_read_in_the_frame_of_either_of_its_devices(tmp_path, mount, up, make):
    time, eyes, head = poses(up=up)
    device = head * Rotation.from_matrix(mount.device_from_head).inv()
    values = np.column_stack(
        [0 * time + 7, time * 1e9, eyes - head.apply(mount.eyes), device.as_quat(scalar_first=True)]
    )
    header = "object_uid,timestamp[ns],t_wo_x[m],t_wo_y[m],t_wo_z[m],q_wo_w,q_wo_x,q_wo_y,q_wo_z"
    track = read_head(write(tmp_path, spelled(values, header, ",")))
    assert says(track, make)
    assert_same(track)
