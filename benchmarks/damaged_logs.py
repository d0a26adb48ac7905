"""Fuzzes the reader of Beat Saber replays, and times the refusal of gzip files that unpack past the limit.

python benchmarks/damaged_logs.py [--trials N] [--seed N]

Anything but a finite track or an InputError stops it with a traceback.
"""

import gzip
import io
import resource
import struct
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tyro

from egomjx import generated
from egomjx.errors import InputError
from egomjx.formats import bsor, packed
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS
from egomjx.recordings.heads import read_head

EXTREMES = [struct.pack("<i", count) for count in (-1, 0, 2**31 - 1, 9_999)]
EXTREMES += [struct.pack("<f", number) for number in (np.nan, np.inf, 3e38, -3e38, 1e-44, 1e9)]


def frames() -> np.ndarray:
    """Four seconds of the demo in Unity's axes, as a replay's 23 numbers a frame."""
    head = HeadTrack.of(generated.demo(), hands=True)[: 4 * FPS]
    assert head.hands is not None
    turn = head.world_from_head[:, [2, 3, 1, 0]] * [1, -1, -1, 1]
    places = (head.position, *head.hands.position.swapaxes(0, 1))
    poses = [np.hstack([place[:, [1, 2, 0]] * [-1, 1, 1], turn]) for place in places]
    return np.column_stack([np.arange(len(head)) / FPS, np.zeros(len(head)), *poses])


def replay(rows: np.ndarray) -> bytes:
    word = struct.pack("<i", 4) + b"word"
    header = bsor.MAGIC + b"\1\0" + 13 * word + bytes(4) + 3 * word + bytes(21)
    return header + struct.pack("<Bi", 1, len(rows)) + rows.astype("<f4").tobytes()


def damaged(rows: np.ndarray, random: np.random.Generator) -> bytes:
    """A column may be rescaled or noise. Then bytes are replaced, dropped or added, half of them in the header."""
    rows = rows.copy()
    if random.random() < 0.3:
        column = random.choice([0, random.integers(rows.shape[1])])
        noise = random.normal(size=len(rows)) if random.random() < 0.5 else rows[:, column]
        rows[:, column] = noise * 10 ** (random.uniform(-1, 1) * random.choice([4, 30]))
    content, header = bytearray(replay(rows)), len(replay(rows[:0]))
    for _ in range(random.choice([1, 1, 2, 5, 100])):
        at = random.integers(random.choice([header, len(content)]))
        junk = EXTREMES[random.integers(len(EXTREMES))] if random.random() < 0.5 else random.bytes(random.integers(9))
        content[at : at + (len(junk) if random.random() < 0.8 else random.integers(9))] = junk
    return bytes(content[: random.integers(len(content))] if random.random() < 0.1 else content)


def bombs(rows: np.ndarray) -> Iterator[tuple[str, list[bytes]]]:
    """Each unpacks to just past the limit. Digits are the slowest to unpack, and blanks the smallest when packed."""
    digits = io.BytesIO()
    np.savetxt(digits, np.random.default_rng(0).normal(size=(5000, 22)), "%.6f", ",")
    for name, opening, filler in (
        ("a table", b"", digits.getvalue()),
        ("JSON", b'{"frames": [', b" " * 2**20),
        ("a replay", replay(rows), bytes(2**20)),
    ):
        yield name, [gzip.compress(opening)] + [gzip.compress(filler)] * (packed.LARGEST_UNPACKED // len(filler) + 1)


def attempt(path: Path, *pieces: bytes) -> tuple[str, float]:
    """The outcome, and the CPU seconds that it took."""
    with path.open("wb") as stream:
        stream.writelines(pieces)
    start = time.process_time()
    try:
        assert np.isfinite(read_head(path).position).all()
    except InputError as error:
        return error.cause, time.process_time() - start
    return "read", time.process_time() - start


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main(trials: int = 2000, seed: int = 0) -> None:
    rows, random = frames(), np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="error"):
        path = Path(folder, "song.bsor")
        outcome, sound = min(attempt(path, replay(rows)) for _ in range(3))
        assert outcome == "read", outcome
        outcomes, seconds = zip(*(attempt(path, damaged(rows, random)) for _ in range(trials)), strict=True)
        read = outcomes.count("read")
        print(
            f"{trials} damaged replays: {read} read, {trials - read} refused; the process's peak is {peak_mb():.0f} MB"
        )
        print(f"the slowest took {max(seconds):.2f} s, {max(seconds) / sound:.0f} times as long as the sound one")
        for name, pieces in bombs(rows):
            outcome, spent = attempt(Path(folder, "log.gz"), *pieces)
            print(f"{name}, packed: {outcome}, after {spent:.1f} s; the process's peak is {peak_mb():.0f} MB")


if __name__ == "__main__":
    tyro.cli(main)
