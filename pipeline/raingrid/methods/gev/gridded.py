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
from raingrid.hydrology.durations import DAY_MIN
from raingrid.methods.curves.bands import bands_of, rising
from raingrid.methods.curves.model import Curves, between
from raingrid.methods.curves.tails import DISPERSION_RANGE
from raingrid.methods.fitting import Map, StepInput, StepResult, station_listing
from raingrid.methods.gev.model import GevModel
from raingrid.methods.gev.prior import LONGEST_MIN
from raingrid.methods.gev.steps import joined_curves
from raingrid.methods.mapping import site_layers
from raingrid.methods.mapping.surface import Places, positions_m
from raingrid.methods.model import SHORT_RECORD_YEARS, WET_SHARE
from raingrid.methods.subdaily import flags as subdaily_flags
from raingrid.methods.subdaily.maps import SubdailyMaps
from raingrid.prior import Estimate, Prior, prior_at
from raingrid.spatial.crs import LONLAT, transform
from raingrid.storage.rasters import Band

log = logging.getLogger(__name__)

Columns = dict[str, np.ndarray]

_KNOTS_MIN: list[float] = [days * DAY_MIN for days in (1, 2, 6, 25)]
_ANCHORS_MIN: list[float] = [DAY_MIN, LONGEST_MIN]
_LONGEST_SHAPE = -0.05  # as in the gauge networks

# Standard errors in log units, chosen and not fitted: of a product's point median at 1 day and at
# 25, and of its dispersion; and what a season adds to the error of the prior, which is annual.
_LEVEL_ERRORS: dict[float, float] = {DAY_MIN: 0.25, LONGEST_MIN: 0.2}
_DISPERSION_ERROR, _SEASON_ERROR = 0.25, 0.4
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
    cells = CellMaps(given.tables["gridded"])
    no_gauges = given.tables["stations"].assign(dem_m=np.nan)
    sample = cells.table.iloc[:: len(cells.table) // 2000 + 1]
    prior = prior_at(*transform(sample["easting"], sample["northing"], given.crs, LONLAT))
    shapes = [float(prior.shape(DAY_MIN).value.mean()), _LONGEST_SHAPE]
    daily = Curves(DAY_MIN, _KNOTS_MIN, _ANCHORS_MIN, shapes)
    subdaily = SubdailyMaps.fit(given, no_gauges)
    fit = _Fit(cells, given.crs, daily, subdaily, bool(given.settings.period.months))
    check = _checked_level(fit.at(sample), sample, prior, given)
    bands = {**bands_of(daily), **subdaily.bands}
    bands["saar"] = Band("Mean annual rainfall of the rainfall grid", "mm")
    if cells.table["wet_share"].min() < 1:
        bands[WET_SHARE] = site_layers.BANDS[WET_SHARE]
    own = Map(partial(_layers, fit, check["level_error"], list(bands)), [], bands)
    layers = site_layers.with_site_layers(own, given, no_gauges, allows_for_rainless=False)
    years = float(cells.table["years"].median())
    model = GevModel(
        **asdict(joined_curves(subdaily.curves, daily)),
        longest_fitted_min=LONGEST_MIN,
        effective_years=years,
        build_flags=["gridded_only", *["short_record"] * (years < SHORT_RECORD_YEARS)],
        site_layers=site_layers.site_layers_of(layers),
        support_layers=list(subdaily_flags.LAYERS),
    )
    log.warning(
        "gridded_only: with no gauge, depths may be out by a third or more. One gauge's record, "
        "as inputs.daily, would set their level"
    )
    columns = ["name", "easting", "northing", "years", "saar_mm", "rmed_mm", "dispersion"]
    facts = {"surfaces": {}, "subdaily": subdaily.describe(), "level_check": check}
    return StepResult(
        [layers],
        listings={"stations": station_listing(no_gauges.reindex(columns=columns))},
        facts={**facts, "model": model.describe()},
    )


def _layers(fit: "_Fit", level_error: float, names: list[str], places: Places) -> np.ndarray:
    found = fit.at(places, level_error)
    return np.array([found[name] for name in names])


@dataclass(frozen=True)
class _Fit:
    cells: CellMaps
    crs: str
    curves: Curves  # from a day up
    subdaily: SubdailyMaps
    is_seasonal: bool

    def at(self, places: Places, level_error: float = 0) -> dict[str, np.ndarray]:
        """``level_error`` is what the check against the prior adds to every median's error."""
        points_m, curves = positions_m(places), self.curves
        names = [name for name in self.cells.table if name not in ("easting", "northing")]
        grid = dict(zip(names, self.cells.at(points_m, names), strict=True))
        log_medians = rising({each: self._log_median(grid, each) for each in _KNOTS_MIN})
        layers = {name: np.exp(log_medians[each]) for each, name in curves.medians.items()}
        for each, name in curves.dispersions.items():
            value, layers[f"{name}_error"] = self._log_dispersion(grid, points_m, each)
            layers[name] = np.exp(value).clip(*DISPERSION_RANGE)
            error = np.hypot(_LEVEL_ERRORS[each], level_error)
            layers[f"{curves.medians[each]}_error"] = np.full(len(points_m), error)
        located = {"easting": points_m[:, 0], "northing": points_m[:, 1]}
        # Without the level's error, which a biased grid passes on in full to every duration.
        exact = {"rmed_mm": layers["rmed"], "dispersion_1d": layers["dispersion_1d"]}
        short = self._with_own_ratios(self.subdaily.at(located | exact), grid, layers["rmed"])
        for name in short:
            if name.startswith("median") and name.endswith("_error"):
                short[name] = np.hypot(short[name], layers["rmed_error"])
        return layers | short | {"saar": grid["gridded_annual"], WET_SHARE: grid["wet_share"]}

    def _shape(self, duration_min: float) -> float:
        return float(np.interp(np.log(duration_min), np.log(_ANCHORS_MIN), self.curves.shapes))

    def _log_median(self, grid: Columns, duration_min: float) -> np.ndarray:
        """At a point."""
        cv = between({d: grid[cv_column(d)] for d in SPREAD_DURATIONS_MIN}, duration_min)
        shape = self._shape(duration_min)
        mean_over_median = 1 + _dispersion(cv, shape) * _moments(shape)[0]
        median_mm = grid[mean_column(duration_min)] / mean_over_median
        return np.log(median_mm * point_factor(grid["area_km2"], duration_min))

    def _log_dispersion(self, grid: Columns, points_m: np.ndarray, anchor_min: float) -> Estimate:
        """The grid's own. At 1 day, where the prior has one, the two are weighted together."""
        own = Estimate(
            np.log(_dispersion(grid[cv_column(anchor_min)], self._shape(anchor_min))),
            np.hypot(_DISPERSION_ERROR, 1 / np.sqrt(2 * grid["years"] * grid["wet_share"])),
        )
        if anchor_min != DAY_MIN:
            return own
        prior = prior_at(*transform(points_m[:, 0], points_m[:, 1], self.crs, LONLAT))
        value, error = prior.dispersion(DAY_MIN)
        error = np.hypot(error, self.is_seasonal * _SEASON_ERROR)
        # Products smooth storms, so a grid that varies more than the prior is to be believed.
        error = np.hypot(error, np.maximum(own.value - np.log(value) - own.error, 0))
        return _weighted(Estimate(np.log(value), error), own)

    def _with_own_ratios(self, short: Columns, grid: Columns, day_mm: np.ndarray) -> Columns:
        """The estimated sub-daily layers, drawn towards a sub-daily grid's ratios to its day."""
        medians, hour_error = self.subdaily.curves.medians, short["median_1h_error"]
        knots_min = sorted(set(medians) - {DAY_MIN}, reverse=True)
        if not any(mean_column(each) in grid for each in knots_min):
            return short
        log_medians: dict[float, np.ndarray] = {DAY_MIN: np.log(day_mm)}
        shift = np.zeros_like(day_mm)
        for each in knots_min:
            estimate = Estimate(np.log(short[medians[each]]), hour_error)
            # Below the grid's step, the estimate keeps the last shift that the grid gave it.
            if mean_column(each) in grid:
                area_km2 = grid["area_km2"]
                factor = point_factor(area_km2, each) / point_factor(area_km2, DAY_MIN)
                own_mm = day_mm * factor * grid[mean_column(each)] / grid[mean_column(DAY_MIN)]
                error = _RATIO_ERROR + _ERROR_PER_CORRECTION * np.log(factor)
                shift = _weighted(estimate, Estimate(np.log(own_mm), error)).value - estimate.value
            log_medians[each] = estimate.value + shift
        log_medians = rising(log_medians)
        return short | {medians[each]: np.exp(log_medians[each]) for each in knots_min}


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
    limit = max(_WRONG_UNIT_FACTORS[bool(units)], math.exp(3 * np.median(usual.error)))
    may_be_desert = np.median(sample["gridded_annual"] / sample["gridded_1d"]) < _DESERT_RATIO
    is_wrong = ratio > limit or (ratio < 1 / limit and not may_be_desert)
    if is_wrong and not given.settings.reading.gridded.units:
        raise InputError(
            f"read as {units or 'mm'}, {found}. State the unit in reading.gridded.units: such as "
            '"0.1mm", "m", "mm/h" for daily means of hourly totals, or "mm" if that is right',
            given.inputs["gridded"][0],
        )
    # The grid is blamed for a share of the difference by the two errors, and for at least half.
    grid_variance = _LEVEL_ERRORS[DAY_MIN] ** 2
    prior_variance = float(np.median(usual.error)) ** 2
    difference = abs(math.log(ratio))
    if difference > 1.645 * math.sqrt(grid_variance + prior_variance):
        log.warning("%s: one of them is far out, and the confidence intervals allow for it", found)
    share = max(grid_variance / (grid_variance + prior_variance), 0.5)
    return {"annual_ratio": annual, "daily_ratio": day, "level_error": share * difference}
