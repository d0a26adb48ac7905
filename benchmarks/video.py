"""Bodies from rendered head-camera video, beside those from the true head track; and the speed of reading a video.

python benchmarks/video.py [--data FOLDER] [--clips N] [--seed N]
python benchmarks/video.py --speed FILE
"""

import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import tyro

import egomjx
from egomjx import HeadOptions, HeadTrack, InputError, Motion
from egomjx.body import rotations
from egomjx.formats.video import open_video
from egomjx.motion import generated
from egomjx.scoring import metrics
from egomjx.vision.camera import Camera, film, record
from egomjx.vision.rooms import room_around


def from_video(truth: HeadTrack, random: np.random.Generator, path: Path) -> HeadTrack:
    """Filmed with a new camera in a new room, and read back with nothing known but the wearer's height."""
    room, camera = room_around(truth.position, random), Camera.draw(random)
    record((shot.image for shot in film(truth, room, camera)), path)
    head = egomjx.read_head(path, HeadOptions(height=truth.height))
    # A video knows neither where it starts nor which way is north, so the first frame settles both.
    start, true_start = (rotations.heading(track.world_from_head[0]) for track in (head, truth))
    turn = rotations.about(rotations.Z, true_start - start)
    position = rotations.rotate(turn, head.position) + truth.position[0] * [1, 1, 0]
    return replace(head, position=position, world_from_head=rotations.multiply(turn, head.world_from_head))


def mean_pose(motion: Motion, hinges: np.ndarray) -> Motion:
    """One pose throughout, upright, which is given the true root's place and heading."""
    upright = rotations.about(rotations.Z, rotations.heading(motion.qpos[:, 3:7]))
    return replace(motion, qpos=np.hstack([motion.qpos[:, :3], upright, np.tile(hinges, (len(motion), 1))]))


def accuracy(motions: Sequence[Motion], seed: int, path: Path) -> None:
    estimator, controller = egomjx.load("kinpoly"), egomjx.load("uhc")
    hinges = np.concatenate([motion.qpos[:, 7:] for motion in motions]).mean(axis=0)
    rows: dict[str, list[tuple[float, ...]]] = {"video": [], "true head": []}
    still = []
    for index, motion in enumerate(motions):
        truth = HeadTrack.of(motion)
        try:
            seen = from_video(truth, np.random.default_rng([seed, index]), path)
        except InputError as error:
            print(f"{motion.name}: refused, as {error.cause}")
            continue
        for name, head in zip(rows, (seen, truth), strict=True):
            result = egomjx.estimate(head, estimator, controller)
            errors = metrics.mpjpe_mm(result.motion, motion), metrics.world_mpjpe_mm(result.motion, motion)
            path_error = 1000 * np.linalg.norm(head.position - truth.position, axis=1).mean()
            rows[name].append((len(motion), result.report["resets"], *errors, path_error))
        still.append(metrics.mpjpe_mm(mean_pose(motion, hinges), motion))
        print(
            f"{motion.name}: {len(motion)} frames; " + "; ".join(_line(name, part[-1:]) for name, part in rows.items())
        )
    if still:
        print(*(_line(name, part) for name, part in rows.items()), sep="\n")
        print(f"mean pose: MPJPE {np.average(still, weights=[row[0] for row in rows['video']]):.0f} mm")
    print(f"{len(motions) - len(still)} of {len(motions)} videos refused, and left out of every row")


def _line(name: str, rows: Sequence[tuple[float, ...]]) -> str:
    frames, resets, *errors = np.array(rows).T
    local, world, path = np.average(errors, axis=1, weights=frames)
    return (
        f"{name}: {np.sum(resets == 0)} of {len(rows)} with no reset, {resets.sum():.0f} resets, MPJPE {local:.0f} mm, "
        f"world MPJPE {world:.0f} mm, head path {path:.0f} mm (median clip {np.median(errors[2]):.0f})"
    )


def reading_speed(path: Path) -> None:
    read_head, video, began = egomjx.read_head, open_video(path), time.process_time()
    frames = sum(1 for _ in video.frames())
    decoded = time.process_time()
    read_head(path)
    decoding, reading = decoded - began, time.process_time() - decoded
    print(f"{frames} frames of {video.size[0]}×{video.size[1]} to a head track, in {reading / decoding:.1f} times the")
    print(f"CPU time of decoding alone: {frames / reading:.0f} frames a CPU-second, decoding included")


def main(data: Path | None = None, clips: int | None = None, seed: int = 0, speed: Path | None = None) -> None:
    """Measures on the motions under `data`, or on the generated test split.

    Args:
        clips: Take only so many, evenly spread.
        seed: For the rooms and cameras.
        speed: Time the reading of this video instead.
    """
    if speed:
        reading_speed(speed)
        return
    motions = egomjx.load_clips(data).motions if data else generated.clips("test")
    chosen = np.linspace(0, len(motions) - 1, min(clips or len(motions), len(motions))).astype(int)
    with tempfile.TemporaryDirectory() as folder:
        accuracy([motions[index] for index in chosen], seed, Path(folder) / "head.mp4")


if __name__ == "__main__":
    tyro.cli(main)
