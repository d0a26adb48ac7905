"""Whole-body motion from a head-worn camera, performed by a simulated humanoid.

The names in `__all__` are the public interface. Each is imported when first used, so reading a file never loads JAX.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from egomjx.api.estimate import Stream, estimate, estimate_all
    from egomjx.api.estimate_flow import estimate_flow
    from egomjx.api.forecast import forecast, forecast_stream, load_forecaster
    from egomjx.api.load import load
    from egomjx.control.goal import Goal
    from egomjx.control.result import Result
    from egomjx.datasets.clips import load_clips
    from egomjx.datasets.motions import MotionOptions, read_motion
    from egomjx.errors import InputError
    from egomjx.export.output import write
    from egomjx.generated import generate
    from egomjx.methods.egopose.estimate.stream import VideoStream
    from egomjx.methods.erd.video.labels import label
    from egomjx.methods.uhc.brax_env import ImitationEnv
    from egomjx.methods.uhc.imitate import imitate
    from egomjx.motion.head import Hands, HeadTrack, Trackers
    from egomjx.motion.library import Library
    from egomjx.motion.motion import Motion
    from egomjx.motion.scene import Scene
    from egomjx.physics.model import load_model
    from egomjx.recordings.heads import HeadOptions, read_flow, read_head
    from egomjx.scenes.inferred import infer_scene
    from egomjx.scenes.inferred.seats import infer_seats
    from egomjx.scenes.scene_files import read_scene, write_scene
    from egomjx.viewer.notebook import show

_HOMES = {
    "Goal": "control.goal",
    "Hands": "motion.head",
    "HeadOptions": "recordings.heads",
    "HeadTrack": "motion.head",
    "ImitationEnv": "methods.uhc.brax_env",
    "InputError": "errors",
    "Library": "motion.library",
    "Motion": "motion.motion",
    "MotionOptions": "datasets.motions",
    "Result": "control.result",
    "Scene": "motion.scene",
    "Stream": "api.estimate",
    "Trackers": "motion.head",
    "VideoStream": "methods.egopose.estimate.stream",
    "estimate": "api.estimate",
    "estimate_all": "api.estimate",
    "estimate_flow": "api.estimate_flow",
    "forecast": "api.forecast",
    "forecast_stream": "api.forecast",
    "generate": "generated",
    "imitate": "methods.uhc.imitate",
    "infer_scene": "scenes.inferred",
    "infer_seats": "scenes.inferred.seats",
    "label": "methods.erd.video.labels",
    "load": "api.load",
    "load_clips": "datasets.clips",
    "load_forecaster": "api.forecast",
    "load_model": "physics.model",
    "read_flow": "recordings.heads",
    "read_head": "recordings.heads",
    "read_motion": "datasets.motions",
    "read_scene": "scenes.scene_files",
    "show": "viewer.notebook",
    "write": "export.output",
    "write_scene": "scenes.scene_files",
}

__all__ = [
    "Goal", "Hands", "HeadOptions", "HeadTrack", "ImitationEnv", "InputError", "Library", "Motion", "MotionOptions",
    "Result", "Scene", "Stream", "Trackers", "VideoStream", "estimate", "estimate_all", "estimate_flow", "forecast",
    "forecast_stream", "generate", "imitate", "infer_scene", "infer_seats", "label", "load", "load_clips",
    "load_forecaster", "load_model", "read_flow", "read_head", "read_motion", "read_scene", "show", "write",
    "write_scene",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'egomjx' has no attribute {name!r}")
    return getattr(importlib.import_module(f"egomjx.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
