"""`raingrid site`: one gauge or a table, and every query on its folder. The rain is made up."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from lmoments3 import distr

import raingrid
from raingrid.errors import InputError

BRITTANY = -3.6, 48.2
TABLE = (
    "Made-up county table (mm)\nduration,2,10,100\n"
    "5min,6,9,14\n30min,12.3,18,30\n1h,16,24,39.7\n6h,30,42,66\n1d,48,66,101\n"
)


@pytest.fixture(scope="module")
def record(demo_config):
    return demo_config.parent / "one_gauge.csv"


@pytest.fixture(scope="module")
def rain_mm(record):
    return pd.read_csv(record, skiprows=3, index_col="date", parse_dates=True)["rain_mm"]


@pytest.fixture(scope="module")
def gauge(record, made_once):
    return raingrid.open(made_once("site", lambda out: raingrid.site(record, out=out)))


@pytest.fixture(scope="module")
def table(made_once):
    def make(folder):
        folder.mkdir()
        (folder / "county.csv").write_text(TABLE)
        raingrid.site(table=folder / "county.csv", lonlat=BRITTANY, out=folder / "site")

    return raingrid.open(made_once("table", make) / "site")


def frame(text):
    return pd.read_csv(io.StringIO(text))


def test_the_command_prints_depths_from_5_minutes_to_25_days(record, gauge, run, tmp_path):
    found = frame(run("site", record, "--out", tmp_path / "a", "--format=csv"))
    assert found["duration"].iloc[[0, -1]].tolist() == ["5min", "25d"]
    assert found.eval("lower_mm < depth_mm < upper_mm").all() and 25 in set(found["return_period"])
    np.testing.assert_allclose(found["depth_mm"], gauge.point()["depth_mm"], atol=1e-4)
    assert [gauge.manifest["site"][key] for key in ("lon", "lat")] == pytest.approx(BRITTANY)


@pytest.mark.parametrize("which", ["gauge", "table"])
def test_every_query_needs_no_place(request, which, run, tmp_path):
    folder = request.getfixturevalue(which).directory
    asked = "--duration=6h", "--format=csv"
    depth_mm = frame(run("point", folder, "--return-period=30", *asked))["depth_mm"].item()
    rarity = frame(run("rarity", folder, "--depth", depth_mm, *asked))
    assert rarity["return_period"].item() == pytest.approx(30, rel=1e-3)
    storm = raingrid.open(folder).storm(durations=["6h"], return_periods=[30], climate="20%")
    assert storm["depth_mm"].sum() == pytest.approx(1.2 * depth_mm, rel=1e-5)
    assert len(frame(run("idf", folder, "--format=csv"))) > 2
    run("sheet", folder, tmp_path / "sheet.html")
    run("plot", folder, tmp_path / "curves.png")
    assert (tmp_path / "curves.png").stat().st_size > 5000
    assert (which == "table") == ("county.csv" in (tmp_path / "sheet.html").read_text("utf-8"))


def test_a_series_in_inches_and_a_file_for_each_decade_give_the_same(gauge, rain_mm, tmp_path):
    (tmp_path / "parts").mkdir()
    for decade, part in rain_mm.groupby(rain_mm.index.year // 10):
        part.to_csv(tmp_path / "parts" / f"{decade}0s.csv")
    for name, records in (("a", (rain_mm / 25.4).rename("rain_in")), ("b", tmp_path / "parts")):
        found = raingrid.site(records, lonlat=BRITTANY, out=tmp_path / name).point()
        np.testing.assert_allclose(found["depth_mm"], gauge.point()["depth_mm"], rtol=1e-3)


def test_a_short_record_is_flagged_and_has_a_wider_interval(gauge, rain_mm, tmp_path):
    five_years_mm = rain_mm["1971":"1975"].asfreq("D", fill_value=0)
    short = raingrid.site(five_years_mm, lonlat=BRITTANY, out=tmp_path)
    few, many = (each.point(durations="1d", return_periods=100).iloc[0] for each in (short, gauge))
    assert "short_record" in few["flags"] and "short_record" not in many["flags"]
    assert few["upper_mm"] / few["lower_mm"] > 1.1 * many["upper_mm"] / many["lower_mm"]


@pytest.mark.parametrize(("fit", "judge"), [("gumbel", distr.gum), ("lmoments", distr.gev)])
def test_the_gauges_own_fits_are_those_of_lmoments3(record, tmp_path, fit, judge):
    site, periods = raingrid.site(record, fit=fit, out=tmp_path), np.array([2, 37, 100, 500])
    for minutes, own in pd.read_csv(tmp_path / "maxima.csv").groupby("duration_min"):
        expected_mm = judge.ppf(1 - 1 / periods, **judge.lmom_fit(own["sliding_mm"].to_numpy()))
        found = site.point(durations=f"{minutes}min", return_periods=periods)
        np.testing.assert_allclose(found["depth_mm"], expected_mm, rtol=1e-5)
        assert "beyond_record" in found["flags"].iloc[-1]
    with pytest.raises(InputError, match="covers 1d to 25d"):
        site.point(durations="1h")


def test_annual_maxima_in_a_data_frame(tmp_path):
    growth = 1 + 0.25 * np.random.default_rng(0).gumbel(-0.37, 1, 40)
    maxima = pd.DataFrame({"1h": 20 * growth, "6h": 33 * growth, "1d": 50 * growth})
    sliding = {"reading.maxima.step": "sliding"}
    maxima = maxima.round(1).set_axis(range(1981, 2021))
    site = raingrid.site(maxima, lonlat=BRITTANY, out=tmp_path, overrides=sliding)
    found = site.point(durations=list(maxima), return_periods=2)
    np.testing.assert_allclose(found["depth_mm"], maxima.median(), rtol=0.1)


@pytest.mark.parametrize(
    ("years", "lonlat", "message"),
    [
        (4, BRITTANY, "a fit needs 5 usable years, and the record has [34]"),
        (20, None, "no position; add --lonlat"),
        (20, (-35.8, -16.2), "is at sea.*35.8 -16.2 is on land"),
        (20, (48.2, 183), "not a longitude and then a latitude"),
    ],
)
def test_a_refusal_leaves_nothing(rain_mm, tmp_path, years, lonlat, message):
    with pytest.raises(InputError, match=message):
        raingrid.site(rain_mm[: years * 365], lonlat=lonlat, out=tmp_path / "new" / "site")
    assert list(tmp_path.iterdir()) == []


def test_an_atlas_is_not_overwritten_and_a_network_needs_a_choice(demo_config, demo_build, run):
    daily, place = demo_config.parent / "daily.csv.gz", ("--lonlat", *BRITTANY)
    assert "holds an atlas" in run("site", daily, *place, "--out", demo_build, status=2)
    messages = run("site", daily, *place, "--out", demo_build.parent / "none", status=2)
    assert "80 gauges; choose one of G001" in messages


def test_a_tables_own_values_come_back_and_nothing_beyond_them(table):
    typed = pd.read_csv(io.StringIO(TABLE), skiprows=1, index_col=0)
    np.testing.assert_allclose(table.point()["depth_mm"], typed.to_numpy().ravel(), rtol=1e-12)
    for asked in ({"durations": "2d"}, {"return_periods": 200}, {"recurrence_intervals": 1}):
        with pytest.raises(InputError, match="covers"):
            table.point(**asked)
    assert "Made-up county table" in json.dumps(table.manifest["stages"]["parameters"])


def test_a_table_needs_its_years_for_warming_and_its_unit_if_that_is_not_mm(table, tmp_path):
    with pytest.raises(InputError, match="--table-years"):
        table.point(warming=2)
    (path := tmp_path / "inches.csv").write_text("duration,2,100\n1h,0.6,1.5\n1d,2,4\n")
    options = {"table": path, "lonlat": BRITTANY, "out": tmp_path / "site"}
    with pytest.raises(InputError, match="give --table-units"):
        raingrid.site(**options)
    site = raingrid.site(**options, table_units="in", table_years=(1961, 1990), units="in")
    assert site.point()["depth_in"].tolist() == pytest.approx([0.6, 1.5, 2, 4])
    assert (site.point(warming=2)["depth_in"] > 1.05 * site.point()["depth_in"]).all()


def test_dodoma_has_the_short_storms_of_the_tropics(shared_data, tmp_path):
    site = raingrid.site(shared_data / "dodoma/daily.csv.gz", lonlat=(35.77, -6.17), out=tmp_path)
    hour_mm, day_mm = site.point(durations=["1h", "1d"], return_periods=2)["depth_mm"]
    own = pd.read_csv(tmp_path / "maxima.csv").query("duration_min == 1440")
    assert day_mm == pytest.approx(own["sliding_mm"].median(), rel=0.06)
    assert 0.45 < hour_mm / day_mm < 0.75  # in Ireland it is 0.3
