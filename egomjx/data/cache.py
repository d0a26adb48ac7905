"""Retargeted clips on disk, under a hash of all that they depend on. A cache that fails costs time and nothing else."""

import hashlib
import io
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from egomjx import files
from egomjx.body import skeleton
from egomjx.errors import InputError
from egomjx.formats.channels import UNPACKING_ERRORS
from egomjx.motion.motion import Motion

_PACKAGE = Path(files.__file__).parent
_SOURCES = (
    "body/*.py",
    "motion/retarget/*.py",
    *(f"motion/{name}.py" for name in ("capture", "motion")),
    *(f"formats/{name}.py" for name in ("amass", "amc", "asf", "bvh", "channels", "text")),
    *(f"data/{name}.py" for name in ("cache", "motions")),
)


@cache
def code_version() -> bytes:
    """Changes whenever the humanoid does, or any code between a file and its motion."""
    paths = sorted(path for pattern in _SOURCES for path in _PACKAGE.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in [skeleton.MJCF, *paths])).digest()


def place(*inputs: bytes) -> Path:
    """Where the result of these inputs is kept."""
    digests = b"".join(hashlib.sha256(part).digest() for part in inputs)
    return files.cache_folder() / "clips" / f"{hashlib.sha256(code_version() + digests).hexdigest()[:40]}.npz"


def load(path: Path) -> tuple[Motion, str | None] | None:
    """A nameless motion, and why it is unfit for a flat floor; None if the entry is missing or damaged."""
    try:
        with np.load(io.BytesIO(path.read_bytes())) as entry:
            return Motion(entry["qpos"], scale=float(entry["scale"])), str(entry["unfit"]) or None
    except (*UNPACKING_ERRORS, KeyError):
        return None


def store(path: Path, motion: Motion, unfit: str | None) -> None:
    content = io.BytesIO()
    np.savez(content, qpos=motion.qpos, scale=motion.scale, unfit=unfit or "")
    with suppress(InputError):
        files.write_bytes(path, content.getvalue())
