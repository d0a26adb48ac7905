"""`python -m train.export`."""

import sys
from collections.abc import Sequence
from pathlib import Path

from egomjx.cli.arguments import call
from egomjx.cli.main import plain_errors
from egomjx.errors import InputError
from egomjx.files import local
from egomjx.learn import checkpoint
from egomjx.learn.run import newest_checkpoint


def export(run: Path, folder: Path, /) -> None:
    """Copies a run's newest weights into a new folder, without what only resuming needs."""
    if local(folder).exists():
        raise InputError(folder, "it exists already", "Name a new folder, or remove that one first.")
    checkpoint.save(checkpoint.load(newest_checkpoint(run) or run), folder)


def main(arguments: Sequence[str] | None = None) -> None:
    with plain_errors():
        call(export, sys.argv[1:] if arguments is None else arguments, "python -m train.export")


if __name__ == "__main__":
    main()
