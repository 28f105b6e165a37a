"""The grid stage: which cells get values, their covariates and their distance from a gauge."""

import logging
import math
import threading
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from rasterio.features import rasterize
from scipy.spatial import KDTree

from raingrid.engine.stage import Context
from raingrid.engine.tiles import write_rasters
from raingrid.errors import InputError
from raingrid.gridded.maps import BANDS as GRIDDED_BANDS
from raingrid.gridded.maps import CellMaps
from raingrid.readers.coverage import ELEVATION, SOME_GAUGES, Comparison, Coverage, read_coverage
from raingrid.spatial.crs import LONLAT, suitable_crs, transform
from raingrid.spatial.grid import Grid
from raingrid.spatial.zonal import parts_within
from raingrid.stages import extent
from raingrid.storage.rasters import Band, affine, read_window
from raingrid.storage.tables import load_table, save_table
from raingrid.writers.cog import bounded_cache
from raingrid.writers.outline import cells_with_values, write_outline

log = logging.getLogger(__name__)

_DISTANCE, _UNCOVERED = "parameters/gauge_distance.tif", "work/uncovered.tif"
_BANDS = {
    _DISTANCE: Band("Distance to the nearest gauge with annual maxima", "km"),
    "parameters/elevation.tif": Band("Mean elevation of the cell", "m"),
    _UNCOVERED: Band("1 where a cell is left out for want of elevation", "1"),
}
# Fixed, since whether GDAL finds that a polygon grazes a cell can depend on the window.
_CHUNK_CELLS = 512
_SEA_LEVEL_M = 1e-3
_FOOT_M = 0.3048
# Feet are 3.3 times metres, but a coarse raster smooths some of the relief away.
_OTHER_UNIT_RATIO, _CLOSE_CORRELATION = 2.2, 0.7
# A coarse raster can stand this far above gauges in deep valleys.
_VALLEY_DEPTH_M = 400
# With no gauges, the raster of distances only marks the cells that have values.
NO_GAUGE_KM = 20_000
_SAMPLED_CELLS = 2000
# Products that cover only land stop short of the coast by up to so many of their cells.
_COAST_WIDTHS = 2
# rasterize hides a warning of its own by a means that is not safe between threads.
_RASTERIZING = threading.Lock()


@bounded_cache()
def run(context: Context) -> None:
    crs, settings = context.earlier_facts["maxima"]["crs"], context.settings
    stations = load_table(context.earlier_files["work/stations"])
    places = stations[["easting", "northing"]]
    maxima = load_table(context.earlier_files["work/maxima"])
    with_maxima = stations.index.isin(maxima["station_id"].unique())
    gauges_m = sites_m = places[with_maxima].dropna().to_numpy(float)
    rainfall = _rainfall(context)
    if rainfall and stations.empty:
        # Some of the rainfall grid's cells place the map, as gauges otherwise do.
        sites_m = rainfall.centres_m[:: len(rainfall.centres_m) // _SAMPLED_CELLS + 1]
    if not len(sites_m):
        raise InputError("no gauge has both a position and an annual maximum; see quality.csv")

    placed_m = places.to_numpy(float) if len(places) else sites_m
    best_crs = suitable_crs(*transform(placed_m[:, 0], placed_m[:, 1], crs, LONLAT))
    context.facts["suitable_crs"] = best_crs
    given = extent.given_grid(settings.grid, crs, sites_m)
    cell_m = given.cell_m if given else settings.grid.cell_m

    terrain, boundary, anchors_m = None, None, sites_m
    dem_m, listed_m = pd.Series(np.nan, stations.index), stations["elevation_m"]
    if paths := context.inputs.get("elevation"):
        terrain = read_coverage(paths, settings.reading.elevation.crs, ELEVATION)
    if terrain and len(stations):
        dem_m, listed_m = _gauge_heights(terrain, stations, crs, cell_m)
        if (on_terrain := with_maxima & dem_m.notna()).any():
            anchors_m = places[on_terrain].to_numpy(float)
    if paths := context.inputs.get("boundary"):
        boundary = extent.read_boundary(paths, settings, sites_m, crs)
    covariates = dem_m.fillna(listed_m).to_frame("dem_m")
    covariates = covariates.join(rainfall.at_stations(stations)) if rainfall else covariates
    save_table(covariates, context.output("work/terrain"))

    limit_km = settings.grid.max_gauge_distance_km if len(gauges_m) else None
    cells = _Cells(gauges_m, limit_km or np.inf, terrain, boundary, rainfall)
    grid = given or _grid(cells, anchors_m, crs, cell_m)
    extent.warn_of_distortion(crs, best_crs, sites_m)
    if not (terrain or limit_km or given) and boundary is None:
        near_only = settings.grid.near_gauges_only
        context.facts["near_gauges_only"] = near_only is not False
        if rainfall and not (near_only and len(gauges_m)):
            cells = replace(cells, on_rainfall_only=True)
        elif near_only is not False:
            cells = replace(cells, boundary=extent.gauged_region(gauges_m))
    if terrain and boundary is None:
        cells = replace(cells, zero_is_sea=_zero_is_sea(terrain, grid, dem_m))
    write_rasters(context, grid, cells, cells.bands, chunk_cells=_CHUNK_CELLS)
    _review(context, grid, cells)
    if boundary is None:
        land = cells_with_values(context.output(_DISTANCE))
    else:
        land = parts_within(boundary, grid.padded(1).bounds_m)[0] if given else boundary
    write_outline(land, context.output("outline.json"))


def _rainfall(context: Context) -> CellMaps | None:
    """The rainfall grid, if any. Its facts are copied here from whichever stage read it."""
    for facts in context.earlier_facts.values():
        if "gridded" in facts:
            context.facts["gridded"] = facts["gridded"]
            return CellMaps(load_table(context.earlier_files["work/gridded"]))
    return None


def _gauge_heights(
    terrain: Coverage, stations: pd.DataFrame, crs: str, cell_m: float
) -> tuple[pd.Series, pd.Series]:
    """Each gauge's height on the terrain, and as listed. Either is NaN where there is none."""
    places_m, name = stations[["easting", "northing"]].to_numpy(float), terrain.files[0].name
    dem_m = pd.Series(terrain.near_points(places_m, crs, cell_m), stations.index)
    off = dem_m.index[dem_m.isna()]
    if len(off) == len(stations):
        boxes = [(file.bounds, file.crs) for file in terrain.files]
        cause = extent.likely_cause(places_m[np.isfinite(places_m).all(axis=1)], crs, boxes)
        if terrain.no_data.size > 3:
            cause = f"it holds values such as {terrain.no_data[-1]:g}, which are not heights in m"
        raise InputError(f"no gauge lies on the elevation data: {cause}", name)
    listed_m = _checked_heights(dem_m, stations["elevation_m"], name)
    if len(off):
        log.warning(
            "%d of %d gauges lie off the elevation data (%s); check their coordinates. The station "
            "table's elevation_m stands in where it is given",
            len(off),
            len(stations),
            ", ".join(off[:8]) + (", ..." if len(off) > 8 else ""),
        )
    return dem_m, listed_m


def _checked_heights(dem_m: pd.Series, listed_m: pd.Series, name: str) -> pd.Series:
    """The listed heights, if they can be trusted. A raster that contradicts them is refused."""
    # Tables often give 0 for a height that is not known.
    found = Comparison(ELEVATION, name, dem_m, listed_m.where(listed_m != 0))
    if found.count < SOME_GAUGES:
        return listed_m
    middle, relief = found.middle, found.spread

    def in_smaller_unit(larger: str, smaller: str) -> bool:
        sizes = np.array([[middle[key], relief[key]] for key in (larger, smaller)])
        in_proportion = (sizes[0] > _OTHER_UNIT_RATIO * sizes[1]).all()
        return bool(in_proportion and found.correlation > _CLOSE_CORRELATION)

    if in_smaller_unit("gauged", "mapped"):
        log.warning(
            "the station table's heights look like feet, and are not used: %s is typically %.0f m "
            "at the gauges, where they list %.0f",
            *(name, *middle),
        )
        return listed_m * np.nan
    is_magnified = in_smaller_unit("mapped", "gauged")
    if is_magnified and middle["mapped"] * _FOOT_M < 2 * middle["gauged"]:
        raise InputError(
            f"these heights look like feet, not metres: {found}. "
            "State the unit in the file, as with `gdal_edit.py -units ft`",
            name,
        )
    found.check(
        is_magnified or middle["mapped"] - middle["gauged"] > _VALLEY_DEPTH_M + relief["gauged"],
        "Check inputs.elevation; if the station table's heights are at fault, remove that column",
    )
    return listed_m


def _zero_is_sea(terrain: Coverage, grid: Grid, dem_m: pd.Series) -> bool:
    """Not where most gauges stand at 0, nor where the DEM more often marks sea as no data."""
    sample = Grid.covering(grid.crs, grid.bounds_m, grid.cell_m * math.ceil(max(grid.shape) / 100))
    heights_m = terrain.on_grid(sample, support_m=1)
    mostly_zero = (np.abs(heights_m) <= _SEA_LEVEL_M).sum() > np.isnan(heights_m).sum()
    return bool(mostly_zero and not (dem_m.dropna().abs() <= _SEA_LEVEL_M).mean() >= 0.5)


@dataclass(frozen=True)
class _Cells:
    """Gives a window's layers, in the order of ``bands``."""

    gauges_m: np.ndarray
    limit_km: float
    terrain: Coverage | None
    boundary: np.ndarray | None
    rainfall: CellMaps | None
    on_rainfall_only: bool = False  # or else near a gauge
    zero_is_sea: bool = False

    @property
    def bands(self) -> dict[str, Band]:
        bands = _BANDS if self.terrain else {_DISTANCE: _BANDS[_DISTANCE]}
        gridded = GRIDDED_BANDS if self.rainfall else {}
        return bands | {f"parameters/{name}.tif": band for name, band in gridded.items()}

    def __call__(self, window: Grid) -> np.ndarray:
        inside = _touched(self.boundary, window)
        distance_km = np.full(window.shape, np.nan)
        distance_km[inside] = self._distance_km(window.centres_m(inside))
        layers = self._with_terrain(distance_km, window)
        if self.rainfall is None:
            return layers
        has_value = np.isfinite(layers[0])
        gridded_mm = np.full((len(GRIDDED_BANDS), *window.shape), np.nan)
        gridded_mm[:, has_value] = self.rainfall.at(window.centres_m(has_value))
        return np.concatenate([layers, gridded_mm])

    def _distance_km(self, centres_m: np.ndarray) -> np.ndarray:
        """NaN for the cells that are too far from the gauges, or from the rainfall grid."""
        distance_km = np.minimum(KDTree(self.gauges_m).query(centres_m)[0] / 1000, NO_GAUGE_KM)
        wanted = distance_km <= self.limit_km
        if self.rainfall and self.on_rainfall_only:
            wanted &= self.rainfall.covers(centres_m) | (distance_km <= extent.LEAST_REACH_M / 1000)
        elif self.rainfall and not len(self.gauges_m):
            wanted &= self.rainfall.covers(centres_m, _COAST_WIDTHS)
        return np.where(wanted, distance_km, np.nan)

    def _with_terrain(self, distance_km: np.ndarray, window: Grid) -> np.ndarray:
        if self.terrain is None:
            return distance_km[np.newaxis]
        wanted = np.isfinite(distance_km)
        # The boundary or a gauge vouches that a cell is land, though the terrain may say sea.
        vouched = wanted
        elevation_m = np.full(window.shape, np.nan)
        if self.boundary is None:
            vouched = wanted & _touched(
                shapely.box(*(self.gauges_m - 1).T, *(self.gauges_m + 1).T), window
            )
            rest = wanted & ~vouched
            elevation_m[rest] = self.terrain.at_points(
                window.centres_m(rest), window.crs, window.cell_m
            )
            if self.zero_is_sea:
                elevation_m[np.abs(elevation_m) <= _SEA_LEVEL_M] = np.nan
        elevation_m[vouched] = self.terrain.near_points(
            window.centres_m(vouched), window.crs, window.cell_m
        )
        distance_km[np.isnan(elevation_m)] = np.nan
        return np.stack([distance_km, elevation_m, vouched & np.isnan(elevation_m)])


def _touched(polygons: np.ndarray | None, window: Grid) -> np.ndarray:
    """Cells that hold any part of the polygons, so that no place on a coast goes without."""
    if polygons is None:
        return np.ones(window.shape, dtype=bool)
    near, _ = parts_within(polygons, window.padded(1).bounds_m)
    if not len(near):
        return np.zeros(window.shape, dtype=bool)
    with _RASTERIZING:
        burnt = rasterize(near, window.shape, transform=affine(window), all_touched=True)
    return burnt.astype(bool)


def _grid(cells: _Cells, gauges_m: np.ndarray, crs: str, cell_m: float) -> Grid:
    """Over the boundary; or else round the gauges, as far as the terrain goes."""
    if cells.boundary is not None:
        return extent.checked_grid(crs, tuple(shapely.total_bounds(cells.boundary)), cell_m)
    limited = np.isfinite(cells.limit_km)
    margin_m = 1000 * cells.limit_km if limited else extent.network_reach_m(gauges_m)
    bounds_m = extent.around(gauges_m, margin_m)
    if cells.rainfall and not limited:
        half_side_m = 500 * math.sqrt(cells.rainfall.table["area_km2"].max())
        rainfall_m = extent.around(cells.rainfall.centres_m, half_side_m)
        both_m = np.reshape([rainfall_m, bounds_m if len(cells.gauges_m) else rainfall_m], (-1, 2))
        bounds_m = extent.around(both_m, 0)
    if cells.terrain:
        covered_m = np.reshape(extent.terrain_bounds(cells.terrain, bounds_m, crs), (2, 2))
        bounds_m = extent.around(np.vstack([covered_m, gauges_m[: len(cells.gauges_m)]]), 0)
    return extent.checked_grid(crs, bounds_m, cell_m)


def _review(context: Context, grid: Grid, cells: _Cells) -> None:
    """Count the cells, and warn of those that are left out or are far from any gauge."""
    far_km = 2 * extent.network_reach_m(cells.gauges_m) / 1000
    count, far, uncovered, farthest_km = 0, 0, 0, 0.0
    for tile in grid.tiles(_CHUNK_CELLS):
        distance_km = read_window(context.output(_DISTANCE), tile)
        count += int(np.isfinite(distance_km).sum())
        far += int((distance_km > far_km).sum())
        farthest_km = max(farthest_km, float(np.nan_to_num(distance_km).max()))
        if cells.terrain and cells.boundary is not None:
            uncovered += int(read_window(context.output(_UNCOVERED), tile).sum())
    if not count:
        raise InputError(
            "no cell gets a value: check that the boundary, the elevation data and the grid "
            "overlap, and that grid.max_gauge_distance_km reaches them"
        )
    if uncovered:
        log.warning("%d cells in the boundary get no value: they have no elevation", uncovered)
    if far and np.isinf(cells.limit_km) and not cells.rainfall:
        log.warning(
            "%d of %d cells are over %.0f km from any gauge, and up to %.0f km: their values are "
            "extrapolated; grid.max_gauge_distance_km leaves such cells out",
            *(far, count, far_km, farthest_km),
        )
    context.facts.update(
        crs=grid.crs,
        cell_m=grid.cell_m,
        rows=grid.rows,
        columns=grid.columns,
        cells=count,
        farthest_gauge_km=round(farthest_km, 1) if len(cells.gauges_m) else None,
    )
