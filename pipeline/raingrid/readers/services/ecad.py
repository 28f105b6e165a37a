"""The European Climate Assessment & Dataset: RR series, and lists of stations and of sources."""

import re

import numpy as np

from raingrid.readers import steps
from raingrid.readers.contents import Contents, Gauges, numbered_gauges
from raingrid.readers.layout import Layout
from raingrid.readers.services.base import header_with, read_delimited, read_rows, status_of
from raingrid.readers.station_tables import add_stations
from raingrid.readers.tables import dates, numbers
from raingrid.readers.tables.cells import Table
from raingrid.readers.tables.delimited import Dialect
from raingrid.readers.tables.sources import Source

NAME = "ECA&D"

_SERIES = header_with("date", "rr", "q_rr")
_LIST = header_with("staid", "staname|souname", "cn", "hght")
_BARE_SOURCES = re.compile(rb" *\d+, *\d+,[^\n]*,[-+]\d+:\d\d:\d\d,[-+]\d+:\d\d:\d\d,")
_SOURCE_FIELDS = ("staid", "souid", "souname", "cn", "lat", "lon", "hght")
# Names have commas and are not quoted. Nothing after the height is needed.
_LISTED = re.compile(
    rb'^((?: *\d+,){1,2})([^"\n]*?)(,[A-Za-z]{2} *, *[-+]\d+:[^,\n]*,[^,\n]*,[^,\n]*).*', re.M
)
_VALID, _SUSPECT, _MISSING = 0, 1, 9
_FIRST_SYNOPTIC_SOURCE = 900_000  # days made from synoptic messages, until the checked ones come


def matches(head: bytes) -> bool:
    return bool(_SERIES.search(head) or _LIST.search(head) or _BARE_SOURCES.match(head))


def read(source: Source, contents: Contents) -> Layout:
    if not _SERIES.search(source.head):
        _read_list(source, contents)
        return Layout.published(NAME)
    table = read_delimited(source, "staid", "souid", "date", "rr", "q_rr")
    gauges, timestamps = _gauges(table), dates.times(table, table.published("date"))
    kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps))
    day = steps.day_numbers(table, gauges, timestamps, kept, steps.times_label_ends(table))
    quality = numbers.numbers(table, table.published("q_rr"))
    contents.add(
        "daily",
        gauges,
        kept & (quality != _MISSING),
        day=day,
        rain_mm=numbers.depths_mm(table, table.published("rr"), "0.1mm"),
        status=status_of(suspect=quality == _SUSPECT),
        precedence=_precedence(table, quality),
    )
    return Layout.published(NAME, "0.1mm")


def _precedence(table: Table, quality: np.ndarray) -> np.ndarray:
    """Where a station's sources overlap: valid, then not synoptic, then the longer record."""
    column = table.headed("souid")
    sources = np.zeros(len(table)) if column is None else numbers.numbers(table, column)
    places = np.unique(sources, return_inverse=True)[1]
    valid = quality == _VALID
    years = np.bincount(places, valid)[places] // 365
    return 128 * valid + 64 * (sources < _FIRST_SYNOPTIC_SOURCE) + np.minimum(years // 2, 63)


def _gauges(table: Table) -> Gauges:
    """The station, and not the source, which changes along a blended series."""
    if (column := table.find("station_id")) is not None:
        return numbered_gauges(table, column)
    number = re.search(r"STAID:? *0*(\d+)", f"{table.title} {table.source.stem}")
    return Gauges([number[1] if number else table.source.stem], from_file_name=not number)


def _read_list(source: Source, contents: Contents) -> None:
    source.text = _LISTED.sub(rb'\1"\2"\3', source.text)
    if _BARE_SOURCES.match(source.text):
        table = read_rows(source, Dialect(0, ",", _SOURCE_FIELDS, 1))
    else:
        table = read_delimited(source, "staname", *_SOURCE_FIELDS)
    gauges = numbered_gauges(table, table.published("staid"))
    places = {
        "name": table.published("staname", "souname"),
        "lon": table.published("lon"),
        "lat": table.published("lat"),
        "elevation_m": table.published("hght"),
    }
    add_stations(table, gauges, places, contents, moves=True)
