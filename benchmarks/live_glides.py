"""How soon `egomjx live` tells that the wearer is carried, and whether it ever says so of one on foot.

python benchmarks/live_glides.py FOLDER... [--fps 90]
"""

import time
from pathlib import Path

import numpy as np
import tyro
from live_wearing import frames
from wearers import table, tracks

from egomjx.live.room import Room
from egomjx.motion.motion import FPS

START, SECONDS = 1.0, 4.0  # s, of a generated ride.


def followed(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """The head's path in the room, whether each frame is carried, and how many snap turns were taken out."""
    room, path, carried, yaws = Room(), [], [], []
    for frame in frames(rows):
        path.append(room.add(frame).position)
        carried.append(room.carried)
        yaws.append(room.world_from_room.yaw)
    return np.array(path), np.array(carried), int(np.count_nonzero(np.diff(yaws)))


def with_ride(rows: np.ndarray, ramp: float, random: np.random.Generator) -> tuple[np.ndarray, float]:
    """At 1 to 5 m/s in any direction, reached in `ramp` seconds; and the length of the ride."""
    speed, heading = random.uniform(1, 5), random.uniform(0, 2 * np.pi)
    ends = START + np.array([0, ramp, SECONDS, SECONDS + ramp])
    way = np.cumsum(np.interp(np.arange(len(rows)) / FPS, ends, [0, speed, speed, 0])) / FPS
    shift = np.outer(way, [np.cos(heading), np.sin(heading), 0])
    return rows + np.hstack([shift, np.zeros((len(rows), 4)), shift, shift]), way[-1]


def measure(name: str, takes: list[np.ndarray]) -> None:
    began, plain = time.thread_time(), [followed(take) for take in takes]
    count, cost = sum(map(len, takes)), time.thread_time() - began
    false = [carried.sum() for _, carried, _ in plain]
    print(f"{name}: {sum(false)} of {count:,} frames are called carried, in {np.count_nonzero(false)} takes.")
    print(f"  {sum(snaps for *_, snaps in plain)} turns are taken for snap turns.")
    print(f"  A frame takes {1e6 * cost / count:.0f} µs of CPU time.")
    length = round((START + SECONDS + 1) * FPS)
    for ramp in (0.01, 0.25):
        random, waits, left = np.random.default_rng(0), [], []
        for take in (take[:length] for take in takes if len(take) >= length):
            rows, way = with_ride(take, ramp, random)
            path, carried, _ = followed(rows)
            waits.append(np.argmax(carried) / FPS - START if carried.any() else np.nan)
            left.append(np.linalg.norm(path[-1] - take[-1, :3]) / way)
        if waits:
            print(
                f"  A ride that starts in {ramp} s is found in {np.isfinite(waits).sum()} of {len(waits)} takes, "
                f"after a median {np.nanmedian(waits):.2f} s.\n    The head ends a median {np.median(left):.0%} of its "
                f"length from its true place, and over 20% in {np.sum(np.array(left) > 0.2)} takes."
            )


def main(folders: tyro.conf.Positional[list[Path]], fps: float | None = None) -> None:
    """Each take of these folders was recorded on foot. Generated rides are added to it."""
    for folder in folders:
        measure(str(folder), [table(track) for track in tracks(folder, fps)])


if __name__ == "__main__":
    tyro.cli(main)
