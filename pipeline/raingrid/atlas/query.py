"""A query: where, how long, how rare, in which climate and in which units."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from raingrid.atlas.climates import WarmingRates
from raingrid.atlas.finished_build import FinishedBuild
from raingrid.atlas.interpolation import Patches
from raingrid.atlas.places import Columns, Pair, Sites, site_table
from raingrid.atlas.scaled_model import ScaledModel
from raingrid.errors import InputError
from raingrid.hydrology.frequency import Aeps, Frequency, Years

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    Polygons: TypeAlias = str | os.PathLike[str] | gpd.GeoDataFrame

RainSeries: TypeAlias = "str | os.PathLike[str] | pd.Series"
Units = Literal["mm", "in"]

# The folder of one gauge or table answers for places this near, with the site's own depths.
SITE_REACH_M = 5000
_CATCHMENT_OPTIONS = ("catchment_id", "mean", "areal_reduction", "id_column", "layer")


@dataclass(frozen=True)
class Query:
    """The keywords that the methods of ``Atlas`` share. Its docstrings say what each means."""

    at: Pair | None = None
    lonlat: Pair | None = None
    sites: Sites | None = None
    crs: str | None = None

    catchments: Polygons | None = None
    catchment_id: str | None = None
    mean: str | None = None
    areal_reduction: str | os.PathLike[str] | None = None
    id_column: str | None = None
    layer: str | None = None

    durations: Sequence[str] | None = None
    return_periods: Years = None
    recurrence_intervals: Years = None
    aeps: Aeps = None

    climate: float | str = 1
    warming: float | None = None
    scenario: str | None = None
    year: int | None = None
    warming_rates: WarmingRates | None = None

    units: Units | None = None

    @classmethod
    def of(cls, arguments: Mapping[str, Any], **others: Any) -> Query:
        """From those of a function's arguments, its ``locals()``, that are fields of a query."""
        names = {field.name for field in fields(cls)}
        return cls(**{name: arguments[name] for name in names & arguments.keys()} | others)

    def __post_init__(self) -> None:
        if self.catchments is None:
            for name in _CATCHMENT_OPTIONS:
                if getattr(self, name) is not None:
                    raise InputError(f"--{name.replace('_', '-')} needs --catchments")

    @property
    def has_frequency(self) -> bool:
        kinds = self.return_periods, self.recurrence_intervals, self.aeps
        return any(kind is not None for kind in kinds)

    def check_place(self, build: FinishedBuild, *offered: str) -> None:
        """Require exactly one of the ways to give a place, or at most one on a site's folder."""
        given = sum(getattr(self, name) is not None for name in offered)
        if given > 1 or (given == 0 and "site" not in build.manifest):
            *first, last = (f"--{name}" for name in offered)
            raise InputError(f"say where, with exactly one of {', '.join(first)} and {last}")

    def locate(self, build: FinishedBuild) -> tuple[Columns, Patches]:
        """The places, and the cells that give their values."""
        site = build.manifest.get("site")
        if site is None:
            return build.locate(self.at, self.lonlat, self.sites, self.crs)
        own, patches = build.locate((site["easting"], site["northing"]), None, None, None)
        if all(each is None for each in (self.at, self.lonlat, self.sites, self.crs)):
            named = {"site_id": site["name"], "lon": site["lon"], "lat": site["lat"]}
            return {name: np.array([value]) for name, value in named.items()} | own, patches
        places = site_table(build.parameters.grid.crs, self.at, self.lonlat, self.sites, self.crs)
        distance_m = np.hypot(*(places[axis] - own[axis] for axis in ("easting", "northing")))
        check_near_site(site, distance_m, places.get("site_id"))
        return places, patches.of([0] * len(distance_m))

    def table(self, build: FinishedBuild) -> tuple[list[float], list[Frequency]]:
        """The durations in minutes and the frequencies, checked and in order."""
        frequencies = self.return_periods, self.recurrence_intervals, self.aeps
        return build.table(self.durations, *frequencies)

    def model(self, build: FinishedBuild) -> ScaledModel:
        """The build's model in this climate."""
        warming = self.warming, self.scenario, self.year, self.warming_rates
        return build.model_for(self.climate, *warming)

    def units_in(self, build: FinishedBuild) -> Units:
        """The units that were asked for, or else the build's."""
        units = self.units or build.manifest["settings"]["outputs"].get("units", "mm")
        if units not in ("mm", "in"):
            raise InputError(f"the units are mm or in, not {units!r}")
        return units


def check_near_site(
    site: Mapping[str, Any], distance_m: np.ndarray, names: np.ndarray | None = None
) -> None:
    """Refuse places that a site's folder says nothing about. ``site`` is from its manifest."""
    far = np.flatnonzero(~(distance_m <= SITE_REACH_M))
    if len(far):
        place = "this place" if names is None else str(names[far[0]])
        km = distance_m[far[0]] / 1000
        raise InputError(
            f"this folder holds depths for one site, {site['name']} at {site['lon']:g} "
            f"{site['lat']:g}, and {place} is {f'{km:,.1f} km' if np.isfinite(km) else 'far'} from "
            f"it; leave the place out, or give one within {SITE_REACH_M / 1000:g} km"
        )
