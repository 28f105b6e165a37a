"""From what the user types to an outline, on a made-up map of the world."""

import numpy as np
import pandas as pd
import pytest
import shapely

import made_up_publishers as made_up
from raingrid.download.natural_earth import check_box, find_country, land_in_box
from raingrid.errors import InputError
from raingrid.spatial.crs import LONLAT, transform

WORLD = made_up.countries()
GAUGES = pd.DataFrame(
    {"name": ["JERUSALEM", "OSLO"], "lon": [35.2, 10.7], "lat": [31.8, 59.9]},
    ["IS000000001", "NO000000001"],
)


def holds(region, lon, lat):
    return shapely.contains_xy(region.outline, *transform(lon, lat, LONLAT, region.crs))


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("Germany", ["DE", "deu", " germany"]),
        ("Ireland", ["IE", "EI"]),
        ("United Kingdom", ["UK", "GBR", "the United Kingdom"]),
        ("Australia", ["AUS"]),
        ("Norway", ["NO"]),
        ("Kosovo", ["XK", "KOS"]),
    ],
)
def test_a_country_is_known_by_its_name_and_codes(name, spellings):
    assert {find_country(WORLD, text, GAUGES).name for text in spellings} == {name}


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("GM", "DEU for Germany or GMB for Gambia"),
        ("AS", "ASM for American Samoa or AUS for Australia"),
        ("au", "AUS for Australia or AUT for Austria"),
        ("GB", "GAB for Gabon or GBR for United Kingdom"),
        ("IS", "JERUSALEM; write ISL for Iceland"),
        ("Germny", "Did you mean Germany"),
        ("-99", "no country is known"),
        ("", "no country is known"),
    ],
)
def test_a_doubtful_country_is_refused_with_advice(text, advice):
    with pytest.raises(InputError, match=advice):
        find_country(WORLD, text, GAUGES)


def test_near_islands_are_kept_and_overseas_parts_are_named(caplog):
    france = find_country(WORLD, "FR", GAUGES)
    assert holds(france, [2, 9, -53], [47, 42, 4]).tolist() == [True, True, False]
    assert "--bounds -54 2 -52 6" in caplog.text


@pytest.mark.parametrize(
    "box", [(179.5, -18, -179.5, -16), (179.5, -18, 180.5, -16)], ids=["negative", "past 180"]
)
def test_a_box_may_cross_the_180th_meridian(box):
    region = land_in_box(WORLD, box)
    assert holds(region, [179.3, 179.9, -179.9], -16.5).tolist() == [False, True, True]
    assert region.degree_squares(0) == [(-18, -180), (-18, 179), (-17, -180), (-17, 179)]


@pytest.mark.parametrize(
    ("box", "cause"),
    [
        ((-10, 55, -6, 51), "west, south, east and north in degrees"),
        ((0, 0, 400_000, 500_000), "in degrees"),
        ((np.nan, 51, -6, 55), "in degrees"),
        ((-6, 51, -10, 55), "swapped"),
        ((-40, 30, -30, 40), "no land"),
        ((-180, -90, 180, 90), "too wide"),
    ],
)
def test_a_box_that_cannot_be_meant_is_refused(box, cause):
    with pytest.raises(InputError, match=cause):
        check_box(box)
        land_in_box(WORLD, box)


@pytest.mark.parametrize("name", ["Fiji", "Iceland", "Gabon", "Australia"])
def test_every_place_within_the_margin_is_on_a_square_of_elevation(name):
    region = find_country(WORLD, name, None)
    lon, lat = np.random.default_rng(1).uniform([-180, -90], [180, 90], (30_000, 2)).T
    near = region.is_near(lon, lat, 200)
    assert 0 < near.mean() < 0.03
    squares = set(zip(np.floor(lat[near]), np.floor(lon[near]), strict=True))
    assert squares <= set(region.degree_squares(200))
