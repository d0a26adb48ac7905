"""Head-camera video rendered along motions: small takes to train on, and whole recordings to test on.

Both are kept in the cache, under a hash of the motion, the seed and the code that made them.
"""

import io
import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from jaxtyping import Float
from rich.console import Console
from rich.progress import track

from egomjx import caches
from egomjx.datasets import sources
from egomjx.errors import InputError
from egomjx.formats.channels import UNPACKING_ERRORS
from egomjx.formats.video import Frame
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS, Motion
from egomjx.recordings.options import HeadOptions
from egomjx.recordings.video import videos
from egomjx.vision import flow
from egomjx.vision.flow import Flow
from egomjx.vision.synthetic.camera import Camera, film, record
from egomjx.vision.synthetic.rooms import room_around

Item = TypeVar("Item")

_FILMING = ("vision.synthetic.camera", "vision.synthetic.rooms")
_TRAINING = 1  # Part of every take's seed, so that no room or camera of the tests is ever trained in.
_SHRINKING = 0.3  # What is left of a sensor's noise in a picture that has been shrunk for flow.
_LENS_ERROR = 0.06  # Of the logarithm of a focal length that was measured from a video.


def takes(motions: Sequence[Motion], seed: int) -> list[Float[np.ndarray, "time size"]]:
    """Each motion's `Flow.values`, in a room and through a camera of its own. They are measured, not exact."""

    def take(index: int, motion: Motion) -> Float[np.ndarray, "time size"]:
        path = _place(motion, (seed, index, _TRAINING), (*_FILMING, "vision.flow"))
        return cached(path, lambda: {"flow": _take(motion, np.random.default_rng([seed, index, _TRAINING]))})["flow"]

    return [take(*numbered) for numbered in with_progress(list(enumerate(motions)), "Filming")]


def _take(motion: Motion, random: np.random.Generator) -> Float[np.ndarray, "time size"]:
    head = HeadTrack.of(motion)
    room = room_around(head.position, random)
    camera = Camera.draw(random, (flow.LONGEST_SIDE, flow.LONGEST_SIDE * 3 // 4))
    shots = film(head, room, replace(camera, noise=_SHRINKING * camera.noise))
    focal = camera.lens.focal[0] * float(np.exp(random.normal(0, _LENS_ERROR)))
    meter = flow.FlowMeter(replace(camera.lens, focal=(focal, focal)))
    frames = (Frame(index / FPS, shot.image) for index, shot in enumerate(shots))
    return flow.measure_all(frames, meter).astype(np.float16)


def recordings(motions: Sequence[Motion], seed: int) -> list[tuple[HeadTrack, Flow] | str]:
    """What is read from an H.264 video of each, with nothing known but the wearer's height; or why it is refused."""
    found: list[tuple[HeadTrack, Flow] | str] = []
    for index, motion in with_progress(list(enumerate(motions)), "Filming and reading"):
        truth, path = HeadTrack.of(motion), _place(motion, (seed, index), ("datasets.filmed",))
        read = cached(path, partial(_read_back, motion, (seed, index)))
        if "refused" in read:
            found.append(str(read["refused"]))
            continue
        head = HeadTrack(read["position"], read["turn"], truth.height, motion.name, tuple(read["breaks"].tolist()))
        found.append((head, Flow(read["flow"], truth.height, motion.name)))
    return found


def _read_back(motion: Motion, seed: tuple[int, ...]) -> dict[str, Any]:
    truth, random = HeadTrack.of(motion), np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "head.mp4"

        def filmed() -> dict[str, Any]:
            room, camera = room_around(truth.position, random), Camera.draw(random)
            record((shot.image for shot in film(truth, room, camera)), path)
            return {"video": np.frombuffer(path.read_bytes(), np.uint8)}

        path.write_bytes(cached(_place(motion, seed, _FILMING), filmed)["video"].tobytes())
        try:
            recording = videos.watch(path, HeadOptions(height=truth.height))
            head, values = recording.head(), recording.flow().values
        except InputError as error:
            return {"refused": error.cause}
    if len(head) != len(truth):
        return {"refused": "the scene is lost for so long that the track's clock is cut"}
    return {"position": head.position, "turn": head.world_from_head, "breaks": head.breaks, "flow": values}


def _place(motion: Motion, seed: tuple[int, ...], modules: tuple[str, ...]) -> Path | None:
    code = sources.version(*modules) + sources.source("datasets.filmed")
    inputs = code + repr((seed, motion.scale)).encode() + np.ascontiguousarray(motion.qpos).tobytes()
    return caches.place("films", inputs)


def cached(path: Path | None, make: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """A cache that fails costs time and nothing else."""
    with suppress(*UNPACKING_ERRORS), np.load(io.BytesIO(caches.read(path))) as entry:
        return dict(entry)
    arrays: dict[str, Any] = {name: np.asarray(value) for name, value in make().items()}
    np.savez(content := io.BytesIO(), **arrays)
    caches.write(path, content.getvalue())
    return arrays


def with_progress(items: Sequence[Item], label: str) -> Iterable[Item]:
    console = Console(stderr=True)
    return track(items, label, console=console, transient=True, disable=not console.is_terminal)
