"""A wearer who is carried stays in the room, and one on foot is left alone."""

import numpy as np
import pytest

from egomjx.recordings.heads import describe_head, read_head
from tests.recordings.head_logs import says
from tests.recordings.rides import assert_stands, carried, gaze, in_unity, log, read, turned, wearer


def between(time, start, end):
    return (time > start) & (time < end)


RIDES = {  # Of the time, the speed and the heading.
    "stick": lambda time: (3 * between(time, 1, 5), 0.0),
    "backwards": lambda time: (2 * between(time, 1, 5), np.pi),
    "slowly sideways": lambda time: (1 * between(time, 1, 5), np.pi / 2),
    "bursts": lambda time: (3 * (between(time, 1, 2.5) | between(time, 4.5, 6)), 1.0),
    "bend": lambda time: (2 * between(time, 1, 5.5), 0.5 * time),
    "dash": lambda time: (10 * between(time, 3, 3.3), 2.0),
    "easing in and out": lambda time: (2 * np.sin(np.pi * time / time[-1]) ** 2, 0.0),
    "vehicle": lambda time: (13 + 0 * time, 0.0),
}


@pytest.mark.parametrize("ride", RIDES)
@pytest.mark.parametrize("rate", [30, 72])
def test_a_ride_is_taken_out_and_kept_in_the_way_back(tmp_path, ride, rate):
    stand, values = wearer("stand"), log(wearer("stand"), rate)
    values = carried(values, *RIDES[ride](values[:, 0]))
    track = read(tmp_path, values)
    logged = np.stack([np.interp(track.time, values[:, 0], column) for column in values.T[1:4]], axis=1)

    assert says(track, "is carried")
    assert_stands(track)
    assert np.abs(gaze(track) - gaze(stand)).max() < 0.01
    assert track.height == pytest.approx(stand.height, abs=0.02)
    assert np.abs(track.source.points(track.position) - logged).max() < 0.02
    reach = [each.hands.position - each.position[:, None] for each in (track, stand)]
    assert np.abs(reach[0] - reach[1]).max() < 0.01


@pytest.mark.parametrize("heading", [0, np.pi])
def test_neither_a_ride_nor_a_snap_turn_votes_on_unitys_axes(tmp_path, heading):
    values = log(wearer("stand"))
    values = turned(carried(values, RIDES["bursts"](values[:, 0])[0], heading), 4, 45)
    track = read(tmp_path, in_unity(values))
    assert says(track, "left-handed, by the hands")
    assert not says(track, "says little")
    assert np.abs(gaze(track) - gaze(wearer("stand"))).max() < 0.02


@pytest.mark.parametrize("speed", [1, 13])
def test_someone_who_sits_and_rolls_is_no_walking_child(tmp_path, speed):
    values = log(wearer("stand"))
    values[:, [2, 9, 12]] -= 0.42
    track = read(tmp_path, carried(values, np.full(len(values), speed)))
    assert (track.source.unit, track.height) == (1, pytest.approx(1.73, abs=0.01))
    assert says(track, "is carried")
    assert says(track, "--seated")


@pytest.mark.parametrize(("start", "end"), [(1, 5), (2, 99), (-1, 4.5)], ids=["within", "to the end", "from the start"])
def test_a_sudden_switch_shows_a_ride_under_a_wearer_who_bounces(tmp_path, start, end):
    values = log(wearer("stand"))
    values[:, [2, 9, 12]] += 0.03 * np.sin(4 * np.pi * values[:, :1])
    track = read(tmp_path, carried(values, 2.5 * between(values[:, 0], start, end)))
    assert np.ptp(track.position[:, :2], axis=0).max() < 0.5
    assert np.abs(track.position[:, 2] - values[:, 2]).max() < 0.005


@pytest.mark.parametrize("kind", ["walk", "backward", "sidestep"])
@pytest.mark.parametrize("rate", [5, 30])
def test_a_walk_is_no_ride_even_with_too_few_poses_to_show_its_steps(tmp_path, kind, rate):
    track = read(tmp_path, log(wearer(kind), rate))
    assert not says(track, "is carried")
    assert np.abs(track.position - wearer(kind).position)[::6].max() < 0.005


def test_on_foot_leaves_the_ride_in_the_path(tmp_path):
    values = log(wearer("stand"))
    values = carried(values, *RIDES["stick"](values[:, 0]))
    track = read(tmp_path, values, on_foot=True)
    assert not says(track, "is carried")
    assert np.abs(track.position[:, 0] - values[:, 1]).max() < 0.005


@pytest.mark.parametrize("name", ["plates/val", "head/aria"])
def test_real_walks_and_runs_are_no_rides(samples, name):
    paths = sorted((samples / name).glob("*.csv"))
    assert {describe_head(path)["carried_seconds"] for path in paths} == {0}


@pytest.mark.parametrize("take", ["beat_saber_2", "dancing_2", "jumping_2"])
def test_a_real_player_on_a_ride_keeps_the_axes_and_the_height(samples, tmp_path, take):
    plain = read_head(samples / f"trackers/val/{take}.csv")
    values = log(plain)
    track = read(tmp_path, carried(values, 4 * between(values[:, 0], 2, 8), 2.5))
    assert np.abs(gaze(track) - gaze(plain)).max() < 0.01
    assert track.height == pytest.approx(plain.height, abs=0.03)
    assert np.linalg.norm(track.position - plain.position, axis=1).max() < 1.5  # Of a ride of 24 m.


def test_a_wearer_who_slowly_lies_down_during_a_ride_keeps_their_own_way_to_the_floor(samples, tmp_path):
    plain = read_head(samples / "trackers/val/complex_24.csv")
    values = log(plain)
    track = read(tmp_path, carried(values, 4.7 * between(values[:, 0], 2, 8), 1.0))
    assert np.linalg.norm(track.position - plain.position, axis=1).max() < 0.6  # Of over a metre.


def test_a_ride_up_a_slope_is_levelled(tmp_path):
    values = log(wearer("stand"))
    values[:, [2, 9, 12]] += 0.5 * np.clip(values[:, :1] - 1, 0, 4)
    track = read(tmp_path, carried(values, *RIDES["stick"](values[:, 0])))
    assert np.abs(track.position - wearer("stand").position)[:, 2].max() < 0.05
