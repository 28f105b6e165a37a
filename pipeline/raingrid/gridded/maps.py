"""The statistics of a rainfall grid's cells, interpolated to any place."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from raingrid.storage.rasters import Band

# The layers that a build writes, and that methods take as covariates.
BANDS = {
    "gridded_1d": Band("Mean annual maximum 1-day rainfall of the rainfall grid, sliding", "mm"),
    "gridded_10d": Band("Mean annual maximum 10-day rainfall of the rainfall grid, sliding", "mm"),
    "gridded_annual": Band("Mean annual rainfall of the rainfall grid", "mm"),
}

_NEIGHBOURS = 7
# In diagonals of a cell. The kernel is about as wide as that of bilinear interpolation.
_KERNEL_WIDTH, _COVERED, _FADING = 0.3, 0.65, 5


class CellMaps:
    """From the table of ``statistics.Gridded``. A value depends on its place alone."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table
        self.centres_m = table[["easting", "northing"]].to_numpy()
        self._widths_m = table["width_m"].to_numpy()
        self._tree = KDTree(self.centres_m)

    def covers(self, points_m: np.ndarray, widths: float = _COVERED) -> np.ndarray:
        """Whether each point lies in a cell with data, or within so many widths of its centre."""
        distances_m, nearest = self._tree.query(points_m)
        return distances_m <= widths * self._widths_m[nearest]

    def at(self, points_m: np.ndarray, columns: Sequence[str] = tuple(BANDS)) -> np.ndarray:
        """Of shape (columns, points). Away from the grid, values fade to its geometric mean."""
        count = min(_NEIGHBOURS, len(self.table))
        distances_m, nearest = self._tree.query(points_m, list(range(1, count + 1)))
        distances = distances_m / self._widths_m[nearest[:, :1]]
        weights = np.exp((distances[:, :1] ** 2 - distances**2) / (2 * _KERNEL_WIDTH**2))
        weights /= weights.sum(axis=1, keepdims=True)
        kept = np.exp(-((np.maximum(distances[:, 0] - 1, 0) / _FADING) ** 2))
        found = np.empty((len(columns), len(points_m)))
        for row, column in enumerate(columns):
            logs = np.log(self.table[column].to_numpy(float))
            found[row] = logs.mean() + kept * ((logs[nearest] * weights).sum(axis=1) - logs.mean())
        return np.exp(found)

    def at_stations(self, stations: pd.DataFrame) -> pd.DataFrame:
        """The layers of ``BANDS``, for the stations that have a position."""
        placed = stations[["easting", "northing"]].dropna()
        return pd.DataFrame(self.at(placed.to_numpy(float)).T, placed.index, list(BANDS))
