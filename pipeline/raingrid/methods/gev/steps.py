"""The steps of the GEV method, from annual maxima to its layers."""

import logging
import math
from dataclasses import asdict, replace
from functools import partial

import numpy as np
import pandas as pd

from raingrid.errors import InputError
from raingrid.hydrology.durations import DAY_MIN, duration_label
from raingrid.methods.curves.bands import bands_of
from raingrid.methods.curves.model import Curves
from raingrid.methods.fitting import Map, StepInput, StepResult, listing, station_listing
from raingrid.methods.gev.maps import GevMaps
from raingrid.methods.gev.model import GevModel
from raingrid.methods.gev.settings import Gev
from raingrid.methods.mapping import pooled_saar
from raingrid.methods.mapping.pooled_surface import SurfaceOptions
from raingrid.methods.mapping.series import MaximaSeries, effective_years, medians
from raingrid.methods.mapping.statistics import (
    checked_series,
    common_durations_min,
    map_statistics,
    reachable,
)
from raingrid.methods.mapping.surface import FEWEST_GAUGES, Places
from raingrid.methods.subdaily.maps import SubdailyMaps

log = logging.getLogger(__name__)

_SAAR_OPTIONS = SurfaceOptions(regional_from_m=0)
# A rain shadow can halve the annual rainfall. Given that, maxima stray far less.
_OPTIONS = replace(_SAAR_OPTIONS, least_outlier=math.log(1.4))
_SHORTEST_MIN, _LONGEST_MIN = 5, 25 * DAY_MIN


def map_annual_rainfall(given: StepInput) -> StepResult:
    return pooled_saar.map_annual_rainfall(given, _SAAR_OPTIONS)


def map_curves(given: StepInput) -> StepResult:
    settings, maxima = given.settings, given.tables["maxima"]
    if settings.subdaily.source == "table":
        raise InputError('subdaily.source = "table" is for fsu and pooled; leave it out for gev')
    if settings.kriging.engine != "native" or settings.kriging.variograms:
        log.warning("the gev method does not use kriging.engine or kriging.variograms")
    terrain, min_years = pooled_saar.terrain_of(given), settings.table(Gev).min_years
    gauges = reachable(given.tables["saar"], terrain)
    durations_min = _mapped_durations_min(maxima, min_years)
    series = checked_series(maxima, gauges.index, durations_min, min_years, "gev.min_years")
    statistics, left_out, used = map_statistics(
        gauges, series, terrain, min_years, settings.kriging.neighbours, _OPTIONS
    )
    maps = GevMaps.fit(statistics, left_out, series.durations_min)
    curves, bands, subdaily = maps.curves, bands_of(maps.curves), None
    listings = {"stations": station_listing(_own_fits(gauges, series, maps)[used])}
    facts: dict[str, object] = {"surfaces": statistics.describe()}
    if curves.index_min == DAY_MIN:
        mapped = maps.at(gauges.assign(saar_mm=gauges["mapped_saar_mm"]))
        gauges = gauges.assign(rmed_mm=mapped["rmed"], daily_scale=mapped["daily_scale"])
        subdaily = SubdailyMaps.fit(given, gauges)
        curves, bands = _joined(subdaily.curves, curves), bands | subdaily.bands
        facts["subdaily"] = subdaily.describe()
        if len(subdaily.recording):
            listings["subdaily"] = listing(subdaily.recording, 3)
    if durations_min[-1] < curves.knots_min[-1]:
        log.warning(
            "most gauges have no maxima above %s: depths for longer durations are extrapolated",
            duration_label(durations_min[-1]),
        )
    model = GevModel(
        **asdict(curves),
        longest_fitted_min=durations_min[-1],
        effective_years=effective_years(gauges[used], maxima, curves.index_min),
    )
    layers = Map(
        partial(_layers, maps, subdaily, list(bands)), pooled_saar.mapped_covariates(given), bands
    )
    return StepResult([layers], listings=listings, facts={**facts, "model": model.describe()})


def _mapped_durations_min(maxima: pd.DataFrame, min_years: int) -> list[float]:
    """From 1 day up. A network without 1-day maxima has the durations that most gauges share."""
    maxima = maxima[maxima["duration_min"].between(_SHORTEST_MIN, _LONGEST_MIN)]
    years = maxima.groupby(["duration_min", "station_id"], observed=True).size()
    gauges = (years >= min_years).groupby("duration_min").sum()
    if gauges.empty or gauges.get(DAY_MIN, 0) >= FEWEST_GAUGES:
        return common_durations_min(maxima, DAY_MIN, _LONGEST_MIN)
    first_min = gauges.index[gauges >= gauges.max() / 2][0]
    return common_durations_min(maxima, first_min, _LONGEST_MIN)


def _joined(short: Curves, long: Curves) -> Curves:
    return Curves(
        long.index_min,
        [*short.knots_min[:-1], *long.knots_min],
        [*short.anchors_min, *long.anchors_min],
        [*short.shapes, *long.shapes],
    )


def _own_fits(gauges: pd.DataFrame, series: MaximaSeries, maps: GevMaps) -> pd.DataFrame:
    """Each gauge's own curve at the index duration, to compare with the maps."""
    logs = series.log_depths[:, :, 0]
    known = pd.DataFrame(np.where(np.isfinite(logs), logs, np.nan), gauges.index)
    scale = known.sub(known.mean(axis=1), axis=0).abs().mean(axis=1)
    return gauges[["name", "easting", "northing"]].assign(
        years=(~np.isnan(logs)).sum(axis=1),
        saar_mm=gauges["saar_mm"].fillna(gauges["mapped_saar_mm"]),
        rmed_mm=np.exp(medians(logs)[:, 0]),
        dispersion=maps.dispersions(scale.to_numpy()[:, None])[:, 0],
    )


def _layers(
    maps: GevMaps, subdaily: SubdailyMaps | None, names: list[str], places: Places
) -> np.ndarray:
    found = maps.at(places)
    if subdaily:
        found |= subdaily.at({**places, **found, "rmed_mm": found["rmed"]})
    return np.array([found[name] for name in names])
