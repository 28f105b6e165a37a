"""L-moment ratios, discordancy and heterogeneity.

Sections and equations are those of Hosking and Wallis (1997), Regional Frequency Analysis. Arrays
of ratios have L-CV, L-skewness and L-kurtosis along their last axis.
"""

import numpy as np
from scipy import optimize, special

# Table 3.1, for 5 to 14 sites. For more it is 3.
_CRITICAL_DISCORDANCY = (1.333, 1.648, 1.917, 2.140, 2.329, 2.491, 2.632, 2.757, 2.869, 2.971, 3.0)
FEWEST_FOR_DISCORDANCY = 5
_QUANTILES = 2**14  # simulated values are looked up among so many, which is quicker than computing
# From probability-weighted moments to L-moments (Section 2.4).
_LEGENDRE = np.array([[1, 0, 0, 0], [-1, 2, 0, 0], [1, -6, 6, 0], [-1, 12, -30, 20]])


def sample_ratios(ordered: np.ndarray) -> np.ndarray:
    """The unbiased ratios of samples that are sorted along the last axis (Section 2.7).

    >>> sample_ratios(np.array([1.0, 2, 3, 4, 10])).round(3).tolist()
    [0.5, 0.5, 0.5]
    """
    size = ordered.shape[-1]
    factors = [(np.arange(size) - order) / (size - 1 - order) for order in range(3)]
    weights = np.cumprod([np.full(size, 1 / size), *factors], axis=0)
    return _ratios(ordered @ (_LEGENDRE @ weights).T.astype(ordered.dtype))


def _ratios(l_moments: np.ndarray) -> np.ndarray:
    return l_moments[..., 1:] / l_moments[..., [0, 1, 1]]


def discordancy(ratios: np.ndarray) -> np.ndarray:
    """D for each site: how far its ratios lie from those of the others (Section 3.2)."""
    departures = ratios - ratios.mean(axis=0)
    scaled = departures @ np.linalg.pinv(departures.T @ departures)
    return len(ratios) / 3 * (scaled * departures).sum(axis=1)


def critical_discordancy(sites: int) -> float:
    """The D above which one of so many sites is discordant. Too few sites give infinity."""
    row = min(sites - FEWEST_FOR_DISCORDANCY, len(_CRITICAL_DISCORDANCY) - 1)
    return _CRITICAL_DISCORDANCY[row] if row >= 0 else np.inf


def heterogeneity(
    ratios: np.ndarray, years: np.ndarray, simulations: int = 500, seed: int = 0
) -> np.ndarray:
    """H1, H2 and H3: the scatter of the sites' ratios against a homogeneous region's (Section 4.3).

    Each is in standard deviations of its value in simulated regions with the same record lengths.
    """
    probabilities = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    quantiles = kappa_quantiles(fit_kappa(np.average(ratios, 0, years)), probabilities).astype(
        np.float32
    )
    random = np.random.default_rng(seed)
    simulated = np.empty((simulations, len(years), 3), np.float32)
    # Sites with equal record lengths share one set of samples, each in its own order. So the cost
    # hardly grows with their number.
    for size in np.unique(years):
        ranks = np.sort(random.integers(_QUANTILES, size=(simulations, size), dtype=np.int32))
        samples, sites = sample_ratios(quantiles.take(ranks)), np.flatnonzero(years == size)
        orders = np.repeat(np.arange(simulations)[:, None], len(sites), axis=1)
        simulated[:, sites] = samples[random.permuted(orders, axis=0)]
    scatters = scatter(simulated, years)
    return (scatter(ratios, years) - scatters.mean(axis=0)) / scatters.std(axis=0, ddof=1)


def scatter(ratios: np.ndarray, years: np.ndarray) -> np.ndarray:
    """V1, V2 and V3 of regions whose sites lie along the last axis but one."""
    weights = (years / years.sum()).astype(ratios.dtype)
    squares = (ratios - (weights @ ratios)[..., None, :]) ** 2
    cv, skewness, kurtosis = np.moveaxis(squares, -1, 0)
    distances = (np.sqrt(pair) @ weights for pair in (cv + skewness, skewness + kurtosis))
    return np.stack([np.sqrt(cv @ weights), *distances], axis=-1)


def fit_kappa(ratios: np.ndarray) -> tuple[float, float, float, float]:
    """The location, scale, k and h of a kappa distribution of mean 1 (Appendix A.10).

    Above the generalised logistic's L-kurtosis none fits, and that distribution, h = -1, is used.
    """
    cv, skewness, kurtosis = ratios
    k, h = -skewness, -1.0
    if kurtosis < logistic_kurtosis(skewness):
        k, h = optimize.least_squares(
            lambda shape: _ratios(_kappa_l_moments(*shape))[1:] - (skewness, kurtosis),
            [-0.1 if skewness > 0.17 else 0.1, 0.1],
            bounds=([-0.99, -1], [5, 8]),
        ).x
    mean, l_scale = _kappa_l_moments(k, h)[:2]
    return 1 - mean * cv / l_scale, cv / l_scale, k, h


def kappa_quantiles(kappa: tuple[float, ...], probabilities: np.ndarray) -> np.ndarray:
    location, scale, k, h = kappa
    return location - scale * special.boxcox(-special.boxcox(probabilities, h), k)


def _kappa_l_moments(k: float, h: float) -> np.ndarray:
    """Those of location 0 and scale 1. The formulas divide by k and h, so 0 is nudged."""
    k, h = (each if abs(each) > 1e-9 else 1e-5 for each in (k, h))
    orders = np.arange(1, 5)
    beta = special.betaln(1 + k, orders / h if h > 0 else -k - orders / h)
    log_g = np.log(orders) + beta - (1 + k) * np.log(abs(h))
    return _LEGENDRE @ (-np.expm1(log_g) / (k * orders))


def logistic_kurtosis(skewness: np.ndarray | float) -> np.ndarray | float:
    return (1 + 5 * skewness**2) / 6


def ratio_curves() -> dict[str, np.ndarray]:
    """Points of L-skewness and L-kurtosis along the curve of each three-parameter distribution."""
    shapes = np.linspace(-0.7, 0.9, 41)
    kappas = {"Generalised logistic": -1, "GEV": 0, "Generalised Pareto": 1}
    return {
        name: np.array(
            [_ratios(_kappa_l_moments(k + max(h, 0) * (k + 0.7), h))[1:] for k in shapes]
        )
        for name, h in kappas.items()
    }
