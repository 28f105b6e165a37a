"""A network cut into partitions, and the jobs that work on them apart.

A partition is some gauges with a halo of all their neighbours. A job reads the halo, changes only
its own gauges, and never lets one gauge see what it has just done to another. So no result depends
on where the cuts fall, and a changed gauge affects only the partitions that hold it.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from raingrid.config.gauges import Infill, Maxima, Quality
from raingrid.config.period import Period
from raingrid.gauges.neighbours import nearest
from raingrid.gauges.quality_log import Entries, QualityLog
from raingrid.gauges.records import Series, Status, joined_series, series_of
from raingrid.gauges.windows import DECIMALS
from raingrid.gauges.years import Calendar, by_year
from raingrid.parallel import JobMap, in_threads


@dataclass(frozen=True)
class Partition:
    """It holds nothing of the wider network, or a change anywhere would change it."""

    ids: list[str]  # its own gauges, then the halo; tables are in this order
    neighbours: np.ndarray  # a row for each of its own gauges, as are distance_km and read_daily
    distance_km: np.ndarray
    read_daily: np.ndarray  # False where the days are sums of a sub-daily record
    calendar: Calendar
    days: Mapping[str, Series]
    given_mm: np.ndarray  # monthly totals that do not come from these days
    dropped: np.ndarray  # months whose days are still to be taken out

    @property
    def own_ids(self) -> list[str]:
        return self.ids[: len(self.neighbours)]


class GaugeSettings(NamedTuple):
    """The only tables of a config that jobs see, so that a change to another redoes none."""

    period: Period
    quality: Quality
    infill: Infill
    maxima: Maxima


@dataclass(frozen=True)
class Outcome:
    """What every job gives back, besides its own results."""

    entries: Entries


Result = TypeVar("Result", bound=Outcome)


@dataclass(frozen=True)
class Jobs:
    """A job is a function of some gauges, which takes the settings as its last argument."""

    map_jobs: JobMap
    settings: GaugeSettings
    log: QualityLog
    most_gauges: int  # in a partition, not counting its halo

    def run(
        self, function: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], what: str
    ) -> list[Result]:
        """The jobs' results, whose findings go into the log."""
        return self.accept(self.run_unlogged(function, jobs, what))

    def run_unlogged(
        self, function: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], what: str
    ) -> list[Result]:
        """The jobs' results, whose findings count only once they are passed to ``accept``."""
        return self.map_jobs(function, [(*job, self.settings) for job in jobs], what)

    def accept(self, results: list[Result]) -> list[Result]:
        for result in results:
            self.log.add(result.entries)
        return results


def blocks(stations: pd.DataFrame, station_ids: Iterable[str], most_gauges: int) -> list[list[str]]:
    """Groups of gauges for work that needs no neighbours. A new gauge changes few of them."""
    ids = sorted(station_ids)
    points_m = np.nan_to_num(
        stations.reindex(ids)[["easting", "northing"]].to_numpy(float), posinf=0, neginf=0
    )
    return [[ids[gauge] for gauge in group] for group in split(points_m, most_gauges)]


def job_log(settings: GaugeSettings, earlier: Entries | None = None) -> QualityLog:
    """A job's own log, which may know of earlier entries for its gauges."""
    log = QualityLog(settings.quality, settings.period.start_month)
    if earlier:
        log.add(earlier)
    return log


@dataclass(frozen=True)
class PartitionChanges(Outcome):
    """What work on a partition did to its own gauges."""

    days: Mapping[str, Series]  # of the gauges that changed
    given_mm: np.ndarray


class WorkingNetwork:
    """Gauges are numbered in the order of their ids. Tables are by gauge and month."""

    def __init__(
        self,
        stations: pd.DataFrame,
        calendar: Calendar,
        days: Mapping[str, Series],
        read_daily: np.ndarray,
        recorded: np.ndarray,
        given_mm: np.ndarray,
    ) -> None:
        self.ids: list[str] = list(stations.index)
        self.calendar, self.days = calendar, days
        self.read_daily, self.given_mm = read_daily, given_mm
        self._month_edges = calendar.month_edges
        self._numbers = {station_id: gauge for gauge, station_id in enumerate(self.ids)}
        self._open_years = by_year(recorded | ~np.isnan(given_mm)).max(axis=2)
        self._dropped = np.zeros(given_mm.shape, bool)
        self.place(stations[["easting", "northing"]].to_numpy(float))

    def place(self, points_m: np.ndarray) -> None:
        """Set the gauges' positions, and find each one's neighbours."""
        self.points_m = points_m
        self.neighbours, self.distance_km = nearest(points_m, np.arange(len(points_m)), points_m)

    def drop_months(self, gauges: np.ndarray | int, columns: np.ndarray | int) -> None:
        """Take out months: their days, and the totals given for them, which hold the same fault."""
        self._dropped[gauges, columns], self.given_mm[gauges, columns] = True, np.nan

    def without_dropped(self, table: np.ndarray) -> np.ndarray:
        return np.where(self._dropped, np.nan, table)

    def totals_mm(self, summed_mm: np.ndarray) -> np.ndarray:
        return monthly_totals_mm(self.without_dropped(summed_mm), self.given_mm)

    def read_mm(self, gauge: int, only_measured: bool = False) -> np.ndarray:
        """A gauge's rain on every day of the calendar, read from its record."""
        edges = self._month_edges
        rain_mm = np.full(edges[-1] - edges[0], np.nan, np.float32)
        if gauge >= 0 and (series := self.days.get(self.ids[gauge])):
            first = series.start.astype("datetime64[D]").astype(int) - edges[0]
            held_mm = rain_mm[first : first + len(series.rain_mm)]
            held_mm[:] = series.rain_mm
            if only_measured:
                held_mm[series.status != Status.OBSERVED.value] = np.nan
            rain_mm[np.repeat(self._dropped[gauge], np.diff(edges))] = np.nan
        return rain_mm

    def partitions(self, most_gauges: int, reach_km: float) -> list[Partition]:
        """With halos of the neighbours that are within reach."""
        return [self._partition(own, reach_km) for own in split(self.points_m, most_gauges)]

    def numbers(self, partition: Partition) -> np.ndarray:
        """The numbers here of a partition's gauges."""
        return np.array([self._numbers[station_id] for station_id in partition.ids])

    def update(self, partitions: Sequence[Partition], changes: Sequence[PartitionChanges]) -> None:
        """Take in what was done to every partition."""
        self.days = joined_series([self.days, *(each.days for each in changes)])
        self._dropped[:] = False
        for partition, each in zip(partitions, changes, strict=True):
            own = self.numbers(partition)[: len(each.given_mm)]
            self.given_mm[own, self.calendar.columns_of(partition.calendar)] = each.given_mm

    def _partition(self, own: np.ndarray, reach_km: float) -> Partition:
        neighbours = np.where(self.distance_km[own] <= reach_km, self.neighbours[own], -1)
        gauges = np.concatenate([own, np.setdiff1d(neighbours[neighbours >= 0], own)])
        renumbered = np.full(len(self.ids) + 1, -1)
        renumbered[gauges] = np.arange(len(gauges))
        open_years = np.flatnonzero(self._open_years[gauges].any(axis=0))
        calendar = self.calendar.part(open_years)
        ids, columns = [self.ids[gauge] for gauge in gauges], self.calendar.columns_of(calendar)
        return Partition(
            ids=ids,
            neighbours=renumbered[neighbours],
            distance_km=np.where(neighbours >= 0, self.distance_km[own], np.inf),
            read_daily=self.read_daily[own],
            calendar=calendar,
            days=series_of(self.days, ids),
            given_mm=self.given_mm[gauges, columns],
            dropped=self._dropped[gauges, columns],
        )


def monthly_totals_mm(summed_mm: np.ndarray, given_mm: np.ndarray) -> np.ndarray:
    """The sums of the days where none is missing, or else the totals as given."""
    return np.where(np.isnan(summed_mm), given_mm, summed_mm).astype(float).round(DECIMALS)


def split(points_m: np.ndarray, most_gauges: int) -> list[np.ndarray]:
    """The numbers of the points, in compact groups that are no larger than asked."""
    groups, waiting = [], [np.arange(len(points_m))]
    while waiting:
        group = waiting.pop()
        if len(group) > most_gauges:
            first = _first_half(points_m[group])
            waiting += [group[~first], group[first]]
        elif len(group):
            groups.append(group)
    return groups


def _first_half(points_m: np.ndarray) -> np.ndarray:
    """Cut the longer way, at a round coordinate near the middle, which a new gauge seldom moves."""
    low_m, high_m = np.quantile(points_m, [0.4, 0.6], axis=0)
    axis = np.argmax(points_m.std(axis=0))
    if high_m[axis] - low_m[axis] < 1:
        return np.arange(len(points_m)) < len(points_m) // 2
    step_m = 2 ** np.floor(np.log2(high_m[axis] - low_m[axis]))
    return points_m[:, axis] <= np.ceil(low_m[axis] / step_m) * step_m


def compact(table: pd.DataFrame) -> pd.DataFrame:
    """A partition's table in half the memory, until `in_gauge_order` joins it to the others."""
    integers = table.select_dtypes("int64")
    narrow = {name: pd.to_numeric(integers[name], downcast="integer") for name in integers}
    return table.assign(station_id=table["station_id"].astype("category"), **narrow)


def in_gauge_order(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """The partitions' tables as one, by station_id. A gauge's rows keep their order."""
    # An empty table may have lost the type of its ids on the way.
    ids = [table["station_id"].astype("category") for table in tables if len(table)]
    ids = ids or [pd.Series(dtype="str").astype("category")]
    gauges = union_categoricals(ids, sort_categories=True)
    order = np.argsort(gauges.codes, kind="stable")

    # By column, as a continent's table is too large to copy twice.
    def column(name: str) -> Any:
        if name == "station_id":
            return gauges.categories.array.take(gauges.codes[order])
        values = np.concatenate([table[name].to_numpy() for table in tables])[order]
        return values.astype(np.int64) if values.dtype.kind == "i" else values

    names = ["station_id", *tables[0].columns.drop("station_id")]
    columns = dict(zip(names, in_threads(column, names), strict=True))
    return pd.DataFrame(columns, copy=False).astype({"station_id": "str"})
