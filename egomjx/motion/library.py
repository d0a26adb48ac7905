"""Many clips in a few flat arrays, so that compiled code can look up any frame."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from egomjx.body import kinematics
from egomjx.body.arrays import Array, namespace
from egomjx.body.snapshot import Snapshot
from egomjx.motion.motion import FPS, Motion
from egomjx.motion.scene import Scene

_BLOCK = 1000  # Frames that are worked on at once, to bound the memory.


class Library(NamedTuple):
    """Clips laid end to end. It is a pytree: pass it to compiled code as an argument."""

    frames: Snapshot
    """With a leading axis over all frames."""

    clip: Int[Array, " frames"]
    """Which clip each frame is from."""

    first: Int[Array, " clips"]
    last: Int[Array, " clips"]

    scale: Float[Array, " clips"] | None = None
    """Each clip's `Motion.scale`. Without it, all are of the humanoid's size."""

    @classmethod
    def of(cls, motions: Sequence[Motion]) -> "Library":
        clips = [block for motion in motions for block in _snapshots(motion.qpos)]
        lengths = np.array([len(motion) for motion in motions], np.int32)
        ends = np.cumsum(lengths, dtype=np.int32)
        frames = Snapshot(*map(np.concatenate, zip(*clips, strict=True)))
        clip = np.repeat(np.arange(len(motions), dtype=np.int32), lengths)
        return cls(frames, clip, ends - lengths, ends - 1, np.array([motion.scale for motion in motions], np.float32))

    def at(self, frame: Int[Array, "..."]) -> Snapshot:
        return Snapshot(*(field[frame] for field in self.frames))

    def gravity(self, frame: Int[Array, "..."]) -> Float[Array, "..."] | None:
        """The `State.gravity` under which the humanoid moves as the frame's performer did."""
        return None if self.scale is None else 1 / self.scale[self.clip[frame]]

    def after(self, frame: Int[Array, "..."], count: int | Int[Array, "..."]) -> Int[Array, "..."]:
        """The frame `count` later, or its clip's last."""
        return namespace(frame, self.last).minimum(frame + count, self.last[self.clip[frame]])


def _snapshots(qpos: Float[np.ndarray, "time 76"]) -> Iterator[list[np.ndarray]]:
    qvel = qvel_of(qpos)
    for frames in (slice(first, first + _BLOCK) for first in range(0, len(qpos), _BLOCK)):
        yield [field.astype(np.float32) for field in Snapshot.of(qpos[frames], qvel[frames])]


def qvel_of(qpos: Float[np.ndarray, "time 76"]) -> Float[np.ndarray, "time 75"]:
    """Central differences, and one-sided ones at the ends."""
    if len(qpos) == 1:
        return np.zeros((1, 75))
    between = kinematics.velocity(qpos[:-1], qpos[1:], 1 / FPS)
    return np.concatenate([between[:1], (between[:-1] + between[1:]) / 2, between[-1:]])


def scenes(motions: Sequence[Motion]) -> Scene | None:
    """The scene at each frame of the motions' library, padded to one size. None if no motion has one."""
    slots = max((motion.scene.objects for motion in motions if motion.scene), default=0)
    if not slots:
        return None
    padded = [(motion.scene or Scene.empty().lasting(len(motion))).padded(slots) for motion in motions]
    kind, *rest = map(np.concatenate, zip(*padded, strict=True))
    return Scene(kind, *(field.astype(np.float32) for field in rest))


def fingerprint(motions: Sequence[Motion]) -> str:
    """Names a set of clips by what is in them, to tell whether a resumed run has the data that it began with."""
    digest = hashlib.sha256(b"".join(np.round(motion.qpos * 100).astype(np.int32).tobytes() for motion in motions))
    return f"{len(motions)} clips, {sum(map(len, motions))} frames, {digest.hexdigest()[:12]}"
