"""A folder in Human3.6M's layout, `S1/walking_1.txt`, divided as in the ERD paper."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from jaxtyping import Float

from egomjx.errors import InputError
from egomjx.formats import h36m, text

STRIDE = 2
FPS = h36m.FPS // STRIDE
TEST_SUBJECT = 5
PAPER_ACTIONS = ("walking", "eating", "smoking")

_NAME = re.compile(r"S(\d+)/(\w+)_(\d+)\.txt")
_LEAST_FRAMES = 3


@dataclass(frozen=True, eq=False)
class H36MSequence:
    path: Path
    action: str

    vectors: Float[np.ndarray, "time size"]
    """Every second frame."""


def find(path: Path | None) -> Path | None:
    """The folder that holds the subjects' folders, if `path` is it or is at most two above it."""
    if path is None or not path.is_dir():
        return None
    files = (file for above in ("", "*/", "*/*/") for file in sorted(path.glob(f"{above}S*/*_*.txt")))
    return next((file.parents[1] for file in files if _NAME.fullmatch(f"{file.parent.name}/{file.name}")), None)


def read(folder: Path, actions: Sequence[str], *, held_out: bool, size: int | None = None) -> list[H36MSequence]:
    """Subject 5's sequences, or everyone else's, by subject and number. `all` stands for every action.

    With no actions it reads those of the paper's three that are there, or else all.
    """
    names = filter(None, (_NAME.fullmatch(file.relative_to(folder).as_posix()) for file in folder.glob("S*/*.txt")))
    found = sorted((int(name[1]), name[2], int(name[3]), folder / name[0]) for name in names)
    found = [entry for entry in found if (entry[0] == TEST_SUBJECT) == held_out]
    whose = f"S{TEST_SUBJECT}, who is held out for testing" if held_out else f"subjects other than S{TEST_SUBJECT}"
    if not (present := sorted({entry[1] for entry in found})):
        raise InputError(folder, f"it has no sequences of {whose}", "Add them, named as in S1/walking_1.txt.")
    if missing := [action for action in actions if action not in (*present, "all")]:
        raise InputError(folder, f"it has no {missing[0]} for {whose}", f"Give --actions of {', '.join(present)}.")
    chosen = present if "all" in actions else actions or set(PAPER_ACTIONS) & set(present) or present

    sequences: list[H36MSequence] = []
    for _, action, _, path in (entry for entry in found if entry[1] in chosen):
        vectors = h36m.parse(text.read_text(path), path)[::STRIDE]
        size = size or vectors.shape[1]
        if vectors.shape[1] != size:
            cause = f"it has {vectors.shape[1]} numbers a line, and the other files have {size}"
            raise InputError(path, cause, "Keep one skeleton to a folder.")
        if len(vectors) < _LEAST_FRAMES:
            raise InputError(path, "it is too short to learn from", "Remove it, or copy it again.")
        sequences.append(H36MSequence(path, action, vectors))
    return sequences
