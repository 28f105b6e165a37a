"""A published or typed table of depths or intensities, by duration and frequency.

Durations may run down and frequencies across, or the other way round, or each value may have a row.
"""

import logging
import math
import os
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from raingrid.config.reading import TableReading
from raingrid.errors import InputError
from raingrid.hydrology.durations import HOUR_MIN, duration_label
from raingrid.hydrology.frequency import Frequency
from raingrid.readers.tables.sources import Source, open_sources
from raingrid.readers.typed_cells import (
    UNITS,
    Row,
    duration_in,
    frequency_in,
    number_in,
    text_rows,
    time_unit_in,
    unit_in,
)
from raingrid.storage.paths import expand

log = logging.getLogger(__name__)

_SERIES_WORDS = (
    ("partial", r"partial.duration|\bpds\b|kostra"),
    ("annual", r"annual.max|\bams\b"),
    ("partial", r"\bari\b|recurrence.interval|wiederkehr"),
    ("annual", r"\baep\b|exceedance prob|return.period"),
)
_SERIES_NAMES = (
    "return period (annual maximum series)",
    "average recurrence interval (partial-duration series)",
)
_DURATION_HEADING = re.compile(r"dur|dauer|^d(?![a-z])|^(min|hour|hr|time)", re.I)
_FREQUENCY_HEADING = re.compile(r"return|retorno|retour|recurr|wiederkehr|^(ari|aep|tr?)\b", re.I)
_VALUE_HEADING = re.compile(r"^(?!.*(lower|upper|error|limit)).*(depth|intensit|rain|precip)", re.I)
_SITE_HEADING = re.compile(r"site(_id)?|station(_id)?|cell|index_rc", re.I)
_LON, _LAT = re.compile(r"lon(gitude)?", re.I), re.compile(r"lat(itude)?", re.I)
_DURATION_IN_NAME = re.compile(r"_D(\d{4,5})\b")  # KOSTRA has a file for each duration
_FARTHEST_KM, _KM_PER_DEGREE = 15, 111.2
_LAYOUT_ADVICE = (
    "no table of depths is found. Give durations such as 15min, 1h and 2d down the first column, "
    "and return periods such as 2, 10 and 100, or AEPs such as 1%, across the first row"
)


@dataclass(frozen=True)
class DepthTable:
    """Depths that rise along both axes, and what the file says of itself."""

    durations_min: list[float]
    frequencies: list[Frequency]
    depths_mm: np.ndarray  # (durations, frequencies)
    source: str  # the file's name, and the title above the table
    units: str  # in which it was read
    lonlat: tuple[float, float] | None


@dataclass(frozen=True)
class _Cell:
    """One value of the table, as it is written."""

    text: str
    duration_min: float
    years: float
    series: str | None  # "annual" or "partial", where its own heading says
    heading: str  # of its column, which may give its unit
    path: str
    line: int

    def error(self, cause: str) -> InputError:
        place = f"{duration_label(self.duration_min)} and {self.years:.4g} years"
        return InputError(f"the cell for {place}, {self.text!r}, {cause}", self.path, self.line)


@dataclass(frozen=True)
class _Block:
    """A row that may be a header, with the lines above and below it."""

    source: Source
    notes: list[Row]
    header: Row
    body: list[Row]

    @property
    def lines_above(self) -> list[str]:
        """The header and then the notes, nearest first."""
        return [" ".join(filter(None, row.cells)) for row in (self.header, *self.notes[::-1])]

    @property
    def footnotes(self) -> list[str]:
        return [row.at(0) for row in self.body[-3:] if not any(row.cells[1:])]

    def columns(self, heading: re.Pattern[str], whole: bool = False) -> list[int]:
        matches = heading.fullmatch if whole else heading.search
        return [column for column, text in enumerate(self.header.cells) if matches(text)]


def read_depth_table(
    path: str | os.PathLike[str],
    *,
    lonlat: tuple[float, float] | None = None,
    site_id: str | None = None,
    units: str | None = None,
    series: str | None = None,
) -> DepthTable:
    """The first table in a file, or the tables of a file for each duration.

    Of a table with several sites, ``site_id`` chooses one, or else ``lonlat`` the nearest.
    ``units`` and ``series`` ("annual" or "partial") overrule what the file says.
    """
    if units not in (None, *UNITS) or series not in (None, "annual", "partial"):
        raise InputError(f"a table's units are {', '.join(UNITS)}; its series, annual or partial")
    sources = [each for file in expand([path]) for each in open_sources(file, TableReading())]
    found = [table for source in sources if (table := _first_table(source, lonlat, site_id))]
    if not found:
        raise InputError(_LAYOUT_ADVICE, path)
    block, cells = found[0]
    if _DURATION_IN_NAME.search(block.source.stem):
        cells = [cell for _, own in found for cell in own]
    elif len(found) > 1:
        log.warning("%s is read, and the other tables are not", block.source.path)
    units, cells = _in_one_unit(cells, units, [*block.lines_above, *block.footnotes])
    arranged = _arranged(cells, units or "mm", series or _series_of(block, cells))
    kinds = {"ari" in each.label for each in arranged[1]}
    log.info(
        "%s: read as %s%s, by %s. A title such as 'inches, annual maximum series' says otherwise",
        *(block.source.name, units or "mm", "" if units else " (no unit is stated)"),
        " and ".join(_SERIES_NAMES[is_partial] for is_partial in sorted(kinds)),
    )
    return DepthTable(*arranged, _title(block), units or "mm", _position(block, cells[0].line))


def _first_table(
    source: Source, lonlat: tuple[float, float] | None, site_id: str | None
) -> tuple[_Block, list[_Cell]] | None:
    rows = text_rows(source)
    for place, header in enumerate(rows[:200]):
        block = _with_second_header(_Block(source, rows[:place], header, rows[place + 1 :]))
        for layout in (_one_value_a_row, _durations_across, _durations_down):
            if block.body and any(layout(block)):
                block = _of_one_site(block, lonlat, site_id)
                return block, list(layout(block))
    return None


def _with_second_header(block: _Block) -> _Block:
    """Join a heading that spans two rows, and a row of units such as KOSTRA's hN and rN."""
    (first, *others), above = block.header.cells, block.notes[-1].at(0) if block.notes else ""
    if not first[:1].isalnum() and _DURATION_HEADING.search(above):
        block = replace(block, header=Row(block.header.line, [f"{above} {first}", *others]))
    below = block.body[0] if block.body else block.header
    if sum(bool(unit_in(text)) and not re.search(r"\d", text) for text in below.cells) < 2:
        return block
    headings, last = [], ""
    for column, unit in enumerate(below.cells):
        last = block.header.at(column) or last
        headings.append(f"{last} ({unit})" if unit else block.header.at(column))
    return replace(block, header=Row(block.header.line, headings), body=block.body[1:])


def _durations_down(block: _Block) -> Iterator[_Cell]:
    headings, nearby = block.header.cells, " ".join(block.lines_above[:2])
    in_percent = bool(re.search(r"(aep|probability)\W{0,4}(in )?%", nearby, re.I))
    across = {n: own for n, text in enumerate(headings) if (own := frequency_in(text, in_percent))}
    before = range(min(across, default=0))
    # A row of values can look like a header, but for the duration at its start.
    if (
        not before
        or headings[0][:1].isdigit()
        or any(duration_in(headings[n], "h") for n in before)
    ):
        return
    named = _DURATION_IN_NAME.search(block.source.stem)
    labels = [n for n in before if _duration(block.body[0], n, block)]
    labels = labels or [n for n in before if _DURATION_HEADING.search(headings[n]) and across]
    if not (labels or named):
        return
    for row in _rows_of_values(block, list(across), labels[:1]):
        duration_min = _duration(row, labels[0], block) if labels else named and float(named[1])
        if not duration_min:
            raise _bad_label(block, row, labels[0], "a duration; write it like 15min, 6h or 2d")
        for column, (years, series) in across.items():
            place = block.source.path, row.line
            yield _Cell(row.at(column), duration_min, years, series, headings[column], *place)
    if not named:
        _warn_of_unread(block, [*across, *(n for n in before if not re.search(r"\d", headings[n]))])


def _durations_across(block: _Block) -> Iterator[_Cell]:
    headings, first = block.header.cells, block.body[0].at(0)
    labels = sorted(block.columns(_FREQUENCY_HEADING), key=lambda n: "aep" in headings[n].lower())
    # Bare numbers are durations if the rows are frequencies. A corner cell names the rows first.
    is_by_frequency = (labels and not _DURATION_HEADING.match(headings[0])) or (
        frequency_in(first) and not duration_in(first, "h")
    )
    unit = time_unit_in(" ".join(block.lines_above[:2])) if is_by_frequency else ""
    across = {n: minutes for n, text in enumerate(headings) if (minutes := duration_in(text, unit))}
    label = labels[0] if labels else min(across, default=0) - 1
    if not across or not 0 <= label < min(across) or not frequency_in(block.body[0].at(label)):
        return
    for row in _rows_of_values(block, list(across), []):
        years, series = _frequency_of_row(block, row, label)
        for column, minutes in across.items():
            place = block.source.path, row.line
            yield _Cell(row.at(column), minutes, years, series, headings[column], *place)
    _warn_of_unread(block, [*range(min(across)), *across])


def _warn_of_unread(block: _Block, read: Collection[int]) -> None:
    headings = enumerate(block.header.cells)
    if unread := [text for n, text in headings if n not in read and re.search(r"\w", text)]:
        log.warning("%s: these columns are not read: %s", block.source.name, ", ".join(unread))


def _one_value_a_row(block: _Block) -> Iterator[_Cell]:
    roles = [block.columns(each) for each in (_DURATION_HEADING, _FREQUENCY_HEADING)]
    values = [n for n in block.columns(_VALUE_HEADING) if all(n not in own for own in roles)]
    if not (all(roles) and values):
        return
    if sum(bool(_duration(row, roles[0][0], block)) for row in block.body[:2]) < 2:
        return  # HIRDS has a worked example of one row above its table
    (duration, *_), (label, *_), column = *roles, values[0]
    for row in _rows_of_values(block, [column], [duration]):
        if not (minutes := _duration(row, duration, block)):
            raise _bad_label(block, row, duration, "a duration; write it like 15min, 6h or 2d")
        frequency, place = _frequency_of_row(block, row, label), (block.source.path, row.line)
        yield _Cell(row.at(column), minutes, *frequency, block.header.at(column), *place)


def _rows_of_values(block: _Block, values: list[int], durations: list[int]) -> Iterator[Row]:
    """Up to the next title or header, after which services give intervals or other climates."""
    for row in block.body:
        is_labelled = any(_duration(row, column, block) for column in durations)
        has_value = any(not math.isnan(number_in(row.at(column))) for column in values)
        if row.cells == block.header.cells or not (is_labelled or has_value):
            if row is not block.body[0] and sum(len(r.cells) > 2 for r in block.body if r > row):
                log.warning("%s: nothing from line %d on is read", block.source.name, row.line)
            return
        yield row


def _frequency_of_row(block: _Block, row: Row, column: int) -> tuple[float, str | None]:
    heading = block.header.at(column)
    if not (found := frequency_in(row.at(column), in_percent="%" in heading)):
        raise _bad_label(block, row, column, "a frequency; write it like 100, 100y or 1%")
    # HIRDS heads annual return periods ARI, as the AEPs beside them show: 2 years is 0.500.
    for beside in block.columns(re.compile(r"\baep\b", re.I)):
        years, aep = (number_in(block.body[0].at(each)) for each in (column, beside))
        if beside != column and "return" not in heading.lower() and years > 0 and 0 < aep < 1:
            is_annual = abs(aep - 1 / years) <= abs(aep + math.expm1(-1 / years))
            return found[0], "annual" if is_annual else "partial"
    return found[0], found[1] or ("annual" if heading == "return_period" else None)


def _bad_label(block: _Block, row: Row, column: int, wanted: str) -> InputError:
    return block.source.error(f"{row.at(column)!r} is not {wanted}", row.line)


def _duration(row: Row, column: int, block: _Block) -> float | None:
    """A bare number takes its unit from the column's heading."""
    return duration_in(row.at(column), time_unit_in(block.header.at(column)))


def _of_one_site(block: _Block, lonlat: tuple[float, float] | None, site_id: str | None) -> _Block:
    named, lon, lat = (block.columns(each, whole=True) for each in (_SITE_HEADING, _LON, _LAT))
    keys = [tuple(row.at(column) for column in named[:1] or lon + lat) for row in block.body]
    if site_id is not None and named:
        chosen = next((key for key in keys if key[0].lstrip("0") == site_id.lstrip("0")), None)
        if chosen is None:
            raise block.source.error(f"it has no {block.header.at(named[0])} {site_id!r}")
    elif len(set(keys)) == 1:
        return block
    elif lonlat and lon and lat:
        places = [[number_in(row.at(each[0])) for each in (lon, lat)] for row in block.body]
        east, north = (np.array(places) - lonlat).T
        distances_km = _KM_PER_DEGREE * np.hypot(east * math.cos(math.radians(lonlat[1])), north)
        nearest = np.nan_to_num(distances_km, nan=np.inf).argmin()
        if not distances_km[nearest] <= _FARTHEST_KM:
            raise block.source.error(f"its nearest site is {distances_km[nearest]:.0f} km away")
        chosen = keys[nearest]
        log.info("%s: taking %s, %.1f km away", block.source.name, chosen[0], distances_km[nearest])
    else:
        cause = f"it holds {len(set(keys))} sites, such as {keys[0][0]!r}"
        raise block.source.error(f"{cause}; choose one with --station")
    return replace(
        block, body=[r for r, key in zip(block.body, keys, strict=True) if key == chosen]
    )


def _in_one_unit(
    cells: list[_Cell], stated: str | None, lines_above: Sequence[str]
) -> tuple[str | None, list[_Cell]]:
    """Where the columns give both depths and intensities, the depths."""
    by_heading = {heading: unit_in(heading) for heading in {cell.heading for cell in cells}}
    if own := sorted({unit for unit in by_heading.values() if unit}, key=lambda u: ("/" in u, u)):
        chosen = stated if stated in own else own[0]
        kept = [c for c in cells if len(own) == 1 or by_heading[c.heading] == chosen]
        return stated or chosen, kept
    return stated or next(filter(None, map(unit_in, lines_above)), None), cells


def _series_of(block: _Block, cells: Sequence[_Cell]) -> str:
    """Of the frequencies whose own heading does not say. Only a partial series reaches 1 year."""
    if any(cell.years <= 1 and cell.series is None for cell in cells):
        # A workbook stores 1% as 0.01.
        if all(cell.years < 1 for cell in cells):
            return "chance"
        # Met Éireann's 6 months and 1 year are intervals, beside return periods.
        if not any("month" in cell.heading for cell in cells):
            return "partial"
    text = " ".join([*block.lines_above, *block.footnotes, block.source.stem])
    return next((kind for kind, words in _SERIES_WORDS if re.search(words, text, re.I)), "annual")


def _arranged(
    cells: Sequence[_Cell], units: str, series: str
) -> tuple[list[float], list[Frequency], np.ndarray]:
    """The axes in order, and the depths in mm. Every cell must be there once, and rise."""
    table: dict[tuple[float, Frequency], tuple[_Cell, float]] = {}
    for cell in cells:
        depth_mm = number_in(cell.text) * UNITS[units][1]
        depth_mm *= cell.duration_min / HOUR_MIN if "/" in units else 1
        if not depth_mm > 0:
            raise cell.error("is not a number above 0; fill it, or delete its row or column")
        key = cell.duration_min, _frequency_of(cell, series)
        if table.setdefault(key, (cell, depth_mm))[1] != depth_mm:
            raise cell.error(f"differs from that on line {table[key][0].line}")
    durations_min = sorted({minutes for minutes, _ in table})
    frequencies = _distinct(sorted({each for _, each in table}, key=lambda f: f.return_period))
    for minutes, frequency in ((m, f) for m in durations_min for f in frequencies):
        if (minutes, frequency) not in table:
            cause = f"there is no value for {duration_label(minutes)} and {frequency.label}"
            raise InputError(cause, cells[0].path)
    grid = [[table[minutes, frequency] for frequency in frequencies] for minutes in durations_min]
    hint = "" if "/" in units else "; if these are intensities, give --table-units mm/h or in/h"
    for line in grid:
        _check_rising(line, "a rarer storm cannot have less rain")
    for column in zip(*grid, strict=True):
        _check_rising(column, f"a longer duration cannot have less rain{hint}")
    return durations_min, frequencies, np.array([[mm for _, mm in line] for line in grid])


def _frequency_of(cell: _Cell, series: str) -> Frequency:
    series = cell.series or series
    years = 1 / cell.years if series == "chance" else cell.years
    if series == "partial" or (years == 1 and not cell.series):
        return Frequency.of_interval(years)
    if years <= 1:
        raise cell.error("cannot be of an annual series; give --table-series partial")
    return Frequency.of_return_period(years)


def _distinct(frequencies: list[Frequency]) -> list[Frequency]:
    """One of any two that are the same to a table's rounding, such as 1EY and 63.2%."""
    return frequencies[:1] + [
        rarer
        for commoner, rarer in pairwise(frequencies)
        if rarer.recurrence_interval > 1.002 * commoner.recurrence_interval
    ]


def _check_rising(line: Sequence[tuple[_Cell, float]], why: str) -> None:
    for (_, before_mm), (cell, depth_mm) in pairwise(line):
        if depth_mm < before_mm * (1 - 1e-12):
            raise cell.error(f"gives {depth_mm:.4g} mm, after {before_mm:.4g} mm: {why}")


def _title(block: _Block) -> str:
    """The file's name, with the first lines above the table."""
    lines = [line for line in block.lines_above[:0:-1] if not re.search(r"^\W|: *$", line)]
    name = _DURATION_IN_NAME.sub("", block.source.name)
    return f"{name} ({'; '.join(line[:100] for line in lines[:2])})" if lines else name


def _position(block: _Block, line: int) -> tuple[float, float] | None:
    """From the table's own columns, or from the first of each in the notes."""
    row = next(row for row in block.body if row.line == line)
    notes, degrees = "\n".join(block.lines_above[:0:-1]), []
    for heading, negative in ((_LON, "W"), (_LAT, "S")):
        written = rf"\b{heading.pattern}[:= ]+(-?\d+(?:[.,]\d+)?)[ °(]*([NSEW]\b)?"
        if columns := block.columns(heading, whole=True):
            degrees.append(number_in(row.at(columns[0])))
        elif found := re.search(written, notes, re.I):
            number = number_in(found[2])
            degrees.append(-abs(number) if (found[3] or "").upper() == negative else number)
    return (degrees[0], degrees[1]) if len(degrees) == 2 and np.isfinite(degrees).all() else None
