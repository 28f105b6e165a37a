"""From a service's list of all its stations to a table of those that were fetched."""

import re
from pathlib import Path

import pandas as pd

from raingrid.download.mirror import Mirror
from raingrid.readers.coverage import ELEVATION

_TEXT_COLUMNS = ("station_id", "name")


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
