"""Text as it is really saved: with or without a byte-order mark, in any common encoding, with any line ending."""

import codecs
import io
import os
import re
from collections.abc import Iterator
from pathlib import Path

from egomjx.errors import InputError
from egomjx.formats import packed

LONGEST_LINE = 1 << 20  # Characters, in `read_lines`.

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it goes first.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 4096  # Bytes or characters: enough to tell an encoding, or text from binary.
_PADDING = "\0\x1a"  # A crash leaves zeros at the end of a log, and DOS ends a file with Ctrl-Z.
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")


def read_text(path: Path) -> str:
    """The text of a user's file, which may be packed. See `decode`."""
    return decode(packed.read_bytes(path), path)


def decode(content: bytes, source: str | Path) -> str:
    """Text with no byte-order mark, whose lines end in `\\n`. `source` names it in errors."""
    characters = content.removeprefix(codecs.BOM_UTF8).decode(_encoding(content), errors="replace")
    text = _tidy(characters).rstrip(_PADDING)
    _check(text, source)
    return text


def read_lines(path: Path) -> Iterator[str]:
    """A file's lines with their `\\n`, in constant memory. The encoding is judged from the file's beginning."""
    if not (os.access(path, os.R_OK) and path.is_file() and packed.size(path) > LONGEST_LINE):
        yield from io.StringIO(read_text(path))
        return
    with packed.opened(path) as raw:
        start = raw.read(LONGEST_LINE)
        decode(start, path)  # Refuses what is not text.
        raw.seek(len(codecs.BOM_UTF8) if start.startswith(codecs.BOM_UTF8) else 0)
        with io.TextIOWrapper(raw, _encoding(start), errors="replace") as stream:
            while line := stream.readline(LONGEST_LINE):
                if line[-1] != "\n" and len(line) == LONGEST_LINE and line.strip(_PADDING):
                    cause = f"it has a line of more than {LONGEST_LINE:,} characters"
                    raise InputError(path, cause, "Export it with one record a line.")
                yield line.rstrip(_PADDING)


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, from the mark or else from where the zero bytes of plain letters and digits fall."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    sample = start[:_SAMPLE].rstrip(b"\0")
    zeros = tuple(2 * sample[offset::4].count(0) > len(sample[offset::4]) for offset in range(4))
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }
    return patterns.get(zeros)


def _encoding(content: bytes) -> str:
    if wide := _wide_encoding(content):
        return wide
    # A code page cannot be told from its bytes. All agree on digits and keywords, so a wrong one only misspells
    # names, and different names stay different.
    for encoding in ("utf-8", "cp1252"):
        try:
            codecs.getincrementaldecoder(encoding)().decode(content)  # Incremental: the last character may be cut.
        except UnicodeDecodeError:
            continue
        return encoding
    return "latin-1"


def _tidy(text: str) -> str:
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n")
    return text.replace("\r", "\n").replace("\u2028", "\n").replace("\u2029", "\n")


def _check(text: str, source: str | Path) -> None:
    if not text or text.isspace():
        raise InputError(source, "the file is blank", "Export or copy it again.")
    sample = text[:_SAMPLE]
    if 100 * len(_CONTROL.findall(sample)) > len(sample):
        raise InputError(source, "it holds binary data, not text", "Check that it is the right file, and unpacked.")
