"""The generalised extreme value distribution, as growth over the median."""

import numpy as np
from numpy.typing import ArrayLike

# The distribution passes zero close to a return period of 1 year, where a search for rarity starts.
_LEAST_GROWTH = 1e-6
# Below the median, a larger dispersion than this would take common depths to zero.
_STEEPEST_FALL = 0.8


def reduced_growth(shape: ArrayLike, return_period: ArrayLike) -> np.ndarray:
    """How far the quantile lies above the median, in units of the scale there.

    The shape is positive for a heavy tail (Coles, 2001, Equation 3.4).

    >>> reduced_growth(0.0, [2, 100]).round(3), reduced_growth(0.1, [2, 100]).round(3)
    (array([0.   , 4.234]), array([0.   , 5.271]))
    """
    gumbel = np.log(np.log(2) / -np.log1p(-1 / np.asarray(return_period, dtype=float)))
    shape = np.where(np.equal(shape, 0), 1e-300, shape)  # the limit is the Gumbel variate
    return np.expm1(shape * gumbel) / shape


def log_growth(dispersion: ArrayLike, shape: ArrayLike, return_period: ArrayLike) -> np.ndarray:
    """The logarithm of depth over the median. ``dispersion`` is that scale over the median.

    In deserts the curve below the median is a power of a milder one, so that it stays above zero.
    """
    dispersion, reduced = np.asarray(dispersion), reduced_growth(shape, return_period)
    power = np.where(reduced < 0, np.maximum(dispersion / _STEEPEST_FALL, 1), 1)
    return power * np.log(np.maximum(1 + dispersion / power * reduced, _LEAST_GROWTH))
