"""Imitating clips, and scoring how well that went."""

import time
from collections.abc import Sequence

from egomjx.body import kinematics
from egomjx.control import forces
from egomjx.control.controller import Controller
from egomjx.control.perform import perform
from egomjx.control.result import Result
from egomjx.motion.motion import Motion
from egomjx.physics.backends import Backend
from egomjx.scoring.report import Report, score, summarise


def imitate(
    motion: Motion,
    controller: Controller | None = None,
    *,
    assist: bool = True,
    backend: Backend = "auto",
    mass: float | None = None,
    search: bool = True,
    seed: int = 0,
) -> Result:
    """Has the simulated humanoid perform a motion. Without `controller`, the shipped one does it.

    `mass` is the performer's in kilograms, and scales the forces alone. With `search`, wherever the body strays it is
    rewound and other actions are tried, drawn from `seed`. There is then assist only where that fails.
    """
    forces.check_mass(mass)
    controller, began = controller or Controller.load(), time.perf_counter()
    (done,) = perform(controller, [motion], assist=assist, backend=backend, loads=True, search=search, seed=seed)
    speed = {"frames_per_second": len(motion) / (time.perf_counter() - began)}
    dynamics = forces.dynamics_of(done, kinematics.centre_of_mass(kinematics.forward(motion.qpos))[:, 2], mass)
    report = score(done.motion, done.assist, done.reset_frames, motion) | done.effort
    report |= {"mass_kg": dynamics.mass} | speed
    return Result(done.motion, report | {"notes": forces.remarks(dynamics)}, dynamics=dynamics)


def evaluate(
    controller: Controller,
    motions: Sequence[Motion],
    *,
    assist: bool = True,
    backend: Backend = "auto",
    search: bool = False,
    seed: int = 0,
) -> Report:
    began = time.perf_counter()
    performances = perform(controller, motions, assist=assist, backend=backend, search=search, seed=seed)
    speed = {"frames_per_second": sum(map(len, motions)) / (time.perf_counter() - began)}
    clips = [
        {"name": motion.name} | score(done.motion, done.assist, done.reset_frames, motion) | done.effort
        for motion, done in zip(motions, performances, strict=True)
    ]
    performed = [done.motion for done in performances]
    return summarise(clips, errors_of_successes=True, motions=performed, references=motions) | speed
