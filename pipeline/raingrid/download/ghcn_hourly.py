"""NOAA's GHCNh, a year of a station at a time, as a whole record can pass a gigabyte."""

import gzip
import logging
import re
from collections import defaultdict
from functools import partial
from pathlib import Path

import pandas as pd

from raingrid.download.client import FetchError
from raingrid.download.gauge_files import (
    GaugeFile,
    fetch_gauge_files,
    read_station_list,
    write_compressed,
)
from raingrid.download.mirror import Mirror
from raingrid.download.region import Region
from raingrid.init.config_text import counted

log = logging.getLogger(__name__)

CREDIT = "Hourly rainfall: NOAA NCEI, Global Historical Climatology Network - Hourly"
_STATIONS, _INVENTORY = "ghcnh-station-list.csv", "ghcnh-inventory.txt"
_STATION = re.compile(
    r"(?P<station_id>[\w-]{11}),(?P<lat>[^,]*),(?P<lon>[^,]*),(?P<elevation_m>[^,]*),[^,]*,"
    r"(?P<name>[^,]*)"
)
_REPORTS_BY_MONTH = re.compile(rb"^([\w-]{11}) +(\d{4})((?: +\d+){12})", re.M)
_FEWEST_REPORTS = 7000  # four hours in five; a year with fewer can give no hourly maximum
_NO_AMOUNT = (b"", b"-9999", b"-9999.0")
_KEPT_COLUMN = re.compile(
    rb"station(_id|_name)?|name|date|year|month|day|hour|minute|latitude|longitude|elevation"
    rb"|precipitation(_(measurement|quality|source)_code|_report_type)?"
)


def fetch_records(
    mirror: Mirror, base_url: str, region: Region, margin_km: float, min_years: int
) -> pd.DataFrame:
    """Fill hourly/, and return the stations that have rain there."""
    read_list = partial(read_station_list, line=_STATION)
    fetch_list = partial(mirror.fetch_aside, _STATIONS, f"{base_url}/doc/{_STATIONS}", read_list)
    stations = read_list(fetch_list())
    stations = stations[region.is_near(stations["lon"], stations["lat"], margin_km)]
    inventory = mirror.fetch_aside(_INVENTORY, f"{base_url}/doc/{_INVENTORY}", _check_inventory)
    files = {
        key: [_gauge_file(base_url, key, year) for year in years]
        for key, years in _full_years(inventory, set(stations.index)).items()
        if len(years) >= min_years
    }
    every = [file for own in files.values() for file in own]
    log.info("GHCNh: %s, in %s", counted(len(files), "station"), counted(len(every), "file"))
    absent = fetch_gauge_files(mirror, every, fetch_list)
    if every and len(absent) == len(every):
        raise FetchError(base_url, "no station's file could be had here")
    with_rain = [
        key
        for key, own in files.items()
        if any(_has_rows(mirror.directory / file.name) for file in own)
    ]
    if with_rain:
        log.info("GHCNh: %d of the %d stations report hourly rain", len(with_rain), len(files))
    else:
        log.warning("no GHCNh station here has hourly rain in %d years or more", min_years)
    return stations.loc[with_rain]


def _gauge_file(base_url: str, station_id: str, year: int) -> GaugeFile:
    name = f"GHCNh_{station_id}_{year}.psv"
    url = f"{base_url}/access/by-year/{year}/psv/{name}"
    return GaugeFile(f"hourly/{name}.gz", [url], _keep_rain)


def _check_inventory(path: Path) -> None:
    if not _REPORTS_BY_MONTH.search(path.read_bytes()):
        raise ValueError("it is not GHCNh's inventory; it may be an error page")


def _full_years(inventory: Path, station_ids: set[str]) -> dict[str, list[int]]:
    """The inventory counts reports of any kind, whether or not they give rain."""
    years = defaultdict(list)
    for line in _REPORTS_BY_MONTH.finditer(inventory.read_bytes()):
        key = line[1].decode()
        if key in station_ids and sum(map(int, line[3].split())) >= _FEWEST_REPORTS:
            years[key].append(int(line[2]))
    return years


def _keep_rain(path: Path) -> None:
    """Of some 240 columns a dozen are kept, and only the reports that give an amount."""
    content = path.read_bytes()
    header, *lines = content.splitlines() or [b""]
    headings = header.lower().split(b"|")
    if b"precipitation" not in headings:
        raise ValueError("it is not a GHCNh record; it may be an error page")
    if not content.endswith(b"\n") and lines and lines[-1].count(b"|") < header.count(b"|"):
        raise ValueError("it ends in the middle of a line")
    rain = headings.index(b"precipitation")
    kept = [place for place, heading in enumerate(headings) if _KEPT_COLUMN.fullmatch(heading)]
    rows = (line.split(b"|") for line in (header, *lines))
    narrowed = [
        b"|".join(row[place] for place in kept) + b"\n"
        for row in rows
        if len(row) > kept[-1] and row[rain].strip() not in _NO_AMOUNT
    ]
    write_compressed(b"".join(narrowed), path)


def _has_rows(path: Path) -> bool:
    if not path.exists():
        return False
    with gzip.open(path) as file:
        return bool(file.readline() and file.readline())
