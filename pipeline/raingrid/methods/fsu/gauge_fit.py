"""Fitting the FSU model to one gauge's annual maxima (Fitzgerald, Appendices A4 and C).

Maxima come as a mapping from duration in minutes to sliding depths in mm. A year whose maximum
is only known to be small (censored) is a 0: it counts in the ranks and is never fitted.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from raingrid.hydrology.durations import DAY_MIN
from raingrid.methods.fsu.equations import CORNERS, LONGEST_MIN, MARGIN

Maxima = Mapping[float, np.ndarray]

_FEWEST_WET_YEARS = 4


class DailyFit(NamedTuple):
    rmed_mm: float
    a: float
    b: float
    e: float
    f: float
    constrained: bool  # the free fit broke a consistency condition


FIT_COLUMNS = ["years", *DailyFit._fields, "longest_min", "reason"]


def gringorten_return_periods(years: int) -> np.ndarray:
    """The return periods at which maxima plot, from the smallest to the largest."""
    return 1 / (1 - (np.arange(1, years + 1) - 0.44) / (years + 0.12))


def median_mm(depths_mm: np.ndarray) -> float:
    """The sample median, or NaN if censored years reach it."""
    ordered_mm = np.sort(depths_mm)
    low_mm, high_mm = ordered_mm[(len(ordered_mm) - 1) // 2], ordered_mm[len(ordered_mm) // 2]
    return float(low_mm + high_mm) / 2 if low_mm > 0 else np.nan


def fit_daily(maxima: Maxima, constrain: bool = True) -> DailyFit:
    """RMED, and a, b, e and f by least squares on Equations A.10, A.13 and A.14.

    Needs the 1-day duration and another. With only one other, f is 0.
    """
    rmed_mm = median_mm(maxima[DAY_MIN])
    log_days, log_odds, log_depths = _upper_halves(maxima)
    columns = [log_odds, log_days * log_odds, log_days, log_days**2]
    design = np.column_stack(columns if len(np.unique(log_days)) > 2 else columns[:3])
    normal = design.T @ design
    shapes = np.linalg.solve(normal, design.T @ (log_depths - np.log(rmed_mm)))
    corners = CORNERS[:, : len(shapes)]
    constrained = constrain and bool(np.any(corners @ shapes < MARGIN))
    if constrained:
        shapes = _nearest_consistent(shapes, normal, corners)
    a, b, e, f = [*shapes.tolist(), 0.0][:4]
    return DailyFit(rmed_mm, a, b, e, f, constrained)


def fit_power_law(maxima: Maxima, rmed_mm: float, a: float) -> tuple[float, float]:
    """s and h by least squares on Equation C.2, given the 1-day curve that they must meet."""
    log_days, log_odds, log_depths = _upper_halves(maxima)
    design = np.column_stack([log_days, log_days * log_odds])
    s, h = np.linalg.lstsq(design, log_depths - np.log(rmed_mm) - a * log_odds)[0]
    return float(s), float(h)


def _upper_halves(maxima: Maxima) -> np.ndarray:
    """Rows of ln D, ln(T-1) and ln R for the maxima from each median up (Section A3.4)."""
    halves_mm = [np.sort(depths_mm)[len(depths_mm) // 2 :] for depths_mm in maxima.values()]
    days = np.repeat(np.divide(list(maxima), DAY_MIN), [len(half) for half in halves_mm])
    odds = np.concatenate([_upper_odds(len(depths_mm)) for depths_mm in maxima.values()])
    upper_mm = np.concatenate(halves_mm)
    return np.log(np.array([days, odds, upper_mm])[:, upper_mm > 0])


@cache
def _upper_odds(years: int) -> np.ndarray:
    return gringorten_return_periods(years)[years // 2 :] - 1


def _nearest_consistent(free: np.ndarray, normal: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """The least-squares fit under the conditions.

    With the normal matrix whitened, this is the shortest step into a polyhedron, whose dual is
    a non-negative least-squares problem.
    """
    unwhiten = np.linalg.inv(np.linalg.cholesky(normal)).T
    dual = np.vstack([(corners @ unwhiten).T, MARGIN - corners @ free])
    last_axis = np.eye(len(dual))[-1]
    residual = dual @ nnls(dual, last_axis)[0] - last_axis
    return free - unwhiten @ residual[:-1] / residual[-1]


def maxima_by_gauge(maxima: pd.DataFrame) -> Iterator[tuple[str, dict[float, np.ndarray]]]:
    """Each gauge's sliding maxima by duration, with censored years as 0."""
    gauge, station_ids = pd.factorize(maxima["station_id"], sort=True)
    station_ids, durations_min = station_ids.tolist(), maxima["duration_min"].to_numpy(float)
    depths_mm = np.where(maxima["censored"], 0, maxima["sliding_mm"].to_numpy(float))
    order = np.lexsort([durations_min, gauge])
    gauge, durations_min, depths_mm = gauge[order], durations_min[order], depths_mm[order]
    starts = np.flatnonzero(np.diff(gauge, prepend=-1) | (np.diff(durations_min, prepend=0) != 0))
    spans = pairwise([*starts.tolist(), len(order)])
    for number, own in groupby(spans, key=lambda span: gauge[span[0]]):
        yield (
            station_ids[number],
            {durations_min[first]: depths_mm[first:end] for first, end in own},
        )


def fit_gauges(stations: pd.DataFrame, maxima: pd.DataFrame, min_years: int) -> pd.DataFrame:
    """The stations with FIT_COLUMNS added. ``reason`` says why a gauge has no fit."""
    daily = maxima[maxima["duration_min"].between(DAY_MIN, LONGEST_MIN)]
    # The curve is of the years with rain, but rainless ones count towards a record's length.
    is_zero = daily["sliding_mm"] <= 0
    rainless = Counter(daily.loc[is_zero & (daily["duration_min"] == DAY_MIN), "station_id"])
    rows = {
        station_id: _fit(own, min_years, rainless[station_id])
        for station_id, own in maxima_by_gauge(daily[~is_zero] if is_zero.any() else daily)
    }
    no_maxima = _fit({}, min_years, 0)
    fits = [rows.get(station_id, no_maxima) for station_id in stations.index]
    return stations.join(pd.DataFrame(fits, stations.index, FIT_COLUMNS))


def _fit(maxima: Maxima, min_years: int, rainless_years: int) -> tuple:
    years = len(maxima.get(DAY_MIN, ())) + rainless_years
    # Gaps cost the long durations a few more years than the 1-day one.
    usable = {
        duration_min: depths_mm
        for duration_min, depths_mm in maxima.items()
        if len(depths_mm) >= max(0.75 * min_years - rainless_years, _FEWEST_WET_YEARS)
        and median_mm(depths_mm) > 0
    }
    if years < min_years:
        reason = f"{years} years of 1-day maxima, and fit.min_years is {min_years}"
    elif DAY_MIN not in usable:
        reason = "half of the 1-day maxima are zero or below the threshold"
    elif len(usable) < 2:
        reason = "too few maxima of any duration above 1 day"
    else:
        return years, *fit_daily(usable), max(usable), ""
    return years, *[np.nan] * 5, False, np.nan, reason
