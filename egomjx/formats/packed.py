"""A file that may be packed with gzip, read as if it were not."""

import gzip
import io
import zlib
from pathlib import Path

from egomjx import files
from egomjx.errors import InputError

LARGEST_UNPACKED = 512 * 2**20  # Bytes: four hours of six devices at 90 Hz, and about two seconds of unpacking.

_MAGIC = b"\x1f\x8b"
_CHUNK = 2**20  # Bytes.


def name(path: Path) -> Path:
    """The path without its `.gz`."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def is_packed(path: Path) -> bool:
    """By its first bytes, whatever its name."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            return stream.read(len(_MAGIC)) == _MAGIC
    except OSError:
        return False


def opened(path: Path) -> io.BufferedReader | gzip.GzipFile:
    """Its unpacked bytes. `size` must have passed it, if more than the opening is read."""
    return gzip.open(path) if is_packed(path) else path.open("rb")


def opening(path: Path, count: int) -> bytes:
    """The first unpacked bytes; none, if they are damaged."""
    try:
        with opened(path) as stream:
            return stream.read(count)
    except (OSError, EOFError, zlib.error):
        return b""


def size(path: Path) -> int:
    """Its bytes once unpacked. They are counted, in constant memory, as the count in a gzip file need not be true."""
    if not is_packed(path):
        return path.stat().st_size
    count = 0
    try:
        with opened(path) as stream:
            while count <= LARGEST_UNPACKED and (chunk := stream.read(_CHUNK)):
                count += len(chunk)
    except EOFError:
        raise InputError(path, "its gzip data is cut off", "Copy it again, or save the rest with `gzip -dc`.") from None
    except (OSError, zlib.error):
        raise InputError(path, "its gzip data is damaged", "Export or copy it again.") from None
    if count > LARGEST_UNPACKED:
        cause = f"it unpacks to more than {LARGEST_UNPACKED >> 20} MiB"
        raise InputError(path, cause, "Unpack it first, or split it into shorter recordings.")
    return count


def read_bytes(path: Path) -> bytes:
    """As `files.read_bytes`, unpacked."""
    if not is_packed(path):
        return files.read_bytes(path)
    if not (count := size(path)):
        raise InputError(path, "the file is empty once unpacked", "Export or copy it again.")
    return opening(path, count)
