"""A set of motions to train or test on, from a file, a folder or an archive."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path, PurePath

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from egomjx.data import cache, motions
from egomjx.data.entries import Entry, entries, is_archive
from egomjx.data.motions import MOTION_SUFFIXES, NO_OVERRIDES, Document, MotionOptions
from egomjx.errors import InputError
from egomjx.motion.motion import Motion
from egomjx.motion.retarget.pipeline import retarget


@dataclass(frozen=True)
class SetAside:
    """A file that gave no usable motion."""

    name: str
    reason: str


@dataclass(frozen=True)
class ClipSet:
    motions: list[Motion]
    """In order of name. A name is the file's stem, or its path where stems clash."""

    set_aside: list[SetAside]
    """Stray files, broken clips, and clips that a body on a flat floor cannot perform."""


def _load(clip: Document, skeleton: Document | None, options: MotionOptions, mapping: dict[str, str]) -> Motion | str:
    """The motion, or the reason for setting it aside."""
    settings = repr((PurePath(clip.source).suffix.lower(), options.fps, options.up, sorted(mapping.items())))
    place = cache.place(clip.content, skeleton.content if skeleton else b"", settings.encode())
    if not (known := cache.load(place)):
        result = retarget(motions.parse(clip, skeleton, options.fps), mapping, options.up)
        known = result.motion, result.unfit
        cache.store(place, *known)
    motion, unfit = known
    return unfit or motion


def _outcomes(path: Path, options: MotionOptions, mapping: dict[str, str]) -> Iterator[tuple[PurePath, Motion | str]]:
    skeletons: dict[PurePath, Document] = {}
    waiting: set[PurePath] = set()

    def attempt(entry: Entry) -> Iterator[tuple[PurePath, Motion | str]]:
        suffix = entry.name.suffix.lower()
        try:
            if is_archive(entry.name):
                entry.read()  # One that could not be opened says why.
            if entry.name.name.startswith(".") or suffix not in (*MOTION_SUFFIXES, ".asf"):
                yield entry.name, "it is not a motion file"
            elif suffix == ".asf":
                skeletons[entry.name] = entry.read()
            else:
                skeleton = skeletons[motions.skeleton_for(entry.name, skeletons)] if suffix == ".amc" else None
                yield entry.name, _load(entry.read(), skeleton, options, mapping)
        except InputError as error:
            other_file = suffix == ".amc" and error.source.lower().endswith(".asf")
            yield entry.name, f"{PurePath(error.source).name}: {error.cause}" if other_file else error.cause

    # An archive is read in order, and a clip may come before its skeleton: AMC files wait for a second pass.
    for entry in entries(path):
        if entry.name.suffix.lower() == ".amc":
            waiting.add(entry.name)
        else:
            yield from attempt(entry)
    for entry in entries(path) if waiting else ():
        if entry.name in waiting:
            yield from attempt(entry)


def _named(outcomes: dict[PurePath, Motion | str]) -> ClipSet:
    def choices(path: PurePath) -> tuple[str, ...]:
        is_clip = path.suffix.lower() in MOTION_SUFFIXES
        return (path.stem, path.with_suffix("").as_posix(), path.as_posix()) if is_clip else (path.as_posix(),)

    uses = Counter((rank, name) for path in outcomes for rank, name in enumerate(choices(path)))
    named = {
        next((name for rank, name in enumerate(choices(path)) if uses[rank, name] == 1), path.as_posix()): outcome
        for path, outcome in outcomes.items()
    }
    ordered = sorted(named.items())
    return ClipSet(
        [replace(outcome, name=name) for name, outcome in ordered if isinstance(outcome, Motion)],
        [SetAside(name, outcome) for name, outcome in ordered if isinstance(outcome, str)],
    )


def load_clips(path: str | Path, options: MotionOptions = NO_OVERRIDES) -> ClipSet:
    """Every usable motion under a path. Each is retargeted once and cached. It is an error if there is none."""
    path, mapping = Path(path), motions.read_mapping(options)
    outcomes: dict[PurePath, Motion | str] = {}
    if path.is_dir() or (path.is_file() and is_archive(path)):
        console = Console(stderr=True)
        columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
        with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
            task = progress.add_task(f"Loading {path}")
            for count, (name, outcome) in enumerate(_outcomes(path, options, mapping), start=1):
                outcomes[name] = outcome
                progress.update(task, description=f"Loading {path}: {count} files, {name}")
                if not console.is_terminal and count % 100 == 0:
                    console.out(f"Loading {path}: {count} files", highlight=False)
    else:
        outcomes[PurePath(path.name)] = _load(*motions.read_documents(path), options, mapping)
    clips = _named(outcomes)
    if not clips.motions:
        reasons = "; ".join(f"{clip.name}: {clip.reason}" for clip in clips.set_aside[:3]) or "it is empty"
        remedy = f"Give {', '.join(MOTION_SUFFIXES)} files of motion on a flat floor."
        raise InputError(path, f"it holds no usable motion ({reasons})", remedy)
    return clips
