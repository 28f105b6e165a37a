"""Writing cloud-optimised GeoTIFFs a window at a time."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError
from rasterio.io import DatasetWriter
from rasterio.windows import Window

from raingrid.spatial.grid import Grid
from raingrid.storage.rasters import Band, affine
from raingrid.storage.small_cog import BLOCK_CELLS, SMALL_SIDE_CELLS, filled
from raingrid.writers.failed_writes import as_os_error

_CACHE_BYTES = 64 * 2**20
_GDAL_ERRORS = (RasterioError, CPLE_BaseError, SystemError)
_LAYOUT = {"driver": "COG", "blocksize": BLOCK_CELLS, "compress": "deflate", "level": 1}


@contextmanager
def bounded_cache() -> Iterator[None]:
    """Keep GDAL from holding whole rasters, as by default it may fill 5% of the memory."""
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
        yield


class CogWriter:
    """Collects windows first, since a COG can only be laid out once all its values are known."""

    def __init__(self, path: Path, grid: Grid, band: Band, attribution: Sequence[str] = ()) -> None:
        self._path, self._grid = path, grid
        kind = _InMemory if max(grid.shape) <= SMALL_SIDE_CELLS else _OnDisk
        self._staging = kind(path, grid, band, "; ".join(attribution))

    def write(self, window: Grid, values: np.ndarray) -> None:
        # NaN has many bit patterns; using one makes equal values give equal files.
        values = np.where(np.isnan(values), np.float32("nan"), values)
        with as_os_error(self._path, *_GDAL_ERRORS):
            self._staging.write(_window(window, self._grid), values)

    def finish(self) -> None:
        with as_os_error(self._path, *_GDAL_ERRORS):
            self._staging.save()
        self.close()

    def close(self) -> None:
        self._staging.close()


class _InMemory:
    def __init__(self, path: Path, grid: Grid, band: Band, credits: str) -> None:
        self._path, self._grid, self._band = path, grid, band
        self._blank = _blank_cog(grid, credits)
        self._values = np.full(grid.shape, np.nan, dtype=np.float32)

    def write(self, window: Window, values: np.ndarray) -> None:
        self._values[window.toslices()] = values

    def save(self) -> None:
        tags = _band_tags(self._band, self._grid, [self._values])
        tags |= {"UNITTYPE": self._band.units, "DESCRIPTION": self._band.description}
        self._path.write_bytes(filled(self._blank, self._values, self._band.tags, tags))

    def close(self) -> None:
        pass


class _OnDisk:
    def __init__(self, path: Path, grid: Grid, band: Band, credits: str) -> None:
        self._path, self._grid, self._band, self._count = path, grid, band, 0
        self._staging_path = path.with_suffix(".part")
        options = {"driver": "GTiff", "tiled": True, "sparse_ok": True, "bigtiff": "if_safer"}
        self._staging = _create(self._staging_path, grid, credits, **options)
        self._staging.set_band_description(1, band.description)
        self._staging.set_band_unit(1, band.units)
        self._staging.update_tags(**band.tags)

    def write(self, window: Window, values: np.ndarray) -> None:
        self._count += int(np.count_nonzero(~np.isnan(values)))
        self._staging.write(values, 1, window=window)

    def save(self) -> None:
        self._staging.update_tags(
            1, **_band_tags(self._band, self._grid, self._tiles(self._staging))
        )
        rasterio.shutil.copy(
            self._staging,
            self._path,
            predictor="floating_point",
            overview_resampling="average",
            bigtiff="if_safer",
            **_LAYOUT,
        )
        # GDAL can close a file that a full disk has cut short and raise nothing.
        with rasterio.open(self._path) as written:
            count = sum(np.count_nonzero(~np.isnan(tile)) for tile in self._tiles(written))
        if count != self._count:
            raise RasterioError("some cells were lost")

    def close(self) -> None:
        self._staging.close()
        self._staging_path.unlink(missing_ok=True)

    def _tiles(self, raster: rasterio.DatasetReader) -> Iterator[np.ndarray]:
        """Of a fixed size, so that not even the rounding of a sum depends on the chunks."""
        for tile in self._grid.tiles(SMALL_SIDE_CELLS):
            yield raster.read(1, window=_window(tile, self._grid))


def _window(window: Grid, grid: Grid) -> Window:
    row, column = window.offset_in(grid)
    return Window(column, row, window.columns, window.rows)


def _create(path: Path | str, grid: Grid, credits: str, **options: Any) -> DatasetWriter:
    raster = rasterio.open(
        path,
        "w+",
        width=grid.columns,
        height=grid.rows,
        count=1,
        dtype="float32",
        crs=grid.crs,
        transform=affine(grid),
        nodata=np.nan,
        **options,
    )
    if credits:
        raster.update_tags(TIFFTAG_COPYRIGHT=credits)
    return raster


@lru_cache(maxsize=8)
def _blank_cog(grid: Grid, credits: str) -> bytes:
    with _create("blank", grid, credits, driver="MEM") as blank, rasterio.MemoryFile() as memory:
        blank.set_band_unit(1, "1")  # so that the file has an entry for metadata
        rasterio.shutil.copy(blank, memory.name, overviews="none", **_LAYOUT)
        return memory.read()


def _band_tags(band: Band, grid: Grid, tiles: Iterable[np.ndarray]) -> dict[str, str]:
    """The units, and the statistics that a GIS would otherwise work out."""
    count, total, squares, lowest, highest = 0, 0.0, 0.0, math.inf, -math.inf
    for tile in tiles:
        values = tile[~np.isnan(tile)].astype(float)
        if values.size:
            count += values.size
            total, squares = total + values.sum(), squares + np.square(values).sum()
            lowest, highest = min(lowest, values.min()), max(highest, values.max())
    statistics = {"VALID_PERCENT": 100 * count / math.prod(grid.shape)}
    if count:
        mean = total / count
        deviation = math.sqrt(max(squares / count - mean**2, 0))
        statistics |= {"MINIMUM": lowest, "MAXIMUM": highest, "MEAN": mean, "STDDEV": deviation}
    return {"units": band.units} | {f"STATISTICS_{k}": str(v) for k, v in statistics.items()}
