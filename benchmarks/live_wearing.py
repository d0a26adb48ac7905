"""How soon `egomjx live` tells that a headset has been laid down, and whether it ever says so of one that is worn.

python benchmarks/live_wearing.py FOLDER... [--fps 90]
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tyro
from wearers import laid_down, table, tracks

from egomjx.live.poses import Frame
from egomjx.live.wearing import Wearing
from egomjx.motion.motion import FPS
from egomjx.recordings.mounts import HANDS, Devices

LYING = 5 * FPS  # Frames, with which `laid_down` ends.


def frames(rows: np.ndarray) -> Iterator[Frame]:
    """With the hands' positions, and no trackers."""
    position, turn = np.full((len(rows), 5, 3), np.nan), np.full((5, 4), np.nan)
    position[:, HANDS] = rows[:, 7:].reshape(-1, 2, 3)
    for index, row in enumerate(rows):
        yield Frame(index / FPS, row[:3], row[3:7], Devices(position[index], turn), ["a", "b", "", "", ""], not index)


def judged(rows: np.ndarray) -> np.ndarray:
    """At each frame, since when the headset is taken to be off, or NaN."""
    wearing, since = Wearing(), []
    for frame in frames(rows):
        wearing.add(frame)
        since.append(wearing.off_since)
    return np.array(since, float)


def main(folders: tyro.conf.Positional[list[Path]], fps: float | None = None) -> None:
    """Each take of these folders was recorded on a head. A generated taking-off is added to it."""
    for folder in folders:
        random, takes = np.random.default_rng(0), [table(track) for track in tracks(folder, fps)]
        false, waits, errors = 0, [], []
        for take in takes:
            since = judged(np.vstack([take, laid_down(take[-1], random)]))
            false += np.isfinite(since[: len(take)]).sum()
            if np.isfinite(since[-1]):
                waits.append(np.isnan(since[-LYING:]).sum() / FPS)
                errors.append(since[-1] - len(take) / FPS)
        print(f"{folder}: {false} of {sum(map(len, takes)):,} worn frames are called not worn.")
        print(
            f"  Laid down, it is found in {len(waits)} of {len(takes)} takes, after a median {np.median(waits):.1f} s."
        )
        print(f"  The held body is from a median {np.median(errors):+.1f} s after the taking-off began.")


if __name__ == "__main__":
    tyro.cli(main)
