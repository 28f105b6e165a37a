"""From a network's records to annual maxima and monthly totals: the order of the work.

Whatever reads many series is done by jobs. Between passes, this process joins their results and
runs the checks that need only monthly summaries.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from raingrid.config.settings import Period, Settings
from raingrid.errors import InputError
from raingrid.gauges import passes
from raingrid.gauges.climate_checks import (
    GaugeClimates,
    UnitMismatch,
    false_rainless_years,
    gauges_not_in_mm,
    prior_at_points,
    unit_mismatches,
)
from raingrid.gauges.daily_checks import median_maximum
from raingrid.gauges.maxima import (
    as_maxima,
    best_maxima,
    event_maxima,
    sliding_mm,
    wanted_durations,
)
from raingrid.gauges.maxima_checks import check_maxima
from raingrid.gauges.neighbours import Neighbourhood
from raingrid.gauges.network_checks import (
    drop_copies,
    drop_rainless,
    misplaced_gauges,
    settle_positions,
)
from raingrid.gauges.partitions import GaugeSettings, Jobs, WorkingNetwork, in_gauge_order
from raingrid.gauges.quality_log import QualityLog
from raingrid.gauges.records import Network, Series, series_of
from raingrid.gauges.scale_checks import from_months, years_out_of_scale
from raingrid.gauges.screening import corrected_rows, named_maxima
from raingrid.gauges.subdaily import finish_subdaily, screen_subdaily
from raingrid.gauges.summaries import MonthlySummary, screen_and_summarise
from raingrid.hydrology.durations import DAY_MIN
from raingrid.parallel import JobMap, in_turn
from raingrid.spatial.crs import LONLAT

# Smaller partitions spend more on their halos; larger ones redo more when a gauge changes.
_PARTITION_GAUGES = 200


@dataclass(frozen=True)
class Prepared:
    """A network's checked records, and what the maps are made from."""

    stations: pd.DataFrame
    maxima: pd.DataFrame
    totals: pd.DataFrame
    findings: pd.DataFrame
    daily: Mapping[str, Series]
    subdaily: Mapping[str, Series]
    duplicates: set[tuple[str, str]]  # pairs of gauges that share records
    rule_warnings: list[str]  # not logged here, as a fold of a network lacks gauges on purpose
    unit_mismatches: list[UnitMismatch]  # likewise left for a build to act on

    def tables(self) -> dict[str, pd.DataFrame]:
        """Those that methods read."""
        return {"stations": self.stations, "maxima": self.maxima, "totals": self.totals}


def prepare(
    network: Network,
    settings: Settings,
    map_jobs: JobMap = in_turn,
    partition_gauges: int = _PARTITION_GAUGES,
) -> Prepared:
    """Check and infill the records, and take annual maxima and monthly totals from them.

    The network is left as it is. The last two arguments set how the work is done, not its result.
    """
    if settings.period.months and len(network.maxima):
        raise InputError(
            "period.months: inputs.maxima holds the maxima of whole years, which do not show a "
            "season's; leave that input out, or give the dated records behind it"
        )
    log = QualityLog(settings.quality, settings.period.start_month)
    tables = GaugeSettings(settings.period, settings.quality, settings.infill, settings.maxima)
    cleaned = _clean(network, Jobs(map_jobs, tables, log, partition_gauges))
    maxima, totals, mismatches = _checked_maxima(cleaned, settings, log)
    maxima = _within(_apply_drop_rules(maxima, log), settings.period)
    maxima.insert(5, "sliding_mm", sliding_mm(maxima, settings.maxima.sliding_factors))
    stations = _stations(cleaned.network.stations, maxima, totals, log)
    return Prepared(
        stations,
        maxima,
        totals,
        log.findings(network.findings),
        series_of(cleaned.network.daily, stations.index.tolist()),
        series_of(cleaned.network.subdaily, stations.index.tolist()),
        log.duplicates,
        log.rule_warnings(),
        mismatches,
    )


@dataclass(frozen=True)
class _Cleaned:
    network: Network  # at its settled positions, with its screened tables and checked series
    working: WorkingNetwork
    totals: pd.DataFrame
    daily_maxima: pd.DataFrame
    subdaily_maxima: pd.DataFrame


def _clean(given: Network, jobs: Jobs) -> _Cleaned:
    """Check a network's series against each other, fill their gaps, and take their maxima."""
    settings, log = jobs.settings, jobs.log
    recorders = screen_subdaily(given, jobs)
    durations_min = wanted_durations(settings.maxima.durations, given, recorders.steps_min)
    network, working, summary = screen_and_summarise(given, recorders, jobs)
    settle_positions(working, network.stations, log)
    if settings.quality.enabled:
        _check_months(working, summary, log)
        median = median_maximum(working.without_dropped(summary.wettest_mm), working.neighbours)
        passes.check_days(working, median, jobs)
    del summary  # makes room for the totals and maxima
    totals = passes.take_totals(working, jobs)
    daily, daily_maxima = passes.finish_days(working, durations_min, jobs)
    subdaily, subdaily_maxima = finish_subdaily(network, working.days, durations_min, jobs)
    easting, northing = working.points_m.T
    stations = network.stations.assign(easting=easting, northing=northing)
    network = replace(network, stations=stations, daily=daily, subdaily=subdaily)
    return _Cleaned(network, working, totals, daily_maxima, subdaily_maxima)


def _check_months(working: WorkingNetwork, summary: MonthlySummary, log: QualityLog) -> None:
    drop_copies(working, summary.checksum, log)
    _drop_unlike_neighbours(working, summary, log)
    drop_rainless(working, working.totals_mm(summary.summed_mm), log)


def _drop_unlike_neighbours(
    working: WorkingNetwork, summary: MonthlySummary, log: QualityLog
) -> None:
    neighbours = Neighbourhood(working.ids, working.neighbours, working.distance_km)
    totals_mm = working.totals_mm(summary.summed_mm)[:-1]
    wettest_mm = working.without_dropped(summary.wettest_mm)[:-1]
    lightest_mm = working.without_dropped(summary.lightest_mm)[:-1]
    annual = from_months(working.calendar.years, totals_mm, wettest_mm, lightest_mm)
    wrong = np.repeat(years_out_of_scale(annual, neighbours, log), 12, axis=1)
    wrong[misplaced_gauges(np.where(wrong, np.nan, totals_mm), neighbours, log)] = True
    working.drop_months(*np.nonzero(wrong))


def _checked_maxima(
    cleaned: _Cleaned, settings: Settings, log: QualityLog
) -> tuple[pd.DataFrame, pd.DataFrame, list[UnitMismatch]]:
    """The maxima of all inputs as one table, the totals, and any inputs whose unit looks wrong."""
    network, working, totals = cleaned.network, cleaned.working, cleaned.totals
    period, thresholds_mm = settings.period, settings.maxima.event_thresholds_mm
    daily = _corrected(cleaned.daily_maxima, log)
    inputs = {
        "subdaily": _corrected(cleaned.subdaily_maxima, log),
        "maxima": as_maxima(network.maxima),
        "events": _corrected(event_maxima(network.events, thresholds_mm, period, log), log),
    }
    climates = GaugeClimates(
        pd.Index(working.ids, dtype="str"),
        prior_at_points(working.points_m, network.crs or LONLAT),
        Neighbourhood(working.ids, working.neighbours, working.distance_km),
        working.distance_km,
        is_seasonal=bool(period.months),
        is_placed=bool(network.crs),
    )
    others, days = best_maxima(*inputs.values()), _shortest(daily)
    if period.months:  # the prior is for whole years
        whole_years = _wettest_days(totals, period)
        is_daily = whole_years["station_id"].isin(list(network.daily))
        inputs = {"daily": whole_years[is_daily], "subdaily": whole_years[~is_daily]}
    else:
        inputs = {"daily": days, **inputs}
    mismatches = unit_mismatches(inputs, climates)
    if settings.quality.enabled and len(wrong := gauges_not_in_mm(inputs["daily"], climates, log)):
        daily = daily[~_is_among(daily, wrong)]
        totals = totals[~totals["station_id"].isin(wrong.unique("station_id"))]
    if (daily["depth_mm"] == 0).any() or (others["depth_mm"] == 0).any():
        both = pd.concat([days, others[others["duration_min"] <= DAY_MIN], _shortest(others)])
        false = false_rainless_years(both, _season_totals_mm(totals, period), climates, log)
        daily, others = (_without_zeros(table, false) for table in (daily, others))
    if others.empty:
        return daily, totals, mismatches
    if settings.quality.enabled:
        others = check_maxima(others, daily, working, climates, log)
        if not period.months and len(wrong := gauges_not_in_mm(others, climates, log)):
            others = others[~_is_among(others, wrong)]
    has_both = daily["station_id"].isin(others["station_id"].unique())
    return (
        in_gauge_order([daily[~has_both], best_maxima(daily[has_both], others)]),
        totals,
        mismatches,
    )


def _shortest(maxima: pd.DataFrame) -> pd.DataFrame:
    return maxima[maxima["duration_min"] == maxima["duration_min"].min()]


def _is_among(maxima: pd.DataFrame, years: pd.MultiIndex) -> np.ndarray:
    return pd.MultiIndex.from_frame(maxima[["station_id", "year"]]).isin(years)


def _without_zeros(maxima: pd.DataFrame, years: pd.MultiIndex) -> pd.DataFrame:
    is_false = (maxima["depth_mm"] == 0).to_numpy(copy=True)
    is_false[is_false] = _is_among(maxima[is_false], years)
    return maxima[~is_false] if is_false.any() else maxima


def _by_rainfall_year(totals: pd.DataFrame, period: Period) -> pd.DataFrame:
    return totals.assign(year=totals["year"] - (totals["month"] < period.start_month))


def _wettest_days(totals: pd.DataFrame, period: Period) -> pd.DataFrame:
    """The 1-day maxima of the years that have all twelve months."""
    months = _by_rainfall_year(totals, period).groupby(["station_id", "year"])["highest_mm"]
    depth_mm = months.max()[months.count() == 12].rename("depth_mm")
    return as_maxima(depth_mm.reset_index().assign(duration_min=DAY_MIN, step_min=DAY_MIN))


def _season_totals_mm(totals: pd.DataFrame, period: Period) -> pd.Series:
    """By gauge and year, where every month of the season has a total."""
    totals = totals[totals["month"].isin(period.months)] if period.months else totals
    months = _by_rainfall_year(totals, period).groupby(["station_id", "year"])["rain_mm"]
    return months.sum()[months.count() == len(period.months_of_year)]


def _corrected(maxima: pd.DataFrame, log: QualityLog) -> pd.DataFrame:
    """Maxima taken from series or events, after the corrections that name a duration."""
    for rule in log.quality.correct:
        if rule.duration:
            maxima = corrected_rows(maxima, "depth_mm", named_maxima(maxima, rule), rule, log)
    return maxima


def _apply_drop_rules(maxima: pd.DataFrame, log: QualityLog) -> pd.DataFrame:
    for rule in log.quality.drop:
        if rule.duration and (named := named_maxima(maxima, rule)).any():
            log.record_drop(rule)
            maxima = maxima[~named]
    return maxima


def _within(maxima: pd.DataFrame, period: Period) -> pd.DataFrame:
    inside = maxima["year"].between(*period.year_range)
    return maxima[inside].reset_index(drop=True)


def _stations(
    stations: pd.DataFrame, maxima: pd.DataFrame, totals: pd.DataFrame, log: QualityLog
) -> pd.DataFrame:
    """The gauges that give anything. The others are listed."""
    with_maxima, with_totals = (set(table["station_id"].unique()) for table in (maxima, totals))
    for station_id in stations.index:
        if station_id not in with_maxima and not log.has_dropped(station_id):
            reason = "no year of the period gives a maximum"
            if station_id in with_totals:
                reason += ", so it can serve only for annual rainfall"
            log.note(station_id, "", "no_maxima", np.nan, "dropped", reason)
    placed = stations[["name", "easting", "northing", "elevation_m", "saar_mm"]]
    return placed[placed.index.isin(with_maxima | with_totals)].rename_axis("station_id")
