import io

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from swmm.toolkit import solver

import raingrid
from raingrid import InputError
from raingrid.atlas.storm_profiles import Depth, named_profiles
from raingrid.cli.main import main
from raingrid.demo import truth
from raingrid.hydrology.wetness import design_ucwi

AT = tuple(float(metres) for metres in np.add(truth.CENTRE_M, 1000))
MODEL = """
[OPTIONS]
FLOW_UNITS {flow_units}
START_DATE 06/01/2000
END_DATE 06/28/2000
WET_STEP 0:00:30
DRY_STEP 0:00:30
ROUTING_STEP 30
[OUTFALLS]
sea 0 FREE
"""


@pytest.fixture(scope="module")
def atlas(demo_build):
    return raingrid.open(demo_build)


def flags(storm):
    return set(storm["flags"].iloc[0].split(";"))


@pytest.mark.parametrize(("step", "steps"), [("5min", 24), ("8min", 15), ("7min", 18), ("2h", 1)])
def test_a_storm_sums_to_the_design_depth(atlas, step, steps):
    asked = {"durations": ["2h"], "return_periods": 30, "climate": "20%"}
    storm = atlas.storm(AT, step=step, **asked)
    assert len(storm) == steps
    assert storm["depth_mm"].sum() == pytest.approx(atlas.point(AT, **asked)["depth_mm"].item())
    assert ("part_steps" in flags(storm)) == (step == "7min")


def test_the_default_is_the_wallingford_set_of_packmans_summer_storms(atlas):
    storms = atlas.storm(AT, recurrence_intervals=1)
    assert storms["storm"].unique().tolist() == [
        f"{d}_ari1y" for d in ("15min", "30min", "1h", "2h")
    ]
    hour = storms.query("duration == '1h' and start_min >= 24 and end_min <= 36")
    assert hour["depth_mm"].sum() == pytest.approx(0.548 * hour["total_mm"].iloc[0])


def test_catchment_storms_sum_to_the_areal_depths(atlas, demo_config):
    polygons = demo_config.with_name("catchments.gpkg")
    asked = {"durations": ["1h", "6h"], "return_periods": 100, "climate": "hefs"}
    storms = atlas.storm(catchments=polygons, **asked)
    totals_mm = storms.groupby("storm", sort=False)["depth_mm"].sum().to_numpy()
    assert totals_mm == pytest.approx(atlas.catchments(polygons, **asked)["areal_mm"].to_numpy())
    assert storms["design_ucwi"].between(73, 115).all()
    one = atlas.storm(catchments=polygons, catchment_id="Town Drain", **asked)
    assert set(one["catchment_id"]) == {"Town Drain"}


def test_a_catchment_off_the_grid_is_named_and_the_others_are_done(atlas, caplog):
    shapes = [shapely.Point(AT).buffer(3000), shapely.Point(0, 0).buffer(3000)]
    polygons = gpd.GeoDataFrame({"id": ["on", "off"]}, geometry=shapes, crs=truth.CRS)
    assert set(atlas.storm(catchments=polygons, return_periods=5)["catchment_id"]) == {"on"}
    assert "storm for catchment off" in caplog.text
    with pytest.raises(InputError, match="no_value"):
        atlas.storm(catchments=polygons[1:], return_periods=5)


@pytest.mark.parametrize("season", ["summer", "winter"])
def test_design_ucwi_follows_the_sites_annual_rainfall(atlas, demo_build, season):
    with rasterio.open(demo_build / "parameters" / "saar.tif") as raster:
        saar_mm = raster.read(1)
        for cell in (np.nanargmin(saar_mm), np.nanargmax(saar_mm)):
            at = raster.xy(*np.unravel_index(cell, saar_mm.shape))
            storm = atlas.storm(at, durations=["1h"], return_periods=5, profile=season)
            expected = design_ucwi(saar_mm.flat[cell], season)
            assert storm["design_ucwi"].iloc[0] == pytest.approx(expected, abs=0.051)  # rounded
            assert ("ucwi_outside_table" in flags(storm)) != (756 <= saar_mm.flat[cell] <= 1222)


@pytest.mark.parametrize(
    ("profile_set", "duration", "flagged"),
    [("24h", "1d", False), ("24h", "2d", True), ("short", "12h", True), ("long", "1h", True)],
)
def test_a_profile_used_outside_its_durations_is_flagged(atlas, profile_set, duration, flagged):
    storm = atlas.storm(AT, durations=[duration], return_periods=5, profile_set=profile_set)
    assert ("profile_duration" in flags(storm)) == flagged


def assert_nested(storm, inner_mm):
    """Each depth falls in so many steps, one of which is the peak."""
    peak = storm["depth_mm"].argmax()
    for steps, depth_mm in enumerate(inner_mm, start=1):
        around_peak_mm = storm["depth_mm"].rolling(steps).sum()[peak : peak + steps]
        assert np.isclose(around_peak_mm, depth_mm, rtol=1e-9).any()


@pytest.mark.parametrize(
    ("asked", "peak_min"),
    [
        ({"profile": "alternating-block"}, 170),
        ({"profile": "chicago"}, 130),
        ({"profile": "chicago", "peak_position": 0.2}, 70),
    ],
)
def test_a_nested_storm_holds_the_depth_of_every_inner_duration(atlas, asked, peak_min):
    event, steps = {"return_periods": 100, "scenario": "ssp585", "year": 2090}, range(1, 37)
    storm = atlas.storm(AT, durations=["6h"], step="10min", **event, **asked)
    inner = atlas.point(AT, durations=[f"{10 * each}min" for each in steps], **event)
    assert_nested(storm, inner["depth_mm"])
    assert storm["start_min"][storm["depth_mm"].idxmax()] == peak_min
    assert set(storm["climate"]) == set(inner["climate"])


def test_each_inner_duration_has_its_own_areal_reduction(atlas):
    polygons = gpd.GeoDataFrame(geometry=[shapely.Point(AT).buffer(4000)], crs=truth.CRS)
    event, steps = {"return_periods": 30}, range(1, 13)
    storm = atlas.storm(
        catchments=polygons, durations=["3h"], step="15min", profile="chicago", **event
    )
    inner = atlas.catchments(polygons, durations=[f"{15 * each}min" for each in steps], **event)
    assert_nested(storm, inner["areal_mm"])


def test_a_nested_storm_carries_the_flags_of_its_inner_depths(atlas):
    event = {"durations": ["2d"], "return_periods": 10}
    inner = atlas.point(AT, durations=["2h"], return_periods=10)
    assert flags(inner) - flags(atlas.point(AT, **event))
    assert flags(atlas.storm(AT, profile="chicago", **event)) >= flags(inner)


@pytest.mark.parametrize("profile", ["alternating-block", "chicago", "nrcs-ii"])
@pytest.mark.parametrize(("step", "flag"), [("7min", "part_steps"), ("1min", "flat_peak")])
def test_awkward_steps_keep_the_depth(atlas, profile, step, flag):
    storm = atlas.storm(AT, durations=["1h"], return_periods=10, step=step, profile=profile)
    assert storm["depth_mm"].sum() == pytest.approx(storm["total_mm"].iloc[0])
    assert (flag in flags(storm)) != ((profile, flag) == ("nrcs-ii", "flat_peak"))


def test_missing_and_falling_inner_depths_are_mended_and_flagged():
    (chicago,) = named_profiles("chicago", "24h", 0, shortest_min=5)
    depths = {5: Depth(np.nan, "arf_out_of_range"), 10: Depth(8, ""), 15: Depth(13, "")}
    depth_mm, raised = chicago.spread(depths | {20: Depth(12, "")}, 20, 5)
    assert depth_mm.tolist() == [4, 4, 4, 0]
    assert set(filter(None, raised)) == {"flat_peak", "inner_depth_capped"}


def test_an_atlas_of_whole_days_nests_only_whole_days():
    (blocks,) = named_profiles("alternating-block", "24h", None, shortest_min=1440)
    assert blocks.needed_min(3 * 1440, blocks.default_step_min(3 * 1440)) == [1440, 2880, 4320]
    for duration_min, step_min in ((2880, 60), (1440, 1440)):
        with pytest.raises(InputError, match="no depths below 1d"):
            blocks.needed_min(duration_min, step_min)


def test_type_ii_is_a_day_in_tenths_of_an_hour_unless_asked_otherwise(atlas):
    storm = atlas.storm(AT, return_periods=25, profile="nrcs-ii")
    day_mm = atlas.point(AT, durations=["1d"], return_periods=25)["depth_mm"].item()
    assert len(storm) == 240 and "profile_duration" not in flags(storm)
    assert storm.query("end_min <= 720")["depth_mm"].sum() == pytest.approx(0.663 * day_mm)
    shorter = atlas.storm(AT, durations=["6h"], return_periods=25, profile="nrcs-ii")
    assert "profile_duration" in flags(shorter)


def test_the_command_takes_lists_inches_chances_and_another_crs(atlas, demo_build, run):
    lon, lat = gpd.points_from_xy([AT[0]], [AT[1]], crs=truth.CRS).to_crs(4326)[0].coords[0]
    options = "--crs EPSG:4326 --duration 1h --aep 10%,1% --units in --warming 2.5"
    profiles = "--profile summer,chicago --profile winter --profile summer_50"
    command = ["storm", demo_build, "--at", lon, lat, *options.split(), *profiles.split()]
    printed = pd.read_csv(io.StringIO(run(*command, "--format", "csv")))
    totals_in = printed.groupby("storm", sort=False)["depth_in"].sum()
    assert totals_in.index.tolist() == [
        f"1h_{years}y_{name}"
        for years in (10, 100)
        for name in ("summer_50", "chicago", "winter_75")
    ]
    depths = atlas.point(AT, durations=["1h"], return_periods=[10, 100], warming=2.5)
    assert totals_in.to_numpy() == pytest.approx(depths["depth_mm"].repeat(3) / 25.4, rel=1e-5)
    assert run(*command).count(f"Climate: {depths['climate'][0]}") == 6


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"profile": "autumn"}, "only summer_50, winter_75"),
        ({"profile": "fsr"}, "did you mean --profile-set fsr"),
        ({"profile_set": "nowhere.csv"}, "not a file"),
        ({"step": "1h"}, "longer than the 15min storm"),
        ({"return_periods": None}, "give --return-period"),
        ({"lonlat": (0, 0)}, "exactly one"),
        ({"durations": ["30d"]}, "no depth for 30d"),
        ({"profile": []}, "at least one profile"),
        ({"profile": "nrcs-ii", "durations": ["2d"]}, "at most 24 hours"),
        ({"profile": "chicago", "durations": ["3d"], "step": "1min"}, "more than 3,000 steps"),
        ({"profile": "chicago", "peak_position": 40}, "0 to 1"),
        ({"peak_position": 0.4}, "needs --profile chicago"),
        ({"warming": 2, "climate": "20%"}, "climate"),
    ],
)
def test_bad_questions_are_refused(atlas, wrong, cause):
    with pytest.raises(InputError, match=cause):
        atlas.storm(AT, **{"return_periods": 5, **wrong})


def rain_in_swmm(rainfall, folder, flow_units="CMS"):
    """What the engine rains on a paved yard under each gauge of the file."""
    text = rainfall.read_text()
    gauges = [line.split()[0] for line in text.splitlines() if " VOLUME " in line]
    yards = [f"yard{n} {gauge} sea 1 100 100 1 0" for n, gauge in enumerate(gauges)]
    paving = [f"yard{n} 0.01 0.1 0 0 100 OUTLET" for n in range(len(gauges))]
    options = MODEL.format(flow_units=flow_units)
    model = [options, text, "[SUBCATCHMENTS]", *yards, "[SUBAREAS]", *paving, ""]
    (folder / "model.inp").write_text("\n".join(model))
    solver.swmm_open(*(str(folder / f"model.{suffix}") for suffix in ("inp", "rpt", "out")))
    try:
        solver.swmm_start(False)
        while solver.swmm_step():
            pass
        return [solver.subcatch_get_stats(n).precip for n in range(len(gauges))]
    finally:
        solver.swmm_end()
        solver.swmm_close()


@pytest.mark.parametrize(
    "arguments",
    [
        "--duration 15min --duration 2h --duration 2d",
        "--duration 2h --step 7min --profile winter",
        "--duration 5min --step 0.5min",
        "--duration 25d --step 2d",
        "--duration 24h --profile alternating-block,chicago,nrcs-ii --warming 3",
    ],
)
def test_swmm_rains_the_design_depth(demo_build, tmp_path, capsys, arguments):
    rainfall, plot = tmp_path / "rain.inp", tmp_path / "storm.png"
    where = [str(demo_build), "--at", *map(str, AT), "--return-period", "30"]
    outputs = ["--swmm", str(rainfall), "--plot", str(plot), "--format", "csv"]
    with pytest.raises(SystemExit, match="0"):
        main(["storm", *where, *arguments.split(), *outputs])
    storms = pd.read_csv(io.StringIO(capsys.readouterr().out)).groupby("storm", sort=False)
    design_mm = storms["total_mm"].first().to_numpy()
    assert storms["depth_mm"].sum().to_numpy() == pytest.approx(design_mm)
    assert rain_in_swmm(rainfall, tmp_path) == pytest.approx(design_mm, abs=0.001)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_swmm_takes_catchments_with_awkward_names(atlas, tmp_path):
    shapes = [shapely.Point(AT).buffer(radius_m) for radius_m in (2000, 5000, 9000)]
    names = {"id": ["[Abhainn Mhór]; east\n河", "a b", "A_B"]}
    polygons = gpd.GeoDataFrame(names, geometry=shapes, crs=truth.CRS)
    storms = atlas.storm(catchments=polygons, durations=["1h"], return_periods=10)
    raingrid.write_swmm(storms, tmp_path / "rain.inp")
    rained_mm = rain_in_swmm(tmp_path / "rain.inp", tmp_path)
    assert rained_mm == pytest.approx(storms["total_mm"].unique(), abs=0.001)
    with pytest.raises(InputError, match="model would be overwritten"):
        raingrid.write_swmm(storms, tmp_path / "model.inp")


def test_swmm_rains_inches_in_a_model_with_us_units(atlas, tmp_path):
    asked = {"durations": ["1d"], "return_periods": 100}
    storm = atlas.storm(AT, profile="nrcs-ii", units="in", **asked)
    raingrid.write_swmm(storm, tmp_path / "rain.inp")
    assert "in inches" in (tmp_path / "rain.inp").read_text()
    (rained_in,) = rain_in_swmm(tmp_path / "rain.inp", tmp_path, "CFS")
    assert 25.4 * rained_in == pytest.approx(atlas.point(AT, **asked)["depth_mm"].item(), abs=0.001)


def test_the_series_of_joined_answers_stay_apart_and_say_what_they_are(atlas, tmp_path):
    variants = {
        "summer_50_baseline": {},
        "fsr-summer_50_x1.2": {"profile_set": "fsr", "climate": "20%"},
        "chicago-0.4_2.5C": {"profile": "chicago", "peak_position": 0.4, "warming": 2.5},
        "winter_75_ssp245-2070": {"profile": "winter", "scenario": "SSP2-4.5", "year": 2070},
    }
    storms = [
        atlas.storm(AT, durations=["1h"], return_periods=30, **asked) for asked in variants.values()
    ]
    raingrid.write_swmm(pd.concat(storms), tmp_path / "rain.inp")
    text = (tmp_path / "rain.inp").read_text()
    assert [line.split()[-1] for line in text.splitlines() if " VOLUME " in line] == [
        f"E{AT[0]:.0f}_N{AT[1]:.0f}_1h_30y_{ending}" for ending in variants
    ]
    assert "climate: SSP2-4.5 in 2070" in text
    totals_mm = [storm["total_mm"].iloc[0] for storm in storms]
    assert rain_in_swmm(tmp_path / "rain.inp", tmp_path) == pytest.approx(totals_mm, abs=0.001)


def test_euler_ii_peaks_in_the_fourth_five_minutes_of_an_hour_and_holds_every_depth(atlas):
    depth_mm = atlas.storm(AT, return_periods=20, profile="euler-ii")["depth_mm"].to_numpy()
    inner = atlas.point(AT, durations=[f"{5 * n}min" for n in range(1, 13)], return_periods=20)
    in_order = [3, 2, 1, 0, *range(4, 12)]
    assert depth_mm[in_order].cumsum() == pytest.approx(inner["depth_mm"].to_numpy())


@pytest.mark.parametrize(
    ("profile", "is_unlike"),
    [("summer", True), ("nrcs-ia", True), ("alternating-block", False), ("euler-ii", False)],
)
def test_a_peak_far_below_the_atlas_is_flagged_with_both_depths(atlas, caplog, profile, is_unlike):
    asked = {"return_periods": 100, "warming": 2}
    storm = atlas.storm(AT, durations=["24h"], step="1h", profile=profile, **asked)
    (hour_mm,) = atlas.point(AT, durations=["1h"], **asked)["depth_mm"]
    said = f"{storm['depth_mm'].max():.1f} mm, where the atlas's 1h depth is {hour_mm:.1f} mm; "
    assert ("peak_unlike_atlas" in flags(storm)) == is_unlike
    assert (said + "--profile alternating-block" in caplog.text) == is_unlike


def test_a_peak_far_above_the_atlas_is_flagged_and_one_near_it_is_not(atlas, tmp_path):
    columns = ",".join(f"central_{percent}" for percent in (4, 10, 20, 40, 60, 80))
    (tmp_path / "own.csv").write_text(f"profile,{columns}\nsummer_50,85,90,93,96,98,99\n")
    asked = {"durations": ["6h"], "return_periods": 10}
    assert "peak_unlike_atlas" in flags(atlas.storm(AT, profile_set=tmp_path / "own.csv", **asked))
    assert "peak_unlike_atlas" not in flags(atlas.storm(AT, **asked))
