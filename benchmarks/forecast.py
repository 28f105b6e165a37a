"""The tables of docs/explanation/trend.md: forecasts of later years, and the rate's coverage."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from networks import Networks, Rows
from scipy import linalg, signal

from raingrid.config.climate import ClimateSettings
from raingrid.config.settings import Settings
from raingrid.gauges.prepare import prepare
from raingrid.hydrology.durations import DAY_MIN, HOUR_MIN, duration_label
from raingrid.hydrology.exceedances import cluster_size, ratio_limits
from raingrid.hydrology.warming import PUBLISHED_RATES, Trend, observed_temperature
from raingrid.methods.base import Method
from raingrid.methods.fitting import FittedMaps, StepInput
from raingrid.methods.model import NORMAL_95
from raingrid.methods.registry import METHODS
from raingrid.methods.trend.regression import regional_slopes
from raingrid.methods.trend.shrinkage import shrunk_rates
from raingrid.validation.cross_validation import places_of, step_input
from raingrid.validation.scores import RESAMPLES, RETURN_PERIODS, Predictions

STEADY = "Steady"
LAST_FITTED_YEARS = {"ireland": 2004, "us_contiguous": 1990}
_METHODS = ("gev", "pooled")
# Durations and return periods.
_SHOWN = ((DAY_MIN, 2), (DAY_MIN, 10), (DAY_MIN, 100), (25 * DAY_MIN, 2), (25 * DAY_MIN, 100))
_TRUE_RATES = {"None": 0, "The published": 1, "Twice the published": 2}
_MADE_UP_YEARS, _MADE_UP_NETWORKS = (60, 25), 300

# The made-up networks on which the rate's confidence interval is tested.
DURATIONS_MIN = (HOUR_MIN, DAY_MIN, 5 * DAY_MIN, 25 * DAY_MIN)
_GAUGES, _LAST_YEAR = 40, 2020
# Standard deviations of ln depth: the part that all gauges share in a year, and a gauge's own.
_SHARED, _OWN = 0.12, 0.22
_NEXT_YEAR_CORRELATION, _NEXT_DURATION_CORRELATION = 0.2, 0.7


def tables(networks: Networks) -> dict[str, Rows]:
    """By the name of their block in the page."""
    found = {}
    for name, last_year in LAST_FITTED_YEARS.items():
        scores = scores_after(last_year, name, networks)
        found[f"forecast_{name}"] = _table(scores, "ratio", ".2f")
        found[f"forecast_loss_{name}"] = _table(
            scores[scores["forecast"] != STEADY], "loss_change", "+.1%"
        )
    return found | {"trend_coverage": coverage_table()}


def scores_after(last_year: int, name: str, networks: Networks) -> pd.DataFrame:
    network, settings, inputs = networks.read(name)
    fitting = _with_period(settings, {"last_year": last_year})
    earlier = step_input(prepare(network, fitting), network.crs, fitting, inputs)
    # Not infilled: a copy of a neighbour's storm is no new evidence.
    later = prepare(network, _with_period(settings, {"first_year": last_year + 1}).without_infill())
    places = places_of(later.stations, earlier).dropna()
    durations_min = sorted({duration_min for duration_min, _ in _SHOWN})
    scores = {
        method: forecast_scores(METHODS[method], earlier, places, later.maxima, durations_min)
        for method in _METHODS
    }
    return pd.concat(scores, names=["method"]).reset_index("method")


def coverage_table() -> Rows:
    rows = [["True rate", "Years", *map(duration_label, DURATIONS_MIN)]]
    for years in _MADE_UP_YEARS:
        for label, times_published in _TRUE_RATES.items():
            shares = coverage(times_published, years, _MADE_UP_NETWORKS)
            rows.append([label, str(years), *(f"{share:.0%}" for share in shares)])
    return rows


def _with_period(settings: Settings, years: Mapping[str, Any]) -> Settings:
    return settings.model_copy(update={"period": settings.period.model_copy(update=years)})


def _table(scores: pd.DataFrame, score: str, style: str) -> Rows:
    headings = [f"{duration_label(minutes)}, {years} years" for minutes, years in _SHOWN]
    rows = [["Method", "Forecast", *headings]]
    for (method, forecast), own in scores.groupby(["method", "forecast"], sort=False):
        shown = own.set_index(["duration_min", "return_period"]).loc[list(_SHOWN)]
        values = shown[[score, f"{score}_lower", f"{score}_upper"]].to_numpy()
        cells = [f"{best:{style}} [{low:{style}}, {high:{style}}]" for best, low, high in values]
        rows.append([f"`{method}`", str(forecast), *cells])
    return rows


def forecast_scores(
    method: Method,
    earlier: StepInput,
    places: pd.DataFrame,
    later: pd.DataFrame,
    durations_min: Sequence[float],
) -> pd.DataFrame:
    """A row for each forecast, duration and return period.

    ``later`` are maxima that ``earlier`` does not hold, at gauges among the ``places``. ``ratio``
    is exceedances over those expected, and ``loss_change`` the pinball loss of log depth over the
    steady forecast's, less 1. Each has a 90% interval that allows for gauges sharing their years.
    """
    is_scored = later["duration_min"].isin(durations_min) & later["station_id"].isin(places.index)
    later = later[is_scored & ~later["censored"]]
    forecasts = dict(_forecasts(method, earlier, places, later))
    rows = []
    for duration_min in durations_min:
        chosen = (later["duration_min"] == duration_min).to_numpy()
        observed, years = np.log(later["sliding_mm"][chosen]), later["year"][chosen]
        for column, period in enumerate(RETURN_PERIODS):
            by_year = {
                name: _by_year(observed - log_depths[chosen, column], years, period)
                for name, log_depths in forecasts.items()
            }
            rows += [
                {"forecast": name, "duration_min": duration_min, "return_period": period}
                | _scores(own, by_year[STEADY])
                for name, own in by_year.items()
            ]
    return pd.DataFrame(rows)


def _forecasts(
    method: Method, earlier: StepInput, places: pd.DataFrame, later: pd.DataFrame
) -> Iterator[tuple[str, np.ndarray]]:
    """By name, the log depths for each later maximum (row) and return period (column)."""
    temperature, durations_min = observed_temperature(), later["duration_min"].to_numpy()
    later_c = temperature.at(later["year"])
    steady, rising = (method.fit(_with_trend(earlier, trend)) for trend in (False, True))
    trend = Trend.among(rising.facts)
    assert trend, f"the {method.name} method fits no trend"

    log_depths = _log_depths(steady, places, later)
    rise = PUBLISHED_RATES.rate_per_c(durations_min) * (later_c - trend.records_c)
    yield STEADY, log_depths
    yield "Steady, warmed at published rates", log_depths + rise[:, None]

    log_depths = _log_depths(rising, places, later)
    rise = trend.rates.rate_per_c(durations_min) * (later_c - trend.records_c)
    yield f"Trend, held at {trend.year}", log_depths + trend.log_factor(durations_min)[:, None]
    yield "Trend, warmed at fitted rates", log_depths + rise[:, None]


def _with_trend(given: StepInput, trend: bool) -> StepInput:
    settings = given.settings.model_copy(update={"climate": ClimateSettings(trend=trend)})
    return replace(given, settings=settings)


def _log_depths(fitted: FittedMaps, places: pd.DataFrame, later: pd.DataFrame) -> np.ndarray:
    """In the mean climate of the years that were fitted."""
    durations_min, duration = np.unique(later["duration_min"], return_inverse=True)
    log_depths = Predictions.of(fitted, places, durations_min.tolist()).log_depths
    return log_depths[places.index.get_indexer(later["station_id"]), duration]


def _by_year(excess: pd.Series, years: pd.Series, return_period: float) -> pd.DataFrame:
    """Sums over the gauges, from the log of each maximum over its forecast."""
    excess, chance = excess.dropna(), 1 / return_period
    loss = excess * (1 - chance - (excess < 0))
    trials = pd.DataFrame({"observed": excess > 0, "expected": chance, "loss": loss})
    return trials.groupby(years).sum()


def _scores(own: pd.DataFrame, steady: pd.DataFrame) -> dict[str, float]:
    observed, expected = own["observed"].to_numpy(), own["expected"].to_numpy()
    lower, upper = ratio_limits(observed.sum(), expected.sum(), cluster_size(observed, expected))
    draws = np.random.default_rng(0).integers(len(own), size=(RESAMPLES, len(own)))
    own_losses, steady_losses = (each["loss"].to_numpy()[draws].sum(1) for each in (own, steady))
    least, most = np.quantile(own_losses / steady_losses - 1, [0.05, 0.95])
    return {
        "ratio": observed.sum() / expected.sum(),
        "ratio_lower": lower,
        "ratio_upper": upper,
        "loss_change": own["loss"].sum() / steady["loss"].sum() - 1,
        "loss_change_lower": least,
        "loss_change_upper": most,
    }


def coverage(times_published: float, years: int, networks: int, seed: int = 0) -> np.ndarray:
    """How often the 90% interval of a fitted rate holds the truth, for ``DURATIONS_MIN``."""
    random = np.random.default_rng(seed)
    truth = times_published * PUBLISHED_RATES.rate_per_c(DURATIONS_MIN)
    held = []
    for _ in range(networks):
        maxima = made_up_maxima(truth, years, random)
        rates = shrunk_rates(regional_slopes(maxima, observed_temperature()))
        misses = np.abs(rates.rate_per_c(DURATIONS_MIN) - truth)
        held.append(misses <= NORMAL_95 * rates.error_per_c(DURATIONS_MIN))
    return np.mean(held, axis=0)


def made_up_maxima(
    rates_per_c: np.ndarray, years: int, random: np.random.Generator
) -> pd.DataFrame:
    """Gauges that share their wet and dry years, of which the wetter ones opened later."""
    calendar = np.arange(_LAST_YEAR - years, _LAST_YEAR) + 1
    shape = _GAUGES, years, len(DURATIONS_MIN)
    mixing = linalg.cholesky(linalg.toeplitz(_NEXT_DURATION_CORRELATION ** np.arange(shape[2])))
    shared = signal.lfilter([1], [1, -_NEXT_YEAR_CORRELATION], random.normal(size=shape[1:]), 0)
    own = random.gumbel(scale=np.sqrt(6) / np.pi, size=shape)
    wetness = np.linspace(0, 1, _GAUGES)
    logs = (_SHARED * shared + _OWN * own) @ mixing + wetness[:, None, None]
    logs += np.outer(observed_temperature().at(calendar), rates_per_c)

    keys = {"station_id": range(_GAUGES), "year": calendar, "duration_min": DURATIONS_MIN}
    maxima = pd.MultiIndex.from_product(list(keys.values()), names=list(keys)).to_frame(index=False)
    maxima = maxima.assign(sliding_mm=30 * np.exp(logs.ravel()), censored=False)
    first_years = calendar[0] + years * (wetness - 0.5)
    return maxima[maxima["year"] >= first_years[maxima["station_id"]]]
