"""`raingrid plot`: what is drawn is what the build holds."""

import numpy as np
import pytest

import raingrid
from raingrid.atlas import parameters
from raingrid.writers.spreadsheet import read_own_csv
from rasters import read

AT = 500_000, 5_000_000


@pytest.mark.parametrize(
    ("asked", "raster"),
    [
        ({}, "depths/depth_1d_100y.tif"),
        ({"durations": ["1h"], "recurrence_intervals": 1}, "depths/depth_1h_ari1y.tif"),
        ({"parameter": "rmed"}, "parameters/rmed.tif"),
        ({"parameter": "constrained"}, "parameters/constrained.tif"),
    ],
)
def test_a_map_is_its_raster_in_its_place(demo_build, asked, raster):
    figure = raingrid.plot(demo_build, **asked)
    (image,) = figure.axes[0].images
    np.testing.assert_allclose(image.get_array().filled(np.nan), read(demo_build / raster))
    west, south, east, north = np.divide(raingrid.open(demo_build).grid.bounds_m, 1000)
    assert list(image.get_extent()) == [west, east, south, north]
    assert "Made-up" in figure.texts[0].get_text()


def test_curves_are_the_depths_of_point(demo_build):
    asked = {"return_periods": [10, 100], "climate": "20%"}
    lines = raingrid.plot(demo_build, AT, **asked).axes[0].lines
    depths = raingrid.open(demo_build).point(AT, **asked)
    for line, years in zip(lines, (100, 10), strict=True):
        assert line.get_label() == f"{years}y"
        assert list(line.get_ydata()) == list(depths["depth_mm"][depths["return_period"] == years])


def test_coarsening_keeps_centres_across_tiles(demo_build, monkeypatch):
    monkeypatch.setattr(parameters, "_TILE_CELLS", 8)
    rasters = raingrid.open(demo_build).parameters
    grid, values = rasters.coarsened(500, lambda tile: rasters.read(tile, ["rmed"])["rmed"])
    expected = read(demo_build / "parameters/rmed.tif")[1::3, 1::3]
    assert values.shape == grid.shape and grid.eastings[0] == rasters.grid.eastings[1]
    np.testing.assert_array_equal(values[: len(expected), : expected.shape[1]], expected)


@pytest.mark.parametrize(
    ("name", "options", "start"),
    [("map.png", [], b"\x89PNG"), ("site.pdf", ["--at", *AT, "--duration", "1h"], b"%PDF")],
)
def test_the_command_writes_the_format_that_is_named(
    run, demo_build, tmp_path, name, options, start
):
    run("plot", demo_build, tmp_path / name, *options)
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--parameter", "rmd"], "this build has"),
        (["--parameter", "rmed", "--climate", "20%"], "takes no place"),
        (["--return-period", 2, "--return-period", 5], "one duration and one return period"),
        (["--duration", "40d"], "no depth for 40d"),
    ],
)
def test_what_cannot_be_drawn_is_refused(run, demo_build, tmp_path, options, cause):
    assert cause in run("plot", demo_build, tmp_path / "map.png", *options, status=2)
    assert not any(tmp_path.iterdir())


def test_a_gauges_fit_shows_its_maxima_and_the_atlas_there(demo_build):
    curve, dots = raingrid.plot(demo_build, gauge="G001", durations=["2d"]).axes[0].lines
    maxima = read_own_csv(demo_build / "maxima.csv").query("station_id == 'G001'")
    assert sorted(dots.get_ydata()) == sorted(maxima["sliding_mm"][maxima["duration_min"] == 2880])
    at = read_own_csv(demo_build / "stations.csv").set_index("station_id").loc["G001"]
    depth = raingrid.open(demo_build).point(
        (at["easting"], at["northing"]), durations=["2d"], return_periods=[100]
    )
    assert depth["depth_mm"][0] in curve.get_ydata()


def test_the_pooled_growth_curve_follows_the_made_up_maxima(demo_build):
    fitted, observed = raingrid.plot(demo_build, evidence="growth").axes[0].lines
    along, growth = fitted.get_xydata()[fitted.get_xdata() < 4].T
    assert np.interp(along, *observed.get_xydata()[::-1].T) == pytest.approx(growth, rel=0.06)


def test_the_command_draws_the_homogeneity(run, demo_build, tmp_path):
    run("plot", demo_build, tmp_path / "h.svg", "--evidence", "homogeneity")
    assert "Whole network" in (tmp_path / "h.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"gauge": "G01"}, "did you mean G0"),
        ({"evidence": "fit"}, "say which gauge"),
        ({"evidence": "map"}, "one of growth"),
        ({"evidence": "growth", "gauge": "G001"}, "of them all"),
        ({"evidence": "growth", "durations": ["1h"]}, "has maxima: 1d"),
        ({"evidence": "growth", "warming": 2}, "takes no place"),
    ],
)
def test_evidence_that_cannot_be_drawn_is_refused(demo_build, asked, words):
    with pytest.raises(raingrid.InputError, match=words):
        raingrid.plot(demo_build, **asked)
