"""A game's log with all that lies between its world and the room, and ways to read what is written from it."""

import csv

import numpy as np
from scipy.spatial.transform import Rotation

from egomjx import generated
from egomjx.motion.dynamics import Dynamics
from egomjx.motion.head import HeadTrack
from tests.recordings.head_logs import CSV_HEADER, rows, spelled, write

CLOCK, RATE = 86_400.125, 90
GLIDE, TELEPORT, DROPOUT = (1.0, 3.0), 7.0, 11.0  # s
LEAP = np.array([4.0, 0.0, -7.0])


def played(left_handed=False):
    """Y up with the floor at -1.2: a glide at 2 m/s while standing, a teleport with a turn, and a dropout of 30 s."""
    track = HeadTrack.of(generated.demo())
    frames = np.concatenate([np.pad(np.arange(15), (0, 120 - 15), "reflect"), np.arange(7, len(track))])
    values = rows(
        HeadTrack(track.position[frames], track.world_from_head[frames]), rate=RATE, up="+y", device=("-z", "+y")
    )
    time, turn = values[:, 0].copy(), Rotation.from_euler("y", 1.0)
    values[:, 1] += 2 * np.clip(time - GLIDE[0], 0, np.ptp(GLIDE))
    later = time > TELEPORT
    values[later, 1:4] = turn.apply(values[later, 1:4]) + LEAP
    values[later, 4:] = (turn * Rotation.from_quat(values[later, 4:])).as_quat()
    values[:, 2] -= 1.2
    values[:, 0] += CLOCK + 30 * (time > DROPOUT)
    return values * ([1, 1, 1, -1, -1, -1, 1, 1] if left_handed else 1)


def saved(folder, values, name="log.csv"):
    return write(folder, spelled(values, CSV_HEADER, ","), name)


def read_table(path):
    """Each column by its name, with NaN for an empty cell."""
    with path.open(newline="") as stream:
        header, *lines = csv.reader(stream)
    return dict(zip(header, np.array([[cell or "nan" for cell in line] for line in lines], float).T, strict=True))


def vectors(table, name):
    return np.column_stack([table[f"{name}_{axis}"] for axis in "xyz"])


def forces(motion):
    """The left foot is pushed up and forward. The right is in the air in every other frame."""
    frames, joints = len(motion), motion.joints
    contact = np.column_stack([np.ones(frames, bool), np.arange(frames) % 2 == 0])
    return Dynamics(
        force=contact[..., None] * np.array([[100.0, 20, 600], [0, 0, 50]]),
        centre_of_pressure=np.where(contact[..., None], joints[:, [7, 8]] * [1, 1, 0], np.nan),
        contact=contact,
        torque=np.tile(np.arange(69.0), (frames, 1)),
        centre_of_mass=joints[:, 0],
        assist=np.tile([3.0, 4, 0, 0, 0, 9], (frames, 1)),
        other=np.tile([0.0, 0, 7], (frames, 1)),
        mass=66.0,
    )
