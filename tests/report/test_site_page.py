"""The page and the sheet of one gauge, of a published table, and of a rainfall grid alone."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import raingrid
from browsing import assert_same, downloaded, printed_pages, printed_texts, switch
from made_up_grids import LON, made_up_rain, write

LONLAT = (-3.6, 48.2)


def assert_sheets_agree(visit, page, atlas, path):
    """The page's sheet is the command's, which needs no place. Returns the sheet's page."""
    page.click("#open-sheet")
    assert page.inner_text("#sheet code") == "raingrid sheet BUILD sheet.html"
    on_page = page.inner_text("#sheet").replace(page.inner_text("#sheet code"), "")
    page = visit(raingrid.sheet(atlas, path))
    assert page.inner_text("#sheet").replace(page.inner_text("#sheet code"), "") == on_page
    assert not re.search("NaN|undefined|null", page.inner_html("#sheet"))
    assert page.locator(".location, .gauges").count() == 0
    assert printed_pages(page) == [2, 2]
    return page


@pytest.mark.parametrize("fit", ["gev", "lmoments"])
def test_one_gauge_shows_its_maxima_years_and_findings(visit, tmp_path, fit):
    random, days = np.random.default_rng(1), pd.date_range("1981-04-01", "2001-03-31")
    is_wet = random.random(len(days)) < 0.45
    rain_mm = pd.Series(is_wet * random.gamma(0.7, 8, len(days)).round(1), days)
    rain_mm["1990-06":"1990-12"] = np.nan
    asked = {"lonlat": LONLAT, "name": "Made-up farm", "overrides": {"period.start_month": 4}}
    atlas = raingrid.site(rain_mm, out=tmp_path / "site", fit=fit, **asked)
    maxima = pd.read_csv(atlas.directory / "maxima.csv").query("duration_min == 1440")

    def assert_shows_record(part):
        hints = part.locator(".chart").first.locator("circle").all_text_contents()
        drawn = np.array([re.findall(r"[\d.]+", hint) for hint in hints], dtype=float)
        np.testing.assert_allclose(drawn[:, 1], np.sort(maxima["sliding_mm"]), atol=0.051)
        expect(part).to_contain_text(re.compile("19: 1981–1989, 1991–2000.*left out1: 1990"))

    page = visit(atlas.directory)
    expect(page.locator("#map")).to_be_hidden()
    expect(page.locator("#subject")).to_have_text("Made-up farm")
    assert_same(downloaded(page), atlas.point())
    assert_shows_record(page.locator("#record"))
    expect(page.locator("#finding-list")).to_contain_text("incomplete_year")
    page = assert_sheets_agree(visit, page, atlas, tmp_path / "sheet.html")
    assert_shows_record(page.locator("#sheet"))
    expect(page.locator("#sheet")).to_contain_text("incomplete_year: 1 dropped, 1990")


def test_a_table_names_its_source_and_keeps_its_range_and_kind_of_frequency(visit, tmp_path):
    table = tmp_path / "Made-up table.csv"
    table.write_text("duration,1,10,100\n10min,9,15,22\n1h,18,31,46\n6h,30,50,73\n")
    atlas = raingrid.site(table=table, table_series="partial", lonlat=LONLAT, out=tmp_path / "site")
    page = visit(atlas.directory)
    expect(page.locator("#source")).to_contain_text("Made-up table")
    expect(page.locator("#figure")).to_contain_text("6 h, ARI 100 yr 73.0 mm")
    assert page.locator("#duration option").all_inner_texts() == ["10 min", "1 h", "6 h"]
    assert "AEP" not in page.inner_text("#results")
    assert "warming" not in page.text_content("#climate")  # the table's years are not known
    assert page.locator("#gauges, #quality, #record").count() == 0
    page.select_option("#climate", "20%")
    assert_same(downloaded(page), atlas.point(climate="20%"))
    switch(page, "Design storm")
    storm = atlas.storm(durations=["6h"], recurrence_intervals=100, climate="20%")
    assert_same(downloaded(page, "#download-storm"), storm)
    page.select_option("#climate", "")
    page = assert_sheets_agree(visit, page, atlas, tmp_path / "sheet.html")
    assert all("Made-up table" in text for text in printed_texts(page))
    assert "AEP" not in page.locator(".depths").first.inner_text()


def test_a_grid_alone_is_flagged_on_the_page_and_on_every_page_of_its_sheet(visit, tmp_path):
    rain = made_up_rain(pd.date_range("1990-01-01", "2005-12-31"), lon=LON + 10)
    write(rain, tmp_path / "made_up.nc")
    (tmp_path / "config.toml").write_text(
        '[inputs]\ngridded = "made_up.nc"\n[outputs]\ndirectory = "build"\n'
        'durations = ["1h", "1d"]\nreturn_periods = [2, 100]\n'
    )
    atlas = raingrid.build(tmp_path / "config.toml")
    page = visit(atlas.directory)
    expect(page.locator("#gridded-only")).to_be_in_viewport()
    description = atlas.manifest["stages"]["grid"]["gridded"]["description"]
    expect(page.locator("#gridded")).to_contain_text(description[1:])
    expect(page.locator("#nearby")).to_contain_text("No gauges")
    found = downloaded(page)
    place = tuple(found.loc[0, ["easting", "northing"]])
    assert_same(found, atlas.point(place))
    for sheet in (atlas.directory, raingrid.sheet(atlas, tmp_path / "sheet.html", place)):
        texts = printed_texts(visit(sheet))
        assert len(texts) == 2
        assert all("gridded_only" in text for text in texts)
        assert "No gauges" in texts[0]
