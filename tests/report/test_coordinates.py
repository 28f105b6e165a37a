"""The page's reading and conversion of typed coordinates."""

from importlib import resources

import numpy as np
import pytest

from raingrid.report.projection import projection_data
from raingrid.spatial.crs import transform
from raingrid.spatial.grid import Grid
from raingrid.storage.json_files import plain


@pytest.fixture(scope="module")
def scripts(browser):
    """Runs an expression beside the page's scripts for coordinates."""
    page, assets = browser.new_context(offline=True).new_page(), resources.files("raingrid.report")
    for name in ("coordinates", "grid"):
        page.add_script_tag(content=(assets / "assets" / f"{name}.js").read_text("utf-8"))
    return page.evaluate


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("53.5N 6.25W", [(-6.25, 53.5)]),
        ("W6.25, N53.5", [(-6.25, 53.5)]),
        ("53°30′00″N, 6°15′00″W", [(-6.25, 53.5)]),  # noqa: RUF001
        ("53°30'N6°15'W", [(-6.25, 53.5)]),
        ("33 52 30 s 151 15 0 e", [(151.25, -33.875)]),
        ("0:30:00 S, 100:15:00 E", [(100.25, -0.5)]),
        ("-0 30 0, 100 15 0", [(100.25, -0.5)]),
        ("(−122,5; 47,25)", [(-122.5, 47.25)]),
        ("8.5, 9.25", [(8.5, 9.25), (9.25, 8.5)]),
        ("Lat: 53.36, Long: -6.35", [(-6.35, 53.36)]),
        ("longitude=8.5 latitude=9.25", [(8.5, 9.25)]),
        ("53°30'N lat, 6°15'W lon", [(-6.25, 53.5)]),
        ("Lat. 53,5; Lng. -6,25", [(-6.25, 53.5)]),
        ("x: 8.5, y: 9.25", [(8.5, 9.25)]),
        ("lat 6°W, lon 53°N", []),
        ("lat 53, lat 54", []),
        ("53°61'N 6°W", []),
        ("53.5N 6.25N", []),
        ("53.5N -6.25W", []),
        ("53.5", []),
    ],
)
def test_degrees_are_read_in_every_way_that_they_could_be_meant(scripts, text, expected):
    readings = scripts("(text) => readingsOf(text)", text)
    assert [tuple(each["degrees"]) for each in readings if "degrees" in each] == expected


@pytest.mark.parametrize(
    "text",
    [
        *("310000,234000", "310,000 234,000", "E 310000 N 234000", "234000 mN, 310000 mE"),
        *("Easting 310000, northing 234000", "Northing: 234,000 m; Easting: 310,000 m"),
        *("X=310000 Y=234000", "Easting 310000, northing 234000 (EPSG:29903)", "O 100 340"),
    ],
)
def test_metres_are_read_with_the_easting_first_unless_lettered(scripts, text):
    readings = scripts("(text) => readingsOf(text, 'EPSG:29903')", text)
    assert [each["metres"] for each in readings if "metres" in each] == [[310_000, 234_000]]


@pytest.mark.parametrize(
    ("text", "crs", "expected"),
    [
        ("V 803 844", "EPSG:29903", [[80_300, 84_400]]),  # Carrauntoohil
        ("NN166712", "EPSG:27700", [[216_600, 771_200]]),  # Ben Nevis
        ("TQ 30 80", "EPSG:27700", [[530_000, 180_000]]),
        ("O 15 34", "EPSG:2157", []),
        ("O 15 345", "EPSG:29903", []),
        ("Easting 310000, northing 234000 (EPSG:29903)", "EPSG:2157", []),
    ],
)
def test_a_grid_reference_is_read_only_on_its_own_grid(scripts, text, crs, expected):
    readings = scripts("([text, crs]) => readingsOf(text, crs)", [text, crs])
    assert [each["metres"] for each in readings if "metres" in each] == expected


@pytest.mark.parametrize(
    ("crs", "bounds_m"),
    [
        ("EPSG:5070", (-2.4e6, 2e5, 2.3e6, 3.2e6)),  # the United States
        ("EPSG:3979", (-2.4e6, -9e5, 3.1e6, 3.3e6)),  # Canada, on a cone
        ("EPSG:3460", (1.8e6, 3.8e6, 2.3e6, 4.1e6)),  # Fiji, across the antimeridian
        ("EPSG:3031", (-1e6, -1e6, 1e6, 1e6)),  # round the South Pole
    ],
)
def test_the_page_converts_degrees_as_proj_does(scripts, crs, bounds_m):
    projection = plain(projection_data(Grid.covering(crs, bounds_m, 20_000)))
    places_m = np.random.default_rng(0).uniform(bounds_m[:2], bounds_m[2:], (50, 2))
    degrees = np.transpose(transform(*places_m.T, crs, "EPSG:4326"))
    script = "([data, way, pairs]) => pairs.map((pair) => new Projection(data)[way](pair))"
    found_m = scripts(script, [projection, "toGrid", degrees.tolist()])
    found_degrees = np.array(scripts(script, [projection, "toDegrees", places_m.tolist()]))
    back_m = np.transpose(transform(*found_degrees.T, "EPSG:4326", crs))
    np.testing.assert_allclose([found_m, back_m], [places_m, places_m], rtol=0, atol=200)


def test_degrees_are_not_offered_where_no_polynomial_is_true():
    assert projection_data(Grid.covering("EPSG:3857", (-1.9e7, -9e6, 1.9e7, 9e6), 1e5)) is None
