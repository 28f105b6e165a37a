"""The steps of the pooled method, from annual maxima to parameter maps."""

import logging
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from raingrid.errors import InputError
from raingrid.hydrology.durations import DAY_MIN
from raingrid.methods.fitting import Map, StepInput, StepResult
from raingrid.methods.fsu.equations import LONGEST_MIN, PARAMETERS, SHAPES
from raingrid.methods.fsu.gauge_fit import fit_gauges
from raingrid.methods.fsu.layers import (
    BANDS,
    consistent_parameters,
    fsu_model,
    listings,
    sample_years,
)
from raingrid.methods.fsu.model import LIMIT_PARAMETERS
from raingrid.methods.fsu.subdaily import Subdaily, fit_subdaily
from raingrid.methods.mapping.covariates import Surroundings
from raingrid.methods.mapping.pooled_saar import mapped_covariates, surroundings_of
from raingrid.methods.mapping.pooled_surface import SurfaceOptions
from raingrid.methods.mapping.site_layers import with_site_layers, without_rainless_years
from raingrid.methods.mapping.statistics import (
    StatisticMaps,
    checked_series,
    combine,
    common_durations_min,
    map_statistics,
    reachable,
)
from raingrid.methods.mapping.surface import Places
from raingrid.methods.model import CLIPPED
from raingrid.methods.pooled.settings import Pooled

log = logging.getLogger(__name__)

_LAYERS = (*PARAMETERS, "constrained", CLIPPED, *LIMIT_PARAMETERS)

_RETURN_PERIODS = np.array([2, 10, 50, 100])


@dataclass(frozen=True)
class PooledDaily:
    statistics: StatisticMaps
    weights: np.ndarray  # from parameter_weights

    def at(self, places: Places) -> dict[str, np.ndarray]:
        """The parameters before any consistency condition, and their errors."""
        basis = self.statistics.basis
        means, scales, is_clipped, _, variances, _ = self.statistics.at(places)
        log_rmed, *shapes = combine(self.weights, np.vstack([means, scales]))
        return {
            CLIPPED: 2.0 * is_clipped,
            "rmed": np.exp(log_rmed),
            **dict(zip(SHAPES, shapes, strict=True)),
            "rmed_error": np.sqrt(variances[0]),
            "e_error": np.sqrt(variances[1]) / basis.log_days[-1],
            "a_error": np.abs(shapes[0]) * basis.scale_error(variances),
        }


def map_curves(all_years: StepInput) -> StepResult:
    """RMED, a, b, e, f, s and h, with their errors."""
    given = without_rainless_years(all_years)
    settings, maxima = given.settings, given.tables["maxima"]
    kriging, min_years = settings.kriging, settings.table(Pooled).min_years
    if kriging.engine != "native" or set(kriging.variograms) - {"s", "h"}:
        log.warning("the pooled method uses kriging.engine and kriging.variograms only for s and h")
    daily, gauges = map_pooled_daily(
        given.tables["saar"],
        maxima,
        surroundings_of(given, SurfaceOptions()),
        min_years,
        kriging.neighbours,
    )
    subdaily = fit_subdaily(given, gauges)
    # Each gauge's own fit is listed for comparison: the maps do not use it.
    used = fit_gauges(gauges[gauges["used"]].drop(columns=["rmed_mm", "a"]), maxima, min_years)
    used["saar_mm"] = used["saar_mm"].fillna(used["mapped_saar_mm"])
    used["longest_min"] = np.round(DAY_MIN * np.exp(daily.statistics.basis.log_days[-1]))
    surfaces = daily.statistics.describe() | subdaily.surfaces
    bands = {name: BANDS[name] for name in _LAYERS} | subdaily.bands
    own = Map(partial(_layers, daily, subdaily, list(bands)), mapped_covariates(given), bands)
    layers = with_site_layers(own, all_years, used)
    model = fsu_model(given, used, subdaily, layers, sample_years(used, maxima))
    return StepResult(
        maps=[layers],
        listings=listings(used, subdaily.recording),
        facts={"surfaces": surfaces, "model": model.describe()},
    )


def _layers(daily: PooledDaily, subdaily: Subdaily, names: list[str], places: Places) -> np.ndarray:
    found = daily.at(places)
    shapes = {name: found[name] for name in SHAPES}
    daily_places = {**places, "rmed_mm": found["rmed"], "rmed_error": found["rmed_error"]}
    consistent = consistent_parameters(shapes, subdaily, daily_places)
    found |= consistent | {CLIPPED: np.maximum(found[CLIPPED], consistent[CLIPPED])}
    return np.array([found[name] for name in names])


def map_pooled_daily(
    stations: pd.DataFrame,
    maxima: pd.DataFrame,
    surroundings: Surroundings,
    min_years: int,
    neighbours: int,
) -> tuple[PooledDaily, pd.DataFrame]:
    """Takes the stations from ``map_pooled_saar``, and also returns those that the maps can reach.

    They have the mapped ``rmed_mm`` and ``a``, and ``used``: whether their maxima were.
    """
    durations_min = common_durations_min(maxima, DAY_MIN, LONGEST_MIN)
    if len(durations_min) < 2:
        raise InputError(
            "most gauges need maxima for 1 day and for a longer duration, up to 25; "
            'method = "gev" does not'
        )
    gauges = reachable(stations, "dem_m" in stations)
    series = checked_series(maxima, gauges.index, durations_min, min_years, "pooled.min_years")
    statistics, left_out, used = map_statistics(
        gauges, series, surroundings, min_years, neighbours, SurfaceOptions()
    )
    standardised = left_out.residuals / left_out.scales
    daily = PooledDaily(statistics, parameter_weights(statistics.basis.log_days, standardised))
    mapped = daily.at(gauges.assign(saar_mm=gauges["mapped_saar_mm"]))
    return daily, gauges.assign(rmed_mm=mapped["rmed"], a=mapped["a"], used=used)


def parameter_weights(log_days: np.ndarray, standardised: np.ndarray) -> np.ndarray:
    """Weights that turn a place's means, then scales, into ln RMED, a, b, e and f.

    ``standardised[gauge, year, duration]`` are the log maxima less the mean, over the scale, as
    mapped without that gauge. Their quantiles give the depths that are in fact exceeded once in
    T years where there is no gauge. RMED is the 1-day median, and Equation A.10 is fitted to the
    rest, with less weight on return periods that a small network has seldom seen.
    """
    count = len(log_days)
    # Short records are the least checked and the least typical of the period.
    years = np.isfinite(standardised[:, :, 0]).sum(axis=1)
    standardised = standardised[years >= 0.75 * np.median(years[years > 0])]
    quantiles = np.nanquantile(standardised, 1 - 1 / _RETURN_PERIODS, axis=(0, 1))
    # Row (T, D) gives that log depth from the means and scales.
    log_depths = np.vstack([np.hstack([np.eye(count), np.diag(row)]) for row in quantiles])
    days = np.tile(log_days, len(_RETURN_PERIODS))
    periods = np.repeat(_RETURN_PERIODS, count)
    odds = np.log(periods - 1)
    design = np.column_stack([odds, days * odds, days, days**2][: min(count + 1, 4)])
    # An error in a log depth changes the log count of exceedances in proportion to 1 - 1/T.
    # That count has a variance of T over the years seen, and a tenth either way is tolerable.
    seen = np.isfinite(standardised[:, :, 0]).sum()
    weight = ((1 - 1 / periods) / np.sqrt(0.1**2 + periods / seen))[:, None]
    weights = np.zeros((5, 2 * count))
    weights[0] = log_depths[0]
    shapes = np.linalg.lstsq(design * weight, (log_depths - log_depths[0]) * weight)[0]
    weights[1 : 1 + len(shapes)] = shapes
    return weights
