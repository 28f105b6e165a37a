"""One GEV growth curve for many gauges, fitted to the quantiles of their pooled maxima."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from raingrid.hydrology.gev import reduced_growth

DISPERSION_RANGE = (0.02, 2.5)
_SHAPE_RANGE = (-0.25, 0.35)
_RETURN_PERIODS = np.array([3, 5, 10, 20, 50, 100, 200, 500])
# Gauge-years that count as one independent year. Neighbouring quantiles repeat each other, which
# gives the first, and one storm sets the maximum at several gauges, up to the second.
_YEARS_A_TRIAL = (3, 10)
_SHAPE_DEVIATION, _LOG_RATIO_DEVIATION = 0.06, 0.1  # about the prior


class Tail(NamedTuple):
    ratio: float  # of the dispersion to the scale of the log maxima
    shape: float


def fit_tail(
    log_ratios: np.ndarray, scales: np.ndarray, prior: Tail, shape: float | None = None
) -> Tail:
    """From the logarithms of maxima over their mapped median, a row a gauge. A ``shape`` is held.

    Quantiles, unlike a likelihood, ignore the dry years and the size of the wildest values.
    """
    standardised = np.expm1(log_ratios) / scales
    standardised = standardised[~np.isnan(standardised)]
    years = _RETURN_PERIODS[len(standardised) >= 2 * _RETURN_PERIODS]
    if not len(years):
        return prior
    observed = np.quantile(standardised, 1 - 1 / years, method="median_unbiased")
    # Near the top, a quantile's error is the local scale over the root of the count above it.
    local_scale = prior.ratio * (1 + prior.shape * reduced_growth(prior.shape, years))
    trials = len(standardised) / min(_YEARS_A_TRIAL[0] * len(log_ratios), _YEARS_A_TRIAL[1])
    errors = local_scale * np.sqrt(years / trials)

    def residuals(parameters: np.ndarray) -> np.ndarray:
        fitted = np.exp(parameters[0]) * reduced_growth(held(parameters), years)
        from_prior = (parameters - start) / (_LOG_RATIO_DEVIATION, _SHAPE_DEVIATION)
        return np.append((fitted - observed) / errors, from_prior)

    def held(parameters: np.ndarray) -> float:
        return float(np.clip(parameters[1], *_SHAPE_RANGE)) if shape is None else shape

    start = np.array([np.log(prior.ratio), prior.shape])
    found = least_squares(residuals, start, method="lm").x
    return Tail(float(np.exp(found[0])), held(found))
