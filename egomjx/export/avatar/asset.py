"""A user's .glb, .vrm or .gltf file, checked and with all its data in one buffer."""

import base64
import json
import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from egomjx import files
from egomjx.errors import InputError
from egomjx.export.gltf import COMPONENTS, Document, padded
from egomjx.formats import text

MAX_BYTES = 2**30  # A binary glTF ends at 4 GiB, and an hour's animation must fit beside the character.

_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT2": 4, "MAT3": 9, "MAT4": 16}
_ARRAYS = ("accessors", "animations", "buffers", "bufferViews", "images", "materials", "meshes", "nodes", "skins")
_AS_GLB = "Export the character from Blender or your own tool as glTF Binary (.glb)."


class Damage(ValueError):
    """The file breaks a rule of glTF. The text is a clause that says which."""


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Any value in the file may be missing or of the wrong type. Each way in which that shows becomes one message."""
    remedy = "Export or download it again."
    try:
        with np.errstate(all="ignore"):
            yield
    except Damage as damage:
        raise InputError(path, f"it is damaged: {damage}", remedy) from None
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        fault = f"an entry lacks its {error}" if isinstance(error, KeyError) else "an entry has the wrong kind of value"
        raise InputError(path, f"it is damaged: {fault}", remedy) from error


@dataclass(frozen=True, eq=False)
class Asset:
    path: Path
    document: Document

    binary: bytes
    """The first buffer. Any others have no data: they stand for what a compressed mesh unpacks to."""

    def entry(self, table: str, index: Any) -> Document:
        return _entry(self.document, table, index)

    def array(self, index: Any) -> np.ndarray | None:
        """An accessor's rows, or None if they are compressed or sparse."""
        accessor = self.entry("accessors", index)
        if "bufferView" not in accessor or "sparse" in accessor:
            return None
        view = self.entry("bufferViews", accessor["bufferView"])
        if view["buffer"] != 0:
            return None
        dtype, width = np.dtype(COMPONENTS[accessor["componentType"]]).newbyteorder("<"), _WIDTHS[accessor["type"]]
        count, stride = _size(accessor["count"]), _size(view.get("byteStride", 0)) or width * dtype.itemsize
        start = _size(accessor.get("byteOffset", 0))
        if start + (count - 1) * stride + width * dtype.itemsize > view["byteLength"]:
            raise Damage(f"accessor {index} reaches past the end of its data")
        start += view.get("byteOffset", 0)
        return np.ndarray((count, width), dtype, self.binary, start, (stride, dtype.itemsize))

    def floats(self, index: Any) -> np.ndarray | None:
        """As `array`, with whole numbers that stand for fractions made so."""
        values = self.array(index)
        if values is None:
            return None
        return values / np.iinfo(values.dtype).max if self.entry("accessors", index).get("normalized") else values


def read(path: Path) -> Asset:
    """Call it within `reading`."""
    if files.local(path).exists() and not (path.is_dir() or (path.is_file() and path.stat().st_size <= MAX_BYTES)):
        raise InputError(path, "it is over 1 GiB, or no ordinary file", "Export the character alone, as a .glb.")
    content = files.read_bytes(path)
    if content.startswith(b"glTF"):
        document, chunk = _chunks(path, content)
    elif content[:64].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        document, chunk = _parse(text.decode(content, path)), None
    else:
        raise InputError(path, "it is not a glTF or VRM file", _AS_GLB)
    if not isinstance(document, dict) or "asset" not in document:
        raise InputError(path, "it is JSON, but not glTF", _AS_GLB)
    if not str(document["asset"]["version"]).startswith("2."):
        raise InputError(path, "it is not version 2 of glTF", _AS_GLB)
    for table in _ARRAYS:
        if not isinstance(entries := document.get(table, []), list) or not all(isinstance(e, dict) for e in entries):
            raise Damage(f"its {table} are not a list of entries")
    asset = Asset(path, document, _gather(path, document, chunk))
    for index in range(len(document.get("accessors", []))):
        asset.array(index)
    return asset


def _chunks(path: Path, content: bytes) -> tuple[Any, bytes | None]:
    """The document and the binary chunk. Other chunks are ignored, as the specification asks."""
    if len(content) < 20:
        raise Damage("it is cut short")
    version, length = struct.unpack_from("<II", content, 4)
    if version != 2:
        raise InputError(path, "it is not version 2 of glTF", _AS_GLB)
    if length > len(content):
        raise Damage(f"it is cut short, at {len(content):,} of its {length:,} bytes")
    found: dict[bytes, bytes] = {}
    start = 12
    while start + 8 <= length and len(found) < 2:
        size, kind = struct.unpack_from("<I4s", content, start)
        if start + 8 + size > length or kind in found:
            raise Damage("its chunks do not fit together")
        found[kind], start = content[start + 8 : start + 8 + size], start + 8 + size
    if b"JSON" not in found:
        raise Damage("it has no JSON chunk")
    # Some exporters pad with zeros, or write names in the system's code page.
    return _parse(found[b"JSON"].rstrip(b"\0").decode("utf-8-sig", errors="replace")), found.get(b"BIN\0")


def _parse(characters: str) -> Any:
    def finite(spelling: str) -> float:
        if not math.isfinite(number := float(spelling)):
            raise Damage("it holds a number that is not finite")
        return number

    try:
        return json.loads(characters, parse_float=finite, parse_constant=finite)
    except json.JSONDecodeError as error:
        raise Damage(f"its JSON cannot be read ({error})") from None


def _gather(path: Path, document: Document, chunk: bytes | None) -> bytes:
    """Joins the buffers and the embedded images into one buffer, and points the document at it."""
    binary, places = bytearray(), []
    buffers: list[Document] = [{}]
    for index, buffer in enumerate(document.get("buffers", [])):
        data = _embedded(path, buffer.pop("uri")) if "uri" in buffer else None if index else chunk
        size = _size(buffer["byteLength"])
        if data is None and buffer.get("extensions"):
            places.append((len(buffers), 0, size))
            buffers.append(buffer)
        elif data is None or len(data) < size:
            raise Damage(f"buffer {index} lacks some of its {size:,} bytes")
        else:
            places.append((0, len(binary), size))
            buffers[0] = buffers[0] or buffer
            binary += padded(data[:size])
    views = document.setdefault("bufferViews", [])
    for index, view in enumerate(views):
        # An extension that compresses a view says in the same words where the compressed bytes are.
        for span in (view, *(each for each in view.get("extensions", {}).values() if "buffer" in each)):
            _entry(document, "buffers", span["buffer"])
            (span["buffer"], shift, size), start = places[span["buffer"]], _size(span.get("byteOffset", 0))
            if start + _size(span["byteLength"]) > size:
                raise Damage(f"buffer view {index} reaches past the end of its buffer")
            span.update({"byteOffset": start + shift} if shift else {})
    for image in document.get("images", []):
        if "uri" in image:
            data = _embedded(path, uri := image.pop("uri"))
            kind = "image/png" if data.startswith(b"\x89PNG") else "image/jpeg" if data[:2] == b"\xff\xd8" else None
            image |= {"bufferView": len(views), "mimeType": kind or image.get("mimeType") or uri[5:].split(";")[0]}
            views.append({"buffer": 0, "byteOffset": len(binary), "byteLength": len(data)})
            binary += padded(data)
        _entry(document, "bufferViews", image["bufferView"])
    document["buffers"] = buffers
    return bytes(binary)


def _embedded(path: Path, uri: str) -> bytes:
    """Nothing else is opened: a character from a stranger could name any file or address, to be copied into ours."""
    if uri[:5].lower() != "data:":
        raise InputError(path, f"it refers to another file, {uri[:100]!r}", f"{_AS_GLB[:-1]}, which holds everything.")
    try:
        return base64.b64decode(uri.partition(";base64,")[2] or "?", validate=True)
    except ValueError:
        raise Damage("its embedded data is not base64") from None


def _entry(document: Document, table: str, index: Any) -> Document:
    if type(index) is not int or not 0 <= index < len(document.get(table, [])):
        raise Damage(f"it refers to entry {index!r:.20} of its {table}, and has none such")
    return document[table][index]


def _size(value: Any) -> int:
    if type(value) is not int or value < 0:
        raise Damage(f"it gives {value!r:.20} as a size")
    return value
