"""Reading the rasters of a build."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import Affine
from rasterio.windows import Window

from raingrid.spatial.grid import Grid
from raingrid.storage.small_cog import read_small


@dataclass(frozen=True)
class Band:
    """What a raster holds."""

    description: str
    units: str
    tags: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def flags(self) -> list[str]:
        """Those that are true of every cell."""
        return self.tags["flags"].split(";") if "flags" in self.tags else []

    def flagged(self, flags: Iterable[str]) -> "Band":
        joined = ";".join(dict.fromkeys([*self.flags, *flags]))
        return replace(self, tags={**self.tags, "flags": joined}) if joined else self


def affine(grid: Grid) -> Affine:
    return Affine(grid.cell_m, 0, grid.west_m, 0, -grid.cell_m, grid.north_m)


def read_grid(path: Path) -> Grid:
    with rasterio.open(path) as raster:
        code = raster.crs.to_epsg(confidence_threshold=100)
        crs = f"EPSG:{code}" if code else raster.crs.to_wkt(version="WKT2_2019")
        return _grid(raster, crs)


def read_band(path: Path) -> Band:
    with rasterio.open(path) as raster:
        return Band(raster.descriptions[0], raster.units[0])


def read_window(path: Path, window: Grid) -> np.ndarray:
    """The float32 values of a window of the raster's grid; NaN for none, and past its edges."""
    if small := read_small(path, window.crs):
        whole, stored = small
        return _cut(whole, window, lambda *cells: stored[cells])
    with rasterio.open(path) as raster:
        whole = _grid(raster, window.crs)
        return _cut(whole, window, lambda *cells: raster.read(1, window=Window.from_slices(*cells)))


def _cut(whole: Grid, window: Grid, read: Callable[[slice, slice], np.ndarray]) -> np.ndarray:
    values = np.full(window.shape, np.nan, dtype=np.float32)
    row, column = window.offset_in(whole)
    top, bottom = max(row, 0), min(row + window.rows, whole.rows)
    left, right = max(column, 0), min(column + window.columns, whole.columns)
    if top < bottom and left < right:
        inside = read(slice(top, bottom), slice(left, right))
        values[top - row : bottom - row, left - column : right - column] = inside
    return values


def _grid(raster: rasterio.DatasetReader, crs: str) -> Grid:
    corner = raster.transform
    return Grid(crs, corner.c, corner.f, corner.a, raster.height, raster.width)
