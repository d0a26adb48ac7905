"""Beat Saber replays in BeatLeader's BS Open Replay format, version 1: github.com/BeatLeader/BS-Open-Replay.

A file is a header, the frames, and then the game's events, which are not read. Numbers are little-endian.
"""

import struct
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.errors import InputError

MAGIC = struct.pack("<i", 0x442D3D69)
DEVICES = ("head", "left hand", "right hand")

_VERSION, _HEADER_BLOCK, _FRAMES_BLOCK = 1, 0, 1
_FRAME = np.dtype([("time", "<f4"), ("fps", "<i4"), ("poses", "<f4", (len(DEVICES), 7))])
_LEADING_STRINGS = 13  # From the mod's version to the difficulty. They name the player, and are not kept.
_LONGEST_STRING = 10_000  # Bytes.
# Jump distance, left-handed mode, height, start and fail time; the practice speed; the next block and its count.
_HEADER_END = struct.Struct("<17xfBi")
_MODIFIERS = {"SS": 0.85, "FS": 1.2, "SF": 1.5}  # The speeds of Slower Song, Faster Song and Super Fast Song.
_SPEEDS = (0.05, 10.0)  # Wider than any mod offers.


class Replay(NamedTuple):
    """In Unity's axes, in metres."""

    time: Float[np.ndarray, "frame"]
    """Real seconds from the song's beginning."""

    poses: Float[np.ndarray, "frame device 7"]
    """Each of the `DEVICES`' position, and its quaternion as xyzw."""

    speed: float
    """At which the song was played. The file's clock is the song's, and has been divided by this."""

    missing: int
    """The frames that the header counts and the file lacks."""


def parse(content: bytes, source: str) -> Replay:
    """The frames that are whole."""
    remedy = "Download or copy it again."
    if not content.startswith(MAGIC):
        raise InputError(source, "it does not begin as a Beat Saber replay (BSOR) does", remedy)
    if len(content) > len(MAGIC) and (version := content[len(MAGIC)]) != _VERSION:
        cause = f"it is a Beat Saber replay of BSOR version {version}, and only version {_VERSION} is read"
        raise InputError(source, cause, "Export its frames as CSV or JSON.")
    if (header := _header(content, in_bytes=True) or _header(content, in_bytes=False)) is None:
        raise InputError(source, "it is a Beat Saber replay whose header is damaged or cut off", remedy)
    speed, count, start = header
    held = min(count, (len(content) - start) // _FRAME.itemsize)
    if not held:
        raise InputError(source, f"it is a Beat Saber replay {'that is cut off, ' * bool(count)}with no frames", remedy)
    frames = np.frombuffer(content, _FRAME, held, start)
    with np.errstate(invalid="ignore"):  # A signalling NaN.
        return Replay(frames["time"].astype(float) / speed, frames["poses"].astype(float), speed, count - held)


def _header(content: bytes, in_bytes: bool) -> tuple[float, int, int] | None:
    """The song's speed, the count of frames and where they begin; or None if the header does not lead to them.

    A string's length is `in_bytes` by the format. Some files have a count of characters before a name instead.
    """
    at = len(MAGIC) + 2

    def string() -> bytes:
        nonlocal at
        (length,) = struct.unpack_from("<I", content, at)
        if length > _LONGEST_STRING:
            raise ValueError
        start = at + 4
        at = start + (length if in_bytes else _bytes_of(content[start : start + 4 * length], length))
        return content[start:at]

    try:
        for _ in range(_LEADING_STRINGS):
            string()
        at += 4  # The score.
        _mode, _environment, modifiers = string(), string(), string()
        practice, block, count = _HEADER_END.unpack_from(content, at)
    except (struct.error, ValueError):
        return None
    codes = modifiers.decode("latin-1").replace(" ", "").split(",")
    speed = practice or next((_MODIFIERS[code] for code in codes if code in _MODIFIERS), 1.0)
    blocks = (content[len(MAGIC) + 1], block) == (_HEADER_BLOCK, _FRAMES_BLOCK)
    return (speed, count, at + _HEADER_END.size) if blocks and count >= 0 and _SPEEDS[0] < speed < _SPEEDS[1] else None


def _bytes_of(utf8: bytes, units: int) -> int:
    """The length of the first characters, as C# counts them: one beyond the basic plane, such as an emoji, is two."""
    kept = utf8.decode(errors="replace").encode("utf-16-le")[: 2 * units]
    return len(kept.decode("utf-16-le").encode())
