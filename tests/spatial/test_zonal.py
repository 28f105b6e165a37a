import numpy as np
import pytest
import shapely
from hypothesis import example, given
from hypothesis import strategies as st

from raingrid.spatial.grid import Grid
from raingrid.spatial.zonal import overlaps

WINDOW = Grid("EPSG:29903", 100_000, 260_000, 1000, 7, 7)
CELLS = [shapely.box(*cell.bounds_m) for cell in WINDOW.tiles(1)]
# In half cells from the window's corner, so that many vertices fall on edges, or outside.
HALF_CELLS = st.integers(-8, 22)


@given(st.lists(st.tuples(HALF_CELLS, HALF_CELLS), min_size=3, max_size=8))
@example([(14, 21), (-7, 7), (21, 7), (21, -7), (14, -7)])  # one lobe only touches the edge
def test_shares_equal_those_of_a_polygon_overlay(vertices):
    ring = shapely.Polygon(np.multiply(vertices, 500) + np.array([100_000, 253_000]))
    polygon = shapely.make_valid(ring, method="structure", keep_collapsed=False)
    shares = np.zeros(WINDOW.shape)
    for met in overlaps(np.array([polygon]), np.flatnonzero([polygon.area]), WINDOW):
        shares[met.row, met.column] = met.share
    expected = shapely.area(shapely.intersection(CELLS, polygon)) / 1e6
    np.testing.assert_allclose(shares.ravel(), expected, atol=1e-6)  # float32 shares


def test_shares_of_many_polygons_with_holes_equal_exactextracts():
    exactextract = pytest.importorskip("exactextract", reason="it has no wheel for this machine")
    import geopandas as gpd

    window, random = Grid("EPSG:29903", 0, 60_000, 1000, 60, 60), np.random.default_rng(0)
    centres = shapely.points(random.uniform(12_000, 48_000, (2, 40, 2)))
    discs = shapely.buffer(centres, random.uniform(200, 9000, (2, 40)))
    polygons = shapely.difference(shapely.union(*discs), shapely.buffer(centres[0], 1500))
    shares = np.zeros((40, 60 * 60))
    for met in overlaps(polygons, np.arange(40), window):
        shares[met.polygon, 60 * met.row + met.column] = met.share
    raster = exactextract.raster.NumPyRasterSource(np.zeros(window.shape), *window.bounds_m)
    features = gpd.GeoDataFrame(geometry=polygons, crs=window.crs)
    expected = np.zeros_like(shares)
    for row, found in enumerate(
        exactextract.exact_extract(raster, features, ["cell_id", "coverage"])
    ):
        expected[row, found["properties"]["cell_id"]] = found["properties"]["coverage"]
    np.testing.assert_allclose(shares, expected, atol=2e-7)
