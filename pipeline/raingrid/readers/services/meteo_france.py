"""Météo-France's "données climatologiques de base": daily, hourly, 6-minute and monthly."""

import numpy as np
import pyarrow.compute as pc

from raingrid.readers import steps
from raingrid.readers.contents import Contents, gauges_in
from raingrid.readers.layout import Layout
from raingrid.readers.services.base import (
    CompanionFileError,
    flags_in,
    header_with,
    read_columns,
    status_of,
)
from raingrid.readers.station_tables import add_stations_in_records
from raingrid.readers.tables import dates, numbers
from raingrid.readers.tables.sources import Source

NAME = "Météo-France"

_HEADER = header_with("num_poste", "aaaamm(?:jj(?:hh(?:mn)?)?)?")
_SUBDAILY_MIN = {"AAAAMMJJHH": 60, "AAAAMMJJHHMN": 6}  # timed by their end, in UTC
_TIMES = ("AAAAMMJJ", "AAAAMM", *_SUBDAILY_MIN)
_COLUMNS = ("NUM_POSTE", "LAT", "LON", "RR", "QRR", "RR1", "QRR1")
_STATION_HEADINGS = {"NOM_USUEL": "name", "ALTI": "elevation_m"}
_DOUBTFUL = "2"  # 0 is protected, 1 validated, and 9 has passed the first checks


def matches(head: bytes) -> bool:
    return bool(_HEADER.search(head))


def read(source: Source, contents: Contents) -> Layout:
    table = read_columns(source, *_COLUMNS, *_TIMES, *_STATION_HEADINGS)
    if (column := table.headed("rr", "rr1")) is None:
        raise CompanionFileError("this file of Météo-France has no column RR", source.path)
    number, time = table.published("num_poste"), table.published(*_TIMES)
    # Some files lose the zero that the first nine departments start with.
    ids = table.columns[number]
    table.columns[number] = pc.if_else(pc.utf8_is_digit(ids), pc.utf8_lpad(ids, 8, "0"), ids)
    gauges, monthly = gauges_in(table, number), time == table.headed("AAAAMM")
    timestamps = dates.times(table, time, months_too=monthly)
    kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps))
    rain_mm = numbers.depths_mm(table, column, "mm")
    status = status_of(suspect=flags_in(table, table.headed("qrr", "qrr1")) == _DOUBTFUL)
    if monthly:
        doubtful = kept & (status > 0)
        contents.leave_out(table, gauges, doubtful, "suspect_total", "its quality code is 2")
        month = np.where(kept, timestamps.astype("M8[M]").view("i8"), 0)
        contents.add("monthly", gauges, kept & ~doubtful, month=month, rain_mm=rain_mm)
    elif step_min := _SUBDAILY_MIN.get(table.header[time].upper()):
        span_min = np.full(len(table), step_min)
        steps.add_subdaily(
            contents,
            table,
            gauges,
            timestamps,
            kept,
            True,
            span_min,
            rain_mm=rain_mm,
            status=status,
        )
    else:
        # The reading at 06:00 is already given to the day before.
        day = steps.day_numbers(table, gauges, timestamps, kept, ends=False)
        contents.add("daily", gauges, kept, day=day, rain_mm=rain_mm, status=status)
    table.header = [_STATION_HEADINGS.get(each.upper(), each) for each in table.header]
    add_stations_in_records(table, gauges, contents)
    return Layout.published(NAME, "mm")
