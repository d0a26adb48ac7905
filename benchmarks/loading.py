"""How long a folder of motions takes to load, cold and cached, and how the cost grows with the data.

    python benchmarks/loading.py [FOLDER]

Times are this process's CPU time, so a busy machine changes them little. The user's cache is left alone.
"""

import os
import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import tyro

from egomjx import generated
from egomjx.body import kinematics
from egomjx.datasets.clips import ClipSet, load_clips
from egomjx.formats import bvh
from egomjx.motion.motion import FPS, Motion
from egomjx.retarget import feet, legs


def timed(folder: Path) -> tuple[float, ClipSet]:
    start = time.process_time()
    clips = load_clips(folder)
    return time.process_time() - start, clips


def cold_cost(folder: Path) -> np.ndarray:
    """Seconds and peak bytes, from two loads, since tracing slows one down."""
    os.environ["EGOMJX_CACHE"] = f"{folder}-timed"
    seconds, _ = timed(folder)
    os.environ["EGOMJX_CACHE"] = f"{folder}-traced"
    tracemalloc.start()
    load_clips(folder)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak])


def write_walks(folder: Path, walk: Motion, files: int, laps: int) -> Path:
    """Different files of a walk there and back. Their joints are renamed, so that they are retargeted in full."""
    folder.mkdir()
    qpos = np.tile(np.vstack([walk.qpos, walk.qpos[::-1]]), (laps, 1))
    for index in range(files):
        content = bvh.encode(replace(walk, qpos=qpos, scale=1 + index / 100))
        (folder / f"{index}.bvh").write_bytes(content.replace(b"pelvis", b"hips"))
    return folder


def report_quality(motions: list[Motion]) -> None:
    heights, slides, overlaps = [], [], []
    for motion in motions:
        pose = kinematics.forward(motion.qpos)
        planted = feet.contacts(pose) > 0.95
        soles = feet.on_foot(pose.joints[:, legs.ANKLES], pose.world_from_body[:, legs.ANKLES], feet.SOLE)
        heights.append(kinematics.clearance(pose)[:, legs.ANKLES][planted])
        slides.append(np.linalg.norm(np.diff(soles, axis=0), axis=-1).min(axis=-1)[planted[1:] & planted[:-1]])
        overlaps.append(np.linalg.norm(legs.overlaps(pose), axis=-1).max(axis=1))
    height, slide, overlap = (1000 * np.concatenate(values) for values in (heights, slides, overlaps))
    print(f"planted soles: {height.mean():.2f} mm above the floor, moving {slide.mean():.2f} mm a frame")
    print(f"legs overlap by more than 10 mm in {np.mean(overlap > 10):.2%} of frames")


def main(folder: Path | None = None, /) -> None:
    """Measures scaling on generated walks, then loads FOLDER if one is given."""
    with tempfile.TemporaryDirectory() as name:
        scratch, walk = Path(name), generated.generate("walk", 0)
        cold_cost(write_walks(scratch / "warm-up", walk, files=1, laps=1))
        base = cold_cost(write_walks(scratch / "base", walk, files=2, laps=2))
        for label, files, laps in (("files", 20, 2), ("frames a file", 2, 20)):
            seconds, memory = cold_cost(write_walks(scratch / label, walk, files, laps)) / base
            print(f"10 times the {label}: {seconds:.1f} times the time, {memory:.1f} times the peak memory")
        if folder:
            os.environ["EGOMJX_CACHE"] = str(scratch / "cache")
            (cold, clips), (cached, _) = timed(folder), timed(folder)
            minutes = sum(map(len, clips.motions)) / FPS / 60
            print(f"{len(clips.motions)} clips, {minutes:.0f} minutes: {cold:.1f} s cold, {cached:.1f} s cached")
            print(f"{len(clips.set_aside)} set aside: {' '.join(clip.name for clip in clips.set_aside)}")
            report_quality(clips.motions)


if __name__ == "__main__":
    tyro.cli(main)
