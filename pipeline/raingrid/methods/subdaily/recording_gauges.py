"""The sub-daily maxima of recording gauges, summarised for each duration."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import gamma

from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN
from raingrid.methods.mapping.series import MaximaSeries, YearNeighbours, medians, winsorised_logs

_SHORTEST_MIN = 4
# Close to a day, a ratio to the 1-day median would show little but the gauge's sampling error.
_MUST_REACH_MIN = 6 * HOUR_MIN
# A gauge informs the durations within this factor of those that it measured.
_REACH = 2.0
_SMOOTHING = 4.0  # the factor between knots, at which a measured duration's weight falls to 0
_YEARS_FOR_HALF_WEIGHT = 30
# L-moments take no maximum as more than this multiple of the median, so one error cannot rule.
_LARGEST_GROWTH = 6.0


@dataclass(frozen=True)
class RecordingGauges:
    """Arrays of shape (gauges, durations), NaN where a gauge lacks a duration."""

    station_ids: pd.Index
    durations_min: np.ndarray
    years: np.ndarray
    log_medians: np.ndarray
    median_variances: np.ndarray
    l_cv: np.ndarray
    l_skew: np.ndarray

    @classmethod
    def of(cls, gauges: pd.DataFrame, maxima: pd.DataFrame, min_years: int) -> Self | None:
        """None if no gauge has a long enough record of a short enough duration."""
        maxima = maxima[maxima["duration_min"].between(_SHORTEST_MIN, DAY_MIN, inclusive="left")]
        gauges = gauges[gauges.index.isin(maxima["station_id"].unique())]
        durations_min = np.unique(maxima["duration_min"])
        series = MaximaSeries.of(maxima, gauges.index, durations_min.tolist(), min_years)
        has = np.isfinite(series.depth_mm).any(axis=1)
        usable = has[:, durations_min <= _MUST_REACH_MIN].any(axis=1)
        if not usable.any():
            return None
        gauges, durations_min = gauges[usable], durations_min[has[usable].any(axis=0)]
        logs = winsorised_logs(
            MaximaSeries.of(maxima, gauges.index, durations_min.tolist(), min_years)
        )
        counts = np.isfinite(logs).sum(axis=1)
        years = np.where(counts > 0, counts, np.nan)
        points_m = gauges[["easting", "northing"]].to_numpy(float)
        means = [
            YearNeighbours(points_m, np.isfinite(own)).means(own) for own in np.moveaxis(logs, 2, 0)
        ]
        # A mean is steadier than a median, and the gauges share the skew that separates the two.
        deviations = logs - (np.nansum(logs, axis=1) / years)[:, None]
        log_medians = np.column_stack([each.values for each in means])
        skews = np.nanmedian(deviations, axis=(0, 1))
        log_medians += skews
        # A long record's sample median counts too, as no curve is assumed in it.
        own_skews = medians(deviations)[:, 0] - skews
        log_medians += own_skews * years / (years + _YEARS_FOR_HALF_WEIGHT)
        variances = np.column_stack([each.error_variance for each in means])
        growth = np.minimum(np.exp(logs - medians(logs)), _LARGEST_GROWTH)
        return cls(gauges.index, durations_min, years, log_medians, variances, *_l_ratios(growth))

    def at_duration(self, values: np.ndarray, duration_min: float) -> np.ndarray:
        """Each gauge's value, as a mean over nearby durations. NaN if it measured none nearby.

        The weights fall with log duration, so the curve follows the durations between its knots.
        """
        offsets, known = np.abs(np.log(self.durations_min / duration_min)), np.isfinite(values)
        weights = known * (1 - offsets / np.log(_SMOOTHING)).clip(0)
        is_near = (known & (offsets <= np.log(_REACH) + 1e-9)).any(axis=1)
        return np.nansum(weights * values, axis=1) / np.where(is_near, weights.sum(axis=1), np.nan)

    @property
    def shapes(self) -> np.ndarray:
        """Of the GEV, by Hosking and Wallis (1997), Equation A.55, whose k is minus the shape."""
        c = 2 / (3 + self.l_skew) - np.log(2) / np.log(3)
        return -7.859 * c - 2.9554 * c**2

    def dispersions(self, shapes: np.ndarray) -> np.ndarray:
        """Of the GEV that has each gauge's L-CV and these shapes (their Equations A.50, A.51)."""
        shapes = np.where(np.abs(shapes) < 1e-6, 1e-6, shapes)
        factor = np.log(2) ** shapes * gamma(1 - shapes)
        # The L-scale and the mean's excess over the median, both per unit of dispersion.
        l_scale, excess = factor * (2**shapes - 1) / shapes, (factor - 1) / shapes
        return self.l_cv / (l_scale - self.l_cv * excess)


def _l_ratios(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """L-CV and L-skewness over the years, which are the middle axis (their Equation 2.59)."""
    ordered, counts = np.sort(values, axis=1), np.isfinite(values).sum(axis=1)
    counts = np.where(counts > 2, counts, np.nan)
    rank = np.arange(values.shape[1])[:, None]
    b0 = np.nansum(ordered, axis=1) / counts
    b1 = np.nansum(ordered * rank, axis=1) / (counts * (counts - 1))
    b2 = np.nansum(ordered * rank * (rank - 1), axis=1) / (counts * (counts - 1) * (counts - 2))
    # Maxima that are all equal say nothing of growth.
    l_scale = np.where(2 * b1 - b0 > 1e-9, 2 * b1 - b0, np.nan)
    return l_scale / b0, (6 * b2 - 6 * b1 + b0) / l_scale
