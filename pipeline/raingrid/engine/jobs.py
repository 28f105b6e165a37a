"""A stage's independent jobs, run in parallel and cached from one build to the next.

Workers write their results straight into the stage's cache, a batch of jobs to a file, as
thousands of files are slow to make. A build that is killed keeps the batches that had finished.
"""

import dataclasses
import logging
import os
import re
import uuid
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xxhash
from pydantic import BaseModel

from raingrid.engine.logs import collected_warnings
from raingrid.engine.workers import check_workers, map_batches, worker_count
from raingrid.progress import track
from raingrid.storage.arrays import StoredArray
from raingrid.storage.cache_files import (
    CacheWriter,
    OnDisk,
    StoredSeries,
    decode,
    load_value,
    with_series_stored,
)
from raingrid.storage.digests import FileDigest, file_digest
from raingrid.storage.paths import remove

log = logging.getLogger(__name__)

Result = TypeVar("Result")
Job = tuple[Any, ...]
Encoded = tuple[bytes, Path]  # a job's result, and the cache file that holds its long arrays

_MOST_BATCH_BYTES = 2**25
_BATCHES_A_WORKER = 8  # so that workers finish together
_JOB_OVERHEAD_BYTES = 2**14  # the data that takes as long as a job with none
_PLAIN = (str, bytes, int, float, np.generic, type(None))


class CachedJobs:
    """The ``JobMap`` of one run of a stage. A job whose content is as before is not run again.

    A result may hold tables, arrays, plain values and raingrid's own dataclasses and named tuples.
    Mappings of series at its top level, and any ``LongArray``, stay on disk.
    """

    def __init__(
        self, directory: Path, file_digest: FileDigest, counts: Counter[str] | None = None
    ) -> None:
        self._directory, self._file_digest = directory, file_digest
        self.counts = Counter() if counts is None else counts  # such as files_read, files_reused

    def __call__(
        self, function: Callable[..., Result], jobs: Iterable[Job], what: str
    ) -> list[Result]:
        words = re.findall(r"\w+", what)
        folder = self._directory / "_".join(words)
        if folder.name in self.counts:
            raise ValueError(f"{what!r} already names other work, whose results would be lost")
        folder.mkdir(parents=True, exist_ok=True)
        name = f"{function.__module__}:{function.__qualname__}"
        settings: dict[int, str] = {}
        prints = [Fingerprint((name, job), self._file_digest, settings) for job in jobs]
        done = _earlier_results(folder, {each.digest for each in prints})
        due = {each.digest: each for each in prints if each.digest not in done}
        self.counts.update({folder.name: len(due), f"{words[0]}_reused": len(done)})
        if due and done:
            log.info("  %s: %d, with %d as before", what, len(due), len(done))
        if due:
            check_workers([folder, *{path: None for each in due.values() for path in each.paths}])
            done.update(track(_new_results(function, due.values(), folder), len(due), what))
        results = []
        for each in prints:
            result, warnings = decode(*done[each.digest], each.on_disk)
            results.append(result)
            for message in warnings:
                log.warning("%s", message)
        return results


class Fingerprint:
    """A job's key in the cache: a digest of its arguments, with each path's content.

    ``settings`` keeps the digests of settings that many jobs share, by their ``id``.
    """

    def __init__(
        self, value: Any, file_digest: FileDigest, settings: dict[int, str] | None = None
    ) -> None:
        self.value, self.paths, self.on_disk = value, list[Path](), OnDisk()
        self._array_bytes = 0
        self._file_digest, self._hash = file_digest, xxhash.xxh3_128()
        self._settings = {} if settings is None else settings
        self._add(value)
        self.digest = self._hash.hexdigest()

    @property
    def size_bytes(self) -> int:
        """How much data the job has, as a measure of its work."""
        files_bytes = sum(path.stat().st_size for path in self.paths)
        return _JOB_OVERHEAD_BYTES + self._array_bytes + files_bytes

    def _add(self, value: Any) -> None:
        if isinstance(value, _PLAIN):
            self._note(value)
        elif isinstance(value, StoredArray):
            self._note(value.digest)
            self._array_bytes += value.length * value.dtype.itemsize
            self.on_disk.arrays[value.digest] = value
        elif isinstance(value, Path):
            self._note((os.fspath(value), self._file_digest(value)))
            self.paths.append(value)
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            self._note((value.dtype.descr, value.shape))
            self._hash.update(value.tobytes())
            self._array_bytes += value.nbytes
        elif isinstance(value, StoredSeries):
            self._add_series(value)
        elif isinstance(value, BaseModel):
            self._add_settings(value)
        else:
            parts = _parts(value)
            self._note((type(value).__name__, len(parts)))
            for part in parts:
                self._add(part)

    def _add_series(self, records: StoredSeries) -> None:
        self._note(("series", len(records)))
        for station_id, series in records.unread.items():
            self._note((station_id, series.start.item(), series.step_min))
            self._add(series.rain_mm)
            self._add(series.status)
            if isinstance(series.rain_mm, StoredArray):
                self.on_disk.series[station_id, series.step_min] = series

    def _add_settings(self, table: BaseModel) -> None:
        if id(table) not in self._settings:
            own = Fingerprint((type(table).__name__, vars(table)), self._file_digest)
            self._settings[id(table)] = own.digest
            self.paths += own.paths
        self._note(self._settings[id(table)])

    def _note(self, value: Any) -> None:
        self._hash.update(f"{value!a},".encode())


def _parts(value: Any) -> list[Any]:
    if isinstance(value, list | tuple | np.ndarray):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, Mapping):
        return [part for item in value.items() for part in item]
    if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
        table = pd.DataFrame(value)
        rows = pd.util.hash_pandas_object(table).to_numpy()
        return [repr(list(table.dtypes.items())), repr(table.index.names), rows]
    raise TypeError(f"a job cannot hold a {type(value).__name__}")


def _earlier_results(folder: Path, wanted: Collection[str]) -> dict[str, Encoded]:
    """Files that are damaged, or mostly unwanted, are deleted, so the cache does not grow."""
    found: dict[str, Encoded] = {}
    for path in sorted(folder.iterdir()):
        results = load_value(path) if path.is_file() and file_digest(path) == path.name else {}
        useful = [key for key in results if key in wanted and key not in found]
        if useful and 3 * len(useful) >= len(results):
            found.update((key, (results[key], path)) for key in useful)
        else:
            remove(path)
    return found


def _new_results(
    function: Callable[..., Any], due: Collection[Fingerprint], folder: Path
) -> Iterator[tuple[str, Encoded]]:
    sizes_bytes = [each.size_bytes for each in due]
    batch_bytes = min(sum(sizes_bytes) / (_BATCHES_A_WORKER * worker_count()), _MOST_BATCH_BYTES)
    batches: list[dict[str, tuple[Job, OnDisk]]] = []
    room_bytes = 0.0
    for each, size_bytes in zip(due, sizes_bytes, strict=True):
        if room_bytes <= 0:
            batches.append({})
            room_bytes = batch_bytes
        batches[-1][each.digest] = each.value[1], each.on_disk
        room_bytes -= size_bytes
    for path in map_batches(partial(_run_batch, function, folder), batches, sum(sizes_bytes)):
        yield from ((key, (result, path)) for key, result in load_value(path).items())


def _run_batch(
    function: Callable[..., Any], folder: Path, jobs: Mapping[str, tuple[Job, OnDisk]]
) -> Path:
    """Runs on a worker. The cache file takes its name, its own digest, only when it is whole."""
    unfinished = folder / f"{uuid.uuid4().hex}.part"
    try:
        with unfinished.open("wb", buffering=2**20) as file:
            writer, results = CacheWriter(file), {}
            for key, (job, on_disk) in jobs.items():
                with collected_warnings(this_thread_only=True) as warnings:
                    result = function(*job)
                results[key] = writer.encode((with_series_stored(result), warnings), on_disk)
            writer.finish(results)
        return unfinished.replace(folder / file_digest(unfinished))
    finally:
        unfinished.unlink(missing_ok=True)
