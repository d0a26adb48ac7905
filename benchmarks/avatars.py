"""How closely characters follow motions, by the tests' own glTF player. Run it from the checkout's root.

python -m benchmarks.avatars SAMPLES MOTION...
"""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import tyro

import egomjx
from egomjx.export.avatar import character
from tests.export import player
from tests.export.avatar import rigs


def complaints(content: bytes) -> Counter[str]:
    return Counter(message["code"] for message in player.validate(content)["issues"]["messages"])


def measure(label: str, path: Path, names: list[str], motions: list[egomjx.Motion]) -> None:
    avatar = character.read(path)
    files = [character.encode(avatar, motion) for motion in motions]
    each = [player.errors(file, motion, names) for file, motion in zip(files, motions, strict=True)]
    limbs, heights, slides = map(np.concatenate, zip(*each, strict=True))
    print(
        f"{label}: the worst bone is {limbs.mean(axis=0).max():.1f}° off on average,",
        f"and {max(errors.limbs.mean(axis=0).max() for errors in each):.1f}° in its worst motion;",
        f"a planted foot is {1000 * np.abs(heights).mean():.0f} mm from the floor, at most",
        f"{1000 * np.abs(heights).max():.0f}, and slides {1000 * slides.mean():.0f} mm/s;",
        f"the validator has {(complaints(files[0]) - complaints(path.read_bytes())).total()} new messages",
    )


def main(samples: Path, motions: list[Path], /) -> None:
    clips = [egomjx.read_motion(path) for path in motions]
    for name, bones in rigs.SAMPLES.items():
        measure(name, samples / "avatars" / name, bones, clips)
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("Mixamo", "VRM 1.0"):
            path = rigs.saved(Path(scratch, "rig.glb"), **rigs.RIGS[name])
            measure(f"a test rig of {name}'s kind", path, rigs.limb_names(rigs.RIGS[name]["kind"]), clips)


if __name__ == "__main__":
    tyro.cli(main)
