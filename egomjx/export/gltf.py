"""What every writer of binary glTF 2.0 needs: the buffer, an animation's tables and the container."""

import json
import struct
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from jaxtyping import Float

from egomjx.body import rotations

AXES = [1, 2, 0]  # glTF's X, Y and Z point left, up and forward, which are our Y, Z and X.

COMPONENTS = {5120: "int8", 5121: "uint8", 5122: "int16", 5123: "uint16", 5125: "uint32", 5126: "float32"}
_TYPES = {(): "SCALAR", (3,): "VEC3", (4,): "VEC4", (4, 4): "MAT4"}

Document = dict[str, Any]


class Track(NamedTuple):
    """One property of one node at every frame, as the file holds it."""

    node: int
    path: Literal["translation", "rotation"]
    values: Float[np.ndarray, "time component"]


class Buffer:
    """The file's binary chunk, with the tables that describe it. It may go on from those of another file."""

    def __init__(
        self, content: bytes = b"", views: Sequence[Document] = (), accessors: Sequence[Document] = ()
    ) -> None:
        self.content, self.views, self.accessors = bytearray(padded(content)), list(views), list(accessors)

    def add(self, values: np.ndarray, dtype: str = "<f4", *, target: int | None = None, bounds: bool = False) -> int:
        """Appends an array, and returns its accessor's index."""
        values = values.astype(dtype)
        view = {"buffer": 0, "byteOffset": len(self.content), "byteLength": values.nbytes}
        accessor = {
            "bufferView": len(self.views),
            "componentType": next(code for code, name in COMPONENTS.items() if name == values.dtype.name),
            "type": _TYPES[values.shape[1:]],
            "count": len(values),
        }
        if bounds:
            rows = values.reshape(len(values), -1)
            accessor |= {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()}
        self.views.append(view | ({"target": target} if target else {}))
        self.accessors.append(accessor)
        self.content += padded(values.tobytes())
        return len(self.accessors) - 1


def padded(content: bytes, filler: bytes = b"\0") -> bytes:
    """Chunks and arrays begin at multiples of four bytes."""
    return content + filler * (-len(content) % 4)


def xyzw(turns: Float[np.ndarray, "time ... 4"], axes: Sequence[int] = AXES) -> Float[np.ndarray, "time ... 4"]:
    """Our quaternions as keyframes, in glTF's order and axes."""
    return rotations.continuous(rotations.normalize(turns))[..., [*(1 + axis for axis in axes), 0]]


def animation(buffer: Buffer, name: str, tracks: Sequence[Track], fps: float) -> Document:
    times = buffer.add(np.arange(len(tracks[0].values)) / fps, bounds=True)
    return {
        # A file's name may hold bytes that are not text, and glTF's JSON may not.
        "name": name.encode(errors="replace").decode() or "motion",
        "samplers": [{"input": times, "output": buffer.add(track.values)} for track in tracks],
        "channels": [
            {"sampler": index, "target": {"node": track.node, "path": track.path}} for index, track in enumerate(tracks)
        ],
    }


def pack(document: Document, buffer: Buffer) -> bytes:
    """The whole file. The buffer becomes the document's first."""
    first, *others = document.get("buffers", [{}])
    buffers = [first | {"byteLength": len(buffer.content)}, *others]
    tables = {"accessors": buffer.accessors, "bufferViews": buffer.views, "buffers": buffers}
    text = padded(json.dumps(document | tables, separators=(",", ":")).encode(), b" ")
    chunks = struct.pack("<I4s", len(text), b"JSON") + text
    chunks += struct.pack("<I4s", len(buffer.content), b"BIN\0") + buffer.content
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks
