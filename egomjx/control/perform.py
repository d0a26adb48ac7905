"""Running a controller on whole clips."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

import jax
import numpy as np
from jaxtyping import Float, Int

from egomjx.control.closed_loop import ClosedLoop
from egomjx.control.controller import Controller
from egomjx.control.goal import Goal
from egomjx.control.search import Search
from egomjx.control.tracking import Frame, Guide, Record, tracking_loop
from egomjx.motion.library import Library, scenes
from egomjx.motion.motion import Motion
from egomjx.physics.backends import Backend
from egomjx.physics.loads import Loads, measure

LANES = 64  # The most humanoids that perform at once.

Digest = tuple[Record, Loads | None]


@dataclass(frozen=True, eq=False)
class Performance:
    """What the simulated body did."""

    motion: Motion

    assist: Float[np.ndarray, "time-1 6"]
    """The force and torque on the pelvis between each frame and the next."""

    reset_frames: tuple[int, ...]
    """Where the body had fallen, and was put back on its reference."""

    loads: Loads | None = None
    """From each frame to the next, and on from the last, if they were asked for."""

    searched: int = 0
    """How many of its frames a search chose."""

    tried: int = 0
    """How many frames those searches simulated, counting every copy."""

    @property
    def effort(self) -> dict[str, float]:
        """For a report: how much was searched."""
        frames = len(self.motion)
        return {"searched_share": self.searched / frames, "simulated_per_frame": 1 + self.tried / frames}


def perform(
    controller: Controller,
    references: Sequence[Motion],
    *,
    assist: bool = True,
    backend: Backend = "auto",
    head_limit: float = np.inf,
    guide: Guide | None = None,
    cues: Sequence[Any] = (),
    loads: bool = False,
    search: bool = False,
    seed: int = 0,
) -> list[Performance]:
    """Each reference in its own scene and gravity, once from first frame to last, with the policy's mean action.

    With `search`, where the body strays it is rewound and other actions are tried, and assist is the last of them.
    A guide needs `cues`: a pytree for each reference, with a leading axis over its frames. See `tracking_loop`.
    """
    # Each is moved to start above the origin. Single precision would lose the steps of one in map coordinates.
    origins = [reference.qpos[0, :3] * [1, 1, 0] for reference in references]
    centred = [reference.moved(-origin) for reference, origin in zip(references, origins, strict=True)]
    library = Library.of(centred)
    given = (scenes(centred), jax.tree.map(lambda *parts: np.concatenate(parts), *cues) if cues else None)

    def frame_at(rows: Int[np.ndarray, "time lanes"]) -> Frame:
        begins = rows == library.first[library.clip[rows]]
        scene, cue = jax.tree.map(lambda x: x[rows], given)
        return Frame(Goal.at(library, rows), begins, scene, cue, library.gravity(rows))

    def digest(records: Record) -> Digest:
        measured = measure(records.replay, controller.config.substeps) if loads and records.replay else None
        return records._replace(replay=None), measured

    loop = tracking_loop(controller, guide, assist, backend, head_limit)
    if not search:
        passes = _single_pass(loop, library, frame_at, digest)
        return [_performance(*each) for each in zip(references, origins, passes, strict=True)]
    # A guide learned to steer a controller that had its assist.
    always_assisted = assist and (guide is not None or controller.needs_assist)
    rollouts = Search(loop, library, frame_at, digest, assist, always_assisted).run(_lanes(library), seed)
    return [
        replace(_performance(reference, origin, rollout.result()), searched=rollout.searched, tried=rollout.tried)
        for reference, origin, rollout in zip(references, origins, rollouts, strict=True)
    ]


def _single_pass(
    loop: ClosedLoop, library: Library, frame_at: Callable[[np.ndarray], Frame], digest: Callable[[Record], Digest]
) -> list[Digest]:
    schedule = _schedule(library)
    # An idle lane begins the first clip again and again.
    done = loop.run(len(schedule), lambda time: frame_at(np.maximum(schedule[time], 0)), digest)
    when = np.unravel_index(np.argsort(schedule, axis=None)[-len(library.clip) :], schedule.shape)
    return [
        jax.tree.map(itemgetter(tuple(axis[first : last + 1] for axis in when)), done)
        for first, last in zip(library.first, library.last, strict=True)
    ]


def _performance(reference: Motion, origin: Float[np.ndarray, "3"], digested: Digest) -> Performance:
    done = jax.tree.map(lambda x: x.astype(float if x.dtype.kind == "f" else x.dtype), digested[0])
    scene = reference.scene and done.scene and done.scene.chosen(np.arange(reference.scene.objects)[None])
    motion = replace(reference, qpos=done.qpos, scene=scene).moved(origin)
    return Performance(motion, done.assist[:-1], tuple(np.flatnonzero(done.fell).tolist()), digested[1])


def _lanes(library: Library) -> int:
    """As many as the clips fill in the time that the longest takes."""
    lengths = library.last - library.first + 1
    return min(LANES, -(-lengths.sum() // lengths.max()))


def _schedule(library: Library) -> Int[np.ndarray, "time lanes"]:
    """The frame that each lane performs at each step, or -1. Short clips queue up beside long ones."""
    lengths = library.last - library.first + 1
    lanes: list[list[int]] = [[] for _ in range(_lanes(library))]
    for clip in np.argsort(-lengths, kind="stable"):
        min(lanes, key=len).extend(range(library.first[clip], library.last[clip] + 1))
    steps = max(map(len, lanes))
    return np.array([lane + [-1] * (steps - len(lane)) for lane in lanes]).T
