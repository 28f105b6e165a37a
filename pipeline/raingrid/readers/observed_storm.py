"""One observed storm: a dated series, or a short table timed by the clock or by elapsed time."""

import logging
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from raingrid.config.reading import Reading, SeriesReading, TableReading
from raingrid.errors import InputError
from raingrid.gauges.records import Status
from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN, duration_label
from raingrid.readers.depth_table import UNITS, Row, text_rows, unit_in
from raingrid.readers.series import Records, read_records
from raingrid.readers.tables.sources import open_sources

log = logging.getLogger(__name__)

_SHORT_BYTES = 2**18  # a longer file has dates
_CLOCK = re.compile(r"(\d{1,3}):(\d\d)(?::00)?\s*(?:([ap])\.?m\.?)?", re.I)
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}|\b(19|20)\d{6}|\d[- ][a-z]{3,9}[- ]\d\d", re.I)
_DATE_HEADING = re.compile(r"date|datum|year|\bday\b|yyyy", re.I)
_ELAPSED_HEADINGS = {
    1: re.compile(r"(?<![a-z/])min(s|utes?|uten)?\b", re.I),
    HOUR_MIN: re.compile(r"(?<![a-z/])(h|hrs?|hours?|stunden?)\b", re.I),
}
_RAIN_HEADING = re.compile(r"rain|precip|depth|intensit|increment|cumul|accum|regen|nieders", re.I)
_TOTAL_HEADING = re.compile(r"cum|total|sum", re.I)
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
    storm, unit = _undated(path) or _dated(path)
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
    """Negative values are services' marks for a gap."""
    if not (storm.rain_mm > 0).any():
        raise InputError("this holds no rain", name)
    return replace(storm, rain_mm=np.where(storm.rain_mm >= 0, storm.rain_mm, np.nan))


def _from_pandas(series: pd.Series) -> ObservedStorm:
    if not isinstance(series.index, pd.DatetimeIndex) or len(series) < 2:
        raise InputError("a series needs two or more depths, indexed by time")
    series = series.sort_index()
    minutes = ((series.index - series.index[0]) / pd.Timedelta(minutes=1)).to_numpy()
    depths_mm = pd.to_numeric(series, errors="coerce").to_numpy(float, na_value=np.nan)
    step_min, rain_mm = _on_even_steps(minutes, depths_mm, "the series", None)
    return ObservedStorm(series.index[0].tz_localize(None).to_datetime64(), step_min, rain_mm)


def _dated(path: Path) -> tuple[ObservedStorm, str | None]:
    """By the general reader. Also the unit, which is None if the file states none."""
    records = _read_records(path, {"absent": "missing"})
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
    storm = ObservedStorm(series.start, series.step_min, rain_mm)
    return storm, None if records.assumed_units else "mm"


def _read_records(path: Path, settings: dict[str, Any]) -> Records:
    """A query has no config, so try the settings that a refusal asks for, and say which."""
    try:
        reading = SeriesReading(**settings)
        return read_records([path], Reading(daily=reading, subdaily=reading))
    except InputError as error:
        if "running_total" in error.cause and "running_total" not in settings:
            log.warning("%s: its values only rise, so they are read as a running total", path.name)
            return _read_records(path, settings | {"running_total": True})
        if "date_order" not in error.cause or "date_order" in settings:
            raise
    orders = {
        order: _read_records(path, settings | {"date_order": order}) for order in ("dmy", "mdy")
    }

    def steps(order: str) -> int:
        records = orders[order]
        return sum(len(each.rain_mm) for each in (records.subdaily or records.daily).values())

    order = min(orders, key=steps)  # in the wrong order, midnight becomes a gap of a month
    log.warning(
        "%s: its dates are read with the %s first", path.name, {"dmy": "day", "mdy": "month"}[order]
    )
    return orders[order]


def _undated(path: Path) -> tuple[ObservedStorm, str | None] | None:
    """As ``_dated``, for a table whose times have no date. None for any other file."""
    source = next(iter(open_sources(path, TableReading())), None)
    if source is None or source.is_parquet or source.is_netcdf or len(source.text) > _SHORT_BYTES:
        return None
    rows = text_rows(source)
    for place, row in enumerate(rows):
        above = rows[max(place - 2, 0) : place]
        if found := _time_column(row, above):
            break
    else:
        return None
    column, unit_min, headings = found
    body = [row for row in rows[place:] if re.match(r"\d", row.at(column))]
    has_dates = any(_DATE.search(cell) for cell in body[0].cells)
    if has_dates or any(map(_DATE_HEADING.search, headings)) or len(body) < 2:
        return None
    minutes = _minutes(body, column, unit_min, path)
    rain_column = _rain_column(headings, column, body[0], path)
    heading, lines = headings[rain_column], [row.line for row in body]
    values = np.array([_value(row, rain_column, path) for row in body])
    step_min, values = _on_even_steps(minutes, values, path, lines)
    unit = unit_in(heading)
    is_total = "/" not in (unit or "") and _is_running_total(values, heading)
    if is_total:
        log.warning("%s: its values only rise, so they are read as a running total", path.name)
        values = np.diff(values, prepend=0)
    # Elapsed times that do not begin at 0, or whose first row is empty, label the ends of steps.
    from_zero = minutes[0] == 0 and values[0] > 0
    labels_ends = is_total or bool(unit_min and not from_zero)
    if named := re.search(r"(?<![a-z])(start|end)", headings[column].lower()):
        labels_ends = named[1] == "end"
    if labels_ends and minutes[0] == 0 and not values[0] > 0:
        minutes, values = minutes + step_min, values[1:]
    if unit:
        values = values * UNITS[unit][1] * (step_min / HOUR_MIN if "/" in unit else 1)
    elif re.search("intensit|rate", heading, re.I):
        raise InputError(f"give the unit of {heading!r} in its heading, as in (mm/h)", path)
    start_min = float(minutes[0] - step_min * labels_ends)
    return ObservedStorm(start_min, step_min, values, is_clock=not unit_min), unit


def _time_column(row: Row, above: Sequence[Row]) -> tuple[int, float, list[str]] | None:
    """In the first row of values: the column of times, minutes in its unit, and the headings.

    The unit is 0 for times of the clock. A row of units is joined to the headings above it.
    """
    if len(row.cells) < 2:
        return None
    wide = [each for each in above if sum(map(bool, each.cells)) > 1]
    is_units = len(wide) == 2 and any(unit_in(cell) and len(cell) < 9 for cell in wide[1].cells)
    header = wide if is_units else wide[-1:]
    width = max(len(each.cells) for each in (row, *header))
    headings = [" ".join(each.at(n) for each in header).strip() for n in range(width)]
    for column, (cell, heading) in enumerate(zip(row.cells, headings, strict=False)):
        if _CLOCK.fullmatch(cell):
            return column, 0, headings
        if not np.isnan(_number(cell)) and not _RAIN_HEADING.search(heading):
            for unit_min, pattern in _ELAPSED_HEADINGS.items():
                if pattern.search(heading.replace("_", " ")):
                    return column, unit_min, headings
    return None


def _minutes(body: Sequence[Row], column: int, unit_min: float, path: Path) -> np.ndarray:
    found = []
    for row in body:
        text = row.at(column)
        if unit_min:
            minutes = _number(text) * unit_min
        elif clock := _CLOCK.fullmatch(text):
            hours = int(clock[1]) % 12 + 12 * (clock[3] in "pP") if clock[3] else int(clock[1])
            minutes = HOUR_MIN * hours + int(clock[2])
        else:
            minutes = np.nan
        if np.isnan(minutes):
            raise InputError(f"{text!r} is not a time like those above it", path, row.line)
        found.append(minutes)
    if unit_min:  # hours are often rounded, as in 0.083 and 0.17
        return np.round(found, 0 if unit_min > 1 else 3)
    midnights = np.cumsum(np.diff(found, prepend=found[0]) < -DAY_MIN / 2)
    return np.array(found) + DAY_MIN * midnights


def _rain_column(headings: list[str], time_column: int, first: Row, path: Path) -> int:
    """Of several, a step's depth before an intensity, and that before a running total."""
    others = [n for n, text in enumerate(headings) if n != time_column and (text or first.at(n))]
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
        raise InputError(cause, name, lines[wrong.argmax() + 1] if lines else None)
    steps = np.round((minutes - minutes[0]) / step_min).astype(int)
    if steps[-1] * step_min > 100 * 365 * DAY_MIN or steps[-1] > 10**8:
        raise InputError("these times span more than a century", name)
    spread = np.full(steps[-1] + 1, np.nan)
    spread[steps] = values
    return float(step_min), spread


def _is_running_total(values: np.ndarray, heading: str) -> bool:
    rises = np.diff(values[~np.isnan(values)])
    is_named = bool(_TOTAL_HEADING.search(heading))
    return bool((rises >= 0).all() and (is_named or np.count_nonzero(rises) >= _RISES_OF_A_TOTAL))
