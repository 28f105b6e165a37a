"""Wrong units, moved gauges and codes for gaps, in made-up networks."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from made_up_gauges import DAYS, day, days, depths, listed, prepared, region, series, weather
from raingrid.gauges.gap_codes import repeated_values
from raingrid.gauges.scale_checks import homogeneous_parts
from raingrid.gauges.screening import most_possible_mm

YEARS = range(1990, 2002)
ONE_DAY = {"durations": "1d"}


def checked(network, **tables):
    return prepared(network, maxima=ONE_DAY, **tables)


def years(result, flag, station_id="g3"):
    """The years that a flag dropped, all of which must be the one gauge's."""
    rows = listed(result, flag)
    assert {(key, action) for key, _, action in rows} <= {(station_id, "dropped")}
    return [int(when) for _, when, _ in rows]


def reason(result, flag):
    return result.findings.query("flag == @flag")["reason"].iloc[0]


def ready_made(durations_min=(60.0, 1440.0)):
    """Eight gauges with thirty years of maxima."""
    index = pd.MultiIndex.from_product(
        [[f"g{n}" for n in range(8)], range(1970, 2000), durations_min],
        names=["station_id", "year", "duration_min"],
    )
    parts_mm = np.random.default_rng(0).lognormal(2.5, 0.3, (240, len(durations_min)))
    depth_mm = pd.Series(parts_mm.cumsum(axis=1).ravel().round(1), index, name="depth_mm")
    return replace(region(), daily={}, maxima=depth_mm.reset_index().assign(step_min=0))


def hourly():
    """The daily region, with each day's rain in four of its hours."""
    random, subdaily = np.random.default_rng(0), {}
    for key, record in region(5).daily.items():
        hours_mm = np.zeros((DAYS, 24))
        hours_mm[:, 8:12] = record.rain_mm[:, None] * random.dirichlet(np.ones(4), DAYS)
        subdaily[key] = series(hours_mm.ravel().round(1), step_min=60)
    return replace(region(5), daily={}, subdaily=subdaily)


@pytest.mark.parametrize(
    ("factor", "cause"),
    [(5, "scale"), (10, "tenths"), (1 / 10, "centimetres"), (1 / 25.4, "inches"), (25.4, "taken")],
)
def test_a_whole_record_out_by_a_factor_goes_and_the_rest_stay_as_they_were(factor, cause):
    network = region()
    network.daily["g3"].rain_mm[:] *= factor
    result = checked(network)
    assert years(result, "wrong_units") == list(YEARS)
    assert factor == 5 or cause in reason(result, "wrong_units")
    others = checked(network.only(set(network.daily) - {"g3"}))
    pd.testing.assert_frame_equal(result.maxima, others.maxima)
    pd.testing.assert_frame_equal(result.totals, others.totals)


def test_several_gauges_in_inches_do_not_cover_for_each_other():
    network = region(16)
    for key in ("g2", "g3", "g4", "g9"):
        network.daily[key].rain_mm[:] /= 25.4
    assert set(network.daily) - set(checked(network).stations.index) == {"g2", "g3", "g4", "g9"}


def test_a_mountain_and_a_desert_stay_but_not_the_desert_times_five():
    network = region()
    mountain, desert = network.daily["g6"].rain_mm, network.daily["g3"].rain_mm
    mountain[:] = (3 * mountain + 2 * weather(7)).round(1)
    desert[:] = (0.6 * desert * (weather(8) > 2)).round(1)
    result = checked(network)
    assert len(result.stations) == 8 and not listed(result, "wrong_units")
    desert *= 5  # which leaves its total near the others'
    assert years(checked(network), "wrong_units") == list(YEARS)


@pytest.mark.parametrize("factor", [5, 1 / 25.4])
@pytest.mark.parametrize(
    ("first", "after", "wrong"),
    [
        ("1996-04-01", "2002-04-01", range(1996, 2002)),
        ("1990-04-01", "1999-04-01", range(1990, 1999)),  # most of the record
        ("1993-11-15", "1996-09-10", range(1993, 1997)),  # from and to the middle of a year
    ],
)
def test_a_change_of_unit_loses_only_the_years_that_it_touches(factor, first, after, wrong):
    network = region()
    network.daily["g3"].rain_mm[days(first, after)] *= factor
    result = checked(network)
    assert set(depths(result, "g3").index) == set(YEARS) - set(wrong)


@pytest.mark.parametrize(("factor", "left"), [(2.2, 6), (1 / 2.2, 6), (1.6, 12)])
def test_a_gauge_that_moved(factor, left):
    network = region()
    moved = network.daily["g3"].rain_mm[days("1996-04-01", "2002-04-01")]
    moved[:] = (moved * factor).round(1)
    result = checked(network)
    assert listed(result, "step_change")[0][:2] == ("g3", "1996")
    assert list(depths(result, "g3").index) == list(YEARS[:left])


def test_wet_years_that_the_region_shares_are_no_step():
    network = region()
    for record in network.daily.values():
        record.rain_mm[days("1996-04-01", "2002-04-01")] *= 2.2
    assert checked(network).findings.empty


def test_a_gauge_from_somewhere_else():
    network = region()
    network.daily["g3"] = series(weather(9))
    result = checked(network)
    assert listed(result, "misplaced_gauge") == [("g3", "", "dropped")]
    assert depths(result, "g3").empty


@pytest.mark.parametrize(("factor", "first"), [(5, 1990), (1 / 25.4, 1990), (5, 1997)])
def test_a_recorder_out_by_a_factor(factor, first):
    network = hourly()
    network.subdaily["g3"].rain_mm[24 * day(f"{first}-04-01") :] *= factor
    result = prepared(network, maxima={"durations": "1h"})
    assert years(result, "wrong_units") == list(range(first, 2002))
    assert list(depths(result, "g3", 60).index) == list(range(1990, first))


@pytest.mark.parametrize("durations_min", [(1440.0,), (60.0, 1440.0)])
@pytest.mark.parametrize(("factor", "first"), [(5, 1970), (1 / 25.4, 1970), (5, 1985), (0.1, 1978)])
def test_ready_made_maxima_out_by_a_factor(durations_min, factor, first):
    network = ready_made(durations_min)
    wrong = network.maxima.eval("station_id == 'g3' and year >= @first")
    network.maxima.loc[wrong, "depth_mm"] *= factor
    result = prepared(network)
    assert years(result, "wrong_units") == list(range(first, 2000))
    assert len(result.maxima) == sum(~wrong)


def test_keep_overrules_the_check_of_units():
    network = region()
    network.daily["g3"].rain_mm[:] *= 5
    assert len(depths(checked(network, quality={"keep": "g3"}), "g3")) == 12
    rule = {"station_id": "g3", "when": 1995}
    assert list(depths(checked(network, quality={"keep": rule}), "g3").index) == [1995]


@pytest.mark.parametrize(
    ("codes_mm", "count"), [([999.9], 2), ([99.99], 6), ([888, 999.9], 300), ([33.3], 40)]
)
def test_codes_in_a_daily_series_become_gaps(codes_mm, count):
    network, random = region(), np.random.default_rng(1)
    steps = random.choice(DAYS, count, replace=False)
    gappy = region()
    gappy.daily["g3"].rain_mm[steps] = np.nan
    gappy.daily["g3"].rain_mm[np.isin(gappy.daily["g3"].rain_mm, np.float32(codes_mm))] = np.nan
    network.daily["g3"].rain_mm[steps] = np.resize(codes_mm, count)
    result = checked(network)
    assert len(listed(result, "repeated_value")) == np.isnan(gappy.daily["g3"].rain_mm).sum()
    pd.testing.assert_frame_equal(result.maxima, checked(gappy).maxima)


def test_a_code_stays_if_it_is_kept_or_the_checks_are_off():
    network = region()
    network.daily["g3"].rain_mm[[day("1995-06-10"), day("1997-06-10"), day("1998-06-10")]] = 99.9
    result = checked(network, quality={"keep": {"station_id": "g3", "when": "1995-06-10"}})
    assert (depths(result, "g3") == 99.9).sum() == 1
    assert (depths(checked(network, quality={"enabled": False}), "g3") == 99.9).sum() == 3


def test_a_code_in_a_recorder_goes_but_a_storm_at_one_rate_stays():
    network = hourly()
    rain_mm = network.subdaily["g3"].rain_mm
    rain_mm[24 * day("1995-06-10") :][:72] = 99.9
    rain_mm[24 * day("1997-06-10") :][1:4] = 40
    result = prepared(network, maxima={"durations": "1h"})
    assert [when for _, when, _ in listed(result, "repeated_value")] == [
        f"1995-06-{n}" for n in (10, 11, 12)
    ]
    assert depths(result, "g3", 60).max() == 40


@pytest.mark.parametrize(
    ("code_mm", "where"),
    [
        (999.9, "station_id == 'g3' and year < 1990"),  # more often than not
        (99.9, "year == 1980"),  # once at each gauge
    ],
)
def test_codes_in_ready_made_maxima(code_mm, where):
    network = ready_made()
    coded = network.maxima.eval(f"duration_min == 1440 and {where}")
    network.maxima.loc[coded, "depth_mm"] = code_mm
    result = prepared(network)
    assert len(listed(result, "repeated_value")) == len(result.findings) == sum(coded)
    assert result.maxima["depth_mm"].tolist() == network.maxima["depth_mm"][~coded].tolist()


def test_a_code_scattered_over_the_durations_of_one_gauge():
    network = ready_made((60.0, 360.0, 1440.0))
    network.maxima.loc[270 + 10 * np.arange(6), "depth_mm"] = 88.8
    result = prepared(network)
    assert len(years(result, "repeated_value")) == 6 and result.maxima["depth_mm"].max() < 88


def test_a_code_in_monthly_totals():
    months = pd.period_range("1970-01", "1979-12", freq="M")
    rain_mm = np.random.default_rng(0).gamma(6, 15, 120).round(1)
    rain_mm[::20] = 999.9
    columns = {"station_id": "g3", "year": months.year, "month": months.month, "rain_mm": rain_mm}
    result = checked(replace(region(), monthly=pd.DataFrame(columns)))
    assert len(listed(result, "repeated_value")) == 6 and result.totals["rain_mm"].max() < 999


@settings(max_examples=25)
@given(st.integers(0, 999), st.sampled_from([0.01, 0.1, 0.2, 0.254, 1, 2.54]))
def test_no_resolution_makes_rain_look_like_a_code(seed, step_mm):
    rain_mm = np.random.default_rng(seed).weibull(0.8, 3000) * 6
    assert not repeated_values((rain_mm / step_mm).round() * step_mm)


@pytest.mark.parametrize("step_mm", [0.1, 0.2, 0.254, 0.5])
def test_coarse_years_in_a_finely_read_record_are_no_code(step_mm):
    rain_mm = np.random.default_rng(0).weibull(0.6, 60_000) * 2 * step_mm
    rain_mm[::2] = (rain_mm[::2] / step_mm).round() * step_mm
    rain_mm[:30] = 99.9
    assert list(repeated_values(rain_mm.round(3))) == [99.9]


def test_steps_are_found_where_they_are_and_not_in_noise():
    noise = np.random.default_rng(0).normal(0, 0.1, 60)
    assert len(homogeneous_parts(noise, 0.1)) == 1
    parts = homogeneous_parts(noise + np.repeat([0, 1, 0, -1], 15), 0.1)
    assert [part[0] for part in parts] == [0, 15, 30, 45]


@pytest.mark.parametrize(
    ("minutes", "record_mm"),
    [(1, 31.2), (60, 305), (720, 1144), (1440, 1825), (4320, 3930), (5760, 4936), (44640, 9300)],
)
def test_the_bound_is_above_each_world_record_but_not_far(minutes, record_mm):
    assert record_mm < most_possible_mm(minutes) < 1.75 * record_mm


def test_steps_that_add_up_to_more_than_the_world_record():
    network = hourly()
    network.subdaily["g3"].rain_mm[24 * day("1995-06-10") :][:3] = 300, 350, 400
    rule = {"station_id": "g3", "when": "1995-06-10"}  # or the day would go as a false storm
    result = prepared(network, maxima={"durations": ["1h", "3h"]}, quality={"keep": rule})
    assert listed(result, "impossible") == [("g3", "1995", "dropped")]
    assert 1995 not in depths(result, "g3", 180)


@pytest.mark.parametrize("period", ["ME", "W"])
def test_a_lone_gauges_weekly_or_monthly_totals_are_not_days(period):
    network = region(1)
    record, spell = network.daily["g0"], days("1993-04-01", "1996-04-01")
    rain_mm = pd.Series(record.rain_mm[spell], record.times[spell])
    record.rain_mm[spell] = rain_mm.resample(period).sum().reindex(rain_mm.index, fill_value=0)
    result = checked(network)
    assert set(range(1990, 2002)) - set(depths(result, "g0").index) == {1993, 1994, 1995}
    assert [action for *_, action in listed(result, "unflagged_accumulation")] == ["dropped"]
