"""Compares checkpoints of EgoPose or VGAIL on held-out clips, filmed as for training, which takes seconds.

python benchmarks/video_policies.py egopose cmu/val runs/egopose-taught runs/egopose [--real walk.mp4]
"""

from pathlib import Path
from typing import Literal

import numpy as np
import tyro

import egomjx
from egomjx.api.estimate_flow import Simulation
from egomjx.control.perform import Performance
from egomjx.datasets import filmed
from egomjx.methods.posereg.dataset import stretches, under_way
from egomjx.methods.posereg.evaluation import scored, walks_or_runs
from egomjx.motion.motion import FPS, Motion
from egomjx.vision.flow import Flow

FIGURES = ("mpjpe_mm", "pose_error", "velocity_error", "acceleration")


def takes(clips: list[Motion]) -> list[Motion]:
    """Walks of up to 4 s, and then stretches of 5 s from any clip."""
    walks = stretches([clip for clip in clips if under_way(clip) > 0.6], 4000, seed=7, longest=120)
    return [walk for walk in walks if under_way(walk) > 0.9] + stretches(clips, 3000, seed=8)


def row(pairs: list[tuple[Performance, Motion]]) -> str:
    reports, lengths = [scored(*pair) for pair in pairs], [len(truth) for _, truth in pairs]
    resets = [len(done.reset_frames) for done, _ in pairs]
    means = (f"{name} {np.average([report[name] for report in reports], weights=lengths):.3g}" for name in FIGURES)
    return f"{resets.count(0)} of {len(pairs)} with no reset, {sum(resets)} resets, {', '.join(means)}"


def main(method: Literal["egopose", "vgail"], data: Path, checkpoints: list[str], /, real: Path | None = None) -> None:
    """`real` is a video of a walk, of which it gives the metres that the body goes, in steps of half a second."""
    truths = takes(egomjx.load_clips(data).motions)
    videos = zip(truths, filmed.takes(truths, seed=7), strict=True)
    flows = [Flow(values.astype(np.float32), egomjx.HeadTrack.of(truth).height) for truth, values in videos]
    flows += [egomjx.read_flow(real)] if real else []
    for checkpoint in checkpoints:
        for fail_safe in (True, False) if method == "egopose" else (True,):
            done = Simulation(fail_safe=fail_safe).performer(method, checkpoint)(flows)
            pairs = list(zip(done[: len(truths)], truths, strict=True))
            print(checkpoint + ", with no fail-safe" * (not fail_safe))
            print(f"  walks: {row([pair for pair in pairs if walks_or_runs(pair[1])])}\n  all: {row(pairs)}")
            if real:
                metres = np.linalg.norm(np.diff(done[-1].motion.qpos[:: FPS // 2, :2], axis=0), axis=1).sum()
                print(f"  {real.name}: {metres:.1f} m, {len(done[-1].reset_frames)} resets")


if __name__ == "__main__":
    tyro.cli(main)
