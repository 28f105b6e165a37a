"""How work on some of the gauges is handed out, and its findings collected."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from raingrid.config.gauges import Infill, Maxima, Quality
from raingrid.config.period import Period
from raingrid.gauges.partitions import split
from raingrid.gauges.quality_log import Entries, QualityLog
from raingrid.parallel import JobMap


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
    most_gauges: int  # in a partition, not counting its margin

    def run(
        self, function: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], what: str
    ) -> list[Result]:
        """The jobs' results, whose findings go into the log."""
        return self.accept(self.try_out(function, jobs, what))

    def try_out(
        self, function: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], what: str
    ) -> list[Result]:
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
