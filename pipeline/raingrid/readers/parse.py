"""From a table to rows of numbers, just as its Layout says. Nothing about the layout is guessed."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from raingrid.gauges.records import Status
from raingrid.hydrology.durations import DAY_MIN, duration_label, parse_duration
from raingrid.readers import calendars, reshape, station_tables, steps
from raingrid.readers.contents import (
    Absent,
    Contents,
    Gauges,
    Rows,
    Station,
    gauges_in,
    places_by_gauge,
)
from raingrid.readers.layout import STATED, TIPS, Layout, RainColumn
from raingrid.readers.tables import dates, formats, notes, numbers
from raingrid.readers.tables.cells import Table, is_blank, is_text
from raingrid.readers.tables.dialects import first_lines
from raingrid.readers.tables.headings import RATES_MM_PER_MIN, SIZES_MM, parse_heading, unit_named
from raingrid.readers.tables.sources import Source
from raingrid.readers.tables.spellings import zone_seconds
from raingrid.readers.tables.table import joined

# A sub-daily row as it was written. Its step is found later, from the gauge's whole record.
_READING = [
    ("second", "i8"),
    ("rain_mm", "f4"),  # in each minute, if it is a rate
    ("line", "i4"),
    ("span_min", "i2"),  # 0 unless the table states it
    ("status", "u1"),
    ("absent", "u1"),
    ("is_gap", "?"),
    ("is_rate", "?"),
]
_MOST_STEPS = 8  # different lengths of step in one table
_LONGEST_DAYS = 3660
_STATUSES = {
    Status.OBSERVED: r"|0|ok|good|valid|observed|measured|t|trace|real|branco|(un)?checked"
    r"|approved|verified|provisional",
    Status.ESTIMATED: r"e|est|estim\w*|infilled|interpol\w*|geschatzt",
    Status.SUSPECT: r"suspect|bad|invalid|rejected|doubtful|du[dv]\w*oso|douteu\w+|missing"
    r"|questionable|erro\w+|wrong|failed",
    Status.ACCUMULATED: r"acc|acc?umul\w*",
}
_FLAGGED = re.compile(r"(\d*[.,]?\d+) ?([EeAa*])")
_UNREAD = re.compile(r"acc?um\w*\.?|acc", re.I)  # its rain is in the next reading
_DASH = r"[-–—.·]+"


def parse(source: Source, layout: Layout) -> Iterator[Contents]:
    """What each piece of a table holds. Daily and sub-daily rows have yet to be repaired."""
    if layout.kind == "stations":
        yield _stations(joined(reshape.pieces(source, layout)), layout)
        return
    first_title = None
    for piece in reshape.pieces(source, layout):
        contents = Contents()
        if first_title is None:
            first_title, contents.stations = piece.title, _gauges_above_rows(piece, layout)
        _refuse_other_unit(piece, first_title, layout)
        tables = reshape.arranged(piece, layout)
        for table, shift in zip(tables, sorted({each.shift for each in layout.rain}), strict=True):
            part = replace(layout, rain=tuple(each for each in layout.rain if each.shift == shift))
            gauges = _gauges(table, part)
            _ADDERS[layout.kind](table, part, gauges, contents)
            if layout.columns.keys() & {"lon", "easting"}:
                station_tables.add_stations_in_records(table, gauges, contents)
            elif layout.position and gauges.codes is None and table.title.startswith(first_title):
                contents.stations.append(
                    Station(gauges.ids[0], source.path, 1, "", *layout.position)
                )
        yield contents


def _stations(table: Table, layout: Layout) -> Contents:
    table, contents = replace(table, roles=layout.columns), Contents()
    if layout.format == formats.NETCDF:
        station_tables.add_stations_in_records(table, _gauges(table, layout), contents)
    else:
        places = {name: at for name, at in layout.columns.items() if name != "station_id"}
        ids = [layout.columns["station_id"], *layout.other_ids]
        station_tables.add_listed(table, ids, places, contents)
    return contents


def _gauges_above_rows(table: Table, layout: Layout) -> list[Station]:
    """The gauges that rows such as lat and lon, under their ids, describe."""
    if not (layout.dialect and layout.station_lines):
        return []
    texts, contents = first_lines(table.source), Contents()
    rows = [layout.dialect.split(texts[line - 1]) for line in layout.station_lines]
    header = ["station_id", *(row[0] for row in rows)]
    columns = [pa.array(row[1:], pa.string()) for row in (layout.headings, *rows)]
    source = replace(table.source, options=table.source.options.model_copy(update={"columns": {}}))
    turned = Table(source, header, columns, np.full(len(columns[0]), table.header_line))
    station_tables.add_stations_in_records(turned, gauges_in(turned, 0), contents)
    return contents.stations


def _refuse_other_unit(table: Table, first_title: str, layout: Layout) -> None:
    """Notes far down a long file may name a unit that detection did not see."""
    is_from_notes = layout.unit_assumed or layout.evidence.get("units") == "the title"
    named = notes.units(table.title) if is_from_notes and table.title != first_title else []
    if named and named != layout.units:
        doubt = f"notes further down give the unit as {named[0]}, and not as {layout.units[0]}"
        settings, line = {"units": [f'"{named[0]}"']}, int(table.lines[0]) if len(table) else None
        raise table.source.ambiguity(f"{doubt}; split it if both are right", settings, "", line)


def _gauges(table: Table, layout: Layout) -> Gauges:
    if (column := table.find("station_id")) is not None:
        return gauges_in(table, column)
    first, *others = dict.fromkeys((*table.gauge_names, *layout.gauge_names))
    return Gauges([first], from_file_name=True, other_names=tuple(others))


def _rain_columns(layout: Layout, gauges: Gauges) -> Iterator[tuple[Gauges, RainColumn]]:
    """Each column of rain, with its gauges. A lone heading may be a word for rain after all."""
    is_lone = len(layout.rain) == 1 and not layout.rain[0].shift
    others = (*gauges.ids, *gauges.other_names) if is_lone and gauges.codes is None else ()
    for column in layout.rain:
        yield Gauges([column.gauge], other_names=others) if column.gauge else gauges, column


def _add_days(table: Table, layout: Layout, gauges: Gauges, contents: Contents) -> None:
    timestamps = dates.row_times(table, written=layout.date_format)
    kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps))
    steps.refuse_repetition(table, gauges, timestamps, kept)
    ends, days = table.spans_min is None and layout.stamps == "end", _days(table)
    if table.spans_min is not None:  # a step of several days is dated by its last
        timestamps = timestamps + (days - 1).clip(0).astype("m8[D]")
    level = table.find("level")  # of checking, where a table has both raw and checked rows
    precedence = 0 if level is None else np.nan_to_num(numbers.whole_numbers(table, level, 0, 9))
    by_heading, day = ends and layout.evidence["stamps"] != STATED, None
    for own, column in _rain_columns(layout, gauges):
        rain_mm, status = _flagged_depths(table, layout, column, timestamps, DAY_MIN * days.clip(1))
        if day is None:
            # Some tables have rows at other hours, for other elements.
            valued = kept if column.gauge else kept & ~np.isnan(rain_mm)
            steps.refuse_other_step(table, own, timestamps, valued)
            day = np.where(kept, timestamps.astype("M8[D]").view("i8") - ends, 0)
        total = (days > 1) | (status == Status.ACCUMULATED)
        absent, gaps = _absent_steps(table, layout, column, own, rain_mm)
        shared = {"day": day, "rain_mm": rain_mm, "status": status, "precedence": precedence}
        contents.add(
            "daily", own, kept & ~total, gaps, absent=absent, dated_by_end=by_heading, **shared
        )
        if total.any():
            contents.add("accumulations", own, kept & total, days=days, **shared)


def _add_totals(table: Table, layout: Layout, gauges: Gauges, contents: Contents) -> None:
    """Each total is dated by its last day, or else by its first."""
    first, days, written = table.find("start"), _days(table), layout.date_format
    if first is not None and table.find("date") is None:
        table.refuse(first, days == 0, "is a first day, with no number of days nor last day")
        timestamps = dates.times(table, first, written=written) + (days - 1).astype("m8[D]")
    else:
        timestamps = dates.row_times(table, written=written)
        if first is not None:
            spans = (timestamps - dates.times(table, first, written=written)) / np.timedelta64(
                1, "D"
            ) + 1
            table.refuse(first, (spans < 1) | (spans > _LONGEST_DAYS), "is not before its last day")
            days = np.where(days > 0, days, np.nan_to_num(spans))
    kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps))
    day = np.where(kept, timestamps.astype("M8[D]").view("i8"), 0)
    for own, column in _rain_columns(layout, gauges):
        rain_mm = _depths_mm(table, layout, column)
        contents.add("accumulations", own, kept, day=day, days=days, rain_mm=rain_mm, separate=True)


def _add_readings(table: Table, layout: Layout, gauges: Gauges, contents: Contents) -> None:
    timestamps = dates.row_times(table, utc=True, written=layout.date_format)
    if (zone := table.find("zone")) is not None:
        words, codes = table.coded(zone)
        ahead_s = np.array([zone_seconds(word) for word in words], float)[codes]
        table.refuse(zone, np.isnan(ahead_s) & ~np.isnat(timestamps), "is not a time zone")
        timestamps = timestamps - ahead_s.astype("m8[s]")
    kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps))
    steps.refuse_repetition(table, gauges, timestamps, kept)
    # A running total grows too large for single precision to hold its tenths.
    depth_type = "f8" if layout.running_total or layout.tip_mm else "f4"
    readings = np.zeros(len(table), [(n, depth_type if n == "rain_mm" else t) for n, t in _READING])
    readings["second"] = np.where(kept, timestamps.astype("M8[s]").view("i8"), 0)
    readings["line"], readings["span_min"] = table.lines, _stated_spans_min(table)
    for own, column in _rain_columns(layout, gauges):
        rain_mm, readings["status"] = _flagged_depths(table, layout, column, timestamps, 1)
        readings["rain_mm"] = rain_mm = (
            rain_mm / column.period_min if column.period_min else rain_mm
        )
        readings["is_rate"] = bool(column.period_min) or _row_units(table, column)[1]
        readings["absent"], readings["is_gap"] = _absent_steps(table, layout, column, own, rain_mm)
        contents.rows += [
            Rows("subdaily", station_id, readings.take(places), own.from_file_name, own.other_names)
            for station_id, places in places_by_gauge(own, kept)
        ]


def _add_months(table: Table, layout: Layout, gauges: Gauges, contents: Contents) -> None:
    if layout.shape == "months":
        months = np.array([column.number for column in layout.rain], int)
        first = calendars.first_month(months.tolist())
        years = reshape.years_of_months(table, table.require("year"), months, first)
        kept = steps.usable_rows(contents, table, gauges, ~np.isnan(years[:, 0]))
        by_column = list(dates.month_starts(years, months).T)
    else:
        timestamps = dates.row_times(table, months_too=True, written=layout.date_format)
        kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps))
        by_column = [timestamps.astype("M8[M]")] * len(layout.rain)
        if len(np.unique(timestamps[kept].astype("M8[D]"))) > 4 * len(
            np.unique(by_column[0][kept])
        ):
            raise table.error("there are many dates in each month; give days as inputs.daily", kept)
    for (own, column), starts in zip(_rain_columns(layout, gauges), by_column, strict=True):
        month, rain_mm = np.where(kept, starts.view("i8"), 0), _depths_mm(table, layout, column)
        contents.add("monthly", own, kept, month=month, rain_mm=rain_mm)


def _add_events(table: Table, layout: Layout, gauges: Gauges, contents: Contents) -> None:
    timestamps = dates.row_times(table, utc=True, written=layout.date_format)
    kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps))
    minute = np.where(kept, timestamps.astype("M8[m]").view("i8"), 0)
    for own, _, duration_min, rain_mm in _by_duration(table, layout, gauges, kept):
        contents.add("events", own, kept, minute=minute, duration_min=duration_min, rain_mm=rain_mm)


def _add_maxima(table: Table, layout: Layout, gauges: Gauges, contents: Contents) -> None:
    are_headed = layout.shape == "years"
    years = np.zeros(len(table)) if are_headed else dates.years(table, table.require("year"))
    kept, step_min = (
        steps.usable_rows(contents, table, gauges, ~np.isnan(years)),
        _steps_min(table, layout),
    )
    for own, column, duration_min, rain_mm in _by_duration(table, layout, gauges, kept):
        if (short := kept & ~np.isnan(rain_mm) & (duration_min < step_min)).any():
            duration, step = (duration_label(each[short][0]) for each in (duration_min, step_min))
            raise table.error(
                f"a record whose time step is {step} gives no {duration} maximum", short
            )
        year = column.number if are_headed else np.where(kept, years, 0)
        values = {"duration_min": duration_min, "rain_mm": rain_mm, "step_min": step_min}
        contents.add("maxima", own, kept, year=year, **values)


_ADDERS = {
    "daily": _add_days,
    "accumulations": _add_totals,
    "subdaily": _add_readings,
    "monthly": _add_months,
    "events": _add_events,
    "maxima": _add_maxima,
}


def _by_duration(
    table: Table, layout: Layout, gauges: Gauges, kept: np.ndarray
) -> Iterator[tuple[Gauges, RainColumn, np.ndarray, np.ndarray]]:
    """Each column of rain with its gauges, and its rows' durations and depths."""
    place = table.find("duration_min")
    in_column = None if place is None else numbers.durations_min(table, place)
    for own, column in _rain_columns(layout, gauges):
        duration_min = np.full(len(table), column.number) if in_column is None else in_column
        rain_mm = _depths_mm(table, layout, column, np.nan_to_num(duration_min))
        if (lacking := kept & ~np.isnan(rain_mm) & ~(duration_min > 0)).any():
            raise table.error("the depth has no duration", lacking)
        if (too_long := duration_min > 366 * DAY_MIN).any():
            raise table.error("the duration is over a year", too_long)
        yield own, column, duration_min, rain_mm


def _steps_min(table: Table, layout: Layout) -> np.ndarray:
    """The step of the record behind each maximum, NaN where nothing says."""
    step = layout.step
    default = np.nan if step is None else 0 if step == "sliding" else parse_duration(step)
    if (column := table.find("step_min")) is None:
        return np.full(len(table), default)
    step_min = numbers.durations_min(table, column, {"sliding": 0, "hourly": 60, "daily": DAY_MIN})
    return np.where(np.isnan(step_min), default, step_min)


def _days(table: Table) -> np.ndarray:
    if table.spans_min is not None:
        days = (table.spans_min / DAY_MIN).round()
        if (days == 0).any():
            cause = f"a step is shorter than a day; {table.source.redirection('subdaily')}"
            raise table.error(cause, days == 0)
        return days.clip(1, _LONGEST_DAYS)
    if (column := table.find("days")) is None:
        return np.zeros(len(table), np.int32)
    count = np.nan_to_num(numbers.whole_numbers(table, column, 0, _LONGEST_DAYS))
    return (count / 24).round() if parse_heading(table.header[column]).unit == "h" else count


def _stated_spans_min(table: Table) -> np.ndarray | int:
    if table.spans_min is None:
        return 0
    if (long := table.spans_min >= DAY_MIN).any():
        raise table.error(f"a step is a day or more; {table.source.redirection('daily')}", long)
    if len(np.unique(table.spans_min)) > _MOST_STEPS:
        cause = "its rows are of many lengths; sum them to one step, or give them as inputs.events"
        raise table.source.error(cause)
    return table.spans_min


def _depths_mm(
    table: Table, layout: Layout, column: RainColumn, span_min: np.ndarray | float = 1
) -> np.ndarray:
    """A column's depths. A rate is multiplied by the time for which it held."""
    if column.place is None:
        return np.full(len(table), layout.tip_mm)
    marks = notes.Marks(layout.trace, layout.missing)
    if column.unit == TIPS:
        counts = numbers.depths_mm(table, column.place, "mm", marks)
        fault = "is not a count of tips; if it is a depth, head it rain_mm"
        table.refuse(column.place, counts % 1 > 0, fault)
        return counts * (layout.tip_mm or 0)
    factor, is_rate = _row_units(table, column)
    if np.any(is_rate):
        factor = factor * np.where(is_rate, span_min, 1)
    return numbers.depths_mm(table, column.place, column.unit, marks, factor)


def _row_units(table: Table, column: RainColumn) -> tuple[np.ndarray | float, np.ndarray | bool]:
    """How large each row's unit is beside the column's, and whether it is a rate."""
    if (place := table.find("unit")) is None or column.unit == TIPS:
        return 1, column.unit in RATES_MM_PER_MIN
    (words, codes), setting = table.coded(place), table.source.setting("units")
    named = [unit if (unit := unit_named(word)) in SIZES_MM else None for word in words]
    used = sorted({unit for code in np.unique(codes) if (unit := named[code])})
    if setting and used not in ([], [setting]):
        cause = f"column {table.header[place]!r} says {' and '.join(used)}, but the units setting"
        raise table.source.error(f"{cause} is {setting}; change one of them", table.header_line)
    # An empty cell has the unit of the others, if they agree.
    unknown = [
        not u and (len(used) > 1 or not is_blank(w)) for u, w in zip(named, words, strict=True)
    ]
    rows = np.array(unknown, bool)[codes] & (setting is None)
    table.ask(place, rows, "is not a unit of rain", {"units": ()}, "mend it")
    units = [unit or column.unit for unit in named]
    sizes_mm, are_rates = [SIZES_MM[u] for u in units], [u in RATES_MM_PER_MIN for u in units]
    return np.array(sizes_mm)[codes] / SIZES_MM[column.unit], np.array(are_rates, bool)[codes]


def _flagged_depths(
    table: Table,
    layout: Layout,
    column: RainColumn,
    timestamps: np.ndarray,
    span_min: np.ndarray | float,
) -> tuple[np.ndarray, np.ndarray]:
    """A column's depths and their statuses. A zero that is flagged as missing is a gap."""
    bare, status = _without_suffixes(table, layout, column.place, timestamps)
    rain_mm = _depths_mm(bare, layout, column, span_min)
    if column.flags is None:
        return rain_mm, status
    words, codes = table.coded(column.flags)
    meanings = [layout.flags.get(word.lower(), word).lower() for word in words]
    if "m" in meanings and not (rain_mm[codes == meanings.index("m")] > 0).any():
        meanings[meanings.index("m")] = "missing"  # and not "manual" or "measured"
    flagged = _statuses(table, column.flags, meanings, words)[codes]
    if "missing" in meanings:
        is_gap = (np.array(meanings) == "missing")[codes] & ~(rain_mm > 0)
        rain_mm, flagged = np.where(is_gap, np.nan, rain_mm), flagged * ~is_gap
    return rain_mm, np.where(flagged, flagged, status)


def _statuses(table: Table, column: int, meanings: list[str], words: list[str]) -> np.ndarray:
    status, unknown = np.zeros(len(meanings), np.uint8), []
    for place, meaning in enumerate(meanings):
        known = [each for each, marks in _STATUSES.items() if re.fullmatch(marks, meaning)]
        if known:
            status[place] = known[0]
        elif not is_blank(meaning):
            unknown.append(words[place])
    if unknown:
        table.source.warn(
            f"column {table.header[column]!r} has marks of unknown meaning, such as "
            f"{min(unknown)[:20]!r}; their values are taken as observed"
        )
    return status


def _without_suffixes(
    table: Table, layout: Layout, column: int | None, timestamps: np.ndarray
) -> tuple[Table, np.ndarray]:
    """Plain numbers and statuses, from cells such as 12.5E and marks for days that went unread."""
    status = np.zeros(len(table), np.uint8)
    if column is None or not is_text(table.columns[column]) or not numbers.has_words(table, column):
        return table, status
    words, codes = table.coded(column)
    plain = ["" if word.casefold() in layout.missing | layout.trace else word for word in words]
    parts = [found.groups() if (found := _FLAGGED.fullmatch(word)) else None for word in plain]
    flags = [{"a": "accumulated"}.get(p[1].lower(), p[1].lower()) if p else "" for p in parts]
    # Where A marks a total, S marks the days before it.
    unread = [bool(_UNREAD.fullmatch(w)) or (w == "S" and "accumulated" in flags) for w in plain]
    if not any(parts) and not any(unread):
        return table, status
    status, is_unread = _statuses(table, column, flags, words)[codes], np.array(unread)[codes]
    in_order = slice(None, None, -1 if timestamps[0] > timestamps[-1] else 1)
    follows_unread = np.r_[False, is_unread[in_order][:-1]][in_order]
    status[follows_unread & ~is_unread] = Status.ACCUMULATED
    bare = [
        "NA" if gap else p[0] if p else w for w, p, gap in zip(words, parts, unread, strict=True)
    ]
    columns = list(table.columns)
    columns[column] = pa.array(bare, pa.string()).take(codes)
    return replace(table, columns=columns), status


def _absent_steps(
    table: Table, layout: Layout, rain: RainColumn, gauges: Gauges, rain_mm: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each row, what absent steps may mean; and which rows then mark gaps that must stay so.

    A gauge for which no zero is written may have its dry steps left out, or left empty. Its whole
    record decides, in ``dry_steps``.
    """
    setting, column = layout.absent, rain.place
    codes = np.zeros(len(table), np.intp) if gauges.codes is None else gauges.codes

    def share(rows: np.ndarray, of: np.ndarray) -> np.ndarray:
        if gauges.codes is None:
            return np.full(len(rows), np.count_nonzero(rows) / (np.count_nonzero(of) or 1))
        counts, totals = (np.bincount(codes, each, len(gauges.ids)) for each in (rows, of))
        return (counts / totals.clip(1))[codes]

    is_gap, zero, every = np.isnan(rain_mm), rain_mm == 0, np.ones(len(table), bool)
    wet_only = np.full(len(table), setting == "dry")
    if setting is None and column is not None and (share(zero, ~is_gap) < 0.5).any():
        written = (
            zero & table.matches(column, r"[0.,]+|nil|dry") if zero.any() else zero
        )  # no traces
        wet_only = share(written, ~is_gap) < 0.02
        if is_gap.mean() > 0.2:  # yearbooks print a dash for no rain, and 0.0 for a trace
            dashes = table.matches(column, _DASH)
            are_few = (share(written, written | dashes) < 0.3) & (share(written, ~is_gap) < 0.3)
            wet_only |= are_few & (share(dashes, every) > 0.2)
    gaps = wet_only & is_gap
    if gaps.any() and column is not None:
        unwritten = table.matches(column, f"|{_DASH}")
        gaps &= ~(unwritten & (share(unwritten, every) > 0.2))
    return wet_only * np.uint8(Absent.DRY if setting else Absent.MAYBE_DRY), gaps
