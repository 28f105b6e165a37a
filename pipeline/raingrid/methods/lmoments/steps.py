"""From one gauge's annual maxima to a distribution at each duration, by L-moments."""

import logging

import numpy as np
import pandas as pd
from scipy.special import gamma

from raingrid.errors import InputError
from raingrid.hydrology.durations import duration_label
from raingrid.hydrology.gumbel import SHORTEST_RECORD_YEARS
from raingrid.methods.fitting import StepInput, StepResult, station_listing
from raingrid.methods.lmoments.model import ERROR_RETURN_PERIODS, LMomentModel, quantile_mm

log = logging.getLogger(__name__)

_RESAMPLES = 1000
# Hosking and Wallis's k, the shape with its sign changed. The mean is infinite from -1 down.
_K = np.linspace(-0.999, 4.001, 20_000)
_L_SKEWNESS = 2 * np.expm1(-_K * np.log(3)) / np.expm1(-_K * np.log(2)) - 3


def fit_gev(given: StepInput) -> StepResult:
    return _fit_each_duration(given, is_gumbel=False)


def fit_gumbel(given: StepInput) -> StepResult:
    return _fit_each_duration(given, is_gumbel=True)


def fit(samples_mm: np.ndarray, is_gumbel: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The location, scale and shape of each sample along the last axis.

    Hosking and Wallis (1997), Equations A.25 for Gumbel's distribution, and A.53 and A.56.
    """
    ordered, count = np.sort(samples_mm), samples_mm.shape[-1]
    share = np.arange(count) / (count - 1)
    weights = 2 * share - 1, 6 * share * (np.arange(count) - 1) / (count - 2) - 6 * share + 1
    mean, second, third = ((ordered * each).mean(axis=-1) for each in (1, *weights))
    if is_gumbel:
        scale = second / np.log(2)
        return mean - np.euler_gamma * scale, scale, np.zeros_like(scale)
    k = np.interp(-third / second, -_L_SKEWNESS, _K)
    scale = second * k / (-np.expm1(-k * np.log(2)) * gamma(1 + k))
    return mean - scale * (1 - gamma(1 + k)) / k, scale, -k


def _fit_each_duration(given: StepInput, is_gumbel: bool) -> StepResult:
    maxima = given.tables["maxima"]
    rows, unfitted = [], []
    for duration_min, own in maxima[~maxima["censored"]].groupby("duration_min"):
        depths_mm = own["sliding_mm"].to_numpy(float)
        if len(depths_mm) < SHORTEST_RECORD_YEARS or np.ptp(depths_mm) == 0:
            unfitted.append(duration_label(duration_min))
            continue
        parameters = [float(each) for each in fit(depths_mm, is_gumbel)]
        errors = _log_errors(parameters, len(depths_mm), is_gumbel)
        rows.append((float(duration_min), len(depths_mm), *parameters, errors))
    cause = f"under {SHORTEST_RECORD_YEARS} annual maxima, or all the same"
    if not rows:
        raise InputError(f"no duration can be fitted: each has {cause}")
    if unfitted:
        log.warning("not fitted, as they have %s: %s", cause, ", ".join(unfitted))
    model = LMomentModel(*map(list, zip(*rows, strict=True)))
    gauge = given.tables["stations"][["name", "easting", "northing"]].assign(years=max(model.years))
    columns = ["duration_min", "years", "location_mm", "scale_mm", "shape"]
    fits = pd.DataFrame([row[:-1] for row in rows], columns=columns).round(6)
    listings = {"stations": station_listing(gauge), "distributions": fits}
    return StepResult(listings=listings, facts={"model": model.describe()})


def _log_errors(parameters: list[float], years: int, is_gumbel: bool) -> list[float]:
    """Standard errors of the log depth, by a parametric bootstrap."""
    chances = np.random.default_rng(0).uniform(1e-9, 1, (_RESAMPLES, years))
    location_mm, scale_mm, shape = parameters
    refitted = fit(quantile_mm(location_mm, scale_mm, shape, 1 / chances), is_gumbel)
    depths_mm = quantile_mm(*refitted, np.array(ERROR_RETURN_PERIODS)[:, None])
    return np.nanstd(np.log(depths_mm), axis=1).round(5).tolist()
