"""Natural Earth's outlines: of the country that a name or a code stands for, or of a box's land."""

import difflib
import logging
import math
import re
import unicodedata
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from raingrid.download.mirror import Mirror
from raingrid.download.region import Region, longitude_span
from raingrid.errors import InputError
from raingrid.readers.vectors import reprojected
from raingrid.spatial.crs import LONLAT, Bounds

log = logging.getLogger(__name__)

_NO_CODE = "-99"
# From the most to the least formal. The first that fits decides.
_NAME_FIELDS = ("ADMIN", "NAME_LONG", "NAME_EN", "NAME", "FORMAL_EN", "NAME_CIAWF")
_COASTAL_DEGREES = 1  # a gauge this close to a country's outline may be that country's


CREDIT = "Outline: made with Natural Earth"
_FILE = "ne_10m_admin_0_countries.zip"
_NEEDED = {"ADMIN", "ADM0_A3", "ISO_A2_EH", "ISO_A3_EH", "FIPS_10"}
# Joins the two halves of Malaysia, 600 km apart, but not Alaska or the Canaries to their mainlands.
_OVERSEAS_KM = 700
_MOST_NAMED_PARTS = 5


def find_country(countries: gpd.GeoDataFrame, text: str, gauges: pd.DataFrame | None) -> Region:
    """By name, ISO code or FIPS code. ``gauges`` are GHCN's, if the code may be theirs."""
    # The fields that end in _EH are filled in for France and Norway, unlike the plain ones.
    iso = countries["ISO_A3_EH"]
    countries = countries.assign(code=iso.where(iso != _NO_CODE, countries["ADM0_A3"]))
    meant = [countries[countries["code"] == code] for code in _codes_meant(countries, text)]
    if not meant:
        raise InputError(_unknown(countries, text))
    if len(meant) > 1:
        choices = " or ".join(map(_choice, meant))
        raise InputError(f"--country {text} could be more than one country; write {choices}")
    (country,) = meant
    if gauges is not None:
        _refuse_if_ghcn_differs(country, text.strip().upper(), gauges)
    return main_territory(_name(country), country)


def _codes_meant(countries: gpd.GeoDataFrame, text: str) -> list[str]:
    """The three-letter code of each country that the text could stand for."""
    letters = text.strip().upper()
    if len(letters) == 2:
        is_meant = (countries["ISO_A2_EH"] == letters) | (countries["FIPS_10"] == letters)
        return sorted(set(countries["code"][is_meant]))
    for field in (field for field in ("code", *_NAME_FIELDS) if field in countries):
        is_meant = countries[field].fillna("").map(_plain) == _plain(text)
        if _plain(text) and is_meant.any():
            return sorted(set(countries["code"][is_meant]))
    return []


def _refuse_if_ghcn_differs(country: gpd.GeoDataFrame, letters: str, gauges: pd.DataFrame) -> None:
    """Natural Earth lacks some FIPS codes, so the gauges that bear the code are consulted too."""
    own = gauges[gauges.index.str[:2] == letters]
    if own.empty or letters in set(country["FIPS_10"]):
        return
    places = shapely.multipoints(own[["lon", "lat"]].dropna().to_numpy())
    if not shapely.dwithin(country.geometry.to_numpy(), places, _COASTAL_DEGREES).any():
        raise InputError(
            f"--country {letters} could be more than one country, as GHCN gives that code to "
            f"gauges elsewhere, such as {own['name'].iloc[0]}; write {_choice(country)}, or the "
            "other country's name"
        )


def _unknown(countries: gpd.GeoDataFrame, text: str) -> str:
    names = {_plain(name): name for name in countries["ADMIN"]}
    holding = [plain for plain in names if len(text) > 3 and _plain(text) in plain]
    alike = holding or difflib.get_close_matches(_plain(text), names, cutoff=0.75)
    hint = f" Did you mean {' or '.join(names[plain] for plain in alike[:3])}?" if alike else ""
    return (
        f"no country is known as {text!r}.{hint} Give its English name or its ISO code, such as "
        "NZL; for a part of a country, give --bounds or --boundary"
    )


def _name(country: gpd.GeoDataFrame) -> str:
    """A few codes cover some outlying islands too, which have rows of their own."""
    return country["ADMIN"].iloc[shapely.area(country.geometry.to_numpy()).argmax()]


def _choice(country: gpd.GeoDataFrame) -> str:
    return f"{country['code'].iloc[0]} for {_name(country)}"


def _plain(name: str) -> str:
    """
    >>> _plain("Côte d'Ivoire"), _plain("The Gambia")
    ('cotedivoire', 'gambia')
    """
    unaccented = unicodedata.normalize("NFKD", name.strip().casefold())
    return re.sub(r"^the |[^a-z0-9]", "", unaccented)


def fetch_countries(mirror: Mirror, base_url: str) -> gpd.GeoDataFrame:
    """A row for each country or dependency, with its names and codes."""
    return _read(mirror.fetch_aside(_FILE, f"{base_url}/{_FILE}", _read))


def _read(path: Path) -> gpd.GeoDataFrame:
    if not zipfile.is_zipfile(path):
        raise ValueError("it is not a whole zip file; it may be an error page")
    try:
        countries = pyogrio.read_dataframe(path.read_bytes())
    except (DataSourceError, DataLayerError):
        raise ValueError("it holds no map that can be read") from None
    if lacking := _NEEDED - set(countries.columns):
        raise ValueError(f"it lacks the fields {', '.join(sorted(lacking))}")
    return countries


def check_box(bounds: Bounds) -> None:
    west, south, east, north = bounds
    is_sound = -90 <= south < north <= 90 and -180 <= west <= 360 and -180 <= east <= 360
    if not is_sound or west == east:
        raise InputError(
            "--bounds takes west, south, east and north in degrees, such as -11 51 -5 56. West "
            "and south are negative; across the 180th meridian, write them like 176 -20 -178 -15"
        )


def land_in_box(countries: gpd.GeoDataFrame, bounds: Bounds) -> Region:
    """A box whose west is greater than its east crosses the 180th meridian."""
    west, south, east, north = bounds
    name = f"longitudes {west:g} to {east:g}, latitudes {south:g} to {north:g}"
    if east < west:
        east += 360
        if east - west > 180:
            raise InputError(f"{name} go over halfway round the Earth; are west and east swapped?")
    box = shapely.union_all([shapely.box(west + t, south, east + t, north) for t in (-360, 0)])
    near = countries.geometry[countries.intersects(box)].make_valid().intersection(box)
    parts = shapely.get_parts(near.to_numpy())
    land = parts[shapely.area(parts) > 0]
    if not len(land):
        raise InputError(
            f"Natural Earth shows no land within {name}; check their order and signs, or give "
            "--boundary"
        )
    return Region.of(name, [_layer(land)])


def main_territory(name: str, country: gpd.GeoDataFrame) -> Region:
    """A country without its overseas parts, which would stretch one grid over oceans."""
    parts = shapely.get_parts(country.geometry.to_numpy())
    parts = parts[np.argsort(-shapely.area(parts), kind="stable")]
    group = _groups(parts)
    home, *overseas = (parts[group == label] for label in dict.fromkeys(group))
    if overseas:
        log.warning(
            "parts of %s that lie over %d km from the rest are left out; fetch each into a folder "
            "of its own. The largest:\n  %s",
            *(name, _OVERSEAS_KM, "\n  ".join(map(_as_option, overseas[:_MOST_NAMED_PARTS]))),
        )
    return Region.of(name, [_layer(home)])


def _groups(parts: np.ndarray) -> np.ndarray:
    """A label for each part, shared by those that a chain of short crossings joins."""
    centre = parts[0].centroid
    local = f"+proj=aeqd +lat_0={centre.y} +lon_0={centre.x} +datum=WGS84"
    parts_m = shapely.simplify(reprojected(_layer(parts), local).geometry.to_numpy(), 10_000)
    pairs = shapely.STRtree(parts_m).query(parts_m, "dwithin", 1000 * _OVERSEAS_KM)
    links = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(parts), len(parts)))
    return connected_components(links, directed=False)[1]


def _as_option(parts: np.ndarray) -> str:
    lon, lat = shapely.get_coordinates(parts).T
    west, east = longitude_span(lon)
    edges = math.floor(west), math.floor(lat.min()), math.ceil(east), math.ceil(lat.max())
    return "--bounds {} {} {} {}".format(*edges)


def _layer(polygons: np.ndarray) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(geometry=polygons, crs=LONLAT)
