"""A value anywhere, with its error: a shrunken regression plus kriged residuals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from raingrid.methods.mapping.covariates import Covariates, Scaling
from raingrid.methods.mapping.likelihood import Estimate, Regions, Sample, estimate, fit_regions
from raingrid.methods.mapping.pattern import Pattern
from raingrid.methods.mapping.series import Means
from raingrid.methods.mapping.surface import FEWEST_GAUGES
from raingrid.spatial.kriging import Field, kriged, kriged_left_out
from raingrid.spatial.variogram import Variogram, empirical_variogram

_OUTLIER_NEIGHBOURS = 16
_SURPRISING = 2.0  # standard errors
_OUTLYING = 5.0  # robust standard deviations
_MOST_FITS = 3
_ALIKE_NEIGHBOURS = 4
_MOST_LEVERAGE = 0.5
# Of the residuals about the prior, which a few gauges cannot show.
_LOCAL_RANGE_M = 60_000
_NUGGET_SHARE = 0.015  # for the exposure of a gauge, and the decades that it happened to see
# Gauges contradict the prior beyond so many of its standard errors, and of their own, which are
# less sure.
_CONTRADICTING = np.array([2.0, 3.0])
_LOOSENING = 10  # the prior's variance grows by this multiple of the excess square
_FAR_M = 1e9


@dataclass(frozen=True)
class SurfaceOptions:
    """The choices in which the methods that use these surfaces differ."""

    # A gauge that is far from what its neighbours imply, and by this much, is kept out of the fit.
    least_outlier: float = math.log(2)
    # The regression varies from region to region in a network that is wider than this.
    regional_from_m: float = 2_000_000
    uses_prior: bool = False  # whether its annual rainfall, from a reanalysis, is a covariate
    # Whether the coefficients' error is found for each place and left-out gauge, or is one figure.
    has_local_error: bool = False


class Expectation(NamedTuple):
    """The prior for a statistic: its value, and three standard deviations."""

    value: float
    error: float  # of the value at a site
    local_error: float  # the part of that which varies between sites of one region
    yearly_scatter: float  # of one year's value at a gauge


@dataclass(frozen=True)
class RegressionError:
    """What the error of the coefficients adds to a kriged value.

    Kriging makes up for a wrong coefficient as far as a place is like the gauges nearest to it.
    """

    points_m: np.ndarray
    columns: np.ndarray  # whitened, so that each has a coefficient with an error of 1
    whitening: np.ndarray

    @classmethod
    def of(cls, points_m: np.ndarray, columns: np.ndarray, covariance: np.ndarray) -> Self:
        whitening = np.linalg.cholesky(covariance)
        return cls(points_m, columns @ whitening, whitening)

    def at_gauges(self) -> np.ndarray:
        """The variance at each gauge, as if it were not there."""
        return self._variance(self.points_m, self.columns, skipped=1)

    def at(self, points_m: np.ndarray, columns: np.ndarray) -> np.ndarray:
        # Not a matrix product, whose rounding may depend on how many places there are.
        return self._variance(points_m, np.einsum("pc,cw->pw", columns, self.whitening), skipped=0)

    def _variance(self, points_m: np.ndarray, columns: np.ndarray, skipped: int) -> np.ndarray:
        ranks = range(1 + skipped, min(_ALIKE_NEIGHBOURS + skipped, len(self.points_m)) + 1)
        nearest = KDTree(self.points_m).query(points_m, ranks)[1]
        return np.sum((columns - self.columns[nearest].mean(axis=1)) ** 2, axis=1)


@dataclass(frozen=True)
class PooledSurface:
    """``residuals`` are divided by the amplitude, so that one variogram serves hill and plain."""

    scaling: Scaling
    model: Estimate
    regions: Regions | None
    residuals: Field  # at the ``gauges``, and then at the prior's distant point if it has one
    gauges: np.ndarray  # their rows
    trend_variance: float = 0.0
    saar_slope: float = 0.0  # per unit of log SAAR
    r_squared: float = 0.0
    outliers: Sequence[int] = ()  # rows of the gauges that were kept out
    regression_error: RegressionError | None = None  # in place of trend_variance
    pulls: np.ndarray | float = 0.0  # by row: how far each gauge draws the regression to itself
    guide: Mapping[str, float] | None = None  # as Covariates.guide takes it
    pattern: Pattern | None = None  # of the rainfall grid, which is taken out before the rest

    @classmethod
    def fit(
        cls,
        covariates: Covariates,
        means: Means,
        options: SurfaceOptions,
        guide: Mapping[str, float] | None = None,
        prior: Expectation | None = None,
    ) -> "PooledSurface":
        """A ``prior`` takes the place of the regression, for gauges too few to fit one."""
        pattern = None
        if guide and covariates.gridded:
            columns = None if prior else Scaling.of(covariates).apply(covariates)[0]
            values = covariates.guide(guide)
            pattern = Pattern.fit(
                covariates.points_m, means.values, means.error_variance, values, columns
            )
            means = replace(means, values=means.values - pattern.at(values))
        if prior:
            surface = cls._about_prior(covariates, means, prior)
        else:
            surface = cls._without_outliers(covariates, means, options)
        return replace(surface, guide=guide, pattern=pattern)

    @classmethod
    def _about_prior(
        cls, covariates: Covariates, means: Means, prior: Expectation
    ) -> "PooledSurface":
        """In ordinary kriging, a prior for the mean acts as one more gauge, very far away."""
        gauges = np.flatnonzero(np.isfinite(means.values))
        covariates, residuals = covariates.rows(gauges), means.values[gauges] - prior.value
        # A few years can look steadier than they are.
        errors = np.maximum(
            means.error_variance[gauges], prior.yearly_scatter**2 / means.years[gauges]
        )
        # Gauges that contradict the prior loosen it.
        excess = residuals.mean() ** 2 - _CONTRADICTING**2 @ (prior.error**2, errors.mean())
        sill = min(prior.local_error**2, prior.error**2 / 2)
        field = Field(
            np.vstack([covariates.points_m, [_FAR_M, _FAR_M]]),
            np.append(residuals, 0),
            Variogram("exponential", _NUGGET_SHARE * sill, sill, _LOCAL_RANGE_M),
            np.append(errors, prior.error**2 - 2 * sill + _LOOSENING * max(excess, 0)),
        )
        flat = np.zeros(len(covariates.column_groups))
        model = Estimate(
            sill, _NUGGET_SHARE * sill, _LOCAL_RANGE_M, 1, 0, prior.value, flat, np.diag(flat)
        )
        return cls(Scaling.of(covariates), model, None, field, gauges)

    @classmethod
    def _without_outliers(
        cls, covariates: Covariates, means: Means, options: SurfaceOptions
    ) -> "PooledSurface":
        """An outlier would change the regression and the covariance, and so every cell."""
        known = gauges = np.flatnonzero(np.isfinite(means.values))
        for _ in range(_MOST_FITS):
            fitted = gauges
            surface, misses, scores = cls._fit(covariates, means, fitted, options)
            outlying = _stand_out(covariates.points_m[fitted], scores)
            gauges = fitted[~(outlying & (misses > options.least_outlier))]
            if len(gauges) == len(fitted) or len(gauges) < FEWEST_GAUGES:
                break
        return replace(surface, outliers=np.setdiff1d(known, fitted).tolist())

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
        _, trend, amplitude = _trend(model, regions, scaling, covariates)
        residuals = Field(
            points_m,
            (values - trend) / amplitude,
            Variogram("exponential", model.nugget, model.partial_sill, model.range_m),
            model.error_scale * errors / amplitude**2,
        )
        (expected,), (variance,) = kriged_left_out([residuals], points_m, _OUTLIER_NEIGHBOURS)
        misses = np.abs(residuals.values - expected)
        scores = misses / np.sqrt(variance + residuals.error_variance)
        # A gauge that its neighbours contradict may be misplaced or misread, so it counts for less.
        inflation = np.maximum(scores / _SURPRISING, 1) ** 4
        slope = model.coefficients[-1] / scaling.spreads[-2] if "saar" in covariates.groups else 0
        regression_error = RegressionError.of(points_m, columns, model.coefficient_covariance)
        trend_variances = regression_error.at_gauges()
        surface = cls(
            scaling,
            model,
            regions,
            replace(residuals, error_variance=inflation * residuals.error_variance),
            gauges,
            float(trend_variances.mean()),
            slope,
            r_squared=float(1 - np.mean((values - trend) ** 2) / max(values.var(), 1e-12)),
        )
        if options.has_local_error:
            # A residual with leverage h is 1 - h of what it would be with its gauge left out.
            leverage = trend_variances / (amplitude**2 * (variance + residuals.error_variance))
            leverage, pulls = leverage.clip(0, _MOST_LEVERAGE), np.zeros(len(means.values))
            pulls[gauges] = amplitude * (residuals.values - expected) * leverage / (1 - leverage)
            surface = replace(surface, regression_error=regression_error, pulls=pulls)
        return surface, misses * amplitude, scores

    def parts(self, covariates: Covariates) -> dict[str, np.ndarray]:
        """The terms that the surface adds to its constant, but for the kriged residual."""
        columns, trend, _ = _trend(self.model, self.regions, self.scaling, covariates)
        terms = columns * self.model.coefficients
        groups = np.array(list(covariates.groups))[covariates.column_groups]
        found = {name: terms[:, groups == name].sum(axis=1) for name in ("prior", "saar")}
        found["terrain"] = trend - self.model.constant - sum(found.values())
        if self.pattern and self.guide:
            found["grid"] = self.pattern.at(covariates.guide(self.guide))
        return found

    def error_variances(self, rows: int) -> np.ndarray:
        """Of the residuals, by row of the gauges that it was given: NaN for those not used."""
        found = np.full(rows, np.nan)
        found[self.gauges] = np.asarray(self.residuals.error_variance)[: len(self.gauges)]
        return found

    def describe(self) -> dict[str, Any]:
        """For the manifest and the report."""
        count = len(self.gauges)
        bins = empirical_variogram(self.residuals.points_m[:count], self.residuals.values[:count])
        slopes = {"log_saar": self.saar_slope, "log_grid": self.pattern and self.pattern.slope}
        names = ("distance_m", "semivariance", "pairs")
        return {
            "gauges": count,
            "coefficients": {name: slope for name, slope in slopes.items() if slope},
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
    """As predict, at the gauges that the surfaces were given, each as if it were not there."""
    fields = [surface.residuals for surface in surfaces]
    values, variances = _with_trend(
        surfaces, gauges, kriged_left_out(fields, gauges.points_m, neighbours)
    )
    for row, surface in zip(values, surfaces, strict=True):
        row -= surface.pulls
    return values, variances


def _with_trend(
    surfaces: Sequence[PooledSurface], covariates: Covariates, residuals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    values, variances = residuals
    for row, surface in enumerate(surfaces):
        columns, trend, amplitude = _trend(
            surface.model, surface.regions, surface.scaling, covariates
        )
        error = surface.regression_error
        trend_variance = error.at(covariates.points_m, columns) if error else surface.trend_variance
        values[row] = trend + amplitude * values[row]
        variances[row] = trend_variance + amplitude**2 * variances[row]
        if surface.pattern and surface.guide:
            guide = covariates.guide(surface.guide)
            values[row] += surface.pattern.at(guide)
            variances[row] += surface.pattern.variance(guide)
    return values, variances


def _stand_out(points_m: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """An outlier makes its neighbours look wrong too, so only the worst of each group counts."""
    typical = np.median(scores) / 0.6745  # the median absolute value of a standard normal
    nearest = KDTree(points_m).query(points_m, min(_OUTLIER_NEIGHBOURS, len(points_m)))[1]
    return (scores > _OUTLYING * typical) & (scores >= scores[nearest].max(axis=1))


def _trend(
    model: Estimate, regions: Regions | None, scaling: Scaling, covariates: Covariates
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The standardised columns, the regression's value, and the amplitude of its residuals."""
    columns, roughness = scaling.apply(covariates)
    # Not a matrix product, whose rounding may depend on how many places there are.
    trend = model.constant + (columns * model.coefficients).sum(axis=1)
    if regions:
        trend += regions.departures(covariates.points_m, columns)
    return columns, trend, np.exp(model.roughness_power * roughness)
