"""NOAA's GHCNh: hourly and synoptic reports in UTC, by station or by year, and its stations."""

import re

import numpy as np

from raingrid.readers import steps
from raingrid.readers.contents import Contents, Gauges, gauges_in, places_by_gauge
from raingrid.readers.layout import Layout
from raingrid.readers.services.base import (
    each_cell,
    flags_in,
    header_with,
    marked,
    read_columns,
    status_of,
)
from raingrid.readers.services.noaa_hpd import FAILED_CHECK, PART_MISSING
from raingrid.readers.station_tables import add_stations, add_stations_in_records, position_columns
from raingrid.readers.tables import dates, numbers
from raingrid.readers.tables.cells import Table
from raingrid.readers.tables.sources import Source

NAME = "NOAA GHCNh"

_REPORTS = header_with("station(?:_id)?", "precipitation_(?:measurement|quality)_code")
_STATIONS = header_with("ghcn_id", "latitude", "longitude")
_IDS = ("Station_ID", "STATION", "GHCN_ID")
_COLUMNS = (  # of some 240
    *("Station_name", "NAME", "Latitude", "Longitude", "Elevation"),
    *("DATE", "Year", "Month", "Day", "Hour", "Minute"),
    "precipitation",
    *(f"precipitation_{name}_Code" for name in ("Measurement", "Quality", "Source")),
    "precipitation_Report_Type",
)
_SPECIAL_REPORT = re.compile(r"FM-?16|SPECI|SAOSP")
_HPD_SOURCE = "382"  # has the quality flags of the Hourly Precipitation Data
# The codes are those of Tables 2 and 3 of the documentation, version 1.1.0.
_SUSPECT_OR_WRONG = "2367"  # the quality codes of other sources
_SOURCES_WHERE_5_IS_REMOVED = ("220", "221", "222", "223", "347", "348")  # elsewhere it has passed
# Inaccurate, the end of an accumulation of unstated length, and incomplete. 4-hr-accum is not one.
_NOT_AN_HOUR = re.compile(r"[14IJ](?!\w|-?hr)")
_LAST_QUARTER_MIN = 15


def matches(head: bytes) -> bool:
    return bool(_REPORTS.search(head) or _STATIONS.match(head))


def read(source: Source, contents: Contents) -> Layout:
    table = read_columns(source, *_IDS, *_COLUMNS)
    gauges = gauges_in(table, table.published(*_IDS))
    if _STATIONS.match(source.head):
        add_stations(table, gauges, position_columns(table, required=True), contents)
        return Layout.published(NAME)
    timestamps = dates.row_times(table, utc=True)
    kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps))
    rain_mm = numbers.depths_mm(table, table.published("precipitation"), "mm")
    minute = np.where(kept, timestamps.astype("M8[m]").view("i8"), 0)
    chosen, early = _last_of_each_hour(gauges, minute, kept & ~np.isnan(rain_mm) & ~_special(table))

    measurement, quality, origin = (
        flags_in(table, table.headed(f"precipitation_{name}_Code"))
        for name in ("Measurement", "Quality", "Source")
    )
    from_hpd = origin == _HPD_SOURCE
    failed = np.where(from_hpd, marked(quality, FAILED_CHECK), marked(quality, _SUSPECT_OR_WRONG))
    removed = (quality == "5") & np.isin(origin, _SOURCES_WHERE_5_IS_REMOVED)
    unusable = [code for code in np.unique(measurement) if _NOT_AN_HOUR.match(code)]
    part_missing = (quality == PART_MISSING) | (measurement == PART_MISSING)
    status = status_of(
        suspect=failed | removed | part_missing | np.isin(measurement, unusable),
        accumulated=(np.char.find(measurement, "accum") >= 0) | (from_hpd & (quality == "A")),
        estimated=early | (measurement == "E"),
    )
    start = (minute - 1) // 60 * 60
    contents.add(
        "subdaily", gauges, chosen, minute=start, span_min=60, rain_mm=rain_mm, status=status
    )
    add_stations_in_records(table, gauges, contents)
    return Layout.published(NAME, "mm")


def _special(table: Table) -> np.ndarray:
    """Special reports give the rain since the last routine one, which the next repeats."""
    if (column := table.headed("precipitation_Report_Type")) is None:
        return np.zeros(len(table), bool)
    return each_cell(table, column, lambda cell: bool(_SPECIAL_REPORT.match(cell))).astype(bool)


def _last_of_each_hour(
    gauges: Gauges, minute: np.ndarray, reported: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Amounts run on through an hour, so its last report is its total.

    Also gives those that come earlier in the hour than is usual, and so may lack some of its rain.
    """
    chosen, early = np.zeros(len(minute), bool), np.zeros(len(minute), bool)
    for _, rows in places_by_gauge(gauges, reported):
        rows = rows[np.argsort(minute[rows], kind="stable")]
        hour, into_min = np.divmod(minute[rows] - 1, 60)
        last = np.r_[hour[1:] != hour[:-1], True]
        usual_min = np.bincount(into_min[last]).argmax()
        chosen[rows], early[rows] = last, into_min < usual_min - _LAST_QUARTER_MIN
    return chosen, early
