"""What a file is, from its name and first bytes, so that one given in the wrong place can be named."""

import math
import re
from pathlib import Path
from typing import Literal

from egomjx.errors import InputError
from egomjx.formats import bsor, npz, packed, text

Kind = Literal[
    "motion", "skeleton", "video", "image", "recording", "workbook", "archive", "json", "arrays", "replay", "result"
]

Stereo = Literal["none", "side-by-side", "over-under"]
"""How a video holds two views."""

_SUFFIXES: dict[Kind, str] = {
    "motion": ".bvh .amc .npz .fbx .c3d .glb",
    "skeleton": ".asf",
    "video": ".mp4 .mov .avi .mkv .webm .m4v .mts .m2ts .h264 .264 .h265 .265 .hevc",
    "image": ".png .jpg .jpeg",
    "recording": ".vrs .bag .mcap",
    "workbook": ".xlsx .xls .ods",
    "archive": ".tar .tgz",
    "replay": ".bsor",
    "arrays": ".npy",
}
_MAGIC: dict[Kind, bytes] = {
    "video": rb"....ftyp|\x1aE\xdf\xa3|RIFF....AVI |\0\0\0\x01[\x06\x09\x27\x40\x46\x47\x67]",
    "archive": rb"PK\x03\x04|BZh\d1AY|\xfd7zXZ|.{257}ustar",
    "replay": re.escape(bsor.MAGIC),
    "arrays": re.escape(npz.NPY_MAGIC),
}
_OPENINGS: dict[Kind, str] = {
    "motion": r"(?im)^[ \t]*(hierarchy|:fully-specified)\s*$",
    "skeleton": r"(?im)^[ \t]*:bonedata",
    "result": r"\Atime,pelvis_pos_x,.*,left_hip_[xyz]_deg,",
    "json": r'\A(?:\s*(?:#|//|```)[^\n]*\n)*[\s\[]*\{\s*"|\A\s*\[\s*\[(?:\s*\[){2}|\A\s*\[\s*\[[^\]]*,[^\]]*\]\s*,',
}
_LOG_SUFFIXES = (".csv", ".tsv", ".tum", ".txt", ".log", ".json", ".jsonl", ".ndjson", ".bsor", ".npy")
_BODY_ARRAYS = {"root_orient", "global_orient", "pose_body", "body_pose", "betas"}
_MOST_IN_A_POSE = 32  # Values a frame. A device has up to 16, and the smallest body model 66.


def is_motion(path: Path) -> bool:
    """Unlike `kind_of`, it trusts the name of a file that is missing or empty, so that the message is about motion."""
    kind = kind_of(path)
    return kind == "motion" or (kind != "arrays" and packed.name(path).suffix.lower() in (".amc", ".bvh", ".npz"))


def has_log_suffix(path: Path) -> bool:
    """Whether a file in a folder is worth trying as a log of poses. One that is named is tried whatever its suffix."""
    suffix = packed.name(path).suffix.lower()
    return suffix in _LOG_SUFFIXES or (suffix == ".npz" and kind_of(path) == "arrays")


def is_video(path: Path) -> bool:
    """Unlike `kind_of`, it trusts the name of a file that is missing or empty, so that the message is about a video."""
    return kind_of(path) == "video" or has_video_suffix(path)


def has_video_suffix(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES["video"].split()


def kind_of(path: Path) -> Kind | None:
    """Of what it holds, if it is packed. None for anything else: every table, and every file that cannot be read."""
    try:
        if not path.is_file() or not (start := packed.opening(path, 4096)):
            return None
        suffix = packed.name(path).suffix.lower()
        by_name = (kind for kind, suffixes in _SUFFIXES.items() if suffix in suffixes.split())
        by_bytes = (kind for kind, magic in _MAGIC.items() if re.match(magic, start, re.DOTALL))
        if suffix == ".npz":
            return "arrays" if _has_no_body(path) else "motion"
        if kind := next(by_name, None) or next(by_bytes, None):
            return "archive" if kind == "video" and packed.is_packed(path) else kind
        opening = text.decode(start, path)
    except (OSError, InputError):
        return None
    return next((kind for kind, pattern in _OPENINGS.items() if re.search(pattern, opening)), None)


def _has_no_body(path: Path) -> bool:
    """Whether an `.npz` file lacks a body model's arrays. A device's poses may be called `poses` too."""
    try:
        with npz.opened(path) as arrays:
            shape = arrays.shape("poses") if "poses" in arrays.names else ()
    except InputError:
        return False
    is_narrow = shape is not None and math.prod(shape[1:]) <= _MOST_IN_A_POSE
    return is_narrow and _BODY_ARRAYS.isdisjoint(arrays.names)
