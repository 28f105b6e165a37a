"""Everything that the Irish configs read, from its three publishers."""

import json
from functools import partial
from pathlib import Path
from urllib.parse import urlencode

from raingrid.download import copernicus, met_eireann
from raingrid.download.client import Client, FetchError, base_address
from raingrid.download.mirror import Mirror, fetching
from raingrid.download.project import report_usable_gauges, write_config, write_credits
from raingrid.readers.services.met_eireann import IRISH_GRID

# By south-west corner: whether a tile holds so much land that it must exist.
_TILES = {
    (latitude, longitude): west <= longitude <= east
    for latitude, west, east in [
        (51, -11, -8),
        (52, -11, -7),
        (53, -11, -7),
        (54, -11, -6),
        (55, -9, -7),
    ]
    for longitude in range(-11, -5)
}
_CATCHMENTS_QUERY = {
    "service": "WFS",
    "version": "1.0.0",
    "request": "GetFeature",
    "typeName": "EPA:WFD_Catchments",
    "outputFormat": "application/json",
}
_CREDITS = {
    "StationDetails.csv, daily/, monthly/ and hourly/": met_eireann.CREDITS,
    "dem.tif, and coast.gpkg, which is derived from it": [copernicus.CREDIT],
    "catchments.geojson": ["Catchments: Environmental Protection Agency, Ireland, CC BY 4.0"],
}
_SETTINGS = {
    "inputs.stations": "StationDetails.csv",
    "inputs.daily": "daily",
    "inputs.monthly": "monthly",
    "inputs.elevation": "dem.tif",
    "inputs.boundary": "coast.gpkg",
    "inputs.catchments": "catchments.geojson",
    "grid.crs": IRISH_GRID,
    "grid.cell_m": 2000,
    "grid.max_gauge_distance_km": 25,  # the archive has no gauges in Northern Ireland
    "outputs.title": "Design rainfall for Ireland",
}


def fetch_ireland(
    directory: Path,
    client: Client,
    *,
    met_url: str,
    dem_url: str,
    epa_url: str,
    hourly: bool = True,
) -> None:
    """Fetch all that can be had, then raise ConnectionError if anything could not."""
    met_url, dem_url, epa_url = map(base_address, (met_url, dem_url, epa_url))
    with fetching(directory, client) as mirror:
        write_credits(mirror, _CREDITS)
        with mirror.attempt():
            met_eireann.fetch_records(mirror, met_url, hourly)
        with mirror.attempt():
            _fetch_terrain(mirror, dem_url)
        with mirror.attempt():
            _fetch_catchments(mirror, epa_url)
        has_hours = hourly and any(directory.glob("hourly/*"))
        write_config(mirror, _SETTINGS | {"inputs.subdaily": has_hours and "hourly"}, _CREDITS)
        if not mirror.failures:
            report_usable_gauges(sorted(directory.glob("daily/*.csv")))


def _fetch_terrain(mirror: Mirror, base_url: str) -> None:
    copernicus.fetch_elevation(mirror, base_url, "dem.tif", _TILES)
    elevation = mirror.directory / "dem.tif"
    if mirror.outcomes["dem.tif"] != "kept":
        write = partial(copernicus.write_coast, elevation, _is_irish, "coast.gpkg")
        mirror.derive("coast.gpkg", [elevation], write)
    elif not mirror.keeps("coast.gpkg") and not (mirror.directory / "coast.gpkg").exists():
        # Another raster need not hold the sea at 0 m.
        raise FetchError(str(elevation), "no coast is derived from your own; add coast.gpkg too")


def _is_irish(longitude: float, latitude: float) -> bool:
    """The tiles also hold parts of Wales, Galloway, Kintyre and the Hebrides.

    >>> _is_irish(-6.22, 55.30), _is_irish(-5.65, 55.40)  # Rathlin, Kintyre
    (True, False)
    """
    return longitude < -5.4 and latitude < (55.5 if longitude < -6 else 55.1)


def _fetch_catchments(mirror: Mirror, base_url: str) -> None:
    url = base_url + ("&" if "?" in base_url else "?") + urlencode(_CATCHMENTS_QUERY)
    mirror.fetch("catchments.geojson", url, _tidy_catchments)


def _tidy_catchments(path: Path) -> None:
    try:
        collection = json.loads(path.read_bytes())
        count = sum(
            "Polygon" in (f["geometry"] or {}).get("type", "") for f in collection["features"]
        )
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError("it is not GeoJSON; it may be an error page") from None
    if not count:
        raise ValueError("it holds no polygons")
    total = collection.get("numberMatched", collection.get("totalFeatures"))
    if isinstance(total, int) and len(collection["features"]) < total:
        raise ValueError(f"it holds only {len(collection['features'])} of {total} catchments")
    # GeoServer dates each answer, which would make the same polygons a new input.
    if collection.pop("timeStamp", None):
        path.write_text(json.dumps(collection), encoding="utf-8")
