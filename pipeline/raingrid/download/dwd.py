"""The Deutscher Wetterdienst's daily and hourly rain, from its Climate Data Center."""

import logging
import re
import zipfile
import zlib
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from raingrid.download.gauge_files import (
    GaugeFile,
    fetch_gauge_files,
    read_station_list,
    write_compressed,
)
from raingrid.download.mirror import Mirror
from raingrid.init.config_text import counted

log = logging.getLogger(__name__)

CREDIT = (
    "Rainfall: based on data from Deutscher Wetterdienst, CC BY 4.0, "
    "https://creativecommons.org/licenses/by/4.0/"
)
_ENCODING = "latin-1"
_STATION = re.compile(
    r" *0*(?P<station_id>\d+) +(?P<first_year>\d{4})\d{4} +(?P<last_year>\d{4})\d{4} +"
    r"(?P<elevation_m>\S+) +(?P<lat>\S+) +(?P<lon>\S+) +(?P<name>.*?)(?: {2}|$)"
)
# A historical file's name holds its dates, and so changes every year.
_ARCHIVE = re.compile(r"[a-z]+_RR_(?P<number>\d{5})_(?:\d{8}_(?P<end>\d{8})_hist|akt)\.zip")
_PERIODS = {"historical": "hist", "recent": "akt"}


class Product(NamedTuple):
    """One time step's records."""

    folder: str  # here
    path: str  # on the server
    word: str  # in the names of its files


DAILY = Product("daily", "daily/more_precip", "Tageswerte")
HOURLY = Product("hourly", "hourly/precipitation", "Stundenwerte")


def fetch_records(mirror: Mirror, base_url: str, product: Product, min_years: int) -> pd.DataFrame:
    """Fill the product's folder, and return the stations that have a file there."""
    url, name = f"{base_url}/{product.path}", f"RR_{product.word}_Beschreibung_Stationen.txt"
    fetch_list = partial(mirror.fetch_aside, name, f"{url}/historical/{name}", _read_list)
    stations = _read_list(fetch_list())
    years = stations["last_year"] - stations["first_year"] + 1
    wanted = set(stations.index[years >= min_years])
    files = [
        (key, file)
        for period in _PERIODS
        for key, file in _listed_files(mirror, url, product, period).items()
        if key in wanted
    ]
    log.info("DWD, %s: %s", product.folder, counted(len(dict(files)), "gauge"))
    absent = fetch_gauge_files(mirror, [file for _, file in files], fetch_list)
    if absent:  # even one, as the year's new files may be replacing the old during the fetch
        cause = f"{len(absent)} of the files that it lists are not there, such as {absent[0]}"
        mirror.failures.append(f"{url}: {cause}")
    held = {
        key
        for key in wanted
        if any((mirror.directory / _name(product, key, period)).exists() for period in _PERIODS)
    }
    return stations.loc[sorted(held)]


def _read_list(path: Path) -> pd.DataFrame:
    return read_station_list(path, _STATION, _ENCODING)


def _listed_files(mirror: Mirror, url: str, product: Product, period: str) -> dict[str, GaugeFile]:
    """By station. Of two historical files, the one that ends later is taken."""
    page = mirror.fetch_aside(f"{product.folder}_{period}.html", f"{url}/{period}/", _archives)
    files = {}
    for archive in sorted(_archives(page), key=lambda archive: archive["end"] or ""):
        key = str(int(archive["number"]))
        files[key] = GaugeFile(
            _name(product, key, period), [f"{url}/{period}/{archive[0]}"], _keep_record
        )
    return files


def _archives(page: Path) -> list[re.Match[str]]:
    archives = list(_ARCHIVE.finditer(page.read_text(_ENCODING)))
    if not archives:
        raise ValueError("it lists no gauge's file; it may be an error page")
    return archives


def _name(product: Product, station_id: str, period: str) -> str:
    """Without dates, so that each year's file replaces the last. A build reads the period here."""
    return f"{product.folder}/{product.word.lower()}_RR_{station_id:0>5}_{_PERIODS[period]}.txt.gz"


def _keep_record(path: Path) -> None:
    """The rest of an archive is dated anew each time that it is made, even if no rain is new."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if Path(name).name.startswith("produkt_")]
            if len(names) != 1:
                raise ValueError(f"it holds {len(names)} produkt files, not one")
            record = archive.read(names[0])
    except (zipfile.BadZipFile, EOFError, zlib.error):
        raise ValueError("it is not a whole zip file; it may be an error page") from None
    write_compressed(record, path)
