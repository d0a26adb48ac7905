"""How well seats and steps are inferred from the head alone, and how that scales with a track's length.

python benchmarks/scenes.py [--data FOLDER] [--split train]
"""

import time
import timeit
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import tyro

from egomjx import generated
from egomjx.body import kinematics, rotations
from egomjx.datasets.clips import load_clips
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import CHAIR, STEP, Scene
from egomjx.recordings.levels.floor import find_stance
from egomjx.recordings.poses import Findings, Poses
from egomjx.scenes.furniture.footholds import SAME_LEVEL, footholds
from egomjx.scenes.inferred import infer_scene

MATCH = 0.5  # m between centres, within which an inferred chair stands for a true one.


def only(kind: int, scene: Scene) -> Scene:
    return scene.at(scene.kind == kind)


def true_scene(motion: Motion) -> Scene:
    return Scene.empty() if motion.scene is None else motion.scene.at(0).scaled(motion.scale)


def as_logged(head: HeadTrack) -> HeadTrack:
    """With the floor and the height worked out, as they are for a file."""
    poses = Poses(np.arange(len(head)) / FPS, head.position, head.world_from_head)
    floor, height = find_stance(poses, Findings(head.name), None, None, None)
    return replace(head, position=head.position - np.multiply.outer(floor, rotations.Z), height=height)


def accuracy(motions: list[Motion]) -> None:
    heads = [HeadTrack.of(motion) for motion in motions]
    for title, tracks in (("Floor and height given", heads), ("Floor and height guessed", map(as_logged, heads))):
        print(title)
        scenes = [infer_scene(track)[0] for track in tracks]
        seats(motions, scenes)
        steps(motions, scenes)


def steps(motions: list[Motion], scenes: list[Scene]) -> None:
    climbs, false, errors, carried = 0, [], [], []
    for motion, scene in zip(motions, scenes, strict=True):
        truth, found = only(STEP, true_scene(motion)), only(STEP, scene)
        climbs += bool(truth.objects)
        if found.objects and not truth.objects:
            false.append(motion.name)
        elif found.objects:
            errors.append(1000 * abs(found.top.max() - truth.top.max()))
            for hold in footholds(kinematics.forward(motion.qpos)):
                ground = found.ground(np.append(hold.sole.mean(axis=0), 0) * motion.scale)
                carried.append(abs(ground - hold.height * motion.scale) < SAME_LEVEL)
    print(f"  {len(errors)} of {climbs} climbs found, {len(false)} false", *false)
    if errors:
        print(f"  error in the top, mm: median {np.median(errors):.0f}, most {max(errors):.0f}")
        print(f"  footholds at the right level: {np.mean(carried):.0%}")


def seats(motions: list[Motion], scenes: list[Scene]) -> None:
    chairs, false, errors = 0, [], []
    for motion, scene in zip(motions, scenes, strict=True):
        truth, found = only(CHAIR, true_scene(motion)), only(CHAIR, scene)
        apart = np.linalg.norm(truth.centre[:, None, :2] - found.centre[:, :2], axis=-1)
        chairs += truth.objects
        false += [motion.name] * int(np.sum(~np.any(apart < MATCH, axis=0)))
        for index in np.flatnonzero(np.any(apart < MATCH, axis=1)):
            true, nearest = truth.at(index), found.at(apart[index].argmin())
            turn = np.degrees(np.linalg.norm(rotations.difference(nearest.world_from_object, true.world_from_object)))
            errors.append([1000 * abs(nearest.top - true.top), 1000 * apart[index].min(), turn])
    print(f"  {len(motions)} clips: {len(errors)} of {chairs} seats found, {len(false)} false", *false)
    if errors:
        for name, values in zip(("height, mm", "place, mm", "heading, degrees"), np.transpose(errors), strict=True):
            print(f"  error in {name}: median {np.median(values):.0f}, most {values.max():.0f}")


def scaling() -> None:
    """Six minutes and an hour of sitting down and getting up."""
    once, seconds = HeadTrack.of(generated.generate_interaction("sit", 2)), []
    for minutes in (6, 60):
        frames = np.arange(minutes * 60 * FPS) % len(once)
        head = replace(once, position=once.position[frames], world_from_head=once.world_from_head[frames])
        seconds.append(min(timeit.repeat(partial(infer_scene, head), timer=time.process_time, number=1, repeat=3)))
    print(f"10 times the frames: {seconds[1] / seconds[0]:.1f} times the time")


def main(data: Path | None = None, split: Literal["train", "test"] = "test") -> None:
    """Measures on the motions under `data`, with the furniture that was fitted to them, or on a generated split."""
    if data:
        clips = load_clips(data)
        accuracy([*clips.motions, *clips.furnished])
    else:
        accuracy([*generated.clips(split), *generated.interactions(split)])
        scaling()


if __name__ == "__main__":
    tyro.cli(main)
