"""The command that began a run resumes it, even if its preset or the shipped weights have changed since."""

import json
import shlex
from collections.abc import Sequence
from dataclasses import asdict
from itertools import pairwise
from pathlib import Path
from typing import Any

from egomjx.cli.arguments import given
from egomjx.cli.shared import note
from egomjx.errors import flag
from egomjx.learn.checkpoint import checksum, read_description
from egomjx.learn.run import CONFIG, newest_checkpoint, stored_settings
from egomjx.learn.settings import flatten, restored

RECIPE = ("--preset", "--model", "--task", "--algorithm", "--policy")
"""The flags that choose the defaults of the others."""

CLIPS = ("--data", "--split", "--add-generated", "--filmed", "--fps", "--up", "--mapping")

BENT_KNEES = "0.1.0"  # Release 0.2 stamped its files with this too.


def defaults(preset: Any, folders: Sequence[Path], command: str) -> Any:
    """The config that the command's flags are applied to: the preset, unless one of the folders has a run to resume.

    A command that leaves out one of the run's flags, or names another preset, gets the preset, so that the run refuses
    whatever differs.
    """
    folder = next((each for each in folders if (each / CONFIG).is_file() and newest_checkpoint(each)), None)
    now = shlex.split(command)
    if folder is None or (newest := newest_checkpoint(folder)) is None or {"-h", "--help"} & set(now):
        return preset
    stored, then = stored_settings(folder), shlex.split(read_description(newest)["training"]["command"])
    if then[:3] != now[:3]:  # Another trainer's.
        return preset
    own = _by_name(preset)
    same = _recipe(then) == _recipe(now) and given(then) & own.keys() <= given(now)
    config = restored(preset, stored, only_unrecorded=not same)
    if kept := [name for name, value in _by_name(config).items() if value != own[name] and name not in given(now)]:
        note(f"{folder} keeps its own {', '.join(map(flag, kept))}, in place of the preset's.")
    return config


def data_of(folder: Path, fingerprint: str, command: str) -> str:
    """The fingerprint to hold a run to. Releases before 0.3 bent the knees, so the same files gave them other clips."""
    if not (folder / CONFIG).is_file() or (newest := newest_checkpoint(folder)) is None:
        return fingerprint
    stored, then = stored_settings(folder), read_description(newest)["training"]["command"]
    bent = json.loads((folder / CONFIG).read_bytes()).get("egomjx_version") == BENT_KNEES
    if bent and stored.get("data") != fingerprint and "--data" in _clips(then) and _clips(then) == _clips(command):
        note(f"{folder} began before release 0.3. It goes on with --data as that is read now, with straighter knees.")
        return stored["data"]
    return fingerprint


def began_on(folder: Path, weights: Any) -> bool:
    """Whether it holds a run that builds on just these."""
    return (folder / CONFIG).is_file() and stored_settings(folder).get("start") == origin(weights)


def origin(weights: Any) -> str:
    return "random" if weights is None else checksum(weights)[:12]


def _by_name(config: Any) -> dict[str, Any]:
    return {path.rpartition(".")[2]: value for path, value in flatten(asdict(config))}


def _recipe(words: Sequence[str]) -> dict[str, str]:
    words = [part for word in words for part in word.split("=", 1)]
    return {name: value for name, value in pairwise(words) if name in RECIPE}


def _clips(command: str) -> dict[str, list[str]]:
    """The flags that choose a command's clips, with their values."""
    values: list[str] = []
    found: dict[str, list[str]] = {}
    for word in (part for whole in shlex.split(command) for part in whole.split("=", 1)):
        if word.startswith("--"):
            values = found.setdefault(word.replace("_", "-"), [])
        else:
            values.append(word)
    return {name: found[name] for name in CLIPS if name in found}
