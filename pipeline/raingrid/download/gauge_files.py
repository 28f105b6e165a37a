"""A service's list of stations, and its many gauges' files."""

import gzip
import logging
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from raingrid.download.client import AskedToWait, FetchError
from raingrid.download.mirror import Mirror
from raingrid.progress import track
from raingrid.readers.coverage import ELEVATION

log = logging.getLogger(__name__)

_TEXT_COLUMNS = ("station_id", "name")


_MOST_FAILURES_IN_A_ROW = 25
_MOST_ABSENT_SHARE = 0.05


def read_station_list(path: Path, line: re.Pattern[str], encoding: str = "utf-8") -> pd.DataFrame:
    """A column for each named group of the pattern. Raises ValueError if no line fits it.

    Lines that give no position are passed over, as one slip must not close a list of the world.
    """
    lines = path.read_text(encoding, errors="replace").splitlines()
    rows = [found.groupdict() for text in lines if (found := line.match(text))]
    if not rows:
        raise ValueError("it is not a list of stations; it may be an error page")
    table = pd.DataFrame(rows)
    for column in table.columns.drop(list(_TEXT_COLUMNS)):
        table[column] = pd.to_numeric(table[column], errors="coerce")
    table["name"] = table["name"].str.strip(' "')
    table["elevation_m"] = table["elevation_m"].where(ELEVATION.allows)  # -999.9 is unknown
    table = table[(table["lon"].abs() <= 180) & (table["lat"].abs() <= 90)]
    return table.drop_duplicates("station_id").set_index("station_id")


def save_stations(mirror: Mirror, name: str, stations: pd.DataFrame) -> None:
    """A table of no stations is not written, as a build would refuse it."""
    if len(stations):
        table = stations[["name", "lon", "lat", "elevation_m"]].sort_index()
        mirror.save_text(name, table.to_csv(lineterminator="\n"))


class GaugeFile(NamedTuple):
    """A file to keep up to date."""

    name: str  # its place in the folder
    urls: Sequence[str]  # where it may be, the likeliest first
    check: Callable[[Path], object]  # raises ValueError for a bad download, and may tidy a good one
    listed: bool = True  # whether the service's inventory says that the file exists


def fetch_gauge_files(
    mirror: Mirror, files: Sequence[GaugeFile], probe: Callable[[], object]
) -> list[str]:
    """Fetch each file, and return the names of those that do not exist.

    A file that fails is added to the mirror's failures, and so is a listed one that is absent.
    ``probe`` asks the service for something that it surely has, and raises if it is down.
    """
    absent, in_a_row = [], 0
    for file in track(files, len(files), "gauge files"):
        errors = _fetch_from_any(mirror, file)
        if not all(error.is_absent for error in errors):
            probe()
        faults = [error for error in errors if not error.may_be_absent]
        in_a_row = in_a_row + 1 if faults else 0
        if faults:
            mirror.failures.append(str(faults[0]))
        elif errors:
            absent.append(file.name)
        if in_a_row == _MOST_FAILURES_IN_A_ROW:
            raise FetchError(file.urls[0], f"stopped after {in_a_row} files failed in a row")
    if gone := [name for name in absent if (mirror.directory / name).exists()]:
        log.warning("kept, though no longer published: %s", ", ".join(gone))
    listed = {file.name: file.urls[0] for file in files if file.listed}
    lost = [listed[name] for name in absent if name in listed and name not in gone]
    # Inventories lag a little behind their files, and that must not fail every scheduled fetch.
    if len(lost) > _MOST_ABSENT_SHARE * len(listed):
        mirror.failures += [f"{url}: the service lists it, but has no such file" for url in lost]
    elif lost:
        log.warning("listed, but not published: %s", ", ".join(lost))
    return absent


def _fetch_from_any(mirror: Mirror, file: GaugeFile) -> list[FetchError]:
    """The errors are none if any address had the file."""
    errors = []
    for url in file.urls:
        try:
            mirror.fetch(file.name, url, file.check, file.listed)
        except AskedToWait:
            raise
        except FetchError as error:
            errors.append(error)
            # The next address may hold an older file, which must not replace a newer one.
            if not error.may_be_absent and (mirror.directory / file.name).exists():
                break
        else:
            return []
    return errors


def write_compressed(content: bytes, path: Path) -> None:
    """Undated, so that the same rain gives the same bytes, and a rebuild can pass it by."""
    path.write_bytes(gzip.compress(content, compresslevel=6, mtime=0))
