"""Sub-daily depths from the prior and the daily records, and their correction by gauges."""

from dataclasses import replace

import lmoments3.distr
import numpy as np
import pandas as pd
import pytest

import made_up_maxima as made_up
from made_up_maxima import DAILY_MIN, fitted_at, given, maxima_at, true_mm
from raingrid.config.period import Period
from raingrid.errors import InputError
from raingrid.methods.subdaily.daily_records import record_statistics
from raingrid.methods.subdaily.flags import support_flags
from raingrid.methods.subdaily.maps import SubdailyMaps
from raingrid.methods.subdaily.recording_gauges import RecordingGauges
from raingrid.prior import prior_at
from raingrid.spatial.crs import LONLAT, transform


def daily_maxima(stations):
    maxima = maxima_at(stations, DAILY_MIN[:2])
    factors = np.where(maxima["duration_min"] == 1440, 1.15, 1.08)
    return maxima.assign(depth_mm=maxima["sliding_mm"] / factors, step_min=1440.0)


STATIONS = made_up.stations_within(30, 900_000)
DAILY = daily_maxima(STATIONS)
ONE = made_up.stations_within(1, 0)
SUMMER_STORMS_MM = np.array([8, 8, 10, 14, 22, 32, 40, 36, 24, 14, 10, 8.0])
WINTER_STORMS_MM = np.roll(SUMMER_STORMS_MM, 6)
MEDIANS = ["median_5min", "median_15min", "median_1h", "median_6h"]


def totals_of(station_ids, highest_mm):
    rows = pd.MultiIndex.from_product([station_ids, range(1971, 1991), range(1, 13)])
    totals = rows.to_frame(index=False, name=["station_id", "year", "month"])
    return totals.assign(highest_mm=highest_mm[totals["month"] - 1])


def with_daily_curve(places, dispersion=made_up.DISPERSION):
    rmed_mm = true_mm(places[["easting", "northing"]].to_numpy(), 1440)
    return places.assign(rmed_mm=rmed_mm, dispersion_1d=dispersion)


def at_one_gauge(*recorded, highest_mm=None, daily=None, away_m=0, **settings):
    """The layers at or east of a lone gauge with daily maxima and these others."""
    daily = daily_maxima(ONE) if daily is None else daily
    network = given(ONE, pd.concat([daily, *recorded]), **settings)
    if highest_mm is not None:
        network.tables["totals"] = totals_of(ONE.index, highest_mm)
    gauge = with_daily_curve(ONE)
    layers = SubdailyMaps.fit(network, gauge).at(gauge.assign(easting=gauge["easting"] + away_m))
    return pd.Series({name: values.item() for name, values in layers.items()})


def raised(layers, duration_min):
    return [flag for flag, holds in support_flags(layers, duration_min).items() if holds]


def with_no_gauge(lon, lat, rmed_mm, **columns):
    crs = f"+proj=aeqd +lon_0={lon} +lat_0={lat} +datum=WGS84"
    network = given(ONE[:0], DAILY[:0], period=columns.pop("period", {}))
    network = replace(network, facts={**network.facts, "maxima": {"crs": crs}})
    place = {"easting": 0, "northing": 0, "rmed_mm": rmed_mm, "dispersion_1d": 0.28} | columns
    layers = SubdailyMaps.fit(network, ONE[:0]).at(pd.DataFrame([place], dtype=float))
    return pd.Series({name: values.item() for name, values in layers.items()})


# Medians in mm from tables that the prior was not fitted to: NOAA Atlas 14, between its 1- and
# 2-year intervals, and the sample medians of DWD's 30 years at Görlitz.
@pytest.mark.parametrize(
    ("lon", "lat", "day_mm", "medians_mm"),
    [
        pytest.param(-81.9, 26.6, 112.0, [14.9, 26.7, 57.6, 88.4], id="Fort Myers"),
        pytest.param(14.95, 51.16, 46.7, [5.5, 11.5, 17.6, 28.2], id="Görlitz"),
    ],
)
def test_the_estimate_is_near_published_medians(lon, lat, day_mm, medians_mm):
    found = with_no_gauge(lon, lat, day_mm)
    assert found[MEDIANS].tolist() == pytest.approx(medians_mm, rel=0.2)


def test_with_annual_maxima_alone_the_estimate_is_the_prior():
    found = at_one_gauge()
    prior = prior_at(*transform(*made_up.CENTRE_M, made_up.CRS, LONLAT))
    ratios = [prior.median_ratio(each, 50).value.item() for each in (5, 15, 60, 360)]
    assert (found[MEDIANS] / 50).tolist() == pytest.approx(ratios)
    assert (found["share_prior"], raised(found, 60)) == (1, ["subdaily_estimated"])


def statistics(latitude, highest_mm, maxima=DAILY):
    ids = STATIONS.index[:1]
    totals = totals_of(ids, highest_mm)
    return record_statistics(pd.Series(latitude, ids), maxima, totals, Period()).iloc[0]


def test_the_warm_season_follows_the_hemisphere_and_the_equator_has_none():
    north = statistics(45, SUMMER_STORMS_MM)
    np.testing.assert_allclose(statistics(-45, WINTER_STORMS_MM), north, rtol=1e-6)
    assert statistics(45, WINTER_STORMS_MM)["log_warm_share"] < north["log_warm_share"] - 0.5
    assert statistics(0, WINTER_STORMS_MM)["log_warm_share"] == 0


def test_rainless_years_leave_the_statistics_alone():
    dry = DAILY.assign(depth_mm=DAILY["depth_mm"] * (DAILY["year"] % 2))
    np.testing.assert_allclose(*(statistics(30, SUMMER_STORMS_MM, each) for each in (dry, DAILY)))


def test_daily_records_move_the_hour_nearby_and_fade():
    summer, winter = (
        at_one_gauge(highest_mm=each) for each in (SUMMER_STORMS_MM, WINTER_STORMS_MM)
    )
    assert 1.05 < summer["median_1h"] / winter["median_1h"] < 1.4
    assert 0.5 < summer["share_prior"] < 0.95
    far = at_one_gauge(highest_mm=WINTER_STORMS_MM, away_m=2e6)
    assert far["median_1h"] == pytest.approx(at_one_gauge(away_m=2e6)["median_1h"], rel=0.01)


def test_sliding_factors_do_not_reach_the_daily_records_statistics():
    daily = daily_maxima(ONE)
    factors = np.where(daily["duration_min"] == 1440, 1.212 / 1.15, 1.046 / 1.08)
    own = at_one_gauge(
        daily=daily.assign(sliding_mm=daily["sliding_mm"] * factors),
        highest_mm=SUMMER_STORMS_MM,
    )
    usual = at_one_gauge(daily=daily, highest_mm=SUMMER_STORMS_MM)
    assert own[MEDIANS].tolist() == pytest.approx(usual[MEDIANS].tolist())


@pytest.mark.parametrize("highest_mm", [None, SUMMER_STORMS_MM])
def test_a_winter_atlas_has_winters_hour_and_says_that_it_is_rough(highest_mm):
    winter = at_one_gauge(highest_mm=highest_mm, period={"months": [12, 1, 2]})
    year = at_one_gauge(highest_mm=highest_mm)
    assert winter["median_1h"] < 0.7 * year["median_1h"]
    assert winter["median_1h_error"] > 1.5 * year["median_1h_error"]
    assert raised(winter, 60) == ["subdaily_estimated", "subdaily_extrapolated"]


def test_far_from_the_reference_gauges_the_estimate_is_flagged_and_its_error_larger():
    sahel, england = with_no_gauge(2.1, 13.5, 65), with_no_gauge(-1, 52, 35)
    assert raised(sahel, 60) == ["subdaily_estimated", "subdaily_extrapolated"]
    assert raised(england, 60) == ["subdaily_estimated"]
    assert sahel["median_1h_error"] > 1.5 * england["median_1h_error"]


def test_the_daily_curves_error_and_a_deserts_dispersion_carry_over():
    usual = with_no_gauge(46.7, 24.7, 20)
    unsure = with_no_gauge(46.7, 24.7, 20, rmed_error=0.5, dispersion_1d=0.8)
    assert unsure["median_1h_error"] > usual["median_1h_error"] + 0.05
    assert unsure["dispersion_1h"] > 0.7


def test_a_recording_gauges_l_moments_are_those_of_lmoments3():
    maxima = maxima_at(ONE, [60], seed=3)
    gauge = RecordingGauges.of(ONE, maxima, 8)
    theirs = lmoments3.distr.gev(**(fit := lmoments3.distr.gev.lmom_fit(maxima["sliding_mm"])))
    dispersion = fit["scale"] * np.log(2) ** fit["c"] / theirs.median()
    assert gauge.shapes.item() == pytest.approx(-fit["c"], abs=0.002)
    assert gauge.dispersions(gauge.shapes).item() == pytest.approx(dispersion, rel=0.005)


def test_a_long_record_rules_and_a_short_one_is_drawn_to_the_prior():
    estimate_mm, shares = at_one_gauge()["median_1h"], []
    for years in (8, 100):
        recorded = maxima_at(ONE, [15, 60, 360], years=years)
        recorded["sliding_mm"] *= (
            1.2 * estimate_mm / recorded["sliding_mm"][years : 2 * years].median()
        )
        found = at_one_gauge(recorded)
        shares.append(np.log(found["median_1h"] / estimate_mm) / np.log(1.2))
        assert found["share_prior"] + found["share_recording"] == pytest.approx(1)
    assert 0.1 < shares[0] < 0.75 and shares[1] > 0.85


@pytest.mark.parametrize(
    ("recorded_min", "measured_min"),
    [
        ([240, 480, 960], [240, 720]),
        ([60, 120, 360], [60, 240, 720]),
        ([5, 15], [5, 15]),
        ([5, 60, 360], [5, 15, 60, 240, 720]),
    ],
)
def test_flags_follow_the_durations_that_were_measured(recorded_min, measured_min):
    recorded = maxima_at(ONE, recorded_min)
    near, far = at_one_gauge(recorded), at_one_gauge(recorded, away_m=150_000)
    asked_min = [5, 15, 60, 240, 720]
    assert [each for each in asked_min if not raised(near, each)] == measured_min
    assert all(raised(far, each) for each in asked_min)


def test_a_gauge_neither_moves_nor_narrows_durations_far_shorter_than_its_own():
    estimate, found = at_one_gauge(), at_one_gauge(maxima_at(ONE, [240, 480, 960]))
    unmeasured = [*MEDIANS[:3], "median_5min_error", "median_1h_error", "dispersion_1h"]
    assert found[unmeasured].tolist() == pytest.approx(estimate[unmeasured].tolist())
    assert found["median_6h_error"] < estimate["median_6h_error"]
    hourly = at_one_gauge(maxima_at(ONE, [60], years=100))
    assert hourly["median_5min_error"] > 2 * hourly["median_1h_error"]


def test_an_earlier_builds_flags_come_from_its_one_layer():
    flags = support_flags({"subdaily_support": np.arange(3)}, 5)
    assert [each.tolist() for each in flags.values()] == [[False, True, True], [False, False, True]]


@pytest.mark.parametrize("factor", [1 / 25.4, 0.1, 0.4, 2.54, 10])
def test_a_lone_recording_gauge_in_the_wrong_unit_moves_nothing(factor, caplog):
    recorded = maxima_at(ONE, [5, 15, 60, 480])
    found = at_one_gauge(recorded.assign(sliding_mm=recorded["sliding_mm"] * factor))
    pd.testing.assert_series_equal(found, at_one_gauge())
    assert "'g000' are not used" in caplog.text


def test_one_duration_in_the_wrong_unit_is_left_out_alone():
    hourly, minutes = maxima_at(ONE, [60, 360]), maxima_at(ONE, [5])
    as_intensity = minutes.assign(sliding_mm=minutes["sliding_mm"] * 12)
    pd.testing.assert_series_equal(at_one_gauge(hourly, as_intensity), at_one_gauge(hourly))


def hourly(method, network, points_m):
    model, fields = fitted_at(method, network, points_m)
    flags = [flag for flag, holds in model.place_flags(fields, 60).items() if holds[0]]
    return model.depth_mm(fields, 60, 2).ravel(), model.limit_factor(fields, 60, 2).ravel(), flags


@pytest.mark.parametrize("method", ["fsu", "pooled", "gev"])
def test_one_recording_gauge_corrects_nearby_and_fades(method):
    recorded = maxima_at(STATIONS[:1], [15, 60, 360], years=60, hour_ratio=0.6)
    maxima, at_m = pd.concat([DAILY, recorded]), STATIONS.iloc[0, :2].to_numpy(float)
    points_m = at_m + np.outer([0, 300_000, 1_500_000], [-0.3, 1])
    corrected_mm, narrow, flags = hourly(method, given(STATIONS, maxima), points_m)
    plain = given(STATIONS, maxima, subdaily={"source": "climate"})
    plain_mm, wide, _ = hourly(method, plain, points_m)
    assert corrected_mm[0] == pytest.approx(true_mm(at_m[None], 60, hour_ratio=0.6)[0], rel=0.1)
    near, further, far = np.log(corrected_mm / plain_mm)
    assert near > 0.3 and near > further > far and far < near / 10
    assert narrow[0] < wide[0] and flags == []


def test_one_bad_recording_gauge_raises_no_distant_tail():
    recorded = maxima_at(STATIONS[:12], [5, 60])
    is_bad = recorded["station_id"] == STATIONS.index[0]
    spoilt = recorded.assign(sliding_mm=recorded["sliding_mm"] * np.where(is_bad, 5, 1))
    points_m = STATIONS.iloc[1:12, :2].to_numpy(float)
    farthest_m = points_m[[np.hypot(*(points_m - STATIONS.iloc[0, :2].to_numpy(float)).T).argmax()]]
    depths_mm = []
    for each in (recorded, spoilt):
        model, layers = fitted_at("gev", given(STATIONS, pd.concat([DAILY, each])), farthest_m)
        depths_mm.append([model.depth_mm(layers, minutes, 100).item() for minutes in (5, 60)])
    assert depths_mm[1] == pytest.approx(depths_mm[0], rel=0.05)


@pytest.mark.parametrize(
    ("source", "cause"), [("gauges", "no gauge has 8 years"), ("table", "for fsu")]
)
def test_a_source_that_gev_cannot_use_is_refused(source, cause):
    with pytest.raises(InputError, match=cause):
        fitted_at("gev", given(STATIONS, DAILY, subdaily={"source": source}), [made_up.CENTRE_M])
