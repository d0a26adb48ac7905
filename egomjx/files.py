"""Where the package keeps its files, and how it reads and writes them without losing any."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from egomjx import stopping
from egomjx.errors import InputError

_PACKAGE = Path(__file__).resolve().parent

ASSETS = _PACKAGE / "assets" if (_PACKAGE / "assets").is_dir() else _PACKAGE.parent / "assets"
"""The humanoid's model and the shipped weights: inside an installed package, beside it in a checkout."""


def local(path: str | os.PathLike[str]) -> Path:
    """A user's path, unless it is a URL. Libraries that are handed one would go to the network with it."""
    # `Path` keeps one of the two slashes. A single letter is a Windows drive.
    if url := re.match(r"([A-Za-z][A-Za-z0-9+.-]+):[/\\]+(.*)", os.fspath(path), re.DOTALL):
        remedy = "Mount the bucket, as with gcsfuse or mount-s3, or download the file, and give that path."
        raise InputError(f"{url[1]}://{url[2]}", "this is a URL, and only local paths are read and written", remedy)
    return Path(path)


def read_bytes(path: Path) -> bytes:
    """The content of a user's file, which must exist and hold something."""
    if local(path).is_dir():
        raise InputError(path, "this is a folder", "Name one file inside it.")
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise InputError(path, "there is no such file", "Check the path.") from None
    except OSError as error:
        raise InputError(path, f"it cannot be read ({error.strerror})", "Check the path and its permissions.") from None
    if not content:
        raise InputError(path, "the file is empty", "Export or copy it again.")
    return content


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns the system's refusal to write into a message."""
    try:
        yield
    except OSError as error:
        cause = f"it cannot be written ({error.strerror or error})"
        raise InputError(path, cause, "Choose another place, or check its permissions and free space.") from None


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yields a scratch path with the same suffix, which becomes `path` only if the block ends without an error."""
    scratch = local(path).with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            stopping.check()
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    """Writes the whole file or nothing."""
    with atomic(path) as scratch:
        scratch.write_bytes(content)
