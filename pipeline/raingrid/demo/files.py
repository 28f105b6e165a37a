"""The demo's input files and config."""

import gzip
import io
import os
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from raingrid.demo import truth, weather
from raingrid.errors import InputError
from raingrid.spatial.crs import LONLAT, transform
from raingrid.spatial.grid import Grid
from raingrid.storage.rasters import Band
from raingrid.writers.cog import CogWriter
from raingrid.writers.spreadsheet import write_csv
from raingrid.writers.vectors import write_features

_MARK = "# Written by `raingrid demo`. The island, its gauges and their rain are all made up."
_CONFIG = f"""{_MARK}

[inputs]
stations = "stations.csv"
daily = "daily.csv.gz"
elevation = "dem.tif"
boundary = "coast.gpkg"
catchments = "catchments.gpkg"

[grid]
crs = "{truth.CRS}"
cell_m = 2000

[outputs]
directory = "build"
title = "Design rainfall for a made-up island"
attribution = "Made-up data, for demonstration only"
"""
_ONE_GAUGE = "one_gauge.csv"
_FILES = ("stations.csv", "daily.csv.gz", "dem.tif", "coast.gpkg", "catchments.gpkg", _ONE_GAUGE)
# A site must be on land, and the island is not on any map.
_ONE_GAUGE_TITLE = "Made-up rain, for demonstration only\nLatitude: 48.2\nLongitude: -3.6\n"
# Name, then km east and north of the island's centre, then radius in km.
_CATCHMENTS = (("Big River", -8, 6, 17), ("Coast Stream", 33, -28, 9), ("Town Drain", 20, 8, 0.6))


def write_demo(folder: str | os.PathLike[str], gauges: int = 80, seed: int = 1) -> Path:
    """Write a made-up network, and return the path of its config."""
    folder = Path(folder)
    config = folder / "config.toml"
    _refuse_to_overwrite(config)
    folder.mkdir(parents=True, exist_ok=True)
    if not config.exists():
        config.write_text(_CONFIG, encoding="utf-8")
    random = np.random.default_rng(seed)
    points_m = weather.place_gauges(gauges, random)
    station_ids = [f"G{number:03d}" for number in range(1, gauges + 1)]
    _write_stations(station_ids, points_m, folder / "stations.csv")
    rain_mm = weather.daily_rain_mm(points_m, random).set_axis(station_ids, axis=1)
    _write_daily(rain_mm, folder / "daily.csv.gz")
    longest_mm = rain_mm[rain_mm.count().idxmax()].dropna()
    one_gauge = longest_mm.rename("rain_mm").rename_axis("date").to_csv(lineterminator="\n")
    (folder / _ONE_GAUGE).write_text(_ONE_GAUGE_TITLE + one_gauge, encoding="utf-8")
    _write_terrain(folder / "dem.tif")
    _write_polygons(folder)
    return config


def _refuse_to_overwrite(config: Path) -> None:
    """The names are ones that real projects use. Only an earlier demo's files are replaced."""
    if config.parent.is_file():
        raise InputError("this is a file; give a new folder for the demo", config.parent)
    if config.is_file() and config.read_bytes().startswith(_MARK.encode()):
        return
    for path in (config, *map(config.with_name, _FILES)):
        if path.exists():
            raise InputError("the demo would overwrite this file; give it a new folder", path)


def _write_stations(station_ids: list[str], points_m: np.ndarray, path: Path) -> None:
    easting, northing = points_m.T
    lon, lat = transform(easting, northing, truth.CRS, LONLAT)
    columns = {
        "station_id": station_ids,
        "name": [f"Made-up gauge {station_id[1:]}" for station_id in station_ids],
        "lon": lon.round(6),
        "lat": lat.round(6),
        "elevation_m": truth.elevation_m(easting, northing).round(),
    }
    write_csv(pd.DataFrame(columns), path)


def _write_daily(rain_mm: pd.DataFrame, path: Path) -> None:
    by_gauge_mm = rain_mm.to_numpy().T
    gauge, day = np.nonzero(~np.isnan(by_gauge_mm))
    rows = {
        "station_id": rain_mm.columns[gauge],
        "date": rain_mm.index.strftime("%Y-%m-%d")[day],
        "rain_mm": by_gauge_mm[gauge, day],
    }
    # With no time stamp, the same seed gives the same bytes, and a build stays up to date.
    packed = gzip.GzipFile(path, "wb", compresslevel=1, mtime=0)
    with io.TextIOWrapper(packed, encoding="utf-8", newline="") as stream:
        write_csv(pd.DataFrame(rows), stream)


def _write_terrain(path: Path) -> None:
    bounds_m = shapely.Point(truth.CENTRE_M).buffer(1.3 * truth.RADIUS_M).bounds
    grid = Grid.covering(truth.CRS, bounds_m, cell_m=500)
    places = np.meshgrid(grid.eastings, grid.northings)
    heights_m = np.where(truth.inland(*places) > 0, truth.elevation_m(*places), np.nan)
    writer = CogWriter(path, grid, Band("Made-up elevation", "m"))
    writer.write(grid, heights_m.astype(np.float32))
    writer.finish()


def _write_polygons(folder: Path) -> None:
    angle = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    coast = shapely.Polygon(truth.CENTRE_M + circle * truth.shore_radius_m(angle)[:, np.newaxis])
    island = gpd.GeoDataFrame({"name": ["Made-up island"]}, geometry=[coast], crs=truth.CRS)
    write_features(island, folder / "coast.gpkg")
    lobed = circle * (1 + 0.15 * np.sin(3 * angle))[:, np.newaxis]
    shapes = [
        shapely.Polygon(truth.CENTRE_M + 1000 * (lobed * radius_km + (east_km, north_km))) & coast
        for _, east_km, north_km, radius_km in _CATCHMENTS
    ]
    names = {"catchment_id": [name for name, *_ in _CATCHMENTS]}
    catchments = gpd.GeoDataFrame(names, geometry=shapes, crs=truth.CRS)
    write_features(catchments, folder / "catchments.gpkg")
