"""Whatever conventions a tracker has, the same head comes out."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from egomjx.errors import InputError
from egomjx.recordings.conventions.axes import ARIA
from egomjx.recordings.heads import HeadOptions, describe_head, read_head
from tests.recordings.head_logs import CSV_HEADER, assert_same, poses, rows, says, spelled, truth, write

FLIP_Y = np.array([1, -1, 1])


@pytest.mark.parametrize("up", ["+z", "+y", "-y", "-z", "+x", "-x"])
@pytest.mark.parametrize("device", [("+x", "+z"), ("-z", "+y"), ("+z", "-y"), ("+z", "+y"), ("-y", "-x")])
def test_any_world_and_device_axes_give_the_same_track(tmp_path, up, device):
    track = read_head(write(tmp_path, rows(up=up, device=device)))
    assert_same(track)
    assert says(track, f"Up is taken to be {up}")
    assert says(track, f"look along its {device[0]}, with its {device[1]} up")


@pytest.mark.parametrize(("unit", "metres"), [("cm", 0.01), ("mm", 0.001), ("in", 0.0254), ("ft", 0.3048)])
def test_any_length_unit_gives_the_same_track(tmp_path, unit, metres):
    track = read_head(write(tmp_path, rows(metres=metres)))
    assert_same(track)
    assert says(track, f"Lengths are taken to be in {unit}")


@pytest.mark.parametrize(
    ("per_second", "start"), [(1, 0), (1, 1.7e9), (1e3, 0), (1e3, 1.7e9), (1e6, 1500), (1e9, 1.7e9), (1e7, 6.38e10)]
)
def test_any_time_unit_and_origin_give_the_same_track(tmp_path, per_second, start):
    values = rows()
    values[:, 0] = (values[:, 0] + start) * per_second
    assert_same(read_head(write(tmp_path, values)))


@pytest.mark.parametrize("rate", [15, 24, 50, 72, 200, 1000])
def test_any_rate_gives_the_same_track(tmp_path, rate):
    assert_same(read_head(write(tmp_path, rows(rate=rate))), metres=0.01, degrees=2)


def test_whole_milliseconds_at_a_kilohertz_are_not_frame_numbers(tmp_path):
    values = rows(rate=1000)[:4000]
    values[:, 0] = np.arange(4000)
    assert describe_head(write(tmp_path, values))["seconds"] == 3.999
    values = rows()
    values[:, 0] = np.arange(len(values))
    assert_same(read_head(write(tmp_path, values)))


def test_sparse_poses_are_not_taken_for_a_fast_tracker(tmp_path):
    track = read_head(write(tmp_path, rows(rate=2)))
    assert len(track) == len(truth())
    assert says(track, "only 2.0 poses a second")


@pytest.mark.parametrize("options", [HeadOptions(device_forward="-z"), HeadOptions(device_up="y")])
def test_one_device_axis_can_be_given_alone(tmp_path, options):
    assert_same(read_head(write(tmp_path, rows(device=("-z", "+y"))), options))


def test_a_file_with_no_clock_names_the_flag_and_obeys_it(tmp_path):
    _, position, rotation = poses(rate=60, up="-y", device=("+z", "-y"))
    path = write(tmp_path, np.concatenate([rotation.as_matrix(), position[:, :, None]], axis=2).reshape(-1, 12))
    assert says(read_head(path), "rate cannot be known; 30 a second is assumed (--fps)")
    assert_same(read_head(path, HeadOptions(fps=60)))


def test_quaternions_in_the_other_order_are_noticed(tmp_path):
    path = write(tmp_path, rows()[:, [0, 1, 2, 3, 7, 4, 5, 6]])
    assert_same(read_head(path))
    assert describe_head(path)["quaternion_order"] == "wxyz"
    assert_same(read_head(path, HeadOptions(quaternion_order="wxyz")))


def test_aria_poses_are_moved_from_the_left_camera_to_the_eyes(tmp_path):
    time, position, world_from_head = poses(up="+y")
    camera = position + world_from_head.apply([0.0085, 0.0714, 0.0024])
    world_from_camera = world_from_head * Rotation.from_matrix(ARIA.device_from_head).inv()
    values = np.column_stack([time * 1e6, camera, world_from_camera.as_quat(), np.tile([0, -9.81, 0], (len(time), 1))])
    names = [f"{part}_world_device" for part in ("tx", "ty", "tz", "qx", "qy", "qz", "qw")]
    header = ",".join(["tracking_timestamp_us", *names, *(f"gravity_{axis}_world" for axis in "xyz")])
    track = read_head(write(tmp_path, spelled(values, header, ",")))
    assert_same(track)
    assert says(track, "Up is +y, from the file's gravity columns")


def unity(with_hands):
    """Unity's x is to the right, y up and z forward, in the world and on the head alike."""
    time, position, rotation = poses()
    hands = [position + rotation.apply([0.3, side, -0.5]) for side in (0.2, -0.2)] if with_hands else []
    world, head = np.array([[1, 0, 0], [0, 0, 1], [0, 1, 0]]), np.array([[0, -1, 0], [0, 0, 1], [1, 0, 0]])
    quaternions = Rotation.from_matrix(world @ rotation.as_matrix() @ head.T).as_quat()
    header = CSV_HEADER + "".join(f",{side}Hand{axis}" for side in ("left", "right") for axis in "XYZ" if with_hands)
    return spelled(np.column_stack([time, position @ world, quaternions, *(h @ world for h in hands)]), header, ",")


def test_a_unity_log_needs_its_flag_unless_the_file_gives_it_away(tmp_path):
    path = write(tmp_path, unity(with_hands=False))
    assert says(read_head(path), "like Unity's, which need --handedness left")
    np.testing.assert_allclose(read_head(path).position, truth().position * FLIP_Y, atol=1e-4)
    assert_same(read_head(path, HeadOptions(handedness="left")))
    assert_same(read_head(write(tmp_path, "# Recorded in Unity\n" + unity(with_hands=False))))
    assert_same(read_head(write(tmp_path, unity(with_hands=True))))


def test_flags_overrule_the_motion(tmp_path):
    options = HeadOptions(device_forward="-x", device_up="z", length_unit="m", time_unit="s", eye_offset=(0.1, 0, 0))
    _, position, rotation = poses()
    backwards = (rotation * Rotation.from_euler("z", np.pi)).as_quat(scalar_first=True)
    expected = replace(truth(), position=position - rotation.apply([0.1, 0, 0]), world_from_head=backwards)
    assert_same(read_head(write(tmp_path, rows()), options), expected)


def test_extrinsics_are_inverted_on_request(tmp_path):
    time, position, rotation = poses()
    path = write(tmp_path, np.column_stack([time, -rotation.inv().apply(position), rotation.inv().as_quat()]))
    assert_same(read_head(path, HeadOptions(inverse_poses=True)))


def test_monocular_slam_is_refused_until_scale_and_gravity_are_given(tmp_path):
    time, position, rotation = poses(device=("+z", "-y"))
    rotation = rotation * Rotation.from_euler("x", -0.4)  # The camera is aimed downwards.
    first = rotation[0].inv()
    path = write(
        tmp_path, np.column_stack([time, first.apply(position - position[0]) / 3, (first * rotation).as_quat()])
    )
    with pytest.raises(InputError, match=r"no scale and no gravity.*--scale.*--up=") as refusal:
        read_head(path)
    suggested = str(refusal.value).split("--up=")[1].rstrip(".")
    assert HeadOptions(up=suggested).direction("up") @ first.apply([0, 0, 1]) > np.cos(np.radians(5))
    track = read_head(path, HeadOptions(scale=3, up=",".join(map(str, first.apply([0, 0, 1])))))
    assert np.ptp(track.position[:, 2] - truth().position[:, 2]) < 0.001


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("absent.csv", None, "no such file"),
        ("empty.csv", b"", "empty"),
        ("walk.bvh", b"HIERARCHY\nROOT Hips", "whole-body motion.*imitate"),
        ("walk.txt", "HIERARCHY\nROOT Hips".encode("utf-16"), "whole-body motion"),
        ("clip", b"\0\0\0\x18ftypmp42", "damaged, cut off, or not an MP4"),
        ("log.csv.gz", b"\x1f\x8b\x08", "gzip data is cut off"),
        ("log.xlsx", b"PK\x03\x04", "Save its sheet as CSV"),
        ("calibration.jsonl", b'{"cameras": [1, 2, 3]}', "JSON"),
    ],
)
def test_what_is_no_head_track_is_named(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read_head(tmp_path / name if content is None else write(tmp_path, content, name))


def test_a_second_is_long_enough_and_less_is_not(tmp_path):
    assert len(read_head(write(tmp_path, rows()[:30]))) == 30
    with pytest.raises(InputError, match="too short, with 29 poses"):
        read_head(write(tmp_path, rows()[:29]))
    with pytest.raises(InputError, match="cut off and too short"):
        read_head(write(tmp_path, spelled(rows())[:400]))


def test_a_short_track_is_still_described(tmp_path):
    facts = describe_head(write(tmp_path, rows(up="+y", metres=0.01)[100:120]))
    assert (facts["poses"], facts["up"], facts["length_unit"]) == (20, "+y", "cm")
    assert "too short" in facts["problem"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (HeadOptions(height=180), "--height: 180 is out of range"),
        (HeadOptions(floor=float("nan")), "--floor: nan"),
        (HeadOptions(fps=0), "--fps"),
        (HeadOptions(up="north"), "--up: 'north' is no direction"),
        (HeadOptions(device_forward="z", device_up="-z"), "--device-up"),
        (HeadOptions(scale=2, length_unit="m"), "Give only one"),
        (HeadOptions(time_unit="hours"), "one of s, ms"),
        (HeadOptions(floor=1.7), "Check --floor"),
        (HeadOptions(floor=-3), "Check --floor"),
        (HeadOptions(time_unit="ms"), "too short"),
        (HeadOptions(scale=100), "--length-unit"),
    ],
)
def test_an_impossible_option_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read_head(write(tmp_path, rows()), options)
