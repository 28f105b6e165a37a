"""The user's rules under [quality]."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from made_up_gauges import day, days, depths, listed, prepared, region, run_stage
from raingrid.config.loading import read_config
from raingrid.config.settings import Settings
from raingrid.errors import InputError
from raingrid.gauges.records import Status


def reason(result, flag):
    return result.findings["reason"][result.findings["flag"] == flag].item()


def test_a_range_of_years_is_dropped_with_its_reason():
    rule = {"station_id": "g3", "when": "1993 to 1995", "reason": "under a tree"}
    result = prepared(region(), quality={"drop": rule})
    assert set(range(1990, 2002)) - set(depths(result, "g3").index) == {1993, 1994, 1995}
    assert result.findings[["when", "reason"]].to_numpy().tolist() == [
        ["1993-1995", "quality.drop: under a tree"]
    ]


def test_a_corrected_day_is_trusted_and_the_old_value_listed():
    network = region()
    network.daily["g3"].rain_mm[day("1995-06-10")] = 2500
    rule = {"station_id": "g3", "when": "1995-06-10", "value_mm": 250, "reason": "the register"}
    result = prepared(network, quality={"correct": rule})
    assert depths(result, "g3")[1995] == 250 and not result.rule_warnings
    assert reason(result, "corrected_by_config").endswith("250 mm by quality.correct: the register")
    assert result.findings["value_mm"][0] == network.daily["g3"].rain_mm.max() == 2500


@pytest.mark.parametrize(("when", "month"), [("1993-1996", "04"), ("1993-01 to 1996-12", "01")])
def test_a_factor_mends_years_in_another_unit(when, month):
    network = region()
    network.daily["g3"].rain_mm[days(f"1993-{month}-01", f"1997-{month}-01")] /= 25.4
    rule = {"station_id": "g3", "when": when, "factor": 25.4}
    result = prepared(network, quality={"correct": rule})
    assert result.findings["flag"].tolist() == ["corrected_by_config"]
    assert ("1993-04-01 to 1997-03-31" in result.findings["reason"][0]) == (month == "04")
    np.testing.assert_allclose(result.maxima["depth_mm"], prepared(region()).maxima["depth_mm"])


@pytest.mark.parametrize("ready_made", [False, True])
def test_annual_maxima_are_corrected_once(ready_made):
    network = region(4)
    before = prepared(network).maxima
    if ready_made:
        network = replace(network, daily={}, maxima=before[network.maxima.columns])
    rules = [
        {"station_id": "g1", "when": 1995, "duration": "25d", "value_mm": 222},
        {"station_id": "g2", "duration": ["20d", "25d"], "factor": 1.1},
    ]
    after = prepared(network, quality={"correct": rules}).maxima
    expected = before["depth_mm"] * np.where(
        before.eval("station_id == 'g2' and duration_min >= 28800"), 1.1, 1
    )
    expected[before.eval("station_id == 'g1' and year == 1995 and duration_min == 36000")] = 222
    pd.testing.assert_series_equal(after["depth_mm"], expected)


def test_a_keep_rule_overrules_only_the_finding_that_it_names():
    network = region()
    network.daily["g3"].rain_mm[days("1995-09-01", "1996-04-01")] = np.nan
    for record in network.daily.values():
        record.rain_mm[days("1995-06-09", "1995-06-12")] = 0
    network.daily["g3"].rain_mm[day("1995-06-10")] = 120
    rule = {"station_id": "g3", "when": 1995}
    named = prepared(network, quality={"keep": rule | {"flag": "heavy_day", "reason": "seen"}})
    assert listed(named, "heavy_day") == [("g3", "1995-06-10", "kept")]
    assert reason(named, "heavy_day").endswith("kept by quality.keep: seen")
    assert 1995 not in depths(named, "g3") and not named.rule_warnings
    (warning,) = prepared(network, quality={"keep": rule}).rule_warnings
    assert "41.8% of days" in warning and "`flag`" in warning


def test_the_refusal_of_a_network_of_estimates_gives_a_rule_that_works(tmp_path):
    network = region(3)
    for record in network.daily.values():
        record.status[:] = Status.ESTIMATED
    with pytest.raises(InputError, match=r'flag = \["estimated_gauge", "estimated_year"\]'):
        run_stage(tmp_path, network)
    rule = {"flag": ["estimated_gauge", "estimated_year"]}
    assert len(depths(prepared(network, quality={"keep": rule}), "g1")) == 12


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ('drop = [{ station_id = "a", year = 1990 }]', "line 4.*unknown key 'year'.*when"),
        ('keep = { station = "a" }', "unknown key 'station'; did you mean station_id"),
        ('keep = [{ station_id = "a", flag = "heavy" }]', "'heavy' is not a finding.*heavy_day"),
        ("keep = [{ when = 1990 }]", "needs a station_id"),
        ('drop = [{ station_id = "a", when = "1999-1990" }]', "ends before it starts"),
        ('correct = [{ station_id = "a", when = 1990, value_mm = 5 }]', "replaces one value"),
        ('correct = [{ station_id = "a", when = 1990 }]', "either value_mm or factor"),
        ('drop = [{ station_id = "a", duration = "1x" }]', "not a duration"),
    ],
)
def test_a_bad_rule_is_explained(tmp_path, rule, words):
    path = tmp_path / "config.toml"
    path.write_text(f'inputs.daily = "x"\noutputs.directory = "x"\n[quality]\n{rule}\n')
    with pytest.raises(InputError, match=words):
        read_config(Settings, path, {})
