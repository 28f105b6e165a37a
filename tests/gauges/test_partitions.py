from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from made_up_gauges import network_of, series, weather
from raingrid.config.settings import Settings
from raingrid.engine.jobs import CachedJobs
from raingrid.gauges.partitions import split
from raingrid.gauges.prepare import prepare
from raingrid.gauges.records import Status
from raingrid.storage.tables import load_network, save_network

GAUGES, DAYS = 150, 2200
SETTINGS = Settings(
    inputs={"daily": "x"},
    outputs={"directory": "x"},
    maxima={"durations": ["12h", "1d", "10d"]},
    quality={"drop": [{"station_id": "g010", "when": 1992}, "g011"], "keep": "nobody"},
)


def faulty_network():
    """A line of gauges that open in different years, with made-up faults of every kind."""
    random = np.random.default_rng(0)
    daily, subdaily = {}, {}
    for number in range(GAUGES):
        rain_mm = (weather(days=DAYS) * random.lognormal(0, 0.15, DAYS)).round(1)
        rain_mm[100:107] = 20, 5, 15, 10, 10, 5, 5
        rain_mm[1499:1502] = 0.1, 0, 0
        record = series(rain_mm)
        gap, total = random.integers(10, DAYS - 60, 2)
        record.rain_mm[gap : gap + random.integers(50)] = random.choice([np.nan, 0, -1])
        record.rain_mm[total - 3 : total + 1] = np.nan, np.nan, np.nan, 30
        record.status[total] = Status.ACCUMULATED
        if number % 7 == 0:
            record.rain_mm[100:107] = 0, 0, 0, 0, 0, 0, 66
        if number % 9 == 0:
            record.rain_mm[1500] = 200
        if number % 31 == 5:
            record.status[365:730] = Status.ESTIMATED
        if number % 37 == 6:
            record.rain_mm[730:1096] *= 10
        first = 400 * (number > 120)
        start = record.start + np.timedelta64(first, "D")
        if number % 25 == 18:
            halves_mm = np.repeat(record.rain_mm[first:] / 2, 2)
            subdaily[f"g{number:03}"] = series(halves_mm, start, 720)
        else:
            daily[f"g{number:03}"] = replace(
                series(record.rain_mm[first:], start), status=record.status[first:]
            )
    daily["g100"] = daily["g002"]
    eastings_km = {f"g{number:03}": 3 * number for number in range(GAUGES)}
    monthly = pd.DataFrame({"station_id": list(eastings_km), "year": 1994, "month": 5})
    return network_of(
        eastings_km, daily=daily, subdaily=subdaily, monthly=monthly.assign(rain_mm=90.0)
    )


def assert_same(found, expected):
    for name in ("stations", "maxima", "totals", "findings"):
        pd.testing.assert_frame_equal(
            getattr(found, name), getattr(expected, name), check_exact=True
        )
    assert (found.duplicates, found.rule_warnings) == (expected.duplicates, expected.rule_warnings)
    for kind in ("daily", "subdaily"):
        assert list(getattr(found, kind)) == list(getattr(expected, kind))
        for key, record in getattr(found, kind).items():
            np.testing.assert_equal(vars(record), vars(getattr(expected, kind)[key]))


def test_results_do_not_depend_on_the_partitions():
    network = faulty_network()
    whole = prepare(network, SETTINGS, partition_gauges=GAUGES)
    acted_on = set(whole.findings.query("action != 'kept'")["flag"])
    assert acted_on >= {
        *("accumulation", "duplicate_gauge", "estimated_year", "heavy_day", "infilled"),
        *("negative", "rainless_month", "unflagged_accumulation", "wrong_units"),
    }
    assert_same(prepare(network, SETTINGS, partition_gauges=12), whole)


def test_a_changed_gauge_redoes_only_its_neighbourhood_and_equals_a_cold_run(tmp_path):
    def rebuild(network):
        save_network(network, tmp_path / "network")
        jobs = CachedJobs(tmp_path / "cache", str)
        stored = load_network(tmp_path / "network")
        return prepare(stored, SETTINGS, jobs, partition_gauges=25), jobs.counts

    network = faulty_network()
    _, cold = rebuild(network)
    record = network.daily["g001"]
    record.rain_mm[300:900] *= 1.2
    # It runs into a year that no other gauge has, and changes a record that others copy from.
    longer = series(np.append(record.rain_mm, weather(1, 400)))
    network = replace(network, daily=network.daily | {"g001": longer})
    result, again = rebuild(network)
    assert again["blocks_screened"] == 1 and again["recorders_finished"] <= 1
    for work in ("partitions_checked", "partitions_totalled", "partitions_infilled"):
        assert 0 < again[work] <= cold[work] / 2
    assert_same(result, prepare(network, SETTINGS))


@settings(max_examples=20)
@given(st.integers(0, 999), st.integers(0, 300), st.integers(1, 50), st.sampled_from([0, 3, 1e5]))
def test_every_gauge_is_in_one_group_of_no_more_than_the_size(seed, count, size, extent_m):
    points_m = np.random.default_rng(seed).normal(0, extent_m, (count, 2)).round()
    groups = split(points_m, size)
    assert sorted(gauge for group in groups for gauge in group) == list(range(count))
    assert all(0 < len(group) <= size for group in groups)


@pytest.mark.parametrize("seed", range(3))
def test_a_new_gauge_leaves_most_groups_as_they_were(seed):
    points_m = np.random.default_rng(seed).uniform(0, 5e5, (3001, 2))
    before, after = ({tuple(g) for g in split(points_m[:count], 200)} for count in (3000, 3001))
    assert len(after - before) <= 2
