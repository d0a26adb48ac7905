"""Paired data as `--data`: reading it, and saying what was used, left out and doubted."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from egomjx.cli.data_flags import note_set_aside
from egomjx.cli.shared import note
from egomjx.datasets.editing import goes_upside_down
from egomjx.datasets.motions import MotionOptions
from egomjx.datasets.paired import takes
from egomjx.datasets.paired.egopose import Part
from egomjx.datasets.paired.layout import Listing
from egomjx.datasets.paired.takes import Take, performable
from egomjx.datasets.splits import Split
from egomjx.errors import InputError
from egomjx.motion.head import HeadTrack
from egomjx.motion.motion import FPS, Motion


def motions(data: Path, part: Part, options: MotionOptions, only: Split | None, furnished: bool) -> list[Motion]:
    """With their scenes, if `furnished`."""
    found = _read(data, part, options, only, lambda listing: Take(performable(listing, furnished).motion))
    note(f"Only their motion{' and scenes' * furnished} can be used here: no video or head track is read.")
    return [take.motion for take in found]


def with_video(data: Path, part: Part, options: MotionOptions, only: Split | None, trace: bool = False) -> list[Take]:
    def read(listing: Listing) -> Take:
        if goes_upside_down((body := performable(listing, furnished=False)).motion):
            raise InputError(listing.motion, "it goes upside down", "Leave that part out with a start or an end.")
        return takes.with_video(listing, body, trace)

    note(f"Reading the videos of {data}, unless they are in the cache.")
    return _read(data, part, options, only, read)


def with_heads(
    data: Path, options: MotionOptions, only: Split | None, scenes: bool
) -> tuple[list[Motion], dict[str, HeadTrack]]:
    """Motions to evaluate on, and by name the head tracks that were recorded. With `scenes`, those that have one."""

    def read(listing: Listing) -> Take:
        if scenes and not listing.scene:
            raise InputError(listing.source, "there is no scene.json beside it", "Add one, or leave out --scenes.")
        return takes.with_head(listing, performable(listing, scenes))

    found = _read(data, "test", options, only, read)
    heads = {
        take.motion.name: replace(take.head, hands=take.head.hands or HeadTrack.of(take.motion, hands=True).hands)
        for take in found
        if take.head
    }
    note(f"{len(heads)} of them have a head track. Any head or hands that were not recorded are the motion's own.")
    return [take.motion for take in found], heads


def _read(
    data: Path, part: Part, options: MotionOptions, only: Split | None, read: Callable[[Listing], Take]
) -> list[Take]:
    if only:
        raise InputError(data, "it is paired data, of which the project's lists name nothing", "Leave out --split.")
    found = takes.read_takes(data, (part,), options, read)
    note_set_aside(found.set_aside)
    if not found.takes:
        raise InputError(data, "none of its takes can be used", "See the reasons above.")
    doubted = {
        take.motion.name: take.pairing.warnings for take in found.takes if take.pairing and take.pairing.warnings
    }
    for name, warnings in doubted.items():
        note(f"Warning for {name}: {' '.join(warnings)}")
    seconds = sum(len(take.motion) for take in found.takes) / FPS
    doubts = f", {len(doubted)} of them despite a warning" if doubted else ""
    note(f"Using {len(found.takes)} takes from {data}, {seconds:,.1f} s in all{doubts}.")
    return found.takes
