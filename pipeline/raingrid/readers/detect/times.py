"""Which columns date the rows, how the dates are written, and what a time of day stands for."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from zoneinfo import available_timezones

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from raingrid.readers import calendars, limits, reshape
from raingrid.readers.layout import STATED, Layout
from raingrid.readers.tables import dates, formats, numbers
from raingrid.readers.tables.cells import Table, is_text
from raingrid.readers.tables.headings import parse_heading, rank
from raingrid.readers.tables.spellings import DATE, zone_seconds

_START = r"(start|first|from|begin)(date|day)?(time)?|(date|time|datetime)(start|from)"
_END = r"(end|last|to)(date|day)?(time)?|(date|time|datetime)(end|to)"
_UNIX_TIME = r"^(\d{9}|1[0-8]\d{8})(000)?$"
_HOURS_OF_1700S = r"^1[78]\d\d(0\d|1[012])[0-3]\d[012]\d$"  # YYYYMMDDHH
_SERIAL = r"^[1-7]\d{4}([.,]\d+)?$"  # 1927 to 2119
_ZONED = r":\d\d[.\d]* ?([-+]\d|Z\b|[A-Z]{3,4}\b)"
_HOUR_PATTERNS = {
    "hour": "^{}(:?00)*$",
    "time": "(^|[ T]){}(:?00)*$",
    "date": r"(^\d{{8}}|[ T]){}(:?00)*$",
}
_SAMPLE_ROWS = 2000


def with_time_columns(layout: Layout, table: Table) -> Layout:
    """The columns that date a row: by their headings or, failing that, by their values."""
    table = reshape.key_columns(table, layout)
    if layout.calendar:
        found = _calendar_columns(layout.calendar, table)
    elif layout.kind == "maxima":
        year = table.find("year")
        found = {"year": _year_by_values(table) if year is None else year}
    elif layout.kind == "monthly" and (
        calendars.month_columns(table.header) or table.source.setting("shape") == "months"
    ):
        if table.find("day") is not None:
            raise table.source.error(f"its rows are days; {table.source.redirection('daily')}")
        year = table.find("year")
        found = {"year": _year_by_values(table) if year is None else year}
    else:
        found = _start_and_end(table, layout.kind) or _row_time_columns(table, layout.kind)
    places = {name: place for name, place in found.items() if place is not None}
    return replace(layout, columns=places, filled_down=tuple(_merged_cells(layout, table, places)))


def with_date_format(layout: Layout, table: Table, like: Layout | None) -> Layout:
    """The order of day and month, or the kind of number that stands for a date."""
    column, source = layout.columns.get("date", layout.columns.get("start")), table.source
    if stated := source.setting("date_format"):
        return layout.because(STATED, date_format=stated)
    if (
        column is None
        or layout.shape == "years"
        or pa.types.is_temporal(table.columns[column].type)
    ):
        return layout
    if order := dates.stated_order(table, column):
        is_stated = order == source.setting("date_order")
        return layout.because(STATED if is_stated else "the heading", date_format=order)
    sample = table.head(_SAMPLE_ROWS)
    if _all_match(sample.columns[column], _UNIX_TIME):
        if not _all_match(sample.columns[column], _HOURS_OF_1700S):
            return layout.because("numbers of that size", date_format=dates.UNIX)
    elif _all_match(sample.columns[column], _SERIAL):
        _refuse_packed_dates(sample, column)
        return layout.because("numbers of that size, counted from 1900", date_format=dates.SERIAL)
    return _with_order(layout, table, column, like)


def _with_order(layout: Layout, table: Table, column: int, like: Layout | None) -> Layout:
    """Look at ever more of the table, until only one order of day and month fits."""
    months_too = layout.kind == "monthly" or layout.shape == "days"
    samples = (table.head(count) for count in (40, _SAMPLE_ROWS))
    orders = dates.fitting_orders(next(samples), column, months_too)
    for piece in chain(samples, _all_pieces(table, layout)) if len(orders) > 1 else ():
        fitting = dates.fitting_orders(piece, column, months_too)
        if len(orders := [each for each in orders if each in fitting] or orders) == 1:
            break
    if len(orders) > 1 and like and like.date_format in orders:
        return layout.because("the block above", date_format=like.date_format)
    if len(orders) > 1:
        dates.refuse_open_order(table, column, orders, months_too)
    return layout.because("no other order fits", date_format=orders[0]) if orders else layout


def _all_pieces(first: Table, layout: Layout) -> Iterator[Table]:
    yield from reshape.pieces(replace(first.source), layout)


def with_clock(layout: Layout, table: Table) -> Layout:
    """Which end of its step a time labels and, for sub-daily rain, its zone."""
    if layout.kind not in ("daily", "subdaily"):
        return layout
    places = [place for name in ("date", "time", "hour") if (place := table.find(name)) is not None]
    names = [parse_heading(table.header[place]).whole for place in places]
    if stated := table.source.setting("stamps"):
        layout = layout.because(STATED, stamps=stated)
    elif table.times_label_ends:
        layout = layout.because("the format or the shape", stamps="end")
    elif any(re.search(r"(?<!cal)end|^(to|bis)$", name) for name in names):
        layout = layout.because("the heading", stamps="end")
    elif layout.kind == "subdaily" and _hours_run_to_24(table):
        layout = layout.because("hours run from 1 to 24", stamps="end")
    return _with_zone(layout, table, places) if layout.kind == "subdaily" else layout


def _with_zone(layout: Layout, table: Table, places: list[int]) -> Layout:
    """A zone that the table states comes before the setting, which is for times that state none."""
    columns, zone = dict(layout.columns), table.find("zone")
    columns.pop("zone", None)
    is_zoned = any(
        getattr(cells.type, "tz", None)
        or re.search(_ZONED, " ".join(map(str, cells[:5].to_pylist())))
        for cells in (table.columns[place] for place in places)
    )
    if is_zoned or layout.date_format == dates.UNIX:
        return layout.because(
            "each time states its own", "timezone", timezone="UTC", columns=columns
        )
    words = [] if zone is None else [word for word in table.coded(zone)[0] if word]
    if words and None not in map(zone_seconds, words):
        return layout.because("a column gives each time's own", timezone="UTC")
    layout = replace(layout, columns=columns)
    if len(words) == 1 and "/" in words[0] and words[0] in available_timezones():
        return layout.because("a column", timezone=words[0])
    headings = " ".join(table.header[place] for place in places)
    found = re.search(r"(?:GMT|UTC) ?[-+][\d:]+|UTC", headings)
    if found and zone_seconds(found[0]) is not None:
        return layout.because("the heading", timezone=found[0].replace(" ", ""))
    stated = table.source.setting("timezone")
    return layout.because(STATED, timezone=stated) if stated else layout


def _all_match(cells: pa.Array, pattern: str) -> bool:
    """Whether a column has cells that are not empty, and nearly all of those fit a pattern."""
    if pa.types.is_nested(cells.type) or pa.types.is_binary(cells.type):
        return False
    words = [word for word in cells[:40].cast(pa.string()).to_pylist() if word]
    return sum(bool(re.match(pattern, word)) for word in words) > 0.9 * len(words)


def _calendar_columns(calendar: calendars.Calendar, keys: Table) -> dict[str, int | None]:
    key, year = calendar.key, keys.find("year")
    if calendar.across == "times":
        return {**dates.time_columns(keys)} or {"date": key}
    if calendar.across == "years":
        month, is_number = keys.find("month"), keys.matches(key, r"\d*").all()
        name = "day" if month is not None else "day_of_year" if is_number else "date"
        return {"month": month, name: key}
    if calendar.across == "dates":
        return {}
    if calendar.across == "days" and keys.matches(key, r".*\d{4}.*|.*\w[-/. ]\d\d").any():
        return {"date": key}
    if year is None or year == key:
        year = _year_by_values(keys)
    return {"year": year, "day" if calendar.across == "months" else "month": key}


def _start_and_end(table: Table, kind: str) -> dict[str, int | None]:
    """The columns of a table that gives each row's start, its end, or both."""
    names = [parse_heading(heading).name for heading in table.header]
    first, last = (
        next((place for place, name in enumerate(names) if re.fullmatch(pattern, name)), None)
        if table.mapped(role) is None
        else table.mapped(role)
        for role, pattern in (("start", _START), ("end", _END))
    )
    if kind == "accumulations":
        last = last if table.mapped("date") is None else table.mapped("date")
        is_unused = table.mapped("date") is not None and table.mapped("start") is None
        found = {"start": None if is_unused else first, "date": last}
        return {} if first is None and last is None else found
    if table.mapped("end") is not None:
        return {"date": table.require("date") if first is None else first, "end": last}
    if first is None or last is None or kind not in ("daily", "subdaily"):
        return {}
    # Beside a date of its own, a start and an end are those of the gauge's whole record.
    has_others = any(
        rank(heading, name) is not None or table.mapped(name) == place
        for place, heading in enumerate(table.header)
        for name in dates.TIME_COLUMNS
        if place not in (first, last)
    )
    are_dates = all(_all_match(table.columns[place], DATE) for place in (first, last))
    is_pair = are_dates and not has_others and table.mapped("date") != last
    return {"date": first, "end": last} if is_pair else {}


def _row_time_columns(table: Table, kind: str) -> dict[str, int | None]:
    """The columns by their headings, completed by their values where some headings are unknown."""
    found: dict[str, int | None] = {**dates.time_columns(table)}
    sample, date = table.head(_SAMPLE_ROWS), found.get("date")
    # A column of days may be headed as one of dates is.
    is_part = date is not None and _all_match(table.columns[date], r"\d\d?$")
    is_part = is_part and table.mapped("date") is None
    is_whole = "date" in found or ("year" in found and found.keys() & {"month", "day_of_year"})
    if (is_part or not is_whole) and len(table) and (by_values := _dated_by_values(sample, kind)):
        kept = ("time", "hour", "minute")
        found = {
            **by_values,
            **{n: at for n, at in found.items() if n in kept or table.mapped(n) == at},
        }
    if kind == "subdaily" and found and not found.keys() & {"time", "hour", "end"}:
        found |= _clock_by_values(table.head(_SAMPLE_ROWS), found)
    return found


def _dated_by_values(table: Table, kind: str) -> dict[str, int]:
    """In any language: a column of dates, the two ends of regular steps, or year, month and day."""
    dated = [place for place, cells in enumerate(table.columns[:40]) if _all_match(cells, DATE)]
    dated = [place for place in dated if len(table.columns[place].unique()) > (len(table) > 1)]
    if len(dated) > 1:
        starts, ends = (dates.times(table, place, utc=True) for place in dated[:2])
        spans_min = (ends - starts) / np.timedelta64(1, "m")
        is_regular = (spans_min == np.median(spans_min)).mean() > 0.9
        return {"date": dated[0], "end": dated[1]} if is_regular else {}
    if dated:
        return {"date": dated[0]}
    if (year := _year_by_values(table)) is not None:
        for way in (1, -1):
            month, day = year + way, year + 2 * way
            if _counts(table, month, 1, 12) and kind == "monthly":
                return {"year": year, "month": month}
            # Before a year, day and month could be in either order.
            is_day = _counts(table, day, 1, 31) and (way > 0 or not _counts(table, day, 1, 12))
            if _counts(table, month, 1, 12) and is_day:
                return {"year": year, "month": month, "day": day}
    return {}


def _clock_by_values(table: Table, found: dict[str, int | None]) -> dict[str, int]:
    """Columns of times of day, or of hours and minutes if it takes them to tell rows apart."""
    keys = [place for place in found.values() if place is not None]
    following = max(keys) + 1
    if "date" in found and _all_match(table.columns[keys[0]], r".*:"):
        return {}
    if following < len(table.header) and _all_match(table.columns[following], r"\d\d?:\d\d"):
        return {"time": following}
    clock = {}
    for name, highest in (("hour", 2400), ("minute", 59)):
        rows = zip(*(cells.to_pylist() for cells in table.columns[:following]), strict=True)
        is_known = any(
            rank(heading, other) is not None
            for heading in table.header[following : following + 1]
            for other in ("rain_mm", "station_id", "tips")
        )
        is_last = following >= len(table.header) - 1
        if len(set(rows)) > 0.9 * len(table) or is_known or is_last:
            break
        if not _counts(table, following, 0, highest):
            break
        clock[name], following = following, following + 1
    return clock


def _counts(table: Table, column: int, lowest: int, highest: int) -> bool:
    """Whether there is such a column, and it holds whole numbers within a range."""
    if not 0 <= column < len(table.header):
        return False
    values = numbers.legible(table, column)
    values = values[np.isfinite(values)]
    fits = (values >= lowest) & (values <= highest) & (values % 1 == 0)
    return bool(len(values) and fits.all())


def _year_by_values(table: Table) -> int | None:
    """The first column of years. One that never changes may be a gauge's number, so comes last."""
    sample, offset = table.head(_SAMPLE_ROWS), table.source.setting("year_offset") or 0
    places = [
        place
        for place, heading in enumerate(table.header[:12])
        if rank(heading, "station_id") is None
        and heading
        and table.mapped("station_id") != place
        and _counts(sample, place, limits.FIRST_YEAR - offset, limits.LAST_YEAR - offset)
    ]
    varying = [place for place in places if len(sample.columns[place].unique()) > 1]
    return next(iter(varying or places[::-1]), None)


def _merged_cells(layout: Layout, table: Table, places: dict[str, int]) -> Iterator[str]:
    """The roles that are written only where they change."""
    if layout.calendar:
        yield from ("station_id", "month" if layout.shape == "years" else "year")
    elif layout.kind in ("daily", "subdaily") and layout.format != formats.NETCDF:
        has_clock = places.keys() & {"time", "hour"}
        for name in ("year", "month", "date") if has_clock else ("year", "month"):
            if name in places and is_text(cells := table.columns[places[name]]):
                sample = cells[:50].to_pylist()
                if sample.count("") > len(sample) / 2:
                    yield name


def _refuse_packed_dates(table: Table, column: int) -> None:
    """Ask about five digits that jump as do YYDDD, or YYMMDD that has lost its zero."""
    number = numbers.legible(table, column)
    number = np.unique(number[np.isfinite(number)])
    if len(number) < 2 or (number % 1).any():
        return
    jumps, day, month = np.diff(number).max(), number % 100, number // 100 % 100
    is_ymd = jumps >= 70 and ((day >= 1) & (day <= 31) & (month >= 1) & (month <= 12)).all()
    is_ordinal = jumps >= 635 and ((number % 1000 >= 1) & (number % 1000 <= 366)).all()
    if is_ymd or is_ordinal:
        settings = {"date_format": ['"%y%m%d"' if is_ymd else '"%y%j"', '"serial"']}
        doubt, rows = "could be a date or a spreadsheet's count of days", np.ones(len(table), bool)
        table.ask(column, rows, doubt, settings, "write it as 2001-12-31")


def _hours_run_to_24(table: Table) -> bool:
    """Hours 1 to 24 label the ends of steps, as hours 0 to 23 label their starts."""
    for name, pattern in _HOUR_PATTERNS.items():
        if (place := table.find(name)) is not None and len(table) > 2:
            cells = table.columns[place][:20_000].cast(pa.string())
            last, zero = (
                pc.any(pc.match_substring_regex(cells, pattern.format(hour))).as_py()
                for hour in ("24", "00?")
            )
            if last:
                return not zero
    return False
