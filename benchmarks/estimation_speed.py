"""`egomjx estimate` on a head track and on one ten times as long, and a stream, in one run.

python benchmarks/estimation_speed.py [--minutes M]
"""

import json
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

RSS_UNIT = 1 if sys.platform == "darwin" else 1024  # Bytes.

HEAD = egomjx.HeadTrack.of(generated.demo())


def write_track(path: Path, minutes: float) -> None:
    """The demo's track, forwards and backwards in turn."""
    frames = round(minutes * 60 * FPS)
    order = np.pad(np.arange(len(HEAD)), (0, frames), "reflect")[:frames]
    rows = [np.arange(frames) / FPS, HEAD.position[order], np.roll(HEAD.world_from_head[order], -1, axis=1)]
    np.savetxt(path, np.column_stack(rows), "%.6f")


def command(folder: Path, minutes: float) -> tuple[float, float, dict]:
    """Its seconds, its peak memory in GB and its report."""
    write_track(track := folder / "head.tum", minutes)
    arguments = [sys.executable, "-m", "egomjx", "estimate", track, "-o", folder / "body.npz", "--json"]
    began = time.perf_counter()
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        output, usage = process.stdout.read(), os.wait4(process.pid, 0)[2]
    return time.perf_counter() - began, usage.ru_maxrss * RSS_UNIT / 1e9, json.loads(output)


def stream_rate() -> float:
    stream, poses = egomjx.Stream(), list(zip(HEAD.position, HEAD.world_from_head, strict=True))
    for pose in poses[: 2 * stream.DELAY]:
        stream.push(*pose)
    began = time.perf_counter()
    return len([stream.push(*pose) for pose in poses[2 * stream.DELAY :]]) / (time.perf_counter() - began)


def main(minutes: float = 6.0) -> None:
    with tempfile.TemporaryDirectory() as folder:
        command(Path(folder), 0.1)  # Fills the cache of compiled programs.
        runs = [command(Path(folder), length) for length in (minutes, 10 * minutes)]
    for seconds, memory, report in runs:
        speed = f"{report['frames_per_second']:.0f} frames/s after start-up"
        print(f"{report['frames']} frames: {seconds:.1f} s, {speed}, {memory:.2f} GB, {report['resets']} resets")
    print(f"ten times the frames take {runs[1][0] / runs[0][0]:.1f} times as long")
    print(f"a stream takes {stream_rate():.0f} poses/s")


if __name__ == "__main__":
    tyro.cli(main)
