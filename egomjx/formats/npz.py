"""NumPy's `.npz` and `.npy` files. `np.load` would believe a header that claims more than is there."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from tokenize import TokenError
from typing import IO, NamedTuple

import numpy as np

from egomjx.errors import InputError
from egomjx.formats import packed
from egomjx.formats.channels import EXPORT_AGAIN, UNPACKING_ERRORS

MAX_ARRAY_BYTES = 2**30  # Of one array, as doubles.
NPY_MAGIC = b"\x93NUMPY"

_LONGEST_HEADER = 10_000  # Bytes, as NumPy's own limit.


class _Header(NamedTuple):
    shape: tuple[int, ...]
    fortran: bool
    dtype: np.dtype
    length: int


class Arrays:
    """Reads only the arrays that are asked for, and unpickles nothing. An `.npy` file's one array has no name."""

    def __init__(self, content: bytes | IO[bytes], source: str) -> None:
        self.source, self._stream = source, io.BytesIO(content) if isinstance(content, bytes) else content
        self._archive: zipfile.ZipFile | None = None
        if self._stream.read(len(NPY_MAGIC)) == NPY_MAGIC:
            self._members = {"": zipfile.ZipInfo()}
            self._members[""].file_size = self._stream.seek(0, io.SEEK_END)
        else:
            try:
                self._archive = zipfile.ZipFile(self._stream)
            except UNPACKING_ERRORS:
                raise InputError(source, "it is cut short, or not a NumPy .npz file", EXPORT_AGAIN) from None
            self._members = {info.filename.removesuffix(".npy"): info for info in self._archive.infolist()}
        self.names = list(self._members)

    def shape(self, name: str) -> tuple[int, ...] | None:
        """None if the array is pickled, or not numbers."""
        header = self._header(name)
        return header.shape if header.dtype.kind in "fiub" else None

    def read(self, name: str) -> np.ndarray:
        """As doubles."""
        shape, fortran, dtype, length = self._header(name)
        if dtype.kind not in "fiub":
            raise InputError(self.source, f"its {name!r} is pickled, or not numbers", "Save it as an array of floats.")
        with self._opened(name) as stream, np.errstate(all="ignore"):
            stored = self._members[name].file_size
            if (stored - length) // dtype.itemsize * max(dtype.itemsize, 8) > MAX_ARRAY_BYTES:
                raise InputError(
                    self.source, f"its {name!r} unpacks to more than 1 GiB", "Split it into shorter clips."
                )
            if math.prod(shape) * dtype.itemsize != stored - length:
                raise ValueError
            stream.read(length)
            values = np.frombuffer(stream.read(stored - length), dtype)
            return values.reshape(shape, order="F" if fortran else "C").astype(float)

    def _header(self, name: str) -> _Header:
        npy = np.lib.format
        with self._opened(name) as stream, warnings.catch_warnings(action="ignore"):
            start = io.BytesIO(stream.read(_LONGEST_HEADER))
            read_header = npy.read_array_header_1_0 if npy.read_magic(start) == (1, 0) else npy.read_array_header_2_0
            shape, fortran, dtype = read_header(start)
            if min(shape, default=0) < 0:
                raise ValueError
            return _Header(shape, fortran, dtype, start.tell())

    @contextmanager
    def _opened(self, name: str) -> Iterator[IO[bytes]]:
        try:
            # NumPy writes no other method, and zipfile unpacks the others with no bound on memory.
            if self._members[name].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError
            self._stream.seek(0)
            with self._archive.open(self._members[name]) if self._archive else nullcontext(self._stream) as stream:
                yield stream
        except (*UNPACKING_ERRORS, SyntaxError, TokenError, TypeError):
            raise InputError(self.source, f"its {repr(name) if name else 'array'} is damaged", EXPORT_AGAIN) from None


@contextmanager
def opened(path: Path) -> Iterator[Arrays]:
    """A file's arrays, which stay on the disk until they are read."""
    with io.BytesIO(packed.read_bytes(path)) if packed.is_packed(path) else path.open("rb") as stream:
        yield Arrays(stream, str(path))
