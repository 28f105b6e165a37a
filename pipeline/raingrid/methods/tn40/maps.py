"""Logue's 5-year depths (M5) of 2 days, the calendar month and 60 minutes, and their maps."""

import logging
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from raingrid.config.mapping import Kriging
from raingrid.config.settings import Period
from raingrid.errors import InputError
from raingrid.gauges.records import Series
from raingrid.gauges.windows import majority_maxima
from raingrid.hydrology.durations import DAY_MIN
from raingrid.methods.mapping.surface import (
    FEWEST_GAUGES,
    LOCATION,
    Places,
    Surface,
    fit_surface,
    predict,
)
from raingrid.methods.tn40 import equations as tn40
from raingrid.methods.tn40.tables import SLIDING_48H

log = logging.getLogger(__name__)

_SUMMARY_COLUMNS = ["qm1_mm", "qm2_mm", "qm3_mm", "qm4_mm", "m2_mm", "m5_mm", "highest_mm"]


def two_day_maxima(
    maxima: pd.DataFrame, daily: Mapping[str, Series], start_month: int
) -> dict[str, np.ndarray]:
    """Each gauge's annual maxima of two fixed days, for the years that the maxima table accepts.

    Those from a daily series are taken again by Logue's rule for the year's end.
    """
    table = maxima[maxima["duration_min"] == tn40.TWO_DAYS_MIN]
    is_fixed = (table["step_min"] == DAY_MIN).to_numpy()
    depths_mm = np.where(is_fixed, table["depth_mm"], table["sliding_mm"] / SLIDING_48H)
    depths_mm[table["censored"].to_numpy(bool)] = 0
    from_series, years = is_fixed & table["start"].notna().to_numpy(), table["year"].to_numpy()
    found = {}
    for station_id, rows in table.groupby("station_id", observed=True).indices.items():
        again = rows[from_series[rows]]
        if len(again) and station_id in daily:
            by_rule = majority_maxima(daily[station_id], tn40.TWO_DAYS_MIN, start_month)
            depths_mm[again] = by_rule.loc[years[again]]
        found[station_id] = depths_mm[rows]
    return found


def month_maxima(totals: pd.DataFrame, period: Period) -> dict[str, np.ndarray]:
    """Each gauge's wettest calendar month in each rainfall year that has all twelve."""
    year = totals["year"] - (totals["month"] < period.start_month)
    within = totals.assign(year=year)[
        year.between(period.first_year or 0, period.last_year or 9999)
    ]
    by_year = within.groupby(["station_id", "year"], observed=True)["rain_mm"].agg(["max", "count"])
    wettest_mm = by_year.loc[by_year["count"] == 12, "max"]
    return {key: own.to_numpy() for key, own in wettest_mm.groupby("station_id", observed=True)}


def summarise_gauges(
    two_day: Mapping[str, np.ndarray], month: Mapping[str, np.ndarray], min_years: int
) -> pd.DataFrame:
    """One row a gauge and series. Where ``reason`` is not empty, it says why there is no M5.

    Only gauges with 2-day maxima are listed: the others' totals may be wholly estimated.
    """
    rows = [
        {"station_id": station_id, "series": name, **_summary(series.get(station_id), min_years)}
        for station_id in sorted(two_day)
        for name, series in (("2day", two_day), ("month", month))
    ]
    columns = ["station_id", "series", "years", *_SUMMARY_COLUMNS, "reason"]
    summaries = pd.DataFrame(rows, columns=columns)
    usable = summaries.loc[summaries["series"] == "2day", "m5_mm"].count()
    if usable < FEWEST_GAUGES:
        longest = max(map(len, two_day.values()), default=0)
        raise InputError(
            f"{usable} gauges have {min_years} years (tn40.min_years) of 2-day maxima, and a map "
            f"needs {FEWEST_GAUGES}; the longest record has {longest}"
        )
    return summaries


def gauge_table(stations: pd.DataFrame, summaries: pd.DataFrame) -> pd.DataFrame:
    """The stations that have M5(2d) and ``saar_mm``, with their M5 values and Logue's P."""
    two_day, month = (
        summaries[summaries["series"] == name].set_index("station_id") for name in ("2day", "month")
    )
    gauges = stations.assign(
        years=two_day["years"], m5_2day_mm=two_day["m5_mm"], m5_month_mm=month["m5_mm"]
    ).dropna(subset=["m5_2day_mm", "saar_mm"])
    if len(gauges) < FEWEST_GAUGES:
        raise InputError(
            f"Logue's method needs annual rainfall at {FEWEST_GAUGES} of the gauges that have "
            f"2-day maxima, and {len(gauges)} have it; give monthly totals, a saar_mm column in "
            "the station table, or inputs.saar"
        )
    month_percent = 100 * gauges["m5_month_mm"] / gauges["saar_mm"]
    return gauges.astype({"years": int}).assign(month_percent=month_percent)


@dataclass(frozen=True)
class Maps:
    """M5(2d) follows annual rainfall; the month, as a share of annual rainfall, ignores relief."""

    m5_2day: Surface
    month_percent: Surface | None
    kriging: Kriging

    @classmethod
    def fit(cls, gauges: pd.DataFrame, kriging: Kriging) -> "Maps":
        covariates = ["saar_mm", *LOCATION]
        m5_2day = fit_surface("m5_2day", gauges, "m5_2day_mm", covariates, kriging, positive=True)
        if gauges["month_percent"].count() < FEWEST_GAUGES:
            log.warning(
                "no depths past 2 days: M5 of the month needs monthly totals at %d gauges, and %d "
                "have tn40.min_years of them",
                *(FEWEST_GAUGES, gauges["month_percent"].count()),
            )
            return cls(m5_2day, None, kriging)
        percent = fit_surface("month_percent", gauges, "month_percent", (), kriging, positive=True)
        return cls(m5_2day, percent, kriging)

    @property
    def surfaces(self) -> list[Surface]:
        return [surface for surface in (self.m5_2day, self.month_percent) if surface]

    def at(self, places: Places, thunder_days: np.ndarray | float) -> dict[str, np.ndarray]:
        """Parameters by name, with ``constrained``: 1 where one was moved to keep depth rising."""
        annual_mm = np.asarray(places["saar_mm"], dtype=float)
        two_day_mm, *percent = predict(self.surfaces, places, self.kriging)
        hour_mm = tn40.m5_60min_mm(two_day_mm, annual_mm, thunder_days)
        most_mm = tn40.HIGHEST_HOUR_RATIO * two_day_mm
        found = {"m5_2day": two_day_mm, "m5_60min": np.minimum(hour_mm, most_mm)}
        moved = hour_mm > most_mm
        if percent:
            month_mm, least_mm = percent[0] * annual_mm / 100, tn40.LOWEST_MONTH_RATIO * two_day_mm
            found["m5_month"] = np.maximum(month_mm, least_mm)
            moved |= month_mm < least_mm
        return {**found, "constrained": moved.astype(float)}


def _summary(maxima_mm: np.ndarray | None, min_years: int) -> dict[str, float | str]:
    maxima_mm = np.array([]) if maxima_mm is None else maxima_mm[~np.isnan(maxima_mm)]
    years = len(maxima_mm)
    if years < min_years:
        return {"years": years, "reason": f"tn40.min_years is {min_years}"}
    summary = summarise(maxima_mm)
    if summary.m5_mm == 0:
        return {"years": years, "reason": "half of the maxima are zero or below the threshold"}
    means = {**asdict(summary), "m2_mm": summary.m2_mm, "m5_mm": summary.m5_mm}
    return {"years": years, **means, "reason": ""}


@dataclass(frozen=True)
class QuartileSummary:
    """QM1 is about the depth of twice a year, QM2 that of once a year, QM4 the 10-year depth."""

    qm1_mm: float
    qm2_mm: float
    qm3_mm: float
    qm4_mm: float
    highest_mm: float

    @property
    def m2_mm(self) -> float:
        """The 2-year depth: the mean of the middle half."""
        return math.sqrt(self.qm2_mm * self.qm3_mm)

    @property
    def m5_mm(self) -> float:
        """The 5-year depth: the mean of the top half."""
        return math.sqrt(self.qm3_mm * self.qm4_mm)


def summarise(maxima_mm: ArrayLike) -> QuartileSummary:
    """The geometric mean of each quarter of the ordered maxima, and the highest.

    >>> summary = summarise([10, 40, 20, 80])
    >>> round(summary.m2_mm, 1), round(summary.m5_mm, 1), summary.highest_mm
    (28.3, 56.6, 80.0)
    """
    ordered = np.sort(np.asarray(maxima_mm, dtype=float))
    # Four copies of each value divide evenly, and share a value that lies across two quarters.
    quarters = np.repeat(ordered, 4).reshape(4, -1)
    with np.errstate(divide="ignore"):
        first, second, third, fourth = np.exp(np.log(quarters).mean(axis=1)).tolist()
    return QuartileSummary(first, second, third, fourth, float(ordered[-1]))
