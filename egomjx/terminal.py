"""Printing text that came from a user's files."""

import unicodedata
from typing import TextIO


def printable(text: str, stream: TextIO | None = None) -> str:
    """With line breaks, terminal escapes and any letters that the stream cannot encode spelled out, as Python would."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    text = "".join(letter if _harmless(letter) else ascii(letter)[1:-1] for letter in text)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _harmless(letter: str) -> bool:
    return letter.isprintable() or unicodedata.category(letter) == "Zs"  # Spaces of other widths are common in names.


def say(line: str, stream: TextIO) -> None:
    """Prints one line as it is spelled, whatever it holds."""
    print(printable(line, stream), file=stream, flush=True)
