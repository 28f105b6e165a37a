"""Met Éireann's daily, monthly and hourly files, and its table of stations."""

import re
from math import nan

import numpy as np

from raingrid.gauges.records import Status
from raingrid.readers import steps
from raingrid.readers.contents import Contents, Gauges, Station, gauges_in
from raingrid.readers.layout import Layout
from raingrid.readers.services.base import HEAD_BYTES, header_with, read_delimited
from raingrid.readers.station_tables import add_stations, position_columns
from raingrid.readers.tables import dates, numbers
from raingrid.readers.tables.cells import Table
from raingrid.readers.tables.sources import Source

NAME = "Met Éireann"
IRISH_GRID = "EPSG:29903"

_RECORDS = re.compile(
    rb"^(?=.*\b(?:date|month)\b)(?=.*\b(?:ind|meant)\b)(?=.*\brain\b)[\w \t,;.\"]+\r?$", re.I | re.M
)
_STATIONS = header_with("county", "station_name", "name", "easting", "open_year")
_PLAIN_HEADER = re.compile(rb"\n((?:date|year,month),[a-z_,]*)\n")
_NAME = re.compile(r"Station Name:([^\n\t;]*)")
_POSITION = re.compile(r"Height: *(-?[\d.]+) M\W*?Latitude: *([\d.]+)\W*?Longitude: *(-?[\d.]+)")
# A name with a comma in it, between the number and the seven fields that follow the name.
_SPLIT_NAME = re.compile(rb'^([^,\n]*,\d+,)([^,\n"]*,[^\n"]*?)((?:,[-\d.(nul)]+){7},?)$', re.M)

# Rain's indicator, by its value. The weather stations' key is KeyDaily.txt. That of the rainfall
# gauges, KeyDly_Rain.txt, confirms 0, 1, 4 and 5. The rest is inferred, so none counts as observed.
_STATION_STATUS = np.isin(np.arange(10), (4, 5, 6, 7)) * np.uint8(Status.ESTIMATED)
_GAUGE_STATUS = np.isin(np.arange(10), (1, 3, 5, 8, 9)) * np.uint8(Status.ESTIMATED)
_NOT_AVAILABLE = 8  # at a weather station
_UNREAD, _READ_AT_LAST = 2, (3, 9)  # at a gauge


def matches(head: bytes) -> bool:
    words = head.lower()  # every file is asked, and the patterns are slow to fail
    return bool(
        (b"rain" in words and _RECORDS.search(head))
        or (b"county" in words and _STATIONS.search(head))
    )


def read(source: Source, contents: Contents) -> Layout:
    if not _RECORDS.search(source.head):
        _read_stations(source, contents)
        return Layout.published(NAME)
    number = re.search(r"[dmh]ly_?(\d+)", source.stem, re.I)
    gauges = Gauges([number[1] if number else source.stem], from_file_name=not number)
    if not _read_as_published(source, gauges, contents):
        _read_as_table(source, gauges, contents)
    return Layout.published(NAME, "mm")


def _read_as_published(source: Source, gauges: Gauges, contents: Contents) -> bool:
    """The quick way, for a daily or monthly file that is to the letter as the service writes it."""
    from raingrid.readers.services.met_eireann_scan import NO_DATE, scan  # slow to import

    header = _PLAIN_HEADER.search(source.text, 0, HEAD_BYTES)
    names = header[1].split(b",") if header else []
    if not header or b"rain" not in names or not source.text.startswith(b"Station Name:"):
        return False
    if source.options.missing or source.options.columns:
        return False
    rain = names.index(b"rain")
    indicator = rain - 1 if names[rain - 1] == b"ind" else -1
    if indicator < 0 and b"ind" in names:
        return False
    monthly = names[0] == b"year"
    columns = scan(source.text, header.end(), len(names), indicator, rain, monthly)
    if columns is None:
        return False
    title = source.text[: header.start()].decode()
    when, marks, rain_mm = columns
    if (undated := when == NO_DATE).any():
        rows = Table(source, [], [], title.count("\n") + 3 + np.arange(len(when)))
        kept = steps.usable_rows(contents, rows, gauges, ~undated)
        when, marks, rain_mm = when[kept], marks[kept], rain_mm[kept]
    if monthly:
        contents.add("monthly", gauges, month=when, rain_mm=rain_mm)
    else:
        _add_days(contents, gauges, title, len(names), when, marks, rain_mm)
    _add_station(source, gauges, title, contents)
    return True


def _read_as_table(source: Source, gauges: Gauges, contents: Contents) -> None:
    table = read_delimited(source, "date", "year", "month", "ind", "rain")
    rain = table.published("rain")
    if (column := table.find("station_id")) is not None:  # files that someone has joined
        gauges = gauges_in(table, column)
    monthly = table.headed("date") is None
    timestamps = (
        dates.row_times(table, months_too=True)
        if monthly
        else dates.times(table, table.published("date"))
    )
    kept = steps.usable_rows(contents, table, gauges, ~np.isnat(timestamps))
    rain_mm, marks = numbers.depths_mm(table, rain, "mm"), _indicators(table, rain)
    if monthly:
        month = np.where(kept, timestamps.astype("M8[M]").view("i8"), 0)
        contents.add("monthly", gauges, kept, month=month, rain_mm=rain_mm)
    elif len(np.unique(timestamps[kept] - timestamps[kept].astype("M8[D]"))) > 1:
        rain_mm = np.where(marks == _NOT_AVAILABLE, nan, rain_mm)
        hour, status = np.full(len(table), 60), _STATION_STATUS[marks]
        ends = steps.times_label_ends(table, True)
        steps.add_subdaily(
            contents, table, gauges, timestamps, kept, ends, hour, rain_mm=rain_mm, status=status
        )
    else:
        day = timestamps[kept].astype("M8[D]").view("i8")
        _add_days(contents, gauges, table.title, len(table.header), day, marks[kept], rain_mm[kept])
    _add_station(source, gauges, table.title, contents)


def _indicators(table: Table, rain: int) -> np.ndarray:
    """Rain's indicator is the only column headed ind or, of several, the one just before rain."""
    headings = [heading.lower() for heading in table.header]
    columns = [n for n, each in enumerate(headings) if re.fullmatch(r"ind(\.\d+)?|irain", each)]
    if "irain" in headings:
        columns = [headings.index("irain")]
    elif rain - 1 in columns:
        columns = [rain - 1]
    if not columns:
        return np.zeros(len(table), np.uint8)
    if len(columns) > 1:
        raise table.source.error(
            "several columns are headed ind, and none is just before rain; head rain's own irain"
        )
    marks = numbers.numbers(table, columns[0])
    return np.where((marks >= 0) & (marks <= 9), marks, 0).astype(np.uint8)


def _add_days(
    contents: Contents,
    gauges: Gauges,
    title: str,
    width: int,
    day: np.ndarray,
    marks: np.ndarray,
    rain_mm: np.ndarray,
) -> None:
    # With its title cut off, a weather station's file is known by its many columns.
    if "00 to 00" in title or ("09 to 09" not in title and width > 10):
        status = _STATION_STATUS[marks]
        contents.add(
            "daily", gauges, marks != _NOT_AVAILABLE, day=day, rain_mm=rain_mm, status=status
        )
        return
    status, single = _GAUGE_STATUS.take(marks), np.ones(len(day), bool)
    if _UNREAD in marks:
        order = np.argsort(day, kind="stable")
        day, marks, rain_mm, status = day[order], marks[order], rain_mm[order], status[order]
        single = _add_accumulations(contents, gauges, day, marks, rain_mm, status)
    contents.add("daily", gauges, single, day=day, rain_mm=rain_mm, status=status)


def _add_accumulations(
    contents: Contents,
    gauges: Gauges,
    day: np.ndarray,
    marks: np.ndarray,
    rain_mm: np.ndarray,
    status: np.ndarray,
) -> np.ndarray:
    """Days unread, then one read. Some are already spread, and get that status; others are totals.

    Returns which rows hold one day's rain.
    """
    single, days = np.ones(len(day), bool), np.zeros(len(day), int)
    unread = np.flatnonzero(marks == _UNREAD)
    for run in np.split(unread, np.flatnonzero(np.diff(day[unread]) > 1) + 1):
        last = min(run[-1] + 1, len(day) - 1)
        closed = marks[last] in _READ_AT_LAST and day[last] == day[run[-1]] + 1
        rows = np.r_[run, last] if closed else run
        if (rain_mm[run] > 0).any():
            status[rows] = Status.SPREAD
            continue
        single[rows] = False
        days[last] = day[last] - day[run[0]] + 1 if closed else 0
    contents.add("accumulations", gauges, days > 0, day=day, days=days, rain_mm=rain_mm)
    return single


def _add_station(source: Source, gauges: Gauges, title: str, contents: Contents) -> None:
    # A comma in a station's name shifts the title's fields, and then they match no position.
    name, position = _NAME.search(title), _POSITION.search(title)
    elevation_m, lat, lon = map(float, position.groups()) if position else (nan, nan, nan)
    if name:
        station = Station(gauges.ids[0], source.path, 3, name[1].strip(' ,"'), lon, lat)
        contents.stations.append(station._replace(elevation_m=elevation_m))


def _read_stations(source: Source, contents: Contents) -> None:
    source.text = _SPLIT_NAME.sub(rb'\1"\2"\3', source.text)
    table = read_delimited(source, "county", "station name", "name")
    number = table.published("station name")
    table.header[number] = "station_id"
    places = position_columns(table, required=True)
    add_stations(table, gauges_in(table, number), places, contents, IRISH_GRID)
