"""The sub-daily maxima of recording gauges, summarised for each duration."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN
from raingrid.methods.mapping.series import MaximaSeries, YearNeighbours, winsorised_logs

_SHORTEST_MIN = 4
# Close to a day, a ratio would only echo the gauge's luck at 1 day.
_MUST_REACH_MIN = 6 * HOUR_MIN


@dataclass(frozen=True)
class Recorders:
    """Arrays of shape (gauges, durations), NaN where a gauge lacks a duration."""

    station_ids: pd.Index
    durations_min: np.ndarray
    logs: np.ndarray  # of the maxima, (gauges, years, durations)
    years: np.ndarray
    log_medians: np.ndarray
    median_variances: np.ndarray
    scales: np.ndarray  # the mean absolute deviation of the log maxima

    @classmethod
    def of(cls, gauges: pd.DataFrame, maxima: pd.DataFrame, min_years: int) -> Self | None:
        """None if no gauge has a long enough record of a short enough duration."""
        maxima = maxima[maxima["duration_min"].between(_SHORTEST_MIN, DAY_MIN, inclusive="left")]
        gauges = gauges[gauges.index.isin(maxima["station_id"].unique())]
        durations_min = np.unique(maxima["duration_min"])
        has = np.isfinite(
            MaximaSeries.of(maxima, gauges.index, durations_min.tolist(), min_years).depth_mm
        )
        usable = has[:, :, durations_min <= _MUST_REACH_MIN].any(axis=(1, 2))
        if not usable.any():
            return None
        gauges, durations_min = gauges[usable], durations_min[has[usable].any(axis=(0, 1))]
        logs = winsorised_logs(
            MaximaSeries.of(maxima, gauges.index, durations_min.tolist(), min_years)
        )
        counts = np.isfinite(logs).sum(axis=1)
        years = np.where(counts > 0, counts, np.nan)
        deviations = logs - (np.nansum(logs, axis=1) / years)[:, None]
        scales = np.nansum(np.abs(deviations), axis=1) / np.sqrt(years * (years - 1))
        points_m = gauges[["easting", "northing"]].to_numpy(float)
        means = [
            YearNeighbours(points_m, np.isfinite(own)).means(own) for own in np.moveaxis(logs, 2, 0)
        ]
        # A mean is steadier than a median, and the gauges share the skew that parts the two.
        skews = np.nanmedian(deviations, axis=(0, 1))
        log_medians = np.column_stack([each.values for each in means]) + skews
        variances = np.column_stack([each.error_variance for each in means])
        return cls(gauges.index, durations_min, logs, years, log_medians, variances, scales)

    def at_duration(self, values: np.ndarray, duration_min: float, reach: float) -> np.ndarray:
        """Each gauge's value, interpolated in log duration. NaN with none within that factor."""
        offsets = np.log(self.durations_min / duration_min)
        found = np.full(len(values), np.nan)
        for gauge, row in enumerate(values):
            known = np.isfinite(row)
            if np.any(np.abs(offsets[known]) <= np.log(reach) + 1e-9):
                found[gauge] = np.interp(0, offsets[known], row[known])
        return found
