"""What a gauge's daily record says of the ratio of its 1-hour median to its 1-day median.

Short downpours come from convection, which needs warmth and seldom lasts a second day. The
regression is fitted by scripts/fit_daily_records.py.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from raingrid.config.period import Period
from raingrid.hydrology.durations import DAY_MIN
from raingrid.hydrology.sliding import sliding_factor
from raingrid.methods.mapping.surface import Places

REGRESSION_PATH = Path(__file__).with_suffix(".json")

_WARMEST_MONTH = 7.3  # in the north, where 7 is the middle of July
_WINTER_LOG_WEIGHT = -1.3
_TEMPERATE_LATITUDE = 35  # from which the seasons are at their full strength
_FEWEST_YEARS = 5
_MONTHS = np.arange(1, 13)


@dataclass(frozen=True)
class Regression:
    """The log of the 1-hour median over the 1-day median, from ``record_statistics``."""

    intercept: float
    slopes: Mapping[str, float]
    ranges: Mapping[str, tuple[float, float]]  # of the statistics where it was fitted
    error: float  # the root mean square in regions that were left out

    def __call__(self, statistics: Places) -> np.ndarray:
        terms = [slope * np.asarray(statistics[name]) for name, slope in self.slopes.items()]
        return self.intercept + np.sum(terms, axis=0)

    def error_at(self, statistics: Places) -> np.ndarray:
        """Whatever part of the prediction comes from beyond the fitted ranges counts as error."""
        values = {name: np.asarray(statistics[name]) for name in self.slopes}
        beyond = [
            self.slopes[name] * (own - own.clip(*self.ranges[name])) for name, own in values.items()
        ]
        return np.sqrt(self.error**2 + np.sum(np.square(beyond), axis=0))


_refitted: list[Regression] = []


def regression() -> Regression:
    return _refitted[-1] if _refitted else _shipped()


@contextmanager
def using_regression(refitted: Regression) -> Iterator[None]:
    """Use a regression that was refitted without the region that is scored."""
    _refitted.append(refitted)
    try:
        yield
    finally:
        _refitted.pop()


@cache
def _shipped() -> Regression:
    return Regression(**json.loads(REGRESSION_PATH.read_bytes())["regression"])


def warmth_weights(latitudes: np.ndarray) -> np.ndarray:
    """Of shape (latitudes, months): 1 at the height of summer, and all year at the equator.

    >>> warmth_weights(np.array([50, 0, -50]))[:, [0, 6]].round(2)
    array([[0.27, 0.99],
           [1.  , 1.  ],
           [0.99, 0.27]])
    """
    warmest = np.where(latitudes < 0, _WARMEST_MONTH - 6, _WARMEST_MONTH)[:, None]
    coldness = (1 - np.cos(2 * np.pi * (_MONTHS - warmest) / 12)) / 2
    strength = np.minimum(np.abs(latitudes) / _TEMPERATE_LATITUDE, 1)[:, None]
    return np.exp(_WINTER_LOG_WEIGHT * strength * coldness)


def record_statistics(
    latitudes: pd.Series, maxima: pd.DataFrame, totals: pd.DataFrame, period: Period
) -> pd.DataFrame:
    """A row for each gauge, with NaN for what its records cannot give.

    Both statistics are ratios of means, so that neither rainless years nor the unit affect them.

    - ``log_two_day_ratio``: the 2-day maximum over the 1-day one, from so many ``years``;
    - ``log_warm_share``: the 1-day maximum with each day weighted by warmth, over the plain one;
    - ``cos_latitude``.
    """
    found = _two_day_ratios(maxima).reindex(latitudes.index)
    return found.assign(
        log_warm_share=_log_warm_shares(latitudes, totals, period),
        cos_latitude=np.cos(np.radians(latitudes)),
    )


def _two_day_ratios(maxima: pd.DataFrame) -> pd.DataFrame:
    """From the maxima as recorded, so that neither a trend nor a user's sliding factors count."""
    durations_min = [DAY_MIN, 2 * DAY_MIN]
    known = maxima[maxima["duration_min"].isin(durations_min) & ~maxima["censored"]]
    depths_mm = known["depth_mm"].to_numpy(float, copy=True)
    for steps, rows in known.groupby(["duration_min", "step_min"]).indices.items():
        depths_mm[rows] *= sliding_factor(*steps)
    pairs = known.assign(depth_mm=depths_mm).pivot(
        index=["station_id", "year"], columns="duration_min", values="depth_mm"
    )
    by_gauge = pairs.reindex(columns=durations_min).dropna().groupby("station_id", observed=True)
    sums_mm, years = by_gauge.sum(), by_gauge.size()
    ratios = _log_ratio(sums_mm[2 * DAY_MIN].to_numpy(), sums_mm[DAY_MIN].to_numpy(), years)
    return pd.DataFrame({"years": years, "log_two_day_ratio": ratios})


def _log_warm_shares(latitudes: pd.Series, totals: pd.DataFrame, period: Period) -> np.ndarray:
    highest_mm = _wettest_days_mm(latitudes.index, totals, period)
    weights = warmth_weights(latitudes.to_numpy())[:, None].astype(np.float32)
    # A year with a month missing is NaN in both.
    warm_mm, plain_mm = (highest_mm * weights).max(axis=2), highest_mm.max(axis=2)
    years = np.isfinite(plain_mm).sum(axis=1)
    return _log_ratio(np.nansum(warm_mm, axis=1), np.nansum(plain_mm, axis=1), years)


def _wettest_days_mm(station_ids: pd.Index, totals: pd.DataFrame, period: Period) -> np.ndarray:
    """By gauge, year and month."""
    # A column at a time, as a continent's totals are too large to copy.
    codes, distinct = totals["station_id"].factorize()
    gauge = station_ids.get_indexer(distinct)[codes]
    used = (gauge >= 0) & totals["highest_mm"].notna() & totals["year"].between(*period.year_range)
    year, years = totals["year"][used].factorize(sort=True)
    table = np.full((len(station_ids), len(years), 12), np.nan, dtype=np.float32)
    where = gauge[used], year, totals["month"].to_numpy(int)[used] - 1
    table[where] = totals["highest_mm"].to_numpy(float)[used]
    return table


def _log_ratio(above: np.ndarray, below: np.ndarray, years: np.ndarray | pd.Series) -> np.ndarray:
    usable = (np.asarray(years) >= _FEWEST_YEARS) & (above > 0) & (below > 0)
    return np.log(np.divide(above, below, out=np.full(len(above), np.nan), where=usable))
