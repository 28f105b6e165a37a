"""How far gauges differ from an estimate, spread to the places around them by simple kriging."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from raingrid.spatial.blocks import compact_blocks
from raingrid.spatial.kriging import Field, kriged, kriged_left_out
from raingrid.spatial.variogram import Variogram

# Until many gauges say otherwise, an estimate's error is shared over hundreds of km, with a small
# part that belongs to the site. These are the nugget, partial sill and range, per unit variance.
_USUAL_VARIOGRAM = np.array([0.03, 0.97, 400_000])
# An estimate is now and then much further out than usual, so a few gauges are given more weight
# than that variogram would give them: the sill starts from the mean of its log-normal prior.
_PRIOR_LOG_FACTORS = np.array([0, 0.5, 0])
_BLOCK_GAUGES, _MOST_BLOCKS = 100, 8
_NEIGHBOURS = 32
_SLOPE_DEVIATION = 0.3  # of a covariate's slope, before the gauges are seen
_OUTLYING = 3.0  # robust standard deviations


class Corrected(NamedTuple):
    shift: np.ndarray  # to add to the estimate
    error: np.ndarray  # its standard error after that
    weight: np.ndarray  # the share of its variance that the gauges explain


@dataclass(frozen=True)
class Correction:
    """Differences are kriged in units of the estimate's typical error, and fade with distance.

    Many gauges can also show that the estimate's pattern is too strong or too weak. So the
    differences may follow ``covariates``, of shape (places, terms), near the gauges.
    """

    field: Field | None = None  # None if no gauge gives a difference
    unit: float = 1.0
    centres: np.ndarray | None = None  # of the covariates
    slopes: np.ndarray | None = None

    @classmethod
    def fit(
        cls,
        points_m: np.ndarray,
        differences: np.ndarray,
        variances: np.ndarray,
        errors: np.ndarray,
        covariates: np.ndarray | None = None,
        fits_variogram: bool = True,
    ) -> Self:
        """``variances`` are of the gauges' sampling errors, and ``errors`` are the estimate's."""
        known = np.isfinite(differences)
        if not known.any():
            return cls()
        unit = float(np.median(errors[known]))
        values, variances = np.asarray(differences)[known] / unit, variances[known] / unit**2
        field = Field(points_m[known], values, _variogram(np.zeros(3)), variances, zero_mean=True)
        if len(values) > 2:
            field = replace(field, error_variance=_robust_variances(field))
        if fits_variogram:
            field = replace(field, variogram=_most_probable(field))
        if covariates is None:
            return cls(field, unit)
        centres = covariates[known].mean(axis=0)
        terms = (covariates[known] - centres) / unit
        slopes = _slopes(field, terms)
        field = replace(field, values=values - terms @ slopes)
        return cls(replace(field, variogram=_most_probable(field)), unit, centres, slopes)

    def at(
        self, points_m: np.ndarray, error: np.ndarray, covariates: np.ndarray | None = None
    ) -> Corrected:
        """Far from every gauge the error stays the estimate's, or the gauges' if that is larger."""
        if self.field is None:
            return Corrected(np.zeros_like(error), error, np.zeros_like(error))
        (value,), (variance,) = kriged([self.field], points_m, _NEIGHBOURS)
        sill = self.field.variogram.nugget + self.field.variogram.partial_sill
        unexplained = (variance / sill).clip(0, 1)
        # The fourth power is near 0 among the gauges, and near 1 only well beyond them.
        remoteness, shift = unexplained**4, self.unit * value
        if covariates is not None:
            shift += (1 - remoteness) * ((covariates - self.centres) @ self.slopes)
        excess = np.maximum(error**2 - self.unit**2 * sill, 0)
        return Corrected(
            shift, np.sqrt(self.unit**2 * variance + remoteness * excess), 1 - unexplained
        )


def _robust_variances(field: Field) -> np.ndarray:
    """A gauge that the others contradict counts for less, in the map and in its variogram."""
    assert field.error_variance is not None
    (expected,), (variance,) = kriged_left_out([field], field.points_m, _NEIGHBOURS)
    variance = variance + field.error_variance
    residuals = np.abs(field.values - expected) / np.sqrt(variance)
    limit = _OUTLYING * max(float(np.median(residuals)) / 0.6745, 1)
    return field.error_variance + variance * ((residuals / limit).clip(1) ** 4 - 1)


def _most_probable(field: Field) -> Variogram:
    """By likelihood, with a log-normal prior on each parameter."""
    whiten = _whitener(field)

    def cost(log_factors: np.ndarray) -> float:
        white, log_determinant = whiten(_variogram(log_factors), field.values)
        from_prior = log_factors - _PRIOR_LOG_FACTORS
        return float(from_prior @ from_prior + white @ white + log_determinant) / 2

    found = optimize.minimize(cost, np.zeros(3), bounds=[(-4, 4)] * 3, options={"gtol": 0.05})
    return _variogram(found.x)


def _slopes(field: Field, terms: np.ndarray) -> np.ndarray:
    """By generalised least squares, drawn towards 0."""
    white, _ = _whitener(field)(field.variogram, np.column_stack([field.values, terms]))
    values, terms = white[:, 0], white[:, 1:]
    penalty = np.eye(terms.shape[1]) / _SLOPE_DEVIATION**2
    return linalg.solve(terms.T @ terms + penalty, terms.T @ values)


def _whitener(field: Field) -> Callable[[Variogram, np.ndarray], tuple[np.ndarray, float]]:
    """Decorrelates values at some blocks of gauges, and gives the covariance's log determinant."""
    assert field.error_variance is not None
    points_m, variances = field.points_m, field.error_variance
    blocks = compact_blocks(points_m, -(-len(points_m) // _BLOCK_GAUGES))
    blocks = blocks[:: -(-len(blocks) // _MOST_BLOCKS)]
    distances_m = [cdist(points_m[block], points_m[block]) for block in blocks]

    def whiten(variogram: Variogram, values: np.ndarray) -> tuple[np.ndarray, float]:
        parts, log_determinant = [], 0.0
        for block, distance_m in zip(blocks, distances_m, strict=True):
            covariance = variogram.partial_sill * np.exp(-distance_m / variogram.range_m)
            covariance += np.diag(variogram.nugget + variances[block])
            factor = linalg.cholesky(covariance, lower=True, check_finite=False)
            parts.append(
                linalg.solve_triangular(factor, values[block], lower=True, check_finite=False)
            )
            log_determinant += 2 * np.log(np.diag(factor)).sum()
        return np.concatenate(parts), log_determinant

    return whiten


def _variogram(log_factors: np.ndarray) -> Variogram:
    return Variogram("exponential", *(_USUAL_VARIOGRAM * np.exp(log_factors)).tolist())
