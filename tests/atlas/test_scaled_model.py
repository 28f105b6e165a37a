"""Depths in a warmer climate, on plain arrays."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from raingrid.atlas.climates import build_climate, chosen_rates
from raingrid.atlas.rarity import return_period_of
from raingrid.atlas.scaled_model import ScaledModel
from raingrid.errors import InputError
from raingrid.hydrology.climate import Climate
from raingrid.hydrology.warming import (
    PUBLISHED_RATES,
    Rates,
    Trend,
    observed_temperature,
    scenario_warming_c,
)
from raingrid.methods.model import DepthModel
from raingrid.readers.warming import rates_from, read_rates, read_temperature

OWN = Climate("made-up records", 0.5)
DURATIONS_MIN = np.geomspace(5, 36_000, 120)


@dataclass
class PowerLaw(DepthModel):
    """Made up: its slope in ln duration is ``slope`` at one hour, and falls with ``bend``."""

    slope: float
    bend: float = 0

    name = "power law"
    parameters = default_durations_min = default_return_periods = ()
    duration_range_min = (5, 36_000)
    return_period_range = rarity_range = (1.1, 1000)

    def depth_mm(self, fields, duration_min, return_period):
        log_hours = np.log(duration_min / 60)
        growth = np.asarray(return_period) ** 0.2
        return 20 * growth * np.exp(self.slope * log_hours * (1 - self.bend * log_hours))

    def log_errors(self, fields, duration_min, return_period):
        return np.array(0.03), np.array(0.04)

    def flags(self, duration_min, return_period):
        return ["made_up"]


def test_rates_match_the_australian_table_between_the_durations_that_we_hold():
    published = {0.25: 15, 1.5: 13.7, 3: 11.8, 4.5: 10.8, 9: 9.5, 18: 8.4, 240: 8}
    percent = 100 * np.expm1(PUBLISHED_RATES.rate_per_c(np.multiply(list(published), 60)))
    np.testing.assert_allclose(percent, list(published.values()), atol=0.1)


def test_the_series_and_the_scenarios_match_the_ipcc():
    temperature = observed_temperature()
    assert temperature.at(np.arange(1850, 1901)).mean() == pytest.approx(0, abs=0.02)
    assert 0.95 < temperature.at(np.arange(2011, 2021)).mean() < 1.20  # AR6 WG1, SPM A.1.2
    late_c = [scenario_warming_c("SSP5-8.5", year) for year in range(2081, 2101)]
    assert np.mean(late_c) == pytest.approx(4.4, abs=0.05)
    assert scenario_warming_c("ssp126", 2000) == temperature.at(2000)


def test_depths_compound_from_the_baseline_and_limits_take_the_rates_error():
    model = PowerLaw(0.3)
    scaled = ScaledModel(model, OWN.warmed(2.5))
    for minutes, rise in ((15, 1.15), (360, 1.102), (2880, 1.08)):
        ratio = scaled.depth_mm({}, minutes, 10) / model.depth_mm({}, minutes, 10)
        assert ratio == pytest.approx(rise**2)
    log_limit = 1.6449 * np.hypot(0.05, 2 * np.log(1.08) / 2)
    assert scaled.limit_factor({}, 1440, 10) == pytest.approx(np.exp(log_limit))
    assert scaled.flags(60, 10) == ["made_up"] and scaled.name == model.name


@given(
    st.floats(0.005, 0.3),
    st.floats(-0.15, 0.07),
    st.floats(0, 6),
    st.none() | st.lists(st.floats(-20, 40).filter(lambda x: abs(x) > 2), min_size=3, max_size=3),
)
def test_depth_rises_however_flat_the_curve_and_steep_the_rates(slope, bend, warming_c, percent):
    rates = percent and rates_from(dict(zip(("10min", "3h", "10d"), percent, strict=True)))
    scaled = ScaledModel(PowerLaw(slope, bend), OWN.warmed(warming_c, rates or PUBLISHED_RATES))
    depths_mm = np.array([scaled.depth_mm({}, minutes, [2, 3, 100]) for minutes in DURATIONS_MIN])
    assert (np.diff(depths_mm, axis=0) > 0).all() and (np.diff(depths_mm, axis=1) > 0).all()


def test_a_builds_climate_is_the_mean_over_its_gauge_years(tmp_path):
    own = {"years": [1950, 2010], "warming_c": [0.2, 0.8]}
    facts = {"gauge_years": {"1950": 1, "2010": 2}, "temperature": own}
    assert build_climate({"maxima": facts}) == Climate("records of 1950-2010", 0.6)
    maxima = tmp_path / "maxima.csv"
    maxima.write_text(
        'station_id,year,duration_min\n"a,b",1950,60\n"a,b",1950,5\nc,2010,5\nd,2010,5'
    )
    assert build_climate({"maxima": {"temperature": own}}, maxima).baseline_c == 0.6
    with pytest.raises(InputError, match="missing or damaged"):
        build_climate({}, tmp_path / "none.csv")


def test_a_trend_sets_the_baseline_but_its_rates_must_be_asked_for():
    trend = {"year": 2020, "warming_c": 1.25, "records_warming_c": 0.5, "durations_min": [1440]}
    stages = {"trend": trend | {"rates_per_c": [0.05], "rate_errors_per_c": [0.02]}}
    assert build_climate(stages).baseline_c == 1.25
    assert chosen_rates(stages, None) is PUBLISHED_RATES
    assert chosen_rates(stages, "fitted").rate_per_c(60) == 0.05


def test_a_trends_error_adds_to_that_of_its_own_rates_and_is_independent_of_others():
    rates = Rates([1440], [0.05], [0.02], "fitted rates")
    own = Climate("made-up trend", 1.25, trend=Trend(2020, 1.25, 0.5, rates))
    assert own.log_error(1440) == pytest.approx(0.02 * 0.75)
    assert own.warmed(2.25, rates).log_error(1440) == pytest.approx(0.02 * 1.75)
    assert own.warmed(0.5, rates).log_error(1440) == pytest.approx(0)
    assert own.warmed(2.25).log_error(1440) == pytest.approx(np.hypot(0.015, np.log(1.08) / 2))


def test_rarity_is_found_on_a_curve_that_has_no_depth_for_the_commonest_falls():
    def depth_mm(years):
        return np.exp(np.log(10 + 8 * np.log(years - 1)))

    years = np.array([1.3, 2, 100])
    assert return_period_of(depth_mm, depth_mm(years), (1 + 1e-9, 1000)) == pytest.approx(years)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1h,0.14\n1d,0.07", "fractions or factors"),
        ("1h,14\n60min,7", "line 3: a second rate"),
        ("1h,140", "line 2: a rate must be"),
        ("1h,14\n1d,", "line 3: a rate must be"),
    ],
)
def test_doubtful_rates_are_refused(tmp_path, rows, cause):
    (tmp_path / "rates.csv").write_text(f"duration,percent_per_c\n{rows}\n")
    with pytest.raises(InputError, match=cause):
        read_rates(tmp_path / "rates.csv")


def test_a_table_of_rates_in_any_order(tmp_path):
    path = tmp_path / "rates.csv"
    path.write_text("duration,percent_per_c,error_percent_per_c\n1d,7%,0\n1h,14,\n")
    climate = OWN.warmed(1.5, read_rates(path))
    assert [climate.factor(minutes) for minutes in (5, 2880)] == pytest.approx([1.14, 1.07])
    assert [climate.log_error(60), climate.log_error(1440)] == pytest.approx([np.log(1.15) / 2, 0])


def test_a_temperature_series_is_measured_from_its_own_preindustrial_years(tmp_path):
    path = tmp_path / "series.csv"
    path.write_text("year,mean\n" + "".join(f"{y},{y / 200:.3f}\n" for y in range(1850, 2001)))
    assert read_temperature([path]).at([1875, 2000]) == pytest.approx([0, 0.625])
    path.write_text("year,mean\n" + "".join(f"{year},14.5\n" for year in range(1950, 2001)))
    with pytest.raises(InputError, match=r"line 2: 14\.5 is not a warming"):
        read_temperature([path])
