"""Which key of [inputs] a table belongs under, by its columns and the step of its times."""

from dataclasses import replace

import numpy as np

from raingrid.hydrology.durations import DAY_MIN
from raingrid.readers import calendars, reshape
from raingrid.readers.detect import columns, structure, times
from raingrid.readers.layout import Layout
from raingrid.readers.station_tables import position_columns
from raingrid.readers.tables import dates, numbers
from raingrid.readers.tables.cells import Table
from raingrid.readers.tables.sources import AmbiguityError, Source

_SAMPLE_ROWS = 20_000


def detect_kind(source: Source) -> str:
    """The likeliest kind. Whether the table can be read as one is for ``detect`` to say."""
    names = (*columns.names_for("daily"), "duration_min", "tips")
    layout = structure.with_structure(Layout("daily"), source, names)
    if layout.calendar:
        return "subdaily" if layout.shape == "times" else "daily"
    table = next(reshape.pieces(source, layout)).head(_SAMPLE_ROWS)
    has_rain, has_year = _has(table, "rain_mm"), _has(table, "year")
    has_dates = any(_has(table, name) for name in ("date", "time", "month", "day_of_year"))
    if _has(table, "duration_min") or (has_year and any(columns.headed_durations_min(table))):
        if not has_dates or (has_year and _has_one_a_year(table)):
            return "maxima"
        if _has(table, "duration_min"):
            return "events"
    if _lists_totals(table):
        return "accumulations"
    if not has_rain and _lists_stations(table):
        return "stations"
    if calendars.month_columns(table.header):
        return "monthly"
    if not has_rain and sum(map(bool, columns.headed_durations_min(table))) > 1:
        return "events" if has_dates else "maxima"
    if has_year and not has_dates and not _has(table, "day"):
        return "maxima"
    return _kind_by_step(table, times.with_time_columns(replace(layout, kind="subdaily"), table))


def _has(table: Table, name: str) -> bool:
    try:
        return table.find(name) is not None
    except AmbiguityError:
        return True


def _has_one_a_year(table: Table) -> bool:
    """Whether no gauge has two depths of one duration in a year, as it would among events."""
    places = (table.find(name) for name in ("station_id", "year", "duration_min"))
    keys = np.column_stack([table.coded(place)[1] for place in places if place is not None])
    return len(np.unique(keys, axis=0)) == len(table)


def _lists_totals(table: Table) -> bool:
    if table.headed("end_date", "total_mm") is None or (days := table.find("days")) is None:
        return False
    return bool(table.matches(days, "1?").sum() <= len(table) / 2)


def _lists_stations(table: Table) -> bool:
    """Positions and a row a gauge, whatever dates of opening or closing it may have too."""
    places = position_columns(table, required=False)
    if not places.keys() & {"lon", "easting"}:
        return False
    ids = columns.id_columns(table, places)
    place = places.get("lon", places.get("easting", 0))
    return any(len(table.coded(each)[0]) > len(table) / 2 for each in ids[:1]) and (
        len(table) < 30 or len(table.coded(place)[0]) > 1
    )


def _kind_by_step(table: Table, layout: Layout) -> str:
    found = layout.columns
    if found.keys() & {"year", "month"} and not found.keys() & {"day", "day_of_year"}:
        return "monthly" if "month" in found else "maxima"
    if not found:
        return "daily"
    try:
        written = times.with_date_format(replace(layout, kind="monthly"), table, None).date_format
    except AmbiguityError:
        written = None if table.matches(found["date"], r"\d{5}").all() else "dmy"
    kept = np.ones(len(table), bool)
    if _has(table, "station_id") and len(table):
        codes = table.coded(columns.id_columns(table, {})[0])[1]
        kept = codes == np.bincount(codes).argmax()
    if (rain := table.find("rain_mm")) is not None:
        valued = kept & ~np.isnan(numbers.legible(table, rain))
        kept = valued if valued.any() else kept
    dated = reshape.arranged(table.where(kept), layout)[0]
    timestamps = dates.row_times(dated, months_too=True, written=written)
    gaps_min = np.diff(np.unique(timestamps[~np.isnat(timestamps)])) / np.timedelta64(1, "m")
    if dated.spans_min is not None:
        gaps_min = dated.spans_min
    if not len(gaps_min):
        return "daily"
    if (gaps_min < 0.75 * DAY_MIN).mean() > 0.05:
        return "subdaily"
    is_month = (gaps_min >= 28 * DAY_MIN) & (gaps_min <= 31 * DAY_MIN)
    return "monthly" if is_month.mean() > 0.8 else "daily"
