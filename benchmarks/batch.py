"""`egomjx estimate` on a folder of logs, against a command for each, in one run.

python benchmarks/batch.py [--logs N] [--seconds S]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import tyro

import egomjx
from egomjx import generated
from egomjx.motion.motion import FPS

HEAD = egomjx.HeadTrack.of(generated.demo())


def write_log(path: Path, first: int, frames: int) -> None:
    """The demo's track from its frame `first`, forwards and backwards in turn."""
    order = np.pad(np.arange(len(HEAD)), (0, first + frames), "reflect")[first : first + frames]
    rows = [np.arange(frames) / FPS, HEAD.position[order], np.roll(HEAD.world_from_head[order], -1, axis=1)]
    np.savetxt(path, np.column_stack(rows), "%.6f")


def clocks() -> np.ndarray:
    """Seconds on the wall, and of processor time in the commands that have ended and in their own processes."""
    spent = os.times()
    return np.array([time.perf_counter(), spent.children_user + spent.children_system])


def estimate(given: Path, out: Path, *flags: str) -> np.ndarray:
    began = clocks()
    command = [sys.executable, "-m", "egomjx", "estimate", given, "-o", out / "{name}.bvh", "--height", "1.73", *flags]
    subprocess.run(command, capture_output=True, check=True)
    return clocks() - began


def main(logs: int = 30, seconds: float = 10.0, jobs: int | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder, apart, together = (Path(scratch, name) for name in ("logs", "apart", "together"))
        folder.mkdir()
        paths = [folder / f"{number}.tum" for number in range(logs)]
        for number, path in enumerate(paths):
            write_log(path, 2 * number, round(seconds * FPS))
        estimate(paths[0], apart)  # Fills the cache of compiled programs.
        commands = sum(estimate(path, apart) for path in paths)
        batch = estimate(folder, together, *(["--jobs", str(jobs)] if jobs else []))
        same = sum(path.read_bytes() == (together / path.name).read_bytes() for path in apart.iterdir())
    for label, (wall, processor) in ((f"{logs} commands", commands), ("one command", batch)):
        print(f"{label}: {wall:.1f} s, with {processor:.1f} s of processor time")
    print("the folder takes {:.2f} of the time, and {:.2f} of the processor time".format(*batch / commands))
    print(f"{same} of {logs} files are the same, byte for byte")


if __name__ == "__main__":
    tyro.cli(main)
