"""A few statistics of each gauge's annual maxima, and their maps.

The statistics describe the mean and the scale (mean absolute deviation) of log maxima across
durations: the 1-day mean, its slope and curvature against log duration, the scale and its slope.
They use every year, and their errors are nearly unrelated, so each can be smoothed as much as
its own noise calls for.
"""

import logging
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from raingrid.errors import InputError
from raingrid.hydrology.durations import DAY_MIN, duration_label
from raingrid.methods.mapping.covariates import GRIDDED, Covariates, Surroundings
from raingrid.methods.mapping.pooled_surface import (
    Expectation,
    PooledSurface,
    SurfaceOptions,
    predict,
    predict_left_out,
)
from raingrid.methods.mapping.series import (
    MaximaSeries,
    Means,
    YearNeighbours,
    winsorised_logs,
)
from raingrid.methods.mapping.surface import FEWEST_GAUGES, Places
from raingrid.methods.model import NORMAL_95
from raingrid.storage.rasters import Band

log = logging.getLogger(__name__)

PART_BANDS = {
    name: Band(f"What {source} adds to the logarithm of RMED", "1")
    for name, source in {
        "terrain": "the regression on position and terrain",
        "prior": "the regression on the world prior's annual rainfall",
        "saar": "the regression on annual rainfall",
        "grid": "the rainfall grid",
        "gauges": "the kriged residual of the gauges nearby",
    }.items()
}

# The errors are rescaled to suit the left-out gauges, by half as much if there are only so many.
_FACTOR_PRIOR_GAUGES, _FACTOR_RANGE = 50, (0.8, 1.5)
_SCALE_RANGE = (0.4, 4.0)  # about the network's
# Variance over the square of the mean absolute deviation, for the logistic distribution.
_VARIANCE_PER_SCALE = np.pi**2 / 3 / np.log(4) ** 2


@dataclass(frozen=True)
class DurationBasis:
    """How the statistics make a mean and a scale of log maxima for each duration."""

    log_days: np.ndarray
    mean_shapes: np.ndarray  # (statistics, durations)
    scale_shapes: np.ndarray

    @classmethod
    def of(cls, durations_min: np.ndarray, typical_scales: np.ndarray) -> "DurationBasis":
        log_days = np.log(durations_min / durations_min[0])
        if len(log_days) == 1:
            return cls(log_days, np.ones((1, 1)), typical_scales[np.newaxis])
        linear = log_days / log_days[-1]
        quadratic = linear**2 - linear * (linear @ linear**2) / (linear @ linear)
        mean_shapes = np.array([np.ones_like(linear), linear, quadratic][: len(log_days)])
        centred = linear - linear.mean()
        return cls(log_days, mean_shapes, np.array([typical_scales, typical_scales * centred]))

    @property
    def names(self) -> list[str]:
        of_mean = ("mean_1day", "mean_slope", "mean_curvature")[: len(self.mean_shapes)]
        return [*of_mean, *("scale", "scale_slope")[: len(self.scale_shapes)]]

    def means_and_scales(
        self, statistics: np.ndarray, mean_variance: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each of shape (durations, places), and the places where a scale was clipped.

        The error of the mean widens the scale.
        """
        means = combine(self.mean_shapes.T, statistics[: len(self.mean_shapes)])
        low, high = np.multiply.outer(_SCALE_RANGE, self.scale_shapes[0, :, None])
        scales = combine(self.scale_shapes.T, statistics[len(self.mean_shapes) :])
        widened = np.sqrt(scales.clip(low, high) ** 2 + mean_variance / _VARIANCE_PER_SCALE)
        return means, widened, ((scales < low) | (scales > high)).any(axis=0)

    def scale_error(self, variances: np.ndarray) -> np.ndarray:
        """The standard error of the scale at a typical duration, over the network's scale."""
        squares = np.mean((self.scale_shapes / self.scale_shapes[0]) ** 2, axis=1)
        return np.sqrt(combine(squares[np.newaxis], variances[len(self.mean_shapes) :])[0])

    def mean_errors(self, variances: np.ndarray, shared_errors: np.ndarray) -> np.ndarray:
        """The standard error of each duration's mean, shape (durations, places).

        ``shared_errors`` have one cause, so they add before they are squared.
        """
        count = len(self.mean_shapes)
        own = combine(self.mean_shapes.T**2, variances[:count])
        return np.sqrt(own + combine(self.mean_shapes.T, shared_errors[:count]) ** 2)


def combine(weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """``weights @ rows``, rounded the same way however many places the rows hold."""
    total = np.zeros((len(weights), rows.shape[1]))
    for column, row in zip(weights.T, rows, strict=True):
        total += np.multiply.outer(column, row)
    return total


def gauge_statistics(
    points_m: np.ndarray,
    logs: np.ndarray,
    durations_min: np.ndarray,
    min_years: int,
    basis: DurationBasis | None = None,
) -> tuple[DurationBasis, list[Means]]:
    """Every gauge's statistics, in the order of ``DurationBasis.names``."""
    has_day, whole = np.isfinite(logs[:, :, 0]), np.isfinite(logs).all(axis=2)
    whole &= whole.sum(axis=1, keepdims=True) >= min_years
    years = whole.sum(axis=1).clip(2)[:, None, None]
    kept = np.where(whole[:, :, None], logs, 0)
    deviations = np.abs(kept - kept.sum(axis=1, keepdims=True) / years)
    deviations *= np.sqrt(years / (years - 1))
    basis = basis or DurationBasis.of(durations_min, deviations[whole].mean(axis=0).clip(1e-6))
    slopes = (kept - kept[:, :, :1]) @ np.linalg.pinv(basis.mean_shapes[1:])
    typical = basis.scale_shapes[0]
    scales = (deviations / typical) @ np.linalg.pinv(basis.scale_shapes / typical)
    mean_1day = YearNeighbours(points_m, has_day).means(logs[:, :, 0])
    others = np.moveaxis(np.concatenate([slopes, scales], axis=2), 2, 0)
    return basis, [mean_1day, *map(YearNeighbours(points_m, whole).means, others)]


class Mapped(NamedTuple):
    """The statistics at some places."""

    means: np.ndarray  # (durations, places)
    scales: np.ndarray
    is_clipped: np.ndarray
    mean_errors: np.ndarray
    variances: np.ndarray  # (statistics, places)
    parts: dict[str, np.ndarray]  # of the first duration's mean, by the keys of PART_BANDS


@dataclass(frozen=True)
class StatisticMaps:
    surroundings: Surroundings
    uses_saar: bool
    basis: DurationBasis
    surfaces: list[PooledSurface]  # in the order of basis.names
    neighbours: int
    rests_on_prior: bool
    error_factor: float  # on the means' errors, so that their intervals hold at left-out gauges
    most_widening: float  # the largest variance of the mean that widens the scale

    @property
    def part_names(self) -> list[str]:
        prior, grid = self.surroundings.crs, self.surfaces[0].pattern
        applies = not self.rests_on_prior, prior, self.uses_saar, grid, True
        return [name for name, holds in zip(PART_BANDS, applies, strict=True) if holds]

    def at(self, places: Places) -> Mapped:
        """Places need the covariates that the gauges had, and may have ``saar_error``."""
        covariates = Covariates.at(places, self.surroundings, self.uses_saar)
        statistics, variances = predict(self.surfaces, covariates, self.neighbours)
        through_saar = _through_saar(self.surfaces, places.get("saar_error", 0))
        mean_errors = self.error_factor * self.basis.mean_errors(variances, through_saar)
        variances += through_saar**2
        widening = np.minimum(variances[0], self.most_widening)
        parts = self.surfaces[0].parts(covariates)
        parts["gauges"] = statistics[0] - self.surfaces[0].model.constant - sum(parts.values())
        return Mapped(
            *self.basis.means_and_scales(statistics, widening), mean_errors, variances, parts
        )

    def describe(self) -> dict[str, dict[str, Any]]:
        named = zip(self.basis.names, self.surfaces, strict=True)
        return {name: surface.describe() for name, surface in named}


@dataclass(frozen=True)
class LeftOut:
    """Each gauge's log maxima, against the maps as they would be without that gauge."""

    points_m: np.ndarray
    residuals: np.ndarray  # (gauges, years, durations): less the mapped mean
    scales: np.ndarray  # (gauges, 1, durations)


def reachable(stations: pd.DataFrame, has_heights: bool) -> pd.DataFrame:
    """The stations from ``map_pooled_saar`` that have every covariate."""
    uses_saar = bool(stations["mapped_saar_mm"].notna().any())
    needed = ["dem_m"] * has_heights + ["mapped_saar_mm"] * uses_saar
    needed += [name for name in GRIDDED if name in stations]
    return stations.dropna(subset=needed).sort_index()


def common_durations_min(maxima: pd.DataFrame, first_min: float, last_min: float) -> list[float]:
    """The first duration, and those up to the last that have over half as many maxima."""
    counts = maxima["duration_min"].value_counts().sort_index().loc[first_min:last_min]
    return sorted({first_min, *counts.index[counts > counts.get(first_min, 0) / 2]})


def usable_gauges(series: MaximaSeries, min_years: int) -> np.ndarray:
    """Whether each gauge has enough years with a maximum for every duration."""
    return np.isfinite(series.depth_mm).all(axis=2).sum(axis=1) >= min_years


def checked_series(
    maxima: pd.DataFrame,
    station_ids: pd.Index,
    durations_min: list[float],
    min_years: int,
    key: str,
) -> MaximaSeries:
    """``key`` is the setting behind ``min_years``."""
    series = MaximaSeries.of(maxima, station_ids, durations_min, min_years)
    usable = int(usable_gauges(series, min_years).sum())
    if usable < FEWEST_GAUGES:
        raise InputError(
            f"{usable} of {len(station_ids)} gauges have {min_years} years ({key}) of maxima for "
            f"{', '.join(map(duration_label, durations_min))}, and a map needs at least "
            f'{FEWEST_GAUGES}; method = "gev" can do with one'
        )
    return series


def map_statistics(
    gauges: pd.DataFrame,
    series: MaximaSeries,
    surroundings: Surroundings,
    min_years: int,
    neighbours: int,
    options: SurfaceOptions,
    prior: tuple[DurationBasis, list[Expectation]] | None = None,
) -> tuple[StatisticMaps, LeftOut, np.ndarray]:
    """From ``reachable`` gauges. Also says of each whether its maxima were used.

    With a ``prior``, for gauges too few to leave one out, each is compared with the whole map.
    """
    uses_saar = not prior and bool(gauges["mapped_saar_mm"].notna().any())

    def covariates(saar_mm: pd.Series) -> Covariates:
        return Covariates.at(gauges.assign(saar_mm=saar_mm), surroundings, uses_saar)

    logs = winsorised_logs(series)
    own = covariates(gauges["saar_mm"].fillna(gauges["mapped_saar_mm"]))
    basis, expectations = prior or (None, [])
    basis, means = gauge_statistics(own.points_m, logs, series.durations_min, min_years, basis)
    guides, expected = (
        _guides(series.durations_min),
        dict(zip(basis.names, expectations, strict=False)),
    )
    # Only the mean leans enough on the regression for its local error to be worth the time.
    others = replace(options, has_local_error=False)
    surfaces = [
        PooledSurface.fit(
            own,
            statistic,
            options if statistic is means[0] else others,
            guides.get(name),
            expected.get(name),
        )
        for name, statistic in zip(basis.names, means, strict=True)
    ]
    ungauged = covariates(gauges.get("left_out_saar_mm", gauges["mapped_saar_mm"]))
    statistics, variances = (predict if prior else predict_left_out)(surfaces, ungauged, neighbours)
    through_saar = _through_saar(surfaces, gauges.get("left_out_saar_error", 0))
    mean_errors = basis.mean_errors(variances, through_saar)
    variances += through_saar**2
    centres, scales, _ = basis.means_and_scales(statistics, variances[0])
    residuals = logs - centres.T[:, None]
    residuals[[row for surface in surfaces for row in surface.outliers]] = np.nan
    used = np.isfinite(means[0].values)
    used[list(surfaces[0].outliers)] = False
    if len(outliers := gauges.index[list(surfaces[0].outliers)]):
        log.warning(
            "left out of the maps, as their maxima are far from what their neighbours imply: "
            "gauges %s; check their units and positions",
            ", ".join(outliers),
        )
    factor = 1.0 if prior else _error_factor(basis, means, centres, mean_errors)
    # A few gauges cannot show how far the map errs, so distance widens only their intervals.
    widening = float(variances[0, used].max()) if prior else np.inf
    maps = StatisticMaps(
        surroundings, uses_saar, basis, surfaces, neighbours, bool(prior), factor, widening
    )
    return maps, LeftOut(own.points_m, residuals, scales.T[:, None]), used


def _error_factor(
    basis: DurationBasis, own: list[Means], mapped: np.ndarray, errors: np.ndarray
) -> float:
    """The factor on ``errors`` that puts 90% of the gauges' own means in the 90% interval."""
    own = own[: len(basis.mean_shapes)]
    misses = mapped - basis.mean_shapes.T @ np.array([each.values for each in own])
    sampling = basis.mean_shapes.T**2 @ np.array([each.error_variance for each in own])
    scores = np.abs(misses) / np.sqrt(errors**2 + sampling)
    count = np.isfinite(scores[0]).sum()
    factor = np.nanquantile(scores, 0.9) / NORMAL_95
    return float(np.clip(factor ** (count / (count + _FACTOR_PRIOR_GAUGES)), *_FACTOR_RANGE))


def _guides(durations_min: np.ndarray) -> dict[str, dict[str, float]]:
    """What a rainfall grid says of each statistic, as powers of its layers."""
    if durations_min[0] < DAY_MIN:
        return {"mean_1day": {"gridded_1d": 0.5}}  # short storms follow the daily pattern in part
    span = float(np.log(durations_min[-1] / durations_min[0]) / np.log(10))
    return {
        "mean_1day": {"gridded_1d": 1},
        "mean_slope": {"gridded_10d": span, "gridded_1d": -span},
    }


def _through_saar(surfaces: list[PooledSurface], saar_error: object) -> np.ndarray:
    """The error that one in SAAR passes on to each statistic."""
    return np.outer([surface.saar_slope for surface in surfaces], np.asarray(saar_error))
