"""One observed storm, from any series of rain or from a short table that someone typed.

A typed table may be timed by the clock or by elapsed time, and may lack dates or a header. It is
too short to show the order of its dates or its dry steps, which the general reader relies on.
"""

import logging
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from raingrid.config.reading import Reading, SeriesReading, TableReading
from raingrid.errors import InputError
from raingrid.gauges.records import Status
from raingrid.gauges.screening import most_possible_mm
from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN, duration_label
from raingrid.readers.series import read_records
from raingrid.readers.tables.sources import open_sources
from raingrid.readers.typed_cells import UNITS, Row, text_rows, unit_in

log = logging.getLogger(__name__)

_SHORT_BYTES = 2**18  # a longer file has dates
_CLOCK = re.compile(r"(\d{1,3}):(\d\d)(?::00)?\s*(?:([ap])\.?m\.?)?(?:\s*[-–]\s*[\d:]+)?", re.I)
_DATE = re.compile(r"(\d{1,4}([-/. ])(?:\d{1,2}|[a-z]{3,9})\2\d{1,4})(?:[T ]+(.+))?", re.I)
_DATE_HEADING = re.compile(r"dat(e|um)|year|\bday\b|yyyy|station", re.I)
_ELAPSED_HEADINGS = {
    1: re.compile(r"(?<![a-z/])min(s|utes?|uten)?\b", re.I),
    HOUR_MIN: re.compile(r"(?<![a-z/])(h|hrs?|hours?|stunden?)\b", re.I),
}
_RAIN_HEADING = re.compile(r"rain|precip|depth|intensit|increment|cumul|accum|regen|nieders", re.I)
_TOTAL_HEADING = re.compile(r"cum|today|since|total|sum", re.I)
_COUNTER_HEADING = re.compile(r"cum|today|since", re.I)  # of a total that may be reset
_GAP_MARKS = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "missing", "m"}
_TRACE_MARKS = {"t", "tr", "trace"}
# So many rises with no fall are a running total, whatever the heading says.
_RISES_OF_A_TOTAL = 6
_LEAST_EVEN_STEPS = 0.6


@dataclass(frozen=True)
class ObservedStorm:
    """Rain at a regular step. NaN is a gap."""

    start: np.datetime64 | float  # of the first step: a time, or minutes if there is no date
    step_min: float
    rain_mm: np.ndarray
    is_clock: bool = False  # whether those minutes are from midnight

    def time_text(self, steps: int) -> str:
        """The time so many steps after the start, in the manner of the file."""
        if isinstance(self.start, np.datetime64):
            time = pd.Timestamp(self.start) + pd.Timedelta(minutes=steps * self.step_min)
            return f"{time:%Y-%m-%d}" if self.step_min >= DAY_MIN else f"{time:%Y-%m-%d %H:%M}"
        minutes = self.start + steps * self.step_min
        if self.is_clock:
            return "{:02d}:{:02d}".format(*divmod(round(minutes) % DAY_MIN, HOUR_MIN))
        return f"{minutes:g}min"


def read_storm(source: "str | os.PathLike[str] | pd.Series", units: str = "mm") -> ObservedStorm:
    """From a file, or from depths in mm indexed by the start of their steps.

    ``units`` are those of a file that states none.
    """
    if isinstance(source, pd.Series):
        return _checked(_from_pandas(source), "the series")
    path = Path(source)
    table = _TypedTable.found_in(path)
    if table and (not table.has_dates or any(map(_COUNTER_HEADING.search, table.headings))):
        storm, unit = table.storm()
    else:
        try:
            storm, unit = _by_general_reader(path)
        except InputError:
            if table is None:
                raise
            storm, unit = table.storm()
    if unit is None:
        storm = replace(storm, rain_mm=storm.rain_mm * UNITS[units][1])
    log.info(
        "%s: %d steps of %s from %s, with %.1f mm in all%s",
        *(path.name, len(storm.rain_mm), duration_label(storm.step_min), storm.time_text(0)),
        np.nansum(storm.rain_mm),
        "" if unit else f" (it states no unit, so it is read in {units}; see --units)",
    )
    return _checked(storm, path)


def _checked(storm: ObservedStorm, name: str | Path) -> ObservedStorm:
    """Negative values, and those above the world's records, are services' marks for a gap."""
    if not (storm.rain_mm > 0).any():
        raise InputError("this holds no rain", name)
    is_impossible = storm.rain_mm > most_possible_mm(storm.step_min)
    for step in np.flatnonzero(is_impossible)[:3].tolist():
        depth_mm, time = storm.rain_mm[step], storm.time_text(step)
        log.warning("%s: %g mm at %s is impossible, so it is a gap", name, depth_mm, time)
    is_depth = (storm.rain_mm >= 0) & ~is_impossible
    return replace(storm, rain_mm=np.where(is_depth, storm.rain_mm, np.nan))


def _from_pandas(series: pd.Series) -> ObservedStorm:
    if not isinstance(series.index, pd.DatetimeIndex) or len(series) < 2:
        raise InputError("a series needs two or more depths, indexed by time")
    series = series.sort_index()
    minutes = ((series.index - series.index[0]) / pd.Timedelta(minutes=1)).to_numpy()
    depths_mm = pd.to_numeric(series, errors="coerce").to_numpy(float, na_value=np.nan)
    step_min, rain_mm = _on_even_steps(minutes, depths_mm, "the series", None)
    return ObservedStorm(series.index[0].tz_localize(None).to_datetime64(), step_min, rain_mm)


def _by_general_reader(path: Path) -> tuple[ObservedStorm, str | None]:
    """The storm and its unit, which is None if the file states none."""
    reading = SeriesReading(absent="missing")
    records = read_records([path], Reading(daily=reading, subdaily=reading))
    gauges = records.subdaily or records.daily
    if len(gauges) != 1:
        held = f"the gauges {', '.join(list(gauges)[:8])}" if gauges else "no series of rain"
        raise InputError(f"a storm is one series of times and depths, and this holds {held}", path)
    for finding in records.findings[:5]:
        log.warning("%s: %s", " ".join(filter(None, (path.name, finding.when))), finding.reason)
    (series,) = gauges.values()
    # An accumulated total does not say when its rain fell.
    is_timed = np.isin(series.status, [Status.OBSERVED, Status.ESTIMATED])
    rain_mm = np.where(is_timed, series.rain_mm.astype(float).round(4), np.nan)
    storm = ObservedStorm(series.start, series.step_min, _increments(rain_mm, "", path))
    return storm, None if records.assumed_units else "mm"


@dataclass(frozen=True)
class _TypedTable:
    """The rows of a short table that have a time, and the columns that give it."""

    path: Path
    headings: list[str]
    body: list[Row]
    time_columns: list[int]  # a date, a time of the clock or both; or an elapsed time
    unit_min: float  # of an elapsed time; otherwise 0

    @classmethod
    def found_in(cls, path: Path) -> "_TypedTable | None":
        source = next(iter(open_sources(path, TableReading())), None)
        if not source or source.is_parquet or source.is_netcdf or len(source.text) > _SHORT_BYTES:
            return None
        rows = text_rows(source)
        for place, (row, following) in enumerate(pairwise(rows)):
            headings = _headings(row, rows[max(place - 2, 0) : place])
            columns, unit_min = _time_columns(row, headings)
            if columns and _time_columns(following, headings)[0][-1:] == columns[-1:]:
                body = [each for each in rows[place:] if re.match(r"\d", each.at(columns[-1]))]
                table = cls(path, headings, body, columns, unit_min)
                # Dates in several columns, or a column of gauges, need the general reader.
                unused = (text for column, text in enumerate(headings) if column not in columns)
                return None if any(map(_DATE_HEADING.search, unused)) else table
        return None

    @property
    def has_dates(self) -> bool:
        return any(_DATE.fullmatch(self.body[0].at(column)) for column in self.time_columns)

    def storm(self) -> tuple[ObservedStorm, str | None]:
        """As ``_by_general_reader``."""
        first_day, minutes = self._times()
        column = _rain_column(self.headings, self.time_columns, self.body[0], self.path)
        values = np.array([_value(row, column, self.path) for row in self.body])
        lines = [row.line for row in self.body]
        step_min, listed = _on_even_steps(minutes, values, self.path, lines)
        heading = self.headings[column]
        unit = unit_in(heading)
        if unit is None and re.search("intensit|rate", heading, re.I):
            raise InputError(
                f"give the unit of {heading!r} in its heading, as in (mm/h)", self.path
            )
        is_rate = "/" in (unit or "")
        values = listed if is_rate else _increments(listed, heading, self.path)
        # Times label the ends of steps in a running total, and if they count up from the storm's
        # start with no rain at 0.
        labels_ends = values is not listed or (self.unit_min and (minutes[0] or not values[0] > 0))
        if named := re.search(r"\b(start|end)", self.headings[self.time_columns[-1]].lower()):
            labels_ends = named[1] == "end"
        start_min = float(minutes[0])
        if labels_ends and (values[0] > 0 or (start_min and self.unit_min)):
            start_min -= step_min
        elif labels_ends:
            values = values[1:]
        if unit:
            values = values * UNITS[unit][1] * (step_min / HOUR_MIN if is_rate else 1)
        if first_day is None:
            return ObservedStorm(start_min, step_min, values, is_clock=not self.unit_min), unit
        start = first_day + pd.Timedelta(minutes=start_min)
        return ObservedStorm(start.to_datetime64(), step_min, values), unit

    def _times(self) -> tuple[pd.Timestamp | None, np.ndarray]:
        """The first row's date, if it has one, and each row's minutes."""
        days, minutes = [], []
        for row in self.body:
            text = " ".join(map(row.at, self.time_columns)).strip()
            dated = _DATE.fullmatch(text)
            clock = (dated[3] or "0:00") if dated else text
            minutes.append(_number(text) * self.unit_min if self.unit_min else _clock_min(clock))
            days.append(dated[1] if dated else None)
            if np.isnan(minutes[-1]):
                raise InputError(f"{text!r} is not a time like those above it", self.path, row.line)
        if self.unit_min:  # hours are often rounded, as in 0.083 and 0.17
            return None, np.round(minutes, 0 if self.unit_min > 1 else 3)
        if None not in days:
            dates = self._dates(days)
            return dates[0], minutes + DAY_MIN * (dates - dates[0]).days.to_numpy()
        midnights = np.cumsum(np.diff(minutes, prepend=minutes[0]) < -DAY_MIN / 2)
        return self._dates(days[:1])[0] if days[0] else None, minutes + DAY_MIN * midnights

    def _dates(self, texts: list[str | None]) -> pd.DatetimeIndex:
        """In the order of day and month that makes the storm shortest; day first if they tie."""
        found = {}
        for first in ("year",) if re.match(r"\d{4}", str(texts[0])) else ("day", "month"):
            with suppress(ValueError):
                found[first] = pd.to_datetime(texts, format="mixed", dayfirst=first == "day")
        if not found:
            raise InputError("its dates cannot be read; write them like 2001-12-31", self.path)
        first = min(found, key=lambda order: found[order].max() - found[order].min())
        if len({dates[0] for dates in found.values()}) > 1:
            log.warning("%s: %s is read with the %s first", self.path.name, texts[0], first)
        return found[first]


def _headings(row: Row, above: Sequence[Row]) -> list[str]:
    """Of the first row of values. A row of units is joined to the headings above it."""
    wide = [each for each in above if sum(map(bool, each.cells)) > 1]
    has_units = len(wide) == 2 and any(unit_in(cell) and len(cell) < 9 for cell in wide[1].cells)
    header = wide if has_units else wide[-1:]
    width = max(len(each.cells) for each in (row, *header))
    return [" ".join(each.at(column) for each in header).strip() for column in range(width)]


def _time_columns(row: Row, headings: list[str]) -> tuple[list[int], float]:
    """Those that give a row's time, and the minutes in their unit if it is an elapsed time."""
    dates = [(n, found) for n, cell in enumerate(row.cells) if (found := _DATE.fullmatch(cell))]
    if dates and dates[0][1][3]:
        return [dates[0][0]], 0
    clocks = [n for n, cell in enumerate(row.cells) if _CLOCK.fullmatch(cell)]
    if dates or clocks:
        return [n for n, _ in dates[:1]] + clocks[:1], 0
    for column, (cell, heading) in enumerate(zip(row.cells, headings, strict=False)):
        if not np.isnan(_number(cell)) and not _RAIN_HEADING.search(heading):
            for unit_min, pattern in _ELAPSED_HEADINGS.items():
                if pattern.search(heading.replace("_", " ")):
                    return [column], unit_min
    return [], 0


def _clock_min(text: str) -> float:
    """Minutes from midnight; NaN if this is not a time of the clock."""
    clock = _CLOCK.fullmatch(text)
    if clock is None:
        return np.nan
    hours = int(clock[1]) % 12 + 12 * (clock[3] in "pP") if clock[3] else int(clock[1])
    return HOUR_MIN * hours + int(clock[2])


def _rain_column(headings: list[str], time_columns: list[int], first: Row, path: Path) -> int:
    """Of several, a step's depth before an intensity, and that before a running total."""
    others = [
        n for n, text in enumerate(headings) if n not in time_columns and (text or first.at(n))
    ]
    named = [n for n in others if _RAIN_HEADING.search(headings[n]) or unit_in(headings[n])]

    def rank(column: int) -> tuple[bool, bool]:
        heading = headings[column]
        return bool(_TOTAL_HEADING.search(heading)), "/" in (unit_in(heading) or "")

    best = [n for n in named if rank(n) == min(map(rank, named))] or others
    if len(best) != 1:
        cause = "a storm has one column of times and one of rain; head only that one rain_mm"
        raise InputError(cause, path, first.line)
    return best[0]


def _number(text: str) -> float:
    is_number = re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", text, re.I)
    return float(text.replace(",", ".")) if is_number else np.nan


def _value(row: Row, column: int, path: Path) -> float:
    text = row.at(column)
    if text.lower() in _TRACE_MARKS:
        return 0.0
    value = _number(text)
    if np.isnan(value) and text.lower() not in _GAP_MARKS:
        raise InputError(f"{text!r} is not a depth; leave a gap empty", path, row.line)
    return value if 0 <= value < 999 else np.nan


def _on_even_steps(
    minutes: np.ndarray, values: np.ndarray, name: str | Path, lines: Sequence[int] | None
) -> tuple[float, np.ndarray]:
    """The step, and a value for each step. One that has no row is a gap."""
    spans_min = np.diff(minutes).round(3)
    step_min, cause = spans_min.min(), "this time is not after the one before it"
    wrong = ~(spans_min > 0)
    if not wrong.any():
        cause = f"the steps are uneven; list every {duration_label(step_min)}, with 0 if it is dry"
        is_mostly_even = np.mean(spans_min == step_min) >= _LEAST_EVEN_STEPS
        wrong = (spans_min / step_min).round(3) % 1 > 0 if is_mostly_even else spans_min > step_min
    if wrong.any():
        raise InputError(cause, name, lines[int(wrong.argmax()) + 1] if lines else None)
    steps = np.round((minutes - minutes[0]) / step_min).astype(int)
    if steps[-1] * step_min > 100 * 365 * DAY_MIN or steps[-1] > 10**8:
        raise InputError("these times span more than a century", name)
    spread = np.full(steps[-1] + 1, np.nan)
    spread[steps] = values
    return float(step_min), spread


def _increments(values: np.ndarray, heading: str, path: Path) -> np.ndarray:
    """The values themselves or, if they are a running total, its rises."""
    rises = np.diff(values[~np.isnan(values)])
    is_total = _TOTAL_HEADING.search(heading) or np.count_nonzero(rises) >= _RISES_OF_A_TOTAL
    most_resets = np.sum(rises > 0) / 4 if _COUNTER_HEADING.search(heading) else 0
    if np.sum(rises < 0) > most_resets or not is_total:
        return values
    log.warning("%s: its values are read as a running total, and any fall as a reset", path.name)
    # A logger's total need not start with the storm.
    before = values[0] if values[0] > rises.max(initial=0) else 0
    steps = np.diff(values, prepend=before).round(6)
    return np.where(steps < 0, values, steps)
