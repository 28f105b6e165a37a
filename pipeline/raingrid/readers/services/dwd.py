"""The Deutscher Wetterdienst's open data: produkt files and lists of stations."""

import re
from pathlib import Path

import numpy as np
import pyarrow as pa

from raingrid.readers import limits, steps
from raingrid.readers.contents import Contents, Gauges, numbered_gauges
from raingrid.readers.layout import Layout
from raingrid.readers.services.base import (
    CompanionFileError,
    header_with,
    read_delimited,
)
from raingrid.readers.station_tables import add_stations
from raingrid.readers.tables import dates, numbers
from raingrid.readers.tables.cells import Table
from raingrid.readers.tables.sources import LayoutError, Source

NAME = "Deutscher Wetterdienst"

_HEADER = header_with("stations_id", "mess_datum|mess_datum_beginn|stationshoehe")
# The step of each product's column of rain, in minutes; None for a month.
_RAIN_STEPS = {
    "RS": 1440,
    "RSK": 1440,
    "R1": 60,
    "RWS_10": 10,
    "RS_05": 5,
    "RS_01": 1,
    "MO_RR": None,
}
_UTC_SINCE = np.datetime64("2000-01-01")  # earlier steps under an hour are in MEZ
_RECENT_DAYS = 600  # a recent file holds about the last 500
_LONGEST_SPELL_MIN = 366 * 1440
_LISTED = re.compile(r" *(\d+) +\d{8} +\d{8} +(\S+) +(\S+) +(\S+) +(.*?)( {2,}.*)?")


def matches(head: bytes) -> bool:
    return bool(_HEADER.search(head))


def read(source: Source, contents: Contents) -> Layout:
    if re.match(rb"\s*Stations_id von_datum", source.head, re.I):
        table = _split_list(source)
    else:
        table = read_delimited(source, "stations_id", "mess_datum", "eor")
    if table.headed("stationshoehe") is None:
        _read_records(table, contents)
        return Layout.published(NAME, "mm")
    if re.search(r"geraete|geberhoehe", " ".join([source.name, *table.header]), re.I):
        cause = "this lists instruments; the gauge's position is in Metadaten_Geographie"
        raise CompanionFileError(cause, source.path)
    places = {name: table.require(name) for name in ("lon", "lat", "elevation_m")}
    if (name := table.find("name")) is not None:
        places["name"] = name
    gauges = numbered_gauges(table, table.published("stations_id"))
    add_stations(table, gauges, places, contents, moves=True)
    return Layout.published(NAME)


def _read_records(table: Table, contents: Contents) -> None:
    product = next((name for name in _RAIN_STEPS if table.headed(name) is not None), None)
    if product is None:
        cause = f"this DWD product has none of the columns {', '.join(_RAIN_STEPS)}"
        raise LayoutError(cause, table.source.path, table.header_line)
    step_min = _RAIN_STEPS[product]
    gauges = numbered_gauges(table, table.published("stations_id"))
    timestamps = dates.times(table, table.published("mess_datum", "mess_datum_beginn"))
    kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps))
    rain_mm = numbers.depths_mm(table, table.published(product), "mm")
    if step_min is None:
        month = np.where(kept, timestamps.astype("M8[M]").view("i8"), 0)
        contents.add("monthly", gauges, kept, month=month, rain_mm=rain_mm)
    elif step_min == 1440:
        day = steps.day_numbers(table, gauges, timestamps, kept, ends=False)
        precedence = _precedence(table, timestamps[kept])
        contents.add("daily", gauges, kept, day=day, rain_mm=rain_mm, precedence=precedence)
    else:
        _add_subdaily(contents, table, gauges, timestamps, kept, step_min, rain_mm)


def _add_subdaily(
    contents: Contents,
    table: Table,
    gauges: Gauges,
    timestamps: np.ndarray,
    kept: np.ndarray,
    step_min: int,
    rain_mm: np.ndarray,
) -> None:
    if (indicator := table.headed("rs_ind_05", "rs_ind_01")) is not None:
        # These products leave the depth out where the indicator says that nothing fell.
        rain_mm = np.where(np.isnan(rain_mm) & (numbers.numbers(table, indicator) == 0), 0, rain_mm)
    counts = (kept & ~np.isnan(rain_mm)).astype(int)
    if (column := table.headed("mess_datum_ende")) is not None:
        last = dates.times(table, column)
        spell_min = (last - timestamps) / np.timedelta64(1, "m") + 1
        fits = (spell_min >= 1) & (spell_min <= _LONGEST_SPELL_MIN)
        table.refuse(column, kept & ~fits, "is not within a year after MESS_DATUM_BEGINN")
        if step_min == 1:  # one row stands for a spell of equal minutes
            counts *= np.where(kept, spell_min, 0).astype(int)
        else:
            timestamps = last
    if counts.sum() > limits.SERIES_STEPS:
        raise table.source.error(f"it spans over the limit of {limits.SERIES_STEPS:,} steps")
    rows = np.repeat(np.arange(len(table)), counts)
    into_spell = np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
    end = timestamps[rows].astype("M8[m]") + into_spell
    end -= 60 * ((step_min < 60) & (end < _UTC_SINCE))
    contents.add(
        "subdaily",
        gauges._replace(codes=None if gauges.codes is None else gauges.codes[rows]),
        minute=end.view("i8") - step_min,
        span_min=step_min,
        rain_mm=rain_mm[rows],
        precedence=_precedence(table, timestamps[kept])[rows],
    )


def _precedence(table: Table, timestamps: np.ndarray) -> np.ndarray:
    """Where files overlap, a historical one wins, and then the higher level of checking, QN."""
    path = "/".join(Path(table.source.path).parts[-3:])
    if named := re.findall(r"_(hist|akt|now)\b|\b(historical|recent)/", path):
        historical = "".join(named[-1]).startswith("hist")
    else:
        historical = len(timestamps) > 0 and np.ptp(timestamps) > np.timedelta64(_RECENT_DAYS, "D")
    # The level of the rain is the last before it: a climate file has another for the wind.
    before = table.header[: table.published(*_RAIN_STEPS)]
    levels = [place for place, heading in enumerate(before) if heading.upper().startswith("QN")]
    level = numbers.numbers(table, levels[-1]) if levels else np.zeros(len(table))
    return 16 * historical + np.nan_to_num(level).clip(0, 10)


def _split_list(source: Source) -> Table:
    """Fields are parted by spaces, and a name from the state after it by several."""
    rows, lines = [], []
    for line, text in enumerate(source.text.decode().split("\n"), start=1):
        if listed := _LISTED.fullmatch(text.rstrip()):
            rows.append(listed.groups())
            lines.append(line)
        elif text.strip(" -\t") and not text.strip().lower().startswith("stations_id"):
            raise source.error("this is not a line of DWD's list of stations", line)
    header = ["stations_id", "stationshoehe", "lat", "lon", "name"]
    columns = [pa.array([row[place] for row in rows], pa.string()) for place in range(len(header))]
    return Table(source, header, columns, np.array(lines, int))
