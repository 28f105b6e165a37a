"""Sub-daily records, which are checked against other gauges only through their daily sums.

They are long, so they are read just twice, a few at a time: before the days' checks and after.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from raingrid.gauges import windows
from raingrid.gauges.maxima import annual_maxima, best_maxima
from raingrid.gauges.partitions import GaugeSettings, Jobs, Outcome, blocks, job_log
from raingrid.gauges.quality_log import Entries, QualityLog
from raingrid.gauges.records import (
    MONTHLY_COLUMNS,
    Network,
    Series,
    Status,
    joined_series,
    series_of,
)
from raingrid.gauges.screening import blanked, screen_series, step_label
from raingrid.hydrology.durations import DAY_MIN

_GAUGES_A_JOB = 8  # a record of 5-minute steps is as long as 288 daily ones
_DAY = np.timedelta64(1, "D")

_LEAST_READINGS = 1000  # of one length, to make a step


@dataclass(frozen=True)
class SubdailyRecords:
    """A network's sub-daily records after screening. One with no value left counts as none."""

    records: Mapping[str, Series]
    daily_sums: Mapping[str, Series]
    totals: pd.DataFrame  # of the whole months
    steps_min: set[int]


@dataclass(frozen=True)
class _Screened(Outcome):
    changed: Mapping[str, Series]
    daily_sums: Mapping[str, Series]
    totals: pd.DataFrame
    steps_min: set[int]


def screen_subdaily(network: Network, jobs: Jobs) -> SubdailyRecords:
    groups = blocks(network.stations, network.subdaily, _GAUGES_A_JOB)
    work = [(series_of(network.subdaily, ids),) for ids in groups]
    results = jobs.run(_screen, work, "recorders screened")
    daily_sums = joined_series([result.daily_sums for result in results])
    records = joined_series([network.subdaily, *(result.changed for result in results)])
    return SubdailyRecords(
        series_of(records, daily_sums),
        daily_sums,
        _joined_totals([result.totals for result in results]),
        {step_min for result in results for step_min in result.steps_min},
    )


def _screen(records: Mapping[str, Series], settings: GaugeSettings) -> _Screened:
    log = job_log(settings)
    changed, daily_sums, steps_min = {}, {}, set()
    for station_id, as_read in records.items():
        steps_min.add(int(as_read.step_min))
        series = screen_series(station_id, as_read, log)
        if series.is_empty:
            continue
        if series is not as_read:
            changed[station_id] = series
        daily_sums[station_id] = windows.daily_sums(at_each_step(station_id, series, log)[-1])
    totals = _joined_totals([windows.month_totals(*item) for item in daily_sums.items()])
    return _Screened(log.entries(), changed, daily_sums, totals, steps_min)


def _joined_totals(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables) if tables else pd.DataFrame(columns=MONTHLY_COLUMNS)


@dataclass(frozen=True)
class _Finished(Outcome):
    usable: list[str]
    changed: Mapping[str, Series]
    maxima: pd.DataFrame


def finish_subdaily(
    network: Network, days: Mapping[str, Series], durations_min: Sequence[float], jobs: Jobs
) -> tuple[Mapping[str, Series], pd.DataFrame]:
    """The records without the days that the checks took from their sums, and their maxima."""
    work = [
        (
            series_of(network.subdaily, ids),
            series_of(days, [key for key in ids if key not in network.daily]),
            durations_min,
            jobs.log.dropped_years(ids),
        )
        for ids in blocks(network.stations, network.subdaily, _GAUGES_A_JOB)
    ]
    results = jobs.run(_finish, work, "recorders finished")
    records = joined_series([network.subdaily, *(result.changed for result in results)])
    usable = [station_id for result in results for station_id in result.usable]
    return series_of(records, usable), best_maxima(*(result.maxima for result in results))


def _finish(
    records: Mapping[str, Series],
    checked_sums: Mapping[str, Series],
    durations_min: Sequence[float],
    dropped: Entries,
    settings: GaugeSettings,
) -> _Finished:
    log, unlisted = job_log(settings, dropped), job_log(settings)
    usable, changed, maxima = [], {}, []
    for station_id, screened in records.items():
        parts = at_each_step(station_id, screened, unlisted)
        if station_id in checked_sums:
            lost_days = _lost_days(windows.daily_sums(parts[-1]), checked_sums[station_id])
            parts = [_without_days(series, lost_days) for series in parts]
        if parts[-1].is_empty:
            continue
        usable.append(station_id)
        if parts[0] is not screened:
            changed[station_id] = parts[0]
        # The coarsest covers the whole record, so only a year that it lacks is a finding.
        for series in parts:
            own_log = log if series is parts[-1] else unlisted
            maxima.append(annual_maxima([(station_id, series)], durations_min, settings, own_log))
    return _Finished(log.entries(), usable, changed, best_maxima(*maxima))


def _lost_days(sums: Series, checked: Series) -> np.ndarray:
    """The dates that had a sum before the checks, and have no measured one now."""
    first = (sums.start - checked.start) // _DAY
    days = slice(first, first + len(sums.rain_mm))
    lost = np.isnan(checked.rain_mm[days]) | (checked.status[days] == Status.SPREAD)
    return sums.times[lost & ~np.isnan(sums.rain_mm)].astype("datetime64[D]")


def _without_days(series: Series, dates: np.ndarray) -> Series:
    if not len(dates):
        return series
    return blanked(series, np.isin(series.times.astype("datetime64[D]").view(int), dates.view(int)))


def at_each_step(station_id: str, series: Series, log: QualityLog) -> list[Series]:
    """The record at each step that it was read at, finest first, with longer readings missing.

    A few readings that hold several steps are accumulations. Where very many have one length, the
    gauge was being read at that coarser step.
    """
    ends = np.flatnonzero(series.status == Status.ACCUMULATED.value)
    if not len(ends):
        return [series]
    unmarked = np.append(-1, np.flatnonzero(series.status != Status.ACCUMULATING.value))
    lengths = ends - unmarked[unmarked.searchsorted(ends) - 1]
    regular = [
        int(length)
        for length, count in zip(*np.unique(lengths, return_counts=True), strict=True)
        if count >= _LEAST_READINGS and 1 < length < DAY_MIN / series.step_min
    ]
    for step in ends[~np.isin(lengths, regular) & (series.rain_mm[ends] > 0)]:
        when, reason = step_label(series, step), "it holds the rain of several steps"
        log.note(station_id, when, "accumulation", series.rain_mm[step], "dropped", reason)
    coarser = []
    for length in regular:
        known = blanked(series, ends[~np.isin(lengths, regular)])
        first = np.bincount((ends[lengths == length] + 1) % length).argmax()
        coarser.append(_summed(known, length, int(first)))
    return [blanked(series, ends), *coarser]


def _summed(series: Series, length: int, first: int) -> Series:
    """In groups of steps from the ``first``. One that a reading straddles is missing."""
    count = (len(series.rain_mm) - first) // length
    steps = slice(first, first + count * length)
    carried = series.status == Status.ACCUMULATING.value
    rain_mm = np.where(carried, 0, series.rain_mm)[steps].reshape(count, length).sum(axis=1)
    carried_in = np.append(False, carried)[first::length][: count + 1]
    rain_mm[carried_in[:-1] | carried_in[1:]] = np.nan
    estimated = (series.status[steps] == Status.ESTIMATED.value).reshape(count, length).any(axis=1)
    status = np.where(estimated, Status.ESTIMATED, Status.OBSERVED).astype(np.uint8)
    start = series.start + np.timedelta64(first * series.step_min, "m")
    return Series(start, length * series.step_min, rain_mm, status)
