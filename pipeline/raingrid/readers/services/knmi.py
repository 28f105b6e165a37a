"""KNMI's daily and hourly weather stations, and its network of daily rain gauges."""

import re

import numpy as np

from raingrid.readers import steps
from raingrid.readers.contents import Contents, Station, numbered_gauges
from raingrid.readers.layout import Layout
from raingrid.readers.services.base import read_rows
from raingrid.readers.tables import dates, numbers
from raingrid.readers.tables.cells import Table
from raingrid.readers.tables.delimited import Dialect
from raingrid.readers.tables.sources import LayoutError, Source

NAME = "KNMI"

# The header, with the empty lines that follow it.
_HEADER = re.compile(rb'^[# "]*(STN[ "]*([,;\t])[ "]*YYYYMMDD.*)(\n#? *(?=\n))*', re.M | re.I)
_LONG_NOTES = re.compile(rb"\(KNMI\)(?s:.*)^# STN +(LON|NAME)", re.M)  # of hundreds of stations
_PLACED = re.compile(r'^[#" ]*(\d+):? +(-?\d+\.\d+) +(\d+\.\d+) +(-?\d+\.\d+) +([^,;\t"\n]*)', re.M)
_TRACE_MM = -0.1  # written -1, for under 0.05 mm


def matches(head: bytes) -> bool:
    return bool(_HEADER.search(head) or _LONG_NOTES.search(head))


def read(source: Source, contents: Contents) -> Layout:
    table = _read_table(source)
    gauges = numbered_gauges(table, table.published("stn"))
    timestamps = dates.times(table, table.published("yyyymmdd"))
    column = table.published("rh", "rd")
    rain_mm = numbers.depths_mm(table, column, "0.1mm")
    rain_mm = np.where(rain_mm == _TRACE_MM, 0, rain_mm)
    if (hour := table.headed("hh", "h")) is not None:
        timestamps = timestamps + numbers.whole_numbers(table, hour, 1, 24).astype("m8[h]")
    kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps))
    if hour is None:
        # RH is of the day in UT; RD is read at 08:00 on its date.
        ends = steps.times_label_ends(table, column == table.headed("rd"))
        day = steps.day_numbers(table, gauges, timestamps, kept, ends)
        contents.add("daily", gauges, kept, day=day, rain_mm=rain_mm)
    else:
        span_min = np.full(len(table), 60)
        steps.add_subdaily(
            contents, table, gauges, timestamps, kept, True, span_min, rain_mm=rain_mm
        )
    _add_stations(table, contents)
    return Layout.published(NAME, "0.1mm")


def _read_table(source: Source) -> Table:
    found = _HEADER.search(source.text)
    if found is None:
        raise LayoutError("KNMI's header, STN,YYYYMMDD, is not there", source.path)
    delimiter = found[2].decode()
    cells = [cell.strip(' "') for cell in found[1].decode().split(delimiter)]
    line = source.text.count(b"\n", 0, found.end()) + 1
    return read_rows(source, Dialect(line, delimiter, tuple(cells), line + 1))


def _add_stations(table: Table, contents: Contents) -> None:
    """From the notes' lines of number, longitude, latitude, height and name."""
    for found in _PLACED.finditer(table.title):
        line = table.title.count("\n", 0, found.start()) + 1
        lon, lat, elevation_m = map(float, found.groups()[1:4])
        station = Station(found[1].lstrip("0"), table.source.path, line, found[5].strip(), lon, lat)
        contents.stations.append(station._replace(elevation_m=elevation_m))
