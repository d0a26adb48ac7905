"""Retargeted clips on disk, under a hash of all that they depend on."""

import hashlib
import io
from pathlib import Path
from typing import Any

import numpy as np

from egomjx import caches
from egomjx.datasets import sources
from egomjx.formats.channels import UNPACKING_ERRORS
from egomjx.motion.motion import Motion
from egomjx.motion.scene import Scene


def place(*inputs: bytes) -> Path | None:
    """Where the result of these inputs is kept."""
    code = sources.version("datasets.motions") + sources.source("datasets.cache")
    digests = b"".join(hashlib.sha256(part).digest() for part in inputs)
    return caches.place("clips", code + digests)


def load(path: Path | None) -> tuple[Motion, str | None] | None:
    """A nameless motion, and why it is unfit for a flat floor; None if the entry is missing or damaged."""
    try:
        with np.load(io.BytesIO(caches.read(path))) as entry:
            return Motion(entry["qpos"], scale=float(entry["scale"])), str(entry["unfit"]) or None
    except (*UNPACKING_ERRORS, KeyError):
        return None


def store(path: Path | None, motion: Motion, unfit: str | None) -> None:
    _save(path, {"qpos": motion.qpos, "scale": motion.scale, "unfit": unfit or ""})


def load_furnished(path: Path | None) -> list[Motion] | str | None:
    """Nameless stretches with their still scenes, or why there is none; None if the entry is missing or damaged."""
    try:
        with np.load(io.BytesIO(caches.read(path))) as entry:
            stretches = []
            for index, scale in enumerate(entry["scales"]):
                qpos, scene = entry[f"qpos{index}"], Scene(*(entry[f"{field}{index}"] for field in Scene._fields))
                stretches.append(Motion(qpos, scale=float(scale), scene=scene.lasting(len(qpos))))
            return stretches or str(entry["reason"])
    except (*UNPACKING_ERRORS, KeyError):
        return None


def store_furnished(path: Path | None, furnished: list[Motion] | str) -> None:
    stretches, reason = ([], furnished) if isinstance(furnished, str) else (furnished, "")
    arrays: dict[str, Any] = {"reason": reason, "scales": [motion.scale for motion in stretches]}
    for index, motion in enumerate(stretches):
        assert motion.scene is not None
        fields = {"qpos": motion.qpos, **motion.scene.at(0)._asdict()}
        arrays |= {f"{field}{index}": value for field, value in fields.items()}
    _save(path, arrays)


def _save(path: Path | None, arrays: dict[str, Any]) -> None:
    content = io.BytesIO()
    np.savez(content, **arrays)
    caches.write(path, content.getvalue())
