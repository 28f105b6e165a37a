"""The trend step: it fits the rates, and hands on the maxima as they would be in one year."""

import logging

import numpy as np
import pandas as pd

from raingrid.errors import InputError
from raingrid.hydrology.durations import duration_label
from raingrid.hydrology.warming import PUBLISHED_RATES, Temperature, Trend, observed_temperature
from raingrid.methods.fitting import StepInput, StepResult
from raingrid.methods.trend.regression import FEWEST_YEARS, Slopes, regional_slopes
from raingrid.methods.trend.shrinkage import shrunk_rates
from raingrid.readers.warming import read_temperature

log = logging.getLogger(__name__)

# Gauges that rise this much faster than the published rate have more than warming behind them.
_MOST_TIMES_PUBLISHED = 2
_SURE_ERRORS = 1.645  # standard errors to the edge of the 90% interval


def scale_to_year(given: StepInput) -> StepResult:
    """Without ``climate.trend`` it does nothing."""
    settings = given.settings.climate
    if not settings.trend:
        return StepResult()
    maxima, paths = given.tables["maxima"], given.inputs.get("temperature")
    temperature = read_temperature(paths) if paths else observed_temperature()
    year = _stated_year(settings.year, maxima["year"], temperature)
    slopes = regional_slopes(maxima, temperature)
    if not len(slopes.durations_min):
        log.warning(
            "the published rates are used, as a trend needs %d years of maxima over which the "
            "warming varies",
            FEWEST_YEARS,
        )
    _warn_of_steep_rise(slopes)
    gauge_years = maxima.drop_duplicates(["station_id", "year"])["year"]
    trend = Trend(
        year,
        warming_c=round(float(temperature.at(year)), 3),
        records_c=round(float(temperature.at(gauge_years).mean()), 3),
        rates=shrunk_rates(slopes),
    )
    change_c = trend.warming_c - temperature.at(maxima["year"])
    factors = np.exp(trend.rates.rate_per_c(maxima["duration_min"].to_numpy()) * change_c)
    return StepResult(
        tables={"maxima": maxima.assign(sliding_mm=maxima["sliding_mm"] * factors)},
        listings={"trend": _listing(slopes, trend)},
        facts=trend.describe(),
    )


def _warn_of_steep_rise(slopes: Slopes) -> None:
    least_per_c = slopes.per_c - _SURE_ERRORS * np.sqrt(np.diag(slopes.covariance))
    steep = least_per_c > _MOST_TIMES_PUBLISHED * PUBLISHED_RATES.rate_per_c(slopes.durations_min)
    if steep.any():
        log.warning(
            "the maxima of %s rise over twice as fast as the published rate with warming, which "
            "points to a change of gauges or a swing of the weather; see trend.csv",
            ", ".join(map(duration_label, np.asarray(slopes.durations_min)[steep])),
        )


def _stated_year(asked: int | None, years: pd.Series, temperature: Temperature) -> int:
    first, last = temperature.year_range
    covered = f"the temperature series serves from {first:g} to {last:g}"
    if asked is not None and not first <= asked <= last:
        raise InputError(
            f"climate.year is {asked}, but {covered}; for a future climate, query the build "
            "with --scenario and --year"
        )
    if not years.between(first, last).all():
        log.warning(
            "the maxima are of %d-%d, but %s: other years take the warming of the nearest",
            *(years.min(), years.max(), covered),
        )
    return int(years.max()) if asked is None else asked


def _listing(slopes: Slopes, trend: Trend) -> pd.DataFrame:
    """Per cent for each °C: the rates that were used, and the gauges' own where they have one."""
    own = pd.DataFrame(
        {"rate": slopes.per_c, "error": np.sqrt(np.diag(slopes.covariance))}, slopes.durations_min
    )
    durations_min = np.union1d(slopes.durations_min, trend.rates.durations_min)
    own = own.reindex(durations_min)
    rates_per_c = {
        "percent_per_c": trend.rates.rate_per_c(durations_min),
        "error_percent_per_c": trend.rates.error_per_c(durations_min),
        "gauges_percent_per_c": own["rate"].to_numpy(),
        "gauges_error_percent_per_c": own["error"].to_numpy(),
    }
    table = (100 * np.expm1(pd.DataFrame(rates_per_c))).round(2)
    table.insert(0, "duration", list(map(duration_label, durations_min)))
    return table
