import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import raingrid
from raingrid import InputError

AT = (500300, 5000700)


@pytest.fixture(scope="module")
def atlas(demo_build):
    return raingrid.open(demo_build)


def of_kind(table, kind):
    return table[table["kind"] == kind].set_index("name")


@pytest.mark.parametrize(
    ("duration", "years", "climate"),
    [("1h", 100, {}), ("1d", 2, {}), ("10d", 30, {"warming": 3}), ("7min", 5, {"climate": "20%"})],
)
def test_the_parts_add_up_to_the_point_depth(atlas, duration, years, climate):
    why = atlas.explain(AT, duration=duration, return_period=years, **climate)
    (depth_mm,) = atlas.point(AT, durations=[duration], return_periods=years, **climate)["depth_mm"]
    parts = of_kind(why, "part")
    assert why["depth_mm"].sum() == pytest.approx(depth_mm)
    assert parts["depth_mm"].iloc[0] * parts["factor"].prod() == pytest.approx(depth_mm)
    assert parts["share"].sum() == pytest.approx(1)
    assert {"network", "terrain", "gauges"} <= set(parts.index)
    assert ("climate" in parts.index) == bool(climate)


def test_terrain_adds_on_the_hill_and_takes_away_in_the_lowland(atlas):
    heights = atlas.parameters.read(atlas.grid, ["elevation", "rmed"])
    known = np.where(np.isfinite(heights["rmed"]), heights["elevation"], np.nan)

    def by_regression_mm(cell):
        row, column = np.unravel_index(cell, known.shape)
        parts = of_kind(
            atlas.explain((atlas.grid.eastings[column], atlas.grid.northings[row])), "part"
        )
        return parts["depth_mm"].reindex(["terrain", "annual_rainfall"]).sum()

    assert by_regression_mm(np.nanargmax(known)) > 0 > by_regression_mm(np.nanargmin(known))


def test_at_a_gauge_that_gauge_has_most_weight_and_shows_its_own_median(atlas, demo_build):
    gauge = pd.read_csv(demo_build / "stations.csv").nlargest(1, "years").iloc[0]
    first = of_kind(atlas.explain((gauge["easting"], gauge["northing"])), "gauge").iloc[0]
    assert (first["station_id"], first["median_mm"]) == (gauge["station_id"], gauge["rmed_mm"])
    assert first["weight"] > 0.2


def test_only_a_subdaily_depth_has_subdaily_sources(atlas):
    assert len(of_kind(atlas.explain(AT, duration="1h"), "subdaily"))
    assert of_kind(atlas.explain(AT, duration="1d"), "subdaily").empty


@pytest.fixture(scope="module", params=["gev", "fsu"])
def from_maxima(request, demo_build, demo_config, tmp_path_factory):
    """Annual maxima give no annual rainfall, so the median is mapped from height."""
    folder = tmp_path_factory.mktemp(request.param)
    maxima = pd.read_csv(demo_build / "maxima.csv").query("duration_min in [1440, 2880, 14400]")
    columns = ["station_id", "year", "duration_min", "depth_mm"]
    maxima[columns].to_csv(folder / "maxima.csv", index=False)
    inputs = tomllib.loads(demo_config.read_text("utf-8"))
    given = {
        key: (demo_config.parent / inputs["inputs"][key]).as_posix()
        for key in ("stations", "elevation")
    }
    (folder / "config.toml").write_text(
        f"""method = "{request.param}"
        inputs.maxima = "maxima.csv"
        inputs.stations = "{given["stations"]}"
        inputs.elevation = "{given["elevation"]}"
        grid = {{ crs = "{inputs["grid"]["crs"]}", cell_m = 4000 }}
        outputs = {{ directory = "build", durations = "1d", return_periods = 2 }}"""
    )
    return raingrid.build(folder / "config.toml")


def test_a_map_from_height_is_explained_with_its_weights(from_maxima):
    why = from_maxima.explain(AT, duration="1d")
    assert of_kind(why, "part").index.tolist() in (
        ["network", "terrain", "gauges", "frequency"],
        ["network", "terrain", "prior", "gauges", "frequency"],  # gev maps the prior's rainfall too
    )
    assert why["depth_mm"].sum() == pytest.approx(why["total_mm"][0])
    assert 0.15 < of_kind(why, "gauge")["weight"].sum() < 1.2


def test_a_build_that_stores_no_parts_says_so(caplog):
    stored = raingrid.open(Path(__file__).parents[1] / "stored" / "gev-70f59f9" / "build")
    gauge = pd.read_csv(stored.directory / "stations.csv").iloc[0]
    why = stored.explain((gauge["easting"], gauge["northing"]))
    assert of_kind(why, "part").index.tolist() == ["map", "duration", "frequency"]
    assert why["depth_mm"].sum() == pytest.approx(why["total_mm"][0])
    assert "does not store the parts" in caplog.text


def test_the_command_prints_each_section_in_the_units_asked_for(run, demo_build):
    printed = run("explain", demo_build, "--at", *AT, "--aep", "2%", "--units", "in")
    assert printed.startswith("The 1h, 50y depth at easting 500300")
    assert all(word in printed for word in ("depth_in", "terrain", "weight", "sub-daily"))


def test_one_frequency_only(atlas):
    with pytest.raises(InputError, match="one duration and one frequency"):
        atlas.explain(AT, return_period=10, aep="1%")
