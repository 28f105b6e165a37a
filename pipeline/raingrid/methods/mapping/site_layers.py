"""Layers that any method adds to its own: extrapolation, clipped parameters and rainless years."""

import logging
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from raingrid.hydrology.durations import DAY_MIN
from raingrid.methods.curves.tails import DISPERSION_RANGE
from raingrid.methods.fitting import Map, StepInput
from raingrid.methods.mapping.covariates import log_depth
from raingrid.methods.mapping.surface import Places, positions_m
from raingrid.methods.model import CLIPPED, OUTSIDE_RANGE, WET_SHARE
from raingrid.spatial.kriging import Field, kriged
from raingrid.spatial.variogram import Variogram
from raingrid.storage.rasters import Band

log = logging.getLogger(__name__)

BANDS = {
    OUTSIDE_RANGE: Band("1 where height or annual rainfall is outside the gauges' range", "1"),
    CLIPPED: Band("Where a parameter was clipped: 1 sub-daily only, 2 at any duration", "1"),
    WET_SHARE: Band("Share of years with any rain; the other parameters are of those years", "1"),
}

# The standard error of a log depth for each metre of height, and for each unit of log annual
# rainfall, beyond the gauges' range. Daily maxima commonly rise by 0 to 60% in a kilometre.
_ERROR_PER_UNIT = {"dem_m": 0.35 / 1000, "saar_mm": 0.5}
_FLAGGED_ERROR = 0.1  # about 290 m of height, or 22% of annual rainfall
_CLIPPED_ERROR = 0.25  # of a dispersion that is at its bound

_LEAST_WET_SHARE = 0.05
_WET_SHARE_RANGE_M, _WET_SHARE_NEIGHBOURS = 100_000, 16


def without_rainless_years(given: StepInput) -> StepInput:
    """For a fit in logarithms. The layer ``wet_share`` then allows for the years taken out."""
    maxima = given.tables["maxima"]
    is_zero = maxima["sliding_mm"] <= 0
    return given.with_table("maxima", maxima[~is_zero]) if is_zero.any() else given


@dataclass(frozen=True)
class GaugedRange:
    """The lowest and highest of ``dem_m`` and of log ``saar_mm``, where those are mapped."""

    bounds: dict[str, tuple[float, float]]

    @classmethod
    def of(cls, gauges: pd.DataFrame, layers: Collection[str]) -> Self:
        columns = {}
        if "elevation" in layers:
            columns["dem_m"] = gauges["dem_m"].to_numpy(float)
        if "saar" in layers:
            columns["saar_mm"] = log_depth(gauges[["saar_mm", "mapped_saar_mm"]])
        known = {name: own[np.isfinite(own)] for name, own in columns.items()}
        return cls({name: (own.min(), own.max()) for name, own in known.items() if len(own)})

    def error(self, places: Places) -> np.ndarray:
        """The standard error that extrapolation adds to a log depth: 0 within the range."""
        variance = np.zeros(len(places["easting"]))
        for name, bounds in self.bounds.items():
            values = log_depth(places[name]) if name == "saar_mm" else np.asarray(places[name])
            variance += (_ERROR_PER_UNIT[name] * np.nan_to_num(values - values.clip(*bounds))) ** 2
        return np.sqrt(variance)


def with_site_layers(
    own: Map, given: StepInput, gauges: pd.DataFrame, allows_for_rainless: bool = True
) -> Map:
    """A method's last map with those of ``BANDS`` that apply, and its errors widened to match.

    ``gauges`` are those behind the map, and ``given`` still has their rainless years.
    """
    gauged = GaugedRange.of(gauges, given.layers)
    wet_share = _wet_share(given) if allows_for_rainless else None
    has_dispersions = any(name.startswith("dispersion") for name in own.bands)
    applies = {OUTSIDE_RANGE: gauged.bounds, CLIPPED: has_dispersions, WET_SHARE: wet_share}
    bands = {**own.bands, **{name: band for name, band in BANDS.items() if applies[name]}}
    covariates = list(dict.fromkeys([*own.covariates, *gauged.bounds]))
    return Map(partial(_layers, own, gauged, wet_share, list(bands)), covariates, bands)


def site_layers_of(fitted: Map) -> list[str]:
    """For ``DepthModel.site_layers``."""
    return [name for name in BANDS if name in fitted.bands]


def _layers(
    own: Map, gauged: GaugedRange, wet_share: Field | None, names: list[str], places: Places
) -> np.ndarray:
    found = dict(zip(own.bands, own.function(places), strict=True))
    error = gauged.error(places)
    found[OUTSIDE_RANGE] = error > _FLAGGED_ERROR
    found.setdefault(CLIPPED, np.zeros(len(error)))
    for name in own.bands:
        if name.startswith(("rmed", "median")) and name.endswith("_error"):
            found[name] = np.hypot(found[name], error)
        elif name.startswith("dispersion") and not name.endswith("_error"):
            is_clipped = (found[name] <= DISPERSION_RANGE[0]) | (found[name] >= DISPERSION_RANGE[1])
            found[CLIPPED] = np.maximum(found[CLIPPED], is_clipped * (1 + name.endswith("d")))
            found[f"{name}_error"] = np.hypot(found[f"{name}_error"], _CLIPPED_ERROR * is_clipped)
    if wet_share:
        (shares,), _ = kriged([wet_share], positions_m(places), _WET_SHARE_NEIGHBOURS)
        found[WET_SHARE] = shares.clip(_LEAST_WET_SHARE, 1)
    return np.array([found[name] for name in names])


def _wet_share(given: StepInput) -> Field | None:
    """Each gauge's share of years with any rain, or None if no year is rainless."""
    maxima = given.tables["maxima"]
    if maxima["sliding_mm"].min() > 0:
        return None
    # A long window that starts in a rainless season can end after it, so 1 day decides.
    maxima = maxima[maxima["duration_min"] <= max(DAY_MIN, maxima["duration_min"].min())]
    is_wet = maxima.groupby(["station_id", "year"], observed=True)["sliding_mm"].max() > 0
    if is_wet.all():
        return None
    log.warning(
        "%d of %d gauge-years are rainless. They count as zeros: the parameters describe the other "
        "years, and parameters/wet_share.tif their share",
        *((~is_wet).sum(), len(is_wet)),
    )
    by_gauge = is_wet.groupby("station_id", observed=True)
    shares, binomial = by_gauge.mean(), is_wet.var(ddof=0) / by_gauge.size().to_numpy()
    # The shares vary in space by as much as their binomial errors do not explain.
    sill = max(shares.var(ddof=0) - binomial.mean(), binomial.mean() / 10)
    points_m = positions_m(given.tables["stations"].loc[shares.index])
    variogram = Variogram("exponential", 0, sill, _WET_SHARE_RANGE_M)
    return Field(points_m, shares.to_numpy(float), variogram, binomial)
