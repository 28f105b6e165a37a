"""The GEV method, on made-up maxima whose true distribution is known."""

import numpy as np
import pandas as pd
import pytest
from rasterio.transform import from_origin
from scipy import ndimage, stats

import made_up_maxima as made_up
import raingrid
from made_up_maxima import CENTRE_M, DAILY_MIN, fitted_at, given, lattice, maxima_at, true_mm
from made_up_rasters import write_raster
from rasters import assert_consistent, depth_cube

STATIONS, PLACES_M = made_up.stations_within(80), lattice()


@pytest.fixture(scope="module")
def clean():
    return fitted_at("gev", given(STATIONS, maxima_at(STATIONS, DAILY_MIN)), PLACES_M)


def log_errors(fit, duration_min, years):
    model, fields = fit
    found_mm = model.depth_mm(fields, duration_min, years).ravel()
    return np.log(found_mm / true_mm(PLACES_M, duration_min, years))


@pytest.mark.parametrize("duration_min", [1440, 5760, 36000])
@pytest.mark.parametrize(("years", "tolerance"), [(2, 0.04), (100, 0.08)])
def test_the_true_depths_are_recovered_within_the_limits(clean, duration_min, years, tolerance):
    errors, (model, fields) = log_errors(clean, duration_min, years), clean
    assert np.sqrt(np.mean(errors**2)) < tolerance
    widths = np.log(model.limit_factor(fields, duration_min, years)).ravel()
    assert np.mean(np.abs(errors) < widths) > 0.85 and widths.mean() < 3 * tolerance


@pytest.mark.parametrize(
    ("method", "factor"), [("gev", 5), ("gev", 1.7), ("gev", 0.1), ("pooled", 5)]
)
def test_one_bad_gauge_moves_no_distant_place(method, factor, caplog):
    maxima, bad = maxima_at(STATIONS, DAILY_MIN), STATIONS.index[3]
    spoilt = maxima.assign(
        sliding_mm=maxima["sliding_mm"].mask(maxima["station_id"] == bad, lambda mm: mm * factor)
    )
    is_far = np.hypot(*(PLACES_M - STATIONS.iloc[3, :2].to_numpy(float)).T) > 120_000
    (model, before), (after_model, after) = (
        fitted_at(method, given(STATIONS, each), PLACES_M[is_far]) for each in (maxima, spoilt)
    )
    assert f"gauges {bad};" in caplog.text
    for asked in ((60, 2), (1440, 2), (1440, 100)):
        ratios = after_model.depth_mm(after, *asked) / model.depth_mm(before, *asked)
        assert np.abs(ratios - 1).max() < 0.02


@pytest.mark.parametrize(
    ("durations_min", "covered_min"),
    [
        ([60], (60, 60)),
        ([1440], (5, 1440)),
        ([10, 60, 1440], (5, 1440)),
        ([15, 60, 360], (15, 360)),
    ],
)
def test_maxima_that_stop_early_give_the_durations_that_they_can(durations_min, covered_min):
    fit = fitted_at("gev", given(STATIONS, maxima_at(STATIONS, durations_min)), PLACES_M)
    assert fit[0].duration_range_min == covered_min
    for each in durations_min:
        assert np.sqrt(np.mean(log_errors(fit, each, 10) ** 2)) < 0.06


def test_durations_past_the_records_are_flagged_and_less_sure(clean):
    model, fields = fitted_at("gev", given(STATIONS, maxima_at(STATIONS, DAILY_MIN[:2])), PLACES_M)
    assert model.flags(2880, 10) == [] and model.flags(36000, 10) == ["duration_extrapolated"]
    assert (
        model.limit_factor(fields, 36000, 2) > 1.1 * clean[0].limit_factor(clean[1], 36000, 2)
    ).all()


def test_it_is_no_worse_than_fsu_in_steep_and_densely_gauged_mountains(tmp_path):
    """Height raises the rain north of a crest and not south of it, where the valleys are dry."""
    noise = np.random.default_rng(1).normal(size=(2, 160, 160))
    relief, patches = (ndimage.gaussian_filter(*each) for each in zip(noise, (3, 8), strict=True))
    heights_m = (1600 + 700 * relief / relief.std()).clip(200)
    corner = from_origin(CENTRE_M[0] - 80_000, CENTRE_M[1] + 80_000, 1000, 1000)
    dem = write_raster(tmp_path / "dem.tif", heights_m, corner, made_up.CRS)

    def sampled(grid, points_m):
        columns, rows = ((points_m - (corner.c, corner.f)) / (1000, -1000)).T
        return ndimage.map_coordinates(grid, [rows - 0.5, columns - 0.5], order=1)

    def truth(points_m, duration_min, years):
        windward = np.tanh((points_m[:, 1] - CENTRE_M[1]) / 15_000)
        orographic = (1 + windward) * (sampled(heights_m, points_m) - 1600) / 6000 + 0.2 * windward
        wetness = np.exp(orographic + 0.15 * sampled(patches, points_m) / patches.std())
        return wetness * true_mm(points_m, duration_min, years)

    stations, places_m = made_up.stations_within(200, 70_000), lattice(65_000, 20)
    at_gauges_m = pd.Series(sampled(heights_m, stations.iloc[:, :2].to_numpy()), stations.index)
    network = given(stations, maxima_at(stations, DAILY_MIN[:2], truth=truth))
    network = made_up.with_terrain(network, dem, at_gauges_m)
    errors = {}
    for method in ("fsu", "gev"):
        model, fields = fitted_at(method, network, places_m, elevation=sampled(heights_m, places_m))
        found_mm = model.depth_mm(fields, 1440, np.array([2, 100]))[:, 0].T
        errors[method] = np.std(np.log(found_mm / truth(places_m, 1440, [[2], [100]])), axis=1)
    assert (errors["gev"] < errors["fsu"]).all()


def test_a_build_answers_every_question(demo_config, tmp_path):
    few = {"outputs.durations": ["5min", "1h", "18h", "1d", "25d"], "grid.cell_m": 4000}
    atlas = raingrid.build(demo_config, few | {"method": "gev", "outputs.directory": str(tmp_path)})
    assert_consistent(depth_cube(tmp_path))
    place, asked = (500_500, 5_000_700), {"durations": ["20min"], "return_periods": 30}
    row = atlas.point(place, **asked).iloc[0]
    assert row["lower_mm"] < row["depth_mm"] < row["upper_mm"]
    rarity = atlas.rarity(place, duration="20min", depth_mm=row["depth_mm"])
    assert rarity["return_period"][0] == pytest.approx(30)
    assert atlas.storm(place, **asked)["depth_mm"].sum() == pytest.approx(row["depth_mm"])
    areal = atlas.catchments(demo_config.parent / "catchments.gpkg", **asked)
    assert areal["point_mm"].between(0.7 * row["depth_mm"], 1.4 * row["depth_mm"]).all()


def test_the_shape_follows_a_region_with_a_heavy_tail_and_not_a_small_networks_noise(clean):
    def truth(points_m, duration_min, years):
        shape = np.where(points_m[:, 0] > CENTRE_M[0], 0.25, 0.0)
        above_median = stats.genextreme.ppf(1 - 1 / years, -shape) - stats.genextreme.median(-shape)
        return true_mm(points_m, duration_min) * (1 + 0.25 * above_median)

    stations = made_up.stations_within(150, 700_000)
    sides_m = CENTRE_M + np.array([[-500_000, 0], [500_000, 0]])
    _, fields = fitted_at(
        "gev", given(stations, maxima_at(stations, [1440], 80, 0, truth)), sides_m
    )
    light, heavy = fields["shape_1d"].ravel()
    assert heavy - light > 0.1 and 0 < light < 0.125 < heavy
    assert np.ptp(clean[1]["shape_1d"]) < 0.03
