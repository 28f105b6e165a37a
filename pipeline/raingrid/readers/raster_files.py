"""What a user's raster file means: where its pixels are, and their values in metric units."""

import math
import warnings
from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from raingrid.errors import CrsError, InputError
from raingrid.readers.gdal_names import gdal_names, starts_with_mark
from raingrid.spatial.crs import LONLAT, Bounds, is_in_metres, parse_crs
from raingrid.spatial.grid import Grid

# Footprints and metadata that come with tiles.
_NOT_RASTERS = (".json", ".geojson", ".kml", ".shp", ".csv")
# To metres for heights, and to millimetres for rain.
_UNIT_FACTORS = {
    **dict.fromkeys(("ft", "foot", "feet", "international foot"), 0.3048),
    **dict.fromkeys(("us survey foot", "us survey feet", "ftus", "us-ft", "foot_us"), 1200 / 3937),
    **dict.fromkeys(("in", "inch", "inches"), 25.4),
}


@dataclass(frozen=True)
class RasterFile:
    """One band of values. It holds no open file, so it can be sent to a worker."""

    name: str  # as GDAL opens it
    crs: str
    transform: Affine
    rows: int
    columns: int
    scale: float
    offset: float

    @property
    def pixel_m(self) -> float:
        """Roughly, the longer side of a pixel."""
        crs = CRS(self.crs)
        unit_m = crs.axis_info[0].unit_conversion_factor * (6.371e6 if crs.is_geographic else 1)
        step = self.transform
        return unit_m * max(np.hypot(step.a, step.d), np.hypot(step.b, step.e))

    @property
    def bounds(self) -> Bounds:
        """In the file's CRS."""
        step = self.transform
        columns, rows = np.meshgrid([0, self.columns], [0, self.rows])
        along, up = (
            step.a * columns + step.b * rows + step.c,
            step.d * columns + step.e * rows + step.f,
        )
        return along.min(), up.min(), along.max(), up.max()

    def read_blocks(self, corners: Sequence[tuple[int, int]], side: int) -> Iterator[np.ndarray]:
        """The square block at each (column, row), cut off at the edges; NaN for no data."""
        with open_raster(self.name) as raster:
            for column, row in corners:
                width, height = min(side, self.columns - column), min(side, self.rows - row)
                stored = raster.read(1, window=Window(column, row, width, height), masked=True)
                yield stored.astype(float).filled(np.nan) * self.scale + self.offset


def describe_rasters(paths: Sequence[Path], assumed_crs: str | None) -> list[RasterFile]:
    """The rasters among these files. ``assumed_crs`` serves for those that state none."""
    return [_describe(name, assumed_crs) for name in sorted(gdal_names(paths, _NOT_RASTERS))]


def read_cells(path: Path, assumed_crs: str | None) -> Grid:
    """The cells of a raster that a grid is to match. Its values are not read."""
    if not path.exists():
        raise InputError("no such file; grid.like must name a raster", path)
    name, *others = gdal_names([path], _NOT_RASTERS)
    if others:
        raise InputError("holds several rasters; grid.like must name one", path)
    with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
        with open_raster(name) as raster:
            name = name if raster.count else _only_grid(name, raster.subdatasets)
        with open_raster(name) as raster:
            step, shape = raster.transform, raster.shape
            if step.is_identity or step.is_degenerate:
                raise InputError("does not say where its cells are; is a world file missing?", path)
            crs = raster_crs(raster, name, assumed_crs, "grid.crs")
    advice = "give grid.crs, grid.cell_m and grid.bounds instead of grid.like"
    if not is_in_metres(crs):
        raise CrsError(f"is not in a projected CRS in metres; {advice}", path)
    if step.b or step.d or step.a <= 0 or not math.isclose(step.a, abs(step.e), rel_tol=1e-6):
        raise InputError(
            f"its cells ({step.a:g} by {abs(step.e):g} m) are not square and in line with "
            f"the axes; {advice}",
            path,
        )
    return Grid(crs, step.c, max(step.f, step.f + shape[0] * step.e), step.a, *shape)


@contextmanager
def open_raster(name: str) -> Iterator[rasterio.DatasetReader]:
    """A failure to open or read it is an InputError."""
    try:
        # Left to itself, GDAL writes an index beside a gzipped input.
        with rasterio.Env(CPL_VSIL_GZIP_WRITE_PROPERTIES="NO"), rasterio.open(name) as raster:
            if raster.transform.is_identity and raster.gcps[0]:
                with WarpedVRT(raster, src_crs=raster.gcps[1], dtype="float32") as warped:
                    yield warped
            else:
                yield raster
    except RasterioError as error:
        cause = str(error.__cause__ or error)
        if starts_with_mark(name, (BOM_UTF8, BOM_UTF16_LE, BOM_UTF16_BE)):
            cause = "it starts with a byte-order mark; save it again as ASCII"
        raise InputError(f"cannot be read as a raster: {cause}", name) from None


def _describe(name: str, assumed_crs: str | None) -> RasterFile:
    quiet = warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning)
    with quiet, open_raster(name) as raster:
        if raster.count == 0:
            return _describe(_only_grid(name, raster.subdatasets), assumed_crs)
        bands = sum(meaning != ColorInterp.alpha for meaning in raster.colorinterp)
        if bands > 1:
            raise InputError(
                f"has {bands} bands, where one is needed; extract it with gdal_translate -b", name
            )
        if raster.transform.is_identity or raster.transform.is_degenerate:
            raise InputError("does not say where its pixels are; is a world file missing?", name)
        factor = _unit_factor(raster)
        scale, offset = raster.scales[0] * factor, raster.offsets[0] * factor
        crs = raster_crs(raster, name, assumed_crs, "reading.elevation.crs or reading.saar.crs")
        return RasterFile(name, crs, raster.transform, raster.height, raster.width, scale, offset)


def _only_grid(name: str, variables: list[str]) -> str:
    """The one variable of a NetCDF or HDF file that is a map, as against cell bounds."""
    maps = []
    for variable in variables:
        with open_raster(variable) as raster:
            if not raster.transform.is_identity:
                maps.append(variable)
    if len(maps) != 1:
        names = ", ".join(variable.rsplit(":", 1)[-1] for variable in maps or variables)
        raise InputError(
            f"holds {len(maps)} maps, where one is needed; "
            f"extract it with gdal_translate (variables: {names})",
            name,
        )
    return maps[0]


def _unit_factor(raster: rasterio.DatasetReader) -> float:
    unit = (raster.units[0] or raster.tags(1).get("units", "")).strip().lower()
    if unit:
        return _UNIT_FACTORS.get(unit.split("/")[0].strip(), 1.0)
    axes = CRS(raster.crs.to_wkt()).axis_info if raster.crs else []
    return axes[2].unit_conversion_factor if len(axes) > 2 else 1.0


def raster_crs(
    raster: rasterio.DatasetReader, name: str, assumed_crs: str | None, setting: str
) -> str:
    """The raster's own CRS, or else the one that ``setting`` gave."""
    if raster.crs and (raster.crs.is_projected or raster.crs.is_geographic):
        return parse_crs(raster.crs.to_wkt(version="WKT2_2019"))
    if assumed_crs:
        return parse_crs(assumed_crs)
    # CF files on plain longitude and latitude name no CRS: the axes' units say it.
    if any(value.lower().startswith(("degrees_e", "degree_e")) for value in raster.tags().values()):
        return LONLAT
    raise CrsError(
        f"has no coordinate reference system; state it, by its EPSG code, in {setting}", name
    )
