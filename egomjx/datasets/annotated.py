"""Videos of a person whose joints are annotated, from Penn Action's layout."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

import cv2
import numpy as np
from jaxtyping import Float

from egomjx.errors import InputError
from egomjx.files import read_bytes
from egomjx.formats import penn
from egomjx.formats.video import Frame, open_video
from egomjx.motion.motion import FPS


@dataclass(frozen=True, eq=False)
class AnnotatedVideo:
    name: str

    joints: Float[np.ndarray, "time 13 2"]
    """In pixels, and NaN where unknown."""

    frames: Callable[[], Iterator[Frame]]
    """From the start, in RGB: one for each row of `joints`."""


def is_annotated(path: Path) -> bool:
    return (path / "labels").is_dir() or (path.is_file() and path.with_suffix(".mat").is_file())


def read_annotated(path: Path, split: Literal["train", "test"], fps: float | None = None) -> list[AnnotatedVideo]:
    """One split of a folder with `labels/NAME.mat` and `frames/NAME/*.jpg`, or one video with its .mat beside it."""
    if not path.is_dir():
        if path.suffix == ".mat":
            raise InputError(path, "this is an annotation", "Name its video, or the folder that holds `labels`.")
        labels, video = path.with_suffix(".mat"), open_video(path, fps)
        joints = penn.decode(read_bytes(labels), labels).joints
        return [AnnotatedVideo(path.stem, joints, lambda: _counted(video.frames(colour=True), len(joints), path))]
    if fps is not None and not 1 <= fps <= 1e4:
        raise InputError("--fps", f"{fps:g} is out of range", "Give 1 to 10000.")
    found = []
    for labels in sorted((path / "labels").glob("[!.]*.mat")):
        joints, for_training = penn.decode(read_bytes(labels), labels)
        if for_training == (split == "train"):
            folder = path / "frames" / labels.stem
            if len(pictures := sorted(folder.glob("[!.]*.jpg"))) != len(joints):
                raise _miscounted(folder, str(len(pictures)), len(joints))
            found.append(AnnotatedVideo(labels.stem, joints, partial(_pictures, pictures, fps or FPS)))
    if not found:
        remedy = f"Add some whose `train` is {1 if split == 'train' else -1}."
        raise InputError(path / "labels", f"it has no .mat files of the {split} split", remedy)
    return found


def _pictures(paths: list[Path], fps: float) -> Iterator[Frame]:
    shape = None
    for index, path in enumerate(paths):
        image = cv2.imdecode(np.frombuffer(read_bytes(path), np.uint8), cv2.IMREAD_COLOR_RGB)
        if image is None or image.shape != (shape := shape or image.shape):
            raise InputError(path, "it is not a picture of its video's size", "Unpack the data set again.")
        yield Frame(index / fps, image)


def _counted(frames: Iterator[Frame], expected: int, path: Path) -> Iterator[Frame]:
    count = 0
    for count, frame in enumerate(frames, start=1):
        if count > expected:
            raise _miscounted(path, "more", expected)
        yield frame
    if count < expected:
        raise _miscounted(path, str(count), expected)


def _miscounted(path: Path, found: str, expected: int) -> InputError:
    cause = f"its annotation has {expected} frames, and it has {found}"
    return InputError(path, cause, "Give the frames that were annotated.")
