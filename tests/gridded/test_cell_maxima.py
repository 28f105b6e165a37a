"""A cell's maxima follow the gauges' rules, and its statistics keep signal and lose noise."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from made_up_grids import made_up_rain, write
from raingrid.config.gridded import GriddedReading
from raingrid.config.period import Period
from raingrid.gauges import windows
from raingrid.gauges.prepare import prepare
from raingrid.gauges.records import Series
from raingrid.gridded.maxima import _maxima, cell_years, durations_of
from raingrid.gridded.statistics import summarise
from raingrid.hydrology.durations import duration_label
from raingrid.methods.config import Config
from raingrid.parallel import in_turn
from raingrid.readers.gridded.record import Record, read_record
from raingrid.readers.network import read_network
from raingrid.stages.plan import RECORDS


def reduced(path, period):
    record, sources = read_record([path], GriddedReading())
    years = cell_years(record, sources, record.cells(), period, 0.95, in_turn)
    return {each.year: each.depths_mm for each in years}, durations_of(record)


@pytest.mark.parametrize(
    ("step", "kind", "period"),
    [
        ("D", "daily", {}),
        ("D", "daily", {"months": [11, 12, 1], "first_year": 2001}),
        ("3h", "subdaily", {"start_month": 1}),
    ],
)
def test_a_cell_equals_the_same_series_read_as_a_gauge(tmp_path, step, kind, period):
    rain = made_up_rain(pd.date_range("2000-01-01", "2006-12-31", freq=step))[:, :2, :3]
    rain.loc["2001-03-30":"2001-04-02"] = 30.0 + np.arange(3)  # across the end of a year
    cell = rain[:, 1, 1]
    cell.loc["2002-11-05":"2002-12-05"] = np.nan  # too incomplete
    cell.loc["2003-06-01":"2004-03-01"][:: 22 * (1 if step == "D" else 8)] = np.nan  # scattered
    cell.loc["2005-12-10"] = np.nan
    found, durations_min = reduced(write(rain, tmp_path / "rain.nc"), Period(**period))

    series = cell.to_series().rename("rain_mm").rename_axis("date" if step == "D" else "time")
    series.to_frame().assign(station_id="A").to_csv(tmp_path / "gauge.csv")
    (tmp_path / "stations.csv").write_text("station_id,lon,lat\nA,0,51\n")
    paths = {"stations": [tmp_path / "stations.csv"], kind: [tmp_path / "gauge.csv"]}
    settings = Config(
        inputs=paths,
        outputs={"directory": tmp_path},
        period=period,
        quality={"enabled": False},
        infill={"enabled": False},
        maxima={"durations": list(map(duration_label, durations_min))},
    )
    network = read_network({key: [] for key in RECORDS.inputs} | paths, settings.reading, None)
    gauge = prepare(network, settings).maxima.set_index(["year", "duration_min"])["depth_mm"]
    own = {
        (year, duration_min): depth_mm
        for year, depths_mm in found.items()
        for duration_min, depth_mm in zip(durations_min, depths_mm[:-1, 1, 1], strict=True)
        if np.isfinite(depth_mm)
    }
    assert own == pytest.approx(gauge.to_dict(), abs=1e-3)
    assert len(own) >= 10 and (2002, 1440) not in own


@given(st.integers(0, 999), st.sampled_from([60, 1440]), st.floats(0, 0.1))
def test_all_cells_at_once_equal_the_gauges_search(seed, step_min, gap_share):
    random, steps = np.random.default_rng(seed), 120 * 1440 // step_min
    rain_mm = random.gamma(0.2, 9, (steps, 3)).round(1).astype(np.float32)
    rain_mm[random.random(rain_mm.shape) < gap_share] = np.nan
    record, (start, end) = Record((), step_min, GriddedReading()), np.array([[5], [steps // 2]])
    found_mm = _maxima(rain_mm, record, start[0], end[0], completeness=0.5)
    for own_mm, cell_mm in zip(found_mm.T, rain_mm.T, strict=True):
        series = Series(np.datetime64(0, "m"), step_min, cell_mm, np.zeros(steps, np.uint8))
        peaks = windows.peaks_between(series, durations_of(record), start, end)
        usable = peaks.whole_share[0] >= windows.least_window_share(0.5)
        expected_mm = np.where(usable, np.fmax.accumulate(peaks.depth_mm[0]), np.nan)
        np.testing.assert_allclose(own_mm, expected_mm, atol=1e-3)


@pytest.mark.parametrize(("calendar", "days"), [("360_day", 360), ("noleap", 365)])
def test_a_model_calendar_has_no_false_gaps(tmp_path, calendar, days):
    times = xr.date_range("2003-01-01", periods=3 * days, calendar=calendar, use_cftime=True)
    rain = xr.ones_like(made_up_rain(times)).where(lambda each: each.time.dt.month > 3, 2.0)
    found, _ = reduced(write(rain, tmp_path / "rain.nc"), Period(start_month=1))
    assert found[2004][-2:, 0, 0].tolist() == [50, days + 90]


@pytest.mark.parametrize("signal", [0, 0.25])
def test_statistics_lose_sampling_error_and_keep_the_pattern(tmp_path, signal):
    lon, lat = np.arange(16) / 10, 51 + np.arange(16) / 10
    log_pattern = signal * np.random.default_rng(1).normal(size=(16, 16))
    rain = made_up_rain(pd.date_range("2000-04", "2016-04"), lon, lat, pattern=np.exp(log_pattern))
    rain.loc["2005-04":"2006-03", 51, 0] = 0  # a gap filled with zeros
    rain[:, -1, -1] = 0  # the sea
    path = write(rain, tmp_path / "rain.nc")
    settings = Config(inputs={"gridded": path}, outputs={"directory": tmp_path})
    record, sources = read_record([path], GriddedReading())
    table = summarise(record, sources, record.cells(), "EPSG:32631", settings, in_turn).table
    assert len(table) == 255 and table["years"].tolist()[:2] == [15, 16]
    # A mean of 16 maxima has a sampling error of about 0.06.
    error = np.std(np.log(table["gridded_1d"]) - log_pattern.ravel()[:-1])
    assert error < (0.07 if signal else 0.025)
    # Beside gauges, a pattern in which neighbouring cells are unrelated is not followed.
    guide = summarise(record, sources, record.cells(), "EPSG:32631", settings, in_turn, True).table
    assert np.std(np.log(guide["gridded_1d"])) < 0.025
