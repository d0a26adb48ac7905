"""What is read from a take's video, on the video's own clock. It is kept in the cache, whatever the offset."""

import hashlib
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from egomjx import caches
from egomjx.datasets import filmed, sources
from egomjx.errors import InputError
from egomjx.formats import pictures
from egomjx.motion.head import HeadTrack
from egomjx.recordings.options import HeadOptions
from egomjx.recordings.video import videos
from egomjx.vision.flow import Flow


@dataclass(frozen=True, eq=False)
class Footage:
    flow: Flow

    traced: HeadTrack | str | None
    """The head's path by odometry, frame for frame with the flow, if it was asked for; or why there is none."""

    fingerprint: str
    """Of the video's bytes and of how they are read."""


def read_footage(video: Path, options: HeadOptions, height: float, trace: bool) -> Footage:
    """Exactly as `egomjx estimate` reads a video, so that training sees what inference will."""
    parts = [video] if video.is_file() else pictures.numbered(video)
    digest = hashlib.sha256(b"".join(map(_digest, parts)) + repr(options).encode()).hexdigest()
    options = replace(options, height=height if trace else None)  # The flow does not depend on it.
    code = sources.version("datasets.paired.footage")
    place = caches.place("films", code + repr((digest, options.height)).encode())
    read = filmed.cached(place, lambda: _read(video, parts, options))
    flow = Flow(read["flow"].astype(np.float32), height, notes=tuple(read["notes"].tolist()))
    if "position" not in read:
        return Footage(flow, str(read["refused"]) if trace else None, digest)
    return Footage(flow, HeadTrack(read["position"], read["turn"], height, "", tuple(read["breaks"].tolist())), digest)


def _digest(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError as error:
        raise InputError(path, f"it cannot be read ({error.strerror})", "Check the path and its permissions.") from None


def _read(video: Path, parts: list[Path], options: HeadOptions) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        packed = Path(folder) / "pictures.mkv"
        if video.is_dir():
            pictures.pack(parts, packed)
        try:
            recording = videos.watch(packed if video.is_dir() else video, options)
            flow = recording.flow()
        except InputError as error:
            raise InputError(video, error.cause, error.remedy) if error.source == str(packed) else error from None
    read = {"flow": flow.values.astype(np.float16), "notes": np.array(flow.notes, str)}
    return read | (_traced(recording, len(flow)) if options.height else {})


def _traced(recording: videos.Recording, frames: int) -> dict[str, Any]:
    try:
        head = recording.head()
    except InputError as error:
        return {"refused": error.cause}
    if len(head) < frames:
        return {"refused": "the scene is lost for so long that the track's clock is cut"}
    return {"position": head.position, "turn": head.world_from_head, "breaks": np.array(head.breaks, int)}
