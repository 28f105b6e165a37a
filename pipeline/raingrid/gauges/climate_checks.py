"""Annual maxima against their climate, which the daily gauges and the world prior describe.

These checks need no similar gauge nearby, so they also serve a lone recording gauge, a network
that shares one wrong unit, and a desert. An anomaly is the log of a median over the prior's.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from raingrid.gauges.neighbours import Neighbourhood, quantile
from raingrid.gauges.quality_log import QualityLog
from raingrid.gauges.scale_checks import likely_unit, times_phrase
from raingrid.hydrology.durations import DAY_MIN, duration_label
from raingrid.prior import Estimate, Prior, prior_at
from raingrid.spatial.crs import LONLAT, transform

_YEAR = ["station_id", "year"]
_FEWEST_YEARS = 3
_PER_MM = {"in": 1 / 25.4, "cm": 0.1, "0.01in": 100 / 25.4, "0.1mm": 10, "0.01mm": 100}
# The prior covers 5 minutes to 1 day. Beyond those, medians grow about as these powers of duration.
_SHORTEST_MIN, _SHORT_POWER, _LONG_POWER = 5, 0.65, 0.3

# Signs of a desert, which no change of unit can fake.
_DESERT_LOG_DEVIATION = 0.65
_DESERT_RAINLESS_SHARE = 0.05

# Anomalies beyond which depths are not mm. Each needs the other evidence in `is_not_mm`.
_TOO_LOW, _TOO_HIGH_IF_WHOLE, _TOO_HIGH, _FAR_OUT = np.log([1 / 5, 2.6, 3, 7])
_DOUBTFUL = np.log(3.3)
_SURE_ERRORS = 3  # of the prior
_MOST_LOW_DAY_MM, _LEAST_HIGH_DAY_MM, _LEAST_FAR_DAY_MM, _MOUNTAIN_DAY_MM = 15, 50, 150, 250
_HYPER_ARID_MM, _ARID_MM, _WET_MM, _VERY_WET_MM = 100, 400, 1000, 2000  # the prior's, a year

# How far a series may lie from the median that its daily level implies.
_ERRORS, _LEVEL_ERROR = 4.5, 0.2
_LEAST_LIMIT, _GREATEST_LIMIT, _SEASONAL_LIMIT = np.log(3), np.log(6), np.log(8)
_UNLIKE = np.log(1.8)
_NEAR_KM = 50
_LEAST_GOOD_SHARE = 0.2  # fewer years than this look right only by chance

# The lower quartile of a gauge's totals, in mm, under which a year or season can be rainless.
_DRY_TOTAL_MM, _DRY_TOTAL_IF_SHARED_MM = 100, 300
_DRY_DAY_MM, _DESERT_MM = 30, 150  # without totals: the 1-day median, and the prior's rainfall
_UNLIKELY_RUN = 1e-6


class UnitMismatch(NamedTuple):
    """An input whose depths, at most of its gauges, do not suit the climate."""

    kind: str  # the key under [inputs]
    evidence: str
    units: list[str]  # the likely ones as `reading.KIND.units` spells them, likeliest first
    is_not_mm: bool  # otherwise the depths are only odd
    is_far_out: bool  # enough to overrule a file that says mm


@dataclass(frozen=True)
class GaugeClimates:
    """The prior at each gauge, and the gauges around it. Arrays are in the order of ``ids``."""

    ids: pd.Index
    prior: Prior
    neighbours: Neighbourhood
    distance_km: np.ndarray
    is_seasonal: bool
    is_placed: bool  # a lone record may have no position, and then no climate to be checked against

    def median_mm(self, rows: pd.DataFrame, anomaly: np.ndarray | float = 0) -> Estimate:
        """The median for each row's gauge and duration, given the anomaly of each gauge's day."""
        day_mm = self.prior.daily_median_mm().value * np.exp(anomaly)
        depth_mm, error = np.empty(len(rows)), np.empty(len(rows))
        for duration_min, places in rows.groupby("duration_min").indices.items():
            ratio, gauges = (
                self.prior.median_ratio(duration_min, day_mm),
                rows["gauge"].iloc[places],
            )
            beyond = min(duration_min / _SHORTEST_MIN, 1) ** _SHORT_POWER
            beyond *= max(duration_min / DAY_MIN, 1) ** _LONG_POWER
            depth_mm[places] = beyond * (day_mm * ratio.value)[gauges]
            error[places] = np.hypot(ratio.error[gauges], np.log(beyond) / 3)
        return Estimate(depth_mm, error)

    def describe(self, maxima: pd.DataFrame) -> pd.DataFrame:
        """A row for each gauge and duration that has a few years with rain."""
        maxima = maxima[~maxima["censored"]] if maxima["censored"].any() else maxima
        (codes, ids), depth_mm = (
            maxima["station_id"].factorize(),
            maxima["depth_mm"].to_numpy(float),
        )
        durations, durations_min = maxima["duration_min"].factorize(sort=True)
        keys = self.ids.get_indexer(ids)[codes] * len(durations_min) + durations
        keys, series, years = np.unique(keys, return_inverse=True, return_counts=True)
        shares = {
            "rainless": depth_mm == 0,
            "of_series": maxima["start"].notna() & (maxima["step_min"] > 0),
            "whole": _is_multiple(depth_mm, 1),
            "coarse": _is_multiple(depth_mm, 0.1) | _is_multiple(depth_mm, 0.254),
        }
        rows = pd.DataFrame(
            {name: np.bincount(series, each) / years for name, each in shares.items()}
        )
        rows["gauge"], durations = np.divmod(keys, len(durations_min))
        rows["station_id"], rows["duration_min"] = self.ids[rows["gauge"]], durations_min[durations]
        year = maxima["year"].factorize()[0]
        logs = np.full((len(keys), year.max(initial=0) + 1), np.nan)
        logs[series, year] = np.log(np.where(depth_mm > 0, depth_mm, np.nan))
        low, rows["log_mm"], high = (quantile(logs, q, _FEWEST_YEARS) for q in (0.25, 0.5, 0.75))
        # From the quartiles, so that a few wrong years do not look like a desert's.
        is_erratic = (high - low) / 1.349 > _DESERT_LOG_DEVIATION
        rows["is_desert"] = is_erratic | (rows["rainless"] > _DESERT_RAINLESS_SHARE)
        rows = rows[rows["log_mm"].notna() & self.is_placed].reset_index(drop=True)
        rows["anomaly"] = rows["log_mm"] - np.log(self.median_mm(rows).value)
        return rows

    def by_gauge(self, rows: pd.DataFrame, column: str = "anomaly") -> np.ndarray:
        """The median over each gauge's rows; NaN for a gauge with none."""
        medians = rows[column].astype(float).groupby(rows["gauge"]).median()
        return medians.reindex(range(len(self.ids))).to_numpy()

    def nearby(self, by_gauge: np.ndarray) -> np.ndarray:
        """The median at the nearest gauges that have a value, however few."""
        return quantile(self.neighbours.values(by_gauge))


def prior_at_points(points_m: np.ndarray, crs: str) -> Prior:
    degrees = transform(points_m[:, 0], points_m[:, 1], crs, LONLAT)
    lon, lat = np.nan_to_num(degrees, posinf=0, neginf=0)
    return prior_at(lon, lat)


def unit_mismatches(
    inputs: Mapping[str, pd.DataFrame], climates: GaugeClimates
) -> list[UnitMismatch]:
    """From each input's maxima of whole years."""
    mismatches = []
    for kind, maxima in inputs.items():
        if maxima.empty or (rows := nearest_a_day(maxima, climates)).empty:
            continue
        wrong_unit = is_not_mm(rows, climates)
        is_odd = (rows["anomaly"].abs() > _DOUBTFUL) & ~(rows["is_desert"] & (rows["anomaly"] < 0))
        # A desert's depths in inches have its spread, but a finer resolution than any gauge's.
        is_odd |= (rows["anomaly"] < 1.5 * _TOO_LOW) & (rows["coarse"] < 0.5)
        refused = wrong_unit.mean() > 0.5
        if refused or is_odd.mean() > 0.5:
            odd = rows[wrong_unit if refused else is_odd].sort_values("anomaly")
            middle = odd.iloc[len(odd) // 2]
            where = f"at gauge {middle['station_id']}"
            if len(rows) > 1:
                where += f", and much the same at {len(odd):,} of {len(rows):,} gauges,"
            evidence = (
                f"{where} the median annual {duration_label(middle['duration_min'])} maximum is "
                f"{np.exp(middle['log_mm']):.3g} mm, where the climate suggests about "
                f"{float(f'{np.exp(middle.log_mm - middle.anomaly):.2g}'):g} mm"
            )
            misfits = {
                unit: abs(middle["anomaly"] - np.log(each)) for unit, each in _PER_MM.items()
            }
            units = sorted(misfits, key=misfits.__getitem__)
            units = [unit for unit in units if misfits[unit] < misfits[units[0]] + np.log(1.7)]
            is_far_out = middle.anomaly > _FAR_OUT or (
                middle.anomaly < -_FAR_OUT and middle.day_mm < _MOST_LOW_DAY_MM
            )
            mismatches.append(UnitMismatch(kind, evidence, units, refused, is_far_out))
    return mismatches


def gauges_not_in_mm(
    maxima: pd.DataFrame, climates: GaugeClimates, log: QualityLog
) -> pd.MultiIndex:
    """The years of gauges whose depths suit neither the prior nor the rest of the network.

    These are gauges with too few neighbours to compare with, or whose neighbours share the fault.
    """
    rows = nearest_a_day(maxima, climates)
    wrong_unit = is_not_mm(rows, climates)
    offset = rows["anomaly"] - rows["anomaly"][~wrong_unit].median()
    # One wet gauge may stand on a mountain, unless it alone writes whole numbers.
    is_whole = (rows["whole"] > 0.9) & (rows["whole"][~wrong_unit].mean() < 0.5)
    limit = np.where(is_whole, _LEAST_LIMIT, _GREATEST_LIMIT)
    wrong = rows.assign(offset=offset)[wrong_unit & (offset.abs() > limit)]
    dropped = [
        (key, year)
        for key, ratio in wrong[["station_id", "offset"]].to_numpy()
        for year in maxima["year"][maxima["station_id"] == key].unique()
        if log.reject(
            *(key, year, "wrong_units", np.nan),
            f"{times_phrase(ratio)} its climate and the other gauges imply; {likely_unit(ratio)}",
        )
    ]
    return pd.MultiIndex.from_frame(pd.DataFrame(dropped, columns=_YEAR))


def nearest_a_day(maxima: pd.DataFrame, climates: GaugeClimates) -> pd.DataFrame:
    """Each gauge's row of `GaugeClimates.describe` for the duration that is nearest to 1 day.

    ``day_mm`` is the 1-day median that the row implies.
    """
    rows = climates.describe(maxima)
    order = np.argsort(np.abs(np.log(rows["duration_min"] / DAY_MIN)), kind="stable")
    rows = rows.iloc[order].drop_duplicates("gauge")
    prior_mm = climates.prior.daily_median_mm().value[rows["gauge"].to_numpy()]
    return rows.assign(day_mm=prior_mm * np.exp(rows["anomaly"]))


def is_not_mm(rows: pd.DataFrame, climates: GaugeClimates) -> pd.Series:
    """The prior can be far out in fog deserts and on mountains, so it never decides alone."""
    anomaly, day_mm, gauges = rows["anomaly"], rows["day_mm"], rows["gauge"].to_numpy()
    annual_mm = climates.prior.annual_rainfall_mm().value[gauges]
    is_sure = anomaly.abs() > _SURE_ERRORS * climates.prior.daily_median_mm().error[gauges]
    # Inches and centimetres are written to two decimals, which is finer than a gauge reads in mm.
    may_be_arid = (annual_mm < _ARID_MM) & ((rows["coarse"] > 0.5) | (anomaly > -_FAR_OUT))
    may_be_arid |= (annual_mm < _HYPER_ARID_MM) | rows["is_desert"]
    most_mm = np.where(anomaly < -_FAR_OUT, 2 * _MOST_LOW_DAY_MM, _MOST_LOW_DAY_MM)
    low = (anomaly < _TOO_LOW) & (day_mm < most_mm) & is_sure & ~may_be_arid
    # Tenths of a mm and hundredths of an inch are whole numbers.
    limit = np.where(annual_mm < _VERY_WET_MM, _TOO_HIGH_IF_WHOLE, _GREATEST_LIMIT)
    high = (rows["whole"] > 0.9) & (anomaly > limit)
    # Mountains that treble the prior's depths have a wet climate, or very high depths.
    high |= (anomaly > _TOO_HIGH) & is_sure & (annual_mm < _WET_MM) & (day_mm < _MOUNTAIN_DAY_MM)
    far_out = (anomaly > _FAR_OUT) & (day_mm > _LEAST_FAR_DAY_MM)
    return low | (high & (day_mm > _LEAST_HIGH_DAY_MM)) | far_out


def without_unlikely_series(
    maxima: pd.DataFrame, days: pd.DataFrame, climates: GaugeClimates, log: QualityLog
) -> pd.DataFrame:
    """Drop each duration of a gauge that is out by a factor from what its daily level implies.

    ``days`` are the 1-day maxima of the daily records.
    """
    if (rows := climates.describe(maxima)).empty:
        return maxima
    anomaly, is_close, has_neighbours = _daily_levels(rows, climates.describe(days), climates)
    gauges, expected = rows["gauge"].to_numpy(), climates.median_mm(rows, anomaly)
    rows = rows.assign(expected_mm=expected.value, offset=rows["log_mm"] - np.log(expected.value))
    limit = np.clip(_ERRORS * np.hypot(expected.error, _LEVEL_ERROR), _LEAST_LIMIT, _GREATEST_LIMIT)
    limit = np.where(is_close[gauges], limit, _GREATEST_LIMIT)
    limit = np.full(len(rows), _SEASONAL_LIMIT) if climates.is_seasonal else limit
    wrong = rows["offset"].abs() > limit
    # A lone gauge whose durations agree is judged by `unit_mismatches`, and can state its unit.
    wrong &= has_neighbours[gauges] | ~wrong.groupby(gauges).transform("all")
    # A wrong unit is shared by the durations beside it, of which some may lie within the limit.
    sign = np.sign(rows["offset"].where(wrong).groupby(gauges).transform("median"))
    wrong |= sign * rows["offset"] > 0.75 * limit
    # All the durations of a series have one unit, which its days show most surely.
    of_days = wrong.where(rows["duration_min"] >= DAY_MIN).astype(float)
    of_days = of_days.groupby(gauges).transform("mean")
    wrong = wrong.mask((rows["of_series"] > 0.5) & of_days.notna(), of_days > 0.5)
    if not climates.is_seasonal:
        _list_unlike(rows[~wrong & is_close[gauges] & (rows["duration_min"] < DAY_MIN)], log)
    dropped = [
        row for _, own in rows[wrong].groupby("gauge") for row in _wrong_years(maxima, own, log)
    ]
    return maxima.drop(index=dropped)


def _daily_levels(
    rows: pd.DataFrame, daily_rows: pd.DataFrame, climates: GaugeClimates
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By gauge: its 1-day anomaly, whether that was measured close by, and if others had a say."""
    of_daily = climates.by_gauge(daily_rows)
    of_day = climates.by_gauge(rows[rows["duration_min"] >= DAY_MIN])
    of_day = np.where(np.isnan(of_daily), of_day, of_daily)
    own = np.where(np.isnan(of_day), climates.by_gauge(rows), of_day)
    nearby_day = climates.nearby(of_day)
    nearby = np.where(np.isnan(nearby_day), climates.nearby(own), nearby_day)
    has_neighbours, nearby = ~np.isnan(nearby) | ~np.isnan(of_daily), np.nan_to_num(nearby)
    is_desert = (climates.by_gauge(rows, "is_desert") > 0.5) & (own < nearby)
    credible = (np.abs(own - nearby) < _GREATEST_LIMIT) | (np.abs(own) < np.abs(nearby)) | is_desert
    has_day_near = np.isfinite(np.append(of_day, np.nan)[climates.neighbours.found])
    has_day_near = (has_day_near & (climates.distance_km <= _NEAR_KM)).any(axis=1)
    use_own = ~np.isnan(of_daily) | (credible & (~np.isnan(of_day) | ~has_day_near))
    is_close = np.where(use_own, ~np.isnan(of_day), has_day_near & np.isnan(of_day))
    return np.where(use_own, own, nearby), is_close, has_neighbours


def _wrong_years(maxima: pd.DataFrame, series: pd.DataFrame, log: QualityLog) -> Iterator[int]:
    """The rows of one gauge's wrong ``series``, but for any years that are in the right unit."""
    station_id, ratio = series["station_id"].iloc[0], series["offset"].median()
    rows = maxima[maxima["station_id"] == station_id]
    expected_mm = rows["duration_min"].map(series.set_index("duration_min")["expected_mm"]).dropna()
    rows = rows.loc[expected_mm.index]
    offsets = np.log(rows["depth_mm"].where(rows["depth_mm"] > 0) / expected_mm)
    is_good = offsets.groupby(rows["year"]).median() / ratio < 0.5
    labels = [duration_label(each) for each in series["duration_min"]]
    durations = labels[0] if len(labels) == 1 else f"{labels[0]} to {labels[-1]}"
    reason = (
        f"at {durations} {times_phrase(ratio)} the daily maxima and the climate imply; "
        f"{likely_unit(ratio)}"
    )
    for year, own in rows.groupby("year"):
        if not (is_good[year] and is_good.mean() >= _LEAST_GOOD_SHARE) and log.reject(
            station_id, year, "wrong_units", np.nan, reason
        ):
            yield from own.index


def _list_unlike(rows: pd.DataFrame, log: QualityLog) -> None:
    ratios = rows.groupby("station_id")["offset"].median()
    for station_id, ratio in ratios[ratios.abs() > _UNLIKE].items():
        reason = (
            f"at sub-daily durations {times_phrase(ratio)} the daily maxima and the climate imply; "
            "check its unit, its durations and its catch"
        )
        log.reject(str(station_id), "", "unlike_climate", np.nan, reason, "kept")


def false_rainless_years(
    maxima: pd.DataFrame, totals_mm: pd.Series, climates: GaugeClimates, log: QualityLog
) -> pd.MultiIndex:
    """The gauges and years whose maxima of 0 mm stand for missing readings.

    ``maxima`` are of up to a day, and ``totals_mm`` are by gauge and year, of the season if any.
    """
    wettest_mm = maxima.groupby(_YEAR)["depth_mm"].max()
    is_rainless = (wettest_mm == 0).astype(float).unstack("year").reindex(climates.ids)
    years, rainless = is_rainless.columns, is_rainless.to_numpy()
    shares = is_rainless.mean(axis=1).to_numpy()
    nearby_shares = climates.nearby(shares)
    is_dry = _is_dry(maxima, totals_mm, nearby_shares, shares, climates)
    reasons = {}
    for gauge in np.flatnonzero(shares > 0):
        theirs = np.vstack([rainless, np.full(len(years), np.nan)])[
            climates.neighbours.found[gauge]
        ]
        for run in _runs(rainless[gauge]):
            # How often a year is rainless, by the rest of the record or by the neighbours then.
            chance = max(
                (np.nansum(others) + 1)
                / (np.isfinite(others).sum() + 2)
                * np.isfinite(others).any()
                for others in (np.delete(rainless[gauge], run), theirs[:, run])
            )
            reason = ""
            if not is_dry[gauge]:
                reason = "its maximum is 0 mm, but the gauge's other years are too wet for that"
            elif chance ** len(run) < _UNLIKELY_RUN:
                reason = f"one of {len(run)} years of 0 mm in a row, too many even for this climate"
            reasons.update({(climates.ids[gauge], year): reason for year in years[run]})
    for year in maxima[maxima["depth_mm"] == 0][_YEAR].itertuples(index=False, name=None):
        reasons.setdefault(year, "one maximum is 0 mm, though another shows that it rained")
    dropped = []
    for (key, year), reason in reasons.items():
        action = "dropped" if reason else "kept"
        reason = reason or "counted as 0 mm, as the climate is dry enough for that"
        if log.reject(key, year, "rainless_year", 0, reason, action):
            dropped.append((key, year))
    return pd.MultiIndex.from_frame(pd.DataFrame(dropped, columns=_YEAR))


def _is_dry(
    maxima: pd.DataFrame,
    totals_mm: pd.Series,
    nearby_shares: np.ndarray,
    shares: np.ndarray,
    climates: GaugeClimates,
) -> np.ndarray:
    """By gauge: whether a year can be rainless. The shares are of the years that were."""
    low_mm = totals_mm[totals_mm > 0].groupby("station_id").quantile(0.25)
    low_mm = low_mm.reindex(climates.ids).to_numpy(float)
    is_arid = climates.prior.annual_rainfall_mm().value < _DESERT_MM
    is_shared = (nearby_shares > _DESERT_RAINLESS_SHARE) | is_arid
    wet = nearest_a_day(maxima[maxima["depth_mm"] > 0], climates)
    day_mm = climates.by_gauge(wet, "day_mm")
    # A lone gauge has only its own years to show that rainless ones are common.
    is_common = is_shared | (np.isnan(nearby_shares) & (shares > 2 * _DESERT_RAINLESS_SHARE))
    by_maxima = is_arid | (is_common & ~(day_mm >= _DRY_DAY_MM))
    by_maxima |= (climates.by_gauge(wet, "is_desert") > 0) & (is_common | (day_mm < _DRY_DAY_MM))
    by_totals = low_mm < np.where(is_shared, _DRY_TOTAL_IF_SHARED_MM, _DRY_TOTAL_MM)
    return np.where(np.isnan(low_mm), by_maxima, by_totals)


def _runs(is_rainless: np.ndarray) -> list[np.ndarray]:
    """The places of each run of ones. NaN, a year with no maximum, does not end a run."""
    known = np.flatnonzero(~np.isnan(is_rainless))
    runs = np.split(known, np.flatnonzero(np.diff(is_rainless[known])) + 1)
    return [run for run in runs if is_rainless[run[0]]]


def _is_multiple(depth_mm: np.ndarray, step_mm: float) -> np.ndarray:
    return np.abs(depth_mm - step_mm * np.rint(depth_mm / step_mm)) < 0.0015
