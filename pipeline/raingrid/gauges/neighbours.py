"""Each gauge's nearest others, and statistics over them.

Gauges are known by number. The number -1 pads lists of neighbours, and stands for a gauge that
recorded nothing, so tables by gauge end with an empty row.
"""

import numpy as np
from scipy.spatial import KDTree

# An archive spans many decades, so most of a gauge's nearest neighbours are shut at any one time.
_NEIGHBOURS = 40

# How many gauges stand for a region, and how many for a place.
REGION = 40
NEAREST = 7
_FEWEST = 3
_REACH_KM = 500


def nearest(
    points_m: np.ndarray, gauges: np.ndarray, at_m: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The other gauges nearest to a point for each gauge, in order, and their distances in km."""
    distance_m, found = KDTree(points_m).query(at_m, _NEIGHBOURS + 1)
    nobody = (found == gauges[:, None]) | (found == len(points_m))
    return np.where(nobody, -1, found), np.where(nobody, np.inf, distance_m / 1000)


def first_few(usable: np.ndarray, count: int) -> np.ndarray:
    """Of each row's usable neighbours, the nearest few.

    >>> first_few(np.array([[False, True, True, True]]), 2).tolist()
    [[False, True, True, False]]
    """
    return usable & (np.cumsum(usable, axis=1, dtype=np.int8) <= count)


def quantile(values: np.ndarray, share: float = 0.5, at_least: int = 1) -> np.ndarray:
    """A quantile along the last axis, skipping NaN; NaN where there are too few values.

    It is many times faster than NumPy's on short rows, and does not warn of empty ones.
    """
    ranked = np.sort(values, axis=-1)
    count = np.sum(~np.isnan(values), axis=-1, keepdims=True)
    rank = np.maximum(count - 1, 0) * share
    low, high = (np.take_along_axis(ranked, f(rank).astype(int), -1) for f in (np.floor, np.ceil))
    return np.where(count >= at_least, low + (high - low) * (rank % 1), np.nan)[..., 0]


class Neighbourhood:
    """Each gauge's nearest others, nearest first."""

    def __init__(self, ids: list[str], neighbours: np.ndarray, distance_km: np.ndarray) -> None:
        self.ids = ids
        self.found = np.where(distance_km <= _REACH_KM, neighbours, -1)

    def values(self, table: np.ndarray, count: int = NEAREST) -> np.ndarray:
        """The values at the nearest gauges that have one, among NaN, along a new last axis."""
        theirs = np.moveaxis(_with_nobody(table)[self.found], 1, -1)
        usable = ~np.isnan(theirs)
        chosen = first_few(usable.reshape(-1, usable.shape[-1]), count).reshape(usable.shape)
        return np.where(chosen, theirs, np.nan)

    def quantile(self, table: np.ndarray, share: float = 0.5, count: int = NEAREST) -> np.ndarray:
        """A quantile of `values`; NaN where fewer than three gauges have one."""
        return quantile(self.values(table, count), share, at_least=_FEWEST)

    def same_year(self, annual: np.ndarray, share: float = 0.5) -> np.ndarray:
        """As `quantile`, but quicker, for only those years in which the gauge has a value too."""
        gauges, years = np.nonzero(~np.isnan(annual))
        theirs = _with_nobody(annual).astype(np.float32)[self.found[gauges], years[:, None]]
        theirs[~first_few(~np.isnan(theirs), NEAREST)] = np.nan
        result = np.full(annual.shape, np.nan)
        result[gauges, years] = quantile(theirs, share, at_least=_FEWEST)
        return result


def deviation(departures: np.ndarray, at_least: int = 1) -> np.ndarray:
    """A standard deviation about zero, along the last axis, that ignores outliers (1.48 MAD)."""
    return 1.48 * quantile(np.abs(departures), at_least=at_least)


def _with_nobody(table: np.ndarray) -> np.ndarray:
    return np.concatenate([table, np.full((1, *table.shape[1:]), np.nan)])
