"""How well a headset that is off the head is told from one that is worn, and how reading a long session scales.

python benchmarks/wearers.py FOLDER... [--fps 90]
"""

import tempfile
import time
import timeit
import tracemalloc
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import tyro

from egomjx import HeadOptions, HeadTrack, read_head, read_motion
from egomjx.body import rotations
from egomjx.motion.head import Hands
from egomjx.motion.motion import FPS
from egomjx.recordings.logs.log import read_poses

HEADER = "time,x,y,z,qw,qx,qy,qz" + "".join(f",{side}_hand_{axis}" for side in ("left", "right") for axis in "xyz")
KNOWN = HeadOptions(length_unit="m", up="z", device_forward="x", device_up="z", handedness="right")


def tracks(folder: Path, fps: float | None) -> list[HeadTrack]:
    """Those of its motions, or else of its logs. `fps` is for logs with no clock."""
    if clips := sorted([*folder.rglob("*.bvh"), *folder.rglob("*.amc")]):
        return [HeadTrack.of(read_motion(clip), hands=True) for clip in clips]
    logs = sorted(folder.glob("*.csv"))
    return [read_head(log, HeadOptions(fps=fps if read_poses(log).time is None else None)) for log in logs]


def table(track: HeadTrack) -> np.ndarray:
    """A log's rows, without their times."""
    hands = track.hands or Hands(np.zeros((len(track), 2, 3)), np.zeros((len(track), 2), bool))
    seen = np.where(hands.tracked[..., None], hands.position, np.nan)
    return np.hstack([track.position, rotations.continuous(track.world_from_head), seen.reshape(-1, 6)])


def logged(rows: np.ndarray, path: Path) -> Path:
    np.savetxt(path, np.column_stack([np.arange(len(rows)) / FPS, rows]), "%.5f", ",", header=HEADER, comments="")
    return path


def laid_down(last: np.ndarray, random: np.random.Generator, rests: bool = True) -> np.ndarray:
    """After this row the headset is taken off within 1 to 4 s and laid anyhow, between floor and chest.

    If it `rests`, it lies there for 5 s. Otherwise it goes over the head, and the rows end as it arrives.
    """
    handling = round(random.uniform(1, 4) * FPS)
    share = np.minimum(np.arange(1, handling + rests * 5 * FPS) / handling, 1)[:, None]
    share = share**2 * (3 - 2 * share)
    place = np.append(last[:2] + random.normal(0, 0.4, 2), random.uniform(0.05, 1.2))
    places = np.concatenate([place, place + random.normal(0, 0.1, 3), place + random.normal(0, 0.1, 3)])
    start = np.delete(np.where(np.isnan(last), 0, last), np.s_[3:7])
    arc = 0.3 if rests else 0.15 + (last[2] - place[2]) / 2
    path = start + share * (places - start) + arc * np.sin(np.pi * share) * np.tile(rotations.Z, 3)
    path += random.normal(0, 1e-3, path.shape)
    turn = rotations.from_rotvec(share * random.normal(0, 0.7, 3) + random.normal(0, 5e-4, (len(share), 3)))
    return np.hstack([path[:, :3], rotations.multiply(last[3:7], turn), path[:, 3:]])


def session(track: HeadTrack, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The take, the headset laid down, and both again backwards; and the rows in which it is worn."""
    take = table(track)
    rows = np.vstack([take, laid_down(take[-1], random)])
    worn = np.arange(len(rows)) < len(take)
    return np.vstack([rows, rows[::-1]]), np.append(worn, worn[::-1])


def worn_in(track: HeadTrack) -> np.ndarray:
    return np.ones(len(track), bool) if track.worn is None else track.worn


def accuracy(name: str, takes: list[HeadTrack], path: Path) -> None:
    random, counts, changes, lost = np.random.default_rng(0), Counter[str](), [], []
    for take in (take for take in takes if len(take) >= FPS):
        plain = read_head(logged(table(take), path), KNOWN)
        first = take if take.source else plain  # A log has been read, and so repaired, already.
        counts.update(takes=1, frames=len(first), false=int(np.sum(~worn_in(first))))
        counts.update(swapped=any("swapped" in note for note in first.notes))
        rows, worn = session(take, random)
        both = read_head(logged(rows, path), KNOWN)
        found = worn_in(both)[np.abs(both.time - np.arange(len(rows))[:, None] / FPS).argmin(axis=1)]
        counts.update(off=int(np.sum(~worn)), found=int(np.sum(~worn & ~found)))
        lost.append(np.sum(worn & ~found) / 2 / FPS)
        changes.append(1000 * abs(both.height - plain.height))
        cut = read_head(logged(np.vstack([table(take), laid_down(table(take)[-1], random, False)]), path), KNOWN)
        counts.update(ended=not worn_in(cut)[-1])
    print(
        f"{name}: {counts['takes']} takes. {counts['false']} of {counts['frames']:,} frames are called not worn, "
        f"and {counts['swapped']} takes swapped.\n  With the headset laid down: {counts['found'] / counts['off']:.1%} "
        "of those frames are marked. Median and 90th percentile: {:.1f} and {:.1f} s of wearing are marked too, "
        "and the height changes by {:.0f} and {:.0f} mm.".format(*np.quantile([lost, changes], [0.5, 0.9], 1).T.flat)
    )
    print(f"  With a log that ends as it is taken off: that is found in {counts['ended']} takes.")


def scaling(take: HeadTrack, path: Path) -> None:
    """Six minutes and an hour in which the headset is taken off again and again, with nothing said of the axes."""
    once, costs = session(take, np.random.default_rng(0))[0], []
    for minutes in (6, 60):
        read = partial(read_head, logged(once[np.arange(minutes * 60 * FPS) % len(once)], path))
        seconds = min(timeit.repeat(read, timer=time.process_time, number=1, repeat=2))
        tracemalloc.start()
        read()
        costs.append((seconds, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    slower, larger = np.divide(costs[1], costs[0])
    print(f"An hour over six minutes: {slower:.1f} times the time, and {larger:.1f} times the memory.")
    print(f"  The hour's peak is {costs[1][1] / 2**20:.0f} MiB.")


def main(folders: tyro.conf.Positional[list[Path]], fps: float | None = None) -> None:
    """Measures on each folder of motions or of logs, all of which were recorded on a head."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "head.csv"
        for folder in folders:
            accuracy(str(folder), takes := tracks(folder, fps), path)
        scaling(takes[0], path)


if __name__ == "__main__":
    tyro.cli(main)
