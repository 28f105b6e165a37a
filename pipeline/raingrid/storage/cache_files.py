"""Cache files: each holds one value, whose long arrays stay on disk until they are asked for.

A cache file is its long arrays end to end, then the value, then the value's offset. The value is
a pickle that may name only arrays, tables and raingrid's own plain records, so a cache that came
with someone else's build cannot run code.

An array that is on disk already is never copied. A job's result refers to the arrays of its own
arguments by digest, and ``save_value`` links the files that it needs into a folder beside its own.
"""

import dataclasses
import io
import json
import os
import pickle
import shutil
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from raingrid.gauges.records import Series
from raingrid.storage.arrays import (
    LongArray,
    StoredArray,
    array_digest,
    compress,
    decompress,
    store,
)
from raingrid.storage.paths import PARTS, link_or_copy

_OFFSET_BYTES = 8
_TEXT = {b"was": b"text"}  # marks a column that is not to come back as a categorical


@dataclass(frozen=True, eq=False, repr=False)
class StoredSeries(Mapping[str, Series]):
    """Series by gauge, read one at a time, so that no process need hold every record."""

    unread: dict[str, Series]  # with a StoredArray in the place of each array, once saved

    @classmethod
    def joined(cls, parts: Iterable[Mapping[str, Series]]) -> "StoredSeries":
        """All the gauges of several mappings, without reading any."""
        unread: dict[str, Series] = {}
        for part in parts:
            unread.update(part.unread if isinstance(part, StoredSeries) else part)
        return cls(unread)

    def __getitem__(self, station_id: str) -> Series:
        series = self.unread[station_id]
        arrays = np.asarray(series.rain_mm), np.asarray(series.status)
        return Series(series.start, series.step_min, *arrays)

    def __contains__(self, station_id: object) -> bool:
        return station_id in self.unread

    def __iter__(self) -> Iterator[str]:
        return iter(self.unread)

    def __len__(self) -> int:
        return len(self.unread)

    def only(self, station_ids: Iterable[str]) -> "StoredSeries":
        held = sorted(key for key in station_ids if key in self.unread)
        return StoredSeries({key: self.unread[key] for key in held})

    def span(self, station_id: str) -> tuple[np.datetime64, int, int]:
        """A series' start, its step in minutes and its number of steps, without reading it."""
        series = self.unread[station_id]
        return series.start, series.step_min, len(series.rain_mm)


@dataclass
class OnDisk:
    """What a job's arguments have on disk, which its result can refer to or be a patch of."""

    arrays: dict[str, StoredArray] = field(default_factory=dict)  # by digest
    series: dict[tuple[str, int], Series] = field(default_factory=dict)  # by gauge and step


def with_series_stored(value: Any) -> Any:
    """A dict, dataclass or named tuple, with each mapping of series in it as ``StoredSeries``."""

    def marked(item: Any) -> Any:
        if isinstance(item, StoredSeries) or not isinstance(item, Mapping):
            return item
        if parts := getattr(item, "maps", None):  # a ChainMap need not be read at once
            return StoredSeries.joined(reversed(parts))
        is_series = isinstance(next(iter(item.values()), None), Series)
        return StoredSeries(dict(item)) if is_series else item

    if isinstance(value, dict):
        return {key: marked(item) for key, item in value.items()}
    if hasattr(value, "_make"):
        return value._make(map(marked, value))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = [each.name for each in dataclasses.fields(value)]
        return dataclasses.replace(value, **{name: marked(getattr(value, name)) for name in names})
    return value


class CacheWriter:
    """Writes long arrays as they come, so that only the small parts of a value are held."""

    def __init__(self, file: IO[bytes], parts: Path | None = None) -> None:
        self.file, self.parts = file, parts
        self._linked: dict[str, int] = {}

    def encode(self, value: Any, on_disk: OnDisk | None = None) -> bytes:
        """Write the value's long arrays, and give the rest of it, for ``decode``."""
        encoded = io.BytesIO()
        _Pickler(encoded, self, on_disk or OnDisk()).dump(value)
        return compress(encoded.getvalue())

    def finish(self, value: Any) -> None:
        encoded, offset = self.encode(value), self.file.tell()
        self.file.writelines([encoded, offset.to_bytes(_OFFSET_BYTES, "little")])

    def link(self, path: str) -> int:
        """The number of the part that is a link to another cache file."""
        assert self.parts
        if path not in self._linked:
            self._linked[path] = len(self._linked)
            link_or_copy(Path(path), self.parts / str(self._linked[path]))
        return self._linked[path]


def save_value(value: Any, path: Path) -> None:
    shutil.rmtree(f"{path}{PARTS}", ignore_errors=True)
    with Path(path).open("wb", buffering=2**20) as file:
        CacheWriter(file, Path(f"{path}{PARTS}")).finish(value)


def load_value(path: Path) -> Any:
    with Path(path).open("rb") as file:
        end = file.seek(-_OFFSET_BYTES, os.SEEK_END)
        start = file.seek(int.from_bytes(file.read(), "little"))
        return decode(file.read(end - start), path, OnDisk())


def decode(encoded: bytes, path: Path, on_disk: OnDisk) -> Any:
    """A value that was encoded for the cache file which is now at this path."""
    return _Unpickler(io.BytesIO(decompress(encoded)), os.fspath(path), on_disk).load()


def write_arrow(frame: pd.DataFrame, sink: Any, compression: str | None = None) -> None:
    table = pa.Table.from_pandas(frame, nthreads=1)
    for place, column in enumerate(table.schema):
        if pa.types.is_large_string(column.type):  # such as a gauge's id, which is much repeated
            coded = table[place].combine_chunks().dictionary_encode()
            table = table.set_column(
                place, pa.field(column.name, coded.type, metadata=_TEXT), coded
            )
    options = pa.ipc.IpcWriteOptions(compression=compression, use_threads=False)
    with pa.ipc.new_file(sink, table.schema, options=options) as writer:
        writer.write_table(table)


def from_arrow(source: bytes | IO[bytes]) -> pd.DataFrame:
    file = pa.BufferReader(source) if isinstance(source, bytes) else source
    table = pa.ipc.open_file(file, options=pa.ipc.IpcReadOptions(use_threads=False)).read_all()
    for place, column in enumerate(table.schema):
        if column.metadata == _TEXT:
            table = table.set_column(place, column.name, table[place].cast(pa.large_string()))
    return table.to_pandas(use_threads=False)


def _to_arrow(frame: pd.DataFrame) -> bytes:
    sink = io.BytesIO()
    write_arrow(frame, sink)
    return sink.getvalue()


def _array(content: bytes, dtype: np.dtype, shape: tuple[int, ...]) -> Any:
    return np.frombuffer(content, dtype).reshape(shape).copy()[()]


def _column(content: bytes, name: Any) -> pd.Series:
    return from_arrow(content).iloc[:, 0].rename(name)


def _stored_series(rows: list[tuple[Any, ...]]) -> StoredSeries:
    return StoredSeries(
        {key: Series(np.datetime64(start_min, "m"), *rest) for key, start_min, *rest in rows}
    )


def _stored_array(path: str, part: int | None, *fields: Any) -> StoredArray:
    return StoredArray(path if part is None else f"{path}{PARTS}/{part:d}", *fields)


def _argument_array(on_disk: OnDisk, digest: str) -> StoredArray:
    return on_disk.arrays[digest]


@cache
def _dtype(description: str) -> np.dtype:
    fields = json.loads(description)
    dtype = np.dtype(fields if isinstance(fields, str) else list(map(tuple, fields)))
    if dtype.hasobject:
        raise pickle.UnpicklingError("a cache file cannot hold an array of objects")
    return dtype


@cache
def _description(dtype: np.dtype) -> str:
    return json.dumps(dtype.descr if dtype.names else dtype.str)


@cache
def _special_base(kind: type) -> type | None:
    """Which of the types that ``_Pickler`` stores in its own way this is, if any."""
    arrays = LongArray, StoredArray, StoredSeries, np.ndarray, np.generic, np.dtype
    bases = *arrays, pd.DataFrame, pd.Series
    return next((base for base in bases if issubclass(kind, base)), None)


class _Pickler(pickle.Pickler):
    def __init__(self, file: IO[bytes], writer: CacheWriter, on_disk: OnDisk) -> None:
        super().__init__(file, protocol=5)
        self._writer, self._on_disk = writer, on_disk
        self.fast = True  # equal values give equal bytes, whichever objects they share

    def reducer_override(self, value: Any) -> Any:
        own: type = type(value)
        kind = _special_base(own)
        if kind is None:  # most values, and so first
            return NotImplemented
        if kind in (LongArray, StoredArray):
            return self._reduced(self._stored(value))
        if kind is StoredSeries:
            return _stored_series, ([self._row(*item) for item in value.unread.items()],)
        if kind is np.dtype:
            return _dtype, (_description(value),)
        if kind is pd.DataFrame:
            return from_arrow, (_to_arrow(value),)
        if kind is pd.Series:
            return _column, (_to_arrow(value.to_frame("values")), value.name)
        return _array, (value.tobytes(), value.dtype, value.shape)

    def _row(self, station_id: str, series: Series) -> tuple[Any, ...]:
        start_min, step_min, earlier = _start_min(series), int(series.step_min), None
        if before := self._on_disk.series.get((station_id, step_min)):
            earlier = before.rain_mm, (start_min - _start_min(before)) // step_min
        arrays = self._stored(series.rain_mm, earlier), self._stored(series.status)
        return station_id, start_min, step_min, *arrays

    def _stored(self, array: Any, earlier: Any = None) -> StoredArray:
        """The array as it is on disk, written now unless this file can refer to it."""
        if isinstance(array, StoredArray):
            is_linkable = self._writer.parts and isinstance(array.file, str)
            if array.file == "" or is_linkable or array.digest in self._on_disk.arrays:
                return array
        values = np.asarray(array)
        digest = array_digest(values)
        if digest in self._on_disk.arrays:
            return self._on_disk.arrays[digest]
        return store(values, digest, self._writer.file, "", earlier)  # "" is this file

    def _reduced(self, array: StoredArray) -> tuple[Any, ...]:
        if array.digest in self._on_disk.arrays:
            return _argument_array, (array.digest,)
        part = self._writer.link(str(array.file)) if array.file else None
        return _stored_array, (part, *array.fields())


def _start_min(series: Series) -> int:
    return int(series.start.astype("M8[m]").view(np.int64))


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: IO[bytes], path: str, on_disk: OnDisk) -> None:
        super().__init__(file)
        self._bound = {
            _stored_array: partial(_stored_array, path),
            _argument_array: partial(_argument_array, on_disk),
        }

    def find_class(self, module: str, name: str) -> Any:
        found = _allowed(module, name)
        return self._bound.get(found, found)


@cache
def _allowed(module: str, name: str) -> Any:
    if module.startswith("raingrid.") and "__main__" not in module and "." not in name:
        found = getattr(import_module(module), name)
        makers = _array, _column, _dtype, _stored_series, _stored_array, _argument_array, from_arrow
        if found in makers or _is_record(found):
            return found
    raise pickle.UnpicklingError(f"a cache file cannot hold a {module}.{name}")


def _is_record(kind: Any) -> bool:
    is_plain = isinstance(kind, type) and kind is not StoredArray
    return is_plain and (dataclasses.is_dataclass(kind) or issubclass(kind, tuple | Enum))
