"""Annual maximum series as arrays, their means at gauges, and their shared sampling error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from raingrid.methods.mapping.surface import LOCATION

# Deviations below a gauge's median count up to this many typical ones: a nearly dry year says
# nothing of how wet a year can be.
_DEEPEST = 3.0

_NEIGHBOURS = 8
_PASSES = 12
# The neighbours' share of a year's anomaly is kept under 1, so that the passes converge.
_MOST_SHARED = 0.95

_CORRELATED_NEIGHBOURS = 4
# Even far-flung gauges share wet and dry decades.
_LEAST_CORRELATION = 0.1


@dataclass(frozen=True)
class MaximaSeries:
    """Sliding depths, NaN where there is none. A censored one is the threshold that was missed."""

    years: np.ndarray
    durations_min: np.ndarray
    depth_mm: np.ndarray
    censored: np.ndarray

    @classmethod
    def of(
        cls,
        maxima: pd.DataFrame,
        station_ids: pd.Index,
        durations_min: Sequence[float],
        min_years: int,
    ) -> "MaximaSeries":
        """Without any series that is too short, or whose median is zero or censored."""
        codes, distinct = maxima["station_id"].factorize()  # much quicker than a lookup a row
        gauge = station_ids.get_indexer(distinct)[codes]
        duration = pd.Index(durations_min, dtype=float).get_indexer(maxima["duration_min"])
        wanted = (gauge >= 0) & (duration >= 0)
        years, year = np.unique(maxima["year"].to_numpy(int)[wanted], return_inverse=True)
        depth_mm = np.full((len(station_ids), len(years), len(durations_min)), np.nan)
        censored = np.zeros(depth_mm.shape, dtype=bool)
        where = gauge[wanted], year, duration[wanted]
        depth_mm[where] = maxima["sliding_mm"].to_numpy(float)[wanted]
        censored[where] = maxima["censored"].to_numpy(bool)[wanted]
        counts = np.isfinite(depth_mm).sum(axis=1, keepdims=True)
        known = ((depth_mm > 0) & ~censored).sum(axis=1, keepdims=True)
        usable = (counts >= min_years) & (2 * known > counts)
        depth_mm = np.where(usable, depth_mm, np.nan)
        return cls(years, np.array(durations_min, dtype=float), depth_mm, censored & usable)

    def rows(self, chosen: np.ndarray) -> "MaximaSeries":
        return replace(self, depth_mm=self.depth_mm[chosen], censored=self.censored[chosen])

    @property
    def log_depths(self) -> np.ndarray:
        """Minus infinity for a maximum that is zero or censored."""
        with np.errstate(divide="ignore"):
            return np.log(np.where(self.censored, 0, self.depth_mm))


def medians(values: np.ndarray) -> np.ndarray:
    """Over the years, keeping that axis; NaN for a series that has no value."""
    ordered = np.sort(values, axis=1)
    counts = (~np.isnan(values)).sum(axis=1, keepdims=True)
    low, high = (np.take_along_axis(ordered, rank, 1) for rank in ((counts - 1) // 2, counts // 2))
    return (low + high) / 2


def winsorised_logs(series: MaximaSeries) -> np.ndarray:
    """Log maxima, shape (gauges, years, durations), with censored and very dry years filled."""
    logs = series.log_depths
    middles = medians(logs)
    typical = float(np.mean((logs - middles)[logs >= middles]))
    # A maximum that missed a threshold lies, on average, about one deviation below it.
    logs[series.censored] = np.log(series.depth_mm[series.censored]) - typical
    return np.maximum(logs, middles - _DEEPEST * typical)


@dataclass(frozen=True)
class Means:
    """A value for each gauge, NaN where it has none, and the variance of its error."""

    values: np.ndarray
    error_variance: np.ndarray
    years: np.ndarray


class YearNeighbours:
    """For each gauge and year on record, the nearest other gauges that have that year."""

    def __init__(self, points_m: np.ndarray, present: np.ndarray) -> None:
        self._present = present
        self._years = present.sum(axis=1)
        self._gauge = np.nonzero(present)[0]
        self._weights = _neighbour_weights(points_m, present)

    def means(self, values: np.ndarray) -> Means:
        """The mean that each row of ``values[gauge, year]`` would have over its neighbours' years.

        A gauge that ran only in stormy years has the excess of its neighbours in those years
        taken off, as far as the network shows that neighbours share a year's anomaly.
        """
        recorded = values[self._present]
        means = self._gauge_means(recorded)
        shared = self.shared_part(values)
        for _ in range(_PASSES):
            corrected = recorded - shared * (self._weights @ (recorded - means[self._gauge]))
            # Half steps: two gauges that have only each other would otherwise swap for ever.
            means = (means + self._gauge_means(corrected)) / 2
        scatter = np.sum((corrected - means[self._gauge]) ** 2) / np.sum(self._years.clip(1) - 1)
        return Means(means, scatter / np.where(self._years > 0, self._years, np.nan), self._years)

    def shared_part(self, values: np.ndarray) -> float:
        """The slope of a gauge's yearly anomaly on that of its neighbours."""
        recorded = values[self._present]
        own = recorded - self._gauge_means(recorded)[self._gauge]
        around = self._weights @ own
        return float(np.clip(own @ around / max(around @ around, 1e-12), 0, _MOST_SHARED))

    def _gauge_means(self, recorded: np.ndarray) -> np.ndarray:
        sums = np.bincount(self._gauge, recorded, len(self._years))
        return sums / np.where(self._years > 0, self._years, np.nan)


def _neighbour_weights(points_m: np.ndarray, present: np.ndarray) -> sparse.csr_array:
    """Inverse-square weights between the entries of ``values[present]``, year by year."""
    entry = np.cumsum(present).reshape(present.shape) - 1
    rows, columns, weights = [np.empty(0, int)], [np.empty(0, int)], [np.empty(0)]
    for year in np.flatnonzero(present.sum(axis=0) > 1):
        gauges = np.flatnonzero(present[:, year])
        count = min(_NEIGHBOURS + 1, len(gauges))
        distance_m, nearest = KDTree(points_m[gauges]).query(points_m[gauges], count)
        # The offset keeps a gauge next door from taking all the weight.
        weight = (distance_m + distance_m.mean(axis=1, keepdims=True) / 4 + 1) ** -2.0
        weight[nearest == np.arange(len(gauges))[:, None]] = 0
        rows.append(np.repeat(entry[gauges, year], count))
        columns.append(entry[gauges[nearest], year].ravel())
        weights.append((weight / weight.sum(axis=1, keepdims=True)).ravel())
    where = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_array((np.concatenate(weights), where), shape=(present.sum(),) * 2)


def effective_years(gauges: pd.DataFrame, series: MaximaSeries) -> float:
    """The length of record whose sampling error is that which neighbouring gauges share.

    One storm sets the maximum at many gauges, so kriging cannot average this part away. It is the
    years that a typical neighbourhood covers, over the correlation of neighbours' maxima.
    It is for the first duration of the series, which has a row for each of the gauges.
    """
    # Ranks, so that censored years serve and no single storm rules.
    ranks = pd.DataFrame(series.log_depths[:, :, 0]).rank(axis=1)
    scores = ranks.sub(ranks.mean(axis=1), axis=0).div(ranks.std(axis=1), axis=0).to_numpy()
    points_m = gauges[list(LOCATION)].to_numpy(float)
    count = min(_CORRELATED_NEIGHBOURS + 1, len(gauges))
    nearest = KDTree(points_m).query(points_m, range(1, count + 1))[1]
    products = scores[:, None] * scores[nearest[:, 1:]]
    correlation = np.nansum(products) / max(np.isfinite(products).sum(), 1)
    gauges_a_year = np.isfinite(series.depth_mm[nearest, :, 0]).sum(axis=1)
    years = gauges_a_year.sum(axis=1) ** 2 / (gauges_a_year**2).sum(axis=1).clip(1)
    return float(np.median(years[years > 0]) / max(correlation, _LEAST_CORRELATION))
