"""The recordings among a command's files and folders, and a name for each that no other has."""

import os
import unicodedata
from collections.abc import Sequence
from itertools import chain, repeat, takewhile
from pathlib import Path
from typing import NamedTuple

from egomjx.cli.batch import summary
from egomjx.errors import InputError
from egomjx.export import table
from egomjx.formats import packed
from egomjx.formats.kinds import has_video_suffix, kind_of
from egomjx.recordings.logs.log import pose_format

_LOG_SUFFIXES = {".csv", ".tsv", ".tum"}  # Unlike a .txt or a .json, such a file is a log even if it is damaged.


class Found(NamedTuple):
    recordings: dict[Path, str]
    """Each with what `{name}` stands for."""

    left_out: list[Path]
    """The folders' other files."""

    written: list[Path]
    """The tables and summaries of an earlier run, which are not read, and may be replaced."""


def find(inputs: Sequence[Path], videos: bool) -> Found:
    """A folder gives its logs, at any depth. With `videos`, or if it has no logs, it gives its videos."""
    names: dict[Path, str] = {}
    left_out, written = [], []
    for given in inputs:
        folder = is_folder(given)
        held = _files(given) if folder else [given]
        ours = set(filter(_is_ours, held))
        others = [path for path in held if path not in ours]
        chosen = _recordings(given, others, videos) if folder else others
        for path in chosen:
            plain = packed.name(path)
            names.setdefault(path, plain.relative_to(given).with_suffix("").as_posix() if folder else plain.stem)
        left_out += [path for path in others if path not in names]
        written += sorted(ours)
    once = set({_whole(path): path for path in reversed(names)}.values())
    if not once:
        raise InputError(inputs[0], "egomjx wrote this table, and it is no log", "Give the log that it was made from.")
    recordings = _told_apart({path: names[path] for path in names if path in once})
    return Found(recordings, [path for path in left_out if path not in recordings], written)


def is_folder(path: Path) -> bool:
    """Unlike `Path.is_dir`, it leaves a path that cannot be reached for the reader to explain."""
    return os.access(path, os.F_OK) and path.is_dir()


def place(path: Path) -> str:
    """Equal for paths that may be one file, through a linked folder or on a disk that ignores letter case."""
    return _folded(str(_whole(path)))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()


def _files(folder: Path) -> list[Path]:
    """Without hidden ones, such as the ._ files that macOS leaves beside the real ones."""

    def refuse(error: OSError) -> None:
        if Path(error.filename) == folder:
            raise InputError(folder, f"it cannot be read ({error.strerror})", "Check its permissions.")
        found.append(Path(error.filename))

    found: list[Path] = []
    for parent, folders, files in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [Path(parent, name) for name in files if not name.startswith(".")]
    return sorted(found)


def _whole(path: Path) -> Path:
    """A link to a file keeps its own name."""
    return Path(os.path.realpath(path.parent), path.name)


def _is_readable(path: Path) -> bool:
    return os.access(path, os.R_OK) and path.is_file()


def _is_ours(path: Path) -> bool:
    if path.suffix.lower() != ".csv" or not _is_readable(path):
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as stream:
        return stream.read(100).startswith((table.OPENING, summary.OPENING))


def _recordings(folder: Path, files: Sequence[Path], videos: bool) -> list[Path]:
    """A file that looks like the logs beside it is taken even if it holds no poses, so that its fault is reported."""
    films = [path for path in files if has_video_suffix(path)]
    logs = [] if videos else [path for path in files if _holds_poses(path)]
    kinds = {(path.parent, path.suffix.lower()) for path in logs}
    if not videos and (logs or not films):
        kinds |= {(parent, suffix) for parent in {folder, *(path.parent for path in logs)} for suffix in _LOG_SUFFIXES}
    # Reading a pipe would wait for ever. A broken link or a locked file is kept.
    ordinary = (path for path in files if not os.access(path, os.R_OK) or path.is_file())
    ordinary = (path for path in ordinary if kind_of(path) != "motion")  # A result may be an .npz beside the logs.
    if found := [path for path in ordinary if (path.parent, path.suffix.lower()) in kinds] or films:
        return found
    cause = f"it holds no {'videos' if videos else 'logs of head poses and no videos'}"
    raise InputError(folder, cause, "Check the path, or name one of its files to see why that is not read.")


def _holds_poses(path: Path) -> bool:
    return _is_readable(path) and kind_of(path) in (None, "json", "arrays", "replay") and pose_format(path) is not None


def _told_apart(names: dict[Path, str]) -> dict[Path, str]:
    """Equal names get the folders that differ, then their suffixes, and then numbers."""
    for rename in chain([_with_folders, _with_suffixes], repeat(_with_numbers)):
        groups: dict[str, dict[Path, str]] = {}
        for path, name in names.items():
            groups.setdefault(_folded(name), {})[path] = name
        if len(groups) == len(names):
            break
        for alike in groups.values():
            names |= rename(alike) if len(alike) > 1 else {}
    return names


def _with_folders(alike: dict[Path, str]) -> dict[Path, str]:
    folders = {path: _whole(path).parent.parts[1:] for path in alike}
    if len(set(folders.values())) == 1:
        return alike
    shared = sum(1 for _ in takewhile(lambda level: len(set(level)) == 1, zip(*folders.values(), strict=False)))
    return {path: "/".join([*parts[shared:], path.stem]) for path, parts in folders.items()}


def _with_suffixes(alike: dict[Path, str]) -> dict[Path, str]:
    if len({_folded(path.suffix) for path in alike}) == 1:
        return alike
    return {path: name + path.suffix.replace(".", "-") for path, name in alike.items()}


def _with_numbers(alike: dict[Path, str]) -> dict[Path, str]:
    return {path: f"{name}-{number}" for number, (path, name) in enumerate(alike.items(), start=1)}
