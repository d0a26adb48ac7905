"""How often a head track's conventions are worked out rightly, and how reading scales with its length.

python benchmarks/head_tracks.py [--data FOLDER]
"""

import tempfile
import time
import timeit
import tracemalloc
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
import tyro
from scipy.spatial.transform import Rotation

from egomjx.data.clips import load_clips
from egomjx.data.heads import describe_head, read_head
from egomjx.motion import generated
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS
from egomjx.motion.tracking.axes import AXES, Mount
from egomjx.motion.tracking.units import METRES

WORLDS = {"+z": Rotation.identity(), "+y": Rotation.from_euler("x", -90, degrees=True)}
DEVICES = (("+x", "+z"), ("-z", "+y"), ("+z", "+y"), ("+z", "-y"))


def rows(track: HeadTrack, up: str, device: tuple[str, str], unit: str, floor_at_zero: bool) -> np.ndarray:
    """The track as a TUM file's numbers."""
    head_from_device = Rotation.from_matrix(Mount(*(AXES[axis] for axis in device)).device_from_head.T)
    rotation = WORLDS[up] * Rotation.from_quat(track.world_from_head, scalar_first=True) * head_from_device
    position = WORLDS[up].apply(track.position - (0 if floor_at_zero else track.position[0])) / METRES[unit]
    return np.column_stack([np.arange(len(track)) / FPS, position, rotation.as_quat()])


def inference(tracks: list[HeadTrack], path: Path) -> None:
    """Writes each track with four seeded choices of common conventions, with no header, and reads it back."""
    random, choices = np.random.default_rng(0), list(product(WORLDS, DEVICES, ("m", "cm", "mm")))
    for floor_at_zero in (True, False):
        right: Counter[str] = Counter()
        height_errors = []
        for track, _ in product(tracks, range(4)):
            up, device, unit = choices[random.integers(len(choices))]
            np.savetxt(path, rows(track, up, device, unit, floor_at_zero), fmt="%.6f")
            facts = describe_head(path)
            found = {
                "unit": facts.get("length_unit") == unit,
                "up": facts.get("up") == up,
                "device": (facts.get("device_forward"), facts.get("device_up")) == device,
            }
            right.update({**found, "all": all(found.values())})
            if floor_at_zero and all(found.values()) and not facts["problem"]:
                height_errors.append(abs(read_head(path).height - track.height))
        shares = ", ".join(f"{name} {count / (4 * len(tracks)):.0%}" for name, count in right.items())
        print(f"{len(tracks)} clips, origin {'on the floor' if floor_at_zero else 'at the first pose'}: {shares}")
        if height_errors:
            median, most = 1000 * np.quantile(height_errors, [0.5, 1])
            print(f"  height error: median {median:.0f} mm, most {most:.0f} mm")


def scaling(path: Path) -> None:
    """Reads 24 and 240 seconds of a 1 kHz log with as many columns as Aria's."""
    once = rows(HeadTrack.of(generated.demo()), "+z", ("+x", "+z"), "m", True)
    clock = np.arange(12_000) / 1000
    once = np.stack([np.interp(clock, once[:, 0], column) for column in once.T[1:]], axis=1)
    cells = [",".join(f"{value:.6f}" for value in row) + ",0.000000" * 20 for row in once]
    costs = []
    for repeats in (1, 10):
        with path.open("w") as stream:
            stream.write("time_ms,x,y,z,qx,qy,qz,qw" + ",other" * 20 + "\n")
            stream.writelines(f"{index},{row}\n" for index, row in enumerate((cells + cells[::-1]) * repeats))
        seconds = min(timeit.repeat(lambda: read_head(path), timer=time.process_time, number=1, repeat=3))
        tracemalloc.start()
        read_head(path)
        costs.append((seconds, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    slower, larger = np.divide(costs[1], costs[0])
    print(f"10 times the rows: {slower:.1f} times the time, {larger:.1f} times the memory")
    print(f"  peak memory is {costs[1][1] / path.stat().st_size:.2f} of the file's size")


def main(data: Path | None = None) -> None:
    """Measures on the motions under `data`, or on the generated test split."""
    motions = load_clips(data).motions if data else generated.clips("test")
    with tempfile.TemporaryDirectory() as folder:
        inference([HeadTrack.of(motion) for motion in motions], Path(folder) / "head.tum")
        scaling(Path(folder) / "head.csv")


if __name__ == "__main__":
    tyro.cli(main)
