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
from raingrid.methods.gev.prior import LONGEST_MIN, NetworkPrior
from raingrid.methods.gev.settings import Gev
from raingrid.methods.mapping import pooled_saar, site_layers
from raingrid.methods.mapping.covariates import Surroundings
from raingrid.methods.mapping.pooled_surface import SurfaceOptions
from raingrid.methods.mapping.series import MaximaSeries, effective_years, medians
from raingrid.methods.mapping.statistics import (
    PART_BANDS,
    common_durations_min,
    map_statistics,
    reachable,
    usable_gauges,
)
from raingrid.methods.mapping.surface import FEWEST_GAUGES, Places
from raingrid.methods.model import CLIPPED, SHORT_RECORD_YEARS
from raingrid.methods.subdaily import flags as subdaily_flags
from raingrid.methods.subdaily.maps import SubdailyMaps

log = logging.getLogger(__name__)

_SAAR_OPTIONS = SurfaceOptions(regional_from_m=0, uses_prior=True, has_local_error=True)
# A rain shadow can halve the annual rainfall. Given that, maxima stray far less.
_OPTIONS = replace(_SAAR_OPTIONS, least_outlier=math.log(1.4))
_SHORTEST_MIN = 5


def map_annual_rainfall(given: StepInput) -> StepResult:
    return pooled_saar.map_annual_rainfall(given, _SAAR_OPTIONS)


def map_curves(all_years: StepInput) -> StepResult:
    """Every layer of a ``GevModel``. Fewer than five gauges are drawn towards the world prior."""
    given = site_layers.without_rainless_years(all_years)
    settings = given.settings
    if settings.subdaily.source == "table":
        raise InputError('subdaily.source = "table" is for fsu and pooled; leave it out for gev')
    if settings.kriging.engine != "native" or settings.kriging.variograms:
        log.warning("the gev method does not use kriging.engine or kriging.variograms")
    gauges = reachable(given.tables["saar"], "elevation" in given.layers)
    maps, series, used, longest_min = _fitted(given, gauges)
    curves, subdaily = maps.curves, None
    if curves.index_min > DAY_MIN and DAY_MIN in all_years.tables["maxima"]["duration_min"].array:
        raise InputError(
            f"too few gauges have {settings.table(Gev).min_years} years (gev.min_years) with a "
            "1-day maximum above zero; if period.months is a dry season, widen it"
        )
    bands = bands_of(curves) | {CLIPPED: site_layers.BANDS[CLIPPED]}
    bands |= {f"part_{name}": PART_BANDS[name] for name in maps.statistics.part_names}
    listings = {"stations": station_listing(_own_fits(gauges, series, maps)[used])}
    facts: dict[str, object] = {"surfaces": maps.statistics.describe()}
    if maps.statistics.rests_on_prior:
        facts["level"] = "prior"
    if curves.index_min == DAY_MIN:
        mapped = maps.at(gauges.assign(saar_mm=gauges["mapped_saar_mm"]))
        subdaily = SubdailyMaps.fit(given, gauges.assign(**_for_subdaily(mapped)))
        curves, bands = joined_curves(subdaily.curves, curves), bands | subdaily.bands
        facts["subdaily"] = subdaily.describe()
        if len(subdaily.recording):
            listings["subdaily"] = listing(subdaily.recording, 3)
    if longest_min < curves.knots_min[-1]:
        log.warning(
            "most gauges have no maxima above %s: depths for longer durations are extrapolated",
            duration_label(longest_min),
        )
    own = Map(
        partial(_layers, maps, subdaily, list(bands)), pooled_saar.mapped_covariates(given), bands
    )
    layers = site_layers.with_site_layers(own, all_years, gauges[used])
    years = all_years.tables["maxima"]["year"].nunique()
    model = GevModel(
        **asdict(curves),
        longest_fitted_min=longest_min,
        effective_years=effective_years(gauges[used], series.rows(used)),
        build_flags=["short_record"] * (years < SHORT_RECORD_YEARS),
        site_layers=site_layers.site_layers_of(layers),
        support_layers=list(subdaily_flags.LAYERS),
    )
    return StepResult([layers], listings=listings, facts={**facts, "model": model.describe()})


def _fitted(
    given: StepInput, gauges: pd.DataFrame
) -> tuple[GevMaps, MaximaSeries, np.ndarray, float]:
    """The maps, their maxima, whether each gauge was used, and the longest duration measured."""
    min_years, maxima = given.settings.table(Gev).min_years, given.tables["maxima"]
    series = _series(maxima, gauges, min_years)
    longest_min, level_error = float(series.durations_min[-1]), 0.0
    usable = usable_gauges(series, min_years)
    prior, is_small = NetworkPrior.of(gauges[usable], given), usable.sum() < FEWEST_GAUGES
    if is_small and series.durations_min[0] < DAY_MIN:
        maxima, level_error = prior.as_daily(maxima[maxima["duration_min"] == longest_min])
        series = MaximaSeries.of(maxima, gauges.index, [DAY_MIN], min_years)
    statistics, left_out, used = map_statistics(
        gauges,
        series,
        Surroundings() if is_small else pooled_saar.surroundings_of(given, _OPTIONS),
        min_years,
        given.settings.kriging.neighbours,
        _OPTIONS,
        prior.expectations(series.durations_min) if is_small else None,
    )
    maps = GevMaps.fit(statistics, left_out, series.durations_min, prior, level_error)
    return maps, series, used, longest_min


def _series(maxima: pd.DataFrame, gauges: pd.DataFrame, min_years: int) -> MaximaSeries:
    """From 1 day up. A network without 1-day maxima has the durations that most gauges share."""
    in_range = maxima["duration_min"].between(_SHORTEST_MIN, LONGEST_MIN)
    maxima = maxima.loc[in_range & maxima["station_id"].isin(gauges.index)]
    years = maxima.groupby(["duration_min", "station_id"], observed=True).size()
    counts = (years >= min_years).groupby("duration_min").sum()
    if counts.any():
        has_days = counts.get(DAY_MIN, 0) >= (FEWEST_GAUGES if counts.max() >= FEWEST_GAUGES else 1)
        first_min = DAY_MIN if has_days else counts.index[counts >= counts.max() / 2][0]
        durations_min = common_durations_min(maxima, first_min, LONGEST_MIN)
        # Gaps cost the longest durations most, so a short record may have to do without them.
        for count in range(len(durations_min), 0, -1):
            series = MaximaSeries.of(maxima, gauges.index, durations_min[:count], min_years)
            if usable_gauges(series, min_years).any():
                return series
    raise InputError(
        f"no gauge has {min_years} years (gev.min_years) of annual maxima above zero; the longest "
        f"record has {max(years, default=0)}"
    )


def joined_curves(short: Curves, long: Curves) -> Curves:
    return Curves(
        long.index_min,
        [*short.knots_min[:-1], *long.knots_min],
        [*short.anchors_min, *long.anchors_min],
        [*short.shapes, *long.shapes],
        [*short.shaped_min, *long.shaped_min],
    )


def _own_fits(gauges: pd.DataFrame, series: MaximaSeries, maps: GevMaps) -> pd.DataFrame:
    """Each gauge's own curve at the index duration, and its error variance in the kriging."""
    logs = series.log_depths[:, :, 0]
    known = pd.DataFrame(np.where(np.isfinite(logs), logs, np.nan), gauges.index)
    scale = known.sub(known.mean(axis=1), axis=0).abs().mean(axis=1)
    return gauges[["name", "easting", "northing"]].assign(
        years=(~np.isnan(logs)).sum(axis=1),
        saar_mm=gauges["saar_mm"].fillna(gauges["mapped_saar_mm"]),
        rmed_mm=np.exp(medians(logs)[:, 0]),
        dispersion=maps.dispersions(scale.to_numpy()[:, None])[:, 0],
        error_variance=maps.statistics.surfaces[0].error_variances(len(gauges)),
    )


def _for_subdaily(layers: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    daily = {name: layers[name] for name in ("dispersion_1d", "rmed_error")}
    return {**daily, "rmed_mm": layers["rmed"]}


def _layers(
    maps: GevMaps, subdaily: SubdailyMaps | None, names: list[str], places: Places
) -> np.ndarray:
    found = maps.at(places)
    if subdaily:
        found |= subdaily.at({**places, **_for_subdaily(found)})
    return np.array([found[name] for name in names])
