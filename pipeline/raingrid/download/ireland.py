"""Everything that the Irish configs read: Met Éireann's records, the terrain and the catchments."""

import csv
import json
import logging
import re
import shutil
from functools import partial
from pathlib import Path
from urllib.parse import urlencode

from raingrid.download import copernicus
from raingrid.download.client import Client, FetchError, base_address
from raingrid.download.gauge_files import GaugeFile, fetch_gauge_files
from raingrid.download.mirror import Mirror, fetching
from raingrid.download.project import report_usable_gauges, write_config, write_credits
from raingrid.readers.services.met_eireann import IRISH_GRID

log = logging.getLogger(__name__)


_MET_CREDITS = [
    "Copyright Met Éireann",
    "Source www.met.ie",
    "This data is published under a Creative Commons Attribution 4.0 International (CC BY 4.0). "
    "https://creativecommons.org/licenses/by/4.0/",
    "Met Éireann does not accept any liability whatsoever for any error or omission in the data, "
    "their availability, or for any loss or damage arising from their use.",
    "This material has been modified from the original",
]
_TABLE = "StationDetails.csv"
_DAILY, _MONTHLY, _HOURLY = "daily/dly{}.csv", "monthly/mly{}.csv", "hourly/hly{}.csv"
_HEAD_BYTES = 16_384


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
    "StationDetails.csv, daily/, monthly/ and hourly/": _MET_CREDITS,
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


def fetch_records(mirror: Mirror, base_url: str, hourly: bool) -> None:
    """A file that fails is added to the failures. A service that is down raises FetchError."""
    # A copy of our own says what to fetch, whatever the user has done to theirs.
    url = f"{base_url}/webdata/{_TABLE}"
    fetch_table = partial(mirror.fetch_aside, f"served_{_TABLE}", url, _stations)
    table = fetch_table()
    mirror.derive(_TABLE, [table], partial(shutil.copyfile, table))
    stations = _stations(table)

    def gauge_file(kind: str, number: str) -> GaugeFile:
        name = kind.format(number)
        folders = ("webdatac", "webdata") if stations[number] else ("webdata", "webdatac")
        urls = [f"{base_url}/{folder}/{Path(name).name}" for folder in folders]
        return GaugeFile(name, urls, _check_record, listed=False)  # many stations have no file

    files = [gauge_file(kind, number) for number in stations for kind in (_DAILY, _MONTHLY)]
    absent = fetch_gauge_files(mirror, files, fetch_table)
    if len(absent) == len(files):
        raise FetchError(base_url, "no station in the table has a file here")
    log.info("Met Éireann lists %d stations; %d files do not exist", len(stations), len(absent))
    if hourly:
        files = [
            gauge_file(_HOURLY, number)
            for number in stations
            if not _is_read_each_morning(mirror.directory / _DAILY.format(number))
        ]
        fetch_gauge_files(mirror, files, fetch_table)


def _is_read_each_morning(daily_file: Path) -> bool:
    """Such gauges, which are most of them, have no hourly file to ask for."""
    if not daily_file.exists():
        return False
    with daily_file.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    return b"09 to 09" in head and b"00 to 00" not in head


def _stations(path: Path) -> dict[str, bool]:
    """Whether each station is closed, by its number."""
    lines = [line.decode("latin-1") for line in path.read_bytes().splitlines()]
    try:
        header, *rows = [row for row in csv.reader(lines) if any(row)] or [[]]
    except csv.Error:
        header, rows = [], []
    names = [name.strip().lower() for name in header]
    # The column that is headed "station name" holds the number.
    column = next((place for place, name in enumerate(names) if "station" in name), -1)
    stations = {}
    for row in rows:
        if 0 <= column < len(row) and re.fullmatch(r"[0-9]+", number := row[column].strip()):
            # From the end, as a comma in a name shifts the fields.
            stations[number] = bool(re.search(r",\d{4},\d{4},?$", ",".join(row).strip()))
    if not stations:
        raise ValueError("it is not a table of station numbers")
    return stations


def _check_record(path: Path) -> None:
    content = path.read_bytes()
    has_header = re.search(rb"^(date|year,month),", content[:_HEAD_BYTES], re.M | re.I)
    if not has_header or re.search(rb"<(html|!doctype|\?xml)", content, re.IGNORECASE):
        raise ValueError("it is not a gauge's record; it may be an error page")
    if not content.endswith(b"\n"):
        raise ValueError("it ends in the middle of a line")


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
            fetch_records(mirror, met_url, hourly)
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
