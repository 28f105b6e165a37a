import json

import numpy as np
import pystac
import pytest
import rasterio
import rioxarray  # noqa: F401 (it adds .rio to arrays)
import xarray as xr
from pyproj import CRS, Proj

from made_up_rasters import GRID, MODEL, after_parameters, contents, rough_parameters
from raingrid.engine.workers import use_scheduler
from raingrid.errors import InputError
from raingrid.hydrology.frequency import Frequency
from raingrid.methods.fsu.model import FsuModel
from raingrid.methods.registry import load_model
from raingrid.spatial.crs import LONLAT, parse_crs, transform
from raingrid.spatial.grid import Grid
from raingrid.stages import depths
from raingrid.storage.rasters import read_window

TABLE = {"durations": ["1h", "2d"], "return_periods": [100], "recurrence_intervals": [0.5]}
LAYERS = {
    f"{label}_{frequency.label}.tif": (minutes, frequency.return_period)
    for label, minutes in {"1h": 60, "2d": 2880}.items()
    for frequency in (Frequency.of_interval(0.5), Frequency.of_return_period(100))
}


@pytest.fixture(scope="module")
def parameters(tmp_path_factory):
    return rough_parameters(tmp_path_factory.mktemp("parameters"))


def run(folder, parameters, chunk_cells=512, **outputs):
    compute = {"chunk_cells": chunk_cells}
    depths.run(after_parameters(folder, parameters, outputs=TABLE | outputs, compute=compute))
    return folder


def test_smoothing_crosses_chunk_edges(tmp_path, parameters):
    run(tmp_path, parameters, chunk_cells=8)
    fields = parameters.read(GRID, parameters.files)
    assert len(contents(tmp_path)) == len(LAYERS)
    for name, layer in LAYERS.items():
        whole = load_model(MODEL).depth_mm(fields, *layer).astype(np.float32)
        np.testing.assert_array_equal(read_window(tmp_path / f"depths/depth_{name}", GRID), whole)


def test_no_byte_depends_on_chunks_threads_or_batches(tmp_path, parameters, monkeypatch):
    with use_scheduler(None, 1):
        one = contents(run(tmp_path / "one", parameters))
    monkeypatch.setattr(depths, "_CHUNK_VALUES", 3 * GRID.rows * GRID.columns)
    with use_scheduler(None, 3):
        assert contents(run(tmp_path / "many", parameters, chunk_cells=13)) == one


def test_flags_that_hold_in_every_cell_are_in_the_tags(tmp_path, parameters, monkeypatch):
    def place_flags(self, fields, duration_min):
        above = {
            "short": -np.inf if duration_min == 60 else np.inf,
            "some": np.nanmean(fields["a"]),
        }
        return {flag: fields["a"] > least for flag, least in above.items()}

    monkeypatch.setattr(FsuModel, "place_flags", place_flags)
    monkeypatch.setattr(FsuModel, "flags", lambda _, __, years: ["all", *["rare"] * (years > 50)])
    run(tmp_path, parameters, cube=True)
    assets = json.loads((tmp_path / "stac/depths.json").read_text("utf-8"))["assets"]
    expected = {"1h_100y": "all;rare;short", "1h_ari0.5y": "all;short", "2d_ari0.5y": "all"}
    for name, flags in expected.items():
        with rasterio.open(tmp_path / f"depths/depth_{name}.tif") as raster:
            assert raster.tags()["flags"] == assets[f"depth_{name}"]["raingrid:flags"] == flags
    with xr.open_dataset(tmp_path / "depths.nc") as cube:
        assert cube.attrs["flags"] == cube["depth_mm"].attrs["flags"] == "all"
        assert "1h 100y: all;rare;short" in cube["depth_mm"].attrs["layer_flags"].splitlines()
    assert "flagged all" in (tmp_path / "stac/catalog.json").read_text("utf-8")


def test_limits_divide_and_multiply_the_depth(tmp_path, parameters, monkeypatch):
    monkeypatch.setattr(FsuModel, "limit_factor", lambda self, fields, *layer: 1 + fields["a"])
    run(tmp_path, parameters, limits=True)
    factor = 1 + read_window(parameters.files["a"], GRID)
    for name in LAYERS:
        lower, depth, upper = (
            read_window(tmp_path / f"{kind}_{name}", GRID)
            for kind in ("limits/lower", "depths/depth", "limits/upper")
        )
        np.testing.assert_allclose([lower * factor, upper / factor], [depth, depth], rtol=1e-6)


def test_limits_are_refused_where_the_model_has_none(tmp_path, parameters, monkeypatch):
    monkeypatch.setattr(FsuModel, "limit_factor", lambda *arguments: None)
    with pytest.raises(InputError, match="has no confidence intervals"):
        run(tmp_path, parameters, limits=True)


def test_the_cube_holds_the_rasters(tmp_path, parameters, monkeypatch):
    monkeypatch.setattr("raingrid.writers.cube._CHUNK_CELLS", 16)
    run(tmp_path, parameters, cube=True, attribution=["Made up"])
    with xr.open_dataset(tmp_path / "depths.nc", decode_coords="all") as cube:
        assert cube["depth_mm"].dims == ("duration", "return_period", "northing", "easting")
        assert (cube.attribution, cube["depth_mm"].units) == ("Made up", "mm")
        assert cube.rio.crs.to_epsg() == 29903
        assert cube.rio.bounds() == GRID.bounds_m
        for name, (minutes, years) in LAYERS.items():
            layer = cube["depth_mm"].sel(duration=minutes, return_period=years)
            raster = read_window(tmp_path / f"depths/depth_{name}", GRID)
            np.testing.assert_array_equal(layer, raster)


def tags_of(path):
    with rasterio.open(path) as raster:
        return raster.tags()


def test_a_raster_says_what_it_is_for(tmp_path, parameters):
    context = after_parameters(tmp_path, parameters, "May to October", outputs=TABLE)
    depths.run(context)
    tags = tags_of(tmp_path / "depths/depth_1h_100y.tif")
    assert tags.pop("climate").startswith("records of 1961-2000")
    assert float(tags.pop("recurrence_interval")) == pytest.approx(-1 / np.log(0.99), abs=1e-4)
    assert tags == {
        "AREA_OR_POINT": "Area",
        "method": "fsu",
        "period": "1961-2000",
        "season": "May to October",
        "duration": "1h",
        "return_period": "100",
        "build_id": context.facts["build_id"],
    }


def test_the_build_id_follows_the_values_and_not_the_folder(tmp_path, parameters):
    def build_id(name, parameters):
        return tags_of(run(tmp_path / name, parameters) / "depths/depth_1h_100y.tif")["build_id"]

    copy = rough_parameters(tmp_path)
    assert build_id("one", parameters) == build_id("same", copy)
    copy.files["s"] = copy.files["e"]
    assert build_id("one", parameters) != build_id("other", copy)


def test_warmed_rasters_rise_at_the_published_rate(tmp_path, parameters):
    run(tmp_path, parameters, warming_c=[3, 2, 2.0])
    assert len(contents(tmp_path)) == 3 * len(LAYERS)
    own, two, three = (
        tmp_path / "depths" / folder / "depth_1h_100y.tif"
        for folder in ("", "warming_2c", "warming_3c")
    )
    own_mm, two_mm, three_mm = (read_window(path, GRID)[:, :-5] for path in (own, two, three))
    np.testing.assert_allclose(three_mm / two_mm, 1.15, rtol=1e-6)
    assert (two_mm > 1.15 * own_mm).all()
    assert tags_of(two)["climate"].startswith("2 °C above 1850-1900")


def grid_at(crs, lon, lat):
    easting, northing = transform(lon, lat, LONLAT, parse_crs(crs))
    return Grid(parse_crs(crs), float(easting) - 20_000, float(northing), 5000, 4, 8)


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [("EPSG:29903", -8, 53), ("+proj=laea +lat_0=-15 +lon_0=180 +datum=WGS84", 180, -17)],
)
def test_the_catalogue_is_valid_and_lists_every_raster(tmp_path, monkeypatch, crs, lon, lat):
    monkeypatch.setattr("socket.socket.connect", lambda *_: pytest.fail("a schema is not bundled"))
    monkeypatch.setattr(
        "socket.getaddrinfo", lambda *_, **__: pytest.fail("a schema is not bundled")
    )
    folder = run(tmp_path / "out", rough_parameters(tmp_path, grid_at(crs, lon, lat)), warming_c=2)
    catalogue = pystac.Catalog.from_file(folder / "stac/catalog.json")
    assert catalogue.validate_all() == 2
    items = list(catalogue.get_items())
    listed = {asset.get_absolute_href() for item in items for asset in item.assets.values()}
    assert listed == {str(folder / name) for name in contents(folder)}
    west, south, east, north = json.loads((folder / "stac/depths.json").read_bytes())["bbox"]
    assert (lon - west) % 360 < (east - west) % 360 < 1
    assert -180 < east < 180
    assert south < lat - 0.1 < north


@pytest.mark.parametrize(
    ("code", "lon", "lat", "cf_has_it"),
    [
        (29903, -8, 53, True),
        (3035, 10, 50, True),
        (28992, 5, 52, False),
        (5514, 15, 50, False),
        (8857, 20, 0, False),
        (27572, 2, 47, False),  # CF has the projection, but not its scale factor
    ],
)
def test_the_cube_opens_lazily_and_is_placed_in_any_crs(tmp_path, code, lon, lat, cf_has_it):
    grid = grid_at(code, lon, lat)
    run(tmp_path, rough_parameters(tmp_path, grid), cube=True)
    with xr.open_dataset(tmp_path / "depths.nc", decode_coords="all", chunks={}) as cube:
        assert cube["depth_mm"].data.chunksize == (1, 1, 4, 8)
        assert cube.climate.startswith("records of 1961-2000")
        mapping = dict(cube["crs"].attrs)
        assert CRS(mapping.pop("crs_wkt")) == CRS(code)
        assert cube.rio.bounds() == pytest.approx(grid.bounds_m)
        # A program that knows only CF must find the cells too.
        corner = grid.eastings[0], grid.northings[0]
        if cf_has_it:
            found = Proj(CRS.from_cf(mapping))(*corner, inverse=True)
            assert found == pytest.approx(Proj(code)(*corner, inverse=True))
        else:
            assert list(mapping) == ["grid_mapping_name"]
            found = cube["longitude"].values[0, 0], cube["latitude"].values[0, 0]
            assert found == pytest.approx(transform(*corner, grid.crs, LONLAT))
