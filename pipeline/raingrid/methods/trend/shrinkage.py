"""From the gauges' slopes to rates that are smooth in duration, and near the published ones.

A rate is the published one times 1 + u, where u is linear in ln duration between three knots. The
prior of u is normal, so its posterior is that of a linear model (Gelman et al., 2013, Chapter 14).
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN
from raingrid.hydrology.warming import FITTED_NAME, PUBLISHED_RATES, Rates
from raingrid.methods.trend.regression import Slopes

_KNOTS_MIN = (HOUR_MIN, DAY_MIN, 25 * DAY_MIN)
_LISTED_MIN = sorted({*PUBLISHED_RATES.durations_min, *_KNOTS_MIN, 5 * DAY_MIN})
# No rise at all, and twice the published one, are each one standard deviation away. A narrower
# prior would give intervals that miss the truth in a region where heavy rain has not risen.
_PRIOR_DEVIATION = 1.0
_NEXT_KNOT_CORRELATION = 0.75
# A few dozen years cannot give the covariance of many durations well enough to invert it as it is.
_ADDED_VARIANCE_SHARE = 0.2
_LACK_OF_FIT_PER_C = 0.005


def shrunk_rates(slopes: Slopes) -> Rates:
    """With no slopes, these are the published rates with the errors of the prior."""
    prior = _PRIOR_DEVIATION**2 * linalg.toeplitz(
        _NEXT_KNOT_CORRELATION ** np.arange(len(_KNOTS_MIN))
    )
    added = _ADDED_VARIANCE_SHARE * np.diag(slopes.covariance) + _LACK_OF_FIT_PER_C**2
    design = _design(slopes.durations_min)
    weighted = np.linalg.solve(slopes.covariance + np.diag(added), design).T
    posterior = np.linalg.inv(np.linalg.inv(prior) + weighted @ design)
    excess = slopes.per_c - PUBLISHED_RATES.rate_per_c(slopes.durations_min)
    at_knots = posterior @ weighted @ excess

    listed = _design(_LISTED_MIN)
    rates = PUBLISHED_RATES.rate_per_c(_LISTED_MIN) + listed @ at_knots
    errors = np.sqrt(np.diag(listed @ posterior @ listed.T))
    return Rates(_LISTED_MIN, rates.round(5).tolist(), errors.round(5).tolist(), FITTED_NAME)


def _design(durations_min: ArrayLike) -> np.ndarray:
    """The change in each duration's rate (row) for a unit of u at each knot (column)."""
    weights = [
        np.interp(np.log(durations_min), np.log(_KNOTS_MIN), at_knots)
        for at_knots in np.eye(len(_KNOTS_MIN))
    ]
    return np.transpose(weights * PUBLISHED_RATES.rate_per_c(durations_min))
