"""Rainless years, lone recording gauges and units that a whole network shares. Rain is made up."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

from made_up_gauges import (
    DAYS,
    day,
    days,
    depths,
    listed,
    network_of,
    prepared,
    region,
    run_stage,
    series,
)
from raingrid.errors import InputError
from raingrid.gauges.records import STATION_COLUMNS, Network

COLOGNE, AUSTIN, TUCSON, LIMA = (7.1, 51), (-97.7, 30.3), (-111, 32.2), (-77, -12.1)
ARICA, CHERRAPUNJI, WAIALEALE = (-70.3, -18.5), (91.7, 25.3), (-159.5, 22.07)
# Of the 1-day median, about as in western Europe.
RATIOS = {5: 0.15, 15: 0.24, 60: 0.38, 240: 0.58, 480: 0.72, 1440: 1}


def at(lonlat, network):
    easting, northing = Transformer.from_crs(4326, 3857, always_xy=True).transform(*lonlat)
    stations = network.stations.assign(
        easting=network.stations["easting"] + easting, northing=northing
    )
    return replace(network, crs="EPSG:3857", stations=stations)


def maxima_network(
    lonlat, median_mm, count=6, spread=0.3, decimals=1, rainless=0, durations=(1440,)
):
    random = np.random.default_rng(1)
    rows = []
    for n in range(count):
        day_mm = median_mm * random.lognormal(0, spread, 30) * (random.random(30) >= rainless)
        for minutes in durations if n == 0 else durations[-1:]:
            depth_mm = (day_mm * RATIOS[minutes] * random.lognormal(0, 0.03, 30)).round(decimals)
            rows += [(f"g{n}", 1981 + y, minutes, each, 0) for y, each in enumerate(depth_mm)]
    maxima = pd.DataFrame(rows, columns=Network("", None).maxima.columns)
    stations = pd.DataFrame({"easting": 8000.0 * np.arange(count)}, [f"g{n}" for n in range(count)])
    return at(lonlat, Network("", stations.reindex(columns=STATION_COLUMNS), maxima=maxima))


def times(network, factor, rows):
    maxima = network.maxima.copy()
    maxima.loc[maxima.eval(rows), "depth_mm"] *= factor
    return replace(network, maxima=maxima)


@pytest.mark.parametrize(("share", "count"), [(0.25, 10), (0.5, 10), (0.3, 1)])
def test_a_deserts_rainless_years_are_zeros(share, count):
    network = maxima_network(TUCSON, 12, count, spread=0.6, rainless=share)
    result = prepared(network)
    assert result.maxima["depth_mm"].tolist() == network.maxima["depth_mm"].tolist()
    assert {action for *_, action in listed(result, "rainless_year")} == {"kept"}
    assert not result.unit_mismatches


@pytest.mark.parametrize("count", [1, 6])
def test_zeros_in_a_wet_climate_are_missing_years(count):
    network = times(maxima_network(COLOGNE, 40, count), 0, "year in (1985, 1990, 1991, 2000)")
    assert len(depths(prepared(network), "g0")) == 26
    rule = {"station_id": "g0", "when": 1985, "flag": "rainless_year"}
    assert depths(prepared(network, quality={"keep": rule}), "g0")[1985] == 0


def test_a_long_run_of_zeros_is_a_broken_gauge_even_in_a_desert():
    network = maxima_network(TUCSON, 12, 10, spread=0.8, rainless=0.1)
    result = prepared(times(network, 0, "station_id == 'g0' and year > 1998"))
    assert depths(result, "g0").index.max() <= 1998 and (depths(result, "g1") == 0).any()


def test_a_dry_seasons_rainless_years_are_zeros():
    network = region(3)
    for record in network.daily.values():
        dates = pd.DatetimeIndex(record.times)
        record.rain_mm[dates.month == 7] *= 0.1 * (dates.year[dates.month == 7] % 3 > 0)
    result = prepared(network, period={"months": 7}, maxima={"durations": ["1d", "10d"]})
    assert len(depths(result, "g0")) == 12 and (depths(result, "g0") == 0).sum() == 4


@pytest.mark.parametrize(("factor", "unit"), [(1 / 25.4, "inches"), (0.1, "centi"), (10, "tenths")])
@pytest.mark.parametrize(("count", "longest_min"), [(1, 480), (6, 15)])
def test_the_only_recorder_is_caught_in_another_unit(count, factor, unit, longest_min):
    network = maxima_network(COLOGNE, 40, count, durations=tuple(RATIOS))
    result = prepared(times(network, factor, f"duration_min <= {longest_min}"))
    assert result.maxima["duration_min"].min() > longest_min and len(depths(result, "g0")) == 30
    assert set(result.findings["flag"]) == {"wrong_units"}
    assert result.findings["reason"].str.contains(unit).all()


def test_a_recorder_with_no_daily_maxima_is_judged_by_its_neighbours():
    network = maxima_network(COLOGNE, 40, durations=tuple(RATIOS))
    network = replace(
        network, maxima=network.maxima.query("station_id != 'g0' or duration_min < 600")
    )
    assert prepared(network).findings.empty
    assert "g0" not in set(
        prepared(times(network, 3.94, "station_id == 'g0'")).maxima["station_id"]
    )
    doubted = prepared(times(network, 0.42, "station_id == 'g0'"))
    assert listed(doubted, "unlike_climate") == [("g0", "", "kept")]
    early = prepared(times(network, 1 / 25.4, "station_id == 'g0' and year < 2001"))
    assert depths(early, "g0", 60).index.tolist() == list(range(2001, 2011))


def test_one_of_two_daily_gauges_is_caught_in_inches():
    network = at(COLOGNE, region(3))
    network.daily["g1"] = series((network.daily["g1"].rain_mm / 25.4).round(2))
    result = prepared(network)
    assert result.stations.index.tolist() == ["g0", "g2"]
    assert "inches" in result.findings["reason"].iloc[-1]


@pytest.mark.parametrize(
    ("first", "when"), [("1990-04-01", "1990-2001"), ("1996-04-01", "1996-2001")]
)
def test_the_daily_gauge_sets_the_level_of_a_recorder_that_catches_too_little(first, when):
    network = region(4)
    shares = np.random.default_rng(0).dirichlet(np.full(24, 0.2), DAYS)
    hours_mm = network.daily["g0"].rain_mm[:, None] * shares
    true = prepared(replace(network, subdaily={"g0": series(hours_mm.ravel(), step_min=60)}))
    hours_mm[day(first) :] *= 0.7
    result = prepared(replace(network, subdaily={"g0": series(hours_mm.ravel(), step_min=60)}))
    assert listed(result, "recorder_catch") == [("g0", when, "changed")]
    assert not listed(true, "recorder_catch")
    np.testing.assert_allclose(depths(result, "g0", 60), depths(true, "g0", 60), rtol=0.05)
    assert depths(result, "g0").loc[1996:].equals(depths(prepared(network), "g0").loc[1996:])


@pytest.mark.parametrize("count", [1, 6])
@pytest.mark.parametrize(
    ("lonlat", "median", "decimals", "unit"),
    [
        (AUSTIN, 90 / 25.4, 2, '"in"'),
        (COLOGNE, 3.6, 2, '"cm"'),
        (TUCSON, 350, 0, '"0.1mm"'),
        (COLOGNE, 40 / 0.254, 0, '"0.01in"'),
        (TUCSON, 35 / 0.254, 1, '"0.01in"'),
    ],
)
def test_depths_that_cannot_be_mm_need_their_unit_stated(
    tmp_path, caplog, count, lonlat, median, decimals, unit
):
    network = maxima_network(lonlat, median, count, decimals=decimals)
    with pytest.raises(InputError, match=f"reading.maxima.units to .*{unit}"):
        run_stage(tmp_path, network, {"maxima": "assumed"})
    run_stage(tmp_path, network, {"maxima": "setting"})
    assert "Is reading.maxima.units right?" in caplog.text


@pytest.mark.parametrize(
    ("lonlat", "median_mm", "spread"),
    [
        (ARICA, 1, 0.9),
        (ARICA, 2, 0.4),
        (LIMA, 2.5, 0.45),
        (CHERRAPUNJI, 600, 0.3),
        (WAIALEALE, 380, 0.3),
    ],
)
def test_real_extremes_of_climate_are_not_refused(lonlat, median_mm, spread):
    result = prepared(maxima_network(lonlat, median_mm, 1, spread))
    assert len(result.maxima) == 30 and not any(each.is_not_mm for each in result.unit_mismatches)


def test_a_seasons_unit_is_judged_by_the_whole_year():
    network = at(COLOGNE, region(3))
    for record in network.daily.values():
        record.rain_mm[pd.DatetimeIndex(record.times).month == 7] *= 0.03
    assert not prepared(network, period={"months": 7}).unit_mismatches
    inches = {key: series((each.rain_mm / 25.4).round(2)) for key, each in network.daily.items()}
    (doubt,) = prepared(replace(network, daily=inches), period={"months": 7}).unit_mismatches
    assert doubt.is_not_mm and doubt.kind == "daily" and doubt.units[0] == "in"


def test_a_heavy_day_written_twice_is_listed():
    network = region()
    for record in network.daily.values():
        record.rain_mm[days("1995-06-09", "1995-06-13")] = 0, 48.5, 0, 0
    network.daily["g3"].rain_mm[day("1995-06-11")] = 48.5
    assert listed(prepared(network), "repeated_day") == [("g3", "1995-06-11", "kept")]


@pytest.mark.parametrize("storms_a_year", [0.7, 1.4])
def test_a_deserts_daily_records_lose_no_year(storms_a_year):
    random, size = np.random.default_rng(1), 14610
    rain_mm = random.gamma(0.8, 10, (10, size)) * (random.random((10, size)) < storms_a_year / 365)
    daily = {f"g{n}": series(each.round(1)) for n, each in enumerate(rain_mm)}
    network = network_of({key: 15 * n for n, key in enumerate(daily)}, daily=daily)
    maxima = prepared(at(ARICA, network), maxima={"durations": "1d"}).maxima
    assert len(maxima) == 400
    assert (maxima["depth_mm"] == 0).mean() == pytest.approx(np.exp(-storms_a_year), abs=0.06)


def test_half_a_network_in_inches_is_dropped_and_the_rest_not_refused():
    network = maxima_network(COLOGNE, 40, 8)
    network.stations.loc["g4":, "northing"] += 300_000
    result = prepared(times(network, 1 / 25.4, "station_id >= 'g4'"))
    assert result.stations.index.tolist() == ["g0", "g1", "g2", "g3"] and not result.unit_mismatches
