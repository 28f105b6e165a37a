"""Each cell's annual maxima and totals, by the same rules as a gauge's.

The work is split into jobs of one rainfall year and one tile of cells. A job names only the files
that it reads, so a new file leaves the other years' results in the cache.
"""

import json
import math
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from raingrid.config.period import Period
from raingrid.gauges import windows
from raingrid.gauges.records import Series
from raingrid.hydrology.durations import DAY_MIN
from raingrid.parallel import JobMap
from raingrid.readers.gridded.cells import Cells
from raingrid.readers.gridded.record import HELD_VALUES, Record
from raingrid.storage.arrays import LongArray

_DURATIONS_MIN = (15, 60, 180, 360, *(days * DAY_MIN for days in (1, 2, 6, 10, 25)))
_WIDEST_TILE = 512
_MOST_SPILLED_VALUES = 2e9


@dataclass(frozen=True)
class CellYear:
    """One rainfall year of one tile."""

    year: int
    place: tuple[slice, slice]  # of the tile among all the cells
    depths_mm: np.ndarray  # (durations + 1, rows, columns): the maxima, then the year's total


def durations_of(record: Record) -> list[float]:
    return [each for each in _DURATIONS_MIN if each % record.step_min == 0]


def cell_years(
    record: Record,
    sources: Mapping[str, Path],
    cells: Cells,
    period: Period,
    completeness: float,
    map_jobs: JobMap,
) -> Iterator[CellYear]:
    """Every year that the record touches. NaN stands for a value that is too incomplete."""
    edges = _year_edges(record, period)
    year_steps = 366 * int(DAY_MIN) // record.step_min
    # Years that are compressed together are read together.
    chunk_steps = max(header.chunk_steps for header in record.headers)
    years_a_job, first = max(round(chunk_steps / year_steps), 1), min(edges, default=0)
    groups = [list(own) for _, own in groupby(edges, lambda year: (year - first) // years_a_job)]
    most_cells = min(HELD_VALUES / chunk_steps, _MOST_SPILLED_VALUES / year_steps)
    tiles = list(cells.tiles(min(max(math.isqrt(int(most_cells)), 2), _WIDEST_TILE)))
    # One step more at the start, from which a running total is differenced.
    before, after = bool(record.reading.running_total), int(_DURATIONS_MIN[-1]) // record.step_min
    spans = [
        range(edges[own[0]][0] - before, max(edges[own[-1]][3], edges[own[-1]][2] + after - 1))
        for own in groups
    ]
    jobs, labels = [], []
    for years, steps, part in zip(groups, spans, record.split(spans), strict=True):
        if part.headers:
            own_edges = np.array([edges[year] for year in years]) - steps.start
            content = _content(record, part, sources, steps)
            for place, tile in tiles:
                jobs.append(
                    (part, tile, steps.start, steps.stop, own_edges, completeness, *content)
                )
                labels.append((years, place, tile.shape))
    results = map_jobs(_reduce, jobs, "years reduced")
    for (years, place, shape), (stored,) in zip(labels, results, strict=True):
        by_year = np.asarray(stored).reshape(len(years), -1, *shape)
        yield from (CellYear(y, place, each) for y, each in zip(years, by_year, strict=True))


def _year_edges(record: Record, period: Period) -> dict[int, list[int]]:
    """For each year, the steps at which it starts, its season starts and ends, and it ends."""
    steps = record.all_steps()
    first, last = (int(record.label(int(step))[:4]) for step in steps[[0, -1]])
    season, (earliest, latest) = period.months_of_year, period.year_range
    months = period.start_month + np.array([0, season.start, season.stop, 12])
    edges = {
        year: [record.step_at(year, month) for month in months.tolist()]
        for year in range(first - 1, last + 1)
        if earliest <= year <= latest
    }
    return {year: own for year, own in edges.items() if own[3] > steps[0] and own[0] <= steps[-1]}


def _content(whole: Record, part: Record, sources: Mapping[str, Path], steps: range) -> list[Any]:
    """What decides a job's result, for the cache: its files, or its chunks of a lone Zarr store."""
    files = list(dict.fromkeys(sources[header.name] for header in part.headers))
    header = whole.headers[0]
    array = files[0] / header.variable
    if len(whole.headers) > 1 or not array.is_dir():
        return files
    names = [name for name in ("zarr.json", ".zarray", ".zattrs") if (array / name).exists()]
    metadata = dict(ChainMap(*(json.loads((array / name).read_bytes()) for name in names)))
    own, (length, *others) = whole.steps_of(header), metadata.pop("shape")
    if length != len(own) or length in others:  # time may not be the first axis
        return files
    chunks = metadata.get("chunks") or metadata["chunk_grid"]["configuration"]["chunk_shape"]
    wanted = np.flatnonzero((own >= steps.start) & (own < steps.stop))
    numbers = set(map(str, np.unique(wanted // chunks[0]).tolist()))

    def number(path: Path) -> str:
        """Along time, from a key such as 12.0.0 or c/12/0/0."""
        return path.relative_to(array).as_posix().replace(".", "/").removeprefix("c/").split("/")[0]

    stored = sorted(path for path in array.rglob("*") if number(path) in numbers and path.is_file())
    return [json.dumps(metadata, sort_keys=True), wanted, own[wanted], *stored]


def _reduce(
    record: Record,
    cells: Cells,
    first_step: int,
    end_step: int,
    edges: np.ndarray,
    completeness: float,
    *_content: Any,
) -> tuple[LongArray]:
    """Run on a worker, which reads the files itself."""
    durations_min = durations_of(record)
    found = np.empty((len(edges), len(durations_min) + 1, math.prod(cells.shape)), np.float32)
    done = 0
    for rain_mm in record.series(cells, range(first_step, end_step)):
        own = slice(done, done := done + len(rain_mm))
        found[:, :-1, own] = _maxima(rain_mm, record.step_min, durations_min, edges, completeness)
        for row, (start, *_, end) in enumerate(edges):
            share = _present_share(rain_mm[:, start:end])
            total_mm = np.fmax(rain_mm[:, start:end], 0).sum(axis=1)
            found[row, -1, own] = total_mm / np.where(share >= completeness, share, np.nan)
    return (LongArray(found.ravel()),)


def _maxima(
    rain_mm: np.ndarray,
    step_min: int,
    durations_min: Sequence[float],
    edges: np.ndarray,
    completeness: float,
) -> np.ndarray:
    """Of shape (years, durations, cells), from the cells' series laid end to end as one gauge's."""
    cells, steps = rain_mm.shape
    starts, ends = (np.add.outer(edges[:, n], steps * np.arange(cells)).ravel() for n in (1, 2))
    series = Series(np.datetime64(0, "m"), step_min, rain_mm.ravel(), np.empty(0, np.uint8))
    peaks = windows.peaks_between(series, durations_min, starts, ends)
    present = np.concatenate([_present_share(rain_mm[:, start:end]) for _, start, end, _ in edges])
    usable = peaks.whole_share >= windows.least_window_share(completeness)
    usable &= (present >= completeness)[:, np.newaxis]
    # Gaps can hide a storm from the longer windows, which held at least as much.
    depths_mm = np.where(usable, np.fmax.accumulate(peaks.depth_mm, axis=1), np.nan)
    return depths_mm.reshape(len(edges), cells, -1).transpose(0, 2, 1)


def _present_share(rain_mm: np.ndarray) -> np.ndarray:
    return (rain_mm.shape[1] - np.isnan(rain_mm).sum(axis=1)) / rain_mm.shape[1]
