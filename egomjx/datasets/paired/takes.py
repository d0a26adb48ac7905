"""The takes under a path, each read for one use: its motion alone, with its video, or with its head track."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

from egomjx.body import rotations, skeleton
from egomjx.datasets import filmed
from egomjx.datasets.clips import SetAside
from egomjx.datasets.motions import MOTION_SUFFIXES, MotionOptions
from egomjx.datasets.paired import egopose, layout, sync
from egomjx.datasets.paired.body import Body, read_body
from egomjx.datasets.paired.egopose import Part
from egomjx.datasets.paired.footage import read_footage
from egomjx.datasets.paired.layout import MANIFEST, Listing
from egomjx.datasets.paired.pairing import Pairing, pair
from egomjx.errors import InputError
from egomjx.formats.kinds import is_video
from egomjx.motion.head import HeadTrack, Trackers
from egomjx.motion.motion import FPS, Motion
from egomjx.recordings.heads import read_log
from egomjx.vision.flow import Flow

Read = TypeVar("Read")

_HEADING_WEIGHT = 0.01  # m². In a head that moves less than 10 cm, the way that it faces tells more than its path.


@dataclass(frozen=True, eq=False)
class Take:
    """A motion, and whatever was read with it, frame for frame."""

    motion: Motion
    pairing: Pairing | None = None
    flow: Flow | None = None

    head: HeadTrack | None = None
    """A tracker's, in the motion's world; or the one traced from the video, in a world of its own."""

    untraced: str = ""
    """Why no head could be traced, as a clause."""

    fingerprint: str = ""
    """Of the video and the frames of it that are used."""


@dataclass(frozen=True)
class Found(Generic[Read]):
    takes: list[Read]
    set_aside: list[SetAside]


def read_takes(
    path: Path, parts: tuple[Part, ...], options: MotionOptions, read: Callable[[Listing], Read]
) -> Found[Read]:
    """`parts` choose among the lists of a meta file. A folder's takes are all read."""
    found: Found[Read] = Found([], [])
    listings: dict[str, Callable[[], Listing]] = {}
    if path.suffix.lower() in layout.META_SUFFIXES:
        listings = {each.name: partial(replace, each) for each in egopose.read_meta(path, parts, options)}
    for file in layout.walk(path):
        if file.name == MANIFEST:
            name = path.resolve().name if file.parent == path else file.parent.relative_to(path).as_posix()
            listings[name] = partial(layout.read_listing, file, name, options)
        elif file.suffix.lower() in MOTION_SUFFIXES or is_video(file):
            found.set_aside.append(SetAside(file.relative_to(path).as_posix(), f"its folder has no {MANIFEST}."))
    for name, listing in filmed.with_progress(list(listings.items()), f"Reading {len(listings)} takes"):
        try:
            found.takes.append(read(listing()))
        except InputError as error:
            found.set_aside.append(SetAside(name, f"{Path(error.source).name}: {error.cause}. {error.remedy}"))
    return found


def performable(listing: Listing, furnished: bool) -> Body:
    """Among the objects of its scene if `furnished`, and otherwise on a bare floor."""
    body = read_body(listing if furnished else replace(listing, scene=None))
    if body.unfit and not body.motion.scene:
        remedy = "Add a scene.json" if furnished else "Train plantrack or Kin-Poly, or score one with --scenes"
        raise InputError(listing.motion, body.unfit, f"{remedy}, or leave that part out with a start or an end.")
    return body


def with_video(listing: Listing, body: Body, trace: bool = False) -> Take:
    """With `trace`, also the head's path by odometry."""
    if listing.video is None:
        raise InputError(listing.source, "there is no video beside it", "Add one, or give the motion's file by itself.")
    footage = read_footage(listing.video, listing.video_options, skeleton.STATURE * body.motion.scale, trace)
    pairing = pair(body, footage.flow.values[:, :3], listing.offset, listing.video)
    frames, traced = pairing.frames, footage.traced
    flow = replace(footage.flow, values=footage.flow.values[frames], name=listing.name)
    take = Take(pairing.motion, pairing, flow, fingerprint=f"{footage.fingerprint} {frames.start} {frames.stop}")
    if isinstance(traced, HeadTrack):
        return replace(take, head=_cut(traced, frames, listing.name))
    return replace(take, untraced=traced or "")


def with_head(listing: Listing, body: Body) -> Take:
    """The motion alone, if the take has no head track."""
    if listing.head is None:
        return Take(body.motion)
    head, _ = read_log(listing.head, replace(listing.head_options, height=skeleton.STATURE * body.motion.scale), ())
    if head.breaks:  # What follows a long gap may be in another world, and off the clock.
        cause = f"its tracking is lost for over a second, until {head.breaks[0] / FPS:.1f} s"
        raise InputError(listing.head, cause, "Cut the log there, and make a take of each part.")
    pairing = pair(body, sync.spin_of(head.world_from_head), listing.head_offset, listing.head)
    head = _registered(_cut(head, pairing.frames, listing.name), HeadTrack.of(pairing.motion))
    return Take(pairing.motion, pairing, head=head)


def _cut(head: HeadTrack, frames: slice, name: str) -> HeadTrack:
    return replace(head[frames], name=name)


def _registered(head: HeadTrack, true: HeadTrack) -> HeadTrack:
    """Turned about the vertical and moved along the floor, as a whole, to where it lies nearest the true one."""
    own, target = (track.position.mean(axis=0) * [1, 1, 0] for track in (head, true))
    paths = np.conj((head.position - own) @ [1, 1j, 0]) * ((true.position - target) @ [1, 1j, 0])
    headings = np.exp(1j * (rotations.heading(true.world_from_head) - rotations.heading(head.world_from_head)))
    turn = rotations.about(rotations.Z, np.angle(np.mean(paths + _HEADING_WEIGHT * headings)))

    def placed(position: np.ndarray) -> np.ndarray:
        return rotations.rotate(turn, position - own) + target

    if hands := head.hands:
        wrists = None if hands.world_from_wrist is None else rotations.multiply(turn, hands.world_from_wrist)
        hands = replace(hands, position=placed(hands.position), world_from_wrist=wrists)
    if worn := head.trackers:
        turns = rotations.multiply(turn, worn.world_from_joint)
        worn = Trackers(placed(worn.position), worn.tracked, placed(worn.joints), turns)
    head = replace(head, position=placed(head.position), world_from_head=rotations.multiply(turn, head.world_from_head))
    return replace(head, hands=hands, trackers=worn, source=None)
