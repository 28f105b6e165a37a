"""Where the cells of a rainfall grid are, and which of them a region needs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from raingrid.spatial.crs import LONLAT, Bounds, equivalent_bounds, is_geographic, transform

_HALO_CELLS = 2  # round a region, so that its edge is interpolated like its middle


@dataclass(frozen=True)
class Cells:
    """Rows and columns of cells, in the order of a file."""

    x: np.ndarray  # the centre of each column in the CRS
    y: np.ndarray
    crs: str | None  # None where only ``lonlat`` places the cells; x and y then count them
    lonlat: np.ndarray | None = None  # (2, rows, columns)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    def centres(self, crs: str) -> np.ndarray:
        """Every cell's position in a CRS, of shape (2, rows, columns)."""
        along, up = np.meshgrid(self.x, self.y) if self.lonlat is None else self.lonlat
        return np.array(transform(along, up, self.crs or LONLAT, crs))

    def part(self, rows: slice | np.ndarray, columns: slice | np.ndarray) -> "Cells":
        lonlat = None if self.lonlat is None else self.lonlat[:, rows][:, :, columns]
        return replace(self, x=self.x[columns], y=self.y[rows], lonlat=lonlat)

    def thinned(self, most: int = 40) -> "Cells":
        """At most so many rows and columns, from edge to edge."""
        rows, columns = (np.unique(np.linspace(0, n - 1, most).astype(int)) for n in self.shape)
        return self.part(rows, columns)

    def covering(self, region: Bounds) -> "Cells | None":
        """The cells about a box of longitude and latitude, or None if it misses them all."""
        if self.lonlat is not None:
            west, south, east, north = region
            lon, lat = self.lonlat
            margin = np.nanmax(np.hypot(*np.gradient(lat)))
            inside = (lon - west + margin) % 360 <= east - west + 2 * margin
            inside &= (south - margin <= lat) & (lat <= north + margin)
            rows, columns = inside.any(axis=1), inside.any(axis=0)
        else:
            rows, columns = (np.zeros(count, bool) for count in self.shape)
            for west, south, east, north in equivalent_bounds(region, LONLAT, str(self.crs)):
                rows |= _near(self.y, south, north)
                columns |= _near(self.x, west, east)
        if not (rows.any() and columns.any()):
            return None
        return self.part(_with_halo(rows), _with_halo(columns))

    def tiles(self, side: int) -> Iterator[tuple[tuple[slice, slice], "Cells"]]:
        """Blocks of cells, each with its rows and columns."""
        for row in range(0, self.shape[0], side):
            for column in range(0, self.shape[1], side):
                place = slice(row, row + side), slice(column, column + side)
                yield place, self.part(*place)

    def indices_of(self, wanted: "Cells") -> tuple[np.ndarray, np.ndarray] | None:
        """The rows and columns that hold those cells, or None if this is another grid.

        Files may differ in their extent, their order of rows and their range of longitudes.
        """
        if self.crs is None or wanted.crs is None:
            if wanted.y.max() >= self.shape[0] or wanted.x.max() >= self.shape[1]:
                return None
            found = self.part(wanted.y, wanted.x).lonlat
            if found is None or wanted.lonlat is None:
                return None
            is_same = np.allclose(found, wanted.lonlat, atol=1e-3, equal_nan=True)
            return (wanted.y, wanted.x) if is_same else None
        rows = _matching(self.y, wanted.y, None)
        columns = _matching(self.x, wanted.x, 360 if is_geographic(self.crs) else None)
        return None if rows is None or columns is None else (rows, columns)


def _spacing(centres: np.ndarray) -> float:
    return float(np.median(np.abs(np.diff(centres))))


def _near(centres: np.ndarray, low: float, high: float) -> np.ndarray:
    half = _spacing(centres) / 2
    return (low - half <= centres) & (centres <= high + half)


def _with_halo(chosen: np.ndarray) -> np.ndarray:
    """The indices of a run. One that crosses the file's seam, as at 0 or 180°, is joined up."""
    indices = np.flatnonzero(np.convolve(chosen, np.ones(2 * _HALO_CELLS + 1))[2:-2])
    breaks = np.flatnonzero(np.diff(indices) > 1)
    return np.roll(indices, -breaks[0] - 1) if len(breaks) else indices


def _matching(centres: np.ndarray, wanted: np.ndarray, period: float | None) -> np.ndarray | None:
    apart = centres - wanted[:, np.newaxis]
    apart = np.abs((apart + period / 2) % period - period / 2 if period else apart)
    indices = apart.argmin(axis=1)
    is_finer = len(indices) > 2 and np.median(np.abs(np.diff(indices))) > 1
    return None if is_finer or apart.min(axis=1).max() > _spacing(centres) / 10 else indices
