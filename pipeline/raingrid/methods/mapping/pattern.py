"""How far gauges follow the pattern of a rainfall grid.

The model is value = level + slope * guide + other covariates + a spatial field + sampling error.
A priori the slope is about 0.8, or else 0 because the grid is useless. So one gauge takes the
grid's pattern, and more gauges correct the slope or dismiss the grid.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from raingrid.spatial.blocks import compact_blocks

_USUAL_SLOPE, _SLOPE_SD, _CHANCE_USELESS = 0.8, 0.3, 0.2
_BLOCK_GAUGES, _MOST_BLOCKS = 100, 8  # gauges in different blocks count as independent
# The field is averaged over these standard deviations, in log units, and these ranges.
_FIELD_SDS = (0.03, 0.06, 0.12, 0.25, 0.5)
_RANGES_M = (20_000, 100_000, 500_000)
_NUGGET_SHARE = 0.1
_LEVEL_VARIANCE = 100.0


@dataclass(frozen=True)
class Pattern:
    """An offset to take from the gauges' values before they are mapped, and to add to the map."""

    slope: float = 0.0
    slope_variance: float = 0.0
    centre: float = 0.0  # the guide's mean at the gauges

    @classmethod
    def fit(
        cls,
        points_m: np.ndarray,
        values: np.ndarray,
        error_variance: np.ndarray,
        guide: np.ndarray,
        columns: np.ndarray | None = None,
    ) -> "Pattern":
        """The posterior slope, from one gauge up. ``columns`` are standardised covariates."""
        known = np.flatnonzero(np.isfinite(values) & np.isfinite(guide + error_variance))
        if not len(known):
            return cls()
        centre = float(guide[known].mean())
        pairs = np.column_stack([values - values[known].mean(), guide - centre])
        columns = np.empty((len(values), 0)) if columns is None else columns
        count = 2 ** max(math.ceil(math.log2(len(known) / _BLOCK_GAUGES)), 0)
        blocks = [known[own] for own in compact_blocks(points_m[known], count, np.var, math.ceil)]
        blocks = blocks[:: math.ceil(len(blocks) / _MOST_BLOCKS)]
        outcomes = []
        for field_sd, range_m, covariate_sd in product(_FIELD_SDS, _RANGES_M, (0.02, 0.2)):
            products, log_determinant = np.zeros((2, 2)), 0.0
            for own in blocks:
                covariance = field_sd**2 * np.exp(-cdist(points_m[own], points_m[own]) / range_m)
                covariance += np.diag(error_variance[own] + _NUGGET_SHARE * field_sd**2)
                covariance += (
                    covariate_sd**2 * columns[own] @ columns[own].T / max(len(columns.T), 1)
                )
                factor = linalg.cholesky(covariance + _LEVEL_VARIANCE, lower=True)
                whitened = linalg.solve_triangular(factor, pairs[own], lower=True)
                products += whitened.T @ whitened
                log_determinant += 2 * np.log(np.diag(factor)).sum()
            outcomes += _outcomes(products, log_determinant)
        log_weights, slopes, variances = np.transpose(outcomes)
        weights = np.exp(log_weights - log_weights.max())
        slope = np.average(slopes, weights=weights)
        variance = np.average(variances + (slopes - slope) ** 2, weights=weights)
        return cls(float(slope), float(variance), centre)

    def at(self, guide: np.ndarray) -> np.ndarray:
        return self.slope * (guide - self.centre)

    def variance(self, guide: np.ndarray) -> np.ndarray:
        """What the slope's error adds at a place."""
        return self.slope_variance * (guide - self.centre) ** 2


def _outcomes(products: np.ndarray, log_determinant: float) -> list[tuple[float, float, float]]:
    """The log posterior weight, slope and its variance, for a useless grid and for a useful one.

    ``products`` are the generalised sums of squares and products of the values and the guide.
    """
    (squares, cross), (_, guide_squares) = products
    useless = -(squares + log_determinant) / 2
    precision = guide_squares + _SLOPE_SD**-2
    slope = (cross + _USUAL_SLOPE / _SLOPE_SD**2) / precision
    gain = slope**2 * precision - (_USUAL_SLOPE / _SLOPE_SD) ** 2 - np.log(precision * _SLOPE_SD**2)
    return [
        (useless + math.log(_CHANCE_USELESS), 0, 0),
        (useless + gain / 2 + math.log(1 - _CHANCE_USELESS), slope, 1 / precision),
    ]
