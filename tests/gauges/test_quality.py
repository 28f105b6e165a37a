import copy
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from made_up_gauges import (
    DAYS,
    day,
    days,
    depths,
    listed,
    network_of,
    prepared,
    region,
    series,
    weather,
)
from raingrid.config.gauges import Quality
from raingrid.gauges.records import Status

JUNE = days("1995-06-01", "1995-07-01")
YEAR = days("1995-04-01", "1996-04-01")


def with_storm(depth_mm, others_mm, network=None):
    network = network or region()
    for record in network.daily.values():
        record.rain_mm[days("1995-06-09", "1995-06-12")] = 0, others_mm, 0
        record.rain_mm[day("1995-06-08")] = 1
        record.rain_mm[day("1995-06-09")] = 0.1
    network.daily["g3"].rain_mm[day("1995-06-10")] = depth_mm
    return network


@pytest.mark.parametrize("seed", range(3))
def test_sound_records_give_no_finding(seed):
    assert prepared(region(seed=seed)).findings.empty


@pytest.mark.parametrize(("value_mm", "flag"), [(-3, "negative"), (9999, "impossible")])
def test_what_cannot_be_rain_goes_even_with_checks_off(value_mm, flag):
    result = prepared(with_storm(value_mm, 0), quality={"enabled": False, "keep": "g3"})
    assert listed(result, flag) == [("g3", "1995-06-10", "dropped")]
    assert result.daily["g3"].status[day("1995-06-10")] == Status.INFILLED


def test_a_suspect_value_goes_with_the_monthly_total_that_holds_it():
    network = with_storm(90, 0)
    network.daily["g3"].status[day("1995-06-10")] = Status.SUSPECT
    monthly = pd.DataFrame({"station_id": ["g3"], "year": 1995, "month": 6, "rain_mm": 190.0})
    result = prepared(replace(network, monthly=monthly))
    assert listed(result, "publisher_suspect") == [("g3", "1995-06-10", "dropped")]
    assert result.totals.query("station_id == 'g3' and year == 1995 and month == 6").empty


@pytest.mark.parametrize(
    ("depth_mm", "others_mm", "spacing_km", "actions"),
    [
        (120, 0, 4, ["dropped"]),  # nothing fell at gauges all around it
        (250, 25, 4, ["dropped"]),  # a slipped decimal point
        (120, 15, 4, ["kept"]),  # a cloudburst
        (250, 150, 4, []),  # a great storm
        (120, 0, 30, ["kept"]),  # the neighbours are too far to tell
        (999, 0, 300, ["dropped"]),  # beyond belief, with no neighbour
    ],
)
def test_heavy_days(depth_mm, others_mm, spacing_km, actions):
    result = prepared(with_storm(depth_mm, others_mm, region(spacing_km=spacing_km)))
    assert [action for *_, action in listed(result, "heavy_day")] == actions
    assert (depths(result, "g3")[1995] == depth_mm) == (actions != ["dropped"])


def test_dry_neighbours_prove_nothing_where_storms_are_local():
    sparse = {f"g{n}": series(weather(n) * (weather(n + 50) > 6)) for n in range(8)}
    result = prepared(with_storm(90, 0, replace(region(), daily=sparse)))
    assert ("g3", "1995-06-10", "kept") in listed(result, "heavy_day")
    assert set(result.findings["action"]) == {"kept"}


def test_an_unflagged_accumulation_is_spread_and_keeps_its_total():
    network, week = region(), days("1995-06-04", "1995-06-11")
    for record in network.daily.values():
        record.rain_mm[days("1995-06-03", "1995-06-12")] = 1, 20, 5, 15, 10, 10, 5, 5, 1
    network.daily["g3"].rain_mm[week] = 0, 0, 0, 0, 0, 0, 70
    result = prepared(network)
    assert listed(result, "unflagged_accumulation") == [("g3", "1995-06-10", "changed")]
    assert result.daily["g3"].rain_mm[week].tolist() == [20, 5, 15, 10, 10, 5, 5]


def test_a_rainless_month_goes_only_if_neighbours_were_wet():
    network = region()
    network.daily["g3"].rain_mm[JUNE] = 0
    assert listed(prepared(network), "rainless_month") == [("g3", "1995-06", "dropped")]
    network.daily["g4"].rain_mm[JUNE] = 0
    for key in ("g1", "g2", "g5"):
        network.daily[key].rain_mm[JUNE] /= 20
    assert not listed(prepared(network), "rainless_month")


def test_a_lone_gauge_keeps_its_dry_season_but_not_a_year_of_zeros():
    months = pd.date_range("1990-04-01", periods=DAYS).month
    rain_mm = weather() * ~months.isin(range(5, 11))
    network = network_of({"a": 0}, daily={"a": series(rain_mm)})
    assert prepared(network).findings.empty
    network.daily["a"].rain_mm[YEAR] = 0
    result = prepared(network)
    assert len(listed(result, "rainless_month")) == 6 and 1995 not in depths(result, "a")


@pytest.mark.parametrize("factor", [10, 1 / 10, 1 / 25.4])
@pytest.mark.parametrize("spacing_km", [4, 1000])
def test_a_year_in_other_units(factor, spacing_km):
    network = region(spacing_km=spacing_km)
    network.daily["g3"].rain_mm[YEAR] *= factor
    result = prepared(network)
    assert listed(result, "wrong_units") == [("g3", "1995", "dropped")]
    assert len(result.findings) == 1 and 1995 not in depths(result, "g3")


@pytest.mark.parametrize(("factor", "kept"), [(10, False), (1 / 25.4, False), (3, True)])
def test_a_gauge_in_other_units_goes_but_a_wet_one_stays(factor, kept):
    network = region()
    network.daily["g3"].rain_mm[:] *= factor
    assert ("g3" in prepared(network).stations.index) == kept


def test_a_gauge_entered_twice_counts_once():
    network = region()
    network.daily["g2"] = series(network.daily["g3"].rain_mm[:2000])
    result = prepared(network)
    assert listed(result, "duplicate_gauge") == [("g2", "", "dropped")]
    assert depths(result, "g2").empty and len(depths(result, "g3")) == 12


def test_a_network_of_equal_gauges_is_listed_but_stays():
    daily = {f"g{n}": series(weather()) for n in range(8)}
    result = prepared(replace(region(), daily=daily))
    assert len(result.stations) == 8 and set(result.findings["action"]) == {"kept"}


@pytest.mark.parametrize("wrong", ["easting", "other_easting"])
def test_the_position_where_the_rain_fits_is_chosen(wrong):
    west, east = region(), region(seed=1)
    daily = west.daily | {f"e{key}": record for key, record in east.daily.items()}
    network = network_of({key: 4 * n + 200 * (n > 7) for n, key in enumerate(daily)}, daily=daily)
    network.stations.loc["g3", ["other_easting", "other_northing"]] = 12_000, 0
    network.stations.loc["g3", wrong] = 241_000
    result = prepared(network)
    assert result.stations.at["g3", "easting"] == 12_000
    assert len(listed(result, "coordinates_disagree")) == 1


def test_every_gauge_that_is_left_out_is_listed():
    network = region()
    network.stations.loc["g0", "easting"] = np.nan
    network.daily["g1"], network.daily["g2"] = series([]), series([1, 2, 3])
    result = prepared(network)
    assert list(result.stations.index) == ["g3", "g4", "g5", "g6", "g7"]
    whole = result.findings[result.findings["when"] == ""]
    assert whole["flag"].tolist() == ["no_coordinates", "no_records", "no_maxima"]


def given_maxima(depths_mm=None):
    """Eight gauges with twelve years of ready-made maxima, and a changed 1995 at g3."""
    random = np.random.default_rng(0)
    index = pd.MultiIndex.from_product(
        [[f"g{n}" for n in range(8)], range(1990, 2002), [60.0, 240.0, 1440.0]],
        names=["station_id", "year", "duration_min"],
    )
    depth_mm = pd.Series(
        (random.lognormal(0, 0.25, (96, 3)) * [18, 10, 18]).cumsum(axis=1).ravel(), index
    )
    if depths_mm:
        depth_mm.loc["g3", 1995, :] = depths_mm
    maxima = depth_mm.round(1).rename("depth_mm").reset_index().assign(step_min=0)
    return replace(region(), daily={}, maxima=maxima)


@pytest.mark.parametrize(
    ("depths_mm", "flag", "left"),
    [
        ([72, 288, 300], "constant_rate", 0),
        ([15, 30, 180], "constant_rate", 0),
        ([20, 30, 3.5], "inconsistent_durations", 0),
        ([20, 30, 28], "inconsistent_durations", 3),
        ([60, 150, 400], "outlying_maximum", 0),
        ([95, 100, 110], "outlying_maximum", 3),
        ([500, 600, 700], "impossible", 0),
    ],
)
def test_faults_in_ready_made_maxima(depths_mm, flag, left):
    result = prepared(given_maxima(depths_mm=depths_mm))
    assert result.findings[["station_id", "when", "flag"]].to_numpy().tolist() == [
        ["g3", "1995", flag]
    ]
    assert len(result.maxima) == 95 * 3 + left


def test_ready_made_maxima_entered_twice():
    network = given_maxima()
    network.maxima.loc[:35, "depth_mm"] = network.maxima["depth_mm"][36:72].to_numpy()
    assert set(prepared(network).stations.index) == set(network.stations.index) - {"g1"}


@pytest.mark.parametrize("when", ["", 1995, "1995-06", date(1995, 6, 10)])
def test_keep_overrules_a_check(when):
    result = prepared(with_storm(120, 0), quality={"keep": [{"station_id": "g3", "when": when}]})
    assert listed(result, "heavy_day") == [("g3", "1995-06-10", "kept")]
    assert depths(result, "g3")[1995] == 120 and not result.rule_warnings


def test_only_a_rule_for_the_year_keeps_an_incomplete_one():
    network = region()
    network.daily["g3"].rain_mm[days("1995-10-01", "1996-04-01")] = np.nan
    assert 1995 not in depths(prepared(network, quality={"keep": "g3"}), "g3")
    rule = {"station_id": "g3", "when": 1995}
    assert 1995 in depths(prepared(network, quality={"keep": rule}), "g3")


def test_drop_takes_a_gauge_a_year_a_day_or_a_maximum():
    rules = [
        "g0",
        {"station_id": "g1", "when": 1995},
        {"station_id": "g2", "when": 1995, "duration": "48h"},
        {"station_id": "g3", "when": "1995-06-10"},
    ]
    result = prepared(with_storm(100, 60), quality={"drop": rules})
    assert "g0" not in result.stations.index and 1995 not in depths(result, "g1")
    assert 1995 in depths(result, "g2") and 1995 not in depths(result, "g2", 2880)
    assert depths(result, "g3")[1995] == 60  # infilled
    assert len(listed(result, "dropped_by_config")) == 4 and not result.rule_warnings


def test_rules_that_match_nothing_are_reported():
    rules = {"keep": "g1", "drop": ["nobody", {"station_id": "g1", "when": 1950}]}
    assert len(prepared(region(), quality=rules).rule_warnings) == 3


@pytest.mark.parametrize("when", ["95", "1995-13", "1995-02-30", "10/06/1995"])
def test_a_rule_with_a_bad_date_is_refused(when):
    with pytest.raises(ValidationError):
        Quality(drop={"station_id": 1705, "when": when})


@settings(max_examples=8)
@given(st.permutations(range(8)), st.integers(0, 99))
def test_results_ignore_gauge_order_and_inputs_stay_untouched(order, seed):
    network, random = with_storm(120, 0), np.random.default_rng(seed)
    for record in network.daily.values():
        for first in random.integers(DAYS, size=6):
            record.rain_mm[first : first + random.integers(60)] = random.choice([0, np.nan, -1])
    before = copy.deepcopy(network)
    ids = [f"g{n}" for n in order]
    shuffled = replace(
        network, stations=network.stations.loc[ids], daily={key: network.daily[key] for key in ids}
    )
    first, second = prepared(network), prepared(shuffled)
    for name in ("stations", "maxima", "totals", "findings"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)
    for key, record in network.daily.items():
        np.testing.assert_array_equal(record.rain_mm, before.daily[key].rain_mm)
        np.testing.assert_array_equal(record.status, before.daily[key].status)
    rises = first.maxima.groupby(["station_id", "year"])["depth_mm"].diff()
    assert not (rises < 0).any()
    for key in ids:
        explained = {
            int(row[1]) for row in first.findings.to_numpy() if row[0] == key and len(row[1]) == 4
        }
        assert {*depths(first, key).index, *explained} == set(range(1990, 2002))
