"""Many clips in a few flat arrays, so that compiled code can look up any frame."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from egomjx.body import kinematics
from egomjx.body.arrays import Array, namespace
from egomjx.body.snapshot import Snapshot
from egomjx.motion.motion import FPS, Motion


class Library(NamedTuple):
    """Clips laid end to end. It is a pytree: pass it to compiled code as an argument."""

    frames: Snapshot
    """With a leading axis over all frames."""

    clip: Int[Array, " frames"]
    """Which clip each frame is from."""

    first: Int[Array, " clips"]
    last: Int[Array, " clips"]

    @classmethod
    def of(cls, motions: Sequence[Motion]) -> "Library":
        clips = [[field.astype(np.float32) for field in Snapshot.of(m.qpos, _qvel(m.qpos))] for m in motions]
        lengths = np.array([len(motion) for motion in motions], np.int32)
        ends = np.cumsum(lengths, dtype=np.int32)
        frames = Snapshot(*map(np.concatenate, zip(*clips, strict=True)))
        return cls(frames, np.repeat(np.arange(len(motions), dtype=np.int32), lengths), ends - lengths, ends - 1)

    def at(self, frame: Int[Array, "..."]) -> Snapshot:
        return Snapshot(*(field[frame] for field in self.frames))

    def after(self, frame: Int[Array, "..."], count: int | Int[Array, "..."]) -> Int[Array, "..."]:
        """The frame `count` later, or its clip's last."""
        return namespace(frame, self.last).minimum(frame + count, self.last[self.clip[frame]])


def _qvel(qpos: Float[np.ndarray, "time 76"]) -> Float[np.ndarray, "time 75"]:
    """Central differences, and one-sided ones at the ends."""
    if len(qpos) == 1:
        return np.zeros((1, 75))
    between = kinematics.velocity(qpos[:-1], qpos[1:], 1 / FPS)
    return np.concatenate([between[:1], (between[:-1] + between[1:]) / 2, between[-1:]])


def fingerprint(motions: Sequence[Motion]) -> str:
    """Names a set of clips by what is in them, to tell whether a resumed run has the data that it began with."""
    digest = hashlib.sha256(b"".join(np.round(motion.qpos * 100).astype(np.int32).tobytes() for motion in motions))
    return f"{len(motions)} clips, {sum(map(len, motions))} frames, {digest.hexdigest()[:12]}"
