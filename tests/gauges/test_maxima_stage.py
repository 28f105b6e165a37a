from dataclasses import replace

import pandas as pd
import pytest

from made_up_gauges import region, run_stage, series, weather
from raingrid.atlas.climates import build_climate
from raingrid.errors import InputError
from raingrid.hydrology.warming import observed_temperature
from raingrid.storage.tables import load_network
from raingrid.writers.spreadsheet import read_own_csv


def test_the_stage_writes_its_tables_and_warns_of_idle_rules(tmp_path, caplog):
    tables = {"quality": {"drop": ["g0", "g99"]}, "maxima": {"sliding_factors": {"1d": 1.12}}}
    facts = run_stage(tmp_path, region(), **tables)
    assert len(read_own_csv(tmp_path / "maxima.csv")) == 7 * 12 * 11
    assert read_own_csv(tmp_path / "quality.csv")[["flag", "name"]].to_numpy().tolist() == [
        ["dropped_by_config", "Gauge g0"]
    ]
    assert len(load_network(tmp_path / "work/checked").daily) == 7
    assert [facts["sliding_factors"][label] for label in ("1d", "2d")] == [1.12, 1.08]
    assert caplog.messages == ["quality.drop: the rule for gauge g99 matches no record"]


def test_no_maxima_is_a_refusal_that_says_why(tmp_path):
    daily = {key: series(record.rain_mm[:100]) for key, record in region().daily.items()}
    with pytest.raises(InputError, match=r"incomplete_year .* 27.4% of days"):
        run_stage(tmp_path, replace(region(), daily=daily))


def test_the_manifest_counts_the_gauges_of_each_year(tmp_path):
    network = region(3)
    network.daily["g0"], network.daily["g1"] = (series(weather(seed)[:365]) for seed in (1, 2))
    counts = run_stage(tmp_path, network)["gauge_years"]
    assert counts == {"1990": 3} | {str(year): 1 for year in range(1991, 2002)}


def test_each_duration_is_warmed_from_the_climate_of_its_own_records(tmp_path):
    network = region(4)
    hours = [("g0", year, 60, 9.0 + year % 7, 0) for year in range(2010, 2020)]
    network = replace(network, maxima=pd.DataFrame(hours, columns=network.maxima.columns))
    climate = build_climate({"maxima": run_stage(tmp_path, network)}).warmed(2)
    for minutes, years, rate in ((60, range(2010, 2020), 1.15), (1440, range(1990, 2002), 1.08)):
        change_c = 2 - observed_temperature().at(years).mean()
        assert climate.factor(minutes) == pytest.approx(rate**change_c, rel=1e-3)
    assert "by duration" in climate.description
