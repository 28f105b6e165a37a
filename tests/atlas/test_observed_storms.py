"""`rarity --series`, on made-up storms in the layouts in which people save them."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import raingrid
from raingrid import InputError
from raingrid.readers.observed_storm import read_storm

AT = (500000, 5000000)
RAIN_MM = np.array([0.4, 1.2, 2.5, 9.1, 14.3, 6.2, 3.0, 1.1, 0.8, 0.6, 0.4, 0.2])
TIMES = pd.date_range("2024-06-03 23:30", periods=len(RAIN_MM), freq="5min")
ENDS_MIN = 5 * np.arange(1, len(RAIN_MM) + 1)
TOTALS_MM = RAIN_MM.cumsum().round(1)


def text(header, *columns, between=","):
    rows = [between.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([*filter(None, [header]), *rows, ""])


ISO, CLOCK = TIMES.strftime("%Y-%m-%d %H:%M"), TIMES.strftime("%H:%M")
COMMAS = [str(mm).replace(".", ",") for mm in RAIN_MM]
LAYOUTS = {
    "iso": text("time,rain_mm", ISO, RAIN_MM),
    "day first": text("Date,Time,Rain (mm)", TIMES.strftime("%d/%m/%Y"), CLOCK, RAIN_MM),
    "month first": text("Time,Rain (mm)", TIMES.strftime("%m/%d/%Y %H:%M"), RAIN_MM),
    "dated, no header": text("", ISO, RAIN_MM),
    "dated intensities": text("time,intensity (mm/h)", ISO, (12 * RAIN_MM).round(1)),
    "clock": text("Time,Rainfall", CLOCK, RAIN_MM),
    "clock, no header": text("", CLOCK, RAIN_MM, between="\t"),
    "twelve hours": text("Time,Rain (in)", TIMES.strftime("%I:%M %p"), RAIN_MM / 25.4),
    "german": text("Gewitter am 03.06.2024\n\nZeit;Niederschlag [mm]", CLOCK, COMMAS, between=";"),
    "minutes": text("Time (min),Depth (mm)", ENDS_MIN, RAIN_MM) + "Total,39.8\n",
    "row of units": text("Time,Rain\nmin,mm/h", ENDS_MIN, (12 * RAIN_MM).round(1)),
    "hours": text("hours,rain_mm", (ENDS_MIN / 60).round(3), RAIN_MM),
    "mass curve": text("minutes,cumulative_mm", [0, *ENDS_MIN], [0, *TOTALS_MM]),
    "unnamed mass curve": text("minutes,rain", ENDS_MIN, TOTALS_MM),
    "both": text("t (min),Cumulative (mm),Increment (mm)", ENDS_MIN, TOTALS_MM, RAIN_MM),
}


@pytest.fixture(scope="module")
def atlas(demo_build):
    return raingrid.open(demo_build)


@pytest.fixture
def saved(tmp_path):
    def save(contents):
        (tmp_path / "storm.csv").write_text(contents)
        return tmp_path / "storm.csv"

    return save


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_steps(saved, layout):
    storm = read_storm(saved(LAYOUTS[layout]))
    assert storm.step_min == 5
    assert storm.rain_mm == pytest.approx(RAIN_MM)
    assert storm.time_text(0) in ("2024-06-03 23:30", "23:30", "0min")


@pytest.mark.parametrize(
    ("heading", "values", "expected_mm"),
    [
        ("rain today (mm)", [2, 11, 28, 6, 9, 10], [2, 9, 17, 6, 3, 1]),
        ("rain_mm", [2, 9, 999.9, 6, 3, 1], [2, 9, np.nan, 6, 3, 1]),
    ],
)
def test_a_reset_and_a_code_for_a_gap_are_not_rain(tmp_path, heading, values, expected_mm):
    times = pd.date_range("2023-07-14 23:30", periods=6, freq="10min", name="time")
    pd.Series(values, times, name=heading).to_csv(tmp_path / "storm.csv")
    np.testing.assert_allclose(read_storm(tmp_path / "storm.csv").rain_mm, expected_mm)


def test_a_dated_running_total_and_a_workbook(saved, tmp_path):
    for heading, rows in (("cumulative rain (mm)", 4), ("rain (mm)", 12)):
        totals = read_storm(saved(text(f"time,{heading}", ISO[:rows], TOTALS_MM[:rows])))
        assert totals.rain_mm == pytest.approx(RAIN_MM[:rows])
    pd.DataFrame({"Minutes": ENDS_MIN, "mm": RAIN_MM}).to_excel(tmp_path / "a.xlsx", index=False)
    assert read_storm(tmp_path / "a.xlsx").rain_mm == pytest.approx(RAIN_MM)


@pytest.mark.parametrize("layout", ["dated, no header", "clock"])
def test_only_a_file_with_no_unit_takes_that_of_the_query(saved, layout):
    # In inches, the wettest steps are above the world's record, and so are gaps.
    expected_mm = np.where(RAIN_MM < 6, 25.4 * RAIN_MM, np.nan)
    np.testing.assert_allclose(read_storm(saved(LAYOUTS[layout]), "in").rain_mm, expected_mm)
    assert read_storm(saved(LAYOUTS["iso"]), "in").rain_mm == pytest.approx(RAIN_MM)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ("min,mm\n5,1\n10,2\n20,3\n30,2\n60,1\n", "line 4: the steps are uneven"),
        ("min,mm\n5,1\n10,2\n10,3\n", "line 4: this time is not after"),
        ("min,mm\n5,1\n10,wet\n", "line 3: 'wet' is not a depth"),
        ("min,mm\n5,0\n10,0\n", "no rain"),
        ("min,Intensity\n5,3\n10,1\n", "give the unit"),
        ("min,north (mm),south (mm)\n5,1,2\n10,2,1\n", "one of rain"),
    ],
)
def test_a_file_that_cannot_be_one_storm_is_refused(saved, contents, cause):
    with pytest.raises(InputError, match=cause):
        read_storm(saved(contents))


def test_each_window_has_its_time_its_depth_and_the_rarity_of_that_depth(atlas, saved):
    found = atlas.rarity(AT, series=saved(LAYOUTS["iso"]), duration=["10min", "30min", "1h"])
    assert found["depth_mm"].tolist() == [23.4, 36.3, 39.8]
    assert found["start"].tolist() == ["2024-06-03 23:45", "2024-06-03 23:35", "2024-06-03 23:30"]
    assert found["end"][1] == "2024-06-04 00:05"
    alone = atlas.rarity(AT, duration=list(found["duration"]), depth_mm=list(found["depth_mm"]))
    pd.testing.assert_frame_equal(found[alone.columns], alone)
    assert found["rarest"].tolist() == (alone["return_period"].rank() == 3).tolist()


@pytest.mark.parametrize("scale", [0.001, 30])
def test_one_window_is_the_rarest_even_beyond_the_models_range(atlas, scale):
    found = atlas.rarity(AT, series=pd.Series(scale, TIMES), duration=["5min", "15min", "1h"])
    assert found["return_period"].isna().all()
    assert found["rarest"].tolist() == [False, False, True]


def test_gaps_and_durations_that_the_steps_cannot_give_are_flagged(atlas):
    series = pd.Series(RAIN_MM, pd.date_range("2024-06-03", periods=12, freq="10min"))
    asked = {"duration": ["5min", "15min", "1h", "3h"]}
    found = atlas.rarity(AT, series=series.drop(series.index[5]), **asked)
    assert found["flags"][:2].tolist() == ["finer_than_step"] * 2
    assert found[["depth_mm", "return_period"]][:2].isna().all(axis=None)
    assert found["depth_mm"][2] == 30.1 and found["flags"][2].startswith("series_gap")
    assert "longer_than_series" in found["flags"][3]
    with pytest.raises(InputError, match="steps of 10min"):
        atlas.rarity(AT, series=series, duration="5min")


@settings(max_examples=10)
@given(st.lists(st.integers(0, 90), min_size=6, max_size=30).filter(any))
def test_the_wettest_window_is_that_of_a_rolling_sum(atlas, tenths):
    times = pd.date_range("2024-06-03", periods=len(tenths), freq="5min")
    series = pd.Series(tenths, times) / 10
    (depth_mm,) = atlas.rarity(AT, series=series, duration="30min")["depth_mm"]
    assert depth_mm == pytest.approx(series.rolling(6).sum().max())


def test_a_design_storm_over_a_catchment_has_its_own_return_period(run, project):
    place = ("--catchments", "demo/catchments.gpkg")
    asked = ("--duration", "6h", "--step", "30min", "--return-period", 50, "--format", "csv")
    river = (*place, "--catchment-id", "Big River", "--profile", "alternating-block")
    steps = pd.read_csv(io.StringIO(run("storm", "demo/build", *river, *asked)))
    steps[["end_min", "depth_mm"]].to_csv("storm.csv", index=False)
    given = ("--series", "storm.csv", "--duration", "1h,3h,6h", "--plot", "storm.svg")
    found = pd.read_csv(io.StringIO(run("rarity", "demo/build", *place, *given, "--format", "csv")))
    own = found.query("catchment_id == 'Big River'")
    assert own["return_period"].tolist() == pytest.approx([50] * 3, rel=1e-4)
    assert found.groupby("catchment_id")["rarest"].sum().eq(1).all()
    assert "catchment Big River" in Path("storm.svg").read_text("utf-8")
