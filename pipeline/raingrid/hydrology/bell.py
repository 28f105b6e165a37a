"""Areal reduction as the ratio of an areal to a point frequency curve (Bell, 1976).

Points stand for parts of the area, and their ``weights`` are those parts' shares of it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.stats import gumbel_r

from raingrid.hydrology.peaks import largest_first, running_totals

BASE_INTERVAL_YEARS = 1.5  # Section 3.1: commoner storms depart from the exponential

_DRY_MM = 0.2  # less than this is not a rain day


@dataclass(frozen=True)
class Curve:
    """Equation 3: depth rises with the logarithm of the recurrence interval.

    A Gumbel curve is such a line too, once Langbein's formula has converted its return periods.
    """

    one_year_mm: float
    slope_mm: float

    def depth_mm(self, recurrence_interval: np.ndarray) -> np.ndarray:
        return self.one_year_mm + self.slope_mm * np.log(recurrence_interval)


# Given which years to use, the areal curve and the average point curve.
Fit = Callable[[np.ndarray], tuple[Curve, Curve]]


def _gumbel(maxima_mm: np.ndarray) -> Curve:
    """By maximum likelihood (Section 4)."""
    if np.ptp(maxima_mm) == 0:
        return Curve(maxima_mm[0], 0.0)
    return Curve(*gumbel_r.fit(maxima_mm))


def storm_periods(rain_mm: np.ndarray, dry_steps: int) -> np.ndarray:
    """A rising number for each step, which changes wherever a dry spell or a gap begins.

    >>> storm_periods(np.array([3, 5, 0, 0, 2, 1.0]), dry_steps=1)
    array([0, 0, 1, 2, 2, 2])
    """
    return np.cumsum(~(running_totals(rain_mm, dry_steps) >= _DRY_MM))


def independent_peaks(
    totals_mm: np.ndarray, steps: int, periods: np.ndarray, count: int
) -> np.ndarray:
    """Where the largest totals start, largest first; no two touch the same storm period."""
    taken = np.zeros(len(totals_mm), bool)
    starts = []
    for start in islice(largest_first(totals_mm, taken), count):
        first = periods.searchsorted(periods[start])
        end = periods.searchsorted(periods[start + steps - 1], side="right")
        taken[max(first - steps + 1, 0) : end] = True
        starts.append(start)
    return np.array(starts, int)


def peaks_fit(peaks_mm: np.ndarray, peak_years: np.ndarray, weights: np.ndarray) -> Fit:
    """The exponential fit. Row 0 is the areal series and the rest are points; columns are peaks.

    The fit is linear in the ranked peaks, so the mean of the points' curves is the curve of
    their mean ranks (Section 3.2).
    """
    # Equation 5 is misprinted: the base lies below the lowest peak, not below the mean.
    lowest_mm = peaks_mm.min(axis=1)
    base_mm = lowest_mm - (peaks_mm.mean(axis=1) - lowest_mm) / (peaks_mm.shape[1] - 1)
    excess_mm = peaks_mm - base_mm[:, None]

    def fit(kept_years: np.ndarray) -> tuple[Curve, Curve]:
        # Leaving years out keeps the base and changes the number of peaks. The jackknife needs
        # a smooth estimate, and a base that jumped from peak to peak would not be one.
        kept = kept_years[peak_years]
        counts = np.maximum(kept.sum(axis=1), 1)
        slope_mm = (kept * excess_mm).sum(axis=1) / counts  # equals Equation 4
        one_year_mm = base_mm + slope_mm * np.log(counts / kept_years.sum())
        point = Curve(weights @ one_year_mm[1:], weights @ slope_mm[1:])
        return Curve(one_year_mm[0], slope_mm[0]), point

    return fit


def annual_fit(maxima_mm: np.ndarray, weights: np.ndarray) -> Fit:
    """The Gumbel fit. Row 0 is the areal series and the rest are points; columns are years."""

    def fit(kept_years: np.ndarray) -> tuple[Curve, Curve]:
        ranked_mm = np.sort(maxima_mm[:, kept_years])
        return _gumbel(ranked_mm[0]), _gumbel(weights @ ranked_mm[1:])

    return fit


def ratios(areal: Curve, point: Curve, recurrence_intervals: np.ndarray) -> np.ndarray:
    """The factor at each interval and, last, its limit for ever rarer storms (Section 7)."""
    areal_mm = np.append(areal.depth_mm(recurrence_intervals), areal.slope_mm)
    point_mm = np.append(point.depth_mm(recurrence_intervals), point.slope_mm)
    return areal_mm / np.where(point_mm > 0, point_mm, np.nan)


def standard_errors(fit: Fit, years: int, recurrence_intervals: np.ndarray) -> np.ndarray:
    """Of ``ratios``, by the jackknife: each year is left out in turn.

    That keeps the correlation of areal and point depths, which Equation 10 has to assume.
    """
    left_out = [ratios(*fit(kept), recurrence_intervals) for kept in ~np.eye(years, dtype=bool)]
    return np.std(left_out, axis=0) * np.sqrt(years - 1)


def weather_bureau_factor(maxima_mm: np.ndarray, weights: np.ndarray) -> float:
    """Mean areal over mean point annual maximum (Figure 4). Rows are as in ``annual_fit``."""
    means_mm = maxima_mm.mean(axis=1)
    return float(means_mm[0] / (weights @ means_mm[1:]))


def flood_studies_factor(
    coincident_mm: np.ndarray, point_maxima_mm: np.ndarray, weights: np.ndarray
) -> float:
    """The mean of a point's depth during the areal annual maximum over its own (Figure 5)."""
    shares = coincident_mm / np.where(point_maxima_mm > 0, point_maxima_mm, np.nan)
    return float(weights @ np.nanmean(shares, axis=1))
