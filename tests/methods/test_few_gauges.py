"""gev from one to four gauges, drawn towards the world prior, on made-up maxima."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import made_up_maxima as made_up
from made_up_maxima import DAILY_MIN, fitted_at, given, maxima_at, true_mm
from raingrid.errors import InputError

ONE = made_up.stations_within(1, 0)
AT_GAUGE_M = ONE[["easting", "northing"]].to_numpy()


def at_gauge(durations_min=DAILY_MIN, years=40, seed=0, **options):
    return fitted_at(
        "gev", given(ONE, maxima_at(ONE, durations_min, years, seed, **options)), AT_GAUGE_M
    )


def width(fit, duration_min, years):
    return np.log(fit[0].limit_factor(fit[1], duration_min, years)).ravel()


def miss(fit, duration_min, years, points_m=AT_GAUGE_M):
    found_mm = fit[0].depth_mm(fit[1], duration_min, years).ravel()
    return np.abs(np.log(found_mm / true_mm(points_m, duration_min, years)))


@pytest.mark.parametrize("years", [6, 30])
def test_one_gauges_intervals_hold_the_truth(years):
    fits = [at_gauge(DAILY_MIN[:2], years, seed) for seed in range(20)]
    for period in (2, 100):
        assert np.mean([miss(f, 1440, period) < width(f, 1440, period) for f in fits]) >= 0.8
    # No wider than twice the sampling error of a median, which is about 0.35 / sqrt(years).
    assert np.mean([width(fit, 1440, 2) for fit in fits]) < 1.645 * 0.7 / years**0.5
    assert ("short_record" in fits[0][0].flags(1440, 2)) == (years < 20)


def test_a_short_record_takes_most_of_its_dispersion_from_the_prior():
    dispersions = [at_gauge([1440], 8, seed)[1]["dispersion_1d"] for seed in range(10)]
    # A gauge's own dispersion from 8 years would scatter by about 30%.
    assert np.std(dispersions) < 0.1 * made_up.DISPERSION


@pytest.mark.parametrize("factor", [0.05, 12])
def test_a_gauge_that_contradicts_the_prior_keeps_its_own_level(factor):
    usual, scaled = at_gauge(years=10), at_gauge(years=10, truth=lambda *a: factor * true_mm(*a))
    assert scaled[1]["rmed"] / usual[1]["rmed"] == pytest.approx(factor, rel=0.04)


@pytest.mark.parametrize("count", [1, 2, 4])
def test_intervals_widen_with_distance_from_the_gauges(count):
    stations = made_up.stations_within(count, 10_000)
    easternmost_m = stations.nlargest(1, "easting")[["easting", "northing"]].to_numpy()
    places_m = easternmost_m + np.outer([0, 5000, 20_000, 80_000], [1, 0])
    fit = fitted_at("gev", given(stations, maxima_at(stations, DAILY_MIN)), places_m)
    for duration_min in (60, 1440, 36000):
        assert (np.diff(width(fit, duration_min, 10)) > 0).all()
    century_mm = fit[0].depth_mm(fit[1], 1440, 100).ravel()
    assert century_mm == pytest.approx(century_mm[0], rel=0.05)
    assert (miss(fit, 1440, 10, places_m) < width(fit, 1440, 10)).all()
    assert width(fit, 1440, 2)[-1] > 3 * width(fit, 1440, 2)[0]


@pytest.mark.parametrize("durations_min", [[1440], [60], [5, 15, 60, 360], [10, 60, 1440]])
def test_any_maxima_give_five_minutes_to_25_days_and_rule_where_measured(durations_min):
    fit = model, fields = at_gauge(durations_min, years=60)
    assert model.duration_range_min == (5, 36000)
    depths_mm = [model.depth_mm(fields, each, 100).item() for each in model.default_durations_min]
    assert (np.diff(depths_mm) > 0).all()
    maxima = maxima_at(ONE, durations_min, 60).groupby("duration_min")["sliding_mm"]
    for each, own_mm in maxima.median().items():
        assert model.depth_mm(fields, each, 2).item() == pytest.approx(own_mm, rel=0.1)
        assert model.flags(each, 2) == []
    assert model.flags(2880, 2) == ["duration_extrapolated"]
    assert width(fit, 36000, 2) > 2 * width(fit, durations_min[-1], 2)


def test_one_gauge_takes_the_pattern_of_a_rainfall_grid():
    layers = {"gridded_1d": 30.0, "gridded_10d": 80.0, "gridded_annual": 700.0}
    network = given(ONE, maxima_at(ONE, DAILY_MIN)).with_table(
        "terrain", pd.DataFrame(layers, ONE.index)
    )
    network = replace(network, layers=frozenset(layers))
    doubled = {name: [value, 2 * value] for name, value in layers.items()}
    _, fields = fitted_at("gev", network, np.repeat(AT_GAUGE_M, 2, axis=0), **doubled)
    at_grid_value, at_double = fields["rmed"].ravel()
    assert at_grid_value == pytest.approx(at_gauge()[1]["rmed"].item(), rel=0.01)
    assert 1.4 < at_double / at_grid_value < 2
    assert np.diff(fields["part_grid"].ravel()) == pytest.approx(
        np.log(at_double / at_grid_value), abs=0.03
    )


def test_under_five_years_are_refused():
    with pytest.raises(InputError, match=r"no gauge has 5 years .* the longest record has 4"):
        at_gauge(years=4)


def test_one_gauge_is_kriged_without_the_compiled_engine():
    script = "import sys, test_few_gauges as t; t.at_gauge([60, 1440]); print(*sys.modules)"
    folder = Path(__file__).parent
    script = f"import sys; sys.path[:0] = {[str(folder), str(folder.parent)]}; {script}"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "raingrid.spatial.kriging" in done.stdout.split()
    assert "raingrid.spatial.dual_kriging" not in done.stdout.split()
