"""Fetches the CMU motion capture database, in a way that can be stopped and started again."""

import http.client
import re
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from egomjx import files
from egomjx.errors import InputError
from egomjx.formats import amc

CMU_SITE = "http://mocap.cs.cmu.edu"
CMU_SUBJECTS = range(1, 145)

CMU_AT_60 = frozenset({33, 34, 42, 60, 61, 62, 74, 75, 77, 79, 80, 84, 87, 88, 89, 93, 103, 107, 115, 141})
"""The subjects that were captured at 60 frames a second. The rest are at 120, and no file says which it is."""

LARGEST_FILE = 2**28  # Bytes: 45 minutes of AMC, far more than any trial.

_MISSES = 20  # Trials are numbered from 1, with gaps. This many absent numbers in a row end a subject.
_TIMEOUT = 30.0  # s of silence from the server.
_LONGEST_PAUSE = 30.0  # s
_PASSING = {408, 425, 429, 500, 502, 503, 504}  # The statuses after which asking again can help.
_BLOCK = 1 << 16  # Bytes.

Progress = Callable[[Path, int, int | None], None]
"""Is told a file, how many of its bytes have arrived, and how many it has if the server says."""


@dataclass(frozen=True)
class Patience:
    """How hard to try for each file."""

    retries: int = 5

    pause: float = 1.0
    """Seconds before the first retry. Each later one waits twice as long."""


@dataclass
class Downloaded:
    """What a download did."""

    fetched: list[Path] = field(default_factory=list)

    present: list[Path] = field(default_factory=list)
    """Files that an earlier run had finished."""

    absent_subjects: list[int] = field(default_factory=list)


def download_cmu(
    site: str, folder: Path, subjects: Sequence[int], patience: Patience, progress: Progress
) -> Downloaded:
    """Puts each subject's skeleton and trials in `folder/07/07.asf`, `folder/07/07_01.amc` and so on."""
    if not re.fullmatch(r"https?://[!-~]+", site):
        raise InputError("--site", f"{site!r} is not a web address", "Give one that begins with http:// or https://.")
    done = Downloaded()

    def get(subject: int, ending: str) -> bool:
        name = f"{subject:02d}/{subject:02d}{ending}"
        path = folder / name
        if path.is_file() and path.stat().st_size:
            done.present.append(path)
        elif fetch(f"{site.rstrip('/')}/subjects/{name}", path, patience, progress):
            done.fetched.append(path)
        else:
            return False
        return True

    for subject in dict.fromkeys(subjects):
        if not get(subject, ".asf"):
            done.absent_subjects.append(subject)
            continue
        if subject in CMU_AT_60:
            _state_rate(folder / f"{subject:02d}" / f"{subject:02d}.asf", 60)
        trial = last = 0
        while (trial := trial + 1) <= min(last + _MISSES, 999):
            if get(subject, f"_{trial:02d}.amc"):
                last = trial
    if not done.fetched and not done.present:
        raise InputError(site, "it has none of the subjects asked for", "Check --subjects and --site.")
    return done


def _state_rate(skeleton: Path, fps: float) -> None:
    """In the subject's ASF, which goes wherever its trials do. A rate that is already there stays."""
    content = files.read_bytes(skeleton)
    if amc.stated_fps(content.decode("latin-1")) is None:
        files.write_bytes(skeleton, amc.rate_comment(fps) + content)


def fetch(url: str, path: Path, patience: Patience, progress: Progress) -> bool:
    """Downloads one file, which gets its name only when whole. False if the server has no such file."""
    partial = path.with_name(f".{path.name}.part")
    failures = most = 0
    while True:
        try:
            found = _attempt(url, partial, lambda size, total: progress(path, size, total))
            break
        except urllib.error.HTTPError as error:
            error.close()
            if error.code in (404, 410):
                return False
            if error.code == 416:  # What we hold is no beginning of the server's file.
                _discard(partial)
            elif error.code not in _PASSING:
                raise InputError(url, f"the server refuses it (HTTP {error.code})", "Check --site.") from None
            reason = f"HTTP {error.code}"
        except InputError:
            raise
        except (OSError, ValueError, http.client.HTTPException) as error:  # ValueError: a malformed address.
            reason = str(getattr(error, "reason", error))
        # An attempt that got further than any before it is no failure: a poor line still finishes.
        size = _size(partial)
        failures, most = failures + (size <= most), max(size, most)
        if failures > patience.retries:
            remedy = "Check the connection and run the same command again: it resumes."
            raise InputError(url, f"it could not be fetched in {failures} tries ({reason})", remedy)
        time.sleep(min(patience.pause * 2 ** min(failures - 1, 20), _LONGEST_PAUSE))
    if found:
        with _writing(path):
            partial.replace(path)
    _discard(partial)
    return found


def _attempt(url: str, partial: Path, progress: Callable[[int, int | None], None]) -> bool:
    """Continues the partial file to its end. False if the server sends a web page instead, as some do for a 404."""
    version, size = _version_of(partial), _size(partial)
    headers = {"User-Agent": "egomjx"}
    if size:
        headers["Range"] = f"bytes={size}-"
        if _size(version):  # The server then starts again if its file has changed.
            headers["If-Range"] = version.read_text(encoding="latin-1")
    with urllib.request.urlopen(urllib.request.Request(url, headers=headers), timeout=_TIMEOUT) as response:
        if response.status != 206:
            size = 0
        elif not response.headers.get("Content-Range", "").startswith(f"bytes {size}-"):
            _discard(partial)
            raise ConnectionError("the server sent another part than the one asked for")
        length = response.headers.get("Content-Length", "")
        total = size + int(length) if length.isdecimal() else None
        if whole := re.search(r"/(\d+)$", response.headers.get("Content-Range", "")):
            total = int(whole[1])
        with _writing(partial):
            partial.parent.mkdir(parents=True, exist_ok=True)
            version.write_text(response.headers.get("Last-Modified", ""), encoding="latin-1")
            if not size:
                partial.write_bytes(b"")
        while block := response.read1(_BLOCK):
            if not size and block.lstrip().startswith(b"<"):
                return False
            if (size := size + len(block)) > LARGEST_FILE:
                _discard(partial)
                raise InputError(url, f"it is larger than {LARGEST_FILE >> 20} MiB, which no trial is", "Check --site.")
            with _writing(partial), partial.open("ab") as stream:
                stream.write(block)
            progress(size, total)
    if total is not None and size != total:
        raise ConnectionError(f"the connection closed after {size:,} of {total:,} bytes")
    return size > 0


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    """Keeps a full disk from being taken for a poor connection, and tried again."""
    try:
        yield
    except OSError as error:
        remedy = "Choose another --out, or check its permissions and free space."
        raise InputError(path.parent, f"it cannot be written to ({error.strerror})", remedy) from None


def _version_of(partial: Path) -> Path:
    return partial.with_suffix(".date")


def _size(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0


def _discard(partial: Path) -> None:
    with _writing(partial):
        partial.unlink(missing_ok=True)
        _version_of(partial).unlink(missing_ok=True)
