"""Long arrays kept on disk, compressed, until ``numpy.asarray`` asks for them.

The job cache, the files that pass between stages and the readers' spill files all hold arrays in
this one form. A gauge's record is stored whole once; each later version of it, as screened or
infilled, is stored as the few values that differ.
"""

import os
import tempfile
import threading
from dataclasses import dataclass
from enum import IntEnum
from typing import IO, Any

import numpy as np
import pyarrow as pa
import xxhash

from raingrid.errors import writing

_ZSTD = pa.Codec("zstd", compression_level=1)
_LEAST_COMPRESSED_BYTES = 2**15
_TEN = np.float32(10)
_LEAST_WET_SHARE = 0.1  # a drier record, such as a sub-daily one, is smaller by zstd and as quick
_MOST_PATCHED_SHARE = 0.125


class Encoding(IntEnum):
    ZSTD = 0
    TENTHS = 1  # 16-bit whole tenths, with -1 for NaN: several times quicker than zstd
    PATCH = 2  # the places and values that differ from another array's
    ZEROS = 3  # nothing is stored


@dataclass(frozen=True, slots=True)
class LongArray:
    """Marks a one-dimensional array in a job's result, to come back as a ``StoredArray``."""

    values: np.ndarray

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return self.values


@dataclass(slots=True, eq=False)
class StoredArray:
    """A one-dimensional array on disk. ``numpy.asarray`` and indexing read it afresh."""

    file: "str | Spill"
    offset: int
    size_bytes: int
    encoding: int
    dtype: np.dtype
    length: int
    digest: str  # of the values, however they are encoded
    base: "StoredArray | None" = None  # what a patch applies to
    shift: int = 0  # the place in the base of this array's first value

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, key: Any) -> np.ndarray:
        return np.asarray(self)[key]

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        if self.encoding == Encoding.ZEROS:
            return np.zeros(self.length, self.dtype)
        content = self.content()
        if self.base is not None:
            values = _shifted(self.base.__array__(), self.shift, self.length)
            count = len(content) // (4 + self.dtype.itemsize)
            places = np.frombuffer(content, np.int32, count)
            values[places] = np.frombuffer(content, self.dtype, count, 4 * count)
            return values
        if self.encoding == Encoding.TENTHS:
            return _from_tenths(np.frombuffer(content, np.int16))
        return np.frombuffer(
            _ZSTD.decompress(content, self.length * self.dtype.itemsize), self.dtype
        )

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self.file, Spill):  # which no other process can read
            return LongArray, (np.asarray(self),)
        return StoredArray, (self.file, *self.fields())

    def fields(self) -> tuple[Any, ...]:
        """All but the file."""
        place = self.offset, self.size_bytes, self.encoding
        return *place, self.dtype, self.length, self.digest, self.base, self.shift

    def content(self) -> bytes:
        """The encoded bytes."""
        if not self.size_bytes:
            return b""
        if isinstance(self.file, Spill):
            return self.file.read(self.offset, self.size_bytes)
        with open(self.file, "rb", buffering=0) as file:  # noqa: PTH123
            file.seek(self.offset)
            content = file.read(self.size_bytes)
        if len(content) != self.size_bytes:
            raise EOFError(f"{self.file} is cut short")
        return content


class Spill:
    """Bounds a reader's memory: arrays past the first ``held_bytes`` go to a temporary file."""

    def __init__(self, held_bytes: int) -> None:
        self._room_bytes = held_bytes
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()

    def __del__(self) -> None:
        if self._file:
            self._file.close()

    def keep(self, values: Any) -> Any:
        """The array itself, or a ``StoredArray`` of it."""
        if not isinstance(values, np.ndarray):
            return values
        self._room_bytes -= values.nbytes
        if self._room_bytes >= 0:
            return values
        with self._lock, writing(tempfile.gettempdir()):
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            self._file.seek(0, os.SEEK_END)
            return store(values, array_digest(values), self._file, self)

    def read(self, offset: int, size_bytes: int) -> bytes:
        assert self._file
        with self._lock:
            self._file.seek(offset)
            return self._file.read(size_bytes)


def array_digest(values: np.ndarray) -> str:
    digest = xxhash.xxh3_128(values.dtype.str.encode())
    digest.update(_bytes_of(values))
    return digest.hexdigest()


def store(
    values: np.ndarray,
    digest: str,
    file: IO[bytes],
    name: str | Spill,
    earlier: tuple[StoredArray, int] | None = None,
) -> StoredArray:
    """Write an array at the file's position, in whichever lossless encoding suits it.

    ``earlier`` is an array that it may differ little from, and the place there of its first value.
    """
    base: tuple[Any, ...] = ()
    content: bytes | None
    if values.dtype == np.uint8 and not values.any():
        encoding, content = Encoding.ZEROS, b""
    elif earlier and (content := _patch(values, *earlier)) is not None:
        encoding, base = Encoding.PATCH, earlier
    elif (content := _tenths(values)) is not None:
        encoding = Encoding.TENTHS
    else:
        encoding, content = Encoding.ZSTD, _ZSTD.compress(_bytes_of(values), asbytes=True)
    offset = file.tell()
    file.write(content)
    place = offset, len(content), encoding.value
    return StoredArray(name, *place, values.dtype, len(values), digest, *base)


def compress(content: bytes) -> bytes:
    """The content after its size, or after 0 if it is too short to be worth compressing."""
    if len(content) < _LEAST_COMPRESSED_BYTES:
        return bytes(8) + content
    return len(content).to_bytes(8, "little") + _ZSTD.compress(content, asbytes=True)


def decompress(content: bytes) -> bytes:
    size_bytes, packed = int.from_bytes(content[:8], "little"), memoryview(content)[8:]
    return _ZSTD.decompress(packed, size_bytes, asbytes=True) if size_bytes else bytes(packed)


def _bytes_of(values: np.ndarray) -> memoryview:
    return np.ascontiguousarray(values).view(np.uint8).data


def _tenths(values: np.ndarray) -> bytes | None:
    """None unless every value is NaN or a whole number of tenths, as most daily rain is."""
    if values.dtype != np.float32:
        return None
    bits = values.view(np.uint32)
    if np.count_nonzero(bits) <= _LEAST_WET_SHARE * len(values):
        return None
    with np.errstate(invalid="ignore", over="ignore"):
        tenths = np.fmax(np.rint(values * _TEN), -1).astype(np.int16)
    return tenths.tobytes() if (_from_tenths(tenths).view(np.uint32) == bits).all() else None


def _from_tenths(tenths: np.ndarray) -> np.ndarray:
    values = tenths.astype(np.float32)
    values /= _TEN
    values[tenths < 0] = np.nan
    return values


def _patch(values: np.ndarray, base: StoredArray, shift: int) -> bytes | None:
    """None if too many values differ. Bits are compared, since NaN does not equal itself."""
    if values.dtype != np.float32 or base.dtype != np.float32:
        return None
    before = _shifted(np.asarray(base), shift, len(values))
    places = np.flatnonzero(values.view(np.uint32) != before.view(np.uint32))
    if len(places) > _MOST_PATCHED_SHARE * len(values):
        return None
    return places.astype(np.int32).tobytes() + values[places].tobytes()


def _shifted(base: np.ndarray, shift: int, length: int) -> np.ndarray:
    """``base[shift : shift + length]``, with NaN beyond its ends."""
    if shift >= 0 and shift + length <= len(base):
        return base[shift : shift + length]
    values = np.full(length, np.nan, base.dtype)
    first, end = max(shift, 0), min(shift + length, len(base))
    if first < end:
        values[first - shift : end - shift] = base[first:end]
    return values
