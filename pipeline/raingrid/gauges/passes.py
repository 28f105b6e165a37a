"""The three passes of work on daily rain, each as a job for every partition.

Each needs the neighbours' days as the pass before left them, and so cannot be merged with it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from raingrid.gauges import daily_checks
from raingrid.gauges.archive import Archive
from raingrid.gauges.daily_checks import (
    HeavyDays,
    MedianMaximum,
    drop_estimated,
    find_false_storms,
    find_unflagged_accumulations,
)
from raingrid.gauges.infill import infill, spread_accumulations
from raingrid.gauges.maxima import annual_maxima
from raingrid.gauges.partitions import (
    GaugeSettings,
    Jobs,
    Outcome,
    Partition,
    PartitionChanges,
    WorkingNetwork,
    compact,
    in_gauge_order,
    job_log,
)
from raingrid.gauges.quality_log import Entries
from raingrid.gauges.records import Series, Status, joined_series
from raingrid.gauges.summaries import monthly_totals


@dataclass(frozen=True)
class _Checked(PartitionChanges):
    isolated_days: int
    compared_days: int


def check_days(working: WorkingNetwork, median: MedianMaximum, jobs: Jobs) -> None:
    """Compare heavy days with the neighbours'.

    How much a dry neighbour proves depends on whether storms are widespread, which the same
    comparisons show. So they are taken to be, and the pass is done again if they are not.
    """
    partitions = working.partitions(jobs.most_gauges, daily_checks.FAR_KM)
    work = [(partition, median.of(working.numbers(partition))) for partition in partitions]
    results = jobs.run_unlogged(_check_days, [(*job, True) for job in work], "partitions checked")
    isolated_days = sum(result.isolated_days for result in results)
    compared_days = sum(result.compared_days for result in results)
    if not daily_checks.storms_are_widespread(isolated_days, compared_days):
        results = jobs.run_unlogged(
            _check_days, [(*job, False) for job in work], "partitions rechecked"
        )
    working.update(partitions, jobs.accept(results))


def _check_days(
    partition: Partition, median: MedianMaximum, widespread: bool, settings: GaugeSettings
) -> _Checked:
    archive, log = Archive(partition), job_log(settings)
    heavy = HeavyDays.find(archive, median)
    counts = daily_checks.count_isolated(archive, heavy)
    totals, covered = find_unflagged_accumulations(archive, heavy, widespread, log)
    single = heavy.where(~np.isin(heavy.index, totals))
    false = find_false_storms(archive, single, median, widespread, log)
    # Only now is anything changed, so that every neighbour was seen as one in the halo is.
    archive.put(covered, np.nan, Status.ACCUMULATING)
    archive.put(totals, archive.rain_mm[totals], Status.ACCUMULATED)
    archive.blank_days(false)
    return _Checked(log.entries(), *archive.changes(), *counts)


@dataclass(frozen=True)
class _Totalled(PartitionChanges):
    totals: pd.DataFrame


def take_totals(working: WorkingNetwork, jobs: Jobs) -> pd.DataFrame:
    """Share out accumulations and sum the months. Then drop days that serve for nothing more."""
    partitions = working.partitions(jobs.most_gauges, jobs.settings.infill.max_distance_km)
    results = jobs.run(_take_totals, [(each,) for each in partitions], "partitions totalled")
    working.update(partitions, results)
    return in_gauge_order([result.totals for result in results])


def _take_totals(partition: Partition, settings: GaugeSettings) -> _Totalled:
    archive, log = Archive(partition), job_log(settings)
    spread_accumulations(archive, settings.infill, log)
    archive.drop_halo()
    totals = monthly_totals(archive)
    drop_estimated(archive, log)
    if not settings.infill.enabled:
        archive.put(archive.own_index(archive.has(Status.SPREAD)), np.nan, Status.OBSERVED)
    return _Totalled(log.entries(), *archive.changes(), compact(totals))


@dataclass(frozen=True)
class _Finished(Outcome):
    daily: Mapping[str, Series]
    maxima: pd.DataFrame


def finish_days(
    working: WorkingNetwork, durations_min: Sequence[float], jobs: Jobs
) -> tuple[Mapping[str, Series], pd.DataFrame]:
    """The daily records with their gaps filled, and their maxima."""
    reach_km = jobs.settings.infill.max_distance_km if jobs.settings.infill.enabled else 0
    work = [
        (partition, durations_min, jobs.log.dropped_years(partition.own_ids))
        for partition in working.partitions(jobs.most_gauges, reach_km)
    ]
    results = jobs.run(_finish_days, work, "partitions infilled")
    daily = joined_series([result.daily for result in results])
    return daily, in_gauge_order([result.maxima for result in results])


def _finish_days(
    partition: Partition, durations_min: Sequence[float], dropped: Entries, settings: GaugeSettings
) -> _Finished:
    archive, log = Archive(partition), job_log(settings, dropped)
    if settings.infill.enabled:
        infill(archive, settings.infill, settings.period, log)
    daily = {
        archive.ids[gauge]: series.trimmed()
        for gauge in np.flatnonzero(archive.read_daily).tolist()
        if not (series := archive.series(gauge)).is_empty
    }
    maxima = annual_maxima(daily.items(), durations_min, settings, log)
    return _Finished(log.entries(), daily, compact(maxima))
