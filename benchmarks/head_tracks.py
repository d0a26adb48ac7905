"""How often a head track's conventions are worked out rightly, and how reading scales with its length.

python benchmarks/head_tracks.py [--data FOLDER] [--only guesses|vr|scaling]
"""

import json
import tempfile
import time
import timeit
import tracemalloc
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from itertools import product
from pathlib import Path
from typing import Literal, cast

import numpy as np
import tyro
from scipy.spatial.transform import Rotation

from egomjx import generated
from egomjx.datasets.clips import load_clips
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS
from egomjx.recordings.conventions.axes import AXES, Mount
from egomjx.recordings.conventions.units import METRES
from egomjx.recordings.heads import describe_head, read_head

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
                height_errors.append(abs(cast(float, facts["height_m"]) - track.height))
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


def vr_logs(tracks: list[HeadTrack], path: Path) -> None:
    """Writes each track as a plain VR log, with Y up and the floor at 0, without and with its hands."""
    for (forward, mirror), sides in product((("-z", 1), ("+z", -1)), ((), ("left", "right"))):
        wrong = []
        for track in tracks:
            assert track.hands is not None
            values = rows(track, "+y", ("-z", "+y"), "m", True) * [1, 1, 1, mirror, mirror, mirror, 1, 1]
            hands = [WORLDS["+y"].apply(track.hands.position[:, side]) * [1, 1, mirror] for side in range(len(sides))]
            header = ",".join(["time,x,y,z,qx,qy,qz,qw", *(f"{side}_hand_{axis}" for side in sides for axis in "xyz")])
            np.savetxt(path, np.hstack([values, *hands]), fmt="%.6f", delimiter=",", header=header, comments="")
            facts = describe_head(path)
            found = [facts.get(key) for key in ("length_unit", "up", "device_forward", "device_up", "problem")]
            if found != ["m", "+y", forward, "+y", None]:
                wrong.append(f"{track.name}: {found}")
        layout = f"{'OpenXR' if mirror > 0 else 'Unity'}'s axes, {'with' if sides else 'without'} hands"
        print(f"{layout}: {len(tracks) - len(wrong)} of {len(tracks)} right", *wrong[:8], sep="\n  ")


def _record(row: np.ndarray) -> dict[str, object]:
    return {"t": row[0], "pose": {"position": list(row[1:4]), "orientation": dict(zip("xyzw", row[4:], strict=True))}}


def _joined(values: Iterable[float], separator: str = ",") -> str:
    return separator.join(f"{value:.6f}" for value in values)


def _matrix(row: np.ndarray) -> str:
    matrix = np.column_stack([Rotation.from_quat(row[4:]).as_matrix(), row[1:4]])
    return "\n".join([f"{row[0]:.4f}", *(_joined(line, " ") for line in matrix), "0 0 0 1"])


def _image(row: np.ndarray) -> str:
    inverse, frame = Rotation.from_quat(row[4:]).inv(), round(row[0] * FPS)
    pose = _joined([*inverse.as_quat(scalar_first=True), *-inverse.apply(row[1:4])], " ")
    return f"{frame} {pose} 1 {frame}.jpg\n1.5 2.5 -1"


def _devices(row: np.ndarray) -> str:
    offsets = {"head": (0, 0, 0), "lHand": (0.1, 0.1, -0.6), "rHand": (0.1, -0.1, -0.5)}
    return "\n".join(f"{name},{_joined(row + np.pad(offset, (1, 4)))}" for name, offset in offsets.items())


LAYOUTS: dict[str, tuple[str, Callable[[np.ndarray], str], str]] = {  # The opening, a pose, and the end.
    "dates": (
        "time,x,y,z,qx,qy,qz,qw",
        lambda row: f"{datetime(2026, 3, 14) + timedelta(seconds=row[0]):%m/%d/%Y %I:%M:%S.%f %p},{_joined(row[1:])}",
        "",
    ),
    "Euler angles": (
        "time,x,y,z,roll,pitch,yaw", lambda row: _joined([*row[:4], *Rotation.from_quat(row[4:]).as_euler("xyz")]), ""
    ),
    "tuples": ("time;position;rotation", lambda row: f"{row[0]};({_joined(row[1:4])});({_joined(row[4:])})", ""),
    "a header of several rows": (",Head,,,,,,\n,Position,,,Rotation,,,\nTime,X,Y,Z,X,Y,Z,W", _joined, ""),
    "a row for each device": ("device,time,x,y,z,qx,qy,qz,qw", _devices, ""),
    "matrices over lines": ("", _matrix, ""),
    "COLMAP": ("", _image, ""),
    "JSON Lines": ("", lambda row: json.dumps(_record(row)), ""),
    "JSON": ('{"frames": [', lambda row: json.dumps(_record(row)) + ",", "{}]}"),
}  # fmt: skip


def layouts(path: Path) -> None:
    """Reads 24 and 240 seconds in each layout."""
    once = rows(HeadTrack.of(generated.demo()), "+z", ("+x", "+z"), "m", True)
    for name, (opening, pose, end) in LAYOUTS.items():
        seconds = []
        for repeats in (1, 10):
            values = np.vstack([once, once[::-1]] * repeats)
            values[:, 0] = np.arange(len(values)) / FPS
            path.write_text("\n".join([opening, *map(pose, values), end]))
            start = time.process_time()
            assert len(read_head(path)) == len(values)
            seconds.append(time.process_time() - start)
        print(f"10 times the poses as {name}: {seconds[1] / seconds[0]:.1f} times the time")


def main(data: Path | None = None, only: Literal["guesses", "vr", "scaling"] | None = None) -> None:
    """Measures on the motions under `data`, or on the generated test split."""
    with tempfile.TemporaryDirectory() as folder:
        if only != "scaling":
            motions = load_clips(data).motions if data else generated.clips("test")
            tracks = [HeadTrack.of(motion, hands=True) for motion in motions]
        if only in (None, "guesses"):
            inference(tracks, Path(folder) / "head.tum")
        if only in (None, "vr"):
            vr_logs(tracks, Path(folder) / "head.csv")
        if only in (None, "scaling"):
            scaling(Path(folder) / "head.csv")
            layouts(Path(folder) / "head.log")


if __name__ == "__main__":
    tyro.cli(main)
