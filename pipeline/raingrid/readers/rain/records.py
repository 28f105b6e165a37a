"""Every gauge's records of every kind, joined from the rows of all files."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from raingrid.errors import InputError
from raingrid.gauges.records import Series
from raingrid.hydrology.durations import DAY_MIN
from raingrid.parallel import JobMap, in_turn
from raingrid.readers import limits
from raingrid.readers.rain import merging
from raingrid.readers.rain.contents import ROW_TYPES, Finding, Rows
from raingrid.storage.cache_files import StoredSeries


def _month_label(month: int) -> str:
    return str(np.datetime64(int(month), "M"))


# For the records that are tables: the columns that tell rows apart, and how to name the first.
_TABLE_KEYS: dict[str, tuple[list[str], Callable[[int], str]]] = {
    "monthly": (["month"], _month_label),
    "maxima": (["year", "duration_min"], str),
    # Two falls on one date are two events, so only rows equal in all else are repeats.
    "events": (["minute", "duration_min", "rain_mm"], merging.minute_label),
}


class Reach(NamedTuple):
    """The time that some rows of a series cover."""

    first_min: int
    last_min: int
    step_min: int


class Joined(NamedTuple):
    """One gauge's records. Its series go by its id, as in a network."""

    daily: Mapping[str, Series]
    subdaily: Mapping[str, Series]
    tables: dict[str, np.ndarray]  # by kind
    findings: list[Finding]


def join_records(
    rows: Iterable[Rows], findings: list[Finding], map_jobs: JobMap = in_turn
) -> dict[str, Any]:
    """The records of a Network, by the name of their field."""
    pieces: dict[str, dict[str, list[np.ndarray]]] = defaultdict(dict)
    for each in rows:
        pieces[each.station_id].setdefault(each.kind, []).append(each.values)
    ids = sorted(pieces)
    gauges = map_jobs(join_gauge, [(key, pieces[key]) for key in ids], "gauges joined")
    findings += [finding for gauge in gauges for finding in gauge.findings]

    def stacked(kind: str) -> tuple[pd.Series, np.ndarray]:
        """The rows of all gauges, and the gauge of each."""
        none = np.zeros(0, ROW_TYPES[kind])
        tables = [gauge.tables.get(kind, none) for gauge in gauges]
        owners = pd.array(ids, dtype="str").repeat([len(table) for table in tables])
        return pd.Series(owners), np.concatenate([none, *tables], dtype=none.dtype)

    return {
        "daily": _united([gauge.daily for gauge in gauges]),
        "subdaily": _united([gauge.subdaily for gauge in gauges]),
        "monthly": _monthly(*stacked("monthly")),
        "maxima": _maxima(*stacked("maxima"), findings),
        "events": _events(*stacked("events")),
    }


def join_gauge(station_id: str, pieces: Mapping[str, list[np.ndarray]]) -> Joined:
    """``pieces`` are a gauge's rows from each file, by kind. They may still be on disk."""
    rows = {
        kind: np.concatenate(list(map(np.asarray, own))) if own[1:] else np.asarray(own[0])
        for kind, own in pieces.items()
    }
    findings: list[Finding] = []
    daily = merging.daily_series(station_id, rows.get("daily"), rows.get("accumulations"), findings)
    subdaily = None
    if "subdaily" in rows:
        subdaily = merging.subdaily_series(station_id, rows["subdaily"], findings)
    tables = {
        kind: merging.without_repeats(station_id, rows[kind], keys, label, findings)
        for kind, (keys, label) in _TABLE_KEYS.items()
        if kind in rows
    }
    return Joined(
        {station_id: daily} if daily else {},
        {station_id: subdaily} if subdaily else {},
        tables,
        findings,
    )


def reach_of(rows: Rows) -> Reach | None:
    """None for rows that do not make a series."""
    values = rows.values
    if rows.kind == "daily" and len(values):
        days = values["day"]
        return Reach(int(days.min()) * DAY_MIN, int(days.max()) * DAY_MIN, DAY_MIN)
    if rows.kind == "subdaily" and len(values):
        step_min = max(round(values["span_min"].mean()), 1)
        return Reach(int(values["minute"].min()), int(values["minute"].max()), step_min)
    return None


def check_steps(reaches: Iterable[tuple[Rows, Reach | None]]) -> None:
    """Refuse, before they are laid out with their gaps, series that would be too long in all."""
    by_series = defaultdict(list)
    for rows, reach in reaches:
        if reach:
            by_series[rows.station_id, rows.kind].append(reach)
    steps = 0
    for own in by_series.values():
        firsts_min, lasts_min, steps_min = zip(*own, strict=True)
        # A single series that is too long has a refusal of its own.
        steps += min((max(lasts_min) - min(firsts_min)) // max(steps_min) + 1, limits.SERIES_STEPS)
    if steps > limits.NETWORK_STEPS:
        raise InputError(
            f"the records span over {limits.NETWORK_STEPS:,} time steps in all, which is the "
            "limit; build the region in parts"
        )


def _united(parts: Sequence[Mapping[str, Series]]) -> Mapping[str, Series]:
    if any(isinstance(part, StoredSeries) for part in parts):
        return StoredSeries.joined(parts)
    return {key: series for part in parts for key, series in part.items()}


def _monthly(ids: pd.Series, rows: np.ndarray) -> pd.DataFrame:
    year, month = np.divmod(rows["month"].astype(int), 12)
    return ids.to_frame("station_id").assign(
        year=year + 1970, month=month + 1, rain_mm=rows["rain_mm"]
    )


def _maxima(ids: pd.Series, rows: np.ndarray, findings: list[Finding]) -> pd.DataFrame:
    maxima = ids.to_frame("station_id").assign(
        year=rows["year"].astype(int),
        duration_min=_whole_if_possible(rows["duration_min"]),
        depth_mm=rows["rain_mm"],
    )
    # Only a recording gauge gives a maximum under a day; in other years a gauge was read daily.
    shortest_min = maxima.groupby(["station_id", "year"])["duration_min"].transform("min")
    unstated, read_daily = np.isnan(rows["step_min"]), shortest_min.to_numpy() >= DAY_MIN
    reason = "with no duration under a day, maxima are taken to be of fixed days, not sliding"
    for station_id in ids[unstated & read_daily].unique():
        findings.append(Finding(station_id, "taken_as_fixed", reason, action="kept"))
    step_min = np.where(unstated, read_daily * DAY_MIN, rows["step_min"])
    return maxima.assign(step_min=_whole_if_possible(step_min))


def _events(ids: pd.Series, rows: np.ndarray) -> pd.DataFrame:
    return ids.to_frame("station_id").assign(
        time=rows["minute"].astype("M8[m]").astype("M8[s]"),
        duration_min=_whole_if_possible(rows["duration_min"]),
        depth_mm=rows["rain_mm"],
    )


def _whole_if_possible(minutes: np.ndarray) -> np.ndarray:
    return minutes if (minutes % 1).any() else minutes.astype(int)
