"""The places of a query, and why a place has no value."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from raingrid.errors import InputError
from raingrid.spatial.grid import Grid

if TYPE_CHECKING:
    import pandas as pd

Pair = tuple[float, float]
Sites: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
# A table without pandas, whose import would double the time to answer for one site.
Columns = dict[str, np.ndarray]


def site_table(
    grid_crs: str,
    at: Pair | None,
    lonlat: Pair | None,
    sites: "Sites | None",
    crs: str | None = None,
) -> Columns:
    """``easting`` and ``northing`` in the grid's CRS, after ``site_id`` for a table of sites.

    ``crs`` is that of ``at`` and of the table's eastings and northings, if it is not the grid's.
    """
    if sum(place is not None for place in (at, lonlat, sites)) != 1:
        raise InputError("say where, with exactly one of --at, --lonlat and --sites")
    if crs is not None:
        if lonlat is not None:
            raise InputError(
                "--lonlat is always in WGS 84; give other positions with --at and --crs"
            )
        from raingrid.spatial.crs import parse_crs

        crs = parse_crs(crs)
    if isinstance(sites, str | os.PathLike):
        from raingrid.readers.sites import read_sites

        sites = read_sites(Path(sites), crs or grid_crs)
    if sites is not None:
        return _from_frame(sites, grid_crs, crs)
    first, second = _numbers(at if lonlat is None else lonlat)
    if lonlat is not None and (abs(first) > 360 or abs(second) > 90):
        raise InputError(
            f"{first:g} {second:g} is not a longitude and a latitude, in that order; "
            "--at takes an easting and a northing"
        )
    if lonlat is not None or crs is not None:
        first, second = map(float, _projected(first, second, grid_crs, crs))
    return {"easting": np.array([first]), "northing": np.array([second])}


def why_no_value(
    grid: Grid, settings: Mapping[str, Any], at: Pair | None, lonlat: Pair | None, crs: str | None
) -> str:
    """The message for one place that has no value. ``crs`` is that of ``at``, if not the grid's."""
    first, second = _numbers(at if lonlat is None else lonlat)
    place = f"no value at {first:.10g} {second:.10g}" + (f" in {crs}" if crs else "")

    def on_grid(first: float, second: float, is_lonlat: bool) -> bool:
        easting, northing = first, second
        if is_lonlat or crs:
            given_crs = None if is_lonlat else crs
            easting, northing = map(float, _projected(first, second, grid.crs, given_crs))
        west, south, east, north = grid.bounds_m
        return bool(west <= easting <= east and south <= northing <= north)

    if on_grid(first, second, lonlat is not None):
        causes = []
        if settings["inputs"]["boundary"]:
            causes.append("outside the boundary")
        elif settings["inputs"]["elevation"]:
            causes.append("off the land")
        if limit_km := settings["grid"]["max_gauge_distance_km"]:
            causes.append(f"more than {limit_km:g} km from a gauge")
        return f"{place}: it is {' or '.join(causes) or 'too far from the gauges'}"
    swapped = "the two numbers are swapped (the easting or longitude comes first)"
    mistakes = {swapped: on_grid(second, first, lonlat is not None)}
    if lonlat is None:
        mistakes["they are degrees, which --lonlat takes"] = on_grid(first, second, True)
        mistakes["they are km, not metres"] = on_grid(first * 1000, second * 1000, False)
    else:
        mistakes["the longitude lacks its minus sign"] = on_grid(-first, second, True)
    hint = next((f"; perhaps {mistake}" for mistake, fits in mistakes.items() if fits), "")
    extent = "eastings {0:.0f} to {2:.0f} and northings {1:.0f} to {3:.0f}".format(*grid.bounds_m)
    return f"{place}: it is off the grid, which covers {extent} in {grid.crs}{hint}"


def _numbers(pair: Any) -> Pair:
    try:
        first, second = map(float, pair)
    except (TypeError, ValueError):
        first = second = np.nan
    if not np.isfinite([first, second]).all():
        raise InputError(f"a place is two numbers, not {pair!r}")
    return first, second


def _projected(
    first: Any, second: Any, grid_crs: str, crs: str | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Into the grid's CRS from another, or else from longitude and latitude."""
    from raingrid.spatial.crs import LONLAT, transform  # pyproj is slow to import

    return transform(first, second, crs or LONLAT, grid_crs)


def _from_frame(sites: "pd.DataFrame", grid_crs: str, crs: str | None) -> Columns:
    if sites.empty:
        raise InputError("the table of sites has no rows")
    if {"easting", "northing"} <= set(sites):
        easting, northing = sites[["easting", "northing"]].to_numpy(float).T
        if crs is not None:
            easting, northing = _projected(easting, northing, grid_crs, crs)
    elif {"lon", "lat"} <= set(sites):
        easting, northing = _projected(sites["lon"], sites["lat"], grid_crs)
    else:
        raise InputError("a table of sites needs columns easting and northing, or lon and lat")
    site_ids = np.asarray(sites.get("site_id", sites.index))
    return {"site_id": site_ids, "easting": easting, "northing": northing}
