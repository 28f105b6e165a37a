"""NOAA's GHCN-Daily. The layouts are those of Sections III, IV and VII of its readme.txt."""

import gzip
import logging
import re
import zlib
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
from raingrid.errors import InputError
from raingrid.init.config_text import counted
from raingrid.readers import limits

log = logging.getLogger(__name__)

CREDIT = (
    "Daily rainfall: NOAA NCEI, Global Historical Climatology Network - Daily "
    "(Menne et al. 2012), doi:10.7289/V5D21VHZ"
)
_STATIONS, _INVENTORY = "ghcnd-stations.txt", "ghcnd-inventory.txt"
_STATION = re.compile(
    r"(?P<station_id>[\w-]{11}) (?P<lat>.{8}) (?P<lon>.{9}) (?P<elevation_m>.{6}).{0,4}"
    r"(?P<name>.{0,30})"
)
_RAIN_YEARS = re.compile(rb"^([\w-]{11}) .{18} PRCP (\d{4}) (\d{4})", re.M)
# Of a by-station file, and then of a .dly file.
_RAIN_LINE = re.compile(rb"^[\w-]{11}(?:,\d{8},|\d{6})(?:PRCP|MDPR|DAPR).*\n", re.M)


def fetch_stations(mirror: Mirror, base_url: str) -> pd.DataFrame:
    """Every station in the world."""
    return _read_list(_fetch_list(mirror, base_url))


def _fetch_list(mirror: Mirror, base_url: str) -> Path:
    return mirror.fetch_aside(_STATIONS, f"{base_url}/{_STATIONS}", _read_list)


def _read_list(path: Path) -> pd.DataFrame:
    return read_station_list(path, _STATION)


def with_long_records(
    mirror: Mirror, base_url: str, stations: pd.DataFrame, min_years: int
) -> pd.DataFrame:
    """Those whose rain spans so many years. The inventory does not tell of gaps."""
    years = _years_of_rain(
        mirror.fetch_aside(_INVENTORY, f"{base_url}/{_INVENTORY}", _years_of_rain)
    )
    chosen = stations[years.reindex(stations.index) >= min_years]
    if len(chosen) > limits.GAUGES:
        raise InputError(
            f"{len(chosen):,} gauges are over a build's limit of {limits.GAUGES:,}; raise "
            "--min-years, or take a smaller region"
        )
    return chosen


def _years_of_rain(inventory: Path) -> pd.Series:
    spans = _RAIN_YEARS.findall(inventory.read_bytes())
    if not spans:
        raise ValueError("it is not GHCN-Daily's inventory; it may be an error page")
    return pd.Series({key.decode(): int(last) - int(first) + 1 for key, first, last in spans})


def fetch_records(mirror: Mirror, base_url: str, stations: pd.DataFrame) -> pd.DataFrame:
    """Fill daily/, and return the stations that have a file there."""
    log.info("GHCN-Daily: %s", counted(len(stations), "gauge"))
    files = [
        GaugeFile(
            f"daily/{key}.txt.gz",
            # The first is much the smaller, and gives the time of each reading.
            [f"{base_url}/by_station/{key}.csv.gz", f"{base_url}/all/{key}.dly"],
            partial(_keep_rain, key),
        )
        for key in stations.index
    ]
    absent = fetch_gauge_files(mirror, files, partial(_fetch_list, mirror, base_url))
    held = [(mirror.directory / file.name).exists() for file in files]
    if files and (len(absent) == len(files) or not any(held)):
        raise FetchError(base_url, "no gauge's file could be had here")
    return stations.loc[held]


def _keep_rain(station_id: str, path: Path) -> None:
    """The other elements are most of a file, and their changes are no reason to rebuild."""
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.decompress(content)
        except (OSError, EOFError, zlib.error):
            raise ValueError("it is damaged or cut short") from None
    rain = b"".join(_RAIN_LINE.findall(content))
    if not rain.startswith(station_id.encode()):
        raise ValueError("it holds no rain of this gauge; it may be an error page")
    if not content.endswith(b"\n"):
        raise ValueError("it ends in the middle of a line")
    write_compressed(rain, path)
