"""The files in a folder or an archive. Archives are read in memory, so nothing in one can write anywhere."""

import os
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath

from egomjx.datasets.motions import Document, check_file_size, read_document
from egomjx.errors import InputError
from egomjx.formats.channels import UNPACKING_ERRORS

ARCHIVE_SUFFIXES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tbz2", ".tar.xz")

MAX_MEMBERS = 200_000  # AMASS has about 18,000 clips in all.
MAX_UNPACKED_BYTES = 2**38  # 256 GiB.
MAX_EXPANSION = 200  # Unpacked over packed size, past the first GiB. Motion packs by less than 10.


@dataclass(frozen=True)
class Entry:
    name: PurePath
    """Its path from the folder or archive that was given."""

    read: Callable[[], Document]
    """Good only until the next entry is taken."""


def is_archive(path: PurePath) -> bool:
    return path.name.lower().endswith(ARCHIVE_SUFFIXES)


@contextmanager
def _unpacking(source: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except UNPACKING_ERRORS as error:
        raise InputError(source, f"it cannot be unpacked ({error})", "Download or copy it again.") from None


def _members(path: Path) -> Iterator[tuple[str, int, Callable[[], bytes] | None]]:
    """Names, sizes and readers. Links, folders and devices have no reader."""
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as zipped:
            for info in zipped.infolist():
                read = partial(lambda info: zipped.open(info).read(info.file_size + 1), info)
                yield info.filename, info.file_size, None if info.is_dir() else read
    else:
        with tarfile.open(path) as tarred:
            for member in tarred:
                stream = tarred.extractfile(member) if member.isfile() else None
                yield member.name, member.size, stream.read if stream else None


def _read_member(source: Path, size: int, read: Callable[[], bytes]) -> Document:
    check_file_size(source, size)
    with _unpacking(source):
        return Document(str(source), read())


def _archive(path: Path, prefix: PurePath) -> Iterator[Entry]:
    with _unpacking(path):
        allowance = min(MAX_UNPACKED_BYTES, 2**30 + MAX_EXPANSION * path.stat().st_size)
        for count, (name, size, read) in enumerate(_members(path), start=1):
            allowance -= size
            if allowance < 0 or count > MAX_MEMBERS:
                cause = "it unpacks to more data or more files than any set of motions"
                raise InputError(path, cause, "If you trust it, unpack it yourself and give the folder.")
            if read:
                inside = PurePath(*(part for part in name.replace("\\", "/").split("/") if part not in ("", "..")))
                yield Entry(prefix / inside, partial(_read_member, path / inside, size, read))


def _failing(error: InputError) -> Document:
    raise error


def _folder(root: Path) -> Iterator[Entry]:
    seen = {root.resolve()}
    for folder, subfolders, names in os.walk(root, followlinks=True):
        # Data sets are often linked in. Each folder is entered once, so that a loop of links ends.
        places = {(Path(folder) / name).resolve(): name for name in sorted(subfolders) if not name.startswith(".")}
        subfolders[:] = [name for place, name in places.items() if place not in seen]
        seen |= set(places)
        for path in (Path(folder) / name for name in sorted(names)):
            name = path.relative_to(root)
            if not is_archive(path):
                yield Entry(name, partial(read_document, path))
                continue
            try:
                yield from _archive(path, name)
            except InputError as error:
                yield Entry(name, partial(_failing, error))


def entries(path: Path) -> Iterator[Entry]:
    """Every file in a folder and in the archives that it holds, or in one archive."""
    return _folder(path) if path.is_dir() else _archive(path, PurePath())
