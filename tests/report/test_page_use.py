"""Finding a site, moving through the history, and taking results away, as a reader would."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import raingrid
from browsing import SITE, assert_same, downloaded, find, printed_pages, printed_texts, switch

AT_SITE = "at={},{}".format(*SITE)


@pytest.fixture(scope="module")
def states(made_once):
    """Made-up maxima at made-up gauges across the United States, among the gazetteer's towns."""

    def build(folder):
        folder.mkdir()
        random = np.random.default_rng(0)
        lon, lat = np.reshape(np.meshgrid([-117.07, -107, -97, -87], [29, 35, 39.49, 43]), (2, -1))
        ids = [f"US{number}" for number in range(len(lon))]
        names = dict(zip(ids, ids, strict=True)) | {"US8": "AUSTIN", "US5": "WEST FORK O.P.W."}
        stations = pd.DataFrame({"station_id": ids, "name": names.values(), "lon": lon, "lat": lat})
        stations.to_csv(folder / "stations.csv", index=False)
        rows = pd.MultiIndex.from_product([ids, range(1971, 2001)], names=["station_id", "year"])
        maxima = rows.to_frame(index=False).assign(
            duration_min=1440, depth_mm=random.gumbel(60, 15, len(rows)).round(1)
        )
        maxima.query("station_id != 'US3' or year < 1974").to_csv(folder / "max.csv", index=False)
        (folder / "config.toml").write_text(
            'method = "gev"\n[inputs]\nstations = "stations.csv"\nmaxima = "max.csv"\n'
            '[grid]\ncrs = "EPSG:5070"\ncell_m = 50000\nmax_gauge_distance_km = 700\n'
            '[outputs]\ndirectory = "build"\ndurations = ["1h", "1d"]\nreturn_periods = [2, 100]\n'
            'units = "in"\nstorm_profile = "alternating-block"\n'
        )
        raingrid.build(folder / "config.toml")

    return made_once("made-up-states", build) / "build"


def suggestions(page):
    return page.locator("#suggestions [role=option]").all_inner_texts()


def towns_on_map(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    return set(page.text_content("#map").removeprefix("Towns in view: ").split(", "))


def test_a_town_is_found_and_a_shared_name_gives_choices_that_say_where(visit, states):
    page = visit(states)
    for text, region in {"Denver": "Colorado", "Austin": "Texas", "new york": "New York"}.items():
        find(page, text)
        expect(page.locator("#answer")).to_be_hidden()
        assert region in suggestions(page)[0]
    find(page, "Austin")
    (gauge,) = [text for text in suggestions(page) if "Gauge US8" in text]
    assert re.search(r"km from .*Nevada.* 39\.49° N, 117\.07° W", gauge)
    page.click("#suggestion-0")
    expect(page.locator("#subject")).to_have_text("Austin, Texas (TX)")
    expected = raingrid.open(states).point(lonlat=(-97.743, 30.267))
    np.testing.assert_allclose(downloaded(page)["depth_in"], expected["depth_in"], rtol=1e-3)
    exact = {
        "chicago": "Chicago, Illinois (IL)",
        "Denver, CO": "Denver, Colorado (CO)",
        "Saint Louis Missouri": "St. Louis, Missouri (MO)",
        "West Fork OPW": "WEST FORK O.P.W.",
    }
    for text, subject in exact.items():
        find(page, text)
        expect(page.locator("#subject")).to_have_text(subject)
    expect(page.locator("#attribution")).to_contain_text("GeoNames")


def test_a_loose_match_is_offered_but_never_gone_to(visit, states):
    page = visit(states)
    before = page.url
    for text in ("West Fork O", "Albuquerq", "buquerque"):
        find(page, text)
        assert suggestions(page)
        expect(page.locator("#answer")).to_be_hidden()
        assert page.url == before


def test_smaller_towns_are_labelled_as_the_map_is_zoomed_and_the_sheet_names_them(visit, states):
    page = visit(states)
    assert {"Chicago", "Houston"} < towns_on_map(page)
    assert "Joliet" not in towns_on_map(page)
    find(page, "Joliet, IL")
    for _ in range(4):
        page.click("#zoom-in")
    assert "Joliet" in towns_on_map(page)
    page.click("#open-sheet")
    expect(page.locator("#sheet dl")).to_contain_text("At Joliet, Illinois")
    assert "Chicago" in page.locator("#sheet .town").all_text_contents()
    expect(page.locator("#sheet .credits")).to_contain_text("GeoNames")


def test_irish_towns_gauges_and_grid_references_are_found(visit, ireland_2007):
    page = visit(ireland_2007)
    found = {
        "Cobh": "Cobh, Ireland",
        "Athlone OPW": "ATHLONE O.P.W.",
        "O 15 34": "Easting 315000, northing 234000",
        "Lat: 53.36, Long: -6.35": "53.3600° N, 6.3500° W",
        "Easting 309901, northing 235665": "Easting 309901, northing 235665",
    }
    for text, shown in found.items():
        find(page, text)
        expect(page.locator("#summary")).to_contain_text(shown)
    page.fill("#gauge-search", "no records")
    names = page.locator("#gauge-list tr:has(button) td:nth-child(2)").all_inner_texts()
    assert len(names) == 100
    assert all(names)


def test_a_builds_units_and_profile_are_the_defaults_of_its_page_and_sheet(visit, states, tmp_path):
    page, atlas = visit(states, "at=0,1500000&view=storm"), raingrid.open(states)
    expected = atlas.storm((0, 1_500_000), durations=["1d"], return_periods=100)
    assert (expected["profile"][0], "depth_in" in expected) == ("alternating-block", True)
    assert_same(downloaded(page, "#download-storm"), expected)
    switch(page, "mm")
    expect(page.locator("#storm-command")).to_contain_text("--units mm")
    page = visit(raingrid.sheet(states, tmp_path / "sheet.html", (0, 1_500_000)))
    expect(page.locator("#sheet")).to_contain_text("Rainfall depth (in)")


def test_a_link_to_a_section_keeps_the_site_through_a_reload(visit, demo_build):
    page = visit(demo_build)
    find(page, "G007")
    page.select_option("#climate", "2")
    before = page.inner_text("#results")
    page.click("nav >> text=Gauges")
    expect(page.locator("#gauges")).to_be_in_viewport()
    page.reload()
    page.wait_for_selector("#loading", state="detached")
    assert page.inner_text("#results") == before


def test_back_returns_to_the_previous_view_and_a_new_link_renews_the_sheet(visit, demo_build):
    page = visit(demo_build, AT_SITE)
    find(page, (501_000, 5_001_000))
    page.click("#open-sheet")
    page.go_back()
    expect(page.locator("#position")).to_contain_text("Easting 501000")
    expect(page.locator("#sheet")).to_be_hidden()
    page.go_back()
    expect(page.locator("#position")).to_contain_text(f"Easting {SITE[0]}")
    page.click("#open-sheet")
    page.goto(page.url.partition("#")[0] + "#at=503000,5003000&climate=3")
    expect(page.locator("#sheet dl")).to_be_visible()
    expect(page.locator("#sheet dl")).to_contain_text(re.compile("Easting 503000.*3 °C"))
    page.go_back()
    expect(page.locator("#sheet dl")).to_contain_text(f"Easting {SITE[0]}")


def test_a_link_to_what_the_page_lacks_gives_a_notice(visit, demo_build):
    page = visit(demo_build, f"{AT_SITE}&duration=7h&climate=2.2&units=cm&frequency=10y&warming=2")
    notice = page.inner_text("#link-notice")
    for asked in ("duration=7h (it shows 1 day)", "climate=2.2", "units=cm", "warming=2"):
        assert asked in notice
    assert "frequency=" not in notice
    page.select_option("#duration", "6h")
    expect(page.locator("#link-notice")).to_be_empty()


def test_arrow_keys_into_the_sea_and_back_return_to_the_site(visit, demo_build):
    page = visit(demo_build, AT_SITE)
    before = page.inner_text("#results")
    for _ in range(4):
        page.press("#map", "Shift+ArrowLeft")
    expect(page.locator("#status")).to_contain_text("No value")
    for _ in range(4):
        page.press("#map", "Shift+ArrowRight")
    assert page.inner_text("#results") == before


@pytest.mark.parametrize("width", [1280, 360])
def test_the_table_shows_whole_columns_and_a_way_to_the_rest(visit, demo_build, width):
    page = visit(demo_build, f"{AT_SITE}&units=in&rarity=aep&limits=shown&frequency=500y", width)
    headings = page.locator("#depths thead th:visible")
    seen = set()
    expect(page.locator("#depths .chosen")).to_be_visible()
    expect(page.locator("#commoner")).to_contain_text(re.compile(r"[1-9]\d* more"))
    while True:
        seen |= set(headings.all_text_contents())
        assert page.eval_on_selector("#depths", "(box) => box.scrollWidth <= box.clientWidth")
        if page.is_disabled("#commoner"):
            break
        page.click("#commoner")
    assert seen == set(page.locator("#depths thead th").all_text_contents())


def test_a_chosen_step_stays_when_the_profile_changes(visit, demo_build):
    page = visit(demo_build, f"{AT_SITE}&view=storm&duration=6h")
    page.select_option("#step", "5")
    for control, value in [("#profile", "chicago"), ("#profile", "nrcs-ii"), ("#duration", "12h")]:
        page.select_option(control, value)
        expect(page.locator("#step")).to_have_value("5")


def test_downloads_under_two_climates_differ_in_name_and_open_in_excel(visit, demo_build):
    page, names = visit(demo_build, f"{AT_SITE}&view=storm&rarity=aep"), set()
    for climate in ("", "2"):
        page.select_option("#climate", climate)
        for button in ("#download", "#download-storm"):
            with page.expect_download() as download:
                page.click(button)
            names.add(download.value.suggested_filename)
            assert Path(download.value.path()).read_bytes().startswith(b"\xef\xbb\xbf")
    assert len(names) == 4
    expected = raingrid.open(demo_build).storm(SITE, durations=["1d"], aeps="1%", warming=2)
    assert {"aep", "arf", "warming_c"} < set(expected)
    assert_same(downloaded(page, "#download-storm"), expected)


def test_every_page_of_a_catchments_sheet_says_what_it_is_for(visit, demo_build, tmp_path):
    atlas, polygons = raingrid.open(demo_build), demo_build / "catchments.gpkg"
    asked = {"warming": 2, "areal_reduction": "us", "return_periods": range(10, 100, 10)}
    labels = {"project": "Quay wall", "site_name": "Outfall", "author": "AB"}
    where = {"catchments": polygons, "catchment_id": "Big River"}
    page = visit(raingrid.sheet(atlas, tmp_path / "sheet.html", **where, **asked, **labels))
    depths = atlas.catchments(polygons, **asked).query("catchment_id == 'Big River'")
    texts = printed_texts(page)
    assert len(texts) > 2  # nine frequencies run on to further pages
    wanted = ("Catchment Big River", "Areal", depths["climate"].iloc[0], *labels.values())
    for text in texts:
        for words in (*wanted, atlas.manifest["build_id"]):
            assert words in text
    assert "US Weather Bureau" in texts[0]
    factor = depths.query("duration == '1h'")["arf"].iloc[0]
    row = page.locator(".depths tr", has_text=re.compile("^1 h")).first
    expect(row.locator(".arf")).to_have_text(f"{factor:.2f}")


def test_a_catchment_on_the_page_names_its_formula_and_shows_its_factor(visit, demo_build):
    page = visit(demo_build, "catchment=Big+River&duration=1h")
    rows = pd.read_csv(demo_build / "catchments.csv").query("catchment_id == 'Big River'")
    factor = rows.query("duration == '1h' and return_period == 100")["arf"].item()
    expect(page.locator("#position")).to_contain_text("UK Flood Studies Report")
    expect(page.locator("#figure")).to_contain_text(f"Areal reduction factor {factor:.3f}")
    page.click("#open-sheet")
    assert printed_pages(page) == [2, 2]


def test_labels_typed_on_the_page_reach_the_sheet_but_not_another_site(visit, demo_build):
    page = visit(demo_build, AT_SITE)
    page.click("#open-sheet")
    page.fill("#project", "<b>Quay</b>")
    page.fill("#site-name", "O'Brien's yard")
    expect(page.locator("#sheet h1")).to_have_text(["O'Brien's yard"] * 2)
    expect(page.locator("#sheet code")).to_contain_text("--project '<b>Quay</b>'")
    page.click("#close-sheet")
    find(page, (501_000, 5_001_000))
    page.click("#open-sheet")
    expect(page.locator("#sheet")).to_contain_text("Project: <b>Quay</b>")
    expect(page.locator("#sheet")).not_to_contain_text("yard")


def test_a_gauges_card_has_its_use_the_reason_and_its_findings(visit, states, demo_build):
    page = visit(states)
    page.click("#gauge-list >> text='US3'")
    expect(page.locator("#gauge-note")).to_contain_text(
        re.compile(r"Not used.* 3 years of annual maxima; a fit needs 5 \(gev.min_years\)")
    )
    page = visit(demo_build)
    own = pd.read_csv(demo_build / "quality.csv").query("station_id == 'G007'")
    page.fill("#finding-search", "Made-up gauge 007")
    page.locator("#finding-list >> text='G007'").first.click()
    expect(page.locator("#gauge-note")).to_have_text("Used for depths.")
    reasons = page.locator("#gauge-findings td:last-child").all_text_contents()
    assert sorted(reasons) == sorted(own["reason"])
