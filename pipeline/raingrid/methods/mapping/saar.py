"""Standard-period average annual rainfall (SAAR), at gauges and mapped (Fitzgerald, 4.2.3)."""

import logging
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from raingrid.config.mapping import Saar
from raingrid.config.settings import Period, Settings
from raingrid.errors import InputError
from raingrid.methods.fitting import Map, StepInput, StepResult, listing
from raingrid.methods.mapping.surface import (
    FEWEST_GAUGES,
    LOCATION,
    Places,
    Surface,
    described,
    fit_surface,
    positions_m,
    predict,
)
from raingrid.readers.coverage import (
    ANNUAL_RAINFALL,
    Coverage,
    check_annual_rainfall,
    read_coverage,
)
from raingrid.storage.rasters import Band

log = logging.getLogger(__name__)

_NEIGHBOURS = 24
_PASSES = 20
# A year's total is scaled up from its complete months if they usually hold this share of its rain.
_LEAST_SHARE = 0.75

SAAR_BAND = Band("Standard-period average annual rainfall (SAAR)", "mm")
SAAR_ERROR_BAND = Band("Kriging standard error of SAAR, as a share of it", "1")
_PLAUSIBLE_MEDIAN_MM = (10, 13000)


def gauge_saar_mm(
    stations: pd.DataFrame, totals: pd.DataFrame, saar: Saar, period: Period
) -> pd.Series:
    """Each gauge's SAAR: the station table's if it has one, else from its monthly totals."""
    given_mm = stations["saar_mm"].astype(float)
    in_period = totals["year"].between(period.first_year or 0, period.last_year or 9999)
    in_use = in_period | totals["year"].between(saar.first_year, saar.last_year)
    annual_mm = _annual_totals_mm(totals[in_use & totals["station_id"].isin(stations.index)])
    annual_mm = annual_mm[(annual_mm.count(axis=1) >= saar.min_years) & (annual_mm.sum(axis=1) > 0)]
    annual_mm = annual_mm.dropna(axis=1, how="all")
    if annual_mm.empty or given_mm.notna().all():
        return given_mm
    points_m = stations.loc[annual_mm.index, list(LOCATION)].to_numpy(float)
    completed_mm = _completed(annual_mm.to_numpy(), points_m)
    means_mm = completed_mm[:, _standard_years(annual_mm.columns.to_numpy(), saar)].mean(axis=1)
    return given_mm.fillna(pd.Series(means_mm, annual_mm.index))


def map_saar(
    stations: pd.DataFrame, totals: pd.DataFrame, settings: Settings
) -> tuple[Surface | None, pd.DataFrame]:
    """SAAR on location and on ``dem_m``, if that is a column. None if too few gauges have SAAR.

    Also returns the stations with their own ``saar_mm`` and the ``mapped_saar_mm`` at each.
    """
    saar_mm = gauge_saar_mm(stations, totals, settings.saar, settings.period)
    if not enough_saar(saar_mm, settings.saar):
        return None, stations.assign(saar_mm=np.nan, mapped_saar_mm=np.nan)
    gauges = stations.assign(saar_mm=saar_mm)
    covariates = [name for name in ("dem_m", *LOCATION) if name in gauges]
    surface = fit_surface("saar", gauges, "saar_mm", covariates, settings.kriging, positive=True)
    return surface, gauges.assign(mapped_saar_mm=predict([surface], gauges, settings.kriging)[0])


def enough_saar(saar_mm: pd.Series, saar: Saar) -> bool:
    """Whether these gauges can make a map, with a warning if not."""
    if saar_mm.count() < FEWEST_GAUGES:
        log.warning(
            "no SAAR map: it needs annual rainfall at %d gauges, and %d have it; records of %d "
            "years, a saar_mm column in the station table or inputs.saar would give it",
            *(FEWEST_GAUGES, saar_mm.count(), saar.min_years),
        )
    return saar_mm.count() >= FEWEST_GAUGES


def _annual_totals_mm(totals: pd.DataFrame) -> pd.DataFrame:
    """Gauges down and calendar years across."""
    gauge, station_ids = pd.factorize(totals["station_id"], sort=True)
    year, years = pd.factorize(totals["year"], sort=True)
    monthly_mm = np.full((len(station_ids), len(years), 12), np.nan)
    monthly_mm[gauge, year, totals["month"].to_numpy(int) - 1] = totals["rain_mm"].to_numpy(float)
    present = ~np.isnan(monthly_mm)
    with np.errstate(invalid="ignore", divide="ignore"):
        usual_mm = np.nansum(monthly_mm, axis=1, keepdims=True) / present.sum(1, keepdims=True)
        share = (usual_mm * present).sum(axis=2) / usual_mm.sum(axis=2)
        annual_mm = np.where(share >= _LEAST_SHARE, np.nansum(monthly_mm, axis=2) / share, np.nan)
    return pd.DataFrame(annual_mm, station_ids, years)


def _completed(annual_mm: np.ndarray, points_m: np.ndarray) -> np.ndarray:
    """Fill a gauge's missing years with its own level times its neighbours' wetness that year.

    Levels and wetness are found in turn, which links gauges through the years that they share.
    """
    present = ~np.isnan(annual_mm)
    observed_mm = np.nan_to_num(annual_mm)
    weights = _neighbour_weights(points_m)
    # The whole network has a small weight, which fills a year that no neighbour recorded.
    network_weight = weights.data.min() / 100
    weight_sums = weights @ present + network_weight
    wetness = np.ones_like(observed_mm)
    for _ in range(_PASSES):
        level_mm = (observed_mm.sum(axis=1) / (wetness * present).sum(axis=1))[:, np.newaxis]
        relative = observed_mm / level_mm
        everywhere = relative.sum(axis=0) / present.sum(axis=0)
        wetness = (weights @ relative + network_weight * everywhere) / weight_sums
    level_mm = (observed_mm.sum(axis=1) / (wetness * present).sum(axis=1))[:, np.newaxis]
    return np.where(present, annual_mm, level_mm * wetness)


def _neighbour_weights(points_m: np.ndarray) -> csr_array:
    """A gauge counts among its own neighbours, and no weight is over twice another."""
    gauges = len(points_m)
    count = min(_NEIGHBOURS, gauges)
    distance_m, nearest = KDTree(points_m).query(points_m, list(range(1, count + 1)))
    weights = 1 / (distance_m + distance_m[:, -1:] + 1)
    starts = np.arange(gauges + 1) * count
    return csr_array((weights.ravel(), nearest.ravel(), starts), shape=(gauges, gauges))


def _standard_years(years: np.ndarray, saar: Saar) -> np.ndarray:
    standard = (years >= saar.first_year) & (years <= saar.last_year)
    if standard.sum() >= (saar.last_year - saar.first_year + 1) * 2 / 3:
        return standard
    log.warning(
        "the records cover %d years of SAAR's standard period, %d-%d, so SAAR is for %d-%d "
        "instead; saar.first_year and saar.last_year set the period",
        *(standard.sum(), saar.first_year, saar.last_year, years.min(), years.max()),
    )
    return np.ones_like(standard)


def map_annual_rainfall(given: StepInput) -> StepResult:
    if given.inputs.get("saar"):
        return saar_from_raster(given)
    surface, gauges = map_saar(
        given.stations_with_heights(), given.tables["totals"], given.settings
    )
    if surface is None:
        return saar_result(gauges)
    function = partial(predict, [surface], kriging=given.settings.kriging)
    saar_map = Map(function, surface.covariates, {"saar": SAAR_BAND})
    return saar_result(gauges, [saar_map], {"surfaces": described([surface])})


def saar_result(
    gauges: pd.DataFrame, maps: Sequence[Map] = (), facts: Mapping[str, Any] | None = None
) -> StepResult:
    """Gives the table ``saar``: the stations with their own ``saar_mm`` and ``mapped_saar_mm``.

    With no SAAR to be had, both are NaN and there is no map.
    """
    columns = ["name", "easting", "northing", "dem_m", "saar_mm", "mapped_saar_mm"]
    listed = listing(gauges.reindex(columns=columns), 1)
    return StepResult(maps, {"saar": gauges}, {"saar": listed}, facts or {})


def saar_from_raster(given: StepInput) -> StepResult:
    paths, gauges = given.inputs["saar"], given.stations_with_heights()
    coverage = read_coverage(paths, given.settings.reading.saar.crs, ANNUAL_RAINFALL)
    sample = partial(sampled, coverage, given.crs, given.cell_m)
    saar_mm = pd.Series(sample(gauges)[0], gauges.index)
    if saar_mm.isna().mean() > 0.5:
        raise InputError("the SAAR raster has no value at most of the gauges", paths[0])
    if not _PLAUSIBLE_MEDIAN_MM[0] <= saar_mm.median() <= _PLAUSIBLE_MEDIAN_MM[1]:
        cause = f"SAAR is typically {saar_mm.median():g} at the gauges; it must be in mm a year"
        raise InputError(cause, paths[0])
    settings, tables = given.settings, given.tables
    gauged_mm = gauge_saar_mm(gauges, tables["totals"], settings.saar, settings.period)
    check_annual_rainfall(paths[0].name, saar_mm, gauged_mm, tables["maxima"])
    if saar_mm.isna().any():
        log.warning(
            "%s has no value at %d gauges, which are left out of the RMED map (see saar.csv); "
            "cells that it does not cover get no depths",
            *(paths[0].name, saar_mm.isna().sum()),
        )
    gauges = gauges.assign(saar_mm=saar_mm, mapped_saar_mm=saar_mm)
    return saar_result(gauges, [Map(sample, [], {"saar": SAAR_BAND})])


def sampled(coverage: Coverage, crs: str, cell_m: float, places: Places) -> np.ndarray:
    """A user's raster as a map of one band."""
    return coverage.near_points(positions_m(places), crs, cell_m)[np.newaxis]
