"""The clips that `--data` names, for trainers and evaluations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import tyro

from egomjx import generated
from egomjx.cli.shared import Common, note
from egomjx.datasets.clips import SetAside, load_clips
from egomjx.datasets.motions import MotionOptions
from egomjx.datasets.splits import Split, listed
from egomjx.errors import InputError
from egomjx.motion.motion import Motion

LISTED_SET_ASIDE = 40


@dataclass(frozen=True, kw_only=True)
class Evaluation(Common):
    data: Path | None = None
    """A motion file, or a folder or archive of them. Without it, the test split of the generated motion."""

    split: Split | None = None
    """Use only the clips of --data that are on this one of the project's lists."""

    motion: tyro.conf.OmitArgPrefixes[MotionOptions] = field(default_factory=MotionOptions)

    def motions(self) -> list[Motion]:
        return motions(self.data, "test", self.motion, only=self.split)

    def report(self, figures: Mapping[str, object]) -> None:
        super().report({"data": str(self.data or "generated"), **figures})


def motions(
    data: Path | Sequence[Path] | None,
    split: Literal["train", "test"],
    options: MotionOptions,
    furnished: bool = False,
    only: Split | None = None,
) -> list[Motion]:
    """The clips that `--data` names, or generated ones. It says which, and what was left out.

    Those that need objects are left out too, unless `furnished`. So are any that are not on the list `only`.
    """
    if data is None:
        if options != MotionOptions():
            raise InputError("--data", "it is missing, and --fps, --up and --mapping describe its files", "Give it.")
        if only:
            raise InputError("--data", "it is missing, and --split chooses among its files", "Give it.")
        clips = generated.clips(split) + (generated.interactions(split) if furnished else [])
        note(f"No --data was given: using the {len(clips)} generated {split} clips.")
        return clips
    paths = [data] if isinstance(data, Path) else data
    return [motion for path in paths for motion in _loaded(path, split, options, furnished, only)]


def note_set_aside(clips: Sequence[SetAside]) -> None:
    for clip in clips[:LISTED_SET_ASIDE]:
        note(f"Set aside {clip.name}: {clip.reason}")
    if len(clips) > LISTED_SET_ASIDE:
        note(f"... and {len(clips) - LISTED_SET_ASIDE} more, which `egomjx inspect` lists.")


def _loaded(
    data: Path, split: Literal["train", "test"], options: MotionOptions, furnished: bool, only: Split | None
) -> list[Motion]:
    from egomjx.datasets.paired import layout

    if layout.is_paired(data):
        from egomjx.cli import paired

        return paired.motions(data, split, options, only, furnished)
    sources = listed(only) if only else {}
    found = load_clips(data, options, set().union(*sources.values()) if only else None)
    present = {Path(name).stem for name in [m.name for m in found.motions] + [clip.name for clip in found.set_aside]}
    for source, names in sources.items():
        if count := len(names & present):
            note(f"{data} has {count} of the {len(names)} {source} clips on the {only} list.")
    note_set_aside(found.set_aside)
    if unread := layout.unread_video(clip.name for clip in found.set_aside):
        note(f"Warning for {data}: {unread}")
    if not found.motions:
        raise InputError(data, "none of its clips can be used", "See the reasons above.")
    note(f"Using {len(found.motions)} clips from {data}.")
    if furnished and found.furnished:
        note(f"Using {len(found.furnished)} stretches of those set aside, with seats and steps fitted to them.")
        return found.motions + found.furnished
    return found.motions
