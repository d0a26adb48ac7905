"""A damaged log gives the clean log's track, and a note on the damage."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from egomjx.errors import InputError
from egomjx.recordings.heads import read_head
from tests.recordings.head_logs import CSV_HEADER, assert_same, rows, says, spelled, truth, write


def shuffled(values):
    return np.random.default_rng(0).permutation(values)


def repeated(values):
    return np.repeat(values, 1 + (np.arange(len(values)) % 7 == 0), axis=0)


def flipped(values):
    values[::5, 4:] *= -1
    return values


def gapped(values):
    return np.delete(values, range(250, 258), axis=0)


def spiked(values):
    values[200:204, 1:4] += [2, -1, 0.5]
    return values


def twisted(values):
    values[200, 4:] = [0.5, 0.5, 0.5, 0.5]
    return values


def lost(values):
    values[200:204, 1:] = [0, 0, 0, 0, 0, 0, 1]
    values[300:303, 1:] = 0
    return values


def relocalised(values):
    turn = Rotation.from_euler("z", 0.8)
    values[250:, 1:4] = turn.apply(values[250:, 1:4]) + np.array([1.0, 2.0, 0.3])
    values[250:, 4:] = (turn * Rotation.from_quat(values[250:, 4:])).as_quat()
    return values


def restarted(values):
    values[300:, 0] -= values[300, 0] - 0.004
    return values


def stray(values):
    values[:, 0] += 5000
    values[100, 0] = 0
    return values


def coarse(values):
    values[:, 0] = np.floor(values[:, 0] * 10 + 1e-6) / 10
    return values


def durations(values):
    values[:, 0] = 1 / 60 + np.random.default_rng(0).uniform(-1e-5, 1e-5, len(values))
    return values


@pytest.mark.parametrize(
    ("damage", "note"),
    [
        (shuffled, "Sorted the rows"),
        (np.flipud, "Sorted the rows"),
        (repeated, "repeated timestamp"),
        (flipped, "quaternion sign flips"),
        (gapped, "Filled 1 short gap"),
        (spiked, "Left out 4 poses in tracking jumps"),
        (twisted, "Left out 1 pose in tracking jumps"),
        (lost, "Left out 7 poses where tracking was lost"),
        (relocalised, "Closed 1 tracking jump"),
        (restarted, "clock is set back 1 time"),
        (stray, "stamped long before"),
        (coarse, "clock is coarser"),
        (durations, "each frame's duration"),
    ],
)
def test_damage_is_repaired_and_reported(tmp_path, damage, note):
    track = read_head(write(tmp_path, damage(rows(rate=60))))
    assert_same(track, metres=0.03 if damage is relocalised else 0.01, degrees=2)
    assert says(track, note)
    assert track.breaks == ()


def test_a_clean_log_reports_no_repair(tmp_path):
    assert all("taken to" in note for note in read_head(write(tmp_path, rows())).notes)


def test_a_wrong_first_pose_does_not_move_the_rest(tmp_path):
    values = rows()
    values[0, 1:4] += 3
    np.testing.assert_allclose(read_head(write(tmp_path, values)).position, truth().position[1:], atol=1e-3)


def test_a_long_gap_keeps_the_timeline_and_ends_in_a_break(tmp_path):
    values = np.delete(rows(), range(100, 160), axis=0)
    values[100:, 1] += 50
    track = read_head(write(tmp_path, values))
    assert track.breaks == (160,)
    assert says(track, "the body is reset")
    np.testing.assert_allclose(track.position[160:], values[100:, 1:4], atol=1e-4)
    assert np.linalg.norm(np.diff(track.position[99:160], axis=0), axis=1).max() * 30 < 1.5


def test_a_pause_of_a_day_does_not_become_frames(tmp_path):
    values = rows()
    values[200:, 0] += 86400
    track = read_head(write(tmp_path, values))
    assert track.breaks == (499,)
    assert len(track) == len(truth()) + 299


def test_several_devices_in_one_table_are_refused(tmp_path):
    values = np.repeat(rows(), 2, axis=0)
    values[1::2, 1:4] += [0.3, 0.2, -0.5]
    with pytest.raises(InputError, match="one device only"):
        read_head(write(tmp_path, values))


def test_a_clock_that_a_spreadsheet_rounded_away_is_refused(tmp_path):
    values = rows()
    values[:, 0] = 1.40372e18
    with pytest.raises(InputError, match=r"same time.*--fps"):
        read_head(write(tmp_path, spelled(values, CSV_HEADER, ",")))


def test_a_headset_with_no_positional_tracking_is_refused(tmp_path):
    with pytest.raises(InputError, match="rotation only"):
        read_head(write(tmp_path, rows() * [1, 0, 0, 0, 1, 1, 1, 1]))


def test_a_device_that_was_put_down_is_reported(tmp_path):
    values = rows()
    values[240:, 1:] = values[240, 1:]
    track = read_head(write(tmp_path, values))
    assert says(track, "or is frozen")
    assert track.worn[:165].all()  # It last stands before the crouch that it freezes in.
    assert not track.worn[240:].any()
