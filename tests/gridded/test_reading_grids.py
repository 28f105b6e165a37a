"""Rainfall grids in the layouts of published products, and what must be refused."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pyproj import Transformer
from rasterio.transform import Affine

import made_up_grids as products
from made_up_grids import LAT, LON, made_up_rain, write
from made_up_rasters import write_raster
from raingrid.config.gridded import GriddedReading, mm_per_unit
from raingrid.errors import InputError
from raingrid.readers.gridded.cells import Cells
from raingrid.readers.gridded.detection import describe_gridded, find_gridded
from raingrid.readers.gridded.record import read_record
from raingrid.spatial.crs import LONLAT
from raingrid.storage.paths import expand

DAYS = pd.date_range("2000-12-20", periods=24)
HOURS = pd.date_range("2001-01-01 01:00", periods=240, freq="h")
HALF_HOURS = pd.date_range("2001-01-01", periods=8, freq="30min")
CELLS = Cells(LON, LAT, LONLAT)


def read(path, cells=CELLS, **reading):
    """Rain in mm by step, row and column, and the record."""
    record, _ = read_record(expand([path]), GriddedReading(**reading))
    cells, (first, last) = cells or record.cells(), record.all_steps()[[0, -1]]
    rain_mm = np.hstack(list(record.series(cells, range(first, last + 1))))
    return rain_mm.reshape(-1, *cells.shape), record


@pytest.mark.parametrize(
    ("product", "times"),
    [
        (products.chirps, DAYS),
        (products.chirps_tiffs, DAYS),
        (products.imerg_daily, DAYS[:6]),
        (products.imerg_half_hourly, HALF_HOURS),
        (products.era5, HOURS),
        (products.era5_legacy, HOURS),
        (products.e_obs, DAYS),
        (products.climate_model, DAYS),
        (products.zarr_store, DAYS),
    ],
)
def test_each_product_is_recognised_and_gives_the_same_rain(tmp_path, product, times):
    rain = made_up_rain(times)
    rain[2, 1, 1] = np.nan
    product(rain.copy(), tmp_path)
    rain_mm, record = read(tmp_path)
    np.testing.assert_allclose(rain_mm, rain, atol=2e-3)
    assert pd.Timestamp(record.label(int(record.all_steps()[0]))) == times[0]
    found = find_gridded(expand([tmp_path]))
    assert found == [path for path in expand([tmp_path]) if path.suffix != ".txt"]
    assert describe_gridded(found)[1] == {}


def test_running_totals_are_refused_until_they_are_stated(tmp_path):
    rain = made_up_rain(HOURS)
    rain[23], rain[24] = 0.0, 60.0  # a day's first hour exceeds the total of the day before
    products.era5_land(rain, tmp_path)
    with pytest.raises(InputError, match=r"reading\.gridded\.running_total = true"):
        read(tmp_path)
    guesses = describe_gridded(expand([tmp_path]))[1]
    np.testing.assert_allclose(read(tmp_path, **guesses)[0], rain, atol=1e-3)


def test_daily_totals_that_run_through_the_year_are_refused(tmp_path):
    with pytest.raises(InputError, match="running_total"):
        read(write(made_up_rain(DAYS).cumsum("time"), tmp_path / "rain.nc"))


def test_a_missing_file_or_day_is_a_gap(tmp_path):
    rain = made_up_rain(DAYS)
    write(rain[[0, 1, 3, 4]], tmp_path / "a.nc"), write(rain[10:], tmp_path / "b.nc")
    rain[[2, 5, 6, 7, 8, 9]] = np.nan
    np.testing.assert_allclose(read(tmp_path)[0], rain, atol=1e-5)


def test_undeclared_fill_values_are_gaps(tmp_path):
    rain = made_up_rain(DAYS)
    rain[:6, 0, 0] = [-9999, -1, 1e20, 999.9, 888, -0.001]
    rain_mm = read(write(rain, tmp_path / "rain.nc"), missing=888)[0]
    np.testing.assert_equal(rain_mm[:6, 0, 0], [*[np.nan] * 5, 0])


def test_overlapping_files_must_agree(tmp_path):
    rain = made_up_rain(DAYS)
    write(rain[:15], tmp_path / "final.nc"), write(rain[10:] / 1000, tmp_path / "late.nc", "m")
    np.testing.assert_allclose(read(tmp_path)[0], rain, atol=1e-4)
    write(rain[10:] + 1, tmp_path / "late.nc")
    with pytest.raises(
        InputError, match=r"late\.nc: disagrees with final\.nc on 2000-12-30.*inputs"
    ):
        read(tmp_path)


def test_several_candidates_need_the_setting(tmp_path):
    rain = made_up_rain(DAYS)
    part = (rain / 2).assign_attrs(long_name="Convective precipitation")
    xr.Dataset({"cp": part, "tp": rain}).to_netcdf(tmp_path / "rain.nc")
    with pytest.raises(InputError, match=r'cp \(mm\), tp.*reading\.gridded\.variable = "tp"'):
        read(tmp_path)
    assert describe_gridded(find_gridded(expand([tmp_path])))[1] == {"variable": "tp"}
    np.testing.assert_allclose(read(tmp_path, variable="tp")[0], rain, atol=1e-5)


def _cut_short(rain, folder):
    path = write(rain, folder / "rain.nc")
    path.write_bytes(path.read_bytes()[:3000])


def _moving_totals(rain, folder):
    hours = made_up_rain(HOURS).to_dataset()
    hours["time_bnds"] = ("time", "n"), np.column_stack([HOURS - pd.Timedelta("1D"), HOURS])
    hours.time.encoding["units"] = "hours since 2000-01-01"
    hours.to_netcdf(folder / "rain.nc")


def _beside(other):
    return lambda rain, folder: (write(rain, folder / "a.nc"), write(other, folder / "b.nc"))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda rain, to: write(rain, to / "t.nc", "K", "tas"), "no variable that is clearly"),
        (lambda rain, to: write(rain, to / "rain.nc", "dBZ"), "reading.gridded.units"),
        (lambda rain, to: write(rain.expand_dims(member=2), to / "a.nc"), "one member"),
        (lambda rain, to: write(rain[0].drop_vars("time"), to / "a.nc"), "no variable with times"),
        (lambda rain, to: write(rain.rename(lon="x", lat="y"), to / "a.nc"), "gridded.crs"),
        (_beside(made_up_rain(HOURS + pd.Timedelta("90D"))), "one product"),
        (_beside(made_up_rain(DAYS + pd.Timedelta("30D"), lon=LON + 0.05)), "another grid"),
        (_moving_totals, "that overlap"),
        (_cut_short, "cut short"),
        (
            lambda rain, to: write(
                rain.assign_coords(time=pd.date_range("2000", periods=24, freq="MS")), to / "a.nc"
            ),
            "a step of 30 days",
        ),
        (
            lambda rain, to: write_raster(to / "rain.tif", rain[0].to_numpy(), Affine.scale(2, -2)),
            "needs a date in its name",
        ),
    ],
)
def test_what_is_no_grid_of_daily_rain_is_refused(tmp_path, make, cause):
    make(made_up_rain(DAYS), tmp_path)
    with pytest.raises(InputError, match=cause):
        read(tmp_path)


def test_maps_and_gauges_files_are_not_taken_for_rainfall_grids(tmp_path):
    rain = made_up_rain(DAYS)
    write(rain[0].drop_vars("time"), tmp_path / "dem.nc", "m", "height")
    write(rain.isel(lon=0).rename(lat="station"), tmp_path / "gauges.nc")
    write_raster(tmp_path / "dem_20210422.tif", rain[0].to_numpy(), Affine.scale(2, -2))
    assert find_gridded(expand([tmp_path])) == []


STEREOGRAPHIC = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=10 +R=6370040"


@pytest.mark.parametrize(
    "mapping",
    [
        {"proj4": STEREOGRAPHIC},
        {"proj4": f"{STEREOGRAPHIC} +units=km"},
        {
            "grid_mapping_name": "polar_stereographic",
            "straight_vertical_longitude_from_pole": 10,
            "latitude_of_projection_origin": 90,
            "standard_parallel": 60,
            "earth_radius": 6370040,
        },
    ],
)
def test_a_projected_grid_in_km_is_placed(tmp_path, mapping):
    record = read(products.radar(made_up_rain(HOURS), tmp_path / "radar.nc", mapping), None)[1]
    expected = Transformer.from_crs(STEREOGRAPHIC, LONLAT, always_xy=True).transform(1e5, -4.2e6)
    assert record.cells().centres(LONLAT)[:, 0, 0] == pytest.approx(expected)


def test_a_rotated_grid_is_placed_by_its_pole_or_by_its_own_positions(tmp_path):
    rain = made_up_rain(DAYS, lat=LAT - 51.05, lon=LON + 0.25).rename(lon="rlon", lat="rlat")
    pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    mapping = (), 0, {"grid_mapping_name": "rotated_latitude_longitude", **pole}
    rotated = xr.Dataset({"pr": rain.assign_attrs(grid_mapping="pole"), "pole": mapping})
    rotated.to_netcdf(tmp_path / "a.nc")
    lon, lat = read(tmp_path / "a.nc", None)[1].cells().centres(LONLAT)
    assert (lon[0, 0], lat[0, 0]) == pytest.approx((18, 50.75))
    placed = rain.assign_coords(lon=(rain.dims[1:], lon), lat=(rain.dims[1:], lat))
    cells = (
        read(write(placed, tmp_path / "b.nc"), None)[1].cells().covering((18, 50.7, 18.01, 50.8))
    )
    rows, columns = cells.shape
    assert columns < len(LON)
    np.testing.assert_allclose(
        read(tmp_path / "b.nc", cells)[0], rain[:, :rows, :columns], atol=1e-5
    )


@settings(max_examples=8)
@given(st.integers(-180, 179), st.sampled_from([-180, 0]), st.booleans())
@example(-5, 0, True)
@example(175, -180, False)
def test_only_the_region_is_read_wherever_the_seam_is(tmp_path_factory, west, first_lon, flipped):
    lon, lat = first_lon + np.arange(2.5, 360, 5), np.arange(-57.5, 60, 5)[:: -1 if flipped else 1]
    world = made_up_rain(DAYS[:3], lon, lat)
    path = write(world, tmp_path_factory.mktemp("world") / "rain.nc")
    cells = read_record([path], GriddedReading())[0].cells().covering((west, 10, west + 12, 20))
    assert max(cells.shape) <= 8 and (np.diff(cells.x) % 360 == 5).all()
    assert (west - cells.x[0] + 2.5) % 360 <= 15 and (cells.x[-1] + 2.5 - west - 12) % 360 <= 15
    np.testing.assert_allclose(read(path, cells)[0], world.sel(lon=cells.x, lat=cells.y), atol=1e-5)


def test_what_is_too_much_to_hold_is_read_alike(tmp_path, monkeypatch):
    monkeypatch.setattr("raingrid.readers.gridded.record.HELD_VALUES", 30 * 7)
    monkeypatch.setattr("raingrid.readers.gridded.record._BLOCK_VALUES", 24 * 4)
    products.chirps(rain := made_up_rain(DAYS), tmp_path)
    np.testing.assert_allclose(read(tmp_path)[0], rain, atol=1e-5)


@pytest.mark.parametrize(
    ("units", "mm"),
    {
        **dict.fromkeys(["mm", "kg/m^2", "kg m-2", "kg m**-2", "Millimeters", "mm/6h"], 1),
        **dict.fromkeys(["mm/day", "mm d-1", "mm day-1", "mm per day", "kg m-2 d-1"], 0.25),
        **dict.fromkeys(["kg m-2 s-1", "kg/m2/s", "kg/m^2/s", "mm/sec", "kg.m-2.s-1"], 21_600),
        **{"m of water equivalent": 1000, "m s-1": 21.6e6, "inches": 25.4, "1/10 mm": 0.1},
        **dict.fromkeys(["mm/month", "K", "1", "dBZ", "m2", "W m-2"]),
    }.items(),
)
def test_units_in_a_step_of_six_hours(units, mm):
    assert mm_per_unit(units, 360) == pytest.approx(mm)
