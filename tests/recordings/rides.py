"""A generated wearer with hands, whom a game moves and turns, logged as a VR headset would."""

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from egomjx import generated
from egomjx.motion.head import HeadTrack
from egomjx.recordings.heads import HeadOptions, read_head
from tests.recordings.head_logs import CSV_HEADER, poses, spelled, write

HEADER = CSV_HEADER + "".join(f",{side}_hand_{axis}" for side in ("left", "right") for axis in "xyz")


@cache
def wearer(kind, seed=3):
    return HeadTrack.of(generated.generate(kind, seed), hands=True)


def log(track, rate=30):
    """Y up and looking along -Z: time, position, xyzw, and each hand's position."""
    time, position, rotation = poses(track, rate=rate, up="+y", device=("-z", "+y"))
    hands = CubicSpline(np.arange(len(track)) / 30, track.hands.position)(time)[..., [0, 2, 1]] * [1, 1, -1]
    return np.column_stack([time, position, rotation.as_quat(), hands.reshape(-1, 6)])


def carried(values, speed, heading=0.0):
    """At this speed in each row, and this angle to the left of +x."""
    velocity = np.asarray(speed)[..., None] * np.stack([np.cos(heading), 0 * heading, -np.sin(heading)], axis=-1)
    shift, values = np.cumsum(velocity * np.gradient(values[:, 0])[:, None], axis=0), values.copy()
    for column in (1, 8, 11):
        values[:, column : column + 3] += shift
    return values


def turned(values, seconds, degrees, about=None):
    """From then on the world is turned about the head, or about a given place."""
    later, turn, values = values[:, 0] > seconds, Rotation.from_euler("y", degrees, degrees=True), values.copy()
    pivot = values[later][0, 1:4].copy() if about is None else about
    for column in (1, 8, 11):
        values[later, column : column + 3] = turn.apply(values[later, column : column + 3] - pivot) + pivot
    values[later, 4:8] = (turn * Rotation.from_quat(values[later, 4:8])).as_quat()
    return values


def in_unity(values):
    return values * [1, 1, 1, -1, -1, -1, 1, 1, 1, 1, -1, 1, 1, -1]


def read(folder, values, **options):
    header = ",".join(HEADER.split(",")[: values.shape[1]])
    return read_head(write(folder, spelled(values, header, ",")), HeadOptions(**options))


def gaze(track):
    return Rotation.from_quat(track.world_from_head, scalar_first=True).apply([1, 0, 0])


def assert_stands(track):
    """A slow sway cannot be told from a ride's own speed, so the place is not exact. No walk is needed, though."""
    assert np.ptp(track.position[:, :2], axis=0).max() < 0.7
    assert 30 * np.linalg.norm(np.diff(track.position, axis=0), axis=1).max() < 0.5
