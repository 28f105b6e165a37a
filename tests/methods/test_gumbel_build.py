"""Builds by Temu's method, on made-up gauges and on the Wupper's 60-minute maxima."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import raingrid
from raingrid.config.mapping import Kriging
from raingrid.demo.files import write_demo
from raingrid.errors import InputError
from raingrid.methods.gumbel.settings import Gumbel
from raingrid.methods.gumbel.steps import MONTHS, Maps, fit_gauges
from rasters import assert_consistent, depth_cube, read

CONFIGS = Path(__file__).resolve().parents[2] / "configs"
CENTRE = (501_000, 5_001_000)


@pytest.fixture(scope="module")
def island(tmp_path_factory):
    """Builds go to one folder, so that only the first reads the records."""
    config = write_demo(tmp_path_factory.mktemp("island"), gauges=14)
    plain = {"method": "gumbel", "infill.enabled": False}
    return lambda **overrides: raingrid.build(config, overrides=plain | overrides)


def parameter(atlas, name):
    return read(atlas.directory / f"parameters/{name}.tif")


def stations(atlas):
    return pd.read_csv(atlas.directory / "stations.csv", dtype={"station_id": str}, index_col=0)


def test_each_depth_is_the_2_year_map_times_its_ratio_map(island):
    atlas = island()
    assert_consistent(depth_cube(atlas.directory))
    for years in (5, 10, 25, 50, 100):
        expected_mm = parameter(atlas, "depth_2y") * parameter(atlas, f"ratio_{years}y")
        raster_mm = read(atlas.directory / f"depths/depth_1d_{years}y.tif")
        np.testing.assert_allclose(raster_mm, expected_mm, rtol=1e-6)  # float32


def test_monthly_highest_falls_are_those_of_the_record(island):
    atlas = island()
    rain = pd.read_csv(atlas.directory.parent / "daily.csv.gz", parse_dates=["date"])
    rain["year"] = rain["date"].dt.year - (rain["date"].dt.month < 4)
    years = pd.read_csv(atlas.directory / "maxima.csv").query("duration_min == 1440")
    rain = rain.merge(years[["station_id", "year"]])
    expected_mm = rain.groupby(["station_id", rain["date"].dt.month])["rain_mm"].max().unstack()
    found = stations(atlas)
    np.testing.assert_allclose(found[[f"{name}_mm" for name in MONTHS]], 1.15 * expected_mm)
    np.testing.assert_allclose(found["highest_mm"], 1.15 * expected_mm.max(axis=1))
    months_mm = np.array([parameter(atlas, name) for name in MONTHS])
    assert np.nanmin(parameter(atlas, "highest") - months_mm) >= 0
    assert np.nanmin(months_mm) >= 0


def test_a_gauge_in_a_build_has_the_fit_that_it_has_alone(island):
    atlas = island(**{"gumbel.form": "small_sample", "outputs.durations": ["2d"]})
    record = atlas.directory.parent / "daily.csv.gz"
    alone = raingrid.gumbel(record, station_id="G003", duration="2d", form="small_sample").depths
    built = stations(atlas).loc["G003"]
    assert built["depth_2y_mm"] == pytest.approx(alone["depth_mm"].iloc[0])
    assert built["ratio_100y"] == pytest.approx(alone["ratio_to_2y"].iloc[-1])


def test_questions_keep_to_the_duration_and_return_periods_that_were_mapped(island):
    atlas = island()
    depth_mm = atlas.point(CENTRE, return_periods=30)["depth_mm"].item()
    found = atlas.rarity(CENTRE, duration="1d", depth_mm=depth_mm)
    assert found["return_period"].item() == pytest.approx(30)
    with pytest.raises(InputError, match=r"no depth for 1h: the gumbel model covers 1d$"):
        atlas.point(CENTRE, durations=["1h"])
    with pytest.raises(InputError, match="covers 2 to 100 years"):
        atlas.point(CENTRE, return_periods=200)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"outputs.durations": ["1h"]}, "no 1h maxima: the records' time step is 1d"),
        ({"outputs.durations": ["1d", "2d"]}, "maps one duration"),
        ({"gumbel.min_years": 60}, "0 gauges can be fitted .* a map needs 5"),
    ],
)
def test_what_cannot_be_mapped_is_refused(island, overrides, cause):
    with pytest.raises(InputError, match=cause):
        island(**overrides)


def test_gauges_with_no_fit_are_listed_with_the_reason():
    rising = [20.0, 22, 25, 31, 40]
    records = {**dict.fromkeys("ABCDE", rising), "short": rising[:4], "flat": [9.0] * 5}
    rows = [(key, mm) for key, own in {**records, "cut": rising}.items() for mm in own]
    maxima = pd.DataFrame(rows, columns=["station_id", "sliding_mm"])
    maxima["censored"] = (maxima["station_id"] == "cut") & (maxima["sliding_mm"] == 20)
    reasons = fit_gauges(maxima, Gumbel()).query("depth_2y_mm.isna()")["reason"]
    assert set(reasons.index) == {"short", "flat", "cut"}
    assert "min_years is 5" in reasons["short"]
    assert "below the threshold" in reasons["cut"]


@given(st.integers(0, 1000))
def test_depth_rises_with_return_period_however_rough_the_gauges(seed):
    random = np.random.default_rng(seed)
    places = {axis: random.uniform(0, 50_000, 60) for axis in ("easting", "northing")}
    gauges = pd.DataFrame(places)[:12].assign(
        depth_2y_mm=random.lognormal(3, 2, 12),
        ratio_100y=1 + random.lognormal(0, 3, 12),
        highest_mm=50.0,
        **{f"{name}_mm": np.nan for name in MONTHS},
    )
    # With no nugget, some kriging weights are negative.
    sharp = {"model": "spherical", "partial_sill": 1, "range_km": 60}
    kriging = Kriging(variograms=dict.fromkeys(("depth_2y", "ratio_100y", "highest"), sharp))
    depth_2y_mm, *ratios, _ = Maps.fit(gauges, kriging)(places)
    assert (depth_2y_mm > 0).all()
    assert (np.diff(ratios, axis=0, prepend=1) > 0).all()


def test_the_wuppers_hourly_maxima(shared_data, tmp_path):
    files = {"stations": "stations.csv", "maxima": "maxima.csv", "elevation": "dem.tif"}
    overrides = {f"inputs.{key}": str(shared_data / "wupper" / name) for key, name in files.items()}
    overrides |= {"method": "gumbel", "outputs.directory": str(tmp_path)}
    atlas = raingrid.build(CONFIGS / "wupper.toml", overrides=overrides)
    assert_consistent(depth_cube(atlas.directory))
    assert any("no map of the highest depth" in line for line in atlas.manifest["warnings"])
    hours = pd.read_csv(tmp_path / "maxima.csv", dtype={"station_id": str})
    hours = hours.query("duration_min == 60").groupby("station_id")["sliding_mm"]
    gauges = stations(atlas)
    assert set(gauges.index) == set(hours.size().loc[lambda years: years >= 5].index)
    for years, factor in ((2, -0.1643), (100, 3.1367)):  # Chow's K
        own_mm = (hours.mean() + factor * hours.std())[gauges.index]
        mapped_mm = atlas.point(sites=gauges, return_periods=years)["depth_mm"]
        # The maps smooth the gauges, but must not be biased by two standard errors of their mean.
        assert mapped_mm.mean() == pytest.approx(own_mm.mean(), abs=2 * own_mm.sem())
