"""Where the grid lies, and why gauges might miss the terrain or the boundary."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from raingrid.config.grid import GridSettings
from raingrid.config.settings import Settings
from raingrid.errors import CrsError, InputError
from raingrid.readers.coverage import Coverage
from raingrid.readers.raster_files import read_cells
from raingrid.readers.vectors import read_layers, reprojected
from raingrid.spatial.crs import (
    LONLAT,
    WORST_UTM_SCALE,
    Bounds,
    areal_scale,
    crs_name,
    distance_errors,
    equivalent_bounds,
    parse_crs,
    transform,
    transform_bounds,
)
from raingrid.spatial.grid import Grid
from raingrid.spatial.zonal import parts_within

log = logging.getLogger(__name__)

MAX_CELLS = 250_000_000
LEAST_REACH_M = 25_000
# A boundary is cut off this far from the gauges, as a map of the world has no place in one zone.
_BOUNDARY_REACH_M = 1_000_000
# With a greatest distance it is cut closer, yet loosely, so that a new gauge seldom moves the grid.
_BOUNDARY_SLACK_M = 100_000
_WORST_AREAL_SCALE = 1.2


def usual_spacing_m(gauges_m: np.ndarray) -> float:
    """The median distance from a gauge to the next."""
    places_m = np.unique(gauges_m, axis=0)
    if len(places_m) < 2:
        return 0
    return float(np.median(KDTree(places_m).query(places_m, k=2)[0][:, 1]))


def network_reach_m(gauges_m: np.ndarray) -> float:
    """How far from a gauge is still near: three times their usual spacing, or 25 km."""
    return max(LEAST_REACH_M, 3 * usual_spacing_m(gauges_m))


def gauged_region(gauges_m: np.ndarray) -> np.ndarray:
    """Where values can be given if nothing says where the land is: among gauges, or close to one.

    A gap so wide that its middle is far from every gauge, such as a gulf, is left out.
    """
    gauges = shapely.points(np.unique(gauges_m, axis=0))
    margin_m = max(LEAST_REACH_M, usual_spacing_m(gauges_m))
    triangles = shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(gauges)))
    narrow = shapely.minimum_bounding_radius(triangles) <= 2 * network_reach_m(gauges_m)
    region = shapely.union_all([*triangles[narrow], *shapely.buffer(gauges, margin_m)])
    log.warning(
        "neither inputs.boundary nor inputs.elevation says where the land is, so values are given "
        "among the gauges and up to %.0f km beyond them, even over the sea. Give a boundary, or "
        "set grid.max_gauge_distance_km",
        margin_m / 1000,
    )
    return shapely.get_parts(region)


def around(points_m: np.ndarray, margin_m: float) -> Bounds:
    return (*(points_m.min(axis=0) - margin_m), *(points_m.max(axis=0) + margin_m))


def read_boundary(
    paths: Sequence[Path], settings: Settings, gauges_m: np.ndarray, crs: str
) -> np.ndarray:
    """The boundary's polygons in the grid's CRS. One that is nowhere near a gauge is refused."""
    reading, limit_km = settings.reading.boundary, settings.grid.max_gauge_distance_km
    layers = read_layers(paths, layer=reading.layer, assumed_crs=reading.crs).values()
    kept_m = around(
        gauges_m, limit_km * 1000 + _BOUNDARY_SLACK_M if limit_km else _BOUNDARY_REACH_M
    )
    pieces = [np.empty(0, dtype=object)]
    for layer in layers:
        for bounds in equivalent_bounds(kept_m, crs, layer.crs.to_wkt()):
            parts, _ = parts_within(layer.geometry.to_numpy(), bounds)
            near = gpd.GeoDataFrame(geometry=parts, crs=layer.crs)
            pieces.append(reprojected(near, crs).geometry.to_numpy())
    polygons = shapely.get_parts(np.concatenate(pieces))
    polygons = polygons[~shapely.is_empty(polygons)]
    reach_m = max(network_reach_m(gauges_m), 1000 * (limit_km or 0))
    if not shapely.dwithin(polygons, shapely.multipoints(gauges_m), reach_m).any():
        boxes = [(tuple(layer.total_bounds), layer.crs.to_wkt()) for layer in layers]
        cause = likely_cause(gauges_m, crs, boxes)
        raise InputError(f"no gauge lies in or near this boundary: {cause}", paths[0])
    return polygons


def terrain_bounds(terrain: Coverage, wanted_m: Bounds, crs: str) -> Bounds:
    """The part of a box that the terrain's files cover."""
    parts = []
    for file in terrain.files:
        for bounds in equivalent_bounds(wanted_m, crs, file.crs):
            if common := _intersection(bounds, file.bounds):
                parts.append(transform_bounds(common, file.crs, crs))
    covered = _intersection(around(np.reshape(parts, (-1, 2)), 0), wanted_m) if parts else None
    return covered or wanted_m


def _intersection(one: Bounds, other: Bounds) -> Bounds | None:
    west, south = np.maximum(one[:2], other[:2])
    east, north = np.minimum(one[2:], other[2:])
    return (west, south, east, north) if west < east and south < north else None


def given_grid(settings: GridSettings, crs: str, gauges_m: np.ndarray) -> Grid | None:
    """The grid of ``like`` or ``bounds``, if either is set."""
    if settings.like:
        grid = replace(read_cells(settings.like, crs), crs=crs)
    elif settings.bounds:
        west, south, east, north = settings.bounds
        cell_m = settings.cell_m
        # Rounded first, so that an extent that is a whole number of cells gains none.
        rows, columns = (math.ceil(round(m / cell_m, 6)) for m in (north - south, east - west))
        grid = Grid(crs, west, north, cell_m, max(rows, 1), max(columns, 1))
    else:
        return None
    reach_m = max(2 * network_reach_m(gauges_m), 1000 * (settings.max_gauge_distance_km or 0))
    if not shapely.dwithin(shapely.box(*grid.bounds_m), shapely.multipoints(gauges_m), reach_m):
        west, south, east, north = around(gauges_m, 0)
        raise InputError(
            f"no gauge lies in or near grid.{'like' if settings.like else 'bounds'}: in "
            f"{crs_name(crs)}, the gauges span [{west:.0f}, {south:.0f}, {east:.0f}, {north:.0f}] "
            f"and the grid [{', '.join(f'{edge_m:.0f}' for edge_m in grid.bounds_m)}]"
        )
    checked_grid(crs, grid.bounds_m, grid.cell_m)
    return grid


def warn_of_distortion(crs: str, better_crs: str, gauges_m: np.ndarray) -> None:
    """Kriging takes distances from the map, so say if another CRS would show them much better."""
    worst = np.quantile(distance_errors(crs, gauges_m), 0.98)
    if worst > WORST_UTM_SCALE - 1:
        moved_m = np.column_stack(
            transform(gauges_m[:, 0], gauges_m[:, 1], crs, parse_crs(better_crs))
        )
        if np.quantile(distance_errors(better_crs, moved_m), 0.98) < worst / 2:
            log.warning(
                '%s distorts distances among the gauges by up to %.0f%%; grid.crs = "%s" suits '
                "them better. Catchment areas are true in either",
                *(crs_name(crs), 100 * worst, better_crs),
            )


def checked_grid(crs: str, bounds_m: Bounds, cell_m: float) -> Grid:
    """The grid over a box, unless it has too many cells or its CRS distorts the place."""
    west, south, east, north = bounds_m
    if (east - west) / cell_m * (north - south) / cell_m > MAX_CELLS:
        least_m = math.ceil(math.sqrt((east - west) * (north - south) / MAX_CELLS))
        raise InputError(
            f"grid.cell_m = {cell_m:g} (metres) over {(east - west) / 1000:,.0f} by "
            f"{(north - south) / 1000:,.0f} km passes the limit of {MAX_CELLS:,} cells; "
            f"use at least {least_m}, or a smaller extent"
        )
    scale = areal_scale(crs, (west + east) / 2, (south + north) / 2)
    if not 1 / _WORST_AREAL_SCALE < scale < _WORST_AREAL_SCALE:
        raise CrsError(
            f"{crs_name(crs)} shows areas here at {scale:.2f} times their true size; check that "
            "longitude and latitude are not swapped, and set grid.crs to a CRS made for the region"
        )
    # To the millimetre, so that rounding in a change of CRS adds no row of cells.
    return Grid.covering(crs, tuple(np.round(bounds_m, 3)), cell_m)


def likely_cause(gauges_m: np.ndarray, crs: str, boxes: Sequence[tuple[Bounds, str]]) -> str:
    """Why gauges miss a file that covers these boxes, each given with its CRS."""
    corners = np.reshape([transform_bounds(*box, LONLAT) for box in boxes], (-1, 2))
    west, south, east, north = around(corners, 0)
    easting, northing = gauges_m.T
    lon, lat = transform(easting, northing, crs, LONLAT)
    mended = {
        "longitude and latitude look swapped": (lat, lon),
        "the longitudes seem to have the wrong sign (west is negative)": (-lon, lat),
        "the latitudes seem to have the wrong sign (south is negative)": (lon, -lat),
        "the gauges' eastings and northings look like km, not metres": transform(
            easting * 1000, northing * 1000, crs, LONLAT
        ),
        "easting and northing look swapped": transform(northing, easting, crs, LONLAT),
    }
    causes = (
        cause
        for cause, (along, up) in mended.items()
        if np.mean(((along - west) % 360 <= east - west) & (south <= up) & (up <= north)) > 0.5
    )
    cause = next(causes, f"check that its CRS, and {crs_name(crs)} for the gauges, are right")
    return (
        f"{cause}. The gauges are near longitude {np.median(lon):.2f}, latitude "
        f"{np.median(lat):.2f}; the file spans longitude {west:.2f} to {east:.2f}, "
        f"latitude {south:.2f} to {north:.2f}"
    )
