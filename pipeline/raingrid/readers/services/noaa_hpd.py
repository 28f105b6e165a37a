"""NOAA's Hourly Precipitation Data, version 2, and its 15-minute data: a day a row.

Values are in hundredths of an inch and in local standard time. The flags are those of its readme.
"""

import re

import numpy as np

from raingrid.readers import steps
from raingrid.readers.contents import Contents, gauges_in
from raingrid.readers.layout import Layout
from raingrid.readers.services.base import (
    flags_in,
    header_with,
    marked,
    read_delimited,
    read_fixed_width,
    status_of,
)
from raingrid.readers.station_tables import add_stations_in_records
from raingrid.readers.tables import dates, numbers
from raingrid.readers.tables.sources import Source

NAME = "NOAA hourly and 15-minute precipitation"

FAILED_CHECK = "XNYKGOZDQR"  # quality flags
_ACCUMULATED = "A"  # as either flag
PART_MISSING = "q"  # the total leaves out one of its quarter hours, or more

_HEADER = header_with("hr00val|0000val", "hr23val|2345val")
_FIXED = re.compile(rb"\s*[A-Z]{2}\w{9}\d{8}([HQ])PCP")  # a .hly or .15m file
_ID, _DATE = ("StnID", "STATION"), ("DATE", "Year-Month-Day", "YEAR-MO-DA")
_VALUE = re.compile(r"(HR(?P<hour>\d\d)|(?P<hhmm>\d{4}))Val", re.I)  # named for its start


def matches(head: bytes) -> bool:
    return bool(_HEADER.search(head) or _FIXED.match(head))


def read(source: Source, contents: Contents) -> Layout:
    if fixed := _FIXED.match(source.head):
        table = read_fixed_width(source, _spans(60 if fixed[1] == b"H" else 15))
    else:
        table = read_delimited(source, *_ID, *_DATE, "element")
    gauges = gauges_in(table, table.published(*_ID))
    timestamps = dates.times(table, table.published(*_DATE))
    kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps))
    midnight = np.where(kept, timestamps.astype("M8[D]").astype("M8[m]").view("i8"), 0)
    minute, span_min, rain_mm, status = [], [], [], []
    for column, heading in enumerate(table.header):
        if found := _VALUE.fullmatch(heading):
            hours, minutes = divmod(int(found["hhmm"] or f"{found['hour']}00"), 100)
            minute.append(midnight + 60 * hours + minutes)
            span_min.append(15 if found["hhmm"] else 60)
            rain_mm.append(numbers.depths_mm(table, column, "in") / 100)
            measurement, quality = (
                flags_in(table, table.headed(found[1] + flag)) for flag in ("MF", "QF")
            )
            total = (measurement == _ACCUMULATED) | (quality == _ACCUMULATED)
            status.append(status_of(marked(quality, FAILED_CHECK + PART_MISSING), total))
    if not minute:
        raise table.lacks("rain_mm")
    contents.add(
        "subdaily",
        gauges._replace(codes=np.asarray(gauges.codes).repeat(len(minute))),
        np.repeat(kept, len(minute)),
        minute=np.column_stack(minute).ravel(),
        span_min=np.tile(span_min, len(table)),
        rain_mm=np.column_stack(rain_mm).ravel(),
        status=np.column_stack(status).ravel(),
    )
    add_stations_in_records(table, gauges, contents)
    return Layout.published(NAME, "0.01in")


def _spans(step_min: int) -> dict[str, tuple[int, int]]:
    """The fixed columns, under the headings of the CSV. Each step has a value and four flags."""
    spans = {"StnID": (0, 11), "DATE": (11, 19)}
    for step in range(1440 // step_min):
        hours, minutes = divmod(step * step_min, 60)
        name, at = f"HR{hours:02}" if step_min == 60 else f"{hours:02}{minutes:02}", 23 + 9 * step
        spans[f"{name}Val"] = at, at + 5
        spans[f"{name}MF"], spans[f"{name}QF"] = (at + 5, at + 6), (at + 6, at + 7)
    return spans
