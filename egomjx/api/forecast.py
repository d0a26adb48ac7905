"""Forecasting the humanoid's motion, by whichever method: kinematic, performed by the controller, or EgoPose."""

import functools
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, cast, get_args

import numpy as np
from jaxtyping import Float

from egomjx import generated
from egomjx.control import saved
from egomjx.control.controller import Controller
from egomjx.control.perform import Performance, perform
from egomjx.control.result import Result
from egomjx.datasets import filmed
from egomjx.errors import InputError
from egomjx.estimation.estimator import HEAD_LIMIT
from egomjx.learn import checkpoint as checkpoints
from egomjx.methods.baselines.naive import ConstantVelocity, Frozen
from egomjx.methods.baselines.ngram import GRAM, NGram
from egomjx.methods.egopose.forecast.from_video.inference import VideoForecastPolicy
from egomjx.methods.egopose.forecast.inference import simulate_futures
from egomjx.methods.egopose.forecast.loading import AnyForecastPolicy, policy_in
from egomjx.methods.egopose.forecast.policy import METHOD, ForecastPolicy
from egomjx.methods.erd.motion import vectors
from egomjx.methods.erd.motion.config import Model
from egomjx.methods.erd.motion.inference import PAST, Forecaster, Predictor, continuations
from egomjx.motion.motion import FPS, Motion
from egomjx.physics.backends import Backend
from egomjx.scoring import metrics
from egomjx.scoring.report import Report, score
from egomjx.vision.flow import Flow

Name = Literal[
    "frozen", "velocity", "6gram", "gpdm", "crbm", "lstm3lr", "aclstm", "erd", "erd-mixture", "dct", "egopose"
]
Method = Predictor | AnyForecastPolicy

DEFAULT: Name = "dct"
SAMPLER: Name = "erd-mixture"
LONGEST = 60.0  # Seconds.
MOST_SAMPLES = 64
INTERVAL = 9  # Frames between forecasts in a stream: the 0.3 s of the EgoPose paper.

_ROOMS = 2**31 + 1  # The seed of the rooms that pasts are filmed in, which no training uses.


@dataclass(frozen=True, eq=False)
class Forecast(Result):
    """`motion` holds the future frames only. With several samples it is the first, and the report is about it."""

    futures: tuple[Motion, ...]
    """Every sample."""


@dataclass(frozen=True)
class Simulation:
    """How a future is simulated, if it is."""

    performed: bool = False
    """Whether the controller performs a kinematic forecast. EgoPose's is always simulated."""

    controller: Controller | None = None
    assist: bool = True
    backend: Backend = "auto"


def load_forecaster(
    name: Name | None, checkpoint: str | Path | None = None, neighbours: Sequence[Motion] = ()
) -> Method:
    """A forecaster of the humanoid, by its name or its checkpoint. The 6-gram searches `neighbours`."""
    if name is not None and name not in get_args(Name):
        raise InputError(name, "there is no such forecaster", f"Use one of {', '.join(get_args(Name))}.")
    if name in ("frozen", "velocity", "6gram"):
        if checkpoint is not None:
            raise InputError("--checkpoint", f"{name} has no weights", "Leave it out.")
        if name == "6gram":
            return _ngram(neighbours or generated.clips("train"))
        return (Frozen if name == "frozen" else ConstantVelocity)(vectors.RELATIVE)
    if checkpoint is None:
        return ForecastPolicy.load() if name == "egopose" else Forecaster.shipped(cast(Model, name or DEFAULT))
    stored = checkpoints.load(saved.find(METHOD if name in (None, "egopose") else str(name), checkpoint))
    if name == "egopose" or (name is None and stored.description.get("method") == METHOD):
        return policy_in(stored)
    forecaster = Forecaster.from_checkpoint(stored)
    forecaster.require(checkpoint, vectors.SKELETON, vectors.SIZE, name)
    return forecaster


def _ngram(motions: Sequence[Motion]) -> NGram:
    if not (clips := [vectors.encode(motion.qpos) for motion in motions if len(motion) > GRAM]):
        raise InputError("--neighbours", f"none of its clips is longer than {GRAM} frames", "Give longer ones.")
    return NGram.of(clips, compared=~vectors.RELATIVE)


def futures(
    method: Method,
    pasts: Sequence[Motion],
    frames: int,
    simulation: Simulation,
    seed: int | None = None,
    flows: Sequence[Flow] = (),
) -> Sequence[Motion | Performance]:
    """The frames after each past. A performance has an assist before each frame.

    A policy that forecasts from video sees `flows`. Without them, each past's last second is filmed in a virtual room.
    """
    if isinstance(method, VideoForecastPolicy):
        recent = [Motion(past.qpos[-PAST:], past.name, past.scale) for past in pasts]
        videos = [flow.values for flow in flows] or filmed.takes(recent, _ROOMS)
        return method.futures(pasts, videos, frames, simulation.backend)
    options: dict[str, Any] = {"assist": simulation.assist, "backend": simulation.backend}
    if isinstance(method, ForecastPolicy):
        return simulate_futures(method, simulation.controller or _steered_controller(), pasts, frames, **options)
    planned = continuations(method, pasts, frames, seed, _context(method))
    if not simulation.performed:
        return planned
    # The body starts from the past's last pose, which is then cut off again.
    targets = [replace(m, qpos=np.concatenate([p.qpos[-1:], m.qpos])) for p, m in zip(pasts, planned, strict=True)]
    return [
        Performance(replace(d.motion, qpos=d.motion.qpos[1:]), d.assist, tuple(frame - 1 for frame in d.reset_frames))
        for d in perform(simulation.controller or _shipped_controller(), targets, head_limit=HEAD_LIMIT, **options)
    ]


def _context(method: Method) -> int:
    return max(PAST, method.config.context) if isinstance(method, Forecaster) else PAST


def check_request(seconds: float, samples: int | None) -> None:
    if not 0.033 <= seconds <= LONGEST:
        raise InputError("--seconds", f"it is {seconds}", f"Give from one frame, 0.033, to {LONGEST:g}.")
    if samples is not None and not 1 <= samples <= MOST_SAMPLES:
        raise InputError("--samples", f"it is {samples}", f"Give a number from 1 to {MOST_SAMPLES}.")


def forecast(
    past: Motion,
    method: Name | Method | None = None,
    *,
    seconds: float = 3.0,
    samples: int | None = None,
    seed: int = 0,
    perform: bool = False,
    controller: Controller | None = None,
    assist: bool = True,
    backend: Backend = "auto",
    flow: Flow | None = None,
) -> Forecast:
    """What the body does next, on an empty floor.

    `samples` draws that many futures from a mixture. `perform` has the controller perform a kinematic forecast.
    `flow` is of the video that ends where the past does, for a policy that forecasts from video.
    """
    check_request(seconds, samples)
    if len(past) < 2 or not np.isfinite(past.qpos).all():
        remedy = "Give at least two frames, and a second of them if there is one."
        raise InputError(past.name or "the past", "it is too short, or holds a number that is not finite", remedy)
    method = _loaded(method, samples)
    if samples and not (isinstance(method, Forecaster) and method.config.components):
        raise InputError("--samples", "this forecaster gives one future only", f"Use --method {SAMPLER}.")
    if flow is not None and not isinstance(method, VideoForecastPolicy):
        remedy = 'Leave it out, or use the forecaster `load_forecaster("egopose", "paper")`.'
        raise InputError("the flow", "this forecaster sees no video", remedy)
    frames, simulation = round(seconds * FPS), Simulation(perform, controller, assist, backend)
    began = time.perf_counter()
    made = futures(
        method, [past] * (samples or 1), frames, simulation, seed if samples else None, [flow] if flow else ()
    )
    speed = {"frames_per_second": frames * len(made) / (time.perf_counter() - began)}
    reports = [_report(future) for future in made]
    motions = tuple(future.motion if isinstance(future, Performance) else future for future in made)
    return Forecast(motions[0], reports[0] | speed | ({"samples": reports} if samples else {}), motions)


# Reading weights takes longer than a forecast does.
_shipped = functools.cache(load_forecaster)
_shipped_controller = functools.cache(Controller.load)
_steered_controller = functools.cache(Controller.steered)


def _loaded(method: Name | Method | None, samples: int | None) -> Method:
    if method is None:
        return _shipped(SAMPLER if samples else DEFAULT)
    return _shipped(method) if isinstance(method, str) else method


def _report(future: Motion | Performance) -> Report:
    if isinstance(future, Performance):
        return score(future.motion, future.assist, future.reset_frames)
    floor = {"foot_slide_mm": metrics.foot_slide_mm(future), "penetration_mm": metrics.penetration_mm(future)}
    return {"frames": len(future)} | floor


def forecast_stream(
    poses: Iterable[Float[np.ndarray, "76"]],
    method: Name | Method = "egopose",
    *,
    scale: float = 1.0,
    flow: Flow | None = None,
    **options: Any,
) -> Iterator[tuple[int, Forecast]]:
    """Takes `qpos` a frame at a time. After the first second, and then every 0.3 s, it yields the frame and a forecast.

    It reads no pose before it has yielded the forecast that is due. `options` are those of `forecast`.
    """
    method = _loaded(method, None)
    recent: deque[np.ndarray] = deque(maxlen=_context(method) + 1)
    for frame, qpos in enumerate(poses):
        recent.append(np.array(qpos, float))
        if frame + 1 >= PAST and (frame + 1 - PAST) % INTERVAL == 0:
            if flow is not None and len(flow) <= frame:
                raise InputError(flow.name or "the flow", "it ends before the poses do", "Give a row for each pose.")
            seen = flow and replace(flow, values=flow.values[: frame + 1])
            yield frame, forecast(Motion(np.stack(recent), scale=scale), method, flow=seen, **options)
