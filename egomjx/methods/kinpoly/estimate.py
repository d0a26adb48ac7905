"""Recovering bodies from head tracks, and scoring how well that went."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from egomjx.methods.kinpoly.estimator import Estimator
from egomjx.methods.result import Result
from egomjx.methods.uhc.controller import Controller
from egomjx.methods.uhc.perform import Performance, perform
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import Motion
from egomjx.physics.backends import Backend
from egomjx.scoring.report import Report, score, summarise

HEAD_LIMIT = 0.5  # m. A body that keels over from a crouch stays near its target on average, but its head does not.


def estimate(
    head: HeadTrack,
    estimator: Estimator | None = None,
    controller: Controller | None = None,
    *,
    assist: bool = True,
    backend: Backend = "auto",
) -> Result:
    """The wearer's body, as the simulated humanoid performs it. Networks that are not given are the shipped ones."""
    estimator, controller = estimator or Estimator.load(), controller or Controller.load()
    began = time.perf_counter()
    (done,) = _perform(estimator, controller, [head], assist, backend)
    extras = {"frames_per_second": len(head) / (time.perf_counter() - began), "notes": list(head.notes)}
    return Result(done.motion, score(done.motion, done.assist, done.reset_frames, head=head) | extras)


def evaluate(
    estimator: Estimator,
    controller: Controller,
    motions: Sequence[Motion],
    *,
    assist: bool = True,
    backend: Backend = "auto",
) -> Report:
    """Recovers each motion from the path of its head alone."""
    heads, began = [HeadTrack.of(motion) for motion in motions], time.perf_counter()
    performances = _perform(estimator, controller, heads, assist, backend)
    speed = {"frames_per_second": sum(map(len, motions)) / (time.perf_counter() - began)}
    clips = [
        {"name": motion.name} | score(done.motion, done.assist, done.reset_frames, motion, head)
        for motion, head, done in zip(motions, heads, performances, strict=True)
    ]
    return summarise(clips, errors_of_successes=False) | speed


def _perform(
    estimator: Estimator, controller: Controller, heads: Sequence[HeadTrack], assist: bool, backend: Backend
) -> list[Performance]:
    targets = [motion for head in heads for motion in estimator.poses(head)]
    parts = iter(perform(controller, targets, assist=assist, backend=backend, head_limit=HEAD_LIMIT))
    return [_join([next(parts) for _ in (0, *head.breaks)], head.breaks) for head in heads]


def _join(parts: Sequence[Performance], breaks: Sequence[int]) -> Performance:
    """The stretches of one track as one performance, in which each break counts as a reset."""
    falls = [first + frame for first, part in zip((0, *breaks), parts, strict=True) for frame in part.reset_frames]
    motion = replace(parts[0].motion, qpos=np.concatenate([part.motion.qpos for part in parts]))
    return Performance(motion, np.concatenate([part.assist for part in parts]), tuple(sorted([*breaks, *falls])))
