"""What the trainers that learn from video are given: real takes as they are, and stretches of other clips rendered."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from egomjx import generated
from egomjx.cli import paired
from egomjx.cli.shared import note
from egomjx.datasets import filmed
from egomjx.datasets.paired.egopose import Part
from egomjx.datasets.paired.layout import is_paired
from egomjx.datasets.paired.takes import Take
from egomjx.errors import InputError
from egomjx.methods.posereg.dataset import stretches
from egomjx.methods.posereg.training import mirror_images
from egomjx.motion.library import fingerprint
from egomjx.motion.motion import FPS, Motion
from train.common import TrainingOptions

MOST_HELD_OUT = 3000  # Frames that are rendered, and about as many real ones.
ROOMS = 2**31  # The seed of the held-out videos, which is the same for every run.

_SHORTEST_HELD_OUT = 5 * FPS


@dataclass(frozen=True, eq=False)
class Videos:
    real: Sequence[Take]

    rendered: Sequence[Motion]
    """They are not filmed until their flow is asked for."""

    seed: int

    @property
    def motions(self) -> list[Motion]:
        return [*(take.motion for take in self.real), *self.rendered]

    @property
    def fingerprint(self) -> str:
        """Another video, lens or offset is other data, even where the motions are the same."""
        videos = hashlib.sha256(" ".join(take.fingerprint for take in self.real).encode()).hexdigest()[:12]
        return fingerprint(self.motions) + (f", with the videos {videos}" if self.real else "")

    def flows(self) -> list[np.ndarray]:
        """Each motion's `Flow.values`."""
        if self.rendered:
            note(f"Filming {len(self.rendered)} takes, unless they are in the cache.")
        real = [take.flow.values.astype(np.float16) for take in self.real if take.flow]
        return real + filmed.takes(self.rendered, self.seed)

    def pairs(self, mirrored: bool) -> tuple[list[Motion], list[np.ndarray]]:
        """The motions and their flows, and then if `mirrored` their mirror images."""
        motions, flows = self.motions, self.flows()
        images = mirror_images(motions, flows, self.seed) if mirrored else ([], [])
        return motions + images[0], flows + images[1]


def for_training(options: TrainingOptions, choose: Callable[[list[Motion]], list[Motion]], seed: int) -> Videos:
    """From --data. `choose` picks what to render from the clips that have no video, and `seed` their rooms."""
    real, others = _divided(options, options.data, "train")
    if others or not real:
        return Videos(real, choose(replace(options, data=others or None).motions()), seed)
    return Videos(real, choose(generated.clips("train")) if options.add_generated else [], seed)


def held_out(options: TrainingOptions, trained: Videos | None = None) -> Videos:
    """From --validation. Of long takes only the middle is used, so that scoring a checkpoint stays quick."""
    real, others = _divided(options, options.validation, "test")
    seen = {take.fingerprint for take in trained.real} if trained else set()
    if both := [take.motion.name for take in real if take.fingerprint in seen]:
        raise InputError("--validation", f"its take {both[0]} is in --data too", "Keep each take in only one.")
    clips = replace(options, validation=others or None).held_out()
    rendered = stretches(clips, min(MOST_HELD_OUT, sum(map(len, clips))), ROOMS) if clips else []
    return Videos(
        [_middle(take, max(MOST_HELD_OUT // len(real), _SHORTEST_HELD_OUT)) for take in real], rendered, ROOMS
    )


def _divided(options: TrainingOptions, paths: Sequence[Path] | None, part: Part) -> tuple[list[Take], tuple[Path, ...]]:
    """The takes of the paths that are paired data, and the other paths."""
    real = list(filter(is_paired, paths or ()))
    takes = [take for path in real for take in paired.with_video(path, part, options.motion, options.split)]
    return takes, tuple(path for path in paths or () if path not in real)


def _middle(take: Take, count: int) -> Take:
    frames = slice(first := max(len(take.motion) - count, 0) // 2, first + count)
    flow = take.flow and replace(take.flow, values=take.flow.values[frames])
    return Take(replace(take.motion, qpos=take.motion.qpos[frames]), flow=flow)
