"""`egomjx estimate` on an hour in one room and on a tenth of it, joined from real takes that sit and walk in one place.

python benchmarks/long_recording.py SAMPLES [--minutes 60] [--suffix .npz]

The takes are those of `vive/val`, in a random order. None of them sits, so the sits of `trackers/val` are put among
them, each on a spot that the walks cross.
"""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import tyro
from jaxtyping import Float

from egomjx.body import rotations
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS
from egomjx.recordings.heads import HeadOptions, read_head
from egomjx.scenes.inferred.seats import infer_seats

RATE = 90  # Poses a second, as in the takes.
HEIGHT = 1.78  # m. Every take is scaled to this one wearer.
JOIN = 2 * FPS  # Frames in which one take's last pose becomes the next one's first.
SITS = {"sitting_standing_1": 18.4, "sitting_standing_3": 5.5, "sitting_standing_test": 6.3}
"""Each ends on its feet after this many seconds."""

RSS_UNIT = 1 if sys.platform == "darwin" else 1024  # Bytes.

Take = Float[np.ndarray, "time 13"]
"""The head's position, each hand's, and the head's quaternion."""


def take(head: HeadTrack) -> Take:
    assert head.hands is not None
    points = np.hstack([head.position, head.hands.position.reshape(-1, 6)])
    return np.hstack([points * HEIGHT / head.height, head.world_from_head])


def placed(rows: Take, heading: float, source: np.ndarray, target: np.ndarray) -> Take:
    """Turned about one point of the floor, which is moved to another."""
    turn = rotations.about(rotations.Z, np.array(heading))
    points = rotations.rotate(turn, rows[:, :9].reshape(-1, 3, 3) - np.append(source[:2], 0)) + np.append(target[:2], 0)
    return np.hstack([points.reshape(-1, 9), rotations.multiply(turn, rows[:, 9:])])


def rounds(samples: Path, frames: int) -> Take:
    """Every take once in each round, and the walk and a sit after every sixth."""
    takes = {path.stem: take(read_head(path, HeadOptions(fps=RATE))) for path in sorted(samples.glob("vive/val/*.csv"))}
    walk, sits, random = takes.pop("walking"), [], np.random.default_rng(0)
    for name, seconds in SITS.items():
        options = HeadOptions(up="y", device_forward="-z", handedness="right", floor=0, height=1.75)
        head = replace(read_head(samples / f"trackers/val/{name}.csv", options), height=1.75)
        sits.append((take(head)[: round(seconds * FPS)], infer_seats(head)[0].centre[0]))
    parts = [walk]
    while sum(map(len, parts)) < frames:
        for count, name in enumerate(random.permutation(list(takes))):
            coming = [takes[name]]
            if count % 6 == 0:
                (sit, seat), spot = sits[random.integers(len(sits))], walk[random.integers(len(walk))]
                # The seat is where the walk passes, and faces the middle of the room as the other takes do.
                heading = rotations.heading(walk[0, 9:]) - rotations.heading(sit[0, 9:]) + random.uniform(-0.5, 0.5)
                coming += [placed(sit, heading, seat, spot), walk]
            for rows in coming:
                parts += [joining(parts[-1][-1], rows[0]), rows]
    return np.concatenate(parts)[:frames]


def joining(last: np.ndarray, first: np.ndarray) -> Take:
    first = np.concatenate([first[:9], first[9:] * np.sign(first[9:] @ last[9:])])
    return last + np.outer((1 - np.cos(np.linspace(0, np.pi, JOIN))) / 2, first - last)


def write_log(path: Path, rows: Take) -> None:
    """In the takes' own layout: a row for each device, with no clock, Y up and the head looking along -Z."""
    rows = np.hstack([rows[:, :9], rotations.continuous(rows[:, 9:])])
    times = np.arange(len(rows) * RATE // FPS) * FPS / RATE
    rows = np.column_stack([np.interp(times, np.arange(len(rows)), column) for column in rows.T])
    axes, signs = [1, 2, 0], [-1, 1, -1]
    turn = rotations.normalize(np.column_stack([rows[:, 10:][:, axes] * signs, rows[:, 9]]))
    cells = [cell for at in (0, 3, 6) for cell in (rows[:, at : at + 3][:, axes] * signs, turn)]
    layout = "\n".join(tag + 7 * " %.5f" for tag in ("head", "lHand", "rHand"))
    np.savetxt(
        path,
        np.hstack(cells),
        layout,
        header="tag rawPosX rawPosY rawPosZ rawRotX rawRotY rawRotZ rawRotW",
        comments="",
    )


def command(folder: Path, rows: Take, suffix: str) -> tuple[float, float, dict]:
    """Its CPU seconds, its peak memory in GB and its report."""
    write_log(log := folder / "log.csv", rows)
    # The joins glide. Taken out as rides, they would move each take to a room of its own.
    flags = ["--fps", str(RATE), "--on-foot", "-o", folder / f"body{suffix}", "--json"]
    arguments = [sys.executable, "-m", "egomjx", "estimate", log, *flags]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE) as process:
        output, (_, status, usage) = process.stdout.read(), os.wait4(process.pid, 0)
    if status:
        sys.exit("egomjx estimate failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * RSS_UNIT / 1e9, json.loads(output)


def main(samples: tyro.conf.Positional[Path], minutes: float = 60.0, suffix: str = ".npz") -> None:
    rows = rounds(samples, round(minutes * 60 * FPS))
    with tempfile.TemporaryDirectory() as folder:
        command(Path(folder), rows[: 60 * FPS], suffix)  # Fills the cache of compiled programs.
        runs = [command(Path(folder), part, suffix) for part in (rows[: len(rows) // 10], rows)]
    for seconds, memory, report in runs:
        quality = f"resets at {report['reset_frames']}, {report['assist_force_n']:.2f} N of assist"
        print(f"{report['frames']} frames: {seconds:.0f} CPU s, {memory:.2f} GB, {quality}")
    print(f"ten times the frames take {runs[1][0] / runs[0][0]:.1f} times as long")


if __name__ == "__main__":
    tyro.cli(main)
