"""Checks on one record at a time: the user's rules, and values that cannot be rain."""

from dataclasses import replace

import numpy as np
import pandas as pd

from raingrid.config.gauges import CorrectRule, DropRule
from raingrid.gauges.gap_codes import repeated_in_series, repeated_in_table
from raingrid.gauges.quality_log import QualityLog
from raingrid.gauges.records import Network, Series, Status
from raingrid.gauges.windows import DECIMALS
from raingrid.hydrology.durations import DAY_MIN, duration_label, parse_duration

MONTH_MIN = 31 * DAY_MIN
_DAY_MM = 2000
_MONTH_MM = 9500

_LEAST_TOTALS = 11  # lone wet days in a row, on one day of the week or month; chance gives fewer
_TABLES = ("monthly", "maxima", "events")


def most_possible_mm(duration_min: float | np.ndarray) -> np.ndarray:
    """A bound just above the world's records.

    Those are 31 mm in a minute, 305 in an hour, 1,825 in a day, 4,936 in four days and 9,300 in
    a month.

    >>> most_possible_mm(np.array([1, 60, 1440, 4 * 1440, 31 * 1440])).round().tolist()
    [53.0, 408.0, 2000.0, 5040.0, 9500.0]
    """
    minutes = np.asarray(duration_min, float)
    days = minutes / DAY_MIN
    envelope_mm = _DAY_MM * np.maximum(days ** (1 / 2), days ** (2 / 3))
    return np.minimum(envelope_mm, _MONTH_MM * np.maximum(minutes / MONTH_MIN, 1))


def screen(network: Network, log: QualityLog) -> Network:
    """The network without the gauges and the rows of tables that cannot be used.

    It reads no series: each has been through `screen_series`, and those left empty are gone.
    """
    network = _placed(_corrected_tables(_apply_drop_rules(network, log), log), log)
    tables = {name: _screen_table(name, getattr(network, name), log) for name in _TABLES}
    if log.quality.enabled:
        for name in ("monthly", "events"):  # annual maxima are few, so all gauges' are pooled later
            tables[name] = _table_without_codes(name, tables[name], log)
    return replace(network, **tables)


def screen_series(station_id: str, series: Series, log: QualityLog) -> Series:
    """A series without what cannot be used. It is the same object if nothing was taken."""
    for rule in log.quality.drop:
        if rule.station_id == station_id and not rule.duration:
            start, end = log.span(rule.when)
            steps = (series.times >= start) & (series.times < end) & ~np.isnan(series.rain_mm)
            if steps.any():
                series = blanked(series, steps)
                log.record_drop(rule)
    for correction in log.quality.correct:
        if correction.station_id == station_id and not correction.duration:
            series = _corrected_series(series, correction, log)
    series = _screen_series(station_id, series, log)
    if not log.quality.enabled:
        return series
    series = _series_without_codes(station_id, series, log)
    return _without_totals(station_id, series, log) if series.step_min == DAY_MIN else series


def blanked(series: Series, steps: np.ndarray | list[int]) -> Series:
    """A copy with some steps missing."""
    rain_mm, status = series.rain_mm.copy(), series.status.copy()
    rain_mm[steps], status[steps] = np.nan, Status.OBSERVED
    return replace(series, rain_mm=rain_mm, status=status)


def step_label(series: Series, step: int) -> str:
    return _step_labels(series, np.array([step]))[0]


def _step_labels(series: Series, steps: np.ndarray) -> list[str]:
    times = series.start + steps * np.timedelta64(series.step_min, "m")
    return np.datetime_as_string(times, "D" if series.step_min == DAY_MIN else "m").tolist()


def _apply_drop_rules(network: Network, log: QualityLog) -> Network:
    rules = [rule for rule in log.quality.drop if not rule.duration]
    tables = {name: getattr(network, name) for name in _TABLES}
    for rule in rules:
        start, end = log.span(rule.when)
        if not rule.when and rule.station_id in network.stations.index:
            log.record_drop(rule)
        for name, table in tables.items():
            named = (table["station_id"] == rule.station_id).to_numpy(copy=True)
            first, last = _row_spans(name, table[named], log.start_month)
            # A monthly total holds the value that is dropped, so it goes too.
            overlap, within = (first < end) & (last > start), (first >= start) & (last <= end)
            named[named] = overlap if name == "monthly" else within
            if named.any():
                tables[name] = table[~named]
                log.record_drop(rule)
    return replace(network, **tables)


def _corrected_series(series: Series, rule: CorrectRule, log: QualityLog) -> Series:
    start, end = log.span(rule.when)
    steps = np.arange(*series.times.searchsorted([start, end]))
    if rule.factor:
        steps = steps[~np.isnan(series.rain_mm[steps])]
    elif len(steps) != 1 or step_label(series, steps[0]) != rule.when:
        return series
    if not len(steps):
        return series
    rain_mm, status = series.rain_mm.copy(), series.status.copy()
    rain_mm[steps] = _corrected_mm(rain_mm[steps], rule, log)
    if not rule.factor and status[steps[0]] != Status.ACCUMULATED:
        status[steps] = Status.OBSERVED
    return replace(series, rain_mm=rain_mm, status=status)


def _corrected_tables(network: Network, log: QualityLog) -> Network:
    tables = {name: getattr(network, name) for name in _TABLES}
    for rule in log.quality.correct:
        start, end = log.span(rule.when)
        for name, table in tables.items():
            named = (table["station_id"] == rule.station_id).to_numpy(copy=True)
            rows = table[named]
            first, last = _row_spans(name, rows, log.start_month)
            chosen = (first >= start) & (last <= end)
            if rule.duration:
                chosen &= name == "maxima" and named_maxima(rows, rule)
            elif not rule.factor:
                chosen &= name == "monthly"
            named[named] = chosen
            column = "rain_mm" if name == "monthly" else "depth_mm"
            tables[name] = corrected_rows(table, column, named, rule, log)
    return replace(network, **tables)


def named_maxima(maxima: pd.DataFrame, rule: DropRule) -> np.ndarray:
    """The rows that a rule with a duration names."""
    named = maxima["duration_min"].isin(list(map(parse_duration, rule.durations)))
    named &= (maxima["station_id"] == rule.station_id) & maxima["year"].between(*rule.years or ())
    return named.to_numpy()


def corrected_rows(
    table: pd.DataFrame, column: str, named: np.ndarray, rule: CorrectRule, log: QualityLog
) -> pd.DataFrame:
    if not named.any():
        return table
    depth_mm = table[column].to_numpy(float, copy=True)
    depth_mm[named] = _corrected_mm(depth_mm[named], rule, log)
    return table.assign(**{column: depth_mm})


def _corrected_mm(depth_mm: np.ndarray, rule: CorrectRule, log: QualityLog) -> np.ndarray:
    log.record_correction(rule, depth_mm)
    if rule.factor:
        return (depth_mm.astype(float) * rule.factor).round(DECIMALS)
    return np.full(len(depth_mm), rule.value_mm)


def _row_spans(name: str, rows: pd.DataFrame, start_month: int) -> tuple[np.ndarray, np.ndarray]:
    if name == "events":
        times = rows["time"].to_numpy("datetime64[m]")
        return times, times + 1
    month, months = (rows["month"].to_numpy(int), 1) if name == "monthly" else (start_month, 12)
    first = ((rows["year"].to_numpy(int) - 1970) * 12 + month - 1).astype("datetime64[M]")
    return first, first + months


def _row_labels(name: str, rows: pd.DataFrame) -> np.ndarray:
    starts, _ = _row_spans(name, rows, 1)
    return starts.astype({"monthly": "M8[M]", "maxima": "M8[Y]", "events": "M8[m]"}[name])


def _placed(network: Network, log: QualityLog) -> Network:
    """Gauges that have a position, using the second where the first is missing."""
    stations = network.stations.sort_index()
    first = stations[["easting", "northing"]].to_numpy(float, copy=True)
    lacking = ~np.isfinite(first).all(axis=1)
    first[lacking] = stations[["other_easting", "other_northing"]].to_numpy(float)[lacking]
    stations = stations.assign(easting=first[:, 0], northing=first[:, 1])
    placed = set(stations.index[np.isfinite(first).all(axis=1)])
    recorded = {*network.daily, *network.subdaily}
    for name in _TABLES:
        recorded.update(getattr(network, name)["station_id"].unique())
    findings = network.findings
    listed = set(
        findings["station_id"][(findings["when"] == "") & (findings["action"] == "dropped")]
    )
    usable = {key for key in recorded & placed if not log.has_dropped(key)}
    for key in {*stations.index, *recorded} - usable - listed:
        if key not in recorded and not log.has_dropped(key):
            log.note(key, "", "no_records", np.nan, "dropped", "it is in no file of rain")
        elif not log.has_dropped(key):
            log.note(key, "", "no_coordinates", np.nan, "dropped", "it has no position")
    return replace(network, stations=stations).only(usable)


def _screen_series(station_id: str, series: Series, log: QualityLog) -> Series:
    rain_mm, status = series.rain_mm, series.status
    limit_mm = float(most_possible_mm(series.step_min))
    bad = []
    doubtful = (rain_mm < 0) | (rain_mm > limit_mm) | (status == Status.SUSPECT.value)
    steps = np.flatnonzero(doubtful)
    for step, when in zip(steps.tolist(), _step_labels(series, steps), strict=True):
        value_mm = float(rain_mm[step])
        if status[step] == Status.ACCUMULATED.value and 0 <= value_mm <= most_possible_mm(DAY_MIN):
            continue
        if value_mm < 0 or value_mm > limit_mm:
            _note_impossible(station_id, when, value_mm, series.step_min, log)
            bad.append(step)
        elif value_mm >= 0 and log.reject(
            station_id, when, "publisher_suspect", value_mm, "it failed the publisher's checks"
        ):
            bad.append(step)
    return blanked(series, bad) if bad else series


def _screen_table(name: str, table: pd.DataFrame, log: QualityLog) -> pd.DataFrame:
    column = "rain_mm" if name == "monthly" else "depth_mm"
    table = table[table[column].notna()]
    depth_mm = table[column].to_numpy(float)
    duration_min = np.broadcast_to(table.get("duration_min", MONTH_MIN), len(table))
    bad = (depth_mm < 0) | (depth_mm > most_possible_mm(duration_min))
    whens = _row_labels(name, table[bad])
    minutes = duration_min[bad] if name != "monthly" else [None] * len(whens)
    for row in zip(table["station_id"][bad], whens, depth_mm[bad], minutes, strict=True):
        _note_impossible(*row, log)
    if name == "maxima":  # the year's other durations hold the same storm
        years = pd.MultiIndex.from_frame(table[["station_id", "year"]])
        bad = (depth_mm < 0) | years.isin(years[bad & (depth_mm > 0)])
    return table[~bad]


def _note_impossible(
    station_id: str, when: object, value_mm: float, duration_min: float | None, log: QualityLog
) -> None:
    if value_mm < 0:
        log.note(station_id, when, "negative", value_mm, "dropped", "rain cannot be negative")
    else:
        label = duration_label(duration_min) if duration_min else "a month"
        reason = f"above the world record for {label}"
        log.note(station_id, when, "impossible", value_mm, "dropped", reason)


def _series_without_codes(station_id: str, series: Series, log: QualityLog) -> Series:
    """Codes are listed a day at a time, as a logger may write hundreds in one."""
    bad = []
    for code_mm, reason in repeated_in_series(series).items():
        steps = np.flatnonzero(series.rain_mm == code_mm)
        days = (series.start + steps * np.timedelta64(series.step_min, "m")).astype("M8[D]")
        dropped = [
            day
            for day in np.unique(days)
            if log.reject(station_id, day, "repeated_value", code_mm, reason)
        ]
        bad += steps[np.isin(days, np.array(dropped, "M8[D]"))].tolist()
    return blanked(series, bad) if bad else series


def _without_totals(station_id: str, series: Series, log: QualityLog) -> Series:
    """Drop spells when a daily gauge was read once a week or month, with no flag to say so."""
    wet = np.flatnonzero(series.rain_mm > 0)
    breaks = np.concatenate([[0], np.flatnonzero(np.diff(wet) < 7) + 1, [len(wet)]])
    for place in np.flatnonzero(np.diff(breaks) >= _LEAST_TOTALS):
        steps = wet[breaks[place] : breaks[place + 1]]
        dates = series.start.astype("datetime64[D]") + steps
        at_month_edge = (dates - 1).astype("M8[M]") != (dates + 1).astype("M8[M]")
        weekdays = np.bincount(steps % 7)
        for period, days, fits in (
            ("month", 31, at_month_edge),
            ("week", 7, steps % 7 == weekdays.argmax()),
        ):
            totals = steps[fits & (series.status[steps] == Status.OBSERVED.value)]
            if len(totals) < max(_LEAST_TOTALS, 0.8 * len(steps)):
                continue
            last_wet = wet[wet < totals[0]].max(initial=-1)
            spell = np.arange(max(totals[0] - days, last_wet) + 1, totals[-1] + 1)
            when = "/".join(_step_labels(series, spell[[0, -1]]))
            reason = f"its rain is all on one day of each {period}, so the readings are totals"
            if log.reject(station_id, when, "unflagged_accumulation", np.nan, reason):
                series = blanked(series, spell)
            break
    return series


def _table_without_codes(name: str, table: pd.DataFrame, log: QualityLog) -> pd.DataFrame:
    if table.empty:
        return table
    table = table.reset_index(drop=True)
    depth_mm = table["rain_mm" if name == "monthly" else "depth_mm"]
    groups = [table[key] for key in ("station_id", "duration_min") if key in table]
    reasons = repeated_in_table(depth_mm, groups)
    whens = _row_labels(name, table.loc[reasons.index])
    dropped = [
        row
        for (row, reason), when in zip(reasons.items(), whens, strict=True)
        if log.reject(table["station_id"][row], when, "repeated_value", depth_mm[row], reason)
    ]
    return table.drop(index=dropped)
