import io
import math

import numpy as np
import pandas as pd
import pytest
import shapely

import raingrid
from made_up_rasters import write_cog
from raingrid import InputError
from raingrid.analyses.areal_reduction import area_factors
from raingrid.analyses.areal_series import areal_series
from raingrid.cli.main import main
from raingrid.config.settings import Period
from raingrid.gauges.records import Series
from raingrid.hydrology.frequency import frequencies
from raingrid.readers.measured_arf import read_measured_arf
from raingrid.spatial.crs import transform
from raingrid.spatial.grid import Grid

SQUARE = shapely.box(0, 0, 20_000, 20_000)
CORNERS = pd.DataFrame(
    {"easting": [5e3, 15e3, 5e3, 15e3, 1e4], "northing": [5e3, 5e3, 15e3, 15e3, 1e4]}, list("abcde")
)
DAYS = 3653
HEADER = "catchment_id,area_km2,duration,return_period,arf\n"


def showers_mm(steps=DAYS, every=4):
    rain_mm = np.zeros(steps)
    rain_mm[::every] = 1 + np.random.default_rng(0).exponential(8, len(rain_mm[::every]))
    return rain_mm


def factors(gauges_mm, duration_min=1440, step_min=1440, annual=False, area=SQUARE, **period):
    start = np.datetime64("2000-04-01T00:00")
    records = {
        key: Series(start, step_min, np.float32(rain_mm), np.zeros(len(rain_mm), np.uint8))
        for key, rain_mm in zip("abcde", gauges_mm, strict=False)
    }
    series = areal_series(area, CORNERS, records, duration_min, Period(**period))
    return area_factors(series, duration_min, frequencies([], [2, 20]), annual)


DEFINITIONS = ["arf", "limiting_arf", "fsr_arf", "uswb_arf"]


@pytest.mark.parametrize("annual", [False, True])
def test_even_rain_is_not_reduced_whatever_the_gaps(annual):
    gauges_mm = np.tile(showers_mm(), (5, 1))
    gauges_mm[0, :2000], gauges_mm[1, 1500::7] = np.nan, np.nan
    found = factors(gauges_mm, annual=annual)
    assert found[DEFINITIONS].to_numpy() == pytest.approx(1)
    assert found["arf_se"].to_numpy() == pytest.approx(0, abs=1e-6)
    assert found["years"][0] == 10
    assert found["flags"].tolist() == ["few_gauges", "few_gauges;beyond_record"]


@pytest.mark.parametrize("annual", [False, True])
def test_showers_that_cross_one_quarter_at_a_time_are_quartered(annual):
    hours_mm = showers_mm(24 * DAYS, every=96)
    gauges_mm = [np.roll(hours_mm, hours) for hours in range(4)]
    assert factors(gauges_mm, 60, 60, annual)[DEFINITIONS].to_numpy() == pytest.approx(0.25)
    assert factors(gauges_mm, 240, 60, annual)[DEFINITIONS].to_numpy() == pytest.approx(1)


@pytest.mark.parametrize("annual", [False, True])
def test_a_season_has_the_factor_of_its_own_storms(annual):
    """Summer showers cross one quarter a day, and winter rain falls on all at once."""
    months = pd.date_range("2000-04-01", periods=DAYS).month
    summer, winter = [5, 6, 7, 8, 9], [11, 12, 1, 2, 3, 4]
    rain_mm = showers_mm(every=8)
    showers = np.where(months.isin(summer[1:-1]), rain_mm, 0)
    fronts = np.where(months.isin(winter), rain_mm, 0)
    gauges_mm = [fronts + np.roll(showers, days) for days in range(4)]
    for season, arf in ((summer, 0.25), (winter, 1)):
        found = factors(gauges_mm, annual=annual, months=season)
        assert found[DEFINITIONS].to_numpy() == pytest.approx(arf)


def test_places_are_in_the_crs_of_the_raster_that_the_grid_is_like(demo_config, tmp_path):
    grid = Grid("EPSG:32627", 900_000, 5_100_000, 1000, 10, 10)
    like = write_cog(tmp_path / "model.tif", grid, np.zeros(grid.shape))
    centre = transform(500_000, 5_000_000, "EPSG:32628", grid.crs)
    decade = {"period.first_year": 1991, "period.last_year": 2000}
    found = raingrid.measure_areal_reduction(
        demo_config, at=centre, overrides={"grid.like": str(like), **decade}
    )
    assert found["years"][0] == 10 and found["gauges"][0] > 8


def test_an_area_that_reaches_far_beyond_its_gauges_is_flagged():
    wide = shapely.box(0, 0, 40_000, 20_000)
    assert "ungauged_part" in factors([showers_mm()] * 5, area=wide)["flags"][0]


def test_a_gauge_that_is_read_at_another_hour_is_left_out():
    rain_mm = showers_mm()
    found = factors([*[rain_mm] * 4, 0.6 * rain_mm + 0.4 * np.roll(rain_mm, 1)])
    assert (found["gauges"][0], found["arf"][0]) == pytest.approx((4, 1))


@pytest.mark.parametrize(
    ("gauges", "days", "duration_min", "cause"),
    [
        (2, DAYS, 1440, "2 gauges with records"),
        (4, 2000, 1440, "5 years have 3 or more gauges"),
        (4, DAYS, 60, "steps of 1d cannot give totals over 1h"),
    ],
)
def test_a_network_that_cannot_answer_is_refused(gauges, days, duration_min, cause):
    with pytest.raises(InputError, match=cause):
        factors([showers_mm(days)] * gauges, duration_min)


def test_measured_factors_reach_catchment_depths_and_storms(
    demo_config, demo_build, tmp_path, capsys
):
    plot = ["--plot", str(tmp_path / "arf.png")]
    with pytest.raises(SystemExit, match="0"):
        main(
            ["areal-reduction", str(demo_config), "--return-period", "10", "--format", "csv", *plot]
        )
    printed = capsys.readouterr()
    assert "no 1d factor for Town Drain" in printed.err
    (tmp_path / "arf.csv").write_text(printed.out)
    measured = pd.read_csv(io.StringIO(printed.out), index_col="catchment_id")["arf"]["Big River"]

    storms = raingrid.open(demo_build).storm(
        catchments=demo_config.with_name("catchments.gpkg"),
        catchment_id="Big River",
        durations=["1h", "1d"],
        return_periods=10,
        areal_reduction=tmp_path / "arf.csv",
    )
    first = storms.groupby("duration").first()
    assert first["arf"]["1d"] == pytest.approx(measured)
    assert first["flags"].str.contains("measured_arf").to_dict() == {"1d": True, "1h": False}


@pytest.mark.slow
def test_irish_circles_in_bells_years_agree_with_his_british_ones(irish_overrides, request):
    centres = pd.DataFrame(
        {"easting": [305e3, 157e3, 243e3, 160e3], "northing": [230e3, 157e3, 253e3, 80e3]}
    )
    years = {"period.first_year": 1961, "period.last_year": 1974}
    found = raingrid.measure_areal_reduction(
        request.config.rootpath / "configs" / "ireland.toml",
        sites=centres,
        overrides={**irish_overrides, **years},
    )
    assert found["area_km2"].to_numpy() == pytest.approx(1000)
    means = found.groupby("recurrence_interval")["arf"].mean().to_numpy()
    assert np.all(np.diff(means) < 0)
    # Table 3's means, within its standard errors: these are other places, with other storms.
    assert np.all(np.abs(means - [0.91, 0.88, 0.87, 0.86]) < [0.04, 0.06, 0.08, 0.10])


def test_the_reader_interpolates_within_what_was_measured(tmp_path, caplog):
    rows = ["007,500,1d,2,0.9", "007,500,1d,20,0.8", "007,500,4d,2,1.02", "007,500,4d,20,0.9"]
    (tmp_path / "arf.csv").write_text(HEADER + "\n".join(rows))
    factor = read_measured_arf([tmp_path / "arf.csv"])
    assert factor("007", 501, 2880, 2) == pytest.approx(0.95)
    assert 0.8 < factor("007", 500, 1440, 10) < 0.85
    assert math.isnan(factor("007", 500, 720, 2))
    assert not caplog.text
    assert factor("007", 500, 1440, 100) == factor("007", 500, 1440, 200) == 0.8
    assert math.isnan(factor("007", 50, 1440, 2))
    assert math.isnan(factor("7", 500, 1440, 2))
    for message, words in zip(caplog.messages, ("nearest", "not used", "formula"), strict=True):
        assert words in message


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("a,5,1d,2,88", "line 2: 88 is not"), ("a,5,1d,2,0.9\na,5,24h,2,0.8", "line 3: a second")],
)
def test_a_faulty_file_of_factors_is_refused(tmp_path, rows, cause):
    (tmp_path / "arf.csv").write_text(HEADER + rows)
    with pytest.raises(InputError, match=cause):
        read_measured_arf([tmp_path / "arf.csv"])
