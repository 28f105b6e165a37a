"""Intervals and flags follow the evidence, in made-up valleys and deserts with a known truth."""

import numpy as np
import pandas as pd
import pytest
from rasterio.transform import from_origin
from scipy import stats

import made_up_maxima as made_up
from made_up_maxima import CENTRE_M, DAILY_MIN, fitted_at, given, maxima_at, true_mm
from made_up_rasters import write_raster
from raingrid.errors import InputError

WITH_INTERVALS = ("fsu", "pooled", "gev")
# Up one side of the valley, from its floor to 2,550 m.
SLOPE_M = CENTRE_M + np.column_stack([np.linspace(0, 30_000, 11), np.zeros(11)])


def height_m(points_m):
    east, north = (points_m - CENTRE_M).T
    return 300 + 2250 * (east / 30_000) ** 2 + north / 300


@pytest.fixture(scope="module")
def dem(tmp_path_factory):
    offsets_m = np.arange(-39_500, 40_000, 1000)
    centres_m = CENTRE_M + np.reshape(np.meshgrid(offsets_m, -offsets_m), (2, -1)).T
    corner = from_origin(CENTRE_M[0] - 40_000, CENTRE_M[1] + 40_000, 1000, 1000)
    path = tmp_path_factory.mktemp("valley") / "dem.tif"
    return write_raster(path, height_m(centres_m).reshape(80, 80), corner, made_up.CRS)


def valley(dem, rise_per_km, seed, count=8, has_saar=False):
    """Gauges on the floor, and the truth, whose logarithm rises with height."""

    def truth(points_m, duration_min, years):
        rise = np.exp(rise_per_km * (height_m(points_m) - 300) / 1000)
        return rise * true_mm(points_m, duration_min, years)

    stations = made_up.stations_within(count, 30_000, seed)
    stations["easting"] = CENTRE_M[0] + (stations["easting"] - CENTRE_M[0]) / 5
    points_m = stations[["easting", "northing"]].to_numpy()
    if has_saar:
        scatter = np.random.default_rng(seed).lognormal(0, 0.03, count)
        stations["saar_mm"] = 2.5 * truth(points_m, 1440, 2) ** 1.5 * scatter
    network = given(stations, maxima_at(stations, DAILY_MIN[:3], 30, seed, truth))
    return made_up.with_terrain(network, dem, pd.Series(height_m(points_m), stations.index)), truth


def is_covered(fit, truth_mm, duration_min, years):
    model, fields = fit
    miss = np.log(model.depth_mm(fields, duration_min, years).ravel() / truth_mm)
    return np.abs(miss) < np.log(model.limit_factor(fields, duration_min, years)).ravel()


@pytest.mark.parametrize(("method", "count"), [*((name, 8) for name in WITH_INTERVALS), ("gev", 2)])
def test_far_above_a_valleys_gauges_the_interval_widens_to_hold_the_truth(dem, method, count):
    covered = []
    for seed, rise_per_km in enumerate([0, 0.15, 0.33, 0.33, 0.45, -0.2]):
        network, truth = valley(dem, rise_per_km, seed, count, has_saar=seed % 2)
        fit = model, fields = fitted_at(method, network, SLOPE_M, elevation=height_m(SLOPE_M))
        covered += [is_covered(fit, truth(SLOPE_M, 1440, t), 1440, t) for t in (2, 100)]
        flagged = model.place_flags(fields, 1440)["outside_gauged_range"].ravel()
        assert flagged[5:].all() and not flagged[:2].any()
        for duration_min in (60, 1440):
            assert (np.diff(model.limit_factor(fields, duration_min, 100).ravel()[5:]) > 0).all()
    assert np.mean(covered) >= 0.8 and np.mean(covered, axis=0)[-1] >= 0.8


def test_a_method_without_intervals_still_flags_the_heights(dem):
    network, _ = valley(dem, 0.3, seed=0)
    network = network.with_table(
        "maxima", network.tables["maxima"].assign(start=pd.NaT, step_min=0)
    )
    model, fields = fitted_at("gumbel", network, SLOPE_M, elevation=height_m(SLOPE_M))
    assert model.place_flags(fields, 1440)["outside_gauged_range"].ravel()[[0, -1]].tolist() == [
        0,
        1,
    ]


WET_YEARS = [stats.expon(scale=12), stats.gamma(2, scale=7), stats.lognorm(0.9, scale=9)]


def desert(wet_years, rainless_share, seed, count=10, years=40):
    def depth_mm(duration_min, probability):
        among_wet = (np.asarray(probability) - rainless_share) / (1 - rainless_share)
        return np.nan_to_num(wet_years.ppf(among_wet)) * (duration_min / 1440) ** 0.15

    stations = made_up.stations_within(count, 60_000, seed)
    maxima = maxima_at(stations, DAILY_MIN[:3], years, seed, lambda *_: np.zeros((years, count)))
    drawn = np.tile(np.random.default_rng(seed).uniform(size=years * count), 3)
    maxima["sliding_mm"] = depth_mm(maxima["duration_min"].to_numpy(), drawn).round(1)
    return given(stations, maxima), lambda period: depth_mm(1440, 1 - 1 / period)


@pytest.mark.parametrize(
    ("method", "count"), [*((name, 10) for name in WITH_INTERVALS), ("gev", 1)]
)
def test_rainless_years_count_as_zeros(method, count):
    covered, ratios = [], []
    for seed, (wet_years, share) in enumerate((w, s) for w in WET_YEARS for s in (0.25, 0.5)):
        network, truth = desert(wet_years, share, seed, count)
        places_m = network.tables["stations"].iloc[:, :2].to_numpy() + 2000
        fit = model, fields = fitted_at(method, network, places_m)
        periods = (2, 5, 20, 100) if share < 0.5 else (5, 20, 100)
        covered += [is_covered(fit, truth(t), 1440, t).mean() for t in periods]
        ratios.append([model.depth_mm(fields, 1440, t).mean() / truth(t) for t in (5, 100)])
        depths_mm = [model.depth_mm(fields, d, np.array([1.2, 2, 3, 9])) for d in (60, 1440, 8640)]
        assert (np.diff(depths_mm, axis=0) > 0).all() and (np.diff(depths_mm) >= 0).all()
        if share == 0.5:
            assert model.depth_mm(fields, 1440, 2).mean() < 0.5 * wet_years.median()
    assert np.mean(covered) >= 0.8
    assert np.abs(np.log(ratios).mean(axis=0)).max() < (0.15 if method == "gev" else 0.3)


def test_a_clipped_dispersion_is_flagged():
    stations = made_up.stations_within(8)
    for wet_years, is_flagged in ((stats.lognorm(2.5, scale=9), True), (WET_YEARS[1], False)):
        network, _ = desert(wet_years, 0, seed=1)
        model, fields = fitted_at("gev", network, stations.iloc[:, :2].to_numpy())
        assert (model.place_flags(fields, 1440)["parameter_clipped"] == is_flagged).all()


@pytest.mark.parametrize(("highest_m", "is_warned"), [(400, False), (1500, True)])
def test_fsu_in_mountains_outside_ireland_names_gev(highest_m, is_warned, caplog):
    stations = made_up.stations_within(8).assign(elevation_m=np.linspace(100, highest_m, 8))
    fitted_at("fsu", given(stations, maxima_at(stations, DAILY_MIN[:2])), SLOPE_M)
    assert ('set method = "gev"' in caplog.text) == is_warned


def test_fsu_names_gev_where_only_the_land_around_the_gauges_is_high(dem, caplog):
    fitted_at("fsu", valley(dem, 0.3, seed=0)[0], SLOPE_M, elevation=height_m(SLOPE_M))
    assert 'set method = "gev"' in caplog.text


def test_a_season_with_no_rain_is_refused_though_its_long_windows_reach_some():
    stations = made_up.stations_within(8)
    maxima = maxima_at(stations, [1440, 36000])
    maxima.loc[maxima["duration_min"] == 1440, "sliding_mm"] = 0
    with pytest.raises(InputError, match="dry season"):
        fitted_at("gev", given(stations, maxima), SLOPE_M)
