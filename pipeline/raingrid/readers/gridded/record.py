"""The files of a rainfall grid as one record, read as a series for each cell."""

import math
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from raingrid.config.gridded import GriddedReading, mm_per_unit
from raingrid.errors import InputError
from raingrid.gauges.screening import most_possible_mm
from raingrid.hydrology.durations import DAY_MIN, duration_label
from raingrid.parallel import JobMap, in_turn
from raingrid.readers.gdal_names import gdal_names, is_note
from raingrid.readers.gridded.cells import Cells
from raingrid.readers.gridded.files import EPOCH, Header, RainFile, opened

# Counts of values: held in memory, decoded at once, and handed on at once.
HELD_VALUES, _DECODED_VALUES, _BLOCK_VALUES = 40_000_000, 2_000_000, 250_000

_NOTES = (".txt", ".json", ".csv", ".toml", ".sh", ".py", ".png", ".idx")
_STEPS_MIN = np.array([step for step in range(1, 1441) if 1440 % step == 0])
# Packing into 16 bits leaves errors up to this, so a dry step can be slightly negative.
_ROUNDING_MM = 0.06
_FILL_VALUES = (999, 999.9, 9999, 29999)  # that files use without declaring them
_STEPS_TO_JUDGE = 10  # fewer, with gaps, may not show a file's step
_SAMPLE_CELLS, _LEAST_RISES = 200, 50


class RunningTotalError(InputError):
    """A grid holds running totals, and the settings do not say so."""


@dataclass(frozen=True)
class Record:
    """Files on one grid, with one calendar and time step. Steps are numbered from 1970."""

    headers: tuple[Header, ...]
    step_min: int
    reading: GriddedReading

    @property
    def calendar(self) -> str:
        return self.headers[0].calendar

    @property
    def units(self) -> str:
        """As stated, by the settings or the first file."""
        return self.reading.units or self.headers[0].units

    def cells(self) -> Cells:
        """Those of the first file."""
        with opened(self.headers[0].name, self.reading) as file:
            return file.cells

    def steps_of(self, header: Header) -> np.ndarray:
        # Times that were stored in single precision may be a minute or two early.
        return (header.times_min + min(self.step_min // 4, 2)) // self.step_min

    def step_at(self, year: int, month: int) -> int:
        """The first step of a month, which may be numbered past 12."""
        import cftime

        years, month = divmod(month - 1, 12)
        date = cftime.datetime(year + years, month + 1, 1, calendar=self.calendar)
        return int(cftime.date2num(date, EPOCH)) // self.step_min

    def label(self, step: int) -> str:
        import cftime

        date = cftime.num2date(step * self.step_min, EPOCH, self.calendar)
        return date.strftime("%Y-%m-%d" if self.step_min == DAY_MIN else "%Y-%m-%d %H:%M")

    def all_steps(self) -> np.ndarray:
        return np.unique(np.concatenate([self.steps_of(header) for header in self.headers]))

    def split(self, periods: Sequence[range]) -> Iterator["Record"]:
        """The files of each period of steps. Their headers keep only their first and last times."""
        spans = np.array([[own.min(), own.max()] for own in map(self.steps_of, self.headers)])
        for steps in periods:
            inside = np.flatnonzero((spans[:, 1] >= steps.start) & (spans[:, 0] < steps.stop))
            spans_min = spans.clip(steps.start, steps.stop - 1) * self.step_min
            headers = (replace(self.headers[n], times_min=spans_min[n]) for n in inside)
            yield replace(self, headers=tuple(headers))

    def series(self, cells: Cells, steps: range) -> Iterator[np.ndarray]:
        """Rain in mm, of shape (steps, some cells), for the cells row by row. A gap is NaN.

        Files hold a map for each step, so what is too much to hold is regrouped in a spill file.
        """
        count = math.prod(cells.shape)
        per_slab, per_block = max(HELD_VALUES // count, 1), max(_BLOCK_VALUES // len(steps), 1)
        slabs = [steps[start : start + per_slab] for start in range(0, len(steps), per_slab)]
        samples = []
        with tempfile.TemporaryFile() as spill:
            held_mm = np.empty((len(slabs[0]), *cells.shape), np.float32)
            for slab in slabs:
                self._fill(held_mm[: len(slab)], cells, slab)
                rain_mm = held_mm[: len(slab)].reshape(len(slab), count)
                samples.append(rain_mm[:, :: math.ceil(count / _SAMPLE_CELLS)].copy())
                for first in range(0, count, per_block) if len(slabs) > 1 else ():
                    spill.write(np.ascontiguousarray(rain_mm[:, first : first + per_block]).data)
            resets = self._resets(np.vstack(samples), steps)
            for first in range(0, count, per_block):
                width = min(per_block, count - first)
                if len(slabs) == 1:
                    block_mm = rain_mm[:, first : first + width]
                else:
                    block_mm = np.empty((len(steps), width), np.float32)
                    for slab in slabs:
                        start = slab.start - steps.start
                        spill.seek(block_mm.itemsize * (start * count + first * len(slab)))
                        spill.readinto(block_mm[start : start + len(slab)].data)
                block_mm = block_mm if resets is None else _differenced(block_mm, resets)
                yield np.ascontiguousarray(block_mm)

    def _fill(self, rain_mm: np.ndarray, cells: Cells, steps: range) -> None:
        """With the map of each step."""
        rain_mm[:] = np.nan
        sources = np.full(len(steps), "", object)
        for header in self.headers:
            own = self.steps_of(header)
            if own.max() < steps.start or own.min() >= steps.stop:
                continue
            with opened(header.name, self.reading) as file:
                for start, part_mm in self._parts(file, cells, steps):
                    place = slice(start - steps.start, start - steps.start + len(part_mm))
                    if sources[place].any():
                        self._check_overlap(rain_mm[place], part_mm, start, sources[place], header)
                        part_mm = np.fmax(rain_mm[place], part_mm)
                    rain_mm[place], sources[place] = part_mm, header.name

    def _parts(
        self, file: RainFile, cells: Cells, steps: range
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Runs of a file's steps, each with the number of its first."""
        if (indices := file.cells.indices_of(cells)) is None:
            raise InputError(
                "is on another grid than the first file, or covers less of the region; "
                "inputs.gridded must name the files of one product",
                file.header.name,
            )
        rows, columns = indices
        own, chunk_steps = self.steps_of(file.header), file.header.chunk_steps
        at_once = max(_DECODED_VALUES // math.prod(cells.shape) // chunk_steps, 1) * chunk_steps
        wanted = np.flatnonzero((own >= steps.start) & (own < steps.stop))
        goes_on = (np.diff(wanted) == 1) & (np.diff(own[wanted]) == 1) & (wanted[1:] % at_once > 0)
        for run in np.split(wanted, np.flatnonzero(~goes_on) + 1) if len(wanted) else ():
            # A region that crosses the file's seam, at 0 or 180°, has two runs of columns.
            parts = [
                _read(file, run, rows, each)
                for each in np.split(columns, np.flatnonzero(np.abs(np.diff(columns)) > 1) + 1)
            ]
            values = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)
            yield int(own[run[0]]), self._in_mm(values, file.header)

    def _in_mm(self, values: np.ndarray, header: Header) -> np.ndarray:
        factor = mm_per_unit(self.reading.units or header.units or "mm", self.step_min)
        assert factor, "read_record checks the units"
        rain_mm = np.multiply(values, factor, dtype=np.float32)
        span_min = 31 * DAY_MIN if self.reading.running_total else self.step_min
        is_gap = (rain_mm < -_ROUNDING_MM) | (rain_mm > float(most_possible_mm(span_min)))
        may_hold_fill = np.fmax.reduce(values, axis=None) >= min(_FILL_VALUES)
        for value in (*self.reading.missing, *(_FILL_VALUES if may_hold_fill else ())):
            is_gap |= np.isclose(values, value, rtol=1e-6, atol=0)
        rain_mm[is_gap] = np.nan
        return np.maximum(rain_mm, 0, out=rain_mm)

    def _check_overlap(
        self, held_mm: np.ndarray, new_mm: np.ndarray, start: int, names: np.ndarray, new: Header
    ) -> None:
        differs = np.abs(held_mm - new_mm) > _ROUNDING_MM
        if differs.any():
            where = np.unravel_index(differs.argmax(), differs.shape)
            other = "another step" if names[where[0]] == new.name else Path(names[where[0]]).name
            raise InputError(
                f"disagrees with {other} on {self.label(start + int(where[0]))} "
                f"({new_mm[where]:.1f} against {held_mm[where]:.1f} mm in one cell); let "
                "inputs.gridded name only one version of each time",
                new.name,
            )

    def _resets(self, sample_mm: np.ndarray, steps: range) -> np.ndarray | None:
        """For a running total, whether each step starts afresh. None for ordinary rain.

        Rain falls from one step to the next about as often as it rises. A running total falls
        only when it is reset, which is rarely, or at fixed times of day.
        """
        changes_mm, per_day = np.diff(sample_mm, axis=0), int(DAY_MIN) // self.step_min
        time_of_day = np.array(steps) % per_day
        rises, falls = (
            np.bincount(time_of_day[1:], (sign * changes_mm > _ROUNDING_MM).sum(axis=1), per_day)
            for sign in (1, -1)
        )
        is_reset = 4 * falls > rises
        if self.reading.running_total:
            return is_reset[time_of_day] & (per_day > 1)
        is_running = rises[~is_reset].sum() > max(rises.sum() / 2, _LEAST_RISES)
        if is_running and self.reading.running_total is None:
            raise RunningTotalError(
                "holds running totals, which rise until they are reset, as ERA5-Land's do; set "
                "reading.gridded.running_total = true to take their differences",
                self.headers[0].name,
            )
        return None


def _read(file: RainFile, *indices: np.ndarray) -> np.ndarray:
    """At runs of steps, rows and columns, each of which may go backwards."""
    values = file.read(*(slice(int(each.min()), int(each.max()) + 1) for each in indices))
    return values[tuple(slice(None, None, 1 if each[0] <= each[-1] else -1) for each in indices)]


def _differenced(totals_mm: np.ndarray, resets: np.ndarray) -> np.ndarray:
    rises_mm = np.diff(totals_mm, axis=0, prepend=np.float32(np.nan))
    afresh = resets[:, np.newaxis] | (rises_mm < -_ROUNDING_MM)
    return np.where(afresh, totals_mm, np.maximum(rises_mm, 0))


def read_record(
    paths: Sequence[Path], reading: GriddedReading, map_jobs: JobMap = in_turn
) -> tuple[Record, dict[str, Path]]:
    """The record, from the files' headers alone, and the path behind each header's name."""
    paths = [path for path in paths if not is_note(path.name, _NOTES)] or paths
    found = map_jobs(_headers, [(path, reading) for path in paths], "grids opened")
    sources = {h.name: path for path, own in zip(paths, found, strict=True) for h in own}
    headers = [header for own in found for header in own if len(header.times_min)]
    if not headers:
        raise InputError("holds no time steps", paths[0])
    headers.sort(key=lambda header: header.times_min.min())
    for header in headers:
        if header.calendar != headers[0].calendar:
            other = f"{Path(headers[0].name).name} has the {headers[0].calendar}"
            raise InputError(f"has the {header.calendar} calendar, but {other}", header.name)
        if not mm_per_unit(reading.units or header.units or "mm", 1):
            raise InputError(
                f"{header.variable} is in {header.units!r}, which is not a unit of rain; check "
                "reading.gridded.variable, or state reading.gridded.units",
                header.name,
            )
    return Record(tuple(headers), _step_min(headers), reading), sources


def _headers(path: Path, reading: GriddedReading) -> list[Header]:
    for folder in path.parents[:5]:
        if any((folder / mark).exists() for mark in ("zarr.json", ".zgroup")):
            raise InputError("is a Zarr store, whose name must end in .zarr", folder)
    if path.suffix.lower() in (".grib", ".grb", ".grib2", ".grb2"):
        raise InputError("GRIB is not read; convert it, as with `cdo -f nc4 copy IN OUT.nc`", path)
    headers = []
    for name in gdal_names([path], _NOTES):
        with opened(name, reading) as file:
            headers.append(file.header)
    return headers


def _spacing_min(times_min: np.ndarray) -> int:
    """The time step, whatever the gaps; 0 if the times are too few to show it."""
    spacings_min = np.diff(np.unique(times_min))
    return int(np.quantile(spacings_min, 0.25, method="lower")) if len(spacings_min) else 0


def _step_min(headers: Sequence[Header]) -> int:
    """By the time bounds, or else by the spacing of the times."""
    spacing_min = _spacing_min(np.concatenate([header.times_min for header in headers]))
    own = {
        header.name: _rounded(header.step_min or _spacing_min(header.times_min))
        for header in headers
        if header.step_min or len(header.times_min) >= _STEPS_TO_JUDGE
    }
    step_min = Counter(own.values()).most_common(1)[0][0] if own else _rounded(spacing_min)
    name = headers[0].name
    if not step_min:
        raise InputError("holds one time step; inputs.gridded needs years of them", name)
    if step_min not in _STEPS_MIN:
        cause = (
            f"has a step of {step_min / DAY_MIN:.3g} days; a day or a whole part of one is needed"
        )
        raise InputError(cause, name)
    for other, other_min in own.items():
        if other_min != step_min:
            steps = f"{duration_label(other_min)}, but other files have {duration_label(step_min)}"
            raise InputError(f"has a step of {steps}; inputs.gridded takes one product", other)
    if 0 < _rounded(spacing_min) < step_min < DAY_MIN or 0 < spacing_min < step_min / 2:
        raise InputError(
            f"has totals over {duration_label(step_min)} that overlap, one every "
            f"{duration_label(spacing_min)}; give inputs.gridded those that do not",
            name,
        )
    return step_min


def _rounded(step_min: int) -> int:
    """To a whole part of a day, if it is nearly one, as when a day's bounds end at 23:59."""
    nearest_min = int(_STEPS_MIN[np.abs(_STEPS_MIN - step_min).argmin()])
    return nearest_min if abs(nearest_min - step_min) <= 0.04 * step_min else step_min
