import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

from made_up_rasters import GRID, IRISH, MODEL, after_parameters, rough_parameters
from raingrid.atlas.catchment_cells import CatchmentCells
from raingrid.atlas.catchments import Catchments
from raingrid.atlas.interpolation import Patches
from raingrid.hydrology.frequency import Frequency
from raingrid.methods.fsu.model import FsuModel
from raingrid.methods.registry import load_model
from raingrid.readers.catchment_polygons import read_catchments
from raingrid.spatial.grid import Grid
from raingrid.stages import catchments as stage
from raingrid.writers.spreadsheet import read_own_csv

FSU = load_model(MODEL)
CELLS = np.reshape([shapely.box(*cell.bounds_m) for cell in GRID.tiles(1)], GRID.shape)
BLOB = shapely.Point(131_300, 229_100).buffer(14_000)
HOLED = BLOB.difference(BLOB.centroid.buffer(6000))
PARTS = shapely.union(BLOB, shapely.box(150_500, 205_200, 158_100, 212_700))


@pytest.fixture(scope="module")
def parameters(tmp_path_factory):
    return rough_parameters(tmp_path_factory.mktemp("parameters"))


@pytest.fixture(scope="module")
def raster(parameters):
    """The 6-hour, 100-year depth."""
    return FSU.depth_mm(parameters.read(GRID, FSU.parameters), 360, 100)


def frame(*shapes):
    return gpd.GeoDataFrame(geometry=list(shapes), crs=IRISH)


def catchments(parameters, polygons, mean="grid_points", **options):
    polygons = polygons if isinstance(polygons, gpd.GeoDataFrame) else frame(*polygons)
    read = read_catchments(polygons, parameters.grid.crs)
    cells = CatchmentCells(parameters, FSU, read.geometry.to_numpy(), mean)
    return Catchments(read["catchment_id"], cells, FSU, **options)


def depths(parameters, polygons, minutes=360, years=100, **options):
    asked = np.ravel(minutes).tolist(), [Frequency.of_return_period(years)]
    return catchments(parameters, polygons, **options).depths(*asked)


def rarity(parameters, polygons, minutes, depth_mm, mean="grid_points", **options):
    return catchments(parameters, polygons, mean, **options).rarity([(minutes, depth_mm)])[0]


@pytest.mark.parametrize("tile_cells", [256, 7])
def test_means_equal_those_worked_out_cell_by_cell(parameters, raster, monkeypatch, tile_cells):
    monkeypatch.setattr("raingrid.atlas.catchment_cells._TILE_CELLS", tile_cells)
    monkeypatch.setattr("raingrid.spatial.zonal._OVERLAPS_AT_ONCE", 20 * tile_cells)
    shapes = [BLOB, HOLED, PARTS]
    by_points = [raster[shape.contains(shapely.centroid(CELLS))].mean() for shape in shapes]
    by_area = [
        np.nansum(raster * shapely.area(shapely.intersection(CELLS, s))) / s.area for s in shapes
    ]
    assert depths(parameters, shapes)["point_mm"].tolist() == pytest.approx(by_points, rel=1e-12)
    weighted = depths(parameters, shapes, mean="area_weighted")
    assert weighted["point_mm"].tolist() == pytest.approx(by_area, rel=1e-7)  # float32 shares
    assert weighted["coverage"].tolist() == [1, 1, 1]
    assert weighted["flags"].tolist() == ["", "", ""]


def test_500_square_km_for_12_hours_is_reduced_by_the_formula(parameters):
    row = depths(parameters, [shapely.box(110_000, 210_000, 135_000, 230_000)], 720).iloc[0]
    assert (row["area_km2"], round(row["arf"], 4)) == (500, 0.8847)
    assert row["areal_mm"] == row["point_mm"] * row["arf"]


def point_mm(parameters, easting, northing):
    patches = Patches.around(parameters, FSU.parameters, *np.broadcast_arrays(easting, northing))
    return patches.value_of(FSU.depth_mm, 360, 100)


@pytest.mark.parametrize("mean", ["grid_points", "area_weighted"])
def test_small_catchments_agree_with_point_either_side_of_a_cells_edge(parameters, mean):
    easting = np.array([103_830, 104_170, 104_600])
    shapes = shapely.buffer(shapely.points(easting, 255_550), [160, 160, 1260])
    found_mm = depths(parameters, shapes, mean=mean)["point_mm"]
    np.testing.assert_allclose(found_mm, point_mm(parameters, easting, 255_550), rtol=1e-9)


def test_the_mean_does_not_jump_as_a_catchment_grows(parameters):
    """Neighbouring cells here differ by up to a factor of two."""
    shapes = shapely.buffer(shapely.Point(131_300, 229_400), np.arange(200, 3200, 20))
    assert np.abs(np.diff(np.log(depths(parameters, shapes)["point_mm"]))).max() < 0.003


def test_a_large_catchment_that_holds_no_centre_is_weighted_by_area(parameters, raster):
    strip = shapely.box(100_000, 255_100, 170_000, 255_900).union(
        shapely.box(100_000, 253_100, 170_000, 253_900)
    )
    assert depths(parameters, [strip])["point_mm"][0] == pytest.approx(raster[2:4, :35].mean())


def test_coastal_catchments_use_the_cells_that_have_data(parameters, raster):
    large = shapely.box(166_000, 250_000, 182_000, 254_000)
    small = shapely.box(169_750, 252_500, 170_750, 253_500)
    table = depths(parameters, [large, small])
    assert table["point_mm"].tolist() == pytest.approx([raster[3:5, 33:35].mean(), raster[3, 34]])
    assert table["coverage"].tolist() == [0.25, 0.25]
    assert set(table["flags"]) == {"partial_coverage"}


def test_areas_are_those_on_the_ground(tmp_path):
    """At 60° north, Mercator's areas are four times too large."""
    grid = Grid("EPSG:3857", 0, 8_430_000, 2000, 30, 40)
    box = shapely.box(10_000, 8_390_000, 30_000, 8_410_000)
    polygons = gpd.GeoDataFrame(geometry=[box], crs=grid.crs)
    row = depths(rough_parameters(tmp_path, grid), polygons).iloc[0]
    true_m2, _ = Geod(ellps="WGS84").geometry_area_perimeter(polygons.to_crs(4326).geometry[0])
    assert row["area_km2"] == pytest.approx(true_m2 / 1e6, rel=1e-4) and row["coverage"] == 1


def test_catchments_with_no_value_do_not_stop_the_others(parameters, caplog):
    table = depths(parameters, [shapely.box(0, 0, 9e3, 9e3), CELLS[3, 35], None, BLOB])
    assert table["flags"].tolist() == ["no_value", "no_value", "no_area", ""]
    assert table["areal_mm"].isna().tolist() == [True, True, True, False]
    assert table["coverage"].tolist() == [0, 0, 0, 1]
    assert "3 of 4 catchments lie on no cell" in caplog.text


@pytest.mark.parametrize("crs", ["EPSG:29902", "EPSG:2157", "EPSG:4326"])
def test_polygons_in_another_crs(parameters, crs):
    moved, same = (depths(parameters, p).iloc[0] for p in (frame(HOLED).to_crs(crs), [HOLED]))
    assert moved["point_mm"] == same["point_mm"]
    assert moved["area_km2"] == pytest.approx(same["area_km2"], rel=1e-5)


def test_a_self_crossing_polygon_counts_both_lobes(parameters):
    corners = [(110e3, 210e3), (131e3, 230e3), (131e3, 210e3), (110e3, 230e3)]
    lobes = [shapely.Polygon([corners[i], corners[3 - i], (120.5e3, 220e3)]) for i in (0, 1)]
    table = depths(parameters, [shapely.Polygon(corners), shapely.MultiPolygon(lobes)])
    assert table["area_km2"].tolist() == [210, 210]
    assert table["point_mm"][0] == table["point_mm"][1]


def test_minutes_over_thousands_of_square_km_have_no_areal_depth(parameters):
    large = frame(shapely.box(100_000, 200_000, 170_000, 260_000))
    row = depths(parameters, large, 5).iloc[0]
    assert row["point_mm"] > 0 and np.isnan(row["areal_mm"])
    assert row["flags"] == "arf_out_of_range"
    assert rarity(parameters, large, 5, 10)["flags"][0] == "arf_out_of_range"


def test_a_measured_factor_is_used_where_known_and_is_inverted(parameters):
    def measured(catchment_id, area_km2, duration_min, return_period):
        return 0.9 * return_period**-0.01 if catchment_id == "1" else np.nan

    table = depths(parameters, [BLOB, BLOB], measured_arf=measured)
    assert table["arf"].tolist() == [0.9 * 100**-0.01, depths(parameters, [BLOB])["arf"][0]]
    back = rarity(parameters, frame(BLOB, BLOB), 360, table["areal_mm"], measured_arf=measured)
    assert back["return_period"].tolist() == pytest.approx([100, 100])
    assert table["flags"].tolist() == back["flags"].tolist() == ["measured_arf", ""]


def test_the_models_flags_reach_the_rows(parameters, monkeypatch):
    wettest = np.nanmax(parameters.read(GRID, ["rmed"])["rmed"])
    monkeypatch.setattr(FsuModel, "place_flags", lambda _, f, d: {"wet": f["rmed"] == wettest})
    table = depths(parameters, [shapely.box(100e3, 200e3, 170e3, 260e3), CELLS[0, 0]], years=500)
    assert table["flags"].tolist() == ["beyond_confidence;wet", "beyond_confidence"]


@settings(max_examples=15)
@given(
    st.lists(st.floats(100, 15_000), min_size=1, max_size=3),
    st.floats(30, 36_000),
    st.floats(1.2, 1000),
    st.sampled_from(["grid_points", "area_weighted"]),
)
def test_rarity_inverts_depth(parameters, radii_m, minutes, years, mean):
    polygons = frame(*shapely.buffer(shapely.Point(165_300, 231_900), radii_m))
    areal_mm = depths(parameters, polygons, minutes, years, mean=mean)["areal_mm"]
    back = rarity(parameters, polygons, minutes, areal_mm, mean)
    np.testing.assert_allclose(back["return_period"], years, rtol=1e-9)


def test_rarity_is_the_same_when_cells_are_too_many_to_keep(parameters, monkeypatch):
    kept = rarity(parameters, frame(BLOB, HOLED, PARTS), 360, [50, 1e6, 1e-6])
    assert kept["flags"].tolist() == [
        "",
        "above_model_range;beyond_confidence",
        "below_model_range",
    ]
    monkeypatch.setattr("raingrid.atlas.catchments._KEPT_BYTES", 0)
    remade = rarity(parameters, frame(BLOB, HOLED, PARTS), 360, [50, 1e6, 1e-6])
    pd.testing.assert_frame_equal(remade, kept)


def test_the_stage_writes_the_table_and_the_polygons(parameters, tmp_path):
    frame(BLOB, PARTS).assign(name=["=SUM(A1)", "007"]).to_file(tmp_path / "in.gpkg")
    inputs = {"catchments": tmp_path / "in.gpkg"}
    stage.run(after_parameters(tmp_path, parameters, inputs=inputs))
    assert "\n=SUM" not in (tmp_path / "catchments.csv").read_text()
    table = read_own_csv(tmp_path / "catchments.csv")
    package = gpd.read_file(tmp_path / "catchments.gpkg", layer="depths")
    assert len(table) == 2 * 23 * 14
    np.testing.assert_array_equal(package["areal_mm"], table["areal_mm"])
    polygons = gpd.read_file(tmp_path / "catchments.gpkg", layer="catchments")
    assert polygons["catchment_id"].tolist() == ["=SUM(A1)", "007"]
    expected = depths(parameters, [BLOB, PARTS])["areal_mm"]
    np.testing.assert_allclose(polygons["areal_mm_6h_100y"], expected, atol=1e-4)


def assert_consistent(table, minutes):
    known = table["areal_mm"].notna().to_numpy()
    areal_mm, minutes = table["areal_mm"].to_numpy()[known], np.array(minutes)[known]
    assert (np.diff(areal_mm) > -1e-9).all() and (np.diff(areal_mm / minutes) < 1e-9).all()


def test_a_longer_storm_over_a_large_catchment_is_never_more_intense(parameters):
    """The formula alone gives 15 minutes less than half of the depth of 30."""
    large, minutes = [shapely.box(100_000, 200_000, 158_000, 258_000)], [15, 20, 30, 60]
    table = depths(parameters, large, minutes)
    assert table["flags"].tolist() == ["arf_adjusted", "arf_adjusted", "", ""]
    assert_consistent(table, minutes)
    assert table["areal_mm"][0] / 15 == pytest.approx(table["areal_mm"][1] / 20)
    assert depths(parameters, large, 15)["areal_mm"][0] == table["areal_mm"][0]
    back = rarity(parameters, large, 15, table["areal_mm"][0]).iloc[0]
    assert (back["return_period"], back["flags"]) == (pytest.approx(100), "arf_adjusted")


@settings(max_examples=15)
@given(
    st.floats(1000, 40_000),
    st.sampled_from(["uk", "us"]),
    st.dictionaries(st.sampled_from([10, 60, 180, 1440, 4320]), st.floats(0.25, 1), max_size=3),
)
def test_depth_rises_and_intensity_falls_with_any_factors(parameters, radius_m, formula, factors):
    def measured(catchment_id, area_km2, duration_min, return_period):
        logs, values = np.log(sorted(factors)), [factors[key] for key in sorted(factors)]
        return np.interp(np.log(duration_min), logs, values, left=np.nan, right=np.nan)

    minutes = [5, 7, 10, 14, 15, 30, 45, 60, 90, 180, 200, 720, 1440, 1500, 2880, 4320, 5000]
    options = {"formula": formula, "measured_arf": measured if factors else None}
    table = depths(parameters, [BLOB.centroid.buffer(radius_m)], minutes, **options)
    assert_consistent(table, minutes)
    assert not (table["arf"] > 1).any()


def test_the_us_curves_are_named_and_flagged_beyond_their_range(parameters):
    """Over 100 square miles, by the coefficients of HEC-HMS."""
    square = [shapely.box(110_000, 210_000, 126_093, 226_093)]
    table = depths(parameters, square, [15, 60, 360, 1440], formula="us")
    assert table["arf"].tolist() == pytest.approx([0.627, 0.728, 0.868, 0.930], abs=5e-4)
    assert table["flags"].tolist() == ["arf_extrapolated", "", "", ""]
    assert set(table["arf_formula"]) == {"us"}
