"""The stage that reduces gridded rainfall to a table of cells, over the region that is needed."""

import logging
import math
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from raingrid.config.settings import Settings
from raingrid.engine.stage import Context
from raingrid.errors import InputError
from raingrid.gauges.maxima import COLUMN_TYPES
from raingrid.gauges.records import FINDING_COLUMNS, STATION_COLUMNS
from raingrid.gauges.wet_season import cut_season_warning
from raingrid.gridded.maps import CellMaps
from raingrid.gridded.statistics import Gridded, summarise
from raingrid.hydrology.durations import DAILY_DURATIONS_MIN, DAY_MIN, duration_label
from raingrid.hydrology.sliding import sliding_factor
from raingrid.parallel import JobMap, in_turn
from raingrid.readers.gridded.cells import Cells
from raingrid.readers.gridded.record import read_record
from raingrid.readers.raster_files import describe_rasters, read_cells
from raingrid.readers.vectors import read_layers
from raingrid.readers.warming import read_temperature
from raingrid.spatial.crs import LONLAT, Bounds, grid_crs, parse_crs, transform, transform_bounds
from raingrid.stages import extent
from raingrid.storage.tables import load_table, save_table
from raingrid.writers.spreadsheet import write_csv

log = logging.getLogger(__name__)

# With nothing to say where the atlas ends, it reaches this far from the gauges.
_REACH_M = 250_000
_WIDEST_DEGREES = 100


def run(context: Context) -> None:
    """Beside gauges."""
    stations = load_table(context.earlier_files["work/stations"])
    gauges_m = stations[["easting", "northing"]].dropna().to_numpy(float)
    crs = context.earlier_facts["maxima"]["crs"]
    _save(read_gridded(context.settings, context.inputs, gauges_m, crs, context.map)[0], context)


def run_alone(context: Context) -> None:
    """With no gauges, this is the stage named maxima, and the gauges' tables have no rows."""
    settings = context.settings
    gridded, crs = read_gridded(settings, context.inputs, map_jobs=context.map)
    _save(gridded, context)
    warning = cut_season_warning(gridded.seasonal_cycle, settings.period.start_month)
    if warning and not settings.period.months:
        log.warning(warning)
    stations = pd.DataFrame(columns=STATION_COLUMNS, dtype=float).astype({"name": "str"})
    maxima = pd.DataFrame(columns=[*COLUMN_TYPES, "sliding_mm"], dtype=float).astype(COLUMN_TYPES)
    save_table(
        stations.set_axis(pd.Index([], "str", name="station_id")), context.output("work/stations")
    )
    save_table(maxima, context.output("work/maxima"))
    write_csv(maxima, context.output("maxima.csv"))
    write_csv(pd.DataFrame(columns=[*FINDING_COLUMNS, "name"]), context.output("quality.csv"))
    own_factors = settings.maxima.sliding_factors
    context.facts.update(
        crs=crs,
        flags=["gridded_only"],
        season=settings.period.season,
        left_out=[],
        # These weight the years of the atlas's baseline climate.
        gauge_years=gridded.facts["cells_by_year"],
        sliding_factors={
            duration_label(each): sliding_factor(each, DAY_MIN, own_factors)
            for each in DAILY_DURATIONS_MIN
        },
    )
    if paths := context.inputs.get("temperature"):
        context.facts["temperature"] = asdict(read_temperature(paths))


def _save(gridded: Gridded, context: Context) -> None:
    save_table(gridded.table, context.output("work/gridded"))
    context.facts["gridded"] = gridded.facts


def read_gridded(
    settings: Settings,
    inputs: Mapping[str, list[Path]],
    gauges_m: np.ndarray | None = None,
    crs: str | None = None,
    map_jobs: JobMap = in_turn,
) -> tuple[Gridded, str]:
    """Also gives the CRS: that of the gauges, or without them one that suits the grid."""
    record, sources = read_record(inputs["gridded"], settings.reading.gridded, map_jobs)
    name, whole = record.headers[0].name, record.cells()
    if gauges_m is not None and crs:
        region: Bounds | None = _gauged_region(settings, inputs, gauges_m, crs)
    else:
        region = _stated_region(settings, inputs)
    cells = whole.covering(region) if region else whole
    if cells is None:
        raise InputError(_why_apart(whole, region, gauges_m, crs), name)
    if crs is None:
        lon, lat = cells.thinned().centres(LONLAT).reshape(2, -1)
        west, south, east, north = _box(lon, lat)
        if max(east - west, north - south) > _WIDEST_DEGREES:
            raise InputError(
                f"spans {east - west:.0f}° by {north - south:.0f}°, which is too wide for one map; "
                "give inputs.boundary, or grid.crs and grid.bounds",
                name,
            )
        crs = grid_crs(settings.grid.crs, lon, lat)
    gridded = summarise(
        record, sources, cells, crs, settings, map_jobs, with_gauges=gauges_m is not None
    )
    if gauges_m is not None and not CellMaps(gridded.table).covers(gauges_m, widths=3).any():
        raise InputError(_why_apart(whole, region, gauges_m, crs), name)
    log.info("  the rainfall grid has %s", gridded.facts["description"])
    if not record.units:
        log.warning("%s states no unit, and is read as mm a step; see reading.gridded.units", name)
    if missing := gridded.facts["missing_steps"]:
        log.warning(
            "the rainfall grid lacks %d of its %s steps; they count as gaps, not as dry",
            *(missing, duration_label(record.step_min)),
        )
    return gridded, crs


def _gauged_region(
    settings: Settings, inputs: Mapping[str, list[Path]], gauges_m: np.ndarray, crs: str
) -> Bounds:
    """The atlas and the gauges, to whole degrees so that a new gauge seldom changes it."""
    if given := extent.given_grid(settings.grid, crs, gauges_m):
        atlas_m = given.bounds_m
    elif paths := inputs.get("boundary"):
        atlas_m = shapely.total_bounds(extent.read_boundary(paths, settings, gauges_m, crs))
    else:
        limit_m = 1000 * (settings.grid.max_gauge_distance_km or 0)
        atlas_m = extent.around(gauges_m, limit_m or _REACH_M)
    both_m = extent.around(np.vstack([gauges_m, np.reshape(atlas_m, (2, 2))]), 0)
    west, south, east, north = transform_bounds(both_m, crs, LONLAT)
    return math.floor(west), math.floor(south), math.ceil(east), math.ceil(north)


def _stated_region(settings: Settings, inputs: Mapping[str, list[Path]]) -> Bounds | None:
    """By the grid's settings, the boundary or the elevation data, whichever is given first."""
    grid, reading = settings.grid, settings.reading
    if grid.like:
        cells = read_cells(grid.like, grid.crs)
        return transform_bounds(cells.bounds_m, cells.crs, LONLAT)
    if grid.bounds:
        if not grid.crs:
            raise InputError("grid.bounds needs grid.crs, as there are no gauges to choose one by")
        west, south, east, north = grid.bounds
        return transform_bounds((west, south, east, north), parse_crs(grid.crs), LONLAT)
    if paths := inputs.get("boundary"):
        layers = read_layers(paths, layer=reading.boundary.layer, assumed_crs=reading.boundary.crs)
        corners = []
        for layer in layers.values():
            along, up = shapely.get_coordinates(layer.geometry).T
            corners.append(transform(along, up, layer.crs.to_wkt(), LONLAT))
        return _box(*np.hstack(corners))
    if paths := inputs.get("elevation"):
        files = describe_rasters(paths, reading.elevation.crs)
        boxes = np.array([transform_bounds(file.bounds, file.crs, LONLAT) for file in files])
        return _box(np.linspace(boxes[:, 0], boxes[:, 2]).ravel(), boxes[:, 1::2])
    return None


def _box(lon: np.ndarray, lat: np.ndarray) -> Bounds:
    """The narrowest box round some places. Across the antimeridian, east is above 180."""
    lon = np.unique((lon[np.isfinite(lon)] + 180) % 360 - 180)
    if not len(lon):
        raise InputError("the rainfall grid is nowhere on Earth; check reading.gridded.crs")
    gaps = np.diff(lon, prepend=lon[-1] - 360)
    west = float(lon[gaps.argmax()])
    return west, float(np.nanmin(lat)), west + 360 - float(gaps.max()), float(np.nanmax(lat))


def _why_apart(
    whole: Cells, region: Bounds | None, gauges_m: np.ndarray | None, crs: str | None
) -> str:
    lon, lat = whole.thinned().centres(LONLAT)
    box = _box(lon, lat)
    if gauges_m is not None and crs:
        cause = extent.likely_cause(gauges_m, crs, [(box, LONLAT)])
        return f"no gauge lies on a cell that has rain: {cause}"
    spans = "longitude {0:.2f} to {2:.2f}, latitude {1:.2f} to {3:.2f}".format
    return f"spans {spans(*box)}, and misses the atlas, at {spans(*region or box)}"
