"""The GEV method's layers from a rainfall grid alone, with no gauge.

Medians from a day up are the grid's, raised from a cell's mean to a point by the areal reduction
formula. The world prior checks their level, and gives most of the growth and the sub-daily part.
"""

import logging
import math
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np
import pandas as pd

from raingrid.errors import InputError
from raingrid.gridded.maps import CellMaps
from raingrid.gridded.statistics import SPREAD_DURATIONS_MIN, cv_column, mean_column
from raingrid.hydrology.areal_reduction import LOWEST_FACTOR, areal_reduction_factor
from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN
from raingrid.methods.curves.bands import bands_of, rising
from raingrid.methods.curves.model import Curves, between
from raingrid.methods.curves.tails import DISPERSION_RANGE
from raingrid.methods.fitting import Map, StepInput, StepResult, station_listing
from raingrid.methods.gev.model import GevModel
from raingrid.methods.mapping.surface import Places, positions_m
from raingrid.methods.subdaily import flags as subdaily
from raingrid.prior import Estimate, Prior, prior_at
from raingrid.spatial.crs import LONLAT, transform
from raingrid.storage.rasters import Band

log = logging.getLogger(__name__)

_SHORT_KNOTS_MIN = [5, 15, HOUR_MIN, 6 * HOUR_MIN]
_DAILY_KNOTS_MIN = [days * DAY_MIN for days in (1, 2, 6, 25)]
_LONGEST_MIN = _DAILY_KNOTS_MIN[-1]
_ANCHORS_MIN = [5, HOUR_MIN, DAY_MIN, _LONGEST_MIN]
_LONGEST_SHAPE = -0.05  # as in the gauge networks

# Standard errors in log units, chosen and not fitted: of a product's point median at 1 day and at
# 25, and of its dispersion; and what a season adds to the error of the prior, which is annual.
_LEVEL_ERRORS = {DAY_MIN: 0.25, _LONGEST_MIN: 0.2}
_DISPERSION_ERROR, _SEASON_ERROR = 0.25, 0.3
# A grid's sub-daily ratio has this error, plus this multiple of its correction to a point, so
# radar counts for about as much as the prior, and a reanalysis for little.
_RATIO_ERROR, _ERROR_PER_CORRECTION = 0.12, 2.0
# The grid over the prior, in annual rainfall and 1-day median together, beyond which the unit
# must be wrong: if the files state none, and if they state one.
_WRONG_UNIT_FACTORS = (4.5, 7.0)
# Where a year's rain is under so many times its wettest day, the place may be a desert that the
# prior does not know.
_DESERT_RATIO = 8


def map_curves(given: StepInput) -> StepResult:
    """Every layer of a ``GevModel``, and the annual rainfall."""
    cells, settings = CellMaps(given.tables["gridded"]), given.settings
    sample = cells.table.iloc[:: len(cells.table) // 2000 + 1]
    prior = prior_at(*transform(sample["easting"], sample["northing"], given.crs, LONLAT))
    shapes = [float(prior.shape(each).value.mean()) for each in _ANCHORS_MIN[:-1]]
    knots_min = [*_SHORT_KNOTS_MIN, *_DAILY_KNOTS_MIN]
    curves = Curves(DAY_MIN, knots_min, _ANCHORS_MIN, [*shapes, _LONGEST_SHAPE])
    fit = _Fit(cells, given.crs, curves, is_seasonal=bool(settings.period.months))
    check = _checked_level(fit.at(sample), sample, prior, given)
    bands = bands_of(curves) | {
        subdaily.SUPPORT: Band("Sub-daily depths: 1 estimated, 2 extrapolated", "1"),
        "saar": Band("Mean annual rainfall of the rainfall grid", "mm"),
    }
    model = GevModel(
        **asdict(curves),
        longest_fitted_min=_LONGEST_MIN,
        effective_years=float(cells.table["years"].median()),
        build_flags=["gridded_only"],
    )
    log.warning(
        "gridded_only: with no gauge, depths may be out by a third or more. One gauge's record, "
        "as inputs.daily, would set their level"
    )
    columns = ["name", "easting", "northing", "years", "saar_mm", "rmed_mm", "dispersion"]
    return StepResult(
        [Map(partial(_layers, fit, check["level_error"], list(bands)), [], bands)],
        listings={"stations": station_listing(given.tables["stations"].reindex(columns=columns))},
        facts={"surfaces": {}, "level_check": check, "model": model.describe()},
    )


def _layers(fit: "_Fit", level_error: float, names: list[str], places: Places) -> np.ndarray:
    found = fit.at(places, level_error)
    return np.array([found[name] for name in names])


@dataclass(frozen=True)
class _Fit:
    cells: CellMaps
    crs: str
    curves: Curves
    is_seasonal: bool

    def at(self, places: Places, level_error: float = 0) -> dict[str, np.ndarray]:
        """``level_error`` is what the check against the prior adds to every median's error."""
        points_m, curves = positions_m(places), self.curves
        names = [name for name in self.cells.table if name not in ("easting", "northing")]
        grid = dict(zip(names, self.cells.at(points_m, names), strict=True))
        prior = prior_at(*transform(points_m[:, 0], points_m[:, 1], self.crs, LONLAT))
        dispersions = self._dispersions(grid, prior)
        log_medians = rising({each: self._log_median(grid, each) for each in _DAILY_KNOTS_MIN})
        errors = {each: np.hypot(error, level_error) for each, error in _LEVEL_ERRORS.items()}
        short = {DAY_MIN: log_medians[DAY_MIN]}
        for each, (log_ratio, error) in self._log_ratios(grid, prior, short[DAY_MIN]).items():
            short[each], errors[each] = short[DAY_MIN] + log_ratio, np.hypot(errors[DAY_MIN], error)
        log_medians |= rising(short)
        layers = {name: np.exp(log_medians[each]) for each, name in curves.medians.items()}
        for each, name in curves.dispersions.items():
            layers[name] = np.exp(dispersions[each].value).clip(*DISPERSION_RANGE)
            layers[f"{name}_error"] = dispersions[each].error
            layers[f"{curves.medians[each]}_error"] = errors[each]
        layers[subdaily.SUPPORT] = np.array(
            subdaily.EXTRAPOLATED if self.is_seasonal else subdaily.ESTIMATED
        )
        layers["saar"] = grid["gridded_annual"]
        return {name: np.broadcast_to(each, len(points_m)) for name, each in layers.items()}

    def _shape(self, duration_min: float) -> float:
        return float(np.interp(np.log(duration_min), np.log(_ANCHORS_MIN), self.curves.shapes))

    def _log_median(self, grid: dict[str, np.ndarray], duration_min: float) -> np.ndarray:
        """At a point."""
        cv = between({d: grid[cv_column(d)] for d in SPREAD_DURATIONS_MIN}, duration_min)
        shape = self._shape(duration_min)
        mean_over_median = 1 + _dispersion(cv, shape) * _moments(shape)[0]
        median_mm = grid[mean_column(duration_min)] / mean_over_median
        return np.log(median_mm * point_factor(grid["area_km2"], duration_min))

    def _in_logs(self, prior: Estimate) -> Estimate:
        return Estimate(
            np.log(prior.value), np.hypot(prior.error, self.is_seasonal * _SEASON_ERROR)
        )

    def _dispersions(self, grid: dict[str, np.ndarray], prior: Prior) -> dict[float, Estimate]:
        """Their logarithms, at each anchor."""
        error = np.hypot(_DISPERSION_ERROR, 1 / np.sqrt(2 * grid["years"]))
        own = {
            each: Estimate(np.log(_dispersion(grid[cv_column(each)], self._shape(each))), error)
            for each in SPREAD_DURATIONS_MIN
        }
        usual = {each: self._in_logs(prior.dispersion(each)) for each in _ANCHORS_MIN[:-1]}
        day = _weighted(usual[DAY_MIN], own[DAY_MIN])
        # What makes a place's daily maxima more variable than usual does so for its hours too.
        excess = day.value - usual[DAY_MIN].value
        found = {each: Estimate(value + excess, error) for each, (value, error) in usual.items()}
        return found | {DAY_MIN: day, _LONGEST_MIN: own[_LONGEST_MIN]}

    def _log_ratios(
        self, grid: dict[str, np.ndarray], prior: Prior, log_day: np.ndarray
    ) -> dict[float, Estimate]:
        """Of the sub-daily medians to the daily one, from the longest down."""
        found, shift = {}, np.zeros_like(log_day)
        for each in reversed(_SHORT_KNOTS_MIN):
            usual = self._in_logs(prior.median_ratio(each, np.exp(log_day)))
            # Below the grid's step, the prior keeps the last correction that the grid gave it.
            found[each] = Estimate(usual.value + shift, usual.error)
            if mean_column(each) in grid:
                factors = [point_factor(grid["area_km2"], d) for d in (each, DAY_MIN)]
                correction = np.log(factors[0] / factors[1])
                log_ratio = np.log(grid[mean_column(each)] / grid[mean_column(DAY_MIN)])
                error = _RATIO_ERROR + _ERROR_PER_CORRECTION * correction
                found[each] = _weighted(usual, Estimate(log_ratio + correction, error))
                shift = found[each].value - usual.value
        return found


def point_factor(area_km2: np.ndarray, duration_min: float) -> np.ndarray:
    """A point's depth over a cell's: the inverse of the areal reduction factor for its area.

    >>> point_factor(np.array([1, 30, 120, 750]), 1440).round(2).tolist()
    [1.01, 1.04, 1.06, 1.11]
    """
    return 1 / np.nan_to_num(areal_reduction_factor(area_km2, duration_min), nan=LOWEST_FACTOR)


def _weighted(first: Estimate, second: Estimate) -> Estimate:
    """By the inverse of their variances."""
    share = first.error**2 / (first.error**2 + second.error**2)
    return Estimate(first.value + share * (second.value - first.value), second.error * share**0.5)


def _moments(shape: float) -> tuple[float, float]:
    """The mean and standard deviation of a GEV with a median of 0 and a scale of 1 there.

    From Hosking and Wallis (1997), Appendix A.6, with the sign of the shape reversed.
    """
    shape = math.copysign(max(abs(shape), 1e-3), shape)
    first, second = (math.log(2) ** (n * shape) * math.gamma(1 - n * shape) for n in (1, 2))
    return (first - 1) / shape, math.sqrt(second - first**2) / abs(shape)


def _dispersion(cv: np.ndarray, shape: float) -> np.ndarray:
    """Of the GEV that has this coefficient of variation."""
    mean, deviation = _moments(shape)
    cv = np.minimum(cv, 0.5 * deviation / mean)
    return cv / (deviation - cv * mean)


def _checked_level(
    layers: dict[str, np.ndarray], sample: pd.DataFrame, prior: Prior, given: StepInput
) -> dict[str, float]:
    """The grid over the prior, and the error that this adds. A wrong unit is refused."""
    usual, is_seasonal = prior.daily_median_mm(), bool(given.settings.period.months)
    annual = float(np.median(layers["saar"] / prior.annual_rainfall_mm().value))
    day = annual if is_seasonal else float(np.median(layers["rmed"] / usual.value))
    found = (
        f"the grid gives typically {np.median(layers['saar']):,.0f} mm a year and a 1-day median "
        f"of {np.median(layers['rmed']):.3g} mm, where the world prior has "
        f"{np.median(prior.annual_rainfall_mm().value):,.0f} and {np.median(usual.value):.0f} mm"
    )
    ratio, units = math.sqrt(annual * day), given.facts["grid"]["gridded"]["units"]
    limit = _WRONG_UNIT_FACTORS[bool(units)]
    may_be_desert = np.median(sample["gridded_annual"] / sample["gridded_1d"]) < _DESERT_RATIO
    is_wrong = ratio > limit or (ratio < 1 / limit and not may_be_desert)
    if is_wrong and not given.settings.reading.gridded.units:
        raise InputError(
            f"read as {units or 'mm'}, {found}. State the unit in reading.gridded.units: such as "
            '"0.1mm", "m" or, for daily means of hourly totals, "mm/h" or "m/h"',
            given.inputs["gridded"][0],
        )
    # The share of the difference that is put down to the grid, by the two errors.
    grid_variance = _LEVEL_ERRORS[DAY_MIN] ** 2
    prior_variance = float(np.median(usual.error)) ** 2
    difference = abs(math.log(day))
    if difference > 1.645 * math.sqrt(grid_variance + prior_variance):
        log.warning("%s: one of them is far out, and the confidence intervals allow for it", found)
    share = max(grid_variance / (grid_variance + prior_variance), 0.5)
    return {"annual_ratio": annual, "daily_ratio": day, "level_error": share * difference}
