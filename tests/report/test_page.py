"""The page and its sheet give the commands' results, for every method and kind of build."""

import io
import json
import re
import shlex
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread
from typing import get_args
from urllib.parse import urlsplit

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread, imsave
from playwright.sync_api import expect
from scipy.ndimage import binary_erosion

import raingrid
from browsing import (
    MARKUP,
    SITE,
    assert_same,
    downloaded,
    find,
    printed_pages,
    switch,
)
from raingrid.atlas.flags import MEANINGS
from raingrid.config.outputs import StormProfileName
from raingrid.demo.files import write_demo
from raingrid.report import page_data
from raingrid.spatial.crs import transform
from raingrid.storage.rasters import read_band

TWO_PERIODS = {"outputs.return_periods": [2, 100]}
FEW = {"outputs.durations": ["1h", "1d"], **TWO_PERIODS}
STORED = Path(__file__).parents[1] / "stored" / "format-1" / "build"


@pytest.fixture(scope="module")
def island(tmp_path_factory):
    """Builds of a small made-up network go to one folder, so only the first reads the records."""
    config = write_demo(tmp_path_factory.mktemp("island"), gauges=14)
    stations = pd.read_csv(config.with_name("stations.csv"))
    stations.assign(name=MARKUP).to_csv(config.with_name("stations.csv"), index=False)
    return lambda overrides: raingrid.build(config, overrides)


@pytest.fixture(scope="module")
def recorders(tmp_path_factory, demo_config, demo_build):
    """Builds from made-up annual maxima of the given durations alone."""
    daily = pd.read_csv(demo_build / "maxima.csv").query("duration_min == 1440 and depth_mm > 0")
    daily = daily[daily["station_id"] <= "G020"][["station_id", "year", "depth_mm"]]

    def build(durations_min, overrides, first_year=None):
        folder = tmp_path_factory.mktemp("recorders")
        maxima = pd.concat(
            daily.assign(duration_min=each, depth_mm=daily["depth_mm"] * (each / 1440) ** 0.35)
            for each in durations_min
        )
        is_early = maxima["year"] < maxima["duration_min"].map(first_year or {})
        maxima[~is_early].to_csv(folder / "maxima.csv", index=False)
        files = {
            "inputs.daily": None,
            "inputs.maxima": str(folder / "maxima.csv"),
            "outputs.directory": str(folder / "build"),
        }
        return raingrid.build(demo_config, {**files, "method": "gev", **TWO_PERIODS, **overrides})

    return build


def places_to_try(atlas):
    """A cell centre, a place between two, one between four, and one beside the sea."""
    has_value = np.isfinite(atlas.parameters.read(atlas.grid, ["gauge_distance"])["gauge_distance"])
    coast = atlas.grid.centres_m(has_value)[0] + (-700, 600)
    return [(501_000, 5_001_000), (501_000, 5_001_500), SITE, tuple(coast)]


def map_pixels(page):
    """The map as an array of colours, without the buttons that lie over it."""
    style = "#frame > :not(#map) { display: none } #map { border-radius: 0 !important }"
    return (255 * imread(io.BytesIO(page.locator("#map").screenshot(style=style)))).round()


def pixels_of(places_m, grid, height, width):
    """Rows and columns on a map that shows the whole grid."""
    west, south, east, north = grid.bounds_m
    pixel_m = max((east - west) / width, (north - south) / height)
    across, up = ((places_m - np.array([west + east, south + north]) / 2) / pixel_m).T
    return (height / 2 - up).astype(int), (width / 2 + across).astype(int)


def limit_text(depth_mm):
    return f"{depth_mm:.1f}" if depth_mm < 100 else f"{depth_mm:.0f}"


def test_typed_places_equal_point(visit, demo_build):
    page, atlas = visit(demo_build), raingrid.open(demo_build)
    for place in places_to_try(atlas):
        find(page, place)
        assert_same(downloaded(page), atlas.point(place))
    expected = atlas.point(place)
    shown = page.locator("#depths .value").all_inner_texts()
    assert shown == [f"{depth_mm:.1f}" for depth_mm in expected["depth_mm"]]
    chosen = expected.query("duration == '1d' and return_period == 100").iloc[0]
    expect(page.locator("#figure")).to_have_text(
        f"1 day, 100 yr {chosen.depth_mm:.1f} mm "
        f"90% confidence interval {limit_text(chosen.lower_mm)} to {limit_text(chosen.upper_mm)}"
    )
    expect(page.locator("#headline-cautions")).to_be_hidden()
    page.locator("#depths tbody tr").first.locator("td").last.click()
    expect(page.locator("#figure")).to_contain_text("5 min, 500 yr")
    expect(page.locator("#headline-cautions")).to_contain_text(MEANINGS["beyond_confidence"][1:])


def test_other_climates_and_units_equal_point_and_a_link_reopens_them(visit, demo_build):
    page, atlas = visit(demo_build, "at={},{}".format(*SITE)), raingrid.open(demo_build)
    climates = {
        "20%": {"climate": "20%"},
        "ssp585-2100": {"scenario": "ssp585", "year": 2100},
        "2.5": {"warming": 2.5},
    }
    for key, options in climates.items():
        page.select_option("#climate", key)
        assert_same(downloaded(page), atlas.point(SITE, **options))
    for text in ("Intensity", "in", "AEP"):
        switch(page, text)
    page.check("#limits")
    page.select_option("#duration", "1h")
    before = page.inner_text("#results")
    page = visit(demo_build, page.url.partition("#")[2])
    assert page.inner_text("#results") == before
    expected = atlas.point(SITE, warming=2.5, units="in")
    found = downloaded(page)
    assert_same(found.drop(columns="aep"), expected)
    assert list(found) == list(atlas.point(SITE, aeps="1%", units="in"))
    np.testing.assert_allclose(found["aep"], 1 / expected["return_period"], atol=1e-9)
    shown = np.array(page.locator("#depths .value").all_inner_texts(), dtype=float)
    np.testing.assert_allclose(shown, expected["intensity_in_h"], rtol=0.005, atol=0.0005)
    expect(page.locator("#legend-title")).to_have_text("Intensity (in/h), 1 h, 1% AEP")
    for note in ("#climate-note", "#legend-note"):
        expect(page.locator(note)).to_contain_text(expected["climate"][0])


def assert_equals_point_and_draws(page, atlas):
    """Depths, limits and flags, as built and with warming; then each view, and the sheet."""
    for place, warming in zip(places_to_try(atlas)[2:], (None, 4), strict=True):
        link = "#at={},{}".format(*place) + (f"&climate={warming}" if warming else "")
        page.goto(page.url.partition("#")[0] + link)
        expected = atlas.point(place, warming=warming)
        expect(page.locator("#climate-note")).to_contain_text(expected["climate"][0])
        expect(page.locator("#position")).to_contain_text(f"{place[0]:.0f}")
        assert_same(downloaded(page), expected)
    cautions = page.text_content("#cautions")
    for view, marks in {
        "Curves": "#curves path[stroke-width]",
        "Design storm": "#storm title",
    }.items():
        switch(page, view)
        assert page.locator(marks).count() >= 1
    page.dispatch_event("#open-sheet", "click")
    sheet = page.inner_text("#sheet")
    assert not re.search("NaN|undefined|null", page.inner_html("#sheet"))
    assert expected["climate"][0][1:] in sheet
    flags = set(";".join(expected["flags"]).split(";")) - {""}
    for flag in flags:
        assert MEANINGS[flag][1:] in cautions
        assert MEANINGS[flag][1:] in sheet
        assert flag not in sheet
    expect(page.locator("#gauge-chart .key")).to_contain_text("own fit")
    return flags


SOME = {"outputs.durations": ["5min", "10min", "1h", "3h", "1d", "4d", "25d"], **TWO_PERIODS}
METHODS = {
    "fsu by the table": {"subdaily.source": "table", **SOME},
    "fsu with its own 5 minutes": {
        "subdaily.source": "climate",
        "subdaily.ratio_5min": 0.5,
        **SOME,
    },
    "pooled": {"method": "pooled", **SOME},
    "gev": {"method": "gev", **SOME},
    "gev with a trend": {"method": "gev", "climate.trend": True, **SOME},
    "gumbel": {"method": "gumbel"},
    "tn40": {"method": "tn40", "outputs.return_periods": [2, 10, 50]},
    # So many thunder days put the hour outside Table II.
    "packman": {
        "method": "tn40",
        "tn40.duration_model": "packman",
        "tn40.thunder_days": 15,
        "outputs.return_periods": [5],
    },
}


@pytest.mark.parametrize("name", METHODS)
def test_every_method_equals_point(visit, island, name):
    atlas = island(METHODS[name])
    flags = assert_equals_point_and_draws(visit(atlas.directory), atlas)
    assert ("subdaily_estimated" in flags) == name.startswith(("gev", "pooled", "fsu with"))


@pytest.mark.parametrize(
    ("durations_min", "overrides", "flags"),
    [
        ([60], {}, set()),
        ([15, 60, 360, 1440], {"outputs.durations": ["15min", "2h", "1d"]}, set()),
        (
            [1440],
            {"outputs.durations": ["5min", "2h", "1d"]},
            {"subdaily_estimated"},
        ),
        ([60, 360, 1440], {"outputs.durations": ["5min", "2h", "1d"]}, {"subdaily_estimated"}),
    ],
    ids=["one duration", "up to a day", "a day alone", "hourly gauges"],
)
def test_an_atlas_of_few_durations_equals_point(visit, recorders, durations_min, overrides, flags):
    atlas = recorders(durations_min, overrides)
    page = visit(atlas.directory)
    assert assert_equals_point_and_draws(page, atlas) == flags
    if len(page.locator("#duration option").all()) == 1:
        assert printed_pages(page) == [1, 1]


def test_warming_starts_from_the_years_of_each_durations_records(visit, recorders):
    atlas = recorders([60, 1440], {"outputs.durations": ["1h", "6h", "1d"]}, first_year={60: 1995})
    expected = atlas.point(SITE, warming=2)
    assert_same(downloaded(visit(atlas.directory, "at={},{}&climate=2".format(*SITE))), expected)


def test_every_parameter_can_be_mapped(visit, demo_build):
    page, files = visit(demo_build), raingrid.open(demo_build).parameters.files
    offered = page.locator("#layer optgroup option").all_text_contents()
    assert sorted(offered) == sorted(read_band(path).description for path in files.values())
    for name in ("rmed", "gauge_distance"):
        page.select_option("#layer", name)
        expect(page.locator("#legend-title")).to_contain_text(read_band(files[name]).description)


def test_ireland_is_small_and_equals_point_by_degrees(visit, ireland_2007):
    assert (ireland_2007 / "report.html").stat().st_size < 15e6
    page, atlas = visit(ireland_2007), raingrid.open(ireland_2007)
    typed = {
        "53.36, -6.35": (-6.35, 53.36),
        "-10.24 51.94": (-10.24, 51.94),
        "55°22'12\"N 7°20'24\"W": (-7.34, 55.37),
    }
    for text, lonlat in typed.items():
        find(page, text)
        assert_same(downloaded(page), atlas.point(lonlat=lonlat), tolerance=1e-6)
    expect(page.locator("#subject")).to_have_text("55.3700° N, 7.3400° W")
    expect(page.locator("#attribution")).to_contain_text("Copyright Met Éireann")
    assert printed_pages(page) == [2, 2]


def test_a_catchment_equals_the_command_and_has_a_link(visit, demo_build):
    atlas = raingrid.open(demo_build)
    polygon = gpd.read_file(demo_build / "catchments.gpkg", layer=0)[-1:]
    chosen = polygon["catchment_id"].item()
    page = visit(demo_build)
    find(page, f"catchment {chosen}")
    # catchments.csv, which the page holds, has four decimals.
    assert_same(downloaded(page), atlas.catchments(polygon), tolerance=1e-4)
    page.select_option("#climate", "2")
    page = visit(demo_build, page.url.partition("#")[2])
    expect(page.locator("#subject")).to_have_text(f"Catchment {chosen}")
    found, expected = downloaded(page), atlas.catchments(polygon, warming=2)
    limits = ["lower_mm", "upper_mm"]
    assert_same(found.drop(columns=limits), expected.drop(columns=limits), tolerance=1e-4)
    # The page widens the catchment's limits for the rate's error, and the command each cell's.
    assert_same(found[limits], expected[limits], tolerance=1e-3)


@pytest.mark.parametrize("profile", get_args(StormProfileName))
def test_design_storms_equal_the_command(visit, demo_build, profile):
    link = "at={},{}&view=storm&climate=3&frequency=500y&profile={}".format(*SITE, profile)
    page, atlas = visit(demo_build, link), raingrid.open(demo_build)
    for duration, step in [("1d", None), ("1h", "2")]:
        page.select_option("#duration", duration)
        if step:
            page.select_option("#step", step)
        found = downloaded(page, "#download-storm")
        asked = {"durations": [duration], "step": step and f"{step}min", "profile": profile}
        expected = atlas.storm(SITE, return_periods=500, warming=3, **asked)
        assert_same(found, expected)
        is_unlike = "peak_unlike_atlas" in expected["flags"][0]
        assert ("wettest" in page.inner_text("#storm-peak")) == is_unlike


def test_a_catchments_storm_is_that_of_the_command_beneath_it(visit, demo_build, run):
    chosen = pd.read_csv(demo_build / "catchments.csv", dtype=str)["catchment_id"][0]
    page = visit(demo_build, f"catchment={chosen}&view=storm&profile=nrcs-ii&step=30&units=in")
    found = downloaded(page, "#download-storm")
    words = shlex.split(page.inner_text("#storm-command"))[1:]
    printed = run(*[word.replace("BUILD", str(demo_build)) for word in words], "--format", "csv")
    assert len(found) == 48
    expected = pd.read_csv(io.StringIO(printed))
    np.testing.assert_allclose(found["depth_in"], expected["depth_in"], atol=1e-4)
    assert list(found) == list(expected)
    assert found["flags"][0] == expected["flags"][0]
    page.select_option("#duration", "2d")
    expect(page.locator("#storm")).to_contain_text("at most 1 day")
    page.select_option("#profile", "chicago")
    expect(page.locator("#storm")).to_contain_text("The command below gives it")
    expect(page.locator("#download-storm")).to_be_disabled()


def test_a_click_lands_on_the_place_under_it_also_when_zoomed(visit, demo_build):
    page, atlas = visit(demo_build), raingrid.open(demo_build)
    west, south, east, north = atlas.grid.bounds_m
    box = page.locator("#map").bounding_box()
    pixel_m = max((east - west) / box["width"], (north - south) / box["height"])
    middle = np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])
    centre_m = np.array([west + east, south + north]) / 2
    for zoom in (1, 2):
        page.mouse.click(middle[0] + 40, middle[1] - 30)
        found = downloaded(page)
        place = found.loc[0, ["easting", "northing"]].to_numpy(float)
        expected_m = centre_m + np.array([40, 30]) * pixel_m / zoom
        np.testing.assert_allclose(place, expected_m, rtol=0, atol=1.5 * pixel_m / zoom)
        assert_same(found, atlas.point(tuple(place)))
        bar = page.locator("#scale")
        length_m = 1000 * float(bar.inner_text().removesuffix(" km"))
        assert bar.bounding_box()["width"] == pytest.approx(length_m * zoom / pixel_m, abs=1)
        page.click("#zoom-in")
        centre_m = place


def test_the_map_colours_each_cell_by_its_raster_value(visit, demo_build):
    page, atlas = visit(demo_build, "at=x&duration=1h&frequency=10y"), raingrid.open(demo_build)
    page.uncheck("#show-towns")
    page.uncheck("#show-gauges")
    page.uncheck("#show-catchments")
    expect(page.locator("#legend-title")).to_have_text("Depth (mm), 1 h, 10 yr")
    pixels, depths_mm = map_pixels(page), atlas.depths("1h", 10).to_numpy()
    classes = page.locator("#legend div").all()
    colours = [list(map(int, re.findall(r"\d+", each.get_attribute("style")))) for each in classes]
    edges = [float(each.text_content()) for each in classes[:-1]]
    inland = binary_erosion(np.isfinite(depths_mm), np.ones((3, 3)))  # clear of the coast's line
    found = pixels[pixels_of(atlas.grid.centres_m(inland), atlas.grid, *pixels.shape[:2])]
    expected = np.array(colours)[np.digitize(depths_mm[inland], edges)]
    np.testing.assert_array_equal(found[:, :3], expected)


class Chessboard(BaseHTTPRequestHandler):
    """A tile server whose tiles are red and blue in turn."""

    def do_GET(self):
        _, x, y = map(int, re.findall(r"\d+", self.path))
        self.send_response(200)
        self.send_header("Content-Type", "image/png")
        self.end_headers()
        imsave(self.wfile, np.full((256, 256, 3), [(1.0, 0, 0), (0, 0, 1.0)][(x + y) % 2]))


@pytest.fixture
def local_tiles(tab):
    """Sends the tab's requests for tiles to a server on this machine."""

    def forward(route):
        local = HTTPConnection(*server.server_address)
        local.request("GET", urlsplit(route.request.url).path)
        route.fulfill(body=local.getresponse().read(), content_type="image/png")

    with HTTPServer(("127.0.0.1", 0), Chessboard) as server:
        Thread(target=server.serve_forever, args=[0.05]).start()
        tab.route(re.compile("^http"), forward)
        yield
        tab.unroute_all()
        server.shutdown()


@pytest.mark.usefixtures("local_tiles")
def test_the_base_map_is_requested_only_when_switched_on_and_lies_true(visit, demo_build):
    page, atlas = visit(demo_build), raingrid.open(demo_build)
    expect(page.locator("#base-map-credit")).to_be_hidden()
    assert page.requests == []
    page.check("#show-base-map")
    expect(page.locator("#base-map-credit")).to_contain_text("OpenStreetMap contributors")
    expect(page.locator("#map")).to_have_attribute("aria-busy", "false")
    (zoom,) = {int(address.split("/")[3]) for address in page.requests}
    pixels, sea = map_pixels(page), np.isnan(atlas.depths("1d", 2).to_numpy())
    places_m = atlas.grid.centres_m(binary_erosion(sea, np.ones((3, 3)), border_value=1))
    x_m, y_m = transform(*places_m.T, atlas.grid.crs, "EPSG:3857")
    tiles = 2**zoom * (0.5 + np.array([x_m, -y_m]) / 40_075_016.686)
    clear = (np.abs(tiles % 1 - 0.5) < 0.48).all(axis=0)
    found = pixels[pixels_of(places_m[clear], atlas.grid, *pixels.shape[:2])]
    is_blue = tiles[:, clear].astype(int).sum(axis=0) % 2 == 1
    assert 0.2 < is_blue.mean() < 0.8
    np.testing.assert_array_equal(found[:, 2] > found[:, 0], is_blue)
    page.requests.clear()
    expect(
        visit(demo_build, page.url.partition("#")[2]).locator("#show-base-map")
    ).not_to_be_checked()


def test_a_base_map_that_does_not_load_says_so(visit, demo_build):
    page = visit(demo_build)
    page.route(re.compile("^http"), lambda route: route.fulfill(status=503))
    page.check("#show-base-map")
    expect(page.locator("#base-map-fault")).to_be_visible()
    page.uncheck("#show-base-map")
    expect(page.locator("#base-map-fault")).to_be_hidden()
    page.goto("about:blank")
    page.unroute_all()
    page.faults.clear()
    page.requests.clear()


def test_the_keyboard_alone_finds_a_gauge_moves_the_place_and_opens_its_maxima(visit, demo_build):
    page = visit(demo_build)
    gauge = pd.read_csv(demo_build / "stations.csv", index_col=0).loc["G007"]
    page.fill("#search", gauge["name"].upper())
    for key in ("ArrowDown", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#subject")).to_have_text(gauge["name"])
    for key in ("Tab", "Tab", "ArrowRight", "ArrowUp", "ArrowUp"):
        page.keyboard.press(key)
    moved = f"Easting {gauge.easting + 2000:.0f}, northing {gauge.northing + 4000:.0f}"
    expect(page.locator("#position")).to_have_text(moved)
    page.fill("#gauge-search", "g007")
    page.press("#gauge-list button", "Enter")
    expect(page.locator("#gauge-title")).to_contain_text("G007")
    maxima = pd.read_csv(demo_build / "maxima.csv")
    own = maxima.query("station_id == 'G007' and duration_min == 1440").sort_values("sliding_mm")
    hints = page.locator("#gauge-chart .chart circle").all_text_contents()
    drawn = np.array([re.findall(r"[\d.]+", hint) for hint in hints], dtype=float)
    np.testing.assert_allclose(drawn[:, 1], own["sliding_mm"], atol=0.051)
    assert set(drawn[:, 0]) == set(own["year"])


def test_a_place_with_no_value_shows_why_and_no_stale_table(visit, demo_build):
    page = visit(demo_build, "catchment=Atlantis")
    expect(page.locator("#status")).to_contain_text("no catchment Atlantis")
    reasons = {
        "300000 5000000": "No value at 300000 5000000",
        "5001000 501000": "The easting comes first",
        "45.15, 15": "negative in the west",
        "Atlantis": "is not a town, a gauge or a catchment",
    }
    for text, reason in reasons.items():
        find(page, SITE)
        expect(page.locator("#depths")).to_be_visible()
        find(page, text)
        expect(page.locator("#status")).to_contain_text(reason)
        expect(page.locator("#depths")).to_be_hidden()


def test_a_phone_needs_no_sideways_scrolling_and_every_gauge_is_listed(visit, demo_build):
    page = visit(demo_build, "limits=shown", width=360)
    for view in ("Table", "Curves", "Design storm"):
        switch(page, view)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    expect(page.locator("#to-answer")).to_contain_text(page.inner_text("#headline"))
    rows = [row.split("\t") for row in page.locator("#gauge-list tbody tr").all_inner_texts()]
    fits = pd.read_csv(demo_build / "fits.csv", index_col=0)
    assert {row[0]: row[4] for row in rows} == fits["reason"].fillna("").to_dict()
    assert {row[0] for row in rows if row[3] == "depths"} == set(fits["rmed_mm"].dropna().index)


@pytest.mark.parametrize("is_catchment", [False, True], ids=["site", "catchment"])
def test_the_pages_sheet_is_the_one_that_its_command_writes(
    visit, demo_build, run, tmp_path, monkeypatch, is_catchment
):
    chosen = pd.read_csv(demo_build / "catchments.csv", dtype=str)["catchment_id"][0]
    link = f"catchment={chosen}" if is_catchment else f"at={SITE[0]},{SITE[1]}&climate=2&units=in"
    page = visit(demo_build, link + "&frequency=500y" * is_catchment)
    page.click("#open-sheet")
    command = page.inner_text("#sheet code")
    on_page = page.inner_text("#sheet").replace(command, "")
    monkeypatch.chdir(tmp_path)
    run(*[word.replace("BUILD", str(demo_build)) for word in shlex.split(command)[1:]])
    page = visit(tmp_path / "sheet.html")
    assert page.inner_text("#sheet").replace(page.inner_text("#sheet code"), "") == on_page
    assert raingrid.open(demo_build).manifest["build_id"] in on_page
    assert printed_pages(page) == [2, 2]


def test_a_sheet_of_a_stored_build_has_the_figures_of_point(visit, tmp_path):
    atlas, gauges = raingrid.open(STORED), pd.read_csv(STORED / "stations.csv")
    place = tuple(gauges.loc[3, ["easting", "northing"]])
    asked = {"durations": ["10min", "1d"], "return_periods": range(10, 100, 10), "warming": 2}
    page = visit(raingrid.sheet(STORED, tmp_path / "a.html", place, **asked))
    expected = atlas.point(place, **asked)
    # Seven columns fit across the paper, and the others follow in a second table.
    expected = pd.concat([rows for _, rows in expected.groupby(expected["return_period"] > 70)])
    cells = page.locator(".depths td").all_inner_texts()
    found = np.array([re.findall(r"[\d.]+", cell) for cell in cells], float).reshape(2, -1, 3)
    depths_mm = expected[["depth_mm", "lower_mm", "upper_mm"]].to_numpy()
    hours = (expected["depth_mm"] / expected["intensity_mm_h"]).to_numpy()[:, None]
    np.testing.assert_allclose(found[0, :, 0], depths_mm[:, 0], atol=0.05)
    np.testing.assert_allclose(found, [depths_mm, depths_mm / hours], rtol=0.005, atol=0.05)
    expect(page.locator("dl")).to_contain_text(expected["climate"].iloc[0])
    nearest = page.locator(".gauges tbody tr").first
    expect(nearest.locator("td")).to_have_text(
        [gauges["station_id"][3], "0.0", str(gauges["years"][3])]
    )


def test_users_text_stays_text_the_season_shows_and_no_path_is_given_away(visit, island, tmp_path):
    towns = pd.DataFrame({"name": [f"={MARKUP}"], "easting": SITE[0] + 3000, "northing": SITE[1]})
    towns.to_csv(tmp_path / "towns.csv", index=False)
    texts = {
        "outputs.title": MARKUP,
        "outputs.attribution": "{{ 7 * 7 }}",
        "inputs.places": str(tmp_path / "towns.csv"),
        "quality.drop": [{"station_id": "G002", "when": "1990", "reason": f"Moved {MARKUP}"}],
    }
    atlas = island({**texts, "period.months": [5, 6, 7, 8, 9, 10], **FEW})
    page = visit(atlas.directory)
    assert page.title() == MARKUP == page.inner_text("h1")
    page.fill("#search", "script")
    for part in ("#gauge-list", "#gauge-title", "#nearby", "#subject", "#suggestions"):
        expect(page.locator(part)).to_contain_text(MARKUP)
    expect(page.locator("#suggestion-0")).to_contain_text("Town")
    page.fill("#finding-search", "moved")
    expect(page.locator("#finding-list")).to_contain_text(f"Moved {MARKUP}")
    expect(page.locator("#attribution")).to_contain_text("{{ 7 * 7 }}")
    expect(page.locator("#attribution")).not_to_contain_text("GeoNames")
    expect(page.locator("#season")).to_have_text("May to October only")
    assert page.locator("img").count() == 0
    assert str(atlas.directory.parent) not in page.content()
    page = visit(raingrid.sheet(atlas, tmp_path / "sheet.html", SITE, site_name=MARKUP))
    for text in (f"3.0 km from ={MARKUP}", "{{ 7 * 7 }}", "May to October only"):
        expect(page.locator("#sheet")).to_contain_text(text)
    expect(page.locator("h1")).to_have_text([MARKUP] * 2)
    assert page.locator("img").count() == 0


def test_a_page_that_is_cut_down_says_so_and_keeps_true_cell_values(visit, island, monkeypatch):
    monkeypatch.setattr(page_data, "MOST_CELLS", 1000)
    monkeypatch.setattr(page_data, "MOST_CATCHMENT_ROWS", 1)
    atlas = island({"outputs.title": "coarse", **FEW})
    page = visit(atlas.directory)
    expect(page.locator("#coarsened")).to_contain_text("every 6000 m")
    expect(page.locator("#many-catchments")).to_be_visible()
    centre = atlas.grid.eastings[3 * 9 + 1], atlas.grid.northings[3 * 8 + 1]
    find(page, centre)
    found, expected = downloaded(page), atlas.point(centre)
    assert found["flags"].str.contains("coarsened").all()
    daily = expected["duration"] == "1d"  # below a day, the smoothing uses coarser neighbours
    np.testing.assert_allclose(found["depth_mm"][daily], expected["depth_mm"][daily])
    page.click("#open-sheet")
    expect(page.locator("#sheet")).to_contain_text("coarsened grid")


def test_a_grid_that_holds_no_gauge_opens_on_a_place_with_a_value(visit, recorders):
    bounds_m = [490_000, 5_009_000, 491_000, 5_010_000]
    atlas = recorders([60], {"grid.bounds": bounds_m, "grid.cell_m": 200})
    page = visit(atlas.directory)
    expect(page.locator("#report header")).to_contain_text("200 m cells")
    assert_same(downloaded(page), atlas.point((490_500, 5_009_500)))


@pytest.mark.slow
def test_changes_and_validation_show_while_they_hold(visit, island):
    config = island(FEW).directory.parent / "config.toml"
    changed = {**FEW, "fit.min_years": 15, "quality.drop": ["G001"], "validation.folds": 4}
    scores = raingrid.validate(config, changed).set_index(["scheme", "method", "score"])
    verdict = json.loads((config.parent / "build" / "validation.json").read_bytes())["verdict"]
    page = visit(island(changed).directory, "layer=changes")
    error = scores.sort_index().loc[("random", "fsu", "rmed_log_error"), "value"].item()
    expect(page.locator("#validation")).to_contain_text(f"{error:.4f}")
    assert page.locator("#verdict li").all_text_contents() == verdict
    expect(page.locator("#changes")).to_contain_text("lost (G001)")
    expect(page.locator("#legend-title")).to_contain_text("Greatest change")
    assert "have changed since" in (island(FEW).directory / "report.html").read_text("utf-8")


def test_the_evidence_for_the_fit_is_drawn_from_the_builds_maxima(visit, demo_build):
    evidence = visit(demo_build).locator("#evidence")
    maxima = pd.read_csv(demo_build / "maxima.csv").query("duration_min == 1440")
    for name in ("Pooled growth curve", "L-moment ratio diagram"):
        expect(evidence.get_by_role("img", name=name)).to_be_visible()
    for name in ("Heterogeneity", "Discordancy"):
        expect(evidence.get_by_role("heading", name=name)).to_be_visible()
    dots = evidence.get_by_role("img", name="L-moment ratio diagram").locator("circle title")
    drawn = {hint.split()[0] for hint in dots.all_text_contents()}
    years = maxima.groupby("station_id").size()
    assert set(years.index[years >= 30]) <= drawn <= set(years.index)
    assert not re.search("NaN|undefined|null", evidence.inner_html())
