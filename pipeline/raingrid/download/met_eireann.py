"""Met Éireann's station table, and each station's daily, monthly and hourly file."""

import csv
import logging
import re
import shutil
from functools import partial
from pathlib import Path

from raingrid.download.client import FetchError
from raingrid.download.gauge_files import GaugeFile, fetch_gauge_files
from raingrid.download.mirror import Mirror

log = logging.getLogger(__name__)

CREDITS = [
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
