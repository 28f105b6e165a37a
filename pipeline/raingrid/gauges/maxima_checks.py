"""Checks on annual maxima that came ready-made, from event lists or from sub-daily recorders.

One fault shows at several durations, so a gauge's year is dropped whole, as a rule.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from raingrid.gauges.climate_checks import GaugeClimates, without_unlikely_series
from raingrid.gauges.gap_codes import repeated_in_table, repeated_values
from raingrid.gauges.maxima import sliding_mm
from raingrid.gauges.neighbours import Neighbourhood, deviation, first_few, quantile
from raingrid.gauges.partitions import WorkingNetwork
from raingrid.gauges.quality_log import QualityLog, years_label
from raingrid.gauges.scale_checks import from_maxima, homogeneous_parts, years_out_of_scale
from raingrid.gauges.screening import most_possible_mm
from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN, duration_label

_YEAR = ["station_id", "year"]
_COPIED_YEARS = 5
_SAME_SITE_KM = 0.5
# Recording gauges commonly catch up to a tenth less than daily ones, which is no fault.
_LEAST_CATCH_ERROR, _GREATEST_CATCH_ERROR = np.log(1.15), np.log(2.5)
_CATCH_YEARS = 3


class _Fault(NamedTuple):
    year: tuple[str, int]  # the gauge's id, and the year
    flag: str
    value_mm: float
    reason: str
    action: str = "dropped"
    shortest_min: float = 0  # of the durations that it spoils


def check_maxima(
    maxima: pd.DataFrame,
    daily: pd.DataFrame,
    network: WorkingNetwork,
    climates: GaugeClimates,
    log: QualityLog,
) -> pd.DataFrame:
    """The maxima without their faults. Those of the ``daily`` records are the reference."""
    days = daily[daily["duration_min"] == DAY_MIN]
    for check in (_impossible, _stuck, _repeated):
        maxima = _without_faults(maxima, check, log)
    maxima = without_unlikely_series(maxima.reset_index(drop=True), days, climates, log)
    maxima = _without_faults(maxima, lambda table: _copies(table, network, log), log)
    maxima = _without_faults(maxima, _inconsistent, log)
    maxima = _in_scale(maxima, daily, climates.neighbours, log)
    maxima = _at_daily_level(maxima, daily, network, log)
    compared_min = {*maxima["duration_min"].unique(), 2 * DAY_MIN}
    reference = _by_duration(daily[daily["duration_min"].isin(compared_min)])
    maxima = _without_faults(maxima, lambda table: _against_daily(table, reference), log)
    return _without_faults(maxima, lambda table: _outliers(table, reference, network), log)


def _at_daily_level(
    maxima: pd.DataFrame, daily: pd.DataFrame, network: WorkingNetwork, log: QualityLog
) -> pd.DataFrame:
    """Scale a recording gauge that catches clearly more or less than the daily gauge at its site.

    Its maxima of a day and longer then give way to the daily gauge's.
    """
    is_recorded = maxima["step_min"] < DAY_MIN
    is_long = maxima["duration_min"] >= DAY_MIN
    recorded = _sliding_logs(maxima[is_recorded & is_long])
    sites = {key: _at_same_site(key, network) for key in recorded.index.unique("station_id")}
    beside = {key for site in sites.values() for key in site}
    read_daily = _sliding_logs(
        pd.concat([each[each["station_id"].isin(beside)] for each in (daily, maxima[~is_recorded])])
    )
    factors, replaced = np.ones(len(maxima)), np.zeros(len(maxima), bool)
    for station_id, site in sites.items():
        if not (daily_id := next((key for key in site if key in read_daily.index), None)):
            continue
        ratios = (recorded[station_id] - read_daily[daily_id]).dropna().groupby("year").median()
        rows = (is_recorded & (maxima["station_id"] == station_id)).to_numpy()
        for years, ratio in _catches(ratios, maxima["year"][rows]):
            reason = (
                f"it catches {np.exp(ratio):.2f} times as much as daily gauge {daily_id}, which "
                "sets the level of its maxima; is it blocked, badly exposed or out of calibration?"
            )
            when = years_label(*years)
            if log.reject(station_id, when, "recorder_catch", np.nan, reason, "changed"):
                scaled = rows & maxima["year"].between(*years).to_numpy()
                factors[scaled] = np.exp(-ratio)
                replaced |= scaled & (daily_id == station_id) & maxima["year"].isin(ratios.index)
    depth_mm = maxima["depth_mm"].where(factors == 1, (maxima["depth_mm"] * factors).round(3))
    return maxima.assign(depth_mm=depth_mm)[~(replaced & is_long)]


def _sliding_logs(maxima: pd.DataFrame) -> pd.Series:
    """Log sliding depths by gauge, year and duration. The user's factors must not move a check."""
    maxima = maxima[~maxima["censored"] & (maxima["depth_mm"] > 0)]
    keys = pd.MultiIndex.from_frame(maxima[[*_YEAR, "duration_min"]])
    logs = pd.Series(np.log(sliding_mm(maxima, {})).to_numpy(), keys)
    return logs[~keys.duplicated()].sort_index()


def _at_same_site(station_id: str, network: WorkingNetwork) -> list[str]:
    gauge = bisect_left(network.ids, station_id)
    beside = network.neighbours[gauge][network.distance_km[gauge] <= _SAME_SITE_KM]
    return [station_id, *(network.ids[other] for other in beside)]


def _catches(ratios: pd.Series, years: pd.Series) -> Iterator[tuple[tuple[int, int], float]]:
    """Each run of ``years`` with a wrong catch, and its log ratio, from those of shared years."""
    if len(ratios) < _CATCH_YEARS:
        return
    values = ratios.to_numpy()
    noise = max(float(deviation(np.diff(values))) / np.sqrt(2), 0.04)
    parts = homogeneous_parts(values, noise)
    firsts = [years.min(), *(ratios.index[part[0]] for part in parts[1:]), years.max() + 1]
    for part, (first, after) in zip(parts, pairwise(firsts), strict=True):
        ratio = float(np.median(values[part]))
        least = max(_LEAST_CATCH_ERROR, 3 * noise / np.sqrt(len(part)))
        if len(part) >= _CATCH_YEARS and least < abs(ratio) < _GREATEST_CATCH_ERROR:
            yield (first, after - 1), ratio


def _without_faults(
    maxima: pd.DataFrame, check: Callable[[pd.DataFrame], Iterator[_Fault]], log: QualityLog
) -> pd.DataFrame:
    if (maxima["censored"] | (maxima["depth_mm"] == 0)).all():
        return maxima
    # Of a year's faults under one check, the first that drops it is the one listed.
    faults: dict[tuple[str, int], _Fault] = {}
    for fault in sorted(check(_by_duration(maxima)), key=lambda fault: fault.action):
        faults.setdefault(fault.year, fault)
    spoiled = {
        year: fault.shortest_min
        for year, fault in faults.items()
        if log.reject(*year, fault.flag, fault.value_mm, fault.reason, fault.action)
    }
    if not spoiled:
        return maxima
    from_min = pd.Series(spoiled).reindex(pd.MultiIndex.from_frame(maxima[_YEAR]))
    return maxima[~(maxima["duration_min"].to_numpy() >= from_min.to_numpy())]


def _in_scale(
    maxima: pd.DataFrame, daily: pd.DataFrame, neighbours: Neighbourhood, log: QualityLog
) -> pd.DataFrame:
    """The maxima without the records, or parts of them, that are out by a factor."""
    if maxima.empty:
        return maxima
    others = ~daily["station_id"].isin(maxima["station_id"])
    rows = pd.concat([maxima, daily[others & daily["duration_min"].isin(maxima["duration_min"])]])
    gauges = pd.Index(neighbours.ids).get_indexer(rows["station_id"])
    years = np.arange(rows["year"].min(), rows["year"].max() + 1)
    columns = rows["year"].to_numpy() - years[0]
    durations, labels = pd.factorize(rows["duration_min"], sort=True)
    depth_mm = np.full((len(neighbours.ids), len(years), len(labels)), np.nan)
    depth_mm[gauges, columns, durations] = rows["depth_mm"].mask(rows["censored"])
    recorded = np.zeros(depth_mm.shape[:2], bool)
    recorded[gauges, columns] = True
    judged = np.isin(np.arange(len(recorded)), gauges[: len(maxima)])
    wrong = years_out_of_scale(from_maxima(years, recorded, depth_mm), neighbours, log, judged)
    return maxima[~wrong[gauges, columns][: len(maxima)]]


def _by_duration(maxima: pd.DataFrame) -> pd.DataFrame:
    """Depths above zero, with a row for each gauge and year and a column for each duration."""
    known = ~maxima["censored"] & (maxima["depth_mm"] > 0)
    return maxima[known].pivot(index=_YEAR, columns="duration_min", values="depth_mm")


def _impossible(table: pd.DataFrame) -> Iterator[_Fault]:
    """Steps that are each possible can add up to more than has ever fallen."""
    for duration_min, depth_mm in table.items():
        reason = f"above the world record for {duration_label(duration_min)}"
        for year, value_mm in depth_mm[depth_mm > most_possible_mm(duration_min)].items():
            yield _Fault(year, "impossible", value_mm, reason)


def _repeated(table: pd.DataFrame) -> Iterator[_Fault]:
    """A code for a gap, in the network's maxima or one gauge's. Longer durations may hold it."""
    for duration_min, column in table.items():
        depth_mm = column.dropna()
        codes = repeated_values(depth_mm.to_numpy())
        in_network = depth_mm.map(codes).dropna() if codes else {}
        at_gauge = repeated_in_table(depth_mm, [depth_mm.index.get_level_values("station_id")])
        for year, reason in (*in_network.items(), *at_gauge.items()):
            reason = f"as a {duration_label(duration_min)} maximum, {reason}"
            yield _Fault(year, "repeated_value", depth_mm[year], reason, "dropped", duration_min)
    # A gauge may use its code for any duration. One storm can fill several, so a year counts once.
    rows = table.stack().dropna().rename("depth_mm").reset_index()
    rows = rows.drop_duplicates([*_YEAR, "depth_mm"])
    for row, reason in repeated_in_table(rows["depth_mm"], [rows["station_id"]]).items():
        station_id, year, duration_min, value_mm = rows.loc[row]
        yield _Fault(
            (station_id, year), "repeated_value", value_mm, reason, "dropped", duration_min
        )


def _copies(table: pd.DataFrame, network: WorkingNetwork, log: QualityLog) -> Iterator[_Fault]:
    """Two gauges with the same maxima in several years. The longer record keeps them."""
    lengths = table.groupby("station_id").size()
    years = table.index.to_frame(index=False).assign(
        content=pd.util.hash_pandas_object(table, index=False).to_numpy(),
        length=lengths[table.index.get_level_values("station_id")].to_numpy(),
        values=table.count(axis=1).to_numpy(),
    )
    years = years.sort_values("length", ascending=False, kind="stable")
    alike = years.groupby(["year", "content"])["station_id"]
    years = years.assign(owner=alike.transform("first"), sharers=alike.transform("size"))
    twins = years[(years["sharers"] == 2) & (years["owner"] != years["station_id"])]
    for (copy, owner), shared in twins.groupby(["station_id", "owner"]):
        # Single rounded depths can be equal by chance, but not in most years.
        by_chance = shared["values"].min() < 3 and len(shared) < 0.8 * lengths[copy]
        if len(shared) >= _COPIED_YEARS and not by_chance:
            points_m = network.points_m[np.searchsorted(network.ids, [copy, owner])]
            apart_km = np.hypot(*(points_m[0] - points_m[1])) / 1000
            reason = f"its maxima equal those of gauge {owner}, {apart_km:.1f} km away"
            log.duplicates.add((owner, copy))
            for year in shared["year"]:
                yield _Fault((copy, year), "duplicate_gauge", np.nan, reason)


def _stuck(table: pd.DataFrame) -> Iterator[_Fault]:
    """Depth in proportion to duration: a recorder stuck at one value, as rain is never so even."""
    rates = table.to_numpy() / table.columns.to_numpy()
    for (first, short), (last, long) in combinations(enumerate(table.columns), 2):
        if short < HOUR_MIN or long < max(1.5 * short, 4 * HOUR_MIN):
            continue
        # A stuck recorder has equal rates at both ends, which rules out nearly every year.
        rows = np.flatnonzero(np.abs(rates[:, first] / rates[:, last] - 1) < 0.02)
        between = rates[rows, first : last + 1]
        uneven = np.fmax.reduce(between, axis=1) / np.fmin.reduce(between, axis=1)
        exact = (uneven < 1.002) & (np.isfinite(between).sum(axis=1) > 2)
        for row in rows[exact | ((uneven < 1.02) & (long >= 3 * short))]:
            year = table.index[row]
            # A recorder stuck at a low rate does not affect the much shorter maxima.
            shortest_min = short / 4 if short > 2 * HOUR_MIN else 0
            reason = (
                f"the wettest {duration_label(long)} has the rate of the wettest "
                f"{duration_label(short)} throughout"
            ) + (f"; durations under {duration_label(shortest_min)} stay" if shortest_min else "")
            yield _Fault(
                year, "constant_rate", table.at[year, long], reason, "dropped", shortest_min
            )


def _inconsistent(table: pd.DataFrame) -> Iterator[_Fault]:
    """A longer duration with less rain than a shorter, or more than its parts could hold."""
    columns = dict(zip(table.columns, table.to_numpy().T, strict=True))
    for (short, short_mm), (long, long_mm) in combinations(columns.items(), 2):
        ratio = long_mm / short_mm
        less = long_mm < 0.98 * short_mm - 0.1  # allows for rounding
        more = ratio > 1.1 * np.ceil(long / short)
        # Small inconsistencies are normal, from fixed days and from storms at the turn of the year.
        gross = (ratio < 0.5) | (ratio > 2 * np.ceil(long / short))
        for row in np.flatnonzero(less | more):
            reason = (
                f"{long_mm[row]:g} mm in {duration_label(long)}, "
                f"but {short_mm[row]:g} mm in {duration_label(short)}"
            )
            action = "dropped" if gross[row] else "kept"
            yield _Fault(table.index[row], "inconsistent_durations", long_mm[row], reason, action)


def _against_daily(table: pd.DataFrame, daily: pd.DataFrame) -> Iterator[_Fault]:
    """The wettest 24 hours lie between the gauge's wettest day and two days (Section 3.2.2)."""
    if DAY_MIN not in table:
        return
    bounds = daily.reindex(index=table.index, columns=[DAY_MIN, 2 * DAY_MIN])
    depth_mm, low_mm, high_mm = table[DAY_MIN], bounds[DAY_MIN], bounds[2 * DAY_MIN]
    for year in table.index[(depth_mm < low_mm / 1.5) | (depth_mm > 1.5 * high_mm)]:
        reason = f"the daily record puts 24 hours at {low_mm[year]:g} to {high_mm[year]:g} mm"
        yield _Fault(year, "daily_disagrees", depth_mm[year], reason)


def _outliers(
    table: pd.DataFrame, daily: pd.DataFrame, network: WorkingNetwork
) -> Iterator[_Fault]:
    """Maxima far from their gauge's median, in a year when the neighbours' were not."""
    for duration_min in table.columns:
        own = table[duration_min].dropna()
        everyone = own.combine_first(daily[duration_min].dropna()) if duration_min in daily else own
        by_year = everyone.unstack("year").reindex([*network.ids, None])
        gauges = np.searchsorted(
            network.ids, own.index.get_level_values("station_id").to_numpy(str)
        )
        years = by_year.columns.get_indexer(own.index.get_level_values("year"))
        ratio, deviations, theirs = _against_median(network, by_year.to_numpy(), gauges, years)
        alone = ~(theirs > ratio / 3)
        # Cloudbursts are local and far above the median, so short durations get more room.
        limit = 6 if duration_min >= DAY_MIN else 10
        false = (alone & (ratio > limit) & (deviations > 5)) | ((ratio < 0.1) & (deviations < -6))
        for row in np.flatnonzero(false | (alone & (ratio > 4))):
            reason = f"{ratio[row]:.2g} times the median {duration_label(duration_min)} maximum"
            action = "dropped" if false[row] else "kept"
            yield _Fault(own.index[row], "outlying_maximum", own.iloc[row], reason, action)


def _against_median(
    network: WorkingNetwork, depth_mm: np.ndarray, gauges: np.ndarray, years: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Maxima over their gauge's median, the same in deviations, and the neighbours' high ratio."""
    depth_mm = np.maximum(depth_mm, 0.01)
    median_mm = quantile(depth_mm, at_least=5)
    chosen = first_few(~np.isnan(median_mm[network.neighbours]), 7)
    nearby_mm = quantile(np.where(chosen, median_mm[network.neighbours], np.nan), at_least=3)
    # A gauge's own median is no guide if it has few years, or is in the wrong units.
    unreliable = np.isnan(median_mm[:-1]) | (np.abs(np.log(median_mm[:-1] / nearby_mm)) > np.log(6))
    median_mm[:-1][unreliable] = nearby_mm[unreliable]
    ratio = depth_mm / median_mm[:, None]
    spread = 1.48 * quantile(np.abs(np.log(ratio)), at_least=5)
    nearby = quantile(np.where(chosen, spread[network.neighbours], np.nan), at_least=3)
    spread = np.fmax(np.where(np.isnan(nearby), spread[:-1], nearby), 0.25)
    theirs = ratio[network.neighbours[gauges], years[:, None]]
    theirs = quantile(np.where(first_few(~np.isnan(theirs), 7), theirs, np.nan), 0.85)
    return ratio[gauges, years], np.log(ratio[gauges, years]) / spread[gauges], theirs
