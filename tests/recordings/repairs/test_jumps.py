"""Snap turns, which may come in quick runs, and leaps in height."""

import numpy as np
import pytest

from tests.recordings.head_logs import says
from tests.recordings.rides import assert_stands, carried, gaze, log, read, turned, wearer


@pytest.mark.parametrize(
    ("rate", "apart", "degrees"),
    [(30, 1 / 3, [30] * 6), (90, 0.15, [-45] * 6), (72, 0.25, [15] * 6), (60, 0.3, [30, -30] * 3)],
    ids=["a third of a second apart", "faster", "small", "there and back"],
)
def test_a_run_of_snap_turns_is_taken_out_and_no_pose_is_lost(tmp_path, rate, apart, degrees):
    walk, values = wearer("walk"), log(wearer("walk"), rate)
    for index, angle in enumerate(degrees):
        values = turned(values, 2.01 + index * apart, angle)
    track = read(tmp_path, values)
    assert says(track, f"Took out 6 snap turns of up to {abs(degrees[0])}°")
    assert not says(track, "Left out")
    assert np.abs(gaze(track) - gaze(walk)).max() < 0.05
    assert np.linalg.norm(track.position - walk.position, axis=1).max() < 0.2


def test_snap_turns_about_the_middle_of_the_room_move_the_head_too(tmp_path):
    stand, values = wearer("stand"), log(wearer("stand"), 72)
    for index in range(4):
        values = turned(values, 2.01 + index / 4, 45, about=np.array([1.0, 0, 0.5]))
    track = read(tmp_path, values)
    assert not says(track, "Left out")
    assert np.abs(gaze(track) - gaze(stand)).max() < 0.02
    assert np.abs(track.position - stand.position).max() < 0.02


def test_snap_turns_steer_a_ride(tmp_path):
    stand, values = wearer("stand"), log(wearer("stand"), 72)
    values = carried(values, 3 * ((values[:, 0] > 1) & (values[:, 0] < 5)))
    for index in range(3):
        values = turned(values, 2.01 + index / 3, 45)
    track = read(tmp_path, values)
    assert np.abs(gaze(track) - gaze(stand)).max() < 0.02
    assert_stands(track)
    assert np.abs(track.source.points(track.position)[-1] - values[-1, 1:4]).max() < 0.01


def joined(*parts):
    values = np.concatenate(parts)
    values[:, 0] = np.arange(len(values)) / 30
    return values


def test_cuts_from_a_crouch_to_a_stand_do_not_sink_what_follows(tmp_path):
    stand = log(wearer("stand"))
    crouching = stand.copy()
    crouching[:, [2, 9, 12]] -= 0.45 * np.clip(stand[:, :1] - stand[-1, 0] + 1.5, 0, 1)
    track = read(tmp_path, joined(crouching, crouching, crouching, stand))
    assert np.abs(track.position[-60:, 2] - stand[-60:, 2]).max() < 0.02
    assert 30 * np.abs(np.diff(track.position[:, 2])).max() < 0.8


@pytest.mark.parametrize("rise", [-0.45, 0.3, 3.0])
def test_a_floor_that_moves_is_brought_back(tmp_path, rise):
    stand = log(wearer("stand"))
    moved = stand.copy()
    moved[70:, [2, 9, 12]] += rise
    assert np.abs(read(tmp_path, moved).position[:, 2] - read(tmp_path, stand).position[:, 2]).max() < 0.01
