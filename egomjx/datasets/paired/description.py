"""What `egomjx inspect` says of paired data."""

from pathlib import Path

from egomjx.body import skeleton
from egomjx.datasets.motions import MotionOptions
from egomjx.datasets.paired.body import read_body
from egomjx.datasets.paired.layout import Listing
from egomjx.datasets.paired.pairing import Pairing
from egomjx.datasets.paired.takes import read_takes, with_head, with_video
from egomjx.errors import InputError
from egomjx.motion.motion import FPS


def describe_takes(path: Path, options: MotionOptions) -> dict[str, object]:
    """What was paired with what, and what is in doubt. Every value can be written as JSON."""
    found = read_takes(path, ("train", "test"), options, _described)
    return {
        "kind": "paired data",
        "takes": found.takes,
        "set_aside": {each.name: each.reason for each in found.set_aside},
    }


def _described(listing: Listing) -> dict[str, object]:
    body = read_body(listing)
    facts: dict[str, object] = {
        "take": listing.name,
        "motion": listing.motion.name,
        "motion_seconds": _span(body.start, len(body.motion)),
        "height_m": round(skeleton.STATURE * body.motion.scale, 2),
        "objects": body.motion.scene and body.motion.scene.objects,
    }
    notes, warnings = list(body.motion.notes), list[str]()
    if body.unfit:
        (notes if listing.scene else warnings).append(f"It is set aside wherever there is no scene: {body.unfit}.")
    read = [("video", listing.video, with_video(listing, body))] if listing.video else []
    try:
        read += [("head", listing.head, with_head(listing, body))] if listing.head else []
    except InputError as error:  # The video methods can do without it.
        warnings.append(f"It is set aside wherever its head track is needed: {error.cause}. {error.remedy}")
    for part, file, take in read:
        if take.pairing:
            facts[part] = {"file": file.name} | _figures(take.pairing)
            notes += [note for each in (take.flow, take.head) if each for note in each.notes]
            warnings += take.pairing.warnings
    return facts | {"notes": notes, "warnings": warnings}


def _figures(pairing: Pairing) -> dict[str, object]:
    return {
        "seconds_used": _span(pairing.frames.start / FPS, len(pairing.motion)),
        "offset": round(pairing.offset, 3),
        "measured_offset": None if pairing.measured is None else round(pairing.measured, 3),
        "agreement": round(pairing.agreement, 3),
    }


def _span(start: float, frames: int) -> list[float]:
    return [round(start, 3), round(start + frames / FPS, 3)]
