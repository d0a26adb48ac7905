"""A set of motions to train or test on, from a file, a folder or an archive."""

import functools
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from egomjx.datasets import cache, motions, sources
from egomjx.datasets.entries import Entry, entries, is_archive
from egomjx.datasets.motions import MOTION_SUFFIXES, NO_OVERRIDES, Document, MotionOptions
from egomjx.errors import InputError
from egomjx.motion.motion import Motion
from egomjx.retarget.pipeline import retarget
from egomjx.scenes.furniture import furnish
from egomjx.terminal import printable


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

    furnished: list[Motion] = field(default_factory=list)
    """Stretches of the clips set aside, with the seats or steps fitted to them. Several from one end in `_part1` on."""

    unfurnished: list[SetAside] = field(default_factory=list)
    """The clips that need more than a flat floor but gave no such stretch, and why."""


@dataclass(frozen=True)
class _Unfit:
    """A clip that needs more than a flat floor."""

    reason: str

    furnished: list[Motion] | str
    """What a seat or steps explain of it, or why they explain nothing."""


_Outcome = Motion | _Unfit | str
"""A string is why a file could not be read."""


def _load(clip: Document, skeleton: Document | None, options: MotionOptions, mapping: dict[str, str]) -> _Outcome:
    settings = repr((PurePath(clip.source).suffix.lower(), options.fps, options.up, sorted(mapping.items())))
    inputs = clip.content, skeleton.content if skeleton else b"", settings.encode()
    retargeted = functools.cache(lambda: retarget(motions.parse(clip, skeleton, options.fps), mapping, options.up))
    if not (known := cache.load(place := cache.place(*inputs))):
        known = retargeted().motion, retargeted().unfit
        cache.store(place, *known)
    motion, unfit = known
    if not unfit:
        return motion
    if not (furnished := cache.load_furnished(place := cache.place(*inputs, sources.version("scenes.furniture")))):
        furnished = furnish(retargeted().unfloored, motion.scale)
        cache.store_furnished(place, furnished)
    return _Unfit(unfit, furnished)


def _outcomes(
    path: Path, options: MotionOptions, mapping: dict[str, str], only: Container[str] | None
) -> Iterator[tuple[PurePath, _Outcome]]:
    skeletons: dict[PurePath, Document] = {}
    waiting: set[PurePath] = set()

    def attempt(entry: Entry) -> Iterator[tuple[PurePath, _Outcome]]:
        suffix = entry.name.suffix.lower()
        if only is not None and entry.name.stem not in only and suffix != ".asf" and not is_archive(entry.name):
            return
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


def _named(outcomes: dict[PurePath, _Outcome]) -> ClipSet:
    def choices(path: PurePath) -> tuple[str, ...]:
        is_clip = path.suffix.lower() in MOTION_SUFFIXES
        return (path.stem, path.with_suffix("").as_posix(), path.as_posix()) if is_clip else (path.as_posix(),)

    uses = Counter((rank, name) for path in outcomes for rank, name in enumerate(choices(path)))
    named = {
        next((name for rank, name in enumerate(choices(path)) if uses[rank, name] == 1), path.as_posix()): outcome
        for path, outcome in outcomes.items()
    }
    clips = ClipSet([], [])
    for name, outcome in sorted(named.items()):
        if isinstance(outcome, Motion):
            clips.motions.append(replace(outcome, name=name))
        elif isinstance(outcome, str):
            clips.set_aside.append(SetAside(name, outcome))
        else:
            clips.set_aside.append(SetAside(name, outcome.reason))
            if isinstance(parts := outcome.furnished, str):
                clips.unfurnished.append(SetAside(name, parts))
            else:
                names = [f"{name}_part{index + 1}" for index in range(len(parts))] if len(parts) > 1 else [name]
                clips.furnished.extend(replace(part, name=name) for part, name in zip(parts, names, strict=True))
    return clips


def load_clips(path: str | Path, options: MotionOptions = NO_OVERRIDES, only: Container[str] | None = None) -> ClipSet:
    """Every usable motion under a path. Each is retargeted once and cached. It is an error if there is none.

    With `only`, a file whose stem is not in it is passed over.
    """
    path, mapping = Path(path), motions.read_mapping(options)
    outcomes: dict[PurePath, _Outcome] = {}
    if path.is_dir() or (path.is_file() and is_archive(path)):
        console = Console(stderr=True)
        columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
        with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
            task = progress.add_task(loading := printable(f"Loading {path}"))
            for count, (name, outcome) in enumerate(_outcomes(path, options, mapping, only), start=1):
                outcomes[name] = outcome
                progress.update(task, description=f"{loading}: {count} files, {printable(str(name))}")
                if not console.is_terminal and count % 100 == 0:
                    console.out(f"{loading}: {count} files", highlight=False)
    elif only is None or path.stem in only or not path.is_file():
        outcomes[PurePath(path.name)] = _load(*motions.read_documents(path), options, mapping)
    clips = _named(outcomes)
    if not outcomes and only is not None:
        raise InputError(
            path, "none of its files is on the list", "Keep the names that the files were published under."
        )
    if not clips.motions:
        reasons = "; ".join(f"{clip.name}: {clip.reason}" for clip in clips.set_aside[:3]) or "it is empty"
        remedy = f"Give {', '.join(MOTION_SUFFIXES)} files of motion on a flat floor."
        raise InputError(path, f"it holds no usable motion ({reasons})", remedy)
    return clips
