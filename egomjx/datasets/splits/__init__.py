"""The clips that the shipped weights were trained, chosen and tested on. Each line of a list is SOURCE/NAME."""

from pathlib import Path
from typing import Literal

Split = Literal["train", "validation", "test"]


def listed(split: Split) -> dict[str, set[str]]:
    """The names of each source's clips."""
    sources: dict[str, set[str]] = {}
    for line in Path(__file__).with_name(f"{split}.txt").read_text(encoding="utf-8").splitlines():
        source, name = line.split("/")
        sources.setdefault(source, set()).add(name)
    return sources
