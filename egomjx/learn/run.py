"""A training run's folder: its settings, its log and its checkpoints."""

import json
import math
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from egomjx.errors import InputError
from egomjx.files import local, write_bytes, writing
from egomjx.learn import checkpoint as checkpoints
from egomjx.learn.checkpoint import Checkpoint
from egomjx.learn.events import Record, event_file
from egomjx.learn.settings import flatten, renamed

FORMAT_VERSION = 1
KEPT_CHECKPOINTS = 3
CONFIG, LOG, VALIDATION_LOG = "config.json", "metrics.jsonl", "validation.jsonl"


def _checkpoint_folders(folder: Path) -> list[Path]:
    return sorted(path for path in (folder / "checkpoints").glob("*") if path.name.isdigit())


def newest_checkpoint(folder: Path) -> Path | None:
    return max(_checkpoint_folders(folder), default=None)


def stored_settings(folder: Path) -> dict[str, Any]:
    """A run's, under their present names."""
    try:
        stored = json.loads((folder / CONFIG).read_bytes())
        found, settings = int(stored["format_version"]), renamed(stored["settings"])
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        remedy = "Restore it, or give --out a new folder."
        raise InputError(folder / CONFIG, "it is damaged, or is not a training run's", remedy) from None
    if found > FORMAT_VERSION:
        cause = f"it has format version {found}, and this egomjx reads up to {FORMAT_VERSION}"
        raise InputError(folder, cause, "Upgrade egomjx.")
    return settings


class Run:
    """Opening one only reads, and refuses a folder that holds something else. `started` makes it ready for writing."""

    def __init__(self, folder: Path, settings: dict[str, Any], unrecorded: dict[str, Any] | None = None) -> None:
        """`unrecorded` is what each setting was in a run that began before it existed."""
        self.folder = local(folder)
        self.settings = json.loads(json.dumps(settings))
        self._config, self.best = folder / CONFIG, folder / "best"
        self._record: Record
        self._unrecorded = unrecorded
        if self._config.exists():
            self._refuse_conflicts(json.loads(json.dumps(unrecorded or {})))
        elif folder.exists() and (folder.is_file() or any(not path.name.startswith(".") for path in folder.iterdir())):
            raise InputError(folder, "it exists and is not a training run", "Give --out a new or empty folder.")

    def beside(self, name: str) -> "Run":
        """One with the same settings, in the folder FOLDER-NAME."""
        return Run(self.folder.with_name(f"{self.folder.name}-{name}"), self.settings, self._unrecorded)

    def _refuse_conflicts(self, unrecorded: dict[str, Any]) -> None:
        before = dict(flatten(unrecorded)) | dict(flatten(stored_settings(self.folder)))
        changed = [(name, now) for name, now in flatten(self.settings) if before.get(name, now) != now]
        if changed and newest_checkpoint(self.folder):  # A run that never saved has nothing to lose.
            conflicts = "; ".join(f"{name} was {before[name]!r} and is now {now!r}" for name, now in changed)
            remedy = "Resume with the settings that it began with, or give --out a new folder."
            if "start" in dict(changed):
                remedy += " If it began on an earlier release's shipped weights, name those, as with --controller."
            raise InputError(self.folder, f"this run has other settings ({conflicts})", remedy)

    @contextmanager
    def started(self, samples: int) -> Iterator[None]:
        """Takes the folder, records the settings, and forgets what was logged after the checkpoint at `samples`."""
        with ExitStack() as stack:
            with writing(self.folder):
                self.folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(_locked(self.folder))
                if not samples:
                    stamps = {"format_version": FORMAT_VERSION, "egomjx_version": version("egomjx")}
                    write_bytes(self._config, json.dumps(stamps | {"settings": self.settings}, indent=1).encode())
                for name in (LOG, VALIDATION_LOG) if (self.folder / VALIDATION_LOG).exists() else (LOG,):
                    kept = [json.dumps(row) + "\n" for row in read_log(self.folder, name) if row["samples"] <= samples]
                    write_bytes(self.folder / name, "".join(kept).encode())
                self._swap_best()
                self._record = stack.enter_context(event_file(self.folder / "events", samples + 1))
            yield

    def log(self, samples: int, metrics: dict[str, float]) -> None:
        self._append(self.folder / LOG, "", samples, metrics)

    def log_validation(self, samples: int, figures: dict[str, float]) -> None:
        self._append(self.folder / VALIDATION_LOG, "validation/", samples, figures)

    def _append(self, path: Path, group: str, samples: int, metrics: dict[str, float]) -> None:
        finite = {name: float(f"{value:.6g}") for name, value in metrics.items() if math.isfinite(value)}
        with writing(path), path.open("a", encoding="utf-8") as file:
            file.write(json.dumps({"samples": samples} | finite) + "\n")
        self._record(samples, {group + name: value for name, value in finite.items()})

    def save_best(self, checkpoint: Checkpoint) -> None:
        checkpoints.save(checkpoint, self.folder / ".best.next")
        with writing(self.best):
            self._swap_best()

    def _swap_best(self) -> None:
        """A folder cannot replace another in one step. If a kill cuts this short, the next start finishes it."""
        following, former = self.folder / ".best.next", self.folder / ".best.former"
        if following.exists():
            if self.best.exists():
                self.best.rename(former)
            following.rename(self.best)
        shutil.rmtree(former, ignore_errors=True)

    def save(self, samples: int, checkpoint: Checkpoint) -> None:
        checkpoints.save(checkpoint, self.folder / "checkpoints" / f"{samples:012d}")
        for old in _checkpoint_folders(self.folder)[:-KEPT_CHECKPOINTS]:
            shutil.rmtree(old)
        for abandoned in (self.folder / "checkpoints").glob(".*.partial"):
            shutil.rmtree(abandoned)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keeps a second process out, where the system can. The lock goes with its process, however that ends."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(folder, "another process is training in it", "Stop it, or use another --out.") from None
        except OSError:
            pass  # Some network file systems have no locks.
        yield
    finally:
        os.close(descriptor)


def read_log(folder: Path, name: str = LOG) -> list[dict[str, float]]:
    """The rows of a run's log, without any that a kill cut short."""
    path, rows = folder / name, []
    for line in path.read_bytes().splitlines() if path.exists() else []:
        try:
            rows.append(json.loads(line))
        except ValueError:
            continue
    return rows
