"""Scenes in a user's files."""

import os
from dataclasses import replace
from pathlib import Path

from egomjx import files
from egomjx.data.motions import NO_OVERRIDES, MotionOptions, read_motion
from egomjx.errors import InputError
from egomjx.formats import amass, text
from egomjx.formats import scene as scene_format
from egomjx.motion.motion import Motion
from egomjx.motion.scene import Scene

MAX_FILE_BYTES = 2**20  # Twenty times the most objects, written at length.


def read_scene(path: str | Path) -> Scene:
    """The objects of a scene file, in metres in the person's world and with no axis over time."""
    path = Path(path)
    if os.access(path, os.R_OK) and path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(path, "it is too large to be a scene file", "Give the JSON file that lists the objects.")
    return scene_format.parse(text.read_text(path), str(path))


def write_scene(scene: Scene, path: str | Path) -> None:
    """The inverse of `read_scene`."""
    files.write_bytes(Path(path), scene_format.encode(scene, str(path)))


def read_furnished(path: Path, options: MotionOptions = NO_OVERRIDES) -> Motion:
    """As `read_motion`, with the objects of an .npz that egomjx wrote, unless options move the body away from them."""
    motion = read_motion(path, options)
    if path.suffix.lower() != ".npz" or options != NO_OVERRIDES:
        return motion
    return replace(motion, scene=amass.parse_scene(files.read_bytes(path), str(path), motion))
