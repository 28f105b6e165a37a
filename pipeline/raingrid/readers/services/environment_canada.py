"""Environment and Climate Change Canada's daily climate data, and its inventory of stations."""

import re
from math import nan

import numpy as np

from raingrid.readers import steps
from raingrid.readers.contents import Contents, Gauges, Station, gauges_in, places_by_gauge
from raingrid.readers.layout import Layout
from raingrid.readers.services.base import (
    flags_in,
    header_with,
    marked,
    read_delimited,
    status_of,
)
from raingrid.readers.station_tables import add_stations
from raingrid.readers.tables import dates, numbers
from raingrid.readers.tables.cells import Table
from raingrid.readers.tables.headings import parse_heading
from raingrid.readers.tables.sources import Source

NAME = "Environment Canada"

# Each column as the climate site heads it, in English and in French, and as GeoMet does.
_ID = ("Climate ID", "ID climatologique", "CLIMATE_IDENTIFIER")
_DATE = ("Date/Time", "Date/Heure", "LOCAL_DATE")
_DEPTH = ("Total Precip (mm)", "Précip. tot. (mm)", "TOTAL_PRECIPITATION")
_PLACES = {
    "name": ("Station Name", "Nom de la Station", "Name"),
    "lon": ("Longitude (x)", "x", "Longitude (Decimal Degrees)"),
    "lat": ("Latitude (y)", "y", "Latitude (Decimal Degrees)"),
    "elevation_m": ("Elevation (m)",),
}
_DAYS = (
    header_with("date/time", "day", "total_precip_flag"),
    header_with("date/heure", "jour", r"pr.{1,2}cip\._tot\._indicateur"),
    # With the day's own column deleted, the dates tell a daily file from a monthly one.
    re.compile(rb"Date/Time.*Total Precip Flag.*\n.*\d{4}-\d\d-\d\d"),
    header_with("climate_identifier", "local_day", "total_precipitation_flag"),
)
_INVENTORY = header_with("climate_id", "station_id", "province", "dly_first_year")
_UNREAD = "CL"  # it rained, or may have, and the amount is written as zero
_TOTAL, _ESTIMATE = "AF", "EF"


def matches(head: bytes) -> bool:
    return any(layout.search(head) for layout in (*_DAYS, _INVENTORY))


def read(source: Source, contents: Contents) -> Layout:
    table = read_delimited(source, *_ID, *_DATE, *_DEPTH, *_PLACES["lat"])
    # The id, as stations that replace each other often share a name.
    column = table.headed(*_ID)
    gauges = _gauge_in_title(table, contents) if column is None else gauges_in(table, column)
    if table.headed(*_DATE) is not None:
        _read_days(table, gauges, contents)
    places = {
        name: place for name, own in _PLACES.items() if (place := table.headed(*own)) is not None
    }
    if column is not None and {"lon", "lat"} <= places.keys():
        last = np.zeros(len(table), bool)
        last[[rows[-1] for _, rows in places_by_gauge(gauges, ~last)]] = True
        described = table.where(last)
        add_stations(described, gauges_in(described, column), places, contents)
    return Layout.published(NAME, "mm")


def _read_days(table: Table, gauges: Gauges, contents: Contents) -> None:
    timestamps = dates.times(table, table.published(*_DATE))
    kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps))
    day = steps.day_numbers(table, gauges, timestamps, kept, ends=False)
    column = table.mapped("rain_mm")  # such as Total Rain, to leave the snow out
    column = table.published(*_DEPTH) if column is None else column
    rain_mm = numbers.depths_mm(table, column, "mm")
    element = parse_heading(table.header[column]).name
    flags = flags_in(table, table.headed(f"{element} flag", f"{element} indicateur"))
    rain_mm = np.where(flags == "M", nan, np.where(flags == "T", 0, rain_mm))
    unread, total = kept & marked(flags, _UNREAD), kept & marked(flags, _TOTAL)
    days, covered = _days_in_totals(gauges, day, kept, unread, total & ~np.isnan(rain_mm))
    why = "flag C or L says that the amount is not known"
    contents.leave_out(table, gauges, unread & ~covered, "incomplete_reading", why)
    status = status_of(estimated=marked(flags, _ESTIMATE))
    contents.add("daily", gauges, kept & ~unread & ~total, day=day, rain_mm=rain_mm, status=status)
    contents.add("accumulations", gauges, total, day=day, days=days, rain_mm=rain_mm, status=status)


def _days_in_totals(
    gauges: Gauges, day: np.ndarray, kept: np.ndarray, unread: np.ndarray, total: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How many days each total holds, or 0 if that is not known, and which rows are in one."""
    days, covered = np.zeros(len(day), int), np.zeros(len(day), bool)
    for _, rows in places_by_gauge(gauges, kept):
        rows = rows[np.argsort(day[rows], kind="stable")]
        for last in np.flatnonzero(total[rows]):
            first = last
            while first and unread[rows[first - 1]] and day[rows[first]] - day[rows[first - 1]] < 2:
                first -= 1
            covered[rows[first:last]] = True
            if 0 < first < last:  # a run from the first row may have begun in last year's file
                days[rows[last]] = day[rows[last]] - day[rows[first]] + 1
    return days, covered


def _gauge_in_title(table: Table, contents: Contents) -> Gauges:
    """Older downloads describe their station above the table."""

    def stated(label: str, pattern: str) -> str | None:
        found = re.search(rf'^"?{label}[",;\t ]+({pattern})', table.title, re.M)
        return found[1] if found else None

    climate_id = stated("Climate Identifier", r"\w+")
    gauges = Gauges([climate_id or table.source.stem], from_file_name=not climate_id)
    lon, lat, elevation_m = (
        float((stated(label, r"-?\d+(?:\.\d+|,\d+)?") or "nan").replace(",", "."))
        for label in ("Longitude", "Latitude", "Elevation")
    )
    name = stated("Station Name", r'[^",;\t\n]+') or ""
    station = Station(gauges.ids[0], table.source.path, 1, name, lon, lat)
    contents.stations.append(station._replace(elevation_m=elevation_m))
    return gauges
