"""From parsed rows to each gauge's rain by step: zones, running totals, tips and steps.

These show only in a gauge's whole record, so all of it is gathered first. The work is on arrays.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from raingrid.gauges.records import Status
from raingrid.hydrology.durations import DAY_MIN, duration_label, parse_duration
from raingrid.readers import counters, dry_steps, steps
from raingrid.readers.contents import ROW_TYPES, Absent, Contents, Finding, Gauges, Rows
from raingrid.readers.layout import STATED, TIPS, Layout, toml
from raingrid.readers.tables.cells import Table, column_name
from raingrid.readers.tables.sources import Source
from raingrid.readers.tables.spellings import zone_seconds

_HOUR_S, _DAY_S = 3600, 86400
_BLOCK_S = 900  # clocks change only on the quarter hour
_YEAR_MIN = 365 * DAY_MIN
_NAMED_PERIODS_MIN = {"hourly": 60, "last hour": 60, "past hour": 60, "daily": DAY_MIN}
_PERIOD = re.compile("|".join(_NAMED_PERIODS_MIN) + r"|\b[1-9]\d? ?(min|h)(?=r?s?\b)")
# Chosen, not fitted. A series is judged once it has this many days, and nine tenths of its steps.
_JUDGED_DAYS = {"daily": 300, "subdaily": 10}
_NEARLY_DRY_MM = 0.25
_LEAST_WET_SPELLS = 30  # by which to tell a moving total


def repair(source: Source, layout: Layout, pieces: Iterable[Contents]) -> Contents:
    """The contents of a table, from those of its pieces."""
    contents = Contents()
    gathered: dict[tuple[str, str, bool, tuple[str, ...]], list[np.ndarray]] = defaultdict(list)
    for piece in pieces:
        for rows in piece.rows:
            key = (rows.kind, rows.station_id, rows.from_file_name, rows.other_names)
            gathered[key].append(source.spill.keep(rows.values))
        contents.extend(replace(piece, rows=[]))
    if source.reopen:  # Arrow would keep the memory of a long table's pieces
        pa.default_memory_pool().release_unused()
    not_rain = []
    while gathered:
        kind, station_id, _, _ = key = next(iter(gathered))
        own, found = [*map(np.asarray, gathered.pop(key))], Contents()
        rows = Rows(kind, station_id, np.concatenate(own) if own[1:] else own[0], *key[2:])
        del own
        if kind in _REPAIRS:
            _REPAIRS[kind](source, layout, rows, found)
        else:
            found.rows = [rows]
        if fault := next(filter(None, map(_unlike_rain, found.rows)), None):
            is_named = "rain_mm" in source.options.columns
            action, found.rows = ("kept", found.rows) if is_named else ("dropped", [])
            found.findings.append(Finding(station_id, "not_rain", fault, action=action))
            not_rain.append(f"{station_id}: {fault}")
        contents.extend(replace(found, rows=[each.kept_in(source.spill) for each in found.rows]))
    if not_rain:
        _report_not_rain(source, layout, not_rain[0], refuse=not contents.rows)
    return contents


def _repair_days(source: Source, layout: Layout, rows: Rows, contents: Contents) -> None:
    """The rows as they are, or their differences if they are a running total."""
    values = _sorted(rows.values, "day")
    if not counters.is_running_total(source, layout, rows.station_id, values["rain_mm"]):
        _doubt_days(source, layout, values["rain_mm"])
        contents.rows.append(rows)
        return
    values = values[~np.isnan(values["rain_mm"]) & (np.diff(values["day"], prepend=-(2**30)) > 0)]
    values = counters.differenced(rows.station_id, values, values["day"].astype("M8[D]"), contents)
    days = np.diff(values["day"], prepend=values["day"][:1] - 1)
    values["absent"], known = 0, ~np.isnan(values["rain_mm"])
    # What fell while the total went unread is known only as a sum.
    totals = np.zeros((known & (days > 1)).sum(), ROW_TYPES["accumulations"])
    for name, column in (("day", values["day"]), ("days", days), ("rain_mm", values["rain_mm"])):
        totals[name] = column[known & (days > 1)]
    parts = (
        rows._replace(values=values[known & (days == 1)]),
        rows._replace(kind="accumulations", values=totals),
    )
    contents.rows += [part for part in parts if len(part.values)]


def _repair_readings(source: Source, layout: Layout, rows: Rows, contents: Contents) -> None:
    """Give each sub-daily reading its step, and the rain of that step alone."""
    station_id, readings = rows.station_id, rows.values
    gauge = Gauges([station_id], None, rows.from_file_name, rows.other_names)
    step_min = int(parse_duration(layout.step)) if layout.step else None
    closing = steps.closing_midnights(readings["second"])
    readings["second"][closing] += _DAY_S
    are_tips = layout.rain[0].place is None or _are_tips(readings["second"], readings["rain_mm"])
    _put_in_utc(source, layout, readings, are_tips)
    in_order = _sorted(readings, "second")
    is_total = counters.is_running_total(
        source, layout, station_id, in_order["rain_mm"], in_order["second"]
    )
    if is_total:
        readings = in_order = _differenced(station_id, in_order, contents)
        are_tips = _are_tips(readings["second"], readings["rain_mm"])
    if are_tips and not readings["is_rate"].any():
        _add_tips(layout, gauge, readings, contents, step_min or 1)
        return
    readings = in_order
    if not (is_total or readings["span_min"].any()):
        readings = _without_interim_reports(station_id, readings, contents)
        if not readings["absent"].all():
            readings = dry_steps.with_unlogged_steps(station_id, readings, contents.findings)
    ends = layout.stamps == "end"
    if layout.evidence.get("stamps") != STATED:
        ends = ends or is_total or len(closing) > 0
    ends = ends and not readings["span_min"].any()
    minute = ((readings["second"] + 30) // 60).astype(np.int32)
    if step_min or readings["span_min"].all():
        span_min = np.full(len(readings), step_min) if step_min else readings["span_min"]
    else:
        lines, wet_only = Table(source, [], [], readings["line"]), bool(readings["absent"].all())
        places = np.arange(len(readings), dtype=np.int32)
        span_min = steps.spans_min(lines, station_id, places, readings["second"], ends, wet_only)
    if is_total and not readings["absent"].any():
        after_gap = np.diff(minute, prepend=minute[:1]) > 1.5 * span_min
        readings["status"][after_gap & (readings["rain_mm"] > 0)] = Status.ACCUMULATED
    if not readings["is_rate"].any():
        _refuse_longer_total(source, layout, station_id, int(span_min.max(initial=0)))
    rain_mm = readings["rain_mm"]
    if readings["is_rate"].any():
        rain_mm = rain_mm.astype(float) * np.where(readings["is_rate"], span_min, 1)
    _doubt_steps(source, layout, rain_mm, minute)
    _doubt_moving_total(source, station_id, rain_mm, minute, span_min, contents)
    values = {"rain_mm": rain_mm, "status": readings["status"], "absent": readings["absent"]}
    start = minute - span_min * ends
    contents.add(
        "subdaily", gauge, True, readings["is_gap"], minute=start, span_min=span_min, **values
    )


_REPAIRS = {"daily": _repair_days, "subdaily": _repair_readings}


def _sorted(values: np.ndarray, key: str) -> np.ndarray:
    """The rows in order, copied only if they are not."""
    times = values[key]
    return values if (times[1:] >= times[:-1]).all() else values[np.argsort(times, kind="stable")]


def _differenced(station_id: str, readings: np.ndarray, contents: Contents) -> np.ndarray:
    readings = readings[~np.isnan(readings["rain_mm"])]
    readings = readings[np.diff(readings["second"], append=2**62) > 0]
    times = readings["second"].astype("M8[s]").astype("M8[m]")
    readings = counters.differenced(station_id, readings, times, contents)
    # A total that is logged only when it changes has no row for a dry step.
    wet_only = (readings["rain_mm"] == 0).mean() < 0.02 if len(readings) else False
    readings["absent"] = Absent.MAYBE_DRY * wet_only
    return readings


def _are_tips(seconds: np.ndarray, rain_mm: np.ndarray) -> bool:
    """Whether one gauge's wet rows keep to no step, and mostly hold one and the same depth."""
    wet, dry = rain_mm > 0, rain_mm == 0
    if wet.sum() < 3 or np.unique(rain_mm[wet], return_counts=True)[1].max() < wet.sum() / 2:
        return False
    # A logger may add a row on the hour, to show that it is working.
    if dry.sum() > 2 and dry.mean() > 0.02:
        return _off_the_minute(seconds[wet]) > 0.5 > _off_the_minute(seconds[dry])
    gaps_s = np.diff(seconds[wet])
    share_a_minute = (
        (gaps_s == 0).any() and len(np.unique(abs(gaps_s))) > 3 and np.gcd.reduce(gaps_s) <= 60
    )
    return bool(_off_the_minute(seconds[wet]) > 0.5 or share_a_minute)


def _off_the_minute(seconds: np.ndarray) -> float:
    return float((abs(np.diff(seconds) % 60 - 30) < 28).mean())


def _add_tips(
    layout: Layout, gauge: Gauges, tips: np.ndarray, contents: Contents, step_min: int
) -> None:
    """Sum a bucket's tips, which are in the file's order, by step."""
    seconds = tips["second"]
    # Rows that share a time are tips if they are neighbours, and otherwise a download repeated.
    runs = np.cumsum(np.diff(seconds, prepend=seconds[:1]) != 0)
    _, first, time_of = np.unique(seconds, return_index=True, return_inverse=True)
    kept = (runs == runs[first][time_of]) & (tips["rain_mm"] >= 0)
    start = seconds // (60 * step_min) * step_min
    minute, step_of = np.unique(start[kept], return_inverse=True)
    rain_mm = np.bincount(step_of, tips["rain_mm"][kept], len(minute)).round(4)
    status = np.zeros(len(minute), np.uint8)
    for flag in (Status.ESTIMATED, Status.SUSPECT):  # of any tip in the step
        status[np.isin(minute, start[tips["status"] == flag])] = flag
    absent = Absent.MISSING if layout.absent == "missing" else Absent.DRY
    values = {"rain_mm": rain_mm, "status": status, "absent": absent}
    contents.add("subdaily", gauge, minute=minute, span_min=step_min, **values)


def _without_interim_reports(
    station_id: str, readings: np.ndarray, contents: Contents
) -> np.ndarray:
    """Drop reports between routine ones that give the rain so far, as an airport's specials do.

    Their rain never falls before the next routine report, which includes it.
    """
    valued = ~np.isnan(readings["rain_mm"])
    if not 0 < valued.sum() <= np.ptp(readings["second"]) / 1800:  # at most twice the hours
        return readings
    minute = (readings["second"] + 30) // 60
    # The routine minute is found week by week, as a station may change it.
    week = np.unique(minute // (7 * DAY_MIN), return_inverse=True)[1]
    counts = np.bincount((week * 60 + minute % 60)[valued], minlength=60 * (week[-1] + 1))
    is_routine = minute % 60 == counts.reshape(-1, 60).argmax(axis=1)[week]
    if not 0.5 < is_routine[valued].mean() < 1:
        return readings
    rain_mm, routine = readings["rain_mm"], np.flatnonzero(is_routine)
    wet = np.flatnonzero(~is_routine & (rain_mm > 0))
    following = routine[np.minimum(np.searchsorted(routine, wet), len(routine) - 1)]
    is_included = (rain_mm[following] >= rain_mm[wet]) & (minute[following] - minute[wet] < 60)
    if len(wet) < 10 or is_included.mean() < 0.85:
        return readings
    if len(np.unique(rain_mm[wet])) < 3:  # single tips are all alike
        return readings
    count = (valued & ~is_routine).sum()
    reason = f"{count:,} reports between the hourly ones repeat the hour's rain so far"
    contents.findings.append(Finding(station_id, "interim_report", reason))
    return readings[is_routine]


def _put_in_utc(source: Source, layout: Layout, readings: np.ndarray, are_tips: bool) -> None:
    """Convert local times, in the order of their file, which tells repeated hours apart."""
    seconds, zone = readings["second"], layout.timezone
    if zone is None:
        if (np.diff(seconds) <= 0).any():
            _refuse_repeated_hour(source, readings, are_tips)
    elif (ahead_s := zone_seconds(zone)) is not None:
        seconds -= ahead_s
    else:
        # A step that ends as the clocks change may be labelled by the old time or by the new.
        tries = [_localised(seconds - early, zone) + early for early in (0, 1)]
        utc = min(tries, key=lambda own: np.isnan(own).sum() - len(np.unique(own[~np.isnan(own)])))
        if (skipped := np.isnan(utc)).any():
            when, line = seconds[skipped][0].astype("M8[s]"), int(readings["line"][skipped][0])
            doubt = f"the clocks of {zone} skipped {when}, so this one seems to keep standard time"
            local = pd.Timestamp(when).tz_localize(zone, nonexistent="shift_backward")
            settings = {"timezone": [f'"{local.isoformat()[-6:]}"']}
            raise source.ambiguity(doubt, settings, "give times in UTC", line)
        seconds[:] = utc


def _refuse_repeated_hour(source: Source, readings: np.ndarray, are_tips: bool) -> None:
    """With no zone known, an hour that comes twice on an autumn night would lose its rain."""
    seconds = readings["second"]
    if are_tips:
        again = seconds < np.maximum.accumulate(seconds)
    else:
        again = np.ones(len(seconds), bool)
        again[np.unique(seconds, return_index=True)[1]] = False
    nights, into_s = np.divmod(seconds[again] + _HOUR_S, _DAY_S)  # from 23:00
    dated = pd.DatetimeIndex(nights.astype("M8[D]"))
    in_season = dated.month.isin((2, 3, 4, 9, 10, 11))
    likely = (into_s <= 5 * _HOUR_S) & (dated.day_of_week >= 4) & in_season
    suspects = np.setdiff1d(nights[likely], nights[~likely])  # overlapping downloads repeat days
    lost = np.isin(seconds, seconds[again][np.isin(nights, suspects)]) & (readings["rain_mm"] > 0)
    if lost.any():
        when, line = seconds[lost][0].astype("M8[s]"), int(readings["line"][lost][0])
        doubt = f"the hour of {when} comes twice, as when summer time ends"
        settings = {"timezone": ['"Europe/Dublin"', '"Europe/Berlin"', '"America/Chicago"']}
        raise source.ambiguity(doubt, settings, "give times in UTC", line)


def _localised(seconds: np.ndarray, zone: str) -> np.ndarray:
    """UTC, or NaN for a time that the clocks skipped."""
    blocks, block_of = np.unique(seconds // _BLOCK_S * _BLOCK_S, return_inverse=True)
    local = pd.DatetimeIndex(blocks.astype("M8[s]"))

    def utc(summer: bool) -> np.ndarray:
        zoned = local.tz_localize(zone, ambiguous=np.full(len(local), summer), nonexistent="NaT")
        ahead_s = (local - zoned.tz_convert(None)).total_seconds().to_numpy()
        return seconds - ahead_s[block_of]

    one, other = utc(True), utc(False)
    earlier, later = np.minimum(one, other), np.maximum(one, other)
    twice = np.flatnonzero(earlier < later)
    if seconds[0] > seconds[-1]:  # the newest row is first
        twice = twice[::-1]
    for night in np.split(twice, np.flatnonzero(abs(np.diff(seconds[twice])) > _DAY_S) + 1):
        stepped_back = np.logical_or.accumulate(
            np.diff(seconds[night], prepend=seconds[night[:1]]) < 0
        )
        second = night[stepped_back | pd.Index(seconds[night]).duplicated()]
        earlier[second] = later[second]
    return earlier


def _unlike_rain(rows: Rows) -> str | None:
    """Why a long and complete series cannot be rain, if it cannot."""
    if rows.kind not in _JUDGED_DAYS or len(values := rows.values) < 100:
        return None
    rain_mm = values["rain_mm"]
    is_daily = rows.kind == "daily"
    dry = (rain_mm < _NEARLY_DRY_MM if is_daily else rain_mm <= 0) & (rain_mm >= -1)
    below_zero = (rain_mm < -1) & (rain_mm > -60)  # neither a weighing gauge's noise nor a code
    is_negative = below_zero.mean() > 0.03 and len(np.unique(rain_mm[below_zero])) >= 10
    if not is_negative and dry.mean() >= 0.01:
        return None
    times = values["day"] if is_daily else values["minute"]
    days = (np.ptp(times) + 1) / (1 if is_daily else DAY_MIN)
    listed_days = np.count_nonzero(~np.isnan(rain_mm)) * (
        1 if is_daily else values["span_min"].mean() / DAY_MIN
    )
    is_complete = listed_days >= max(_JUDGED_DAYS[rows.kind], 0.75 * days)
    if is_negative:
        return f"{below_zero.mean():.0%} of its values are below zero"
    # A value that is repeated for years is left to the checks of quality, if it could be rain.
    if not is_complete or (len(np.unique(rain_mm)) < 10 and np.nanmin(rain_mm) < 20):
        return None
    return f"it has hardly a dry {'day' if is_daily else 'step'} in {listed_days:,.0f} days"


def _report_not_rain(source: Source, layout: Layout, fault: str, refuse: bool) -> None:
    """Refuse a table that holds no rain at all, and warn of one in which some gauges hold none."""
    heading = f"column {layout.rain[0].heading!r}" if len(layout.rain) == 1 else "a column"
    doubt = f"{heading} does not look like rain, as at gauge {fault}"
    if refuse:
        own = layout.settings()["columns"].get("rain_mm") or column_name(layout.headings, 0)
        doubt += (
            f". Another column may be the rain, or if this one is after all, name it as {toml(own)}"
        )
        settings = {"columns.rain_mm": ()}
        raise source.ambiguity(doubt, settings, "give a table of rain")
    source.warn(f"{doubt}; see not_rain in quality.csv")


def _refuse_longer_total(source: Source, layout: Layout, station_id: str, step_min: int) -> None:
    """A column headed as the rain of an hour cannot be that of each of the hour's steps."""
    heading = next(each.heading for each in layout.rain if each.gauge in ("", station_id))
    found = _PERIOD.search(heading.lower().replace("_", " "))
    if not found or layout.running_total is not None:
        return
    period_min = _NAMED_PERIODS_MIN.get(found[0]) or parse_duration(found[0])
    if period_min > step_min > 0:
        doubt = (
            f"column {heading!r} is headed as the rain of {duration_label(period_min)}, but its "
            f"rows are {duration_label(step_min)} apart. A total that restarts can be differenced; "
            "a moving total cannot be used"
        )
        raise source.ambiguity(doubt, {"running_total": ("true", "false")}, "give each step's rain")


def _doubt_moving_total(
    source: Source,
    station_id: str,
    rain_mm: np.ndarray,
    minute: np.ndarray,
    span_min: np.ndarray,
    contents: Contents,
) -> None:
    """Warn of a moving total, in which no wet spell is shorter than the window."""
    edges = np.flatnonzero(np.diff(rain_mm > 0, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    inner = (starts > 0) & (ends < len(rain_mm))
    starts, ends = starts[inner], ends[inner]
    lengths = ends - starts
    is_whole = (rain_mm[starts - 1] == 0) & (rain_mm[ends] == 0)
    is_whole &= minute[ends] - minute[starts - 1] == (lengths + 1) * span_min[starts].astype(int)
    if is_whole.sum() < _LEAST_WET_SPELLS:
        return
    starts, lengths = starts[is_whole], lengths[is_whole]
    window = int(np.quantile(lengths, 0.02, method="lower"))
    # A lone wet step becomes a spell as long as the window, and level throughout.
    shortest = starts[lengths == window]
    if window > 1 and (rain_mm[shortest] == rain_mm[shortest + window - 1]).mean() > 0.9:
        label = duration_label(window * int(span_min[starts[0]]))
        reason = (
            f"no wet spell is shorter than {label}, so the values seem to be moving totals of "
            f"{label}, which count the rain {window} times, or totals spread evenly over it"
        )
        contents.findings.append(Finding(station_id, "moving_total", reason, action="kept"))
        source.warn(f"{reason}; give the rain of each step")


def _doubt_days(source: Source, layout: Layout, rain_mm: np.ndarray) -> None:
    """Warn if years of days do not look like millimetres, or are often just below zero."""
    known = rain_mm[rain_mm >= 0]
    if len(known) < 300 or not known.any():
        return
    if ((rain_mm < 0) & (rain_mm >= -1)).sum() > len(known) / 100:
        advice = source.advice("trace to that value", "write T for them")
        source.warn(f"many values are just below zero; if they are traces, {advice}")
    if not layout.unit_assumed or len(known) < 730:
        return
    if np.quantile(known, 0.999) < 8:
        _warn_of_unit(source, "small", "inches")
    elif known.mean() > 12 and not (known % 1).any():
        _warn_of_unit(source, "large", "tenths of mm")


def _doubt_steps(source: Source, layout: Layout, rain_mm: np.ndarray, minute: np.ndarray) -> None:
    """As ``_doubt_days``, for shorter steps, by what they would add up to in a year."""
    if not layout.unit_assumed or TIPS in layout.units or len(wet_mm := rain_mm[rain_mm > 0]) < 100:
        return
    yearly_mm = wet_mm.sum() * _YEAR_MIN / max(np.ptp(minute), _YEAR_MIN / 12)
    if yearly_mm < 100 and wet_mm.min() < 0.05:
        _warn_of_unit(source, "small", "inches")
    elif yearly_mm > 5000:
        _warn_of_unit(source, "large", "tenths of mm, or rates")


def _warn_of_unit(source: Source, size: str, unit: str) -> None:
    advice = source.advice("units", "put the unit in the heading")
    source.warn(f"read as mm, but so {size} that they may be {unit}; {advice}")
