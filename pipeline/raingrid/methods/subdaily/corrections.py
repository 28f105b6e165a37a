"""How far recording gauges differ from a prediction, spread to the places around them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from raingrid.spatial.blocks import compact_blocks
from raingrid.spatial.kriging import Field, kriged, kriged_left_out
from raingrid.spatial.variogram import Variogram

# Until many gauges say otherwise, a prediction's error is that of a climate: shared over hundreds
# of km, with a small part that belongs to the site.
_RANGE_M, _NUGGET_SHARE = 400_000, 0.03
_PRIOR_DEVIATIONS = np.array([1.0, 1.0, 1.0])  # of the log nugget, partial sill and range
_BLOCK_GAUGES, _MOST_BLOCKS = 100, 8
_NEIGHBOURS = 32
_OUTLYING = 3.0  # robust standard deviations


@dataclass(frozen=True)
class Correction:
    """Simple kriging of the differences, so that it fades to 0 with distance."""

    field: Field | None  # None if no gauge gives a difference

    @classmethod
    def fit(
        cls, points_m: np.ndarray, differences: np.ndarray, variances: np.ndarray, error: float
    ) -> Self:
        """``variances`` are the gauges' sampling errors, and ``error`` that of the prediction."""
        known = np.isfinite(differences)
        if not known.any():
            return cls(None)
        points_m, differences, variances = points_m[known], differences[known], variances[known]
        prior = np.array([_NUGGET_SHARE * error**2, error**2, _RANGE_M])
        field = Field(points_m, differences, Variogram("exponential", *prior), variances, True)
        # A gauge that the others contradict counts for less, here and in the fit of the variogram.
        (expected,), (variance,) = kriged_left_out([field], points_m, _NEIGHBOURS)
        surprises = np.abs(differences - expected) / np.sqrt(variance + variances)
        limit = _OUTLYING * max(float(np.median(surprises)) / 0.6745, 1)
        variances = variances + (variance + variances) * ((surprises / limit).clip(1) ** 4 - 1)
        variogram = _most_probable(points_m, differences, variances, prior)
        return cls(Field(points_m, differences, variogram, variances, zero_mean=True))

    def at(
        self, points_m: np.ndarray, error: np.ndarray | float, left_out: bool = False
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The correction, the error that remains, and the share of the variance that does.

        Far from every gauge that is the prediction's own ``error``, or the gauges' if it is larger.
        """
        if self.field is None:
            nothing = np.zeros(len(points_m))
            return nothing, nothing + error, nothing + 1
        krige = kriged_left_out if left_out else kriged
        (correction,), (variance,) = krige([self.field], points_m, _NEIGHBOURS)
        sill = self.field.variogram.nugget + self.field.variogram.partial_sill
        share = variance / sill
        return correction, np.sqrt(variance + share**4 * np.maximum(error**2 - sill, 0)), share


def _most_probable(
    points_m: np.ndarray, values: np.ndarray, variances: np.ndarray, prior: np.ndarray
) -> Variogram:
    """By penalised likelihood, in blocks of gauges that are taken as independent."""
    blocks = compact_blocks(points_m, -(-len(values) // _BLOCK_GAUGES))
    blocks = blocks[:: -(-len(blocks) // _MOST_BLOCKS)]
    distances_m = [cdist(points_m[block], points_m[block]) for block in blocks]

    def cost(deviates: np.ndarray) -> float:
        nugget, sill, range_m = prior * np.exp(_PRIOR_DEVIATIONS * deviates)
        total = deviates @ deviates / 2
        for block, distance_m in zip(blocks, distances_m, strict=True):
            covariance = sill * np.exp(-distance_m / range_m) + np.diag(nugget + variances[block])
            factor = linalg.cholesky(covariance, lower=True, check_finite=False)
            white = linalg.solve_triangular(factor, values[block], lower=True, check_finite=False)
            total += np.log(np.diag(factor)).sum() + white @ white / 2
        return float(total)

    found = optimize.minimize(cost, np.zeros(3), bounds=[(-4, 4)] * 3, options={"gtol": 0.05})
    return Variogram("exponential", *(prior * np.exp(_PRIOR_DEVIATIONS * found.x)).tolist())
