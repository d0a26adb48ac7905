"""How well seats are inferred from the head alone, and how that scales with a track's length.

python benchmarks/seats.py [--data FOLDER] [--split train]
"""

import time
import timeit
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import tyro

from egomjx.body import rotations
from egomjx.data.clips import load_clips
from egomjx.motion import generated
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import CHAIR, Scene
from egomjx.motion.tracking.seats import infer_seats

MATCH = 0.5  # m between centres, within which an inferred chair stands for a true one.


def true_chairs(motion: Motion) -> Scene:
    scene = Scene.empty() if motion.scene is None else motion.scene.at(0).scaled(motion.scale)
    return scene.at(scene.kind == CHAIR)


def accuracy(motions: list[Motion]) -> None:
    chairs, false, errors = 0, [], []
    for motion in motions:
        truth, (found, _) = true_chairs(motion), infer_seats(HeadTrack.of(motion))
        apart = np.linalg.norm(truth.centre[:, None, :2] - found.centre[:, :2], axis=-1)
        chairs += truth.objects
        false += [motion.name] * int(np.sum(~np.any(apart < MATCH, axis=0)))
        for index in np.flatnonzero(np.any(apart < MATCH, axis=1)):
            true, nearest = truth.at(index), found.at(apart[index].argmin())
            turn = np.degrees(np.linalg.norm(rotations.difference(nearest.world_from_object, true.world_from_object)))
            errors.append([1000 * abs(nearest.top - true.top), 1000 * apart[index].min(), turn])
    minutes = sum(map(len, motions)) / FPS / 60
    print(f"{len(motions)} clips, {minutes:.0f} min: {len(errors)} of {chairs} seats found, {len(false)} false", *false)
    if errors:
        for name, values in zip(("height, mm", "place, mm", "heading, degrees"), np.transpose(errors), strict=True):
            print(f"  error in {name}: median {np.median(values):.0f}, most {values.max():.0f}")


def scaling() -> None:
    """Six minutes and an hour of sitting down and getting up."""
    once, seconds = HeadTrack.of(generated.generate_interaction("sit", 2)), []
    for minutes in (6, 60):
        frames = np.arange(minutes * 60 * FPS) % len(once)
        head = replace(once, position=once.position[frames], world_from_head=once.world_from_head[frames])
        seconds.append(min(timeit.repeat(partial(infer_seats, head), timer=time.process_time, number=1, repeat=3)))
    print(f"10 times the frames: {seconds[1] / seconds[0]:.1f} times the time")


def main(data: Path | None = None, split: Literal["train", "test"] = "test") -> None:
    """Measures on the motions under `data`, with the seats that were fitted to them, or on a generated split."""
    if data:
        clips = load_clips(data)
        accuracy([*clips.motions, *clips.furnished])
    else:
        accuracy([*generated.clips(split), *generated.interactions(split)])
        scaling()


if __name__ == "__main__":
    tyro.cli(main)
