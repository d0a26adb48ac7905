"""From head tracks to bodies: an estimator plans each, and a controller performs the plans."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import jax
import numpy as np

from egomjx.control import centre_of_mass
from egomjx.control.closed_loop import CHUNK
from egomjx.control.controller import Controller
from egomjx.control.forces import dynamics_of
from egomjx.control.perform import Performance, perform
from egomjx.errors import InputError
from egomjx.estimation.estimator import HEAD_LIMIT, Estimator
from egomjx.estimation.sensors import head_joint
from egomjx.estimation.stream import Body, Stream
from egomjx.motion.dynamics import Dynamics
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.motion.scene import CHAIR, Scene
from egomjx.physics.backends import Backend
from egomjx.physics.loads import measure
from egomjx.scenes.inferred import infer_scene

EARLY = 0.75
"""Frames by which the body moves its weight from foot to foot before the wearer does, as seen on force plates."""

# Within these, the error on force plates is about that of a clean log. At 5 mm, or 10 a second, it has doubled.
NOISIEST = 0.003  # m
SPARSEST = 15  # Poses a second.


@dataclass(frozen=True, eq=False)
class Estimation:
    """An estimator, and how its plans are performed."""

    estimator: Estimator

    controller: Controller | None = None
    """In place of the estimator's own."""

    assist: bool = True
    backend: Backend = "auto"

    delay: int | None = None
    """Without one, the whole track is known in advance."""

    search: bool = False
    """Whether to rewind and search where the body strays. With a delay there is no going back, so it is ignored."""

    seed: int = 0

    def scene_for(self, head: HeadTrack, given: Scene | None = None) -> tuple[Scene, list[str]]:
        """With a sentence about each thing that was inferred. A wearer who is said to be seated always has a seat."""
        live = self.delay is not None
        if given and given.kind.ndim > 1 and (live or len(given.kind) != len(head)):
            cause = "a stream's scene has no axis over time" if live else "its frames are not those of the head track"
            raise InputError("scene", cause, "Give one frame of it, such as scene.at(0).")
        if given is None and not live:
            return infer_scene(head, over_time=True)
        given = given or Scene.empty()
        if not head.seated or CHAIR in given.kind:
            return given, []
        seat, notes = infer_scene(head, over_time=not live)
        return Scene.of(given.lasting(len(head)) if given.kind.ndim < seat.kind.ndim else given, seat), notes

    def run(
        self, heads: Sequence[HeadTrack], scenes: Sequence[Scene] | None = None, *, loads: bool = False
    ) -> list[Performance]:
        """Each break in a track counts as a reset."""
        tracks = list(zip(heads, scenes or [self.scene_for(head)[0] for head in heads], strict=True))
        if self.delay is None:
            parts = iter(self._planned(tracks, loads))
        else:
            parts = (part for track in tracks for part in self._streamed(self.delay, *track, loads))
        return [_join([next(parts) for _ in head.stretches], head.breaks) for head in heads]

    def _planned(self, tracks: Sequence[tuple[HeadTrack, Scene]], loads: bool) -> list[Performance]:
        estimator, plans, cues = self.estimator, [], []
        for head, scene in tracks:
            for plan, frames in zip(estimator.poses(head, scene), head.stretches, strict=True):
                plans.append(plan)
                cues.append(estimator.cue(head, plan, frames))
        guide, assist, backend = estimator.guide, self.assist, self.backend
        return perform(
            self.controller or estimator.controller(),
            plans,
            assist=assist,
            backend=backend,
            head_limit=HEAD_LIMIT,
            guide=guide,
            cues=cues,
            loads=loads,
            search=self.search,
            seed=self.seed,
        )

    def _streamed(self, delay: int, head: HeadTrack, scene: Scene, loads: bool) -> list[Performance]:
        controller = self.controller or self.estimator.stream_controller(delay, self.assist)
        assist, backend, parts = self.assist, self.backend, []
        stream = Stream(
            head.height, self.estimator, controller, delay=delay, scene=scene, assist=assist, backend=backend
        )
        for frames in head.stretches:
            substeps = controller.config.substeps if loads else None
            parts.append(_collected(_bodies(stream, head, frames), head, substeps))
        return parts


def forces_on_wearer(head: HeadTrack, done: Performance, mass: float | None = None) -> Dynamics:
    """From a run of this track with `loads`."""
    return dynamics_of(done, head_joint(head)[:, 2], mass, EARLY)


def doubts_about_forces(head: HeadTrack) -> list[str]:
    """For a report's notes. The forces follow the head's acceleration, so they suffer long before the body does."""
    notes = []
    if (noise := centre_of_mass.noise(head_joint(head)[:, 2]) * head.scale) > NOISIEST:
        notes.append(f"The head's height has about {1000 * noise:.0f} mm of noise, which makes the forces noisy too.")
    if head.source and head.source.rate and round(head.source.rate) < SPARSEST:
        notes.append(f"With only {head.source.rate:g} poses a second, the forces of quick steps and jumps are wrong.")
    return notes


def _bodies(stream: Stream, head: HeadTrack, frames: slice) -> Iterator[Body]:
    stream.restart()
    for frame in range(frames.start, frames.stop):
        hands, trackers = head.hands and head.hands.at(frame), head.trackers and head.trackers.at(frame)
        if body := stream.push(head.position[frame], head.world_from_head[frame], hands, trackers):
            yield body
    yield from stream.finish()


def _collected(bodies: Iterator[Body], head: HeadTrack, substeps: int | None) -> Performance:
    """With the simulator's `substeps`, the loads are measured too."""
    chunks = []
    while chunk := [(body.qpos, body.assist, body.reset, body.scene, body.replay) for body in islice(bodies, CHUNK)]:
        *fields, replay = jax.tree.map(lambda *values: np.stack(values), *chunk)
        chunks.append((*fields, substeps and measure(jax.tree.map(lambda x: x[:, 0], replay), substeps)))
    qpos, assist, fell, scene, loads = jax.tree.map(lambda *pieces: np.concatenate(pieces), *chunks)
    motion = Motion(qpos, head.name, head.scale, scene and scene.scaled(1 / head.scale))
    return Performance(motion, assist[:-1], tuple(np.flatnonzero(fell).tolist()), loads)


def _join(parts: Sequence[Performance], breaks: Sequence[int]) -> Performance:
    falls = [first + frame for first, part in zip((0, *breaks), parts, strict=True) for frame in part.reset_frames]
    rows = [(part.motion.qpos, part.motion.scene, part.assist, part.loads) for part in parts]
    qpos, scene, assist, loads = jax.tree.map(lambda *pieces: np.concatenate(pieces), *rows)
    motion = replace(parts[0].motion, qpos=qpos, scene=scene)
    searched, tried = sum(part.searched for part in parts), sum(part.tried for part in parts)
    return Performance(motion, assist, tuple(sorted([*breaks, *falls])), loads, searched, tried)
