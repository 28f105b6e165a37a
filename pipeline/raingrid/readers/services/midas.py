"""The Met Office's MIDAS Open, in BADC-CSV: daily and hourly rain, and station metadata."""

import re
from math import nan

import numpy as np
import pandas as pd

from raingrid.gauges.records import Status
from raingrid.readers import steps
from raingrid.readers.contents import Contents, Finding, Gauges, Station, numbered_gauges
from raingrid.readers.layout import Layout
from raingrid.readers.services.base import (
    SUMMED_TO_DAYS,
    header_with,
    read_delimited,
    status_of,
)
from raingrid.readers.station_tables import add_stations, position_columns
from raingrid.readers.tables import dates, numbers
from raingrid.readers.tables.cells import Table
from raingrid.readers.tables.sources import Source

NAME = "Met Office MIDAS Open"

_START = re.compile(rb"^\W*Conventions\W+G\W+BADC-CSV", re.I | re.M)
_HEADER = header_with("ob_date|ob_end_time", "prcp_amt", "src_id")
_HEADINGS = ("src_id", "ob_date", "ob_end_time", "prcp_amt", "station_name", "station_latitude")
_ACCUMULATION = (2, 3)  # markers; 1 is a trace, and 3 is both
# States. 0 is observed, 6 is a value put back as observed, and 7 one that its observer verified.
_SUSPECT, _ESTIMATED = 1, (2, 3, 4, 5)


def matches(head: bytes) -> bool:
    return bool(_START.search(head) or _HEADER.search(head))


def read(source: Source, contents: Contents) -> Layout:
    table = read_delimited(source, *_HEADINGS)
    gauges = numbered_gauges(table, table.published("src_id"))
    if table.headed("station_latitude") is not None:
        add_stations(table, gauges, position_columns(table, required=True), contents)
        return Layout.published(NAME)
    hourly = table.headed("ob_end_time") is not None
    timestamps = dates.times(table, table.published("ob_date", "ob_end_time"))
    rain_mm = numbers.depths_mm(table, table.published("prcp_amt"), "mm")
    count = _column(table, "ob_hour_count" if hourly else "ob_day_cnt", 1).astype(int)
    kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps)) & ~np.isnan(rain_mm)
    kept = _one_for_each_time(table, gauges, timestamps, count, kept, contents)
    status, accumulated = _decode_quality(_column(table, "prcp_amt_q", 0))
    if not hourly:
        # A row is dated by the reading that ends it, and a morning's reading is yesterday's rain.
        morning = _column(table, "ob_end_ctime", 900) <= 1200
        day = np.where(kept, timestamps.astype("M8[D]").view("i8") - morning, 0)
        total = (count > 1) | accumulated
        shared = {"day": day, "rain_mm": rain_mm, "status": status}
        contents.add("daily", gauges, kept & ~total, precedence=1, **shared)
        days = np.where(count > 1, count, 0)
        contents.add("accumulations", gauges, kept & total, days=days, **shared)
    elif kept.any() and np.isin(count[kept], (12, 24)).all():
        rows = pd.DataFrame(
            {"end": timestamps, "hours": count, "rain_mm": rain_mm, "status": status}
        )
        _add_summed_days(contents, table, gauges, rows[kept & ~accumulated])
        why = "the total is an accumulation over an unknown time"
        contents.leave_out(table, gauges, kept & accumulated, "incomplete_reading", why)
    else:
        status = np.where(accumulated & (status != Status.SUSPECT), Status.ACCUMULATED, status)
        steps.add_subdaily(
            contents,
            table,
            gauges,
            timestamps,
            kept,
            True,
            count * 60,
            rain_mm=rain_mm,
            status=status,
        )
    _add_station(table, gauges, contents)
    return Layout.published(NAME, "mm")


def _decode_quality(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The status, and which rows are accumulations, from the five digits MESQL of a code."""
    marker, estimate, state = (codes // place % 10 for place in (10_000, 1000, 100))
    estimated = (estimate > 0) | np.isin(state, _ESTIMATED)
    status = status_of(suspect=state == _SUSPECT, estimated=estimated)
    return status, np.isin(marker, _ACCUMULATION)


def _add_summed_days(contents: Contents, table: Table, gauges: Gauges, rows: pd.DataFrame) -> None:
    """A site that reports only every 12 or 24 hours is a daily gauge, read in the morning."""
    rows = rows.assign(
        site=np.asarray(gauges.codes)[rows.index],
        day=(rows["end"] - pd.Timedelta("12h 1min")).to_numpy().astype("M8[D]").view("i8"),
    )
    rows = rows[rows["hours"] == rows.groupby(["site", "day"])["hours"].transform("max")]
    whole = rows.groupby(["site", "day"])["hours"].transform("sum") == 24
    lone = np.isin(np.arange(len(table)), rows.index[~whole])
    contents.leave_out(table, gauges, lone, "incomplete_reading", "the day lacks its other half")
    days = rows[whole].groupby(["site", "day"]).agg({"rain_mm": "sum", "status": "max"})
    columns = {name: values.to_numpy() for name, values in days.reset_index().items()}
    contents.add("daily", Gauges(gauges.ids, columns.pop("site")), **columns)
    reason = f"{table.source.name} has totals of 12 or 24 hours only, which are summed to days"
    contents.findings += [
        Finding(gauges.ids[site], SUMMED_TO_DAYS, reason, action="changed")
        for site in rows["site"].unique()
    ]


def _column(table: Table, heading: str, default: int) -> np.ndarray:
    if (column := table.headed(heading)) is None:
        return np.full(len(table), default)
    return np.nan_to_num(numbers.whole_numbers(table, column, 0, 10**9), nan=default)


def _one_for_each_time(
    table: Table,
    gauges: Gauges,
    timestamps: np.ndarray,
    count: np.ndarray,
    kept: np.ndarray,
    contents: Contents,
) -> np.ndarray:
    """Prefer the checked version, then the gauge of the site that has the most readings."""
    rows = pd.DataFrame({"site": gauges.codes, "time": timestamps, "count": count})
    rows["unchecked"] = _column(table, "version_num", 1) != 1
    column = table.headed("id")
    rows["gauge"] = "" if column is None else table.texts(column)
    rows = rows[kept]
    rows["fewer"] = -rows.groupby(["site", "gauge"])["time"].transform("size")
    rows = rows.sort_values(["unchecked", "count", "fewer", "gauge"], kind="stable")
    chosen = np.zeros(len(table), bool)
    chosen[rows.drop_duplicates(["site", "time"]).index] = True
    why = "the site has another gauge, or a checked version, for the same time"
    contents.leave_out(table, gauges, kept & ~chosen, "second_reading", why)
    return chosen


def _add_station(table: Table, gauges: Gauges, contents: Contents) -> None:
    def attribute(pattern: str) -> re.Match[str] | None:
        return re.search("^\\W*" + pattern.replace(",", '[",;\t ]+'), table.title, re.M)

    name = attribute(r"observation_station,G,([\w -]+)")
    height = attribute(r"height,G,(-?\d+\.?\d*)")
    if (place := attribute(r"location,G,(-?\d+\.\d+),(-?\d+\.\d+)")) and len(gauges.ids) == 1:
        line = table.title.count("\n", 0, place.start()) + 1
        lat, lon = map(float, place.groups())
        station = Station(gauges.ids[0], table.source.path, line, name[1] if name else "", lon, lat)
        contents.stations.append(station._replace(elevation_m=float(height[1]) if height else nan))
