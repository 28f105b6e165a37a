"""The first reading of the records: each is screened alone, and summed up by month.

The summaries are small enough for one process to hold and compare a whole continent's.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from raingrid.errors import InputError
from raingrid.gauges import windows
from raingrid.gauges.archive import Archive
from raingrid.gauges.network_checks import checksums
from raingrid.gauges.partitions import GaugeSettings, Jobs, Outcome, WorkingNetwork, blocks, job_log
from raingrid.gauges.records import Network, Series, Status, joined_series, series_of
from raingrid.gauges.screening import screen, screen_series
from raingrid.gauges.subdaily import SubdailyRecords
from raingrid.gauges.windows import DECIMALS
from raingrid.gauges.years import Calendar

# A row of a gauge's summary. The month counts from 1970.
_MONTH = np.dtype(
    [
        ("month", np.int32),
        ("summed_mm", np.float32),
        ("wettest_mm", np.float32),
        ("lightest_mm", np.float32),
        ("checksum", np.float64),
        ("lost_rain", bool),  # screening took a wet day from it
    ]
)

_WET_DAY_MM = 1


class MonthlySummary(NamedTuple):
    """Tables by gauge and month."""

    summed_mm: np.ndarray  # NaN if a day is missing
    wettest_mm: np.ndarray
    lightest_mm: np.ndarray  # of the wet days
    checksum: np.ndarray


@dataclass(frozen=True)
class _Screened(Outcome):
    changed: Mapping[str, Series]
    read_daily: list[str]
    summaries: dict[str, np.ndarray]


def screen_and_summarise(
    given: Network, recorders: SubdailyRecords, jobs: Jobs
) -> tuple[Network, WorkingNetwork, MonthlySummary]:
    """The network without what cannot be used, a working copy of it, and its months.

    A gauge's days are those of its daily record or, if that has no value, its sub-daily sums.
    """
    work = [
        (series_of(given.daily, ids), series_of(recorders.daily_sums, ids))
        for ids in blocks(given.stations, {*given.daily, *recorders.daily_sums}, jobs.most_gauges)
    ]
    results = jobs.run(_screen, work, "blocks screened")
    daily = joined_series([given.daily, *(result.changed for result in results)])
    daily = series_of(daily, [key for result in results for key in result.read_daily])
    network = screen(replace(given, daily=daily, subdaily=recorders.records), jobs.log)
    if network.stations.empty:
        raise InputError("no gauge is left that has both a position and a record of rain")
    summaries = {key: rows for result in results for key, rows in result.summaries.items()}
    return network, *_tabulate(network, recorders, summaries, jobs.settings.period.start_month)


def _screen(
    daily: Mapping[str, Series], daily_sums: Mapping[str, Series], settings: GaugeSettings
) -> _Screened:
    log = job_log(settings)
    changed, summaries = {}, {}
    for station_id, as_read in daily.items():
        series = screen_series(station_id, as_read, log)
        if not series.is_empty:
            summaries[station_id] = _summary(series, as_read)
            if series is not as_read:
                changed[station_id] = series
    read_daily = list(summaries)
    for station_id in sorted(daily_sums.keys() - summaries.keys()):
        sums = daily_sums[station_id]
        summaries[station_id] = _summary(sums, sums)
    return _Screened(log.entries(), changed, read_daily, summaries)


def _summary(series: Series, as_read: Series) -> np.ndarray:
    months, edges = windows.month_edges(series)
    starts = np.maximum(edges[:-1], 0)
    rain_mm = series.rain_mm
    rows = np.zeros(len(months), _MONTH)
    rows["month"] = months.view(np.int64)
    within = (edges[:-1] >= 0) & (edges[1:] <= len(rain_mm))
    rows["summed_mm"] = np.where(within, np.add.reduceat(rain_mm, starts), np.nan)
    rows["wettest_mm"] = np.fmax.reduceat(rain_mm, starts)
    rows["lightest_mm"] = _lightest_mm(rain_mm, starts)
    rows["checksum"] = np.where(within, checksums(series, starts), np.nan)
    if series is not as_read:
        lost = (as_read.rain_mm > 0) & np.isnan(rain_mm)
        rows["lost_rain"] = np.logical_or.reduceat(lost, starts)
    return rows


def _lightest_mm(rain_mm: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Each month's least rain above zero. With np.where and NaN it takes ten times as long."""
    with np.errstate(invalid="ignore"):
        wet_mm = np.fmin(rain_mm / (rain_mm > 0), np.inf)
    lightest_mm = np.minimum.reduceat(wet_mm, starts)
    return np.where(np.isinf(lightest_mm), np.nan, lightest_mm)


def _tabulate(
    network: Network,
    recorders: SubdailyRecords,
    summaries: Mapping[str, np.ndarray],
    start_month: int,
) -> tuple[WorkingNetwork, MonthlySummary]:
    stations = network.stations
    ids = stations.index.tolist()
    by_gauge = {gauge: summaries[key] for gauge, key in enumerate(ids) if key in summaries}
    ends = [rows["month"][[0, -1]] for rows in by_gauge.values()]
    calendar = Calendar.covering(np.concatenate([_months(network.monthly), *ends]), start_month)
    shape = (len(ids) + 1, len(calendar.months))
    recorded, lost_rain = np.zeros(shape, bool), np.zeros(shape, bool)
    tables = {name: np.full(shape, np.nan, _MONTH[name]) for name in MonthlySummary._fields}
    for gauge, rows in by_gauge.items():
        first = rows["month"][0] - calendar.first_month
        place = gauge, slice(first, first + len(rows))
        recorded[place], lost_rain[place] = True, rows["lost_rain"]
        for name, table in tables.items():
            table[place] = rows[name]
    given_mm = _tabulate_totals(network.monthly, ids, calendar)
    # A given total includes any day that was dropped, so use the recording gauge's instead.
    spoiled = lost_rain | np.isnan(given_mm)
    given_mm[spoiled] = _tabulate_totals(recorders.totals, ids, calendar)[spoiled]
    days = joined_series([recorders.daily_sums, network.daily])
    read_daily = stations.index.isin(list(network.daily))
    working = WorkingNetwork(stations, calendar, days, read_daily, recorded, given_mm)
    return working, MonthlySummary(**tables)


def _tabulate_totals(totals: pd.DataFrame, ids: Sequence[str], calendar: Calendar) -> np.ndarray:
    table_mm = np.full((len(ids) + 1, len(calendar.months)), np.nan, np.float32)
    codes, keys = totals["station_id"].factorize()
    gauges = pd.Index(ids).get_indexer(keys)[codes]
    columns = _months(totals) - calendar.first_month
    used = (gauges >= 0) & (columns >= 0) & (columns < table_mm.shape[1])
    table_mm[gauges[used], columns[used]] = totals["rain_mm"].to_numpy(float)[used]
    return table_mm


def _months(totals: pd.DataFrame) -> np.ndarray:
    return (totals["year"].to_numpy(int) - 1970) * 12 + totals["month"].to_numpy(int) - 1


def monthly_totals(archive: Archive) -> pd.DataFrame:
    """Each month's rain and, if all its days were read one by one, its wettest and wet days."""
    totals_mm = archive.totals_mm()
    gauges, columns = known = np.nonzero(~np.isnan(totals_mm))
    years, months = np.divmod(archive.calendar.first_month + columns, 12)
    estimated_days = archive.count(archive.has(Status.ESTIMATED))[known]
    estimated = estimated_days > archive.calendar.month_days[columns] / 2
    # np.maximum gives NaN for a month that lacks a day.
    highest_mm = archive.by_month(np.maximum, archive.rain_mm)[known].round(DECIMALS)
    highest_mm[estimated | (archive.count(archive.has(Status.SPREAD))[known] > 0)] = np.nan
    wet_days = archive.count(archive.rain_mm >= _WET_DAY_MM)[known].astype(np.float32)
    return pd.DataFrame(
        {
            "station_id": pd.Index(archive.ids, dtype="str").take(gauges),
            "year": years + 1970,
            "month": months + 1,
            "rain_mm": totals_mm[known],
            "estimated": estimated,
            "highest_mm": highest_mm,
            "wet_days": np.where(np.isnan(highest_mm), np.nan, wet_days),
        }
    )
