"""A take's folder: which files it holds, and what its take.json says of them."""

import json
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from egomjx.datasets.motions import MOTION_SUFFIXES, NO_OVERRIDES, MotionOptions
from egomjx.errors import InputError
from egomjx.formats import text
from egomjx.formats.kinds import has_video_suffix, is_video
from egomjx.recordings.levels.floor import HEIGHTS
from egomjx.recordings.options import HeadOptions

MANIFEST = "take.json"
META_SUFFIXES = (".yml", ".yaml")

Offset = float | Literal["auto"]
Options = TypeVar("Options", HeadOptions, MotionOptions)

_EXAMPLE = 'Write it as {"offset": 1.25, "video": {"fov": 118}}.'
_KEYS = {"offset": Offset, "head_offset": Offset, "start": float, "end": float, "height": float}
_TABLES = {"motion": dict, "video": dict, "head": dict}


@dataclass(frozen=True)
class Listing:
    """One take. Times are seconds on the motion file's clock, which starts at its very first frame."""

    name: str

    source: Path
    """The file that says all this, for messages."""

    motion: Path

    video: Path | None = None
    """A file, or a folder of numbered pictures."""

    head: Path | None = None
    scene: Path | None = None

    offset: Offset = "auto"
    """The video's time is the motion's plus this."""

    head_offset: Offset = "auto"
    """The same for the head track, whose clock starts at its first usable pose."""

    start: float = 0.0
    end: float = math.inf

    height: float | None = None
    motion_options: MotionOptions = NO_OVERRIDES
    video_options: HeadOptions = field(default_factory=HeadOptions)
    head_options: HeadOptions = field(default_factory=HeadOptions)


def is_paired(path: Path) -> bool:
    """Whether it is a take's folder, has some below it, or is a meta file of EgoPose's data set."""
    return path.suffix.lower() in META_SUFFIXES or any(found.name == MANIFEST for found in walk(path))


def unread_video(passed_over: Iterable[str]) -> str | None:
    """A warning, if the names of the files passed over in a set of motions suggest that it was meant as paired data."""
    paths, unread = list(map(Path, passed_over)), "Its videos are not read, and any that is needed is rendered instead."
    if any(path.name == MANIFEST for path in paths):
        return f"{unread} To use its takes, unpack the archive."
    if any("fpv_frames" in path.parts for path in paths):
        return f"{unread} To use EgoPose's data set, unpack it and give one of the files in its meta folder."
    if any(has_video_suffix(path) for path in paths):
        return f"{unread} To use them, put each in a folder with its motion and a {MANIFEST}."
    return None


def walk(folder: Path, seen: set[Path] | None = None) -> Iterator[Path]:
    """Every take.json below a folder, and every file that is outside those takes. Links are followed once."""
    seen = set() if seen is None else seen
    if not folder.is_dir() or folder.resolve() in seen:
        return
    seen.add(folder.resolve())
    if (folder / MANIFEST).is_file():
        yield folder / MANIFEST
        return
    for path in _visible(folder):
        yield from walk(path, seen) if path.is_dir() else [path]


def _visible(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!.]*"))


def read_listing(source: Path, name: str, defaults: MotionOptions = NO_OVERRIDES) -> Listing:
    """From a take.json. `defaults` hold wherever it says nothing of the motion."""
    said = _typed(_document(source), _KEYS | _TABLES, source, "it")
    motion, motion_options = _part(source, "motion", said.pop("motion", {}), defaults, _is_motion)
    video, video_options = _part(source, "video", said.pop("video", {}), HeadOptions(), _is_video)
    head, head_options = _part(source, "head", said.pop("head", {}), HeadOptions(), lambda path: path.stem == "head")
    if motion is None:
        raise InputError(source, "there is no motion beside it", f"Add a {', '.join(MOTION_SUFFIXES)} file.")
    if video and "offset" not in said:
        remedy = "Give the video's time in seconds at the motion's first frame, or \"auto\" to have it measured."
        raise InputError(source, 'it has no "offset"', remedy)
    for key, path, what in (("offset", video, "video"), ("head_offset", head, "head track")):
        if key in said and not path:
            raise InputError(source, f'it has "{key}", but there is no {what} beside it', "Add one, or remove the key.")
    if video and video.is_dir() and video_options.fps is None:
        raise InputError(source, f"the pictures in {video.name} have no clock", 'Add "video": {"fps": 30}, or theirs.')
    scene = source.with_name("scene.json")
    listing = Listing(name, source, motion, video, head, scene if scene.exists() else None, **said)
    if not 0 <= listing.start < listing.end:
        raise InputError(source, '"start" is negative, or not before "end"', "Give seconds from the motion's start.")
    if listing.height is not None and not HEIGHTS[0] <= listing.height <= HEIGHTS[1]:
        raise InputError(source, f'its "height" is {listing.height:g}', "Give {:g} to {:g} metres.".format(*HEIGHTS))
    return replace(listing, motion_options=motion_options, video_options=video_options, head_options=head_options)


def _is_motion(path: Path) -> bool:
    return path.suffix.lower() in MOTION_SUFFIXES


def _is_video(path: Path) -> bool:
    return path.name == "frames" or is_video(path)


def _document(source: Path) -> dict[str, Any]:
    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keys = [key for key, _ in pairs]
        if twice := [key for key in keys if keys.count(key) > 1]:
            raise InputError(source, f"it has {json.dumps(twice[0])} twice", "Keep one.")
        return dict(pairs)

    try:
        document = json.loads(text.read_text(source), object_pairs_hook=table, parse_int=float)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(source, f"it is not JSON ({error})", _EXAMPLE) from None
    if not isinstance(document, dict):
        raise InputError(source, "it is not a table of keys", _EXAMPLE)
    return document


def _part(
    source: Path, part: str, table: dict[str, Any], defaults: Options, fits: Callable[[Path], bool]
) -> tuple[Path | None, Options]:
    """The file that the table names, or else the only one that `fits`; and how to read it."""
    hints = {key: hint for key, hint in get_type_hints(type(defaults)).items() if key != "height"}
    said = _typed(table, {"file": Path} | hints, source, f'its "{part}"')
    found = [said.pop("file")] if "file" in said else list(filter(fits, _visible(source.parent)))
    if len(found) > 1:
        cause = f"both {found[0].name} and {found[1].name} could be its {part}"
        raise InputError(source, cause, f'Name one, as in "{part}": {{"file": "{found[0].name}"}}.')
    if table and not (found and found[0].exists()):
        raise InputError(source, f'it describes a "{part}" whose file is missing', 'Add it, or correct its "file".')
    options = replace(defaults, **said)
    try:
        if isinstance(options, HeadOptions):
            options.check(video=part == "video")
    except InputError as error:
        key = error.source.removeprefix("--").replace("-", "_")
        raise InputError(source, f'its "{part}" has "{key}", and {error.cause}', error.remedy) from None
    return next(iter(found), None), options


def _typed(table: dict[str, Any], hints: dict[str, Any], source: Path, label: str) -> dict[str, Any]:
    """The table's values as the types that `hints` give for its keys. A null is as good as nothing."""
    if unknown := [key for key in table if key not in hints]:
        raise InputError(source, f"{label} has an unknown key, {json.dumps(unknown[0])}", f"Use {', '.join(hints)}.")
    typed = {key: _as(hints[key], value, source.parent) for key, value in table.items() if value is not None}
    for key, value in typed.items():
        if value is None:
            cause = f'{label} has "{key}": {json.dumps(table[key])[:60]}'
            raise InputError(source, cause, f"Give {_wanted(hints[key])}.")
    return typed


def _as(hint: Any, value: Any, folder: Path) -> Any:
    """None if the value is not of that type."""
    kind, inner = get_origin(hint) or hint, get_args(hint)
    if kind in (Union, UnionType):
        return next((typed for each in inner if (typed := _as(each, value, folder)) is not None), None)
    if kind is Literal:
        return next((choice for choice in inner if choice == value and not isinstance(value, bool)), None)
    if hint == tuple[str, ...]:
        texts = value if isinstance(value, list) else [value]
        return tuple(texts) if all(isinstance(each, str) for each in texts) else None
    if kind is tuple:
        numbers = [_as(float, each, folder) for each in value] if isinstance(value, list) else []
        return tuple(numbers) if len(numbers) == len(inner) and None not in numbers else None
    if kind is Path:
        return folder / value if isinstance(value, str) and value.isprintable() else None
    return value if type(value) is kind and (kind is not float or math.isfinite(value)) else None


def _wanted(hint: Any) -> str:
    kind, inner = get_origin(hint) or hint, [each for each in get_args(hint) if each is not NoneType]
    if kind in (Union, UnionType, Literal):
        return " or ".join(map(json.dumps if kind is Literal else _wanted, inner))
    words = {
        float: "a number",
        bool: "true or false",
        tuple: f"a list of {len(inner)} numbers",
        dict: "a table of keys",
    }
    return words[kind] if kind in words and hint != tuple[str, ...] else "text in quotes"
