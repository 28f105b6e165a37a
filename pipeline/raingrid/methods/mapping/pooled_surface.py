"""A value anywhere, with its error: a shrunken regression plus kriged residuals."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from raingrid.methods.mapping.covariates import Covariates, Scaling
from raingrid.methods.mapping.likelihood import Estimate, Regions, Sample, estimate, fit_regions
from raingrid.methods.mapping.series import Means
from raingrid.methods.mapping.surface import FEWEST_GAUGES
from raingrid.spatial.kriging import Field, kriged, kriged_left_out
from raingrid.spatial.variogram import Variogram, empirical_variogram

_OUTLIER_NEIGHBOURS = 16
_SURPRISING = 2.0  # standard errors
_OUTLYING = 5.0  # robust standard deviations
_MOST_FITS = 3


@dataclass(frozen=True)
class SurfaceOptions:
    """The choices in which the methods that use these surfaces differ."""

    # A gauge that is far from what its neighbours imply, and by this much, is kept out of the fit.
    least_outlier: float = math.log(2)
    # The regression varies from region to region in a network that is wider than this.
    regional_from_m: float = 2_000_000


@dataclass(frozen=True)
class PooledSurface:
    """``residuals`` are divided by the amplitude, so that one variogram serves hill and plain."""

    scaling: Scaling
    model: Estimate
    regions: Regions | None
    residuals: Field
    trend_variance: float
    saar_slope: float  # per unit of log SAAR
    r_squared: float
    outliers: np.ndarray  # rows of the gauges that were kept out

    @classmethod
    def fit(cls, covariates: Covariates, means: Means, options: SurfaceOptions) -> "PooledSurface":
        """An outlier would change the regression and the covariance, and so every cell."""
        known = gauges = np.flatnonzero(np.isfinite(means.values))
        for _ in range(_MOST_FITS):
            fitted = gauges
            surface, misses, surprises = cls._fit(covariates, means, fitted, options)
            outlying = _stand_out(covariates.points_m[fitted], surprises)
            gauges = fitted[~(outlying & (misses > options.least_outlier))]
            if len(gauges) == len(fitted) or len(gauges) < FEWEST_GAUGES:
                break
        return replace(surface, outliers=np.setdiff1d(known, fitted))

    @classmethod
    def _fit(
        cls, covariates: Covariates, means: Means, gauges: np.ndarray, options: SurfaceOptions
    ) -> tuple["PooledSurface", np.ndarray, np.ndarray]:
        """Also each gauge's distance from its neighbours' estimate: plain, and standardised."""
        covariates, values = covariates.rows(gauges), means.values[gauges]
        scaling, points_m = Scaling.of(covariates), covariates.points_m
        columns, roughness = scaling.apply(covariates)
        errors = means.error_variance[gauges]
        sample = Sample(points_m, values, errors, columns, covariates.column_groups, roughness)
        model = estimate(sample)
        is_wide = np.ptp(points_m, axis=0).max() > options.regional_from_m
        regions = fit_regions(sample, model) if is_wide else None
        trend, amplitude = _trend_and_amplitude(model, regions, scaling, covariates)
        residuals = Field(
            points_m,
            (values - trend) / amplitude,
            Variogram("exponential", model.nugget, model.partial_sill, model.range_m),
            model.error_scale * errors / amplitude**2,
        )
        (expected,), (variance,) = kriged_left_out([residuals], points_m, _OUTLIER_NEIGHBOURS)
        misses = np.abs(residuals.values - expected)
        surprises = misses / np.sqrt(variance + residuals.error_variance)
        # A gauge that its neighbours contradict may be misplaced or misread, so it counts for less.
        doubt = np.maximum(surprises / _SURPRISING, 1) ** 4
        slope = model.coefficients[-1] / scaling.spreads[-2] if "saar" in covariates.groups else 0
        surface = cls(
            scaling,
            model,
            regions,
            replace(residuals, error_variance=doubt * residuals.error_variance),
            _trend_variance(points_m, columns, model.coefficient_covariance),
            slope,
            r_squared=float(1 - np.mean((values - trend) ** 2) / max(values.var(), 1e-12)),
            outliers=gauges[:0],
        )
        return surface, misses * amplitude, surprises

    def describe(self) -> dict[str, Any]:
        """For the manifest and the report."""
        bins = empirical_variogram(self.residuals.points_m, self.residuals.values)
        names = ("distance_m", "semivariance", "pairs")
        return {
            "gauges": len(self.residuals.values),
            "coefficients": {"log_saar": self.saar_slope} if self.saar_slope else {},
            "r_squared": self.r_squared,
            "roughness_power": self.model.roughness_power,
            "variogram": asdict(self.residuals.variogram),
            "empirical": {name: row.tolist() for name, row in zip(names, bins, strict=True)},
        }


def predict(
    surfaces: Sequence[PooledSurface], covariates: Covariates, neighbours: int
) -> tuple[np.ndarray, np.ndarray]:
    """Values and the variances of their errors, each of shape (surfaces, places)."""
    fields = [surface.residuals for surface in surfaces]
    return _with_trend(surfaces, covariates, kriged(fields, covariates.points_m, neighbours))


def predict_left_out(
    surfaces: Sequence[PooledSurface], gauges: Covariates, neighbours: int
) -> tuple[np.ndarray, np.ndarray]:
    """As predict, at gauges, each kriged as if it were not there."""
    fields = [surface.residuals for surface in surfaces]
    return _with_trend(surfaces, gauges, kriged_left_out(fields, gauges.points_m, neighbours))


def _with_trend(
    surfaces: Sequence[PooledSurface], covariates: Covariates, residuals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    values, variances = residuals
    for row, surface in enumerate(surfaces):
        trend, amplitude = _trend_and_amplitude(
            surface.model, surface.regions, surface.scaling, covariates
        )
        values[row] = trend + amplitude * values[row]
        variances[row] = surface.trend_variance + amplitude**2 * variances[row]
    return values, variances


def _stand_out(points_m: np.ndarray, surprises: np.ndarray) -> np.ndarray:
    """An outlier makes its neighbours look wrong too, so only the worst of each group counts."""
    typical = np.median(surprises) / 0.6745  # the median absolute value of a standard normal
    nearest = KDTree(points_m).query(points_m, min(_OUTLIER_NEIGHBOURS, len(points_m)))[1]
    return (surprises > _OUTLYING * typical) & (surprises >= surprises[nearest].max(axis=1))


def _trend_and_amplitude(
    model: Estimate, regions: Regions | None, scaling: Scaling, covariates: Covariates
) -> tuple[np.ndarray, np.ndarray]:
    columns, roughness = scaling.apply(covariates)
    # Not a matrix product, whose rounding may depend on how many places there are.
    trend = model.constant + (columns * model.coefficients).sum(axis=1)
    if regions:
        trend += regions.departures(covariates.points_m, columns)
    return trend, np.exp(model.roughness_power * roughness)


def _trend_variance(points_m: np.ndarray, columns: np.ndarray, covariance: np.ndarray) -> float:
    """What doubt about the coefficients adds at a typical place.

    Kriging makes up for a wrong coefficient as far as a place is like its neighbours.
    """
    nearest = KDTree(points_m).query(points_m, min(5, len(points_m)))[1][:, 1:]
    unlike = columns - columns[nearest].mean(axis=1)
    return float(np.mean(np.sum((unlike @ covariance) * unlike, axis=1)))
