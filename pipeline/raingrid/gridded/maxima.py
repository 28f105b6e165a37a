"""Each cell's annual maxima and totals, by the same rules as a gauge's.

The work is split into jobs of one rainfall year and one tile of cells. A job names only the files
that it reads, so a new file leaves the other years' results in the cache.
"""

import json
import math
from collections import ChainMap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from raingrid.compiled import compiled
from raingrid.config.period import Period
from raingrid.gauges import windows
from raingrid.hydrology.durations import DAY_MIN
from raingrid.parallel import JobMap
from raingrid.readers.gridded.cells import Cells
from raingrid.readers.gridded.record import HELD_VALUES, Record
from raingrid.storage.arrays import LongArray

_DURATIONS_MIN = (15, 60, 180, 360, *(days * DAY_MIN for days in (1, 2, 6, 10, 25)))
_WIDEST_TILE = 1024  # a file's maps are often compressed whole, and decoded again for each tile
_SAMPLE_EVERY = 97  # cells, for the seasonal cycle
_MOST_SPILLED_VALUES = 2e9


@dataclass(frozen=True)
class CellYear:
    """One rainfall year of one tile."""

    year: int
    place: tuple[slice, slice]  # of the tile among all the cells
    depths_mm: np.ndarray  # (durations + 1, rows, columns): the maxima, then the year's total
    monthly_mm: np.ndarray  # roughly, a step's mean rain in each twelfth of the year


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
    for (years, place, shape), (stored, monthly_mm) in zip(labels, results, strict=True):
        depths_mm = np.asarray(stored).reshape(len(years), -1, *shape)
        for row, year in enumerate(years):
            yield CellYear(year, place, depths_mm[row], monthly_mm[row])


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
) -> tuple[LongArray, np.ndarray]:
    """Run on a worker, which reads the files itself."""
    durations_min = durations_of(record)
    found = np.empty((len(edges), len(durations_min) + 1, math.prod(cells.shape)), np.float32)
    done, sampled_mm = 0, []
    for rain_mm in record.series(cells, range(first_step, end_step)):
        own = slice(done, done := done + rain_mm.shape[1])
        is_missing = np.isnan(rain_mm)
        for row, (start, season_start, season_end, end) in enumerate(edges):
            maxima_mm = _maxima(rain_mm, record, season_start, season_end, completeness)
            present = _present_share(is_missing[season_start:season_end])
            found[row, :-1, own] = np.where(present >= completeness, maxima_mm, np.nan)
            present = _present_share(is_missing[start:end])
            total_mm = np.fmax(rain_mm[start:end], 0).sum(axis=0)
            found[row, -1, own] = total_mm / np.where(present >= completeness, present, np.nan)
        sampled_mm.append(rain_mm[:, ::_SAMPLE_EVERY].copy())
    by_step = pd.DataFrame(np.hstack(sampled_mm)).mean(axis=1)
    twelfths = (np.linspace(start, end, 13).astype(int) for start, *_, end in edges)
    monthly_mm = [[by_step.iloc[a:b].mean() for a, b in pairwise(own)] for own in twelfths]
    return LongArray(found.ravel()), np.array(monthly_mm)


def _present_share(is_missing: np.ndarray) -> np.ndarray:
    return (len(is_missing) - is_missing.sum(axis=0, dtype=np.int32)) / len(is_missing)


def _maxima(
    rain_mm: np.ndarray, record: Record, start: int, end: int, completeness: float
) -> np.ndarray:
    """Of shape (durations, cells), from the windows that start between two steps."""
    lengths = np.array(durations_of(record), np.int64) // record.step_min
    best_mm, counts = np.zeros((2, len(lengths), rain_mm.shape[1]))
    allowed = windows.allowed_gaps(lengths, record.step_min)
    for row, length in enumerate(lengths):
        working = np.zeros((2, rain_mm.shape[1]))
        steps = rain_mm[start : end + length - 1]
        _slide(steps, length, allowed[row], *working, best_mm[row], counts[row])
    usable = counts / (end - start) >= windows.least_window_share(completeness)
    # Gaps can hide a storm from the longer windows, which held at least as much.
    return np.where(usable, np.maximum.accumulate(best_mm).round(windows.DECIMALS), np.nan)


@compiled
def _slide(
    rain_mm: np.ndarray,
    length: int,
    most_gaps: int,
    sums_mm: np.ndarray,
    gaps: np.ndarray,
    best_mm: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Each cell's wettest window, and how many count. It equals ``windows.peaks_between``.

    That follows one series, whereas this takes a row of cells at once, and is five times as fast.
    """
    for step in range(len(rain_mm)):
        entering, leaving = rain_mm[step], rain_mm[max(step - length, 0)]
        is_leaving, is_whole = step >= length, step >= length - 1
        for cell in range(len(sums_mm)):
            new, old = np.float64(entering[cell]), np.float64(leaving[cell] if is_leaving else 0)
            gaps[cell] += np.float64(np.isnan(new)) - np.float64(np.isnan(old))
            sums_mm[cell] += (0.0 if np.isnan(new) else new) - (0.0 if np.isnan(old) else old)
            counted = is_whole & (gaps[cell] <= most_gaps)
            counts[cell] += counted
            best_mm[cell] = max(best_mm[cell], sums_mm[cell] if counted else 0.0)
