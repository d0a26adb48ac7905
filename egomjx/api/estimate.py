"""Recovering bodies from head tracks, by the shipped estimator unless another is given."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from egomjx.api.estimators import load_estimator
from egomjx.control import forces
from egomjx.control.controller import Controller
from egomjx.control.result import Result
from egomjx.estimation import stream
from egomjx.estimation.estimate import Estimation, doubts_about_forces, forces_on_wearer
from egomjx.estimation.estimator import Estimator
from egomjx.motion.head import LEGS_INFERRED, HeadTrack
from egomjx.motion.scene import Scene
from egomjx.physics.backends import Backend
from egomjx.scoring.report import score

HANDS_IGNORED = "These weights read the head alone, so the hands are ignored."
TRACKERS_IGNORED = "These weights cannot read trackers on the hip or feet, so those are ignored."


def estimate(
    head: HeadTrack,
    estimator: Estimator | None = None,
    controller: Controller | None = None,
    *,
    scene: Scene | None = None,
    assist: bool = True,
    backend: Backend = "auto",
    delay: int | None = None,
    mass: float | None = None,
    search: bool = True,
    seed: int = 0,
) -> Result:
    """The wearer's body, as the simulated humanoid performs it. Networks that are not given are the shipped ones.

    Without a scene, seats and stairs are put wherever the wearer seems to use them. With a `delay`, the result is
    what a `Stream` would give, which infers none. `mass` is the wearer's in kilograms, and scales the forces alone.

    With `search` and no delay, wherever the body strays it is rewound and other actions are tried, drawn from `seed`.
    There is then assist only where that fails.
    """
    how: dict[str, Any] = {"assist": assist, "backend": backend, "delay": delay, "search": search, "seed": seed}
    return estimate_all([head], estimator, controller, scenes=[scene], mass=mass, **how)[0]


def estimate_all(
    heads: Sequence[HeadTrack],
    estimator: Estimator | None = None,
    controller: Controller | None = None,
    *,
    scenes: Sequence[Scene | None] | None = None,
    assist: bool = True,
    backend: Backend = "auto",
    delay: int | None = None,
    mass: float | None = None,
    search: bool = True,
    seed: int = 0,
) -> list[Result]:
    """As `estimate`, with the recordings simulated side by side. The speed in each report is that of the batch."""
    forces.check_mass(mass)
    if not heads:
        return []
    method = Estimation(estimator or load_estimator(), controller, assist, backend, delay, search, seed)
    began = time.perf_counter()
    found = [method.scene_for(*given) for given in zip(heads, scenes or [None] * len(heads), strict=True)]
    performances = method.run(heads, [scene for scene, _ in found], loads=True)
    speed = {"frames_per_second": sum(map(len, heads)) / (time.perf_counter() - began)}
    results = []
    for head, done, (_, inferred) in zip(heads, performances, found, strict=True):
        ignored = [HANDS_IGNORED] if head.hands and not method.estimator.uses_hands else []
        if head.trackers and not method.estimator.uses_trackers:
            head, ignored = replace(head, trackers=None), [*ignored, TRACKERS_IGNORED]
        dynamics = forces_on_wearer(head, done, mass)
        report = score(done.motion, done.assist, done.reset_frames, head=head) | done.effort
        report |= {"mass_kg": dynamics.mass} | speed
        notes = [
            *head.notes,
            *ignored,
            *_inferred_legs(head),
            *inferred,
            *forces.remarks(dynamics),
            *doubts_about_forces(head),
        ]
        results.append(Result(done.motion, report | {"notes": notes}, dynamics=dynamics))
    return results


def _inferred_legs(head: HeadTrack) -> list[str]:
    left, right = (bool(head.trackers and head.trackers.tracked[:, foot].any()) for foot in (1, 2))
    if left != right:
        return [f"The {'right' if left else 'left'} leg is inferred, as its foot has no tracker."]
    return [] if left else [LEGS_INFERRED]


class Stream(stream.Stream):
    """Takes 30 poses a second, in the conventions of `HeadTrack`, and gives each one's body `delay` frames later."""

    default_estimator = staticmethod(load_estimator)
