"""Open Sound Control's messages and bundles, on python-osc's readers and writers of values.

Its own classes trust a packet: a negative size in a bundle hangs them, a missing last float becomes 0, and an unknown
type is logged. They also decode every message, and a VMC sender puts a hundred that we skip beside each pose.
"""

import re
import struct
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

from pythonosc.parsing import osc_types

_BUNDLE = osc_types.write_string("#bundle") + osc_types.write_date(osc_types.IMMEDIATELY)
_OPENING = re.compile(rb"(/[!-~]*)\0{1,4}(?:,([!-~]*)\0|\Z)")
_LARGEST_BUNDLE = 1200  # Bytes. It crosses a network in one piece.

POSE = "sfffffff"
"""The types of a name, a position and an xyzw quaternion. Nearly all traffic is these, so they have a quick way."""

_SEVEN_FLOATS = struct.Struct(">7f")
_SIZE = struct.Struct(">i")

_READERS: dict[str, Callable[[bytes, int], tuple[Any, int]]] = {
    "s": osc_types.get_string,
    "i": osc_types.get_int,
    "f": osc_types.get_float,
    "d": osc_types.get_double,
}
_WRITERS: dict[str, Callable[[Any], bytes]] = {
    "s": osc_types.write_string,
    "i": osc_types.write_int,
    "f": osc_types.write_float,
}


class MalformedError(Exception):
    """A packet breaks its protocol. The text says how, and repeats nothing that a sender chose."""


class Message(NamedTuple):
    address: str
    types: str

    data: bytes
    """The arguments, not yet decoded."""

    def arguments(self, types: str) -> list[Any]:
        """The first arguments, which must be strings where `types` has an s, and numbers elsewhere."""
        if len(self.types) < len(types):
            raise MalformedError(f"{self.address} has too few arguments")
        values, index = [], 0
        for wanted, found in zip(types, self.types, strict=False):
            if found not in _READERS or (wanted == "s") != (found == "s"):
                raise MalformedError(f"{self.address} has an argument of the wrong type")
            try:
                value, index = _READERS[found](self.data, index)
            except (osc_types.ParseError, UnicodeDecodeError):
                raise MalformedError(f"{self.address} cannot be decoded") from None
            values.append(value)
        if index > len(self.data):
            raise MalformedError(f"{self.address} is cut short")
        return values

    def pose(self) -> tuple[str, list[float]]:
        """The arguments of a `POSE`."""
        name = self.data.partition(b"\0")[0]
        start = len(name) // 4 * 4 + 4
        if self.types.startswith(POSE) and name.isascii() and start + _SEVEN_FLOATS.size <= len(self.data):
            return name.decode(), list(_SEVEN_FLOATS.unpack_from(self.data, start))
        text, *numbers = self.arguments(POSE)
        return text, numbers


def messages(datagram: bytes) -> list[Message]:
    """Those of one packet, in order, however deep its bundles."""
    found, unread = [], [datagram]
    while unread:
        element = unread.pop()
        if len(element) % 4:
            raise MalformedError("it is not OSC")
        if element.startswith(b"#bundle\0") and len(element) >= len(_BUNDLE):
            unread += reversed(list(_elements(element)))
        elif opening := _OPENING.match(element):
            data = element[opening.end() + -opening.end() % 4 :]
            found.append(Message(opening[1].decode(), (opening[2] or b"").decode(), data))
        else:
            raise MalformedError("it is not OSC")
    return found


def message(address: str, types: str, *values: str | float) -> bytes:
    data = (_WRITERS[kind](value) for kind, value in zip(types, values, strict=True))
    return b"".join([osc_types.write_string(address), osc_types.write_string(f",{types}"), *data])


def pose(address: str, name: str, numbers: Iterable[float]) -> bytes:
    """The message of a `POSE`."""
    return _named(address, name) + _SEVEN_FLOATS.pack(*numbers)


def bundles(encoded: Iterable[bytes]) -> list[bytes]:
    """The messages, in order, in as few packets as will hold them."""
    packets = [_BUNDLE]
    for each in encoded:
        element = _SIZE.pack(len(each)) + each
        if len(packets[-1]) + len(element) > _LARGEST_BUNDLE:
            packets.append(_BUNDLE)
        packets[-1] += element
    return packets


@cache
def _named(address: str, name: str) -> bytes:
    return b"".join(map(osc_types.write_string, (address, f",{POSE}", name)))


def _elements(bundle: bytes) -> Iterator[bytes]:
    end = len(_BUNDLE)
    while end < len(bundle):
        size, start = _SIZE.unpack_from(bundle, end)[0], end + 4
        end = start + size
        if size <= 0 or size % 4 or end > len(bundle):
            raise MalformedError("a bundle's sizes do not add up")
        yield bundle[start:end]
