import gzip
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from rasterio.transform import Affine
from rasterio.warp import Resampling, reproject

from made_up_rasters import IRISH, write_raster
from raingrid.errors import CrsError, InputError
from raingrid.readers.coverage import (
    ANNUAL_RAINFALL,
    ELEVATION,
    Coverage,
    check_annual_rainfall,
    read_coverage,
)
from raingrid.spatial.crs import LONLAT, transform
from raingrid.spatial.grid import Grid
from raingrid.storage.rasters import affine

CELLS = Grid(IRISH, 190_000, 260_000, 2000, 10, 10)
NORTH_UP = Affine(500, 0, 180_000, 0, -500, 270_000)
DEGREES = Affine(0.01, 0, -8.4, 0, -0.01, 53.9)


def plane(easting, northing):
    return 500 + 0.01 * (easting - 200_000) + 0.005 * (northing - 250_000)


def plane_on(step, crs=IRISH, shape=(80, 80)):
    rows, columns = np.indices(shape) + 0.5
    along, up = step.a * columns + step.b * rows + step.c, step.d * columns + step.e * rows + step.f
    return plane(*transform(along, up, crs, IRISH))


def assert_is_the_plane(paths, assumed_crs=None):
    expected = plane(*np.meshgrid(CELLS.eastings, CELLS.northings))
    # Flat-topped pixels differ from a plane: by under 1 m here. Half a cell's shift would be 10 m.
    np.testing.assert_allclose(Coverage(paths, assumed_crs).on_grid(CELLS), expected, atol=1)


@pytest.mark.parametrize(
    ("step", "crs"),
    [
        (NORTH_UP, IRISH),
        (Affine(500, 0, 180_000, 0, 500, 230_000), IRISH),
        (Affine(400, 300, 172_000, 300, -400, 254_000), IRISH),
        (Affine(9000, 0, 100_000, 0, -9000, 400_000), IRISH),
        (Affine(500, 0, 580_000, 0, -500, 770_000), "EPSG:2157"),
        (DEGREES, LONLAT),
        (Affine(0.01, 0, 351.6, 0, -0.01, 53.9), LONLAT),
        (Affine(2000, 0, -80_000, 0, -2000, 80_000), "+proj=laea +lat_0=53.5 +lon_0=-8 +units=ft"),
    ],
    ids=["plain", "south up", "rotated", "coarse", "ITM", "degrees", "0 to 360", "CRS in feet"],
)
def test_any_layout_gives_the_same_surface(tmp_path, step, crs):
    assert_is_the_plane([write_raster(tmp_path / "a.tif", plane_on(step, crs), step, crs)])


@pytest.mark.parametrize("name", ["a.asc", "a.img", "a.bil", "a.gpkg"])
def test_other_formats_in_a_folder_with_their_sidecars(tmp_path, name):
    values = plane_on(NORTH_UP).astype(np.float32)
    driver = {".asc": "AAIGrid", ".img": "HFA", ".bil": "EHdr", ".gpkg": "GPKG"}[name[1:]]
    write_raster(tmp_path / name, values, NORTH_UP, driver=driver)
    (tmp_path / "README.txt").write_text("Made up.")
    assert_is_the_plane([tmp_path])


def test_packed_files(tmp_path):
    plain = write_raster(tmp_path / "a.tif", plane_on(NORTH_UP), NORTH_UP)
    (tmp_path / "a.tif.gz").write_bytes(gzip.compress(plain.read_bytes()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(plain, "tiles/a.tif")
        archive.writestr("tiles/a.prj", "")
        archive.writestr("licence.txt", "Made up.")
    assert_is_the_plane([tmp_path / "a.tif.gz"])
    assert_is_the_plane([tmp_path / "a.zip"])


def test_scale_offset_and_feet(tmp_path):
    stored = ((plane_on(NORTH_UP) / 0.3048 - 1000) * 10).round().astype(np.int16)
    path = write_raster(tmp_path / "a.tif", stored, NORTH_UP)
    with rasterio.open(path, "r+") as raster:
        raster.scales, raster.offsets, raster.units = [0.1], [1000], ["ft"]
    assert_is_the_plane([path])


def test_feet_stated_by_a_vertical_crs(tmp_path):
    feet = plane_on(DEGREES, LONLAT) / 0.3048
    assert_is_the_plane([write_raster(tmp_path / "a.tif", feet, DEGREES, "EPSG:4326+6360")])


def test_cf_netcdf_with_packing_cell_bounds_and_no_crs(tmp_path):
    lon, lat = 351.6 + 0.01 * np.arange(80), 53.1 + 0.01 * np.arange(80)
    heights = plane(*transform(*np.meshgrid(lon, lat), LONLAT, IRISH))
    xr.Dataset(
        {
            "z": (("lat", "lon"), heights),
            "lat_bnds": (("lat", "nv"), lat[:, None] + [-0.005, 0.005]),
        },
        {
            "lon": ("lon", lon, {"units": "degrees_east"}),
            "lat": ("lat", lat, {"units": "degrees_north"}),
        },
    ).to_netcdf(
        tmp_path / "a.nc", encoding={"z": {"dtype": "int16", "scale_factor": 0.1, "_FillValue": -1}}
    )
    assert_is_the_plane([tmp_path / "a.nc"])


@pytest.mark.parametrize("kind", ["nodata", "nan", "undeclared", "mask"])
def test_pixels_with_no_data_are_left_out(tmp_path, kind):
    values = np.full((80, 80), 100, dtype=np.float32)
    values[:, 30:] = {"nan": np.nan, "undeclared": -32768}.get(kind, 7)
    path = write_raster(
        tmp_path / "a.tif", values, NORTH_UP, nodata=7 if kind == "nodata" else None
    )
    if kind == "mask":
        with rasterio.open(path, "r+") as raster:
            raster.write_mask(values == 100)
    row = Coverage([path]).on_grid(CELLS)[0]
    np.testing.assert_allclose(row, [100] * 3 + [np.nan] * 7)


def test_a_point_just_off_the_data_takes_what_is_near(tmp_path):
    coverage = Coverage([write_raster(tmp_path / "a.tif", np.full((80, 80), 9.0), NORTH_UP)])
    points = [[177_000, 250_000], [150_000, 250_000], [np.nan, np.nan]]
    assert np.isnan(coverage.at_points(points, IRISH, 100)).all()
    np.testing.assert_allclose(coverage.near_points(points, IRISH, 100), [9, np.nan, np.nan])


def test_means_equal_gdals_across_blocks_and_tiles(tmp_path):
    step = Affine(30, 0, 189_985, 0, -30, 260_020)
    values = np.random.default_rng(0).uniform(0, 900, (700, 700))
    expected = np.empty(CELLS.shape)
    places = {"src_transform": step, "dst_transform": affine(CELLS)}
    reproject(
        values, expected, src_crs=IRISH, dst_crs=IRISH, resampling=Resampling.average, **places
    )
    whole = write_raster(tmp_path / "whole.tif", values, step)
    tiles = [
        write_raster(tmp_path / "west.tif", values[:, :333], step),
        write_raster(
            tmp_path / "east.tif", values[:, 333:], Affine(30, 0, 199_975, 0, -30, 260_020)
        ),
    ]
    for paths in ([whole], tiles):
        np.testing.assert_allclose(Coverage(paths).on_grid(CELLS), expected, rtol=1e-9)


def test_tiles_meet_across_the_antimeridian(tmp_path):
    for west, height in ((179, 10.0), (-180, 30.0)):
        step = Affine(0.1, 0, west, 0, -0.1, -16)
        write_raster(tmp_path / f"{west}.tif", np.full((10, 10), height), step, LONLAT)
    points = np.column_stack(transform([179.5, 180, -179.5], -16.5, LONLAT, "EPSG:32760"))
    heights = Coverage([tmp_path]).at_points(points, "EPSG:32760", 2000)
    np.testing.assert_allclose(heights, [10, 20, 30], atol=0.001)


@pytest.fixture(scope="module")
def rough(tmp_path_factory):
    values = np.random.default_rng(0).uniform(0, 900, (80, 80))
    path = write_raster(tmp_path_factory.mktemp("rough") / "a.tif", values, DEGREES, LONLAT)
    return pickle.loads(pickle.dumps(Coverage([path])))


@given(st.integers(0, 9), st.integers(0, 9), st.integers(1, 5), st.sampled_from([None, 10_000]))
def test_no_bit_depends_on_the_window(rough, row, column, side, support_m):
    whole = rough.on_grid(CELLS.window(0, 0, 15, 15), support_m)
    part = rough.on_grid(CELLS.window(row, column, side, side), support_m)
    np.testing.assert_array_equal(part, whole[row : row + side, column : column + side])


def test_a_raster_with_no_crs_needs_the_setting(tmp_path):
    path = write_raster(tmp_path / "a.tif", plane_on(NORTH_UP), NORTH_UP, None)
    with pytest.raises(CrsError, match=r"a\.tif.*reading\.elevation\.crs"):
        Coverage([path])
    assert_is_the_plane([path], IRISH)


def test_unfit_files_are_refused_by_name(tmp_path):
    write_raster(tmp_path / "months.tif", np.ones((12, 4, 4)), NORTH_UP)
    (tmp_path / "page.tif").write_text("<html>Not found</html>")
    whole = write_raster(tmp_path / "whole.tif", plane_on(NORTH_UP), NORTH_UP).read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[: len(whole) // 2])
    for name, cause in {"months": "12 bands", "page": "cannot be read", "cut": "cannot be"}.items():
        with pytest.raises(InputError, match=f"{name}.tif: .*{cause}"):
            Coverage([tmp_path / f"{name}.tif"]).on_grid(CELLS)


@pytest.mark.parametrize("code", [0, -1, 9999, 65535])
def test_a_code_in_a_rainfall_raster_does_not_leak_into_the_coast(tmp_path, caplog, code):
    values = plane_on(NORTH_UP) + 600
    values[:, 31:] = np.nan
    clean = write_raster(tmp_path / "clean.tif", values, NORTH_UP)
    coded = write_raster(tmp_path / "saar.tif", np.nan_to_num(values, nan=code), NORTH_UP)
    expected, found = (read_coverage([p], None, ANNUAL_RAINFALL) for p in (clean, coded))
    np.testing.assert_array_equal(found.on_grid(CELLS), expected.on_grid(CELLS))
    assert [message.split(",")[0] for message in caplog.messages] == [f"saar.tif holds {code}"]


@pytest.mark.parametrize(
    "network", ["ireland", "canada", "us_contiguous", "us_northwest", "wupper"]
)
def test_no_real_height_is_taken_for_a_code(shared_data, network):
    found = Coverage([shared_data / network / "dem.tif"]).no_data
    assert not ELEVATION.allows(found).any()


GAUGED_MM = pd.Series(np.linspace(800, 1600, 30)).rename_axis("station_id")
MAXIMA = pd.DataFrame({"station_id": GAUGED_MM.index, "duration_min": 1440, "depth_mm": 40})


@pytest.mark.parametrize(
    ("mapped_mm", "gauged_mm", "cause"),
    [
        (GAUGED_MM / 70, GAUGED_MM, "typically 17, where they have 1200 mm"),
        (GAUGED_MM * 10, GAUGED_MM[:1], "typically 8000, where they have 800 mm"),
        (2400 - GAUGED_MM, GAUGED_MM, "does not rise where they do"),
        (GAUGED_MM / 70, GAUGED_MM * np.nan, "less than their annual maxima of 40 mm"),
    ],
)
def test_annual_rainfall_that_contradicts_the_gauges_is_refused(mapped_mm, gauged_mm, cause):
    check_annual_rainfall("saar.tif", 1.3 * GAUGED_MM, gauged_mm, MAXIMA)
    with pytest.raises(InputError, match=f"saar.tif: .*{cause}.*inputs.saar"):
        check_annual_rainfall("saar.tif", mapped_mm, gauged_mm, MAXIMA)
