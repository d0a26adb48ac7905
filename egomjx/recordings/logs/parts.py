"""Which part of the wearer a column's or a device's name stands for."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

from egomjx.errors import InputError

HANDS = ("left hand", "right hand")
EYES = ("left eye", "right eye")
LOWER_BODY = ("hip", "left foot", "right foot")

_HEAD = re.compile(r"head(?!er|ing)|hmd|glasses|helmet|\bhat\b|viewer|^h$|(cent(er|re)|main) ?(eye|cam)")
_DEVICE = re.compile(r"cam|device")
_RIG = re.compile(r"(?<![a-z])rig\b|(camera|xr|vr)rig(?!ht|id)|origin|play ?(area|space)|tracking ?space|offset|stage")
_SEEN = re.compile(r"gaze|target|\bhit\b|ecef|marker|\bray\b")
_NOUNS = {  # The first that a name holds is its part.
    "other": r"thumb|\bindex\b|middle|\bring\b|pinky|little|finger|\btip\b|stick|pad\b|arm\b|elbow|shoulder|knee|toe",
    "hand": (
        r"hand(?!held|edness|le\b)|controll?er|ctrl|wrist|palm|grip|sab(er|re)|input ?source"
        r"|touch\b|\b(wand|glove|joy ?con|con|cont|contr|ctl|[lr][hc])\b"
    ),
    "foot": r"foot|ankle|\b[lr]f\b",
    "hip": r"\bhips?\b|waist|pelvis",
    "trunk": r"chest|torso|spine|neck|thigh|shin\b",
    "eye": r"eye|cam|views?\b",
}
_SIDES = {
    side: re.compile(rf"(?<![bp]){side}|\b{side[0]}(?:[hcf]?\b|{nouns})|(?:{nouns}){side[0]}\b")
    for side in ("left", "right")
    for nouns in ["hand|controller|ctrl|wrist|palm|foot|ankle|eye"]
}
_WHAT = r"pos|trans|loc|rot|ori|quat"
_BARE_SIDE = re.compile(
    rf"(left|right|[lr](?= ))( ?({_WHAT}|track|valid|conf|vive|oculus|quest|remote|is |[ptq]\b).*)?"
    rf"|({_WHAT})\w* (left|right|[lr])"
)
_CHANGE = re.compile(r"^d\b(?=.)|delta|\b(dpos|drot|diff|change|prev|previous|last|displacement)\b")
_RELATIVE = re.compile(r"local|\brel(ative)?\b|offset")
_KIND = "position|pos|rotation|rot|quaternion|quat|orientation|ori|euler|loc|up(?:dir)?|look(?:dir)?|forward|fwd"
_RUN_TOGETHER = re.compile(
    rf"\b({_KIND}|[pq](?=[xyzw]))?([xyzw])?(left|right|[lr])?"
    r"(hmd|headset|head|camera|cam|controller|ctrl|hand|touch|wrist|foot|hip|[lr][hcf])"
    rf"(left|right)?({_KIND}|[pqrt](?=[xyzw]?\b))?(?:([xyzw]|yaw|pitch|roll)({_KIND})?)?\b"
    r"|\b([hlr])([pqr])([xyzw])\b"
)
_MOST_LISTED = 12


def words(name: str) -> str:
    """A name as lower-case words: `LHand_posX` is `l hand pos x`, and `HMDPX` is `hmd p x`."""
    name = unicodedata.normalize("NFKC", name[:200]).replace("μ", "u").replace("°", " deg")
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    name = " ".join(re.findall(r"[^\W_]+", name.lower()))
    return _RUN_TOGETHER.sub(lambda word: " ".join(filter(None, word.groups())), name)


def listed(names: Iterable[str]) -> str:
    """The first few, quoted, for a message."""
    some = [repr(name[:60]) for name in dict.fromkeys(names)]
    return ", ".join(some[:_MOST_LISTED]) + f" and {len(some) - _MOST_LISTED:,} more" * (len(some) > _MOST_LISTED)


def part_of(name: str) -> str | None:
    """As in `HANDS`, `EYES` and `LOWER_BODY`; or "head", "hand" with no side, "other", or None if it names no part."""
    noun = next((noun for noun, pattern in _NOUNS.items() if re.search(pattern, name)), None)
    side = next((side for side, pattern in _SIDES.items() if pattern.search(name)), None)
    if _HEAD.search(name) and (noun is None or (noun == "eye" and side is None)):
        return "head"
    if noun is None and side and _BARE_SIDE.fullmatch(name):
        return f"{side} hand"
    if noun in ("hand", "foot", "eye") and side:
        return f"{side} {noun}"
    return {"hand": "hand", "hip": "hip", "eye": None, None: None}.get(noun, "other")


def headness(name: str) -> float:
    """How likely a pose of this name is to be the head's. Below 0, it is known to be something else."""
    part = part_of(name)
    if part not in (None, "head", *EYES):
        return -1.0
    if _SEEN.search(name) or (part != "head" and _RIG.search(name)):
        return 0.5
    rank = 4 if part == "head" else 2 if part in EYES else 3 if _DEVICE.search(name) else 1
    return rank - 0.25 * ("local" in name) - 0.5 * bool(_CHANGE.search(name) and part)


def is_worn(name: str) -> bool:
    """Whether a pose of this name may be a tracker's on the body, and not a gaze, a rig or a change between frames."""
    return not (
        _SEEN.search(name) or _RIG.search(name) or _CHANGE.search(name) or re.search(r"eye|pupil|stick|pad\b", name)
    )


def limbs_among(names: Sequence[str], part: str, head: str = "") -> list[int]:
    """Which of the names stand for a part, the best first: a wrist before a controller, and a pointer's ray last.

    Those that share a word with the `head`'s name, as `p2 left hand` does with `p2 head`, rule out the others.
    """

    def kinship(index: int) -> tuple[bool, bool, int]:
        name = names[index]
        return not _CHANGE.search(name), not _RELATIVE.search(name), len(own.intersection(name.split()))

    def distance(index: int) -> tuple[bool, bool]:
        name = names[index]
        aside = part == "hip" and any(side.search(name) for side in _SIDES.values())  # A thigh's joint.
        return aside or bool(re.search(r"aim|point|marker|target|ray|\bn\d+n\b", name)), "wrist" not in name

    own = {word for word in head.split() if not _HEAD.search(word) and word != "pose"}
    found = [index for index, name in enumerate(names) if part_of(name) == part]
    closest = max(map(kinship, found), default=None)
    return sorted((index for index in found if kinship(index) == closest), key=distance)


def heads_among(names: Sequence[str], wanted: str | None, path: Path) -> list[int]:
    """Which of several poses are likeliest to be the head's, or are the `wanted` one."""
    some = listed(names)
    found = list(range(len(names)))
    if wanted is not None:
        name = words(wanted)
        exact = [index for index in found if names[index].replace(" ", "") == name.replace(" ", "")]
        found = exact or [index for index in found if f" {name} " in f" {names[index]} "]
        if not found:
            has = f"it has {some}" if any(names) else "its poses have no names"
            raise InputError(path, f"it has no device named {wanted!r}: {has}", "Correct --device, or leave it out.")
    best = max(headness(names[index]) for index in found)
    if best < 0 and wanted is None:
        raise InputError(path, f"it tracks {some}, and no head", "Give the head's log, or name one with --device.")
    return [index for index in found if headness(names[index]) == best]
