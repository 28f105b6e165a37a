"""Depths and rarity at sites."""

import logging
import math
import os
from collections.abc import Sequence
from functools import partial

import numpy as np

from raingrid.atlas.finished_build import FinishedBuild
from raingrid.atlas.interpolation import Patches
from raingrid.atlas.places import Columns
from raingrid.atlas.query import SITE_REACH_M, Query
from raingrid.atlas.rarity import Rarity, rarity_columns
from raingrid.atlas.results import finished
from raingrid.errors import InputError
from raingrid.hydrology.durations import HOUR_MIN, duration_label
from raingrid.hydrology.frequency import Frequency
from raingrid.methods.model import DepthModel

log = logging.getLogger(__name__)


def point_depths(build: FinishedBuild, query: Query) -> Columns:
    """The result of ``Atlas.point``."""
    model, table = query.model(build), query.table(build)
    depths = _depth_columns(model, *query.locate(build), *table)
    return finished(depths, model.climate, query.units_in(build), by_aep=query.aeps is not None)


def depths_against(build: FinishedBuild, query: Query, path: str | os.PathLike[str]) -> Columns:
    """``point_depths``, with a published table's depth and the ratio of the atlas to it.

    Each is read at the same annual return period, so a partial-duration table is converted.
    """
    from raingrid.methods.table.model import TableModel  # these are slow to import
    from raingrid.readers.depth_table import read_depth_table
    from raingrid.spatial.crs import LONLAT, transform

    places, patches = query.locate(build)
    if len(patches.weights) > 1:
        raise InputError("a table is for one place, so --against takes one site")
    grid_crs = build.parameters.grid.crs
    lon, lat = np.ravel(transform(places["easting"], places["northing"], grid_crs, LONLAT))
    published = read_depth_table(path, lonlat=(lon, lat))
    if published.lonlat:
        own_m = np.ravel(transform(*published.lonlat, LONLAT, grid_crs))
        distance_m = math.dist(own_m, np.ravel([places["easting"], places["northing"]]))
        if not distance_m <= SITE_REACH_M:
            log.warning("the table is for a place %.0f km from this one", distance_m / 1000)
    table, model = TableModel.of(published), query.model(build)
    durations_min, frequencies = query.table(build)
    # Either may lack some of the other's values; what is not asked for is what both have.
    commonest = model.return_period_range[0]
    if query.durations is None:
        shared_min = [each for each in published.durations_min if model.covers(each, commonest)]
        durations_min = shared_min or durations_min
    if not query.has_frequency:
        shared = [
            f for f in published.frequencies if model.covers(durations_min[0], f.return_period)
        ]
        frequencies = shared or frequencies
    depths = _depth_columns(model, places, patches, durations_min, frequencies)
    table_mm = np.array([table.at(m, f.return_period) for m in durations_min for f in frequencies])
    if np.isnan(table_mm).any():
        log.warning("the table is not extrapolated, so it has no depth beyond its own range")
    depths |= {"table_mm": table_mm, "ratio": depths["depth_mm"] / table_mm}
    if (np.abs(np.log(depths["ratio"])) > math.log(4)).any():
        log.warning("the two differ over fourfold: check that the table is in %s", published.units)
    return finished(depths, model.climate, query.units_in(build), by_aep=query.aeps is not None)


def _depth_columns(
    model: DepthModel,
    sites: Columns,
    patches: Patches,
    durations_min: Sequence[float],
    frequencies: Sequence[Frequency],
) -> Columns:
    """One row a site, duration and frequency, in that order."""
    table = [(minutes, frequency) for minutes in durations_min for frequency in frequencies]
    depth_mm, relative_error, limit_factor = (
        np.transpose([patches.value_of(quantity, m, f.return_period) for m, f in table])
        for quantity in (model.depth_mm, model.relative_error, model.limit_factor)
    )
    by_place = {minutes: place_flags(model, patches, minutes) for minutes in durations_min}
    flags = [_joined(model.flags(m, f.return_period), by_place[m]) for m, f in table]
    columns = {
        **{name: values[:, np.newaxis] for name, values in sites.items()},
        "duration": [duration_label(minutes) for minutes, _ in table],
        "return_period": [frequency.return_period for _, frequency in table],
        "recurrence_interval": [frequency.recurrence_interval for _, frequency in table],
        "depth_mm": depth_mm,
        "intensity_mm_h": depth_mm * HOUR_MIN / np.array([minutes for minutes, _ in table]),
        "standard_error_mm": depth_mm * relative_error,
        "lower_mm": depth_mm / limit_factor,
        "upper_mm": depth_mm * limit_factor,
        "flags": np.array(flags, dtype=object).T,
    }
    return {name: np.broadcast_to(each, depth_mm.shape).flatten() for name, each in columns.items()}


def point_rarity(
    model: DepthModel, patches: Patches, duration_min: float, sliding_mm: float | np.ndarray
) -> Columns:
    """Return periods and flags, one row a site."""
    curve = partial(patches.value_of, model.depth_mm, duration_min)
    limit_factor = partial(patches.value_of, model.limit_factor, duration_min)
    depth_mm = np.broadcast_to(sliding_mm, len(patches.weights))
    best = Rarity.by(model, curve, depth_mm)
    both = best.flags(model, duration_min), place_flags(model, patches, duration_min)
    flags = [";".join([*shared, *own]) for shared, own in zip(*both, strict=True)]
    return rarity_columns(model, best, curve, limit_factor, depth_mm) | {"flags": np.array(flags)}


def place_flags(model: DepthModel, patches: Patches, duration_min: float) -> list[tuple[str, ...]]:
    """Each site's flags that do not depend on the return period."""
    raised = {
        flag: patches.any_at_sites(holds)
        for flag, holds in model.place_flags(patches.fields, duration_min).items()
    }
    return [
        tuple(flag for flag in raised if raised[flag][site]) if has_value else ("no_value",)
        for site, has_value in enumerate(patches.has_value)
    ]


def _joined(shared: list[str], by_site: Sequence[tuple[str, ...]]) -> list[str]:
    texts = {own: ";".join([*shared, *own]) for own in set(by_site)}
    texts[("no_value",)] = "no_value"
    return [texts[own] for own in by_site]
