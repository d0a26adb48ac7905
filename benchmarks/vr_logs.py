"""How often real VR logs are read rightly with no flag, as they are and with a ride added; and false rides.

python benchmarks/vr_logs.py SAMPLES [--only plain|false|rides] [--split val|test] [--simulate N]
"""

import tempfile
from pathlib import Path
from typing import Literal, cast

import numpy as np
import tyro
from recordings import tracks_of

import egomjx
from egomjx.motion.head import HeadTrack
from egomjx.recordings.heads import HeadOptions, describe_head, read_head
from egomjx.recordings.repairs.carried import find_ride

TRUTH = {
    "length_unit": "m", "up": "+y", "device_forward": "-z", "device_up": "+y", "handedness": "right", "problem": None,
}  # fmt: skip
ON_FOOT = ("cmu/val", "accad", "everyday/val", "vive/val", "trackers/val", "plates/val")


def misread(facts: dict[str, object]) -> dict[str, object]:
    return {key: facts.get(key) for key, value in (TRUTH | {"floor_m": 0}).items() if facts.get(key) != value}


def plain(samples: Path, split: str) -> None:
    """The Vive's logs have no clock, so without their rate they also seem three times too slow."""
    for name, options in (("trackers", HeadOptions()), ("vive", HeadOptions(fps=90)), ("vive", HeadOptions())):
        found = {path.stem: misread(describe_head(path, options)) for path in (samples / name / split).glob("*.csv")}
        wrong = [f"{take}: {facts}" for take, facts in sorted(found.items()) if facts]
        label = f"{name}/{split}{' with --fps' * bool(options.fps)}"
        print(f"{label}: {len(found) - len(wrong)} of {len(found)} right", *wrong, sep="\n  ")


def false_rides(name: str, tracks: list[HeadTrack]) -> None:
    carried = [find_ride(track.position, np.ones(len(track) - 1, bool)).carried for track in tracks]
    clips = [track.name for track, moves in zip(tracks, carried, strict=True) if moves.any()]
    print(f"{name}: {np.concatenate(carried).mean():.2%} of the frames are called carried", *clips)


def with_ride(source: Path, path: Path, speed: float, heading: float) -> None:
    """Carries every device from 2 to 8 s, reaching the speed and losing it in 0.2 s."""
    header = source.read_text().partition("\n")[0]
    values = np.loadtxt(source, delimiter=",", skiprows=1)
    time = values[:, 0]
    way = speed * np.cumsum(np.clip(np.minimum(time - 2, 8 - time) / 0.2, 0, 1) * np.gradient(time))
    for axis, share in (("x", np.cos(heading)), ("z", np.sin(heading))):
        values[:, [name.endswith(f"pos_{axis}") for name in header.split(",")]] += share * way[:, None]
    np.savetxt(path, values, fmt="%.4f", delimiter=",", header=header, comments="")


def rides(samples: Path, path: Path, simulate: int) -> None:
    """Each take gets one seeded ride of 1 to 5 m/s. So many of them, evenly spread, are also estimated."""
    random, takes = np.random.default_rng(0), sorted((samples / "trackers/val").glob("*.csv"))
    simulated = set(np.linspace(0, len(takes) - 1, simulate).round())
    estimator = egomjx.load("plantrack") if simulate else None
    kept: dict[str, list[bool]] = {"ride found": [], "axes kept": [], "height within 3 cm": [], "resets kept": []}
    for index, take in enumerate(takes):
        with_ride(take, path, speed := random.uniform(1, 5), random.uniform(0, 2 * np.pi))
        before, after = describe_head(take), describe_head(path)
        taller = cast(float, after.get("height_m", np.inf)) - cast(float, before["height_m"])
        checks = [bool(after.get("carried_seconds")), misread(before) == misread(after), abs(taller) <= 0.03]
        if estimator and index in simulated:
            resets = [egomjx.estimate(read_head(log), estimator).report["resets"] for log in (take, path)]
            checks.append(resets[0] == resets[1])
        for (name, results), passed in zip(kept.items(), checks, strict=False):
            results.append(passed)
            if not passed:
                print(f"  {take.stem} at {speed:.1f} m/s fails: {name}")
    print(", ".join(f"{name} in {sum(results)} of {len(results)}" for name, results in kept.items()))


def main(
    samples: Path,
    /,
    only: Literal["plain", "false", "rides"] | None = None,
    split: Literal["val", "test"] = "val",
    simulate: int = 0,
) -> None:
    """Measures on the sample sets under `samples`."""
    if only in (None, "plain"):
        plain(samples, split)
    if only in (None, "false"):
        for name in ON_FOOT:
            false_rides(name, tracks_of(samples, name))
    if only in (None, "rides"):
        with tempfile.TemporaryDirectory() as folder:
            rides(samples, Path(folder) / "take.csv", simulate)


if __name__ == "__main__":
    tyro.cli(main)
