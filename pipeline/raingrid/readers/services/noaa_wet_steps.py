"""NOAA's hourly and 15-minute precipitation to 2013 (DSI-3240 and 3260), as CSV or as archived.

Only wet steps are listed, by their end in local standard time. A month in which the gauge worked
has at least its first step. Flags bracket the periods that are missing, deleted or accumulated.
"""

import re

import numpy as np
import pyarrow as pa

from raingrid.readers import steps
from raingrid.readers.contents import Contents, Gauges, gauges_in, places_by_gauge
from raingrid.readers.detect.values import stated_depth_unit
from raingrid.readers.layout import Layout
from raingrid.readers.services.base import (
    flags_in,
    header_with,
    marked,
    read_delimited,
    status_of,
)
from raingrid.readers.station_tables import add_stations_in_records
from raingrid.readers.tables import dates, numbers
from raingrid.readers.tables.cells import Table
from raingrid.readers.tables.headings import parse_heading
from raingrid.readers.tables.sources import Source

NAME = "NOAA hourly and 15-minute precipitation, wet steps only"

_HEADER = header_with("station", "date", "hpcp|qpcp")
_RECORD = re.compile(
    r"(?:HPD|15M)(?P<station>\d{6})\d\d(?P<element>HPCP|QPCP|QGAG)H[IT]"
    r"(?P<month>\d{6})00(?P<day>\d\d)\d{3}(?P<values>(?:\d{4}[ \d-]\d{5}..)+)"
)
_ARCHIVED = re.compile(rb"\s*(HPD|15M)\d{8}(HPCP|QPCP|QGAG)")
_VALUE_WIDTH, _DAY_TOTAL = 12, "2500"
_STEPS_MIN = {"HPCP": 60, "QPCP": 15}

_GAP_CODES = {99999: "0.01in", 999.99: "in", 25399.75: "mm", 25399.7: "mm"}
_OPENS, _CLOSES = "a,[{", "A,]}"
_MISSING = "MD"  # the earliest files put the same flag at both ends
_FAILED_CHECK, _PART_MISSING = "QR", "q"


def matches(head: bytes) -> bool:
    return bool(_HEADER.search(head) or _ARCHIVED.match(head))


def read(source: Source, contents: Contents) -> Layout:
    if _ARCHIVED.match(source.head):
        table = _split_records(source)
    else:
        table = read_delimited(source, "station", "date", *_STEPS_MIN)
    column, step_min = _depth_column(table)
    # Rows of 15-minute files may hold only the gauge's level.
    table = table.where(~np.isnan(numbers.numbers(table, column)))
    gauges = gauges_in(table, table.published("station"))
    timestamps = dates.times(table, table.published("date"))
    kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps))
    start = np.where(kept, timestamps.astype("M8[m]").view("i8") - step_min, 0)
    fault = f"is not the end of a step of {step_min} minutes"
    table.refuse(table.published("date"), start % step_min != 0, fault)

    written = numbers.numbers(table, column)
    unit = stated_depth_unit(table, column) or _unit(table, written)
    rain_mm = numbers.depths_mm(table, column, unit)
    rain_mm = np.where(np.isin(written, list(_GAP_CODES)), np.nan, rain_mm)
    measurement, quality = _flags(table, column, np.isnan(rain_mm))
    rain_mm[marked(measurement, _OPENS + _MISSING + "]}") & ~(rain_mm > 0)] = np.nan
    status = status_of(marked(quality, _FAILED_CHECK), measurement == "A", quality == _PART_MISSING)
    listed = {"minute": start, "span_min": step_min, "rain_mm": rain_mm, "status": status}
    contents.add("subdaily", gauges, kept, precedence=1, **listed)
    for station_id, rows in places_by_gauge(gauges, kept):
        rows = rows[np.argsort(start[rows], kind="stable")]
        dry = _dry_steps(start[rows], step_min, _bracketed(measurement[rows], rain_mm[rows]))
        zeros = np.zeros(len(dry))
        contents.add("subdaily", Gauges([station_id]), minute=dry, span_min=step_min, rain_mm=zeros)
    add_stations_in_records(table, gauges, contents)
    return Layout.published(NAME, unit)


def _depth_column(table: Table) -> tuple[int, int]:
    for column, heading in enumerate(table.header):
        if step_min := _STEPS_MIN.get(parse_heading(heading).name.upper()):
            return column, step_min
    raise table.lacks("rain_mm")


def _unit(table: Table, written: np.ndarray) -> str:
    """The unit was chosen with the order, and shows only in the code for a gap or in the values."""
    if _ARCHIVED.match(table.source.head):
        return "0.01in"
    for code, unit in _GAP_CODES.items():
        if code % 1 and code in written:
            return unit
    hundredths = written[(written > 0) & (written < 999)] / 0.254
    if not (written % 1).any():
        unit, words = "0.01in", "hundredths of an inch"
    elif (np.abs(hundredths - hundredths.round()) < 0.03).all():
        unit, words = "mm", "mm"
    else:
        unit, words = "in", "inches"
    advice = table.source.advice("units", "put the unit in the heading")
    table.source.warn(f"by their digits, depths are taken to be in {words}; if not, {advice}")
    return unit


def _flags(table: Table, column: int, gap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The measurement and quality flags: in two columns, or both in one."""
    names = [parse_heading(heading).name for heading in table.header]
    if names[column + 1 : column + 3] == ["measurementflag", "qualityflag"]:
        return flags_in(table, column + 1), flags_in(table, column + 2)
    if names.count("measurementflag") == 1 and "qgag" not in names:
        measurement, quality = table.headed("measurement flag"), table.headed("quality flag")
        return flags_in(table, measurement), flags_in(table, quality)
    if (both := table.headed("hpcp_attributes", "qpcp_attributes")) is not None:
        words, codes = table.coded(both)
        parts = [[flag.strip() for flag in f"{word},".split(",")[:2]] for word in words]
        measurement, quality = np.array(parts, str).reshape(-1, 2)[codes].T
        return measurement, quality
    fault = "starts or ends a gap, and with no flags its length is not known"
    table.refuse(column, gap, f"{fault}; order the file again with its data flags")
    return flags_in(table, None), flags_in(table, None)


def _bracketed(flags: np.ndarray, rain_mm: np.ndarray) -> np.ndarray:
    """Whether the time from each row to the next is missing or accumulated."""
    # An accumulation that runs into the next month ends this one with A and no amount.
    opens = marked(flags, _OPENS) | ((flags == "A") & np.isnan(rain_mm))
    closes, missing = marked(flags, _CLOSES), marked(flags, _MISSING)
    return opens | np.r_[closes[1:] | (missing[:-1] & missing[1:]), False]


def _dry_steps(start: np.ndarray, step_min: int, bracketed: np.ndarray) -> np.ndarray:
    """The steps with no row, outside brackets, in the months that have any row."""
    months = np.unique(start.astype("M8[m]").astype("M8[M]"))
    firsts, ends = (each.astype("M8[m]").view("i8") for each in (months, months + 1))
    every = np.concatenate([np.arange(a, b, step_min) for a, b in zip(firsts, ends, strict=True)])
    every = every[every >= start[0]]
    before = np.searchsorted(start, every, "right") - 1
    return every[(every > start[before]) & ~bracketed[before]]


def _split_records(source: Source) -> Table:
    """From the archive's line for each day to the columns of the CSV."""
    rows, lines, element = [], [], "HPCP"
    for line, text in enumerate(source.text.decode().split("\n"), start=1):
        if not (text := text.strip()):
            continue
        # Blank flags at the end of a line may have been trimmed.
        found = next(filter(None, (_RECORD.fullmatch(text + " " * n) for n in range(3))), None)
        if found is None:
            raise source.error("this is not a whole record of DSI-3240 or DSI-3260", line)
        if found["element"] in _STEPS_MIN:
            element, values = found["element"], found["values"]
            date = f"{found['month'][:4]}-{found['month'][4:]}-{found['day']}"
            for at in range(0, len(values), _VALUE_WIDTH):
                hhmm, depth, flags = (
                    values[at : at + 4],
                    values[at + 4 : at + 10],
                    values[at + 10 :],
                )
                if hhmm != _DAY_TOTAL:
                    time = f"{date} {hhmm[:2]}:{hhmm[2:]}"
                    rows.append((f"COOP:{found['station']}", time, depth, flags[0], flags[1]))
                    lines.append(line)
    header = ["STATION", "DATE", element, "Measurement Flag", "Quality Flag"]
    columns = [pa.array([row[place].strip() for row in rows], pa.string()) for place in range(5)]
    return Table(source, header, columns, np.array(lines, int))
