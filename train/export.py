"""`python -m train.export`."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np

from egomjx.cli.arguments import call
from egomjx.cli.main import plain_errors
from egomjx.cli.shared import Flag
from egomjx.errors import InputError
from egomjx.files import local
from egomjx.learn import checkpoint
from egomjx.learn.run import newest_checkpoint


def export(run: Path, folder: Path, /, half: Flag = False) -> None:
    """Copies a run's newest weights into a new folder, without what only resuming needs.

    Args:
        half: Round the networks' matrices to half precision, which nearly halves the folder. They stay float32.
    """
    if local(folder).exists():
        raise InputError(folder, "it exists already", "Name a new folder, or remove that one first.")
    found = checkpoint.load(newest_checkpoint(run) or run)
    checkpoint.save(replace(found, weights=jax.tree.map(_halved, found.weights)) if half else found, folder)


def _halved(leaf: np.ndarray) -> np.ndarray:
    """The bits that become zero are compressed away on disk."""
    fits = leaf.dtype == np.float32 and leaf.ndim > 1 and np.all(np.abs(leaf) < np.finfo(np.float16).max)
    return leaf.astype(np.float16).astype(np.float32) if fits else leaf


def main(arguments: Sequence[str] | None = None) -> None:
    with plain_errors():
        call(export, sys.argv[1:] if arguments is None else arguments, "python -m train.export")


if __name__ == "__main__":
    main()
