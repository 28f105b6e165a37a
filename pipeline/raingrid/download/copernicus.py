"""Elevation from the Copernicus GLO-90 tiles, and the coast that it implies."""

import logging
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path

import geopandas as gpd
import rasterio
import shapely
from rasterio import features
from rasterio.errors import RasterioError
from rasterio.merge import merge

from raingrid.download.client import FetchError
from raingrid.download.mirror import STATE, Mirror
from raingrid.download.region import Corner, write_outline
from raingrid.progress import track
from raingrid.spatial.crs import LONLAT
from raingrid.writers.failed_writes import as_os_error

log = logging.getLogger(__name__)

CREDIT = (
    "Elevation: produced using Copernicus WorldDEM-90 © DLR e.V. 2010-2014 and © Airbus Defence "
    "and Space GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights "
    "reserved"
)
_NODATA = -32767
_SMALLEST_PIXELS = 10  # of an island; about 8 hectares
_OUTLINE_TOLERANCE_DEGREES = 0.001


def fetch_listed_tiles(
    mirror: Mirror, base_url: str, corners: Iterable[Corner]
) -> dict[Corner, Path]:
    """Those of these tiles that exist, by the publisher's list. The others are open sea."""
    listed = _listed(mirror.fetch_aside("tileList.txt", f"{base_url}/tileList.txt", _listed))
    land = [corner for corner in corners if _tile_name(*corner) in listed]
    if not land:
        raise FetchError(base_url, "there is no elevation tile here")
    return {
        corner: _fetch_tile(mirror, base_url, corner)
        for corner in track(land, len(land), "elevation tiles")
    }


def _listed(path: Path) -> set[str]:
    names = re.findall(r"Copernicus_DSM_COG_30_\w+?_DEM", path.read_text("latin-1"))
    if not names:
        raise ValueError("it is not a list of GLO-90 tiles; it may be an error page")
    return set(names)


def _fetch_tile(mirror: Mirror, base_url: str, corner: Corner, listed: bool = True) -> Path:
    tile = _tile_name(*corner)
    name = f"{STATE}/tiles/{tile}.tif"
    mirror.fetch(name, f"{base_url}/{tile}/{tile}.tif", check_geotiff, listed)
    return mirror.directory / name


def fetch_elevation(
    mirror: Mirror, base_url: str, name: str, corners: Mapping[Corner, bool]
) -> None:
    """Mosaic tiles, given by south-west corner and whether they surely hold land. Sea has none."""
    if mirror.keeps(name):
        return
    tiles, holes = [], []
    for corner in track(corners, len(corners), "elevation tiles"):
        try:
            _fetch_tile(mirror, base_url, corner, listed=corners[corner])
        except FetchError as error:
            if not error.may_be_absent:
                raise  # a mosaic with a hole would pass for one with sea there
        tile = _tile_name(*corner)
        if (stored := mirror.directory / STATE / "tiles" / f"{tile}.tif").exists():
            tiles.append(stored)
        elif corners[corner]:
            holes.append(tile)
    if not tiles:
        raise FetchError(base_url, "there is no elevation tile here")
    if holes:
        log.warning("land will have no values, as tiles are missing: %s", ", ".join(holes))
    mirror.derive(name, tiles, partial(_write_mosaic, tiles))


def _tile_name(latitude: int, longitude: int) -> str:
    """
    >>> _tile_name(53, -8)
    'Copernicus_DSM_COG_30_N53_00_W008_00_DEM'
    """
    north = f"{'S' if latitude < 0 else 'N'}{abs(latitude):02d}"
    east = f"{'W' if longitude < 0 else 'E'}{abs(longitude):03d}"
    return f"Copernicus_DSM_COG_30_{north}_00_{east}_00_DEM"


def check_geotiff(path: Path) -> None:
    try:
        with rasterio.open(path, driver="GTiff") as tile:
            tile.checksum(1)  # reads every pixel, a block at a time
            if tile.crs is None:
                raise ValueError("it has no coordinate reference system")
    except RasterioError:
        raise ValueError("it is not a whole GeoTIFF; it may be an error page") from None


def _write_mosaic(tiles: list[Path], path: Path) -> None:
    layout = {"driver": "GTiff", "tiled": True, "blockxsize": 512, "blockysize": 512}
    layout |= {"compress": "deflate", "predictor": 3}
    with as_os_error(path, RasterioError, ValueError):
        merge(tiles, nodata=_NODATA, dtype="float32", dst_path=path, dst_kwds=layout)
        check_geotiff(path)  # GDAL raises nothing for a file that a full disk cut short


def write_coast(
    elevation: Path, is_wanted: Callable[[float, float], bool], name: str, path: Path
) -> None:
    """The pieces of land whose centre is wanted. Copernicus sets the sea to exactly 0 m."""
    with rasterio.open(elevation) as raster:
        is_land = (raster.read(1, masked=True) != 0).filled(False).astype("uint8")
        crs, affine = raster.crs, raster.transform
    is_land = features.sieve(is_land, _SMALLEST_PIXELS)
    # Outer rings only: a pixel at 0 m inland is not sea.
    found = features.shapes(is_land, mask=is_land, transform=affine)
    outlines = [shapely.Polygon(shape["coordinates"][0]) for shape, _ in found]
    pieces = gpd.GeoSeries(shapely.get_parts(shapely.union_all(outlines)), crs=crs).to_crs(4326)
    land = [
        piece for piece in pieces if not piece.is_empty and is_wanted(*piece.centroid.coords[0])
    ]
    if not land:
        raise FetchError(str(elevation), "it shows no land to outline")
    shapes = shapely.simplify(land, _OUTLINE_TOLERANCE_DEGREES)
    write_outline(shapes, LONLAT, name, path)
