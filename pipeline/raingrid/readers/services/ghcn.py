"""NOAA's GHCN-Daily: .dly, by-station CSV, CSV with a header, and the list of stations.

The fixed layouts and the flags are those of Sections III, IV and VII of its readme.txt. Days
flagged "presumed zero" count as observed: their observer wrote down only the wet ones.
"""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from raingrid.gauges.records import Status
from raingrid.readers import steps
from raingrid.readers.contents import Contents, Gauges, gauges_in
from raingrid.readers.detect.values import stated_depth_unit
from raingrid.readers.layout import Layout
from raingrid.readers.services.base import (
    CompanionFileError,
    each_cell,
    flags_in,
    header_with,
    read_delimited,
    read_fixed_width,
    status_of,
)
from raingrid.readers.services.ghcn_dly import split_dly
from raingrid.readers.station_tables import add_stations, add_stations_in_records
from raingrid.readers.tables import dates, numbers
from raingrid.readers.tables.cells import Table, is_blank
from raingrid.readers.tables.delimited import Dialect, read_pieces
from raingrid.readers.tables.sources import Source
from raingrid.readers.tables.table import joined

NAME = "NOAA GHCN-Daily"

_ID = rb"[A-Z]{2}(?=[\w-]{0,8}\d)[\w-]{9}"
_DLY = re.compile(rb"\s*" + _ID + rb"\d{6}[A-Z0-9*]{4}[ \d-]{5}")
_BY_STATION = re.compile(
    rb'^[ "]*'
    + _ID
    + rb'"?([,;\t])[ "]*\d{8}\W+(?i:[A-Z]{2}[A-Z0-9]{2})\W+\d+[ "]*(\1[^,;\t\n]*){4}\1?$',
    re.M,
)
# A row, sound or damaged, as against a title or a line of headings.
_ROW = re.compile(rb'^[ "]*' + _ID + rb"|^(?=.*\d{4})(.*?[,;\t]){6}", re.M)
_WITH_HEADER = re.compile(
    rb"^(?=.*\bSTATION\b)(?=.*\bPRCP\b(?! *[(\[])).*\n[- \n]*.*(?<![\w-])" + _ID + rb"(?![\w-])",
    re.M,
)
_PLACED = rb"\s*" + _ID + rb" [ \d-]{3}\.\d{4} [ \d-]{4}\.\d{4} "
_STATIONS = re.compile(_PLACED + rb"[ \d-]{4}\.\d")
_INVENTORY = re.compile(_PLACED + rb"\S{4} \d{4} \d{4}")
_DLY_AS_CSV = header_with("id", "year", "month", "element", "value31", "qflag31")  # from R's rnoaa
_ELEMENTS = ("PRCP", "MDPR", "DAPR")  # a day's rain; a total over days; the number of them
_FIELDS = ["id", "date", "element", "value", "mflag", "qflag", "sflag", "time"]
_STATION_SPANS = {
    "id": (0, 11),
    "lat": (12, 20),
    "lon": (21, 30),
    "elevation_m": (31, 37),
    "name": (41, 71),
}
_SYNOPTIC = "S"  # the source flag of days summed from synoptic reports: "use with caution"
_LONGEST_TOTAL_DAYS = 3660


class _Readings(NamedTuple):
    """One element's values, in mm or in days, each on the date that the file gives."""

    gauges: Gauges
    day: np.ndarray
    value: np.ndarray
    status: np.ndarray


def matches(head: bytes) -> bool:
    fixed = any(layout.match(head) for layout in (_DLY, _DLY_AS_CSV, _STATIONS, _INVENTORY))
    return fixed or bool(_BY_STATION.search(head) or _WITH_HEADER.search(head))


def read(source: Source, contents: Contents) -> Layout:
    head = source.head
    if _INVENTORY.match(head):
        cause = "this is GHCN-Daily's inventory; its gauges are described in ghcnd-stations.txt"
        raise CompanionFileError(cause, source.path)
    if _DLY.match(head):
        _read_dly(source, contents)
    elif _STATIONS.match(head):
        _read_stations(source, contents)
    elif _WITH_HEADER.search(head):
        return _read_with_header(source, contents)
    elif _DLY_AS_CSV.match(head):
        _read_elements(_rain_rows(_stack_days(source)), contents)
    elif sound := _BY_STATION.search(head):
        first = _ROW.search(head) or sound
        first_line = head.count(b"\n", 0, first.start()) + 1
        pieces = read_pieces(source, Dialect(0, sound[1].decode(), tuple(_FIELDS), first_line))
        _read_elements(joined(map(_rain_rows, pieces)), contents)
    return Layout.published(NAME, "0.1mm")


def _read_dly(source: Source, contents: Contents) -> None:
    ends = source.setting("stamps") == "end"  # the layout gives no time of day
    readings = []
    for element, days in zip(_ELEMENTS, split_dly(source, _ELEMENTS), strict=True):
        status = status_of(suspect=days.qflag > ord(" "), estimated=days.sflag == ord(_SYNOPTIC))
        value = days.value if element == "DAPR" else days.value / 10
        readings.append(_Readings(days.gauges, days.day - ends, value, status))
    _add(source, contents, *readings)


def _rain_rows(table: Table) -> Table:
    """With any rows that end before their element, so that the damage is reported."""
    table.columns[2] = pc.utf8_upper(table.columns[2]).fill_null("")
    return table.where(pc.is_in(table.columns[2], pa.array([*_ELEMENTS, ""])).to_numpy(False))


def _read_elements(table: Table, contents: Contents) -> None:
    """From a row for each element of each day, in the order of _FIELDS."""
    gauges, timestamps = gauges_in(table, 0), dates.times(table, 1)
    kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps))
    failed, synoptic = each_cell(table, 5, _is_set), flags_in(table, 6) == _SYNOPTIC
    status = status_of(suspect=failed, estimated=synoptic)
    hhmm = each_cell(table, 7, _hhmm) if len(table.columns) > 7 else np.zeros(len(table))
    day = timestamps.astype("M8[D]").view("i8") - _dated_by_end(table, gauges, hhmm)
    value = numbers.numbers(table, 3)
    readings = []
    for element in _ELEMENTS:
        own = kept & pc.equal(table.columns[2], element).to_numpy(False)
        scaled = value if element == "DAPR" else value / 10
        readings.append(_only(own, _Readings(gauges, day, scaled, status)))
    _add(table.source, contents, *readings)


def _read_with_header(source: Source, contents: Contents) -> Layout:
    table = read_delimited(source, "station", "date", "prcp")
    gauges = gauges_in(table, table.published("station"))
    timestamps = dates.times(table, table.published("date"))
    kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps))
    unit = _unit(table, table.published("prcp"))
    hhmm = _attributes(table, "PRCP")[1]
    day = timestamps.astype("M8[D]").view("i8") - _dated_by_end(table, gauges, hhmm)
    readings = []
    for element in _ELEMENTS:
        if (column := table.headed(element)) is None:
            value = np.full(len(table), np.nan)
        elif element == "DAPR":
            value = numbers.numbers(table, column)
        else:
            value = numbers.depths_mm(table, column, unit)
        status = _attributes(table, element)[0]
        readings.append(_only(kept, _Readings(gauges, day, value, status)))
    _add(source, contents, *readings)
    add_stations_in_records(table, gauges, contents)
    return Layout.published(NAME, unit)


def _unit(table: Table, column: int) -> str:
    """NOAA's services give tenths of mm whole, mm to one decimal, and inches to two."""
    if named := stated_depth_unit(table, column):
        return named
    decimals = max(len(re.sub(r"^[^.,]*.?", "", word)) for word in table.coded(column)[0])
    unit = ("0.1mm", "mm", "in")[min(decimals, 2)]
    advice = table.source.advice("units", "put the unit in the heading")
    table.source.warn(
        f"PRCP has {decimals} decimals, so its unit is taken as {unit}; if not, {advice}"
    )
    return unit


def _attributes(table: Table, element: str) -> tuple[np.ndarray, np.ndarray]:
    """The status and the time of observation, from cells of "mflag,qflag,sflag,time"."""
    if (column := table.headed(f"{element}_ATTRIBUTES")) is None:
        return np.zeros(len(table), np.uint8), np.zeros(len(table))

    def part(cell: str, place: int) -> str:
        return f"{cell},,,".split(",")[place].strip()

    failed = each_cell(table, column, lambda cell: _is_set(part(cell, 1)))
    synoptic = each_cell(table, column, lambda cell: part(cell, 2) == _SYNOPTIC)
    return status_of(suspect=failed, estimated=synoptic), each_cell(
        table, column, lambda cell: _hhmm(part(cell, 3))
    )


def _is_set(flag: str) -> bool:
    return not is_blank(flag)


def _hhmm(time: str) -> int:
    """The time of observation, or 0 where it is not stated."""
    return int(time) if re.fullmatch("[0-9]{3,4}", time) and int(time) <= 2400 else 0


def _dated_by_end(table: Table, gauges: Gauges, hhmm: np.ndarray) -> np.ndarray | bool:
    """Which rows are of a gauge that is mostly read in the morning, so hold yesterday's rain.

    A gauge's record moves whole, as moving parts of it would put two readings on one day.
    """
    if table.source.setting("stamps") or gauges.codes is None:
        return steps.times_label_ends(table)
    mornings = np.bincount(gauges.codes, (hhmm > 0) & (hhmm <= 1200))
    return (mornings > np.bincount(gauges.codes, hhmm > 1200))[gauges.codes]


def _only(rows: np.ndarray, readings: _Readings) -> _Readings:
    gauges, *columns = readings
    rows = rows & ~np.isnan(readings.value)
    codes = None if gauges.codes is None else gauges.codes[rows]
    return _Readings(gauges._replace(codes=codes), *(column[rows] for column in columns))


def _add(
    source: Source, contents: Contents, rain: _Readings, totals: _Readings, counts: _Readings
) -> None:
    def keys(readings: _Readings) -> list[int]:
        codes = 0 if readings.gauges.codes is None else readings.gauges.codes
        return (readings.day.astype(int) * len(readings.gauges.ids) + codes).tolist()

    contents.add("daily", rain.gauges, day=rain.day, rain_mm=rain.value, status=rain.status)
    counted = _only((counts.value > 0) & (counts.value <= _LONGEST_TOTAL_DAYS), counts)
    days = dict(zip(keys(counted), counted.value.tolist(), strict=True))
    contents.add(
        "accumulations",
        totals.gauges,
        day=totals.day,
        days=[days.get(key, 0) for key in keys(totals)],
        rain_mm=totals.value,
        status=totals.status,
    )
    if np.count_nonzero(rain.status == Status.ESTIMATED) > len(rain.status) / 10:
        source.warn(
            "many days are summed from synoptic reports (source flag S), which NOAA says to use "
            "with caution; they count as estimates"
        )


def _stack_days(source: Source) -> Table:
    """From a row for each month, with the fields of a .dly file, to a row for each day."""
    months = read_delimited(source, *_FIELDS)

    def cells(heading: str) -> pa.Array:
        return months.columns[months.published(heading)]

    month, days = pc.utf8_lpad(cells("month"), 2, "0"), range(1, 32)
    fields = [
        [cells("id")] * 31,
        [pc.binary_join_element_wise(cells("year"), month, f"{day:02}", "") for day in days],
        [cells("element")] * 31,
        *([cells(f"{name}{day}") for day in days] for name in _FIELDS[3:7]),
    ]
    table = Table(source, _FIELDS[:7], [*map(pa.concat_arrays, fields)], np.tile(months.lines, 31))
    return table.where(~np.isnan(numbers.numbers(table, 3)))


def _read_stations(source: Source, contents: Contents) -> None:
    table = read_fixed_width(source, _STATION_SPANS)
    places = {name: place for place, name in enumerate(_STATION_SPANS) if place}
    add_stations(table, gauges_in(table, 0), places, contents)
