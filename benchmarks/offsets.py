"""How well the offset of paired data is measured and checked: on rendered video, and on one real recording.

python benchmarks/offsets.py SAMPLES
"""

from dataclasses import replace
from pathlib import Path

import tyro

import egomjx
from egomjx.datasets import filmed
from egomjx.datasets.clips import load_clips
from egomjx.datasets.paired import sync
from egomjx.datasets.paired.body import Body
from egomjx.datasets.paired.pairing import Pairing, pair
from egomjx.motion.motion import FPS
from egomjx.recordings.heads import read_flow

SEED = 77


def main(samples: Path, /) -> None:
    clips = [clip for clip in load_clips(samples / "cmu/val").motions if len(clip) >= 8 * FPS][::2]
    clips = [replace(clip, qpos=clip.qpos[: 10 * FPS]) for clip in clips]
    spins = [flow[:, :3].astype(float) for flow in filmed.takes(clips, SEED)]

    def paired(frames: int, shift: int = 0) -> list[Pairing]:
        pairs = zip(clips, spins[shift:] + spins[:shift], strict=True)
        return [pair(Body(clip, 0, None), spin, frames / FPS, Path("video")) for clip, spin in pairs]

    misses = [abs(each.measured) for each in paired(0) if each.measured is not None]
    print(f"Offsets measured in {len(misses)} of {len(clips)} rendered takes, at most {1000 * max(misses):.1f} ms out")
    for frames in (0, 2, -2, 30):
        print(f"{frames:3} frames out: {sum(bool(each.warnings) for each in paired(frames))} get a warning")
    print(f"With another's video: {sum(bool(each.warnings) for each in paired(0, shift=1))} get a warning")

    flow = read_flow(samples / "video/basketball-fisheye.mp4", egomjx.HeadOptions(fps=29.7))
    head = egomjx.read_head(samples / "head/basketball.tum")
    peak = sync.best_lag(flow.values[:, :3], sync.spin_of(head.world_from_head))
    print(
        f"Real video against its glasses' track: {peak.agreement:.3f} at {1000 * peak.lag / FPS:.0f} ms, {peak.sole=}"
    )


if __name__ == "__main__":
    tyro.cli(main)
