"""Scenes in a user's files."""

import os
from pathlib import Path

from egomjx import files
from egomjx.errors import InputError
from egomjx.formats import scene as scene_format
from egomjx.formats import text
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
