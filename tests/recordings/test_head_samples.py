"""Real recordings are read with the conventions that their makers state."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from egomjx.errors import InputError
from egomjx.recordings.heads import HeadOptions, describe_head, read_head
from tests.recordings.head_logs import assert_same, write

KEYS = ("format", "time_unit", "length_unit", "up", "device_forward", "device_up", "floor_m")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("coffee-machine.tum", ("TUM", "s", "m", "+z", "+z", "+y", -1.4385)),
        ("basketball.tum", ("TUM", "s", "m", "+z", "+z", "+y", -1.2201)),
        ("vr-bowling.csv", ("CSV", "ms", "cm", "+y", "-z", "+y", 0)),
        ("vr-beat-saber.csv", ("CSV", "ms", "cm", "+y", "-z", "+y", 0)),
        ("tum-hand-held.txt", ("TUM", "s", "m", "+z", "+z", "-y", 0)),
        ("arkit-hand-held.txt", ("timed matrices", "ns", "m", "+y", "-z")),
        ("euroc-drone.csv", ("EuRoC", "ns", "m", "+z")),
        ("hot3d-quest3/headset_trajectory.csv", ("HOT3D", "ns", "m", "+y", "+x", "+y")),
        ("aria-digital-twin/aria_trajectory.csv", ("Aria MPS", "us", "m", "+y")),
    ],
)
def test_conventions_are_found(samples, name, expected):
    facts = describe_head(samples / "head" / name)
    assert tuple(facts[key] for key in KEYS[: len(expected)]) == expected
    assert not any("jump" in note for note in facts["notes"])


@pytest.mark.parametrize("loop", ["closed", "open"])
def test_the_aria_wearer_walks_upright_and_forwards_and_then_crouches(samples, loop):
    track = read_head(samples / f"head/aria/{loop}_loop_trajectory.csv")
    steps = np.diff(track.position[:, :2], axis=0)
    gaze = Rotation.from_quat(track.world_from_head[1:], scalar_first=True).apply([1, 0, 0])[:, :2]
    assert len(track) == 342
    assert np.linalg.norm(steps, axis=1).sum() == pytest.approx(7.5, abs=0.2)
    assert np.sum(steps * gaze) > 3  # The wearer often looks aside.
    assert track.position[:150, 2].mean() == pytest.approx(1.59, abs=0.015)
    assert track.position[-1, 2] == pytest.approx(1.59 - 0.45, abs=0.03)


@pytest.mark.parametrize("name", ["coffee-machine.tum", "basketball.tum"])
@pytest.mark.parametrize(("turn", "scale"), [(0, 100), (0, 1000), (-90, 1), (-90, 100)])
def test_a_recording_in_another_unit_or_with_y_up_gives_the_same_track(samples, tmp_path, name, turn, scale):
    values = np.loadtxt(samples / "head" / name)
    expected = read_head(write(tmp_path, values))
    world = Rotation.from_euler("x", turn, degrees=True)
    turned = (world * Rotation.from_quat(values[:, 4:])).as_quat()
    path = write(tmp_path, np.column_stack([values[:, 0] * 1e3, world.apply(values[:, 1:4]) * scale, turned]))
    assert_same(read_head(path), expected)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("aria-digital-twin/aria_trajectory.csv", "too short"),
        ("hot3d-quest3/headset_trajectory.csv", "too short"),
        ("orb-slam-monocular-keyframes.txt", "no scale and no gravity"),
        ("aria/online_calibration.jsonl", "calibration"),
        ("coffee-machine.egoallo.npz", "no series of poses, only .*joints"),
    ],
)
def test_what_cannot_be_used_says_why(samples, name, cause):
    with pytest.raises(InputError, match=cause):
        read_head(samples / "head" / name)


def test_keyframes_are_read_once_scale_and_gravity_are_given(samples):
    options = HeadOptions(scale=2.2, up="-0.01,-0.91,-0.42")
    track = read_head(samples / "head/orb-slam-monocular-keyframes.txt", options)
    assert np.ptp(track.position[:, 2]) < np.ptp(track.position[:, 0]) / 4
    assert track.breaks
