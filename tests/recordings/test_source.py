"""The way back to a log's own clock and world, and parts of a log."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from egomjx.errors import InputError
from egomjx.recordings.heads import HeadOptions, read_head
from egomjx.recordings.repairs import carried
from tests.recordings.head_logs import CSV_HEADER, rows, says, spelled, truth, write

EPOCH = 1.7e9


def played(left_handed=False, rate=72):
    """Y up, in cm: a teleport with a turn at 3 s, a dropout of 30 s at 6 s, and a ride at 3 m/s from 8 to 10 s."""
    values = rows(rate=rate, up="+y", device=("-z", "+y"))
    time, turn = values[:, 0].copy(), Rotation.from_euler("y", 1.0)
    values[time > 3, 1:4] = turn.apply(values[time > 3, 1:4]) + np.array([4, 0, -7])
    values[time > 3, 4:] = (turn * Rotation.from_quat(values[time > 3, 4:])).as_quat()
    values[:, 1] += 3 * np.clip(time - 8, 0, 2)
    values[:, 0] += EPOCH + 30.01 * (time > 6)
    return values * [1, 100, 100, 100, 1, 1, 1, 1] * ([1, 1, 1, -1, -1, -1, 1, 1] if left_handed else 1)


def read(folder, values, **options):
    return read_head(write(folder, spelled(values, CSV_HEADER, ",")), HeadOptions(**options))


def nearest(track, time):
    return np.abs(track.time - time[:, None]).argmin(axis=1)


@pytest.mark.parametrize("side", ["right", "left"])
def test_each_pose_has_a_frame_at_its_time_and_place_through_a_dropout_a_teleport_and_a_ride(tmp_path, side):
    values = played(side == "left")
    track = read(tmp_path, values, handedness=side)
    frames, source = nearest(track, values[:, 0]), track.source
    gaze = source.directions(Rotation.from_quat(track.world_from_head, scalar_first=True).apply([1, 0, 0]))
    logged_gaze = Rotation.from_quat(values[:, 4:]).apply([0, 0, 1 if side == "left" else -1])
    on_time = np.abs(track.time[frames] - values[:, 0]) < 0.02
    in_place = np.linalg.norm(source.points(track.position)[frames] - values[:, 1:4] / 100, axis=1) < 0.08
    aimed = np.linalg.norm(gaze[frames] - logged_gaze, axis=1) < 0.08

    assert says(track, "tracking jump")
    assert says(track, "Shortened 1 pause")
    assert np.mean(on_time & in_place & aimed) > 0.99
    assert (source.unit, source.rate) == (0.01, pytest.approx(72, abs=0.1))
    assert np.allclose(np.linalg.det(source.log_from_world), -1 if side == "left" else 1)
    assert (np.flatnonzero(np.diff(track.time) > 0.04) + 1).tolist() == list(track.breaks)


def test_any_repair_that_keeps_the_rows_is_undone_between_poses_too(tmp_path, monkeypatch):
    def dragged(poses, *_):
        return poses._replace(position=poses.position - np.outer(poses.time, [5, 0, 0]))

    values = rows(rate=20)
    plain = read(tmp_path, values)
    monkeypatch.setattr(carried, "without_glides", dragged)
    track = read(tmp_path, values, floor=0.0)
    assert np.ptp(track.position[:, 0]) > 40
    assert np.abs(track.source.points(track.position) - plain.position).max() < 0.005


def test_no_frame_lies_half_way_through_a_teleport(tmp_path):
    values = rows(rate=25)
    values[values[:, 0] > 3.01, 1] += 8
    track = read(tmp_path, values)
    moved = (track.source.points(track.position) - truth().position)[:, 0]
    assert np.minimum(np.abs(moved), np.abs(moved - 8)).max() < 0.02


def test_a_guessed_floor_is_put_back(tmp_path):
    values = rows() - [0, 0, 0, 25, 0, 0, 0, 0]
    track = read(tmp_path, values)
    assert np.allclose(track.source.points(track.position), values[:, 1:4], atol=1e-4)


def test_frames_keep_the_stamps_of_a_clock_that_is_set_back(tmp_path):
    values = rows()
    values[:, 0] += 500 - 4 * (values[:, 0] > 7)
    assert np.allclose(read(tmp_path, values).time, values[:, 0], atol=1e-4)


def test_start_and_end_count_from_the_first_pose_and_take_a_slice_of_the_whole(tmp_path):
    values = rows() + np.eye(8)[0] * EPOCH
    whole, part = read(tmp_path, values), read(tmp_path, values, start=2, end=5)
    assert np.array_equal(part.position, whole.position[60:150])
    assert np.array_equal(part.time, whole.time[60:150])
    assert part.height == whole.height
    assert says(part, "from 2 s to 5 s")
    assert len(read(tmp_path, values, start=2, end=1e4)) == len(whole) - 60


def test_start_counts_the_whole_of_a_shortened_pause(tmp_path):
    track = read(tmp_path, played(), start=38)
    assert track.time[0] - EPOCH == pytest.approx(38.017, abs=0.02)
    assert not track.breaks


def test_a_part_is_read_alone_where_the_rest_is_beyond_repair(tmp_path):
    values = rows()
    values[:150, 1:4] += np.random.default_rng(0).normal(0, 0.5, (150, 3))
    with pytest.raises(InputError):
        read(tmp_path, values, length_unit="m")
    track = read(tmp_path, values, length_unit="m", start=5)
    assert np.allclose(track.source.points(track.position), values[150:, 1:4], atol=1e-4)
    assert track.time[0] == pytest.approx(5)
    assert says(track, "read alone")


@pytest.mark.parametrize(
    ("part", "words"),
    [
        ({"start": -1}, "out of range"),
        ({"start": np.nan}, "out of range"),
        ({"start": 5, "end": 3}, "not after the start"),
        ({"end": 0}, "not after the start"),
        ({"start": 60}, "before --start"),
        ({"start": EPOCH + 4}, "--start 4.000"),
        ({"start": 3, "end": 3.5}, "under 1 second"),
        ({"start": 10, "end": 30}, "under 1 second"),
    ],
)
def test_a_part_with_too_little_in_it_is_refused(tmp_path, part, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, played(), **part)


@pytest.mark.parametrize("rate", [29.97, 72, 90, 120])
def test_rate_is_not_misled_by_a_clock_in_whole_milliseconds_or_by_lost_poses(tmp_path, rate):
    values = np.delete(rows(rate=rate)[:-1], [50, 100, 101], axis=0)
    values[:, 0] = np.round(values[:, 0], 3)
    assert read(tmp_path, values).source.rate == rate
