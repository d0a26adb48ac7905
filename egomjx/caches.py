"""The folder of results that can be computed again. A cache that fails costs time and nothing else."""

import functools
import hashlib
import math
import os
import re
import shutil
import stat
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Literal, get_args

from egomjx import files
from egomjx.errors import InputError
from egomjx.terminal import say

Kind = Literal["clips", "films", "jax", "traced"]

LIMIT_GB = 10.0
SPARE_BYTES = 100_000_000  # The last of a disk is left for the command's outputs.
ABANDONED_SECONDS = 3600.0  # No write takes this long, so an older scratch file is a killed process's.

# The folder may hold a user's files too, so only these names are ever deleted. The second kind is JAX's own.
_ENTRY = re.compile(r"[0-9a-f]{40}(\.npz)?|.+-[0-9a-f]{64}-cache")
_SCRATCH = re.compile(r"\.[0-9a-f]{12}(\.npz)?")

_room: dict[Path, float] = {}
"""How many more bytes this process may write under a root before it measures it again."""


def root() -> Path | None:
    """None if the caches are turned off. It may not exist yet, and may not be writable."""
    chosen = os.environ.get("EGOMJX_CACHE", "")
    if chosen.lower() == "off" or not _limit():
        return None
    if chosen:
        return files.local(chosen)
    return files.local(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "egomjx"


def _limit() -> float:
    """In bytes."""
    text = os.environ.get("EGOMJX_CACHE_GB") or LIMIT_GB
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text) * 1e9
    raise InputError("EGOMJX_CACHE_GB", f"it is {text!r}", "Set it to a number of gigabytes, such as 10 or 0.5.")


def name(identity: bytes) -> str:
    """An entry's, from all that its content depends on."""
    return hashlib.sha256(identity).hexdigest()[:40]


def place(kind: Kind, identity: bytes) -> Path | None:
    """Where the arrays with this identity are kept."""
    return (folder := root()) and folder / kind / f"{name(identity)}.npz"


def read(path: Path | None) -> bytes:
    """Empty if there is no such entry."""
    content = b""
    with suppress(OSError):
        if path:
            content = path.read_bytes()
            os.utime(path)  # Eviction goes by this time. Many disks do not record reading.
    return content


def write(path: Path | None, content: bytes, *, private: bool = False) -> None:
    """Writes the whole entry or nothing. A `private` one is for this user alone."""
    if path is None or len(content) > _limit():
        return
    with suppress(OSError, InputError):
        _make(path.parent)
        _make_room(path.parent.parent, len(content))
        if shutil.disk_usage(path.parent).free >= len(content) + SPARE_BYTES:
            with files.atomic(path) as scratch:
                scratch.touch(0o600 if private else 0o666)
                scratch.write_bytes(content)


def _make(folder: Path) -> None:
    """With any missing parents, which only their owner may write to, whatever the umask."""
    for each in reversed([folder, *folder.parents]):
        if not each.is_dir():
            each.mkdir(0o755, exist_ok=True)


def _make_room(top: Path, needed: int) -> None:
    """Deletes what has gone unused for longest. It frees a tenth more, so as not to measure at every write."""
    if _room.get(top, 0) < needed:
        entries, slack = _entries(top), _limit() / 10
        free = _limit() - sum(size for _, size, _ in entries)
        for _, size, path in sorted(entries) if free < needed else ():
            if free >= needed + slack:
                break
            with suppress(OSError):
                path.unlink(missing_ok=True)
                free += size
        _room[top] = min(free, needed + slack)  # Other processes write too.
    _room[top] -= needed


def _entries(top: Path) -> list[tuple[float, int, Path]]:
    """Each one's last use, size and path. Abandoned scratch files are deleted on the way."""
    entries = []
    for path in (path for kind in get_args(Kind) for path in (top / kind).glob("*")):
        with suppress(OSError):
            status = path.lstat()
            if _ENTRY.fullmatch(path.name):
                entries.append((status.st_mtime, status.st_size, path))
            elif _SCRATCH.fullmatch(path.name) and time.time() - status.st_mtime > ABANDONED_SECONDS:
                path.unlink()
    return entries


def program_folder(kind: Kind) -> Path | None:
    """Programs are code. So they get a folder only if no other user could put one in it, or swap it for another."""
    if (top := root()) is None:
        return None
    try:
        _make(top / kind)
        folder = (top / kind).resolve()
        for each in (folder, *folder.parents):
            # In a sticky folder, such as /tmp, others may add names but cannot replace ours.
            if _others_can_write(each.stat(), sticky_is_safe=each != folder):
                _say_not_kept(each)
                return None
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


def read_program(path: Path) -> bytes:
    """Empty if it is missing or damaged, or may be another user's from a time when the folder was open."""
    with suppress(OSError):
        if not _others_can_write(path.lstat()):
            stored = read(path)
            if hashlib.sha256(content := stored[32:]).digest() == stored[:32]:
                return content
    return b""


def write_program(path: Path, content: bytes) -> None:
    write(path, hashlib.sha256(content).digest() + content, private=True)


def _others_can_write(status: os.stat_result, sticky_is_safe: bool = False) -> bool:
    if sys.platform == "win32":  # Its access lists do not show in a file's mode.
        return False
    if status.st_uid not in (0, os.geteuid()):
        return True
    if sticky_is_safe and status.st_mode & stat.S_ISVTX:
        return False
    return bool(status.st_mode & stat.S_IWOTH or (status.st_mode & stat.S_IWGRP and not _is_own_group(status.st_gid)))


def _is_own_group(number: int) -> bool:
    """Many systems give each user a group of their own, and let it write to all that they make."""
    if sys.platform == "win32":
        return False
    import grp
    import pwd

    try:
        group, user = grp.getgrgid(number), pwd.getpwuid(os.geteuid()).pw_name
    except KeyError:
        return False
    return group.gr_name == user and set(group.gr_mem) <= {user}


@functools.cache  # Once is enough.
def _say_not_kept(folder: Path) -> None:
    remedy = "Set EGOMJX_CACHE to a folder that only you can write to."
    say(f"Compiled programs are not kept, as other users can write to {folder}. {remedy}", sys.stderr)
