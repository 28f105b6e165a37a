"""The shipped world prior, against facts of climate that are not in its fit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from raingrid.prior import near_land, prior_at, using
from raingrid.prior.estimates import DURATIONS_MIN
from raingrid.prior.maps import MAPS_PATH, SHAPE, WorldMaps

ISLANDS_AND_COASTS = {
    "Funafuti": (179.20, -8.52),
    "Malé": (73.51, 4.18),
    "Majuro": (171.38, 7.09),
    "Bermuda": (-64.78, 32.29),
    "Saint Helena": (-5.72, -15.93),
    "Easter Island": (-109.43, -27.15),
    "Tristan da Cunha": (-12.31, -37.07),
    "Taveuni, on the date line": (180.0, -16.8),
    "Key West": (-81.80, 24.55),
    "Venice": (12.34, 45.43),
    "Valentia": (-10.24, 51.94),
    "Longyearbyen": (15.63, 78.22),
    "Ukerewe, in Lake Victoria": (33.0, -2.05),
    "McMurdo": (166.67, -77.85),
}
OPEN_SEA = [(0, 0), (-30, 40), (3, 56), (-140, -20), (53.3, -6.3), (18, 35), (0, 90)]


def test_islands_and_coasts_are_land_and_have_a_prior():
    lon, lat = np.transpose(list(ISLANDS_AND_COASTS.values()))
    assert near_land(lon, lat).all() and near_land(lon % 360, lat).all()
    assert np.isfinite(prior_at(lon, lat).median_ratio(60)).all()


def test_the_open_sea_and_invalid_positions_are_not_land():
    assert not near_land(*np.transpose([*OPEN_SEA, (np.nan, 10), (10, 95), (np.inf, np.nan)])).any()
    assert np.isnan(prior_at([np.nan, 10], [10, 95]).daily_median_mm().value).all()


def test_it_is_small():
    assert sum(path.stat().st_size for path in MAPS_PATH.parent.glob("*.npz")) < 3e6


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(-360, 360), st.floats(-90, 90), st.floats(1, 900))
def test_every_curve_is_possible(lon, lat, day_mm):
    prior = prior_at(lon, lat)
    ratios = np.array([prior.median_ratio(each, day_mm).value for each in DURATIONS_MIN])
    assert (np.diff(ratios) > 0).all() and ratios[-1] == 1
    assert (np.diff(ratios / DURATIONS_MIN) < 0).all()  # intensity falls with duration
    for each in (5, 30, 60, 1440):
        assert 0.12 < prior.dispersion(each).value < 0.9 and -0.2 < prior.shape(each).value < 0.35
        assert 0 < prior.shape(each).error < 0.2
    assert prior.monthly_rainfall_shares().sum() == pytest.approx(1)


@pytest.mark.parametrize(("lon", "lat"), [(0, 51.3), (180, -16.8), (-122, 47.0), (30.5, -2.0)])
def test_there_is_no_step_at_a_node_or_a_meridian(lon, lat):
    ratios = prior_at([lon - 1e-6, lon + 1e-6], [lat - 1e-6, lat + 1e-6]).median_ratio(60).value
    assert ratios[0] == pytest.approx(ratios[1], rel=1e-4)


def test_the_hour_is_a_larger_share_of_the_day_where_rain_is_convective():
    """Bergen and Valdivia have frontal rain, and Kampala and Johannesburg thunderstorms."""
    prior = prior_at([5.3, -73.2, 32.6, 28.0], [60.4, -39.8, 0.3, -26.2])
    ratios = prior.median_ratio(60, 70).value
    assert (ratios[:2] < 0.28).all() and (ratios[2:] > 0.42).all()


def test_deserts_are_dry_and_variable_and_wet_seasons_fall_where_they_should():
    riyadh, lagos = prior_at(46.7, 24.7), prior_at(3.4, 6.5)
    assert riyadh.daily_median_mm().value < 30 < 80 < lagos.daily_median_mm().value
    assert riyadh.annual_rainfall_mm().value < 200 < 1000 < lagos.annual_rainfall_mm().value
    assert riyadh.dispersion(60).value > 1.5 * lagos.dispersion(60).value
    lisbon, beijing = prior_at([-9.1, 116.4], [38.7, 39.9]).monthly_rainfall_shares()
    assert lisbon.argmin() in (5, 6, 7) and beijing.argmax() in (5, 6, 7)


def test_errors_grow_away_from_the_reference_gauges_and_their_climates():
    """Indiana has gauges; Poland is beside some, in their climate; the Sahara is neither."""
    prior = prior_at([-86, 21, 10], [40, 52, 25])
    for estimate in (prior.median_ratio(60, 40), prior.dispersion(60), prior.daily_median_mm()):
        assert (np.diff(estimate.error) > 0).all()
    assert prior.is_well_supported().tolist() == [True, True, False]
    assert (prior.median_ratio(60).error > prior.median_ratio(60, 40).error).all()


def test_the_error_allows_for_a_desert_that_shares_its_cell_with_mountains():
    """Lima's wettest day in a year has some 2 mm, and Phoenix lies in a broad desert."""
    (lima_mm, _), (lima_error, phoenix_error) = prior_at([-77, -112], [-12, 33.4]).daily_median_mm()
    assert np.log(lima_mm / 2) < 2.5 * lima_error and phoenix_error < 0.3


def test_maps_come_back_from_their_file_and_replace_the_shipped_ones_for_a_while(tmp_path):
    layers = {
        "log_day": np.random.default_rng(0).normal(4, 1, SHAPE),
        "log_annual_rainfall": np.full(SHAPE, 7.0),
        "log_day_error": np.full(SHAPE, np.log(0.25)),
    }
    WorldMaps(layers.get, {"log_day": {}}).save(tmp_path / "maps.npz", dict.fromkeys(layers, 0.01))
    with using(WorldMaps.open(tmp_path / "maps.npz")):
        found = prior_at(10, 50).daily_median_mm()
    assert found == pytest.approx((np.exp(layers["log_day"][80, 20]), 0.25), rel=0.005)
    assert prior_at(10, 50).daily_median_mm().value == pytest.approx(38, rel=0.15)
