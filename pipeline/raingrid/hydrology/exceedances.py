"""Observed over expected exceedances, with intervals that allow for one storm at many gauges."""

import numpy as np
from scipy.special import gammaincinv, stdtrit

_TAIL = 0.05  # on each side of a 90% confidence interval


def cluster_size(observed: np.ndarray, expected: np.ndarray) -> float:
    """How many exceedances count as one independent event, from counts by year.

    It is the variance between years over the Poisson variance, and at least 1. Few years give a
    rough variance, so it is widened as Student's t widens the normal.
    """
    years = len(observed)
    if years < 2 or not observed.any():
        return 1.0
    scatter = observed - expected * observed.sum() / expected.sum()
    widening = (stdtrit(years - 1, _TAIL) / stdtrit(np.inf, _TAIL)) ** 2
    return max(float(widening * np.sum(scatter**2) * years / (years - 1) / observed.sum()), 1.0)


def ratio_limits(observed: float, expected: float, cluster: float) -> tuple[float, float]:
    """The ratio's exact Poisson 90% confidence interval, for counts in units of a cluster.

    >>> [round(limit, 2) for limit in ratio_limits(0, 3, cluster=1)]
    [0.0, 1.0]
    """
    events, expected_events = observed / cluster, expected / cluster
    lower = gammaincinv(events, _TAIL) if events else 0
    return float(lower / expected_events), float(
        gammaincinv(events + 1, 1 - _TAIL) / expected_events
    )
