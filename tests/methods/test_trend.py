"""The trend with warming, on made-up networks whose true rate is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from forecast import coverage, forecast_scores, made_up_maxima
from pydantic import ValidationError

from made_up_maxima import DAILY_MIN, given, maxima_at, stations_within
from raingrid.errors import InputError
from raingrid.hydrology.warming import Trend, observed_temperature
from raingrid.methods import trend
from raingrid.methods.registry import METHODS
from raingrid.methods.trend.regression import regional_slopes
from raingrid.validation.scores import Predictions

TEMPERATURE = observed_temperature()
STATIONS = stations_within(30)
PLACES = STATIONS[["easting", "northing"]]


def warming_maxima(rate_per_c, durations_min=DAILY_MIN, years=50):
    """From 1971. Their true depths are ``true_mm`` at 1 °C."""
    maxima = maxima_at(STATIONS, durations_min, years)
    factors = np.exp(rate_per_c * (TEMPERATURE.at(maxima["year"]) - 1))
    return maxima.assign(sliding_mm=maxima["sliding_mm"] * factors)


def scaled(maxima, **climate):
    step_input = given(STATIONS, maxima, method="gev", climate={"trend": True, **climate})
    result = trend.STEP.run(step_input)
    return result.tables["maxima"], Trend.among({"trend": result.facts})


def test_the_slope_is_that_of_least_squares_with_a_level_for_each_gauge():
    maxima = made_up_maxima(np.full(4, 0.1), 40, np.random.default_rng(1))
    daily = maxima[maxima["duration_min"] == 1440]
    design = np.column_stack([TEMPERATURE.at(daily["year"]), pd.get_dummies(daily["station_id"])])
    expected = np.linalg.lstsq(design, np.log(daily["sliding_mm"]), rcond=None)[0][0]
    assert regional_slopes(daily, TEMPERATURE).per_c == pytest.approx([expected], abs=0.002)


def test_copies_of_gauges_do_not_narrow_the_error():
    maxima = made_up_maxima(np.zeros(4), 40, np.random.default_rng(2))
    twice = pd.concat([maxima, maxima.assign(station_id=maxima["station_id"] + 100)])
    once, again = (regional_slopes(each, TEMPERATURE).covariance for each in (maxima, twice))
    assert again == pytest.approx(once)


@pytest.mark.parametrize("times_published", [0, 2])
def test_the_interval_holds_the_true_rate_about_nine_times_in_ten(times_published):
    assert 0.8 <= coverage(times_published, years=50, networks=40).mean() <= 0.98


def test_clear_evidence_outweighs_the_published_rate():
    maxima = warming_maxima(0)
    exact = maxima.assign(sliding_mm=40 * np.exp(-0.05 * TEMPERATURE.at(maxima["year"])))
    in_2000, fitted = scaled(exact, year=2000)
    assert fitted.rates.rate_per_c(DAILY_MIN) == pytest.approx(-0.05, abs=0.002)
    expected_mm = 40 * np.exp(-0.05 * TEMPERATURE.at(2000))
    assert in_2000["sliding_mm"].to_numpy() == pytest.approx(expected_mm, rel=0.002)


@pytest.mark.parametrize("fault", ["short", "censored"])
def test_records_that_cannot_show_a_trend_take_the_published_rates(fault, caplog):
    maxima = warming_maxima(0.3, years=12 if fault == "short" else 30)
    _, fitted = scaled(maxima.assign(censored=(fault == "censored") & (maxima["year"] == 1980)))
    assert fitted.rates.rate_per_c(DAILY_MIN) == pytest.approx(np.log(1.08), abs=1e-5)
    assert "the published rates are used" in caplog.text


@pytest.mark.parametrize(("rate_per_c", "warned"), [(0.07, False), (0.6, True)])
def test_a_rise_too_steep_for_warming_is_warned_of(rate_per_c, warned, caplog):
    scaled(warming_maxima(rate_per_c))
    assert ("over twice as fast" in caplog.text) == warned


def test_a_users_temperature_replaces_the_shipped_one(tmp_path):
    series = tmp_path / "temperature.csv"
    years = np.arange(1960, 2031)
    pd.DataFrame({"year": years, "warming_c": (years - 1960) / 50}).to_csv(series, index=False)
    step_input = given(STATIONS, warming_maxima(0), method="gev", climate={"trend": True})
    facts = trend.STEP.run(replace(step_input, inputs={"temperature": [series]})).facts
    assert (facts["year"], facts["warming_c"]) == (2020, 1.2)


def test_without_the_setting_the_step_makes_nothing():
    result = trend.STEP.run(given(STATIONS, None, method="gev"))
    assert not (result.tables or result.listings or result.facts)


def test_settings_that_cannot_be_met_are_refused():
    with pytest.raises(ValidationError, match="the tn40 method cannot fit a trend"):
        given(STATIONS, None, method="tn40", climate={"trend": True})
    with pytest.raises(ValidationError, match=r"needs climate\.trend"):
        given(STATIONS, None, method="gev", climate={"year": 2000})
    with pytest.raises(InputError, match="--scenario"):
        scaled(warming_maxima(0), year=2070)


@pytest.mark.parametrize(
    ("method", "source", "short_min"),
    [("gev", "auto", ()), ("gev", "auto", (60,)), ("pooled", "auto", ()), ("pooled", "table", ())],
)
def test_every_duration_rises_at_its_own_rate_from_one_stated_year_to_another(
    method, source, short_min
):
    maxima, durations_min = warming_maxima(0.1, (*short_min, *DAILY_MIN)), [15, 60, 360, 1440, 8640]
    depths_mm, predicted = [], []
    for year in (1980, 2020):
        settings = {"climate": {"trend": True, "year": year}, "subdaily": {"source": source}}
        fitted = METHODS[method].fit(given(STATIONS, maxima, method=method, **settings))
        cells = {name: values[:, None, None] for name, values in fitted.at(PLACES).items()}
        depths_mm.append([fitted.model.depth_mm(cells, each, 2) for each in durations_min])
        predicted.append(Predictions.of(fitted, PLACES, [1440]).log_depths)
    rates_per_c = np.log(np.divide(*depths_mm[::-1])).mean(axis=(1, 2, 3))
    rates_per_c /= TEMPERATURE.at(2020) - TEMPERATURE.at(1980)
    expected = Trend.among(fitted.facts).rates.rate_per_c(durations_min)
    assert rates_per_c[[1, 3, 4]] == pytest.approx(expected[[1, 3, 4]], abs=0.003)
    # The rest of the curve below a day follows from the hour and the day.
    assert rates_per_c == pytest.approx(expected, abs=0.04)
    assert predicted[0] == pytest.approx(predicted[1], abs=0.003)


def test_a_true_trend_improves_the_forecast_of_later_years():
    maxima = warming_maxima(0.3, years=54)
    earlier, later = (maxima[each] for each in (maxima["year"] <= 2008, maxima["year"] > 2008))
    scores = forecast_scores(METHODS["gev"], given(STATIONS, earlier), PLACES, later, [1440])
    medians = scores[scores["return_period"] == 2].set_index("forecast")
    steady, warmed = medians.loc["Steady"], medians.loc["Trend, warmed at fitted rates"]
    assert steady["ratio_lower"] > 1.2
    assert abs(warmed["ratio"] - 1) < (steady["ratio"] - 1) / 2
    assert warmed["loss_change_upper"] < 0
