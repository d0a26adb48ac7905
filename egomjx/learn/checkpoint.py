"""Checkpoints on disk: a folder with plain orbax pytrees and a JSON description."""

import hashlib
import json
import logging
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import numpy as np

from egomjx import stopping
from egomjx.errors import InputError
from egomjx.files import ASSETS, local, writing

FORMAT_VERSION = 1
DESCRIPTION = "checkpoint.json"

_INDEX_BYTES = 1_000_000  # Ample for what orbax stores beside the arrays.
_AGAIN = "Copy the checkpoint again, or use an earlier one."


@dataclass(frozen=True)
class Checkpoint:
    description: dict[str, Any]
    """The content of `checkpoint.json`."""

    weights: dict[str, Any]
    """Nested dictionaries of arrays: all that inference needs."""

    training: dict[str, Any] | None = None
    """What else resuming needs, in a run's checkpoints only."""

    folder: Path = Path()
    """Where it was read from, for messages."""


def save(checkpoint: Checkpoint, folder: Path) -> None:
    """Writes a new folder. It appears whole or not at all, however the process ends."""
    trees = {"weights": checkpoint.weights, "training": checkpoint.training}
    trees = {name: jax.tree.map(np.asarray, tree) for name, tree in trees.items() if tree is not None}
    stamps = {"format_version": FORMAT_VERSION, "egomjx_version": version("egomjx")}
    checksums = {"sha256": {name: checksum(tree) for name, tree in trees.items()}}
    with writing(folder), _new_folder(folder) as scratch, _checkpointer() as checkpointer, _system_errors():
        _try_room(scratch, sum(leaf.nbytes for leaf in jax.tree.leaves(trees)))
        for name, tree in trees.items():
            checkpointer.save(scratch / name, tree)
            # Orbax's marker holds the absolute path, which should not travel with shared weights.
            for marker in (scratch / name).glob("commit_success.txt"):
                marker.write_text("Checkpoint commit was successful.\n", encoding="utf-8")
        description = stamps | checkpoint.description | stamps | checksums
        (scratch / DESCRIPTION).write_text(json.dumps(description, indent=1) + "\n", encoding="utf-8")


def load(folder: Path, *, training: bool = False) -> Checkpoint:
    description = read_description(folder := moved(folder))
    weights = _read_tree(folder, "weights", description)
    return Checkpoint(description, weights, _read_tree(folder, "training", description) if training else None, folder)


def moved(folder: Path) -> Path:
    """Where shipped weights are now, if the path names their former place."""
    former = not local(folder).exists() and folder.resolve() == ASSETS / "kinpoly"
    return ASSETS / "plantrack" if former else folder


def read_description(folder: Path) -> dict[str, Any]:
    if not (folder := moved(folder)).exists():
        raise InputError(folder, "there is no such checkpoint", "Check the path.")
    if not (folder / DESCRIPTION).is_file():
        remedy = f"Name a training run's folder, or a folder that holds {DESCRIPTION}."
        raise InputError(folder, "this is not an egomjx checkpoint", remedy)
    try:
        description = json.loads((folder / DESCRIPTION).read_bytes())
        found, _ = int(description["format_version"]), description["sha256"]["weights"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(folder / DESCRIPTION, "the description is damaged", _AGAIN) from None
    if found > FORMAT_VERSION:
        cause = f"it has format version {found}, and this egomjx reads up to {FORMAT_VERSION}"
        raise InputError(folder, cause, "Upgrade egomjx.")
    if (description.get("method"), description.get("policy")) == ("kinpoly", "tcn"):  # Its name in release 0.2.
        description["method"] = "plantrack"
        del description["policy"]
    return description


def _read_tree(folder: Path, name: str, description: dict[str, Any]) -> dict[str, Any]:
    with _checkpointer() as checkpointer:
        try:
            tree = checkpointer.restore((folder / name).resolve())
        except (ImportError, MemoryError):
            raise
        except Exception:  # What orbax and TensorStore raise depends on which file is hurt, and how.
            raise InputError(folder / name, "the arrays are missing or damaged", _AGAIN) from None
    if checksum(tree) != description["sha256"].get(name):
        raise InputError(folder / name, "the arrays are damaged: their checksum is wrong", _AGAIN)
    return tree


def checksum(tree: Any) -> str:
    digest = hashlib.sha256()
    for leaf in jax.tree.leaves(tree):
        digest.update(np.asarray(leaf).tobytes())
    return digest.hexdigest()


def _checkpointer() -> Any:
    """One that works alone, without waiting for a run's other hosts."""
    try:
        import orbax.checkpoint as ocp
    except Exception as error:  # One that does not suit the installed JAX or NumPy fails in many ways.
        cause = f"it cannot be imported ({type(error).__name__}: {error})"
        raise InputError("orbax-checkpoint", cause, "Install a version that suits your JAX and NumPy.") from error

    this = jax.process_index()
    alone = ocp.options.MultiprocessingOptions(this, active_processes={this}, barrier_sync_key_prefix=f"host{this}")
    handler = ocp.PyTreeCheckpointHandler(use_ocdbt=True, multiprocessing_options=alone)
    return ocp.Checkpointer(handler, multiprocessing_options=alone)


def _try_room(folder: Path, size: int) -> None:
    """Meets a full disk or a quota before orbax does, whose other writes would go on and each print a traceback."""
    with tempfile.TemporaryFile(dir=folder) as file:
        file.write(bytes(size + _INDEX_BYTES))


@contextmanager
def _system_errors() -> Iterator[None]:
    """TensorStore's failure to write as the OSError behind it, without the traceback that each orbax thread logs."""

    def has_no_traceback(record: logging.LogRecord) -> bool:
        return not record.exc_info

    (logger := logging.getLogger("absl")).addFilter(has_no_traceback)
    try:
        yield
    except ValueError as error:
        if code := re.search(r"(?:os_error_code='|OS error )(\d+)", str(error)):
            raise OSError(int(code[1]), os.strerror(int(code[1]))) from error
        raise
    finally:
        logger.removeFilter(has_no_traceback)


@contextmanager
def _new_folder(folder: Path) -> Iterator[Path]:
    scratch = local(folder).resolve().with_name(f".{folder.name}.partial")
    try:
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir(parents=True)
        yield scratch
        for path in filter(Path.is_file, scratch.rglob("*")):
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        stopping.check()
        scratch.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
