"""Queries of a site's folder, and an atlas set beside a table. The table is made up."""

import io

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import raingrid
from raingrid import InputError

LONLAT = (15, 45.15)
AT = (500000, 5000000)
TABLE = """Duration,ARI 2,ARI 10,ARI 100
30min,14,22,38
1h,18,28,47
6h,33,47,74
12h,42,58,88
"""


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("table") / "table.csv"
    path.write_text(TABLE)
    return path


@pytest.fixture(scope="module")
def site(table):
    return raingrid.site(table=table, lonlat=LONLAT, out=table.with_name("site"))


def test_the_place_may_be_left_out_or_be_near(site):
    asked = {"durations": ["1h"], "recurrence_intervals": 10}
    assert site.point(**asked)["depth_mm"].item() == pytest.approx(28)
    assert site.point(lonlat=(15.03, 45.16), **asked)["depth_mm"].item() == pytest.approx(28)
    found = site.rarity(duration="1h", depth_mm=28)
    assert found["recurrence_interval"].item() == pytest.approx(10)
    assert site.idf(recurrence_intervals=10)[["shortest", "longest"]].to_numpy().tolist() == [
        ["30min", "12h"]
    ]
    assert site.explain(duration="1h", recurrence_interval=10)["depth_mm"].item() == pytest.approx(
        28
    )


@pytest.mark.parametrize("query", ["point", "idf", "explain"])
def test_a_far_place_is_refused(site, query):
    with pytest.raises(InputError, match=r"one site.* is 16\.7 km from it"):
        getattr(site, query)(lonlat=(15, 45.3))


def test_storms_keep_within_the_table(site):
    asked = {"recurrence_intervals": 10}
    storms = site.storm(profile="summer", **asked)
    assert storms["duration"].unique().tolist() == ["30min", "1h", "2h"]
    nested = site.storm(durations=["6h"], profile="alternating-block", **asked)
    assert nested["depth_mm"].agg(["max", "sum"]).tolist() == pytest.approx([22, 47])
    with pytest.raises(InputError, match="no depths below 30min"):
        site.storm(durations=["6h"], step="5min", profile="euler-ii", **asked)
    with pytest.raises(InputError, match="covers 30min to 12h"):
        site.storm(profile="nrcs-ii", **asked)


def test_a_catchment_about_the_site_takes_its_depth_and_a_far_one_is_refused(site):
    def circle(east_m):
        own = site.manifest["site"]
        shape = shapely.Point(own["easting"] + east_m, own["northing"]).buffer(9000)
        return gpd.GeoDataFrame(geometry=[shape], crs=site.grid.crs)

    row = site.catchments(circle(4000), durations=["6h"], recurrence_intervals=10).iloc[0]
    assert row["point_mm"] == pytest.approx(47) and 0.8 < row["arf"] < 0.9
    with pytest.raises(InputError, match=r"catchment 1 is 11\.0 km from it"):
        site.catchments(circle(20_000))


def test_a_table_is_compared_like_frequency_with_like(demo_build, table, run):
    atlas = raingrid.open(demo_build)
    found = atlas.point(AT, against=table)
    own = atlas.point(AT, durations=["30min"], recurrence_intervals=[2, 10, 100])
    assert len(found) == 12 and found["table_mm"][:3].tolist() == pytest.approx([14, 22, 38])
    assert found["ratio"][:3].tolist() == pytest.approx((own["depth_mm"] / [14, 22, 38]).tolist())

    asked = ("--at", *AT, "--against", table, "--duration", "1h,1d", "--units", "in")
    periods = ("--return-period", "2,10")
    printed = pd.read_csv(
        io.StringIO(run("point", demo_build, *asked, *periods, "--format", "csv"))
    )
    # A return period of 2 years is an interval of 1.44, which the table does not reach.
    assert np.isnan(printed["ratio"]).tolist() == [True, False, True, True]
    assert 27 < 25.4 * printed["table_in"][1] < 28
    assert "Ratio of the atlas to the table" in run("point", demo_build, *asked)


def test_results_name_the_site_and_its_name_stays_text(table, run, tmp_path):
    raingrid.site(table=table, lonlat=LONLAT, name="=Mill, lane", out=tmp_path)
    for command in ("point", "explain"):
        assert "at =Mill, lane, longitude 15, latitude 45.15" in run(command, tmp_path)
    assert """\n"'=Mill, lane",15,45.15,""" in run("point", tmp_path, "--format", "csv")
