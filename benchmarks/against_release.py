"""This checkout against an earlier commit, in turns within one run: an MJX step, start-up and estimation.

python benchmarks/against_release.py [RECORDING] [--commit b559701] [--no-mjx]

Without a recording, it compares the MJX step alone.
"""

import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from io import BytesIO
from pathlib import Path

import numpy as np
import tyro
from estimation_speed import write_track

import egomjx
from egomjx import generated
from egomjx.body import kinematics
from egomjx.motion.motion import FPS

ROOT = Path(__file__).resolve().parents[1]
HUMANOIDS, TURNS, MINUTES = 64, 7, 5

# For each line that it reads, it performs every frame in the file once and answers with a line.
STEPPER = """
import sys, jax, numpy as np
from egomjx.physics.backends import simulator
from egomjx.physics.state import Action, State

given, step = dict(np.load(sys.argv[1])), jax.jit(simulator("mjx"))
for _ in sys.stdin:
    state = State.at(given["qpos"], given["qvel"])
    for target in given["targets"]:
        state = step(state, Action(target, np.zeros((len(target), 6), np.float32)))
    print(jax.block_until_ready(state).diverged.any(), flush=True)
"""


def python(checkout: Path, *arguments: object, **pipes: int) -> subprocess.Popen[str]:
    environment = os.environ | {"PYTHONPATH": str(checkout), "PYTHONDONTWRITEBYTECODE": ""}
    return subprocess.Popen([sys.executable, *map(str, arguments)], cwd=checkout, env=environment, text=True, **pipes)


def compare(name: str, before: Callable[[], None], now: Callable[[], None], turns: int = TURNS) -> None:
    """The first turn compiles, and is not counted."""
    seconds = np.zeros((turns + 1, 2))
    for turn, side in np.ndindex(seconds.shape):
        began = time.perf_counter()
        (before, now)[side]()
        seconds[turn, side] = time.perf_counter() - began
    was, takes = np.median(seconds[1:], axis=0)
    print(f"{name}: {takes:.2f} s against {was:.2f} s, a ratio of {takes / was:.2f}", flush=True)


def estimating(checkout: Path, recording: Path, output: Path) -> Callable[[], None]:
    def run() -> None:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        if python(checkout, "-m", "egomjx", "estimate", recording, "-o", output, **quiet).wait():
            raise SystemExit(f"`egomjx estimate {recording}` failed in {checkout}.")

    return run


def stepping(process: subprocess.Popen[str]) -> Callable[[], None]:
    def run() -> None:
        print(file=process.stdin, flush=True)
        if process.stdout.readline().strip() != "False":
            raise SystemExit("The simulation failed.")

    return run


def write_frames(path: Path) -> None:
    """Moments of the simulated body as it performs the demo, each with the poses that follow as PD targets."""
    qpos = egomjx.imitate(generated.demo()).motion.qpos
    starts = np.linspace(0, len(qpos) - 10, HUMANOIDS).astype(int)
    qvel, targets = kinematics.velocity(qpos[starts], qpos[starts + 1], 1 / FPS), qpos[starts + np.c_[1:9], 7:]
    np.savez(path, qpos=qpos[starts], qvel=qvel, targets=targets.astype(np.float32))


def main(recording: tyro.conf.Positional[Path | None] = None, commit: str = "b559701", mjx: bool = True) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=BytesIO(archive)) as tar:
            tar.extractall(folder / commit, filter="data")
        checkouts, output = (folder / commit, ROOT), folder / "body.npz"
        if recording:
            compare("a later run on the log", *(estimating(each, recording.resolve(), output) for each in checkouts))
            write_track(track := folder / "head.tum", MINUTES)
            compare(f"a track of {MINUTES} minutes", *(estimating(each, track, output) for each in checkouts), turns=2)
        if mjx:
            write_frames(frames := folder / "frames.npz")
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            before, now = (python(each, "-c", STEPPER, frames, **pipes) for each in checkouts)
            with before, now:
                compare(f"8 control steps of {HUMANOIDS} humanoids on MJX", stepping(before), stepping(now))


if __name__ == "__main__":
    tyro.cli(main)
